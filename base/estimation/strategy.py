"""CMA-ES, silent and with chances of its own."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np


def cma_es(
    start: Sequence[float], step: float, bounds: list[float], size: int, rng: np.random.Generator
) -> Any:
    """`size` is that of a generation. It wants at least two dimensions."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it asks for Matplotlib
        from cma import CMAEvolutionStrategy

    settings = {"bounds": bounds, "popsize": size, "seed": np.nan, "verbose": -9}
    return CMAEvolutionStrategy(
        start, step, settings | {"randn": lambda *shape: rng.standard_normal(shape)}
    )
