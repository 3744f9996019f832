import numpy as np
import pytest
from helpers import THREE_MEALS, scenario, trace

import glycoloop
from controllers.mpc.schedule import on_the_mean
from scenarios.loader import load_scenario
from studies.simulating.batch import Batch

NIGHTS = {"profile": {"basal": {"00:00": "50%", "06:00": "120%"}}, "pump": "ideal"}
BASAL_U = 1.2675 / 12


def test_without_readings_it_gives_the_hours_rate():
    faults = [{"kind": "cgm-gap", "at": "00:30", "duration": "8 h"}]
    found = trace("mpc", **NIGHTS, faults=faults).set_index("minute")
    blind_u = (found.basal_u + found.bolus_u) / BASAL_U
    assert blind_u.loc[60:355].max() == pytest.approx(0.5, abs=1e-3)
    assert blind_u.loc[360:500].max() == pytest.approx(1.2, abs=1e-3)


def test_the_schedule_is_not_insulin_on_board():
    faults = [{"kind": "cgm-gap", "at": "00:00", "duration": "1 d"}]
    arm = {"controller": "mpc", "target": "70 mg/dL", "floor": "54 mg/dL"}
    study = glycoloop.run(scenario(arm, **NIGHTS, faults=faults))
    why = study.explain("adult#001", 300)
    assert why.insulin_on_board_u == pytest.approx(0, abs=1e-6)


def test_it_can_withhold_just_the_hours_basal():
    """The moves last 5, 10, 20, 45, 100 and 240 minutes, so the fifth begins at 06:00."""
    checked = load_scenario(scenario("mpc", **NIGHTS, start="04:40"))
    loop = Batch(checked, checked.patients, [0]).loop("arm")
    loop.controller.decide(loop.simulation.advance(), loop.state)
    expected = -BASAL_U * np.array([0.5, 1, 2, 4.5, 24, 57.6])
    assert loop.state.plan.least_u[:, 0] == pytest.approx(expected, rel=1e-3)


def test_the_run_in_is_fitted_net_of_the_schedule():
    checked = load_scenario(scenario("mpc", **NIGHTS, meals=THREE_MEALS))
    (past,) = Batch(checked, checked.patients, [0]).pasts_in()
    assert on_the_mean(past.history(), past).basal_u == pytest.approx(1.025 * BASAL_U, rel=1e-3)


def test_a_meal_weighs_more_where_its_carb_ratio_is_stronger():
    profile = {"carb_ratio": {"00:00": "80%", "12:00": "120%"}}
    study = glycoloop.run(scenario("mpc", meals=THREE_MEALS, profile=profile))
    assert study.explain("adult#001", 420).carbs_on_board_g == pytest.approx(45 / 0.8)
