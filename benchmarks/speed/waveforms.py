"""Time and peak memory of the whole `glycoloop ecg` command on eight hours at 250 Hz."""

from pathlib import Path

import edfio
import numpy as np
import pandas as pd

import glycoloop
from benchmarks.cells import Rows
from benchmarks.runs import Runs
from benchmarks.speed.commands import timed

HOURS, RATE_HZ = 8, 250
FILES = {"CSV": "night.csv", "Polar log": "polar.txt", "EDF": "night.edf", "WFDB": "night.hea"}


def write_night(folder: Path) -> None:
    """Ten minutes, over and over, in each format."""
    study = glycoloop.run({"duration": "1 h", "cohort": ["child#001"], "arms": {"arm": "scripted"}})
    # The time goes by the beat, so a resting heart is played half as fast again.
    signal_mv = np.tile(study.ecg("child#001", 0, 900, rate_hz=RATE_HZ / 1.5).signal_mv, 6 * HOURS)
    for name in ("night.csv", "night"):
        glycoloop.Waveform(signal_mv, RATE_HZ).save(folder / name)
    lead = edfio.EdfSignal(signal_mv, RATE_HZ, label="ECG II", physical_dimension="mV")
    edfio.Edf([lead]).write(folder / "night.edf")
    time_ms = np.arange(len(signal_mv)) * (1000 // RATE_HZ)
    polar = {
        "Phone timestamp": (np.datetime64("2024-05-14T22:00:00.000") + time_ms).astype("U23"),
        "sensor timestamp [ns]": 6 * 10**17 + time_ms * 10**6,
        "timestamp [ms]": time_ms,
        "ecg [uV]": (1000 * signal_mv).astype(int),
    }
    pd.DataFrame(polar).to_csv(folder / "polar.txt", sep=";", index=False)


def night(runs: Runs) -> Rows:
    write_night(folder := runs.scratch("waveforms"))
    for label, name in FILES.items():
        yield {"format": label} | timed(folder, "ecg", name, "--out", f"{name}.beats.csv")
