"""Insulin needs that change: within the day, from day to day, at dawn and in illness."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from functools import cache
from typing import Annotated, Any

import numpy as np

from base.chance.noise import autoregress
from base.chance.streams import Streams
from base.copying import Fixed
from base.kernels.arrays import Floats
from base.settings.model import Settings, Span
from base.settings.units import DURATION, GLUCOSE, MINUTES_PER_DAY, PERCENT
from sim.bodies.protocol import Body, parent
from sim.life.occasions import Occasion, scatter
from sim.patients.cohort import Cohort

UPDATE_MIN = 5

# Visentin et al. 2015: whether sensitivity is low at breakfast, lunch and dinner, and how often.
_LOW_AT = np.array([[0, 0, 0], [0, 0, 1], [0, 1, 0], [0, 1, 1], [1, 0, 0], [1, 0, 1], [1, 1, 0]])
_CLASS_SHARES = (0.10, 0.05, 0.05, 0.10, 0.20, 0.20, 0.30)
_SWITCHES_MIN = np.array([240, 660, 1020])
_SWITCHING_MIN = 60
_DAWN_MIN = (180, 420, 540)  # extra production starts, peaks and ends
_ILLNESS_RAMP_MIN = 240
_WANDER_GRID_MIN, _WANDER_MEMORY = 30, 0.92


class Variability(Settings):
    """Changes in insulin sensitivity that the therapy profile knows nothing of."""

    within_day_pct: Annotated[float, PERCENT.between(0, 80)] = 0.0
    """How far a person's least sensitive meal times lie below the most; 60% in Visentin 2015."""
    day_to_day_pct: Annotated[float, PERCENT.between(0, 30)] = 0.0
    """The SD of a daily factor on the action of all insulin."""
    dawn_mgdl: Annotated[float, GLUCOSE.between(0, 100)] = 0.0
    """How far glucose rises at dawn when fasting on basal insulin; about 30 mg/dL is typical."""
    unexplained_mgdl: Annotated[float, GLUCOSE.between(0, 100)] = 0.0
    """Glucose production wanders over hours, as with stress, sleep and unlogged activity. Its SD is
    that which, as a dawn, would give this rise."""


class Illness(Occasion):
    """Illness or stress. It comes on, and wears off, over four hours."""

    duration_min: Annotated[int, DURATION.between(60, 60 * MINUTES_PER_DAY)]
    """From its onset until it starts to wear off."""
    insulin_need_pct: Annotated[float, PERCENT.between(-50, 200)] = 30.0
    """How much more insulin is needed."""


class Needs(Fixed):
    """What each body feels as the minutes pass."""

    def __init__(
        self,
        variability: Variability,
        illnesses: Sequence[Illness],
        body: Body,
        lanes: Cohort,
        span: Span,
        streams: Streams,
    ) -> None:
        self._start_min = span.start_min
        days = np.arange(sum(span) // MINUTES_PER_DAY + 3)  # from the day before the first
        self._daily = 1 + scatter(
            streams, "daily sensitivity", days, variability.day_to_day_pct / 100
        )
        contrast = variability.within_day_pct / 100
        classes = np.searchsorted(
            np.cumsum(_CLASS_SHARES)[:-1], Streams.personal(lanes.names).uniform("pattern", [0])[0]
        )
        levels = 1 - contrast * _LOW_AT[classes].T
        levels /= (7 * levels[0] + 6 * levels[1] + 11 * levels[2]) / 24  # the day's mean stays 1
        jitter = scatter(streams, "meal sensitivity", np.arange(3 * len(days)), contrast / 3)
        self._by_period = np.tile(levels, (len(days), 1)) * (1 + jitter)
        starts_min = (days[:, None] - 1) * MINUTES_PER_DAY + _SWITCHES_MIN
        self._period_starts_min = starts_min.ravel().tolist()
        self._dawn_mg_kg_min = _calibrate_dawn(body, lanes, variability.dawn_mgdl)
        self._wander_mg_kg_min = _wander(
            body, lanes, variability.unexplained_mgdl, span.duration_min, streams
        )
        self._illnesses = [
            (illness, *illness.draw(f"illness {index}", span, streams)[1:])
            for index, illness in enumerate(illnesses)
        ]

    def at(self, minute: int) -> tuple[Floats, Floats, Floats]:
        """The factors on all insulin and on that above basal, and extra production (mg/kg/min)."""
        clock_min = minute + self._start_min
        period = bisect_right(self._period_starts_min, clock_min) - 1
        switched = min((clock_min - self._period_starts_min[period]) / _SWITCHING_MIN, 1)
        before, now = self._by_period[period - 1 : period + 1]
        responsiveness = before + switched * (now - before)

        day, since_noon_min = divmod(clock_min + MINUTES_PER_DAY // 2, MINUTES_PER_DAY)
        before, now = self._daily[day : day + 2]
        potency = before + since_noon_min / MINUTES_PER_DAY * (now - before)
        for illness, starts_min, happens in self._illnesses:
            onset = np.clip((minute - starts_min) / _ILLNESS_RAMP_MIN, 0, 1)
            recovery = np.clip(
                (minute - starts_min - illness.duration_min) / _ILLNESS_RAMP_MIN, 0, 1
            )
            severity = (happens * (onset - recovery)).max(axis=0, initial=0)
            potency = potency / (1 + severity * illness.insulin_need_pct / 100)
        production = _dawn_shape(clock_min % MINUTES_PER_DAY) * self._dawn_mg_kg_min
        return (
            potency,
            responsiveness,
            production + self._wander_mg_kg_min[minute // _WANDER_GRID_MIN],
        )


def _wander(
    body: Body, lanes: Cohort, rise_mgdl: float, duration_min: int, streams: Streams
) -> Floats:
    rows = np.arange(duration_min // _WANDER_GRID_MIN + 1)
    shocks = scatter(
        streams, "unexplained", rows, math.sqrt(1 - _WANDER_MEMORY**2) * bool(rise_mgdl)
    )
    memory = np.full(len(lanes), _WANDER_MEMORY)
    return _calibrate_dawn(body, lanes, rise_mgdl) * autoregress(shocks, memory, 0 * memory)


@cache
def _dawn_shape(minute_of_day: int) -> float:
    return float(np.interp(minute_of_day, _DAWN_MIN, (0, 1, 0)))


def _calibrate_dawn(body: Body, lanes: Cohort, rise_mgdl: float) -> Floats:
    """The peak extra production that gives each patient this rise, found by simulation."""
    production = np.full(len(lanes), rise_mgdl / 50)
    basal_u = np.tile(body.basal_u_h(lanes.values) / 60, (UPDATE_MIN, 1))
    for _ in range(2 if rise_mgdl else 0):
        bodies: Any = parent(body).start(lanes.values, None, 1)
        peak_mgdl = lanes.values["Gb"]
        for minute in range(_DAWN_MIN[0], _DAWN_MIN[-1] + 60, UPDATE_MIN):
            bodies.feel(1.0, 1.0, _dawn_shape(minute) * production)
            bodies.advance(basal_u)
            peak_mgdl = np.maximum(peak_mgdl, bodies.plasma_mgdl)
        production *= rise_mgdl / (peak_mgdl - lanes.values["Gb"])
    return production
