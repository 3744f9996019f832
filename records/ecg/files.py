"""A waveform, and the files that it is read from and saved to."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from base.errors import InputError
from base.files.writing import write_output
from base.kernels.arrays import Floats
from records.ecg.apple_watch import is_apple_watch, read_apple_watch
from records.ecg.edf import read_edf
from records.ecg.sheet import Sheet
from records.ecg.table import read_table
from records.ecg.wfdb_record import import_wfdb, read_wfdb

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


@dataclass(frozen=True, repr=False)
class Waveform:
    """One ECG lead."""

    signal_mv: Floats
    rate_hz: float
    start_s: float = 0.0
    lead: str = "ii"

    def __post_init__(self) -> None:
        signal_mv = np.squeeze(np.asarray(self.signal_mv, dtype=float))
        if signal_mv.ndim > 1 or not 0 < self.rate_hz < np.inf:
            raise InputError("a waveform is one lead's samples, at a rate above 0 Hz")
        object.__setattr__(self, "signal_mv", np.atleast_1d(signal_mv))

    def __repr__(self) -> str:
        return f"<Waveform: lead {self.lead}, {len(self.signal_mv) / self.rate_hz:g} s>"

    @property
    def time_s(self) -> Floats:
        return self.start_s + np.arange(len(self.signal_mv)) / self.rate_hz

    def beats(self) -> pd.DataFrame:
        """A row per beat: `r_s`, `hr_bpm`, `qt_ms`, `qtc_ms` (Bazett), `qtc_fridericia_ms`.

        Where a QT is missing, `quality` says why; elsewhere it is 0.
        """
        from records.ecg.measurement import measure_beats  # SciPy's filters are slow to import

        beats = measure_beats(self.signal_mv, self.rate_hz)
        beats[["r_s", "qrs_onset_s", "t_end_s"]] += self.start_s
        return beats

    def save(self, path: str | Path) -> None:
        """As CSV if the name ends in `.csv`, and otherwise as a WFDB record."""
        path = Path(path)
        if path.suffix.lower() == ".csv":
            table = pd.DataFrame(
                {"time_s": self.time_s.round(6), self.lead: self.signal_mv.round(4)}
            )
            write_output(path, table.to_csv(index=False).encode())
            return
        if not re.fullmatch(r"[\w-]+", path.stem, re.ASCII) or path.suffix not in ("", ".hea"):
            raise InputError(
                f"{path}: end the name in .csv, or for WFDB use letters, digits and - only"
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        signals = ["mV"], [self.lead], self.signal_mv[:, None]
        wfdb = import_wfdb()
        wfdb.wrsamp(path.stem, self.rate_hz, *signals, fmt=["16"], write_dir=str(path.parent))

    @classmethod
    def read(
        cls, path: str | Path, lead: str | None = None, rate_hz: float | None = None
    ) -> "Waveform":
        """From a table with a time column (or else `rate_hz`), an EDF file or a WFDB record.

        Without `lead`: lead II, or else the only ECG.
        """
        path = Path(path)
        if path.suffix.lower() in _TEXT_SUFFIXES:
            sheet = Sheet(path)
            reader = read_apple_watch if is_apple_watch(sheet) else read_table
            return cls(*reader(sheet, lead, rate_hz))
        if path.suffix.lower() == ".edf":
            return cls(*read_edf(path, lead))
        record = path.with_suffix("") if path.suffix in (".hea", ".dat") else path
        if not Path(f"{record}.hea").is_file():
            raise InputError(
                f"{path} is neither a CSV file, an EDF file nor a WFDB record with a .hea file"
            )
        return cls(*read_wfdb(record, lead))
