"""A twin's equations. Insulin is counted in multiples of the person's mean rate, and G0 is their
mean glucose.

    I1' = (u - I1) / absorption     I2' = (I1 - I2) / absorption
    X'  = (I2 - X) / action         L'  = (X - L) / late
    G'  = k (-(1 - late_share) X g - late_share L - settling G / G0)
          + tissue_share (Q - G) / tissue + food + everything else
    Q'  = (G - Q) / tissue
    g   = G / (m G0 + (1 - m) G)
"""

from typing import NamedTuple

import numpy as np

from base.kernels.arrays import inlined

SENSOR_LAG_MIN = 8.0
LEAST_MGDL = 10.0


class Physiology(NamedTuple):
    insulin_mgdl_day: (
        float  # k: the fall that a day's insulin would cause, were nothing to check it
    )
    glucose_exponent: float  # m: 1 if insulin clears a share of glucose, 0 if an amount
    settling: float  # how strongly glucose returns by itself
    late_share: float
    absorption_min: float
    action_min: float
    late_min: float
    tissue_share: float
    tissue_min: float
    carb_mgdl_g: float


class Insulin(NamedTuple):
    injected: float
    absorbed: float
    acting: float
    late: float


@inlined
def passing(step_min: float, time_constant_min: float) -> float:
    """The share that leaves a compartment in one step."""
    return 1 - np.exp(-step_min / time_constant_min)


@inlined
def insulin_shares(p: Physiology, step_min: float) -> Insulin:
    absorbed = passing(step_min, p.absorption_min)
    return Insulin(
        absorbed, absorbed, passing(step_min, p.action_min), passing(step_min, p.late_min)
    )


@inlined
def absorb(before: Insulin, rate: float, shares: Insulin) -> Insulin:
    injected = before.injected + shares.injected * (rate - before.injected)
    absorbed = before.absorbed + shares.absorbed * (injected - before.absorbed)
    acting = before.acting + shares.acting * (absorbed - before.acting)
    return Insulin(injected, absorbed, acting, before.late + shares.late * (acting - before.late))


@inlined
def uptake(p: Physiology, acting: float, relative_glucose: float) -> tuple[float, float]:
    """Insulin's prompt effect in multiples of k, and its slope in relative glucose."""
    m = p.glucose_exponent
    saturating = 1 / (m + (1 - m) * relative_glucose)
    prompt = (1 - p.late_share) * acting * saturating
    return prompt * relative_glucose, prompt * m * saturating
