"""Which part of a run is scored, and what is asked of the comparison."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, PlainSerializer, PlainValidator

from base.errors import SettingError
from base.settings.model import Settings
from base.settings.units import CLOCK, DURATION, ClockTime, Minutes, format_number, split_quantity
from scenarios.outcomes import OUTCOMES, judged_outcome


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


WINDOWS = {
    "all": Window(),
    "day": Window.model_validate({"from": "06:00", "to": "00:00"}),
    "night": Window.model_validate({"from": "00:00", "to": "06:00"}),
}


def _read_margins(given: object) -> dict[str, float]:
    if not isinstance(given, Mapping):
        raise ValueError("expected outcomes with their margins, such as {below_70: 1%}")
    margins = {}
    for key, value in given.items():
        try:
            name = judged_outcome(key)
        except ValueError as error:
            raise SettingError(str(error), key) from None
        number, unit = split_quantity(value) or (0.0, "")
        if number <= 0 or unit not in ("", "".join(OUTCOMES[name].unit.lower().split())):
            example = f"2 {OUTCOMES[name].unit}".strip()
            raise SettingError(
                f"expected a margin above 0, such as '{example}'; got {value!r}", key
            )
        margins[name] = number
    return margins


def _write_margins(margins: dict[str, float]) -> dict[str, str]:
    return {k: f"{format_number(v)} {OUTCOMES[k].unit}".strip() for k, v in margins.items()}


class Scoring(Settings):
    """How runs are scored."""

    signal: Literal["plasma", "cgm"] = "plasma"
    """The glucose on which `outcomes.csv` and `comparison.csv` are computed."""
    from_min: Minutes = 0
    """The warm-up: so much of the run's start is left out of every outcome."""
    windows: dict[str, Window] = Field(default_factory=dict, max_length=20)
    """Parts of the run that are scored besides `all`, `day` and `night`, by name."""
    primary: Annotated[str, PlainValidator(judged_outcome, str)] = "tir_pct"
    """The outcome whose p values are corrected for the number of arms."""
    non_inferiority: Annotated[
        dict[str, float], PlainValidator(_read_margins, dict), PlainSerializer(_write_margins)
    ] = Field(default_factory=dict)
    """By outcome, how much worse than the reference an arm may be: `{below_70: 1%}`, in points."""

    def model_post_init(self, _: Any) -> None:
        for name in self.windows:
            if name in WINDOWS or not name.strip() or not name.isprintable():
                raise SettingError("choose another name for this window", "windows", name)

    @property
    def every_window(self) -> dict[str, Window]:
        return WINDOWS | self.windows
