"""The form and the YAML that it edits."""

import re

import pytest

from dashboard.editing import answer_form
from dashboard.form import drawing
from dashboard.notes import Draft
from dashboard.work.typed import read_typed
from scenarios.catalogue import builtin_scenarios
from scenarios.reference import json_schema

TEXT = """\
# top
duration: 1 d   # short
sensor: dexcom-g6
rescue:
meals:  # daily
  - {at: "07:00", carbs: 45 g}  # breakfast
  - at: 12:00
    carbs: 60 g

# the therapies
arms:
  a: pid
  b:
    controller: mpc
    floor: 90 mg/dL  # careful
"""


@pytest.mark.parametrize(
    ("name", "value", "old", "new"),
    [
        ("duration", "2 d", "1 d   #", "2 d   #"),
        ("name", "no: 1 # x", "# careful\n", '# careful\nname: "no: 1 # x"\n'),
        ("cohort", "adult#001, children", "ful\n", 'ful\ncohort: ["adult#001", children]\n'),
        ("sensor.period", "3 min", "dexcom-g6", "{model: dexcom-g6, period: 3 min}"),
        ("rescue", "on", "rescue:", "rescue: true"),
        ("meals.1.carbs", "1 g/kg", "60 g", "1 g/kg"),
        ("meals.0.day", "1, 2", "45 g}", "45 g, day: [1, 2]}"),
        ("meals.0.remove", "", '  - {at: "07:00", carbs: 45 g}  # breakfast', "# breakfast"),
        ("meals.add", "", "60 g\n", '60 g\n  - {at: "12:00", carbs: 60 g}\n'),
        ("arms.0.name", "usual care", "a: pid", "usual care: pid"),
        ("arms.0.target", "7 mmol/L", "a: pid", "a: {controller: pid, target: 7 mmol/L}"),
        ("arms.1.controller", "pid", "mpc\n    floor: 90 mg/dL  # careful", "pid\n# careful"),
    ],
)
def test_an_entry_changes_its_own_place_and_no_comment(name, value, old, new):
    assert drawing.entered(TEXT, name, value) == TEXT.replace(old, new)


def test_an_alias_follows_its_anchor_until_it_is_changed_itself():
    text = builtin_scenarios()["real-life"].read_text()
    first = read_typed(text := drawing.entered(text, "meals.0.carbs", "11 g")).resolved()
    then = read_typed(drawing.entered(text, "run_in.meals.0.carbs", "22 g")).resolved()
    assert [first["meals"][0]["carbs"], first["run_in"]["meals"][0]["carbs"]] == ["11 g", "11 g"]
    assert [then["meals"][0]["carbs"], then["run_in"]["meals"][0]["carbs"]] == ["11 g", "22 g"]


def test_every_key_of_the_schema_has_a_field():
    schema, names = (
        json_schema(),
        re.findall(r' name="([^"]+)"', drawing.draw(TEXT, {}, "study", {})),
    )
    offered = schema["properties"].keys() - {"files", "like"}  # the form spells `like` out
    assert {name.partition(".")[0] for name in names} == offered | {"study--workers"}
    assert {f"meals.0.{key}" for key in schema["$defs"]["Meal"]["properties"]} <= set(names)


@pytest.mark.parametrize(
    ("text", "entry", "problem"),
    [
        (TEXT, {"name": "arms.0.name", "value": "b"}, "the name 'b' is taken"),
        ("arms: [", None, "not valid YAML"),
        ("- a", None, "expected keys"),
    ],
)
def test_what_the_form_cannot_do_is_said_and_changes_nothing(text, entry, problem):
    answer = answer_form(Draft(text=text), entry, {})
    assert (answer["text"], problem in answer["problem"]) == (text, True)
