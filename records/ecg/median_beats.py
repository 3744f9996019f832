"""Marking each beat on the median of its neighbours of the same shape."""

import numpy as np
from scipy import ndimage

from base.kernels.arrays import Floats, Ints
from records.ecg.quality import Quality, UnmeasurableError
from records.ecg.t_wave import STEP_MS, find_t_end, steps

_NEIGHBOURS = 7  # on each side
_PEAK, _LENGTH = steps(200), steps(1400)  # of the window around a beat
_QRS = slice(_PEAK - steps(80), _PEAK + steps(80))
_LARGEST_JUMP_MS = 50
_HIDDEN_Q_MS = 10  # in a lead without a Q wave, the complex has begun before it shows
_BLOCK = 500  # beats held at a time


def mark_beats(
    clean_mv: Floats, peaks: Ints, rate_hz: float
) -> tuple[Floats, Floats, list[Quality]]:
    """QRS onset and T end of each beat, in ms from its R peak, and its quality."""
    intervals = np.diff(peaks, append=2 * peaks[-1] - peaks[-2]) * 1000 / rate_hz / STEP_MS
    marks, quality = np.full((len(peaks), 2), np.nan), [Quality.GOOD] * len(peaks)
    for start in range(0, len(peaks), _BLOCK):
        held = slice(max(start - _NEIGHBOURS, 0), start + _BLOCK + _NEIGHBOURS)
        beats_mv = _windows(clean_mv, peaks[held], rate_hz)
        smooth_mv = ndimage.gaussian_filter1d(beats_mv, steps(10), mode="nearest", truncate=3)
        for index in range(start, min(start + _BLOCK, len(peaks))):
            own = index - held.start
            try:
                alike = _alike(beats_mv, own)
                marks[index] = _mark(beats_mv, smooth_mv, intervals[held], own, alike)
            except UnmeasurableError as error:
                quality[index] = error.quality
    for index in _unsteady(np.diff(marks)[:, 0] * STEP_MS, quality):
        marks[index], quality[index] = np.nan, Quality.UNSTEADY
    onsets_ms, ends_ms = (marks.T - _PEAK) * STEP_MS
    return onsets_ms, ends_ms, quality


def _unsteady(qt_ms: Floats, quality: list[Quality]) -> Ints:
    """QT adapts slowly. One that jumps, or that the beats around it fail to give, is a slip."""
    padded_ms = np.pad(qt_ms, _NEIGHBOURS, constant_values=np.nan)
    around_ms = np.lib.stride_tricks.sliding_window_view(padded_ms, 2 * _NEIGHBOURS + 1).T
    failed = [flag not in (Quality.GOOD, Quality.CUT_OFF, Quality.ODD_SHAPE) for flag in quality]
    failures = ndimage.convolve1d(np.array(failed, int), np.ones(len(around_ms)), mode="constant")
    outvoted = failures > 2 * np.isfinite(around_ms).sum(axis=0)
    jumps = np.abs(qt_ms - _median(around_ms)) > _LARGEST_JUMP_MS
    return np.flatnonzero(np.isfinite(qt_ms) & (jumps | outvoted))


def _windows(clean_mv: Floats, peaks: Ints, rate_hz: float) -> Floats:
    """A row per beat, on one grid whatever the sampling rate. NaN where there is no signal."""
    places = peaks[:, None] + (np.arange(_LENGTH) - _PEAK) * STEP_MS * rate_hz / 1000
    return ndimage.map_coordinates(clean_mv, places[None], order=1, cval=np.nan)


def _alike(beats_mv: Floats, own: int) -> Ints:
    """The neighbours with this beat's QRS complex, itself included."""
    first, own_mv = max(own - _NEIGHBOURS, 0), beats_mv[own, _QRS]
    if np.isnan(own_mv).any():
        raise UnmeasurableError(Quality.CUT_OFF)
    differences_mv = (beats_mv[first : own + _NEIGHBOURS + 1, _QRS] - own_mv).std(axis=1)
    alike = first + np.flatnonzero(differences_mv <= 0.6 * own_mv.std())
    if len(alike) < 2:
        raise UnmeasurableError(Quality.ODD_SHAPE)
    return alike


