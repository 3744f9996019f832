"""What docs/evidence/controllers.md shows of the learned controller alone."""

import time
from pathlib import Path

import glycoloop
from benchmarks.learning.worlds import built_in, week
from studies.outcomes.comparison import independent
from studies.results.comparison import Comparison

PAIR = {"mpc": "mpc", "learned": "learned"}


def deep_lows(folder: Path) -> None:
    """In `real-life` as it comes: two weeks, four times."""
    dialled = {f"at {k}%": {"controller": "learned", "boldness": f"{k}%"} for k in (0, 10, 20, 30)}
    world = built_in("real-life", arms=PAIR | dialled)
    runs = independent(glycoloop.run(world, folder / "deep-lows", workers=2, resume=True).select())
    runs = runs.assign(under_40_pct=100 * (runs["min_mgdl"] < 40))
    means = runs.groupby("arm")[["tir_pct", "below_70_pct", "below_54_pct", "under_40_pct"]].mean()
    print(means.round(2).to_string())


def insulins(folder: Path) -> None:
    for name in ("fiasp", "lyumjev"):
        study = glycoloop.run(week(arms=PAIR, insulin=name), folder / name, workers=2, resume=True)
        print(name, Comparison(study).summary.filter(regex="^tir|^below").round(2), sep="\n")


def cost(_: Path) -> None:
    """Of a whole study on one core, with its run-in and fitting: the least of three times."""
    for cohort, replicates in (("all", 4), ({"generate": 300}, 1)):
        world = built_in("everyday", cohort=cohort, replicates=replicates)
        times_ms = dict.fromkeys(PAIR, float("inf"))
        for name in [*PAIR] * 3:
            begun_s = time.process_time()
            runs = len(glycoloop.run(world | {"arms": {name: name}}, workers=1).select())
            times_ms[name] = min(times_ms[name], 1000 * (time.process_time() - begun_s) / runs / 14)
        print(f"{runs} runs:", *(f"{k} {ms:.2f} ms a patient-day" for k, ms in times_ms.items()))
