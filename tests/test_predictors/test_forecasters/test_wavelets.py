import numpy as np
import pytest

from base.settings.plugins import plugin_named
from glycoloop import History, Training
from predictors.fitted import Fitted
from predictors.forecasters.wavelets.fuzzy import Judge, induce_rules, tune
from predictors.forecasters.wavelets.lattice import wavelet_outputs
from predictors.forecasters.wavelets.network import Network, single_rule, terms, terms_by_lane
from predictors.forecasters.wavelets.partition import partition
from predictors.forecasters.wavelets.pca_wnn import wavelet
from predictors.search.ga_ols import Samples


def samples(true_mgdl):
    return Samples(true_mgdl, np.zeros(len(true_mgdl)), np.arange(len(true_mgdl)) % 2 == 0)


def rules_by_scale(wavelets, inputs):
    """A wide rule for each wavelet."""
    ones = np.ones_like(wavelets.shifts)
    return wavelets._replace(
        rule_of=np.arange(len(ones), dtype=float),
        means=ones * inputs.mean(axis=1),
        widths=ones,
        antecedents=ones,
        rule_weights=ones[:, 0].copy(),
    )


@pytest.fixture
def inputs():
    return np.random.default_rng(4).random((2, 3000))


@pytest.mark.parametrize("axis", [0, 1])
def test_the_first_rules_share_out_the_input_on_which_the_slope_depends(inputs, axis):
    slope = np.cos(2 * np.pi * inputs[axis])  # it turns, so two rules cannot follow it
    rules = partition(inputs, samples(110 + 40 * slope * inputs[1 - axis]), (2, 3))
    assert rules.antecedents.tolist() == [[axis == 0, axis == 1]] * 3


def test_induction_drops_a_useless_rule(inputs):
    net = rules_by_scale(
        single_rule(np.array([0.0, 3.0]), np.array([[0.0, 1.0], [4.0, 4.0]])), inputs
    )
    noise = np.random.default_rng(5).normal(size=3000)
    judge = Judge(
        inputs, samples(110 + 15 * wavelet_outputs(inputs, net.scales, net.shifts)[0] + noise), 1e-8
    )
    found = induce_rules(
        net,
        lambda net: judge.error_mgdl(net, (judge.training, judge.validation)),
        20,
        np.random.default_rng(6),
    )
    assert (found.rule_weights > 0).tolist() == [True, False]


def test_tuning_moves_a_wavelet_to_where_it_belongs(inputs):
    truth = 110 + 15 * wavelet_outputs(inputs, np.array([1.3]), 2**1.3 * np.array([[0.65, 0.4]]))[0]
    judge = Judge(inputs, samples(truth), 1e-8)

    def error(net):
        return judge.error_mgdl(net, (judge.training, judge.validation))

    start = rules_by_scale(single_rule(np.ones(1), np.ones((1, 2))), inputs)
    found = tune(start, error, error, 80, np.random.default_rng(7))
    assert found.shifts[0] / 2 ** found.scales[0] == pytest.approx([0.65, 0.4], abs=0.02)
    assert found.scales[0] == pytest.approx(1.3, abs=0.05)


def test_the_fuzzy_network_equals_its_equations():
    net = Network(
        scales=np.array([0.0, 1.0]),
        shifts=np.array([[0.0, 0.0], [1.0, 0.0]]),
        rule_of=np.array([0.0, 1.0]),
        means=np.array([[0.5, 0.0], [0.0, 9.0]]),
        widths=np.array([[1.0, 1.0], [0.5, 1.0]]),
        antecedents=np.array([[1.0, 1.0], [1.0, 0.0]]),
        rule_weights=np.array([1.0, 0.5]),
    )
    memberships = np.array([np.sqrt(1 * np.exp(-0.5)), np.exp(-0.5)])  # at U = (0.5, 1)
    strengths = net.rule_weights * memberships / memberships.sum()
    hats = np.array([(2 - 1.25) * np.exp(-1.25 / 2), (2 - 4) * np.exp(-4 / 2)])
    point, stacked = np.array([[0.5], [1.0]]), Network(*(part[..., None] for part in net))
    for found in (terms(point, net), terms_by_lane(point, np.array([2.0]), stacked)):
        assert found[:, 0] == pytest.approx([*(hats * strengths), *strengths])


def test_the_mother_wavelets_by_hand():
    radius, e = np.array([0.0, 1, 2]), np.exp
    assert wavelet("mexican-hat", radius) == pytest.approx([1, 0, -3 * e(-2)])
    assert wavelet("gaussian", radius) == pytest.approx([0, -e(-0.5), -2 * e(-2)])
    assert wavelet("morlet", radius) == pytest.approx(
        [1, 0.28366 * e(-0.5), -0.83907 * e(-2)], 1e-4
    )


def two_regimes(seed):
    """A record, and targets that follow the trend at high glucose and stay put at low."""
    rng = np.random.default_rng(seed)
    steps = np.arange(1500)
    cgm = 150 + 60 * np.sin(steps / 23 + seed) + rng.normal(0, 10, len(steps))
    history = History(cgm, *np.zeros((3, len(steps))), steps * 5.0 % 1440)
    targets = cgm + np.where(cgm > 150, 1.5, 0) * (cgm - np.roll(cgm, 1))
    return Training(history, (30,), targets[None], steps >= 750)


def test_fuzzy_rules_beat_the_plain_network_on_two_regimes():
    def rmse_mgdl(name):
        unseen = two_regimes(1)
        found = Fitted.train(plugin_named("predictor", name), two_regimes(0)).forecast(
            unseen.history
        )
        return np.sqrt(np.mean((found[0] - unseen.targets_mgdl)[0, 100:] ** 2))

    assert rmse_mgdl("hdfwnn") < 0.9 * rmse_mgdl("hdwnn")


def test_the_rules_share_out_the_regimes():
    model = Fitted.train(plugin_named("predictor", "hdfwnn"), two_regimes(0))
    for network in model.describe()["networks"]:
        means = [
            rule["if"]["glucose(t)"]["mean"]
            for rule in network["rules"]
            if "glucose(t)" in rule["if"]
        ]
        assert min(means) < 0.35 < 0.65 < max(means)
