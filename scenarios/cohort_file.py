"""A cohort from a user's table: a row per patient, a column per parameter."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from base.errors import InputError, unknown
from base.files.tables import Row, parse_number, read_rows
from base.settings.units import split_quantity
from sim.bodies.parameters import GROUPS, THERAPY, Parameter
from sim.bodies.protocol import Body
from sim.patients.cohort import RULE_SHARE, Cohort
from sim.patients.habits import HABITS
from sim.patients.rules import LABELS, parameters_of
from sim.patients.tables import own_patients, with_therapy

# What simglucose's table holds besides: constants, and values that are derived here.
_IGNORED = re.compile(
    r"i|x0_ ?\d+|ipb|m5|cl|heb|m2|m30|ilb|f|gpb|ke[12]|fsnc|gtb|vm0|rdb|pcrb|dosekempt|u2ss"
    r"|isc[12]ss|kp1|patient_history|unnamed: \d+|"
)


def read_cohort(body: Body, content: bytes, source: str) -> Cohort:
    """A blank cell takes the value of the patient under `like`; a meal test finds blank therapy."""
    rows, parameters, own = read_rows(content, source), parameters_of(body), own_patients(body)
    names = *LABELS, "like", *parameters, *HABITS
    known = (
        {name.lower(): name for name in names}
        | {"patient": "name"}
        | {name: name for name in names}
    )
    is_header = [any(known.get(cell.lower()) == "name" for cell in row.cells) for row in rows]
    if not any(is_header[:-1]):
        raise InputError(
            f"{source}: expected a header with the column 'name', then a row per patient"
        )
    header, *entries = rows[is_header.index(True) :]
    columns = _read_header(header, entries, known, source)
    parameters |= {name: habit for name, habit in HABITS.items() if name in columns}
    patients: dict[str, tuple[str, dict[str, float]]] = {}
    for row in entries:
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
            patients[cells["name"]] = _read_patient(cells, parameters, own)
        except InputError as error:
            raise InputError(f"{source}:{row.line}: {error}") from error
    groups = tuple(group for group, _ in patients.values())
    values = {name: np.array([each[name] for _, each in patients.values()]) for name in parameters}
    try:
        cohort = with_therapy(body, list(patients), groups, values)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    # A file that `glycoloop cohort` wrote holds factors that nobody has chosen.
    usual = np.isclose(values["CF"], 1700 / cohort.values["TDI"]) | np.isnan(values["CF"])
    usual |= np.isclose(values["CF"][:, None], own.values["CF"], rtol=1e-7).any(axis=1)
    return (
        cohort
        if usual.all()
        else replace(cohort, values={**cohort.values, RULE_SHARE: 1.0 * usual})
    )


def as_table(cohort: Cohort) -> Any:
    """A data frame that reads back as the same people."""
    import pandas as pd  # slow to import, and checking a scenario has no need of it

    table = pd.DataFrame({"name": cohort.names, "group": cohort.groups, **cohort.values})
    return table.drop(columns=RULE_SHARE, errors="ignore")


def _read_header(
    header: Row, entries: list[Row], known: dict[str, str], source: str
) -> list[str | None]:
    """An unknown column of numbers may be a misspelt parameter; one of words is a remark."""
    columns: list[str | None] = []
    for place, cell in enumerate(header.cells):
        numeric = any(
            split_quantity(text) for row in entries for text in row.cells[place : place + 1]
        )
        column = known.get(cell, known.get(cell.lower()))
        if column is None and numeric and not _IGNORED.fullmatch(cell.lower()):
            raise InputError(
                f"{source}:{header.line}: {unknown('column', cell, dict.fromkeys(known.values()))} "
                "(the columns depend on the scenario's `model`)"
            )
        if column and column in columns:
            raise InputError(f"{source}:{header.line}: the column '{column}' is repeated")
        columns.append(column)
    return columns


def _read_patient(
    cells: dict[str, str], parameters: dict[str, Parameter], builtin: Cohort
) -> tuple[str, dict[str, float]]:
    values = {name: p.default for name, p in parameters.items() if p.default is not None}
    values |= dict.fromkeys(THERAPY, math.nan)
    group = cells["name"].partition("#")[0]
    if like := cells.get("like", ""):
        like = like if like in builtin.names else like.lower()
        if like not in builtin.names:
            raise InputError(unknown("patient", like, builtin.names))
        row = builtin.names.index(like)
        group = builtin.groups[row]
        values |= {name: column[row] for name, column in builtin.values.items()}
    group = cells.get("group", group).lower()
    if (group := GROUPS.get(group, group)) not in GROUPS.values():
        raise InputError(f"the column 'group' must say one of: {', '.join(GROUPS.values())}")
    if "age" not in values and f"{group}#average" in builtin.names:
        values["age"] = builtin.values["age"][builtin.names.index(f"{group}#average")]
    for name, parameter in parameters.items():
        if name in cells:
            number = parse_number(cells[name])
            try:
                values[name] = parameter.parse(cells[name]) if number is None else number
            except ValueError:
                expected = f"a number in {parameter.unit}" if parameter.unit else "a number"
                raise InputError(f"{name}: expected {expected}, got '{cells[name]}'") from None
            if name in HABITS and not parameter.low <= values[name] <= parameter.high:
                span = f"{parameter.low:g} to {parameter.high:g}"
                raise InputError(f"{name}: expected a number from {span}, got '{cells[name]}'")
        elif name not in values:
            raise InputError(f"{name} is missing: give it, or name a built-in patient under 'like'")
    return group, values
