"""The schema in two other forms: JSON Schema for editors, and the Markdown reference.

Run as a module, it prints the reference; a test holds `docs/reference.md` to that text.
"""

import inspect
import json
from collections.abc import Iterator
from functools import cache
from typing import Any, get_args, get_origin

from pydantic.json_schema import GenerateJsonSchema

from base.settings.model import Settings, written_value
from base.settings.plugins import KINDS, installed, options_model
from scenarios.arms import ArmKeys
from scenarios.catalogue import builtin_scenarios
from scenarios.schema import Scenario
from scenarios.sweeps import WORLD_KEYS
from sim.devices.own_sensor import OwnSensor


class _WithoutDefaults(GenerateJsonSchema):
    """Defaults are held as bare numbers, which a scenario may not write."""

    def default_schema(self, schema: Any) -> Any:
        return self.generate_inner(schema["schema"])


def json_schema() -> dict[str, Any]:
    schema = Scenario.model_json_schema(schema_generator=_WithoutDefaults)
    definitions = schema["$defs"]
    arm_keys = ArmKeys.model_json_schema(schema_generator=_WithoutDefaults)
    definitions |= arm_keys["$defs"]
    forms: list[dict[str, Any]] = []
    for name, point in installed("controller").items():
        options = options_model(point.load()).model_json_schema(schema_generator=_WithoutDefaults)
        definitions |= options.pop("$defs", {})
        options["properties"] |= arm_keys["properties"] | {"controller": {"const": name}}
        options["properties"] = {key: {} for key in sorted(WORLD_KEYS)} | options["properties"]
        chosen = {"properties": {"controller": {"const": name}}, "required": ["controller"]}
        forms.append({"if": chosen | {"type": "object"}, "then": options})
    names = {"anyOf": [{"enum": list(installed("controller"))}, {"pattern": r"\.py:"}]}
    arm = {"properties": {"controller": names}, "type": ["object", "string"], "allOf": forms}
    schema["properties"]["arms"]["additionalProperties"] = arm
    bodies = [{"enum": list(installed("model"))}, {"pattern": r"\.py:"}]
    schema["properties"]["model"]["anyOf"] = [
        {"type": "string", "anyOf": bodies},
        {"type": "object"},
    ]
    schema["properties"]["like"]["anyOf"] = [{"enum": list(builtin_scenarios())}, {"type": "null"}]
    return {"$schema": GenerateJsonSchema.schema_dialect, **schema}


def markdown() -> str:
    lines = [
        "# Scenario reference",
        "",
        "Generated from the schema by `make reference`. [Scenarios](scenarios.md) has examples.",
    ]
    seen: set[type] = set()
    lines += _section("Scenario", Scenario, seen)
    lines += _section("Arm", ArmKeys, seen)
    for kind in KINDS:
        for name, point in installed(kind).items():
            if point.dist and point.dist.name == "glycoloop" and kind != "format":
                lines += _section(f"{kind.capitalize()} `{name}`", point.load(), seen)
    for title, model in (("Patient", "uva-padova-2008"), ("Cambridge patient", "cambridge")):
        lines += ["", f"## {title} parameters", ""]
        lines += ["| name | unit | range | meaning | source |", "|---|---|---|---|---|"]
        lines += [
            f"| `{name}` | {p.unit} | {p.low:g} to {p.high:g} | {p.meaning} | {p.source} |"
            for name, p in installed("model")[model].load().parameters.items()
        ]
    return "\n".join(lines) + "\n"


def _section(title: str, model: type[Settings], seen: set[type]) -> Iterator[str]:
    yield from ["", f"## {title}", "", inspect.cleandoc(model.__doc__ or "")]
    if model.model_fields:
        yield from ["", "| key | default | meaning |", "|---|---|---|"]
    nested: list[type[Settings]] = []
    for name, field in model.model_fields.items():
        parts = list(dict.fromkeys(settings_in(field.annotation)))
        nested += parts
        links = ", ".join(f"[{part.__name__}](#{part.__name__.lower()})" for part in parts)
        meaning = " ".join((field.description or "").split()) + (f" See {links}." if links else "")
        default = default_of(model, name)
        default = "required" if field.is_required() else default and f"`{default}`"
        yield f"| `{field.alias}` | {default} | {meaning.strip()} |"
    for part in nested:
        if part not in seen:
            seen.add(part)
            yield from _section(part.__name__, part, seen)


@cache
def default_of(model: type[Settings], name: str) -> str:
    """As a scenario would write it; empty where that takes more than a word or a list of them."""
    value = written_value(model.model_construct(), name)
    if isinstance(value, dict):
        value = value.get("model")
    if value is None or (isinstance(value, list) and not (value and isinstance(value[0], str))):
        return ""
    return value if isinstance(value, str) else json.dumps(value)


def settings_in(annotation: Any) -> Iterator[type[Settings]]:
    if (
        not get_origin(annotation)
        and isinstance(annotation, type)
        and issubclass(annotation, Settings)
        and annotation is not OwnSensor
    ):
        yield annotation
    for argument in get_args(annotation):
        yield from settings_in(argument)


if __name__ == "__main__":
    print(markdown(), end="")
