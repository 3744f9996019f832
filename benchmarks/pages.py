"""How long Compare takes from the click on a result, with the browser, on a fresh server.

Usage: python -m benchmarks.pages STUDY...
"""

import shutil
import subprocess
import sys
import time

from playwright.sync_api import sync_playwright

READING_MS = 3000  # of the list, before the click
DRAWN = """(count) => {
    const plots = [...document.querySelectorAll("main .dash-graph")];
    return plots.length && plots.slice(0, count).every((plot) => plot.querySelector(".main-svg"));
}"""


def times_s(folder: str) -> list[float]:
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
            begun_s = time.perf_counter()
            page.click("#results a")
            page.wait_for_selector(".verdict, .message")
            found = [time.perf_counter() - begun_s]
            for count in (2, 99):
                page.wait_for_function(DRAWN, arg=count)
                found.append(time.perf_counter() - begun_s)
        finally:
            server.kill()
    return found


if __name__ == "__main__":
    for study in sys.argv[1:]:
        for _ in range(3):
            print(
                study,
                "verdict {:.2f} s, first figures {:.2f} s, all {:.2f} s".format(*times_s(study)),
            )
