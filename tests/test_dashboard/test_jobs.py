"""Work that is started in the browser, with a server that can be stopped."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from helpers import NEEDS_OREF0, scenario, wait_for
from playwright.sync_api import expect

import glycoloop

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.slow]
QUICK = scenario("pid", name="quick", meals=[{"at": "08:00", "carbs": "40 g"}])
LONG = scenario("pid", name="long", duration="100 d", cohort={"generate": 400}, traces=False)


class Server:
    def __init__(self, folder):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.folder, self.port = folder, free.getsockname()[1]
        self.start()

    def start(self):
        line = [sys.executable, "-m", "glycoloop", "dashboard", self.folder, "--port", self.port]
        root = Path(__file__).parents[2]
        self.process = subprocess.Popen(list(map(str, line)), stdout=subprocess.PIPE, cwd=root)
        self.process.stdout.readline()

    def stop(self, how=signal.SIGKILL):
        children = psutil.Process(self.process.pid).children(recursive=True)
        self.process.send_signal(how)
        self.process.communicate()
        psutil.wait_procs(children, timeout=5)


@pytest.fixture
def server(tmp_path):
    started = Server(tmp_path)
    yield started
    started.stop()


@pytest.fixture
def tabs(browser, server):
    with browser.new_context(base_url=f"http://127.0.0.1:{server.port}") as context:
        yield context


def start(page, given, work="study", **options):
    page.goto(f"/scenario?do={work}")
    expect(page.locator("#form [name=duration]")).to_be_visible()
    page.fill("#yaml", json.dumps(given))
    for flag, value in options.items():
        page.fill(f"#form [name='{work}--{flag}']", value)
    page.click("#run")


def row(page, name):
    return page.locator("#results tr", has_text=name)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_server_is_noticed_and_its_run_resumed(server, tabs, how):
    page = tabs.new_page()
    start(page, LONG)
    wait_for((server.folder / "long-1" / "unfinished" / "plan.json").exists)
    server.stop(how)
    expect(page.locator("#progress")).to_contain_text("does not answer")
    server.start()
    expect(page.locator("#progress")).to_have_count(0)
    page = tabs.new_page()
    for route, part in (("record", ".drop"), ("compare", ".offers"), ("scenario", ".valid")):
        page.goto(f"/{route}")
        page.wait_for_selector(part)
    expect(page.locator("#form [name=name]")).to_have_value("long")
    page.goto("/")
    expect(row(page, "long")).to_contain_text("interrupted")
    page.get_by_role("button", name="Resume").click()
    if how == signal.SIGINT:
        expect(page.locator("h1")).to_have_text("long")
        return
    expect(row(page, "long")).to_contain_text("running")
    page.click("#cancel")
    row(page, "long").get_by_role("link", name="Delete").click()
    page.get_by_role("button", name="Delete for good").click()
    expect(page.locator(".message")).to_contain_text("No results yet")
    assert not list(server.folder.glob("[!.]*"))


def test_a_failure_is_told_on_another_page_and_after_a_restart(server, tabs):
    page = tabs.new_page()
    start(page, QUICK, "trial")
    page.get_by_role("link", name="Records").click()
    expect(page.locator("#progress")).to_contain_text("needs an arm besides the reference")
    start(page, LONG)
    wait_for((server.folder / "long-1" / "unfinished").exists)
    for each in psutil.Process(server.process.pid).children():
        if "spawn_main" in " ".join(each.cmdline()):
            os.kill(each.pid, signal.SIGKILL)
    expect(page.locator("#progress")).to_contain_text("lack of memory")
    server.stop()
    server.start()
    page.goto("/")
    expect(row(page, "quick")).to_contain_text(re.compile("failed.*needs an arm"))
    expect(row(page, "long")).to_contain_text(re.compile("failed.*killed"))


def test_a_run_that_ends_takes_over_neither_another_tab_nor_one_who_types(tabs):
    page, other = tabs.new_page(), tabs.new_page()
    other.goto("/scenario?from=demo")
    start(page, QUICK)
    expect(page.locator("h1")).to_have_text("quick")
    expect(other.locator("#progress")).to_have_text("quick is done.")
    assert "/scenario" in other.url
    start(page, QUICK | {"name": "second"})
    expect(page.locator("#progress")).to_contain_text("second")
    page.fill("#form [name=name]", "third")
    expect(page.locator("#progress")).to_have_text("second is done.")
    expect(page.locator("#form [name=name]")).to_be_focused()
    page.get_by_role("link", name="Open it").click()
    expect(page.locator("h1")).to_have_text("second")


PAIR = QUICK | {"cohort": "adults", "arms": {"usual": "basal-bolus", "pid": "pid"}}


@pytest.mark.parametrize(
    ("work", "given", "options", "words"),
    [
        ("forecast", PAIR | {"duration": "6 d"}, {"predictors": "arx, hold-last"}, "best at 30"),
        ("detect", {"like": "nocturnal-hypo"}, {"detectors": "lmr"}, "lmr has an AUC"),
        ("tune", PAIR, {"objective": "cv", "trials": "3", "patients": "3"}, "takes 'CV (%)'"),
        ("frontier", PAIR, {"workers": "2"}, "more time in range than"),
        ("trial", PAIR, {"people": "8, 16", "design": "crossover"}, "a crossover trial"),
        ("hazards", QUICK, {"only": "sensor-spike"}, "of 1 hazards"),
        ("worst-case", QUICK, {"vary": "meals.0.carbs=20g..90g", "runs": "6"}, "reaches"),
    ],
)
def test_each_kind_of_work_is_started_here_and_opens_with_its_answer(
    tabs, work, given, options, words
):
    page = tabs.new_page()
    start(page, given, work, **options)
    expect(page.locator("#report")).to_be_visible()
    expect(page.locator("main h2").first).to_contain_text(words)
    page.get_by_role("link", name="Edit a copy").click()
    for flag, value in options.items():
        expect(page.locator(f"#form [name='{work}--{flag}']")).to_have_value(value)


@NEEDS_OREF0
def test_an_arm_on_oref0_runs_from_the_form(server, tabs):
    page = tabs.new_page()
    page.goto("/scenario")
    expect(page.locator("#form [name=duration]")).to_be_visible()
    page.fill("#yaml", json.dumps(QUICK | {"duration": "3 h"}))
    expect(page.locator("#form [name=name]")).to_have_value("quick")
    page.select_option("#form [name='arms.0.controller']", "oref0")
    page.click("#run")
    expect(page.locator("#conditions")).to_contain_text("oref0")
    assert glycoloop.load(server.folder / "quick-1").outcomes.insulin_u_day.item() > 0
