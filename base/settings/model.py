"""The base of everything that a scenario can set."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, model_validator

from base.errors import SettingError, unknown
from base.settings.units import MINUTES_PER_DAY, ClockTime, Whole

_UNIT_SUFFIX = re.compile(r"_(min|mgdl|g|u|u_h|ug|pct)$")


class Settings(BaseModel):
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


class Timed(Settings):
    """Something that happens at a time of day, once or daily."""

    day: Annotated[Whole, Field(ge=1)] | None = None
    """The day, counted from 1. Without it the event repeats daily."""
    at_min: ClockTime
    """The time of day."""

    def minutes(self, duration_min: int) -> range:
        """The minutes of a run at which it happens."""
        if self.day is None:
            return range(self.at_min, duration_min, MINUTES_PER_DAY)
        minute = (self.day - 1) * MINUTES_PER_DAY + self.at_min
        return range(minute, min(minute + 1, duration_min))


def refuse_events_after_the_end(value: object, duration_min: int, *path: str | int) -> None:
    """Search `value` for a dated event that would never happen."""
    if isinstance(value, Timed) and value.day is not None and not value.minutes(duration_min):
        days = duration_min / MINUTES_PER_DAY
        message = f"this event on day {value.day} would fall after the run ends, at {days:g} d"
        raise SettingError(message, *path, "day")
    if isinstance(value, Settings):
        for name, field in type(value).model_fields.items():
            key = field.alias or name
            refuse_events_after_the_end(getattr(value, name), duration_min, *path, key)
    elif isinstance(value, tuple):
        for index, item in enumerate(value):
            refuse_events_after_the_end(item, duration_min, *path, index)
