"""Loop's forecast: insulin, carbohydrate, retrospective correction and momentum."""

from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Floats, inlined, kernel
from controllers.loop.carbs import absorb, add_future, enter
from sim.history import STEP_MIN

STEPS = 370 // STEP_MIN
_RETROSPECT_STEPS, _MOMENTUM_READINGS, _ENTRIES = 7, 4, 12
_STEPS, _BY_INSULIN, _BY_FOOD = range(3)
_LARGEST_JUMP_MGDL, _FASTEST_RISE_MGDL_MIN = 40.0, 4.0


class Memory(NamedTuple):
    """A row per lane. Readings and discrepancies run from the oldest step to that of the newest
    reading."""

    sensitivity_mgdl_u: Floats
    carb_ratio_g_u: Floats
    left: Floats  # the share of a dose, after each step
    pending_u: Floats  # insulin above scheduled basal that will act in each coming step
    entries: Floats
    readings_mgdl: Floats
    discrepancies_mgdl: Floats
    forecast_mgdl: Floats  # from now on
    since: Floats  # the last reading: the steps, and the effects of insulin and of food


def empty_memory(left: Floats) -> Memory:
    lanes = len(left)
    return Memory(
        np.zeros(lanes),
        np.zeros(lanes),
        left,
        pending_u=np.zeros((lanes, STEPS)),
        entries=np.zeros((lanes, _ENTRIES, 3)),
        readings_mgdl=np.full((lanes, _RETROSPECT_STEPS), np.nan),
        discrepancies_mgdl=np.zeros((lanes, _RETROSPECT_STEPS)),
        forecast_mgdl=np.zeros((lanes, STEPS + 1)),
        since=np.zeros((lanes, 3)),
    )


@kernel
def update(
    m: Memory, new_mgdl: Floats, latest_mgdl: Floats, net_u: Floats, carbs_g: Floats
) -> None:
    """`new_mgdl` is NaN without a reading in this step. The forecast starts at `latest_mgdl`."""
    changes_mgdl = np.empty(STEPS)
    for lane in range(len(net_u)):
        _update_lane(
            m, lane, new_mgdl[lane], latest_mgdl[lane], net_u[lane], carbs_g[lane], changes_mgdl
        )


@inlined
def _update_lane(
    m: Memory,
    lane: int,
    new_mgdl: float,
    latest_mgdl: float,
    net_u: float,
    carbs_g: float,
    changes_mgdl: Floats,
) -> None:
    mgdl_per_u, pending_u, left = m.sensitivity_mgdl_u[lane], m.pending_u[lane], m.left[lane]
    mgdl_per_g, readings_mgdl = mgdl_per_u / m.carb_ratio_g_u[lane], m.readings_mgdl[lane]
    for k in range(STEPS):
        pending_u[k] += net_u * (left[k] - left[k + 1])
    _take_step(m, lane, new_mgdl, mgdl_per_g)
    since = m.since[lane]
    _push(pending_u, 0.0)
    if carbs_g > 0:
        enter(m.entries[lane], carbs_g)

    for k in range(STEPS):
        changes_mgdl[k] = -mgdl_per_u * pending_u[k]
    add_future(m.entries[lane], mgdl_per_g, changes_mgdl)
    if not _jumps(readings_mgdl):
        velocity_mgdl_min = m.discrepancies_mgdl[lane].sum() / 30
        for k in range(11):
            changes_mgdl[k] += STEP_MIN * velocity_mgdl_min * (1 - k / 11)
    momentum_mgdl = _momentum_mgdl(readings_mgdl[-_MOMENTUM_READINGS:])
    if not (np.isnan(momentum_mgdl) or since[_STEPS]):
        changes_mgdl[0], changes_mgdl[1] = momentum_mgdl, (momentum_mgdl + changes_mgdl[1]) / 2
    m.forecast_mgdl[lane, 0] = latest_mgdl + (since[_BY_FOOD] - since[_BY_INSULIN])
    for k in range(STEPS):
        m.forecast_mgdl[lane, k + 1] = m.forecast_mgdl[lane, k] + changes_mgdl[k]


@inlined
def _take_step(m: Memory, lane: int, new_mgdl: float, mgdl_per_g: float) -> None:
    """Counteraction is taken from one reading to the next, however far apart they are, and its
    discrepancy is spread evenly over the steps between them."""
    readings_mgdl, since = m.readings_mgdl[lane], m.since[lane]
    since[_STEPS] += 1
    since[_BY_INSULIN] += m.sensitivity_mgdl_u[lane] * m.pending_u[lane, 0]
    counteraction_mgdl = new_mgdl - readings_mgdl[-1] + since[_BY_INSULIN]
    seen = not np.isnan(counteraction_mgdl)
    shown_g = counteraction_mgdl / mgdl_per_g if seen else 0.0
    absorbed_g = absorb(m.entries[lane], shown_g, STEP_MIN * since[_STEPS])
    since[_BY_FOOD] += mgdl_per_g * absorbed_g
    if not np.isnan(new_mgdl):
        each_mgdl = (counteraction_mgdl - since[_BY_FOOD]) / since[_STEPS] if seen else 0.0
        for _ in range(min(int(since[_STEPS]), _RETROSPECT_STEPS)):
            _push(m.discrepancies_mgdl[lane], each_mgdl)
            _push(readings_mgdl, np.nan)
        readings_mgdl[-1] = new_mgdl
        since[_STEPS] = since[_BY_INSULIN] = since[_BY_FOOD] = 0.0


@inlined
def _push(row: Floats, newest: float) -> None:
    for k in range(len(row) - 1):
        row[k] = row[k + 1]
    row[-1] = newest


@inlined
def _jumps(readings_mgdl: Floats) -> bool:
    before_mgdl = np.nan
    for k in range(len(readings_mgdl)):
        if abs(readings_mgdl[k] - before_mgdl) > _LARGEST_JUMP_MGDL:
            return True
        before_mgdl = before_mgdl if np.isnan(readings_mgdl[k]) else readings_mgdl[k]
    return False


@inlined
def _momentum_mgdl(readings_mgdl: Floats) -> float:
    """Per step, of the line through the last four readings, or three. NaN after a gap or a jump."""
    if _jumps(readings_mgdl):
        return np.nan
    first, second, third, last = (
        readings_mgdl[0],
        readings_mgdl[1],
        readings_mgdl[2],
        readings_mgdl[3],
    )
    slope = (
        (last - second) / 2 + 0 * third
        if np.isnan(first)
        else (3 * (last - first) + third - second) / 10
    )
    return _FASTEST_RISE_MGDL_MIN * STEP_MIN if slope > _FASTEST_RISE_MGDL_MIN * STEP_MIN else slope
