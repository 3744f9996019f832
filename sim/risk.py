"""The glucose risk scale of Kovatchev et al. 1997."""

import numpy as np

from sim.arrays import Floats


def symmetrised(glucose_mgdl: Floats) -> Floats:
    """Zero near 112.5 mg/dL and negative below. The scale spans 20 to 600 mg/dL."""
    return 1.509 * (np.exp(1.084 * np.log(np.log(glucose_mgdl.clip(20, 600)))) - 5.381)


def risk(glucose_mgdl: Floats) -> Floats:
    """From 0 to about 100."""
    return 10 * symmetrised(glucose_mgdl) ** 2
