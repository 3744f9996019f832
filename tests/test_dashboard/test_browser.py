"""The dashboard as a user meets it, in headless Chromium."""

import shutil
import threading

import pandas as pd
import pytest
from helpers import THREE_MEALS, scenario
from playwright.sync_api import expect, sync_playwright

import glycoloop
from dashboard.server import make_dashboard

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
HOSTILE = '=1+1<img src=x onerror="console.error(1)"></script><b>'
pytestmark = [
    pytest.mark.skipif(not CHROMIUM, reason="needs chromium on the PATH"),
    pytest.mark.xdist_group("browser"),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("results")
    glycoloop.forecast("starter", "hold-last,arx", root / "forecasts")
    glycoloop.detect("nocturnal-hypo", "lmr", root / "detectors")
    given = {
        "cohort": ["adult#001", "adult#002", "child#001"],
        "meals": THREE_MEALS,
        "sensor": "breton-2008",
    }
    given |= {
        "arms": {"usual": "basal-bolus", HOSTILE: "pid", "mpc": "mpc"},
        "run_in": {"duration": "2 d"},
    }
    glycoloop.run(scenario(name=HOSTILE, replicates=2, **given), root / "trial")
    return root


@pytest.fixture(scope="module")
def site(folder):
    server = make_dashboard(folder, "127.0.0.1", 0)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    expect.set_options(timeout=90_000)
    with sync_playwright() as playwright:
        yield (
            playwright.chromium.launch(executable_path=CHROMIUM),
            f"http://127.0.0.1:{server.port}",
        )
    server.shutdown()


@pytest.fixture
def page(site):
    """Fails a test after which the console shows an error, or another host was asked for
    anything."""
    browser, address = site
    page, errors = browser.new_page(base_url=address, viewport={"width": 1280, "height": 800}), []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", errors.append)
    page.on(
        "request",
        lambda sent: (
            sent.url.startswith((address, "blob:", "data:", "file:")) or errors.append(sent.url)
        ),
    )
    yield page
    page.close()
    assert errors == []


def cell(page, row, column):
    return page.locator(f"#summary tbody tr:nth-child({row}) td:nth-child({column})")


def test_open_filter_and_download(page, folder):
    outcomes = pd.read_csv(folder / "trial" / "outcomes.csv")
    usual = outcomes[outcomes.arm == "usual"]
    page.goto("/?study=trial")
    expect(cell(page, 1, 2)).to_have_text(f"{usual.tir_pct.mean():.1f}")
    expect(cell(page, 2, 1)).to_have_text(HOSTILE)
    expect(page.locator("#verdict h2")).to_have_text(
        f"{outcomes.groupby('arm').gri.mean().idxmin().lstrip(chr(39))} did best"
    )
    expect(page.locator("#ranges .ytick text", has_text=HOSTILE)).to_be_visible()
    for link in ("Adults", "Night", "mmol/L"):
        page.get_by_role("link", name=link, exact=True).click()
        expect(page.locator("a.on", has_text=link)).to_be_visible()
    night_mgdl = usual[usual.group == "adult"].night_mean_mgdl.mean()
    page.reload()
    expect(cell(page, 1, 9)).to_have_text(f"{night_mgdl / 18.016:.1f}")
    with page.expect_download() as saved:
        page.click("#download-summary")
    table = pd.read_csv(saved.value.path())
    assert (table.mean_mgdl[0], table.arm[1]) == (pytest.approx(night_mgdl), f"'{HOSTILE}")
    page.wait_for_selector("#ranges .main-svg")
    for kind, start in (("svg", b"<svg"), ("png", b"\x89PNG")):
        with page.expect_download() as saved:
            page.click(f"button[name=ranges][value={kind}]")
        assert saved.value.path().read_bytes().startswith(start)


def click_on(page, selector, x_share, y_share):
    target = page.locator(selector).first
    target.scroll_into_view_if_needed()
    box = target.bounding_box()
    x, y = box["x"] + x_share * box["width"], box["y"] + y_share * box["height"]
    page.mouse.move(x, y)
    page.wait_for_selector(".hovertext")
    page.mouse.click(x, y)


def test_a_click_opens_a_patient_and_then_a_moment(page):
    page.goto("/compare?study=trial")
    click_on(page, "#heat-map-figure .hm image", 0.85, 0.5)
    expect(page.locator("h1").first).to_have_text("child#001")
    expect(page.locator("#moment")).to_contain_text("as a bolus")
    expect(page.locator("#ecg")).to_contain_text("QTc")
    click_on(page, "#timeline-figure .xy2 .point", 0.5, 0.5)
    expect(page.locator("h1").nth(1)).to_have_text("Day 1, 07:00")
    page.click("#pick-patient button")
    page.get_by_role("option", name="adult#002").click()
    expect(page.locator("h1").first).to_have_text("adult#002")


def test_predictors_and_detectors(page, folder):
    page.goto("/predictors")
    best = (
        pd.read_csv(folder / "forecasts" / "scores.csv").groupby("predictor").rmse_mgdl.mean().min()
    )
    expect(page.locator("#scores td").nth(1)).to_have_text(f"{best:.2f}")
    page.wait_for_selector("#clarke .main-svg")
    page.get_by_role("link", name="Detectors").click()
    page.wait_for_selector("#roc .main-svg")
    expect(page.locator("#verdict")).to_contain_text("the clock alone predicts")
    expect(page.locator("#scores td").nth(4)).to_contain_text(
        f"{pd.read_csv(folder / 'detectors' / 'scores.csv').auc[0]:.3f}"
    )


def test_edit_cancel_run_and_land_on_the_result(page, folder):
    page.goto("/scenario")
    expect(page.locator(".valid")).to_contain_text("44 runs")
    page.fill("#yaml", "name: ../Typed\nduration: 2\narms: {a: pid}")
    expect(page.locator("#gutter mark")).to_have_text("2")
    page.fill("#yaml", "name: ../Typed\nduration: 900 d\narms: {a: pid}")
    page.click("#run")
    page.wait_for_selector("progress")
    page.click("#cancel")
    expect(page.locator("#progress")).to_have_text("Cancelled.")
    page.fill("#yaml", "name: ../Typed\nduration: 2 d\narms: {a: pid, b: scripted}")
    page.click("#run")
    expect(page.locator("h1")).to_have_text("../Typed")
    assert sorted(path.name for path in folder.glob("typed*")) == ["typed-1"]


def test_the_report_stands_alone(page, folder, command, tmp_path):
    assert command("report", folder / "trial", "--out", tmp_path / "r.html")[0] == 0
    page.goto((tmp_path / "r.html").as_uri())
    expect(page.locator(".js-plotly-plot")).to_have_count(7)
    expect(page.locator("h1")).to_have_text(HOSTILE)
    expect(page.locator("main")).to_contain_text(f"glycoloop {glycoloop.__version__}")
    expect(page.locator("pre")).to_contain_text("carbs: 45 g")
