"""xDrip's export for SiDiary."""

import re

import pandas as pd

from base.files.tables import Row
from records.parsing.entries import make_entries
from records.parsing.files import RecordFile
from records.parsing.meters import leave_out_meters
from records.parsing.table import Table, header_with


class Xdrip:
    """xDrip's export for SiDiary."""

    def recognise(self, file: RecordFile) -> bool:
        return header_with(file, "day", "time", "udtcgms") is not None

    def read(self, file: RecordFile) -> pd.DataFrame:
        header, *body = file.rows[header_with(file, "udtcgms") or 0 :]
        # A remark comes last, and may hold bare separators and line breaks.
        width = len(header.cells) if header.cells[-1].lower() == "remark" else None
        dated = [
            row
            for row in body
            if any(re.match(r"\d+[-./]\d+[-./]\d+", cell) for cell in row.cells[:width])
        ]
        table = Table(file, header, [Row(row.line, row.cells[:width]) for row in dated])
        if len(dated) < len(body):
            file.notes.add(
                f"dropped {len(body) - len(dated):,} lines without a date, such as the rest "
                f"of a remark"
            )
        leave_out_meters(table.numbers("bglevel").index, file.notes)
        values = {
            "cgm": table.glucose_mgdl("udtcgms"),
            "carbs_g": table.numbers("chgr"),
            "bolus_u": table.numbers("bolus"),
        }
        if len(values["bolus_u"]):
            file.notes.add("this format does not name the insulin; all of it is taken as boluses")
        return make_entries(table.times("time", "day"), values)
