"""A trace too large for memory. Its columns hold a few days, and the rest waits in a file."""

import tempfile
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from base.errors import WorldError
from base.kernels.arrays import Floats
from base.settings.units import MINUTES_PER_DAY
from sim.trace import LOOKED_BACK_MIN, WRITTEN_AHEAD_MIN, Trace

LEAST_HELD_MIN = LOOKED_BACK_MIN + MINUTES_PER_DAY + WRITTEN_AHEAD_MIN
_MEAL_STARTS = "meal_starts"


class _Span(NamedTuple):
    rows: slice
    starts: dict[str, int]
    """Where in the file each column begins, unless it was blank. Its parts follow one another."""
    provided: set[str]


class SpooledTrace(Trace):
    """Once the run has ended, it can be read only by its `parts`."""

    def __init__(
        self, most_cells: int, lanes: int, duration_min: int, period_min: int, start_min: int
    ) -> None:
        """`most_cells` is for a column in memory, which has a cell for each row and lane."""
        held_rows = max(most_cells // lanes, LEAST_HELD_MIN // period_min + 3)
        super().__init__(lanes, duration_min, period_min, start_min, held_rows)
        self._edges = [*range(0, lanes, max(most_cells // 2 // len(self.minutes), 1)), lanes]
        self._file = tempfile.TemporaryFile(prefix="glycoloop-trace-")  # noqa: SIM115
        self._spans: list[_Span] = []

    def keep_up(self, minute: int) -> None:
        last_min = min(minute + MINUTES_PER_DAY + WRITTEN_AHEAD_MIN, self.duration_min - 1)
        if self.place(last_min) >= len(self.meal_starts):
            self._let_go(self.place(minute - LOOKED_BACK_MIN))

    def parts(self) -> Iterator[tuple[slice, Trace]]:
        with self._file:
            self._let_go(self.place(self.duration_min - 1) + 1)
            for first, last in pairwise(self._edges):
                yield slice(first, last), self._part(first, last)

    def _let_go(self, rows: int) -> None:
        """Write the first so many rows, and move the rest up."""
        starts, first_row = {}, int(self.rows.first[0])
        for name, column in _columns(self).items():
            if not _is_blank(column, blank := self._blank(name)):
                starts[name] = self._file.tell()
                for first, last in pairwise(self._edges):
                    self._write(np.ascontiguousarray(column[:rows, first:last]))
                _move_up(column, rows, blank)
        for column in self.unrecorded:
            _move_up(column, rows, np.nan)
        self._spans.append(_Span(slice(first_row, first_row + rows), starts, set(_columns(self))))
        self.rows.first[0] += rows

    def _write(self, values: Floats) -> None:
        try:
            self._file.write(values.data)
        except OSError as error:
            where = tempfile.gettempdir()
            advice = f"while keeping a long run's trace in {where}; TMPDIR chooses another folder"
            raise WorldError(f"{error.strerror} {advice}") from error

    def _blank(self, name: str) -> float:
        start = self.starts.get(name, 0.0)
        return 0.0 if isinstance(start, str) else start

    def _part(self, first: int, last: int) -> Trace:
        part = Trace(last - first, self.duration_min, self.period_min, self.start_min)
        if self.scored_from_min is not None:
            part.scored_from_min = self.scored_from_min[first:last]
        for name in self.columns:
            part.provide([name], self._blank(name))
        for name, column in _columns(part).items():
            for rows, starts, provided in self._spans:
                if name in starts:
                    self._file.seek(starts[name] + first * column[rows, 0].nbytes)
                    self._file.readinto(column[rows].data)
                elif name not in provided and isinstance(like := self.starts[name], str):
                    column[rows] = part[like][rows]
        return part


def _columns(trace: Trace) -> dict[str, np.ndarray]:
    return {**trace.columns, _MEAL_STARTS: trace.meal_starts}


def _is_blank(column: Floats, blank: float) -> bool:
    if np.isnan(blank):
        return bool(np.isnan(column[0]).all() and np.isnan(column).all())
    return not (column[0].any() or column.view(np.uint8).max())


def _move_up(column: Floats, rows: int, blank: float) -> None:
    kept = len(column) - rows
    column[:kept], column[kept:] = column[rows:], blank
