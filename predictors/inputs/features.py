"""The inputs that several predictors share: recent glucose, and filtered insulin and food."""

import numpy as np

from base.kernels.arrays import Floats, inlined, kernel
from base.kernels.blocks import WIDTH
from base.kernels.vectors import as_vectors, load_row, mul_add, store_row
from sim.history import STEP_MIN, History, Weights

HISTORY_MIN = 480
GLUCOSE_LAGS_MIN = (0, 5, 10, 15, 20, 30, 45, 60)
INSULIN_PEAKS_MIN = (20, 50, 110)
CARB_PEAKS_MIN = (8, 20, 45, 100)
CARB_NAMES = [f"carbohydrate peaking at {peak} min" for peak in CARB_PEAKS_MIN]
INPUT_NAMES = [
    "glucose now",
    *(f"rise over {lag} min" for lag in GLUCOSE_LAGS_MIN[1:]),
    *(f"insulin peaking at {peak} min" for peak in INSULIN_PEAKS_MIN),
    *CARB_NAMES,
]


def _curves(peaks_min: tuple[int, ...]) -> Floats:
    """Responses t exp(-t / peak) of two equal compartments, over a window that ends now."""
    age_min = np.arange(HISTORY_MIN, 0, -STEP_MIN) - STEP_MIN / 2
    relative = age_min / np.array(peaks_min)[:, None]
    return relative * np.exp(1 - relative)


_STEPS = HISTORY_MIN // STEP_MIN
_INSULIN_CURVES = _curves(INSULIN_PEAKS_MIN)
_CARB_CURVES = _curves(CARB_PEAKS_MIN)


def standard_inputs(recent: History) -> Floats:
    """Shaped (inputs, lanes): glucose now, its rise since each lag, insulin and carbohydrate."""
    glucose = lagged_glucose(recent, GLUCOSE_LAGS_MIN)
    glucose[1:] = glucose[0] - glucose[1:]
    insulin = weigh(_INSULIN_CURVES, recent.bolus_u[-_STEPS:] + recent.basal_u[-_STEPS:])
    return np.concatenate([glucose, insulin, carb_curves(recent)])


def carb_curves(recent: History) -> Floats:
    return weigh(_CARB_CURVES, recent.carbs_g[-_STEPS:])


def lagged_glucose(recent: History, lags_min: tuple[int, ...]) -> Floats:
    rows = len(recent) - 1 - np.array(lags_min) // STEP_MIN
    return _readings_at(recent.cgm_mgdl, rows)


def seen_changes_mgdl(newest_mgdl: Floats, targets_mgdl: Floats) -> Floats:
    """The largest fall and rise in training, shaped (2, horizons). Far from its data a wavelet
    network says anything, so its forecasts are held to these."""
    changes_mgdl = targets_mgdl - newest_mgdl
    return np.array([np.nanmin(changes_mgdl, axis=1), np.nanmax(changes_mgdl, axis=1)])


def fit_scaling(inputs: Floats) -> Weights:
    """Mean and spread of each input. One that never varied is given no influence."""
    spread = inputs.std(axis=1)
    varies = spread > 1e-9 * np.abs(inputs).max(axis=1)
    return {"mean": inputs.mean(axis=1), "spread": np.where(varies, spread, np.inf)}


def standardise(inputs: Floats, scaling: Weights) -> Floats:
    """With one person's scaling, or one per lane. Beyond 8 SD nothing learned can be trusted."""
    mean, spread = (scaling[name].reshape(len(inputs), -1) for name in ("mean", "spread"))
    return ((inputs - mean) / spread).clip(-8, 8)


@kernel
def _readings_at(cgm_mgdl: Floats, rows: np.ndarray) -> Floats:
    """Gaps are bridged by a line between known readings, and by the nearest one at either end."""
    steps, lanes = cgm_mgdl.shape
    values = np.empty((len(rows), lanes))
    for index, row in enumerate(rows):
        for lane in range(lanes):
            before = after = row
            while before >= 0 and np.isnan(cgm_mgdl[before, lane]):
                before -= 1
            while after < steps and np.isnan(cgm_mgdl[after, lane]):
                after += 1
            if before < 0:
                before = min(after, steps - 1)
            if after == steps:
                after = before
            share = (row - before) / (after - before) if after > before else 0.0
            start = cgm_mgdl[before, lane]
            values[index, lane] = start + share * (cgm_mgdl[after, lane] - start)
    return values


def weigh(matrix: Floats, values: Floats) -> Floats:
    """`matrix @ values`, in which a further column of the matrix is a bias. Unlike BLAS, it rounds
    a lane alike in a batch of any size."""
    return _weigh(np.ascontiguousarray(matrix, float), np.ascontiguousarray(values, float))


@kernel
def _weigh(matrix: Floats, values: Floats) -> Floats:
    result = np.empty((len(matrix), values.shape[1]))
    own, sums = np.ones((matrix.shape[1], WIDTH)), np.empty((len(matrix), WIDTH))
    for block in range(-(-values.shape[1] // WIDTH)):
        for column in range(min(len(values), len(own))):
            as_vectors(own)[column] = load_row(values[column], block)
        weigh_block(matrix, as_vectors(own), as_vectors(sums))
        for row in range(len(matrix)):
            store_row(as_vectors(sums)[row], result[row], block)
    return result


@inlined
def weigh_block(matrix: Floats, values: Floats, sums: Floats) -> None:
    """For vectors. Eight rows at a time keep their sums in registers."""
    for first in range(0, len(matrix), 8):
        a = b = c = d = e = f = g = h = 0.0
        for k in range(matrix.shape[1]):
            a, b = _add_two(a, b, matrix, first, k, values[k])
            c, d = _add_two(c, d, matrix, first + 2, k, values[k])
            e, f = _add_two(e, f, matrix, first + 4, k, values[k])
            g, h = _add_two(g, h, matrix, first + 6, k, values[k])
        totals = a, b, c, d, e, f, g, h
        for row in range(first, min(first + 8, len(matrix))):
            sums[row] = totals[row - first]


@inlined
def _add_two(
    a: float, b: float, matrix: Floats, row: int, column: int, value: float
) -> tuple[float, float]:
    upper, lower = matrix[min(row, len(matrix) - 1)], matrix[min(row + 1, len(matrix) - 1)]
    return mul_add(upper[np.uint64(column)], value, a), mul_add(lower[np.uint64(column)], value, b)


def weigh_lanes(matrices: Floats, values: Floats) -> Floats:
    """Without a bias, by a matrix per lane, shaped (rows, columns, lanes), or one for all."""
    if matrices.shape[-1] == 1:
        return weigh(matrices[..., 0], values)
    return _weigh_each(np.ascontiguousarray(matrices, float), np.ascontiguousarray(values, float))


@kernel
def _weigh_each(matrices: Floats, values: Floats) -> Floats:
    result = np.empty((len(matrices), values.shape[1]))
    for row in range(len(matrices)):
        for block in range(-(-values.shape[1] // WIDTH)):
            total = 0.0
            for k in range(len(values)):
                total = mul_add(
                    load_row(matrices[row, k], block), load_row(values[k], block), total
                )
            store_row(total, result[row], block)
    return result


@inlined
def own_lane(weights: np.ndarray, lane: int) -> int:
    """The index into the last axis of `weights`, which may be shared by all lanes."""
    return min(lane, weights.shape[-1] - 1)
