import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import THREE_MEALS, scenario, trace

import glycoloop

V1 = "glycoloop.envs:Glucose-v1"
WORLD = {"duration": "10 h", "cohort": "all", "meals": THREE_MEALS[:1], "sensor": "dexcom-g6"}
OWN = {"patient": "adult#001", "replicate": 0}


@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
def test_gymnasiums_checker_is_content(mode):
    check_env(gymnasium.make(V1, scenario=WORLD, render_mode=mode).unwrapped)


@pytest.mark.parametrize(
    ("action", "basal", "bolus_u"), [((0, 0), 1, 4.5), ((-1, -1), 0, 0), ((1, 0.5), 3, 6.75)]
)
def test_actions_are_relative_to_the_profile(action, basal, bolus_u):
    class Fixed(glycoloop.Policy):
        environment_version = 1

        def act(self, observations):
            return np.tile(action, (len(observations), 1))

    found = trace(Fixed, meals=THREE_MEALS[:1], pump="ideal")
    assert (found.basal_u.sum(), found.bolus_u.sum()) == pytest.approx(
        (24 * 1.2675 * basal, bolus_u), rel=1e-3
    )


def test_a_policy_sees_in_a_study_what_it_saw_in_the_environment():
    class Rule(glycoloop.Policy):
        environment_version = 1

        def act(self, observations):
            return np.tanh(observations[:, [5, 11]] - observations[:, [20, 38]])

    env = gymnasium.make(V1, scenario=WORLD)
    observation, info = env.reset(options=OWN)
    levels_mgdl = [info["plasma_mgdl"]]
    for _ in range(119):
        observation, *_, info = env.step(Rule().act(observation[None])[0])
        levels_mgdl.append(info["plasma_mgdl"])
    assert (
        levels_mgdl
        == glycoloop.run(scenario(Rule, **WORLD)).trace("adult#001").plasma_mgdl.tolist()
    )


@pytest.mark.parametrize("name", [V1, V1.replace("v1", "v0")])
def test_a_vector_honours_its_limit_its_mask_and_its_options(name):
    envs = gymnasium.make_vec(
        name, num_envs=3, scenario=WORLD, max_episode_steps=4, render_mode="ansi"
    )
    still = np.zeros((3, 2))
    envs.reset(seed=0, options={"patient": "child#002"})
    before = envs.step(still)[0]
    after, info = envs.reset(
        options={"reset_mask": np.array([False, True, False]), "patient": "adult#003"}
    )
    assert (np.array_equal(before[::2], after[::2]), info["_patient"].tolist()) == (
        True,
        [False, True, False],
    )
    assert [line[:12] for line in envs.render()] == ["day 1, 00:05", "day 1, 00:00", "day 1, 00:05"]
    steps = [envs.step(still) for _ in range(5)]
    assert [np.flatnonzero(step[3]).tolist() for step in steps] == [[], [], [0, 2], [1], []]
    assert (steps[3][4]["patient"][0], steps[4][4]["patient"][1]) == ("child#002", "adult#003")
