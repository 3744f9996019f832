"""Carbohydrate entries, absorbed at the pace that glucose shows. For a block of lanes."""

from typing import Any

import numpy as np

from base.kernels.arrays import Floats, inlined
from base.kernels.vectors import in_any_lane, where
from sim.history import STEP_MIN

GRAMS, AGE_MIN, OBSERVED_G = range(3)  # the columns of the entries
_DELAY_MIN, _SPAN_MIN = 10.0, 1.5 * 180
_RISE_ENDS, _FALL_STARTS = 0.15, 0.5
_TOP_RATE = 2 / (1 + _FALL_STARTS - _RISE_ENDS)


@inlined
def absorbed_share(time: float) -> float:
    """`time` is a share of the span. The rate rises, holds, and falls to zero."""
    time = min(max(time, 0.0), 1.0)
    rising = _TOP_RATE / (2 * _RISE_ENDS) * time * time
    holding = _TOP_RATE * (time - _RISE_ENDS / 2)
    falling = 1 - _TOP_RATE / (2 * (1 - _FALL_STARTS)) * (1 - time) * (1 - time)
    return where(time < _RISE_ENDS, rising, where(time < _FALL_STARTS, holding, falling))


@inlined
def time_of(share: float) -> float:
    """The inverse of `absorbed_share`."""
    rising = np.sqrt(2 * _RISE_ENDS * share / _TOP_RATE)
    holding = share / _TOP_RATE + _RISE_ENDS / 2
    falling = 1 - np.sqrt(2 * (1 - _FALL_STARTS) * max(1 - share, 0.0) / _TOP_RATE)
    later = where(share < _TOP_RATE * (_FALL_STARTS - _RISE_ENDS / 2), holding, falling)
    return where(share < _TOP_RATE * _RISE_ENDS / 2, rising, later)


@inlined
def _time(entry: Floats) -> float:
    return (entry[AGE_MIN] - _DELAY_MIN) * (1 / _SPAN_MIN)


@inlined
def _is_over(entry: Floats) -> Any:
    return entry[AGE_MIN] > _DELAY_MIN + _SPAN_MIN


@inlined
def _absorbed_g(entry: Floats) -> float:
    so_far_g = max(entry[OBSERVED_G], entry[GRAMS] * absorbed_share(_time(entry)))
    return where(_is_over(entry), entry[GRAMS], min(so_far_g, entry[GRAMS]))


@inlined
def _rate_g(entry: Floats, least_age_min: float) -> float:
    time = max(_time(entry), STEP_MIN / _SPAN_MIN)
    rate_g = entry[GRAMS] * (absorbed_share(time) - absorbed_share(time - STEP_MIN / _SPAN_MIN))
    return where(_is_over(entry) | (entry[AGE_MIN] < least_age_min), 0.0, rate_g)


@inlined
def absorb(entries: Floats, counteraction_g: float, over_min: float) -> float:
    """One step on: share out what glucose has shown `over_min`, among the entries that are at least
    as old as that. Returns the grams that count as absorbed."""
    before_g = after_g = all_rates_g = 0.0
    for k in range(len(entries)):
        before_g += _absorbed_g(entries[k])
        entries[k, AGE_MIN] += STEP_MIN
        all_rates_g += _rate_g(entries[k], over_min)
    left_g, newest = max(counteraction_g, 0.0), -1.0
    for k in range(len(entries)):
        rate_g = _rate_g(entries[k], over_min)
        if in_any_lane(rate_g > 0):
            room_g = max(entries[k, GRAMS] - entries[k, OBSERVED_G], 0.0)
            taken_g = where(rate_g > 0, min(left_g * rate_g / max(all_rates_g, rate_g), room_g), 0)
            entries[k, OBSERVED_G] += taken_g
            left_g, all_rates_g = left_g - taken_g, all_rates_g - where(rate_g > 0, rate_g, 0.0)
            newest = where(rate_g > 0, k, newest)
    for k in range(len(entries)):
        entries[k, OBSERVED_G] += where(newest == k, left_g, 0.0)
        after_g += _absorbed_g(entries[k])
    return after_g - before_g


@inlined
def enter(entries: Floats, carbs_g: float) -> None:
    """In place of the oldest entry, whose unabsorbed grams it takes over."""
    grams, last = carbs_g + (entries[0, GRAMS] - _absorbed_g(entries[0])), len(entries) - 1
    for column in range(entries.shape[1]):
        for k in range(last):
            entries[k, column] = where(carbs_g > 0, entries[k + 1, column], entries[k, column])
        newest = grams if column == GRAMS else 0.0
        entries[last, column] = where(carbs_g > 0, newest, entries[last, column])


@inlined
def add_future(entry: Floats, mgdl_per_g: float, changes_mgdl: Floats) -> None:
    """An entry that is ahead of its curve resumes it where it reaches that share."""
    grams, done_g, time = entry[GRAMS], _absorbed_g(entry), _time(entry)
    if in_any_lane(done_g < grams):
        time = where(done_g > grams * absorbed_share(time), time_of(done_g / grams), time)
        mgdl_per_g = where(done_g < grams, mgdl_per_g, 0.0)
        for k in range(len(changes_mgdl)):
            later_g = grams * absorbed_share(time + (k + 1) * (STEP_MIN / _SPAN_MIN))
            changes_mgdl[k] += mgdl_per_g * (later_g - done_g)
            done_g = later_g
