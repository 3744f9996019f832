"""Diaries from the paper's form, from a plain table, and from the UCI files."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from base.errors import unknown
from base.files.tables import Row, parse_number, read_rows, simplify
from base.files.text import read_bytes
from records.parsing.entries import MOST_BYTES, Notes, Reading, glucose_mgdl, numbers
from records.parsing.table import as_cells
from records.parsing.times import parse_times

POINTS = ("NT", "BB", "AB", "BL", "AL", "BD", "AD", "BS")
USUAL_HOURS = dict(zip(POINTS, (3, 7.5, 9.5, 12.5, 14.5, 18.5, 20.5, 22.75), strict=True))
_FIELDS = {
    "date": r"date|datum|day|jour",
    "point": r"point|slot|moment|measurement point",
    "time": r"time|zeit|uhrzeit|heure",
    "glucose": r".*(glucose|glukose|glycemie|zucker).*|bg.*",
    "short": r"(short|rapid|bolus|kurz).*",
    "long": r"(long|basal|lang).*",
    "food": r"(food|carb|kohlenhydrat|glucide).*",
    "exercise": r"(exercise|exercice|sport).*",
    "stress": r"stress.*",
}
_MOST = {"short": 100, "long": 300, "food": 500, "exercise": 5, "stress": 5}
_POINT_NAMES = (
    "night",
    "before breakfast",
    "after breakfast",
    "before lunch",
    "after lunch",
    "before dinner",
    "after dinner",
    "before sleep",
)
_POINT_OF = dict(zip(_POINT_NAMES, POINTS, strict=True)) | {
    point.lower(): point for point in POINTS
}
_UCI_POINTS = {"58": "BB", "59": "AB", "60": "BL", "61": "AL", "62": "BD", "63": "AD"}
_UCI_UNSPECIFIED = ("48", "57", "64")
_UCI_DOSES = {"33": "short", "34": "long", "35": "long"}
_UCI_EXERCISE = {"69": 3.0, "70": 4.0, "71": 2.0}


@dataclass(frozen=True)
class Diary:
    readings: pd.DataFrame  # day, point, time, glucose_mgdl
    events: pd.DataFrame  # time, kind (short, long, food, exercise, stress), value


def read_diary(path: Path, reading: Reading, notes: Notes) -> Diary:
    rows = read_rows(read_bytes(path, MOST_BYTES), str(path))
    if sum(
        len(row.cells) >= 4 and bool(re.fullmatch(r"[3-7]\d", row.cells[2])) for row in rows
    ) > 0.8 * len(rows):
        diary = _from_uci(rows, reading, notes)
    elif _is_eight_rows_a_day(rows):
        diary = _from_table(_unfold_days(rows, notes), reading, notes)
    else:
        is_form = any(set(POINTS) <= {cell.upper() for cell in row.cells} for row in rows)
        diary = _from_table(
            _unfold_forms(rows, notes) if is_form else _plain_table(rows, notes), reading, notes
        )
    possible = diary.readings["glucose_mgdl"].between(13, 1000)
    notes.count("dropped", diary.readings.index[~possible], "impossible glucose readings")
    events = diary.events[~diary.events.duplicated()]
    sound = events["value"].between(0, events["kind"].map(_MOST).astype(float))
    notes.count("dropped", events.index[~sound], "impossible doses, meals or ratings")
    notes.add(f"{possible.sum():,} readings on {diary.readings['day'].nunique()} days")
    return Diary(diary.readings[possible], events[sound])


def _field(name: str) -> str | None:
    return next(
        (field for field, pattern in _FIELDS.items() if re.fullmatch(pattern, simplify(name))), None
    )


def _plain_table(rows: list[Row], notes: Notes) -> pd.DataFrame:
    for index, row in enumerate(rows[:50]):
        fields = {_field(name): place for place, name in enumerate(row.cells)}
        if {"date", "point", "glucose"} <= fields.keys():
            cells = as_cells(row, rows[index + 1 :], notes)
            if cells.empty:
                raise notes.error("there is a header, and no rows under it")
            return pd.DataFrame({field: cells[place] for field, place in fields.items() if field})
    raise notes.error(
        "this is no diary: expected daily forms with the columns "
        f"{', '.join(POINTS)}, a table with "
        "the columns date, point, time and glucose, eight rows a day, or a UCI diabetes file"
    )


def _is_eight_rows_a_day(rows: list[Row]) -> bool:
    return len(rows) >= len(POINTS) and all(
        len(row.cells) >= 8 and re.match(r"\d+[-/.]\d+[-/.]\d+", row.cells[0]) for row in rows
    )


def _unfold_days(rows: list[Row], notes: Notes) -> pd.DataFrame:
    """Kok's own file has no header, and a row for each point in turn."""
    fields = ["date", "time", "glucose", "short", "long", "food", "exercise", "stress"]
    for row in rows:
        if any(row.cells[len(fields) :]):
            raise notes.error(
                "this row has more than eight cells; a decimal comma needs semicolons", row.line
            )
    table = pd.DataFrame(
        [row.cells[: len(fields)] for row in rows], [row.line for row in rows], fields, dtype=str
    )
    days = table.groupby("date", sort=False)
    if len(uneven := table.index[days["date"].transform("size") != len(POINTS)]):
        raise notes.error(
            f"expected eight rows for each day, in the order {', '.join(POINTS)}", uneven[0]
        )
    return table.assign(point=np.array(POINTS)[days.cumcount()])


