"""simglucose's own controller, from its own environment, through the adapter."""

import sys

import glycoloop
from benchmarks.cells import RANGES, Rows, cells
from benchmarks.machine import SIMGLUCOSE, environment
from benchmarks.runs import Runs
from benchmarks.worlds import untraced
from scenarios.loader import load_scenario

_SHOWN = RANGES | {"mean_mgdl": ("mean (mg/dL)", 1), "insulin_u_day": ("insulin (U/day)", 1)}


def adapter(_: Runs) -> Rows:
    sys.path += map(str, environment("simglucose", SIMGLUCOSE).glob("lib/*/site-packages"))
    from simglucose.controller.basal_bolus_ctrller import BBController

    public = [name for name in load_scenario("demo").patients.names if "average" not in name]
    arms = {"basal-bolus": "basal-bolus", "BBController": {"controller": BBController}}
    world = untraced("three-day-diet", arms=arms, cohort=public[::3], replicates=1)
    for arm, row in glycoloop.run(world, workers=1).summary().iterrows():
        yield {"controller": f"`{arm}`"} | cells(row, _SHOWN)
