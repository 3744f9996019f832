"""`train`: what it learns, whose predictors it takes, and how it stops and goes on."""

import json
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, THREE_MEALS, dask_cluster, scenario

import glycoloop
from glycoloop import InputError
from predictors.forecasters.foresight import Foresight
from scenarios.document import Document
from scenarios.loader import load_scenario, validate
from studies.learning.invented import Invented
from studies.learning.mishaps import with_mishaps
from studies.learning.worlds import drawn_world, own_parts

pytestmark = pytest.mark.xdist_group("learning")
# The model knows nothing of the dawn, so there is something to learn.
WORLD = scenario(
    "mpc",
    meals=THREE_MEALS,
    ecg="none",
    variability={"dawn": "40 mg/dL"},
    run_in={"duration": "2 d"},
)
SMALL = {"worlds": 2, "people": 3, "workers": 1}


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    return tmp_path_factory.mktemp("kept")


class Shuffled(Foresight):
    def fit_briefed(self, lessons):
        order = np.random.default_rng(0).permutation(len(lessons.person))
        true_mgdl = lessons.briefing.expected_mgdl + lessons.rise_mgdl[:, order]
        return super().fit_briefed(lessons._replace(true_mgdl=true_mgdl))


def error_over_the_models(predictor, out, kept):
    card = glycoloop.train(
        predictor, out, WORLD, worlds=3, people=32, rounds=1, keep=kept, workers=1
    )
    at_four_hours = card.set_index("horizon_min").loc[260]
    assert at_four_hours.model_rmse_mgdl < at_four_hours.constant_rmse_mgdl
    return at_four_hours.rmse_mgdl / at_four_hours.model_rmse_mgdl


def test_a_tiny_foresight_beats_the_model_and_with_shuffled_labels_it_does_not(tmp_path, kept):
    tiny = {"first": 32, "second": 16, "epochs": 40}
    assert error_over_the_models({"model": "foresight", **tiny}, tmp_path / "a.npz", kept) < 0.85
    assert error_over_the_models({"model": Shuffled, **tiny}, tmp_path / "b.npz", kept) > 0.95


@pytest.mark.slow
@pytest.mark.parametrize("name", ["elm", "pca-wnn", "hdwnn", "hdfwnn"])
def test_the_papers_networks_learn_too(name, tmp_path, kept):
    assert error_over_the_models(name, tmp_path / "a.npz", kept) < 0.95


def test_a_users_briefed_predictor_learns_and_is_known_by_its_model(tmp_path, kept):
    name, model = f"{ROOT / 'examples' / 'briefed_ridge.py'}:Ridge", tmp_path / "m.npz"
    assert error_over_the_models(name, model, kept) < 0.95
    arm = {"controller": "mpc", "predictor": name, "trained_on": str(model), "led_by": "predictor"}

    def run(**changes):
        return glycoloop.run(WORLD | {"duration": "1 h", "arms": {"a": arm | changes}})

    with pytest.warns(UserWarning, match="`penalty` has no effect"):
        assert run(predictor={"model": name, "penalty": 5}).outcomes.fallbacks[0] == 0
    with pytest.raises(InputError, match="needs a `predict_briefed`"):
        run(predictor=Drift)
    with pytest.raises(InputError, match="needs `glycoloop train`"):
        run(trained_on="person")


class Drift:
    """A user's, whose weights are no dict of arrays."""

    history_min = 10
    trainings, loads = [], []

    def fit(self, training):
        Drift.trainings.append(training)
        return np.nanmean(training.targets_mgdl - training.history.cgm_mgdl, axis=1).tolist()

    def predict(self, weights, recent):
        return recent.cgm_mgdl[-1] + np.array(weights)[:, None]

    def save(self, weights):
        return json.dumps(weights).encode()

    def load(self, content):
        Drift.loads.append(content)
        return json.loads(content)


def test_a_users_predictor_is_told_who_is_who_and_meets_its_own_dosing(tmp_path):
    Drift.trainings.clear()
    glycoloop.train(Drift, tmp_path / "m.npz", WORLD, **SMALL)
    first, second = Drift.trainings
    assert (len(first.profiles), len(second.profiles)) == (6, 9)
    assert len({each.weight_kg for each in second.profiles}) == 9
    assert set(first.person) == {-1, *range(6)}
    assert not set(first.person[first.validation]) & set(first.person[~first.validation]) - {-1}
    assert [each.name for each in tmp_path.iterdir()] == ["m.npz"]


def test_a_predictor_learns_from_anothers_dosing_and_its_kept_runs(tmp_path):
    def new_files(predictor, name, **more):
        before = {*tmp_path.glob("runs/*")}
        glycoloop.train(predictor, tmp_path / name, WORLD, keep=tmp_path / "runs", **SMALL, **more)
        return sum(each.stat().st_size > 0 for each in {*tmp_path.glob("runs/*")} - before)

    assert new_files("arx", "a.npz") == 3 + 2 + 1  # worlds, fits, and the world that scores it
    Drift.trainings.clear()
    assert new_files(Drift, "b.npz", in_loop="arx") == 1 + 1
    assert [len(each.profiles) for each in Drift.trainings] == [9]


