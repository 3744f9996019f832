"""Dates and times as people and programs write them, and what clock changes do to them."""

import re
import warnings
from datetime import timezone

import numpy as np
import pandas as pd

from records.parsing.entries import Notes, Reading, is_blank

_NUMERIC_DATE = r"^(\d{1,2})([-/.])(\d{1,2})[-/.](\d{4}|\d\d)(?!\d)(.*)$"
_OFFSET = r"\d(?::\d\d(?:[.,]\d+)?)\s*(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)$"
_CLOCK = r"^(.*?)[T, ]+(\d{1,2})[:.h](\d\d)(.*?)\s*(?:([ap])\.?m\.?)?$"
_HOUR = pd.Timedelta(hours=1)


def parse_times(
    cells: pd.Series, reading: Reading, notes: Notes, *, needs_clock: bool = True
) -> pd.Series:
    """Times by line, in UTC if the file gives offsets. Blank cells are left out."""
    cells = cells[~is_blank(cells)].str.replace(r"\s+", " ", regex=True)
    if cells.empty:
        raise notes.error("found no dates or times")
    if cells.str.fullmatch(r"\d+([.,]\d+)?").all():
        return _from_numbers(cells.str.replace(",", ".").astype(float), notes)
    if needs_clock and not cells.str.contains(r"\d[:.h]\d\d(?![./\d])|\d:\d\d").any():
        raise notes.error(
            f"'{cells.iloc[0]}' has no time of day; name that column with --columns time=NAME"
        )
    if cells.str.fullmatch(r"[\d:]+ ?([apAP][mM])?").all():
        raise notes.error(
            f"'{cells.iloc[0]}' has no date; name that column with --columns date=NAME"
        )
    zoned = cells.str.contains(_OFFSET)
    if zoned.any() and zoned.mean() < 0.9:
        raise notes.error("some times have a UTC offset and others none", zoned.idxmin())
    times = _parse(_in_iso_order(cells, reading, notes), zoned=bool(zoned.any()))
    times = times.where(zoned == zoned.any())
    wrong = cells[times.isna()]
    if len(wrong) > max(0.1 * len(cells), 1) or len(wrong) == len(cells):
        raise notes.error(f"cannot read '{wrong.iloc[0]}' as a date and time", wrong.index[0])
    notes.count("dropped", wrong.index, "rows without a possible date and time")
    times = times.dropna()
    if zoned.any() and (offset := re.search(r"([-+])(\d\d):?(\d\d)?$", cells[times.idxmin()])):
        shift = pd.Timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return times.dt.tz_convert(timezone(shift if offset[1] == "+" else -shift))
    return times


def _parse(cells: pd.Series, *, zoned: bool) -> pd.Series:
    parts = cells.str.extract(_CLOCK, flags=re.IGNORECASE).dropna(subset=0)
    hours, half = parts[1].astype(int), parts[4].fillna("").str.lower()
    hours = hours.where(half == "", hours % 12 + 12 * (half == "p"))
    rebuilt = parts[0] + " " + hours.astype(str).str.zfill(2) + ":" + parts[2] + parts[3]
    text = rebuilt.reindex(cells.index).fillna(cells).str.replace(r" ?(UTC|GMT)$", "Z", regex=True)
    text = text.where(text.str.contains(r"\b(?:19|20)\d\d\b"))
    times = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    named = times.isna() & text.str.contains("[A-Za-z]{3}", na=False)  # a month by its name
    if named.any():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            times = times.dt.as_unit("us")
            times[named] = pd.to_datetime(text[named], format="mixed", errors="coerce", utc=True)
    times = times.where(times.dt.year.between(1900, 2200))
    return times if zoned else times.dt.tz_localize(None)


def _in_iso_order(cells: pd.Series, reading: Reading, notes: Notes) -> pd.Series:
    cells = cells.str.replace(r"^(\d{4})[/.](\d{1,2})[/.](\d{1,2})", r"\1-\2-\3", regex=True)
    parts = cells.str.extract(_NUMERIC_DATE).dropna()
    if parts.empty:
        return cells
    years = parts[3].astype(int)
    years = years.where(years > 99, years + np.where(years < 70, 2000, 1900)).astype(str)
    first, second = parts[0].str.zfill(2), parts[2].str.zfill(2)
    dates = {
        "day-first": years + "-" + second + "-" + first,
        "month-first": years + "-" + first + "-" + second,
    }
    order = reading.dates or _infer_order(dates, dotted=bool((parts[1] == ".").all()), notes=notes)
    return (dates[order] + parts[4]).reindex(cells.index).fillna(cells)


