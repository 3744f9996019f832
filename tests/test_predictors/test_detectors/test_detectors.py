from itertools import islice, product

import numpy as np
import pytest

from base.settings.plugins import installed, plugin_named
from glycoloop import Signals
from predictors.detectors.evolved_networks import NnGa, network_outputs
from predictors.detectors.features import NightFeatures, Watching
from predictors.detectors.fuzzy import infer
from predictors.detectors.protocol import Trained
from predictors.learners.fuzzy_regression import fuzzy_regression
from predictors.search.evolution import genetic_search, swarm_search


def easy_problem(seed):
    rng = np.random.default_rng(seed)
    low = rng.random(1500) < 0.25
    return rng.normal([[1], [1], [0], [0]], 0.03, (4, 1500)) + np.outer([0.05, 0.1, 0, 0], low), low


def easy_nights(seed):
    """Five people whose lows last 75 minutes and move the heart clearly; and their glucose."""
    rng = np.random.default_rng(seed)
    low = np.repeat(rng.random((20, 5)) < 0.25, 15, axis=0)
    features = rng.normal(0, 0.03, (4, 300, 5)) + np.multiply.outer([0.05, 0.1, 0, 0], low)
    features[:2] += 1
    glucose_mgdl = np.where(low, 50, 120) + rng.uniform(-5, 5, low.shape)
    worn = 70 * features[0], 400 * features[1], glucose_mgdl
    return Signals(5, np.arange(300) * 5, *worn, features), glucose_mgdl


QUICK = {"nn-ga": {"stop_early": False, "generations": 50}, "gp-fr": {"generations": 2}}


@pytest.fixture(scope="module", params=installed("detector"))
def detector(request):
    plugin = plugin_named("detector", {"model": request.param, **QUICK.get(request.param, {})})
    return Trained.on(plugin, *easy_nights(0), Watching())


def test_every_detector_learns_an_easy_problem_that_the_first_yardsticks_cannot(detector):
    signals, glucose_mgdl = easy_nights(1)
    alarm, low = detector.score(signals) >= detector.threshold, glucose_mgdl < 60
    gamma = 0.6 * alarm[low].mean() + 0.4 * (1 - alarm[~low].mean())
    # The extreme samples alone decide a fuzzy regression, so it learns less.
    least, most = {"always-on": (0.6, 0.6), "clock": (0.3, 0.65), "fr": (0.7, 1)}.get(
        detector.plugin.name, (0.85, 1)
    )
    assert least <= gamma <= most


def test_a_wearer_gets_the_same_scores_alone_and_without_the_future(detector):
    signals, _ = easy_nights(1)
    listen, alone = detector.listener(1), signals.lanes(np.arange(5) == 3)
    live = [listen(alone.row(row))[0] for row in range(40)]
    assert live == detector.score(signals)[:40, 3].tolist()


def test_evidence_learns_a_wearers_own_baseline():
    """A QTc that is 10% long in one person is suspicious at first, and not two days later."""
    detector = Trained.on(plugin_named("detector", "evidence"), *easy_nights(0), Watching())
    listen, steady = detector.listener(1), np.ones((4, 1))
    reading = Signals(
        5, np.int64(60), np.array([72.0]), np.array([450.0]), np.array([np.nan]), steady
    )
    scores = [listen(reading)[0] for _ in range(576)]
    assert scores[3] > scores[-1] + 1  # in log odds


def test_only_a_detector_that_says_so_gets_the_cgm():
    class Peeks:
        def fit(self, signals, low):
            self.saw = np.isfinite(signals.cgm_mgdl).any()

        def start(self, weights, lanes):
            return None

        def step(self, state, reading):
            return np.isfinite(reading.cgm_mgdl) + 1.0 * self.saw

    for reads, expected in ((False, 0), (True, 2)):
        Peeks.reads_cgm = reads
        trained = Trained.on(plugin_named("detector", Peeks), *easy_nights(0), Watching())
        assert (trained.score(easy_nights(1)[0]) == expected).all()


def test_fuzzy_regression_by_hand():
    """Points from -1 to 3 around a constant: its centre is 1, and half its spread reaches them."""
    centres, spreads = fuzzy_regression(np.ones((1, 3)), np.array([-1.0, 0, 3]), 0.5)
    assert (centres[0], spreads[0]) == pytest.approx((1, 4))


@pytest.mark.parametrize("name", ["gp", "gp-fr"])
def test_genetic_programming_finds_a_planted_polynomial(name):
    rng = np.random.default_rng(0)
    features = rng.normal(size=(4, 200))
    features = (features - features.mean(1, keepdims=True)) / features.std(1, keepdims=True)
    glucose_mgdl = 100 - 20 * features[1] * features[2] + 7 * features[3] + rng.uniform(-1, 1, 200)
    own = plugin_named("detector", {"model": name, "generations": 8}).create()
    weights = own.fit(features, glucose_mgdl < 90, glucose_mgdl)
    large = np.abs(weights["centres"]) > 0.5
    assert weights["powers"][large].tolist() == [[0, 0, 0], [0, 0, 1], [1, 1, 0]]
    assert weights["centres"][large] == pytest.approx([100, 7, -20], abs=0.2)
    assert "hr_change qtc" in own.describe(weights)["polynomial"]
    assert weights["spreads"].any() == (name == "gp-fr")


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
