"""A user's behaviour must give just what the scenario key for the same act gives."""

import numpy as np
import pandas as pd
import pytest
from helpers import KANDERIAN, ROOT, THREE_MEALS, scenario, script, trace

import glycoloop
from glycoloop import InputError, PluginError
from studies.paper.methods import methods
from studies.results.comparison import Comparison

SNACKER = f"{ROOT / 'examples' / 'snacker.py'}:Snacker"
EVENINGS = {"duration": "3 d", "cohort": ["adult#001", "adult#002", "child#003"], "replicates": 2}


def acting(plan, **traits):
    """A behaviour that does `plan[minute](person)`."""
    methods = {
        "start": lambda self, person: None,
        "minutes": lambda self, state: plan,
        "step": lambda self, person, state: plan[person.minute](person),
    }
    return type("Planned", (), methods | traits)


def jog(intensity_pct):
    return lambda person: (person.exercise(intensity_pct), person.announce_exercise(intensity_pct))


def lasting(**keys):
    return [{"at": "10:03", "duration": "1 h", **keys}]


@pytest.mark.parametrize(
    ("plan", "keys"),
    [
        (
            {603: lambda person: (person.eat(40), person.announce(40))},
            {"meals": [{"at": "10:03", "carbs": "40 g"}]},
        ),
        (
            {603: lambda person: person.eat(0.5 * person.profile.weight_kg)},
            {"meals": [{"at": "10:03", "carbs": "0.5 g/kg", "announced": False}]},
        ),
        ({603: jog(40), 663: jog(0)}, {"exercise": lasting(intensity="40%")}),
        (
            {603: lambda p: p.take_off("pump"), 663: lambda p: p.take_off("pump", False)},
            {"faults": lasting(kind="disconnection")},
        ),
        (
            {603: lambda p: p.take_off("sensor"), 663: lambda p: p.take_off("sensor", False)},
            {"faults": lasting(kind="cgm-gap")},
        ),
    ],
    ids=["meal", "snack", "exercise", "pump", "sensor"],
)
@pytest.mark.parametrize("arm", ["basal-bolus", "pid"])
def test_an_act_equals_its_key(plan, keys, arm):
    world = {"sensor": "dexcom-g6", "cohort": ["adult#001", "child#002"]}
    traits = {"needs": ("exercise",)} if "exercise" in keys else {}
    own = trace(arm, behaviours=[acting(plan, **traits)], **world)
    pd.testing.assert_frame_equal(own, trace(arm, **keys, **world), check_exact=True)
    assert not own.equals(trace(arm, **world))


def test_a_bolus_equals_the_controllers():
    own = trace(behaviours=[acting({600: lambda person: person.bolus(2.02)})])
    pd.testing.assert_frame_equal(own, trace(script(boluses={"10:00": 2.02})), check_exact=True)
    assert own["bolus_u"].sum() == pytest.approx(2.0)


def test_efforts_add_up_to_at_most_all():
    runner = acting({600: jog(70), 630: jog(0)}, needs=("exercise",))
    found = trace(
        behaviours=[runner], exercise=[{"at": "10:15", "duration": "1 h", "intensity": "50%"}]
    )
    assert found.set_index("minute")["exercise_pct"][[600, 615, 630, 675]].tolist() == [
        70,
        100,
        50,
        0,
    ]


def test_rescue_can_be_written_by_a_user():
    class Careful:
        def start(self, person):
            return np.zeros(person.lanes)

        def step(self, person, next_min):
            low = (person.new_reading_mgdl < 70) | person.feels_low()
            treated = low & (person.minute >= next_min)
            next_min[treated] = person.minute + 15
            person.treat(15 * treated)

    world = {"sensor": "dexcom-g6", "cohort": "children", "therapy_error": {"basal": "60%"}}
    world["faults"] = [{"kind": "cgm-gap", "at": "12:00", "duration": "10 h"}]
    own = trace(behaviours=[Careful], **world)
    pd.testing.assert_frame_equal(own, trace(rescue=True, **world), check_exact=True)
    assert own.query("cgm_mgdl != cgm_mgdl")["rescue_g"].sum() > 0


def test_it_sees_the_screen_and_hears_announcements():
    seen = {}

    class Watcher:
        def start(self, person):
            return None

        def step(self, person, state):
            seen[person.minute_of_day] = person.cgm_mgdl.item(), person.cgm_age_min.item()
            person.cgm_mgdl[:] = 0

        def on_announcement(self, person, state, carbs_g):
            seen["meal"] = person.minute, carbs_g.item()

    faults = [{"kind": "cgm-bias", "at": "06:00", "duration": "1 h", "offset": "50 mg/dL"}]
    faults += [{"kind": "cgm-gap", "at": "06:30", "duration": "1 h"}]
    meals = [{"at": "08:02", "carbs": "30 g"}]
    found = trace(behaviours=[Watcher], faults=faults, meals=meals, start="05:00", duration="4 h")
    shown_mgdl = found.set_index("minute")["subcutaneous_mgdl"][85] + 50
    assert seen[6 * 60 + 25] == (shown_mgdl, 0)
    assert seen[7 * 60] == (shown_mgdl, 35)
    assert seen["meal"] == (182, 30)


def test_a_lane_is_the_same_alone_and_beside_other_behaviours():
    idle = acting({5: lambda person: person.streams.uniform("whim", [0])})
    world = EVENINGS | {"sensor": "dexcom-g6", "meals": THREE_MEALS}
    together = trace("pid", **world, behaviours=[SNACKER])
    alone = trace("pid", **world | {"cohort": ["adult#002"]}, behaviours=[idle, SNACKER])
    own = together.query("patient == 'adult#002'").reset_index(drop=True)
    pd.testing.assert_frame_equal(own.iloc[:, 2:], alone.iloc[:, 2:], check_exact=True)
    assert own["carbs_g"].sum() > 2 * 3 * 165


