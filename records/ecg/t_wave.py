"""The end of the T wave, told apart from the U wave and from the next P wave.

A wave here runs from one QRS onset to the next, with the PQ segment at 0 mV. "Corrected" times are
divided by the root of the interval in seconds, as QT is for QTc.
"""

from typing import NamedTuple

import numpy as np
from scipy import signal

from base.kernels.arrays import Floats
from records.ecg.quality import Quality, UnmeasurableError

STEP_MS = 2
_LEAST_T_MV = 0.015
_LEAST_P_MV = 0.02
_TALLEST_U_MV = 0.1
_PQ_DIP_MV = 0.05  # how far atrial repolarisation moves the PQ segment from the true baseline
_P_LEAD_MS = 260  # a P wave peaks at most this long before its QRS complex
_SHORTEST_PR_MS = 100
_LONG_QTC_MS = 500
_EARLIEST_APEX_MS, _USUAL_APEX_MS, _LATEST_APEX_MS = 170, 390, 650  # of a T wave, corrected
_SECOND_APEX = 1.1  # how much later than usual the second half of a biphasic T wave may peak


class _Lobe(NamedTuple):
    apex: int
    side: int
    height_mv: float


def steps(duration_ms: float) -> int:
    return round(duration_ms / STEP_MS)


def find_t_end(wave_mv: Floats, qrs_end: int, interval_ms: float) -> tuple[int, float]:
    """The step at which the T wave ends, and its height."""
    root = (interval_ms / 1000) ** 0.5
    first = max(qrs_end + steps(30), steps(_EARLIEST_APEX_MS * root))
    usual, latest = steps(_USUAL_APEX_MS * root), steps(_LATEST_APEX_MS * root)
    p_onset = _p_onset(wave_mv, max(usual, steps(interval_ms - _P_LEAD_MS)), interval_ms)
    wave_mv = wave_mv[: min(p_onset, latest + steps(150))]
    if len(wave_mv) < first + steps(40):
        raise UnmeasurableError(Quality.MERGED)
    resting = min(max(len(wave_mv) - usual - steps(100), 1), steps(50))
    rest_mv = np.sort(wave_mv[-resting:])[resting // 2].clip(-_PQ_DIP_MV, _PQ_DIP_MV)
    above_mv = wave_mv - rest_mv * np.minimum(np.arange(len(wave_mv)) / usual, 1)
    lobes = [lobe for lobe in _lobes(above_mv, first) if lobe.apex < latest]
    tallest = max(lobes, key=lambda lobe: lobe.height_mv, default=None)
    if tallest is None or tallest.height_mv < _LEAST_T_MV:
        raise UnmeasurableError(Quality.FLAT_T)
    last = _last_lobe(wave_mv, lobes, tallest, usual)
    u_wave_follows = any(
        lobe.apex > max(last.apex, _SECOND_APEX * usual)
        and lobe.side != last.side
        and lobe.height_mv > 0.3 * last.height_mv
        for lobe in lobes
    )
    fall_mv = last.side * (above_mv if u_wave_follows else wave_mv)[last.apex :]
    end = last.apex + _knee(fall_mv.clip(0) if u_wave_follows else fall_mv, last.height_mv)
    unfinished = end > len(wave_mv) - steps(20) and (
        last.side * above_mv[end] > 0.25 * tallest.height_mv
    )
    # A long QT that leaves no room for a PR interval has swallowed the P wave.
    if unfinished or end > steps(max(_LONG_QTC_MS * root, interval_ms - _SHORTEST_PR_MS)):
        raise UnmeasurableError(Quality.MERGED)
    return end, tallest.height_mv


def _lobes(wave_mv: Floats, first: int) -> list[_Lobe]:
    """Humps and troughs in order. One is only as tall as both its return and its level."""
    lobes = []
    for side in (1, -1):
        part_mv = side * wave_mv[first:]
        tops, found = signal.find_peaks(part_mv, height=_LEAST_T_MV / 3, prominence=0)
        for top, base in zip(tops.tolist(), found["right_bases"].tolist(), strict=True):
            lobes.append(_Lobe(first + top, side, part_mv[top] - max(part_mv[base], 0)))
    return sorted(lobes)


def _p_onset(wave_mv: Floats, first: int, interval_ms: float) -> int:
    """Where the last wave before the next QRS complex starts, if it is too late for a T wave."""
    wave_mv = wave_mv[: steps(interval_ms - 16)]
    lobes = [lobe for lobe in _lobes(wave_mv, first) if lobe.height_mv > _LEAST_P_MV]
    if not lobes:
        return len(wave_mv)
    # A P wave can be notched or biphasic.
    parts = [lobe for lobe in lobes if lobe.apex > lobes[-1].apex - steps(70)]
    apex, side, _ = max(parts, key=lambda lobe: lobe.height_mv)
    return apex - int((side * wave_mv[apex::-1][: steps(80)]).clip(0).argmin())


def _last_lobe(wave_mv: Floats, lobes: list[_Lobe], tallest: _Lobe, usual: int) -> _Lobe:
    """The tallest, or the second half of a notched or a biphasic T wave."""
    apex, side, height_mv = tallest

    def joined(lobe: _Lobe) -> bool:
        first, last = sorted((apex, lobe.apex))
        between_mv = side * wave_mv[first : last + 1]
        notch_mv = min(between_mv[0], between_mv[-1]) - between_mv.min()
        return lobe.side == side and notch_mv < 0.5 * min(height_mv, lobe.height_mv)

    if apex > 1.2 * usual and height_mv < _TALLEST_U_MV:  # perhaps a U wave after a flat T wave
        raise UnmeasurableError(Quality.AMBIGUOUS)
    large = [lobe for lobe in lobes if lobe.height_mv > 0.4 * height_mv]
    # A late wave after one at the usual time is a tall U wave, or the end of a long T wave.
    if apex > usual and any(
        0.6 * usual < lobe.apex < apex - steps(80) and not joined(lobe) for lobe in large
    ):
        raise UnmeasurableError(Quality.AMBIGUOUS)
    last = [lobe for lobe in lobes if lobe.height_mv > 0.6 * height_mv and joined(lobe)][-1]
    opposite = [lobe for lobe in lobes if lobe.apex > last.apex and lobe.side != side]
    if not opposite:
        return last
    second = max(opposite, key=lambda lobe: lobe.height_mv)
    if second.apex <= _SECOND_APEX * usual:
        # A T wave returns briskly; a U wave, or an overshoot of the baseline, sinks slowly.
        return_mv = np.ptp(wave_mv[second.apex : second.apex + steps(60)])
        size_mv = min(return_mv, second.height_mv, second.side * wave_mv[second.apex])
        return second if size_mv > 0.2 * height_mv else last
    if second in large and second.apex < min(apex + steps(135), len(wave_mv) - steps(60)):
        raise UnmeasurableError(Quality.AMBIGUOUS)
    return last


def _knee(fall_mv: Floats, height_mv: float) -> int:
    """After the steepest return, by the trapezium method of Vazquez-Seisdedos."""
    returned = int((fall_mv <= fall_mv[0] - 0.8 * height_mv).argmax()) or len(fall_mv)
    steepest = int(np.diff(fall_mv[: returned + 1]).argmin())
    tail_mv = fall_mv[steepest : steepest + steps(80)]
    areas = (tail_mv[0] - tail_mv) * (steps(160) - np.arange(len(tail_mv)))
    return steepest + int(areas.argmax())
