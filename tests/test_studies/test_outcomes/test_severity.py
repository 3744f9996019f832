"""Tidepool's scores. By hand, 10 f^2 is 7.755 at 70 mg/dL, 36.42 at 40, 193.0 at 10, 659.3 at 1."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from studies.outcomes.severity import (
    dka_score,
    lbgi_score,
    on_board_share,
    scores,
    steady_level_h,
    verdict,
)


def scored(levels_mgdl, lacking_rows=0, rows=96, period_min=5):
    """The rest of the run is at 120 mg/dL, which has no risk of a low."""
    plasma_mgdl = np.r_[levels_mgdl, [120.0] * (rows - len(levels_mgdl))][:, None]
    share = np.r_[[0.499] * lacking_rows, [0.5] * (rows - lacking_rows)][:, None]
    return {name: each[0] for name, each in scores(plasma_mgdl, share, period_min).items()}


@pytest.mark.parametrize(
    ("levels_mgdl", "lbgi", "severity"),
    [
        ([113], 0, 0),
        ([70], 7.755 / 96, 1),
        ([70] * 30, 2.423, 1),
        ([70] * 31, 2.504, 2),
        ([70] * 61, 4.928, 2),
        ([70] * 62, 5.008, 3),
        ([40] * 26, 9.864, 3),
        ([40] * 27, 10.24, 4),
        ([40] * 47, 17.83, 4),
        ([40] * 48, 18.21, 5),
        ([40] * 24 + [120] + [40] * 47, 26.94, 4),
        ([10] * 5, 10.05, 4),
        ([0], 6.868, 3),
        ([0, 0], 13.74, 5),
    ],
)
def test_the_lbgi_at_each_border(levels_mgdl, lbgi, severity):
    found = scored(levels_mgdl)
    assert (found["lbgi"], found["severity"]) == (pytest.approx(lbgi, rel=1e-3), severity)
    assert found["min_mgdl"] == min(levels_mgdl)


def test_four_hours_at_40_take_more_rows_of_a_faster_sensor():
    assert [scored([40] * k, rows=480, period_min=1)["severity"] for k in (239, 240)] == [4, 5]


def test_a_border_belongs_to_the_lower_lbgi_score_and_to_the_higher_dka_score():
    assert lbgi_score(np.array([0, 2.5, 5, 10])).tolist() == [0, 1, 2, 3]
    assert dka_score(np.array([2, 8, 14, 21])).tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(("hours", "score"), [(2, 1), (8, 2), (14, 3), (21, 4)])
def test_the_dka_index_at_each_border(hours, score):
    at, under = (scored([], 12 * hours - less, rows=276) for less in (0, 1))
    assert (at["dka_index_h"], at["severity"], under["severity"]) == (hours, score, score - 1)


@pytest.mark.parametrize(
    ("lows", "lacks", "above_180_pct", "expected"),
    [
        ([0, 0], [0, 0], [0, 0], ("none", 0)),
        ([1, 1], [0, 0], [0, 0], ("none", 0)),
        ([1, 1], [0, 0], [0, 0.1], ("hyperglycaemia", 1)),
        ([1, 1, 2], [0, 0, 1], [0, 0, 35.9], ("hyperglycaemia", 1)),
        ([1, 1], [0, 0], [0, 24], ("hyperglycaemia", 2)),
        ([1, 2], [0, 0], [90, 90], ("hypoglycaemia", 2)),
        ([2, 3], [3, 3], [0, 0], ("hypoglycaemia", 3)),
        ([0, 0], [0, 1], [90, 90], ("insulin lack", 1)),
        ([4, 5], [0, 0], [0, 0], ("hypoglycaemia", 5)),
    ],
)
def test_a_verdict_rounds_halves_up_and_gives_ties_to_lows(lows, lacks, above_180_pct, expected):
    runs = {"lbgi_score": lows, "dka_score": lacks, "above_180_pct": above_180_pct}
    assert verdict(pd.DataFrame(runs)) == expected


def hours_on_board(peak_min, stopped_min=0.0):
    """Of a steady rate that has stopped, from Loop's activity curve, which begins after 10 min."""
    tau = peak_min * (1 - peak_min / 360) / (1 - 2 * peak_min / 360)

    def activity(t):
        return t * (1 - t / 360) * np.exp(-t / tau)

    waiting = quad(lambda t: activity(t) * max(t + 10 - stopped_min, 0), 0, 360)[0]
    return waiting / quad(activity, 0, 360)[0] / 60


def test_the_steady_level_is_the_mean_time_for_which_insulin_waits_to_act():
    assert steady_level_h("standard") == pytest.approx(hours_on_board(75), rel=1e-4)
    assert steady_level_h("fiasp") == pytest.approx(hours_on_board(55), rel=1e-4)


def test_insulin_on_board_halves_when_the_curve_says():
    half_min = brentq(lambda t: hours_on_board(75, t) - hours_on_board(75) / 2, 0, 360)
    scheduled_u = np.full((96, 1), 0.1)
    share = on_board_share(0 * scheduled_u, scheduled_u, scheduled_u[0], 5, "standard")[:, 0]
    assert 5 * np.argmax(share < 0.5) == 5 * np.ceil(half_min / 5)
    assert share[12] == pytest.approx(hours_on_board(75, 60) / hours_on_board(75), rel=1e-3)
    swinging_u = scheduled_u * np.repeat([2, 0.2], 48)[:, None]
    assert (on_board_share(swinging_u, swinging_u, swinging_u[0], 5, "standard") == 1).all()
