"""From the times in a file to evenly spaced samples, with NaN in the gaps."""

from pathlib import Path

import numpy as np

from base.errors import InputError
from base.kernels.arrays import Floats, Ints

_MOST_SAMPLES = 2**26  # three days at 250 Hz
_JITTER_S = 0.05  # loggers stamp each radio packet as it arrives


def space_evenly(signal_mv: Floats, time_s: Floats, path: Path) -> tuple[Floats, float] | None:
    """The signal and its rate, or None if the times follow no steady rate."""
    steps_s = np.diff(time_s)
    if not len(steps_s) or not np.isfinite(steps_s).all() or steps_s.min() < -_JITTER_S:
        return None
    usual_s = np.median(steps_s)
    jitters = steps_s.min() < 0.4 * usual_s or usual_s <= 0
    is_gap = steps_s > (usual_s + _JITTER_S if jitters else 1.75 * usual_s)
    step_s = steps_s.mean(where=~is_gap)
    if step_s <= 0 or is_gap.mean() > 0.05:
        return None
    skipped = np.round(steps_s[is_gap] / step_s) - 1
    steps_s[is_gap] = step_s
    # Over each second the samples have to keep pace with the clock.
    count = int(min(max(1 / step_s, 1), len(steps_s)))
    seconds = steps_s[: len(steps_s) // count * count].reshape(-1, count)
    if np.abs(seconds.mean(axis=1) / step_s - 1).max() > _JITTER_S:
        return None
    return with_gaps(signal_mv, np.flatnonzero(is_gap) + 1, skipped, path), round(1 / step_s, 3)


def with_gaps(signal_mv: Floats, places: Ints, skipped: Floats, path: Path) -> Floats:
    """With `skipped` missing samples before each of the `places`."""
    if not len(places):
        return signal_mv
    if len(signal_mv) + skipped.sum() > _MOST_SAMPLES:
        raise InputError(f"{path}: its times jump too far; split it into its recordings")
    gaps = [np.full(int(count), np.nan) for count in (0, *skipped)]
    pairs = zip(gaps, np.split(signal_mv, places), strict=True)
    return np.concatenate([part for pair in pairs for part in pair])
