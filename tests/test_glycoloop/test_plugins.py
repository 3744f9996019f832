import runpy
import warnings

import gymnasium
import jsonschema
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import ROOT, THREE_MEALS, scenario, trace
from ruamel.yaml import YAML

import glycoloop
from glycoloop import Dose
from scenarios.catalogue import builtin_scenarios
from scenarios.reference import json_schema

EXAMPLES = ROOT / "examples"
ENV = "glycoloop.envs:Glucose-v0"
WORLD = {
    "duration": "8 h",
    "cohort": "children",
    "sensor": "breton-2008",
    "meals": [{"at": "01:00", "at_sd": "20 min", "carbs": "30 g"}],
}


def test_the_examples_run_and_plain_equals_batched(tmp_path):
    outcomes = glycoloop.run(EXAMPLES / "plug-ins.yaml", tmp_path, workers=2).outcomes.set_index(
        "arm"
    )
    for kind in ("controller", "predictor", "detector"):
        assert (
            outcomes.loc[kind].mean_mgdl.tolist()
            == outcomes.loc[f"{kind}-batched"].mean_mgdl.tolist()
        )
    assert outcomes.groupby("arm").mean_mgdl.mean().nunique() == 9
    assert outcomes.fallbacks.sum() == 0


@pytest.mark.slow
def test_an_example_predictor_is_scored_like_any_other():
    scores = glycoloop.forecast("starter", [f"{EXAMPLES}/trend.py:Trend", "hold-last"]).scores
    trend, hold_last = scores.groupby("predictor", sort=False).rmse_mgdl.mean()
    assert trend < hold_last


def test_a_simglucose_controller_gets_and_gives_its_own_units():
    arm = {
        "controller": f"{EXAMPLES}/simglucose_style.py:FixedRatio",
        "basal_u_min": 0.02,
        "carb_ratio": 10,
    }
    found = trace(
        arm, meals=THREE_MEALS[:1], sensor={"period": "3 min"}, pump="ideal", duration="8 h"
    )
    assert (found.basal_u.sum(), found.bolus_u.sum()) == pytest.approx((9.6, 4.5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": 1}, "did you mean 'target_mgdl'"),
        ({"meal_share": "lots"}, "meal_share: expected a valid number"),
    ],
)
def test_a_plug_ins_options_are_checked_like_any_key(options, message):
    with pytest.raises(glycoloop.InputError, match=message):
        glycoloop.run(
            scenario({"controller": f"{EXAMPLES}/proportional.py:Proportional", **options})
        )


@pytest.mark.parametrize("plain", [True, False])
@pytest.mark.parametrize(
    ("misdeed", "message"),
    [
        (lambda light: Dose(np.where(light, np.nan, 1)), "basal_u_h = nan for patient child#001"),
        (lambda light: Dose(1, np.where(light, -2, 0)), "bolus_u = -2.0 for patient child#001"),
        (lambda light: Dose(np.ones(5)), "patient adult#001.*(shape|an array)"),
        (lambda light: 1.0, "patient adult#001.*float where a Dose"),
        (lambda light: 1 / 0, "patient adult#001.*ZeroDivisionError.*test_plugins.py, line"),
    ],
)
def test_a_misbehaving_controller_is_named_with_patient_and_minute(
    tmp_path, plain, misdeed, message
):
    class Naughty:
        per_patient = plain

        def start(self, setup):
            return setup.profile.weight_kg < 50

        def decide(self, seen, light):
            return misdeed(light) if seen.minute == 35 else Dose(1.0)

    with pytest.raises(glycoloop.PluginError, match=f"Naughty' at minute 35.*{message}"):
        glycoloop.run(
            scenario({"controller": Naughty}, cohort=["adult#001", "child#001"]), tmp_path / "out"
        )
    assert not (tmp_path / "out").exists()


def test_a_controller_cannot_change_the_profile():
    class Compounds:
        def start(self, setup):
            return setup.profile.basal_u_h

        def decide(self, seen, basal_u_h):
            basal_u_h *= 1.01
            return Dose(basal_u_h)

    with pytest.raises(glycoloop.PluginError, match="read-only"):
        glycoloop.run(scenario({"controller": Compounds}))


