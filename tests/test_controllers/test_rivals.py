import numpy as np
import pytest
from helpers import THREE_MEALS, scenario, trace

import glycoloop
from controllers.basal_bolus import BasalBolus
from controllers.pid import Pid
from sim.protocol import Observation, Profile, PumpLimits, Setup

PROFILE = Profile(*(np.array([value]) for value in (1.0, 10.0, 40.0, 48.0, 70.0, 40.0)))


def drive(controller, readings_mgdl, announced_g=0.0, first_bolus_u=0.0):
    """The doses for a series of readings, five minutes apart."""
    state = controller.start(Setup(1, 10_000, 5, PROFILE, PumpLimits(0, 30, 30), None))
    doses, basal_u, bolus_u = [], 1 / 12, 0.0
    for step, reading in enumerate(readings_mgdl):
        values = (reading, 0, announced_g, basal_u, bolus_u, 0, 60, 400, 0)
        dose = controller.decide(
            Observation(5 * step, *(np.full(1, x, float) for x in values)), state
        )
        doses.append((np.asarray(dose.basal_u_h).item(), np.asarray(dose.bolus_u).item()))
        basal_u, bolus_u = doses[-1][0] / 12, doses[-1][1] + first_bolus_u * (step == 0)
    return np.array(doses)


@pytest.mark.parametrize(("reading", "bolus_u"), [(90, 5), (150, 5), (180, 6)])
def test_basal_bolus_adds_a_correction_above_150(reading, bolus_u):
    assert drive(BasalBolus(), [reading], announced_g=50).tolist() == [[1, bolus_u]]


def test_basal_bolus_corrects_only_at_meals():
    assert drive(BasalBolus(), [300]).tolist() == [[1, 0]]


def test_pid_gives_basal_on_target():
    assert drive(Pid(), [Pid().target_mgdl] * 100)[:, 0] == pytest.approx(1)


def test_pid_gives_less_when_insulin_is_on_board():
    readings = [Pid().target_mgdl] * 13
    assert drive(Pid(), readings, first_bolus_u=2)[-1, 0] < 0.9


@pytest.mark.parametrize("stuck_mgdl", [50, 400])
def test_pid_does_not_wind_up(stuck_mgdl):
    after = [Pid().target_mgdl] * 72
    assert 0.5 < drive(Pid(), [stuck_mgdl] * 600 + after)[-1, 0] < 1.5


def test_pid_helps_children():
    meals = [meal | {"carbs": "1.2 g/kg", "announced": False} for meal in THREE_MEALS]
    arms = {"basal": "scripted", "pid": "pid"}
    found = glycoloop.run(
        scenario(arms=arms, cohort="children", meals=meals, sensor="breton-2008")
    ).summary()
    assert found.tir_pct["pid"] > found.tir_pct["basal"] + 15
    assert found.below_70_pct["pid"] < 4


def test_a_dated_basal_change_beats_a_daily_one():
    basal = [{"day": 2, "at": "00:00", "rate": "2 U/h"}, {"at": "00:00", "rate": "1 U/h"}]
    found = trace({"controller": "scripted", "basal": basal}, duration="3 d")
    assert found.groupby(found.minute // 1440).basal_u.sum().tolist() == pytest.approx([24, 48, 24])


def test_pid_suspends_below_its_limit_even_as_glucose_rises():
    rates = drive(Pid(suspend_below="80 mg/dL"), [40, 40, 79, 81])[:, 0]
    assert (rates[2], rates[3] > 0) == (0, True)


@pytest.mark.parametrize("patient", ["child#001", "child#004"])
def test_pid_comes_to_rest_in_a_sensitive_child(patient):
    supper = [{"day": 1, "at": "18:00", "carbs": "80 g"}]
    night = trace(
        "pid", cohort=[patient], meals=supper, start="17:00", duration="20 h"
    ).plasma_mgdl[-72:]
    assert night.max() - night.min() < 15
