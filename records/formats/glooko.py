"""Glooko's export: a zip of tables named `KIND_data_N.csv`, in the user's language."""

import re

import pandas as pd

from base.files.tables import simplify
from records.parsing.entries import join_entries, make_entries, split_by_insulin
from records.parsing.files import RecordFile
from records.parsing.meters import leave_out_meters
from records.parsing.table import Table, header_with

_NAME = re.compile(r"(?:^|/)([a-z_]+)_data_\d+\.\w+$")
_TIME = "timestamp|zeitstempel|horodatage|marcadetiempo|tijdstempel|dataeora|tidsstampel"
_CARBS = "(carb|kohlenhydrat|koolhydra|glucid|.*hidrat)(?!.*(ratio|verhalt|verhoud|rapport)).*"
_READ = ("cgm", "bolus", "basal", "carbs", "cgm_carbs", "food", "manual_insulin", "insulin")
_TOTALS = {"total_bolus_u": ".*bolus.*", "total_basal_u": ".*basal.*"}
_BASAL_KINDS = "^$|schedul|geplant|tempor|suspen|unterbr|paus|auto|program"
# Where a header is in another language: the columns of the English file, in their order.
_BOLUS_COLUMNS, _BASAL_COLUMNS = 9, 7


class Glooko:
    """Glooko's export."""

    spread_over_files = True

    def recognise(self, file: RecordFile) -> bool:
        first = ",".join(file.rows[0].cells) if file.rows else ""
        return bool(_kind(file)) and (":" in first or header_with(file, _TIME) is not None)

    def person(self, file: RecordFile) -> str | None:
        label, _, name = file.rows[0].cells[0].partition(":")
        return simplify(name) or None if label.isalpha() else None

    def read(self, file: RecordFile) -> pd.DataFrame:
        kind, place = _kind(file), header_with(file, _TIME)
        if kind not in _READ:
            lines = pd.Index([row.line for row in file.rows[2:]])
            if kind == "bg":
                leave_out_meters(lines, file.notes)
            else:
                file.notes.count("left out", lines, f"rows of {kind.replace('_', ' ')}")
            return join_entries([])
        table = Table.under(file, min(1, len(file.rows) - 1) if place is None else place)
        times = table.times(_TIME if place is not None else 0)
        if kind == "cgm":
            return make_entries(times, {"cgm": _readings(table)})
        if kind == "insulin":
            return _totals(table, times)
        if kind == "bolus":
            return _boluses(table, times)
        if kind == "basal":
            return _basal(table, times)
        if kind == "manual_insulin":
            names = (
                table.column(_found(table, "insulin.*typ.*|typ.*insulin.*", 3, 4))[0]
                + " "
                + table.column(1)[0]
            )
            doses_u = table.numbers(_found(table, "value|wert|valeur|valor|waarde", 2, 4))
            return make_entries(times, split_by_insulin(doses_u, names.str.strip(), file.notes))
        meals_g = table.carbs_g(_found(table, _CARBS))
        return make_entries(times, {"carbs_g": meals_g[meals_g != 0]})


def _kind(file: RecordFile) -> str:
    named = _NAME.search(file.name.lower())
    return named[1] if named else ""


def _found(table: Table, pattern: str, place: int = 0, columns: int = 0) -> str | int:
    """By name; or else by its usual place, if the table has the usual number of columns."""
    if table.column(pattern)[1] or table.cells.empty:
        return pattern
    if len(table.header.cells) != columns:
        raise table.notes.error(
            f"cannot tell its columns apart: {', '.join(table.header.cells)}; export it in English"
        )
    return place


def _readings(table: Table) -> pd.Series:
    """Beyond the sensor's range it writes 1 and 2001 mg/dL, or the same in mmol/L."""
    readings_mgdl = table.glucose_mgdl(_found(table, ".*(mgdl|mmoll)"))
    low, high = readings_mgdl.between(0.5, 2), readings_mgdl.between(1995, 2005)
    table.notes.count(
        "read", readings_mgdl.index[low | high], "codes for Low or High as 40 or 400 mg/dL"
    )
    return readings_mgdl.mask(low, 40.0).mask(high, 400.0)


def _totals(table: Table, times: pd.Series) -> pd.DataFrame:
    """A pump's sums for each day. A smart pen has a row per injection here, primes included."""
    totals = {kind: table.numbers(pattern) for kind, pattern in _TOTALS.items()}
    known = pd.concat(totals.values()).loc[lambda each: each > 0].index
    if (lone_u := table.numbers("totalinsulin.*").drop(known, errors="ignore").sum()) > 0:
        table.notes.warn(f"left out {lone_u:g} U that are given as neither boluses nor basal")
    # A day may have a running sum for each of several pods.
    rows = pd.DataFrame(totals | {"time": times, "pod": table.words("seri.*")})
    rows = rows.loc[known.unique()].dropna(subset="time").sort_values("time")
    last = rows[
        ~rows.assign(time=rows["time"].dt.normalize()).duplicated(["time", "pod"], keep="last")
    ]
    days = last["time"].dt.normalize()
    sums = last[list(totals)].groupby(days).transform("sum", min_count=1)[~days.duplicated()]
    return make_entries(times, {kind: sums[kind].dropna() for kind in totals})


def _boluses(table: Table, times: pd.Series) -> pd.DataFrame:
    meals_g = table.carbs_g(_found(table, _CARBS, 3, _BOLUS_COLUMNS))
    doses_u = table.numbers(
        _found(table, "insulindelivered.*|abgegebenesinsulin.*", 5, _BOLUS_COLUMNS)
    )
    extended_u = table.numbers("extendeddelivery.*|verzogerte.*")
    table.notes.count(
        "took as given at once",
        extended_u.index[extended_u > 0],
        "extended boluses, whose length is not in the file",
    )
    return make_entries(times, {"carbs_g": meals_g[meals_g != 0], "bolus_u": doses_u[doses_u != 0]})


def _basal(table: Table, times: pd.Series) -> pd.DataFrame:
    minutes = table.numbers(_found(table, "duration.*|dauer.*", 2, _BASAL_COLUMNS))
    rates_u_h = table.numbers(_found(table, "rate.*", 4, _BASAL_COLUMNS)).reindex(times.index)
    table.notes.name_each(
        "took the rate of", table.words(1)[lambda k: ~k.str.contains(_BASAL_KINDS)]
    )
    stopped = table.words(1).str.contains("suspen|unterbr|paus")
    delivered_u_h = (
        60 * table.numbers("insulindelivered.*|abgegebenesinsulin.*") / minutes[minutes > 0]
    )
    rates_u_h = rates_u_h.fillna(delivered_u_h).mask(stopped, 0.0)
    return make_entries(
        times, {"basal_u_h": rates_u_h[~(minutes.reindex(times.index) == 0)]}, minutes
    )
