"""The ShanghaiT1DM and T2DM data sets: a sheet per stay, with doses partly as text."""

import re

import pandas as pd

from records.parsing.entries import is_blank, join_entries, make_entries, numbers, split_by_insulin
from records.parsing.files import RecordFile
from records.parsing.meters import leave_out_meters
from records.parsing.table import Table, header_with

_HEADER = "date", "cgm.*", "csii.*"
_BASAL = "csiibasal.*|novolinriuh"  # the second is what is left of its Chinese name
_DOSE = r"^\s*(?P<name>.*?)[,\s]+(?P<units>\d+(?:\.\d+)?)\s*I?U\s*$"


class Shanghai:
    """The ShanghaiT1DM and T2DM data sets."""

    def recognise(self, file: RecordFile) -> bool:
        return header_with(file, *_HEADER) is not None

    def read(self, file: RecordFile) -> pd.DataFrame:
        table, notes = Table.under(file, header_with(file, *_HEADER)), file.notes
        times = table.times("date")
        leave_out_meters(_filled(table, "cbg.*").index, notes)
        notes.count(
            "left out",
            _filled(table, "dietaryintake").index,
            "meals, which name no grams of carbohydrate",
        )
        if len(infusions := _filled(table, "insulindoseiv")):
            notes.warn(f"left out {len(infusions):,} infusion(s) of insulin into a vein")
        (boluses_u, stops), (rates_u_h, more) = (_pumped(table, k) for k in ("csiibolus.*", _BASAL))
        rates_u_h = rates_u_h.combine_first(pd.Series(0.0, stops.union(more)))
        readings = table.glucose_mgdl("cgm.*")
        values = {"cgm": readings, "bolus_u": boluses_u, "basal_u_h": rates_u_h}
        return join_entries([make_entries(times, values), _injected(table, times)])


def _filled(table: Table, pattern: str) -> pd.Series:
    cells = table.column(pattern)[0]
    return cells[~is_blank(cells)].str.replace(r"\s+", " ", regex=True)


def _pumped(table: Table, pattern: str) -> tuple[pd.Series, pd.Index]:
    """The numbers, and the rows that say that the pump was stopped."""
    cells = _filled(table, pattern)
    counted, stopped = cells.str.match(r"[\d.,]"), cells.str.lower().str.contains("suspend")
    table.notes.name_each("left out", cells[~counted & ~stopped])
    return numbers(cells[counted], table.column(pattern)[1], table.notes), cells.index[stopped]


def _injected(table: Table, times: pd.Series) -> pd.DataFrame:
    """A cell lists doses such as `Humulin R, 2 IU; insulin degludec, 12 IU`."""
    texts = _filled(table, "insulindosesc").str.split(";").explode().astype(str)
    lines = texts.index
    texts = texts.reset_index(drop=True).loc[lambda each: each.str.strip() != ""]
    doses = texts.str.extract(_DOSE, flags=re.IGNORECASE)
    if (unread := doses["units"].isna()).any():
        table.notes.warn(
            f"left out {unread.sum():,} unreadable injection(s), as '{texts[unread].iloc[0]}'"
        )
    split = split_by_insulin(doses["units"].dropna().astype(float), doses["name"], table.notes)
    return make_entries(
        times, {kind: each.groupby(lines[each.index]).sum() for kind, each in split.items()}
    )
