"""Insulin needs that change: within the day, from day to day, at dawn and in illness."""

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import Annotated, Any, NamedTuple

import numpy as np

from base.chance.noise import autoregress
from base.chance.streams import Streams
from base.copying import Fixed
from base.kernels.arrays import Floats, Ints, inlined
from base.kernels.steps import Step, take
from base.settings.model import Settings, Span
from base.settings.units import DURATION, GLUCOSE, MINUTES_PER_DAY, PERCENT
from sim.bodies.protocol import Body, parent
from sim.bodies.reach import Reach, feel
from sim.life.meals import FAT_POTENCY
from sim.life.occasions import Occasion, scatter
from sim.patients.cohort import Cohort

UPDATE_MIN = 5

# Visentin et al. 2015: whether sensitivity is low at breakfast, lunch and dinner, and how often.
_LOW_AT = np.array([[0, 0, 0], [0, 0, 1], [0, 1, 0], [0, 1, 1], [1, 0, 0], [1, 0, 1], [1, 1, 0]])
_CLASS_SHARES = (0.10, 0.05, 0.05, 0.10, 0.20, 0.20, 0.30)
_SWITCHES_MIN = np.array([240, 660, 1020])
_SWITCHING_MIN = 60
_DAWN_MIN = (180, 420, 540)  # extra production starts, peaks and ends
_DAWN_SHAPE = np.interp(np.arange(MINUTES_PER_DAY), _DAWN_MIN, (0, 1, 0))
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


class _Course(NamedTuple):
    start_min: int
    daily: Floats  # (days from the one before the first, lanes)
    by_period: Floats  # likewise, with three rows for each day
    period_starts_min: Ints
    dawn_shape: Floats
    dawn_mg_kg_min: Floats
    wander_mg_kg_min: Floats
    ill_from_min: Floats  # (illnesses, days, lanes); infinite where it does not happen
    ill_for_min: Floats
    ill_need_pct: Floats


class _FixedCourse(_Course, Fixed):
    __slots__ = ()


