"""How good a detector is, sample by sample and for someone who wears it."""

import numpy as np

from base.kernels.arrays import Bools, Floats, Ints

SENSITIVITY_WEIGHT = 0.6  # theta of Ling et al. 2016
_EPISODE_MIN = 15
_EARLY_MIN = 30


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


def sample_scores(scores: Floats, alarm: Bools, low: Bools) -> dict[str, float]:
    """Over the samples that have a score."""
    known = np.isfinite(scores)
    scores, alarm, low = scores[known], alarm[known], low[known]
    if low.all() or not low.any():
        return dict.fromkeys(("sensitivity", "specificity", "gamma", "auc"), np.nan)
    sensitivity, specificity = alarm[low].mean(), 1 - alarm[~low].mean()
    curve_specificity, curve_sensitivity, _ = roc(scores, low)
    return {
        "sensitivity": sensitivity,
        "specificity": specificity,
        "gamma": float(gamma(sensitivity, specificity)),
        "auc": float(np.trapezoid(curve_sensitivity, 1 - curve_specificity)),
    }


def wearer_scores(nights: list[tuple[Bools, Bools]], period_min: int) -> dict[str, float]:
    """From each night's (alarm, low) series.

    An episode is at least 15 minutes low; it is caught if the alarm is on at any time in it. Alarms
    under 15 minutes apart are one, and it is false if no low comes during it or within 30 minutes.
    """
    least_rows, early_rows = -(-_EPISODE_MIN // period_min), _EARLY_MIN // period_min
    episodes, delays_min, false_alarms = 0, [], 0
    for alarm, low in nights:
        for start, end in _runs(low, least_rows):
            if np.diff(_runs(low[start:end], 1)).max() >= least_rows:
                episodes += 1
                if alarm[start:end].any():
                    delays_min.append(period_min * int(np.argmax(alarm[start:end])))
        false_alarms += sum(
            not low[start : end + early_rows].any() for start, end in _runs(alarm, least_rows)
        )
    return {
        "episodes": episodes,
        "episodes_caught": len(delays_min) / episodes if episodes else np.nan,
        "delay_min": float(np.mean(delays_min)) if delays_min else np.nan,
        "false_alarms_per_night": false_alarms / len(nights),
    }


def _runs(flags: Bools, least_gap: int) -> Ints:
    """The (start, end) of each run of True; runs fewer than `least_gap` rows apart are joined."""
    rows = np.flatnonzero(flags)
    if not len(rows):
        return np.empty((0, 2), dtype=np.int64)
    breaks = np.flatnonzero(np.diff(rows) > least_gap)
    return np.column_stack([rows[np.append(0, breaks + 1)], rows[np.append(breaks, -1)] + 1])
