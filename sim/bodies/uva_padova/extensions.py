"""What is added to the 2008 equations.

Glucagon and the rise of uptake in hypoglycaemia: Dalla Man et al. 2014, in the form of Visentin
et al. 2018. And the effects of exercise and of changing sensitivity.
"""

from typing import NamedTuple

import numpy as np

from base.kernels.arrays import inlined
from sim.bodies.compartments import finish, halfway
from sim.bodies.day import ALPHA, BETA, Exertion, Life
from sim.bodies.uva_padova.physiology import Fluxes, Glucose, Insulin, Parameters, foreseen

R2 = 1.084
RISK_FLOOR_MGDL = 60.0

_GAMMA = 1e-7


class ExtraParameters(NamedTuple):
    Gth: float  # the glucose below which counter-regulation starts (mg/dL)
    n: float
    rho: float
    sigma: float
    delta: float
    xi: float
    kH: float
    r1: float


class ExtraState(NamedTuple):
    """Glucagon is counted above basal, where its basal level drops out of the equations."""

    SRs: float  # static secretion (ng/L/min)
    H: float  # in plasma (ng/L)
    XH: float  # its action on the liver (ng/L)


_levels_mgdl = np.linspace(RISK_FLOOR_MGDL, 120, 61)
_LOG_POWER_SERIES = tuple(np.polyfit((_levels_mgdl - 90) / 30, np.log(_levels_mgdl) ** R2, 7))


@inlined
def _log_power(glucose_mgdl: float) -> float:
    """(ln G)^r2 from 60 to 120 mg/dL, to 1e-6, by a polynomial that vectorises."""
    x = (glucose_mgdl - 90) * (1 / 30)
    c7, c6, c5, c4, c3, c2, c1, c0 = _LOG_POWER_SERIES
    return c0 + x * (c1 + x * (c2 + x * (c3 + x * (c4 + x * (c5 + x * (c6 + x * c7))))))


@inlined
def extras_halfway(
    y: ExtraState, x: Glucose, insulin: Insulin, p: Parameters, q: ExtraParameters, half_min: float
) -> ExtraState:
    per_volume = 1 / p.Vg
    shortfall_mgdl = max(q.Gth - foreseen(x, half_min)[0] * per_volume, 0.0)
    static = q.sigma * shortfall_mgdl / (1 + max(insulin.Ip * (1 / p.Vi) - p.Ib, 0.0))
    dynamic = q.delta * max(-x.Gp_trend * per_volume, 0.0)
    SRs = halfway(y.SRs, q.rho * static, q.rho, half_min)
    H = halfway(y.H, SRs + dynamic, q.n, half_min)
    XH = halfway(y.XH, q.kH * H, q.kH, half_min)
    return ExtraState(SRs, H, XH)


@inlined
def finish_extras(y: ExtraState, middle: ExtraState) -> ExtraState:
    return ExtraState(finish(y.SRs, middle.SRs), finish(y.H, middle.H), finish(y.XH, middle.XH))


@inlined
def extended_fluxes(
    y: ExtraState,
    effort: Exertion,
    x: Glucose,
    insulin: Insulin,
    p: Parameters,
    q: ExtraParameters,
    life: Life,
    half_min: float,
) -> Fluxes:
    """`y`, `effort` and `insulin` are those of the step's middle."""
    Gp, _ = foreseen(x, half_min)
    on_tissue = life.potency * max(p.Ib + life.responsiveness * insulin.X, 0.0)
    on_liver = life.potency * max(p.Ib + life.responsiveness * (insulin.XL - p.Ib), 0.0)
    gap = _log_power(min(max(Gp * (1 / p.Vg), RISK_FLOOR_MGDL), q.Gth)) - _log_power(q.Gth)
    # Only insulin above basal is amplified: below basal the risk term would turn uptake negative.
    by_risk = max(on_tissue - p.Ib, 0.0) * q.r1 * 10 * gap * gap
    action = (1 + ALPHA * effort.Z * effort.W) * on_tissue - p.Ib + by_risk
    return Fluxes(
        production=p.kp1 + life.dawn_mg_kg_min - p.kp2 * Gp - p.kp3 * on_liver + q.xi * y.XH,
        capacity=p.Vm0 * (1 + BETA * effort.Y) + p.Vmx * action,
        half_saturation=p.Km0 * max(1 - _GAMMA * effort.Z * effort.W * on_tissue, 0.5),
    )
