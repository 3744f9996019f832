"""Nights on which heart rate, QTc and blood glucose were measured together."""

from pathlib import Path

import numpy as np
import pandas as pd

from base.errors import InputError, LineError
from base.files.tables import Row, parse_number, read_rows, simplify
from base.files.text import read_bytes
from base.settings.units import MGDL_PER_MMOLL
from records.parsing.entries import MOST_BYTES

_POSSIBLE = {
    "minute": (0, 1440),
    "hr_bpm": (20, 260),
    "qtc_ms": (200, 800),
    "glucose_mgdl": (15, 1000),
    "glucose_mmoll": (0.8, 55),
}
_NEEDED = "patient, minute, hr_bpm, qtc_ms, and glucose_mgdl or glucose_mmoll"


def read_nights(paths: list[Path]) -> pd.DataFrame:
    """A row per measurement, with one night for each patient. A blank stays blank."""
    table = pd.concat(map(_read, paths), ignore_index=True)
    for each in table[table.duplicated(["patient", "minute"])].to_dict("records"):
        cause = f"{each['patient']} has minute {each['minute']:g} twice; a patient has one night"
        raise LineError(each["file"], each["line"], cause)
    return table.drop(columns=["file", "line"])


def _read(path: Path) -> pd.DataFrame:
    rows = read_rows(read_bytes(path, MOST_BYTES), str(path))
    named = ([simplify(cell).replace(" ", "_") for cell in row.cells] for row in rows)
    first, names = next(((k, each) for k, each in enumerate(named) if "patient" in each), (0, []))
    glucose = "glucose_mmoll" if "glucose_mgdl" not in names else "glucose_mgdl"
    wanted = ("patient", "minute", "hr_bpm", "qtc_ms", glucose)
    if any(names.count(each) != 1 for each in wanted) or len(rows) < first + 2:
        raise InputError(f"{path}: expected rows under one each of the columns {_NEEDED}")
    places = {name: names.index(name) for name in wanted}
    table = pd.DataFrame([_values(row, places, len(names), path) for row in rows[first + 1 :]])
    if glucose == "glucose_mmoll":
        table["glucose_mgdl"] = table.pop(glucose) * MGDL_PER_MMOLL
    return table


def _values(row: Row, places: dict[str, int], width: int, path: Path) -> dict[str, object]:
    if any(row.cells[width:]):
        raise LineError(path, row.line, "this row has more cells than the header")
    cells = {name: "".join(row.cells[at : at + 1]) for name, at in places.items()}
    if not (cells["patient"] and cells["minute"]):
        raise LineError(path, row.line, "every row needs its patient and its minute")
    values: dict[str, object] = {"file": path, "line": row.line, "patient": cells.pop("patient")}
    for name, text in cells.items():
        (least, most), number = _POSSIBLE[name], parse_number(text)
        if text and (number is None or not least <= number <= most):
            cause = f"{name}: expected a number from {least} to {most}, or a blank; got '{text}'"
            raise LineError(path, row.line, cause)
        values[name] = np.nan if number is None else number
    return values
