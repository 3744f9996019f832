"""The glucose risk scale of Kovatchev et al. 1997."""

import numpy as np

from base.kernels.arrays import Floats, kernel


def symmetrised(glucose_mgdl: Floats) -> Floats:
    """Zero near 112.5 mg/dL and negative below. The scale spans 20 to 600 mg/dL."""
    scale = glucose_mgdl.clip(20.0, 600.0)  # a copy, worked on in place for speed
    np.log(np.log(scale, out=scale), out=scale)
    scale *= 1.084
    np.exp(scale, out=scale)
    scale -= 5.381
    scale *= 1.509
    return scale


@kernel
def risk(glucose_mgdl: Floats) -> Floats:
    """Ten times its square, from 0 to about 100; compiled, for a few values at every step."""
    return (
        10 * (1.509 * (np.log(np.minimum(np.maximum(glucose_mgdl, 20), 600)) ** 1.084 - 5.381)) ** 2
    )
