"""The top of the comparison: what is unsafe, what leads, and each arm against its reference."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from dash import dcc, html

from dashboard.view import View
from dashboard.widgets import grid_table, interval, message, number, p_value, save_table, term
from scenarios.outcomes import OUTCOMES
from scenarios.sweeps import Swept, by_condition
from studies.outcomes.comparison import independent
from studies.outcomes.scoring import CREDIBLE_MGDL
from studies.outcomes.units import Units
from studies.results import verdict, views

INTERVAL = "The range in which the true mean difference over such patients lies, 19 times in 20"
TOO_FEW = "* Too few patients differ between the arms for this interval to be trusted."
_NAMED_PATIENTS, _NAMED_ARMS, _HEADLINE_CHARACTERS = 3, 12, 70
_HARM = (
    "Over {below_70_pct:g} point more time below range, or over {tir_pct:g} points less in range"
)


@dataclass(frozen=True)
class Findings:
    """The numbers of one comparison, for the patients and hours that were chosen."""

    primary: str
    means: pd.DataFrame  # by arm and patient
    summary: pd.DataFrame  # by arm
    comparison: pd.DataFrame
    safety: pd.DataFrame  # over all hours, on plasma glucose: no filter is to hide a danger
    units: Units

    @property
    def references(self) -> dict[str, str]:
        return dict(zip(self.comparison["arm"], self.comparison["reference"], strict=True))

    def within(self, arms: list[str], condition: str) -> "Findings":
        """Only these arms, under names that leave out the condition which they share."""
        names = {arm: Swept.named(arm).within(condition) for arm in arms}
        return replace(
            self,
            means=self.means[self.means["arm"].isin(arms)].replace({"arm": names}),
            summary=self.summary.loc[arms].rename(names),
            comparison=self.comparison.query("arm in @arms").replace(
                {"arm": names, "reference": names}
            ),
            safety=self.safety.loc[arms].rename(names),
        )


def cards(found: Findings, arms: dict[str, Any], view: View) -> list[Any]:
    parts = [_danger(found)] if found.safety["unsafe"].any() else []
    if len(arms) == 1:
        alone = "This study has a single arm, so there is nothing to compare it with. "
        return [*parts, message("One therapy", [alone, *_incidents(found.safety, found.units)])]
    for condition, group in by_condition(list(arms)).items():
        own = found.within(group, condition)
        people = independent(own.means)
        judged, patients = verdict.judge(people, own.primary), people["patient"].nunique()
        names = dict(zip(own.summary.index, group, strict=True))
        links = {
            arm: _who(names[arm], harmed, view)
            for arm, harmed in verdict.did_worse(people, own.references).items()
        }
        table, starred = _table(own, judged, links, condition)
        quiet = views.small_say_warning(own.summary, {arm: arms[names[arm]] for arm in names})
        left_out = own.means["patient"].nunique() - patients
        notes: list[Any] = [
            "Differences are paired by patient, with uncorrected ",
            term("95% intervals", INTERVAL),
            f", over {patients:,} patient(s). ",
            f"{left_out} average patient(s), made from these, are left out. " if left_out else "",
            TOO_FEW * starred,
        ]
        headline = _headline(judged, own.safety, condition)
        if patients < 2:
            headline = "No verdict from one patient" + (f" with {condition}" if condition else "")
            notes = ["Any brackets hold the lowest and highest difference over the replicates."]
        title = html.H2(headline)
        body = [
            html.Div([title, save_table("verdict")], className="card-top"),
            html.P(_basis(judged, found, patients)),
            html.P(_incidents(own.safety, own.units), className="incidents"),
            html.P(quiet, className="warning") if quiet else None,
            table,
            html.P(notes, className="muted"),
        ]
        identity = f"verdict {condition}".strip()
        parts.append(html.Section(body, className="card wide verdict", id=identity))
    return parts


def _listed(names: Any) -> str:
    names = list(names)
    if len(names) > _NAMED_ARMS:
        names = [*names[: _NAMED_ARMS - 1], f"{len(names) - _NAMED_ARMS + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _briefly(names: Any, kind: str = "arms") -> str:
    """For where the names follow in full."""
    listed = _listed(names)
    return (
        listed if len(listed) <= _HEADLINE_CHARACTERS or len(names) == 1 else f"{len(names)} {kind}"
    )


def _danger(found: Findings) -> Any:
    unsafe, units = found.safety[found.safety["unsafe"]], found.units
    what = {name: f"of the time {units.label(name).lower()} {units.name}" for name in OUTCOMES}
    what["flagged_pct"] = f"of runs {_left_the_range(units)}"
    lines: list[Any] = [
        [
            html.B(arm),
            ": "
            + "; ".join(
                f"{row[name]:.1f}% {what[name]} (limit {limit_pct:g}%)"
                for name, limit_pct in verdict.UNSAFE_PCT.items()
                if row[name] > limit_pct
            ),
        ]
        for arm, row in unsafe.iterrows()
    ]
    body = [
        html.H2(f"{_briefly(unsafe.index)} {'is' if len(unsafe) == 1 else 'are'} unsafe"),
        html.Ul([html.Li(line) for line in lines]),
        html.P("Means over all hours, on plasma glucose.", className="muted"),
    ]
    return html.Section(body, className="card wide danger", id="danger", role="alert")


def _left_the_range(units: Units) -> str:
    return "left {} to {} {}".format(*map(units.level, CREDIBLE_MGDL), units.name)


def _severe(units: Units) -> str:
    return f"At least 15 min below {units.level(54)} {units.name} in plasma, at any hour"


def _headline(judged: verdict.Verdict, safety: pd.DataFrame, condition: str) -> str:
    best, where = judged.leaders[0], f" with {condition}" if condition else ""
    if judged.means.count() < 2:
        return f"No verdict{where}"
    if len(judged.leaders) > 1:
        some = len(judged.leaders) < len(judged.means)
        return (
            "No clear difference"
            + (f" between {_briefly(judged.leaders, 'leading arms')}" if some else "")
            + where
        )
    if safety.loc[best, "unsafe"]:
        return f"{best} is ahead{where}, but is unsafe"
    return f"{best} did best{where}"


def _basis(judged: verdict.Verdict, found: Findings, patients: int) -> list[Any]:
    units, primary, (best, *tied) = found.units, found.primary, judged.leaders
    means, behind = judged.means * units.factor(primary), judged.means.index.drop(judged.leaders)
    if means.count() < 2:
        said = "Fewer than two arms have a value for it."
    elif patients < 2:
        said = "The differences are this patient's alone, and no test applies to them."
    elif not tied:
        said = (
            f"Its {number(means.iloc[0])} against {number(means.iloc[1])} for the next best, "
            f"{behind[0]}, is beyond what chance would explain."
        )
    else:
        said = f"{_listed(judged.leaders)} cannot be told apart"
        said += ": too few patients differ for a test." if judged.too_few else "."
        if len(behind):
            said += f" {best} is clearly ahead of {_listed(behind)}."
    return ["Judged on ", term(units.titled(primary), OUTCOMES[primary].meaning), f". {said}"]


def _incidents(safety: pd.DataFrame, units: Units) -> list[Any]:
    def count(column: str) -> Any:
        total = int(safety[column].sum())
        text = f"{total:,} of {safety['runs'].sum():,} runs"
        worst = safety.index[safety[column] == safety[column].max()]
        most = f", most often with {_listed(worst)}" if len(worst) < min(len(safety), 3) else ""
        return html.B(text + most, className="bad") if total else "none"

    return [
        term("Severe lows", _severe(units)),
        ": ",
        count("severe"),
        ". ",
        term("Flagged", f"Runs that {_left_the_range(units)}; they count in full"),
        ": ",
        count("flagged"),
        ".",
    ]


def _table(
    found: Findings, judged: verdict.Verdict, worse: dict[str, Any], name: str
) -> tuple[Any, bool]:
    """A row per arm, best first; and whether any interval has a star."""
    units, primary, references = found.units, found.primary, found.references
    arms, cells = list(judged.means.index), found.comparison.set_index(["arm", "outcome"])
    compared = [arm for arm in arms if arm in references]
    rescues = ["rescue_g_day"] * bool(found.summary["rescue_g_day"].any())
    outcomes = list(dict.fromkeys([primary, "tir_pct", "below_70_pct", *rescues]))
    against = list(dict.fromkeys(references[arm] for arm in compared))
    columns: list[tuple[Any, dict[str, Any]]] = [
        (units.titled(primary), dict((judged.means * units.factor(primary)).map(number)))
    ]
    if len(against) > 1:
        columns.append(("Against", references))
    for outcome in outcomes:
        title = f"{units.titled(outcome)}, " + (
            f"minus {against[0]}" if len(against) == 1 else "difference"
        )
        columns.append(
            (title, {arm: interval(cells.loc[arm, outcome], outcome, units) for arm in compared})
        )
        if outcome == primary and found.comparison["p_holm"].notna().any():
            holm = term("p", "Corrected for the study's number of comparisons, by Holm's method")
            columns.append(
                (holm, {arm: p_value(cells.loc[(arm, outcome), "p_holm"]) for arm in compared})
            )
    harm = _HARM.format(**{key: abs(points) for key, points in verdict.HARM_POINTS.items()})
    columns += [
        (term("Patients who did worse", harm), worse),
        (term("Runs with a severe low", _severe(units)), dict(found.safety["severe"].map(str))),
        ("Flagged runs", dict(found.safety["flagged"].map(str))),
    ]
    if len(say_pct := found.summary["predictor_share_pct"].dropna()):
        say = term("Predictor's say (%)", OUTCOMES["predictor_share_pct"].meaning)
        columns.append((say, dict(say_pct.map(lambda share: number(share, 0)))))
    rows = ([arm, *(values.get(arm, "") for _, values in columns)] for arm in arms)
    shown = cells.loc[compared].query("outcome in @outcomes and independent > 1")
    headers = ["Arm", *(title for title, _ in columns)]
    return grid_table(f"arms {name}".strip(), headers, rows), bool(shown["too_few"].any())


def _who(arm: str, patients: list[str], view: View) -> Any:
    links = [
        dcc.Link(patient, href=view.of_patient(patient, arm))
        for patient in patients[:_NAMED_PATIENTS]
    ]
    names = [part for link in links for part in (" ", link)]
    more = " \N{HORIZONTAL ELLIPSIS}" if len(patients) > len(links) else ""
    return [f"{len(patients):,}", html.Small([*names, more], className="names")]
