"""ReplayBG's table, whose food and insulin are rates a minute."""

import pandas as pd

from records.parsing.entries import join_entries, make_entries
from records.parsing.files import RecordFile
from records.parsing.table import Table, header_with

_HEADER = "t", "glucose", "cho", "bolus", "basal"


class ReplayBg:
    """ReplayBG's table."""

    def recognise(self, file: RecordFile) -> bool:
        return header_with(file, *_HEADER) is not None and not file.options.columns

    def read(self, file: RecordFile) -> pd.DataFrame:
        table = Table.under(file, header_with(file, *_HEADER))
        times = table.times("t")
        step_min = times.drop_duplicates().sort_values().diff().dt.total_seconds().median() / 60
        if not step_min > 0:
            raise file.notes.error("its amounts are per minute, so it needs at least two rows")
        say = file.notes.add if table.column("cholabel")[1] else file.notes.warn
        say(f"took `cho`, `bolus` and `basal` as per minute, for {step_min:g} min a row")
        meals_g, boluses_u, basal_u = (step_min * table.numbers(name) for name in _HEADER[2:])
        amounts = {"carbs_g": meals_g[meals_g != 0], "bolus_u": boluses_u[boluses_u != 0]}
        return join_entries(
            [
                make_entries(times, {"cgm": table.glucose_mgdl("glucose")} | amounts),
                make_entries(times, {"basal_u": basal_u}, step_min),
            ]
        )
