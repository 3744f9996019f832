"""A table of everybody in a trial, read as a stream and sorted by person into a scratch folder."""

import io
import re
import weakref
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from shutil import rmtree
from tempfile import mkdtemp
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from base.files.text import codec_of
from records.formats.jaeb.rows import AMOUNTS, USED, Rows, has_a_time
from records.parsing.files import RecordFile
from records.parsing.table import squash

_KINDS = ("cgm", "carbs_g", "bolus_u", "basal_u", "basal_u_h")
_ENTRY = np.dtype(
    [("line", "i8"), ("second", "i8"), ("kind", "i1"), ("value", "f8"), ("minutes", "f8")]
)
_BLOCK_BYTES, _TITLE_LINES, _MOST_PEOPLE = 2**23, 10, 20_000
_OF_A_METER = re.compile("meter|bgm|ketone")


class _Header(NamedTuple):
    line: int
    delimiter: str
    names: list[str]


class _Scratch:
    """A folder that goes with the last share that is in it."""

    def __init__(self) -> None:
        self.path = Path(mkdtemp(prefix="glycoloop-"))
        weakref.finalize(self, rmtree, self.path, ignore_errors=True)


class _Share(NamedTuple):
    """One person's part of a table."""

    person: str
    path: Path
    scratch: _Scratch


class Jaeb:
    """The Jaeb Center's trial tables."""

    spread_over_files = True

    def recognise(self, file: RecordFile) -> bool:
        return _header(file) is not None

    def person(self, file: RecordFile) -> str | None:
        return file.share.person

    def split(self, file: RecordFile) -> Iterator[RecordFile]:
        header, notes, said = _header(file), file.notes, Counter[str]()
        assert header is not None
        if "bolusdeliv" in header.names:
            notes.warn("left out this pump's table, whose automatic mode is not understood")
            return
        is_of_a_meter = _OF_A_METER.search(file.name.rpartition("/")[2].lower())
        if is_of_a_meter or not (has_a_time(header.names) and set(header.names) & set(AMOUNTS)):
            notes.add(
                f"left out: no sensor's readings, doses or meals in {', '.join(header.names)[:99]}"
            )
            return
        scratch, paths = _Scratch(), dict[str, Path]()
        for person, entries in _by_person(file, header, said):
            if file.options.person in (None, person):
                path = paths.setdefault(person, scratch.path / str(len(paths)))
                with path.open("ab") as out:
                    out.write(entries.tobytes())
            if len(paths) > _MOST_PEOPLE:
                raise notes.error(f"`PtID` holds more than {_MOST_PEOPLE:,} people")
        for what, count in said.items():
            if count:
                notes.add("in the whole table, " + what.replace("{}", f"{count:,}", 1))
        if unused := [
            name for name in header.names if name not in USED and not name.endswith("id")
        ]:
            notes.add(f"not used: {', '.join(unused)}")
        if "devicetm" in header.names:
            notes.add("its days count from enrolment, which is taken to be on 2015-01-01")
        if "utcdttm" in header.names and not file.options.timezone:
            notes.add("its times are UTC; --timezone gives the person's own")
        for person, path in paths.items():
            yield replace(file, share=_Share(person, path, scratch), is_named=False)

    def read(self, file: RecordFile) -> pd.DataFrame:
        entries, header = np.fromfile(file.share.path, _ENTRY), _header(file)
        in_utc = header is not None and "utcdttm" in header.names
        # A table is not in the order of time, so its order says nothing of the clock.
        entries = entries[np.argsort(entries["second"], kind="stable")]
        columns = {
            "time": pd.to_datetime(entries["second"], unit="s", utc=in_utc),
            "kind": pa.array(_KINDS).take(entries["kind"]).to_pandas().array,
            "value": entries["value"],
            "minutes": entries["minutes"],
        }
        return pd.DataFrame(columns, entries["line"])


def _header(file: RecordFile) -> _Header | None:
    """It has `PtID`, and either bars between its cells or a time as the Jaeb Center names it."""
    for line, text in enumerate(re.split(r"\r\n?|\n", file.head)[:_TITLE_LINES]):
        delimiter = max("|\t;,", key=text.count)
        names = [squash(name) for name in text.split(delimiter)]
        if "ptid" in names and (has_a_time(names) or (delimiter == "|" and "recid" in names)):
            return _Header(line, delimiter, names)
    return None


def _by_person(
    file: RecordFile, header: _Header, said: Counter[str]
) -> Iterator[tuple[str, np.ndarray]]:
    first_line = header.line + 2
    for block in _blocks(file, header, said):
        rows, people = Rows(block, said), pc.dictionary_encode(pc.ascii_trim(block["ptid"], ' "'))
        (seconds, dated), codes = rows.seconds(), people.indices.to_numpy()
        said["dropped {} rows without a readable time"] += int((~dated).sum())
        for kind, values, minutes, earlier_min in rows.entries():
            entries = np.empty(len(block), _ENTRY)
            entries["line"] = first_line + np.arange(len(block))
            entries["second"] = seconds - np.round(60 * np.clip(earlier_min, 0, 1e6))
            entries["kind"], entries["value"] = _KINDS.index(kind), values
            entries["minutes"] = minutes
            places = np.flatnonzero(dated & ~np.isnan(values))
            places = places[np.argsort(codes[places], kind="stable")]
            for own in np.split(places, np.flatnonzero(np.diff(codes[places])) + 1):
                if len(own):
                    yield people.dictionary[codes[own[0]]].as_py(), entries[own]
        first_line += len(block)


def _blocks(file: RecordFile, header: _Header, said: Counter[str]) -> Iterator[pa.RecordBatch]:
    def skip(_: Any) -> str:
        said["dropped {} rows with more or fewer cells than the header"] += 1
        return "skip"

    names = [
        name if name not in header.names[:at] else str(at) for at, name in enumerate(header.names)
    ]
    used = [name for name in names if name in USED]
    with file.open() as stream:
        codec = codec_of(stream.read(4))
    with file.open() as stream:
        text = io.TextIOWrapper(stream, *codec)
        while not (line := text.readline(2**16)).strip("\ufeff \t\r\n") and line:
            pass
        for _ in range(header.line):
            text.readline()
        while lines := _whole_lines(text):
            try:
                table = csv.read_csv(
                    pa.BufferReader(lines.encode()),
                    csv.ReadOptions(
                        column_names=names, use_threads=False, block_size=8 * _BLOCK_BYTES
                    ),
                    csv.ParseOptions(
                        delimiter=header.delimiter,
                        quote_char=header.delimiter != "|" and '"',
                        invalid_row_handler=skip,
                    ),
                    csv.ConvertOptions(
                        include_columns=used, column_types=dict.fromkeys(used, pa.string())
                    ),
                )
            except pa.ArrowException as error:
                raise file.notes.error(f"not a readable table: {error}") from error
            yield from table.to_batches()


def _whole_lines(text: IO[str]) -> str:
    return text.read(_BLOCK_BYTES) + text.readline(_BLOCK_BYTES)
