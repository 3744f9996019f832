"""A wide family of invented bodies, so that what is trained does not know two physiologies only.

Each person has equations of their own kind. Insulin clears a share of glucose, an amount, or
something between; it acts on the liver too, or not; its effect saturates, or steepens first;
glucose has one or two compartments, and returns by itself from hardly at all to within the hour.
"""

from typing import Any, ClassVar, NamedTuple

import numpy as np

from base.kernels.arrays import Floats, inlined, kernel
from base.kernels.blocks import WIDTH, Blocks, in_blocks
from base.kernels.vectors import as_vectors, load_block, load_row, store_row, where
from sim.bodies.protocol import EATING_G_MIN, Audit, Values

_BASAL_SHARE, _VOLUME_DL_KG = 0.45, 1.7
_EMPTY_MGDL = 20.0  # below this a fall fades, so that glucose stays positive
_STATES = ("skin", "plasma", "acting", "at_liver", "stomach", "gut", "late", "G", "Q", "sensed")
_SKIN, _PLASMA, _ACTING, _AT_LIVER, _STOMACH, _GUT, _LATE, _G, _Q, _SENSED = range(len(_STATES))


class _Parameters(NamedTuple):
    """Insulin is counted in multiples of basal."""

    Gb: float
    basal: float  # U/min
    per_basal: float  # mg/dL a minute
    per_g: float
    liver: float
    liver_limit: float
    liver_reserve: float  # how far its production can rise as insulin runs out
    uptake_limit: float
    steepening: float
    half_mgdl: float
    returning: float
    kidney: float
    defence: float
    tissue: float
    tissue_per_min: float
    skin_per_min: float
    plasma_per_min: float
    action_per_min: float
    liver_per_min: float
    gut_per_min: float
    slow: float
    slow_per_min: float
    sensor_per_min: float
    potency: float
    responsiveness: float
    dawn_mgdl_min: float


class Invented:
    abilities: ClassVar[tuple[str, ...]] = ("needs", "gut")

    def __init__(self, people: int = 24, seed: int = 0) -> None:
        self.people, self.seed = people, seed

    def patients(self) -> dict[str, Any]:
        chance = np.random.default_rng(self.seed)

        def around(typical: float, sd: float) -> Floats:
            return typical * np.exp(sd * chance.normal(size=self.people).clip(-2, 2))

        def between(low: float, high: float, share_with: float = 1.0) -> Floats:
            drawn = np.exp(chance.uniform(np.log(low), np.log(high), self.people))
            return drawn * (chance.random(self.people) < share_with)

        daily_u = around(40, 0.35)
        per_basal = around(4000, 0.55) * _BASAL_SHARE / 1440  # mg/dL a minute
        per_g = around(330, 0.3) / daily_u * np.sqrt(per_basal / 1.25)
        return {
            "name": [f"drawn#{k + 1}" for k in range(self.people)],
            "age": 40,
            "BW": daily_u / around(0.55, 0.22),
            "Gb": between(105, 145),
            "basal": _BASAL_SHARE * daily_u / 1440,
            "per_basal": per_basal,
            "per_g": per_g,
            "liver": between(0.15, 0.85, 0.65),
            "liver_limit": between(0.4, 10),
            "liver_reserve": between(0.4, 10),
            "uptake_limit": between(5, 300),
            "steepening": between(0.05, 0.6, 0.35),
            "half_mgdl": between(30, 10_000),
            "returning": between(0.0005, 0.035),
            "kidney": between(0.001, 0.008, 0.5),
            "defence": between(0.005, 0.05, 0.4),
            "tissue": between(0.2, 1.2, 0.45),
            "tissue_min": between(10, 50),
            "skin_min": around(55, 0.35),
            "plasma_min": between(7, 75),
            "action_min": between(10, 110),
            "liver_min": between(20, 150),
            "gut_min": around(42, 0.4),
            "slow": between(0.2, 0.6, 0.5),
            "slow_min": between(60, 150),
            "sensor_min": between(5, 14),
        }

    def basal_u_h(self, p: Values) -> Floats:
        return 60 * p["basal"] * _level_that_holds(_parameters(p).array, np.array(p["Gb"], float))

    def start(self, p: Values, glucose_mgdl: float | None, substeps: int) -> "_Lanes":
        level_mgdl = 0 * p["Gb"] + (p["Gb"] if glucose_mgdl is None else glucose_mgdl)
        return _Lanes(_parameters(p), level_mgdl, substeps)


def _parameters(p: Values) -> Blocks:
    rates = {k.replace("_min", "_per_min"): 1 / v for k, v in p.items() if k.endswith("_min")}
    return Blocks(_Parameters, len(p["BW"]), {"potency": 1, "responsiveness": 1, **p, **rates})


