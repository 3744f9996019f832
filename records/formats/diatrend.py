"""The DiaTrend data set: a workbook per person. Its sheet of readings is a plain table."""

import pandas as pd

from records.parsing.entries import make_entries
from records.parsing.files import RecordFile
from records.parsing.table import Table, header_with

_LONGEST_MIN = 1440


class DiaTrend:
    """The DiaTrend data set's boluses and basal rates."""

    def recognise(self, file: RecordFile) -> bool:
        return _place(file) is not None

    def read(self, file: RecordFile) -> pd.DataFrame:
        table = Table.under(file, _place(file))
        minutes = table.numbers("duration") / 60_000
        if 0 < minutes.max() <= _LONGEST_MIN / 60_000:
            raise file.notes.error(
                "`duration` should be in milliseconds, and is too small for that"
            )
        meals_g, now_u = table.numbers("carbinput"), table.numbers("normal")
        at_once = {"carbs_g": meals_g[meals_g != 0], "bolus_u": now_u[now_u != 0]}
        lasting = {"bolus_u": table.numbers("extended"), "basal_u_h": table.numbers("rate")}
        times = table.times("date")
        return pd.concat([make_entries(times, at_once), make_entries(times, lasting, minutes)])


def _place(file: RecordFile) -> int | None:
    for columns in (("date", "normal", "carbinput"), ("date", "duration", "rate")):
        place = header_with(file, *columns)
        if place is not None and header_with(file, "eventtype|type") != place:
            return place
    return None
