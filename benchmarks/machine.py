"""This machine's clocks, and other people's packages in environments of their own."""

import json
import os
import re
import subprocess
import sys
import time
import venv
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks.runs import ROOT

ENVIRONMENTS = ROOT / "benchmarks" / ".envs"
SIMGLUCOSE = ["simglucose==0.2.11", "setuptools<80"]
# A small process in between, or the command would inherit this one's peak of memory.
_WATCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def processor() -> str:
    about = dict(re.findall(r"^(\w.*?)\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE))
    family = f" (family {about['cpu family']}, model {about['model']})" if "model" in about else ""
    name = about.get("model name", os.uname().machine)
    return f"{len(os.sched_getaffinity(0))} cores of {name}{family}"


@contextmanager
def one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def best_s(
    work: Callable[[], Any], repeats: int = 3, clock: Callable[[], float] = time.process_time
) -> float:
    """On one core, after a first time that compiles."""
    times_s = []
    with one_core():
        for _ in range(repeats + 1):
            started_s = clock()
            work()
            times_s.append(clock() - started_s)
    return min(times_s[1:])


def environment(name: str, requirements: list[str]) -> Path:
    home = ENVIRONMENTS / name
    if not (home / "ready").exists():
        venv.create(home, with_pip=True)
        subprocess.run([home / "bin" / "pip", "install", "--quiet", *requirements], check=True)
        (home / "ready").touch()
    return home


def baseline(name: str, requirements: list[str], *arguments: Path | str) -> dict[str, Any]:
    """What the script `NAME_baseline.py` prints last, on one core."""
    python = environment(Path(name).name, requirements) / "bin" / "python"
    line = [python, "-P", ROOT / "benchmarks" / f"{name}_baseline.py", *arguments]
    with one_core():
        return json.loads(subprocess.check_output(line, text=True).splitlines()[-1])


def command(folder: Path, *arguments: Any, **variables: Path) -> tuple[float, float]:
    """The wall time of a glycoloop command, and the peak memory of its largest process in GB."""
    line = [sys.executable, "-c", _WATCHER, sys.executable, "-m", "glycoloop", *map(str, arguments)]
    own, started_s = {**os.environ, "PYTHONPATH": ROOT, **variables}, time.perf_counter()
    done = subprocess.run(line, capture_output=True, text=True, env=own, cwd=folder, check=False)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return time.perf_counter() - started_s, int(done.stdout) * 1024 / 1e9
