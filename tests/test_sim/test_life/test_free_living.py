"""People who sleep, dawdle and get help, and devices that fail at everyday rates."""

import numpy as np
import pandas as pd
import pytest
from helpers import KANDERIAN, REAL_TRACES, THREE_MEALS, by_arm, scenario, script, trace

import glycoloop
from benchmarks.bodies.realism import lows, statistics
from glycoloop import Dose, StudyWarning
from scenarios.loader import load_scenario

MANY = {"cohort": {"generate": 200, "group": "adults"}, "ecg": "none"}
ALWAYS_LOW = {"below": "600 mg/dL", "carbs": "0.1 g", "wait": "5 min"}
NIGHT = {"from": "01:00", "to": "07:00", "sd": "0 min"}
NO_WEAR = dict.fromkeys(f"{k}_every" for k in ("gap", "compression", "set_failure", "manual"))
NO_WEAR["warm_up"] = "0 min"


def first_minutes(found, column="rescue_g"):
    return found[found[column] > 0].groupby("patient").minute.first()


def test_a_sleeper_whom_no_alarm_wakes_treats_nothing_until_morning():
    found = trace(rescue=ALWAYS_LOW, sleep=NIGHT | {"wakes": "0%"}, start="02:00", duration="6 h")
    assert first_minutes(found).tolist() == [300]
    assert found.asleep.tolist() == [1] * 60 + [0] * 12


def test_alarms_wake_the_median_person_at_the_stated_chance_and_some_hardly_ever():
    sleep = NIGHT | {"alarm_below": "600 mg/dL", "wakes": "30%", "to": "23:00"}
    rescue = ALWAYS_LOW | {"wait": "30 min"}
    found = trace(**MANY, rescue=rescue, sleep=sleep, start="01:00", duration="22 h")
    # A waking lasts as long as the pause between alarms, so there are 44 alarms for everybody.
    shares = found.groupby("patient").wakings.sum() / 44
    assert shares.median() == pytest.approx(0.3, abs=0.05)
    assert shares.quantile(0.05) < 0.12 < 0.6 < shares.quantile(0.95)
    assert (found.rescue_g[found.asleep == 1] == 0).all()
    assert (found.rescue_g[found.wakings == 1] > 0).all()


class Adviser:
    def start(self, setup):
        return setup.profile.basal_u_h

    def decide(self, seen, basal_u_h):
        return Dose(basal_u_h, advise_carbs_g=10.0 * (seen.minute in (120, 600)))


@pytest.mark.parametrize(("wakes", "eaten_g"), [("0%", 10), ("100%", 20)])
def test_advice_is_lost_on_somebody_who_sleeps_through_it(wakes, eaten_g):
    assert trace(Adviser, sleep=NIGHT | {"wakes": wakes}).rescue_g.sum() == eaten_g


def test_the_delay_before_treating_is_exponential():
    waited_min = first_minutes(trace(**MANY, rescue=ALWAYS_LOW | {"delay": "20 min"}))
    assert waited_min.mean() == pytest.approx(20, abs=3.5)
    assert waited_min.median() == pytest.approx(20 * np.log(2), abs=5)


@pytest.mark.parametrize(("felt_below", "apart_min"), [("40 mg/dL", 50), ("600 mg/dL", 15)])
def test_a_low_that_is_felt_is_treated_again_sooner(felt_below, apart_min):
    waits = {"wait": "50 min", "wait_with_symptoms": "15 min", "symptoms_below": felt_below}
    found = trace(rescue=ALWAYS_LOW | waits, duration="3 h")
    assert found.minute[found.rescue_g > 0].tolist() == list(range(0, 180, apart_min))


def test_each_person_treats_at_a_level_of_their_own():
    rescue = {"below": "90 mg/dL", "below_sd": "10 mg/dL", "carbs": "1 g"}
    found = trace(script({"00:00": 4}), **MANY, rescue=rescue, duration="12 h")
    at_mgdl = found[found.rescue_g > 0].groupby("patient").cgm_mgdl.first()
    assert (at_mgdl.mean(), at_mgdl.std()) == pytest.approx((89, 9.6), abs=2)


def test_people_eat_as_soon_as_the_trend_leads_under_55():
    found = trace(script(boluses={"01:00": 15}), rescue={"ahead": "30 min", "below": "40 mg/dL"})
    foreseen_mgdl = found.cgm_mgdl + 2 * found.cgm_mgdl.diff(3)
    first = found.rescue_g.gt(0).idxmax()
    assert first == foreseen_mgdl.lt(55).idxmax()
    assert found.cgm_mgdl[first] > 55


