"""A checked scenario as YAML that a person can read, edit and run."""

import io
from typing import Any

from ruamel.yaml import YAML

from base.settings.brief import brief
from base.settings.plugins import with_classes_named
from scenarios.schema import Scenario

_FIRST = ("name", "description", "duration", "start", "cohort", "replicates", "seed")


def stated(scenario: Scenario) -> dict[str, Any]:
    """What differs from the defaults, with the sweep as it was given."""
    own = brief(scenario, [name for name in Scenario.model_fields if name != "arms"])
    own = {"name": scenario.name} | {key: own[key] for key in (*_FIRST, *own) if key in own}
    if isinstance(own.get("cohort"), dict):  # an edited copy is to be matched anew
        own["cohort"].pop("matched", None)
    own["arms"] = {name: arm.brief() for name, arm in scenario.stated_arms.items()}
    sweep = with_classes_named(scenario.sweep, scenario.sources)
    return own | ({"sweep": _plain(sweep)} if sweep else {})


def as_yaml(data: dict[str, Any]) -> str:
    text, writer = io.StringIO(), YAML(typ="safe", pure=True)
    writer.width, writer.sort_base_mapping_type_on_output = 100, False  # type: ignore[assignment]
    writer.indent(sequence=4, offset=2)
    writer.representer.ignore_aliases = lambda *_: True
    writer.dump(data, text)
    return text.getvalue()


def _plain(value: Any) -> Any:
    """A sweep from Python may hold NumPy's numbers."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    value = value.item() if hasattr(value, "item") else value
    return value if isinstance(value, str | int | float | None) else str(value)
