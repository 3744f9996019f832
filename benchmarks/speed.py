"""The speed and memory tables of docs/evidence/speed.md, with their baselines, in one run.

Usage: python -m benchmarks.speed [loops] [worlds] [ahead] [programs] [learning] [commands] [scale]
[million]

The first run installs simglucose, JAX and an earlier release of glycoloop into benchmarks/.envs.
Linux only. Times per core are processor time on one pinned core, after the kernels are compiled.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import venv
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

import glycoloop
from scenarios.loader import load_scenario
from sim.bodies.uva_padova.body import UvaPadova2008
from sim.bodies.uva_padova.steady_state import derive_parameters, initial_state

HERE = Path(__file__).parent
EARLIER = "3e7b73f"
# A small process in between, or the command would inherit this one's peak of memory.
WATCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
MEALS = [
    {"at": at, "carbs": carbs}
    for at, carbs in (("07:00", "45 g"), ("12:00", "70 g"), ("18:00", "80 g"))
]
THOUSAND = {
    "duration": "3 d",
    "cohort": "adults",
    "replicates": 91,
    "sensor": "breton-2008",
    "meals": MEALS,
    "traces": False,
}
scratch = Path(tempfile.mkdtemp(prefix="glycoloop-benchmark-"))


@contextmanager
def one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def best_s(work: Callable[[], Any], repeats: int = 3) -> float:
    times_s = []
    with one_core():
        for _ in range(repeats + 1):
            started_s = time.process_time()
            work()
            times_s.append(time.process_time() - started_s)
    return min(times_s[1:])


def environment_of(name: str, requirements: list[str]) -> Path:
    home = HERE / ".envs" / name
    if not (home / "ready").exists():
        venv.create(home, with_pip=True)
        subprocess.run([home / "bin" / "pip", "install", "--quiet", *requirements], check=True)
        (home / "ready").touch()
    return home


def baseline(name: str, requirements: list[str], *arguments: Path | str) -> dict[str, Any]:
    home = environment_of(Path(name).name, requirements)
    with one_core():
        command = [home / "bin" / "python", HERE / f"{name}_baseline.py", *arguments]
        return json.loads(subprocess.check_output(command, text=True).splitlines()[-1])


def simglucose() -> dict[str, Any]:
    found = baseline("simglucose", ["simglucose==0.2.11", "setuptools<80"])
    print(
        f"simglucose: {found['day_s']:.1f} s per patient-day, "
        f"{1e3 * found['step_s']:.1f} ms per step"
    )
    return found


def command(*arguments: Any, **environment: Path) -> tuple[float, float]:
    """The wall time of a glycoloop command, and the peak memory of its largest process in GB."""
    line = [sys.executable, "-c", WATCHER, sys.executable, "-m", "glycoloop", *map(str, arguments)]
    own, started_s = {"PYTHONPATH": HERE.parent, **os.environ, **environment}, time.perf_counter()
    peak_kb = subprocess.check_output(line, stderr=subprocess.DEVNULL, env=own, cwd=scratch)
    return time.perf_counter() - started_s, int(peak_kb) * 1024 / 1e9


def against_simglucose(work: dict[str, tuple[Any, ...]], rounds: int = 2) -> None:
    """Each is a scenario and maybe a folder. simglucose runs between them, since a shared machine's
    speed drifts. The best of each counts."""
    theirs_s, ours_s = [simglucose()["day_s"]], dict.fromkeys(work, np.inf)
    for given, *_ in work.values():
        glycoloop.run(given | {"cohort": ["adult#001"], "duration": "1 d", "replicates": 1})
    for _ in range(rounds):
        for label, (given, *out) in work.items():
            study = load_scenario(given)
            with one_core():
                started_s = time.process_time()
                glycoloop.run(given, *out, workers=1)
                taken_s = time.process_time() - started_s
            ours_s[label] = min(ours_s[label], taken_s / (study.runs * study.duration_min / 1440))
            for folder in out:
                shutil.rmtree(folder)
        theirs_s.append(simglucose()["day_s"])
    for label, day_s in ours_s.items():
        times = min(theirs_s) / day_s
        print(f"{label}: {1e6 * day_s:,.0f} us per patient-day, {times:,.0f} times simglucose")


def alone(world: str, arm: Any, patients: int, **changes: Any) -> dict[str, Any]:
    """One arm in a built-in world, on generated patients."""
    own = {"cohort": {"generate": patients}, "replicates": 1, "arms": {"arm": arm}}
    return load_scenario(world).resolved() | own | changes


def as_file(given: dict[str, Any]) -> Path:
    (scratch / "given.yaml").write_text(json.dumps(given))
    return scratch / "given.yaml"


def physiology() -> None:
    lanes = load_scenario("demo").patients.take(np.arange(1000) % 33)
    derived = derive_parameters(lanes.values)
    np.savez(scratch / "lanes.npz", **derived | initial_state(derived, None))
    levels_mgdl = np.empty((288, 1000))

    def one_day(call_min: int) -> None:
        bodies, insulin_u = (
            UvaPadova2008().start(lanes.values, None, 1),
            np.tile(derived["basal_u_h"] / 60, (call_min, 1)),
        )
        bodies.serve(np.full(1000, 50.0))
        for rows in levels_mgdl.reshape(-1, call_min // 5, 1000):
            rows[:] = bodies.advance(insulin_u)[4::5]

    theirs = baseline("jax", ["jax"], scratch / "lanes.npz")
    for call_min in (30, 5):
        ours_s = best_s(partial(one_day, call_min), 200) / 1000
        print(
            f"physiology alone, {call_min} min a call: {1e6 * ours_s:.1f} us per patient-day, "
            f"JAX {1e6 * theirs['day_s']:.1f} us; "
            f"glucose at 2 h {levels_mgdl[23, 0]:.1f} and {theirs['at_2_h']:.1f} mg/dL"
        )


def loops() -> None:
    """In the plain world."""
    physiology()
    usual = THOUSAND | {"arms": {"arm": "basal-bolus"}}
    fortnight = usual | {"duration": "14 d", "replicates": 1, "cohort": "all"}
    mpc = fortnight | {"cohort": {"generate": 330}, "arms": {"arm": "mpc"}}
    work = {
        "basal-bolus, outcomes only": (usual,),
        "the same on Cambridge": (usual | {"model": "cambridge"},),
        "basal-bolus, traces written": (usual | {"traces": True}, scratch / "usual"),
        "basal-bolus, 33 patients": (fortnight,),
        "MPC, 330 patients": (mpc,),
    }
    against_simglucose(work, 3)


def worlds() -> None:
    """600 patients for two weeks, with their clinic, run-in and fitting."""
    arms = {"real-life": ("mpc", "loop"), "free-living": ("mpc", "loop", "learned")}
    pairs = [(world, arm) for world, own in arms.items() for arm in own]
    against_simglucose({f"{a} in {w}": (alone(w, a, 600, traces=False),) for w, a in pairs})


def ahead() -> None:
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
        print(
            f"{model}, 1,000 lanes: looking 4 h ahead {looking_s:.2f} ms per patient-day, "
            f"a fork {1e3 * best_s(start.fork):.0f} ms"
        )


def programs() -> None:
    """By the clock, since the programs' own time counts: whole runs, with their starts."""
    folder = shutil.copytree(HERE.parent / "examples" / "programs", scratch / "programs")
    build = ["cc", "-O2", "-ffp-contract=off", "firmware.c", "-o", "firmware", "-lm"]
    subprocess.run(build, cwd=folder, check=True)
    given = load_scenario(folder / "programs.yaml").resolved() | {"duration": "14 d"}
    for name, arm in given["arms"].items():
        (folder / "one.yaml").write_text(json.dumps(given | {"arms": {name: arm}}))
        taken_s = []
        with one_core():
            for _ in range(3):
                started_s = time.perf_counter()
                glycoloop.run(folder / "one.yaml", workers=1)
                taken_s.append(time.perf_counter() - started_s)
        print(f"{name}, 33 patients: {33 * 14 * 288 / min(taken_s):,.0f} decisions a second")


