"""One day of three people, fitted here and by py-replay-bg.

It is each record's first day, which starts at a steady state, as ReplayBG assumes.
"""

import json
from functools import partial

import numpy as np

from benchmarks.cells import Rows, number
from benchmarks.machine import baseline, best_s
from benchmarks.runs import Runs
from benchmarks.twins.truths import CHANGES, KANDERIAN, PLAIN, truths
from sim.bodies.twin.lanes import FIT_DRAWS, TwinLanes
from studies.twins.days import Days, lay_out
from studies.twins.fitting import fit_to
from studies.twins.person import insulin_by_minute, twin_of

DAY = 288
FACTORS = {"recorded": (1, 1)} | CHANGES
PEOPLE = {
    "UVa/Padova 2008": ("uva-padova-2008", "adult#001"),
    "Cambridge": ("cambridge", "adult#001"),
    "Kanderian": (KANDERIAN, "subject#1"),
}


def ours(days: Days) -> dict:
    """The command refuses so short a record, so this calls the fit itself."""
    fit = partial(fit_to, days, days.complete)
    found, twin = {"fit_s": best_s(fit, 1)}, twin_of("one", days, fit(), days.cgm_mgdl)
    for change, factors in FACTORS.items():
        lanes = TwinLanes([twin], np.zeros((1, FIT_DRAWS)), 5 * DAY)
        levels_mgdl = lanes.advance(insulin_by_minute(twin.rows.part(0, DAY), *factors)[:, None])
        found[change] = np.append(twin.rows.glucose_mgdl[0], levels_mgdl[4:-1:5])
    return found


def one_day(runs: Runs) -> Rows:
    file = runs.scratch("replaybg") / "day.csv"
    for body, (model, name) in PEOPLE.items():
        world = PLAIN | {"model": model, "cohort": [name], "seed": 9000}
        record, weight_kg, true_mgdl = truths(world, "control-iq-style")[name]
        record[:DAY].to_csv(file)
        days, arguments = lay_out(record), (file, str(weight_kg), json.dumps(FACTORS))
        tools = {
            "ReplayBG": baseline("twins/replaybg", ["py-replay-bg==1.4.0"], *arguments),
            "glycoloop, on that day": ours(Days._make([days[0], *(k[:DAY] for k in days[1:])])),
            "glycoloop, on 14 days": ours(days),
        }
        for tool, found in tools.items():
            mard = np.mean([abs(found[each] / true_mgdl[each][:DAY] - 1) for each in CHANGES])
            errors = [
                (np.mean(found[each]) - np.mean(found["recorded"]))
                / (true_mgdl[each] - true_mgdl["recorded"])[:DAY].mean()
                - 1
                for each in CHANGES
            ]
            yield {
                "body": body,
                "fitted by": tool,
                "processor time (s)": number(found["fit_s"], 2),
                "MARD (%)": number(100 * mard, 1),
                "error of the change (%)": number(100 * np.median(np.abs(errors)), 0),
            }