def test_a_session_equals_a_run():
    session = glycoloop.Session(WORLD, period_min=1)
    for seen in session:
        session.give(
            Dose(session.profile.basal_u_h, seen.announced_g / session.profile.carb_ratio_g_u)
        )
    study = glycoloop.run(
        WORLD | {"arms": {"a": {"controller": "basal-bolus", "correct_above": "600 mg/dL"}}}
    )
    assert session.traces.equals(study.traces.drop(columns="arm"))
    assert session.outcomes.equals(study.select().drop(columns="arm"))


def test_gymnasiums_checker_is_content():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*out of date")  # there is a v1
        check_env(gymnasium.make(ENV).unwrapped)


def test_a_lane_of_the_vector_environment_is_the_single_one_through_resets():
    envs, env = (
        gymnasium.make_vec(ENV, num_envs=4, scenario=WORLD),
        gymnasium.make(ENV, scenario=WORLD),
    )
    assert np.array_equal(envs.reset(seed=10)[0][2], env.reset(seed=12)[0])
    rng, ended, endings = np.random.default_rng(0), False, set()
    for step in range(400):
        actions = rng.random((4, 2), dtype=np.float32) * np.float32(
            [0.3 if step < 150 else 0.03, 0]
        )
        found = [part[2] for part in envs.step(actions)[:4]]
        expected = (env.reset()[0], 0, False, False) if ended else env.step(actions[2])[:4]
        assert np.array_equal(found[0], expected[0])
        assert found[1:] == list(expected[1:])
        ended = any(expected[2:])
        endings.add(expected[2:])
    assert {(True, False), (False, True)} <= endings


def test_resets_differ_reproducibly_and_keep_the_scenario():
    env = gymnasium.make(ENV, scenario=WORLD, terminate=False)
    first, second = ([env.reset(seed=1)[1], env.reset()[1]] for _ in range(2))
    assert first == second
    assert first[0] != first[1]
    assert sum(env.step(np.zeros(2, np.float32))[0][2] for _ in range(96)) == 30


def test_a_policy_gives_the_same_trace_in_the_environment_and_in_a_study():
    policy = runpy.run_path(EXAMPLES / "learned_policy.py")["Linear"]
    expected = glycoloop.run(
        WORLD | {"replicates": 2, "arms": {"a": {"controller": policy}}}
    ).trace("child#005", 1)
    env = gymnasium.make(ENV, scenario=WORLD, reward=lambda plasma_mgdl, seen: plasma_mgdl)
    observation, info = env.reset(options={"patient": "child#005", "replicate": 1})
    levels, truncated = [info["plasma_mgdl"]], False
    while not truncated:
        observation, reward, _, truncated, _ = env.step(policy().act(observation[None])[0])
        levels.append(reward)
    assert levels[:-1] == expected.plasma_mgdl.tolist()


def test_the_largest_action_is_the_pumps_limit():
    env = gymnasium.make(ENV, scenario=WORLD | {"pump": {"max_basal": "6 U/h", "max_bolus": "4 U"}})
    env.reset(seed=0)
    assert env.step(env.action_space.high)[0][3:5] == pytest.approx([0.5, 4])


@pytest.mark.parametrize("name", builtin_scenarios())
def test_editors_accept_every_built_in(name):
    jsonschema.validate(YAML(typ="safe", pure=True).load(builtin_scenarios()[name]), json_schema())


def test_figures_show_the_studys_numbers():
    study = glycoloop.run("starter")
    for kind in ("differences", "hypo-hyper", "heat-map", "profiles", "cvga", "events"):
        assert glycoloop.figure(study, kind).data
    assert list(glycoloop.figure(study).data[2].x[:2]) == study.summary().tir_pct.tolist()
    drawn = pd.Series(glycoloop.figure(study, "adult#003", units="mmol/L").data[0].y)
    assert (drawn * 18.016 - study.trace("adult#003").plasma_mgdl[:576]).abs().max() < 0.1


def test_a_simglucose_controller_that_does_not_know_a_patient_is_warned_of():
    class Tabled:
        quest = pd.DataFrame({"Name": ["child#001"]})

        def policy(self, observation, reward, done, **info):
            return 0.01, 0.0

    with pytest.warns(UserWarning, match="overdose children"):
        glycoloop.run(scenario(Tabled, cohort=["child#average"]))
    with warnings.catch_warnings(action="error", category=UserWarning):
        glycoloop.run(scenario(Tabled, cohort=["child#001"]))
