"""How like real sensor traces those of a scenario are."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import glycoloop
from benchmarks.cells import Rows, number, span
from benchmarks.runs import Runs
from scenarios.loader import load_scenario

COHORTS = {
    "real-life": {"cohort": "adults"},
    "free-living": {"cohort": {"generate": 300, "group": "adults"}, "replicates": 1},
}
# Each statistic's words, its places, and what the public data sets have.
_TRACES = {
    "in range": ("in range (%)", 1, "72 to 81"),
    "SD of in range": ("its SD between people (points)", 1, "7.4 to 15.6"),
    "CV": ("CV (%)", 1, "29.6 to 33.7"),
    "SD of rate": ("SD of the rate of change (mg/dL/min)", 2, "0.92 to 1.14"),
    "at 2 h": ("autocorrelation at 2 h", 2, "0.25 to 0.32"),
    "at 24 h": ("autocorrelation at 24 h", 2, "0.15 to 0.22"),
    "hold-last": ("RMSE of `hold-last` at 30 min (mg/dL)", 1, "23.0 to 28.9"),
}
_LOWS = {
    "lows a week": ("lows a week", 1, "3.6 to 4.2"),
    "at night": ("of them, at night (%)", 0, "18 to 19"),
    "night over 2 h": ("night lows of over 2 h (%)", 1, "6.7 to 7.9"),
    "again in 3 h": ("low again within 3 h (%)", 0, "16 to 23"),
    "go below 54": ("lows that go below 54 mg/dL (%)", 0, "25 to 32"),
    "read 40": ("fortnights with a reading of 40 mg/dL (%)", 0, "8 to 35"),
    "plasma under 20": ("fortnights with plasma under 20 mg/dL (%)", 1, "not known"),
    "severe": ("severe lows in 100 person-years", 0, "see below"),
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
        "severe": 100 * study.rates().set_index("outcome")["rate"]["severe_events"],
    }


@cache
def _over_seeds(name: str, seeds: int) -> pd.DataFrame:
    return pd.DataFrame(statistics(name, seed=seed + 1) for seed in range(seeds))


def traces(_: Runs) -> Rows:
    for key, (label, places, real) in _TRACES.items():
        yield {
            "": label,
            "`real-life`, five seeds": span(_over_seeds("real-life", 5)[key], places),
            "`free-living`, three seeds": span(_over_seeds("free-living", 3)[key], places),
            "AZT1D, BrisT1D, T1D-UOM and PhysioCGM": real,
        }


def free_living(_: Runs) -> Rows:
    for key, (label, places, real) in _LOWS.items():
        own = span(_over_seeds("free-living", 3)[key], places)
        yield {"": label, "three seeds": own, "AZT1D and T1D-UOM, on 5-minute sensors": real}


def action_in_lows(_: Runs) -> Rows:
    shown = {key: _LOWS[key] for key in ("go below 54", "read 40", "severe")}
    for strength in ("0%", "25%", "100%"):
        model = {"model": "uva-padova-2013", "action_in_lows": strength}
        found = statistics("free-living", model=model)
        yield {"`action_in_lows`": strength} | {
            label: number(found[key], places) for key, (label, places, _) in shown.items()
        }