def _unfold_forms(rows: list[Row], notes: Notes) -> pd.DataFrame:
    """Each day's form is a date, a row that names the points, and a row per quantity."""
    forms: list[dict[str, dict[str, str]]] = []
    lines, date, places = [], "", {}
    for line, cells in rows:
        if set(POINTS) <= {cell.upper() for cell in cells}:
            places = {point: [cell.upper() for cell in cells].index(point) for point in POINTS}
            date = cells[0] if re.search(r"\d", cells[0]) else date
            if not date:
                raise notes.error("this form has no date above it or in its first cell", line)
            forms.append({point: {"date": date, "point": point} for point in POINTS})
            lines.append(line)
            date = ""
        elif forms and (field := _field(cells[0])) not in (None, "date", "point"):
            for point, place in places.items():
                forms[-1][point][str(field)] = "".join(cells[place : place + 1])
        elif forms and sum(parse_number(cell) is not None for cell in cells[1:]) > 1:
            raise notes.error(unknown("row", cells[0], list(_FIELDS)[2:]), line)
        else:
            date = next((cell for cell in cells if re.search(r"\d", cell)), date)
    index = [line + step / 10 for line in lines for step in range(len(POINTS))]
    return (
        pd.DataFrame([entry for form in forms for entry in form.values()], index)
        .fillna("")
        .astype(str)
    )


def _from_table(table: pd.DataFrame, reading: Reading, notes: Notes) -> Diary:
    if "glucose" not in table:
        raise notes.error("the diary has no row for glucose")
    days = (
        parse_times(table["date"], reading, notes, needs_clock=False)
        .dt.tz_localize(None)
        .dt.normalize()
    )
    table = table.loc[days.index]
    points = table["point"].map(simplify).map(_POINT_OF)
    if points.isna().any():
        line = points.index[points.isna()][0]
        raise notes.error(
            f"the point '{table['point'][line]}' is none of {', '.join(POINTS)}", int(line)
        )
    usual_h, clocks = points.map(USUAL_HOURS), table.get("time", pd.Series("", table.index))
    hours = usual_h.copy()
    untimed = table.index[(clocks == "") & (table["glucose"] != "")].astype(int)
    notes.count("assumed the usual hour for", untimed, "readings without a time")
    if (clocks != "").any():
        written = parse_times("2000-01-01 " + clocks[clocks != ""], reading, notes)
        hours.update(written.dt.hour + written.dt.minute / 60)
    # Bedtime can be after midnight, and the night's reading before it.
    times = days + pd.to_timedelta(hours + 24 * np.rint((usual_h - hours) / 24), unit="h").dt.round(
        "min"
    )
    levels = glucose_mgdl(table["glucose"], "glucose", reading.units, notes)
    readings = pd.DataFrame(
        {"day": days, "point": points, "time": times, "glucose_mgdl": levels}
    ).dropna()
    values = {kind: numbers(table[kind], kind, notes) for kind in _MOST if kind in table}
    return Diary(readings, logged_events(times, values))


def logged_events(times: pd.Series, values: dict[str, pd.Series]) -> pd.DataFrame:
    parts = [
        pd.DataFrame({"time": times[each.index], "kind": kind, "value": each})
        for kind, each in values.items()
    ]
    return (
        pd.concat(parts) if parts else pd.DataFrame({"time": times[:0], "kind": "", "value": 0.0})
    )


def _from_uci(rows: list[Row], reading: Reading, notes: Notes) -> Diary:
    cells = pd.DataFrame(
        [[*row.cells, "", "", ""][:4] for row in rows], [row.line for row in rows], dtype=str
    )
    cells = cells[cells[2].str.fullmatch(r"\d+")]
    times = parse_times(cells[0] + " " + cells[1], reading, notes)
    cells, hours = cells.loc[times.index], times.dt.hour
    points = cells[2].map(_UCI_POINTS).astype(object)
    bedtime = cells[2].isin(_UCI_UNSPECIFIED) & ((hours >= 20) | (hours < 2))
    points[bedtime] = "BS"
    points[cells[2].isin(_UCI_UNSPECIFIED) & hours.between(2, 4)] = "NT"
    notes.count("took as bedtime", cells.index[bedtime], "unspecified readings from 20:00 to 02:00")
    days = (times - pd.to_timedelta((bedtime & (hours < 2)).astype(int), unit="D")).dt.normalize()
    levels = glucose_mgdl(cells.loc[points.notna(), 3], "value", "mg/dL", notes)
    readings = pd.DataFrame(
        {"day": days, "point": points, "time": times, "glucose_mgdl": levels}
    ).dropna()
    kinds = cells[2].map(_UCI_DOSES)
    values = {kind: numbers(cells.loc[kinds == kind, 3], kind, notes) for kind in ("short", "long")}
    return Diary(
        readings, logged_events(times, values | {"exercise": cells[2].map(_UCI_EXERCISE).dropna()})
    )
