"""R peaks, heart rate and QT from one lead."""

import numpy as np
import pandas as pd
from scipy import ndimage, signal

from base.errors import InputError
from base.kernels.arrays import Floats, Ints

_NEIGHBOURS = 3  # on each side: beats of the same shape that are averaged before marking
_BEFORE_S, _AFTER_S = 0.2, 0.8
_LEAST_RATE_HZ = 100
_LEAST_DURATION_S = 2


def measure_beats(signal_mv: Floats, rate_hz: float) -> pd.DataFrame:
    """A row per beat. What cannot be measured is NaN: the first beat's rate, a T wave cut off.

    `qtc_ms` is Bazett's correction, by the preceding interval. Gaps in the signal are NaN too.
    """
    missing = ~np.isfinite(signal_mv)
    if rate_hz < _LEAST_RATE_HZ or (~missing).sum() < _LEAST_DURATION_S * rate_hz:
        raise InputError(
            f"QT needs at least {_LEAST_DURATION_S} s of signal at {_LEAST_RATE_HZ} Hz or more; "
            f"this has {(~missing).sum()} samples at {rate_hz:g} Hz"
        )
    filled_mv = np.interp(np.arange(len(missing)), np.flatnonzero(~missing), signal_mv[~missing])
    clean_mv = _band(filled_mv, 0.5, 40, rate_hz)
    peaks = find_r_peaks(clean_mv, rate_hz)
    if len(peaks) < 2:
        raise InputError("found no heartbeats in this lead")
    gaps_so_far = np.cumsum(missing)
    rr_s = np.append(
        np.nan, np.where(np.diff(gaps_so_far[peaks]) > 0, np.nan, np.diff(peaks) / rate_hz)
    )
    onsets, ends = _mark_beats(np.where(missing, np.nan, clean_mv), peaks, rate_hz)
    qt_ms = 1000 * (ends - onsets) / rate_hz
    return pd.DataFrame(
        {
            "r_s": peaks / rate_hz,
            "hr_bpm": 60 / rr_s,
            "qt_ms": qt_ms,
            "qtc_ms": qt_ms / np.sqrt(rr_s),
            "qtc_fridericia_ms": qt_ms / np.cbrt(rr_s),
            "qrs_onset_s": (peaks + onsets) / rate_hz,
            "t_end_s": (peaks + ends) / rate_hz,
        }
    )


def find_r_peaks(clean_mv: Floats, rate_hz: float) -> Ints:
    """Peaks of the slope's energy that stand out locally, moved to the largest deflection."""
    slope = np.gradient(_band(clean_mv, 5, 25, rate_hz))
    energy = np.sqrt(ndimage.uniform_filter1d(slope**2, round(0.1 * rate_hz)).clip(0))
    found, _ = signal.find_peaks(energy, distance=0.25 * rate_hz)
    tallest = ndimage.maximum_filter1d(energy, round(2 * rate_hz))[found]
    usual = ndimage.median_filter(tallest, 25, mode="reflect")
    # The second limit keeps a flat line or steady noise from passing as beats.
    floor = max(3.2 * np.quantile(energy, 0.2), 0.2 / rate_hz)
    found = found[(energy[found] > 0.3 * usual) & (usual > floor)]
    is_t_wave = (np.diff(found) < 0.45 * rate_hz) & (energy[found[1:]] < 0.55 * energy[found[:-1]])
    found = np.delete(found, np.flatnonzero(is_t_wave) + 1)
    if not len(found):
        return found
    reach = round(0.07 * rate_hz)
    nearby = (found[:, None] + np.arange(-reach, reach + 1)).clip(0, len(clean_mv) - 1)
    shapes_mv = clean_mv[nearby]
    upright = np.median(shapes_mv.max(axis=1)) > -0.5 * np.median(shapes_mv.min(axis=1))
    return nearby[np.arange(len(found)), np.argmax(shapes_mv if upright else -shapes_mv, axis=1)]


def _band(values: Floats, low_hz: float, high_hz: float, rate_hz: float) -> Floats:
    sections = signal.butter(2, (low_hz, high_hz), "bandpass", fs=rate_hz, output="sos")
    return signal.sosfiltfilt(sections, values, padtype="even", padlen=round(rate_hz))


