"""A header and the rows under it, with columns found by pattern."""

import re
from collections.abc import Callable, Iterator

import pandas as pd

from base.files.tables import Row, simplify
from records.parsing.entries import Notes, carbs_g, glucose_mgdl, is_blank, numbers
from records.parsing.files import RecordFile
from records.parsing.times import parse_times

SEARCHED_ROWS = 50


def squash(name: str) -> str:
    """Only letters and digits, in lower case: `Event Date Time` and `EventDateTime` are alike."""
    return simplify(name).replace(" ", "")


def has_columns(row: Row, *patterns: str) -> bool:
    names = [squash(cell) for cell in row.cells if not cell[:1].isdigit()]
    return all(any(re.fullmatch(pattern, name) for name in names) for pattern in patterns)


def header_with(file: RecordFile, *patterns: str) -> int | None:
    """The place of the first row near the top that has all these columns."""
    rows = enumerate(file.rows[:SEARCHED_ROWS])
    return next((place for place, row in rows if has_columns(row, *patterns)), None)


def as_cells(header: Row, body: list[Row], notes: Notes) -> pd.DataFrame:
    """Text by line and column number. A header that is repeated further down is left out."""
    width = len(header.cells)
    for row in body:
        if any(row.cells[width:]):
            raise notes.error(
                "this row has more cells than the header; a decimal comma needs quotes or "
                "semicolons",
                row.line,
            )
    body = [row for row in body if row.cells != header.cells]
    padded = [row.cells[:width] + [""] * (width - len(row.cells)) for row in body]
    return pd.DataFrame(padded, [row.line for row in body], range(width), dtype=str)


class Table:
    """A column that the table lacks reads as blank."""

    def __init__(self, file: RecordFile, header: Row, body: list[Row]) -> None:
        self.file, self.header, self.notes = file, header, file.notes
        self.cells = as_cells(header, body, file.notes)

    @classmethod
    def under(cls, file: RecordFile, place: int | None) -> "Table":
        if place is None:
            raise file.notes.error("found no header of this format")
        return cls(file, file.rows[place], file.rows[place + 1 :])

    @classmethod
    def sections(cls, file: RecordFile, is_header: Callable[[Row], bool]) -> Iterator["Table"]:
        places = [place for place, row in enumerate(file.rows) if is_header(row)]
        for place, end in zip(places, [*places[1:], len(file.rows)], strict=False):
            yield cls(file, file.rows[place], file.rows[place + 1 : end])

    def column(self, pattern: str | int) -> tuple[pd.Series, str]:
        """Its cells and its name."""
        for place, name in enumerate(self.header.cells):
            if place == pattern or (
                isinstance(pattern, str) and re.fullmatch(pattern, squash(name))
            ):
                return self.cells[place], name
        return pd.Series("", self.cells.index, dtype=str), ""

    def words(self, pattern: str | int) -> pd.Series:
        cells = self.column(pattern)[0]
        return cells.map({text: simplify(text) for text in cells.unique()}).astype(str)

    def numbers(self, pattern: str | int) -> pd.Series:
        return numbers(*self.column(pattern), self.notes)

    def carbs_g(self, pattern: str | int) -> pd.Series:
        return carbs_g(*self.column(pattern), self.file.options.serving_g, self.notes)

    def glucose_mgdl(
        self, pattern: str | int, where: pd.Series | pd.Index | None = None
    ) -> pd.Series:
        cells, name = self.column(pattern)
        return glucose_mgdl(
            cells if where is None else cells.loc[where], name, self.file.options.units, self.notes
        )

    def times(self, clock: str | int, date: str | int | None = None) -> pd.Series:
        """From one column, or from two where `clock` has no date."""
        stamps = self.column(clock)[0]
        if date is not None and len(stamps):
            dates = self.column(date)[0].str.removesuffix(" 00:00:00")
            bare = stamps.str.fullmatch(r"\d{1,2}[:.hH]\d\d(:[\d.,]+)?\s*([apAP]\.?[mM]\.?)?")
            stamps = (dates + " " + stamps).where(bare, stamps)
        if is_blank(stamps).all():
            return pd.Series(pd.NaT, stamps.index[:0], dtype="datetime64[us]")
        return parse_times(stamps, self.file.options, self.notes)
