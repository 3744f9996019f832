"""Tandem Source, with a file per table, and t:connect, with the same tables in one file."""

import re

import pandas as pd

from base.files.tables import Row, simplify
from records.parsing.entries import join_entries, make_entries
from records.parsing.files import RecordFile
from records.parsing.table import SEARCHED_ROWS, Table, has_columns, squash

_FIRST_COLUMNS = ("devicetype", "type", "serialnumber")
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
        sensor = table.words("description").isin(["egv", ""])
        table.notes.count("dropped", table.cells.index[~sensor], "finger-sticks")
        values = {"cgm": table.glucose_mgdl("readings.*", sensor)}
    elif has_columns(table.header, "commandedbasaldose.*|basalrate.*"):
        values = {
            "basal_u": table.numbers("commandedbasaldose.*"),
            "basal_u_h": table.numbers("basalrate.*"),
        }
    else:
        table.notes.count(
            "left out",
            table.cells.index,
            "rows of finger-sticks, insulin on board or hourly totals",
        )
        return join_entries([])
    return make_entries(table.times("eventdatetime"), values)


def _boluses(table: Table) -> pd.DataFrame:
    """The delivered insulin is the immediate part; `Bolex` is the extended one."""
    starts, ends = table.times("bolexstartdatetime"), table.times("bolexcompletiondatetime")
    times = table.times("completiondatetime").combine_first(starts)
    meals_g, now_u, later_u = map(
        table.numbers, ("carbsize", "insulindelivered", "bolexinsulindelivered")
    )
    undated = table.cells.index.difference(times.index)
    table.notes.count("dropped", undated, "boluses that were never completed")
    minutes = ((ends - starts).dt.total_seconds() / 60).combine_first(table.numbers("duration.*"))
    return join_entries(
        [
            make_entries(times, {"carbs_g": meals_g[meals_g != 0], "bolus_u": now_u[now_u != 0]}),
            make_entries(starts.combine_first(times), {"bolus_u": later_u[later_u != 0]}, minutes),
        ]
    )
