"""Twins in a run. They are built by hand here, so that the expected values are too."""

import json

import gymnasium
import numpy as np
import pytest
from helpers import by_arm

import glycoloop
from base.estimation.beliefs import Belief
from glycoloop import InputError, StudyWarning
from sim.bodies.twin import file
from sim.bodies.twin.physiology import Physiology
from sim.bodies.twin.twin import Rows, Twin
from studies.paper.methods import methods
from studies.results.comparison import Comparison

DAY = 288
# Steady state: (1 - 0.5) X (G / 150) + 0.5 X + 0.25 G / 150 is the same under any insulin X.
BODY = Physiology(4000, 1.0, 0.25, 0.5, 45, 25, 100, 0.4, 25, 5.0)


def flat(days, name="anna", **changes):
    """150 mg/dL on 1 U/h, but for `changes`: by column, its rows and their values."""
    rows = Rows(
        *(np.full(days * DAY, each) for each in (150.0, 150.0, 0.0, 0.0, 0.0, 1 / 12, 1.0, 1.0))
    )
    for column, (where, values) in changes.items():
        getattr(rows, column)[where] = values
    settings = {"basal": 1.0, "CR": 10.0, "CF": 70.0, "TDI": 24.0, "BW": 60.0, "age": 40.0}
    population = {key: Belief(value, 0.1) for key, value in BODY._asdict().items()}
    return Twin(name, rows, settings, 150.0, 24.0, population, np.zeros(10), np.eye(10))


@pytest.fixture
def stored(tmp_path):
    def store(*twins, **keys):
        (tmp_path / "twins").mkdir(exist_ok=True)
        names = [f"{twin.name}.parquet" for twin in twins]
        for twin, name in zip(twins, names, strict=True):
            (tmp_path / "twins" / name).write_bytes(file.to_bytes(twin))
        (tmp_path / "manifest.json").write_text(json.dumps({"twins": names}))
        return {
            "cohort": {"twins": str(tmp_path)},
            "duration": "2 d",
            "arms": {"a": "recorded"},
        } | keys

    return store


def scaled(**options):
    return {"controller": "recorded", **options}


def test_the_recorded_insulin_gives_the_recorded_glucose(stored):
    wave_mgdl = 150 + 90 * np.sin(np.arange(2 * DAY) / 20)
    twin = flat(2, glucose_mgdl=(slice(None), wave_mgdl), bolus_u=(100, 4.37), carbs_g=(100, 50))
    traces = glycoloop.run(stored(twin, replicates=3)).traces
    np.testing.assert_allclose(traces["plasma_mgdl"], np.tile(wave_mgdl, 3), atol=1e-6)
    meal = traces.query("replicate == 0 and minute == 500").iloc[0]
    assert (meal["bolus_u"], meal["carbs_g"], meal["announced_g"]) == (4.37, 50, 50)


@pytest.mark.parametrize("share", [0.8, 1.2])
def test_other_basal_ends_at_the_steady_state(stored, share):
    study = glycoloop.run(stored(flat(2), arms={"a": scaled(basal=f"{share:.0%}")}))
    expected_mgdl = 150 * (1.25 - 0.5 * share) / (0.5 * share + 0.25)
    assert study.traces["plasma_mgdl"].iloc[-1] == pytest.approx(expected_mgdl, abs=0.05)


def test_replicates_are_draws_that_the_arms_share(stored):
    arms = {"a": scaled(basal="80%"), "b": scaled(basal="80%")}
    means = glycoloop.run(stored(flat(2), arms=arms, replicates=20)).outcomes
    a, b = (means.query("arm == @arm")["mean_mgdl"].to_numpy() for arm in "ab")
    assert (a == b).all()
    assert a[1:].min() < a[0] - 5 < a[0] + 5 < a[1:].max()


def test_a_gap_is_neither_seen_nor_scored(stored):
    gap = slice(DAY, DAY + 144)
    twin = flat(2, watched=(gap, 0), glucose_mgdl=(gap, 300))
    with pytest.warns(StudyWarning, match=r"no record.*anna \(25%\)"):
        study = glycoloop.run(stored(twin))
    assert study.traces[["plasma_mgdl", "cgm_mgdl"]].isna().sum().tolist() == [144, 144]
    assert study.traces["hr_bpm"][-100:].notna().any()
    row = study.outcomes.iloc[0]
    assert (row["tir_pct"], row["insulin_u_day"]) == pytest.approx((100, 24))


