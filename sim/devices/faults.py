"""Faults of the sensor, the pump and its automation."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator

from base.chance.streams import Streams
from base.errors import SettingError
from base.kernels.arrays import Bools, Floats
from base.settings.model import Settings, Span, unless_usual
from base.settings.units import DURATION, GLUCOSE, MINUTES_PER_DAY, PERCENT, Percent
from sim.life.agenda import Agenda
from sim.life.occasions import Occasion

_COMPRESSION_ONSET_MIN = 15
RESTART = "controller-restart"
_OF_THE_SENSOR = {
    "cgm-gap": (),
    "cgm-bias": ("offset_mgdl",),
    "cgm-gain": ("gain_pct",),
    "cgm-drift": ("offset_mgdl",),
    "cgm-delay": ("delay_min",),
    "compression-low": ("loss_pct",),
    "stuck-reading": (),
}
_OF_THE_PUMP = {
    "occlusion": (),
    "off-body": (),
    "weak-site": ("loss_pct",),
    "pump-gain": ("gain_pct",),
    "bolus-gain": ("gain_pct",),
    "disconnection": (),
}
AUTOMATION_KINDS = ("automation-off", RESTART)
PUMP_KINDS = (*_OF_THE_PUMP, *AUTOMATION_KINDS)
_SIZES = _OF_THE_SENSOR | _OF_THE_PUMP | dict.fromkeys(AUTOMATION_KINDS, ())
Gain = Annotated[float, PERCENT.between(0, 1000)]
Lasting = Annotated[int, DURATION.between(1, 1000 * MINUTES_PER_DAY)]
Delay = Annotated[int, DURATION.between(1, 720)]


def require_sizes(event: Settings, kind: str, sizes: Mapping[str, Sequence[str]]) -> None:
    """Of the fields that some kind has, this one's are given, and no other."""
    for name in dict.fromkeys(name for names in sizes.values() for name in names):
        if (getattr(event, name) is None) == (name in sizes[kind]):
            need = "is required for" if name in sizes[kind] else "has no meaning for"
            key = type(event).model_fields[name].alias or name
            raise SettingError(f"this key {need} the kind '{kind}'", key)


class Fault(Occasion):
    """The pump notices a `disconnection`. No device notices any other fault but a `cgm-gap`."""

    kind: Literal[tuple(_SIZES)]  # type: ignore[valid-type]
    """Of the sensor: `cgm-gap`, `cgm-bias`, `cgm-gain`, `cgm-drift`, `cgm-delay`, `compression-low`
    or `stuck-reading`. Of the pump: `occlusion`, `off-body`, `weak-site`, `pump-gain`, `bolus-gain`
    or `disconnection`. In `automation-off`, the pump runs the scheduled basal and gives the carb
    ratio's bolus for each announced meal, whatever a closed loop orders. `controller-restart` is
    the same, and ends with a controller that remembers nothing of the run."""
    duration_min: Lasting
    """How long it lasts."""
    offset_mgdl: Annotated[float, GLUCOSE.between(-300, 300)] | None = None
    """Required for `cgm-bias`, where it is added to each reading, and for `cgm-drift`, where the
    error grows evenly to this."""
    loss_pct: Percent | None = None
    """Required for `compression-low` (the share of the reading that is lost) and `weak-site` (the
    share of insulin)."""
    gain_pct: Gain | None = unless_usual(None)
    """Required for `cgm-gain` (the share of glucose that is shown), `pump-gain` (the share of all
    insulin that is given) and `bolus-gain` (that of boluses)."""
    delay_min: Delay | None = unless_usual(None)
    """Required for `cgm-delay`: the true age of readings that are shown as new."""

    @model_validator(mode="after")
    def _check_the_kind(self) -> Self:
        require_sizes(self, self.kind, _SIZES)
        varies = {"at_sd": self.at_sd_min, "at_within": self.at_within_min}
        for key, is_set in (varies | {"chance": self.chance_pct < 100}).items():
            if is_set and self.kind == RESTART:
                raise SettingError(f"a `{RESTART}` befalls all patients at once", key)
        return self

    @property
    def size(self) -> float:
        """A drift's is for each minute."""
        size = next((getattr(self, name) for name in _SIZES[self.kind]), 0.0)
        return size / self.duration_min if self.kind == "cgm-drift" else size


