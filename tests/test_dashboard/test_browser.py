"""The dashboard as a user meets it, in headless Chromium."""

from urllib.parse import parse_qs, urlsplit

import pandas as pd
import pytest
from helpers import HOSTILE, THREE_MEALS, click_on, clock, scenario
from playwright.sync_api import expect

import glycoloop

pytestmark = pytest.mark.xdist_group("browser")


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


def cell(page, row, column):
    return page.locator(f"#summary tbody tr:nth-child({row}) td:nth-child({column})")


def test_open_filter_and_download(page, folder):
    outcomes = pd.read_csv(folder / "trial" / "outcomes.csv")
    usual = outcomes[outcomes.arm == "usual"]
    page.goto("/?study=trial")
    expect(cell(page, 1, 2)).to_have_text(f"{usual.tir_pct.mean():.1f}")
    expect(cell(page, 2, 1)).to_have_text(HOSTILE)
    expect(page.locator("#verdict h2")).to_have_text("No clear difference")
    expect(page.locator("#ranges .ytick text", has_text=HOSTILE)).to_be_visible()
    for link in ("Adults", "Night", "mmol/L"):
        page.get_by_role("link", name=link, exact=True).click()
        expect(page.locator("a.on", has_text=link)).to_be_visible()
    night_mgdl = usual[usual.group == "adult"].night_mean_mgdl.mean()
    page.reload()
    expect(cell(page, 1, 8)).to_have_text(f"{night_mgdl / 18.016:.2f}")
    with page.expect_download() as saved:
        page.click("#download-summary")
    table = pd.read_csv(saved.value.path())
    assert (table.mean_mmoll[0], table.arm[1]) == (
        pytest.approx(night_mgdl / 18.016),
        f"'{HOSTILE}",
    )
    older = page.request.get("/download/summary.csv?study=trial&units=mmol/L").text()
    assert "mean_mgdl" in older
    page.wait_for_selector("#ranges .main-svg")
    for kind, start in (("svg", b"<svg"), ("png", b"\x89PNG")):
        with page.expect_download() as saved:
            page.click(f"button[name=ranges][value={kind}]")
        assert saved.value.path().read_bytes().startswith(start)


@pytest.mark.slow
def test_a_click_on_the_heat_map_lands_on_that_patient_arm_and_moment(page, folder):
    study = glycoloop.load(folder / "trial")
    own = study.traces.query("patient == 'child#001' and arm == @HOSTILE")
    replicate = (own.plasma_mgdl > 180).groupby(own.replicate).mean().idxmax()
    minute = own[own.replicate == replicate].set_index("minute").plasma_mgdl.idxmax()
    page.goto("/compare?study=trial&outcome=above_180_pct&arm=mpc&minute=5")
    click_on(page, "#heat-map-figure .hm image", 0.85, 0.5)
    expect(page.locator("h1").first).to_have_text("child#001")
    expect(page.locator("#pick-arm")).to_contain_text(HOSTILE)
    expect(page.locator("#pick-replicate")).to_contain_text(str(replicate))
    expect(page.locator("#day h1")).to_have_text(f"Day 1, {clock(minute)}")
    expect(page.locator("#day")).to_be_in_viewport()


@pytest.mark.slow
def test_a_moment_has_its_reasons_and_the_keyboard_keeps_its_place(page):
    page.goto("/patient?study=trial&minute=600")
    expect(page.locator("#moment")).to_contain_text("as a bolus")
    expect(page.locator("#decision")).to_contain_text("floor, ")
    expect(page.locator("#ecg")).to_contain_text("QTc")
    click_on(page, "#timeline-figure .xy2 .point", 0.5, 0.5)
    expect(page.locator("#day h1")).to_have_text("Day 1, 07:00")
    page.locator("#pick-patient button").press("Enter")
    page.get_by_role("option", name="adult#002").wait_for()
    for key in ("ArrowDown", "Enter"):
        # Dash moves the focus a frame after a menu opens, sooner than a hand can press a key.
        for _ in range(5):
            page.evaluate("new Promise(requestAnimationFrame)")
        page.keyboard.press(key)
    expect(page.locator("h1").first).to_have_text("adult#002")
    expect(page.locator("#pick-patient button")).to_be_focused()
    with page.expect_download() as saved:
        page.locator("button[name=runs]").press("Enter")
    assert pd.read_csv(saved.value.path()).Arm.tolist() == ["usual", f"'{HOSTILE}", "mpc"]


