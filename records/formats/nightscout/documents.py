"""Nightscout's documents, from JSON or from its tables, as one table with a column per field."""

import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from base.files.tables import Row
from records.parsing.entries import is_blank
from records.parsing.files import RecordFile
from records.parsing.table import SEARCHED_ROWS, has_columns
from records.parsing.times import machine_times

Document = dict[str, Any]

_STAMPS = ("startdate", "date", "created_at", "datestring", "timestamp", "systime", "mills")
NUMBERS = (
    *("sgv", "mbg", "insulin", "carbs", "duration", "durationinmilliseconds", "absolute", "rate"),
    *("percent", "amount", "relative", "enteredinsulin", "percentage", "timeshift"),
    *("fat", "protein"),
)
_WORDS = (
    "eventtype",
    "type",
    "bolustype",
    "insulintype",
    "enteredby",
    "device",
    "isvalid",
    "isfpu",
    "fpuid",
    "id",
    "notes",
    "isbasalinsulin",
    "isemulatingtempbasal",
)
_AMOUNTS = ("insulin", "carbs", "absolute", "rate", "percent", "duration", "amount", "relative")
_WHOLE = ("store", "defaultprofile", "profile", "profilejson", "insulininjections")
_KEPT = {*_STAMPS, *NUMBERS, *_WORDS, *_WHOLE}
_MARK = re.compile(r'"(sgv|mbg|eventtype|defaultprofile|store|enteredby)"\s*:', re.IGNORECASE)


def is_nightscout(file: RecordFile) -> bool:
    if file.kind == "json":
        is_status = re.search(
            r'"(openaps|uploader|loop|pump)"\s*:\s*\{', file.head
        ) and not re.search(r'"(sgv|eventType)"', file.head)
        return not is_status and (bool(_MARK.search(file.head)) or file.head.strip() == "[]")
    return bool(file.rows) and (
        _is_bare_entry(file.rows[0]) or any(_is_header(row) for row in file.rows[:SEARCHED_ROWS])
    )


def read_documents(file: RecordFile) -> pd.DataFrame:
    """Numbered from 1, as they were given. Deleted ones and those without a time are left out."""
    given = file.objects() if file.kind == "json" else _of_rows(file.rows)
    slim = (
        {k: _plain(v) for name, v in each.items() if (k := name.lower()) in _KEPT} for each in given
    )
    table = pd.DataFrame(list(slim), columns=sorted(_KEPT), dtype=object)
    table.index += 1
    times = pd.Series(pd.NaT, table.index, dtype="datetime64[us, UTC]")
    for name in _STAMPS:
        wanted = times.isna() & table[name].notna()
        if name == "startdate":  # only a profile's; in other documents it is something else
            wanted &= table["store"].notna()
        if wanted.any():
            times = times.fillna(machine_times(table.loc[wanted, name]))
    if times.isna().any():
        file.notes.add(f"dropped {times.isna().sum():,} documents without a readable time")
    words = {name: _text(table[name]).str.lower() for name in _WORDS}
    numbers = {
        name: pd.to_numeric(_text(table[name]).str.replace(",", "."), errors="coerce").astype(float)
        for name in NUMBERS
    }
    numbers = {name: each.where(each.abs() < 1e15) for name, each in numbers.items()}
    for name in _AMOUNTS:
        unread = numbers[name].isna() & ~is_blank(_text(table[name]).str.strip())
        if unread.any():
            file.notes.warn(
                f"dropped {unread.sum():,} value(s) of `{name}` that are no number, such as "
                f"'{str(table[name][unread].iloc[0])[:40]}'"
            )
    table = table[list(_WHOLE)].assign(time=times, **words, **numbers, has_sgv=table["sgv"].notna())
    return table[times.notna() & (table["isvalid"] != "false")]


def parsed(value: object) -> Any:
    """Some fields hold JSON inside a string."""
    try:
        return json.loads(value) if isinstance(value, str) else value
    except (ValueError, RecursionError):
        return None


def lowered(value: object) -> Document:
    return {name.lower(): each for name, each in value.items()} if isinstance(value, dict) else {}


def _text(column: pd.Series) -> pd.Series:
    return column.dropna().map(str).astype(str).reindex(column.index, fill_value="")


def _plain(value: Any) -> Any:
    """mongoexport wraps numbers and dates, as in `{"$numberLong": "1"}`."""
    while isinstance(value, dict) and len(value) == 1 and next(iter(value)).startswith("$"):
        (value,) = value.values()
    return value


def _is_bare_entry(row: Row) -> bool:
    cells = [*row.cells, "", ""]
    return (
        bool(
            re.match(r"\d{4}-\d\d-\d\d|[A-Za-z]{3} ", cells[0])
            and re.fullmatch(r"1\d{12}([.,]\d+)?", cells[1])
        )
        and len(row.cells) > 2
    )


def _is_header(row: Row) -> bool:
    return not row.cells[0][:1].isdigit() and (
        has_columns(row, "sgv", "datestring|direction|systime|id", "date|datestring")
        or has_columns(row, "eventtype", "createdat")
    )


def _of_rows(rows: list[Row]) -> Iterator[Document]:
    names = ["datestring", "date", "sgv", "direction", "device"] if _is_bare_entry(rows[0]) else []
    for row in rows:
        if any(cell.lower() in ("sgv", "eventtype") for cell in row.cells) and _is_header(row):
            names = row.cells
        elif names and not row.cells[0].startswith("#"):
            yield {name: cell for name, cell in zip(names, row.cells, strict=False) if cell}
