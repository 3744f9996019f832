"""Training the learned controller: its gradient against the engine, and that it improves."""

import jax
import numpy as np
import pytest
from helpers import KANDERIAN, ROOT, THREE_MEALS, scenario

import glycoloop
from base.settings.sources import Sources
from controllers.learned import saving
from predictors import model_file
from studies.learning.policy import replaying
from studies.learning.policy.visiting import meet, read_met, visit

pytestmark = pytest.mark.xdist_group("policy")
UNTOLD = scenario("mpc", meals=THREE_MEALS, announced=False, run_in={"duration": "2 d"})
TINY = {"model": "learned", "first": 16, "second": 8, "visits": 1, "days": 8, "rate": 0.02}


@pytest.mark.parametrize(
    "model",
    [
        "uva-padova-2013",
        *(pytest.param(k, marks=pytest.mark.slow) for k in ("cambridge", KANDERIAN)),
    ],
)
def test_a_day_played_again_with_other_weights_is_the_engines(model):
    """The first day, since on later ones the two runs start from different states."""
    meals = [THREE_MEALS[0], THREE_MEALS[1] | {"announced": False}]
    world = UNTOLD | {"arms": {"learned": "learned"}, "model": model, "cohort": "all"}
    del world["announced"]
    world |= {"meals": meals, "sensor": "dexcom-g6", "pump": "ideal"}
    sources = Sources(ROOT)
    met, policy = (
        read_met(meet(world, sources)),
        saving.from_bytes(model_file.shipped("learned"), ""),
    )
    bolder = policy._replace(
        network=policy.network._replace(output_bias=policy.network.output_bias + 0.03)
    )
    lived, truly = (visit(world, sources, met, each, 0) for each in (policy, bolder))
    days, again = replaying.day_of(lived, 0, slice(None)), jax.jit(replaying.played_again)
    assert np.abs(again(policy, days) - days.plasma_mgdl).max() < 0.01
    change_mgdl = (truly.plasma_mgdl - lived.plasma_mgdl)[:288]
    error_mgdl = np.asarray(again(bolder, days))[:288] - truly.plasma_mgdl[:288]
    assert np.abs(change_mgdl).mean() > 0.1
    assert np.abs(error_mgdl).mean() < 0.3 * np.abs(change_mgdl).mean()


def test_a_tiny_one_improves(tmp_path):
    card = glycoloop.train(
        TINY | {"steps": 25}, tmp_path / "m.npz", UNTOLD, worlds=1, people=12, rounds=5, workers=1
    ).set_index("arm")
    assert card.tir_pct["learned"] > card.tir_pct["untrained"] + 10
    assert card.below_54_pct["learned"] < 2


@pytest.mark.slow
def test_stopped_or_on_workers_it_makes_the_same_model(tmp_path, monkeypatch):
    monkeypatch.setattr("studies.learning.policy.training._KEPT_ROUNDS", 2)

    def stop(done, total):
        if done == 2 + 4:
            raise KeyboardInterrupt

    def train(name, workers=1, **more):
        options = TINY | {"steps": 2, "visits": 2}
        glycoloop.train(
            options, tmp_path / name, UNTOLD, worlds=2, people=3, rounds=6, workers=workers, **more
        )
        return (tmp_path / name).read_bytes()

    with pytest.raises(KeyboardInterrupt):
        train("a.npz", progress=stop)
    steps = []
    resumed = train("a.npz", resume=True, progress=lambda done, _: steps.append(done))
    assert (steps, resumed) == ([2, 6, 7, 8, 9], train("b.npz", workers=2))
    assert resumed != train("c.npz", seed=1)
