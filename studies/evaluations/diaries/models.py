"""The networks that the paper compares. Each maps (inputs, targets, new inputs) to forecasts."""

from collections.abc import Callable
from functools import partial
from typing import get_args

import numpy as np

from base.kernels.arrays import Bools, Floats
from predictors.forecasters.wavelets.pca_wnn import Family, PcaWaveletNetwork
from predictors.inputs.features import fit_scaling, standardise
from predictors.learners.perceptron import apply_perceptron, train_perceptron
from predictors.learners.ridge import fit_ridge, with_ones
from predictors.protocol import for_all_lanes

Model = Callable[[Floats, Floats, Floats], Floats]

# Numbered as in Table IV: Kok's choice, and what Baghdadi and Nasrabadi's pruning left.
_KOK = {"afternoon": (2, 3, 4, 5, 7), "evening": (2, 3, 4, 5, 13, 14, 15, 16)}
_KOK_OTHERWISE = (2, 3, 4, 5, 6, 7, 18, 19)
_PRUNED = {"morning": (1, 2, 5, 6, 7, 10, 15, 17, 18)}
_PRUNED_OTHERWISE = (1, 2, 5, 10, 15, 18)
_HIDDEN = 6  # some 70 samples support no more


def models_for(interval: str) -> dict[str, Model]:
    wavelets: dict[str, Model] = {
        f"pca-wnn-{family}": partial(_pca_wnn, family) for family in get_args(Family)
    }
    return wavelets | {
        "mlp": partial(_mlp, np.array(_KOK.get(interval, _KOK_OTHERWISE)) - 1),
        "rbf": partial(_rbf, np.array(_PRUNED.get(interval, _PRUNED_OTHERWISE)) - 1),
        "mean": lambda inputs, true_mgdl, new: np.full(new.shape[1], true_mgdl.mean()),
    }


def _held_out(true_mgdl: Floats) -> Bools:
    return np.arange(len(true_mgdl)) % 4 == 3


def _pca_wnn(family: Family, inputs: Floats, true_mgdl: Floats, new: Floats) -> Floats:
    options = {
        "family": family,
        "variance": "90%",
        "hidden": _HIDDEN,
        "draws": 5,
        "regularised": False,
    }
    network = PcaWaveletNetwork.model_validate(options)
    return network.apply(
        for_all_lanes(network.learn(inputs, true_mgdl[None], _held_out(true_mgdl))), new
    )[0]


def _mlp(chosen: np.ndarray, inputs: Floats, true_mgdl: Floats, new: Floats) -> Floats:
    scaling = fit_scaling(inputs[chosen])
    scaled = standardise(inputs[chosen], scaling)
    weights = train_perceptron(scaled, true_mgdl, _held_out(true_mgdl), _HIDDEN, jump=False, seed=0)
    return apply_perceptron(for_all_lanes(weights), standardise(new[chosen], scaling))


def _rbf(chosen: np.ndarray, inputs: Floats, true_mgdl: Floats, new: Floats) -> Floats:
    """A Gaussian on every training sample, as wide as the data, with a ridge penalty."""
    from sklearn.metrics.pairwise import rbf_kernel

    scaling = fit_scaling(inputs[chosen])
    known, asked = (standardise(each[chosen], scaling).T for each in (inputs, new))
    sharpness = 1 / (4 * len(chosen))
    (fit,) = fit_ridge(rbf_kernel(known, known, sharpness), true_mgdl[None], _held_out(true_mgdl))
    return fit @ with_ones(rbf_kernel(known, asked, sharpness))
