"""Tidepool: a record per event, as JSON, as one table, or as a workbook with a sheet per type."""

import json
import re
from collections.abc import Iterator
from datetime import timedelta, timezone
from typing import Any

import pandas as pd

from records.parsing.entries import (
    glucose_mgdl,
    join_entries,
    make_entries,
    numbers,
    split_by_insulin,
)
from records.parsing.files import RecordFile
from records.parsing.meters import leave_out_meters
from records.parsing.table import Table, has_columns, header_with, squash
from records.parsing.times import machine_times, parse_times

_TYPES = r"cbg|smbg|wizard|basal|bolus|food|upload|pumpsettings|deviceevent|cgmsettings"
_OF_SHEET = {"cgm": "cbg", "boluscalculator": "wizard"}
_ALIASES = {
    "zulutime": "time",
    "durationmins": "minutes",
    "nutritioncarbohydratenet": "food",
    "dosetotal": "injected",
}
_FIELDS = [
    "type", "time", "timezoneoffset", "units", "value", "normal", "extended", "duration", "minutes",
    "rate", "deliverytype", "carbinput", "food", "injected", "acting", "deviceid",
    "carbunits", "annotations",
]  # fmt: skip
_USED = ("cbg", "bolus", "wizard", "food", "insulin", "basal")
_DELIVERIES = ("", "scheduled", "temp", "suspend", "automated")
_EXCHANGE_G, _SAME_MEAL = 15.0, pd.Timedelta(minutes=5)
_HEADER = "time|zulutime", "timezoneoffset|devicetime|uploadid|deviceid"


class Tidepool:
    """Tidepool."""

    spread_over_files = True

    def recognise(self, file: RecordFile) -> bool:
        if file.kind == "json":
            text = file.head.lower()
            is_theirs = (
                re.search(rf'"type"\s*:\s*"({_TYPES})"|"uploadid"', text) and '"time"' in text
            )
            return bool(is_theirs) and '"eventtype"' not in text and '"sgv"' not in text
        place = header_with(file, *_HEADER)
        if place is None or not has_columns(file.rows[place], "type"):
            return (
                place is not None
                and bool(file.sheet)
                and (has_columns(file.rows[place], "zulutime|timezoneoffset"))
            )
        kinds = {cell.lower() for row in file.rows[place + 1 : place + 200] for cell in row.cells}
        return any(re.fullmatch(_TYPES, each) for each in kinds) or has_columns(
            file.rows[place], "uploadid"
        )

    def read(self, file: RecordFile) -> pd.DataFrame:
        notes = file.notes
        events = pd.DataFrame(map(_flat, _documents(file)), columns=_FIELDS, dtype=str).fillna("")
        events.index += 1
        kinds = events["type"].map(squash).replace(_OF_SHEET)
        leave_out_meters(kinds.index[kinds == "smbg"], notes)
        for kind, count in kinds[~kinds.isin([*_USED, "smbg"])].value_counts().items():
            notes.add(f"left out {count:,} events of the type {kind!r}")
        events = events[kinds.isin(_USED)]
        if events.empty:
            return join_entries([])
        times = _times(events, file)

        def of(kind: str, field: str) -> pd.Series:
            return numbers(events.loc[kinds == kind, field], field, notes)

        lengths = numbers(events["duration"], "duration", notes)
        in_minutes = 0 < lengths.max() <= 1440 * 7
        if in_minutes:
            notes.add("assumed durations in minutes, from their size")
        minutes = numbers(events["minutes"], "duration", notes).combine_first(
            lengths / (1 if in_minutes else 60_000)
        )
        sensor = events[kinds[events.index] == "cbg"]
        readings = [
            glucose_mgdl(rows["value"], str(unit), file.options.units, notes)
            for unit, rows in sensor.groupby("units")
        ]
        meals_g = pd.concat([_entered_g(events, kinds, times, file), of("food", "food")])
        deliveries = events["deliverytype"].str.lower()
        notes.name_each("took the rate of", deliveries[~deliveries.isin(_DELIVERIES)])
        at_once = {"carbs_g": meals_g[meals_g != 0], "bolus_u": of("bolus", "normal")}
        suspended = events.index[
            (kinds[events.index] == "basal") & (events["deliverytype"].str.lower() == "suspend")
        ]
        rates_u_h = pd.Series(0.0, suspended).combine_first(of("basal", "rate"))
        entries = join_entries(
            [
                *(make_entries(times, {"cgm": each}) for each in readings),
                make_entries(times, at_once),
                make_entries(
                    times, split_by_insulin(of("insulin", "injected"), events["acting"], notes)
                ),
                make_entries(
                    times, {"bolus_u": of("bolus", "extended"), "basal_u_h": rates_u_h}, minutes
                ),
            ]
        )
        return entries.assign(origin=events["deviceid"].reindex(entries.index).to_numpy())