def _infer_order(dates: dict[str, pd.Series], *, dotted: bool, notes: Notes) -> str:
    """The order that makes more dates possible, or else the one in which days follow each other."""
    if dates["day-first"].equals(dates["month-first"]):
        return "day-first"
    days = {
        order: pd.to_datetime(each.drop_duplicates(), format="%Y-%m-%d", errors="coerce").dropna()
        for order, each in dates.items()
    }
    merits = {
        order: (
            len(each),
            int((each.sort_values().diff() == 24 * _HOUR).sum()),
            dotted and order == "day-first",
        )
        for order, each in days.items()
    }
    if merits["day-first"] == merits["month-first"]:
        problem = (
            "its dates can be read day first or month first; say which with "
            "--dates day-first or --dates month-first"
        )
        raise notes.error(problem, dates["day-first"].index[0])
    order = max(merits, key=merits.__getitem__)
    notes.add(f"read dates {order.replace('-', ' ')}")
    return order


def _from_numbers(values: pd.Series, notes: Notes) -> pd.Series:
    for low, high, unit, origin, name in (
        (2e4, 8e4, "D", "1899-12-30", "a spreadsheet's day numbers"),
        (3e8, 4e9, "s", "unix", "Unix seconds"),
        (3e11, 4e12, "ms", "unix", "Unix milliseconds"),
    ):
        if values.between(low, high).all():
            notes.add(f"read times as {name}")
            return pd.to_datetime(values, unit=unit, origin=origin, utc=origin == "unix").dt.round(
                "s"
            )
    raise notes.error(f"cannot read '{values.iloc[0]:g}' as a date and time", values.index[0])


def steady_clock(entries: pd.DataFrame, zone: str | None, notes: Notes) -> pd.DataFrame:
    """Put all times on the clock that held at the start, so that differences are time passed."""
    readings = entries.loc[entries["kind"] == "cgm", "time"]
    if (readings.diff() < pd.Timedelta(0)).sum() > (readings.diff() > pd.Timedelta(0)).sum():
        entries = entries[::-1]  # newest first
    times = entries["time"]
    if times.dt.tz is None:
        entries = _drop_mixed_hours(entries, notes)
        times, repeated = entries["time"], _after_setback(entries)
        if zone is None:
            if repeated.any():
                notes.add(
                    f"the clock goes back at {times.iloc[repeated.argmax()]}; "
                    "later times are kept on "
                    "the earlier clock, an hour ahead of the file's"
                )
            return entries.assign(time=times + repeated.astype(int) * _HOUR)
        first_pass = ~repeated | ~_within_hours(times, repeated)
        times = times.dt.tz_localize(zone, ambiguous=first_pass, nonexistent=_HOUR)
    local = times.dt.tz_convert(zone) if zone else times
    return entries.assign(time=times.dt.tz_convert(timezone(local.min().utcoffset())))


def _within_hours(times: pd.Series, after: np.ndarray) -> np.ndarray:
    return ((times - times.iloc[after.argmax()]).abs() < 2 * _HOUR).to_numpy()


def _after_setback(entries: pd.DataFrame) -> np.ndarray:
    """The entries after the first point at which readings, otherwise in order, go back an hour."""
    times, is_reading = entries["time"], (entries["kind"] == "cgm").to_numpy()
    fresh = is_reading & ~entries.duplicated(["time", "kind", "value"]).to_numpy()
    rows = np.flatnonzero(fresh)
    steps = times.iloc[rows].diff()
    back = steps.between(-_HOUR, -0.6 * _HOUR) & (times.iloc[rows].dt.hour < 4)
    if not back.any() or (steps < pd.Timedelta(0)).mean() > 0.05:
        return np.zeros(len(entries), dtype=bool)
    place = int(back.to_numpy().argmax())
    start, latest = times.iloc[rows[place]] - 0.3 * _HOUR, times.iloc[rows[place - 1]]
    # Some exports list doses after all readings, so position decides only within the repeated hour.
    later_in_file = np.arange(len(entries)) >= rows[place]
    return ((times > latest + 0.1 * _HOUR) | ((times >= start) & later_in_file)).to_numpy()


def _drop_mixed_hours(entries: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """An export sorted by local time shuffles the two passes of a repeated hour into each other."""
    is_reading = (entries["kind"] == "cgm").to_numpy()
    times = entries[is_reading].drop_duplicates(["time", "value"])["time"]
    counts = times.dt.floor("h").value_counts()
    for hour, count in counts.items():
        could_be = hour.day_of_week == 6 and hour.hour < 4 and hour.month in (3, 4, 10, 11)
        if (
            could_be
            and count >= 1.6 * counts.median()
            and times[times.dt.floor("h") == hour].is_monotonic_increasing
        ):
            mixed = is_reading & (entries["time"].dt.floor("h") == hour).to_numpy()
            notes.count(
                "dropped",
                entries.index[mixed],
                "readings of an hour that a clock change repeats and the file mixes",
            )
            entries, is_reading = entries[~mixed], is_reading[~mixed]
    return entries
