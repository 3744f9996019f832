"""The insulin that would bring Loop's forecast into its range."""

import numpy as np

from base.kernels.arrays import Floats, inlined, kernel
from base.kernels.vectors import as_vectors, in_any_lane, is_known, load_row, store_row, where
from controllers.loop.forecast import STEPS, Memory


@kernel
def correct(
    memory: Memory, mgdl_per_u: Floats, low_mgdl: Floats, width_mgdl: float, suspend_mgdl: float
) -> Floats:
    """Rows of the correction (U; -inf to suspend), the lowest forecast, and insulin on board. All
    are 0 without a forecast."""
    found = np.empty((3, len(low_mgdl)))
    for block in range(len(memory.left)):
        _correct_block(memory, block, mgdl_per_u, low_mgdl, width_mgdl, suspend_mgdl, found)
    return found


@inlined
def _correct_block(
    memory: Memory,
    block: int,
    sensitivities_mgdl_u: Floats,
    lows_mgdl: Floats,
    width_mgdl: float,
    suspend_mgdl: float,
    found: Floats,
) -> None:
    m, mgdl_per_u = as_vectors(memory), load_row(sensitivities_mgdl_u, block)
    forecast_mgdl, left, low_mgdl = (
        m.forecast_mgdl[block],
        m.left[block],
        load_row(lows_mgdl, block),
    )
    lowest_mgdl, left_then, on_board_u = forecast_mgdl[0], left[0], 0.0
    for k in range(1, STEPS + 1):
        left_then = where(forecast_mgdl[k] < lowest_mgdl, left[k], left_then)
        lowest_mgdl = min(lowest_mgdl, forecast_mgdl[k])
        on_board_u += m.pending_u[block, k - 1]
    middle_mgdl, least_u = low_mgdl + width_mgdl / 2, np.inf
    ends_high = forecast_mgdl[-1] > low_mgdl + width_mgdl
    for k in range(STEPS + 1 if in_any_lane(ends_high) else 0):
        target_mgdl = suspend_mgdl + max(2 * k / STEPS - 1, 0.0) * (middle_mgdl - suspend_mgdl)
        needed_u = _needed_u(forecast_mgdl[k] - target_mgdl, mgdl_per_u, left[k])
        least_u = where(needed_u > 0, min(least_u, needed_u), least_u)
    less_u = _needed_u(lowest_mgdl - middle_mgdl, mgdl_per_u, left_then)
    correction_u = where(forecast_mgdl[-1] < low_mgdl, less_u, where(ends_high, least_u, 0.0))
    correction_u = where(lowest_mgdl < suspend_mgdl, -np.inf, correction_u)
    for row, values in enumerate((correction_u, lowest_mgdl, on_board_u)):
        store_row(where(is_known(lowest_mgdl), values, 0.0), found[row], block)


@inlined
def _needed_u(excess_mgdl: float, mgdl_per_u: float, left: float) -> float:
    return excess_mgdl / max(mgdl_per_u * (1 - left), 1e-9)
