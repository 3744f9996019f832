"""Faults of the sensor and of the pump."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator

from base.chance.streams import Streams
from base.errors import SettingError
from base.kernels.arrays import Bools, Floats
from base.settings.model import Span
from base.settings.units import DURATION, GLUCOSE, MINUTES_PER_DAY, Percent
from sim.life.agenda import Agenda
from sim.life.occasions import Occasion

_COMPRESSION_ONSET_MIN = 15
PUMP_KINDS = ("occlusion", "weak-site", "disconnection", "automation-off")
_USES = {"offset_mgdl": ("cgm-bias",), "loss_pct": ("compression-low", "weak-site")}


class Fault(Occasion):
    """The pump notices a `disconnection`. No device notices any other fault but a `cgm-gap`."""

    kind: Literal[
        "cgm-gap",
        "cgm-bias",
        "compression-low",
        "stuck-reading",
        "occlusion",
        "weak-site",
        "disconnection",
        "automation-off",
    ]
    """`cgm-gap`, `cgm-bias`, `compression-low`, `stuck-reading`, `occlusion`, `weak-site`,
    `disconnection` or `automation-off`. In the last, the pump runs the scheduled basal and gives
    the carb ratio's bolus for each announced meal, whatever a closed loop orders."""
    duration_min: Annotated[int, DURATION.between(1, 1000 * MINUTES_PER_DAY)]
    """How long it lasts."""
    offset_mgdl: Annotated[float, GLUCOSE.between(-300, 300)] | None = None
    """Required for `cgm-bias`: what is added to each reading."""
    loss_pct: Percent | None = None
    """Required for `compression-low` (the share of the reading that is lost) and `weak-site` (the
    share of insulin)."""

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        for name, kinds in _USES.items():
            key = name.partition("_")[0]
            if (getattr(self, name) is None) == (self.kind in kinds):
                need = "is required for" if self.kind in kinds else "has no meaning for"
                raise SettingError(f"this key {need} the kind '{self.kind}'", key)
        return self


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
        for index, fault in enumerate(faults):
            _, starts_min, happens = fault.draw(f"fault {index}", span, streams)
            ongoing = self.add(fault.kind, fault.offset_mgdl or fault.loss_pct or 0.0)
            ongoing.changes.add_span(starts_min, fault.duration_min, happens)

    def __iter__(self) -> Iterator[Ongoing]:
        return iter(self.of_sensor + self.of_pump + self.of_automation)

    def add(self, kind: str, size: float = 0.0) -> Ongoing:
        ongoing = Ongoing(kind, size, self._lanes, self._span)
        if self._pump if kind in PUMP_KINDS else self._cgm:
            self._list_of(kind).append(ongoing)
        return ongoing

    def distort(self, minute: int, cgm_mgdl: Floats) -> Floats:
        for active, offset_mgdl, _ in self._of_kind("cgm-bias"):
            cgm_mgdl = cgm_mgdl + active * offset_mgdl
        for active, loss_pct, since_min in self._of_kind("compression-low"):
            depth = np.minimum((minute - since_min) / _COMPRESSION_ONSET_MIN, 1)
            cgm_mgdl = cgm_mgdl * (1 - active * depth * loss_pct / 100)
        return cgm_mgdl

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
        absorbed = pumped
        for active, *_ in self._of_kind("occlusion"):
            absorbed = absorbed * ~active
        for active, loss_pct, _ in self._of_kind("weak-site"):
            absorbed = absorbed * (1 - active * loss_pct / 100)
        return pumped, absorbed

    def _list_of(self, kind: str) -> list[Ongoing]:
        if kind == "automation-off":
            return self.of_automation
        return self.of_pump if kind in PUMP_KINDS else self.of_sensor

    def _of_kind(self, kind: str) -> Iterator[tuple[Bools, float, Floats]]:
        for ongoing in self._list_of(kind):
            if ongoing.kind == kind:
                yield ongoing.active, ongoing.size, ongoing.since_min
