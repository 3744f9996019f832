"""Faults and mistakes: what the body gets, and what the device believes."""

import numpy as np
import pytest
from helpers import by_arm, scenario, script, trace

import glycoloop
from glycoloop import Dose, InputError, StudyWarning, Traits

LUNCH = {"meals": [{"at": "02:00", "carbs": "60 g"}], "duration": "6 h", "pump": "ideal"}
LUNCH |= {"profile": {"carb_ratio": "10 g/U"}, "initial_glucose": "110 mg/dL"}


def spell(kind, at="01:00", duration="2 h", **size):
    return [{"kind": kind, "at": at, "duration": duration, **size}]


def given(found, column):
    """The amounts that are not 0, by minute."""
    rows = found[found[column] > 0]
    return pytest.approx(dict(zip(rows.minute, rows[column], strict=True)))


class Witness:
    """It gives 1 U/h, and logs what it is told."""

    traits = Traits(closes_the_loop=True, period_min=5)

    def start(self, setup):
        return {"decisions": 0, "setup": setup}

    def decide(self, seen, state):
        state["decisions"] += 1
        own = {"decisions": state["decisions"], "left": state["setup"].duration_min - seen.minute}
        own |= {"minute": seen.minute, "clock": seen.minute_of_day}
        own["rate"] = state["setup"].profile_at(seen.minute).basal_u_h
        return Dose(1.0, log=own | {"basal": seen.basal_u, "bolus": seen.bolus_u})


def test_a_sensor_with_a_wrong_gain_or_a_drift():
    gained = trace(faults=spell("cgm-gain", gain="130%"), duration="4 h").set_index("minute")
    share = gained.cgm_mgdl / gained.subcutaneous_mgdl
    assert share[[55, 60, 175, 180]].tolist() == pytest.approx([1, 1.3, 1.3, 1])
    drifted = trace(faults=spell("cgm-drift", offset="48 mg/dL"), duration="4 h")
    error = (drifted.cgm_mgdl - drifted.subcutaneous_mgdl).set_axis(drifted.minute)
    assert error[[60, 90, 175, 180]].tolist() == pytest.approx([0, 12, 46, 0])


def test_delayed_readings_are_old_and_look_new():
    faults = spell("cgm-delay", "02:30", delay="22 min")
    faults += spell("cgm-delay", "00:00", "30 min", delay="1 h")
    found = trace("basal-bolus", faults=faults, **LUNCH).set_index("minute")
    shown, true = found.cgm_mgdl, found.subcutaneous_mgdl
    assert shown[[25, 145, 150, 265, 270]].tolist() == true[[0, 145, 125, 240, 270]].tolist()


@pytest.mark.parametrize(
    ("fault", "basal", "bolus"),
    [
        (spell("pump-gain", gain="150%"), 1.5, 1.5),
        (spell("bolus-gain", gain="25%"), 1, 0.25),
        (spell("off-body"), 0, 0),
    ],
    ids=["pump-gain", "bolus-gain", "off-body"],
)
def test_a_pump_that_gives_other_than_it_logs(fault, basal, bolus):
    found = trace(script({"00:00": 1}, {"02:00": 2}), faults=fault, pump="ideal", duration="4 h")
    assert found.basal_u.sum() == pytest.approx(2 + 2 * basal)
    assert found.bolus_u.sum() == pytest.approx(2 * bolus)
    assert (found.basal_logged_u.sum(), found.bolus_logged_u.sum()) == pytest.approx((4, 2))


