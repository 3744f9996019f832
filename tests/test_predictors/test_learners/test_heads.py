import numpy as np
import pytest

from predictors.briefing import Briefing, Lessons
from predictors.learners.heads import after_a_likely_dose, apply_heads, fit_heads

SHAPE = np.linspace(0.1, 1, 19)[:, None]


def taught(true_rise_mgdl, true_fall_mgdl_u):
    """The model expects a meal to raise 110 mg/dL by 100, and 2 U to undo that."""
    inputs = np.random.default_rng(0).uniform(-1, 1, (2, count := 2000))
    ones, people = np.ones(count), np.arange(count)
    briefing = Briefing(inputs, 110 + 100 * SHAPE * ones, 50 * SHAPE * ones)
    noise_mgdl = np.random.default_rng(1).normal(0, 2, count)
    true_mgdl = 110 + SHAPE * (true_rise_mgdl(inputs) + noise_mgdl)
    lessons = Lessons(
        briefing, true_mgdl, SHAPE * true_fall_mgdl_u(inputs), people % 4 == 1, people, None
    )
    weights = fit_heads(lambda own: own, after_a_likely_dose(lessons))
    return inputs, apply_heads(weights, inputs, briefing)


def test_food_and_insulin_that_are_stronger_alike_leave_the_dose_as_it_is():
    inputs, found = taught(lambda x: 100 * np.exp(0.4 * x[0]), lambda x: 50 * np.exp(0.4 * x[0]))
    assert found.fall_mgdl_u[-1] == pytest.approx(50 * np.exp(0.4 * inputs[0]), rel=0.02)
    assert found.mean_mgdl[-1] - 2 * found.fall_mgdl_u[-1] == pytest.approx(110, abs=0.5)


def test_three_quarters_of_a_correction_are_followed_and_the_low_lies_by_the_noise():
    inputs, found = taught(lambda x: 100 + 40 * x[1], lambda x: 50 + 0 * x[0])
    assert found.mean_mgdl[-1] == pytest.approx(210 + 30 * inputs[1], abs=2)
    # 8.5% of a normal error lies 1.37 SD or more below its mean.
    assert np.mean(found.mean_mgdl[-1] - found.low_mgdl[-1]) == pytest.approx(1.37 * 2, rel=0.1)
