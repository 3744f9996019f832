"""R peaks, heart rate and QT from one lead."""

import numpy as np
import pandas as pd

from base.errors import InputError
from base.kernels.arrays import Floats
from records.ecg.median_beats import mark_beats
from records.ecg.r_peaks import band_pass, find_r_peaks

_LEAST_RATE_HZ = 100
_LEAST_DURATION_S = 2
_TALLEST_QRS_MV = 20


def measure_beats(signal_mv: Floats, rate_hz: float) -> pd.DataFrame:
    """A row per beat. What cannot be measured is NaN, and `quality` says why a QT is.

    `qtc_ms` is Bazett's correction, by the preceding interval. Gaps in the signal are NaN too.
    """
    missing = ~np.isfinite(signal_mv)
    if rate_hz < _LEAST_RATE_HZ or (~missing).sum() < _LEAST_DURATION_S * rate_hz:
        raise InputError(
            f"QT needs at least {_LEAST_DURATION_S} s of signal at {_LEAST_RATE_HZ} Hz or more; "
            f"this has {(~missing).sum()} samples at {rate_hz:g} Hz"
        )
    gaps, present = np.flatnonzero(missing), ~missing
    clean_mv = signal_mv.copy()
    clean_mv[gaps] = np.interp(gaps, np.flatnonzero(present), signal_mv[present])
    clean_mv = band_pass(clean_mv, 0.5, 40, rate_hz)
    peaks = find_r_peaks(clean_mv, present, rate_hz)
    if len(peaks) < 2:
        raise InputError("found no heartbeats in this lead")
    if (height := np.median(np.abs(clean_mv[peaks]))) > _TALLEST_QRS_MV:
        clean_mv /= height  # microvolts or counts, from a file that names no unit
    clean_mv[gaps] = np.nan
    r_s, has_gap = peaks / rate_hz, np.diff(np.searchsorted(gaps, peaks)) > 0
    rr_s = np.append(np.nan, np.where(has_gap, np.nan, np.diff(r_s)))
    onsets_ms, ends_ms, quality = mark_beats(clean_mv, peaks, rate_hz)
    qt_ms = ends_ms - onsets_ms
    return pd.DataFrame(
        {
            "r_s": r_s,
            "hr_bpm": 60 / rr_s,
            "qt_ms": qt_ms,
            "qtc_ms": qt_ms / np.sqrt(rr_s),
            "qtc_fridericia_ms": qt_ms / np.cbrt(rr_s),
            "qrs_onset_s": r_s + onsets_ms / 1000,
            "t_end_s": r_s + ends_ms / 1000,
            "quality": [flag.value for flag in quality],
        }
    )
