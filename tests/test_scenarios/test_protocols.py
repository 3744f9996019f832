"""What a trial's protocol says: its clock, its settings by time of day, and its windows."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import KANDERIAN, THREE_MEALS, scenario, trace
from test_controllers.test_contract import NEEDS_OREF0

import glycoloop
from glycoloop import Dose, InputError
from scenarios.loader import load_scenario

BASAL_U_H = 1.2675  # of adult#001


def minutes_of(found, column):
    return found.minute[found[column] > 0].tolist()


def test_events_keep_their_hours_and_days_whatever_the_start():
    meals = [{"at": "08:00", "carbs": "10 g"}, {"day": [1, 3], "at": "19:00", "carbs": "10 g"}]
    arm = {"controller": "scripted", "boluses": [{"day": 2, "at": "00:00", "dose": "1 U"}]}
    found = trace(arm, start="18:00", duration="50 h", meals=meals)
    assert minutes_of(found, "carbs_g") == [60, 14 * 60, 38 * 60, 49 * 60]
    assert minutes_of(found, "bolus_u") == [6 * 60]


@pytest.mark.parametrize(
    "world",
    [
        {"variability": {"dawn": "30 mg/dL", "within_day": "40%"}},
        {"model": KANDERIAN, "cohort": ["subject#1"]},
        {"sensor": {"model": "finger-stick", "times": ["05:00"], "noise": "0%"}},
    ],
)
def test_a_later_start_meets_the_same_day(world):
    """Nothing happens before 02:00, so a run that starts then must catch up with the other."""
    whole, late = (
        trace("basal-bolus", meals=THREE_MEALS, pump="ideal", start=start, duration=hours, **world)
        for start, hours in (("00:00", "24 h"), ("02:00", "22 h"))
    )
    columns = ["plasma_mgdl", "cgm_mgdl"]
    assert late[columns].to_numpy() == pytest.approx(
        whole[columns][24:].to_numpy(), abs=0.01, nan_ok=True
    )


def test_a_controller_is_told_the_time_of_day():
    class Clock:
        per_patient = True

        def start(self, setup):
            return None

        def decide(self, seen, _):
            return Dose(seen.minute_of_day / 1440)

    found = trace(Clock, start="23:00", duration="2 h")
    assert (12 * 1440 * found.basal_ordered_u[[0, 11, 12]]).tolist() == pytest.approx(
        [1380, 1435, 0]
    )


def test_a_warm_up_and_windows_are_scored_as_the_trace_shows():
    windows = {
        "fed": {"after_meals": "2 h"},
        "late": {"from": "23:00", "to": "01:00", "days": [2, 3]},
    }
    meals = [
        {"at": "12:00", "at_sd": "1 h", "carbs": "60 g"},
        {"day": 1, "at": "20:00", "carbs": "30 g"},
    ]
    given = {"start": "18:00", "duration": "42 h", "meals": meals, "replicates": 2}
    study = glycoloop.run(
        scenario("basal-bolus", outcomes={"from": "6 h", "windows": windows}, **given)
    )
    run, found = study.outcomes.iloc[1], study.trace("adult#001", 1).set_index("minute")
    lunches = found.index[found.carbs_g == 60].tolist()
    rows = {
        "": found.loc[360:],
        "night_": pd.concat([found.loc[360:715], found.loc[1800:2155]]),
        "late_": pd.concat([found.loc[360:415], found.loc[1740:1855]]),
        "fed_": pd.concat(found.loc[minute : minute + 115] for minute in lunches),
    }
    for prefix, own in rows.items():
        assert run[f"{prefix}mean_mgdl"] == pytest.approx(own.plasma_mgdl.mean())
    assert run.carbs_g_day == pytest.approx(60 * len(lunches) / 1.5)
    assert study.manifest["format_version"] == 2


def test_starting_glucose_is_drawn_per_run_and_shared_by_the_arms():
    level = {"mean": "140 mg/dL", "sd": "30 mg/dL"}
    found = trace(
        arms={"a": "scripted", "b": "pid"}, initial_glucose=level, replicates=400, duration="5 min"
    )
    first, second = (rows.plasma_mgdl.to_numpy() for _, rows in found.groupby("arm"))
    assert first.tolist() == second.tolist()
    assert (first.mean(), first.std()) == pytest.approx((140, 30), abs=4)


PROFILE = {
    "basal": {"03:00": "2 U/h", "09:00": "50%"},
    "carb_ratio": {"06:00": "5 g/U", "11:00": "100%"},
    "correction_factor": {"00:00": "20 mg/dL/U"},
    "target": {"05:00": "100 mg/dL", "22:00": "150 mg/dL"},
}


def test_a_pump_follows_its_profile():
    meals = [{"at": at, "carbs": "50 g"} for at in ("07:00", "19:00")]
    found = trace(
        "basal-bolus", profile=PROFILE, meals=meals, pump="ideal", start="01:00"
    ).set_index("minute")
    assert (12 * found.basal_u[[115, 120, 475, 480]]).tolist() == pytest.approx(
        [BASAL_U_H / 2, 2, 2, BASAL_U_H / 2], rel=1e-3
    )
    for minute, ratio_g_u in ((360, 5), (1080, 10)):
        cgm_mgdl = found.cgm_mgdl[minute]
        assert found.bolus_u[minute] == pytest.approx(
            50 / ratio_g_u + (cgm_mgdl > 150) * (cgm_mgdl - 100) / 20
        )


def test_a_plug_in_that_knows_no_schedule_gets_the_days_mean():
    class Old:
        def start(self, setup):
            basal_u_h, _, _, _, _, _ = setup.profile
            return basal_u_h

        def decide(self, seen, basal_u_h):
            return Dose(basal_u_h)

    assert trace(Old, profile=PROFILE, pump="ideal").basal_u.sum() == pytest.approx(
        6 * 2 + 18 * BASAL_U_H / 2, rel=1e-3
    )


@pytest.mark.parametrize("name", ["pid", "mpc", "loop", pytest.param("oref0", marks=NEEDS_OREF0)])
def test_a_controller_follows_the_target_of_the_hour(name):
    profile = {"target": {"00:00": "170 mg/dL", "08:00": "100 mg/dL"}}
    found = (
        trace(name, profile=profile, duration="20 h", run_in={"duration": "2 d"})
        .set_index("minute")
        .plasma_mgdl
    )
    assert found[475] > 145 > 130 > found[1195]


@pytest.mark.parametrize(
    "name", ["plgs", "pid", "zone-mpc", "loop", "control-iq-style", "scripted"]
)
def test_without_readings_a_controller_gives_the_hours_basal(name):
    gap = [{"kind": "cgm-gap", "at": "00:00", "duration": "1 d"}]
    found = trace(
        name, profile={"basal": PROFILE["basal"]}, faults=gap, pump="ideal", duration="4 h"
    )
    assert (12 * found.basal_u[[35, 36]]).tolist() == pytest.approx([BASAL_U_H / 2, 2], rel=1e-3)


def test_arms_differ_in_announcing_devices_and_settings():
    arms = {
        "usual": "basal-bolus",
        "silent": {"controller": "basal-bolus", "announced": False, "sensor": "dexcom-g6"},
        "early": {
            "controller": "basal-bolus",
            "announced": "15 min early",
            "profile": {"carb_ratio": "50%"},
        },
    }
    meals = [{"at": "01:00", "carbs": "50 g"}, {"at": "02:00", "carbs": "9 g", "announced": False}]
    found = trace(arms=arms, meals=meals, duration="3 h").query("bolus_u > 0")
    assert found[["arm", "minute", "bolus_u"]].to_numpy().tolist() == [
        ["usual", 60, 5],
        ["early", 45, 10],
    ]


def test_a_resolved_protocol_reads_back_the_same():
    given = scenario(
        start="18:00",
        duration="2 weeks",
        profile=PROFILE,
        initial_glucose={"mean": "8 mmol/L", "sd": "1 mmol/L"},
        meals=[{"day": [2, 5], "at": "08:00", "carbs": "9 g"}],
        outcomes={
            "primary": "gri",
            "non_inferiority": {"below_70": "1%"},
            "windows": {"a": {"days": [2]}},
        },
    )
    first = load_scenario(given)
    assert (first.duration_min, load_scenario(first.resolved()).resolved()) == (
        14 * 1440,
        first.resolved(),
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"duration": "3 months"}, "days or weeks"),
        (
            {"start": "18:00", "meals": [{"day": 1, "at": "07:00", "carbs": "9 g"}]},
            "before the run starts",
        ),
        ({"meals": [{"day": [1, 2], "at": "07:00", "carbs": "9 g"}]}, "day 2 would fall after"),
        ({"meals": [{"day": [1, 0], "at": "07:00", "carbs": "9 g"}]}, r"meals\[0\].day"),
        ({"meals": THREE_MEALS * 4000}, "too many events"),
        ({"outcomes": {"from": "1 d"}}, "nothing to score"),
        ({"outcomes": {"windows": {"night": {}}}}, "another name"),
        ({"outcomes": {"non_inferiority": {"tir": "5 mg/dL"}}}, "a margin above 0"),
        ({"profile": {"basal": {"25:00": "1 U/h"}}}, "profile.basal.25:00"),
        ({"profile": {"target": "120%"}}, "unknown unit"),
        ({"arms": {"a\ud800": "pid"}}, "surrogate"),
        ({"description": "\udc80"}, "surrogate"),
    ],
)
def test_what_cannot_be_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        load_scenario(scenario(**changes))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "arms: {a: {controller: mpc, target: 90 mg/dL, floor: 160 mg/dL}}",
            "`floor` lies over the target",
        ),
        (
            "arms: {a: {controller: pid, target: 100 mg/dL, suspend_below: 200 mg/dL}}",
            "`suspend_below` lies over",
        ),
        (
            'arms: {a: basal-bolus}\nmeals: [{at: "07:30", carbs: 50 g}]',
            ":4: meals[0]: this never happens",
        ),
        ("arms: {a: pid}\npump: pens", "needs a pump"),
        ('arms: {a: pen}\nfaults: [{kind: occlusion, at: "01:00", duration: 1 h}]', "has no pump"),
        ("arms: {a: loop}\nsensor: finger-stick", "needs a CGM"),
        ("arms: {a: zone-mpc}\nprofile: {target: 130 mg/dL}", "ignores `profile.target`"),
        (
            'arms: {a: pid}\noutcomes: {windows: {w: {from: "09:00", to: "23:00"}}}',
            "this window is empty",
        ),
    ],
)
def test_a_contradiction_runs_and_is_named_by_check_run_and_the_editor(
    command, tmp_path, text, words
):
    from dashboard.pages.scenario import judge

    text = f'duration: 4 h\ncohort: ["adult#001"]\n{text}\nrun_in: {{duration: 1 d}}'
    (tmp_path / "s.yaml").write_text(text)
    for line in (("check",), ("run", "--out", tmp_path / "out")):
        status, _, errors = command(*line, tmp_path / "s.yaml")
        assert (status, words in errors) == (0, True)
    assert re.sub(r"^:(\d+): ", r"Line \1, ", words) in str(judge(text))
    assert words in str(glycoloop.load(tmp_path / "out").warnings)


def test_no_built_in_scenario_contradicts_itself():
    from scenarios.catalogue import builtin_scenarios

    assert (
        np.concatenate([load_scenario(name).warnings for name in builtin_scenarios()]).tolist()
        == []
    )


class OnTheMean:
    def start(self, setup):
        return setup.profile

    def decide(self, seen, profile):
        return glycoloop.Dose(profile.basal_u_h)


class ByTheClock(OnTheMean):
    def start(self, setup):
        return setup

    def decide(self, seen, setup):
        return glycoloop.Dose(setup.profile_at(seen.minute).basal_u_h)


def test_a_controller_that_ignores_the_profile_is_named():
    given = scenario(
        arms={"mean": OnTheMean, "clock": ByTheClock, "built-in": "basal-bolus"},
        profile={"basal": {"00:00": "80%", "06:00": "120%"}},
    )
    with pytest.warns(glycoloop.StudyWarning):
        (warning,) = glycoloop.run(given).warnings
    assert ("arms.mean" in warning, "profile_at" in warning) == (True, True)
    assert not glycoloop.run(given | {"profile": {"basal": "80%"}}).warnings


@pytest.mark.parametrize(
    ("changes", "advice"), [({"warm_up": "4 h"}, "from: 4 h"), ({"cohort": 10}, "generate: 10")]
)
def test_a_natural_guess_is_shown_the_way(changes, advice):
    with pytest.raises(glycoloop.InputError, match=advice):
        load_scenario(scenario(**changes))