def learning() -> None:
    theirs = simglucose()
    for lanes in (1, 1024):
        given = {"id": "glycoloop.envs:Glucose-v0", "scenario": THOUSAND}
        env = gymnasium.make(**given) if lanes == 1 else gymnasium.make_vec(num_envs=lanes, **given)
        action = np.broadcast_to(np.float32([1.2 / 30, 0]), env.action_space.shape)

        def episode(env: Any = env, action: Any = action) -> None:
            env.reset(seed=0)
            for _ in range(800):
                env.step(action)

        step_s = best_s(episode) / 800 / lanes
        print(
            f"environment, {lanes} lanes: {1 / step_s:,.0f} steps/s, "
            f"{theirs['step_s'] / step_s:,.0f} times simglucose's"
        )
    scores = glycoloop.forecast("three-day-diet", "hdwnn,hdfwnn").scores
    print(
        "fitting one patient, median:",
        scores.groupby("predictor")["fit_s"].median().round(2).to_dict(),
        "s",
    )
    detector = {"model": "nn-ga", "stop_early": False}
    print(
        "nn-ga, 500 x 1,000: "
        f"{glycoloop.detect('nocturnal-hypo', [detector]).scores['fit_s'][0]:.1f} s"
    )

    # simglucose's own controller, from its own environment, through the adapter.
    sys.path += map(str, (HERE / ".envs" / "simglucose").glob("lib/*/site-packages"))
    from simglucose.controller.basal_bolus_ctrller import BBController

    public = [name for name in load_scenario("demo").patients.names if "average" not in name]
    arms = {"basal-bolus": "basal-bolus", "BBController": {"controller": BBController}}
    pair = glycoloop.run(
        load_scenario("three-day-diet").resolved()
        | {"arms": arms, "cohort": public[::3], "replicates": 1}
    )
    print(pair.summary()[["tir_pct", "below_70_pct", "mean_mgdl", "insulin_u_day"]].round(1))