def test_a_correction_follows_the_trend_and_is_a_share_of_the_calculated_one():
    habit = {"above": "200 mg/dL", "ahead": "30 min", "share": "40%", "notice": "1 min"}
    lunch = {"at": "12:00", "carbs": "90 g", "announced": False}
    settings = {"pump": "ideal", "overrides": {"all": {"CF": "60 mg/dL/U"}}}
    found = trace(corrections=habit, meals=[lunch], **settings)
    foreseen_mgdl, first = found.cgm_mgdl + 2 * found.cgm_mgdl.diff(3), found.bolus_u.gt(0).idxmax()
    assert found.cgm_mgdl[first] < 200 < foreseen_mgdl[first]
    assert found.bolus_u[first] == pytest.approx(0.4 * (foreseen_mgdl[first] - 140) / 60)


def test_settings_are_wrong_by_a_personal_amount_under_every_seed():
    def basal_u_h(**changes):
        cohort = {"generate": 300, "seed": 0}
        return glycoloop.Session(scenario(cohort=cohort, **changes)).profile.basal_u_h

    error = {"basal": "10%", "basal_sd": "20%"}
    logs, again = (np.log(basal_u_h(therapy_error=error, seed=k) / basal_u_h()) for k in (1, 2))
    assert (logs == again).all()
    assert (logs.mean(), logs.std()) == pytest.approx((np.log(1.1), 0.19), abs=0.025)


def test_help_ends_a_deep_low_and_counts_it_once():
    overdose = script({"00:00": 1.2}, {"01:00": 25})
    arms = {"alone": overdose, "helped": overdose | {"help": True}}
    study = glycoloop.run(scenario(arms=arms, duration="8 h", model="uva-padova-2013"))
    alone, helped = (rows.reset_index() for _, rows in study.traces.groupby("arm"))
    assert helped.glucagon_ug.gt(0).idxmax() == alone.plasma_mgdl.lt(30).idxmax()
    assert alone.plasma_mgdl.min() < 15 < 20 < helped.plasma_mgdl.min()
    assert study.summary().severe_events.tolist() == pytest.approx([np.nan, 1], nan_ok=True)
    assert study.rates().query("outcome == 'severe_events'").rate.iloc[1] == 3 * 365.25


def test_help_that_is_needed_again_is_for_the_same_low():
    too_little = {"glucagon": "1 ug", "carbs": "1 g"}
    found = trace(script(boluses={"01:00": 25}), help=too_little, duration="8 h")
    assert found.rescue_g.gt(0).sum() > 8  # every 15 min, for over two hours
    assert found.severe_lows.sum() == 1


def test_a_body_without_glucagon_is_helped_with_food():
    world = {"model": KANDERIAN, "cohort": ["subject#1"], "duration": "8 h"}
    with pytest.warns(StudyWarning, match="help.glucagon.*has no glucagon"):
        found = trace(script(boluses={"01:00": 30}), help={"glucagon": "2 mg"}, **world)
    assert found.query("rescue_g > 0").rescue_g.iloc[0] == 30


def test_wear_comes_at_its_rates():
    def share_pct(column, **wear):
        found = trace("pid", **MANY, duration="10 d", wear=NO_WEAR | wear)
        return 100 * found[column].mean(), found[found[column] > 0].minute % 1440

    mean_over_median = np.exp(0.86**2 / 2)
    off_pct, _ = share_pct("automation_off", manual_every="1 d", manual_lasts="40 min")
    assert off_pct == pytest.approx(100 * 40 * mean_over_median / 1440, rel=0.1)
    blind_pct, clock_min = share_pct("sensor_fault", warm_up="2 h")
    assert blind_pct == pytest.approx(100 * 2 / 240, rel=0.02)
    assert clock_min.min() >= 8 * 60


def test_with_automation_off_a_closed_loop_gives_what_the_pump_alone_would():
    off = [{"kind": "automation-off", "day": 1, "at": "00:00", "duration": "20 h"}]
    by_hand = {"controller": "basal-bolus", "correct_above": "600 mg/dL"}
    arms = {"pump": by_hand, **{k: {"controller": k, "faults": off} for k in ("plgs", "pid")}}
    pump, *loops = by_arm(scenario(arms=arms, meals=THREE_MEALS))
    for each in loops:
        assert each.plasma_mgdl[:241].equals(pump.plasma_mgdl[:241])
        assert each.automation_off.tolist() == [1] * 240 + [0] * 48
    assert not loops[1].basal_u.equals(pump.basal_u)


class Stopping:
    def start(self, setup):
        return None

    def adjust(self, seen, dose, state):
        return Dose(0.0)


