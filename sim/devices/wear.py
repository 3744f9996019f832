"""What goes wrong with devices in everyday use, at random and at usual rates."""

import math
from typing import Annotated, ClassVar

import numpy as np

from base.chance.streams import Streams
from base.kernels.arrays import Floats, Ints
from base.settings.model import Settings, Span
from base.settings.units import DURATION, MINUTES_PER_DAY, Percent
from sim.devices.failing import Faults
from sim.history import STEP_MIN

_WEEK_MIN = 7 * MINUTES_PER_DAY
_LENGTH_SD = 0.86  # of its logarithm
_SENSOR_DAYS = 10
_ALL_DAY, _NIGHT, _DAYTIME = range(24), range(6), range(8, 22)

Every = Annotated[int, DURATION.between(6 * 60, 1000 * MINUTES_PER_DAY)] | None
Lasting = Annotated[int, DURATION.between(STEP_MIN, 2 * MINUTES_PER_DAY)]


class Wear(Settings):
    """Each `every` is the mean time between spells, or `null` for none. Each length is a median:
    one spell in ten lasts over three times as long."""

    described_as: ClassVar[str] = "everyday failures of sensor, infusion set and automation"
    cites: ClassVar[tuple[str, ...]] = ("Kanapka, Lum and Beck, Diabetes Technol Ther 2022",)

    warm_up_min: Annotated[int, DURATION.between(0, MINUTES_PER_DAY)] = 120
    """A new sensor shows nothing for so long. It is changed by day, every ten days."""
    gap_every_min: Every = _WEEK_MIN
    """Other gaps in the readings."""
    gap_lasts_min: Lasting = 45
    """Their length."""
    compression_every_min: Every = 11 * MINUTES_PER_DAY
    """False lows from lying on the sensor, between 00:00 and 06:00."""
    compression_lasts_min: Lasting = 30
    """Their length."""
    compression_loss_pct: Percent = 35.0
    """The share of the reading that is lost."""
    set_failure_every_min: Every = 6 * _WEEK_MIN
    """Infusion sets that fail, unnoticed by the pump."""
    set_failure_lasts_min: Lasting = 300
    """The time until the set is changed."""
    set_failure_loss_pct: Percent = 80.0
    """The share of insulin that is lost."""
    manual_every_min: Every = MINUTES_PER_DAY
    """Spells with automation off, as in the fault `automation-off`."""
    manual_lasts_min: Lasting = 40
    """Their length."""

    def befall(self, faults: Faults, span: Span, streams: Streams) -> None:
        """Spells begin and end at readings."""
        # From two days before the start, since a spell may be under way by then.
        days = np.arange(sum(span) // MINUTES_PER_DAY + 3)

        def add(kind: str, size: float, starts_min: Floats, lengths_min: Floats) -> None:
            from_min = starts_min - 2 * MINUTES_PER_DAY - span.start_min
            first, last = (
                np.maximum(STEP_MIN * np.floor(each / STEP_MIN), 0)
                for each in (from_min, from_min + lengths_min)
            )
            faults.add(kind, size).changes.add_span(first, last - first, last > first)

        if self.warm_up_min:
            first_day = np.floor(_SENSOR_DAYS * streams.uniform("first sensor", [0]))
            is_changed = days[:, None] % _SENSOR_DAYS == first_day
            starts_min = _times(streams, "sensor change", days, 1, _DAYTIME)
            add("cgm-gap", 0.0, starts_min, 1.0 * self.warm_up_min * is_changed)
        for name, kind, hours in (
            ("gap", "cgm-gap", _ALL_DAY),
            ("compression", "compression-low", _NIGHT),
            ("set_failure", "weak-site", _ALL_DAY),
            ("manual", "automation-off", _ALL_DAY),
        ):
            if every_min := getattr(self, f"{name}_every_min"):
                slots = 2 * math.ceil(MINUTES_PER_DAY / every_min)  # in a day, one spell in each
                counters = np.arange(slots * len(days))
                happens = streams.uniform(name, counters) < MINUTES_PER_DAY / every_min / slots
                lengths_min = np.zeros(happens.shape)
                sizes = streams.normal(f"{name} length", counters)[happens].clip(-2.5, 2.5)
                lengths_min[happens] = [math.exp(_LENGTH_SD * each) for each in sizes]
                lengths_min *= getattr(self, f"{name}_lasts_min")
                size = getattr(self, f"{name}_loss_pct", 0.0)
                add(kind, size, _times(streams, name, counters, slots, hours), lengths_min)


def _times(streams: Streams, name: str, counters: Ints, slots: int, hours: range) -> Floats:
    """A moment in each slot, of which a day's `hours` have so many."""
    day, slot = np.divmod(counters[:, None], slots)
    share = (slot + streams.uniform(f"{name} start", counters)) / slots
    return day * MINUTES_PER_DAY + 60 * (hours.start + share * len(hours))
