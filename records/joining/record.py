"""One person's entries as one table."""

import numpy as np
import pandas as pd

from base.errors import InputError
from records.joining import basal, totals
from records.joining.cleaning import possible, require_one_person, without_echoes, without_repeats
from records.joining.clock import Part, steady_clock
from records.parsing.entries import TOTALS, Notes
from records.parsing.meters import without_meters

_PIECE_MIN = 5


class NoReadings(InputError):
    pass


def join(parts: list[Part], zone: str | None, notes: Notes) -> pd.DataFrame:
    parts = [Part(kept, own) for entries, own in parts if len(kept := possible(entries, own))]
    if not any((part.entries["kind"] == "cgm").any() for part in parts):
        problem = "found no glucose readings; name the person's file of readings too"
        raise NoReadings(*notes.error(problem).args)
    kept_entries = without_meters([part.entries for part in parts], [part.notes for part in parts])
    parts = [
        Part(kept, part.notes) for kept, part in zip(kept_entries, parts, strict=True) if len(kept)
    ]
    parts = [Part(without_repeats(*part), part.notes) for part in steady_clock(parts, zone, notes)]
    require_one_person(parts, notes)
    every = pd.concat(
        entries.assign(origin=f"{number} " + entries.get("origin", ""))
        for number, (entries, _) in enumerate(parts)
    )
    daily, every = totals.by_day(every), every[~every["kind"].isin(TOTALS)]
    span = every["time"].min(), every["time"].max()
    pumped = basal.one_after_another([basal.spans(entries, span[1]) for entries, _ in parts])
    pumped = basal.while_recorded(pumped, every, notes)
    pumped, daily = totals.with_the_rest(pumped, daily, span, notes)
    moments = every[~every["kind"].str.startswith("basal")]
    moments = _in_pieces(without_echoes(without_repeats(moments, notes), notes))

    wide = moments.groupby(["time", "kind"])["value"].sum().unstack()
    last_row = wide.index[-1] if pumped.empty else max(wide.index[-1], pumped["start"].iloc[-1])
    times = wide.index.union(
        pd.DatetimeIndex(basal.boundaries(pumped, last_row)).unique()
    ).sort_values()
    wide = wide.reindex(
        index=times.rename("time"), columns=["cgm", "carbs_g", "bolus_u", "long_acting_u"]
    )
    record = wide[["cgm", "carbs_g", "bolus_u"]].rename(columns={"cgm": "cgm_mgdl"})
    record["basal_u"] = wide["long_acting_u"].add(
        pd.Series(basal.amounts_u(pumped, times), wide.index), fill_value=0
    )
    if wide["long_acting_u"].count():
        record["long_acting_u"] = wide["long_acting_u"]
    record = record.round(6).rename_axis(columns=None).reset_index()
    totals.hold_against(record, daily, notes)
    return record


def _in_pieces(entries: pd.DataFrame) -> pd.DataFrame:
    """An extended bolus or meal becomes equal pieces, five minutes apart."""
    lasting = entries["kind"].isin(["bolus_u", "carbs_g"])
    counts = (
        np.ceil(entries["minutes"].where(lasting).fillna(0) / _PIECE_MIN)
        .clip(lower=1)
        .astype(int)
        .to_numpy()
    )
    pieces = entries.iloc[np.repeat(np.arange(len(entries)), counts)]
    numbers = np.arange(len(pieces)) - np.repeat(np.cumsum(counts) - counts, counts)
    return pieces.assign(
        time=pieces["time"] + pd.to_timedelta(_PIECE_MIN * numbers, unit="min").as_unit("us"),
        value=pieces["value"] / np.repeat(counts, counts),
    )
