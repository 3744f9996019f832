"""Carbohydrate entries, absorbed at the pace that glucose shows."""

import math

from base.kernels.arrays import Floats, inlined
from sim.history import STEP_MIN

GRAMS, AGE_MIN, OBSERVED_G = range(3)  # the columns of a lane's entries
_DELAY_MIN, _SPAN_MIN = 10.0, 1.5 * 180
_RISE_ENDS, _FALL_STARTS = 0.15, 0.5
_TOP_RATE = 2 / (1 + _FALL_STARTS - _RISE_ENDS)


@inlined
def absorbed_share(time: float) -> float:
    """`time` is a share of the span. The rate rises, holds, and falls to zero."""
    time = min(max(time, 0.0), 1.0)
    if time < _RISE_ENDS:
        return _TOP_RATE * time * time / (2 * _RISE_ENDS)
    if time < _FALL_STARTS:
        return _TOP_RATE * (time - _RISE_ENDS / 2)
    return 1 - _TOP_RATE * (1 - time) ** 2 / (2 * (1 - _FALL_STARTS))


@inlined
def time_of(share: float) -> float:
    """The inverse of `absorbed_share`."""
    if share < _TOP_RATE * _RISE_ENDS / 2:
        return math.sqrt(2 * _RISE_ENDS * share / _TOP_RATE)
    if share < _TOP_RATE * (_FALL_STARTS - _RISE_ENDS / 2):
        return share / _TOP_RATE + _RISE_ENDS / 2
    return 1 - math.sqrt(2 * (1 - _FALL_STARTS) * max(1 - share, 0.0) / _TOP_RATE)


@inlined
def _time(entry: Floats) -> float:
    return (entry[AGE_MIN] - _DELAY_MIN) / _SPAN_MIN


@inlined
def _absorbed_g(entry: Floats) -> float:
    if entry[AGE_MIN] > _DELAY_MIN + _SPAN_MIN:
        return entry[GRAMS]
    return min(max(entry[OBSERVED_G], entry[GRAMS] * absorbed_share(_time(entry))), entry[GRAMS])


@inlined
def _rate_g(entry: Floats) -> float:
    if entry[AGE_MIN] > _DELAY_MIN + _SPAN_MIN:
        return 0.0
    time = max(_time(entry), STEP_MIN / _SPAN_MIN)
    return entry[GRAMS] * (absorbed_share(time) - absorbed_share(time - STEP_MIN / _SPAN_MIN))


@inlined
def absorb(entries: Floats, counteraction_g: float, over_min: float) -> float:
    """One step on: share out what glucose has shown `over_min`, among the entries that are at least
    as old as that. Returns the grams that count as absorbed."""
    before_g = all_rates_g = 0.0
    for entry in entries:
        before_g += _absorbed_g(entry)
        entry[AGE_MIN] += STEP_MIN
        all_rates_g += _rate_g(entry) if entry[AGE_MIN] >= over_min else 0.0
    left_g, newest = max(counteraction_g, 0.0), -1
    for index in range(len(entries)):
        entry = entries[index]
        rate_g = _rate_g(entry)
        if rate_g > 0 and entry[AGE_MIN] >= over_min:
            room_g = max(entry[GRAMS] - entry[OBSERVED_G], 0.0)
            taken_g = min(left_g * rate_g / max(all_rates_g, rate_g), room_g)
            entry[OBSERVED_G] += taken_g
            left_g, all_rates_g, newest = left_g - taken_g, all_rates_g - rate_g, index
    if newest >= 0:
        entries[newest, OBSERVED_G] += left_g
    after_g = 0.0
    for entry in entries:
        after_g += _absorbed_g(entry)
    return after_g - before_g


@inlined
def enter(entries: Floats, carbs_g: float) -> None:
    """In place of the oldest entry, whose unabsorbed grams it takes over."""
    carbs_g += entries[0, GRAMS] - _absorbed_g(entries[0])
    for index in range(len(entries) - 1):
        for column in range(entries.shape[1]):
            entries[index, column] = entries[index + 1, column]
    entries[-1, GRAMS], entries[-1, AGE_MIN], entries[-1, OBSERVED_G] = carbs_g, 0.0, 0.0


@inlined
def add_future(entries: Floats, mgdl_per_g: float, changes_mgdl: Floats) -> None:
    """An entry that is ahead of its curve resumes it where it reaches that share."""
    for entry in entries:
        grams, done_g = entry[GRAMS], _absorbed_g(entry)
        if done_g < grams:
            time = _time(entry)
            if done_g > grams * absorbed_share(time):
                time = time_of(done_g / grams)
            for k in range(len(changes_mgdl)):
                later_g = grams * absorbed_share(time + (k + 1) * STEP_MIN / _SPAN_MIN)
                changes_mgdl[k] += mgdl_per_g * (later_g - done_g)
                done_g = later_g
