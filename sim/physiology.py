"""The UVa/Padova equations (Dalla Man, Rizza and Cobelli 2007; Kovatchev et al. 2009).

Symbols are those of the papers; `sim.parameters` gives each its meaning and unit.
"""

from typing import NamedTuple

import numpy as np

from sim.arrays import inlined, vector_exp
from sim.blocks import add_scaled, at_least

PMOL_PER_U = 6000.0
ABSORBED_FRACTION = 0.9  # f
BRAIN_UPTAKE_MG_KG_MIN = 1.0  # Fsnc
RENAL_RATE_PER_MIN = 0.0005  # ke1
RENAL_THRESHOLD_MG_KG = 339.0  # ke2


class Parameters(NamedTuple):
    BW: float
    kmax: float
    kmin: float
    kabs: float
    b: float
    d: float
    k1: float
    k2: float
    ksc: float
    Vm0: float
    Vmx: float
    Km0: float
    p2u: float
    kp1: float
    kp2: float
    kp3: float
    ki: float
    Ib: float
    Vi: float
    m1: float
    m2: float
    m30: float
    m4: float
    kd: float
    ka1: float
    ka2: float


class State(NamedTuple):
    Qs1: float  # stomach, solid (mg)
    Qs2: float  # stomach, liquid (mg)
    Qg: float  # gut (mg)
    Gp: float  # glucose in plasma (mg/kg)
    Gt: float  # glucose in tissue (mg/kg)
    Gs: float  # subcutaneous glucose (mg/kg)
    Isc1: float  # subcutaneous insulin, non-monomeric (pmol/kg)
    Isc2: float  # subcutaneous insulin, monomeric (pmol/kg)
    Ip: float  # insulin in plasma (pmol/kg)
    Il: float  # insulin in the liver (pmol/kg)
    X: float  # insulin action on uptake, above basal (pmol/L)
    I1: float  # insulin signal to the liver, first delay (pmol/L)
    XL: float  # insulin action on the liver (pmol/L)


class Inputs(NamedTuple):
    """What is held constant over one minute."""

    eaten_mg_min: float
    meal_mg: float  # D
    insulin_u_min: float


# X is a deviation from basal; every other state is a mass or a concentration.
FLOORS = State(*(-np.inf if name == "X" else 0.0 for name in State._fields))


@inlined
def gastric_emptying_per_min(stomach_mg: float, meal_mg: float, p: Parameters) -> float:
    """With tanh(x) written as (exp(2x) - 1) / (exp(2x) + 1)."""
    D = max(meal_mg, 1e-9)
    slowing = vector_exp((stomach_mg - p.b * D) * (5 / (D * (1 - p.b))))
    recovery = vector_exp((stomach_mg - p.d * D) * (5 / (D * p.d)))
    tanh_difference = 2 * (slowing - recovery) / ((slowing + 1) * (recovery + 1))
    return p.kmin + (p.kmax - p.kmin) / 2 * (tanh_difference + 2) if meal_mg > 0 else p.kmax


@inlined
def tissue_uptake(capacity: float, half_saturation: float, Gt: float) -> float:
    """The cap binds only in absurd overdoses, where the one-minute step would turn unstable."""
    return min(capacity / (half_saturation + Gt), 1.5) * Gt


@inlined
def derivatives(x: State, u: Inputs, p: Parameters) -> State:
    """The change of each state per minute."""
    production = p.kp1 - p.kp2 * x.Gp - p.kp3 * x.XL
    uptake = tissue_uptake(p.Vm0 + p.Vmx * x.X, p.Km0, x.Gt)
    return balances(x, u, p, production, uptake)


@inlined
def balances(x: State, u: Inputs, p: Parameters, production: float, uptake: float) -> State:
    """The mass balances, given the two fluxes (mg/kg/min) that extensions of the model change."""
    per_kg = 1 / p.BW
    kempt = gastric_emptying_per_min(x.Qs1 + x.Qs2, u.meal_mg, p)
    appearance = ABSORBED_FRACTION * p.kabs * x.Qg * per_kg
    excretion = RENAL_RATE_PER_MIN * max(x.Gp - RENAL_THRESHOLD_MG_KG, 0.0)
    to_tissue = p.k1 * x.Gp - p.k2 * x.Gt
    insulin_pmol_l = x.Ip * (1 / p.Vi)
    return State(
        Qs1=u.eaten_mg_min - p.kmax * x.Qs1,
        Qs2=p.kmax * x.Qs1 - kempt * x.Qs2,
        Qg=kempt * x.Qs2 - p.kabs * x.Qg,
        Gp=max(production, 0.0) + appearance - BRAIN_UPTAKE_MG_KG_MIN - excretion - to_tissue,
        Gt=to_tissue - uptake,
        Gs=p.ksc * (x.Gp - x.Gs),
        Isc1=PMOL_PER_U * u.insulin_u_min * per_kg - (p.ka1 + p.kd) * x.Isc1,
        Isc2=p.kd * x.Isc1 - p.ka2 * x.Isc2,
        Ip=p.m1 * x.Il - (p.m2 + p.m4) * x.Ip + p.ka1 * x.Isc1 + p.ka2 * x.Isc2,
        Il=p.m2 * x.Ip - (p.m1 + p.m30) * x.Il,
        X=p.p2u * (insulin_pmol_l - p.Ib - x.X),
        I1=p.ki * (insulin_pmol_l - x.I1),
        XL=p.ki * (x.I1 - x.XL),
    )


@inlined
def runge_kutta(x: State, u: Inputs, p: Parameters, step_min: float) -> State:
    slope1 = derivatives(x, u, p)
    slope2 = derivatives(add_scaled(x, step_min / 2, slope1), u, p)
    slope3 = derivatives(add_scaled(x, step_min / 2, slope2), u, p)
    slope4 = derivatives(add_scaled(x, step_min, slope3), u, p)
    slopes = add_scaled(add_scaled(add_scaled(slope1, 2.0, slope2), 2.0, slope3), 1.0, slope4)
    return at_least(add_scaled(x, step_min / 6, slopes), FLOORS)
