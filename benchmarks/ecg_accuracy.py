"""QT against the cardiologists' marks in lead II of the Lobachevsky University database (LUDB).

Usage: python -m benchmarks.ecg_accuracy FOLDER_OF_LUDB_RECORDS
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb

import glycoloop

MATCH_S = 0.15


def compare_with_marks(folder: Path) -> pd.DataFrame:
    """A row per marked beat: whether it was found, and the marked and the measured QT."""
    rows = []
    for header in sorted(folder.glob("*.hea")):
        waveform = glycoloop.Waveform.read(header, "ii")
        beats, marks = waveform.beats(), wfdb.rdann(str(header.with_suffix("")), "ii")
        symbols, times_s = "".join(marks.symbol), marks.sample / waveform.rate_hz
        for index in np.flatnonzero(np.array(marks.symbol) == "N"):
            nearest = beats.loc[(beats["r_s"] - times_s[index]).abs().idxmin()]
            found = abs(nearest["r_s"] - times_s[index]) < MATCH_S
            whole = symbols[index - 1 : index + 5] == "(N)(t)"
            marked_ms = 1000 * (times_s[index + 4] - times_s[index - 1]) if whole else np.nan
            rows.append((header.stem, found, marked_ms, nearest["qt_ms"] if found else np.nan))
    return pd.DataFrame(rows, columns=["record", "found", "marked_ms", "measured_ms"])


if __name__ == "__main__":
    table = compare_with_marks(Path(sys.argv[1]))
    error_ms = (table["measured_ms"] - table["marked_ms"]).dropna()
    print(f"{table['found'].mean():.1%} of {len(table)} marked beats found")
    print(f"QT measured in {len(error_ms)} of the {table['marked_ms'].count()} with a marked QT")
    print(f"median |error| {error_ms.abs().median():.1f} ms, median {error_ms.median():+.1f} ms")
    print(f"{(error_ms.abs() > 50).mean():.1%} are off by more than 50 ms")
