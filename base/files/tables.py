"""Reading a user's table as rows of text, from any common CSV dialect or from a workbook."""

import csv
import io
import re
import unicodedata
import warnings
from collections import Counter
from typing import Any, NamedTuple

from base.errors import InputError, LineError
from base.files.archives import ZIP_MARK, open_zip
from base.files.text import decode

XLS_MARK = b"\xd0\xcf\x11\xe0"
_DELIMITERS = ",;\t|"
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_DECIMAL_CELL = re.compile(r"(?<=[;\t])-?\d+,\d+(?=[;\t]|$)")
_MOST_CELLS = 50_000_000
_MOST_WORKBOOK_BYTES = 2**30


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_rows(content: bytes, source: str) -> list[Row]:
    """Of a workbook, the sheet with the most rows."""
    return max(read_sheets(content, source).values(), key=len, default=[])


def read_sheets(content: bytes, source: str) -> dict[str, list[Row]]:
    """Text is one sheet without a name. Cells are trimmed, and empty rows are left out."""
    if content.startswith(ZIP_MARK):
        sheets = _workbook_rows(content, source)
    elif content.startswith(XLS_MARK):
        sheets = _old_workbook_rows(content, source)
    else:
        sheets = {"": _text_rows(decode(content, source), source)}
    trimmed = {
        name: (Row(line, [cell.strip() for cell in cells]) for line, cells in raw)
        for name, raw in sheets.items()
    }
    return {name: [row for row in rows if any(row.cells)] for name, rows in trimmed.items()}


def parse_number(text: str) -> float | None:
    """With a decimal point or a decimal comma. None for anything else, `nan` and `inf` included."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def simplify(header: str) -> str:
    """Lower case without accents, and with single spaces in place of punctuation."""
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", header) if not unicodedata.combining(c)
    )
    return " ".join(re.findall(r"[a-z0-9]+", plain.casefold()))


def find_delimiter(text: str) -> tuple[str, str]:
    """The delimiter, and the text with any line that declares it left blank."""
    if declared := re.match(r'"?sep=(.)"?\n', text):
        return declared[1], "\n" + text[declared.end() :]
    sample = [line for line in text[:100_000].split("\n") if line.strip()][:200]
    return max(_DELIMITERS, key=lambda candidate: _evidence(sample, candidate)), text


def _text_rows(text: str, source: str) -> list[tuple[int, list[str]]]:
    delimiter, text = find_delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        rows = [(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise LineError(source, reader.line_num, f"not valid CSV: {error}") from error
    for (before, _), (line, _) in zip([(0, []), *rows], rows, strict=False):
        if line - before > 20:
            raise LineError(source, before + 1, "a quotation mark is opened and never closed")
    return rows


def _evidence(sample: list[str], delimiter: str) -> tuple[int, bool]:
    """How many lines split alike. In a tie the comma loses: it may be a decimal one."""
    lines = (re.sub(r'"[^"]*"', "", line) for line in sample)
    lines = (_DECIMAL_CELL.sub("", line) for line in lines)
    widths = Counter(line.count(delimiter) for line in lines)
    alike = max((lines for count, lines in widths.items() if count), default=0)
    return alike + len(sample) - widths[0], delimiter != "," and alike > 0


def _workbook_rows(content: bytes, source: str) -> dict[str, list[tuple[int, list[str]]]]:
    import openpyxl

    with open_zip(io.BytesIO(content), source) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_WORKBOOK_BYTES:
            raise InputError(
                f"{source}: it unpacks to more than {_MOST_WORKBOOK_BYTES // 2**30} GiB"
            )
    sheets, cells = {}, 0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which do not matter here
            for sheet in openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True
            ):
                sheet.reset_dimensions()
                rows: list[tuple[int, list[str]]] = []
                for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
                    if (cells := cells + len(values) + 1) > _MOST_CELLS:
                        raise ValueError(f"it has more than {_MOST_CELLS:,} cells")
                    rows.append((line, ["" if value is None else str(value) for value in values]))
                sheets[sheet.title] = rows
    except Exception as error:  # openpyxl raises whatever its zip and XML parsers do
        raise InputError(f"{source}: not a readable .xlsx workbook: {error}") from error
    return sheets


def _old_workbook_rows(content: bytes, source: str) -> dict[str, list[tuple[int, list[str]]]]:
    import xlrd

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value + 0.4 / 86400, book.datemode)
            return f"{moment:%H:%M:%S}" if cell.value < 1 else f"{moment:%Y-%m-%d %H:%M:%S}"
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return "#N/A"
        return str(cell.value).removesuffix(".0" if cell.ctype == xlrd.XL_CELL_NUMBER else "")

    try:
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)
        return {
            sheet.name: [(at + 1, list(map(text, sheet.row(at)))) for at in range(sheet.nrows)]
            for sheet in book.sheets()
        }
    except Exception as error:  # xlrd raises whatever a damaged file leads it to
        raise InputError(f"{source}: not a readable .xls workbook: {error}") from error