def test_treatments_follow_the_lows(stored):
    low = slice(DAY - 6, DAY + 6)
    twin = flat(2, glucose_mgdl=(slice(None), 100), treatment_g=(DAY, 20))
    twin.rows.glucose_mgdl[low] = 62
    arms = {"same": scaled(), "less": scaled(basal="70%"), "more": scaled(basal="160%")}
    treated, untreated = (
        glycoloop.run(stored(twin, arms=arms, rescue=rescue)) for rescue in (True, False)
    )
    eaten_g = 2 * treated.summary()["rescue_g_day"]
    assert (eaten_g["same"], eaten_g["less"]) == (20, 0)
    assert eaten_g["more"] > 50
    assert (2 * untreated.summary()["rescue_g_day"] == 20).all()
    more_mgdl = (treated.summary() - untreated.summary())["mean_mgdl"]
    assert more_mgdl["less"] < -1 < more_mgdl["same"] == 0 < 5 < more_mgdl["more"]


class Spy:
    seen: list

    def start(self, setup):
        Spy.seen = [past.history().cgm_mgdl for past in setup.pasts]
        assert not hasattr(setup, "bolus_u")

    def decide(self, seen, state):
        return glycoloop.Dose(1.0)


def numbered(days, name):
    """Glucose tells the day."""
    levels = slice(None), 100.0 + np.arange(days * DAY) // DAY
    return flat(days, name, cgm_mgdl=levels, glucose_mgdl=levels)


def test_a_controller_learns_only_from_days_that_no_arm_is_scored_on(stored):
    scenario = stored(numbered(9, "long"), numbered(5, "short"), duration="5 d")
    with pytest.warns(StudyWarning, match=r"first days are left out.*: short \(3 d\)$"):
        study = glycoloop.run(scenario | {"arms": {"recorded": "recorded", "spy": Spy}})
    assert [sorted(set(each)) for each in Spy.seen] == [[105, 106, 107, 108], [100, 101, 102]]
    assert study.outcomes["mean_mgdl"].tolist() == pytest.approx([102, 103.5] * 2, abs=0.1)
    assert glycoloop.run(scenario).outcomes["mean_mgdl"].tolist() == pytest.approx([102, 102])


def test_complete_days_and_start_choose_the_rows(stored):
    twin = numbered(6, "anna")
    twin.rows.basal_known[DAY : 2 * DAY] = 0
    scenario = stored(twin, duration="1 d", start="12:00")
    with pytest.warns(StudyWarning, match="basal insulin was often not recorded"):
        assert glycoloop.run(scenario).outcomes["mean_mgdl"][0] == pytest.approx(100.5)
    scenario["cohort"]["days"] = "complete"
    assert glycoloop.run(scenario).outcomes["mean_mgdl"][0] == pytest.approx(102.5)


def test_a_study_of_twins_is_the_same_on_workers_and_without_its_twins(stored, tmp_path):
    twins = [flat(2, name, carbs_g=(100, 40)) for name in ("anna", "ben")]
    scenario = stored(*twins, replicates=2, sensor="dexcom-g6", arms={"a": "recorded", "b": "pid"})
    scenario["overrides"] = {"ben": {"age": "9 years", "basal": "50%"}}
    first = glycoloop.run(scenario, tmp_path / "first", workers=2)
    for each in (tmp_path / "twins").iterdir():
        each.unlink()
    assert glycoloop.run(tmp_path / "first").traces.equals(first.traces)
    assert first.outcomes["group"].unique().tolist() == ["adult", "child"]
    glycoloop.table(first, tmp_path / "table.md", methods=True)
    text = (tmp_path / "table.md").read_text()
    assert "digital twins of 2 people" in text
    assert "advice" in text


def test_what_the_record_tells_is_ignored_with_a_warning(stored):
    meals = [{"at": "08:00", "carbs": "90 g"}]
    with pytest.warns(StudyWarning, match="no effect: `model`, `meals`"):
        study = glycoloop.run(stored(flat(2), meals=meals, model="cambridge"))
    assert study.traces["plasma_mgdl"].max() == pytest.approx(150)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"cohort": "adults"}, "`recorded` needs `cohort: {twins: DIR}`"),
        ({"cohort": {"twins": "nowhere"}}, "holds no twins"),
        ({"insulin": "fiasp"}, "only the insulin of its record"),
        ({"arms": {"a": {"controller": "mpc", "glucagon": True}}}, "glucagon"),
        ({"arms": {"a": "mpc"}}, "'anna' has none to spare"),
        ({"overrides": {"anna": {"Vmx": "50%"}}}, "unknown parameter 'Vmx'"),
        ({"overrides": {"anna": {"BW": "2 kg"}}}, "BW from 5 to 300"),
        ({"duration": "4 d", "outcomes": {"from": "3 d"}}, "no readings in the scored part"),
    ],
)
def test_what_twins_cannot_do_is_refused(stored, keys, cause):
    with pytest.raises(InputError, match=cause):
        glycoloop.run(stored(flat(2), **keys))


