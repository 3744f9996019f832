"""Loop's forecast: insulin, carbohydrate, retrospective correction and momentum."""

from typing import Any, NamedTuple

import numpy as np

from base.kernels.arrays import Floats, inlined, kernel
from base.kernels.blocks import WIDTH, aligned_zeros, in_blocks
from base.kernels.vectors import as_vectors, in_any_lane, is_known, load_row, where
from controllers.loop.carbs import absorb, add_future, enter
from sim.history import STEP_MIN

STEPS = 370 // STEP_MIN
_RETROSPECT_STEPS, _MOMENTUM_READINGS, _ENTRIES = 7, 4, 12
_STEPS, _BY_INSULIN, _BY_FOOD = range(3)
_LARGEST_JUMP_MGDL, _FASTEST_RISE_MGDL_MIN = 40.0, 4.0


class Memory(NamedTuple):
    """The first axis is that of blocks, and the last that of their lanes. Readings and
    discrepancies run from the oldest step to that of the newest reading."""

    left: Floats  # the share of a dose, after each step
    pending_u: Floats  # insulin above scheduled basal that will act in each coming step
    entries: Floats
    readings_mgdl: Floats
    discrepancies_mgdl: Floats
    forecast_mgdl: Floats  # from now on
    since: Floats  # the last reading: the steps, and the effects of insulin and of food


class Step(NamedTuple):
    """For each lane."""

    sensitivity_mgdl_u: Floats
    carb_ratio_g_u: Floats
    new_mgdl: Floats  # NaN without a reading in this step
    latest_mgdl: Floats  # where the forecast starts
    net_u: Floats
    carbs_g: Floats


def empty_memory(left: Floats) -> Memory:
    """`left` has a column for each lane."""
    blocks = len(left := in_blocks(left))
    return Memory(
        left,
        pending_u=aligned_zeros(blocks, STEPS, WIDTH),
        entries=aligned_zeros(blocks, _ENTRIES, 3, WIDTH),
        readings_mgdl=np.full((blocks, _RETROSPECT_STEPS, WIDTH), np.nan),
        discrepancies_mgdl=aligned_zeros(blocks, _RETROSPECT_STEPS, WIDTH),
        forecast_mgdl=aligned_zeros(blocks, STEPS + 1, WIDTH),
        since=aligned_zeros(blocks, 3, WIDTH),
    )


@kernel
def update(memory: Memory, step: Step) -> None:
    for block in range(len(memory.left)):
        _update_block(memory, step, block)


@inlined
def _update_block(memory: Memory, step: Step, block: int) -> None:
    m, mgdl_per_u = as_vectors(memory), load_row(step.sensitivity_mgdl_u, block)
    mgdl_per_g = mgdl_per_u / load_row(step.carb_ratio_g_u, block)
    net_u, carbs_g = load_row(step.net_u, block), load_row(step.carbs_g, block)
    pending_u, left = m.pending_u[block], m.left[block]
    fall_mgdl = mgdl_per_u * (pending_u[0] + net_u * (left[0] - left[1]))
    for k in range(1, STEPS):
        pending_u[k - 1] = pending_u[k] + net_u * (left[k] - left[k + 1])
    _take_step(m, block, load_row(step.new_mgdl, block), fall_mgdl, mgdl_per_g)
    if in_any_lane(carbs_g > 0):
        enter(m.entries[block], carbs_g)
    _foresee(m, block, load_row(step.latest_mgdl, block), mgdl_per_u, mgdl_per_g)


