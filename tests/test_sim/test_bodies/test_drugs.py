"""Faster insulins and glucagon, against published figures."""

import numpy as np
import pytest
from helpers import THREE_MEALS, body_of, scenario, trace

import glycoloop
from base.settings.plugins import installed
from benchmarks.bodies.drugs import exposures, half_peak_min, rise_mgdl, rises_from_a_low_mgdl
from glycoloop.cli.study_tables import print_study
from studies.results.comparison import Comparison

MODELS = pytest.mark.parametrize("model", list(installed("model")))


@MODELS
def test_faster_insulins_have_the_published_exposure(model):
    courses = exposures(model)
    early, late = courses[:, :30].sum(axis=1), courses[:, 180:].sum(axis=1)
    assert early / early[0] == pytest.approx([1, 2, 3], rel=0.05)
    assert late[2] / late[0] == pytest.approx(0.57, rel=0.1)
    assert late[0] > late[1] > late[2]
    assert courses.sum(axis=1) == pytest.approx(1, abs=0.01)
    standard_min, fiasp_min, lyumjev_min = half_peak_min(courses)
    assert standard_min > fiasp_min > lyumjev_min


@MODELS
def test_an_arm_has_its_own_insulin_and_its_controller_is_told(model):
    class Told:
        def start(self, setup):
            told.append(setup.insulin)
            return setup

        def decide(self, seen, setup):
            return glycoloop.Dose(setup.profile.basal_u_h, 2.0 * (seen.minute == 60))

    told, arms = [], {"usual": Told, "fast": {"controller": Told, "insulin": "lyumjev"}}
    found = glycoloop.run(scenario(model=model, arms=arms, pump="ideal")).traces
    usual, fast = (found[found.arm == arm].set_index("minute").plasma_mgdl for arm in arms)
    assert told == ["standard", "lyumjev"]
    assert fast[60] == pytest.approx(usual[0], abs=1e-6)
    assert fast[120] < usual[120] - 1


@MODELS
def test_glucagon_raises_a_low_as_in_ranjan_2016(model):
    assert rises_from_a_low_mgdl(model) == pytest.approx([41, 76, 90], rel=0.15)


@MODELS
def test_insulin_blunts_glucagon(model):
    body, p = body_of(model, "adults")

    def gain_mgdl(insulin_u_h):
        ends_mgdl = []
        for dose_ug in (0.0, 150.0):
            lanes = body.start(p, None, 1)
            lanes.advance(np.tile(insulin_u_h / 60, (240, 1)))
            rise_mgdl(lanes, dose_ug, insulin_u_h)
            ends_mgdl.append(lanes.plasma_mgdl.mean())
        return ends_mgdl[1] - ends_mgdl[0]

    assert gain_mgdl(4 * body.basal_u_h(p)) < 0.4 * gain_mgdl(body.basal_u_h(p))


@pytest.mark.parametrize("per_patient", [False, True])
def test_a_dose_of_glucagon_acts_and_is_counted(per_patient):
    class Once:
        def start(self, setup):
            return setup

        def decide(self, seen, setup):
            return glycoloop.Dose(setup.profile.basal_u_h, glucagon_ug=150.0 * (seen.minute == 60))

    Once.per_patient = per_patient
    study = glycoloop.run(scenario(Once, duration="2 d"))
    found = study.traces.set_index("minute")
    assert found.glucagon_ug[60] == found.glucagon_ug.sum() == 150
    assert study.outcomes.glucagon_ug_day.item() == 75
    assert found.plasma_mgdl[120] > found.plasma_mgdl[60] + 20


def test_a_negative_dose_of_glucagon_stops_the_study():
    class Wrong:
        def start(self, setup):
            pass

        def decide(self, seen, state):
            return glycoloop.Dose(1.0, glucagon_ug=-1)

    with pytest.raises(glycoloop.PluginError, match="glucagon_ug = -1"):
        trace(Wrong)


def test_glucagon_is_a_rescue_in_place_of_food():
    world = {"cohort": "adults", "meals": THREE_MEALS, "therapy_error": {"carb_ratio": "-40%"}}
    world["rescue"] = True
    fed, injected = (
        glycoloop.run(
            scenario("basal-bolus", **world, sweep={"rescue.glucagon": ["0 ug", "150 ug"]})
        )
        .summary()
        .itertuples()
    )
    assert (
        fed.glucagon_ug_day
        == injected.rescue_g_day
        == 0
        < min(fed.rescue_g_day, injected.glucagon_ug_day)
    )
    del world["rescue"]
    left, treated = (
        glycoloop.run(scenario("basal-bolus", **world, rescue=rescue)).summary().iloc[0]
        for rescue in (False, {"glucagon": "0.15 mg"})
    )
    assert treated.rescue_g_day == 0 < treated.glucagon_ug_day
    assert treated.below_70_pct < left.below_70_pct / 2


def test_the_dual_hormone_mpc_has_fewer_lows():
    meals = [meal | {"announced": False} for meal in THREE_MEALS]
    arms = {"insulin": "mpc", "both": {"controller": "mpc", "glucagon": True}}
    found = glycoloop.run(
        scenario(model="cambridge", cohort="children", meals=meals, arms=arms, duration="2 d")
    ).summary()
    assert found.glucagon_ug_day["insulin"] == 0 < found.glucagon_ug_day["both"] < 1000
    assert found.below_70_pct["both"] < 0.7 * found.below_70_pct["insulin"]


def test_the_run_in_is_on_the_same_insulin():
    class Learns:
        def start(self, setup):
            peaks_mgdl.append(np.nanmax(setup.pasts[0].history().cgm_mgdl))

        def decide(self, seen, state):
            return glycoloop.Dose(1.0)

    peaks_mgdl = []
    glycoloop.run(scenario(Learns, sweep={"insulin": ["standard", "lyumjev"]}))
    assert peaks_mgdl[1] < peaks_mgdl[0] - 5


def test_a_controllers_own_option_called_insulin_stays_its_own():
    class Own:
        def __init__(self, insulin="standard"):
            self.insulin = insulin

        def start(self, setup):
            told.append((self.insulin, setup.insulin))

        def decide(self, seen, state):
            return glycoloop.Dose(1.0)

    told = []
    trace({"controller": Own, "insulin": "fiasp"})
    assert told == [("fiasp", "standard")]


def test_glucagon_is_shown_and_explained(capsys):
    world = {"meals": THREE_MEALS, "cohort": ["child#001"], "run_in": {"duration": "2 d"}}
    study = glycoloop.run(
        scenario({"controller": "mpc", "glucagon": True}, model="cambridge", **world)
    )
    first = study.traces.query("glucagon_ug > 0").iloc[0]
    assert study.explain("child#001", int(first.minute)).glucagon_ug == pytest.approx(
        first.glucagon_ug
    )
    (doses,) = (each for each in glycoloop.figure(study, "child#001").data if each.yaxis == "y5")
    assert sum(doses.y) == pytest.approx(study.traces["glucagon_ug"].sum())
    print_study(Comparison(study))
    assert "ug/day" in capsys.readouterr().out


def test_aspart_is_not_taken_for_a_slip_of_fiasp():
    with pytest.raises(glycoloop.InputError, match=r"aspart is .* `standard`"):
        trace(insulin="aspart")
