"""QT against the cardiologists' marks in lead II of the Lobachevsky University database (LUDB)."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from scipy import signal

import glycoloop
from benchmarks.cells import Rows, cells
from benchmarks.machine import baseline
from benchmarks.runs import Runs

MATCH_S = 0.15
OTHER_LEADS = ("i", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6")
_SHOWN = {
    "found": ("beats found (%)", 1),
    "false": ("false beats", 0),
    "kept": ("keep a QT (%)", 1),
    "error": ("median error (ms)", 1),
    "far": ("of those kept, off by over 50 ms (%)", 1),
}


def measure(
    header: Path, lead: str = "ii", rate_hz: int = 500, noise_mv: float = 0, wander_mv: float = 0
) -> pd.DataFrame:
    wave = glycoloop.Waveform.read(header, lead)
    signal_mv = signal.resample_poly(wave.signal_mv, rate_hz, int(wave.rate_hz), padtype="line")
    chance = np.random.default_rng(list(header.stem.encode()))
    phase = 0.3 * np.arange(len(signal_mv)) / rate_hz + chance.random()
    signal_mv += wander_mv * np.sin(2 * np.pi * phase) + chance.normal(0, noise_mv, len(signal_mv))
    return glycoloop.Waveform(signal_mv, rate_hz).beats()


def compare_with_marks(
    folder: Path, beats_of: Callable[[Path], pd.DataFrame] = measure
) -> pd.DataFrame:
    """A row per marked beat: whether it was found, both QTs, and false beats nearest to it."""
    rows = []
    for header in sorted(folder.glob("*.hea")):
        beats, marks = beats_of(header), wfdb.rdann(str(header.with_suffix("")), "ii")
        symbols, times_s = "".join(marks.symbol), marks.sample / marks.fs
        r_s, marked = beats["r_s"].to_numpy(float), np.flatnonzero(np.array(marks.symbol) == "N")
        # The first and last beats of a record are not marked.
        inside_s = r_s[(r_s > times_s[marked[0]]) & (r_s < times_s[marked[-1]])]
        nearest = marked[np.abs(inside_s[:, None] - times_s[marked]).argmin(axis=1)]
        false = nearest[np.abs(inside_s - times_s[nearest]) >= MATCH_S]
        for index in marked:
            matches_ms = beats["qt_ms"][np.abs(r_s - times_s[index]) < MATCH_S]
            whole = symbols[index - 1 : index + 5] == "(N)(t)"
            marked_ms = 1000 * (times_s[index + 4] - times_s[index - 1]) if whole else np.nan
            qts_ms = marked_ms, next(iter(matches_ms), np.nan)
            rows.append((header.stem, len(matches_ms) > 0, (false == index).sum(), *qts_ms))
    return pd.DataFrame(rows, columns=["record", "found", "false", "marked_ms", "measured_ms"])


def score(table: pd.DataFrame) -> dict[str, float]:
    error_ms = (table["measured_ms"] - table["marked_ms"]).dropna().round(6)
    return {
        "found": 100 * table["found"].mean(),
        "false": table["false"].sum(),
        "kept": 100 * len(error_ms) / table["marked_ms"].count(),
        "error": error_ms.abs().median(),
        "bias": error_ms.median(),
        "far": 100 * (error_ms.abs() > 50).mean(),
    }


def stressed(folder: Path) -> dict[str, pd.DataFrame]:
    """The marks are lead II's throughout, so other leads differ from them by nature too."""
    changes = {f"resampled to {rate_hz} Hz": {"rate_hz": rate_hz} for rate_hz in (360, 250, 125)}
    changes["with 0.03 mV of white noise"] = {"noise_mv": 0.03}
    changes["with 0.3 mV of wander"] = {"wander_mv": 0.3}
    tables = {
        name: compare_with_marks(folder, partial(measure, **change))
        for name, change in changes.items()
    }
    others = [compare_with_marks(folder, partial(measure, lead=lead)) for lead in OTHER_LEADS]
    return tables | {"the other 11 leads, against lead II's marks": pd.concat(others)}


def neurokit(folder: Path) -> dict[str, pd.DataFrame]:
    """Each method as it is, and with help: a median over neighbours, and its bias taken out."""
    methods = baseline("ecg/neurokit", ["neurokit2==0.3.0", "wfdb"], folder)

    def stored(records: dict, neighbours: int, header: Path) -> pd.DataFrame:
        beats = pd.DataFrame(records.get(header.stem), columns=["r_s", "qt_ms"], dtype=float)
        window = beats["qt_ms"].rolling(2 * neighbours + 1, center=True, min_periods=1)
        return beats.assign(qt_ms=window.median())

    tables = {}
    for method, records in methods.items():
        plain = tables[method] = compare_with_marks(folder, partial(stored, records, 0))
        if plain["measured_ms"].count():
            helped = compare_with_marks(folder, partial(stored, records, 7))
            helped["measured_ms"] -= score(helped)["bias"]
            tables[f"{method}, helped"] = helped
    return tables


def ludb(runs: Runs) -> Rows:
    folder = runs.files("ludb/*.hea")[0].parent
    for label, table in ({"glycoloop": compare_with_marks(folder)} | stressed(folder)).items():
        yield {"": label} | cells(score(table), _SHOWN)
    theirs = pd.DataFrame({name: score(table) for name, table in neurokit(folder).items()}).T
    theirs = theirs[theirs["kept"] >= 50].sort_values(["error", "far"])
    is_helped = theirs.index.str.endswith("helped")
    chosen = {
        "its default": "dwt, cleaned by neurokit, from ECG_R_Onsets",
        "its best": theirs.index[~is_helped][0],
        "its best with help": theirs.index[is_helped][0],
    }
    for label, name in chosen.items():
        yield {"": f"NeuroKit2, {label}: {name}"} | cells(theirs.loc[name], _SHOWN)
