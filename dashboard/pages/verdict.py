"""The top of the comparison: what is unsafe, what leads, and each arm against its reference."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd
from dash import dcc, html

from dashboard.view import View
from dashboard.widgets import grid_table, interval, message, naming, p_value, save_table, term
from scenarios.outcomes import OF_WHOLE_RUNS
from studies.results import findings, verdict, views
from studies.results.comparison import TOO_FEW, Comparison
from studies.results.findings import Finding

INTERVAL = "The range in which the true mean difference over such patients lies, 19 times in 20"
_NAMED_PATIENTS = 3
_HARM = (
    "Over {below_70_pct:g} point more time below range, or over {tir_pct:g} points less in range"
)


def cards(found: Comparison, view: View) -> list[Any]:
    parts = [_danger(found)] if found.safety["unsafe"].any() else []
    if not found.findings:
        arms = {arm: arm for arm in found.study.arms}
        alone = "This study has a single arm, so there is nothing to compare it with. "
        said = [alone, *_incidents(found, arms), " ", found.about_readings(list(arms))]
        return [*parts, message("One therapy", said)]
    return [*parts, *(_card(found, each, view) for each in found.findings)]


def _card(found: Comparison, finding: Finding, view: View) -> Any:
    arms, units = list(finding.names), found.units
    table, starred = _table(found, finding, view)
    notes: list[Any] = [
        "Differences are paired by patient, with uncorrected ",
        term("95% intervals", INTERVAL),
        f", over {found.patients:,} patient(s). {found.about_averages} ",
        f"* {TOO_FEW}" if starred else "",
    ]
    if found.patients < 2:
        notes = ["Any brackets hold the lowest and highest difference over the replicates."]
    judged_on = term(units.titled(found.primary), units.meaning(found.primary))
    quiet = views.small_say_warning(found.summary.loc[arms], found.study.scenario["arms"])
    body = [
        html.Div([html.H2(finding.headline), save_table("verdict")], className="card-top"),
        html.P(["Judged on ", judged_on, f", {found.scope}. {finding.basis}"]),
        html.P(_incidents(found, finding.names), className="incidents"),
        *(
            html.P(each, className="warning")
            for each in (found.about_readings(arms), quiet)
            if each
        ),
        table,
        *map(html.P, found.non_inferiority(arms)),
        html.P(notes, className="muted"),
    ]
    identity = f"verdict {finding.condition}".strip()
    whole = html.Section(body, className="card wide verdict", id=identity)
    return naming(whole, condition=finding.condition or None)


def _danger(found: Comparison) -> Any:
    causes = dict(findings.dangers(found))
    body = [
        html.H2(f"{findings.briefly(list(causes))} {'is' if len(causes) == 1 else 'are'} unsafe"),
        html.Ul([html.Li([html.B(arm), f": {cause}"]) for arm, cause in causes.items()]),
        html.P("Means over all hours, on plasma glucose.", className="muted"),
    ]
    return html.Section(body, className="card wide danger", id="danger", role="alert")


class _Count(NamedTuple):
    title: Any
    runs: pd.DataFrame
    """Those that had it."""
    worst: str

    def by_arm(self, arms: Iterable[str]) -> pd.Series:
        return self.runs["arm"].value_counts().reindex(list(arms), fill_value=0)

    def cell(self, arm: str, view: View) -> Any:
        """It opens the most extreme of them."""
        own = self.runs[self.runs["arm"] == arm]
        if own.empty:
            return "0"
        run = own.sort_values(self.worst, ascending=self.worst == "min_mgdl").iloc[0]
        plasma = replace(view, query=view.query | {"signal": "plasma", "window": run["window"]})
        link = plasma.of_run(run["patient"], arm, self.worst, run["replicate"])
        return dcc.Link(f"{len(own):,}", href=link, title="Open the most extreme of them")


def _counts(found: Comparison) -> list[_Count]:
    """What is counted of runs, on plasma glucose."""
    units, window = found.units, found.window
    within, whole = (found.on_plasma[each].assign(window=each) for each in (window, "all"))
    hours, any_hour = ("", "") if window == "all" else (f" in the window {window}", " at any hour")
    level_2 = f"At least 15 min below {units.level(54)} {units.name} in plasma"
    title = term(f"Runs with a level 2 low{hours}", level_2)
    return [
        _Count(title, within[within["hypo_54_events"] > 0], "min_mgdl"),
        *(
            _Count(
                term(units.label(name) + any_hour, units.meaning(name)),
                whole[whole[name] > 0],
                worst,
            )
            for name, worst in zip(OF_WHOLE_RUNS, ("min_mgdl", "max_mgdl"), strict=True)
        ),
    ]


def _incidents(found: Comparison, names: dict[str, str]) -> list[Any]:
    said: list[Any] = []
    for count in _counts(found):
        own = count.by_arm(names).rename(names)
        worst = list(own.index[own == own.max()])
        most = (
            f", most often with {findings.listed(worst)}" if len(worst) < min(len(own), 3) else ""
        )
        text = f"{own.sum():,} of {found.safety['runs'][list(names)].sum():,}{most}"
        said += [count.title, ": ", html.B(text, className="bad") if own.any() else "none", ". "]
    return said


def _table(found: Comparison, finding: Finding, view: View) -> tuple[Any, bool]:
    """A row per arm, best first; and whether any interval has a star."""
    units, primary, names = found.units, found.primary, finding.names
    references = {
        arm: names.get(other, other) for arm, other in found.references.items() if arm in names
    }
    outcomes = dict.fromkeys(
        [primary, *found.outcomes(("tir_pct", "below_70_pct", "rescue_g_day"))]
    )
    against, starred = set(references.values()), False
    columns: list[tuple[Any, dict[str, Any]]] = [
        (units.titled(primary), {arm: found.level(arm, primary) for arm in names})
    ]
    if len(against) > 1:
        columns.append(("Against", references))
    for outcome in outcomes:
        title = f"minus {min(against)}" if len(against) == 1 else "difference"
        cells = {arm: found.difference(arm, outcome) for arm in references}
        starred |= any(each.too_few for each in cells.values())
        shown = {arm: interval(each) for arm, each in cells.items()}
        columns.append((f"{units.titled(outcome)}, {title}", shown))
        if outcome == primary and found.patients > 1:
            holm = term("p", "Corrected for the study's number of comparisons, by Holm's method")
            columns.append((holm, {arm: p_value(found.p_holm(arm)) for arm in references}))
    harm = _HARM.format(**{key: abs(points) for key, points in verdict.HARM_POINTS.items()})
    worse = {arm: _who(found, arm, patients, view) for arm, patients in finding.did_worse.items()}
    columns.append((term("Patients who did worse", harm), worse))
    first, second, over = _counts(found)
    for count in (first, second, over) if len(over.runs) else (first, second):
        columns.append((count.title, {arm: count.cell(arm, view) for arm in names}))
    if len(say_pct := found.summary["predictor_share_pct"].dropna()):
        say = term("Predictor's say (%)", units.outcomes["predictor_share_pct"].meaning)
        columns.append((say, {arm: found.level(arm, str(say_pct.name)) for arm in say_pct.index}))
    rows = ([name, *(values.get(arm, "") for _, values in columns)] for arm, name in names.items())
    headers = ["Arm", *(title for title, _ in columns)]
    return grid_table(f"arms {finding.condition}".strip(), headers, rows), starred


def _who(found: Comparison, arm: str, patients: list[str], view: View) -> Any:
    """Each name opens the run in which that patient did worst against the reference."""
    named = patients[:_NAMED_PATIENTS]
    runs = found.runs[found.runs["patient"].isin(named)]
    names: list[Any] = []
    for patient, (replicate, outcome) in verdict.worst_runs(
        runs, named, arm, found.references[arm]
    ).items():
        names += [" ", dcc.Link(patient, href=view.of_run(patient, arm, outcome, replicate))]
    more = " \N{HORIZONTAL ELLIPSIS}" if len(patients) > len(named) else ""
    return [f"{len(patients):,}", html.Small([*names, more], className="names")]
