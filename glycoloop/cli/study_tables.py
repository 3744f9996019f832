"""The tables that end a run."""

from typing import Any

from glycoloop.cli.terminal import print_table
from scenarios.outcomes import FORECAST_OUTCOMES, OF_WHOLE_RUNS
from studies.outcomes.units import Units
from studies.results import findings, matched, tuning, views
from studies.results.comparison import TOO_FEW, Comparison, difference_of
from studies.results.evaluation import Evaluation

_TABLED = (
    *("tir_pct", "below_70_pct", "below_54_pct", "rescue_g_day", "glucagon_ug_day"),
    *("above_180_pct", "above_250_pct", "mean_mgdl", "gri", "insulin_u_day"),
)
_COMPARED = ("tir_pct", "below_70_pct", "gri", *OF_WHOLE_RUNS)
_ALWAYS = ("hypo_54_events", "severe_events", "under_40_runs_pct")
_SHORT = {"Below ": "<", "Above ": ">"}


def _header(outcome: str, units: Units) -> str:
    label = units.label(outcome)
    if outcome == "tir_pct":
        label = f"{units.level(70)}-{units.level(180)}"
    return f"{_SHORT.get(label[:6], label[:6])}{label[6:]}\n{units.unit(outcome)}".strip()


def print_match(scenario: dict[str, Any]) -> None:
    if rows := matched.rows(scenario):
        print_table(matched.title(scenario), matched.HEADERS, rows)


def print_study(view: Comparison) -> None:
    study, shown = view.study, view.outcomes(_TABLED)
    print_match(study.scenario)
    print_table(
        f"{study.name}: mean of {view.patients} patient(s), {study.scenario['replicates']} "
        f"replicate(s) each, {view.scope}",
        ["Arm", *(_header(name, view.units) for name in shown)],
        ([view.name(arm), *(view.level(arm, name) for name in shown)] for arm in study.arms),
    )
    for note in view.notes(study.arms):
        print(note)
    if view.references:
        _print_differences(view)
    counted = [name for name in view.counted[1:] if name in _ALWAYS or view.summary[name].any()]
    print_table(
        "Events [exact 95% interval]",
        ["Arm", *(view.rate_title(name).replace(" (", "\n").rstrip(")") for name in counted)],
        ([view.name(arm), *(view.rate(arm, name) for name in counted)] for arm in study.arms),
    )
    if len(forecasting := views.forecasts_in_the_loop(view.summary)):
        print_table(
            "Forecasts in the loop (without a predictor, the MPC's own)",
            ["Arm", *(_header(name, view.units) for name in FORECAST_OUTCOMES)],
            (
                [view.name(arm), *(view.level(arm, k) for k in FORECAST_OUTCOMES)]
                for arm in forecasting.index
            ),
        )
    print()
    if warning := views.small_say_warning(view.summary, study.scenario["arms"]):
        print(warning)
    for arm, row in view.summary.iterrows():
        if row["flagged"]:
            print(
                f"{arm}: {row['flagged']:.0f} of {row['runs']:.0f} runs {view.left_the_range}; "
                "they are flagged, and count in full."
            )
        if row["fallbacks"]:
            print(
                f"{arm}: a safe dose stood in for {row['fallbacks'] * row['runs']:.0f} decisions."
            )
    for arm, causes in findings.dangers(view):
        print(f"{arm} is unsafe: {causes}.")
    for finding in view.findings:
        print(f"{finding.headline}. Judged on {view.units.titled(view.primary)}. {finding.basis}")


def _print_differences(view: Comparison) -> None:
    arms, names = view.references, view.outcomes(_COMPARED)
    names = list(dict.fromkeys([view.primary, *names]))
    if view.patients > 1:
        brackets = " [95% interval, paired by patient]"
    else:
        brackets = " [the range over the replicates]" if len(view.runs) > len(view.means) else ""
    cells = {arm: [view.difference(arm, name) for name in names] for arm in arms}
    rows = [[view.name(arm), *(each.text() for each in own)] for arm, own in cells.items()]
    headers = ["Arm", *map(view.units.label, names)]
    if len(set(arms.values())) > 1:
        headers, rows = (
            [*headers, "Against"],
            [[*row, view.name(arms[arm])] for row, arm in zip(rows, arms, strict=True)],
        )
    print_table(f"Difference from {view.reference_name}{brackets}", headers, rows)
    if any(each.too_few for own in cells.values() for each in own):
        print(f"* {TOO_FEW}")
    for line in view.non_inferiority(list(arms)):
        print(line)


def print_tuning(tuned: Evaluation) -> None:
    rows, units = [], Units()
    shown = tuning.outcomes(tuned, units)
    for name, scores in tuned.scores.groupby("scenario", sort=False):
        cells = tuned.tests[tuned.tests["scenario"] == name].set_index("outcome")
        rows += [
            [f"{name}: {row['arm']}", *(units.written(k, row[k]) for k in shown)]
            for _, row in scores.iterrows()
        ]
        rows.append(["difference", *(difference_of(cells.loc[k], k, units).text() for k in shown)])
    print_table(
        f"'{tuned.manifest['name']}' on {tuned.manifest['scenario']['patients']} patients "
        f"that the search has not met",
        ["", *(_header(name, units) for name in shown)],
        rows,
    )
    if tuned.tests[tuned.tests["outcome"].isin(shown)]["too_few"].any():
        print(f"* {TOO_FEW}")
    print(*tuning.answers(tuned, units), *tuning.cautions(tuned), sep="\n")
