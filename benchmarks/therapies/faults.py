"""Time below 54 mg/dL when things go wrong."""

import yaml

from benchmarks.cells import Rows, number
from benchmarks.runs import ROOT, Runs
from benchmarks.worlds import ARMS, untraced

_TOO_STRONG_PCT = {"basal": 30, "carb_ratio": -30, "correction_factor": -30}
_PAIR = ("basal-bolus", "mpc")


def wrong_settings(runs: Runs) -> Rows:
    wrong = {name: [name] for name in _TOO_STRONG_PCT} | {"all three": list(_TOO_STRONG_PCT)}
    columns = {
        f"`{arm}`, too {how}": (arm, sign)
        for arm in _PAIR
        for how, sign in (("strong", 1), ("weak", -1))
    }
    for place, (label, settings) in enumerate(wrong.items()):
        arms = {
            f"{arm} {sign}": {
                "controller": arm,
                "with": {"therapy_error": {k: f"{sign * _TOO_STRONG_PCT[k]}%" for k in settings}},
            }
            for arm, sign in columns.values()
        }
        lows = runs.compared(f"wrong-{place}", untraced("three-day-diet", arms=arms)).summary
        yield {"wrong by 30%": label.replace("_", " ")} | {
            header: number(low, 1)
            for header, low in zip(columns, lows["below_54_pct"], strict=True)
        }


def scenarios(runs: Runs) -> Rows:
    arms = {"basal-bolus": "basal-bolus"} | ARMS
    for name in ("wrong-settings", "sensor-faults", "occlusion", "missed-bolus", "exercise"):
        # As written, since a sweep is spelled out in the arms once it is resolved.
        world = yaml.safe_load((ROOT / "scenarios" / "builtin" / f"{name}.yaml").read_text())
        view = runs.compared(
            f"faults-{name}", world | {"arms": arms, "traces": False, "ecg": "none"}
        )
        for condition, own in view.study.sweeps.by_condition().items():
            lows = zip(arms, view.summary["below_54_pct"][own], strict=True)
            label = f"`{name}`" + (f", {condition}" if condition else "")
            yield {"scenario": label} | {f"`{arm}`": number(low, 2) for arm, low in lows}
