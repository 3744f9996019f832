"""The base of everything that a scenario can set."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, NamedTuple

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    model_validator,
)

from base.copying import Fixed
from base.errors import SettingError, unknown
from base.settings.units import CLOCK, MINUTES_PER_DAY, ClockTime, Quantity, Whole
from base.settings.validation import KeyPath

MOST_LISTED, MOST_EVENTS = 10_000, 100_000
_UNIT_SUFFIX = re.compile(r"_(min|mgdl|g|u|u_h|ug|pct)$")


class Settings(BaseModel, Fixed):
    """Immutable, validated settings.

    A field's name carries its unit and its key in a scenario does not, because there the value
    does: the field `target_mgdl` is written `target: 120 mg/dL`.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        alias_generator=lambda name: _UNIT_SUFFIX.sub("", name),
        serialize_by_alias=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in keys:
                    raise SettingError(unknown("key", key, keys), key)
        return data

    @property
    def own_defaults(self) -> dict[str, Any]:
        """Those that depend on its other fields."""
        return {}


def unless_usual(default: Any) -> Any:
    """A default that is not written out, so that releases without the key can repeat the study."""
    return Field(default, exclude_if=lambda value: value == default)


def written_value(settings: Settings, name: str) -> Any:
    """One field as a scenario writes it, even if it is left out when usual. None if it is unset."""
    field = type(settings).model_fields[name]
    written = settings.model_dump(mode="json", include={name})
    if field.alias in written or not isinstance(getattr(settings, name, None), int | float | str):
        return written.get(field.alias or name)
    own = (each.format for each in field.metadata if isinstance(each, Quantity))
    return next(own, lambda value: value)(getattr(settings, name))


class Span(NamedTuple):
    """The time that a run covers. Its minute 0 is `start_min` after the midnight of day 1."""

    duration_min: int
    start_min: int = 0


def _read_days(value: object) -> int | tuple[int, ...] | None:
    if value is None:
        return None
    many = isinstance(value, list | tuple)
    days = tuple(_DAY.validate_python(each) for each in (value if many else [value]))  # type: ignore[attr-defined]
    if not days or len(set(days)) < len(days):
        raise ValueError(f"expected a day or a list of different days, got {value!r}")
    return days if many else days[0]


_DAY: TypeAdapter[int] = TypeAdapter(Annotated[Whole, Field(ge=1)])


class Timed(Settings):
    """Something that happens at a time of day: once, on some days, or daily."""

    day: Annotated[
        int | tuple[int, ...] | None,
        PlainValidator(_read_days, int | list[int] | None),
        PlainSerializer(lambda days: list(days) if isinstance(days, tuple) else days),
    ] = None
    """The day, counted from 1, or a list of days. Without it the event repeats daily."""
    at_min: ClockTime
    """The time of day."""

    @property
    def days(self) -> tuple[int, ...]:
        """Empty for a daily event."""
        return (self.day,) if isinstance(self.day, int) else self.day or ()

    def minute_on(self, day: int, span: Span) -> int:
        return (day - 1) * MINUTES_PER_DAY + self.at_min - span.start_min

    def minutes(self, span: Span) -> Sequence[int]:
        """The minutes of a run at which it happens."""
        if not self.days:
            first_min = (self.at_min - span.start_min) % MINUTES_PER_DAY
            return range(first_min, span.duration_min, MINUTES_PER_DAY)
        listed = (self.minute_on(day, span) for day in sorted(self.days))
        return [minute for minute in listed if 0 <= minute < span.duration_min]


def events_in(value: object, *path: str | int) -> Iterator[tuple[KeyPath, Timed]]:
    """Every event within `value`, with the keys that lead to it."""
    if isinstance(value, Timed):
        yield path, value
    elif isinstance(value, Settings):
        for name, field in type(value).model_fields.items():
            yield from events_in(getattr(value, name), *path, field.alias or name)
    elif isinstance(value, tuple):
        for index, item in enumerate(value):
            yield from events_in(item, *path, index)


def refuse_impossible_events(value: object, span: Span, *path: str | int) -> None:
    """Search `value` for a dated event that would never happen, and for too many events."""
    listed = times = 0
    for place, event in events_in(value, *path):
        for day in event.days:
            if (minute := event.minute_on(day, span)) < 0:
                when = f"before the run starts, at {CLOCK.format(span.start_min)} on day 1"
            elif minute >= span.duration_min:
                when = f"after the run ends, at {span.duration_min / MINUTES_PER_DAY:g} d"
            else:
                continue
            raise SettingError(f"this event on day {day} would fall {when}", *place, "day")
        listed, times = listed + 1, times + len(event.minutes(span))
        if listed > MOST_LISTED or times > MOST_EVENTS:
            raise SettingError(
                f"too many events: at most {MOST_LISTED:,} may be listed, and "
                f"{MOST_EVENTS:,} happen in a run",
                *place[:-1],
            )
