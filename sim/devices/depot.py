"""Long-acting insulin under the skin, from injection to release."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from base.chance.streams import Streams
from base.errors import InputError, unknown
from base.kernels.arrays import Floats, inlined
from base.settings.units import MINUTES_PER_DAY
from sim.history import STEP_MIN, STEPS_PER_DAY
from sim.trace import INJECTED, Trace

LongActing = Literal["degludec", "glargine-u100", "glargine-u300", "detemir", "nph"]
MOST_U = 1000
# Empirical curves from cgmsim-lib: hours of action, more per U/kg, and duration over peak time.
_CURVES = {
    "glargine-u100": (22, 12, 2.5),
    "glargine-u300": (24, 14, 2.5),
    "degludec": (42, 0, 3.0),
    "detemir": (14, 24, 3.0),
    "nph": (12, 20, 3.5),
}
_DAYS_AGES_H = (np.arange(0, MINUTES_PER_DAY, STEP_MIN) + STEP_MIN / 2) / 60
_ORDERED, _INJECTED = range(2)


def long_acting_release_u_h(
    insulin: str, dose_u: Floats | float, weight_kg: Floats | float, age_h: ArrayLike
) -> Floats:
    """What one injection releases at these ages, shaped (ages, lanes)."""
    return _release_u_h(_curve(insulin), dose_u, weight_kg, np.atleast_1d(age_h))


def _curve(insulin: str) -> Floats:
    if insulin not in _CURVES:
        raise InputError(unknown("long-acting insulin", insulin, _CURVES))
    return np.array(_CURVES[insulin])


def _release_u_h(
    curve: Floats, dose_u: Floats | float, weight_kg: Floats | float, age_h: Floats
) -> Floats:
    base_h, more_h, ratio = curve
    T = base_h + more_h * dose_u / weight_kg
    tau = T / ratio * (1 - 1 / ratio) / (1 - 2 / ratio)
    a, t = 2 * tau / T, np.clip(age_h[:, None], 0, T)
    return (
        dose_u * t * (1 - t / T) * np.exp(-t / tau) / tau**2 / (1 - a + (1 + a) * np.exp(-T / tau))
    )


class Depot:
    """The rates still to come, in steps of five minutes: as ordered, and as really injected.

    A device knows only the first, just as a pump knows nothing of an occlusion.
    """

    def __init__(
        self,
        insulin: str,
        lapses: tuple[float, float, int],
        weight_kg: Floats,
        streams: Streams,
        trace: Trace,
    ) -> None:
        """`lapses` are the shares missed and late, and how many minutes late."""
        self._lapses, self._weight_kg = lapses, weight_kg
        self._streams, self._trace = streams, trace
        self._curves = np.tile(_curve(insulin)[:, None], len(weight_kg))
        self._ahead_u_h, self._first_step = np.zeros((2, 0, len(weight_kg))), 0
        self._latest: tuple[bytes, Floats] = b"", np.empty(0)
        self.in_use = np.zeros(len(weight_kg), dtype=bool)

    def choose(self, lanes: int | slice, insulin: str) -> None:
        self._curves.T[lanes] = _curve(insulin)

    def fill(self, minute: int, dose_u: Floats, at_min: int) -> None:
        """With what is left of daily injections before this minute."""
        step, rates_u_h = minute // STEP_MIN, self._rates_u_h(dose_u)
        since_min = (self._trace.start_min + step * STEP_MIN - at_min) % MINUTES_PER_DAY
        ages = range(since_min // STEP_MIN or STEPS_PER_DAY, len(rates_u_h), STEPS_PER_DAY)
        for age in ages:
            self._add(slice(None), step, rates_u_h[age:])

    def inject(self, minute: int, dose_u: Floats) -> None:
        """Its release begins with the next step. Chance is drawn by half days, so that arms which
        inject at much the same time miss the same doses."""
        self._forget_before(minute // STEP_MIN)
        missed_share, late_share, late_min = self._lapses
        half_day = [(self._trace.start_min + minute) // (MINUTES_PER_DAY // 2)]
        taken = self._streams.uniform("injection missed", half_day)[0] > missed_share
        late = self._streams.uniform("injection late", half_day)[0] < late_share
        rates_u_h = self._rates_u_h(dose_u)
        self._add(_ORDERED, -(-minute // STEP_MIN), rates_u_h)
        self._trace.provide([INJECTED], 0.0)
        for then_min, who in ((minute, taken & ~late), (minute + late_min, taken & late)):
            if who.any() and then_min < self._trace.duration_min:
                self._add(_INJECTED, -(-then_min // STEP_MIN), rates_u_h * who)
                self._trace.add(INJECTED, then_min, dose_u * who)

    @property
    def coming(self) -> "Coming":
        """Until the next injection."""
        return Coming(self._ahead_u_h, self._first_step)

    def foreseen_u(self, minute: int, minutes: int, dose_u: Floats | None) -> Floats:
        """The release of each coming minute, were `dose_u` injected now."""
        coming = minute + np.arange(minutes)
        found_u_h = _padded(self._ahead_u_h[_INJECTED], coming // STEP_MIN - self._first_step)
        if dose_u is not None:
            found_u_h += _padded(self._rates_u_h(dose_u), coming // STEP_MIN + -minute // STEP_MIN)
        return found_u_h / 60

    def _rates_u_h(self, dose_u: Floats) -> Floats:
        """Most days' doses are those of the day before."""
        if (key := dose_u.tobytes() + self._curves.tobytes()) != self._latest[0]:
            longest_h = np.max(self._curves[0] + self._curves[1] * dose_u / self._weight_kg)
            ages_h = np.concatenate([_DAYS_AGES_H + hour for hour in np.arange(0, longest_h, 24)])
            self._latest = key, _release_u_h(self._curves, dose_u, self._weight_kg, ages_h)
        return self._latest[1]

    def _forget_before(self, step: int) -> None:
        self._ahead_u_h = self._ahead_u_h[:, step - self._first_step :].copy()
        self._first_step = step

    def _add(self, which: int | slice, step: int, rates_u_h: Floats) -> None:
        first = step - self._first_step
        if (lacking := first + len(rates_u_h) - self._ahead_u_h.shape[1]) > 0:
            self._ahead_u_h = np.pad(self._ahead_u_h, ((0, 0), (0, lacking), (0, 0)))
        self._ahead_u_h[which, first : first + len(rates_u_h)] += rates_u_h
        self.in_use |= rates_u_h.any(axis=0)


def _padded(rates_u_h: Floats, steps: np.ndarray) -> Floats:
    found_u_h, known = (
        np.zeros((len(steps), rates_u_h.shape[1])),
        (steps >= 0) & (steps < len(rates_u_h)),
    )
    found_u_h[known] = rates_u_h[steps[known]]
    return found_u_h


class Coming(NamedTuple):
    ahead_u_h: Floats
    first_step: int


@inlined
def release_u(coming: Coming, minute: int, lane: int) -> tuple[float, float]:
    """In this minute: as ordered, and as injected."""
    ahead_u_h, step = coming.ahead_u_h, minute // STEP_MIN - coming.first_step
    if step >= ahead_u_h.shape[1]:
        return 0.0, 0.0
    return ahead_u_h[_ORDERED, step, lane] / 60, ahead_u_h[_INJECTED, step, lane] / 60
