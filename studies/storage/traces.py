"""A trace as a table: a row for each lane and minute."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from base.kernels.arrays import Floats, kernel
from sim.trace import AMOUNTS, FORECASTS, LEVELS, LOG, OCCASIONAL, PLANNED, PUMP_LOG, STATES, Trace

NAMES = ["arm", "patient"]
"""A piece holds each of these once, with an index for every row."""
_ROWS_A_PIECE = 2**17
_TILE = 32
_MAY_BE_NULL = (PLANNED, *FORECASTS)  # saying so of a column triples the time of writing it
_TYPES = (
    dict.fromkeys((*LEVELS, *AMOUNTS, *STATES, *PUMP_LOG, *FORECASTS, "glucagon_ug"), float)
    | dict.fromkeys(("sensor_fault", "pump_fault", "alarm"), bool)
    | dict.fromkeys(("fallbacks", "wakings"), int)
)


def pieces(trace: Trace, labels: pd.DataFrame) -> Iterator[pa.Table]:
    step = math.ceil(_ROWS_A_PIECE / len(trace.minutes))
    in_use = {name: column for name, column in trace.columns.items() if _is_in_use(column)}
    for first in range(0, len(labels), step):
        own = labels.iloc[first : first + step]
        lane_of_row = np.repeat(np.arange(len(own), dtype=np.int32), len(trace.minutes))
        columns = {
            name: pa.array(own[name].tolist()).dictionary_encode().take(lane_of_row)
            for name in NAMES
        }
        columns["replicate"] = np.repeat(own["replicate"].to_numpy(), len(trace.minutes))
        columns["minute"] = np.tile(trace.minutes, len(own))
        zeros = {kind: np.zeros(len(lane_of_row), kind) for kind in (float, int, bool)}
        for name, kind in _TYPES.items():
            if name in in_use:
                columns[name] = _lane_by_lane(in_use[name], first, len(own)).astype(
                    kind, copy=False
                )
            elif name in trace.columns or name == "glucagon_ug":
                columns[name] = zeros[kind]
            elif name in PUMP_LOG:
                columns[name] = columns[PUMP_LOG[name]]
            else:
                columns[name] = pa.nulls(len(lane_of_row), pa.float64())
        for name in further_columns(trace.columns):
            columns[name] = _lane_by_lane(trace[name], first, len(own))
        table = pa.table(columns)
        nullable = (*_MAY_BE_NULL, *further_columns(columns))
        fields = [field.with_nullable(field.name in nullable) for field in table.schema]
        yield pa.table(table.columns, schema=pa.schema(fields))


def further_columns(names: Iterable[str]) -> list[str]:
    """Those that only some arms have. They come last, in this order."""
    return sorted({name for name in names if name in OCCASIONAL or name.startswith(LOG)})


def further_columns_in(parts: Iterable[Path]) -> list[str]:
    return further_columns(name for part in parts for name in pq.read_schema(part).names)


def widened(table: pa.Table, further: list[str]) -> pa.Table:
    """With just these further columns. Where it lacks one, none of that happened."""
    own = further_columns(table.column_names)
    if own == further:
        return table
    wider = table.drop_columns(own)
    for name in further:
        absent = pa.nulls(len(table), pa.float64())
        absent = absent.fill_null(0.0) if name in OCCASIONAL else absent
        wider = wider.append_column(name, table[name] if name in own else absent)
    return wider


def stacked(tables: Iterable[pa.Table]) -> pa.Table:
    listed = list(tables)
    further = further_columns(name for table in listed for name in table.column_names)
    return pa.concat_tables(widened(table, further) for table in listed)


def _is_in_use(column: Floats) -> bool:
    """Many columns are all zeros, and seeing that is quicker than turning them."""
    return bool(column[-1].any() or column.view(np.uint64).max())


@kernel
def _lane_by_lane(column: Floats, first: int, lanes: int) -> Floats:
    rows = len(column)
    turned = np.empty((lanes, rows))
    for top in range(0, rows, _TILE):  # a few rows at a time, which stay in the cache
        tile = column[top : top + _TILE]
        for lane in range(lanes):
            own = turned[lane, top:]
            for row in range(len(tile)):
                own[row] = tile[row, first + lane]
    return turned.reshape(-1)
