"""Training samples as the evolutionary searches use them."""

import numpy as np

from base.kernels.arrays import Bools, Floats, Ints, inlined
from predictors.inputs.features import fit_scaling, standardise
from predictors.scores.alarms import gamma
from sim.history import Weights


def balanced_rows(low: Bools, most_per_class: int, rng: np.random.Generator) -> list[Ints]:
    """Some low samples, and some others."""
    return [rng.permutation(np.flatnonzero(kind))[:most_per_class] for kind in (low, ~low)]


def balanced_sample(
    features: Floats, low: Bools, most_per_class: int, rng: np.random.Generator
) -> tuple[Weights, Floats, int]:
    """The scaling, standardised samples with the low ones first, and how many those are.

    A search scores each candidate on every sample, so it gets only some of them.
    """
    scaling = fit_scaling(features)
    lows, others = balanced_rows(low, most_per_class, rng)
    chosen = standardise(features[:, np.concatenate([lows, others])], scaling)
    return scaling, np.ascontiguousarray(chosen), len(lows)


@inlined
def rates(outputs: Floats, lows: int) -> tuple[float, float]:
    """The sensitivity and specificity of alarms at `output >= 0`."""
    caught = quiet = 0
    for sample in range(lows):
        caught += outputs[sample] >= 0
    for sample in range(lows, len(outputs)):
        quiet += outputs[sample] < 0
    return caught / lows, quiet / (len(outputs) - lows)


def constrained_gamma(sensitivity: Floats, specificity: Floats) -> Floats:
    """Gamma, less any shortfall from 50% specificity: thresholds have the same aim."""
    return gamma(sensitivity, specificity) - np.maximum(0.5 - specificity, 0)
