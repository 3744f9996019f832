"""The tables that end a run."""

from glycoloop.cli.terminal import number, print_table
from studies.outcomes.scoring import CREDIBLE_MGDL, OUTCOMES
from studies.results import views
from studies.results.study import Study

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
    if len(study.arms) > 1:
        differences = study.comparison.set_index(["arm", "outcome"])
        print_table(
            f"Difference from {study.arms[0]} [95% interval, paired by patient]",
            ["Arm", *(OUTCOMES[name].label for name in _COMPARED)],
            (
                [arm, *(_interval(differences.loc[arm, name].to_dict()) for name in _COMPARED)]
                for arm in study.arms[1:]
            ),
        )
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


def _interval(row: dict[str, float]) -> str:
    mean, low, high = (number(row[key], signed=True) for key in ("difference", "ci_low", "ci_high"))
    return f"{mean} [{low}, {high}]" if row["patients"] > 1 else mean