class Ongoing:
    """One fault, and the lanes that it has hold of."""

    def __init__(self, kind: str, size: float, lanes: int, span: Span) -> None:
        self.kind, self.size = kind, size
        self.changes = Agenda(lanes, span.duration_min)
        self._overlapping, self.since_min = np.zeros((2, lanes))
        self.active: Bools = np.zeros(lanes, dtype=bool)

    def change(self, minute: int) -> None:
        self.since_min[~self.active] = minute
        self._overlapping += self.changes[minute]
        self.active = self._overlapping > 0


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
        self._measured = deque[tuple[int, Floats]]()
        self._longest_delay_min = max((each.delay_min or 0 for each in faults), default=0)
        for index, fault in enumerate(faults):
            _, starts_min, happens = fault.draw(f"fault {index}", span, streams)
            ongoing = self.add(fault.kind, fault.size)
            ongoing.changes.add_span(starts_min, fault.duration_min, happens)

    def __iter__(self) -> Iterator[Ongoing]:
        return iter(self.of_sensor + self.of_pump + self.of_automation + self.of_use)

    def add(self, kind: str, size: float = 0.0) -> Ongoing:
        ongoing = Ongoing(kind, size, self._lanes, self._span)
        if self._pump if kind in PUMP_KINDS else self._cgm or kind not in _OF_THE_SENSOR:
            self._list_of(kind).append(ongoing)
        return ongoing

    def gain(self, kind: str) -> Any:
        """The factor that faults of this kind now have in each lane; 1 if there are none."""
        factor: Any = 1.0
        for active, gain_pct, _ in self._of_kind(kind):
            factor = factor * np.where(active, gain_pct / 100, 1.0)
        return factor

    def distort(self, minute: int, cgm_mgdl: Floats) -> Floats:
        cgm_mgdl = cgm_mgdl * self.gain("cgm-gain")
        for active, offset_mgdl, _ in self._of_kind("cgm-bias"):
            cgm_mgdl = cgm_mgdl + active * offset_mgdl
        for active, drift_mgdl_min, since_min in self._of_kind("cgm-drift"):
            cgm_mgdl = cgm_mgdl + active * drift_mgdl_min * (minute - since_min)
        for active, loss_pct, since_min in self._of_kind("compression-low"):
            depth = np.minimum((minute - since_min) / _COMPRESSION_ONSET_MIN, 1)
            cgm_mgdl = cgm_mgdl * (1 - active * depth * loss_pct / 100)
        return self._delayed(minute, cgm_mgdl) if self._longest_delay_min else cgm_mgdl

    def withhold(self, cgm_mgdl: Floats, previous_mgdl: Floats) -> Floats:
        for active, *_ in self._of_kind("stuck-reading"):
            cgm_mgdl = np.where(
                active & np.isfinite(previous_mgdl + cgm_mgdl), previous_mgdl, cgm_mgdl
            )
        for active, *_ in self._of_kind("cgm-gap"):
            cgm_mgdl = np.where(active, np.nan, cgm_mgdl)
        return cgm_mgdl

    def pumped_and_absorbed(self) -> tuple[Floats | float, Floats | float]:
        """The shares of an order that the pump believes it gives, and that reach the body."""
        pumped: Any = 1.0
        for active, *_ in self._of_kind("disconnection"):
            pumped = pumped * ~active
        absorbed = pumped * self.gain("pump-gain")
        for active, *_ in (*self._of_kind("occlusion"), *self._of_kind("off-body")):
            absorbed = absorbed * ~active
        for active, loss_pct, _ in self._of_kind("weak-site"):
            absorbed = absorbed * (1 - active * loss_pct / 100)
        return pumped, absorbed

    def _delayed(self, minute: int, cgm_mgdl: Floats) -> Floats:
        """The newest reading that is old enough, or else the run's first."""
        measured = self._measured
        measured.append((minute, cgm_mgdl))
        while len(measured) > 1 and measured[1][0] <= minute - self._longest_delay_min:
            measured.popleft()
        for active, delay_min, _ in self._of_kind("cgm-delay"):
            old = (each for at_min, each in reversed(measured) if at_min <= minute - delay_min)
            cgm_mgdl = np.where(active, next(old, measured[0][1]), cgm_mgdl)
        return cgm_mgdl

    def _list_of(self, kind: str) -> list[Ongoing]:
        if kind in _OF_THE_SENSOR:
            return self.of_sensor
        if kind in _OF_THE_PUMP:
            return self.of_pump
        return self.of_automation if kind in AUTOMATION_KINDS else self.of_use

    def _of_kind(self, kind: str) -> Iterator[tuple[Bools, float, Floats]]:
        for ongoing in self._list_of(kind):
            if ongoing.kind == kind:
                yield ongoing.active, ongoing.size, ongoing.since_min
