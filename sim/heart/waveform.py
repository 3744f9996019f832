"""A lead II waveform that shows a given course of heart rate, QTc and glucose.

Beats are sums of bumps in the time domain. Each bump starts and ends at a definite moment, so QT is
a parameter, and the gain is fixed, so a flatter T wave really is flatter. The beat-to-beat rhythm
has the two spectral peaks of McSharry et al. 2003. Any window is an excerpt of one endless record.
"""

from typing import NamedTuple

import numpy as np

from base.chance.streams import Streams
from base.kernels.arrays import Floats
from sim.heart.response import severity

QRS_ONSET_S = -0.042  # from the R peak
_TONES = 8  # per spectral peak
_T_FLATTENING = 0.3  # at full severity; an assumption, as is the next
_BREATHING_LOSS = 0.4


class Course(NamedTuple):
    """One run's trace, without dropouts."""

    time_s: Floats
    hr_bpm: Floats
    qtc_ms: Floats
    plasma_mgdl: Floats


class Beats(NamedTuple):
    r_s: Floats
    rr_s: Floats
    qt_s: Floats
    stress: Floats


def beats_between(
    course: Course, responsiveness: float, streams: Streams, start_s: float, end_s: float
) -> Beats:
    """Beat k falls where the integral of the heart rate reaches k, whatever window is asked for."""
    seconds = np.arange(-4.0, end_s + 6)
    beats_so_far = np.cumsum(np.interp(seconds, course.time_s, course.hr_bpm)) / 60
    first, last = np.interp([start_s - 2, end_s + 2], seconds, beats_so_far)
    even_s = np.interp(np.arange(np.floor(first), last), beats_so_far, seconds)
    rr_s = 60 / np.interp(even_s, course.time_s, course.hr_bpm)
    lows = [severity(level) for level in course.plasma_mgdl]
    stress = np.minimum(responsiveness * np.interp(even_s, course.time_s, lows), 1.5)
    slow = _tones(streams, "mayer waves", even_s, 0.1, 0.01)
    breathing = _tones(streams, "breathing", even_s, 0.25, 0.01) * np.sqrt(
        1 - _BREATHING_LOSS * stress
    )
    r_s = even_s + rr_s**2 * (0.025 * slow + 0.016 * breathing)
    qt_s = np.interp(even_s, course.time_s, course.qtc_ms) / 1000 * np.sqrt(rr_s)
    return Beats(r_s, rr_s, qt_s, stress)


def draw_waveform(beats: Beats, streams: Streams, samples: np.ndarray, rate_hz: float) -> Floats:
    """Millivolts at the given sample numbers, counted from the start of the run."""
    time_s = samples / rate_hz
    signal_mv = 0.05 * _tones(streams, "wander", time_s, 0.2, 0.08)
    signal_mv += 0.008 * streams.normal("ecg noise", samples)[:, 0]
    for r_s, rr_s, qt_s, stress in zip(*beats, strict=True):
        near = slice(*np.searchsorted(time_s, [r_s - 0.3, r_s + 1.0]))
        t, t_end_s = time_s[near] - r_s, QRS_ONSET_S + qt_s
        p_s, t_length_s = -0.15 * rr_s**0.3, t_end_s - 0.06
        t_mv = 0.32 * (1 - _T_FLATTENING * stress)
        signal_mv[near] += (
            0.13 * _bump(t, p_s - 0.045, p_s, p_s + 0.045)
            - 0.12 * _bump(t, QRS_ONSET_S, -0.028, -0.012)
            + 1.15 * _bump(t, -0.028, 0.0, 0.026)
            - 0.25 * _bump(t, 0.012, 0.03, 0.05)
            + t_mv * _bump(t, t_end_s - 0.8 * t_length_s, t_end_s - 0.28 * t_length_s, t_end_s)
        )
    return signal_mv


def _bump(t: Floats, start: float, peak: float, end: float) -> Floats:
    return np.sin(np.interp(t, (start, peak, end), (0, np.pi / 2, 0))) ** 1.5


def _tones(
    streams: Streams, purpose: str, time_s: Floats, centre_hz: float, sd_hz: float
) -> Floats:
    """A narrow-band signal of unit variance."""
    hertz = centre_hz + sd_hz * streams.normal(f"{purpose} pitch", range(_TONES))[:, 0].clip(-2, 2)
    phases = streams.uniform(f"{purpose} phase", range(_TONES))[:, 0]
    waves = (
        np.sin(2 * np.pi * (f * time_s + phase)) for f, phase in zip(hertz, phases, strict=True)
    )
    return sum(waves, np.zeros_like(time_s)) * np.sqrt(2 / _TONES)
