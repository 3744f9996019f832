"""The ranges of a search, each of one key of a scenario."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from base.errors import InputError
from base.settings.units import CLOCK, DURATION, GLUCOSE, MINUTES_PER_DAY, format_number

Ranges = Mapping[str, str | Sequence[Any]]

_END = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*(.*?)\s*")
_STEPS = 200  # at least, in a range that is not of whole numbers


class Range(NamedTuple):
    key: str
    low: float
    high: float
    unit: str
    """As it is written after the number; or `clock`."""
    decimals: int

    @classmethod
    def read(cls, key: str, given: str | Sequence[Any], present: Any = None) -> "Range":
        """Ends without a unit have that of the key's `present` value."""
        ends = given.split("..") if isinstance(given, str) else given
        if not isinstance(ends, Sequence) or len(ends) != 2:
            raise InputError(f"{key}: expected LOW..HIGH, such as '20 g..120 g'; got {given!r}")
        try:
            low, high, unit = _on_one_scale(str(ends[0]), str(ends[1]), present)
        except ValueError as error:
            raise InputError(f"{key}: {error}") from None
        if not low < high:
            raise InputError(f"{key}: the first end must lie below the second; got {given!r}")
        decimals = max(math.ceil(math.log10(_STEPS / (high - low))), 0)
        return cls(key, low, high, unit, 0 if unit == "clock" else decimals)

    def at(self, share: float) -> Any:
        """As a scenario writes it."""
        number = round(self.low + share * (self.high - self.low), self.decimals)
        number = min(max(number, self.low), self.high) + 0.0
        if self.unit == "clock":
            return CLOCK.format(number % MINUTES_PER_DAY)
        if not self.unit:
            return int(number) if number.is_integer() else number
        return f"{format_number(number)}{'' if self.unit == '%' else ' '}{self.unit}"


def _on_one_scale(first: str, second: str, present: Any) -> tuple[float, float, str]:
    if ":" in first + second:
        low, high = CLOCK.parse(first), CLOCK.parse(second)
        return low, high + MINUTES_PER_DAY * (high < low), "clock"
    if not ((one := _END.fullmatch(first)) and (two := _END.fullmatch(second))):
        raise ValueError(f"expected two numbers or times of day, got '{first}' and '{second}'")
    usual = found[2] if (found := _END.fullmatch(str(present))) and ":" not in found[2] else ""
    units = [one[2] or two[2] or usual, two[2] or one[2] or usual]
    words = [each.partition(" ") for each in units]  # as in `30 min late`
    with suppress(ValueError):
        any_length = DURATION.between(-math.inf, math.inf)
        ends = [f"{end[1]} {unit}" for end, (unit, _, _) in zip((one, two), words, strict=True)]
        if words[0][2] == words[1][2] and all(units):
            return (
                any_length.parse(ends[0]),
                any_length.parse(ends[1]),
                f"min {words[0][2]}".strip(),
            )
    if units[0].lower() == units[1].lower():
        return float(one[1]), float(two[1]), units[0]
    with suppress(ValueError):
        level = GLUCOSE.between(-math.inf, math.inf)
        return level.parse(first), level.parse(second), "mg/dL"
    raise ValueError(f"both ends need the same unit, got '{units[0]}' and '{units[1]}'")
