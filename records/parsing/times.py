"""Dates and times as people and programs write them."""

import re
import warnings
from datetime import timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from base.errors import InputError
from records.parsing.entries import Notes, Reading, is_blank

_NUMERIC_DATE = r"^(\d{1,2})([-/.])(\d{1,2})[-/.](\d{4}|\d\d)(?!\d)(.*)$"
_OFFSET = r"\d(?::\d\d(?:[.,]\d+)?)\s*(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)$"
_CLOCK = r"^(.*?)[T, ]+(\d{1,2})[:.h](\d\d)(.*?)\s*(?:([ap])\.?m\.?)?$"
_NAMED_OFFSET = re.compile(r" ?\(?(?:GMT|UTC) ?([-+])(\d\d?)(?::?(\d\d))?\)?(?: \(.*\))?$")
_HOUR = pd.Timedelta(hours=1)


class AmbiguousDates(InputError):
    """Another of the person's files may yet settle it."""


def parse_times(
    cells: pd.Series, reading: Reading, notes: Notes, *, needs_clock: bool = True
) -> pd.Series:
    """Times by line, in UTC if the file gives offsets. Blank cells are left out."""
    cells = cells[~is_blank(cells)].str.replace(r"\s+", " ", regex=True)
    cells = _with_plain_offsets(
        cells.str.upper().str.replace(r"(?<=\d)H(?=\d\d)", ":", regex=True), notes
    )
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
        if shift < 24 * _HOUR:
            return times.dt.tz_convert(timezone(shift if offset[1] == "+" else -shift))
    return times


def _with_plain_offsets(cells: pd.Series, notes: Notes) -> pd.Series:
    """`GMT-3` is three hours behind UTC. An abbreviation such as `IST` can mean several zones."""

    def plain(offset: re.Match[str]) -> str:
        return f"{offset[1]}{int(offset[2]):02}:{offset[3] or '00'}"

    if cells.str.contains("GMT|UTC").any():
        cells = cells.str.replace(_NAMED_OFFSET, plain, regex=True)
    local = cells.str.replace(r" (?!GMT|OCT|SEPT)[A-Z]{2,3}T$", "", regex=True)
    notes.count(
        "took as local", cells.index[local != cells], "times whose zone is only an abbreviation"
    )
    return local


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
        raise AmbiguousDates(*notes.error(problem, dates["day-first"].index[0]).args)
    notes.date_order = order = max(merits, key=merits.__getitem__)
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


def machine_times(stamps: pd.Series) -> pd.Series:
    """In UTC, to the second, from ISO text or from Unix seconds or milliseconds. Else NaT."""
    text = stamps.map(str).astype(str).str.upper()
    number = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
    seconds = number.where(number < 1e11, number / 1000)
    counted = pd.to_datetime(np.floor(seconds.where(seconds.between(3e8, 7e9))), unit="s", utc=True)
    written = pd.to_datetime(text.where(number.isna()), format="ISO8601", errors="coerce", utc=True)
    written = written.where(written.dt.year.between(1900, 2200)).dt.floor("s").dt.as_unit("us")
    return counted.dt.as_unit("us").fillna(written)


def zone_named(name: object) -> tzinfo | None:
    """In any letter case. `Etc/GMT+5` is five hours behind UTC, and `GMT+5` five ahead."""
    plain = str(name).strip().upper()
    if offset := re.fullmatch(r"(?:GMT|UTC)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", plain):
        return timezone(
            int(f"{offset[1]}1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        )
    return ZoneInfo(_zone_names()[plain]) if plain in _zone_names() else None


@cache
def _zone_names() -> dict[str, str]:
    return {name.upper(): name for name in available_timezones()}