@inlined
def _foresee(
    m: Memory, block: int, latest_mgdl: float, mgdl_per_u: float, mgdl_per_g: float
) -> None:
    """The forecast first holds each step's change, and then their sums."""
    forecast_mgdl, since = m.forecast_mgdl[block], m.since[block]
    changes_mgdl, readings_mgdl, discrepancy_mgdl = forecast_mgdl[1:], m.readings_mgdl[block], 0.0
    for k in range(STEPS):
        changes_mgdl[k] = -mgdl_per_u * m.pending_u[block, k]
    for k in range(_ENTRIES):
        add_future(m.entries[block, k], mgdl_per_g, changes_mgdl)
    for k in range(_RETROSPECT_STEPS):
        discrepancy_mgdl += m.discrepancies_mgdl[block, k]
    velocity_mgdl_min = where(_jumps(readings_mgdl), 0.0, discrepancy_mgdl / 30)
    for k in range(11):
        changes_mgdl[k] += STEP_MIN * velocity_mgdl_min * (1 - k / 11)
    momentum_mgdl = _momentum_mgdl(readings_mgdl[-_MOMENTUM_READINGS:])
    counts = is_known(momentum_mgdl) & (since[_STEPS] == 0)
    changes_mgdl[0] = where(counts, momentum_mgdl, changes_mgdl[0])
    changes_mgdl[1] = where(counts, (momentum_mgdl + changes_mgdl[1]) / 2, changes_mgdl[1])
    forecast_mgdl[0] = latest_mgdl + (since[_BY_FOOD] - since[_BY_INSULIN])
    for k in range(STEPS):
        forecast_mgdl[k + 1] = forecast_mgdl[k] + forecast_mgdl[k + 1]


@inlined
def _take_step(m: Memory, block: int, new_mgdl: float, fall_mgdl: float, mgdl_per_g: float) -> None:
    """Counteraction is taken from one reading to the next, however far apart they are, and its
    discrepancy is spread evenly over the steps between them."""
    readings_mgdl, since = m.readings_mgdl[block], m.since[block]
    steps, by_insulin_mgdl = since[_STEPS] + 1, since[_BY_INSULIN] + fall_mgdl
    counteraction_mgdl = new_mgdl - readings_mgdl[-1] + by_insulin_mgdl
    seen, is_read = is_known(counteraction_mgdl), is_known(new_mgdl)
    shown_g = where(seen, counteraction_mgdl / mgdl_per_g, 0.0)
    absorbed_g = absorb(m.entries[block], shown_g, STEP_MIN * steps)
    by_food_mgdl = since[_BY_FOOD] + mgdl_per_g * absorbed_g
    each_mgdl = where(seen, (counteraction_mgdl - by_food_mgdl) / steps, 0.0)
    for done in range(_RETROSPECT_STEPS):
        if in_any_lane(is_read & (steps > done)):
            _push(m.discrepancies_mgdl[block], each_mgdl, is_read & (steps > done))
            _push(readings_mgdl, np.nan, is_read & (steps > done))
    readings_mgdl[-1] = where(is_read, new_mgdl, readings_mgdl[-1])
    since[_STEPS] = where(is_read, 0.0, steps)
    since[_BY_INSULIN] = where(is_read, 0.0, by_insulin_mgdl)
    since[_BY_FOOD] = where(is_read, 0.0, by_food_mgdl)


@inlined
def _push(row: Floats, newest: float, in_lanes: Any) -> None:
    for k in range(len(row) - 1):
        row[k] = where(in_lanes, row[k + 1], row[k])
    row[-1] = where(in_lanes, newest, row[-1])


@inlined
def _jumps(readings_mgdl: Floats) -> Any:
    before_mgdl, largest_mgdl = np.nan, 0.0
    for k in range(len(readings_mgdl)):
        largest_mgdl = max(largest_mgdl, abs(readings_mgdl[k] - before_mgdl))  # passes over NaN
        before_mgdl = where(is_known(readings_mgdl[k]), readings_mgdl[k], before_mgdl)
    return largest_mgdl > _LARGEST_JUMP_MGDL


@inlined
def _momentum_mgdl(last_mgdl: Floats) -> float:
    """Per step, of the line through the last four readings, or three. NaN after a gap or a jump."""
    first, second, third, last = last_mgdl[0], last_mgdl[1], last_mgdl[2], last_mgdl[3]
    of_four, of_three = (3 * (last - first) + third - second) / 10, (last - second) / 2 + 0 * third
    slope = min(where(is_known(first), of_four, of_three), _FASTEST_RISE_MGDL_MIN * STEP_MIN)
    return where(_jumps(last_mgdl), np.nan, slope)
