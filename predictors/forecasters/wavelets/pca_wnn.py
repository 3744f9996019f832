"""The wavelet network on principal components of Zainuddin, Pauline and Ardil 2009."""

from functools import partial
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from base.kernels.arrays import Bools, Floats, kernel
from base.settings.model import Settings
from base.settings.units import PERCENT, Whole
from predictors.briefing import Briefing, Forecast, Lessons
from predictors.inputs.features import (
    HISTORY_MIN,
    INPUT_NAMES,
    fit_scaling,
    seen_changes_mgdl,
    standard_inputs,
    standardise,
    weigh_lanes,
)
from predictors.learners.heads import MOST_LESSONS, after_a_likely_dose, apply_heads, fit_heads
from predictors.learners.mixtures import fit_mixtures, mixed
from predictors.learners.ridge import ridge_path, with_ones
from predictors.protocol import Training, for_all_lanes, windows
from sim.history import History, Weights

Family = Literal["gaussian", "mexican-hat", "morlet"]

_WIDTHS = (0.5, 1.0, 2.0, 4.0, 8.0)  # 1 / D, in root-mean-square distances from the data's centre
_LESSONS_TO_CHOOSE_ON = 30_000
_PENALTIES = np.logspace(-9, -1, 9)


def wavelet(family: Family, radius: Floats) -> Floats:
    envelope = np.exp(-(radius**2) / 2)
    if family == "gaussian":
        return -radius * envelope
    return (1 - radius**2 if family == "mexican-hat" else np.cos(5 * radius)) * envelope


def _principal_axes(scaled: Floats, variance_pct: float) -> Floats:
    """A row each, with its largest entry positive. Those that are not needed are zero."""
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(scaled)))
    explained, axes = np.cumsum(np.maximum(variances[::-1], 0)), axes.T[::-1].copy()
    axes *= np.sign(axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)])[:, None]
    axes[np.searchsorted(explained, (variance_pct / 100 - 1e-12) * explained[-1]) + 1 :] = 0
    return axes


@kernel
def _distances(components: Floats, translations: Floats) -> Floats:
    """From each lane to each node; `translations` is shaped (nodes, components, lanes or 1)."""
    squares = np.zeros((len(translations), components.shape[1]))
    for node in range(len(translations)):
        for axis in range(len(components)):
            if translations.shape[2] == 1:  # the same sums, in a loop that the compiler widens
                square, values, shared = (
                    squares[node],
                    components[axis],
                    translations[node, axis, 0],
                )
                for lane in range(len(values)):
                    square[lane] += (values[lane] - shared) ** 2
                continue
            for lane in range(components.shape[1]):
                centre = translations[node, axis, lane]
                squares[node, lane] += (components[axis, lane] - centre) ** 2
    return np.sqrt(squares)


