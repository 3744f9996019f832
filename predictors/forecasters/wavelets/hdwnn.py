"""The hybrid dynamic wavelet neural network (Isfahani, Zekri, Marateb and Faghihimani 2020)."""

from functools import partial
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from base.kernels.arrays import Floats
from base.settings.model import Settings
from base.settings.units import Number, Whole
from predictors.briefing import Briefing, Forecast, Lessons
from predictors.forecasters.wavelets.lattice import lattice, wavelet_outputs
from predictors.forecasters.wavelets.network import (
    Network,
    output_ridge,
    single_rule,
    terms,
    terms_by_lane,
)
from predictors.forecasters.wavelets.regressors import NAMES, on_offer, regressors
from predictors.inputs.features import HISTORY_MIN, seen_changes_mgdl, weigh_lanes
from predictors.learners.heads import MOST_LESSONS, after_a_likely_dose, apply_heads, fit_heads
from predictors.learners.mixtures import fit_mixtures, mixed
from predictors.protocol import Training, windows
from predictors.scores.penalty import penalised_least_squares
from predictors.search.ga_ols import Samples, Search, select_terms
from sim.history import History, Weights

SCALES = range(-3, 1)
MOST_CANDIDATES = 200
_MOST_SEARCH_SAMPLES = 800
_LESSONS_TO_CHOOSE_ON, _LESSONS_TO_SEARCH_ON = 40_000, 8000
_HORIZON_SHARES = (0.5, 0.25, 0.75, 0.38, 0.62, 0.12)
_INPUT_RIDGE = 1e-4
_MARGIN = 0.15  # wavelets fade outside the data, so inputs are held within this of the unit cube


