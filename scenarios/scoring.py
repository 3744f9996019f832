"""Which part of a run is scored, and what is asked of the comparison."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo

from base.errors import SettingError
from base.settings.model import Settings
from base.settings.units import (
    CLOCK,
    DURATION,
    MGDL_PER_MMOLL,
    MINUTES_PER_DAY,
    ClockTime,
    Glucose,
    Minutes,
    format_number,
    split_quantity,
)
from scenarios.outcomes import OUTCOMES, Outcome, judged_outcome

_HEALTHY_MGDL = 110


class Window(Settings):
    """The rows that meet every condition that is given."""

    from_min: ClockTime | None = None
    """From this time of day."""
    to_min: ClockTime | None = None
    """Until this one, past midnight if need be."""
    days: tuple[Annotated[int, Field(ge=1, strict=True)], ...] = ()
    """On these days."""
    after_meals_min: Annotated[int, DURATION.between(5, 1440)] | None = None
    """For so long from the start of each meal, announced or not."""

    def model_post_init(self, _: Any) -> None:
        if (self.from_min is None) != (self.to_min is None):
            raise SettingError("`from` and `to` go together", "to" if self.from_min else "from")
        if self.from_min is not None and self.from_min == self.to_min:
            raise SettingError(f"`from` is {CLOCK.format(self.from_min)} too", "to")

    @property
    def daily_min(self) -> int:
        """How much of a day its hours are."""
        return ((self.to_min or 0) - (self.from_min or 0)) % MINUTES_PER_DAY or MINUTES_PER_DAY


WINDOWS = {
    "all": Window(),
    "day": Window.model_validate({"from": "06:00", "to": "00:00"}),
    "night": Window.model_validate({"from": "00:00", "to": "06:00"}),
}


class Range(Settings):
    """A range of glucose, borders included. More time in it is better if it holds 110 mg/dL."""

    from_mgdl: Glucose | None = None
    """Its bottom, if it has one."""
    to_mgdl: Glucose | None = None
    """Its top, if it has one."""

    def model_post_init(self, _: Any) -> None:
        if self.limits_mgdl[0] >= self.limits_mgdl[1]:
            raise SettingError("this must lie above `from`", "to")

    @property
    def limits_mgdl(self) -> tuple[float, float]:
        return self.from_mgdl or -math.inf, self.to_mgdl or math.inf

    def as_outcome(self, name: str) -> Outcome:
        given = {"from": self.from_mgdl, "up to" if self.from_mgdl is None else "to": self.to_mgdl}
        ends = {word: level for word, level in given.items() if level is not None}
        low, high = self.limits_mgdl
        return Outcome(
            " ".join([f"{name},", *(f"{word} {{}}" for word in ends)]).replace(
                "from {} to", "{} to"
            ),
            "%",
            " ".join(["Time", *(f"{word} {level:.6g} mg/dL" for word, level in ends.items())]),
            1 if low <= _HEALTHY_MGDL <= high else -1,
            tuple(ends.values()),
        )


def _outcomes(ranges: Mapping[str, Range]) -> dict[str, Outcome]:
    for name, each in ranges.items():
        if each == Range():
            raise SettingError("a range needs `from`, `to` or both", "ranges", name)
    return OUTCOMES | {f"{name}_pct": each.as_outcome(name) for name, each in ranges.items()}


def _read_primary(name: object, info: ValidationInfo) -> str:
    return judged_outcome(name, _outcomes(info.data.get("ranges", {})))


def _read_margins(given: object, info: ValidationInfo) -> dict[str, float]:
    if not isinstance(given, Mapping):
        raise ValueError("expected outcomes with their margins, such as {below_70: 1%}")
    margins = {}
    for key, value in given.items():
        try:
            name = _read_primary(key, info)
        except ValueError as error:
            raise SettingError(str(error), key) from None
        (number, unit), own = split_quantity(value) or (0.0, ""), _unit_of(name)
        if (own, unit) == ("mg/dL", "mmol/l"):
            number, unit = float(f"{number * MGDL_PER_MMOLL:.13g}"), ""
        if number <= 0 or unit not in ("", "".join(own.lower().split())):
            example = f"2 {own}".strip()
            raise SettingError(
                f"expected a margin above 0, such as '{example}'; got {value!r}", key
            )
        margins[name] = number
    return margins


def _unit_of(name: str) -> str:
    return OUTCOMES[name].unit if name in OUTCOMES else "%"


def _write_margins(margins: dict[str, float]) -> dict[str, str]:
    return {k: f"{format_number(v)} {_unit_of(k)}".strip() for k, v in margins.items()}


class Scoring(Settings):
    """How runs are scored."""

    signal: Literal["plasma", "cgm"] = "plasma"
    """The glucose on which `outcomes.csv` and `comparison.csv` are computed."""
    from_min: Minutes = 0
    """The warm-up: so much of the run's start is left out of every outcome."""
    windows: dict[str, Window] = Field(default_factory=dict, max_length=20)
    """Parts of the run that are scored besides `all`, `day` and `night`, by name."""
    ranges: dict[str, Range] = Field(
        default_factory=dict, max_length=20, exclude_if=lambda v: not v
    )
    """Ranges of your own. `{pregnancy: {from: 63 mg/dL, to: 140 mg/dL}}` makes the outcome
    `pregnancy_pct`."""
    primary: Annotated[str, PlainValidator(_read_primary, str)] = "tir_pct"
    """The outcome whose p values are corrected for the number of arms."""
    non_inferiority: Annotated[
        dict[str, float], PlainValidator(_read_margins, dict), PlainSerializer(_write_margins)
    ] = Field(default_factory=dict)
    """By outcome, how much worse than the reference an arm may be: `{below_70: 1%}`, in points."""

    def model_post_init(self, _: Any) -> None:
        for name in self.windows:
            if name in WINDOWS or not name.strip() or not name.isprintable():
                raise SettingError("choose another name for this window", "windows", name)
        for name in self.ranges:
            if f"{name}_pct" in OUTCOMES or not re.fullmatch(r"\w[\w .-]{0,39}", name):
                raise SettingError(
                    "expected a name of up to 40 letters and digits that no outcome has",
                    "ranges",
                    name,
                )

    @property
    def outcomes(self) -> dict[str, Outcome]:
        """The built-in ones, and then those of `ranges`."""
        return _outcomes(self.ranges)

    @property
    def every_window(self) -> dict[str, Window]:
        return WINDOWS | self.windows
