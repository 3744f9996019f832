"""Amounts that fall due at given minutes in given lanes."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from base.copying import Fixed
from base.kernels.arrays import Bools, Floats, Ints


class Entries(NamedTuple):
    """For a compiled step, which knows what each `kind` means."""

    minute: Ints
    lane: Ints
    kind: Ints
    amount: Floats


class _FixedEntries(Entries, Fixed):
    __slots__ = ()


def in_order(parts: Sequence[Entries]) -> Entries:
    """By minute, and within one as given."""
    none = *np.zeros((3, 0), np.int64), np.zeros(0)
    columns = [np.concatenate(each) for each in zip(none, *parts, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return _FixedEntries._make(column[order] for column in columns)


class Agenda(Fixed):
    """It is filled first, and only read from then on."""

    def __init__(self, lanes: int, duration_min: int) -> None:
        self._lanes = lanes
        self._duration_min = duration_min
        self._added = [(np.empty(0, np.int64), np.empty(0))]

    def add(self, minutes: ArrayLike, amounts: ArrayLike) -> None:
        """Both broadcast to (..., lanes). What falls after the run is dropped."""
        minute, lane, amount = np.broadcast_arrays(minutes, np.arange(self._lanes), amounts)
        due = (amount != 0) & (minute < self._duration_min)
        self._added.append((minute[due].astype(np.int64) * self._lanes + lane[due], amount[due]))

    def add_span(self, minutes: Floats, length_min: Floats | int, happens: Bools) -> None:
        """1 at the start and -1 at the end: the running total is above 0 while the span lasts."""
        self.add(minutes, 1.0 * happens)
        self.add(minutes + length_min, -1.0 * happens)

    def entries(self, kind: int) -> Entries:
        """One for each minute and lane, with its total."""
        minute, lane, amount = self._totals
        return Entries(minute, lane, np.full(len(lane), kind), amount)

    @property
    def minutes(self) -> tuple[int, ...]:
        """Those in which anything is due, in order."""
        return tuple(self._due)

    def __contains__(self, minute: int) -> bool:
        return minute in self._due

    def __getitem__(self, minute: int) -> Floats:
        """The total of every lane."""
        (_, lane, amount), own, totals = self._totals, self._due[minute], np.zeros(self._lanes)
        totals[lane[own]] = amount[own]
        return totals

    @cached_property
    def _totals(self) -> tuple[Ints, Ints, Floats]:
        places, amounts = (np.concatenate(part) for part in zip(*self._added, strict=True))
        places, which = np.unique(places, return_inverse=True)
        minute, lane = np.divmod(places, self._lanes)
        return minute, lane, np.bincount(which, amounts).astype(float, copy=False)

    @cached_property
    def _due(self) -> dict[int, slice]:
        minutes, starts = (each.tolist() for each in np.unique(self._totals[0], return_index=True))
        return dict(zip(minutes, map(slice, starts, [*starts[1:], None]), strict=False))
