"""Basal as it ran: a schedule, overridden by temporary rates and by suspensions."""

import numpy as np
import pandas as pd

from records.parsing.entries import make_entries

SCHEDULED = "from_a_schedule"
"""A column of entries: true for rates that the device never logged."""


def overlay(scheduled_u_h: pd.Series, *layers: pd.DataFrame) -> pd.DataFrame:
    """Entries of rates that hold until the next. `scheduled_u_h` has each change, by its time.

    A layer has `start`, `end`, and `rate_u_h` or else a `factor` on what lies under it. Each of its
    rows ends at the latest when the next one starts.
    """
    layers = tuple(layer.sort_values("start", kind="stable") for layer in layers if len(layer))
    scheduled_u_h = scheduled_u_h.sort_index(kind="stable")
    edges = [
        scheduled_u_h.index.to_series(),
        *(layer[edge] for layer in layers for edge in ("start", "end")),
    ]
    if not (edges := [each for each in edges if len(each)]):
        return make_entries(pd.Series(), {})
    times = pd.DatetimeIndex(pd.concat(edges).dropna().drop_duplicates().sort_values()).as_unit(
        "us"
    )

    def newest(starts: pd.Series | pd.Index) -> np.ndarray:
        return pd.DatetimeIndex(starts).as_unit("us").searchsorted(times, side="right") - 1

    rate_u_h = np.full(len(times), np.nan)
    if len(scheduled_u_h):
        rate_u_h = np.append(scheduled_u_h.to_numpy(dtype=float), np.nan)[
            newest(scheduled_u_h.index)
        ]
    for layer in layers:
        places = newest(layer["start"])
        own = layer.reindex(columns=["end", "rate_u_h", "factor"]).iloc[places]
        running = (places >= 0) & (times < pd.DatetimeIndex(own["end"]))
        instead_u_h = own["rate_u_h"].fillna(own["factor"] * rate_u_h).to_numpy(dtype=float)
        rate_u_h = np.where(running, instead_u_h, rate_u_h)
    rates = pd.Series(rate_u_h)
    is_news = pd.Series(times).diff() > pd.Timedelta(hours=6)  # that the pump is still running
    changes = rates[(rates.fillna(-1) != rates.fillna(-1).shift()) | is_news]
    return make_entries(pd.Series(times), {"basal_u_h": changes})


def lasting(
    start: pd.Series, minutes: pd.Series | float, **values: pd.Series | float
) -> pd.DataFrame:
    """A layer. Rows without a start or an end are left out."""
    length = pd.to_timedelta(pd.Series(minutes, start.index).clip(0, 1e6), unit="min").dt.round("s")
    layer = pd.DataFrame({"start": start, "end": start + length}).assign(**values)
    return layer.dropna(subset=["start", "end"])
