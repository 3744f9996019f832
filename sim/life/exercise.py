"""Aerobic exercise."""

from collections.abc import Iterator, Sequence
from typing import Annotated

import numpy as np

from base.chance.streams import Streams
from base.kernels.arrays import Floats
from base.settings.model import Span
from base.settings.units import DURATION, PERCENT
from sim.life.agenda import Agenda
from sim.life.occasions import Announcement, Occasion

_PARTS = 1024  # intensities are held as whole numbers of these per cent, which add up exactly


class Exercise(Occasion):
    """Raises the heart rate and glucose uptake, and insulin sensitivity for many hours after."""

    duration_min: Annotated[int, DURATION.between(1, 480)]
    """How long it lasts."""
    intensity_pct: Annotated[float, PERCENT.between(1, 100)]
    """The share of the heart rate reserve: about 25% is a walk, and 50% a jog."""
    announced_min: Announcement = 0
    """Whether the controller is told: `true`, `false` or `1 h early`."""


def draw_intensities(
    sessions: Sequence[Exercise], span: Span, streams: Streams, *, announced: bool
) -> Iterator[tuple[int, Floats]]:
    """Each minute at which the true or the announced intensity changes, and its new level (%)."""
    changes = Agenda(len(streams.keys), span.duration_min)
    for index, session in enumerate(sessions):
        _, starts_min, happens = session.draw(f"exercise {index}", span, streams)
        delay_min = session.announced_min if announced else 0
        if delay_min is not None and delay_min < session.duration_min:
            parts = happens * np.rint(session.intensity_pct * _PARTS)
            changes.add(np.maximum(starts_min + delay_min, 0), parts)
            changes.add(starts_min + session.duration_min, -parts)
    level = np.zeros(len(streams.keys))
    for minute, change in changes:
        level += change
        yield minute, np.minimum(level / _PARTS, 100)


def extra_bpm(intensity_pct: Floats, resting_bpm: Floats, age_years: Floats) -> Floats:
    return intensity_pct / 100 * np.maximum(220 - age_years - resting_bpm, 0)
