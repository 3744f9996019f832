"""mySugr's logbook, whose columns have one order in every language."""

import re

import pandas as pd

from records.parsing.entries import make_entries
from records.parsing.files import RecordFile
from records.parsing.meters import UNSURE
from records.parsing.table import Table, header_with, squash

_MEALS = r".*fa[ck]t(?:or|eur)(\d+)"
# Counted back from the meals.
_GLUCOSE, _PEN, _BASAL, _PUMP, _MEAL, _CORRECTION, _TEMPORARY = range(-8, -1)


class MySugr:
    """mySugr's CSV."""

    def recognise(self, file: RecordFile) -> bool:
        return _place(file) is not None

    def read(self, file: RecordFile) -> pd.DataFrame:
        table, notes = Table.under(file, _place(file)), file.notes
        found = [re.fullmatch(_MEALS, squash(name)) for name in table.header.cells]
        at, grams = next((at, int(each[1])) for at, each in enumerate(found) if each)
        if not re.search("mgdl|mmoll", squash(table.column(at + _GLUCOSE)[1])):
            raise notes.error("its columns are not in mySugr's order; export it again")

        def total_u(*columns: int) -> pd.Series:
            return pd.concat([table.numbers(at + each) for each in columns], axis=1).sum(axis=1)

        # The first two say how insulin was given, and the others what for. Either may be all.
        by_device_u, by_purpose_u = total_u(_PEN, _PUMP), total_u(_MEAL, _CORRECTION)
        twice = by_device_u.index.intersection(by_purpose_u.index)
        notes.count("took the larger in", twice, "rows with insulin both by device and by purpose")
        notes.count(
            "left out",
            table.cells.index[table.column(at + _TEMPORARY)[0] != ""],
            "temporary basal rates, since the file has no schedule",
        )
        values = {
            "cgm": table.glucose_mgdl(at + _GLUCOSE),
            "carbs_g": grams * table.numbers(at),
            "bolus_u": pd.concat([by_device_u, by_purpose_u], axis=1).max(axis=1),
            "long_acting_u": table.numbers(at + _BASAL),
        }
        return make_entries(table.times(1, 0), values).assign(**{UNSURE: True})


def _place(file: RecordFile) -> int | None:
    return header_with(file, _MEALS, ".*pump.*|.*pomp.*|.*bomba.*")
