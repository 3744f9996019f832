"""Any table with a time and glucose, insulin or carbohydrate, found by the names of its columns."""

import re

import numpy as np
import pandas as pd

from base.files.tables import simplify
from records.parsing.entries import is_blank, join_entries, make_entries, split_by_insulin
from records.parsing.files import RecordFile
from records.parsing.headers import (
    VALUE_ROLES,
    columns_of,
    doubtful_words,
    header_place,
    no_header,
    role_of,
    single,
)
from records.parsing.meters import UNSURE, of_a_sensor
from records.parsing.table import Table

OWN_HEADER = "time,cgm_mgdl,carbs_g,bolus_u,basal_u"

_OF_A_SENSOR = re.compile(r"cgm|sensor|sgv|egv|histor|verlauf")
_NUMBERED_PERSON = re.compile(
    r"(subject|patient|participant|person|hupa)[ _-]*(\d+)", re.IGNORECASE
)
_LONGEST_LOGGED_RATE_MIN = 60


class Plain:
    """A table with a time, and glucose, insulin or carbohydrate. It is the last resort."""

    def recognise(self, file: RecordFile) -> bool:
        return header_place(file.rows, self.mapping(file)) is not None

    def person(self, file: RecordFile) -> str | None:
        if (place := header_place(file.rows, self.mapping(file))) is not None:
            for at in columns_of(file.rows[place], {}).get("subject", []):
                names = {
                    "".join(row.cells[at : at + 1]) for row in file.rows[place + 1 : place + 9]
                }
                if len(names) == 1 and len(file.rows) > place + 2:
                    return f"{simplify(file.rows[place].cells[at])} {names.pop()}"
        numbered = _NUMBERED_PERSON.search(file.name.rpartition("/")[2] + file.sheet)
        return numbered and f"{numbered[1].lower()} {int(numbered[2])}"

    def has_glucose(self, file: RecordFile) -> bool:
        place = header_place(file.rows, self.mapping(file))
        if place is None:
            return False
        header, mapping = file.rows[place], self.mapping(file)
        found = columns_of(header, mapping).get("cgm", [])
        return any("cgm" in mapping or role_of(header.cells[at]) for at in found)

    def mapping(self, file: RecordFile) -> dict[str, str]:
        """The column of each role, where its name does not say."""
        return file.options.columns

    def read(self, file: RecordFile) -> pd.DataFrame:
        place, notes = header_place(file.rows, self.mapping(file)), file.notes
        if place is None:
            raise no_header(file.rows, self.mapping(file), notes)
        table = Table.under(file, place)
        if table.cells.empty and file.is_named:
            raise notes.error("there is a header, and no rows under it")
        found = columns_of(table.header, self.mapping(file))
        _refuse_several_people(table, found.pop("subject", []))
        columns = single(found, table.header, notes)
        if "carbs_g" not in columns and "servings" in columns:
            columns["carbs_g"] = columns["servings"]
        columns.pop("servings", None)
        _say_which_columns(table, columns)
        if type(self) is Plain:
            _doubt_the_names(table, columns)

        clock = columns.get("time", columns.get("date", 0))
        undated = is_blank(table.cells[clock])
        notes.count("dropped", table.cells.index[undated], "rows without a time, such as settings")
        if undated.all() and len(undated):
            raise notes.error("found no dates or times")
        table.cells = table.cells[~undated]
        times = self.times(
            table, table.times(clock, columns.get("date") if "time" in columns else None)
        )
        values = self.values(table, columns)
        basal = {kind: values.pop(kind) for kind in ("basal_u", "basal_u_h") if kind in values}
        spans = [
            _with_spans(times, kind, each, values) for kind, each in basal.items() if len(each)
        ]
        named = table.column(columns.get("cgm", -1))[1] + file.sheet
        unsure = "type" not in columns and not _OF_A_SENSOR.search(named.lower())
        return join_entries([make_entries(times, values), *spans]).assign(**{UNSURE: unsure})

    def times(self, table: Table, written: pd.Series) -> pd.Series:
        return written

    def values(self, table: Table, columns: dict[str, int]) -> dict[str, pd.Series]:
        kinds = table.words(columns.get("type", -1))
        values = {
            role: table.numbers(at) * _to_units(role, table.header.cells[at])
            for role, at in columns.items()
            if role in ("bolus_u", "long_acting_u", "basal_u", "basal_u_h")
        }
        if "cgm" in columns:
            sensor = of_a_sensor(
                kinds[table.cells[columns["cgm"]] != ""], table.notes, if_unknown=True
            )
            values["cgm"] = table.glucose_mgdl(columns["cgm"], sensor.index[sensor])
        if "carbs_g" in columns:
            values["carbs_g"] = table.carbs_g(columns["carbs_g"])
        if "basal" in columns and len(table.numbers(columns["basal"])):
            name = table.header.cells[columns["basal"]]
            raise table.notes.error(
                f"'{name}' could be a rate, an amount per row or an injection; say which with "
                f"--columns basal_u_h={name}, basal_u={name} or long_acting_u={name}"
            )
        if "bolus_u" in values:
            # A column of event types names the insulin only where it says that it is long-acting.
            names = table.column(columns.get("insulin_kind", -1))[0]
            names = names.where(
                names != "", kinds.where(kinds.str.contains(r"long|lang|basal"), "")
            )
            own_column = values.get("long_acting_u", pd.Series(dtype=float))
            values |= split_by_insulin(values["bolus_u"], names, table.notes)
            values["long_acting_u"] = values["long_acting_u"].add(own_column, fill_value=0)
        if {"basal_u", "long_acting_u"} <= {
            name.lower() for name in table.header.cells
        } and "basal_u" in values:
            # As `import` writes them.
            pumped_u = values["basal_u"].sub(values["long_acting_u"], fill_value=0).round(9)
            values["basal_u"] = pumped_u if pumped_u.any() else pumped_u[:0]
        return values


