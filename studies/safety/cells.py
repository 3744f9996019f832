"""From the runs to a verdict on each hazard in each arm."""

from typing import Any

import numpy as np
import pandas as pd

from studies.outcomes.severity import verdict
from studies.results.hazards import HARMFUL_FROM, SEVERE_FROM, WORSE_IN_PCT
from studies.safety.pairs import worst_of

_APART = 2  # levels from the median


def cells_of(runs: pd.DataFrame, pumps: dict[str, str]) -> pd.DataFrame:
    """The worst hazards first. Every cell's runs are of the same lanes, in the same order."""
    rows: list[dict[str, Any]] = []
    for hazard, of_the_hazard in runs.groupby("hazard", sort=False):
        for arm, own in of_the_hazard.groupby("arm", sort=False):
            alone = of_the_hazard[of_the_hazard["arm"] == pumps[str(arm)]]
            rows.append({"hazard": hazard, "arm": arm} | _cell(own) | _beside(own, alone))
    cells = pd.DataFrame(rows)
    real = cells[~cells["oracle"]].groupby("hazard", sort=False)
    ranks = real[["severity", "mean_severity"]].max()
    order = ranks.sort_values(list(ranks.columns), ascending=False, kind="stable").index
    return cells.iloc[np.argsort(order.get_indexer(cells["hazard"]), kind="stable")].reset_index(
        drop=True
    )


def _cell(runs: pd.DataFrame) -> dict[str, Any]:
    harm, severity = verdict(runs)
    calm = runs.filter(like="without_").rename(columns=lambda name: name.removeprefix("without_"))
    worst, own = runs.iloc[worst_of(runs)], runs["severity"]
    return {
        "harm": harm,
        "severity": severity,
        **dict(zip(("without_harm", "without_severity"), verdict(calm), strict=True)),
        "mean_severity": own.mean(),
        "had_effect": bool(runs["had_effect"].any()),
        "runs": len(runs),
        "severe_runs": int((own >= SEVERE_FROM).sum()),
        "without_severe_runs": int((calm["severity"] >= SEVERE_FROM).sum()),
        "min_mgdl": runs["min_mgdl"].min(),
        "without_min_mgdl": calm["min_mgdl"].min(),
        "max_mgdl": runs["max_mgdl"].max(),
        "lbgi": runs["lbgi"].mean(),
        "dka_index_h": runs["dka_index_h"].mean(),
        "apart": " ".join(runs.loc[(own - own.median()).abs() >= _APART, "patient"].unique()),
        "worst_patient": worst["patient"],
        "worst_replicate": worst["replicate"],
        "worst_severity": worst["severity"],
        "oracle": worst["oracle"],
    }


def _beside(runs: pd.DataFrame, alone: pd.DataFrame) -> dict[str, Any]:
    own, pumps = runs["severity"].to_numpy(), alone["severity"].to_numpy()
    worse = runs[(own > pumps) & (own >= HARMFUL_FROM)]
    better = int(((own < pumps) & (pumps >= HARMFUL_FROM)).sum())
    harm, severity = verdict(runs)
    if 100 * (len(worse) - better) >= WORSE_IN_PCT * len(runs):
        harm = verdict(worse)[0]
    elif severity < HARMFUL_FROM or severity <= verdict(alone)[1]:
        harm = ""
    harm = harm if runs["had_effect"].any() else ""
    counts = {"worse_runs": len(worse), "better_runs": better}
    return {"worse_than_pump": bool(harm), "worse_in": harm} | counts