class Needs:
    """What each body feels as the minutes pass."""

    def __init__(
        self,
        variability: Variability,
        illnesses: Sequence[Illness],
        body: Body,
        lanes: Cohort,
        span: Span,
        streams: Streams,
        fatty_meals: Floats,
    ) -> None:
        days = np.arange(sum(span) // MINUTES_PER_DAY + 3)
        production = cache(partial(_calibrate_dawn, body, lanes))
        course = _FixedCourse(
            span.start_min,
            1 + scatter(streams, "daily sensitivity", days, variability.day_to_day_pct / 100),
            _by_period(variability.within_day_pct / 100, lanes, len(days), streams),
            ((days[:, None] - 1) * MINUTES_PER_DAY + _SWITCHES_MIN).ravel(),
            _DAWN_SHAPE,
            production(variability.dawn_mgdl),
            _wander(production(variability.unexplained_mgdl), span.duration_min, streams),
            _ill_from_min(illnesses, span, streams),
            np.array([each.duration_min for each in illnesses], float),
            np.array([each.insulin_need_pct for each in illnesses], float),
        )
        self._felt = np.empty((3, len(lanes)))
        self._working_out = Step(_work_out, _Needing(course, fatty_meals, self._felt))

    def at(self, minute: int) -> Floats:
        """The factors on all insulin and on that above basal, and extra production (mg/kg/min)."""
        self._working_out(minute)
        return self._felt.copy()

    def feeling(self, bodies: Reach) -> Step:
        """For every `UPDATE_MIN`."""
        return Step(_feel, _Feeling(self._working_out, self._felt, bodies))


class _Feeling(NamedTuple):
    work_out: Step
    felt: Floats
    bodies: Reach


@inlined
def _feel(minute: int, own: _Feeling) -> None:
    take(own.work_out, minute)
    feel(own.bodies, minute, own.felt)


class _Needing(NamedTuple):
    course: _Course
    fatty_meals: Floats
    felt: Floats


@inlined
def _work_out(minute: int, own: _Needing) -> None:
    c, felt, clock_min = own.course, own.felt, minute + own.course.start_min
    period = 3 * (clock_min // MINUTES_PER_DAY + 1) + 2
    while c.period_starts_min[period] > clock_min:
        period -= 1
    switched = min((clock_min - c.period_starts_min[period]) / _SWITCHING_MIN, 1.0)
    _blend(c.by_period, period - 1, switched, felt[1])
    day, since_noon_min = divmod(clock_min + MINUTES_PER_DAY // 2, MINUTES_PER_DAY)
    _blend(c.daily, day, since_noon_min / MINUTES_PER_DAY, felt[0])
    for illness in range(len(c.ill_from_min)):
        for lane in range(felt.shape[1]):
            felt[0, lane] /= 1 + _severity(c, illness, minute, lane) * c.ill_need_pct[illness] / 100
    dawn, wander = c.dawn_shape[clock_min % MINUTES_PER_DAY], minute // _WANDER_GRID_MIN
    for lane in range(felt.shape[1]):
        felt[0, lane] *= FAT_POTENCY if own.fatty_meals[lane] > 0 else 1.0
        felt[2, lane] = dawn * c.dawn_mg_kg_min[lane] + c.wander_mg_kg_min[wander, lane]


@inlined
def _blend(rows: Floats, first: int, share: float, found: Floats) -> None:
    for lane in range(len(found)):
        found[lane] = rows[first, lane] + share * (rows[first + 1, lane] - rows[first, lane])


@inlined
def _severity(c: _Course, illness: int, minute: int, lane: int) -> float:
    worst = 0.0
    for day in range(c.ill_from_min.shape[1]):
        since_min = minute - c.ill_from_min[illness, day, lane]
        onset = min(max(since_min / _ILLNESS_RAMP_MIN, 0.0), 1.0)
        recovery = min(max((since_min - c.ill_for_min[illness]) / _ILLNESS_RAMP_MIN, 0.0), 1.0)
        worst = max(worst, onset - recovery)
    return worst


def _by_period(contrast: float, lanes: Cohort, days: int, streams: Streams) -> Floats:
    classes = np.searchsorted(
        np.cumsum(_CLASS_SHARES)[:-1], Streams.personal(lanes.names).uniform("pattern", [0])[0]
    )
    levels = 1 - contrast * _LOW_AT[classes].T
    levels /= (7 * levels[0] + 6 * levels[1] + 11 * levels[2]) / 24  # the day's mean stays 1
    jitter = scatter(streams, "meal sensitivity", np.arange(3 * days), contrast / 3)
    return np.ascontiguousarray(np.tile(levels, (days, 1)) * (1 + jitter))


def _ill_from_min(illnesses: Sequence[Illness], span: Span, streams: Streams) -> Floats:
    drawn = [each.draw(f"illness {k}", span, streams) for k, each in enumerate(illnesses)]
    most = max((len(days) for days, *_ in drawn), default=0)
    from_min = np.full((len(drawn), most, len(streams.keys)), np.inf)
    for own, (days, starts_min, happens) in zip(from_min, drawn, strict=True):
        own[: len(days)] = np.where(happens, starts_min, np.inf)
    return from_min


def _wander(sd_mg_kg_min: Floats, duration_min: int, streams: Streams) -> Floats:
    rows = np.arange(duration_min // _WANDER_GRID_MIN + 1)
    shock_sd = math.sqrt(1 - _WANDER_MEMORY**2) * sd_mg_kg_min.any()
    memory = np.full(len(sd_mg_kg_min), _WANDER_MEMORY)
    noise = autoregress(scatter(streams, "unexplained", rows, shock_sd), memory, 0 * memory)
    return np.multiply(noise, sd_mg_kg_min, out=noise)


def _calibrate_dawn(body: Body, lanes: Cohort, rise_mgdl: float) -> Floats:
    """The peak extra production that gives each patient this rise, found by simulation."""
    production = np.full(len(lanes), rise_mgdl / 50)
    basal_u = np.tile(body.basal_u_h(lanes.values) / 60, (UPDATE_MIN, 1))
    for _ in range(2 if rise_mgdl else 0):
        bodies: Any = parent(body).start(lanes.values, None, 1)
        peak_mgdl = lanes.values["Gb"]
        for minute in range(_DAWN_MIN[0], _DAWN_MIN[-1] + 60, UPDATE_MIN):
            bodies.feel(1.0, 1.0, _DAWN_SHAPE[minute] * production)
            bodies.advance(basal_u)
            peak_mgdl = np.maximum(peak_mgdl, bodies.plasma_mgdl)
        production *= rise_mgdl / (peak_mgdl - lanes.values["Gb"])
    return production
