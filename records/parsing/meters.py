"""Telling a meter's finger-sticks from a sensor's readings, for every format.

A file may say which is which. Where it does not, a sensor is known by its even steps.
"""

import pandas as pd

from records.parsing.entries import Notes

UNSURE = "may_be_a_meter"
"""A column of entries: true where the file does not say that a sensor gave them."""
_METER = (
    r"calib|kalib|etalon|alert|alarm|^(?:manual|meter|finger|smbg|mbg|bgm?|blood|strip|capillary)\b"
)
_SENSOR = r"egv|cgm|cbg|sgv|sensor|glu[ck]o|glyc|histor|^$"
_LONGEST_STEP_MIN, _USUAL_STEPS_MIN = 20, (5, 15)


def leave_out_meters(lines: pd.Index, notes: Notes) -> None:
    notes.count("dropped", lines, "finger-sticks and calibrations")


def of_a_sensor(kinds: pd.Series, notes: Notes, *, if_unknown: bool) -> pd.Series:
    """By the words with which a file marks each value of glucose."""
    meter = kinds.str.contains(_METER)
    leave_out_meters(kinds.index[meter], notes)
    unknown = ~meter & ~kinds.str.contains(_SENSOR)
    notes.name_each("took as readings" if if_unknown else "left out", kinds[unknown])
    return ~meter & (~unknown | if_unknown)


def without_meters(parts: list[pd.DataFrame], notes: list[Notes]) -> list[pd.DataFrame]:
    """Each file, and each app in it, is one device. Meters stay only where there is no sensor."""
    meters, has_a_sensor = [], False
    for entries in parts:
        readings = entries.reset_index(drop=True).loc[lambda each: each["kind"] == "cgm"]
        unsure = readings.get(UNSURE, pd.Series(False, readings.index)).eq(True)
        apps = readings.get("origin", pd.Series("", readings.index))
        uneven = [app for app, own in readings["time"][unsure].groupby(apps) if not _is_even(own)]
        meters.append(readings.index[unsure & apps.isin(uneven)])
        has_a_sensor |= len(meters[-1]) < len(readings)
    if not has_a_sensor:
        return parts
    for entries, places, own in zip(parts, meters, notes, strict=True):
        own.count("dropped", entries.index[places], "finger-sticks, known by their uneven times")
    return [
        entries[~pd.RangeIndex(len(entries)).isin(places)]
        for entries, places in zip(parts, meters, strict=True)
    ]


def _is_even(times: pd.Series) -> bool:
    gaps_min = times.drop_duplicates().sort_values().diff().dropna().dt.total_seconds() / 60
    if len(gaps_min) < 4:  # a test and its repeat are minutes apart too
        return bool(gaps_min.round().isin(_USUAL_STEPS_MIN).mean() >= 0.5)
    in_step = (gaps_min <= _LONGEST_STEP_MIN) | ((gaps_min - gaps_min.median()).abs() < 0.6)
    return bool(in_step.mean() > 0.6)
