"""How long Compare takes from the click on a result, with the browser, on a fresh server.

Usage: python -m benchmarks.pages STUDY...
"""

import shutil
import subprocess
import sys

from playwright.sync_api import sync_playwright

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
            return page.evaluate(TIMED)
        finally:
            server.kill()


if __name__ == "__main__":
    for study in sys.argv[1:]:
        for _ in range(3):
            print(
                study,
                "verdict {:.2f} s, first figures {:.2f} s, all {:.2f} s".format(*times_s(study)),
            )