def _mark_beats(clean_mv: Floats, peaks: Ints, rate_hz: float) -> tuple[Floats, Floats]:
    """QRS onset and T end of each beat, in samples from its R peak."""
    before, after, core = (
        round(_BEFORE_S * rate_hz),
        round(_AFTER_S * rate_hz),
        round(0.08 * rate_hz),
    )
    padded_mv = np.pad(clean_mv, (before, after), constant_values=np.nan)
    beats_mv = np.lib.stride_tricks.sliding_window_view(padded_mv, before + after)
    intervals = np.diff(peaks, append=2 * peaks[-1] - peaks[-2])
    onsets, ends = np.full((2, len(peaks)), np.nan)
    for index, peak in enumerate(peaks):
        around = slice(max(index - _NEIGHBOURS, 0), index + _NEIGHBOURS + 1)
        interval = float(np.median(intervals[around]))
        reach = round(min(0.58 * np.sqrt(interval * rate_hz), 0.8 * interval, after))
        own_mv, others_mv = (
            beats_mv[peak, : before + reach],
            beats_mv[peaks[around], : before + reach],
        )
        if np.isnan(own_mv).any():
            continue
        qrs_mv = others_mv[:, before - core : before + core] - own_mv[before - core : before + core]
        alike = qrs_mv.std(axis=1) <= 0.5 * own_mv[before - core : before + core].std()
        mean_mv = np.median(others_mv[alike & np.isfinite(others_mv).all(axis=1)], axis=0)
        onset = _qrs_onset(mean_mv, before, rate_hz)
        first = before + round(0.14 * np.sqrt(interval * rate_hz))
        onsets[index], ends[index] = onset - before, _t_end(mean_mv, onset, first, rate_hz) - before
    return onsets, ends


def _qrs_onset(beat_mv: Floats, peak: int, rate_hz: float) -> int:
    """The end of the last quiet stretch before the steepest part of the QRS complex."""
    slope, quiet = np.abs(np.gradient(beat_mv)), round(0.014 * rate_hz)
    start = peak - round(0.06 * rate_hz)
    steepest = start + int(np.argmax(slope[start : peak + 1]))
    threshold = 0.07 * slope[start : 2 * peak - start].max()
    loudest = np.lib.stride_tricks.sliding_window_view(slope[:steepest], quiet).max(axis=1)
    calm = np.flatnonzero(loudest <= max(threshold, 1.5 * loudest[-round(0.1 * rate_hz) :].min()))
    return int(calm[-1]) + quiet


def _t_end(beat_mv: Floats, onset: int, first: int, rate_hz: float) -> float:
    """The knee after the T wave's steepest return, by the trapezium method of Vazquez-Seisdedos."""
    wave_mv = ndimage.gaussian_filter1d(beat_mv, 0.008 * rate_hz, mode="nearest")[first:]
    last = len(wave_mv) - round(0.04 * rate_hz)
    if last < 3:
        return np.nan
    level_mv = np.linspace(
        beat_mv[onset - 1], wave_mv[-round(0.05 * rate_hz) :].mean(), len(wave_mv)
    )
    best_prominence_mv, apex, sign = 0.0, 0, 0
    for side in (1, -1):
        tops, _ = signal.find_peaks(side * wave_mv[:last])
        for top in tops:
            drop_mv = side * wave_mv[top] - (side * wave_mv[top:]).min()
            prominence_mv = min(drop_mv, side * (wave_mv[top] - level_mv[top])) * (
                1.2 if side > 0 else 1
            )
            if prominence_mv > best_prominence_mv:
                best_prominence_mv, apex, sign = prominence_mv, top, side
    if not sign:
        return np.nan
    fall_mv = sign * wave_mv[apex:]
    steepest = int(np.argmin(np.gradient(fall_mv)[: round(0.12 * rate_hz)]))
    tail_mv = fall_mv[steepest : steepest + round(0.13 * rate_hz)]
    areas = (tail_mv[0] - tail_mv) * (2 * len(tail_mv) - np.arange(len(tail_mv)))
    return first + apex + steepest + int(np.argmax(areas))