def test_a_newer_or_damaged_twin_is_refused(monkeypatch):
    whole = file.to_bytes(flat(1))
    for damaged in (whole[:-20], b"", file.to_bytes(flat(1, basal_u=(3, np.nan)))):
        with pytest.raises(InputError, match="damaged"):
            file.from_bytes(damaged, "anna")
    monkeypatch.setattr(file, "FORMAT_VERSION", 0)
    with pytest.raises(InputError, match="upgrade"):
        file.from_bytes(whole, "anna")


def test_a_behaviour_says_whether_the_record_holds_it(stored):
    class Nibbler:
        def start(self, person):
            return None

        def step(self, person, state):
            person.eat(10 * (person.minute == 600))

    class Logged(Nibbler):
        in_record = True

    class Runner(Nibbler):
        needs = ("exercise",)

    with pytest.warns(StudyWarning, match="no effect: '[^']*Logged', which is `in_record`$"):
        study = glycoloop.run(stored(flat(2), behaviours=[Nibbler, Logged]))
    traces, (text, *_) = study.traces, methods(Comparison(study))
    assert ("Nibbler" in text, "Logged" in text) == (True, False)
    assert traces["carbs_g"].sum() == 10
    assert 160 < traces["plasma_mgdl"].max() < 150 + 10 * BODY.carb_mgdl_g
    with pytest.raises(InputError, match="how a twin answers exercise"):
        glycoloop.run(stored(flat(2), behaviours=[Runner]))


def test_a_gap_gives_an_agent_no_reward_and_does_not_end_its_episode(stored):
    given = stored(flat(2, watched=(slice(3, 6), 0)))
    env = gymnasium.make("glycoloop.envs:Glucose-v1", scenario=given)
    env.reset(options={"replicate": 0})
    _, rewards, ended, *_ = zip(*(env.step(np.zeros(2, "f")) for _ in range(7)), strict=True)
    assert [each > 0 for each in rewards] == [True, True, False, False, False, True, True]
    assert min(rewards) == 0
    assert not any(ended)


def test_recorded_insulin_takes_a_layer_and_the_battery(stored, tmp_path):
    class Idle:
        def start(self, setup):
            assert not hasattr(setup, "bolus_u")  # that would tell of meals to come

        def adjust(self, seen, dose, state):
            return dose

    twins = [flat(2, name, bolus_u=(100, 3), carbs_g=(100, 40)) for name in ("anna", "ben")]
    for period in ("1 min", "5 min", "15 min"):
        arms = {"a": "recorded", "b": {"controller": "recorded", "layers": [Idle]}}
        plain, layered = by_arm(stored(*twins, arms=arms, sensor={"period": period}))
        assert plain.equals(layered)
    (tmp_path / "a.yaml").write_text(json.dumps(stored(*twins)))
    assert glycoloop.check_controller(tmp_path / "a.yaml").query("is_required")["passed"].all()


def test_withholding_takes_away_no_more_than_the_rise(stored):
    """40 g would be worth 140 mg/dL, and the record rises by 30."""
    twin = flat(2, glucose_mgdl=(slice(DAY - 6, None), 75), treatment_g=(DAY, 40))
    twin.rows.glucose_mgdl[DAY + 3 :] = 105
    twin.rows.glucose_mgdl[DAY + 30 :] = 300
    arms = {"less": scaled(basal="70%")}
    withheld, eaten = (by_arm(stored(twin, arms=arms, rescue=each))[0] for each in (True, False))
    assert 15 < (eaten.plasma_mgdl - withheld.plasma_mgdl).max() <= 30


def test_in_a_gap_the_person_doses_as_recorded(stored):
    gap = slice(100, 160)
    twin = flat(2, watched=(gap, 0), bolus_u=(120, 8))
    with pytest.warns(StudyWarning, match="no record"):
        (without,) = by_arm(stored(twin, arms={"none": scaled(boluses="0%")}))
    assert without.plasma_mgdl.dropna().to_numpy() == pytest.approx(150)


@pytest.mark.parametrize(("lone", "grams"), [("announced", [40, 0, 50]), ("ignored", [0, 0, 50])])
def test_a_bolus_without_a_meal_is_announced_as_its_food(stored, lone, grams):
    """At 190 mg/dL, 1 U of each is a correction. The last has its meal."""
    rows = [50, 150, 250]
    twin = flat(2, glucose_mgdl=(slice(None), 190), bolus_u=(rows, [5, 1.5, 9]), carbs_g=(250, 50))
    given = stored(twin)
    given["cohort"]["lone_boluses"] = lone
    assert by_arm(given)[0].announced_g[rows].tolist() == grams
