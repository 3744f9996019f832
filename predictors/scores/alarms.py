"""How good a detector is, sample by sample and for someone who wears it."""

import numpy as np

from base.kernels.arrays import Bools, Floats, Ints

SENSITIVITY_WEIGHT = 0.6  # theta of Ling et al. 2016
_EPISODE_MIN = 15
_SNOOZE_MIN = 30


def gamma(sensitivity: Floats | float, specificity: Floats | float) -> Floats | float:
    return SENSITIVITY_WEIGHT * sensitivity + (1 - SENSITIVITY_WEIGHT) * specificity


def roc(scores: Floats, low: Bools) -> tuple[Floats, Floats, Floats]:
    """Specificity, sensitivity and threshold, for alarms at `score >= threshold`."""
    from sklearn.metrics import roc_curve

    false_rate, sensitivity, thresholds = roc_curve(low, scores, drop_intermediate=False)
    return 1 - false_rate, sensitivity, thresholds


def choose_threshold(scores: Floats, low: Bools, least_specificity: float) -> float:
    """The best gamma with enough specificity: without that floor, always alarming scores 0.6."""
    specificity, sensitivity, thresholds = roc(scores, low)
    merit = np.where(specificity >= least_specificity, gamma(sensitivity, specificity), -1)
    return float(thresholds[np.argmax(merit)])


def night_counts(alarm: Bools, low: Bools, period_min: int) -> dict[str, int]:
    """What one night means for the wearer.

    An episode is at least 15 minutes low; it is caught if the alarm is on at any time in it. An
    alarm that is on sounds, and then not again for 30 minutes. It is false if those hold no low.
    """
    least_rows, snooze_rows = -(-_EPISODE_MIN // period_min), -(-_SNOOZE_MIN // period_min)
    counts = dict.fromkeys(("episodes", "caught", "total_delay_min", "false_alarms"), 0)
    for start, end in _runs(low, least_rows):
        if np.diff(_runs(low[start:end], 1)).max() >= least_rows:
            counts["episodes"] += 1
            counts["caught"] += bool(alarm[start:end].any())
            counts["total_delay_min"] += period_min * int(np.argmax(alarm[start:end]))
    silent_until = 0
    for row in np.flatnonzero(alarm).tolist():
        if row >= silent_until:
            silent_until = row + snooze_rows
            counts["false_alarms"] += not low[row : silent_until + 1].any()
    return counts


def _runs(flags: Bools, least_gap: int) -> Ints:
    """The (start, end) of each run of True; runs fewer than `least_gap` rows apart are joined."""
    rows = np.flatnonzero(flags)
    if not len(rows):
        return np.empty((0, 2), dtype=np.int64)
    breaks = np.flatnonzero(np.diff(rows) > least_gap)
    return np.column_stack([rows[np.append(0, breaks + 1)], rows[np.append(breaks, -1)] + 1])
