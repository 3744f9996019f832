"""What faster insulins and glucagon give a controller."""

from benchmarks.cells import RANGES, Rows, cells, number
from benchmarks.runs import Runs, against
from benchmarks.worlds import untraced, week

_DRUGS = {
    "fiasp": {"controller": "mpc", "insulin": "fiasp"},
    "lyumjev": {"controller": "mpc", "insulin": "lyumjev"},
    "glucagon": {"controller": "mpc", "glucagon": True},
}


def unannounced(runs: Runs) -> Rows:
    for model in ("uva-padova-2008", "cambridge"):
        scenario = untraced("unannounced", model=model, arms={"mpc": "mpc"} | _DRUGS)
        view = runs.compared(f"drugs-{model}", scenario)
        for arm in _DRUGS:
            yield {
                "body": f"`{model}`",
                "drug": arm,
                "in range": against(view, arm),
                "below 70": against(view, arm, "below_70_pct"),
                "glucagon (ug/day)": number(view.summary["glucagon_ug_day"][arm], 0),
            }


def real_life(runs: Runs) -> Rows:
    for name in ("fiasp", "lyumjev"):
        view = runs.compared(name, week(arms={"mpc": "mpc", "learned": "learned"}, insulin=name))
        for arm, row in view.summary.iterrows():
            yield {"insulin": name, "controller": f"`{arm}`"} | cells(row, RANGES)
