"""Dropping what is impossible or given twice, and refusing files of different people."""

from itertools import combinations

import numpy as np
import pandas as pd

from records.joining.clock import Part
from records.parsing.entries import TOTALS, Notes

POSSIBLE = {
    "cgm": (13, 1000, "glucose readings", "mg/dL"),
    "carbs_g": (0, 500, "meals", "g"),
    "bolus_u": (0, 100, "boluses", "U"),
    "long_acting_u": (0, 300, "long-acting doses", "U"),
    "basal_u": (0, 100, "basal amounts", "U"),
    "basal_u_h": (0, 35, "basal rates", "U/h"),
    **dict.fromkeys(TOTALS, (0, 1000, "daily totals", "U")),
}
_ECHO_WITHIN_S, _SAME_MOMENT_S = 150, 30
_LONGEST_SPREAD_MIN = 24 * 60


def possible(entries: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    for kind, (low, high, what, unit) in POSSIBLE.items():
        values = entries["value"]
        impossible = (entries["kind"] == kind) & ((values < low) | (values > high))
        if impossible.any():
            example = f"{values[impossible].iloc[0]:g}"
            notes.count(
                "dropped", entries.index[impossible], f"impossible {what}, such as {example} {unit}"
            )
            # A rate is unknown from here on, and not the one before.
            entries = entries.assign(value=values.mask(impossible))[
                ~impossible | (kind == "basal_u_h")
            ]
    is_basal = entries["kind"].str.startswith("basal")
    endless = ~is_basal & (entries["minutes"] > _LONGEST_SPREAD_MIN)
    notes.count(
        "took as given at once", entries.index[endless], "doses or meals that would last over a day"
    )
    entries = entries.assign(minutes=entries["minutes"].mask(endless).clip(0, 1e6))
    return entries[entries["value"].notna() | is_basal]


def without_repeats(entries: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Of two rates at one time the later stands, so that is left to `basal`."""
    lasts = entries["minutes"].where(~entries["kind"].str.startswith("basal"))
    repeated = entries.assign(minutes=lasts).duplicated(["time", "kind", "value", "minutes"])
    repeated &= entries["kind"] != "basal_u_h"
    for kind, rows in entries[repeated & entries["value"].notna()].groupby("kind"):
        notes.count("dropped", rows.index, f"repeated {POSSIBLE[kind][2]}")
    entries = entries[~repeated]
    rival = entries["kind"].isin(["cgm", "basal_u"]) & entries.duplicated(["time", "kind"])
    notes.count(
        "dropped", entries.index[rival], "readings or amounts whose time already has another"
    )
    return entries[~rival]


def without_echoes(entries: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """What two apps or files (`origin`) both report, within a moment of each other, counts once."""
    origins = entries.groupby("kind")["origin"].nunique()
    alone = entries["kind"].isin(origins.index[origins < 2])
    if alone.all():
        return entries
    others, entries = entries[alone], entries[~alone].sort_values("time", kind="stable")
    seconds = (entries["time"] - entries["time"].iloc[0]).dt.total_seconds().tolist()
    echo = np.zeros(len(entries), dtype=bool)
    kept: dict[object, tuple[float, set[object]]] = {}
    columns = zip(
        seconds, *(entries[name].tolist() for name in ("kind", "value", "origin")), strict=True
    )
    for row, (second, kind, value, origin) in enumerate(columns):
        keys = {(kind, round(value, 0 if kind == "cgm" else 2)): _ECHO_WITHIN_S}
        keys |= {(kind, "any"): _SAME_MOMENT_S} if kind == "cgm" else {}
        for key, within_s in keys.items():
            then, heard = kept.get(key, (-np.inf, set()))
            if second - then <= within_s and origin not in heard:
                heard.add(origin)
                echo[row] = True
                break
        else:
            kept |= dict.fromkeys(keys, (second, {origin}))
    for kind, count in entries.loc[echo, "kind"].value_counts().items():
        notes.add(f"dropped {count:,} {POSSIBLE[kind][2]} that a second app or file reports again")
    return pd.concat([others, entries[~echo]])


def require_one_person(parts: list[Part], notes: Notes) -> None:
    """Where two files have readings at the same times, those must follow each other."""
    readings = [
        (own.source, entries.loc[entries["kind"] == "cgm", ["time", "value"]].sort_values("time"))
        for entries, own in parts
    ]
    spans = [(name, rows, *rows["time"].iloc[[0, -1]]) for name, rows in readings if len(rows)]
    for (first, a, a_from, a_to), (second, b, b_from, b_to) in combinations(spans, 2):
        if a_from > b_to or b_from > a_to:
            continue
        both = pd.merge_asof(
            a, b, on="time", direction="nearest", tolerance=pd.Timedelta(minutes=8)
        ).dropna()
        apart_mgdl = (both["value_x"] - both["value_y"]).abs().median()
        with np.errstate(all="ignore"):
            unrelated = (
                len(both) >= 100 and apart_mgdl > 12 and both["value_x"].corr(both["value_y"]) < 0.6
            )
        if len(both) >= 3 and (apart_mgdl > 35 or unrelated):
            raise notes.error(
                f"{first} and {second} look like different people: at the same times their "
                f"readings are "
                f"typically {apart_mgdl:.0f} mg/dL apart. Import each person alone"
            )
