"""Gluroo's export: readings, and between them messages of food and insulin."""

import pandas as pd

from records.parsing.entries import make_entries
from records.parsing.files import RecordFile
from records.parsing.meters import leave_out_meters
from records.parsing.table import Table, header_with

_HEADER = "date", "bgl", "msgtype"
_MEALS, _BOLUS, _LONG_ACTING = "announce meal|intervention snack", "dose insulin", "dose basal"
_WITHOUT_AMOUNTS = "^$|^text$|bgl fp reading|new (?:pen|sensor)|announce exercise|medical test"


class Gluroo:
    """Gluroo."""

    def recognise(self, file: RecordFile) -> bool:
        return header_with(file, *_HEADER) is not None

    def read(self, file: RecordFile) -> pd.DataFrame:
        table, notes = Table.under(file, header_with(file, *_HEADER)), file.notes
        kinds, doses_u = table.words("msgtype"), table.numbers("doseunits")

        def of(pattern: str, amounts: pd.Series) -> pd.Series:
            return amounts[kinds[amounts.index].str.contains(pattern) & (amounts != 0)]

        known = kinds.str.contains("|".join([_MEALS, _BOLUS, _LONG_ACTING, _WITHOUT_AMOUNTS]))
        notes.name_each("left out", kinds[~known], doses_u.reindex(kinds.index))
        leave_out_meters(kinds.index[kinds == "bgl fp reading"], notes)
        # A message repeats an earlier reading.
        is_message = (table.words("eventtype") + table.words("typename")).str.contains("message")
        values = {
            "cgm": table.glucose_mgdl("bgl", (kinds == "") & ~is_message),
            "carbs_g": of(_MEALS, table.numbers("foodg")),
            "bolus_u": of(_BOLUS, doses_u),
            "long_acting_u": of(_LONG_ACTING, doses_u),
        }
        return make_entries(table.times("date"), values)
