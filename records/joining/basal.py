"""From basal rates and amounts, each with its own span, to the amount after each row."""

import numpy as np
import pandas as pd

from base.kernels.arrays import Floats
from records.parsing.entries import Notes
from records.parsing.temporary import SCHEDULED

_LONGEST_ROW_MIN, _USUAL_ROW_MIN, _DAY_MIN = 60.0, 5.0, 1440.0
_MINUTE = pd.Timedelta(minutes=1)
# Without any entry, and without one of insulin: the longest silence, and how much of it is kept.
_SILENCES = (720 * _MINUTE, 5 * _MINUTE), (2880 * _MINUTE, 1440 * _MINUTE)


def spans(entries: pd.DataFrame, record_ends: pd.Timestamp) -> pd.DataFrame:
    """One file's basal, as `start`, `end` and `rate_u_h`.

    Without `minutes`, a rate holds until the next, and an amount lasts until the next.
    """
    basal = entries[entries["kind"].str.startswith("basal")].sort_values("time", kind="stable")
    basal = basal[~basal.duplicated(["time", "kind"], keep="last")]
    is_rate, to_next_min = basal["kind"] == "basal_u_h", -basal["time"].diff(-1) / _MINUTE
    usual_min = to_next_min[to_next_min > 0].median()
    # The last rate holds to the end of its file. In a file of rates alone, as long as others did.
    last_min = (entries["time"].max() - basal["time"]) / _MINUTE
    if len(basal) and entries["kind"].str.startswith("basal").all():
        last_min = ((record_ends - basal["time"]) / _MINUTE).clip(
            0, np.nan_to_num(usual_min, nan=_DAY_MIN)
        )
    row_min = np.nan_to_num(usual_min, nan=_USUAL_ROW_MIN)
    amount_min = to_next_min.where(
        to_next_min.between(1e-3, max(_LONGEST_ROW_MIN, 2 * row_min)), row_min
    )
    minutes = basal["minutes"].where(is_rate | (basal["minutes"] > 0))
    minutes = minutes.fillna(to_next_min.fillna(last_min).where(is_rate, amount_min))
    # An amount is delivered in full, even if the next begins before its time is up.
    minutes = minutes.where(is_rate | ~to_next_min.between(1e-3, minutes), to_next_min)
    rate_u_h = basal["value"].where(is_rate, basal["value"] * 60 / minutes)
    ends = basal["time"] + (minutes * _MINUTE).dt.round("us")
    holds = is_rate & basal["minutes"].isna()
    return pd.DataFrame(
        {"start": basal["time"], "end": ends, "rate_u_h": rate_u_h, "holds": holds}
    ).assign(scheduled=basal.get(SCHEDULED, pd.Series(False, basal.index)).eq(True))


def while_recorded(basal: pd.DataFrame, every: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """A rate holds only while the device is heard of. A schedule goes on once it is again."""
    stated = every[~every.get(SCHEDULED, pd.Series(False, every.index)).eq(True).to_numpy()]
    of_insulin = stated[~stated["kind"].isin(["cgm", "carbs_g"])]
    last = max(basal["end"].max(), stated["time"].max()) if len(basal) else None
    for entries, (longest, kept) in zip((stated, of_insulin), _SILENCES, strict=True):
        times = pd.Series([last] if last else []).astype(entries["time"].dtype)
        times = pd.concat([entries["time"], times], ignore_index=True).sort_values()
        silent = times.diff() > longest
        for since, until in zip(times.shift()[silent] + kept, times[silent], strict=True):
            crosses = basal["holds"] & (basal["start"] < until) & (basal["end"] > since)
            if (crosses & basal["rate_u_h"].notna()).any():
                notes.add(
                    f"basal is unknown from {since:%Y-%m-%d %H:%M} to {until:%Y-%m-%d %H:%M}, "
                    "since the pump has no data then"
                )
                own = basal[crosses]
                before = own[own["start"] < since].assign(end=since)
                after = own[own["scheduled"] & (own["end"] > until)].assign(start=until)
                basal = pd.concat([basal[~crosses], before, after])
    return basal.sort_values("start", kind="stable")[["start", "end", "rate_u_h"]]


def one_after_another(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """In a file, a span ends where the next starts. Where files overlap, the span that started last
    stands, and one that it interrupted goes on after it."""
    known = []
    for own in parts:
        following = own["start"].shift(-1)
        own = own.assign(end=own["end"].where(~(following < own["end"]), following))
        known.append(own[(own["end"] > own["start"]) & own["rate_u_h"].notna()])
    if len(some := [each for each in known if len(each)]) < 2:
        return (some or known)[0].reset_index(drop=True)
    edges = pd.concat([own[edge] for own in some for edge in ("start", "end")])
    edges = edges.drop_duplicates().sort_values(ignore_index=True)
    offers = []
    for own in some:
        latest = own.iloc[(own["start"].searchsorted(edges, "right") - 1).clip(0)].set_axis(
            edges.index
        )
        offers.append(latest[(latest["start"] <= edges) & (edges < latest["end"])])
    chosen = pd.concat(offers).sort_values("start", kind="stable")
    chosen = chosen[~chosen.index.duplicated(keep="last")].sort_index()
    return chosen.assign(start=edges, end=edges.shift(-1)).reset_index(drop=True)


def boundaries(basal: pd.DataFrame, last_row: pd.Timestamp) -> pd.Series:
    """The moments at which a record needs a row: where basal changes, or becomes unknown."""
    unknown_next = (basal["start"].shift(-1) != basal["end"]) & (basal["end"] < last_row)
    return pd.concat([basal["start"], basal.loc[unknown_next, "end"]])


def amounts_u(basal: pd.DataFrame, times: pd.DatetimeIndex) -> Floats:
    """From each time to the next, and after the last; NaN where it is unknown."""
    if basal.empty:
        return np.full(len(times), np.nan)
    start_h, end_h, at_h = (
        np.asarray((each - times[0]) / _MINUTE) / 60
        for each in (basal["start"], basal["end"], times)
    )
    span = np.maximum(np.searchsorted(start_h, at_h, side="right") - 1, 0)
    known = (start_h[span] <= at_h) & (at_h < end_h[span])
    until_h = np.minimum(np.append(at_h[1:], np.inf), end_h[span])
    return np.where(known, basal["rate_u_h"].to_numpy()[span] * (until_h - at_h), np.nan)