@pytest.mark.parametrize(
    ("mistakes", "entered_g", "boluses_u"),
    [
        (spell("wrong-entry", gain="200%"), {120: 120}, {120: 12}),
        (spell("wrong-entry", gain="0%"), {}, {}),
        (spell("repeated-entry", delay="7 min"), {120: 60, 125: 60}, {120: 6, 125: 6}),
        (spell("wrong-bolus", gain="300%"), {120: 60}, {120: 18}),
        (spell("wrong-bolus", gain="0%"), {120: 60}, {}),
        (
            [{"kind": "false-entry", "at": "01:00", "carbs": "15 g"}],
            {60: 15, 120: 60},
            {60: 1.5, 120: 6},
        ),
        ([{"kind": "extra-bolus", "at": "01:00", "dose": "2 U"}], {120: 60}, {60: 2, 120: 6}),
    ],
)
def test_mistakes_at_meals(mistakes, entered_g, boluses_u):
    found = trace("basal-bolus", mistakes=mistakes, **LUNCH)
    assert given(found, "carbs_g") == {120: 60}
    assert given(found, "announced_g") == entered_g
    assert given(found, "bolus_u") == given(found, "bolus_logged_u").expected == boluses_u


def test_a_wrong_bolus_is_held_to_the_pumps_limit_and_spares_other_boluses():
    arm = script(boluses={"01:30": 2, "02:00": 4})
    world = LUNCH | {"pump": {"max_bolus": "10 U"}, "mistakes": spell("wrong-bolus", gain="300%")}
    assert given(trace(arm, **world | {"profile": {}}), "bolus_u") == {90: 2, 120: 10}
    by_hand = trace("pid", **world, faults=spell("automation-off"))
    assert given(by_hand, "bolus_u") == {120: 10}


@pytest.mark.parametrize(("at", "bolus_u"), [("02:00", 12), ("02:03", 6)])
def test_a_wrong_bolus_goes_by_the_entry_and_not_by_the_decision(at, bolus_u):
    arm = {"controller": "pid", "meal_bolus": "100%"}
    meals = [{"at": "02:02", "carbs": "60 g"}, {"at": "02:04", "carbs": "1 g", "chance": "0%"}]
    mistakes = spell("wrong-bolus", at, "3 min", gain="200%")
    found = trace(arm, **LUNCH | {"meals": meals, "mistakes": mistakes})
    assert given(found, "bolus_u") == {125: bolus_u}


def test_unlogged_insulin_reaches_the_body_and_not_the_controller():
    world = {"duration": "4 h", "overrides": {"all": {"TDI": "40 U/d"}}}
    found = {
        kind: trace(Witness, mistakes=[{"kind": kind, "at": "01:00", "dose": "5%"}], **world)
        for kind in ("extra-bolus", "unlogged-insulin")
    }
    known, unknown = found.values()
    assert given(known, "log_bolus") == {65: 2}
    assert given(unknown, "log_bolus") == given(unknown, "bolus_logged_u").expected == {}
    assert given(unknown, "bolus_u") == {60: 2}
    assert unknown.plasma_mgdl.tolist() == pytest.approx(known.plasma_mgdl.tolist())


def test_false_exercise_lowers_basal_and_exerts_nobody():
    world = {"pump": "ideal", "duration": "4 h", "profile": {"basal": "1 U/h"}}
    found = trace("basal-bolus", mistakes=spell("false-exercise"), **world)
    assert found.basal_u.sum() == pytest.approx(2 + 2 * 0.5)
    assert not found.exercise_pct.any()


def test_the_profile_and_the_controller_go_by_a_wrong_clock():
    profile = {"basal": {"00:00": "1 U/h", "12:00": "2 U/h"}}
    world = LUNCH | {"profile": profile, "clock_error": "-2 h"}
    found = trace(Witness, **world).set_index("minute")
    assert found.log_clock[[0, 120]].tolist() == [22 * 60, 0]
    assert found.log_rate[[115, 120]].tolist() == [2, 1]
    assert found.carbs_g.idxmax() == 120
    by_hand = trace("pid", **world, faults=spell("automation-off", "00:00", "6 h"))
    assert by_hand.basal_u.sum() == pytest.approx(2 * 2 + 4 * 1)
    session = glycoloop.Session(scenario(**world))
    assert session.profile_at(0).basal_u_h == 2


