"""What is added to the 2008 equations.

Glucagon and the rise of uptake in hypoglycaemia: Dalla Man et al. 2014, in the form of Visentin
et al. 2018. Exercise: model C of Dalla Man, Breton and Cobelli 2009. And changing sensitivity.
"""

from typing import NamedTuple

import numpy as np

from sim.arrays import inlined
from sim.blocks import add_scaled, at_least
from sim.physiology import FLOORS, Inputs, Parameters, State, balances, tissue_uptake

R2 = 1.084
RISK_FLOOR_MGDL = 60.0

_ALPHA, _BETA, _GAMMA = 3e-4, 0.01, 1e-7
_HEART_RATE_LAG_MIN, _ONSET_MIN, _AFTER_EFFECT_MIN = 5.0, 1.0, 600.0  # THR, Tin, Tex
_HALF_EFFECT_SHARE = 0.1  # a, of the resting heart rate


class ExtraParameters(NamedTuple):
    Vg: float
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
    Y: float  # heart rate above rest, delayed (bpm)
    Z: float  # the lasting effect of exercise, 0 to 1
    W: float  # heartbeats above rest since exercise began


class Life(NamedTuple):
    """What the day does to a body."""

    potency: float = 1.0  # multiplies the action of all insulin
    responsiveness: float = 1.0  # multiplies the action of insulin above basal
    dawn_mg_kg_min: float = 0.0
    exercise_bpm: float = 0.0  # h
    resting_bpm: float = 60.0  # HRb


_EXTRA_FLOORS = ExtraState(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
_levels_mgdl = np.linspace(RISK_FLOOR_MGDL, 120, 61)
_LOG_POWER_SERIES = tuple(np.polyfit((_levels_mgdl - 90) / 30, np.log(_levels_mgdl) ** R2, 7))


@inlined
def _log_power(glucose_mgdl: float) -> float:
    """(ln G)^r2 from 60 to 120 mg/dL, to 1e-6, by a polynomial that vectorises."""
    x = (glucose_mgdl - 90) * (1 / 30)
    c7, c6, c5, c4, c3, c2, c1, c0 = _LOG_POWER_SERIES
    return c0 + x * (c1 + x * (c2 + x * (c3 + x * (c4 + x * (c5 + x * (c6 + x * c7))))))


@inlined
def extended_derivatives(
    x: State, y: ExtraState, u: Inputs, p: Parameters, q: ExtraParameters, life: Life
) -> tuple[State, ExtraState]:
    per_volume = 1 / q.Vg
    glucose_mgdl = x.Gp * per_volume
    on_tissue = life.potency * max(p.Ib + life.responsiveness * x.X, 0.0)
    on_liver = life.potency * max(p.Ib + life.responsiveness * (x.XL - p.Ib), 0.0)
    gap = _log_power(min(max(glucose_mgdl, RISK_FLOOR_MGDL), q.Gth)) - _log_power(q.Gth)
    # Only insulin above basal is amplified: below basal the risk term would turn uptake negative.
    by_risk = max(on_tissue - p.Ib, 0.0) * q.r1 * 10 * gap * gap
    capacity = p.Vm0 * (1 + _BETA * y.Y) + p.Vmx * (
        (1 + _ALPHA * y.Z * y.W) * on_tissue - p.Ib + by_risk
    )
    half_saturation = p.Km0 * max(1 - _GAMMA * y.Z * y.W * on_tissue, 0.5)
    production = p.kp1 + life.dawn_mg_kg_min - p.kp2 * x.Gp - p.kp3 * on_liver + q.xi * y.XH
    change = balances(x, u, p, production, tissue_uptake(capacity, half_saturation, x.Gt))

    static = q.sigma * max(q.Gth - glucose_mgdl, 0.0) / (1 + max(x.Ip * (1 / p.Vi) - p.Ib, 0.0))
    dynamic = q.delta * max(-change.Gp * per_volume, 0.0)
    effort = (y.Y * (1 / (_HALF_EFFECT_SHARE * life.resting_bpm))) ** 4
    F = effort / (1 + effort)
    return change, ExtraState(
        SRs=q.rho * (static - y.SRs),
        H=y.SRs + dynamic - q.n * y.H,
        XH=q.kH * (y.H - y.XH),
        Y=(life.exercise_bpm - y.Y) * (1 / _HEART_RATE_LAG_MIN),
        Z=F - (F * (1 / _ONSET_MIN) + 1 / _AFTER_EFFECT_MIN) * y.Z,
        W=life.exercise_bpm,
    )


@inlined
def extended_runge_kutta(
    x: State,
    y: ExtraState,
    u: Inputs,
    p: Parameters,
    q: ExtraParameters,
    life: Life,
    step_min: float,
) -> tuple[State, ExtraState]:
    half_min = step_min / 2
    x1, y1 = extended_derivatives(x, y, u, p, q, life)
    x2, y2 = extended_derivatives(
        add_scaled(x, half_min, x1), add_scaled(y, half_min, y1), u, p, q, life
    )
    x3, y3 = extended_derivatives(
        add_scaled(x, half_min, x2), add_scaled(y, half_min, y2), u, p, q, life
    )
    x4, y4 = extended_derivatives(
        add_scaled(x, step_min, x3), add_scaled(y, step_min, y3), u, p, q, life
    )
    x_slopes = add_scaled(add_scaled(add_scaled(x1, 2.0, x2), 2.0, x3), 1.0, x4)
    y_slopes = add_scaled(add_scaled(add_scaled(y1, 2.0, y2), 2.0, y3), 1.0, y4)
    return (
        at_least(add_scaled(x, step_min / 6, x_slopes), FLOORS),
        at_least(add_scaled(y, step_min / 6, y_slopes), _EXTRA_FLOORS),
    )
