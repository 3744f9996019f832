import numpy as np
import pytest
from helpers import THREE_MEALS, scenario, trace
from test_controllers.test_mpc.test_solver import by_daqp

import glycoloop
from controllers.mpc.constants import Fitting
from controllers.mpc.patient import identified
from predictors.compartmental.identification import identify, prior
from predictors.compartmental.model import Model
from scenarios.loader import load_scenario
from sim.history import History
from studies.simulating.batch import Batch

DAY = {"meals": THREE_MEALS, "sensor": "breton-2008", "run_in": {"duration": "3 d"}}
SURPRISE = DAY | {
    "meals": [{"at": "02:00", "carbs": "80 g", "announced": False}],
    "duration": "8 h",
}


def loop_of(given):
    checked = load_scenario(given)
    return Batch(checked, checked.patients, [0]).loop("arm")


def test_recorded_problems_agree_with_daqp():
    loop = loop_of(scenario("mpc", cohort=["child#008"], **DAY))
    while seen := loop.simulation.advance():
        loop.simulation.order(loop.controller.decide(seen, loop.state))
        expected_u = by_daqp(loop.state.problem, loop.state.tuning.floor_weight)
        assert loop.state.plan.moves_u[:, 0] == pytest.approx(expected_u, abs=1e-5)


def test_identification_sees_through_a_wrong_carb_ratio():
    def net_effect(ratio):
        loop = loop_of(
            scenario(
                "mpc", cohort="adults", sensor="breton-2008", therapy_error={"carb_ratio": ratio}
            )
        )
        return loop.state.models["insulin_mgdl_u"] / loop.state.models["carb_mgdl_g"]

    assert np.median(net_effect("50%") / net_effect("0%")) == pytest.approx(1, abs=0.2)


def test_identification_finds_a_daily_rhythm_only_where_there_is_one():
    def swing(within_day):
        given = {"cohort": "adults", "variability": {"within_day": within_day}}
        models = loop_of(scenario("mpc", **given)).state.models
        return np.median(np.hypot(models["midnight_strength"] - 1, models["dawn_strength"] - 1))

    assert swing("0%") < 0.1 < 0.15 < swing("60%")


def test_a_meal_that_is_announced_late_is_not_counted_twice():
    late = {"meals": [{"at": "07:00", "carbs": "80 g", "announced": "50 min late"}]}
    study = glycoloop.run(scenario("mpc", **late, duration="10 h"))
    before, after = (study.explain("adult#001", minute) for minute in (465, 470))
    assert before.hidden_carbs_g > 10
    assert after.hidden_carbs_g < before.hidden_carbs_g / 2
    assert after.carbs_on_board_g == 80


def test_lows_raise_the_floor_of_the_next_day_and_highs_lower_it():
    def last_floor_mgdl(**events):
        loop = loop_of(scenario("mpc", **DAY, **events, duration="2 d"))
        loop.run()
        return loop.state.aims.floor_mgdl[0, 0]

    lows = {"kind": "cgm-bias", "day": 1, "at": "02:00", "duration": "3 h", "offset": "-70 mg/dL"}
    highs = {"day": 1, "at": "00:00", "duration": "2 d", "insulin_need": "150%"}
    assert last_floor_mgdl(faults=[lows]) > last_floor_mgdl() + 1
    assert last_floor_mgdl(illness=[highs]) < last_floor_mgdl() - 1


def test_without_readings_identification_returns_the_prior():
    beliefs = prior(70, 10, 0.1, "neutral")
    nothing = History(np.full(300, np.nan), *np.zeros((4, 300)))
    assert identify(nothing, beliefs) == Model(
        **{name: pytest.approx(b.typical) for name, b in beliefs.items()}
    )


def test_an_explanation_is_the_decision_that_was_made(tmp_path):
    study = glycoloop.run(scenario("mpc", **DAY, cohort="children", replicates=2), tmp_path)
    found, row = study.explain("child#004", 722, replicate=1), study.trace("child#004", 1).iloc[144]
    assert (found.minute, found.bolus_u, found.basal_u_h / 12) == pytest.approx(
        (720, row.bolus_ordered_u, row.basal_ordered_u)
    )
    assert found.plan.insulin_u[0] == pytest.approx(found.bolus_u + found.basal_u_h / 12)
    forecast = found.forecast.set_index("minute")
    assert forecast.planned_mgdl[750] == row.forecast_30_mgdl
    assert forecast.on_basal_mgdl.max() > forecast.planned_mgdl.max() + 20
    assert found.carbs_on_board_g >= 60


def test_the_end_of_a_compression_low_is_not_taken_for_a_meal():
    faults = [{"kind": "compression-low", "at": "08:00", "duration": "45 min", "loss": "45%"}]
    sound, pressed = (
        trace("mpc", **DAY | {"meals": []}, faults=given, cohort="adults")
        .query("480 <= minute < 840")
        .groupby("patient")
        .plasma_mgdl.min()
        for given in ([], faults)
    )
    assert (pressed > sound - 3).all()


def test_food_that_nobody_logged_does_not_pass_for_weak_insulin():
    def strength(rise_discount, snacks):
        meals = [
            *THREE_MEALS,
            *[{"at": "09:00", "at_within": "12 h", "carbs": "40 g", "announced": False}] * snacks,
        ]
        loop = loop_of(
            scenario("mpc", cohort="adults", run_in={"meals": meals}, sensor="breton-2008")
        )
        fitting = Fitting(rise_discount=rise_discount)
        models = [identified(past, "uva-padova", fitting).model for past in loop.state.setup.pasts]
        return np.median([m.insulin_mgdl_u / m.carb_mgdl_g for m in models])

    clean = strength(Fitting().rise_discount, 0)
    assert abs(strength(Fitting().rise_discount, 1) - clean) < abs(strength(1.0, 1) - clean)


def test_a_small_childs_first_correction_on_another_body_causes_no_serious_low():
    world = {"model": "cambridge", "cohort": {"generate": 24, "group": "children"}, "seed": 5}
    assert trace("mpc", **world, duration="6 h").plasma_mgdl.min() > 54
