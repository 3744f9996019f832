"""Pydantic's errors in plain words."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from base.errors import InputError, SettingError, unknown

KeyPath = tuple[str | int, ...]
_Model = TypeVar("_Model", bound=BaseModel)

_EXPECTED = {
    "model_type": "expected keys and values, such as {key: value}",
    "dict_type": "expected keys and values, such as {key: value}",
    "tuple_type": "expected a list",
    "too_short": "expected at least one entry",
    "int_parsing": "expected a whole number",
    "int_from_float": "expected a whole number",
}


def explain(failure: ValidationError) -> list[tuple[KeyPath, str]]:
    """Each fault, with the keys that lead to it."""
    details = failure.errors()
    # A list whose entries are wrong is also reported as too short, which would mislead.
    causes = [detail for detail in details if detail["type"] != "too_short"] or details
    return [_explain(detail) for detail in causes]


def checked(model: type[_Model], options: Mapping[str, Any]) -> _Model:
    """Validate keyword arguments or flags, which have no line to point at."""
    try:
        return model.model_validate(options)
    except ValidationError as failure:
        path, problem = explain(failure)[0]
        raise InputError(f"{'.'.join(map(str, path))}: {problem}") from None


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