def test_a_study_keeps_the_network_that_dosed_and_opening_it_loads_nothing(tmp_path):
    arm = {"controller": "mpc", "predictor": Drift, "led_by": "predictor"}
    glycoloop.train(Drift, model := tmp_path / "m.npz", WORLD, rounds=1, **SMALL)
    arms = {"given": arm | {"trained_on": str(model)}}
    ran = glycoloop.run(WORLD | {"arms": arms, "duration": "3 h"}, tmp_path / "study")
    content = model.read_bytes()
    model.unlink()
    stored = [each.read_bytes() for each in (tmp_path / "study").rglob("*.npz")]
    assert stored == [content]
    Drift.loads.clear()
    opened = glycoloop.load(tmp_path / "study")
    pd.testing.assert_frame_equal(opened.summary(), ran.summary())
    glycoloop.table(opened, tmp_path / "paper.md", methods=True)
    with suppress(InputError):
        opened.explain("adult#001", 60, with_code=False)
    assert not Drift.loads


def test_a_stopped_training_goes_on_to_the_same_model(tmp_path):
    def stop(done, total):
        if done == 2:
            raise KeyboardInterrupt

    def train(name, **more):
        glycoloop.train("arx", tmp_path / name, WORLD, **SMALL, **more)
        return (tmp_path / name).read_bytes()

    with pytest.raises(KeyboardInterrupt):
        train("a.npz", progress=stop)
    with pytest.raises(InputError, match="--resume"):
        train("a.npz")
    with pytest.warns(UserWarning, match="other settings"), pytest.raises(KeyboardInterrupt):
        train("a.npz", resume=True, seed=1, progress=stop)
    steps = []
    assert train("a.npz", resume=True, progress=lambda done, _: steps.append(done)) == train(
        "b.npz"
    )
    assert (steps[0], steps[-1]) == (2, 6)


@pytest.mark.slow
def test_workers_and_dask_change_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("studies.learning.training._WORLD_S", 1000)
    for workers in (1, 2):
        glycoloop.train("elm", tmp_path / f"{workers}.npz", worlds=3, people=4, workers=workers)
    with dask_cluster(tmp_path) as (address, _):
        glycoloop.train("elm", tmp_path / "dask.npz", worlds=3, people=4, scheduler=address)
    assert len({each.read_bytes() for each in tmp_path.glob("*.npz")}) == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["oracle", "--out", "m.npz"], "nothing to train"),
        (["forsight", "--out", "m.npz"], "foresight"),
        (["elm", "--out", "m.txt"], ".npz"),
        (["elm", "--out", "m.npz", "--option", "hiden=3"], "hidden"),
        (["learned", "--out", "m.npz", "--option", "frist=3"], "first"),
        (["elm", "--out", "old.npz"], "exists"),
        (["elm", "--out", "m.npz", "--in-loop", "arx"], "briefings"),
        (["elm", "--out", "m.npz", "--in-loop", "foresight", "--rounds", "1"], "2 rounds"),
        (["learned", "--out", "m.npz", "--in-loop", "foresight"], "a predictor"),
    ],
)
def test_a_mistake_is_named_before_any_work(command, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.npz").write_text("mine")
    status, _, errors = command("train", *arguments)
    assert (status != 0, cause in errors) == (True, True)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["mine"]


def test_drawn_worlds_are_valid_and_various_and_have_only_generated_people():
    worlds = [drawn_world(0, k, 3) | {"arms": {"a": "mpc"}} for k in range(40)]
    people = [validate(Document("world", each), own_parts()).patients.names for each in worlds]
    assert {len(each) for each in people} == {3}
    assert not {*np.ravel(people)} & {*load_scenario("demo").patients.names}
    for key in ("model", "therapy", "announced", "rescue", "sensor", "insulin"):
        assert len({str(each.get(key)) for each in worlds}) > 1, key


def test_a_forecast_is_learned_from_unsettled_starts_and_with_mishaps():
    usual = (drawn_world(0, k, 3) | {"arms": {"a": "mpc"}} for k in range(40))
    worlds = [
        validate(Document("world", with_mishaps(each, 0, k)), own_parts())
        for k, each in enumerate(usual)
    ]
    assert len({each.start_min // 360 for each in worlds}) == 4
    for key in ("initial_glucose_mgdl", "mistakes"):
        assert {bool(getattr(each, key)) for each in worlds} == {True, False}, key
    assert {"cgm-drift", "cgm-gain", "cgm-delay"} & {k.kind for w in worlds for k in w.faults}


def test_the_invented_bodies_pass_the_checks_of_a_model():
    found = glycoloop.check_model({"model": Invented, "people": 8})
    assert set(found.passed) == {True, None}, found


def test_a_scenario_lends_its_first_arms_conditions_and_warns_of_the_rest(tmp_path):
    def train(name, **arm):
        given = WORLD | {"arms": {"a": {"controller": "mpc"} | arm}}
        glycoloop.train("arx", tmp_path / name, given, worlds=1, people=3, rounds=1, workers=1)
        return (tmp_path / name).read_bytes()

    with pytest.warns(UserWarning, match="not its options, layers"):
        usual = train("a.npz", layers=["guard"])
    assert train("b.npz", **{"with": {"insulin": "lyumjev"}}) != usual
    for device in ({"pump": "pens"}, {"sensor": "finger-stick"}):
        with pytest.raises(InputError, match="needs a pump and a CGM"):
            train("c.npz", **{"with": device})
