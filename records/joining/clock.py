"""Putting all of a person's files on one clock, whatever the clocks on the wall did."""

from datetime import timezone
from typing import NamedTuple

import numpy as np
import pandas as pd

from records.parsing.entries import Notes

_HOUR = pd.Timedelta(hours=1)


class Part(NamedTuple):
    """The entries of one file, in its order."""

    entries: pd.DataFrame
    notes: Notes


def steady_clock(parts: list[Part], zone: str | None, notes: Notes) -> list[Part]:
    """Put all times on the clock that held at the start, so that differences are time passed."""
    parts = [Part(_oldest_first(entries), own) for entries, own in parts]
    local = [part.entries["time"].dt.tz is None for part in parts]
    if zone is None and any(local) and not all(local):
        raise notes.error("some files have UTC times and others local ones; give --timezone")
    parts = [
        Part(_drop_mixed_hours(*part), part.notes) if is_local else part
        for part, is_local in zip(parts, local, strict=True)
    ]
    setbacks = [
        _setbacks(part.entries) if is_local else []
        for part, is_local in zip(parts, local, strict=True)
    ]
    known = {each.latest.normalize(): each.latest for own in setbacks for each in own}
    columns = []
    for (entries, _), own, is_local in zip(parts, setbacks, local, strict=True):
        times, passes = entries["time"], _passes(entries["time"], own, known) if is_local else []
        if is_local and zone is None:
            times = times + sum(passes, np.zeros(len(times), int)) * _HOUR
        elif is_local:
            second = np.zeros(len(times), dtype=bool)
            for latest, after in zip(known.values(), passes, strict=True):
                second |= after & ((times - latest).abs() < 2 * _HOUR).to_numpy()
            times = times.dt.tz_localize(zone, ambiguous=~second, nonexistent=_HOUR)
        columns.append(times.dt.tz_convert(zone) if zone else times)
    if zone is None and all(local):
        for latest in known.values():
            notes.add(
                f"the clock goes back after {latest}; later times are kept on the earlier clock, "
                "an hour ahead of the file's. --timezone follows every change"
            )
    else:
        # The offset is that of the first reading: doses alone are often written in UTC.
        firsts = [
            times[(part.entries["kind"] == "cgm").to_numpy()].min()
            for times, part in zip(columns, parts, strict=True)
        ]
        offset = timezone(min(filter(pd.notna, firsts)).utcoffset())
        columns = [times.dt.tz_convert(offset) for times in columns]
    return [
        Part(part.entries.assign(time=times.dt.as_unit("us")), part.notes)
        for part, times in zip(parts, columns, strict=True)
    ]


def _oldest_first(entries: pd.DataFrame) -> pd.DataFrame:
    """Kind by kind, since the sections of one file may each run their own way."""
    ordered = []
    for _, rows in entries.groupby("kind", sort=False):
        steps = rows["time"].diff()
        newest_first = (steps < pd.Timedelta(0)).sum() > (steps > pd.Timedelta(0)).sum()
        ordered.append(rows[::-1] if newest_first else rows)
    return pd.concat(ordered)


class _Setback(NamedTuple):
    latest: pd.Timestamp  # the last reading before it
    second_pass: np.ndarray  # the entries of the repeated hour that came after it


def _setbacks(entries: pd.DataFrame) -> list[_Setback]:
    """Each point at which readings, otherwise in order, go back an hour in the night."""
    times, is_reading = entries["time"], (entries["kind"] == "cgm").to_numpy()
    rows = np.flatnonzero(is_reading & ~entries.duplicated(["time", "kind", "value"]).to_numpy())
    steps = times.iloc[rows].diff()
    back = steps.between(-_HOUR, -0.6 * _HOUR) & (times.iloc[rows].dt.hour < 4)
    if (steps < pd.Timedelta(0)).mean() > 0.05:
        return []
    found: list[_Setback] = []
    for place in np.flatnonzero(back):
        start, latest = times.iloc[rows[place]] - 0.3 * _HOUR, times.iloc[rows[place - 1]]
        if found and abs(latest - found[-1].latest) < pd.Timedelta(days=200):
            continue
        # Some exports list doses after all readings; only within the hour does position decide.
        first_line, next_line = entries.index[rows[place - 1]], entries.index[rows[place]]
        later_in_file = (entries.index - first_line) * (next_line - first_line) > 0
        found.append(_Setback(latest, (times >= start).to_numpy() & later_in_file))
    return found


def _passes(
    times: pd.Series, own: list[_Setback], known: dict[pd.Timestamp, pd.Timestamp]
) -> list[np.ndarray]:
    """For each setback in any of the person's files: which of these entries came after it."""
    seen = {each.latest.normalize(): each.second_pass for each in own}
    return [
        (times > latest + 0.1 * _HOUR).to_numpy() | seen.get(day, False)
        for day, latest in known.items()
    ]


def _may_repeat(hour: pd.Timestamp) -> bool:
    in_its_week = hour.day >= 25 if hour.month == 10 else hour.month in (4, 11) and hour.day <= 7
    return hour.day_of_week == 6 and hour.hour < 4 and in_its_week


def _drop_mixed_hours(entries: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """An export sorted by local time shuffles the two passes of a repeated hour into each other."""
    is_reading = (entries["kind"] == "cgm").to_numpy()
    times = entries[is_reading].drop_duplicates(["time", "value"])["time"]
    counts = times.dt.floor("h").value_counts()
    for hour in filter(_may_repeat, counts.index):
        # A record can change its period, so the hours around it tell what is usual.
        usual = counts[abs(counts.index - hour) <= 6 * _HOUR].median()
        is_doubled = counts[hour] >= 1.6 * usual
        if is_doubled and times[times.dt.floor("h") == hour].is_monotonic_increasing:
            mixed = is_reading & (entries["time"].dt.floor("h") == hour).to_numpy()
            notes.count(
                "dropped",
                entries.index[mixed],
                "readings of an hour that a clock change repeats and the file mixes",
            )
            entries, is_reading = entries[~mixed], is_reading[~mixed]
    return entries