def _median(rows: Floats) -> Floats:
    """Of each column, without its NaNs; several times faster than `np.nanmedian`."""
    ordered, counts = np.sort(rows, axis=0), (rows == rows).sum(axis=0)
    columns = np.arange(rows.shape[1])
    return (ordered[(counts - 1) // 2, columns] + ordered[counts // 2, columns]) / 2


def _mark(
    beats_mv: Floats, smooth_mv: Floats, intervals: Floats, own: int, alike: Ints
) -> tuple[int, int]:
    qrs_mv = beats_mv[alike, : _PEAK + steps(160)]
    qrs_mv = _median(qrs_mv - qrs_mv[:, _QRS].mean(axis=1, keepdims=True))
    onset, offset = _qrs_limits(qrs_mv)
    interval = np.sort(intervals[alike])[len(alike) // 2]

    # From this QRS onset to the next, each beat on the line between its own two PQ levels.
    waves_mv = smooth_mv[alike, onset : onset + int(interval)]
    pq, times = onset - steps(16), np.arange(waves_mv.shape[1])
    spans = np.minimum(intervals[alike], _LENGTH - 1 - pq).astype(int)
    level_mv = smooth_mv[alike, pq]
    drift_mv = np.nan_to_num((smooth_mv[alike, pq + spans] - level_mv) / spans)
    waves_mv -= level_mv[:, None] + drift_mv[:, None] * times
    waves_mv[times >= intervals[alike, None]] = np.nan
    wave_mv = _median(waves_mv)
    wave_mv = wave_mv[: np.append(np.isnan(wave_mv), True).argmax()]

    end, height_mv = find_t_end(wave_mv, offset - onset, interval * STEP_MS)
    if np.isnan(beats_mv[own, onset : onset + end + 1]).any():
        raise UnmeasurableError(Quality.CUT_OFF)
    if end >= intervals[own]:
        raise UnmeasurableError(Quality.MERGED)
    _check_noise(waves_mv[:, end // 2 : end] - wave_mv[end // 2 : end], height_mv)
    return onset, onset + end


def _check_noise(residuals_mv: Floats, height_mv: float) -> None:
    """The T wave has to stand out from what the median leaves of the noise."""
    scatter_mv = residuals_mv.std(axis=1)
    scatter_mv = np.sort(scatter_mv[np.isfinite(scatter_mv)])
    count = len(scatter_mv)
    if count < 2 or height_mv < 4 * scatter_mv[count // 2] / np.sqrt(count - 1):
        raise UnmeasurableError(Quality.NOISY)


def _qrs_limits(beat_mv: Floats) -> tuple[int, int]:
    """The end of the last quiet stretch before the steepest part, and of the last steep one."""
    slope, quiet = np.abs(np.diff(beat_mv)), steps(14)
    start, earliest = _PEAK - steps(60), steps(30)
    steepest, top = start + int(slope[start : _PEAK + 1].argmax()), slope[_QRS].max()
    loudest = ndimage.maximum_filter1d(slope[earliest:steepest], quiet)[quiet // 2 : -(quiet // 2)]
    calm = np.flatnonzero(loudest <= max(0.07 * top, 1.5 * loudest[-steps(100) :].min()))
    if not len(calm):
        raise UnmeasurableError(Quality.CUT_OFF)
    onset = earliest + int(calm[-1]) + quiet
    if (beat_mv[onset + steps(8)] - beat_mv[onset]) * (beat_mv[_PEAK] - beat_mv[onset]) > 0:
        onset -= steps(_HIDDEN_Q_MS)
    return onset, int(np.flatnonzero(slope[: onset + steps(180)] >= 0.3 * top).max(initial=onset))
