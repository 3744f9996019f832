"""Time and peak memory of the whole `glycoloop ecg` command on eight hours at 250 Hz.

Usage: python -m benchmarks.ecg_speed
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HOURS, RATE_HZ = 8, 250
FILES = ("night.csv", "polar.txt", "night.edf", "night.hea")


def write_night(folder: Path) -> None:
    """Ten minutes, over and over, in each format."""
    import edfio
    import numpy as np
    import pandas as pd

    import glycoloop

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


def time_command(path: Path) -> str:
    started_s = time.perf_counter()
    command = [sys.executable, "-m", "glycoloop", "ecg", path, "--out", path.with_name("beats.csv")]
    _, status, usage = os.wait4(subprocess.Popen(command).pid, 0)
    if status:
        sys.exit(f"{path.name} could not be measured")
    peak_mb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return f"{path.name}: {time.perf_counter() - started_s:.0f} s, {peak_mb:.0f} MB"


if __name__ == "__main__":
    if sys.argv[1:]:
        write_night(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            # In a process of its own: a child's peak memory counts from its parent's.
            subprocess.run([sys.executable, "-m", "benchmarks.ecg_speed", scratch], check=True)
            print("\n".join([time_command(Path(scratch, name)) for name in FILES]))
