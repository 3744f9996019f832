"""Where a chunk's traces go. Each sink takes them piece by piece, as the arms finish."""

import io
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

import pyarrow as pa
import pyarrow.parquet as pq

from studies.storage.traces import NAMES, further_columns, stacked, widened

Sink = Callable[[Iterator[pa.Table]], pa.Table | bytes | Path]
DRAFT_PREFIX = ".draft-"
_LEVELS = ["plasma_mgdl", "subcutaneous_mgdl", "cgm_mgdl", "hr_bpm", "qtc_ms"]


def to_table(pieces: Iterator[pa.Table]) -> pa.Table:
    table = stacked(pieces)
    for index, name in enumerate(NAMES):
        table = table.set_column(index, name, table[name].cast(pa.large_string()))
    return table


def to_bytes(pieces: Iterator[pa.Table]) -> bytes:
    """A Parquet file's content, for a worker that cannot reach the study's folder."""
    buffer = io.BytesIO()
    _encode(pieces, buffer)
    return buffer.getvalue()


def to_draft(folder: Path, pieces: Iterator[pa.Table]) -> Path:
    """A Parquet file under a name of its own, since a killed run's workers may still be writing."""
    draft = folder / f"{DRAFT_PREFIX}{uuid4().hex}"
    try:
        with draft.open("w+b") as file:
            _encode(pieces, file)
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
    return draft


def widened_draft(folder: Path, part: Path, further: list[str]) -> Path:
    """A copy of a finished file, with all of these further columns."""
    with pq.ParquetFile(part, read_dictionary=NAMES) as old:
        groups = map(old.read_row_group, range(old.num_row_groups))
        return to_draft(folder, (widened(each, further) for each in groups))


def _encode(pieces: Iterator[pa.Table], file: BinaryIO) -> None:
    """A file has one schema. When an arm brings further columns, it is written anew."""
    first = next(pieces)
    further = further_columns(first.column_names)
    writer = _writer(file, first.schema)
    try:
        for piece in chain([first], pieces):
            if (wider := further_columns([*further, *piece.column_names])) != further:
                writer.close()
                writer, further = _rewritten(file, widened(piece, wider).schema), wider
            writer.write_table(widened(piece, further))
    finally:
        writer.close()


def _rewritten(file: BinaryIO, schema: pa.Schema) -> pq.ParquetWriter:
    with tempfile.TemporaryFile() as copy:
        file.seek(0)
        shutil.copyfileobj(file, copy)
        file.seek(0)
        file.truncate()
        writer, so_far = _writer(file, schema), pq.ParquetFile(copy, read_dictionary=NAMES)
        for group in range(so_far.num_row_groups):
            rows = widened(so_far.read_row_group(group), further_columns(schema.names))
            writer.write_table(rows.cast(schema))
    return writer


def _writer(file: BinaryIO, schema: pa.Schema) -> pq.ParquetWriter:
    return pq.ParquetWriter(
        file,
        schema,
        compression="lz4",
        use_dictionary=NAMES,
        store_schema=False,  # so that the names are read as plain text
        use_byte_stream_split=_LEVELS,  # these shrink only once their bytes are sorted by rank
        write_statistics=["patient", "replicate"],
        write_batch_size=2**14,
    )
