"""Therapy settings by time of day, as a pump holds them."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from base.errors import SettingError
from base.settings.model import Settings
from base.settings.units import (
    CLOCK,
    GLUCOSE,
    INSULIN_RATE,
    MGDL_PER_MMOLL,
    MINUTES_PER_DAY,
    PERCENT,
    Quantity,
)
from sim.protocol import Profile, Schedule, Segment

_RATIO = Quantity("a carb ratio", "10 g/U", {"g/U": 1}, 1, 300)
_FACTOR = Quantity(
    "a correction factor", "50 mg/dL/U", {"mg/dL/U": 1, "mmol/L/U": MGDL_PER_MMOLL}, 3, 1000
)


class Entry(NamedTuple):
    from_min: int
    amount: float
    is_percent: bool


def _by_time(own: Quantity, share: Quantity | None) -> tuple[PlainValidator, PlainSerializer]:
    def read(value: object) -> tuple[Entry, ...]:
        entries: dict[int, Entry] = {}
        for time, given in (value if isinstance(value, Mapping) else {"00:00": value}).items():
            is_percent = str(given).strip().endswith("%")
            try:
                amount = (share if share and is_percent else own).parse(given)
                entry = Entry(int(CLOCK.parse(time)), amount, is_percent)
            except ValueError as error:
                raise SettingError(str(error), time) from None
            if entries.setdefault(entry.from_min, entry) is not entry:
                raise SettingError("this time of day is given twice", time)
        return tuple(sorted(entries.values()))

    def write(entries: tuple[Entry, ...]) -> dict[str, str]:
        return {
            CLOCK.format(at): (PERCENT if is_percent else own).format(amount)
            for at, amount, is_percent in entries
        }

    return PlainValidator(read, str | dict[str, str]), PlainSerializer(write)


_SHARE = PERCENT.between(10, 1000)


class DailyProfile(Settings):
    """Each is one value, or values by time of day such as `{"06:00": 120%, "22:00": 0.8 U/h}`, of
    which each holds until the next, past midnight too. A percentage is of the patient's own."""

    basal: Annotated[tuple[Entry, ...], *_by_time(INSULIN_RATE, PERCENT.between(0, 1000))] = ()
    """In `U/h` or `%`."""
    carb_ratio: Annotated[tuple[Entry, ...], *_by_time(_RATIO, _SHARE)] = ()
    """In `g/U` or `%`."""
    correction_factor: Annotated[tuple[Entry, ...], *_by_time(_FACTOR, _SHARE)] = ()
    """In `mg/dL/U`, `mmol/L/U` or `%`."""
    target: Annotated[tuple[Entry, ...], *_by_time(GLUCOSE.between(70, 250), None)] = ()
    """Replaces each controller's own target."""

    def model_post_init(self, _: Any) -> None:
        if self.basal and not any(entry.amount for entry in self.basal):
            raise SettingError("the basal rate is 0 all day", "basal")

    def applied_to(self, own: Profile) -> Schedule:
        lists = self.basal, self.carb_ratio, self.correction_factor, self.target
        changes_min = sorted({0, *(entry.from_min for entries in lists for entry in entries)})
        return Schedule(
            Segment(
                minute,
                own._replace(
                    basal_u_h=_in_force(self.basal, minute, own.basal_u_h),
                    carb_ratio_g_u=_in_force(self.carb_ratio, minute, own.carb_ratio_g_u),
                    correction_mgdl_u=_in_force(
                        self.correction_factor, minute, own.correction_mgdl_u
                    ),
                ).with_rule_share(_share_in_force(self.correction_factor, minute, own)),
                float(_in_force(self.target, minute, 0.0)) or None,
            )
            for minute in changes_min
        )


def _in_force(entries: tuple[Entry, ...], minute_of_day: int, own: Any) -> Any:
    if not entries:
        return own
    entry = _entry_at(entries, minute_of_day)
    return own * (entry.amount / 100) if entry.is_percent else np.full_like(own, entry.amount)


def _share_in_force(entries: tuple[Entry, ...], minute_of_day: int, own: Profile) -> Any:
    is_stated = entries and not _entry_at(entries, minute_of_day).is_percent
    return 0.0 if is_stated else _in_force(entries, minute_of_day, own.rule_share())


def _entry_at(entries: tuple[Entry, ...], minute_of_day: int) -> Entry:
    return max(entries, key=lambda each: (each.from_min <= minute_of_day, each.from_min))


def daily_mean(schedule: Schedule) -> Profile:
    """A setting that never changes keeps its very value."""
    shares = np.diff([each.from_min for each in schedule], append=MINUTES_PER_DAY) / MINUTES_PER_DAY
    *columns, rule_share = (
        first + sum(share * (each - first) for share, each in zip(shares[1:], later, strict=True))
        for first, *later in zip(
            *((*each.profile, each.profile.rule_share()) for each in schedule), strict=True
        )
    )
    return Profile(*columns).with_rule_share(rule_share)