def test_a_layer_that_says_nothing_of_itself_stops_with_the_automation_and_may_warn():
    arm = {"controller": "basal-bolus", "layers": [Stopping]}
    off = [{"kind": "automation-off", "at": "01:00", "duration": "1 h"}]
    with pytest.warns(StudyWarning, match="is taken for automation"):
        found = trace(arm, faults=off, duration="3 h")
    assert (found.basal_ordered_u > 0).tolist() == [False] * 12 + [True] * 12 + [False] * 12


def test_an_explanation_says_that_automation_was_off():
    off = [{"kind": "automation-off", "at": "01:00", "duration": "1 h"}]
    study = glycoloop.run(scenario("mpc", faults=off, duration="3 h"))
    told = ["was off" in study.explain("adult#001", k).reason for k in (30, 90, 150)]
    assert told == [False, True, False]


def test_inherited_keys_warn_of_nothing_and_are_named_in_errors():
    own = {"like": "free-living", "therapy": "table", "arms": {"a": "basal-bolus"}}
    assert load_scenario(own).warnings == []
    assert len(load_scenario(own | {"wear": {"manual_lasts": "1 h"}}).warnings) == 1
    with pytest.raises(glycoloop.InputError, match="from `like: occlusion`"):
        load_scenario({"like": "occlusion", "duration": "1 d"})


def test_a_blinded_cgm_is_scored_and_seen_by_nobody():
    meter = {"model": "finger-stick", "times": ["10:00", "15:00"]}
    sensors = {"meter": meter, "blinded": meter | {"blinded_cgm": True}}
    arms = {k: {"controller": "basal-bolus", "sensor": each} for k, each in sensors.items()}
    arms["worn"] = {"controller": "basal-bolus", "sensor": "dexcom-g6"}
    habits = {"rescue": {"below": "120 mg/dL", "ahead": "1 h"}, "meals": THREE_MEALS}
    plain, blinded, worn = by_arm(scenario(arms=arms, **habits))
    assert blinded.plasma_mgdl.equals(plain.plasma_mgdl)
    assert not blinded.plasma_mgdl.equals(worn.plasma_mgdl)
    assert (plain.cgm_mgdl.count(), blinded.cgm_mgdl.count()) == (5, 288)


@pytest.mark.parametrize("arm", ["plgs", "control-iq-style"])
def test_a_person_lives_freely_alike_alone_and_among_others(arm):
    world = {"like": "free-living", "therapy": "table", "duration": "2 d", "replicates": 1}
    world |= {"help": {"below": "65 mg/dL"}, "wear": {"manual_every": "6 h"}, "arms": {"a": arm}}
    world["run_in"] = {}
    among = glycoloop.run(world | {"cohort": "children"})
    for name in ("child#001", "child#008"):
        alone = glycoloop.run(world | {"cohort": [name]})
        pd.testing.assert_frame_equal(alone.trace(name), among.trace(name), check_exact=True)
    assert among.traces[["severe_lows", "automation_off", "wakings"]].any().all()


def test_a_scenario_takes_what_it_does_not_say_from_the_one_that_it_is_like():
    lunch = [{"at": "12:00", "carbs": "50 g"}]
    changes = {"rescue": {"carbs": "15 g"}, "sensor": {"noise": "50%"}, "sleep": False}
    own = load_scenario({"like": "free-living", "meals": lunch, "arms": {"a": "pid"}} | changes)
    base = load_scenario("free-living")
    assert (own.rescue.delay_min, own.rescue.carbs.amount) == (base.rescue.delay_min, 15)
    assert (own.sensor.model, own.sensor.noise_pct, own.sleep) == ("dexcom-g6", 50, None)
    assert (list(own.arms), own.run_in.meals, own.name) == (["a"], own.meals, "study")
    with pytest.raises(glycoloop.InputError, match=r"like: .*free-living"):
        load_scenario({"like": "free-livin"})


def test_lows_are_counted_as_in_the_real_data():
    short, gap = [60] * 2, [np.nan]
    readings = [90] * 3 + short + [90] * 3 + [60] * 3 + [75] * 2 + short + gap * 4 + [60] + [90] * 3
    assert list(lows(pd.Series([*readings, 60, 60, 60, *gap * 5, 60, 90]))) == [(8, 20), (23, 26)]


@pytest.mark.slow
def test_free_living_has_the_traces_and_the_lows_of_real_people():
    ranges = REAL_TRACES | {
        "lows a week": (3, 5.5),
        "at night": (14, 26),
        "night over 2 h": (4, 12),
        "again in 3 h": (12, 28),
        "read 40": (8, 35),
        "plasma under 20": (0, 0.5),
    }
    found = statistics("free-living")
    assert {k: found[k] for k, (low, high) in ranges.items() if not low <= found[k] <= high} == {}
