"""Events whose time may vary, that may not happen at all, and that may be announced."""

import re
from typing import Annotated

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from base.chance.streams import Streams
from base.kernels.arrays import Bools, Floats, Ints
from base.settings.model import Span, Timed
from base.settings.units import DURATION, MINUTES_PER_DAY, Percent

_ANNOUNCEMENT = re.compile(r"(.+?)\s+(early|late)")


def _parse_announcement(value: object) -> int | None:
    """Minutes from the meal to its announcement; None if there is none."""
    text = str(value).strip().lower()
    if text in ("true", "yes", "on"):
        return 0
    if text in ("false", "no", "off"):
        return None
    if match := _ANNOUNCEMENT.fullmatch(text):
        return int(DURATION.between(0, 720).parse(match[1])) * (1 if match[2] == "late" else -1)
    raise ValueError(f"expected true, false, '15 min early' or '30 min late', got {value!r}")


def _format_announcement(delay_min: int | None) -> bool | str:
    if not delay_min:
        return delay_min is not None
    return f"{abs(delay_min)} min {'late' if delay_min > 0 else 'early'}"


Announcement = Annotated[
    int | None,
    PlainValidator(_parse_announcement, bool | str),
    PlainSerializer(_format_announcement),
]


AS_LISTED = "as listed"
Announcing = Annotated[
    int | str | None,
    PlainValidator(lambda v: v if v == AS_LISTED else _parse_announcement(v), bool | str),
    PlainSerializer(lambda v: v if v == AS_LISTED else _format_announcement(v)),
]


class Occasion(Timed):
    at_sd_min: Annotated[int, DURATION.between(0, 240)] = 0
    """The standard deviation of its time."""
    at_within_min: Annotated[int, DURATION.between(0, MINUTES_PER_DAY)] = 0
    """It starts at any moment within this long after `at`."""
    chance_pct: Percent = 100.0
    """How likely it is to happen."""

    def draw(
        self, name: str, span: Span, streams: Streams, proneness: Floats | float = 1.0
    ) -> tuple[Ints, Floats, Bools]:
        """Its days; and for each day and lane, its minute and whether it happens."""
        planned = np.array(self.minutes(span), dtype=np.int64)
        days = (planned + span.start_min) // MINUTES_PER_DAY
        shift_min = np.rint(scatter(streams, f"{name} time", days, self.at_sd_min))
        minutes: Floats = np.clip(shift_min + planned[:, None], 0, span.duration_min - 1)
        minutes += np.floor(self.at_within_min * streams.uniform(f"{name} start", days))
        return (
            days,
            minutes,
            streams.uniform(f"{name} chance", days) < proneness * self.chance_pct / 100,
        )


def scatter(streams: Streams, purpose: str, days: Ints, sd: float) -> Floats:
    """Normal draws cut off at three standard deviations, shaped (days, lanes)."""
    if sd == 0:
        return np.zeros((len(days), len(streams.keys)))
    return sd * streams.normal(purpose, days).clip(-3, 3)
