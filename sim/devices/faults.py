"""Faults of the sensor, the pump and its automation."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

from pydantic import model_validator

from base.errors import SettingError
from base.settings.model import Settings, unless_usual
from base.settings.units import DURATION, GLUCOSE, MINUTES_PER_DAY, PERCENT, Percent
from sim.life.occasions import Occasion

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
SENSOR_KINDS = tuple(_OF_THE_SENSOR)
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