@pytest.mark.slow
def test_no_page_has_an_error_or_is_cut_off(page, folder):
    glycoloop.tune("starter", folder / "tuned", trials=3, patients=3)
    for route in ("compare", "patient", "predictors", "detectors", "tuning", "record", "scenario"):
        page.goto(f"/{route}?units=mmol/L")
        page.wait_for_selector(".drop" if route == "record" else "main .main-svg")
        page.wait_for_selector({"patient": "#settings", "scenario": "#form input"}.get(route, "h1"))
        for width in (390, 820, 1440):
            page.set_viewport_size({"width": width, "height": 800})
            page.wait_for_function(
                """[document.documentElement, ...document.querySelectorAll(".scroll:has(> table)")]
                .every((each) => each.scrollWidth <= each.clientWidth + 1)"""
            )
        assert page.locator(".card:has(table):not(:has(.save:text('CSV')))").count() == 0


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


@pytest.mark.slow
def test_edit_cancel_run_and_land_on_the_result(page, folder):
    page.goto("/scenario")
    expect(page.locator(".valid")).to_contain_text("44 runs")
    page.fill("#yaml", "name: ../Typed\nduration: 2\narms: {a: pid}")
    expect(page.locator("#gutter mark")).to_have_text("2")
    page.fill("#yaml", "name: ../Typed\nduration: 900 d\narms: {a: pid}")
    expect(page.locator("#form [name=duration]")).to_have_value("900 d")
    page.click("[name=run]")
    page.wait_for_selector("progress")
    page.click("#cancel")
    expect(page.locator("#progress")).to_have_text("Cancelled.")
    page.fill("#yaml", "name: ../Typed\nduration: 2 d\narms: {a: pid, b: scripted}")
    page.click("[name=run]")
    expect(page.locator("h1")).to_have_text("../Typed")
    assert sorted(path.name for path in folder.glob("typed*")) == ["typed-1"]


@pytest.mark.slow
def test_a_study_is_set_up_by_the_form_alone_and_judged(page, folder):
    page.goto("/scenario")
    page.wait_for_selector("#form input")
    if page.is_enabled("#start-again"):
        page.click("#start-again")
    page.get_by_text("Faults", exact=True).first.click()
    for name, value in (
        ("name", HOSTILE),
        ("duration", "1 d"),
        ("cohort.by", ["generate"]),
        ("cohort.generate", "12"),
        ("meals.2.remove", None),
        ("meals.0.carbs", "80 g"),
        ("faults.add", None),
        ("faults.0.at", "02:00"),
        ("faults.0.kind", ["cgm-gap"]),
        ("faults.0.duration", "1 h"),
        ("arms.1.controller", ["scripted"]),
        ("arms.1.name", "no boluses"),
    ):
        field = page.locator(f"#form [name='{name}']")
        if isinstance(value, str):
            field.fill(value)
            field.press("Tab")
        else:
            field.select_option(value) if value else field.click()
    expect(page.locator("#plan")).to_contain_text("80 g")
    expect(page.locator(".valid")).to_contain_text("48 runs of 1 d")
    assert "duration: 1 d              # every quantity" in page.input_value("#yaml")
    page.fill("#form [name=seed]", "77")  # and straight to Run, which has to wait for it
    page.click("[name=run]")
    expect(page.locator("#verdict h2")).to_contain_text("usual-care")
    expect(page.locator("#verdict h2")).not_to_contain_text("No clear")
    ran = glycoloop.load(folder / parse_qs(urlsplit(page.url).query)["study"][0]).scenario
    assert (ran["name"], ran["seed"], ran["faults"][0]["kind"]) == (HOSTILE, 77, "cgm-gap")
    assert [meal["carbs"] for meal in ran["meals"]] == ["80 g", "0.8 g/kg", "70 g"]
    assert list(ran["arms"]) == ["usual-care", "no boluses"]


def test_the_report_stands_alone(page, folder, command, tmp_path):
    assert command("report", folder / "trial", "--out", tmp_path / "r.html")[0] == 0
    page.goto((tmp_path / "r.html").as_uri())
    expect(page.locator(".js-plotly-plot")).to_have_count(7)
    expect(page.locator("h1")).to_have_text(HOSTILE)
    expect(page.locator("main")).to_contain_text(f"glycoloop {glycoloop.__version__}")
    expect(page.locator("pre")).to_contain_text("carbs: 45 g")
