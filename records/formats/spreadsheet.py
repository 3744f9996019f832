"""Records that are tables: plain ones, AZT1D, Dexcom Clarity and LibreView."""

import pandas as pd

from base.files.tables import Row, simplify
from records.parsing.entries import Notes, Reading, glucose_mgdl, is_blank, make_entries, numbers
from records.parsing.headers import find_header
from records.parsing.times import parse_times

_AMOUNTS = ("carbs_g", "bolus_u", "long_acting_u", "basal_u", "basal_u_h")
_AZT1D_LEAST_UNSCALED = 7  # no rate in that data set is this high in U/h


def as_cells(header: Row, body: list[Row], notes: Notes) -> pd.DataFrame:
    """Text by line and column number. A header that is repeated further down is left out."""
    width = len(header.cells)
    for row in body:
        if any(row.cells[width:]):
            raise notes.error(
                "this row has more cells than the header; a decimal "
                "comma needs quotes or semicolons",
                row.line,
            )
    body = [row for row in body if row.cells != header.cells]
    if not body:
        raise notes.error("there is a header, and no rows under it")
    padded = [row.cells[:width] + [""] * (width - len(row.cells)) for row in body]
    return pd.DataFrame(padded, index=[row.line for row in body], dtype=str)


def read_spreadsheet(rows: list[Row], reading: Reading, notes: Notes) -> pd.DataFrame:
    place, columns = find_header(rows, reading.columns, notes)
    names, cells = rows[place].cells, as_cells(rows[place], rows[place + 1 :], notes)
    _refuse_several_people(cells, names, columns, notes)
    notes.add("columns: " + ", ".join(f"{role} = '{names[at]}'" for role, at in columns.items()))
    unused = [
        name
        for at, name in enumerate(names)
        if at not in columns.values() and (cells[at] != "").any()
    ]
    if unused:
        notes.add(f"not used: {', '.join(map(repr, unused))}")

    stamps = _stamps(cells, columns)
    undated = is_blank(stamps)
    notes.count("dropped", cells.index[undated], "rows without a time, such as settings")
    cells = cells[~undated]
    times = parse_times(stamps, reading, notes)
    glucose = cells[columns["cgm"]]
    if "type" in columns:
        meter = cells[columns["type"]].map(simplify).str.contains("calib|kalib|etalon|alert|alarm")
        notes.count("dropped", cells.index[meter & (glucose != "")], "calibrations")
        glucose = glucose[~meter]
    values = {"cgm": glucose_mgdl(glucose, names[columns["cgm"]], reading.units, notes)}
    values |= {
        role: numbers(cells[at], names[at], notes)
        for role, at in columns.items()
        if role in _AMOUNTS
    }
    if "basal" in columns:
        values["basal_u_h"] = _azt1d_basal(cells[columns["basal"]], names, columns["basal"], notes)
    if "subtype" in columns and "bolus_u" in values:
        subtypes = cells.loc[values["bolus_u"].index, columns["subtype"]].map(simplify)
        long_acting = subtypes.astype(str).str.contains("long|lang|lente|basal")
        values |= {
            "long_acting_u": values["bolus_u"][long_acting],
            "bolus_u": values["bolus_u"][~long_acting],
        }
    elif {"basal_u", "long_acting_u"} <= {
        name.lower() for name in names
    }:  # as `import` writes them
        values["basal_u"] = values["basal_u"].sub(values["long_acting_u"], fill_value=0).round(9)
    return make_entries(times, values)


def _stamps(cells: pd.DataFrame, columns: dict[str, int]) -> pd.Series:
    if not {"date", "time"} <= columns.keys():
        return cells[columns.get("time", columns.get("date"))]
    dates, clocks = cells[columns["date"]].str.removesuffix(" 00:00:00"), cells[columns["time"]]
    bare = clocks.str.fullmatch(r"\d{1,2}[:.h]\d\d(:[\d.]+)?\s*([apAP]\.?[mM]\.?)?")
    return (dates + " " + clocks).where(bare, clocks)


def _refuse_several_people(
    cells: pd.DataFrame, names: list[str], columns: dict[str, int], notes: Notes
) -> None:
    if "subject" in columns:
        at = columns.pop("subject")
        people = cells.loc[cells[at] != "", at].nunique()
        if 1 < people <= len(cells) / 5:  # more than that is a row number
            raise notes.error(
                f"the column '{names[at]}' holds {people} values; save one file for each"
            )


def _azt1d_basal(cells: pd.Series, names: list[str], at: int, notes: Notes) -> pd.Series:
    rates_u_h = numbers(cells, names[at], notes)
    if len(rates_u_h) and "totalbolusinsulindelivered" not in map(simplify, names):
        raise notes.error(
            f"'{names[at]}' could be a rate or an amount per row; say which with "
            f"--columns basal_u_h={names[at]} or --columns basal_u={names[at]}"
        )
    unscaled = (rates_u_h >= _AZT1D_LEAST_UNSCALED) & (rates_u_h % 1 == 0)
    notes.count(
        "divided by 1,000:",
        rates_u_h.index[unscaled],
        "AZT1D basal rates that lost their decimal point",
    )
    return rates_u_h.where(~unscaled, rates_u_h / 1000)
