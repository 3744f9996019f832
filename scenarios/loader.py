"""From a path, a built-in name or a mapping to a checked scenario, or to one clear error."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from scenarios.catalogue import builtin_scenarios
from scenarios.document import Document, KeyPath, parse_yaml
from scenarios.schema import Scenario
from sim.errors import InputError, SettingError, unknown
from sim.sources import Sources
from sim.textfile import decode, read_bytes

Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario

MOST_BYTES = 2 * 2**20
_EXPECTED = {
    "model_type": "expected keys and values, such as {key: value}",
    "dict_type": "expected keys and values, such as {key: value}",
    "tuple_type": "expected a list",
    "too_short": "expected at least one entry",
    "int_parsing": "expected a whole number",
    "int_from_float": "expected a whole number",
}


def load_scenario(source: Source) -> Scenario:
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        return validate(Document("scenario", dict(source)), Sources(Path()))
    path = Path(source)
    if not path.is_file() and str(source) in builtin_scenarios():
        path = builtin_scenarios()[str(source)]
    elif not path.exists():
        nearby = [str(file) for file in sorted(path.parent.glob("*.y*ml"))]
        choices = [*builtin_scenarios(), *nearby]
        raise InputError(f"there is no file {path}: {unknown('scenario', source, choices)}")
    document = parse_yaml(decode(read_bytes(path, MOST_BYTES), str(path)), str(path))
    if isinstance(document.data, dict):
        document.data.setdefault("name", path.stem)
    return validate(document, Sources(path.parent))


def validate(document: Document, sources: Sources) -> Scenario:
    try:
        return Scenario.model_validate(document.data, context=sources)
    except ValidationError as failure:
        errors = [document.error(*_explain(detail)) for detail in _causes(failure)]
        raise min(errors, key=lambda error: error.line or 0) from None


def _causes(failure: ValidationError) -> list[ErrorDetails]:
    """A list whose entries are wrong is also reported as too short, which would mislead."""
    details = failure.errors()
    return [detail for detail in details if detail["type"] != "too_short"] or details


def _explain(detail: ErrorDetails) -> tuple[KeyPath, str]:
    path = tuple(part for part in detail["loc"] if part != "[key]")
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, Exception):
        return path + (cause.path if isinstance(cause, SettingError) else ()), str(cause)
    if detail["type"] == "missing":
        return path, "this key is required"
    if detail["type"] == "literal_error":
        choices = detail["ctx"]["expected"].split("'")[1::2]
        return path, unknown("value", detail["input"], choices)
    expected = _EXPECTED.get(detail["type"], detail["msg"].replace("Input should be", "expected"))
    found = "nothing" if detail["input"] is None else repr(detail["input"])[:80]
    return path, f"{expected}, got {found}"
