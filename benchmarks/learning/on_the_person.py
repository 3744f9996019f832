"""Predictors that are fitted to one person's run-in, in the loop."""

from benchmarks.cells import Rows, cells, number
from benchmarks.runs import ROOT, Runs, against
from benchmarks.worlds import CONSTANT, untraced

PREDICTORS = ("hdwnn", "hdfwnn", "pca-wnn", "elm", "jump-nn", "arx", "blend", "habit", "hold-last")
SCENARIOS = {
    "everyday": "everyday",
    "shift-work": str(ROOT / "benchmarks" / "shift-work.yaml"),
    "unannounced": "unannounced",
}
_FORECASTS = {
    "predictor_share_pct": ("`everyday`: its share of the forecast (%)", 0),
    "forecast_rmse_30_mgdl": ("RMSE at 30 min", 1),
    "forecast_rmse_60_mgdl": ("RMSE at 60 min", 1),
}


def _led_by(runs: Runs, leader: str, **further: dict[str, str]) -> Rows:
    led = {"controller": "mpc", "led_by": leader}
    arms = {"none": {"controller": "mpc"}} | {
        name: led | {"predictor": name} for name in PREDICTORS
    }
    arms["always 140"] = led | {"predictor": CONSTANT}
    arms |= {name: led | options for name, options in further.items()}
    views = {
        name: runs.compared(f"{name}-led-by-{leader}", untraced(source, arms=arms))
        for name, source in SCENARIOS.items()
    }
    for arm in arms:
        row = {"predictor": arm} | cells(views["everyday"].summary.loc[arm], _FORECASTS)
        for name, view in views.items():
            for outcome, words in (("tir_pct", "in range"), ("below_70_pct", "below 70")):
                row[f"`{name}`: {words}"] = (
                    number(view.summary[outcome][arm], 1)
                    if arm == "none"
                    else against(view, arm, outcome)
                )
        yield row


def leading(runs: Runs) -> Rows:
    longer = {"habit, for 130 min": {"predictor": "habit", "horizon": "130 min"}}
    return _led_by(runs, "predictor", **longer)


def following(runs: Runs) -> Rows:
    return _led_by(runs, "model")
