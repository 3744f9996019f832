"""Amounts that fall due at given minutes in given lanes."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from base.copying import Fixed
from base.kernels.arrays import Bools, Floats


class Agenda(Fixed):
    """It is filled first, and only read from then on."""

    def __init__(self, lanes: int, duration_min: int) -> None:
        self._lanes = lanes
        self._duration_min = duration_min
        self._entries = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]

    def add(self, minutes: ArrayLike, amounts: ArrayLike) -> None:
        """Both broadcast to (..., lanes). What falls after the run is dropped."""
        minute, lane, amount = np.broadcast_arrays(minutes, np.arange(self._lanes), amounts)
        due = (amount != 0) & (minute < self._duration_min)
        self._entries.append((minute[due].astype(np.int64), lane[due], amount[due]))

    def add_span(self, minutes: Floats, length_min: Floats | int, happens: Bools) -> None:
        """1 at the start and -1 at the end: the running total is above 0 while the span lasts."""
        self.add(minutes, 1.0 * happens)
        self.add(minutes + length_min, -1.0 * happens)

    @property
    def minutes(self) -> tuple[int, ...]:
        """Those in which anything is due, in order."""
        return tuple(self._due)

    def __contains__(self, minute: int) -> bool:
        return minute in self._due

    def __getitem__(self, minute: int) -> Floats:
        """The total of every lane."""
        (_, lane, amount), own = self._sorted, self._due[minute]
        return np.bincount(lane[own], amount[own], self._lanes).astype(float, copy=False)

    @cached_property
    def _sorted(self) -> list[np.ndarray]:
        columns = [np.concatenate(part) for part in zip(*self._entries, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        return [column[order] for column in columns]

    @cached_property
    def _due(self) -> dict[int, slice]:
        minutes, starts = (each.tolist() for each in np.unique(self._sorted[0], return_index=True))
        return dict(zip(minutes, map(slice, starts, [*starts[1:], None]), strict=True))
