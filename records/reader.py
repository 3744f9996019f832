"""The one way in for records: from files of any known layout to one checked table."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from base.errors import InputError
from base.files.tables import read_rows
from base.files.text import decode, read_bytes
from base.settings.validation import checked
from records.formats.nightscout import parse_documents, read_nightscout
from records.formats.spreadsheet import read_spreadsheet
from records.parsing.entries import MOST_BYTES, Notes, Reading
from records.parsing.times import steady_clock

Files = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".json")

_POSSIBLE = {
    "cgm": (13, 1000, "glucose readings", "mg/dL"),
    "carbs_g": (0, 500, "meals", "g"),
    "bolus_u": (0, 100, "boluses", "U"),
    "long_acting_u": (0, 300, "long-acting doses", "U"),
    "basal_u": (0, 100, "basal amounts", "U"),
    "basal_u_h": (0, 35, "basal rates", "U/h"),
    "basal_rate": (0, 35, "basal rates", "U/h"),
}
_LONGEST_HELD_RATE_H = 1.0


def read_record(files: Files, **options: Any) -> pd.DataFrame:
    """Read one person's record: CSV, xlsx, AZT1D, Dexcom Clarity, LibreView or Nightscout JSON.

    The columns are `time`, `cgm_mgdl`, `carbs_g`, `bolus_u` and `basal_u`; a blank is not a zero.
    `attrs["notes"]` lists what was read, dropped and assumed. The options `dates`, `units`,
    `timezone` and `columns` settle what a file leaves open.
    """
    reading, paths = checked(Reading, options), list_files(files)
    lines: list[str] = []
    parts, documents = [], []
    for path in paths:
        content, notes = read_bytes(path, MOST_BYTES), Notes(path.name, lines)
        if path.suffix.lower() == ".json":
            documents += parse_documents(decode(content, str(path)), notes)
        else:
            entries = read_spreadsheet(read_rows(content, str(path)), reading, notes)
            parts.append(_tidy(entries, reading.timezone, notes))
    if documents:
        notes = Notes("Nightscout", lines)
        parts.append(_tidy(*read_nightscout(documents, reading, notes), notes))
    notes = Notes(paths[0].name if len(paths) == 1 else "together", lines)
    parts = [part for part in parts if len(part)]
    if not any((part["kind"] == "cgm").any() for part in parts):
        raise Notes(", ".join(map(str, paths))).error("found no glucose readings")
    zones = [part["time"].dt.tz for part in parts]
    if any(zones) and not all(zones):
        raise notes.error("some files have UTC times and others local ones; give --timezone")
    joined = pd.concat(
        part.assign(time=part["time"].dt.tz_convert(zones[0])) if zones[0] else part
        for part in parts
    )
    record = _as_table(_without_repeats(joined, notes))
    notes.add(summarise(record))
    record.attrs["notes"] = lines
    return record


def list_files(files: Files) -> list[Path]:
    """A folder stands for the records in it."""
    paths = []
    for path in map(Path, [files] if isinstance(files, str | os.PathLike) else files):
        inside = [each for each in sorted(path.glob("[!.~]*")) if each.suffix.lower() in SUFFIXES]
        if path.is_dir() and not inside:
            raise InputError(f"{path} holds no files ending in {', '.join(SUFFIXES)}")
        paths += inside if path.is_dir() else [path]
    if not paths:
        raise InputError("name at least one file")
    return paths


def summarise(record: pd.DataFrame) -> str:
    times = record.loc[record["cgm_mgdl"].notna(), "time"]
    names = {"carbs_g": "g of carbohydrate", "bolus_u": "U of boluses", "basal_u": "U of basal"}
    totals = [
        f"{record[name].sum():,.2f} {what}" for name, what in names.items() if record[name].count()
    ]
    return (
        f"{len(times):,} readings from {times.iloc[0]} to {times.iloc[-1]}; "
        f"{', '.join(totals) or 'no insulin or carbohydrate'}"
    )


def _tidy(entries: pd.DataFrame, zone: str | None, notes: Notes) -> pd.DataFrame:
    for kind, (low, high, what, unit) in _POSSIBLE.items():
        values = entries["value"]
        impossible = (entries["kind"] == kind) & ((values < low) | (values > high))
        if impossible.any():
            example = f"{values[impossible].iloc[0]:g}"
            notes.count(
                "dropped", entries.index[impossible], f"impossible {what}, such as {example} {unit}"
            )
            # A rate that holds until the next is unknown from here on, not the one before.
            entries = entries.assign(value=values.mask(impossible))[
                ~impossible | (kind == "basal_rate")
            ]
    return _without_repeats(steady_clock(entries, zone, notes), notes) if len(entries) else entries


def _without_repeats(entries: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    repeated = entries.duplicated(["time", "kind", "value"])
    for kind, rows in entries[repeated].groupby("kind"):
        notes.count("dropped", rows.index, f"repeated {_POSSIBLE[kind][2]}")
    entries = entries[~repeated]
    single = entries["kind"].isin(["cgm", "basal_u", "basal_u_h", "basal_rate"])
    rival = single & entries.duplicated(["time", "kind"])
    notes.count("dropped", entries.index[rival], "readings or rates whose time already has another")
    return entries[~rival]


def _as_table(entries: pd.DataFrame) -> pd.DataFrame:
    wide = (
        entries.groupby(["time", "kind"])["value"]
        .sum(min_count=1)
        .unstack()
        .reindex(columns=list(_POSSIBLE))
    )
    # A logged rate says nothing of a gap after its row; a Nightscout rate holds until it changes.
    logged_h = _hours_to_next(wide[["cgm", "basal_u_h"]].dropna(how="all").index)
    logged_h = logged_h.fillna(logged_h.median())
    logged_u = wide["basal_u_h"] * logged_h.where(logged_h <= _LONGEST_HELD_RATE_H)
    changes = entries[entries["kind"] == "basal_rate"].set_index("time")["value"].sort_index()
    held_u = (
        changes.reindex(wide.index, method="ffill") * _hours_to_next(wide.index)
        if len(changes)
        else np.nan
    )
    pumped_u = wide["basal_u"].fillna(logged_u).fillna(held_u)
    record = wide[["cgm", "carbs_g", "bolus_u"]].rename(columns={"cgm": "cgm_mgdl"})
    record["basal_u"] = pumped_u.add(wide["long_acting_u"], fill_value=0)
    if wide["long_acting_u"].count():
        record["long_acting_u"] = wide["long_acting_u"]
    return record.round(6).rename_axis(columns=None).reset_index()


def _hours_to_next(times: pd.Index) -> pd.Series:
    return times.to_series().diff().shift(-1).dt.total_seconds() / 3600