class _Lanes:
    def __init__(self, p: Blocks, glucose_mgdl: Floats, substeps: int) -> None:
        self._p, self._gut_per_min, self._substeps = p, p["gut_per_min"], substeps
        x = np.zeros((len(_STATES), len(glucose_mgdl)))
        x[: _AT_LIVER + 1], x[_G:] = _level_that_holds(p.array, glucose_mgdl), glucose_mgdl
        self._x = in_blocks(x)
        self._plate_g, self._paced_g = np.zeros((2, len(glucose_mgdl)))

    @property
    def plasma_mgdl(self) -> Floats:
        return self._state(_G)

    @property
    def subcutaneous_mgdl(self) -> Floats:
        return self._state(_SENSED)

    @property
    def heart_load(self) -> tuple[Floats, Floats]:
        return 1000 * self._state(_GUT), np.zeros(len(self._plate_g))

    def feel(self, potency: Floats, responsiveness: Floats, dawn_mg_kg_min: Floats) -> None:
        self._p["potency"], self._p["responsiveness"] = potency, responsiveness
        self._p["dawn_mgdl_min"] = dawn_mg_kg_min / _VOLUME_DL_KG

    def pace_gut(self, speed: Floats) -> None:
        self._p["gut_per_min"] = self._gut_per_min * speed

    def serve(self, carbs_g: Floats, *, within_the_minute: bool = False) -> None:
        (self._paced_g if within_the_minute else self._plate_g)[:] += carbs_g

    def advance(self, insulin_u: Floats) -> Floats:
        given_u, food_g = np.ascontiguousarray(insulin_u, float), (self._plate_g, self._paced_g)
        return _advance(self._x, self._p.array, given_u, *food_g, self._substeps)

    def audit(self) -> Audit:
        return Audit({name: self._state(k) for k, name in enumerate(_STATES)}, None, None)

    def _state(self, place: int) -> Floats:
        return self._x[:, place].flatten()[: len(self._plate_g)]


@kernel
def _level_that_holds(parameters: Floats, glucose_mgdl: Floats) -> Floats:
    levels = np.empty(len(glucose_mgdl))
    for block in range(len(parameters)):
        p, low, high = load_block(_Parameters, parameters, block), 0.0, 20.0
        for _ in range(60):
            level = (low + high) / 2
            rises = _rise(p, load_row(glucose_mgdl, block), level, level) > 0
            low, high = where(rises, level, low), where(rises, high, level)
        store_row(low, levels, block)
    return levels


@kernel
def _advance(
    states: Floats, blocks: Floats, insulin_u: Floats, plate_g: Floats, paced_g: Floats, parts: int
) -> Floats:
    """By the classical Runge-Kutta method."""
    plasma_mgdl, room = np.empty(insulin_u.shape), np.empty((3, len(_STATES), WIDTH))
    slope, trial, change = as_vectors(room[0]), as_vectors(room[1]), as_vectors(room[2])
    for block in range(len(states)):
        x, p = as_vectors(states[block]), load_block(_Parameters, blocks, block)
        left_g, now_g = load_row(plate_g, block), load_row(paced_g, block)
        for minute in range(len(insulin_u)):
            bite_g, given = min(left_g, EATING_G_MIN), load_row(insulin_u[minute], block) / p.basal
            eaten_g, left_g, now_g = bite_g + now_g, left_g - bite_g, 0 * now_g
            for _ in range(parts):
                for place in range(len(_STATES)):
                    trial[place], change[place] = x[place], 0 * x[place]
                for weight, reach in ((1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)):
                    _slope(trial, p, given, eaten_g, slope)
                    for place in range(len(_STATES)):
                        change[place] += weight / (6 * parts) * slope[place]
                        trial[place] = x[place] + reach / parts * slope[place]
                for place in range(len(_STATES)):
                    x[place] += change[place]
            store_row(x[_G], plasma_mgdl[minute], block)
        store_row(left_g, plate_g, block)
        store_row(now_g, paced_g, block)
    return plasma_mgdl


@inlined
def _slope(x: Floats, p: _Parameters, given: float, eaten_g: float, out: Floats) -> None:
    emptied_g, passed_g = x[_STOMACH] * p.gut_per_min, x[_GUT] * p.gut_per_min
    late_g, exchanged = x[_LATE] * p.slow_per_min, (x[_Q] - x[_G]) * p.tissue_per_min
    food = p.per_g * ((1 - p.slow) * passed_g + late_g)
    out[_SKIN] = (given - x[_SKIN]) * p.skin_per_min
    out[_PLASMA] = (x[_SKIN] - x[_PLASMA]) * p.plasma_per_min
    felt = p.potency * max(1 + p.responsiveness * (x[_PLASMA] - 1), 0.0)
    out[_ACTING] = (felt - x[_ACTING]) * p.action_per_min
    out[_AT_LIVER] = (felt - x[_AT_LIVER]) * p.liver_per_min
    out[_STOMACH], out[_GUT] = eaten_g - emptied_g, emptied_g - passed_g
    out[_LATE] = p.slow * passed_g - late_g
    out[_G] = _rise(p, x[_G], x[_ACTING], x[_AT_LIVER]) + p.tissue * exchanged + food
    out[_Q], out[_SENSED] = -exchanged, (x[_G] - x[_SENSED]) * p.sensor_per_min


@inlined
def _rise(p: _Parameters, G: float, acting: float, at_liver: float) -> float:
    """In mg/dL a minute, without food."""
    of_glucose = G * (p.half_mgdl + p.Gb) / (p.Gb * (p.half_mgdl + G))
    drive = acting * (1 + p.steepening * (acting - 1))
    uptake = drive * (p.uptake_limit + 1) / (p.uptake_limit + drive) * of_glucose
    limit, surplus = where(at_liver > 1, p.liver_limit, p.liver_reserve), at_liver - 1
    held_back = surplus * limit / np.sqrt(limit * limit + surplus * surplus)
    rise = (
        p.per_basal * ((1 - p.liver) * (1 - uptake) - p.liver * held_back)
        - p.returning * (G - p.Gb)
        - p.kidney * max(G - 180, 0.0)
        + p.defence * max(70 - G, 0.0)
        + p.dawn_mgdl_min
    )
    return where(rise < 0, rise * min(G * (1 / _EMPTY_MGDL), 1.0), rise)
