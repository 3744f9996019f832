"""Plants the faults of `planted_faults.toml` in a copy of the source, and counts those caught.

Usage: python -m benchmarks.planted_faults [PART_OF_A_NAME...]

Each fault meets the tests that its entry names. Exits with 1 if any survives.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).parent.parent
FAULTS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
_TESTS_FAILED = 1  # pytest's other statuses mean that no verdict was reached


def tests_fail(copy: Path, tests: list[str]) -> bool:
    line = [sys.executable, "-m", "pytest", "-qx", *(f"tests/{name}" for name in tests)]
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(line, cwd=copy, env=environment, capture_output=True, text=True)
    if done.returncode > _TESTS_FAILED:
        raise SystemExit(done.stdout + done.stderr)
    return done.returncode == _TESTS_FAILED


def is_caught(copy: Path, fault: dict) -> bool:
    file = copy / fault["file"]
    file.write_text(file.read_text(encoding="utf-8").replace(fault["old"], fault["new"]), "utf-8")
    try:
        return tests_fail(copy, fault["tests"])
    finally:
        shutil.copy2(ROOT / fault["file"], file)  # with its time, so kernels stay compiled


if __name__ == "__main__":
    chosen = [name for name in FAULTS if any(part in name for part in sys.argv[1:] or [""])]
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(ROOT, Path(scratch, "copy"), ignore=shutil.ignore_patterns(".*"))
        if tests_fail(copy, sorted({test for name in chosen for test in FAULTS[name]["tests"]})):
            raise SystemExit("these tests fail without any fault")
        caught = 0
        for name in chosen:
            caught += (noticed := is_caught(copy, FAULTS[name]))
            print("caught  " if noticed else "SURVIVED", name, flush=True)
    print(f"{caught} of {len(chosen)} caught")
    sys.exit(caught < len(chosen))
