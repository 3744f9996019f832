"""What the ways into the simulator cost on one core."""

import json
import shutil
import subprocess
import time
from functools import partial
from typing import Any

import gymnasium
import numpy as np

import glycoloop
from benchmarks.cells import Rows, number
from benchmarks.machine import best_s
from benchmarks.runs import ROOT, MissingError, Runs
from benchmarks.speed.studies import THOUSAND, simglucose
from scenarios.loader import load_scenario


def environments(_: Runs) -> Rows:
    theirs_s = simglucose()["step_s"]
    for lanes in (1, 1024):
        given = {"id": "glycoloop.envs:Glucose-v0", "scenario": THOUSAND}
        env = gymnasium.make(**given) if lanes == 1 else gymnasium.make_vec(num_envs=lanes, **given)
        action = np.broadcast_to(np.float32([1.2 / 30, 0]), env.action_space.shape)

        def episode(env: Any = env, action: Any = action) -> None:
            env.reset(seed=0)
            for _ in range(800):
                env.step(action)

        step_s = best_s(episode) / 800 / lanes
        yield {
            "lanes": number(lanes, 0),
            "steps a second": number(round(1 / step_s, -3), 0),
            "times simglucose's environment": number(round(theirs_s / step_s, -1), 0),
        }


def fitting(_: Runs) -> Rows:
    scores = glycoloop.forecast("three-day-diet", "hdwnn,hdfwnn", workers=1).scores
    found = {
        f"`{k}`, on the median patient": own.median()
        for k, own in scores.groupby("predictor")["fit_s"]
    }
    trained = glycoloop.detect("nocturnal-hypo", [{"model": "nn-ga", "stop_early": False}])
    found["`nn-ga`, 500 individuals by 1,000 generations"] = trained.scores["fit_s"][0]
    for label, taken_s in found.items():
        yield {"fitting": label, "time (s)": number(taken_s, 2)}


def ahead(_: Runs) -> Rows:
    """A session of a day, with and without a look at every decision."""
    for model in ("uva-padova-2008", "uva-padova-2013", "cambridge"):
        own = {"cohort": {"generate": 100}, "replicates": 10, "duration": "1 d", "model": model}
        start = glycoloop.Session(load_scenario("real-life").resolved() | own)

        def day(ahead_min: int, start: glycoloop.Session = start) -> None:
            for _ in (session := start.fork()):
                if ahead_min:
                    session.look_ahead(ahead_min)
                session.give(glycoloop.Dose(session.profile.basal_u_h))

        looking_s = best_s(partial(day, 240)) - best_s(partial(day, 0))
        yield {
            "body": f"`{model}`",
            "looking ahead, per patient-day (ms)": number(looking_s, 1),
            "a fork of all lanes (ms)": number(1000 * best_s(start.fork), 0),
        }


def programs(runs: Runs) -> Rows:
    """By the clock, since the programs' own time counts: whole runs, with their starts."""
    if not (shutil.which("cc") and shutil.which("octave-cli")):
        raise MissingError("it needs a C compiler and Octave")
    folder = shutil.copytree(ROOT / "examples" / "programs", runs.scratch("programs") / "copy")
    build = ["cc", "-O2", "-ffp-contract=off", "firmware.c", "-o", "firmware", "-lm"]
    subprocess.run(build, cwd=folder, check=True)
    given = load_scenario(folder / "programs.yaml").resolved() | {"duration": "14 d"}
    for name, arm in given["arms"].items():
        (folder / "one.yaml").write_text(json.dumps(given | {"arms": {name: arm}}))
        taken_s = best_s(
            partial(glycoloop.run, folder / "one.yaml", workers=1), 2, time.perf_counter
        )
        yield {
            "arm": f"`{name}`",
            "decisions a second": number(round(33 * 14 * 288 / taken_s, -3), 0),
        }
