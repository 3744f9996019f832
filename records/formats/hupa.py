"""The HUPA-UCM data set: a table per person, on a five-minute grid."""

import pandas as pd

from records.formats.plain import Plain
from records.parsing.files import RecordFile
from records.parsing.table import Table, header_with

_SERVING_G = 10.0
_MOST_SERVINGS = 25


class Hupa(Plain):
    """The HUPA-UCM data set."""

    def recognise(self, file: RecordFile) -> bool:
        return (
            header_with(file, "glucose", "basalrate", "bolusvolumedelivered", "carbinput")
            is not None
        )

    def mapping(self, file: RecordFile) -> dict[str, str]:
        asked = file.options.columns
        return asked if "basal_u_h" in asked else {"basal_u": "basal_rate"} | asked

    def values(self, table: Table, columns: dict[str, int]) -> dict[str, pd.Series]:
        values, notes = super().values(table, columns), table.notes
        notes.add(
            "`basal_rate` holds units per row in this data set, whose glucose is interpolated"
        )
        values |= {
            kind: values[kind][values[kind] != 0]
            for kind in ("bolus_u", "carbs_g")
            if kind in values
        }
        meals = values.get("carbs_g", pd.Series(dtype=float))
        if table.file.options.serving_g or meals.empty:
            return values
        if meals.median() > _MOST_SERVINGS / 2:
            notes.add(
                "assumed meals in grams, from their size; if they are servings, give --serving 10"
            )
            return values
        in_grams = meals > _MOST_SERVINGS
        notes.add(
            f"assumed meals in servings of {_SERVING_G:g} g, from their size; if they are "
            f"grams, give --serving 1"
        )
        notes.count("took as grams", meals.index[in_grams], "meals too large to be servings")
        return values | {"carbs_g": meals.where(in_grams, _SERVING_G * meals)}
