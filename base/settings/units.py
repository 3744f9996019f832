"""Quantities as people write them ("45 g", "6.7 mmol/L", "07:00"), read into the engine's units."""

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import core_schema

MGDL_PER_MMOLL = 18.016
MINUTES_PER_DAY = 1440

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
_CLOCK = re.compile(r"\s*(\d{1,2}):(\d\d)\s*([ap]m)?\s*", re.IGNORECASE)


def split_quantity(value: object) -> tuple[float, str] | None:
    """The number and the unit (lower case, no spaces), or None if `value` is no quantity."""
    match = _QUANTITY.fullmatch(str(value))
    if not match or not math.isfinite(float(match[1])):
        return None
    return float(match[1]), "".join(match[2].lower().split())


def format_number(number: float) -> str:
    """The shortest text that reads back as exactly `number`."""
    return repr(float(number)).removesuffix(".0")


@dataclass(frozen=True, eq=False)
class Quantity:
    """A field annotation that demands a unit. The first of `factors` is the engine's own."""

    kind: str
    example: str
    factors: dict[str, float]
    low: float = 0.0
    high: float = math.inf
    whole: bool = False

    def between(self, low: float, high: float) -> "Quantity":
        return Quantity(self.kind, self.example, self.factors, low, high, self.whole)

    def format(self, number: float) -> str:
        return f"{format_number(number)} {next(iter(self.factors))}"

    def parse(self, value: object) -> float:
        expected = f"expected {self.kind} such as '{self.example}'"
        parts = split_quantity(value)
        if parts is None:
            raise ValueError(f"{expected}, got {value!r}")
        number, unit = parts
        factor = {name.lower(): factor for name, factor in self.factors.items()}.get(unit)
        if "d" in self.factors and unit.startswith(("mo", "y")):
            raise ValueError(
                f"{value!r} has no fixed length: give it in days or weeks, as '12 weeks'"
            )
        if re.match(r",\d", unit):
            raise ValueError(f"{value!r} has a comma: write decimals with a point")
        if factor is None and (unit or number != 0):
            fault = "has an unknown unit" if unit else "has no unit"
            raise ValueError(f"{value!r} {fault}: {expected} (units: {', '.join(self.factors)})")
        if factor and factor != 1:  # rounded, or 6.5 mmol/L would be stored as 117.10399999999998
            number = float(f"{number * factor:.13g}")
        if not self.low <= number <= self.high:
            span = f"from {self.format(self.low)} to {self.format(self.high)}"
            raise ValueError(f"expected {self.kind} {span}, got {value!r}")
        if self.whole and abs(number - round(number)) > 1e-6:
            raise ValueError(f"expected a whole number of minutes, got {value!r}")
        return round(number) if self.whole else number

    def __get_pydantic_core_schema__(self, _: Any, __: GetCoreSchemaHandler) -> Any:
        written = core_schema.plain_serializer_function_ser_schema(self.format)
        return core_schema.no_info_plain_validator_function(self.parse, serialization=written)

    def __get_pydantic_json_schema__(self, _: Any, __: GetJsonSchemaHandler) -> dict[str, Any]:
        return {"type": "string", "title": self.kind, "examples": [self.example]}


class _ClockTime(Quantity):
    def format(self, number: float) -> str:
        return f"{int(number) // 60:02}:{int(number) % 60:02}"

    def parse(self, value: object) -> int:
        if match := _CLOCK.fullmatch(str(value)):
            hour, minute, half = int(match[1]), int(match[2]), (match[3] or "").lower()
            if minute < 60 and (1 <= hour <= 12 if half else hour < 24):
                return 60 * (hour % 12 + 12 * (half == "pm") if half else hour) + minute
        raise ValueError(f"expected a time of day from '00:00' to '23:59', got {value!r}")


_MINUTES = {"min": 1, "minute": 1, "minutes": 1, "h": 60, "hour": 60, "hours": 60}
_DAYS = dict.fromkeys(("d", "day", "days"), MINUTES_PER_DAY)
_WEEKS = dict.fromkeys(("w", "wk", "week", "weeks"), 7 * MINUTES_PER_DAY)

DURATION = Quantity(
    "a duration", "30 min", {**_MINUTES, **_DAYS, **_WEEKS}, high=1000 * MINUTES_PER_DAY, whole=True
)
GLUCOSE = Quantity("a glucose level", "120 mg/dL", {"mg/dL": 1, "mmol/L": MGDL_PER_MMOLL}, 20, 600)
CARBS = Quantity("carbohydrate", "45 g", {"g": 1}, high=1000)
INSULIN = Quantity("an insulin dose", "3.5 U", {"U": 1, "IU": 1, "units": 1}, high=1000)
INSULIN_RATE = Quantity("an insulin rate", "1.2 U/h", {"U/h": 1, "U/hr": 1, "U/min": 60}, high=1000)
GLUCAGON = Quantity(
    "a glucagon dose", "150 ug", {"ug": 1, "µg": 1, "μg": 1, "mcg": 1, "mg": 1000}, high=5000
)
PERCENT = Quantity("a percentage", "20%", {"%": 1}, high=100)

Minutes = Annotated[int, DURATION]
Glucose = Annotated[float, GLUCOSE]
Insulin = Annotated[float, INSULIN]
InsulinRate = Annotated[float, INSULIN_RATE]
Percent = Annotated[float, PERCENT]
CLOCK = _ClockTime("a time of day", "07:30", {})
ClockTime = Annotated[int, CLOCK]


def _refuse_truth_value(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, got {str(value).lower()}")
    return value


Whole = Annotated[int, BeforeValidator(_refuse_truth_value)]
Number = Annotated[float, BeforeValidator(_refuse_truth_value), Field(allow_inf_nan=False)]
