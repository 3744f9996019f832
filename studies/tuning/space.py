"""The options that a search may move, each laid out from 0 to 1."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pydantic import ValidationError

from base.errors import InputError, unknown
from base.settings.model import Settings, written_value
from base.settings.plugins import Plugin
from base.settings.units import format_number, split_quantity
from base.settings.validation import explain
from scenarios.arms import Arm

Ranges = Mapping[str, Sequence[Any] | None]
"""By option: its lowest and highest value, written as in a scenario; None for the usual range."""

_FACTOR, _GLUCOSE_FACTOR = 3.0, 1.35  # how far an option may move either way, unless told
_NOTCH = 1.12


@dataclass(frozen=True)
class Axis:
    name: str
    unit: str
    low: float
    high: float
    whole: bool

    def written(self, number: float) -> Any:
        number = round(number) if self.whole else float(f"{number:.3g}")
        number = min(max(number, self.low), self.high)
        return _with_unit(round(number) if self.whole else number, self.unit)

    def at(self, place: float) -> Any:
        """Positive values are spread by ratio."""
        if self.low > 0:
            return self.written(self.low * (self.high / self.low) ** place)
        return self.written(self.low + (self.high - self.low) * place)

    def place_of(self, value: Any) -> float:
        number = min(max(_number(value), self.low), self.high)
        if self.low > 0:
            return math.log(number / self.low) / math.log(self.high / self.low)
        return (number - self.low) / (self.high - self.low)


def variant(arm: Arm, values: Mapping[str, Any]) -> Plugin:
    """The arm's controller with these options. Raises `InputError` if it refuses them."""
    try:
        changed = Arm.read(with_options(arm.describe(), values), arm.sources)
    except ValidationError as failure:
        path, problem = explain(failure)[0]
        raise InputError(f"{'.'.join(map(str, path))}: {problem}") from None
    changed.stack.built_in.require_sense()
    return changed.controller


def with_options(arm: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A name such as `constants.floor_weight` reaches into an option."""
    changed = dict(arm)
    for name, value in values.items():
        key, _, within = name.partition(".")
        changed[key] = with_options(changed.get(key) or {}, {within: value}) if within else value
    return changed


def numeric_options(controller: Plugin) -> dict[str, Any]:
    return {
        name: value
        for name, value in _flat(controller.options).items()
        if (parts := split_quantity(value)) and not parts[1].startswith(":")  # a time of day
    }


def _flat(options: Settings) -> dict[str, Any]:
    """Each option as it is written, and under dotted names those within it."""
    found: dict[str, Any] = {}
    for name, field in type(options).model_fields.items():
        own = getattr(options, name)
        within = own.options if isinstance(own, Plugin) else own
        if isinstance(within, Settings | dict):
            inner = _flat(within) if isinstance(within, Settings) else within
            found |= {f"{field.alias}.{key}": value for key, value in inner.items()}
        else:
            found[field.alias or name] = written_value(options, name)
    return found


def lay_out(arm: Arm, ranges: Ranges | None) -> list[Axis]:
    """Without `ranges`: every option that is a number above 0, but for those within others."""
    numbers = numeric_options(arm.controller)
    within = "options." if arm.stack.built_in.runs_commands else ""  # the others are not its own
    usual = [
        name
        for name, value in numbers.items()
        if name.startswith(within) and "." not in name.removeprefix(within) and _number(value) > 0
    ]
    chosen = ranges or dict.fromkeys(usual)
    if not chosen:
        raise InputError(f"'{arm.controller.name}' has no option above 0; give one with its range")
    for name in chosen.keys() - numbers.keys():
        raise InputError(unknown("numeric option", name, numbers))
    return [_axis(arm, name, numbers[name], given) for name, given in chosen.items()]


def _axis(arm: Arm, name: str, value: Any, given: Sequence[Any] | None) -> Axis:
    options = arm.controller.options
    described, now = options.model_dump(mode="json"), _number(value)
    unit = _unit(value)

    def read(written: Any) -> float:
        changed = with_options(described, {name: written})
        return _number(_flat(type(options).model_validate(changed, context=arm.sources))[name])

    def allows(number: float) -> bool:
        try:
            read(_with_unit(number, unit))
        except ValidationError:
            return False
        return True

    axis = Axis(name, unit, now, now, not (allows(now + 0.001) or allows(now - 0.001)))
    if given is not None:
        try:
            low, high = map(read, given)
        except ValidationError as failure:
            raise InputError(f"{name}: {explain(failure)[0][1]}") from None
        if not low < high:
            raise InputError(f"{name}: expected a range from low to high, got {low:g} to {high:g}")
        return replace(axis, low=low, high=high)
    if now <= 0:
        raise InputError(f"{name} is {value}, so it needs a range: {name}=LOW..HIGH")
    factor = (
        _GLUCOSE_FACTOR if "mgdl" in name + unit.replace("/", "").lower() and now > 50 else _FACTOR
    )
    wanted = (now * factor ** (k / 20) for k in range(-20, 21))
    rounded = (round(each) if axis.whole else float(f"{each:.3g}") for each in wanted)
    allowed = [each for each in rounded if allows(each)]
    return replace(axis, low=min(allowed), high=max(allowed))


def moved(value: Any, step: float | None, notches: int) -> Any:
    """A written option, so many steps on. Without a `step`, each is a share of it."""
    now = _number(value)
    number = now * _NOTCH**notches if step is None else now + step * notches
    is_whole = isinstance(value, int) or (step is None and now >= 20)
    return _with_unit(round(number) if is_whole else float(f"{number:.4g}"), _unit(value))


def _unit(value: Any) -> str:
    return value.lstrip("-+0123456789.e").strip() if isinstance(value, str) else ""


def _number(value: Any) -> float:
    parts = split_quantity(value)
    assert parts
    return parts[0]


def _with_unit(number: float, unit: str) -> Any:
    return f"{format_number(number)} {unit}" if unit else number


def ranges_from(texts: Iterable[str]) -> dict[str, Any]:
    """Each is NAME or NAME=LOW..HIGH."""
    ranges = {}
    for name, _, span in (each.partition("=") for each in texts):
        if span and span.count("..") != 1:
            raise InputError(f"--option takes NAME or NAME=LOW..HIGH; got '{name}={span}'")
        ranges[name.strip()] = [each.strip() for each in span.split("..")] if span else None
    return ranges
