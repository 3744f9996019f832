"""The OhioT1DM data set's XML."""

import re

import pandas as pd

from records.parsing.entries import glucose_mgdl, join_entries, make_entries, numbers
from records.parsing.files import RecordFile
from records.parsing.temporary import lasting, overlay
from records.parsing.times import parse_times

_AMOUNTS = {
    "glucose_level": "value",
    "basal": "value",
    "temp_basal": "value",
    "bolus": "dose",
    "meal": "carbs",
}


class Ohio:
    """The OhioT1DM data set."""

    spread_over_files = True

    def recognise(self, file: RecordFile) -> bool:
        return file.root == "patient"

    def person(self, file: RecordFile) -> str | None:
        found = re.search(r"""<patient\b[^>]*?\bid=["']([^"']*)""", file.head, re.IGNORECASE)
        return found and found[1]

    def read(self, file: RecordFile) -> pd.DataFrame:
        notes, options = (
            file.notes,
            file.options.model_copy(update={"dates": file.options.dates or "day-first"}),
        )
        found = [
            each for each in file.elements(lambda tag, _: tag == "event") if each.tag == "event"
        ]
        rows = [
            (
                parent,
                own.get("ts", own.get("ts_begin", "")),
                own.get("ts_end", ""),
                own.get(_AMOUNTS[parent], ""),
            )
            for _, parent, _, own in found
            if parent in _AMOUNTS
        ]
        if others := sorted({each.parent for each in found} - _AMOUNTS.keys()):
            notes.add(f"not used: {', '.join(others)}")
        events = pd.DataFrame(rows, columns=["kind", "start", "end", "value"], dtype=str)
        events.index += 1
        start, cells = (
            parse_times(events["start"], options, notes),
            dict(list(events["value"].groupby(events["kind"]))),
        )
        end = parse_times(events["end"], options, notes) if (events["end"] != "").any() else start
        minutes = ((end - start).dt.total_seconds() / 60).reindex(start.index)
        blank = events["value"][:0]
        basal, temporary, boluses, meals = (
            numbers(cells.get(kind, blank), kind, notes).loc[
                lambda each: each.index.isin(start.index)
            ]
            for kind in ("basal", "temp_basal", "bolus", "meal")
        )
        readings = glucose_mgdl(cells.get("glucose_level", blank), "mg/dL", options.units, notes)
        rates = overlay(
            basal.set_axis(pd.DatetimeIndex(start[basal.index])),
            lasting(start[temporary.index], minutes, rate_u_h=temporary),
        )
        return join_entries(
            [
                make_entries(start, {"cgm": readings, "carbs_g": meals}),
                make_entries(start, {"bolus_u": boluses}, minutes),
                rates,
            ]
        )
