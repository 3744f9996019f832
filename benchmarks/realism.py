"""How like real sensor traces those of a scenario are, for docs/evidence/calibration.md.

Usage: python -m benchmarks.realism real-life|free-living [SEED...]
       python -m benchmarks.realism hypoglycaemic-action
"""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import glycoloop
from scenarios.loader import load_scenario

COHORTS = {
    "real-life": {"cohort": "adults"},
    "free-living": {"cohort": {"generate": 300, "group": "adults"}, "replicates": 1},
}
_ROWS_A_DAY, _ROWS_AN_HOUR, _EVENT_ROWS, _BRIDGED_ROWS = 288, 12, 3, 4


def of_a_run(cgm_mgdl: pd.Series) -> pd.Series:
    """Readings are five minutes apart, and no gap is filled."""
    return pd.Series(
        {
            "in range": 100 * cgm_mgdl.dropna().between(70, 180).mean(),
            "below 70": 100 * (cgm_mgdl.dropna() < 70).mean(),
            "mean": cgm_mgdl.mean(),
            "CV": 100 * cgm_mgdl.std() / cgm_mgdl.mean(),
            "SD of rate": (cgm_mgdl.diff(3) / 15).std(),
            "at 2 h": cgm_mgdl.autocorr(24),
            "at 24 h": cgm_mgdl.autocorr(288),
            "hold-last": np.sqrt((cgm_mgdl.diff(6) ** 2).mean()),
        }
    )


def lows(cgm_mgdl: pd.Series) -> Iterator[tuple[int, int]]:
    """The first row of each and the row after its last. A low starts with 15 minutes below 70
    mg/dL, and ends with 15 minutes that are not, or at a gap of over 20 minutes."""
    missing = cgm_mgdl.isna()
    is_long = missing.groupby((~missing).cumsum()).transform("sum") > _BRIDGED_ROWS
    joined_mgdl = cgm_mgdl.interpolate(limit_area="inside").mask(missing & is_long).to_numpy()
    kinds = np.append(np.where(np.isnan(joined_mgdl), -1, joined_mgdl < 70), -1)
    edges, begun = np.flatnonzero(np.diff(kinds, prepend=2, append=2)), None
    for first, rows in zip(edges[:-1], np.diff(edges), strict=True):
        if begun is None:
            begun = first if kinds[first] == 1 and rows >= _EVENT_ROWS else None
        elif kinds[first] == -1 or (kinds[first] == 0 and rows >= _EVENT_ROWS):
            yield begun, first
            begun = None


def of_the_lows(runs: list[pd.Series]) -> dict[str, float]:
    """Each run starts at midnight. Night is a start before 06:00."""
    found = []
    for cgm_mgdl in runs:
        own = list(lows(cgm_mgdl))
        for (first, end), (following, _) in zip(own, [*own[1:], (np.inf, 0)], strict=False):
            found.append((first, end - first, following - end, cgm_mgdl.iloc[first:end].min()))
    first, rows, until_next, nadir_mgdl = np.transpose(found)
    at_night = first % _ROWS_A_DAY < 6 * _ROWS_AN_HOUR
    return {
        "lows a week": 7 * _ROWS_A_DAY * len(found) / sum(each.count() for each in runs),
        "at night": 100 * at_night.mean(),
        "night over 2 h": 100 * np.mean(rows[at_night] > 2 * _ROWS_AN_HOUR),
        "again in 3 h": 100 * np.mean(until_next <= 3 * _ROWS_AN_HOUR),
        "go below 54": 100 * np.mean(nadir_mgdl < 54),
        "read 40": 100 * np.mean([each.min() <= 40 for each in runs]),
    }


def statistics(name: str = "real-life", **changes: Any) -> dict[str, float]:
    """Of adults on the imitation of Control-IQ."""
    chosen = COHORTS[name] | {"arms": {"arm": "control-iq-style"}, "ecg": "none"}
    study = glycoloop.run(load_scenario(name).resolved() | chosen | changes)
    by_run = study.traces.groupby(["patient", "replicate"])
    people = by_run["cgm_mgdl"].apply(of_a_run).unstack().groupby("patient").mean()
    return {
        **people.mean(),
        "SD of in range": people["in range"].std(),
        **of_the_lows([each.reset_index(drop=True) for _, each in by_run["cgm_mgdl"]]),
        "plasma under 20": 100 * (by_run["plasma_mgdl"].min() < 20).mean(),
        "severe a year": study.rates().set_index("outcome")["rate"]["severe_events"],
    }


def hypoglycaemic_action() -> dict[str, dict[str, float]]:
    """`free-living` at several strengths of the 2013 model's rise of insulin action in lows."""
    return {
        strength: statistics(
            "free-living", model={"model": "uva-padova-2013", "action_in_lows": strength}
        )
        for strength in ("0%", "25%", "100%")
    }


if __name__ == "__main__":
    name, *seeds = sys.argv[1:]
    if name in COHORTS:
        table = pd.DataFrame({k: statistics(name, seed=int(k)) for k in seeds or "123"})
    else:
        table = pd.DataFrame(hypoglycaemic_action())
    print(table.round(2).to_string())
