"""A finished trace as a detector would have seen it."""

import numpy as np

from base.kernels.arrays import Floats
from predictors.detectors.features import NightFeatures, Watching
from sim.heart.response import Ecg
from sim.trace import Trace


def night_features(trace: Trace, ecg: Ecg, watching: Watching) -> Floats:
    """Shaped (features, lanes, rows)."""
    features = NightFeatures(watching, trace["hr_bpm"].shape[1], trace.period_min)
    rows = zip(ecg.minutes_into_night(trace.minutes), trace["hr_bpm"], trace["qtc_ms"], strict=True)
    return np.stack([features.update(*row) for row in rows], axis=-1)
