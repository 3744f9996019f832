"""Faults under way in a run, and what they do to readings, insulin and entries."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from base.chance.streams import Streams
from base.kernels.arrays import Bools, Floats, Ints, inlined
from base.kernels.steps import Act, Step
from base.settings.model import Span
from sim.devices.faults import AUTOMATION_KINDS, PUMP_KINDS, SENSOR_KINDS, Fault
from sim.life.agenda import Agenda, Entries, in_order
from sim.trace import Rows, Trace, row_at

_COMPRESSION_ONSET_MIN = 15
# Those that overlap act in this order.
_ACTING = (
    *("cgm-gain", "cgm-bias", "cgm-drift", "compression-low", "cgm-delay", "stuck-reading"),
    *("cgm-gap", "disconnection", "pump-gain", "occlusion", "off-body", "weak-site", "bolus-gain"),
    *("wrong-entry", "wrong-bolus"),
)
_GAIN, _BIAS, _DRIFT, _COMPRESSION, _DELAY, _STUCK, _GAP, _DISCONNECTION = range(8)
_PUMP_GAIN, _OCCLUSION, _OFF_BODY, _WEAK_SITE, _BOLUS_GAIN = range(8, 13)
_WRONG_ENTRY, _WRONG_BOLUS = range(13, 15)


class Effects(NamedTuple):
    """In each lane, now."""

    pumped: Floats  # the share of an order that the pump believes it gives
    absorbed: Floats  # the share that reaches the body
    bolus_gain: Floats
    entry_gain: Floats
    entered_bolus_gain: Floats
    pump_faults: Floats  # 1 where there is any


class _Table(NamedTuple):
    """A row for each fault."""

    kinds: Ints  # places in `_ACTING`
    order: Ints
    sizes: Floats
    spells: Floats  # by lane: how many are under way
    since_min: Floats


class Ongoing:
    """One fault, and the lanes that it has hold of."""

    def __init__(self, faults: "Faults", row: int, kind: str, size: float, changes: Agenda) -> None:
        self._faults, self.row, self.changes = faults, row, changes
        self.kind, self.size = kind, size

    @property
    def active(self) -> Bools:
        return self._faults.table.spells[self.row] > 0


class Faults:
    """Without a `cgm` or without a `pump`, that device's faults have nothing to act on."""

    def __init__(
        self, faults: Sequence[Fault], span: Span, streams: Streams, *, cgm: bool, pump: bool
    ) -> None:
        self._span, self._lanes, self._cgm, self._pump = span, len(streams.keys), cgm, pump
        self.of_sensor: list[Ongoing] = []
        self.of_pump: list[Ongoing] = []
        self.of_automation: list[Ongoing] = []
        self.of_use: list[Ongoing] = []
        """People's mistakes that last."""
        self.effects = Effects._make([*np.ones((5, self._lanes)), np.zeros(self._lanes)])
        none = np.zeros(0, np.int64), np.zeros((0, self._lanes))
        self.table = _Table(none[0], none[0], np.zeros(0), none[1], none[1])
        self._steps: list[Step] = []
        self._longest_delay_min = max((each.delay_min or 0 for each in faults), default=0)
        for index, fault in enumerate(faults):
            _, starts_min, happens = fault.draw(f"fault {index}", span, streams)
            ongoing = self.add(fault.kind, fault.size)
            ongoing.changes.add_span(starts_min, fault.duration_min, happens)

    def __iter__(self) -> Iterator[Ongoing]:
        return iter(self.of_sensor + self.of_pump + self.of_automation + self.of_use)

    def add(self, kind: str, size: float = 0.0) -> Ongoing:
        old, changes = self.table, Agenda(self._lanes, self._span.duration_min)
        ongoing = Ongoing(self, len(old.kinds), kind, size, changes)
        if acts := self._pump if kind in PUMP_KINDS else self._cgm or kind not in SENSOR_KINDS:
            self._list_of(kind).append(ongoing)
        kinds = np.append(old.kinds, _ACTING.index(kind) if acts and kind in _ACTING else -1)
        self.table = _Table(
            kinds,
            np.argsort(kinds, kind="stable"),
            np.append(old.sizes, size),
            *(np.vstack([each, np.zeros(self._lanes)]) for each in (old.spells, old.since_min)),
        )
        for step in self._steps:
            step.put(table=self.table)
        vars(self).pop("_refreshing", None)
        return ongoing

    def hold(self, ongoing: Ongoing, where: Bools) -> None:
        """For one that has no `changes`."""
        self.table.spells[ongoing.row] = where
        self._refreshing.do(0, 1.0)

    def changing(self) -> Step:
        """For every minute, once all `changes` are known."""
        entries = in_order([each.changes.entries(each.row) for each in self])
        state = _Changing(entries, np.zeros(1, np.int64), self.table, self.effects)
        self._steps.append(Step(_change, state))
        return self._steps[-1]

    def distorting(self, read_mgdl: Floats, shown_mgdl: Floats, trace: Trace) -> Step:
        """For every reading, between the sensor and the screen."""
        earlier_mgdl = np.empty((self._longest_delay_min // trace.period_min + 2, self._lanes))
        arrays = read_mgdl, shown_mgdl, earlier_mgdl, trace.rows, trace["sensor_fault"]
        self._steps.append(Step(_distort, _Distorting(self.table, *arrays)))
        return self._steps[-1]

    @cached_property
    def _refreshing(self) -> Act:
        return Act(_refresh_lane, _Causes(self.table, self.effects), self._lanes)

    def _list_of(self, kind: str) -> list[Ongoing]:
        if kind in SENSOR_KINDS:
            return self.of_sensor
        if kind in PUMP_KINDS:
            return self.of_automation if kind in AUTOMATION_KINDS else self.of_pump
        return self.of_use


class _Changing(NamedTuple):
    entries: Entries
    done: Ints  # one number
    table: _Table
    effects: Effects


@inlined
def _change(minute: int, state: _Changing) -> None:
    entries, done, table, effects = state
    while done[0] < len(entries.minute) and entries.minute[done[0]] == minute:
        row, lane = entries.kind[done[0]], entries.lane[done[0]]
        if table.spells[row, lane] <= 0:
            table.since_min[row, lane] = minute
        table.spells[row, lane] += entries.amount[done[0]]
        _refresh(table, effects, lane)
        done[0] += 1


class _Causes(NamedTuple):
    table: _Table
    effects: Effects


@inlined
def _refresh_lane(causes: _Causes, minute: int, lane: int, _: float) -> None:
    _refresh(causes.table, causes.effects, lane)


@inlined
def _refresh(table: _Table, e: Effects, lane: int) -> None:
    e.pumped[lane] = e.absorbed[lane] = e.bolus_gain[lane] = 1.0
    e.entry_gain[lane] = e.entered_bolus_gain[lane] = 1.0
    e.pump_faults[lane] = 0.0
    for row in table.order:
        kind, share = table.kinds[row], table.sizes[row] / 100
        if kind < _DISCONNECTION or table.spells[row, lane] <= 0:
            continue
        if kind == _DISCONNECTION:
            e.pumped[lane] = e.absorbed[lane] = 0.0
        elif kind == _PUMP_GAIN:
            e.absorbed[lane] *= share
        elif kind <= _OFF_BODY:
            e.absorbed[lane] = 0.0
        elif kind == _WEAK_SITE:
            e.absorbed[lane] *= 1 - share
        elif kind == _BOLUS_GAIN:
            e.bolus_gain[lane] *= share
        elif kind == _WRONG_ENTRY:
            e.entry_gain[lane] *= share
        else:
            e.entered_bolus_gain[lane] *= share
        if kind <= _BOLUS_GAIN:
            e.pump_faults[lane] = 1.0


class _Distorting(NamedTuple):
    table: _Table
    read_mgdl: Floats
    shown_mgdl: Floats
    earlier_mgdl: Floats  # a ring of the last readings, as they were before any delay
    rows: Rows
    sensor_fault: Floats


@inlined
def _distort(minute: int, state: _Distorting) -> None:
    table, read_mgdl, is_kept = state.table, state.read_mgdl, False
    for row in table.order:
        kind = table.kinds[row]
        if kind == _DELAY and not is_kept:
            is_kept, place = True, minute // state.rows.period_min % len(state.earlier_mgdl)
            for lane in range(len(read_mgdl)):
                state.earlier_mgdl[place, lane] = read_mgdl[lane]
        for lane in range(len(read_mgdl) if 0 <= kind <= _GAP else 0):
            if table.spells[row, lane] > 0:
                read_mgdl[lane] = _distorted_mgdl(state, row, minute, lane)
                state.sensor_fault[row_at(state.rows, minute), lane] = 1.0


@inlined
def _distorted_mgdl(state: _Distorting, row: int, minute: int, lane: int) -> float:
    kind, size, read_mgdl = state.table.kinds[row], state.table.sizes[row], state.read_mgdl[lane]
    lasted_min = minute - state.table.since_min[row, lane]
    if kind == _GAIN:
        return float(read_mgdl * (size / 100))
    if kind == _BIAS:
        return float(read_mgdl + size)
    if kind == _DRIFT:
        return float(read_mgdl + size * lasted_min)
    if kind == _COMPRESSION:
        return float(read_mgdl * (1 - min(lasted_min / _COMPRESSION_ONSET_MIN, 1.0) * size / 100))
    if kind == _DELAY:  # the newest reading that is old enough, or else the run's first
        number = max((minute - int(size)) // state.rows.period_min, 0)
        return float(state.earlier_mgdl[number % len(state.earlier_mgdl), lane])
    if kind == _STUCK:
        shown_mgdl = state.shown_mgdl[lane]
        return float(shown_mgdl if np.isfinite(shown_mgdl + read_mgdl) else read_mgdl)
    return np.nan
