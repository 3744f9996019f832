"""The classical input models that make the wavelet networks hybrid. Their time unit is the hour.

Each takes a window of amounts shaped (steps, lanes), and gives its output at each of `lags`, which
count steps back from the window's end. A negative lag looks ahead, with nothing more given.
"""

import numpy as np

from base.kernels.arrays import Floats, Ints, inlined, kernel
from sim.history import STEP_MIN

_STEP_H = STEP_MIN / 60

# Berger and Rodbard 1989, regular insulin (s = 2).
_HALF_TIME_H, _HALF_TIME_H_PER_U = 1.7, 0.05
_ELIMINATION_PER_H = 5.4
_VOLUME_L = 12.0
_SETTLING_STEPS = 12  # after which plasma holds under 0.5% of what it was given

# Lehmann and Deutsch 1992.
_MOST_EMPTYING_G_H = 120 * 0.18016
_RAMP_H = 0.5
_GUT_ABSORPTION_PER_H = 1.0


def plasma_insulin_uu_ml(doses_u: Floats, lags: Ints) -> Floats:
    rows = (len(doses_u) - 1 - lags).tolist()
    first = min(rows) - _SETTLING_STEPS
    return _levels_uu_ml(doses_u, first, max(rows))[[row - first for row in rows]]


@kernel
def _levels_uu_ml(doses_u: Floats, first: int, last: int) -> Floats:
    """Each step's dose is one injection, because the absorption curve depends on its size."""
    steps, lanes = doses_u.shape
    in_depot_u = np.zeros((last - first + 1, lanes))
    for row in range(steps):
        for now in range(first, last + 1):
            age_h = max(now - row + 0.5, 0.0) * _STEP_H
            for lane in range(lanes):
                half_time_h = _HALF_TIME_H_PER_U * doses_u[row, lane] + _HALF_TIME_H
                remaining = half_time_h**2 / (half_time_h**2 + age_h**2)
                in_depot_u[now - first, lane] += doses_u[row, lane] * remaining
    kept = np.exp(-_ELIMINATION_PER_H * _STEP_H)
    gain = 1000 / _VOLUME_L * (1 - kept) / (_ELIMINATION_PER_H * _STEP_H)
    level = np.zeros(in_depot_u.shape)
    for now in range(1, len(level)):
        for lane in range(lanes):
            absorbed_u = in_depot_u[now - 1, lane] - in_depot_u[now, lane]
            level[now, lane] = kept * level[now - 1, lane] + gain * absorbed_u
    return level


@kernel
def glucose_appearance_g_h(carbs_g: Floats, lags: Ints) -> Floats:
    """Gastric emptying is a trapezoid, for a small meal a triangle, that holds the whole meal."""
    steps, lanes = carbs_g.shape
    appearance = np.zeros((len(lags), lanes))
    for row in range(steps):
        for lane in range(lanes):
            if carbs_g[row, lane] <= 0:
                continue
            fall_starts_h = carbs_g[row, lane] / _MOST_EMPTYING_G_H
            ramp_h = min(_RAMP_H, fall_starts_h)
            for index, lag in enumerate(lags):
                age_h = (steps - 1 - lag - row + 0.5) * _STEP_H
                rise = _after_ramp(age_h) - _after_ramp(age_h - ramp_h)
                age_h -= fall_starts_h
                fall = _after_ramp(age_h) - _after_ramp(age_h - ramp_h)
                appearance[index, lane] += _MOST_EMPTYING_G_H / ramp_h * (rise - fall)
    return appearance


@inlined
def _after_ramp(age_h: float) -> float:
    """What leaves the gut when its inflow has been growing at unit rate for `age_h`."""
    if age_h <= 0:
        return 0.0
    return age_h + np.expm1(-_GUT_ABSORPTION_PER_H * age_h) / _GUT_ABSORPTION_PER_H