def test_a_restarted_controller_begins_again_at_the_right_time_of_day():
    world = {"duration": "4 h", "start": "00:30", "pump": "ideal", "profile": {"basal": "2 U/h"}}
    faults = spell("controller-restart", "01:30", "28 min")
    found = trace(Witness, faults=faults, **world).set_index("minute")
    assert found.basal_u[[55, 60, 85, 90]].mul(12).tolist() == pytest.approx([1, 2, 2, 1])
    after = found.loc[[90, 95]]
    assert after.log_decisions.tolist() == [1, 2]
    assert after.log_minute.tolist() == [0, 5]
    assert after.log_clock.tolist() == [120, 125]
    assert after.log_left.tolist() == [150, 145]
    assert after.log_basal.tolist() == pytest.approx([0, 1 / 12])


@pytest.mark.parametrize("name", ["loop", "mpc", "learned"])
def test_after_a_restart_the_meals_bolus_is_forgotten(name):
    arms = {
        kind: {"controller": name, "faults": spell(kind, "02:15", "10 min")}
        for kind in ("automation-off", "controller-restart")
    }
    given = scenario(arms=arms, **LUNCH | {"profile": {}, "run_in": {"duration": "2 d"}})
    if name == "loop":
        del given["run_in"]
    paused, restarted = by_arm(given)
    assert paused.plasma_mgdl[:30].equals(restarted.plasma_mgdl[:30])
    assert not paused.plasma_mgdl.equals(restarted.plasma_mgdl)
    if name == "mpc":
        study = glycoloop.run(given)
        kept, lost = (study.explain("adult#001", 150, arm=arm) for arm in arms)
        assert lost.insulin_on_board_u < 0.2 * kept.insulin_on_board_u
        assert (lost.minute, lost.plan.minute[0]) == (kept.minute, kept.plan.minute[0])


def test_a_patient_meets_the_same_mistakes_alone_as_in_a_batch():
    chance = {"at_sd": "20 min", "chance": "70%"}
    mistakes = spell("repeated-entry", delay="7 min", **chance) + spell("false-exercise", **chance)
    mistakes += spell("wrong-bolus", gain="50%", **chance)
    mistakes += [{"kind": "unlogged-insulin", "at": "03:00", "dose": "1 U", **chance}]
    world = LUNCH | {"meals": [{"at": "02:00", "at_sd": "20 min", "carbs": "60 g"}]}
    alone, together = (
        trace("plgs", mistakes=mistakes, **world, cohort=cohort).query("patient == 'adult#003'")
        for cohort in (["adult#003"], "adults")
    )
    assert alone.reset_index(drop=True).equals(together.reset_index(drop=True))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"faults": spell("cgm-gain")}, r"faults\[0\].gain: this key is required"),
        ({"faults": spell("occlusion", delay="5 min")}, "delay: this key has no meaning"),
        ({"faults": spell("controller-restart", chance="50%")}, "chance: .* all patients at once"),
        ({"mistakes": spell("extra-bolus", dose="1 U")}, "duration: this key has no meaning"),
        ({"mistakes": [{"kind": "extra-bolus", "at": "01:00", "dose": 2}]}, "has no unit"),
    ],
)
def test_a_size_must_suit_its_kind(keys, message):
    with pytest.raises(InputError, match=message):
        trace(**keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mistakes": spell("wrong-bolus", "01:00", "1 h", gain="0%")}, "no meal is announced wi"),
        ({"clock_error": "12 h"}, "clock_error: .* goes by the hour"),
        ({"clock_error": "12 h", "pump": "pens"}, "pens have no clock"),
        ({"faults": spell("controller-restart")}, "has no automation"),
    ],
)
def test_one_that_has_nothing_to_act_on_gets_a_warning(keys, message):
    with pytest.warns(StudyWarning, match=message):
        found = trace("basal-bolus", **LUNCH | keys)
    assert np.isclose(found.bolus_u.sum(), 6)