class Hdwnn(Settings):
    """Mexican hats on insulin, meal and glucose regressors, both chosen by GA-OLS."""

    history_min: ClassVar[int] = HISTORY_MIN
    when_briefed: ClassVar[dict[str, Any]] = {"committee": 40, "most_wavelets": 30, "ridge": 1e-4}

    most_inputs: Annotated[Whole, Field(ge=1, le=12)] = 10
    """The most regressors that GA-OLS may choose."""
    most_wavelets: Annotated[Whole, Field(ge=1, le=100)] = 20
    """The most wavelets that GA-OLS may choose."""
    generations: Annotated[Whole, Field(ge=1, le=10_000)] = 12
    """Of each genetic search."""
    ridge: Annotated[Number, Field(ge=1e-8)] = 3e-3
    """Beyond the paper: a penalty on the squared output weights. At 1e-8 it only aids stability."""
    anchored: bool = True
    """Beyond the paper: forecast the change from the newest reading, not the level."""
    look_ahead: bool = True
    """Beyond the paper: the sub-models' next 30 minutes, from past inputs, may be chosen too."""
    fast_meals: bool = True
    """Beyond the paper: faster meal curves than Lehmann and Deutsch's may be chosen too."""
    both_ways: bool = True
    """Beyond the paper: in the searches, training and validation data also swap roles."""
    committee: Annotated[Whole, Field(ge=1, le=50)] = 4
    """Beyond the paper: average this many networks, each from its own searches."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of the searches."""

    def fit(self, training: Training) -> Weights:
        training.require_enough()
        rng = np.random.default_rng(self.seed)
        candidates = regressors(windows(training.history, self.history_min))
        members = [self._fit_member(candidates, training, rng) for _ in range(self.committee)]
        return {name: np.stack([member[name] for member in members]) for name in members[0]}

    def predict(self, weights: Weights, recent: History) -> Floats:
        candidates = regressors(recent)
        total_mgdl: Any = 0.0
        for member in _members(weights):
            chosen = np.take_along_axis(candidates, member["inputs"].astype(int), axis=0)
            scaled = np.clip((chosen - member["low"]) / member["span"], -_MARGIN, 1 + _MARGIN)
            net = Network(*(member[name] for name in Network._fields))
            total_mgdl += weigh_lanes(
                member["output"], terms_by_lane(scaled, member["dimensions"], net)
            )
        change_mgdl = total_mgdl / self.committee - (not self.anchored) * candidates[0]
        return candidates[0] + change_mgdl.clip(*weights["seen_changes"][0])

    def fit_briefed(self, lessons: Lessons) -> Weights:
        """Each network is designed for what those before it leave unexplained at one horizon, and
        one output layer then serves them all."""
        rng, members = np.random.default_rng(self.seed), list[Weights]()
        lessons = after_a_likely_dose(lessons)
        few = lessons.some(_LESSONS_TO_CHOOSE_ON, rng)
        mixtures, left_mgdl, activity = fit_mixtures(lessons, rng), few.rise_mgdl, []
        inputs = _with_mixtures(mixtures, few.briefing.inputs)
        low, high = np.quantile(inputs, [0.002, 0.998], axis=1)
        span = np.where(high - low < 1e-6, np.inf, high - low)
        scaled = ((inputs - low[:, None]) / span[:, None]).clip(-_MARGIN, 1 + _MARGIN)
        search = Search(self.most_inputs, self.generations, _INPUT_RIDGE, self.both_ways)
        for number in range(self.committee):
            horizon = int(_HORIZON_SHARES[number % len(_HORIZON_SHARES)] * len(left_mgdl))
            rows = rng.permutation(len(few.person))[:_LESSONS_TO_SEARCH_ON]
            true_mgdl = few.true_mgdl[horizon, rows].astype(float)
            samples = Samples(true_mgdl, true_mgdl - left_mgdl[horizon, rows], few.validation[rows])
            chosen = select_terms(scaled[:, rows], samples, search, rng)
            net = self._design(np.ascontiguousarray(scaled[chosen][:, rows]), samples, rng)
            no_output = np.zeros((1, len(net.scales) + len(net.rule_weights)))
            members.append(self._pack(chosen, low[chosen], span[chosen], net, no_output))
            activity.append(terms(scaled[chosen], net))
            design = np.vstack(activity)
            gram = design @ design.T + 1e-6 * design.shape[1] * np.eye(len(design))
            left_mgdl = few.rise_mgdl - np.linalg.solve(gram, design @ few.rise_mgdl.T).T @ design
        weights = mixtures | {name: np.stack([k[name] for k in members]) for name in members[0]}
        return weights | fit_heads(partial(_activity, weights), lessons.some(MOST_LESSONS, rng))

    def predict_briefed(self, weights: Weights, briefing: Briefing) -> Forecast:
        return apply_heads(weights, _activity(weights, briefing.inputs), briefing)

    def describe(self, weights: Weights) -> dict[str, Any]:
        networks = [self._describe_member(member) for member in _members(weights)]
        return {
            "inputs": [name for name in NAMES if any(name in net["inputs"] for net in networks)],
            "networks": networks,
            "parameters": sum(net["parameters"] for net in networks),
        }

    def _describe_member(self, member: Weights) -> dict[str, Any]:
        dimensions = int(member["dimensions"])
        wavelets = [
            {
                "scale": member["scales"][index],
                "shift": member["shifts"][index, :dimensions].tolist(),
                "rule": int(member["rule_of"][index]),
            }
            for index in np.flatnonzero(member["output"][:, : self.most_wavelets].any(axis=0))
        ]
        inputs = [NAMES[int(index)] for index in member["inputs"][:dimensions]]
        return {"inputs": inputs, "wavelets": wavelets, "parameters": len(wavelets) + 1}

    def _fit_member(
        self, candidates: Floats, training: Training, rng: np.random.Generator
    ) -> Weights:
        base_mgdl = candidates[0] * self.anchored
        target_mgdl = training.targets_mgdl[training.middle_horizon]
        rows = np.flatnonzero(np.isfinite(target_mgdl))
        low, span = candidates[:, rows].min(axis=1), np.ptp(candidates[:, rows], axis=1)
        span[span < 1e-6] = np.inf
        scaled = (candidates - low[:, None]) / span[:, None]

        stride = -(-len(rows) // _MOST_SEARCH_SAMPLES)
        rows = rows[rng.integers(stride) :: stride]
        samples = Samples(target_mgdl[rows], base_mgdl[rows], training.validation[rows])
        offered = on_offer(look_ahead=self.look_ahead, fast_meals=self.fast_meals)
        search = Search(self.most_inputs, self.generations, _INPUT_RIDGE, self.both_ways)
        chosen = offered[select_terms(scaled[offered][:, rows], samples, search, rng)]
        net = self._design(np.ascontiguousarray(scaled[chosen][:, rows]), samples, rng)

        design, output = terms(scaled[chosen], net), []
        ridge = output_ridge(len(net.scales), net.rule_weights, self.ridge)
        for target_mgdl in training.targets_mgdl:
            known = np.isfinite(target_mgdl)
            output.append(
                penalised_least_squares(
                    design[:, known], target_mgdl[known], base_mgdl[known], ridge
                )
            )
        packed = self._pack(chosen, low[chosen], span[chosen], net, np.array(output))
        return packed | {"seen_changes": seen_changes_mgdl(candidates[0], training.targets_mgdl)}

    def _design(self, inputs: Floats, samples: Samples, rng: np.random.Generator) -> Network:
        """Choose the dominant wavelets."""
        scales, shifts = lattice(inputs, SCALES, MOST_CANDIDATES, rng)
        search = Search(self.most_wavelets, self.generations, self.ridge, self.both_ways)
        dominant = select_terms(wavelet_outputs(inputs, scales, shifts), samples, search, rng)
        return single_rule(scales[dominant], shifts[dominant])

    def _pack(
        self, chosen: np.ndarray, low: Floats, span: Floats, net: Network, output: Floats
    ) -> Weights:
        """Pad everything to its largest size, so that patients can be stacked."""
        inputs, wavelets, rules = self.most_inputs, self.most_wavelets, len(SCALES)
        by_wavelet, by_rule = np.split(output, [len(net.scales)], axis=1)
        return {
            "inputs": _padded(chosen, inputs),
            "dimensions": np.array(float(len(chosen))),
            "low": _padded(low, inputs),
            "span": _padded(span, inputs, fill=np.inf),
            "scales": _padded(net.scales, wavelets),
            "shifts": _padded(net.shifts, wavelets, inputs),
            "rule_of": _padded(net.rule_of, wavelets),
            "means": _padded(net.means, rules, inputs),
            "widths": _padded(net.widths, rules, inputs),
            "antecedents": _padded(net.antecedents, rules, inputs),
            "rule_weights": _padded(net.rule_weights, rules),
            "output": np.hstack(
                [_padded(by_wavelet, len(output), wavelets), _padded(by_rule, len(output), rules)]
            ),
        }


def _with_mixtures(weights: Weights, inputs: Floats) -> Floats:
    return np.vstack([inputs, mixed(weights, inputs)])


def _activity(weights: Weights, inputs: Floats) -> Floats:
    """The terms of every network, when all lanes share them."""
    inputs, found = _with_mixtures(weights, inputs), []
    for index, used in enumerate(weights["dimensions"].astype(int)):
        low, span = (weights[name][index, :used, None] for name in ("low", "span"))
        scaled = (inputs[weights["inputs"][index, :used].astype(int)] - low) / span
        net = Network(*(weights[name][index] for name in Network._fields))
        found.append(terms(scaled.clip(-_MARGIN, 1 + _MARGIN), net))
    return np.vstack(found)


def _members(weights: Weights) -> list[Weights]:
    count = len(weights["output"])
    return [{name: values[index] for name, values in weights.items()} for index in range(count)]


def _padded(values: np.ndarray, *shape: int, fill: float = 0.0) -> Floats:
    room = [(0, size - used) for size, used in zip(shape, values.shape, strict=True)]
    return np.pad(values.astype(float), room, constant_values=fill)
