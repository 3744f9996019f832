"""The AZT1D data set: a table per person, from Tandem pumps."""

import pandas as pd

from records.formats.plain import Plain
from records.parsing.files import RecordFile
from records.parsing.table import Table, header_with

_LEAST_UNSCALED_U_H = 7  # no true rate in this data set is so high


class Azt1d(Plain):
    """The AZT1D data set."""

    def recognise(self, file: RecordFile) -> bool:
        return (
            header_with(file, "eventdatetime", "totalbolusinsulindelivered", "cgm|readings.*")
            is not None
        )

    def values(self, table: Table, columns: dict[str, int]) -> dict[str, pd.Series]:
        values = super().values(
            table, {role: at for role, at in columns.items() if role != "basal"}
        )
        if "basal" in columns:
            rates_u_h = table.numbers(columns["basal"])
            unscaled = (rates_u_h >= _LEAST_UNSCALED_U_H) & (rates_u_h % 1 == 0)
            table.notes.count(
                "divided by 1,000:",
                rates_u_h.index[unscaled],
                "basal rates that lost their decimal point",
            )
            values["basal_u_h"] = rates_u_h.where(~unscaled, rates_u_h / 1000)
        return values
