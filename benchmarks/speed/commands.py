"""Whole commands, by the clock."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import glycoloop
from benchmarks.cells import Row, Rows, number
from benchmarks.machine import ENVIRONMENTS, command
from benchmarks.runs import ROOT, Runs
from benchmarks.speed.studies import alone
from studies.reproducing.reproduce import PAPERS

EARLIER = "3e7b73f"


def timed(folder: Path, *arguments: Any) -> Row:
    taken_s, memory_gb = command(folder, *arguments)
    return {"wall time (s)": number(taken_s, 1), "memory (GB)": number(memory_gb, 2)}


def as_file(given: dict[str, Any], folder: Path) -> Path:
    (folder / "given.yaml").write_text(json.dumps(given))
    return folder / "given.yaml"


def releases(runs: Runs) -> Rows:
    """Each release compiles for itself, and runs its own built-in scenarios."""
    scratch, earlier = runs.scratch("releases"), ENVIRONMENTS / EARLIER
    if not earlier.exists():
        archive = scratch / "earlier.tar"
        export = ["git", "archive", "--prefix=old/", "-o", archive, EARLIER]
        subprocess.run(export, cwd=ROOT, check=True)
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", earlier]
        subprocess.run([*pip, archive], check=True)
    lines = {
        "`run demo` the first time, with compiling": ("run", "demo"),
        "`run demo` later": ("run", "demo"),
        "`run real-life` after that, with what it has yet to compile": ("run", "real-life"),
        "`run real-life` later": ("run", "real-life"),
        "`check demo`": ("check", "demo"),
        "`--help`": ("--help",),
    }
    for label, line in lines.items():
        row, out = {"": label}, ("--out", "out", "--overwrite") if "run" in line else ()
        for header, source in (("now (s)", ROOT), (f"in the release `{EARLIER}` (s)", earlier)):
            (place := scratch / source.name).mkdir(exist_ok=True)
            own = {"PYTHONPATH": source, "NUMBA_CACHE_DIR": place / "kernels"}
            row[header] = number(command(place, *line, *out, **own)[0], 1)
        yield row


def others(runs: Runs) -> Rows:
    scratch = runs.scratch("others")
    lines = {f"reproduce {paper}": ["reproduce", paper] for paper in PAPERS}
    lines["cohort dclp3-matched"] = ["cohort", "dclp3-matched"]
    arms = {name: name for name in ("basal-bolus", "pid", "loop", "mpc")}
    dossier = {"like": "everyday", "therapy": "titrated", "replicates": 1, "arms": arms}
    lines["hazards"] = ["hazards", str(as_file(dossier, scratch))]
    for place, (label, line) in enumerate(lines.items()):
        yield {"": f"`{label}`"} | timed(
            scratch, *line, "--out", f"{place}.csv" if "cohort" in line else place
        )


def twin(runs: Runs) -> Rows:
    scratch, (record,) = runs.scratch("twin"), runs.files("t1d-uom/*2307*")
    line = "twin", record, "--out", "twin", "--overwrite", "--workers", 1
    command(scratch, *line)
    yield {"`twin`, on one core, of": "T1D-UOM's person 2307"} | timed(scratch, *line)


def days(runs: Runs) -> Rows:
    scratch = runs.scratch("days")
    glycoloop.run(alone("free-living", "mpc", 2, duration="1 d"))
    for count in (14, 140):
        given = as_file(alone("free-living", "mpc", 200, duration=f"{count} d"), scratch)
        yield {"days": f"{count}"} | timed(scratch, "run", given, "--out", count, "--workers", 1)


def million(runs: Runs) -> Rows:
    from distributed import LocalCluster

    scratch = runs.scratch("million")
    given = alone("free-living", "learned", 10_000, duration="100 d", traces=False)
    row = timed(scratch, "run", as_file(given, scratch), "--out", "all", "--workers", 2)
    local = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **local) as dask:
        few = glycoloop.run(given | {"cohort": {"generate": 60}}, scheduler=dask.scheduler_address)
    views = glycoloop.load(scratch / "all").views
    same = views[views.patient.isin(few.patients)].reset_index(drop=True).equals(few.views)
    yield row | {"the first 60 patients' outcomes on Dask": "the same" if same else "**others**"}