def commands() -> None:
    """Each release compiles for itself, and runs its own built-in scenarios."""
    print(f"--help {command('--help')[0]:.2f} s, check {command('check', 'demo')[0]:.2f} s")
    earlier, archive = HERE / ".envs" / EARLIER, scratch / "earlier.tar"
    if not earlier.exists():
        subprocess.run(["git", "archive", "--prefix=old/", "-o", archive, EARLIER], check=True)
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", earlier]
        subprocess.run([*pip, archive], check=True)
    for label, source in ((EARLIER, earlier), ("now", HERE.parent)):
        own = {"PYTHONPATH": source, "NUMBA_CACHE_DIR": scratch / label}
        for name in ("demo", "real-life"):
            line = "run", name, "--out", scratch / name, "--overwrite"
            first_s, later_s = (command(*line, **own)[0] for _ in range(2))
            print(f"{name}, {label}: {first_s:.1f} s at first, {later_s:.1f} s later", flush=True)


def scale() -> None:
    """The MPC in `free-living`, with traces, for ten times the days."""
    glycoloop.run(alone("free-living", "mpc", 2, duration="1 d"))
    for days in (14, 140):
        given = as_file(alone("free-living", "mpc", 200, duration=f"{days} d"))
        seconds, memory_gb = command("run", given, "--out", scratch / f"{days}", "--workers", 1)
        print(f"200 patients, {days} d, one worker: {seconds:.1f} s, {memory_gb:.2f} GB")


def million() -> None:
    """A million patient-days of `learned` in `free-living`; then the first patients on Dask."""
    from distributed import LocalCluster

    given, out = (
        alone("free-living", "learned", 10_000, duration="100 d", traces=False),
        scratch / "all",
    )
    seconds, memory_gb = command("run", as_file(given), "--out", out, "--workers", 2)
    print(f"10,000 patients, 100 d, two workers: {seconds:.0f} s, {memory_gb:.2f} GB", flush=True)
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as dask:
        few = glycoloop.run(given | {"cohort": {"generate": 60}}, scheduler=dask.scheduler_address)
    views = glycoloop.load(out).views
    same = views[views.patient.isin(few.patients)].reset_index(drop=True).equals(few.views)
    print(f"60 of them on Dask have the same outcomes: {same}")


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (loops, worlds, ahead, programs, learning, commands, scale, million)
    }
    try:
        for asked in sys.argv[1:] or parts:
            parts[asked]()
    finally:
        shutil.rmtree(scratch)