def test_arms_share_its_draws_and_two_of_a_class_do_not():
    arms = {
        "one": "scripted",
        "same": "scripted",
        "none": {"controller": "scripted", "behaviours": []},
    }
    arms["two"] = {
        "controller": "scripted",
        "behaviours": [{"model": SNACKER, "carbs_g": 1}, SNACKER],
    }
    given = scenario(**EVENINGS, arms=arms, behaviours=[{"model": SNACKER, "carbs_g": 1}])
    traces = glycoloop.run(given).traces
    one, same, none, two = (traces.query("arm == @arm")["carbs_g"].to_numpy() for arm in arms)
    assert (one == same).all() and one.any() and not none.any()
    assert {1, 20} <= set(two)


@pytest.mark.parametrize(("kept", "expected_g"), [(True, 7 * 2), (False, 0)])
def test_it_says_whether_it_is_in_the_run_in(kept, expected_g):
    learned = []

    class Learner:
        def start(self, setup):
            learned.append(setup.pasts[0].history().carbs_g.sum())

        def decide(self, seen, state):
            return glycoloop.Dose(1.0)

    plan = dict.fromkeys((600, 2040), lambda person: person.announce(7))
    arm = {"controller": Learner, "behaviours": [acting(plan, in_run_in=kept)]}
    assert trace(arm, run_in={"meals": [], "duration": "2 d"})["announced_g"].sum() == 7
    assert learned == [expected_g]


def test_a_stored_study_describes_it_and_repeats_on_workers(tmp_path):
    (tmp_path / "mine.py").write_text(
        (ROOT / "examples" / "snacker.py").read_text() + "    cites = ('Ames, Snacks 2020',)\n"
    )
    own = [{"model": f"{tmp_path}/mine.py:Snacker", "carbs_g": 30}]
    arms = {"a": "pid", "b": {"controller": "pid", "behaviours": own}}
    first = glycoloop.run(scenario(**EVENINGS, arms=arms), tmp_path / "first")
    (tmp_path / "mine.py").unlink()
    text, *sources = methods(Comparison(glycoloop.load(tmp_path / "first")))
    assert "In b, people's behaviour included evening snacks [3] (carbs_g: 30)." in text
    assert sources[2] == "[3] Ames, Snacks 2020."
    assert glycoloop.run(tmp_path / "first", workers=2).traces.equals(first.traces)
    assert "behaviours" not in first.scenario
    with pytest.raises(InputError, match="would run the study's plug-in files"):
        first.settings("adult#001", arm="b", with_code=False)


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda person: person.eat(-1), "passed carbs_g = -1.0 for patient adult#001"),
        (lambda person: person.bolus(np.ones(3)), r"passed insulin_u of shape \(3,\)"),
        (lambda person: person.take_off("pmup"), "unknown device 'pmup'; did you mean 'pump'"),
        (lambda person: person.exercise(30), "to exercise, its class must say `needs"),
        (lambda person: person.streams.uniform("x", 33), ".*must be a list of whole numbers"),
        (lambda person: person.streams.normal("x", [0.5]), ".*must be a list of whole numbers"),
        (lambda person: 1 / 0, "raised ZeroDivisionError"),
    ],
)
def test_its_mistakes_are_not_blamed_on_the_controller(act, message):
    with pytest.raises(PluginError, match=f"^behaviour '.*Planned' at minute 33: {message}"):
        trace("pid", behaviours=[acting({33: act})])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"behaviours": [acting({}, in_run_in="no")]}, "`in_run_in` .* must be True or False"),
        ({"behaviours": [acting({}, cites="Ames")]}, "`cites` .* must be a tuple of texts"),
        ({"behaviours": [acting({}, per_patient=True)]}, "`per_patient`"),
        ({"behaviours": [acting({}, period_min=60)]}, "`period_min` .* list its `minutes`"),
        ({"behaviours": [acting({}, on_announce=print)]}, "spelt `on_announcement`"),
        ({"behaviours": [{"carbs_g": 3}]}, "to be path/to/file.py:Class"),
        ({"behaviours": [SNACKER], "sweep": {"behaviours.carbs_g": [1]}}, "named by their places"),
        ({"behaviours": [KANDERIAN]}, "is no behaviour: it has no method 'step'"),
        ({"behaviours": [{"model": SNACKER, "carbs": 3}]}, "did you mean 'carbs_g'"),
        (
            {"behaviours": [acting({}, needs=("exercise",))], "model": KANDERIAN, "cohort": "all"},
            "has no exercise",
        ),
    ],
)
def test_a_wrong_one_is_refused_before_the_run(keys, message):
    with pytest.raises(InputError, match=message):
        trace(**keys)


def test_the_methods_tell_of_an_arm_without_them_and_of_what_they_may_announce():
    arms = {"a": "pid", "b": {"controller": "pid", "behaviours": []}}
    given = scenario(arms=arms, behaviours=[SNACKER], meals=THREE_MEALS, announced=False)
    text, *_ = methods(Comparison(glycoloop.run(given)))
    assert "In b, people did none of that." in text
    assert "No listed meal was announced." in text


def test_a_mistake_before_the_study_says_so():
    with pytest.raises(PluginError, match=r"in the days before the study: .* at minute 2000"):
        trace("mpc", behaviours=[acting({2000: lambda person: person.eat(-1)})])
    with pytest.raises(PluginError, match="`minutes` must return a list of whole numbers"):
        trace("pid", behaviours=[acting({7.5: print})])
