"""The waveform behind one run's trace."""

import numpy as np
import pandas as pd

from base.chance.streams import Streams
from base.errors import InputError
from records.ecg.files import Waveform
from sim.heart.response import responsiveness
from sim.heart.waveform import Course, beats_between, draw_waveform

LONGEST_S = 24 * 3600


def synthesise(
    trace: pd.DataFrame, seed: int, run_min: int, start_s: float, duration_s: float, rate_hz: float
) -> Waveform:
    """`trace` holds one run. A dropout is the wearable's loss, so the heart beats on through it."""
    known = trace.dropna(subset="hr_bpm")
    if known.empty:
        raise InputError("this run has no ECG: its scenario has `ecg: none`")
    if not (0 <= start_s < start_s + duration_s <= 60 * run_min and duration_s <= LONGEST_S):
        raise InputError(
            f"the window must lie within the run's {run_min} minutes, and last at most 24 h"
        )
    if not 100 <= rate_hz <= 2000:
        raise InputError(f"the sampling rate must be from 100 to 2000 Hz, got {rate_hz:g}")
    patient, replicate = known["patient"].iloc[0], known["replicate"].iloc[0]
    signals = known[["hr_bpm", "qtc_ms", "plasma_mgdl"]].to_numpy().T
    course = Course(60.0 * known["minute"].to_numpy(), *signals)
    streams = Streams.named(seed, [patient], [replicate])
    (strength,) = responsiveness(Streams.personal([patient]))[1]
    beats = beats_between(course, strength, streams, start_s, start_s + duration_s)
    samples = round(start_s * rate_hz) + np.arange(max(round(duration_s * rate_hz), 1))
    return Waveform(draw_waveform(beats, streams, samples, rate_hz), rate_hz, samples[0] / rate_hz)
