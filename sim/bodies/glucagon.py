"""Injected glucagon, for any compiled body.

The kinetics are those of the McGill simulator. As in Wendt et al. 2017 it multiplies what
production insulin has left, so insulin on board blunts it.
"""

from typing import NamedTuple

from base.kernels.arrays import Floats, inlined
from base.kernels.vectors import load_block, store_block
from sim.bodies.compartments import finish, halfway

_PEAK_MIN = 19.0
_CLEARANCE_L_KG_MIN = 0.012


class Depot(NamedTuple):
    first_ug_kg: float
    second_ug_kg: float


class Potency(NamedTuple):
    """Fitted for each body to the rises of Ranjan et al. 2016."""

    most: float  # the largest rise of production, as a multiple of it
    half_pg_ml: float


@inlined
def production_factor(depots: Floats, block: int, p: Potency, half_min: float) -> float:
    """Take one step. Exactly 1 in a lane that has had no glucagon."""
    x, rate_per_min = load_block(Depot, depots, block), 1 / _PEAK_MIN
    first = halfway(x.first_ug_kg, 0.0, rate_per_min, half_min)
    second = halfway(x.second_ug_kg, rate_per_min * first, rate_per_min, half_min)
    store_block(Depot(finish(x.first_ug_kg, first), finish(x.second_ug_kg, second)), depots, block)
    level = second * (1000 * rate_per_min / _CLEARANCE_L_KG_MIN / p.half_pg_ml)
    return 1 + p.most * level * level / (1 + level * level)
