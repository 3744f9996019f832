"""Each link and tab leads to the result that it names, and to no other."""

import json
import re
import shutil
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest
from helpers import THREE_MEALS, click_on, scenario
from playwright.sync_api import expect

import glycoloop

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.slow]
HARSH = {"controller": "basal-bolus", "profile": {"basal": "170%"}}
GIVEN = {
    "cohort": ["adult#001", "child#001", "child#002"],
    "meals": [each | {"carbs_sd": "30%"} for each in THREE_MEALS],
    "arms": {"usual": "basal-bolus", "harsh": HARSH, "mpc": "mpc"},
    "run_in": {"duration": "1 d"},
    "replicates": 4,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("places")
    glycoloop.run(scenario(name="older", **GIVEN), root / "older")
    glycoloop.forecast("starter", "hold-last", root / "forecasts")
    glycoloop.run(scenario(name="newer"), root / "newer")
    return root


def tab(page, name):
    page.locator("nav").get_by_role("link", name=name, exact=True).click()
    expect(page.locator("nav a.on")).to_have_text(name)


def asked(page):
    return dict(parse_qsl(urlsplit(page.url).query))


def test_a_tab_leads_back_to_the_same_study_and_view(page):
    page.goto("/")
    page.get_by_role("link", name="older", exact=True).click()
    page.get_by_role("link", name="Night", exact=True).click()
    expect(page.locator("a.on", has_text="Night")).to_be_visible()
    tab(page, "Predictors")
    assert asked(page)["study"] == "forecasts"
    tab(page, "Compare")
    expect(page.locator("h1")).to_have_text("older")
    assert (asked(page)["study"], asked(page)["window"]) == ("older", "night")
    page.click("#pick-study button")
    page.get_by_role("option", name="newer").click()
    expect(page.locator("h1")).to_have_text("newer")
    page.go_back()
    expect(page.locator("h1")).to_have_text("older")


def test_an_address_comes_to_name_its_result_and_never_shows_another(page, folder):
    glycoloop.run(scenario(name="first"), folder / "passing")
    page.goto("/compare")
    page.wait_for_url(re.compile("study=passing"))
    link = page.url
    page.goto("/?rename=passing")
    page.fill("#new-title", "renamed")
    page.press("#new-title", "Enter")
    expect(page.locator("#results")).to_contain_text("renamed")
    page.goto(link)
    expect(page.locator("h1")).to_have_text("renamed")
    glycoloop.run(scenario(name="second"), folder / "passing", overwrite=True)
    page.reload()
    expect(page.locator(".message")).to_contain_text("the result of this link is gone")
    shutil.rmtree(folder / "passing")
    page.reload()
    expect(page.locator(".message")).to_contain_text("no results named 'passing'")
    tab(page, "Predictors")
    expect(page.locator("#scores")).to_be_visible()


def test_a_question_left_open_deletes_no_other_result(page, folder):
    glycoloop.run(scenario(name="meant"), folder / "reused")
    page.goto("/?delete=reused")
    page.wait_for_url(re.compile("stamp="))
    glycoloop.run(scenario(name="another"), folder / "reused", overwrite=True)
    page.get_by_text("Delete for good").click()
    expect(page.locator("#refusal")).to_contain_text("no longer that result")
    assert glycoloop.load(folder / "reused").name == "another"
    shutil.rmtree(folder / "reused")


def test_a_name_that_does_not_exist_gets_a_notice(page):
    page.goto("/patient?study=older&patient=child%23099")
    expect(page.locator(".message")).to_contain_text("unknown patient 'child#099'")
    page.get_by_text("Choose among").click()
    expect(page.locator("h1").first).to_have_text("adult#001")
    page.goto("/compare?study=older&reference=nobody")
    expect(page.locator(".notice")).to_have_text(
        "There is no reference 'nobody' here, so this shows 'usual'."
    )


def test_a_point_and_a_name_open_their_own_run_at_its_moment(page, folder):
    study = glycoloop.load(folder / "older")
    runs = study.outcomes.set_index(["arm", "patient", "replicate"]).sort_index()

    def lowest_minute(arm, patient, replicate):
        own = study.trace(patient, replicate).query("arm == @arm")
        return own.set_index("minute").plasma_mgdl.idxmin()

    def opened():
        page.wait_for_url(re.compile("minute="))
        shown = asked(page)
        return shown["arm"], shown["patient"], int(shown["replicate"]), int(shown["minute"])

    page.goto("/compare?study=older")
    link = page.locator("#arms tr", has_text="harsh").locator("small a").first
    patient = link.inner_text()
    link.click()
    more_lows = runs.below_70_pct["harsh", patient] - runs.below_70_pct["usual", patient]
    worst = "harsh", patient, more_lows.idxmax()
    assert opened() == (*worst, lowest_minute(*worst))
    page.go_back()
    page.wait_for_selector("#cvga-figure .point")
    points = page.evaluate("document.querySelector('#cvga-figure .js-plotly-plot').data[1]")
    place = max(
        (k for k, each in enumerate(points["customdata"]) if each[3]), key=points["y"].__getitem__
    )
    click_on(page, f"#cvga-figure .trace:nth-child(2) .point >> nth={place}", 0.5, 0.5)
    patient, arm, _, replicate = points["customdata"][place]
    assert opened() == (arm, patient, replicate, lowest_minute(arm, patient, replicate))


def test_the_reasons_come_back_with_back(page):
    page.goto("/patient?study=older&minute=600")
    expect(page.locator("#moment")).to_contain_text("The pump gave")
    for meal, time in enumerate(("07:00", "12:00")):
        click_on(page, f"#timeline-figure .xy2 .trace:last-child .point >> nth={meal}", 0.5, 0.5)
        expect(page.locator("#day h1")).to_contain_text(time)
    page.go_back()
    page.go_back()
    expect(page.locator("#day h1")).to_have_text("Day 1, 10:00")
    expect(page.locator("#moment")).to_contain_text("The pump gave")


VIEW = {"reference": "mpc", "primary": "mean_mgdl", "group": "children", "window": "night"}
VIEW |= {"signal": "cgm", "units": "mmol/L"}
NAMED = VIEW | {"primary": "mean_mmoll"}


def saved(page, selector):
    with page.expect_download() as download:
        page.click(selector)
    return Path(download.value.path())


def test_what_is_saved_is_the_view_and_names_it(page, folder, command, tmp_path):
    page.goto("/compare?study=older&" + "&".join(map("=".join, VIEW.items())))
    expect(page.locator(".heading")).to_contain_text("2 virtual patients")
    runs = glycoloop.load(folder / "older").select(signal="cgm", window="night", group="child")
    means = runs.groupby("arm")[["mean_mgdl", "insulin_u_day"]].mean()
    gain_mmoll = (means.mean_mgdl["harsh"] - means.mean_mgdl["mpc"]) / 18.016

    summary = pd.read_csv(saved(page, "#download-summary")).set_index("arm")
    assert summary.mean_mmoll["mpc"] == pytest.approx(means.mean_mgdl["mpc"] / 18.016)
    assert summary.insulin_u_night["mpc"] == pytest.approx(means.insulin_u_day["mpc"])
    assert summary.loc["mpc", ["study", *VIEW]].tolist() == ["older", *NAMED.values()]
    long = pd.read_csv(saved(page, "#download-comparison")).set_index(["arm", "outcome"])
    assert long.estimate["harsh", "mean_mmoll"] == pytest.approx(gain_mmoll)
    verdict = pd.read_csv(saved(page, "button[name=verdict]")).set_index("Arm")
    assert verdict["Mean (mmol/L), minus mpc"]["harsh"] == pytest.approx(gain_mmoll, abs=0.005)
    assert verdict["Mean (mmol/L), minus mpc, low"].dtype == float
    assert verdict.loc["mpc", list(VIEW)].tolist() == list(NAMED.values())

    flags = [part for key, value in VIEW.items() for part in (f"--{key}", value)]
    command("report", folder / "older", "--out", tmp_path / "flags.html", *flags)
    shutil.copy(saved(page, "#report"), tmp_path / "button.html")
    said = []
    for address in (page.url, *((tmp_path / f"{k}.html").as_uri() for k in ("flags", "button"))):
        page.goto(address)
        page.wait_for_selector("text=Share of time")
        said.append(page.inner_text("#arms"))
        figure = saved(page, "button[name=ranges][value=svg]").read_text()
        assert all(f"{k}: {v}." in figure for k, v in (NAMED | {"study": "older"}).items())
        assert json.loads(page.get_attribute("[data-view]", "data-view")).items() >= NAMED.items()
    assert said[0] == said[1] == said[2]
