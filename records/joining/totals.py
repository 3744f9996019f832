"""Holding a record against the sums that its device gives for each day."""

import pandas as pd

from records.parsing.entries import TOTALS, Notes

_DAY, _HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)
_MOST_APART, _ROUNDING_U, _LEAST_UNKNOWN_H = 0.05, 0.15, 1
_WHAT = {"total_basal_u": "basal", "total_bolus_u": "boluses", "total_u": "all insulin"}


def by_day(entries: pd.DataFrame) -> pd.DataFrame:
    """A row per midnight. Several sums in a day count only if they run up to the last."""
    totals = entries[entries["kind"].isin(TOTALS)].sort_values("time", kind="stable")
    days = totals.groupby([totals["time"].dt.normalize(), "kind"])["value"]
    last = days.last()[days.is_monotonic_increasing.astype(bool)] if len(totals) else days.last()
    return last.unstack().reindex(columns=list(TOTALS))


def with_the_rest(
    pumped: pd.DataFrame, totals: pd.DataFrame, span: tuple[pd.Timestamp, ...], notes: Notes
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Basal that only a day's sum tells of is spread over that day's hours without any rate.
    The totals come back without those sums, which can no longer be a check."""
    found, days, totals = [], 0, totals.copy()
    for midnight, total_u in totals["total_basal_u"].dropna().items():
        end = midnight + _DAY
        own = pumped[(pumped["end"] > midnight) & (pumped["start"] < end)]
        starts, ends = own["start"].clip(lower=midnight), own["end"].clip(upper=end)
        hours = (ends - starts) / _HOUR
        rest_u, rest_h = total_u - (hours * own["rate_u_h"]).sum(), 24 - hours.sum()
        if rest_h <= _LEAST_UNKNOWN_H or rest_u <= _MOST_APART * total_u:
            continue
        if not _is_whole(midnight, span):
            notes.add(
                f"left out the basal total of {midnight:%Y-%m-%d}, which is only partly recorded"
            )
        else:
            gaps = zip([midnight, *ends], [*starts, end], strict=True)
            found += [(since, until, rest_u / rest_h) for since, until in gaps if since < until]
            days, totals.loc[midnight, "total_basal_u"] = days + 1, float("nan")
    if not found:
        return pumped, totals
    notes.warn(
        f"on {days:,} day(s) the file gives some basal only as a total, spread evenly here. "
        "The pump did not give it so; do not trust a twin or a forecast that rests on its timing"
    )
    rest = pd.DataFrame(found, columns=pumped.columns)
    return pd.concat([pumped, rest] if len(pumped) else [rest]).sort_values("start"), totals


def hold_against(record: pd.DataFrame, totals: pd.DataFrame, notes: Notes) -> None:
    span = record["time"].iloc[0], record["time"].iloc[-1]
    whole = totals.loc[[_is_whole(midnight, span) for midnight in totals.index]]
    ours = record.groupby(record["time"].dt.normalize())[["basal_u", "bolus_u"]].sum()
    for kind, columns in TOTALS.items():
        if (theirs_u := whole[kind].dropna()).empty:
            continue
        ours_u = ours[columns].sum(axis=1).reindex(theirs_u.index, fill_value=0)
        apart_u = (ours_u - theirs_u).abs()
        if not (off := apart_u > _MOST_APART * theirs_u + _ROUNDING_U).any():
            notes.add(f"the file's own totals of {_WHAT[kind]} hold on all {len(off):,} day(s)")
            continue
        worst = apart_u[off].idxmax()
        notes.warn(
            f"on {off.sum():,} of {len(off):,} day(s) the file's own total of {_WHAT[kind]} is "
            f"over {_MOST_APART:.0%} from ours; on {worst:%Y-%m-%d} it is {theirs_u[worst]:.1f} "
            f"U, and ours is {ours_u[worst]:.1f}"
        )


def _is_whole(midnight: pd.Timestamp, span: tuple[pd.Timestamp, ...]) -> bool:
    return span[0] <= midnight + _HOUR and span[1] >= midnight + _DAY - _HOUR
