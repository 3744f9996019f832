"""The predictors that come trained, and what the MPC takes from a leader beside its mean."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import THREE_MEALS, scenario
from test_controllers.test_mpc.test_controller import DAY

import glycoloop
from glycoloop import Forecast, Forecaster, InputError
from predictors.model_file import shipped
from scenarios.loader import load_scenario

NAMES = ["foresight", "elm", "pca-wnn", "hdwnn", "hdfwnn"]


def trained(name, **more):
    return {"controller": "mpc", "predictor": name, "trained_on": "simulation"} | {
        "led_by": "predictor",
        **more,
    }


@pytest.mark.parametrize("name", NAMES)
def test_the_weights_are_small_plain_arrays(name):
    assert len(shipped(name)) < 10**6
    with np.load(io.BytesIO(shipped(name)), allow_pickle=False) as stored:
        assert all(stored[key].dtype.kind in "fi" for key in stored if key != "header")


def test_a_lanes_bits_do_not_depend_on_its_batch():
    given = scenario(arms={k: trained(k) for k in NAMES}, **DAY | {"duration": "3 h"})
    given["meals"] = [{"at": "00:30", "carbs": "60 g"}]
    alone, among = (
        glycoloop.run(given | {"cohort": cohort}).trace("adolescent#010").reset_index(drop=True)
        for cohort in (["adolescent#010"], "adolescents")
    )
    pd.testing.assert_frame_equal(alone, among, check_exact=True, check_categorical=False)
    assert alone.groupby("arm").plasma_mgdl.last().nunique() == len(NAMES)


def test_foresight_leads_by_itself_and_beats_the_mpcs_own_model():
    arms = {"none": "mpc", "led": {"controller": "mpc", "predictor": "foresight"}}
    meals = [each | {"announced": False} for each in THREE_MEALS]
    found = glycoloop.run(
        scenario(arms=arms, cohort="adolescents", **DAY | {"meals": meals})
    ).summary()
    assert found.tir_pct["led"] > found.tir_pct["none"] + 1
    assert found.below_70_pct["led"] < found.below_70_pct["none"] + 0.3


class Steady:
    """It comes trained, and foresees 180 mg/dL for four hours."""

    history_min, horizons_min = 5, (15, 60, 120, 240)

    def __init__(self, doubt: float = -1, fall: float = -1):
        self.doubt, self.fall = doubt, fall

    def predict(self, weights, recent):
        ones = np.ones((4, recent.cgm_mgdl.shape[1]))
        low_mgdl = None if self.doubt < 0 else (180 - self.doubt) * ones
        rising = np.array([[0.02], [0.3], [0.8], [1]])
        return Forecast(180 * ones, low_mgdl, None if self.fall < 0 else self.fall * rising * ones)


def test_a_low_forecast_and_a_response_take_effect():
    options = {
        "sure": {"doubt": 0},
        "unsure": {"doubt": 85},
        "weak": {"doubt": 0, "fall": 10},
        "strong": {"doubt": 0, "fall": 40},
    }
    arms = {
        name: {"controller": "mpc", "predictor": {"model": Steady, **own}, "led_by": "predictor"}
        for name, own in options.items()
    }
    study = glycoloop.run(scenario(arms=arms, **DAY | {"duration": "10 min"}))
    plans = {name: study.explain("adult#001", 0, arm=name) for name in arms}
    near = plans["unsure"].forecast[:11]
    assert (near.planned_mgdl - near.cautious_mgdl).tolist() == pytest.approx([85] * 11)
    assert plans["unsure"].bolus_u < plans["sure"].bolus_u / 2
    strong_u, weak_u = (plans[name].plan.insulin_u[:3].sum() for name in ("strong", "weak"))
    assert strong_u < 0.7 * weak_u


def test_constants_that_a_trained_leader_replaces_get_a_warning():
    arm = trained("elm", constants={"insulin_doubt_sd": 3})
    with pytest.warns(UserWarning, match="insulin_doubt_sd.*low forecast"):
        glycoloop.run(scenario(arm, **DAY | {"duration": "5 min"}))


@pytest.mark.parametrize("name", ["foresight", "oracle"])
def test_a_record_alone_is_not_enough_for_some(name, tmp_path):
    record = glycoloop.run(scenario("basal-bolus", meals=THREE_MEALS)).traces
    with pytest.raises(InputError, match="only as the MPC's `predictor`"):
        Forecaster.fit(name, record, [30])


def test_a_predictor_that_does_not_come_trained_says_how_to_train_it():
    with pytest.raises(InputError, match="glycoloop train arx"):
        glycoloop.run(scenario(trained("arx")))


@pytest.mark.parametrize("arm", ["mpc", {"controller": "mpc", "predictor": "foresight"}])
def test_a_swept_predictor_has_its_own_defaults(arm):
    swept = load_scenario(scenario(arm, sweep={"predictor": ["foresight", "oracle", "arx"]}))
    found = [(each["led_by"], each["trained_on"]) for each in swept.resolved()["arms"].values()]
    assert found == [("predictor", "simulation"), ("predictor", "person"), ("model", "person")]


def test_a_low_start_is_not_taken_for_a_reading_that_will_rise_by_itself():
    arms = {"plain": "mpc"} | {k: trained(k) for k in NAMES}
    fasting = DAY | {"meals": [], "duration": "6 h", "initial_glucose": "80 mg/dL"}
    found = glycoloop.run(scenario(arms=arms, cohort="adolescents", **fasting)).summary()
    assert (found.below_70_pct < found.below_70_pct["plain"] + 2).all(), found.below_70_pct


def test_foresight_that_is_told_not_to_lead_is_written_so():
    arm = {"controller": "mpc", "predictor": "foresight", "led_by": "model"}
    assert load_scenario(scenario(arm)).arms["arm"].brief() == arm
    with pytest.raises(InputError, match="only in the simulator"):
        load_scenario(scenario(arm | {"trained_on": "person"}))


def test_a_response_of_the_wrong_sign_is_set_aside():
    class Backwards(Steady):
        def predict(self, weights, recent):
            found = Steady(0, 40).predict(weights, recent)
            return found._replace(fall_mgdl_u=-found.fall_mgdl_u)

    arms = {
        "none": "mpc",
        "wrong": {"controller": "mpc", "predictor": Backwards, "led_by": "predictor"},
    }
    none, wrong = glycoloop.run(
        scenario(arms=arms, **DAY | {"duration": "1 h"})
    ).outcomes.itertuples()
    assert (wrong.fallbacks, wrong.mean_mgdl) == (12, none.mean_mgdl)