class PcaWaveletNetwork(Settings):
    """The network itself, from any inputs shaped (inputs, samples) to any targets."""

    family: Family = "mexican-hat"
    """The mother wavelet. `gaussian` is the first derivative of a Gaussian."""
    variance_pct: Annotated[float, PERCENT.between(1, 100)] = 99.9
    """Principal components are kept until they explain this much. The paper takes 90%."""
    hidden: Annotated[Whole, Field(ge=1, le=1000)] = 60
    """The number of wavelets."""
    draws: Annotated[Whole, Field(ge=1, le=1000)] = 2
    """How often translations are drawn anew; the best on validation data is kept."""
    regularised: bool = True
    """Beyond the paper: a ridge penalty chosen on validation data, for the plain pseudo-inverse."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of the draws."""

    def learn(
        self, inputs: Floats, targets: Floats, held_out: Bools, *, in_one_unit: bool = False
    ) -> Weights:
        """`targets` is shaped (outputs, samples), with NaN where there is none."""
        usable = np.isfinite(targets).any(axis=0)
        inputs, targets, held_out = inputs[:, usable], targets[:, usable], held_out[usable]
        scaling = fit_scaling(inputs)
        if in_one_unit:
            scaling["spread"][:] = scaling["spread"].max(initial=1e-9, where=inputs.std(axis=1) > 0)
        scaled = standardise(inputs, scaling)
        axes = _principal_axes(scaled, self.variance_pct)
        components = axes @ scaled
        spread = max(np.sqrt((components**2).sum(axis=0).mean()), 1e-9)

        rng, trials = np.random.default_rng(self.seed), []
        middle = targets[(len(targets) - 1) // 2]
        fitting, judged = np.isfinite(middle) & ~held_out, np.isfinite(middle) & held_out
        for _ in range(self.draws):
            picks = rng.choice(np.flatnonzero(fitting), self.hidden, self.hidden > fitting.sum())
            distances = _distances(components, components.T[picks, :, None].copy())
            for width in np.multiply(_WIDTHS, spread):
                activity = wavelet(self.family, distances / width)
                path = self._solve(activity[:, fitting], middle[fitting], _PENALTIES)
                errors = ((path @ with_ones(activity[:, judged]) - middle[judged]) ** 2).sum(axis=1)
                trials.append((errors.min(), _PENALTIES[[errors.argmin()]], width, picks, activity))
        _, penalty, width, picks, activity = min(trials, key=lambda trial: trial[0])
        known = np.isfinite(targets)
        output = [
            self._solve(activity[:, k], t[k], penalty)[0]
            for t, k in zip(targets, known, strict=True)
        ]
        return scaling | {
            "range": np.stack([scaled.min(axis=1), scaled.max(axis=1)]),
            "axes": axes,
            "translations": components.T[picks],
            "width": np.array(width),
            "output": np.array(output),
        }

    def apply(self, weights: Weights, inputs: Floats) -> Floats:
        return weigh_lanes(weights["output"], with_ones(self._activity(weights, inputs)))

    def _activity(self, weights: Weights, inputs: Floats) -> Floats:
        """Wavelets fade outside the data, so inputs are held near the range seen in training."""
        lowest, highest = weights["range"]
        scaled = standardise(inputs, weights).clip(lowest - 1, highest + 1)
        distances = _distances(weigh_lanes(weights["axes"], scaled), weights["translations"])
        return wavelet(self.family, distances / weights["width"])

    def _solve(self, activity: Floats, target: Floats, penalties: Floats) -> Floats:
        if self.regularised:
            return ridge_path(activity, target, penalties)
        return target[None] @ np.linalg.pinv(with_ones(activity))


class PcaWnn(PcaWaveletNetwork):
    """Radial wavelets on the principal components of glucose, insulin and meal history."""

    history_min: ClassVar[int] = HISTORY_MIN
    when_briefed: ClassVar[dict[str, Any]] = {"hidden": 1000, "draws": 1}

    anchored: bool = True
    """Beyond the paper: forecast the change from the newest reading, not the level."""

    def fit(self, training: Training) -> Weights:
        training.require_enough()
        inputs = standard_inputs(windows(training.history, self.history_min))
        targets = training.targets_mgdl - self.anchored * inputs[0]
        weights = self.learn(inputs, targets, training.validation)
        return weights | {"seen_changes": seen_changes_mgdl(inputs[0], training.targets_mgdl)}

    def predict(self, weights: Weights, recent: History) -> Floats:
        inputs = standard_inputs(recent)
        change_mgdl = self.apply(weights, inputs) - (not self.anchored) * inputs[0]
        return inputs[0] + change_mgdl.clip(*weights["seen_changes"])

    def fit_briefed(self, lessons: Lessons) -> Weights:
        rng, lessons = np.random.default_rng(self.seed), after_a_likely_dose(lessons)
        few = lessons.some(_LESSONS_TO_CHOOSE_ON, rng)
        middle = few.rise_mgdl[[len(few.true_mgdl) // 2]]
        weights = fit_mixtures(lessons, rng)
        inputs = mixed(weights, few.briefing.inputs)
        weights |= self.learn(inputs, middle, few.validation, in_one_unit=True)
        del weights["output"]
        hidden = partial(self._on_mixtures, weights)
        return weights | fit_heads(hidden, lessons.some(MOST_LESSONS, rng))

    def predict_briefed(self, weights: Weights, briefing: Briefing) -> Forecast:
        return apply_heads(weights, self._on_mixtures(weights, briefing.inputs), briefing)

    def _on_mixtures(self, weights: Weights, inputs: Floats) -> Floats:
        return self._activity(for_all_lanes(weights), mixed(weights, inputs))

    def describe(self, weights: Weights) -> dict[str, Any]:
        return {
            "inputs": INPUT_NAMES,
            "components": int(weights["axes"].any(axis=1).sum()),
            "wavelets": {
                "family": self.family,
                "count": self.hidden,
                "width": float(weights["width"]),
            },
            "parameters": self.hidden + 1,
        }
