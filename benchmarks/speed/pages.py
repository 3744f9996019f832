"""How long Compare takes from the click on a result, with the browser, on a fresh server."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.cells import Rows, number
from benchmarks.runs import MissingError, Runs
from benchmarks.worlds import untraced

READING_MS = 3000  # of the list, before the click
TIMED = """async () => {
    const begun = performance.now();
    const until = async (holds) => {
        do await new Promise(requestAnimationFrame); while (!holds());
        await new Promise((resume) => setTimeout(resume));
        return (performance.now() - begun) / 1000;
    };
    const frames = () => [...document.querySelectorAll("main [id$=-figure]")];
    const drawn = (count) => frames().slice(0, count).every((k) => k.querySelector(".main-svg"));
    document.querySelector("#results a").click();
    const verdict = await until(() => frames().length);
    return [verdict, await until(() => drawn(2)), await until(() => drawn(99))];
}"""


def times_s(folder: Path) -> list[float]:
    """To the verdict, to the first two figures, and to all of them."""
    line = [sys.executable, "-m", "glycoloop", "dashboard", folder, "--port", "0"]
    with (
        subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as playwright,
    ):
        try:
            assert server.stdout
            address = next(each for each in server.stdout.readline().split() if "//" in each)
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.goto(address)
            page.wait_for_selector("#results a")
            page.wait_for_timeout(READING_MS)
            return page.evaluate(TIMED)
        finally:
            server.kill()


def compare(runs: Runs) -> Rows:
    if not shutil.which("chromium"):
        raise MissingError("it needs Chromium")
    arms = {name: name for name in ("basal-bolus", "pid", "mpc")}
    large = untraced("three-day-diet", cohort={"generate": 10_000}, replicates=1, arms=arms)
    headers = "the verdict (s)", "the first two figures (s)", "all figures (s)"
    for place, (label, world) in enumerate(
        {"`demo`": "demo", "10,000 patients in three arms": large}.items()
    ):
        runs.study(name := f"pages-{place}/study", world)
        medians_s = np.median([times_s(runs.folder / name) for _ in range(3)], axis=0)
        yield {"study": label} | {k: number(v, 1) for k, v in zip(headers, medians_s, strict=True)}
