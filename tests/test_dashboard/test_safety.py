"""The hazards and the worst case, in the dashboard and in their reports."""

import pytest
from helpers import HOSTILE

import glycoloop

WORLD = {"name": HOSTILE, "duration": "6 h", "cohort": ["adult#001", "child#002"], "ecg": "none"}
WORLD |= {"meals": [{"at": "01:00", "carbs": "40 g"}], "arms": {HOSTILE: "pid"}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("safety")
    glycoloop.hazards(WORLD, root / "dossier", only=["meal-not-entered", "sensor-spike"])
    vary = {"meals.0.carbs": "20..90"}
    glycoloop.worst_case(WORLD, root / "search", vary=vary, runs=6, highest=True)
    return root


@pytest.mark.parametrize("is_served", [True, False], ids=["dashboard", "report"])
def test_a_cell_opens_its_worst_run(page, folder, is_served):
    page.goto("/?study=dossier" if is_served else (folder / "dossier/report.html").as_uri())
    assert "250 mg/dL high" in page.locator("#hazards tbody tr").first.inner_text()
    assert page.locator("#worse tbody tr").count() == page.locator("#hazards .worse").count() == 1
    assert not page.locator("main .js-plotly-plot").count()
    page.click("#hazards .worse")
    shown = page.locator(".overlay:visible")
    shown.get_by_text("the pump alone, with it").wait_for()
    cell = glycoloop.load(folder / "dossier").tests.query("worse_than_pump").iloc[0]
    assert f"that of {cell.worst_patient}" in shown.inner_text()
    assert HOSTILE in shown.locator("h2").inner_text()
    shown.get_by_text("Close").click()
    shown.wait_for(state="hidden")


def test_the_worst_case_has_a_page(page, folder):
    page.goto("/?study=search&units=mmol/L")
    page.wait_for_selector("main .js-plotly-plot")
    case = glycoloop.load(folder / "search").scores.iloc[0]
    expected = f"{case.patient} reaches {case.plasma_mgdl / 18.016:.1f} mmol/L"
    assert expected in page.locator("h2").first.inner_text()
