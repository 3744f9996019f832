"""The scheduled basal rate, by each profile's own zone and start, and through profile switches."""

import re
from bisect import bisect_right
from datetime import UTC, datetime, time, timedelta, tzinfo
from itertools import pairwise
from typing import Any, NamedTuple

import pandas as pd

from base.files.tables import parse_number
from records.formats.nightscout.documents import lowered, parsed
from records.parsing.entries import Notes
from records.parsing.times import zone_named

_SCALED_NAME = re.compile(r"\s*\(\d+%.*\)$")


class Schedule(NamedTuple):
    zone: tzinfo
    steps: tuple[tuple[int, float], ...]  # from a second of the day, a rate in U/h


class Profiles:
    def __init__(self, documents: pd.DataFrame, zone: str | None, notes: Notes) -> None:
        """`zone` stands in where a profile names none that is known."""
        self._zone, self._notes = zone, notes
        stores = documents[documents["store"].notna()].sort_values("time", kind="stable")
        self._starts, self._stores = list(stores["time"]), list(stores.itertuples())
        switches = documents[documents["eventtype"] == "profile switch"].sort_values(
            "time", kind="stable"
        )
        self._switches, self._switch_times = list(switches.itertuples()), list(switches["time"])
        self._ends = [
            each.time + timedelta(minutes=each.minutes) if each.minutes > 0 else None
            for each in self._switches
        ]
        self._lasting = [index for index, end in enumerate(self._ends) if end is None]
        self._unfollowed: set[int] = set()

    def zone_at(self, moment: pd.Timestamp) -> tzinfo:
        schedule = self._in_force(moment)
        return schedule.zone if schedule else UTC

    def rates_u_h(self, first: pd.Timestamp, last: pd.Timestamp) -> pd.Series:
        """By the time of each change; NaN where no profile is known."""
        if self._starts and self._starts[0] > first:
            self._notes.add(
                f"the first profile starts on {self._starts[0]:%Y-%m-%d}, and was applied backwards"
            )
        changes = (*self._starts, *self._switch_times, *filter(None, self._ends))
        edges = sorted(
            {
                first,
                last + timedelta(seconds=1),
                *(each for each in changes if first < each <= last),
            }
        )
        rates: dict[datetime, float] = {}
        for start, end in pairwise(edges):
            schedule = self._in_force(start)
            rates |= _unrolled(schedule, start, end) if schedule else {start: float("nan")}
        if self._unfollowed:
            self._notes.warn(
                f"{len(self._unfollowed):,} profile switches name an unknown profile; the "
                f"default one stands in"
            )
        return pd.Series(list(rates.values()), pd.to_datetime(list(rates), utc=True), dtype=float)

    def _in_force(self, moment: pd.Timestamp) -> Schedule | None:
        store: dict[str, Any] = {}
        usual = None
        if self._stores:
            document = self._stores[max(bisect_right(self._starts, moment) - 1, 0)]
            store = lowered(parsed(document.store))
            usual = store.get(str(document.defaultprofile).lower()) or next(
                iter(store.values()), None
            )
        newest = bisect_right(self._switch_times, moment) - 1
        if newest >= 0 and (end := self._ends[newest]) is not None and moment >= end:
            before = bisect_right(self._lasting, newest)
            newest = self._lasting[before - 1] if before else -1
        if newest < 0:
            return self._schedule(usual, usual) if self._stores else None
        switch, name = self._switches[newest], str(self._switches[newest].profile).lower()
        own = parsed(switch.profilejson) if isinstance(switch.profilejson, str | dict) else None
        own = own or store.get(name) or store.get(_SCALED_NAME.sub("", name))
        if not own:
            self._unfollowed.add(newest)
            if not usual:
                return None
        zone, steps = self._schedule(own or usual, usual)
        factor = switch.percentage / 100 if switch.percentage > 0 else 1.0
        shift = 0 if pd.isna(switch.timeshift) else switch.timeshift
        shift_s = round(shift / 1000 if abs(shift) > 24 else 3600 * shift)  # in ms, or in hours
        return Schedule(
            zone, tuple(sorted(((at_s + shift_s) % 86400, factor * rate) for at_s, rate in steps))
        )

    def _schedule(self, profile: object, usual: object) -> Schedule:
        own = lowered(profile)
        name = own.get("timezone") or lowered(usual).get("timezone")
        zone = zone_named(name) or zone_named(self._zone) or (None if name else UTC)
        if zone is None:
            raise self._notes.error(
                f"a profile has the unknown time zone {name!r}; give one with --timezone"
            )
        basal = own.get("basal")
        steps = (
            [_step(lowered(each)) for each in basal]
            if isinstance(basal, list)
            else [_step({"value": basal})]
        )
        if not steps or None in steps:
            raise self._notes.error(f"cannot read a profile's basal schedule: {str(basal)[:80]}")
        return Schedule(zone, tuple(sorted(filter(None, steps))))


def _step(step: dict[str, Any]) -> tuple[int, float] | None:
    clock, rate_u_h = (
        re.match(r"(\d\d?):(\d\d)", str(step.get("time", "00:00"))),
        parse_number(str(step.get("value"))),
    )
    return (
        (3600 * int(clock[1]) + 60 * int(clock[2]), rate_u_h)
        if clock and rate_u_h is not None
        else None
    )


def _unrolled(schedule: Schedule, start: pd.Timestamp, end: pd.Timestamp) -> dict[datetime, float]:
    first, last = start.to_pydatetime(), end.to_pydatetime()
    day, rates = first.astimezone(schedule.zone).date() - timedelta(days=1), {}
    while (midnight := datetime.combine(day, time(), schedule.zone)) < last:
        for at_s, rate_u_h in schedule.steps:
            if (moment := (midnight + timedelta(seconds=at_s)).astimezone(UTC)) < last:
                rates[max(moment, first)] = rate_u_h
        day += timedelta(days=1)
    return rates
