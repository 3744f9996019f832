"""Waveforms as CSV files and as WFDB records."""

import re
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd

from base.errors import InputError, unknown
from base.files.tables import Row, parse_number, read_rows, simplify
from base.files.text import read_bytes
from base.files.writing import write_output
from base.kernels.arrays import Floats
from records.ecg.measurement import measure_beats

MOST_BYTES = 512 * 2**20
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_TIME = re.compile(r"(?:elapsed )?(?:time|t|seconds)(?: (s|sec|seconds|ms))?")
_NO_SIGNAL = re.compile(r"|sample|samples|index|unnamed \d+")
_MILLIVOLTS = {"mv": 1.0, "uv": 1e-3, "v": 1e3}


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

        Where a QT is missing, `quality` says why; elsewhere it is `good`.
        """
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
        _wfdb().wrsamp(path.stem, self.rate_hz, *signals, fmt=["16"], write_dir=str(path.parent))

    @classmethod
    def read(
        cls, path: str | Path, lead: str | None = None, rate_hz: float | None = None
    ) -> "Waveform":
        """From a table with a time column (or else `rate_hz`), or from a WFDB record.

        Without `lead`: the only one, or else lead II.
        """
        path = Path(path)
        if path.suffix.lower() in _TEXT_SUFFIXES:
            return _read_table(path, lead, rate_hz)
        record = path.with_suffix("") if path.suffix in (".hea", ".dat") else path
        if not Path(f"{record}.hea").is_file():
            raise InputError(f"{path} is neither a CSV file nor a WFDB record with a .hea file")
        wfdb = _wfdb()
        try:
            stored = wfdb.rdrecord(str(record.resolve()))
        except Exception as error:  # wfdb raises all kinds on a damaged record
            raise InputError(f"{path}: not a readable WFDB record: {error}") from error
        index = _pick_lead([str(name) for name in stored.sig_name or []], lead, path)
        to_mv = _MILLIVOLTS.get(str(stored.units[index]).lower(), 1.0)
        return cls(to_mv * stored.p_signal[:, index], stored.fs, lead=str(stored.sig_name[index]))


def _wfdb() -> ModuleType:
    try:
        import wfdb
    except ImportError:
        raise InputError("WFDB records need the package wfdb: pip install wfdb") from None
    return wfdb


def _pick_lead(names: list[str], lead: str | None, path: Path) -> int:
    def plain(name: str) -> str:
        return re.sub(r"^(lead |ml(?=i))| (mv|uv|v)$", "", simplify(name))

    wanted, plain_names = plain(lead or "ii"), [plain(name) for name in names]
    if wanted in plain_names:
        return plain_names.index(wanted)
    if len(names) == 1 and (lead is None or not re.fullmatch(r"i+|av[rlf]|v\d", plain_names[0])):
        return 0
    raise InputError(f"{path}: {unknown('lead', lead or 'ii', names)}")


def _read_table(path: Path, lead: str | None, rate_hz: float | None) -> Waveform:
    rows = read_rows(read_bytes(path, MOST_BYTES), str(path))
    numeric = (
        2 * sum(parse_number(cell) is not None for cell in row.cells) >= sum(map(bool, row.cells))
        for row in rows
    )
    first = next((index for index, is_data in enumerate(numeric) if is_data), None)
    if first is None:
        raise InputError(f"{path}: found no rows of numbers")
    header = (
        rows[first - 1].cells if first else [f"column {k + 1}" for k in range(len(rows[0].cells))]
    )
    body = rows[first:]
    times = {
        k: match for k, name in enumerate(header) if (match := _TIME.fullmatch(simplify(name)))
    }
    leads = [
        k
        for k, name in enumerate(header)
        if k not in times and not _NO_SIGNAL.fullmatch(simplify(name))
    ]
    column = leads[_pick_lead([header[k] for k in leads], lead, path)]
    to_mv = _MILLIVOLTS.get(simplify(header[column]).rpartition(" ")[2], 1.0)
    signal_mv = to_mv * _numbers(body, column, len(header), path)
    if rate_hz is not None:
        return Waveform(signal_mv, rate_hz, lead=header[column])
    if not times:
        raise InputError(f"{path}: it has no column `time_s`; give the sampling rate with --rate")
    place, match = next(iter(times.items()))
    time_s = _numbers(body, place, len(header), path) / (1000 if match[1] == "ms" else 1)
    steps_s = np.diff(time_s)
    if not len(steps_s) or not (np.abs(steps_s - steps_s.mean()) < 0.5 * steps_s.mean()).all():
        raise InputError(f"{path}: its times do not rise evenly; mend them, or give --rate")
    return Waveform(signal_mv, round(1 / steps_s.mean(), 3), time_s[0], header[column])


def _numbers(rows: list[Row], column: int, width: int, path: Path) -> Floats:
    values = np.full(len(rows), np.nan)
    for index, (line, cells) in enumerate(rows):
        if any(cells[width:]):
            raise InputError(f"{path}:{line}: this row has more cells than the header")
        if (text := "".join(cells[column : column + 1])).lower() not in ("", "nan"):
            if (number := parse_number(text)) is None:
                raise InputError(f"{path}:{line}: expected a number, got '{text}'")
            values[index] = number
    return values
