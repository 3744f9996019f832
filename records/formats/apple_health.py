"""Apple Health's `export.xml`."""

import pandas as pd

from base.settings.units import MGDL_PER_MMOLL
from records.parsing.entries import join_entries, make_entries, numbers
from records.parsing.files import RecordFile
from records.parsing.meters import UNSURE
from records.parsing.times import machine_times, zone_named

_KINDS = {"bloodglucose": "cgm", "dietarycarbohydrates": "carbs_g", "insulindelivery": "bolus_u"}
_ENDINGS = tuple(_KINDS)
_FACTORS = {
    "cgm": {"mg/dl": 1.0, "mmol": MGDL_PER_MMOLL},
    "carbs_g": {"g": 1.0, "mg": 0.001, "oz": 28.3495},
    "bolus_u": {"iu": 1.0, "u": 1.0},
}
_COLUMNS = ("startdate", "enddate", "value", "unit", "sourcename")
_LONGEST_PLAIN_BOLUS_MIN = 15


class AppleHealth:
    """Apple Health's export."""

    def recognise(self, file: RecordFile) -> bool:
        return file.root == "healthdata"

    def read(self, file: RecordFile) -> pd.DataFrame:
        notes, records = file.notes, _records(file)
        start, end = (
            machine_times(records[name].str.replace(r" (?=[-+]\d{4}$)", "", regex=True))
            for name in _COLUMNS[:2]
        )
        notes.count("dropped", records.index[start.isna()], "records without a readable time")
        records, start = records[start.notna()], start.dropna()
        if records.empty:
            raise notes.error("it holds no glucose, insulin or carbohydrate")
        start = start.dt.tz_convert(zone_named(records["startdate"][start.idxmin()][-5:]) or "UTC")
        minutes = ((end - start).dt.total_seconds() / 60).reindex(start.index)
        values = {
            kind: _in_our_unit(records[records["kind"] == kind], kind, file) for kind in _FACTORS
        }

        insulin_u = values.pop("bolus_u")
        reasons, own_min = records["reason"][insulin_u.index], minutes[insulin_u.index]
        notes.count(
            "took as boluses",
            reasons.index[~reasons.isin(["1", "2"])],
            "doses whose reason is not given",
        )
        # Basal of no length, and more than a pump's pulse, is an injection.
        injected = (reasons == "1") & ~(own_min > 1) & (insulin_u >= 1)
        doses = {
            "basal_u": insulin_u[(reasons == "1") & ~injected],
            "long_acting_u": insulin_u[injected],
        }
        extended_min = minutes.where(minutes > _LONGEST_PLAIN_BOLUS_MIN)
        entries = join_entries(
            [
                make_entries(start, values),
                make_entries(start, doses, minutes),
                make_entries(start, {"bolus_u": insulin_u[reasons != "1"]}, extended_min),
            ]
        )
        apps = records["sourcename"].reindex(entries.index).to_numpy()
        return entries.assign(origin=apps, **{UNSURE: True})


def _records(file: RecordFile) -> pd.DataFrame:
    def wanted(tag: str, attributes: dict[str, str]) -> bool:
        return tag == "record" and (
            attributes.get("type") or attributes.get("TYPE", "")
        ).lower().endswith(_ENDINGS)

    rows: list[list[str]] = []
    batches = []
    for _, parent, tag, own in file.elements(wanted):
        if tag == "record":
            if len(rows) == 2**17:  # as a table, text takes a fraction of the memory
                batches.append(_as_table(rows))
                rows = []
            kind = next(
                (
                    kind
                    for ending, kind in _KINDS.items()
                    if own.get("type", "").lower().endswith(ending)
                ),
                "",
            )
            rows.append([kind, *(own.get(name, "") for name in _COLUMNS), ""])
        elif parent == "record" and own.get("key", "").lower() == "hkinsulindeliveryreason":
            rows[-1][-1] = own.get("value", "")
    records = pd.concat([*batches, _as_table(rows)], ignore_index=True)
    return records.set_axis(records.index + 1)


def _as_table(rows: list[list[str]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["kind", *_COLUMNS, "reason"], dtype=str)


def _in_our_unit(records: pd.DataFrame, kind: str, file: RecordFile) -> pd.Series:
    units = records["unit"].str.lower().str.replace(r"^mmol.*", "mmol", regex=True)
    factors = units.map(_FACTORS[kind]).astype(float)
    if factors.isna().any():
        raise file.notes.error(
            f"unknown unit '{records['unit'][factors.isna()].iloc[0]}' for {kind}"
        )
    return (numbers(records["value"], kind, file.notes) * factors).dropna()
