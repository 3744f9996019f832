"""Tandem Source, with a file per table, and t:connect, with the same tables in one file."""

import re

import pandas as pd

from base.files.tables import Row, simplify
from records.parsing.entries import join_entries, make_entries
from records.parsing.files import RecordFile
from records.parsing.meters import leave_out_meters, of_a_sensor
from records.parsing.table import SEARCHED_ROWS, Table, has_columns, squash
from records.parsing.times import parse_times

_FIRST_COLUMNS = ("devicetype", "type", "serialnumber")
_ROUNDING_U = 0.06
_TIME = "eventdatetime|completiondatetime"
_OWN_COLUMNS = "readings.*|insulindelivered|commandedbasaldose.*|bg(mgdl|mmoll)?|iob|basalrate.*"


class Tandem:
    """Tandem Source and t:connect."""

    spread_over_files = True

    def recognise(self, file: RecordFile) -> bool:
        return any(_is_header(row) for row in file.rows[:SEARCHED_ROWS])

    def person(self, file: RecordFile) -> str | None:
        named = (row.cells[1:3] for row in file.rows[:8] if squash(row.cells[0]) == "patientname")
        from_name = re.match(r"(.+)_\d+_[^_]+-[a-z-]+\.csv$", file.name.rpartition("/")[2].lower())
        return simplify(" ".join(next(named, from_name.groups() if from_name else ()))) or None

    def read(self, file: RecordFile) -> pd.DataFrame:
        return join_entries([_entries(table) for table in Table.sections(file, _is_header)])


def _is_header(row: Row) -> bool:
    if (
        row.cells[0][:1].lower() not in ("d", "t", "s")
        or squash(row.cells[0]) not in _FIRST_COLUMNS
    ):
        return False
    return has_columns(row, _TIME, _OWN_COLUMNS) or has_columns(row, "serialnumber", "eventdate")


def _entries(table: Table) -> pd.DataFrame:
    if has_columns(table.header, "insulindelivered"):
        return _boluses(table)
    if has_columns(table.header, "readings.*"):
        sensor = of_a_sensor(table.words("description"), table.notes, if_unknown=False)
        values = {"cgm": table.glucose_mgdl("readings.*", sensor)}
    elif has_columns(table.header, "commandedbasaldose.*|basalrate.*"):
        values = {
            "basal_u": table.numbers("commandedbasaldose.*"),
            "basal_u_h": table.numbers("basalrate.*"),
        }
    elif has_columns(table.header, "eventdate"):
        return _daily_basal(table)
    else:
        if has_columns(table.header, "bg.*"):
            leave_out_meters(table.cells.index, table.notes)
        else:
            table.notes.count("left out", table.cells.index, "rows of insulin on board")
        return join_entries([])
    return make_entries(table.times("eventdatetime"), values)


def _daily_basal(table: Table) -> pd.DataFrame:
    """A row per day and pump, and a column per hour."""
    hours = [at for at, name in enumerate(table.header.cells) if name[:1].isdigit()]
    dates = table.column("eventdate")[0]
    if len(hours) != 24 or dates.empty:
        table.notes.count("left out", table.cells.index, "rows of hourly totals")
        return join_entries([])
    days = parse_times(dates, table.file.options, table.notes, needs_clock=False)
    totals_u = (
        pd.concat(map(table.numbers, hours), axis=1).sum(axis=1).groupby(days).transform("sum")
    )
    return make_entries(days, {"total_basal_u": totals_u[~days.duplicated()].dropna()})


def _at_once_u(table: Table, delivered_u: pd.Series, later_u: pd.Series) -> pd.Series:
    """`Insulin Delivered` may or may not hold the extended part. The share that was asked for at
    once tells which, where the bolus ran its course; only food is ever extended."""
    later_u = later_u[(later_u > 0) & later_u.index.isin(delivered_u.index)]
    if later_u.empty:
        return delivered_u
    own_u, share = delivered_u[later_u.index], 1 - table.numbers("standardpercent") / 100
    food_u = own_u.sub(table.numbers("correctiondelivered"), fill_value=0)
    as_total, as_part = (
        ((each_u * share - later_u).abs() < _ROUNDING_U).reindex(later_u.index)
        for each_u in (food_u, food_u + later_u)
    )
    votes = (as_total & ~as_part).sum() - (
        (as_part & ~as_total) | (later_u > own_u + _ROUNDING_U)
    ).sum()
    is_total = votes > 0 or (votes == 0 and " " in table.column("insulindelivered")[1])
    table.notes.add(
        f"`Insulin Delivered` {'includes' if is_total else 'leaves out'} the extended part of "
        f"{len(later_u):,} bolus(es), "
        + ("as `Standard Percent` shows" if votes else "as assumed, since the file does not tell")
    )
    return delivered_u.sub(later_u * is_total, fill_value=0).clip(0).round(6)


def _boluses(table: Table) -> pd.DataFrame:
    starts, ends = table.times("bolexstartdatetime"), table.times("bolexcompletiondatetime")
    times = table.times("completiondatetime").combine_first(starts)
    meals_g, now_u, later_u = map(
        table.numbers, ("carbsize", "insulindelivered", "bolexinsulindelivered")
    )
    now_u = _at_once_u(table, now_u, later_u)
    undated = table.cells.index.difference(times.index)
    table.notes.count("dropped", undated, "boluses that were never completed")
    minutes = ((ends - starts).dt.total_seconds() / 60).combine_first(table.numbers("duration.*"))
    return join_entries(
        [
            make_entries(times, {"carbs_g": meals_g[meals_g != 0], "bolus_u": now_u[now_u != 0]}),
            make_entries(starts.combine_first(times), {"bolus_u": later_u[later_u != 0]}, minutes),
        ]
    )
