"""Twins of simulated people, whose true response to other insulin is known."""

import tempfile

import numpy as np
import pandas as pd

import glycoloop
from benchmarks.cells import Rows, cells, number
from benchmarks.runs import Runs
from benchmarks.twins.truths import (
    BERGMAN,
    CHANGES,
    KANDERIAN,
    PLAIN,
    ULTRADIAN,
    Truth,
    hard,
    truths,
)
from studies.learning.invented import Invented

DRAWS = 100
_MEDIANS = {
    "mard": ("MARD from true plasma glucose", 1),
    "unmoved": ("the same if no change moved the twin", 1),
    "error": ("error of the change in the mean", 0),
}


def scored(people: dict[str, Truth]) -> pd.DataFrame:
    """A row per person and change. The yardstick is a twin that no change moves."""
    arms = {"recorded": "recorded"} | {
        name: {"controller": "recorded", "basal": f"{basal:.0%}", "boluses": f"{boluses:.0%}"}
        for name, (basal, boluses) in CHANGES.items()
    }
    with tempfile.TemporaryDirectory() as folder:
        glycoloop.twin({name: each.record for name, each in people.items()}, folder)
        scenario = {"cohort": {"twins": folder}, "duration": "14 d", "ecg": "none", "arms": arms}
        best = glycoloop.run(scenario).traces.groupby(["patient", "arm"])["plasma_mgdl"]
        draws = glycoloop.run(scenario | {"replicates": DRAWS + 1, "traces": False}).outcomes
    means_mgdl = draws.pivot(index=["patient", "replicate"], columns="arm", values="mean_mgdl")
    rows = []
    for name, (_, _, true_mgdl) in people.items():
        for change in CHANGES:
            truly = true_mgdl[change].mean() - true_mgdl["recorded"].mean()
            first, *drawn = means_mgdl.loc[name, change] - means_mgdl.loc[name, "recorded"]
            low, high = np.percentile(drawn, (2.5, 97.5))
            twin, unmoved = (
                100
                * np.nanmean(abs(best.get_group((name, arm)).to_numpy() / true_mgdl[change] - 1))
                for arm in (change, "recorded")
            )
            rows.append((change, twin, unmoved, 100 * abs(first / truly - 1), low <= truly <= high))
    return pd.DataFrame(rows, columns=["change", "mard", "unmoved", "error", "covered"])


def bodies(_: Runs) -> Rows:
    """No person or seed here had a part in choosing the method, nor had the last two bodies."""
    generated = {"cohort": {"generate": 24}, "therapy": "titrated"}
    worlds = {
        "UVa/Padova 2008": (PLAIN | generated, "mpc"),
        "UVa/Padova 2013, with the days of `real-life`": (
            hard() | generated | {"model": "uva-padova-2013"},
            "control-iq-style",
        ),
        "Cambridge": (PLAIN | generated | {"model": "cambridge"}, "loop"),
        "Kanderian": (PLAIN | {"model": KANDERIAN}, "control-iq-style"),
        "the drawn family": (PLAIN | {"model": {"model": Invented, "seed": 99}}, "loop"),
        "Bergman": (PLAIN | {"model": BERGMAN}, "pid"),
        "ultradian": (PLAIN | {"model": ULTRADIAN}, "control-iq-style"),
    }
    for seed, (name, (world, controller)) in enumerate(worlds.items(), 9000):
        people = truths(world | {"seed": seed}, controller)
        table = scored(people)
        yield {
            "body": name,
            "its records' controller": f"`{controller}`",
            "people": f"{len(people)}",
            **cells(table[list(_MEDIANS)].median(), _MEDIANS),
            "its 95% interval holds the truth": number(100 * table["covered"].mean(), 0),
        }
