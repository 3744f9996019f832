"""From a scenario's text to its form, and from an entry in that form to the new text."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, Template

from base.errors import InputError
from dashboard.form.fields import Field, fields_of
from scenarios.document import parse_yaml
from scenarios.editing import rewrite

# Only the order is kept here: a key that the schema gains is shown in the last section.
_SECTIONS = {
    "Study": ("name", "duration", "start", "replicates", "seed", "description"),
    "Cohort": ("cohort", "people", "overrides"),
    "Physiology": (
        "model",
        "insulin",
        "substeps",
        "initial_glucose",
        "variability",
        "illness",
        "ecg",
    ),
    "Meals": ("meals",),
    "Habits": (
        "announced",
        "counting_error",
        "lapses",
        "corrections",
        "rescue",
        "exercise",
        "behaviours",
    ),
    "Devices and therapy": ("sensor", "pump", "therapy", "profile", "therapy_error"),
    "Faults": ("faults", "mistakes", "clock_error"),
    "Arms": ("arms", "sweep"),
}
_OPEN = ("Study", "Cohort", "Meals", "Arms")


@cache
def _template() -> Template:
    source = Path(__file__).with_name("form.html").read_text(encoding="utf-8")
    return Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(source)


def _data(text: str) -> dict[str, Any]:
    data = parse_yaml(text, "line").data
    if not isinstance(data, dict):
        raise InputError("expected keys such as `duration` and `arms`")
    return data


def draw(text: str, offered: dict[str, list[str]]) -> str:
    """`offered` holds the folders that some fields of the cohort can name."""
    data = _data(text)
    fields = {each.name: each for each in fields_of(data)}
    for each in fields["cohort"].walk():
        if each.name in offered:
            each.options = offered[each.name]
    sections: dict[str, list[Field]] = {
        title: [fields.pop(key) for key in keys] for title, keys in _SECTIONS.items()
    }
    sections["Scoring and the rest"] = list(fields.values())
    return _template().render(sections=sections, opened=_OPEN, given=data)


def entered(text: str, name: str, value: str) -> str:
    """The text once `value` is entered in the field of that name, or its button is pressed."""
    for each in (part for top in fields_of(_data(text)) for part in top.walk()):
        if each.name == name and each.enter:
            return rewrite(text, each.enter(value))
    raise InputError(f"the form has no field '{name}' any more")
