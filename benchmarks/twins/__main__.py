"""Usage: python -m benchmarks.twins in-silico [BODY...]
python -m benchmarks.twins real FOLDER RECORD...
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import glycoloop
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
from scenarios.loader import load_scenario
from studies.learning.invented import Invented

DRAWS = 100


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


def in_silico() -> None:
    """No person or seed here had a part in choosing the method, nor had the last two bodies."""
    generated = {"cohort": {"generate": 24}, "therapy": "titrated"}
    worlds = {
        "UVa/Padova 2008": (PLAIN | generated, "mpc"),
        "UVa/Padova 2013, real life": (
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
        if sys.argv[2:] and not name.startswith(tuple(sys.argv[2:])):
            continue
        table = scored(truths(world | {"seed": seed}, controller))
        by_change = table.groupby("change", sort=False)[["mard", "unmoved", "error"]].median()
        overall = table[["mard", "unmoved", "error"]].median().round(1).to_dict()
        covered = table["covered"].mean()
        print(f"\n{name}: {overall}, covered {covered:.0%}")
        print(by_change.round(1).T.to_string(), flush=True)


def real(folder: Path, records: list[str]) -> None:
    begun_s = time.process_time()
    made = glycoloop.twin(records, folder, overwrite=True, workers=1)
    scores = made.scores.set_index("twin")
    print(f"{time.process_time() - begun_s:.0f} s for {scores['days'].sum()} days")
    whole = {
        "cohort": {"twins": str(folder)},
        "duration": f"{scores['days'].max()} d",
        "ecg": "none",
    }
    replayed = glycoloop.run(whole | {"arms": {"recorded": "recorded"}, "traces": False}).outcomes
    for name in ("tir_pct", "below_70_pct"):
        scores[name] = replayed.set_index("patient")[name] - scores[f"record_{name}"]
    shown = scores.filter(regex="^tir|^below|record|rmse|effect|verdict")
    print(shown.round(1).to_string(), shown.mean(numeric_only=True).round(1).to_string(), sep="\n")
    less = {"recorded": "recorded", "less": {"controller": "recorded", "basal": "75%"}}
    runs = glycoloop.run(whole | {"arms": less, "rescue": True, "traces": False}).outcomes
    lowest = runs.pivot(index="patient", columns="arm", values="min_mgdl")
    under = made.samples.groupby("twin")["cgm_mgdl"].min() - lowest["recorded"]
    fall = lowest["recorded"] - lowest["less"]
    print(
        f"lowest: at most {under.max():.1f} under the record's; {fall.max():.1f} more on 75% basal"
    )
    study = glycoloop.run(folder / "compare.yaml")
    shown_arms = ["tir_pct", "below_70_pct", "below_54_pct", "rescue_g_day", "flagged", "runs"]
    print(study.summary()[shown_arms].round(2))
    touched = (study.outcomes["min_mgdl"] <= 40).groupby(study.outcomes["arm"]).mean()
    lived = [
        each.rows.cgm_mgdl for each in load_scenario(folder / "compare.yaml").patients.origin.twins
    ]
    print("runs that touch 40:", touched.round(2).to_dict())
    print(f"records that do: {np.mean([np.nanmin(each) <= 40 for each in lived]):.2f}")
    print(f"records below 54: {100 * np.mean([np.mean(k[k > 0] < 54) for k in lived]):.2f}%")
    paired = study.comparison.query("outcome in ('tir_pct', 'below_70_pct')")
    print(paired[["arm", "outcome", "estimate", "low", "high"]].round(1).to_string())
    in_range = study.outcomes.groupby(["patient", "arm"])["tir_pct"].mean().unstack()
    apart = (in_range["control-iq-style"] - in_range["recorded"]).abs()
    print(f"control-iq-style from the record: median {apart.median():.1f}, most {apart.max():.1f}")


if __name__ == "__main__":
    real(Path(sys.argv[2]), sys.argv[3:]) if sys.argv[1] == "real" else in_silico()
