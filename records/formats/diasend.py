"""Diasend's workbook. Its sheets of glucose are plain tables."""

import pandas as pd

from records.parsing.entries import join_entries, make_entries
from records.parsing.files import RecordFile
from records.parsing.headers import columns_of
from records.parsing.table import Table, header_with

_HEADER = "time", "basalamount.*", "bolusvolume.*"


class Diasend:
    """Diasend's sheet of insulin and carbohydrate."""

    def recognise(self, file: RecordFile) -> bool:
        place = header_with(file, *_HEADER)
        return place is not None and "cgm" not in columns_of(file.rows[place], file.options.columns)

    def read(self, file: RecordFile) -> pd.DataFrame:
        table = Table.under(file, header_with(file, *_HEADER))
        times, later_u = table.times("time"), table.numbers("extendedvolume.*")
        now_u = table.numbers("bolusvolume.*").sub(later_u, fill_value=0).round(6)
        now_u = table.numbers("immediatevolume.*").combine_first(now_u)
        values = {
            "carbs_g": table.carbs_g("carbs.*"),
            "bolus_u": now_u[now_u > 0],
            "basal_u_h": table.numbers("basalamount.*"),
            "total_u": table.numbers("totaldailydose.*"),
            "total_basal_u": table.numbers("totaldailybasal.*"),
        }
        extended = {"bolus_u": later_u[later_u > 0]}
        return join_entries(
            [
                make_entries(times, values),
                make_entries(times, extended, table.numbers("duration.*")),
            ]
        )
