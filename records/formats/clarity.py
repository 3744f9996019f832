"""Dexcom Clarity: one table of readings, doses and settings, sorted by the phone's clock."""

import pandas as pd

from base.files.tables import simplify
from records.formats.plain import Plain
from records.parsing.files import RecordFile
from records.parsing.headers import columns_of
from records.parsing.table import SEARCHED_ROWS, Table, squash

_QUARTER_HOUR_S, _LONGEST_JUMP_S = 900, 26 * 3600
_NAME_ROWS = ("firstname", "lastname", "vorname", "nachname", "prenom", "nom", "nombre", "apellido")


class Clarity(Plain):
    """Dexcom Clarity."""

    def recognise(self, file: RecordFile) -> bool:
        return any(
            {"type", "insulin_kind", "cgm", "time"} <= columns_of(row, self.mapping(file)).keys()
            and squash(row.cells[0]).endswith(("index", "indice"))
            for row in file.rows[:SEARCHED_ROWS]
        )

    def person(self, file: RecordFile) -> str | None:
        cells = (row.cells for row in file.rows[:12] if len(row.cells) > 4)
        return (
            " ".join(simplify(each[4]) for each in cells if squash(each[2]) in _NAME_ROWS).strip()
            or None
        )

    def times(self, table: Table, written: pd.Series) -> pd.Series:
        """The transmitter counts seconds, and so shows where the phone's clock was changed."""
        counted_s = table.numbers(
            "transmittertime.*|.*(sender|emetteur|transmisor|zender).*(int|ganz|enti|ente|geheel).*"
        )
        counted_s = counted_s[counted_s.index.isin(written.index)]
        if counted_s.empty or written.dt.tz is not None:
            return written
        clock = written[counted_s.index].sort_values(kind="stable")
        offset_s = (clock - clock.iloc[0]).dt.total_seconds() - counted_s[clock.index]
        ids = table.words("transmitterid|.*(sender|emetteur|transmisor|zender)(id)?")[clock.index]
        session = ((offset_s.diff().abs() > _LONGEST_JUMP_S) | (ids != ids.shift())).cumsum()
        order = (
            pd.DataFrame({"session": session, "counted": counted_s})
            .sort_values(["session", "counted"])
            .index
        )
        jumps_s = (
            offset_s[order].groupby(session).diff().fillna(0) / _QUARTER_HOUR_S
        ).round() * _QUARTER_HOUR_S
        summer_time = (jumps_s.abs() == 3600) & bool(table.file.options.timezone)
        jumps_s = jumps_s.where((jumps_s.abs() > _QUARTER_HOUR_S) & ~summer_time, 0)
        if not jumps_s.any():
            return written
        table.notes.count(
            "undid",
            order[jumps_s != 0],
            "changes of the clock, by the transmitter's; all times are on the first clock",
        )
        shift_s = jumps_s.cumsum()[clock.index]
        before = (clock.searchsorted(written, side="right") - 1).clip(0)
        every_shift_s = shift_s.reindex(written.index).fillna(
            pd.Series(shift_s.to_numpy()[before], written.index)
        )
        return written - pd.to_timedelta(every_shift_s, unit="s")
