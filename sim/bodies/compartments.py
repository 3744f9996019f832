"""The implicit midpoint rule for compartments, which is of second order and conserves mass."""

from typing import NamedTuple

from base.kernels.arrays import inlined
from base.kernels.vectors import mul_add


class Pool(NamedTuple):
    """One of two compartments that feed each other."""

    content: float
    inflow: float  # from elsewhere
    across_per_min: float
    lost_per_min: float


@inlined
def halfway(content: float, inflow: float, rate_per_min: float, half_min: float) -> float:
    """The middle of a step of `content' = inflow - rate * content`."""
    return mul_add(half_min, inflow, content) * (1 / (1 + half_min * rate_per_min))


@inlined
def finish(start: float, middle: float) -> float:
    """The end of that step. It never quite empties: subnormal numbers are slow."""
    return max(mul_add(2.0, middle, -start), 1e-30)


@inlined
def both_halfway(first: Pool, second: Pool, half_min: float) -> tuple[float, float]:
    supply1 = mul_add(half_min, first.inflow, first.content)
    supply2 = mul_add(half_min, second.inflow, second.content)
    across1, across2 = half_min * first.across_per_min, half_min * second.across_per_min
    drain1 = 1 + across1 + half_min * first.lost_per_min
    drain2 = 1 + across2 + half_min * second.lost_per_min
    scale = 1 / (drain1 * drain2 - across1 * across2)
    return (
        mul_add(supply1, drain2, across2 * supply2) * scale,
        mul_add(supply2, drain1, across1 * supply1) * scale,
    )
