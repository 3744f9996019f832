"""NeuroKit2's beats in lead II. `qt.py` runs this in an environment of its own.

It prints JSON: for each method and record, the R peaks in seconds and their QTs in ms.
"""

import itertools
import json
import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import neurokit2 as nk
import numpy as np
import wfdb

DETECTORS = ("neurokit", "pantompkins1985", "hamilton2002", "elgendi2010", "kalidas2017")
CLEANERS = ("neurokit", "biosppy", "none")
DELINEATORS = ("dwt", "cwt", "prominence", "peak")
ONSETS = ("ECG_R_Onsets", "ECG_Q_Peaks")


def first_within(marks: list[float], start: float, end: float) -> float:
    """Marks are matched by time, since some methods leave a beat out of their lists."""
    return next((float(mark) for mark in marks if start <= mark <= end), np.nan)


def measure(raw_mv: np.ndarray, rate_hz: int) -> Iterator[tuple[str, np.ndarray, list[float]]]:
    for detector in DETECTORS:
        clean_mv = nk.ecg_clean(raw_mv, rate_hz, detector)
        peaks = nk.ecg_peaks(clean_mv, rate_hz, detector)[1]["ECG_R_Peaks"]
        yield f"peaks by {detector}", np.asarray(peaks), [np.nan] * len(peaks)
    peaks = nk.ecg_peaks(nk.ecg_clean(raw_mv, rate_hz), rate_hz)[1]["ECG_R_Peaks"]
    for cleaner, delineator in itertools.product(CLEANERS, DELINEATORS):
        clean_mv = raw_mv if cleaner == "none" else nk.ecg_clean(raw_mv, rate_hz, cleaner)
        try:
            waves = nk.ecg_delineate(clean_mv, peaks, rate_hz, delineator)[1]
        except (ValueError, IndexError):  # the record then counts as not measured
            continue
        for onset in filter(waves.__contains__, ONSETS):
            lengths = [
                first_within(waves["ECG_T_Offsets"], peak + 0.1 * rate_hz, peak + 0.8 * rate_hz)
                - first_within(waves[onset], peak - 0.25 * rate_hz, peak)
                for peak in peaks
            ]
            name = f"{delineator}, cleaned by {cleaner}, from {onset}"
            yield name, peaks, [1000 * length / rate_hz for length in lengths]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    found: dict[str, dict] = defaultdict(dict)
    for header in sorted(Path(sys.argv[1]).glob("*.hea")):
        record = wfdb.rdrecord(str(header.with_suffix("")), channel_names=["ii"])
        for method, peaks, qt_ms in measure(record.p_signal[:, 0], record.fs):
            found[method][header.stem] = {"r_s": (peaks / record.fs).tolist(), "qt_ms": qt_ms}
    print(json.dumps(found))
