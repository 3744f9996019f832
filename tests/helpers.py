import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

import glycoloop
from controllers.oref0.installing import home
from scenarios.loader import load_scenario

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
KANDERIAN = f"{ROOT / 'examples' / 'kanderian.py'}:Kanderian"
DOC_BLOCK = re.compile(
    r'^```(sh|python|yaml)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL
)
HOSTILE = '=1+1<img src=x onerror="console.error(1)"></script><b>'
THREE_MEALS = [
    {"at": "07:00", "carbs": "45 g"},
    {"at": "12:00", "carbs": "60 g"},
    {"at": "18:30", "carbs": "60 g"},
]
# Of four public data sets, by the names of `benchmarks.bodies.realism`.
REAL_TRACES = {
    "in range": (68, 82),
    "SD of in range": (7, 17),
    "CV": (29, 36),
    "SD of rate": (0.88, 1.2),
    "at 2 h": (0.2, 0.37),
    "at 24 h": (0.1, 0.26),
    "hold-last": (22, 30),
}


def shared(name):
    """A path in the folder of reference material beside the checkout; skips the test without it."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"needs the reference material {name}")
    return path


NEEDS_OREF0 = pytest.mark.skipif(
    not (shutil.which("node") and home().is_dir()), reason="needs `glycoloop install oref0`"
)


def scenario(arm="scripted", **changes):
    return {"duration": "1 d", "cohort": ["adult#001"], "arms": {"arm": arm}} | changes


def trace(arm="scripted", **changes):
    return glycoloop.run(scenario(arm, **changes)).traces


def body_of(model, cohort="all"):
    """A body, and the parameters of its patients."""
    loaded = load_scenario(scenario(model=model, cohort=cohort))
    return loaded.body, loaded.patients.values


def script(basal=None, boluses=None):
    """A scripted arm from {time: U/h} and {time: U}."""
    return {
        "controller": "scripted",
        "basal": [{"at": at, "rate": f"{rate} U/h"} for at, rate in (basal or {}).items()],
        "boluses": [{"at": at, "dose": f"{dose} U"} for at, dose in (boluses or {}).items()],
    }


def clock(minute):
    return f"{int(minute) // 60:02}:{int(minute) % 60:02}"


def click_on(page, selector, x_share, y_share):
    """Click a point of a figure in the browser."""
    target = page.locator(selector).first
    target.scroll_into_view_if_needed()
    box = target.bounding_box()
    x, y = box["x"] + x_share * box["width"], box["y"] + y_share * box["height"]
    page.mouse.move(x, y)
    page.wait_for_selector(".hovertext")
    page.mouse.click(x, y)


def wait_for(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("timed out")


@contextmanager
def dask_cluster(folder, dask=None, **environment):
    """A cluster on loopback, started in `folder`: its address, its scheduler and two workers."""
    dask, place = dask or Path(sys.executable).with_name("dask"), folder / "scheduler.json"
    options = {"cwd": folder, "env": os.environ | environment, "stderr": subprocess.DEVNULL}
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    roles = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2]
    processes = [
        subprocess.Popen([dask, *role, *common, "--scheduler-file", place], **options)
        for role in roles
    ]
    try:
        from distributed import Client

        with Client(scheduler_file=place, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def by_arm(given):
    """Each arm's trace, without its name."""
    traces = glycoloop.run(given).traces.groupby("arm", sort=False)
    return [rows.drop(columns="arm").reset_index(drop=True) for _, rows in traces]
