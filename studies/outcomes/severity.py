"""The harm of a hazard, by the rules of Tidepool's risk evaluation."""

import math
from typing import Any

import numpy as np
import pandas as pd

from base.kernels.arrays import Floats, Ints, kernel
from controllers.insulin_curve import insulin_left

NONE, LOW, LACK, HIGH = "none", "hypoglycaemia", "insulin lack", "hyperglycaemia"
_LBGI_UP_TO = (0, 2.5, 5, 10)
_LACK_FROM_H = (2, 8, 14, 21)
_HIGH_MGDL, _OFTEN_HIGH_PCT = 180, 12
_AT_ZERO_MGDL = 1.0  # the bodies' equations only approach 0, and the index ends here too
_DEEP_MGDL, _DEEP_FOR_MIN = 40, 240
_ACTION_MIN = 370


def scores(
    plasma_mgdl: Floats, on_board_share: Floats, period_min: int
) -> dict[str, Floats | Ints]:
    """Of the scored rows, for each lane. `on_board_share` is of the steady level."""
    lbgi, deep_rows = _lows(np.ascontiguousarray(plasma_mgdl))
    lowest_mgdl = plasma_mgdl.min(axis=0)
    lack_h = np.count_nonzero(on_board_share < 0.5, axis=0) * period_min / 60
    is_dire = (lowest_mgdl <= _AT_ZERO_MGDL) | (deep_rows * period_min >= _DEEP_FOR_MIN)
    low, lack = lbgi_score(lbgi, is_dire), dka_score(lack_h)
    return {
        "min_mgdl": lowest_mgdl,
        "lbgi": lbgi,
        "dka_index_h": lack_h,
        "severity": np.maximum(low, lack),
        "max_mgdl": plasma_mgdl.max(axis=0),
        "above_180_pct": 100 * np.count_nonzero(plasma_mgdl > _HIGH_MGDL, 0) / len(plasma_mgdl),
        "lbgi_score": low,
        "dka_score": lack,
    }


def lbgi_score(lbgi: Floats, is_dire: Any = False) -> Ints:
    score = np.searchsorted(_LBGI_UP_TO, lbgi, "left")
    return score + ((score == len(_LBGI_UP_TO)) & is_dire)


def dka_score(lack_h: Floats) -> Ints:
    return np.searchsorted(_LACK_FROM_H, lack_h, "right")


def verdict(runs: pd.DataFrame) -> tuple[str, int]:
    """The harm and its severity. Scores are averaged, with halves rounded up."""
    low, lack = (math.floor(runs[name].mean() + 0.5) for name in ("lbgi_score", "dka_score"))
    return harm(low, lack, runs["above_180_pct"].mean())


def harm(low: int, lack: int, above_180_pct: float) -> tuple[str, int]:
    if low > 1 or lack:
        return (LOW, low) if low >= lack else (LACK, lack)
    high = int(above_180_pct > 0) + int(above_180_pct >= _OFTEN_HIGH_PCT)
    return HIGH if high else NONE, high


def on_board_share(
    given_u: Floats, scheduled_u: Floats, before_u: Floats, period_min: int, insulin: str
) -> Floats:
    """Insulin on board at each row, basal included, over what the schedule alone would leave.

    Both have the amounts of each row. `before_u` is that of every row before the run.
    """
    left = _left(period_min, insulin)
    given, scheduled = (_on_board_u(each, before_u, left) for each in (given_u, scheduled_u))
    return np.divide(given, scheduled, out=np.ones_like(given), where=scheduled > 0)


def steady_level_h(insulin: str) -> float:
    """The hours of a steady basal rate that are on board."""
    return float(_left(1, insulin).sum() / 60)


def _left(period_min: int, insulin: str) -> Floats:
    """Of the doses of the last row, of that before it, and so on."""
    ages_min = np.arange(period_min / 2, _ACTION_MIN, period_min)
    return insulin_left(ages_min, 75 if insulin == "standard" else 55)


@kernel
def _on_board_u(doses_u: Floats, before_u: Floats, left: Floats) -> Floats:
    found_u = np.zeros_like(doses_u)
    for row in range(len(doses_u)):
        for back in range(len(left)):
            for lane in range(len(before_u)):
                dose_u = doses_u[row - 1 - back, lane] if back < row else before_u[lane]
                found_u[row, lane] += left[back] * dose_u
    return found_u


@kernel
def _lows(plasma_mgdl: Floats) -> tuple[Floats, Floats]:
    """The LBGI, which here goes on below 20 mg/dL; and the most deep rows in a row."""
    rows, lanes = plasma_mgdl.shape
    lbgi, longest = np.zeros(lanes), np.zeros(lanes)
    for lane in range(lanes):
        deep = 0.0
        for row in range(rows):
            level_mgdl = max(plasma_mgdl[row, lane], _AT_ZERO_MGDL)
            lbgi[lane] += 10 * min(1.509 * (math.log(level_mgdl) ** 1.084 - 5.381), 0.0) ** 2
            deep = deep + 1 if level_mgdl <= _DEEP_MGDL else 0.0
            longest[lane] = max(longest[lane], deep)
    return lbgi / rows, longest
