"""The settings that a methods paragraph has no words of its own for."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from base.settings.brief import dotted
from studies.results.study import Study

_WORDED = (
    "name", "description", "duration", "start", "replicates", "seed", "sensor", "pump", "therapy",
    "insulin", "initial_glucose", "announced", "behaviours", "overrides", "outcomes", "arms",
    "traces", "files",
)  # fmt: skip
_OF_A_MEAL = {"at", "carbs", "day", "announced", "kind", "chance"}
MOST_MEALS, _MOST_ENTRIES = 6, 20


def further_settings(study: Study) -> Iterator[str]:
    """Every other key that was set and had an effect, so that a new one needs no sentence."""
    idle, found = study.manifest.get("without_effect", ()), {}
    for key, value in study.manifest.get("stated", {}).items():
        is_told = key in _WORDED or (key in ("model", "cohort") and not isinstance(value, dict))
        if key == "meals" and len(value) <= MOST_MEALS:
            is_told = all(meal.keys() <= _OF_A_MEAL for meal in value)
        if key == "cohort" and not is_told:  # a paper has no use for this machine's folders
            value = {k: PurePath(v).name if k in ("file", "twins") else v for k, v in value.items()}
            value = {k: v for k, v in value.items() if v != ""}
        if not (is_told or key in idle) and (own := _in_use(value, idle, key)) != {}:
            found[key] = own
    if text := written(found):
        yield f"In the scenario's own terms, the other settings were {text}."


def _in_use(value: Any, idle: list[str], key: str) -> Any:
    if not (isinstance(value, dict) and value):
        return True if value == {} else value
    return {name: each for name, each in value.items() if dotted((key, name)) not in idle}


def written(settings: dict[str, Any]) -> str:
    def value(each: Any) -> str:
        if isinstance(each, dict):
            return f"({written(each)})" if each else "the defaults"
        if isinstance(each, list):
            more = [f"{len(each) - _MOST_ENTRIES} more"] if len(each) > _MOST_ENTRIES else []
            return " and ".join([*map(value, each[:_MOST_ENTRIES]), *more]) or "none"
        return str(each).lower() if isinstance(each, bool | None) else str(each)

    return ", ".join(f"{key}: {value(each)}" for key, each in settings.items())
