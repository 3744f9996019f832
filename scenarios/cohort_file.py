"""A cohort from a user's table: a row per patient, a column per parameter."""

import math
import re

import numpy as np

from base.errors import InputError, unknown
from base.files.tables import Row, parse_number, read_rows
from base.settings.units import split_quantity
from sim.bodies.uva_padova.parameters import GROUPS, PARAMETERS, THERAPY
from sim.patients.cohort import Cohort, builtin_cohort
from sim.patients.titration import titrate

_LABELS = ("name", "group", "like")
_COLUMNS = {name.lower(): name for name in (*_LABELS, *PARAMETERS)} | {"patient": "name"}
# What simglucose's table holds besides: constants, and values that are derived here.
_IGNORED = re.compile(
    r"i|x0_ ?\d+|ipb|m5|cl|heb|m2|m30|ilb|f|gpb|ke[12]|fsnc|gtb|vm0|rdb|pcrb|dosekempt|u2ss"
    r"|isc[12]ss|kp1|patient_history|unnamed: \d+|"
)


def read_cohort(content: bytes, source: str) -> Cohort:
    """A blank cell takes the value of the patient under `like`; blank therapy is titrated."""
    rows = read_rows(content, source)
    is_header = [any(_COLUMNS.get(cell.lower()) == "name" for cell in row.cells) for row in rows]
    if not any(is_header[:-1]):
        raise InputError(
            f"{source}: expected a header with the column 'name', then a row per patient"
        )
    header, *body = rows[is_header.index(True) :]
    columns = _read_header(header, body, source)
    patients: dict[str, tuple[str, dict[str, float]]] = {}
    for row in body:
        try:
            if any(row.cells[len(columns) :]):
                raise InputError("this row has more cells than the header")
            cells = {
                column: cell
                for column, cell in zip(columns, row.cells, strict=False)
                if column and cell
            }
            if "name" not in cells or cells["name"] in patients:
                raise InputError("each patient needs a name of their own")
            patients[cells["name"]] = _read_patient(cells)
        except InputError as error:
            raise InputError(f"{source}:{row.line}: {error}") from error
    groups = tuple(group for group, _ in patients.values())
    values = {name: np.array([own[name] for _, own in patients.values()]) for name in PARAMETERS}
    checkable = values | {name: np.nan_to_num(values[name], nan=10.0) for name in THERAPY}
    try:
        Cohort(tuple(patients), groups, checkable).check()
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    if any(np.isnan(values[name]).any() for name in THERAPY):
        for name, found in titrate(values, groups).items():
            values[name] = np.where(np.isnan(values[name]), found, values[name])
    return Cohort(tuple(patients), groups, values)


def _read_header(header: Row, body: list[Row], source: str) -> list[str | None]:
    """An unknown column of numbers may be a misspelt parameter; one of words is a remark."""
    columns: list[str | None] = []
    for place, cell in enumerate(header.cells):
        numeric = any(split_quantity(text) for row in body for text in row.cells[place : place + 1])
        column = _COLUMNS.get(cell.lower())
        if column is None and numeric and not _IGNORED.fullmatch(cell.lower()):
            raise InputError(
                f"{source}:{header.line}: {unknown('column', cell, _COLUMNS.values())}"
            )
        if column and column in columns:
            raise InputError(f"{source}:{header.line}: the column '{column}' is repeated")
        columns.append(column)
    return columns


def _read_patient(cells: dict[str, str]) -> tuple[str, dict[str, float]]:
    builtin = builtin_cohort()
    values = {name: p.default for name, p in PARAMETERS.items() if p.default is not None}
    values |= dict.fromkeys(THERAPY, math.nan)
    group = cells["name"].partition("#")[0]
    if like := cells.get("like", "").lower():
        if like not in builtin.names:
            raise InputError(unknown("patient", like, builtin.names))
        row = builtin.names.index(like)
        group, values = (
            builtin.groups[row],
            {name: builtin.values[name][row] for name in PARAMETERS},
        )
    group = cells.get("group", group).lower()
    if (group := GROUPS.get(group, group)) not in GROUPS.values():
        raise InputError(f"the column 'group' must say one of: {', '.join(GROUPS.values())}")
    if "age" not in values:
        values["age"] = builtin.values["age"][builtin.names.index(f"{group}#average")]
    for name, parameter in PARAMETERS.items():
        if name in cells:
            number = parse_number(cells[name])
            try:
                values[name] = parameter.parse(cells[name]) if number is None else number
            except ValueError:
                expected = f"a number in {parameter.unit}" if parameter.unit else "a number"
                raise InputError(f"{name}: expected {expected}, got '{cells[name]}'") from None
        elif name not in values:
            raise InputError(f"{name} is missing: give it, or name a built-in patient under 'like'")
    return group, values
