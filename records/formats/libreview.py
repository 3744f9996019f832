"""Abbott's LibreView, whose columns have one order in every language, and the reader's software."""

import re

from base.files.tables import Row
from records.formats.plain import Plain
from records.parsing.files import RecordFile
from records.parsing.headers import columns_of
from records.parsing.table import SEARCHED_ROWS, header_with

_PLACES = {"time": 2, "cgm": 4, "bolus_u": 7, "carbs_g": 9, "long_acting_u": 12}
_UNIT = re.compile(r"mg/dl|mmol/l", re.IGNORECASE)


class LibreView(Plain):
    """LibreView, and the Libre reader's software."""

    def recognise(self, file: RecordFile) -> bool:
        by_name = header_with(file, "recordtype", "historicglucose.*") is not None
        return by_name or (_header(file) is not None and super().recognise(file))

    def mapping(self, file: RecordFile) -> dict[str, str]:
        header = _header(file)
        if header is None or all(
            len(columns_of(header, {}).get(role, [])) == 1 for role in _PLACES
        ):
            return file.options.columns
        return {role: header.cells[at] for role, at in _PLACES.items()} | file.options.columns


def _header(file: RecordFile) -> Row | None:
    """History and scans side by side, each with its unit, after a one-digit record type."""
    for row, below in zip(file.rows[:SEARCHED_ROWS], file.rows[1:SEARCHED_ROWS], strict=False):
        if (
            len(row.cells) > max(_PLACES.values())
            and all(_UNIT.search(cell) for cell in row.cells[4:6])
            and all(row.cells[at].endswith((")", "\uff09")) for at in (7, 9, 12))
            and re.fullmatch(r"\d", "".join(below.cells[3:4]))
        ):
            return row
    return None
