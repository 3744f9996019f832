"""A scenario that is being written is not lost."""

from pathlib import Path

import pytest
from helpers import scenario
from playwright.sync_api import expect

import glycoloop

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.slow]
TEXT = """\
name: mine
duration: 1 d
cohort: ["adult#001"]
meals:
  - {at: "07:00", carbs: 41 g}
  - {at: "12:00", carbs: 42 g}
  - {at: "18:00", carbs: 43 g}
arms:
  a: {controller: mpc, floor: 93 mg/dL}
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("drafts")
    glycoloop.run(scenario(name="past", meals=[{"at": "08:00", "carbs": "37 g"}]), root / "past")
    return root


@pytest.fixture
def editor(page, folder):
    (folder / ".drafts.json").unlink(missing_ok=True)
    page.goto("/scenario")
    expect(page.locator(".valid")).to_be_visible()
    page.fill("#yaml", TEXT)
    expect(field(page, "name")).to_have_value("mine")
    return page


def field(page, name):
    return page.locator(f"#form [name='{name}']")


def start_from(page, name):
    page.click("#pick-from button")
    page.get_by_role("option", name=name).first.click()


def test_a_draft_survives_reload_units_back_another_start_and_another_tab(editor):
    page = editor
    field(page, "duration").fill("3 d")  # and the field is never left
    page.reload()
    typed = TEXT.replace("1 d", "3 d")
    expect(page.locator("#yaml")).to_have_value(typed)
    page.get_by_role("link", name="mmol/L").click()
    expect(page.locator("a.on", has_text="mmol/L")).to_be_visible()
    field(page, "name").fill("yours")
    page.get_by_role("link", name="Compare", exact=True).click()
    expect(page.locator("h1")).to_have_text("past")
    page.go_back()
    typed = typed.replace("mine", "yours")
    expect(page.locator("#yaml")).to_have_value(typed)
    start_from(page, "demo")
    expect(field(page, "name")).to_have_value("demo")
    start_from(page, "starter (draft)")
    expect(page.locator("#yaml")).to_have_value(typed)
    other = page.context.browser.new_page()
    other.goto(page.url.partition("?")[0])
    expect(other.locator("#yaml")).to_have_value(typed)
    other.fill("#yaml", TEXT)
    expect(field(other, "name")).to_have_value("mine")
    other.close()
    page.reload()
    expect(page.locator("#yaml")).to_have_value(typed)


def test_a_double_click_removes_one_meal_and_undo_brings_it_back(editor):
    page = editor
    field(page, "meals.0.remove").dblclick(delay=150)
    expect(field(page, "meals.0.carbs")).to_have_value("42 g")
    assert page.evaluate("settledText()").count("carbs") == 2
    page.reload()
    page.click("#undo")
    expect(page.locator("#yaml")).to_have_value(TEXT)
    page.click("#start-again")
    expect(field(page, "name")).to_have_value("starter")
    page.keyboard.press("Control+z")
    expect(page.locator("#yaml")).to_have_value(TEXT)


def test_a_controllers_options_come_back_with_it(editor):
    field(editor, "arms.0.controller").select_option("pid")
    expect(field(editor, "arms.0.floor")).to_have_count(0)
    field(editor, "arms.0.controller").select_option("mpc")
    expect(field(editor, "arms.0.floor")).to_have_value("93 mg/dL")


def test_save_has_the_entry_that_was_not_left_and_a_file_opens_twice(editor):
    page = editor
    field(page, "duration").fill("5 d")
    with page.expect_download() as saved:
        page.locator("button[value=yaml]").dispatch_event("click")
    assert Path(saved.value.path()).read_text() == TEXT.replace("1 d", "5 d")
    file = {"name": "a.yaml", "mimeType": "text/yaml", "buffer": TEXT.encode()}
    for _ in range(2):
        page.set_input_files("#upload input", file)
        expect(field(page, "duration")).to_have_value("1 d")
        field(page, "duration").fill("9 d")
        field(page, "duration").press("Tab")
        expect(page.locator(".valid")).to_contain_text("9 d")


def test_a_mistake_is_marked_at_its_field_as_it_was_typed(editor):
    page, carbs = editor, field(editor, "meals.1.carbs")
    carbs.fill("45,5 g")
    carbs.press("Tab")
    expect(carbs).to_have_attribute("aria-invalid", "true")
    expect(carbs).to_have_value("45,5 g")
    expect(page.locator("#mistake")).to_contain_text("Meals, row 2, Carbs: ")
    assert "45,5 g" in page.locator("#form [data-problem]").get_attribute("data-problem")
    page.click("#undo")
    expect(page.locator("#form [aria-invalid]")).to_have_count(0)
    page.fill("#yaml", TEXT.replace("93 mg/dL", "high"))
    page.click("#show-mistake")
    expect(page.locator("#mistake")).to_contain_text("Arms, a, Floor: ")
    page.click("#show-mistake")
    expect(field(page, "arms.0.floor")).to_be_focused()


def test_a_mistake_in_an_option_is_marked_too(page):
    page.goto("/scenario?do=tune&from=demo")
    field(page, "tune--arm").fill("nobody")
    field(page, "tune--arm").press("Tab")
    expect(field(page, "tune--arm")).to_have_attribute("aria-invalid", "true")
    expect(page.locator("#mistake")).to_contain_text("Arm: unknown arm 'nobody'")


def test_a_past_study_is_edited_as_a_copy(page):
    page.goto("/compare?study=past")
    page.get_by_role("link", name="Edit a copy").click()
    expect(field(page, "meals.0.carbs")).to_have_value("37 g")
    expect(page.locator(".valid")).to_contain_text("1 run")
