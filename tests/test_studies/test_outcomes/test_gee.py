import numpy as np
import pandas as pd
import pytest
from scipy import stats

from studies.outcomes.gee import compare_methods


def test_gee_agrees_with_the_paired_t_test_on_two_methods():
    rng = np.random.default_rng(0)
    first = rng.normal(12, 3, 30)
    second = first + rng.normal(0.4, 1, 30)
    scores = pd.DataFrame(
        {"subject": [*range(30)] * 2, "method": ["a"] * 30 + ["b"] * 30, "rmse": [*first, *second]}
    )
    overall, pair = compare_methods(scores, "method", "rmse").itertuples()
    t = stats.ttest_rel(first, second).statistic * (29 / 30) ** 0.5  # the bias reduction
    assert pair.difference == pytest.approx(np.mean(first - second))
    assert pair.ci_high - pair.difference == pytest.approx(2.04523 * pair.difference / t, rel=1e-5)
    assert (overall.p_value, pair.p_holm) == pytest.approx([2 * stats.t.sf(abs(t), 29)] * 2)


def test_three_pairs_are_corrected_by_holms_method():
    values = np.random.default_rng(1).normal([12, 12.9, 14], 1, (20, 3))
    index = pd.MultiIndex.from_product([range(20), list("abc")], names=["subject", "method"])
    scores = pd.DataFrame({"rmse": values.ravel()}, index).reset_index()
    pairs = compare_methods(scores, "method", "rmse")[1:].sort_values("p_value")
    expected = np.maximum.accumulate(pairs.p_value.to_numpy() * [3, 2, 1])
    assert (pairs.p_holm / expected).tolist() == pytest.approx([1, 1, 1])
