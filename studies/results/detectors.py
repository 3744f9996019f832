"""The scores of detectors, in words and curves."""

import numpy as np
import pandas as pd

from predictors.scores.alarms import roc
from studies.results.evaluation import Evaluation
from studies.results.findings import listed


def best_first(scores: pd.DataFrame) -> pd.DataFrame:
    """By AUC, with the yardsticks last."""
    keys = scores.assign(yardstick=scores.get("yardstick", False))
    return scores.loc[keys.sort_values(["yardstick", "auc"], ascending=[True, False]).index]


def answer(found: Evaluation) -> str:
    """Which is best, and whether its lead is real."""
    ranked = best_first(found.scores)
    own = ranked[~ranked["yardstick"]] if "yardstick" in ranked else ranked
    if own["auc"].isna().all():
        return "No detector can be scored, since the test patients had no lows."
    best, *others = own["detector"]
    said = f"{best} {'detects best, with' if others else 'has'} an AUC of {own['auc'].iloc[0]:.3f}"
    if "beats_clock" in own and not own[["beats_clock", "beats_always_on"]].iloc[0].all():
        return f"{said}, but is not shown to beat both always-on and the clock."
    if not others:
        return f"{said}."
    tests = found.tests.reindex(columns=["score", "first", "second", "ci_low"])
    leads = tests.query("score == 'auc' and first == @best").set_index("second")["ci_low"]
    if leads.reindex(others).isna().all():
        return f"{said}; its lead is not tested."
    if alike := [each for each in others if not leads[each] > 0]:
        return f"{said}, but is not shown to be ahead of {listed(alike)}."
    return f"{said}, and is ahead of every other by its 95% interval."


def detector_verdict(scores: pd.DataFrame) -> str:
    """Which detectors beat the alarm that is always on, and the one that reads only the clock."""
    if "yardstick" not in scores:
        return "These scores have no yardsticks; run `glycoloop detect` again to get a verdict."
    own = scores[~scores["yardstick"]].set_index("detector")
    if own["auc_low"].isna().all():
        return "A verdict needs a detector, and three test patients with lows among them."
    kinds = {
        "Better than both always-on and clock": own["beats_always_on"] & own["beats_clock"],
        "Better than always-on only": own["beats_always_on"] & ~own["beats_clock"],
        "Better than clock only": own["beats_clock"] & ~own["beats_always_on"],
        "Not shown to beat either": ~own["beats_always_on"] & ~own["beats_clock"],
    }
    first = next(iter(kinds))
    return " ".join(
        f"{kind}: {', '.join(own.index[chosen]) or 'none'}."
        for kind, chosen in kinds.items()
        if chosen.any() or kind == first
    )


def roc_points(samples: pd.DataFrame, detector: str) -> pd.DataFrame:
    """At most some 200 points of a detector's ROC curve."""
    known = samples.dropna(subset=f"score {detector}")
    if known["low"].nunique() < 2:
        return pd.DataFrame(columns=["specificity", "sensitivity"])
    specificity, sensitivity, _ = roc(
        known[f"score {detector}"].to_numpy(), known["low"].to_numpy()
    )
    rows = np.unique(np.linspace(0, len(specificity) - 1, 200).astype(int))
    return pd.DataFrame({"specificity": specificity[rows], "sensitivity": sensitivity[rows]})
