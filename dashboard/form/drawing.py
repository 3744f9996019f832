"""From a scenario's text to its form, and from an entry in that form to the new text."""

import json
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, Template

from base.errors import InputError
from base.settings.validation import KeyPath
from dashboard.form.fields import Field, fields_of
from dashboard.work.kinds import WORKS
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


def draw(text: str, offered: dict[str, list[str]], work: str, options: dict[str, str]) -> str:
    """`offered` holds the folders that some fields of the cohort can name."""
    data = _data(text)
    fields = {each.name: each for each in fields_of(data)}
    arms = [each.label for each in fields["arms"].parts]
    for each in fields["cohort"].walk():
        if each.name in offered:
            each.options = offered[each.name]
    sections: dict[str, list[Field]] = {
        title: [fields.pop(key) for key in keys] for title, keys in _SECTIONS.items()
    }
    sections["Scoring and the rest"] = list(fields.values())
    own = {f"{WORKS[work].title}: options": _controls(work, options, arms)}
    if len(WORKS[work].controls) > 1:
        return _template().render(sections=own | sections, opened=[*own, *_OPEN], given=data)
    return _template().render(sections=sections | own, opened=_OPEN, given=data)


def _controls(work: str, options: dict[str, str], arms: list[str]) -> list[Field]:
    """Those of the work's flags, which the browser keeps beside the text."""
    return [
        Field(
            "choice" if each.is_a_choice else "text",
            name := f"{work}--{each.flag}",
            each.label,
            each.meaning,
            options.get(name, each.default if each.is_a_choice else ""),
            each.default,
            list(each.offers(arms)),
        )
        for each in WORKS[work].controls
    ]


def place_of(text: str, path: KeyPath) -> tuple[str, str]:
    """The field nearest to a key: its name, and the way to it in words."""
    name, words = "", list[str]()
    with suppress(InputError):
        known = {part.name: part for top in fields_of(_data(text)) for part in top.walk()}
        for key in path:
            above = known.get(name)
            named = {k.label: k for k in above.parts} if above and above.kind == "entries" else {}
            if not (field := named.get(str(key)) or known.get(f"{name}.{key}".lstrip("."))):
                break
            name = field.name
            words.append(
                f"row {key + 1}" if isinstance(key, int) else str(key) if named else field.label
            )
    return name, ", ".join(words)


def with_its_line(message: str) -> str:
    return re.sub(r"^line(?::(\d+))?: ", lambda at: f"Line {at[1]}, " if at[1] else "", message)


def entered(text: str, name: str, value: str, held: str | None = None) -> str:
    """The text once `value` is entered in the field of that name, or its button is pressed.

    `held` is what the field's place held when it last had this value."""
    for each in (part for top in fields_of(_data(text)) for part in top.walk()):
        if each.name == name and each.enter:
            again = each.choose_again if held else None
            return rewrite(
                text, again(value, json.loads(held)) if again and held else each.enter(value)
            )
    raise InputError(f"the form has no field '{name}' any more")
