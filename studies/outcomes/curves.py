"""Time in range along a dial, compared at equal time below range."""

from typing import Any, NamedTuple

import numpy as np

from base.kernels.arrays import Floats

_RESAMPLES, _LEAST_PATIENTS = 2000, 5


class Curve(NamedTuple):
    """Shaped (notches, patients), with the notches in order."""

    tir_pct: Floats
    below_70_pct: Floats
    own: int
    """The place of the arm as it was stated."""


def at_equal_lows(arm: Curve, reference: Curve) -> dict[str, Any]:
    """The interval is the 95% percentile interval of resampling the patients. Where a curve ends
    before the level, its best point stands in, and `equal` is false."""
    patients = arm.tir_pct.shape[1]
    draws = np.random.default_rng(0).multinomial(patients, [1 / patients] * patients, _RESAMPLES)
    shares = np.vstack([np.ones(patients), draws]).T / patients
    (tir, lows), (other_tir, other_lows) = ([k @ shares for k in c[:2]] for c in (arm, reference))
    wanted_pct = lows[0] if len(lows) == 1 else other_lows[reference.own]
    level_pct = np.max([wanted_pct, lows.min(axis=0), other_lows.min(axis=0)], axis=0)
    ours, theirs = best_within(tir, lows, level_pct), best_within(other_tir, other_lows, level_pct)
    low, high = np.percentile((ours - theirs)[1:], [2.5, 97.5])
    is_enough = patients >= _LEAST_PATIENTS
    return {
        "below_70_pct": level_pct[0],
        "equal": bool(level_pct[0] <= min(lows[:, 0].max(), other_lows[:, 0].max())),
        "tir_pct": ours[0],
        "reference_tir_pct": theirs[0],
        "estimate": ours[0] - theirs[0],
        "low": low if is_enough else np.nan,
        "high": high if is_enough else np.nan,
        "patients": patients,
    }


def best_within(tir_pct: Floats, lows_pct: Floats, level_pct: Floats) -> Floats:
    """The most time in range with no more lows than the level, on lines between the notches."""
    within = lows_pct <= level_pct
    crosses = within[:-1] != within[1:]
    share = (level_pct - lows_pct[:-1]) / np.where(crosses, np.diff(lows_pct, axis=0), 1)
    between_pct = tir_pct[:-1] + share * np.diff(tir_pct, axis=0)
    reached = np.where(np.vstack([within, crosses]), np.vstack([tir_pct, between_pct]), -np.inf)
    return reached.max(axis=0)
