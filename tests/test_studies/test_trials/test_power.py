"""Simulated trials, against statsmodels and against two arms that are the same."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import DATA, THREE_MEALS, scenario
from scipy.stats import ttest_ind
from statsmodels.stats.power import TTestIndPower, TTestPower

import glycoloop
from glycoloop import InputError, StudyWarning
from scenarios.writing import as_yaml
from studies.trials import analysis
from studies.trials.enrolling import DESIGNS, Periods, Protocol, simulated

WORLD = scenario(
    cohort={"generate": 40, "group": "adults"},
    meals=[meal | {"carbs_sd": "30%"} for meal in THREE_MEALS],
    lapses={"missed": "30%"},
    sensor="dexcom-g6",
    ecg="none",
    arms={"pump": "basal-bolus", "same": "basal-bolus", "pid": "pid"},
)


def normal_people(effect, between=0.0):
    rng = np.random.default_rng(1)
    control = between * rng.normal(size=(20_000, 1)) + rng.normal(size=(20_000, 4))
    return Periods(control + effect, control)


def power(periods, *plan):
    found = simulated(periods, Protocol(*plan), 10_000, np.random.default_rng(2))
    return found.is_significant.mean()


def test_one_trials_analyses_equal_those_of_statsmodels_and_scipy():
    before, after = np.random.default_rng(0).normal(size=(2, 1, 15))
    after, treated = after + 0.6 * before, np.arange(15) % 2 == 0
    after[0, 3] = np.nan
    table = pd.DataFrame({"y": after[0], "x": before[0], "treated": 1 * treated})
    fit = smf.ols("y ~ x + treated", table).fit()
    expected = fit.params["treated"], *fit.conf_int().loc["treated"]
    assert np.ravel(analysis.parallel(after, before, treated)) == pytest.approx(expected)
    halves = (before - after)[0] / 2
    interval = ttest_ind(halves[treated], halves[~treated], nan_policy="omit").confidence_interval()
    assert np.ravel(analysis.crossover(before, after, treated))[1:] == pytest.approx(interval)


@pytest.mark.parametrize("people", [40, 128])
def test_power_on_normal_outcomes_is_that_of_statsmodels(people):
    # Adjusting for the baseline leaves the variance 10 (1 - 0.9^2), at the cost of one degree.
    adjusted = 0.7 / np.sqrt(10 * (1 - 0.9**2)) * np.sqrt((people - 3) / (people - 2))
    expected = TTestIndPower().power(adjusted, people / 2, 0.05)
    assert power(normal_people(0.7, 3), "parallel", people) == pytest.approx(expected, abs=0.02)
    expected = TTestPower().power(0.4 / np.sqrt(2), people, 0.05)
    assert power(normal_people(0.4, 3), "crossover", people) == pytest.approx(expected, abs=0.02)


def test_dropout_and_drift_cost_what_they_should():
    expected = TTestPower().power(0.4 / np.sqrt(2), 70, 0.05)
    assert power(normal_people(0.4), "crossover", 100, 30) == pytest.approx(expected, abs=0.02)
    expected = TTestPower().power(0.4 / 2, 100, 0.05)
    assert power(normal_people(0.4), "crossover", 100, 0, 1) == pytest.approx(expected, abs=0.02)


def test_equal_arms_seldom_differ_and_a_trial_needs_more_than_a_simulation(tmp_path, command):
    (file := tmp_path / "s.yaml").write_text(as_yaml(WORLD))
    status, said, _ = command("trial", file, "--people", "8,60", "--out", tmp_path / "t")
    found = pd.read_csv(tmp_path / "t" / "power.csv").set_index(["arm", "design", "people"]).power
    assert (status, "pid differs from pump by +" in said) == (0, True)
    assert found["same"].between(0.02, 0.06).all()
    for design in DESIGNS:
        assert found["pid", design, 8] < 0.5 < found["pid", design, 60]
    assert found["pid", "parallel", 60] < found["pid", "crossover", 60]
    assert "Power against size" in (tmp_path / "t" / "power.html").read_text()
    assert glycoloop.load(tmp_path / "t").scores.power.tolist() == pytest.approx(found.tolist())


def test_outcomes_come_from_a_sensor_which_is_blinded_for_those_on_finger_sticks():
    bias = [{"kind": "cgm-bias", "at": "00:00", "duration": "1 d", "offset": "-30 mg/dL"}]
    arms = {"meter": {"sensor": "finger-stick"}, "reads low": {"faults": bias}}
    arms = {name: {"controller": "scripted"} | each for name, each in arms.items()}
    with pytest.warns(StudyWarning, match="the same 1 patient"):
        found = glycoloop.trial(scenario(arms=arms, sensor="dexcom-g6"), people=8, primary="mean")
    assert found.tests.difference.item() == pytest.approx(-30)


@pytest.mark.parametrize(
    ("changes", "options", "said"),
    [
        ({}, {"design": "latin"}, "unknown design"),
        ({}, {"people": [2]}, "4 to 5,000 people"),
        ({}, {"dropout_pct": 100}, "dropout"),
        ({}, {"primary": "under_40_runs"}, "only the sensor"),
        ({}, {"primary": "severe_events"}, "needs the scenario key `help`"),
        ({}, {"arms": ["pump"]}, "besides the reference"),
        ({"cohort": {"twins": str(DATA / "released" / "3e7b73f" / "twin")}}, {}, "other days"),
    ],
)
def test_what_is_no_trial_is_refused(changes, options, said):
    with pytest.raises(InputError, match=said):
        glycoloop.trial(WORLD | changes, **options)


def test_periods_that_are_all_alike_get_a_warning():
    alike = WORLD | {"meals": THREE_MEALS, "lapses": {}, "sensor": "ideal"}
    with pytest.warns(glycoloop.StudyWarning, match="from one period to the next"):
        glycoloop.trial(alike, people=8, design="crossover")
