"""The glucose risk scale of Kovatchev et al. 1997."""

from functools import cache

import numpy as np

from base.kernels.arrays import Floats, inlined, kernel

_LOWEST_MGDL, _HIGHEST_MGDL = 20, 600


def symmetrised(glucose_mgdl: Floats) -> Floats:
    """Zero near 112.5 mg/dL and negative below. The scale spans 20 to 600 mg/dL."""
    return _unclipped(glucose_mgdl.clip(_LOWEST_MGDL, _HIGHEST_MGDL))


def _unclipped(glucose_mgdl: Floats) -> Floats:
    return 1.509 * (np.log(glucose_mgdl) ** 1.084 - 5.381)


@cache
def scale_table() -> Floats:
    """For each mg/dL of the scale, the quintic that is within 1e-11 of it up to the next."""
    nodes = (1 + np.polynomial.chebyshev.chebpts1(6)) / 2
    values = _unclipped(np.arange(_LOWEST_MGDL, _HIGHEST_MGDL + 1) + nodes[:, None])
    return np.linalg.solve(np.vander(nodes, increasing=True), values).T.astype(float, order="C")


@inlined
def from_table(table: Floats, glucose_mgdl: float) -> float:
    """`symmetrised` for a kernel, several times as fast. NaN counts as the lowest."""
    above = min(glucose_mgdl, _HIGHEST_MGDL) - _LOWEST_MGDL if glucose_mgdl > _LOWEST_MGDL else 0.0
    k = np.uint64(np.int64(above))
    x = above - np.int64(above)
    upper = table[k, 3] + x * (table[k, 4] + x * table[k, 5])
    return table[k, 0] + x * (table[k, 1] + x * (table[k, 2] + x * upper))


@kernel
def risk(glucose_mgdl: Floats) -> Floats:
    """Ten times its square, from 0 to about 100; compiled, for a few values at every step."""
    return (
        10 * (1.509 * (np.log(np.minimum(np.maximum(glucose_mgdl, 20), 600)) ** 1.084 - 5.381)) ** 2
    )
