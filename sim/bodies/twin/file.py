"""A twin as one Parquet file: its rows, and the rest as JSON in the file's metadata."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from base.errors import InputError
from base.estimation.beliefs import Belief
from sim.bodies.twin.physiology import Physiology
from sim.bodies.twin.twin import NO_ADVICE, Rows, Twin

FORMAT_VERSION = 2
_STRUCTURAL_SD_OF_FORMAT_1 = 0.33
_KEY = b"glycoloop twin"
_SETTINGS = ("basal", "CR", "CF", "TDI", "BW", "age")
_MOST_ROWS = 3_000_000


def to_bytes(twin: Twin) -> bytes:
    header = {
        "format_version": FORMAT_VERSION,
        "note": NO_ADVICE,
        "name": twin.name,
        "settings": twin.settings,
        "mean_mgdl": twin.mean_mgdl,
        "daily_u": twin.daily_u,
        "population": twin.population,
        "deviations": twin.deviations.tolist(),
        "spread": twin.spread.tolist(),
        "structural_sd": twin.structural_sd,
        "doubts": twin.doubts,
    }
    written = pa.BufferOutputStream()
    pq.write_table(pa.table(twin.rows._asdict(), metadata={_KEY: json.dumps(header)}), written)
    return written.getvalue().to_pybytes()


def from_bytes(content: bytes, source: object) -> Twin:
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        header = json.loads(file.schema_arrow.metadata[_KEY])
        if header["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{source} has format version {header['format_version']}, and this glycoloop "
                f"reads up to {FORMAT_VERSION}: upgrade glycoloop to open it"
            )
        if not 0 < file.metadata.num_rows <= _MOST_ROWS:
            raise ValueError(f"it has {file.metadata.num_rows:,} rows")
        table, count = file.read(list(Rows._fields)), len(Physiology._fields)
        twin = Twin(
            str(header["name"]),
            Rows._make(np.array(table[name], dtype=float) for name in Rows._fields),
            {name: float(header["settings"][name]) for name in _SETTINGS},
            float(header["mean_mgdl"]),
            float(header["daily_u"]),
            {name: Belief(*header["population"][name]) for name in Physiology._fields},
            np.array(header["deviations"], dtype=float).reshape(count),
            np.array(header["spread"], dtype=float).reshape(count, count),
            float(header.get("structural_sd", _STRUCTURAL_SD_OF_FORMAT_1)),
            str(header.get("doubts", "")),
        )
        best, _ = twin.physiology(np.zeros(count + 1))
        positive = twin.rows.glucose_mgdl, [*best, twin.mean_mgdl, twin.daily_u, twin.structural_sd]
        if not all(np.isfinite(each).all() for each in (*twin.rows[1:], *positive, twin.spread)):
            raise ValueError("some of its numbers are missing")
        if min(np.min(each) for each in positive) <= 0 or np.min(twin.rows[1:]) < 0:
            raise ValueError("some of its numbers are impossible")
    except InputError:
        raise
    except (
        OSError,
        ValueError,
        LookupError,
        TypeError,
        ArithmeticError,
        pa.ArrowException,
    ) as error:
        raise InputError(f"{source} is damaged, or no twin: {error}") from error
    return twin
