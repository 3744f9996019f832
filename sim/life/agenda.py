"""Amounts that fall due at given minutes in given lanes."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from base.kernels.arrays import Bools, Floats


class Agenda:
    def __init__(self, lanes: int, duration_min: int) -> None:
        self._lanes = lanes
        self._duration_min = duration_min
        self._entries = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]

    def add(self, minutes: ArrayLike, amounts: ArrayLike) -> None:
        """Both broadcast to (..., lanes). What falls after the run is dropped."""
        minute, lane, amount = np.broadcast_arrays(minutes, np.arange(self._lanes), amounts)
        due = (amount != 0) & (minute < self._duration_min)
        self._entries.append((minute[due].astype(np.int64), lane[due], amount[due]))

    def minutes(self) -> set[int]:
        return set(np.unique(np.concatenate([entry[0] for entry in self._entries])).tolist())

    def __iter__(self) -> Iterator[tuple[int, Floats]]:
        """Each minute in which anything is due, in order, with the total of every lane."""
        minute, lane, amount = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        order = np.argsort(minute, kind="stable")
        minutes, starts = np.unique(minute[order], return_index=True)
        for now, due in zip(minutes.tolist(), np.split(order, starts[1:]), strict=False):
            yield now, np.bincount(lane[due], amount[due], self._lanes).astype(float)

    def add_span(self, minutes: Floats, length_min: Floats | int, happens: Bools) -> None:
        """1 at the start and -1 at the end: the running total is above 0 while the span lasts."""
        self.add(minutes, 1.0 * happens)
        self.add(minutes + length_min, -1.0 * happens)
