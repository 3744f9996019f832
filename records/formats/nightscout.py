"""Nightscout's JSON: entries, treatments and profiles, in one file or several."""

import json
import math
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from records.parsing.entries import Notes, Reading

Document = dict[str, Any]
_LEAST_SGV_MGDL = 13  # lower values are the sensor's error codes


def parse_documents(text: str, notes: Notes) -> list[Document]:
    """An array of documents, one document, an object that holds arrays, or one document a line."""
    try:
        try:
            data = json.loads(text)
        except json.JSONDecodeError as error:
            if not error.msg.startswith("Extra data"):
                raise
            data = [json.loads(line) for line in text.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise notes.error(f"not valid JSON: {error}") from error
    if isinstance(data, dict):
        arrays = [value for value in data.values() if isinstance(value, list)]
        data = (
            [data]
            if "store" in data or not arrays
            else [item for array in arrays for item in array]
        )
    documents = [item for item in data if isinstance(item, dict)] if isinstance(data, list) else []
    if data != [] and not any(item.keys() & {"sgv", "eventType", "store"} for item in documents):
        raise notes.error("this JSON holds no Nightscout entries, treatments or profile")
    return documents


def read_nightscout(
    documents: list[Document], reading: Reading, notes: Notes
) -> tuple[pd.DataFrame, str | None]:
    """The entries, numbered from 1 as they were given, and the time zone."""
    fields = ("date", "dateString", "created_at", "timestamp", "startDate", "mills")
    stamps = [next((item[name] for name in fields if item.get(name)), None) for item in documents]
    dated = [
        (n, time, item)
        for n, (time, item) in enumerate(zip(map(_time, stamps), documents, strict=True), 1)
        if time
    ]
    if len(dated) < len(documents):
        notes.add(f"dropped {len(documents) - len(dated):,} documents without a readable time")
    dated = [each for each in dated if each[2].get("isValid") is not False]
    rows = []
    for number, time, item in dated:
        sgv = _number(item.get("sgv"))
        amounts = {"bolus_u": _number(item.get("insulin")), "carbs_g": _number(item.get("carbs"))}
        rows += [(number, time, "cgm", sgv)] if sgv is not None and sgv >= _LEAST_SGV_MGDL else []
        rows += [(number, time, kind, value) for kind, value in amounts.items() if value]
    codes = sum("sgv" in item for *_, item in dated) - sum(row[2] == "cgm" for row in rows)
    if codes:
        notes.add(f"dropped {codes:,} entries whose sgv is an error code or no number")
    profiles = sorted(
        ((time, item) for _, time, item in dated if "store" in item), key=lambda each: each[0]
    )
    treatments = sorted(
        ((time, item) for _, time, item in dated if "eventType" in item), key=lambda each: each[0]
    )
    try:
        schedules = [(time, _default_profile(item)) for time, item in profiles]
        zone = reading.timezone or (schedules[-1][1].get("timezone") if schedules else None)
        if rows and treatments:
            last = max(row[1] for row in rows)
            rows += [
                (0, time, "basal_rate", rate)
                for time, rate in _basal_changes(schedules, treatments, last, zone or "UTC")
            ]
            notes.add(
                "doses are unknown before the first treatment, at "
                f"{treatments[0][0]:%Y-%m-%d %H:%M} UTC"
            )
        ZoneInfo(zone or "UTC")
    except (
        KeyError,
        TypeError,
        ValueError,
        AttributeError,
        StopIteration,
        ZoneInfoNotFoundError,
    ) as error:
        raise notes.error(
            f"cannot read the basal schedule or time zone of the profile: {error!r}"
        ) from error
    if treatments and not profiles:
        notes.add("without a profile, basal is known only during temporary basals")
    if switches := sum(item["eventType"] == "Profile Switch" for _, item in treatments):
        notes.add(f"{switches} profile switches are not followed: basal is the default profile's")
    entries = pd.DataFrame(rows, columns=["line", "time", "kind", "value"]).set_index("line")
    return entries.assign(time=pd.to_datetime(entries["time"], utc=True)), zone


def _number(value: object) -> float | None:
    try:
        number = float(str(value))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _time(stamp: object) -> pd.Timestamp | None:
    try:
        number = _number(stamp)
        time = (
            pd.Timestamp(str(stamp))
            if number is None
            else pd.Timestamp(number, unit="ms" if number > 1e11 else "s")
        )
    except (ValueError, OverflowError):
        return None
    if time is pd.NaT or not 1900 < time.year < 2200:
        return None
    return (time.tz_convert("UTC") if time.tz else time.tz_localize("UTC")).floor("s")


def _default_profile(document: Document) -> Document:
    return document["store"].get(document.get("defaultProfile")) or next(
        iter(document["store"].values())
    )


def _basal_changes(
    schedules: list[tuple[pd.Timestamp, Document]],
    treatments: list[tuple[pd.Timestamp, Document]],
    last: pd.Timestamp,
    zone: str,
) -> list[tuple[pd.Timestamp, float]]:
    """When the rate changes, and to what: a temporary basal until it ends or the next one starts,
    and otherwise the schedule of the profile then in force. NaN is unknown."""
    first = treatments[0][0]
    temps = [(time, item) for time, item in treatments if item["eventType"] == "Temp Basal"]
    starts = pd.DatetimeIndex([time for time, _ in temps], tz="UTC")
    ends = [
        time + pd.Timedelta(minutes=min(_number(item.get("duration")) or 0, 1e5))
        for time, item in temps
    ]
    scheduled = pd.date_range(first.floor("h"), last, freq="15min")  # schedules change on these
    moments = sorted({first, *starts, *ends, *scheduled, *(time for time, _ in schedules)})
    changes: list[tuple[pd.Timestamp, float]] = []
    for moment in (each for each in moments if first <= each <= last):
        rate_u_h = _scheduled_u_h(schedules, moment, zone)
        newest = starts.searchsorted(moment, side="right") - 1
        if newest >= 0 and moment < ends[newest]:
            temp = temps[newest][1]
            absolute = _number(temp.get("absolute", temp.get("rate")))
            rate_u_h = (
                rate_u_h * (1 + (_number(temp.get("percent")) or 0) / 100)
                if absolute is None
                else absolute
            )
        if not changes or not np.array_equal(rate_u_h, changes[-1][1], equal_nan=True):
            changes.append((moment.floor("s"), rate_u_h))
    return changes


def _scheduled_u_h(
    schedules: list[tuple[pd.Timestamp, Document]], moment: pd.Timestamp, zone: str
) -> float:
    in_force = [profile for start, profile in schedules if start <= moment]
    if not in_force:
        return math.nan
    clock = f"{moment.tz_convert(zone):%H:%M}"
    steps = sorted((step["time"].zfill(5), float(step["value"])) for step in in_force[-1]["basal"])
    return next(
        (rate for start, rate in reversed(steps) if start <= clock),
        steps[-1][1] if steps else math.nan,
    )
