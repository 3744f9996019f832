"""Finished traces as a detector would have seen them."""

from collections.abc import Mapping

import numpy as np

from base.kernels.arrays import Floats, Ints
from predictors.detectors.features import NightFeatures, Signals, Watching
from sim.conditions import Conditions

WORN = ("hr_bpm", "qtc_ms", "cgm_mgdl")


def as_signals(
    columns: Mapping[str, Floats], minutes: Ints, conditions: Conditions, watching: Watching
) -> Signals:
    hr_bpm, qtc_ms, cgm_mgdl = (columns[name] for name in WORN)
    period_min = conditions.sensor.period_min
    into_night_min = conditions.ecg.minutes_into_night(minutes, conditions.start_min)
    preparing = NightFeatures(watching, hr_bpm.shape[1], period_min)
    rows = zip(into_night_min, hr_bpm, qtc_ms, strict=True)
    features = np.stack([preparing.update(*row) for row in rows], axis=1)
    return Signals(period_min, into_night_min, hr_bpm, qtc_ms, cgm_mgdl, features)