def _entered_g(
    events: pd.DataFrame, kinds: pd.Series, times: pd.Series, file: RecordFile
) -> pd.Series:
    """Meals from the bolus calculator. Some exports put them on the bolus, or on both."""
    notes, rows = file.notes, events[kinds[events.index].isin(["wizard", "bolus"])]
    amounts = numbers(rows["carbinput"], "carbInput", notes).loc[lambda each: each != 0]
    meals = (
        pd.DataFrame({"amount": amounts, "kind": kinds, "time": times}).dropna().sort_values("time")
    )
    on_boluses, calculated = (meals[meals["kind"] == kind] for kind in ("bolus", "wizard"))
    twins = pd.merge_asof(
        on_boluses, calculated, "time", by="amount", direction="nearest", tolerance=_SAME_MEAL
    )
    amounts = amounts.drop(on_boluses.index[twins["kind_y"].notna()])
    rows, units = rows.loc[amounts.index], rows["carbunits"].str.lower()[amounts.index]
    # For older Medtronic pumps the uploader has turned exchanges into grams already.
    in_grams = rows["deviceid"].str.startswith("MedT-") & ~rows["annotations"].str.contains(
        "deconv"
    )
    exchanges, known = units.str.startswith("exchange"), units.str.match("$|g|exchange")
    exchange_g = file.options.serving_g or _EXCHANGE_G
    notes.count(
        "took",
        units.index[exchanges & ~in_grams],
        f"meals in exchanges at {exchange_g:g} g each, which --serving changes",
    )
    for unit in units[~known].unique():
        notes.warn(f"left out {(units == unit).sum():,} meal(s) in the unknown unit '{unit}'")
    return amounts.mask(exchanges & ~in_grams, exchange_g * amounts)[known]


def _documents(file: RecordFile) -> Iterator[dict[str, Any]]:
    if file.kind != "json":
        table = Table.under(file, header_with(file, *_HEADER))
        names = [squash(name) for name in table.header.cells]
        yield from (
            {"type": file.sheet} | dict(zip(names, row, strict=True))
            for row in table.cells.to_numpy().tolist()
        )
        return
    for each in file.objects():
        own = {name.lower(): value for name, value in each.items()}
        yield own
        if isinstance(bolus := own.get("bolus"), dict):  # some exports hold it only here
            yield own | {"type": "bolus"} | {name.lower(): value for name, value in bolus.items()}


def _flat(document: dict[str, Any]) -> list[str]:
    own = {_ALIASES.get(name, name): value for name, value in document.items()}
    nested = {
        "food": ("nutrition", "carbohydrate", "net"),
        "injected": ("dose", "total"),
        "acting": ("formulation", "simple", "actingtype"),
    }
    own |= {field: _within(own, path) for field, path in nested.items() if own.get(path[0])}
    return ["" if own.get(field) is None else str(own[field]) for field in _FIELDS]


def _within(value: Any, path: tuple[str, ...]) -> Any:
    for name in path:
        try:
            value = json.loads(value) if isinstance(value, str) else value
            value = {key.lower(): each for key, each in value.items()}.get(name)
        except (ValueError, AttributeError, RecursionError):
            return None
    return value


def _times(events: pd.DataFrame, file: RecordFile) -> pd.Series:
    """`time` is UTC, even where a workbook has lost the mark for it."""
    times = machine_times(events["time"]).dropna()
    if len(times) < 0.9 * len(events):
        times = parse_times(events["time"], file.options, file.notes)
        times = times if times.dt.tz else times.dt.tz_localize("UTC")
    else:
        file.notes.count(
            "dropped", events.index.difference(times.index), "events without a readable time"
        )
    offsets_min = numbers(events["timezoneoffset"], "timezoneOffset", file.notes).reindex(
        times.sort_values().index
    )
    first_min = next(iter(offsets_min[offsets_min.abs() < 1440]), 0)
    return times.dt.tz_convert(timezone(timedelta(minutes=round(first_min))))
