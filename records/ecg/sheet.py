"""Columns of numbers from a table of any length, a block at a time.

No message quotes a cell: the head of an ECG file may hold a name and a date of birth.
"""

import codecs
import io
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from base.errors import InputError, LineError
from base.files.tables import Row, find_delimiter, parse_number, read_rows
from base.files.text import decode, read_bytes
from base.kernels.arrays import Floats

_MOST_BYTES = 512 * 2**20  # of a file that has to be read in one piece
_HEAD_BYTES, _BLOCK_BYTES = 2**16, 2**21
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CLOCK = re.compile(r"\[?(?:(\d+):)?(\d+):(\d\d(?:[.,]\d*)?)\]?")
_LARGEST = 1e30
_MISSING = ("", "nan", "-")


def cell_number(cell: str) -> float | None:
    """PhysioNet writes times as '1:02.500', in quotes; those are given in seconds."""
    if (number := parse_number(cell)) is not None:
        return number
    if clock := _CLOCK.fullmatch(cell.strip("'")):
        return 3600 * float(clock[1] or 0) + 60 * float(clock[2]) + (parse_number(clock[3]) or 0)
    return None


class Sheet:
    """`head` holds the first rows as text; of a workbook, all of them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        start = next(self._pieces(), b"")
        self._is_workbook = start.startswith(_WORKBOOKS)
        self._is_wide = b"\0" in start[:4] or start.startswith(
            (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        )
        if self._is_workbook:
            self.head = read_rows(read_bytes(path, _MOST_BYTES), str(path))
        else:
            self._delimiter, text = find_delimiter(next(self._blocks(), ""))
            self.head = self._rows(text, self._delimiter, 1)

    def numbers(self, first_line: int, columns: list[int], width: int) -> Floats:
        """A row for each of the `columns`. In a table of width 1, any comma is a decimal one."""
        if self._is_workbook:
            return self._by_cell(
                [row for row in self.head if row.line >= first_line], columns, width
            )
        parts, line, delimiter = [], 1, ";" if width == 1 else self._delimiter
        for block in self._blocks():
            skipped = max(first_line - line, 0)
            text = "".join(block.split("\n", skipped)[skipped:])
            if width == 1:
                text = re.sub(r"[,;\t|]+$", "", text, flags=re.MULTILINE)
            part = _at_once(text, delimiter, columns, width)
            if part is None:
                part = self._by_cell(self._rows(text, delimiter, line + skipped), columns, width)
            parts.append(part)
            line += block.count("\n")
        return np.concatenate(parts, axis=1)

    def _pieces(self) -> Iterator[bytes]:
        try:
            with self.path.open("rb") as file:
                size = _HEAD_BYTES
                while piece := file.read(size) + file.readline(_MOST_BYTES):
                    yield piece
                    size = _BLOCK_BYTES
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror}") from error

    def _blocks(self) -> Iterator[str]:
        """Whole lines. UTF-16 cannot be cut at a byte, so it is decoded in one piece."""
        for piece in [read_bytes(self.path, _MOST_BYTES)] if self._is_wide else self._pieces():
            text, start = decode(piece, str(self.path)), 0
            while start < len(text):
                end = text.find("\n", start + _BLOCK_BYTES) + 1 or len(text)
                yield text[start:end]
                start = end

    def _rows(self, text: str, delimiter: str, first_line: int) -> list[Row]:
        try:
            rows = read_rows(f"sep={delimiter}\n{text}".encode(), str(self.path))
        except LineError as error:  # its line number counts from the start of this block
            raise LineError(self.path, error.line + first_line - 2, error.cause) from None
        return [Row(line + first_line - 2, cells) for line, cells in rows]

    def _by_cell(self, rows: list[Row], columns: list[int], width: int) -> Floats:
        values = np.full((len(columns), len(rows)), np.nan)
        for index, (line, cells) in enumerate(rows):
            if any(cells[width:]):
                raise InputError(f"{self.path}:{line}: this row has more cells than the header")
            for place, column in enumerate(columns):
                if column < len(cells) and cells[column].lower() not in _MISSING:
                    number = cell_number(cells[column])
                    if number is None or abs(number) > _LARGEST:
                        raise InputError(
                            f"{self.path}:{line}: expected a number in column {column + 1}"
                        )
                    values[place, index] = number
        return values


def _at_once(text: str, delimiter: str, columns: list[int], width: int) -> Floats | None:
    """The fast way. None unless the block is plain numbers throughout."""
    content = io.BytesIO((text if delimiter == "," else text.replace(",", ".")).encode())
    try:
        table = pd.read_csv(
            content, sep=delimiter, names=range(width + 1), low_memory=False, engine="c"
        )
    except ValueError:
        return None
    if table[width].notna().any() or not table.index.equals(pd.RangeIndex(len(table))):
        return None  # some row is wider than the header
    if any(table[column].dtype.kind not in "if" for column in columns):
        return None
    values = table[columns].to_numpy(float).T
    return values if (np.abs(values) <= _LARGEST).all() else None
