"""The tables that end a run."""

import pandas as pd

from glycoloop.cli.terminal import number, print_table
from scenarios.outcomes import OUTCOMES
from studies.outcomes.comparison import independent
from studies.outcomes.scoring import CREDIBLE_MGDL
from studies.results import views
from studies.results.evaluation import Evaluation
from studies.results.study import Study
from studies.results.verdict import over_replicates

_HEADERS = {
    "tir_pct": "70-180\n%",
    "below_70_pct": "<70\n%",
    "below_54_pct": "<54\n%",
    "rescue_g_day": "Rescue\ng/day",
    "glucagon_ug_day": "Glucagon\nug/day",
    "above_180_pct": ">180\n%",
    "above_250_pct": ">250\n%",
    "mean_mgdl": "Mean\nmg/dL",
    "gri": "GRI",
    "insulin_u_day": "Insulin\nU/day",
}
_FORECASTS = {
    "predictor_share_pct": "Predictor's say\n%",
    "forecast_rmse_30_mgdl": "RMSE, 30 min\nmg/dL",
    "forecast_rmse_60_mgdl": "RMSE, 60 min\nmg/dL",
}
_TOO_FEW = "* Too few patients differ between the arms for this interval to be trusted."
_COMPARED = ("tir_pct", "below_70_pct", "gri")


def print_study(study: Study) -> None:
    summary, scenario = study.summary(), study.scenario
    shown = [
        name
        for name in views.worth_showing(_HEADERS, summary)
        if name != "rescue_g_day" or summary[name].any()
    ]
    print_table(
        f"{study.name}: mean of {len(study.patients)} patient(s), {scenario['replicates']} "
        f"replicate(s) each, on {scenario['outcomes']['signal']} glucose",
        ["Arm", *(_HEADERS[name] for name in shown)],
        ([arm, *map(number, row[shown])] for arm, row in summary.iterrows()),
    )
    for caveat in study.wording.caveats:
        print(caveat)
    if len(study.arms) > 1:
        _print_differences(study)
    if len(forecasting := views.forecasts_in_the_loop(summary)):
        print_table(
            "Forecasts in the loop (without a predictor, the MPC's own)",
            ["Arm", *_FORECASTS.values()],
            ([arm, *map(number, row[list(_FORECASTS)])] for arm, row in forecasting.iterrows()),
        )
    print()
    if warning := views.small_say_warning(summary, scenario["arms"]):
        print(warning)
    for arm, row in summary.iterrows():
        if row["flagged"]:
            print(
                f"{arm}: {row['flagged']:.0f} of {row['runs']:.0f} runs left {CREDIBLE_MGDL[0]} to "
                f"{CREDIBLE_MGDL[1]} mg/dL; they are flagged, and count in full."
            )
        if row["fallbacks"]:
            print(
                f"{arm}: a safe dose stood in for {row['fallbacks'] * row['runs']:.0f} decisions."
            )


def _print_differences(study: Study) -> None:
    comparison, scoring = over_replicates(study.select(), study.comparison), study.scoring
    comparison = comparison.assign(too_few=comparison["too_few"] & (comparison["independent"] > 1))
    names = list(dict.fromkeys([scoring.primary, *_COMPARED]))
    cells = comparison.set_index(["arm", "outcome"])
    if len(study.patients) > 1:
        brackets = " [95% interval, paired by patient]"
    else:
        brackets = " [the range over the replicates]" if study.scenario["replicates"] > 1 else ""
    print_table(
        f"Difference from {views.reference_name(study.arms)}{brackets}",
        ["Arm", *(OUTCOMES[name].label for name in names)],
        (
            [arm, *(_interval(cells.loc[arm, name]) for name in names)]
            for arm in comparison["arm"].unique()
        ),
    )
    if left_out := len(study.patients) - independent(study.views)["patient"].nunique():
        print(
            f"{left_out} average patient(s) are made from the others, and left out of these "
            f"differences and of `glycoloop table`."
        )
    shown = comparison[comparison["outcome"].isin(names)]
    if (shown["too_few"] & shown["low"].notna()).any():
        print(_TOO_FEW)
    for row in comparison.dropna(subset="margin").itertuples():
        verdict = "non-inferior" if row.non_inferior else "not shown to be non-inferior"
        print(
            f"{row.arm}: {verdict} in '{OUTCOMES[row.outcome].label}', by a margin of "
            f"{row.margin:g}{': too few patients differ' if row.too_few else ''}."
        )


def print_tuning(tuned: Evaluation) -> None:
    from studies.tuning.search import cautions

    shown = ["tir_pct", "below_70_pct", "below_54_pct", "gri"]
    rows = []
    for name, scores in tuned.scores.groupby("scenario", sort=False):
        cells = tuned.tests[tuned.tests["scenario"] == name].set_index("outcome")
        rows += [
            [f"{name}: {row['arm']}", *map(number, row[shown])] for _, row in scores.iterrows()
        ]
        rows.append(["difference", *(_interval(cells.loc[outcome]) for outcome in shown)])
    print_table(
        f"'{tuned.manifest['name']}' on {tuned.manifest['scenario']['patients']} patients "
        f"that the search has not met",
        ["", *(_HEADERS[name] for name in shown)],
        rows,
    )
    if tuned.tests[tuned.tests["outcome"].isin(shown)]["too_few"].any():
        print(_TOO_FEW)
    for line in cautions(tuned):
        print(line)


def _interval(row: pd.Series) -> str:
    mean, low, high = (number(row[key], signed=True) for key in ("estimate", "low", "high"))
    return (
        f"{mean} [{low}, {high}]{'*' if row['too_few'] else ''}" if pd.notna(row["low"]) else mean
    )
