"""Amounts that fall due at given minutes in given lanes."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from base.copying import Fixed
from base.kernels.arrays import Bools, Floats, Ints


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


class Courses(Fixed):
    """Amounts that are each spread over the minutes from their start, and worked out as they fall
    due: an agenda of all those minutes would take gigabytes."""

    def __init__(self, lanes: int, duration_min: int) -> None:
        self._lanes, self._duration_min = lanes, duration_min
        self._due: dict[int, list[tuple[Ints, Floats, Floats]]] = {}

    def add(self, minutes: Floats, amounts: Floats, shares: Floats) -> None:
        """The first two are shaped (days, lanes), and `shares` has one for each minute."""
        padded = np.append(shares, 0.0)
        for starts, own in zip(minutes[::-1].astype(np.int64), amounts[::-1], strict=True):
            if len(given := starts[own != 0]):
                for minute in range(
                    given.min(), min(given.max() + len(shares), self._duration_min)
                ):
                    self._due.setdefault(minute, []).append((starts, own, padded))

    @property
    def minutes(self) -> tuple[int, ...]:
        return tuple(self._due)

    def __contains__(self, minute: int) -> bool:
        return minute in self._due

    def __getitem__(self, minute: int) -> Floats:
        total = np.zeros(self._lanes)
        for starts, amounts, shares in self._due[minute]:
            total += amounts * shares[np.clip(minute - starts, -1, len(shares) - 1)]
        return total
