"""The T1D-UOM data set: a file for each person and kind."""

import re

import pandas as pd

from records.parsing.entries import make_entries
from records.parsing.files import RecordFile
from records.parsing.table import Table, header_with

_TIME = "(bg|bolus|meal|basal)ts"


class T1dUom:
    """The T1D-UOM data set."""

    spread_over_files = True

    def recognise(self, file: RecordFile) -> bool:
        return header_with(file, _TIME, "value|bolusdose|carbsg|basaldose") is not None

    def person(self, file: RecordFile) -> str | None:
        number = re.search(r"uom[a-z]+(\d+)", file.name.lower())
        return number and number[1]

    def read(self, file: RecordFile) -> pd.DataFrame:
        # Its README says month first, but its dates are not.
        file.options = file.options.model_copy(update={"dates": file.options.dates or "day-first"})
        table = Table.under(file, header_with(file, _TIME))
        basal, kinds = table.numbers("basaldose"), table.words("insulinkind")
        kinds = kinds[basal.index]
        if len(odd := kinds[~kinds.isin(["r", "l"])]):
            raise file.notes.error(
                f"expected the insulin_kind R or L, got '{odd.iloc[0]}'", odd.index[0]
            )
        values = {
            "cgm": table.glucose_mgdl("value"),
            "bolus_u": table.numbers("bolusdose"),
            "carbs_g": table.numbers("carbsg"),
            "basal_u_h": basal[kinds == "r"],
            "long_acting_u": basal[kinds == "l"],
        }
        given = pd.concat(values.values()).index
        file.notes.count("dropped", table.cells.index.difference(given), "rows without an amount")
        return make_entries(table.times(_TIME), values)
