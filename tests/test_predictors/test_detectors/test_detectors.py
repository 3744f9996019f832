from itertools import islice, product

import numpy as np
import pytest
from helpers import scenario

import glycoloop
from base.settings.plugins import installed, plugin_named
from predictors.detectors.evolved_networks import NnGa, network_outputs
from predictors.detectors.features import NightFeatures, Watching
from predictors.detectors.fuzzy import infer
from predictors.detectors.protocol import Trained
from predictors.scores.alarms import sample_scores
from predictors.search.evolution import genetic_search, swarm_search


def easy_problem(seed):
    rng = np.random.default_rng(seed)
    low = rng.random(1500) < 0.25
    return rng.normal([[1], [1], [0], [0]], 0.03, (4, 1500)) + np.outer([0.05, 0.1, 0, 0], low), low


@pytest.mark.parametrize("name", installed("detector"))
def test_every_detector_learns_an_easy_problem_and_scores_each_sample_alone(name):
    options = {"stop_early": False, "generations": 50} if name == "nn-ga" else {}
    detector = Trained.on(
        plugin_named("detector", {"model": name, **options}), *easy_problem(0), None
    )
    features, low = easy_problem(1)
    scores = detector.score(features)
    assert sample_scores(scores, scores >= detector.threshold, low)["gamma"] > 0.85
    assert detector.score(features[:, 7:8])[0] == scores[7]


def test_nn_ga_stops_by_the_papers_rule():
    features, low = easy_problem(0)
    weights = NnGa(generations=1_000_000).fit(features, low)
    assert weights["genes"].shape == (51,)
    assert np.abs(weights["genes"]).max() <= 1
    assert (NnGa().score(weights, features)[low] >= 0).mean() > 0.75


def test_both_searches_find_a_known_maximum():
    goal = np.linspace(-0.8, 0.8, 6)

    def fitness(population):
        return -((population - goal) ** 2).sum(axis=1)

    rng = np.random.default_rng(0)
    *_, last = islice(genetic_search(fitness, 100, 6, rng), 100)
    assert last[0] == pytest.approx(goal, abs=0.01)
    assert swarm_search(fitness, 30, 6, 300, rng) == pytest.approx(goal, abs=0.01)


def test_the_network_and_the_fuzzy_system_equal_their_equations():
    x = np.array([[0.5], [-1.0], [2.0]])
    expected = 0.5 / (1 + np.exp(-(0.05 - 0.2 + 0.6 - 0.4))) - 0.6
    assert network_outputs(np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.6]), x)[0] == pytest.approx(
        expected
    )
    rules = np.random.default_rng(0).uniform(-1, 1, (5, 5, 5))
    degrees = np.exp(-(((x - np.arange(-2, 3)) / 0.9) ** 2) / 2)
    firing = [
        degrees[0, i] * degrees[1, j] * degrees[2, k] for k, j, i in product(range(5), repeat=3)
    ]
    assert infer(np.append(np.zeros(30), rules), x)[0] == pytest.approx(
        np.average(rules.ravel(), weights=firing)
    )


def test_features_are_normalised_to_each_nights_start():
    features = NightFeatures(Watching(), 1, 5)
    readings = [
        (0, 60, 400),
        (5, np.nan, np.nan),
        (10, 66, 420),
        (-1, 99, 500),
        (0, 80, 400),
        (5, 60, 380),
    ]
    found = np.array(
        [features.update(t, np.array([hr]), np.array([qtc]))[:, 0] for t, hr, qtc in readings]
    )
    assert np.isnan(found[[0, 1, 3, 4]]).all()
    assert found[[2, 5]].ravel() == pytest.approx([1.1, 1.05, 0.1, 0.05, 0.75, 0.95, -0.25, -0.05])


def test_an_alarm_stops_the_mpcs_insulin_and_wakes_the_patient():
    alarm = {"wake": {"if_below": None, "carbs": "10 g"}}
    arm = {"controller": "mpc", "detector": "lmr", "alarm": alarm}
    study = glycoloop.run(scenario(arm, cohort="adults", run_in={"duration": "1 d"}, pump="ideal"))
    traces = study.traces
    sounding = traces[traces.alarm]
    assert len(sounding) > 10
    assert (sounding.basal_u + sounding.bolus_u).max() < 1e-12
    assert not sounding.minute.between(480, 1319).any()
    assert traces.rescue_g.sum() == 10 * study.outcomes.wakings.sum() > 0