def _to_units(role: str, header: str) -> float:
    words = simplify(header).split()
    return (0.001 if "mu" in words else 1) * (60 if role == "basal_u_h" and "min" in words else 1)


def _say_which_columns(table: Table, columns: dict[str, int]) -> None:
    names = table.header.cells
    table.notes.add(
        "columns: " + ", ".join(f"{role} = '{names[at]}'" for role, at in columns.items())
    )
    unused = [
        name
        for at, name in enumerate(names)
        if at not in columns.values() and (table.cells[at] != "").any()
    ]
    if unused:
        table.notes.add(f"not used: {', '.join(map(repr, unused))}")


def _doubt_the_names(table: Table, columns: dict[str, int]) -> None:
    for role, at in columns.items():
        name = table.header.cells[at]
        is_guessed = role in VALUE_ROLES and role not in table.file.options.columns
        if is_guessed and (words := doubtful_words(name)) and (table.cells[at] != "").any():
            table.notes.warn(
                f"took '{name}' as {role}, without knowing what '{words[0]}' means in it; "
                f"--columns {role}=NAME settles that"
            )


def _refuse_several_people(table: Table, places: list[int]) -> None:
    for at in places:
        name, filled = table.header.cells[at], table.cells[at][table.cells[at] != ""]
        is_row_number = simplify(name) == "id" and filled.nunique() > 0.7 * len(filled)
        if filled.nunique() > 1 and not is_row_number:
            raise table.notes.error(
                f"the column '{name}' holds {filled.nunique()} values; save one file for each"
            )


def _with_spans(
    times: pd.Series, kind: str, basal: pd.Series, others: dict[str, pd.Series]
) -> pd.DataFrame:
    """Basal beside readings is that of its own row. Where it is far rarer, or alone, it holds."""
    readings = others.get("cgm", basal[:0]).index
    blank = times.index.difference(pd.concat([basal, *others.values()]).index)
    rows, own = (
        times.reindex(lines).dropna().drop_duplicates().sort_values()
        for lines in (basal.index.union(readings).union(blank), basal.index)
    )
    gaps_min = -rows.diff(-1).dt.total_seconds() / 60
    is_rare = not own.diff().median() <= 2.5 * rows.diff().median() and len(rows) > 2
    if readings.empty or is_rare:
        return make_entries(times, {kind: basal})
    usual_min = np.nan_to_num(gaps_min.median(), nan=5.0)
    minutes = times.map(dict(zip(rows, gaps_min.fillna(usual_min), strict=True))).astype(float)
    before_a_gap = minutes > _LONGEST_LOGGED_RATE_MIN
    if kind == "basal_u_h":  # a rate says nothing of a gap after its row
        return make_entries(times, {kind: basal}, minutes.mask(before_a_gap, 0))
    # An amount before a gap is that of one row, unless it is large enough to fill the gap.
    of_one_row = basal.reindex(times.index) / minutes < 0.1 * basal.mean() / usual_min
    return make_entries(
        times,
        {kind: basal},
        minutes.mask(before_a_gap & of_one_row & (basal.reindex(times.index) > 0), usual_min),
    )
