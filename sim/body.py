"""The bodies of a batch of lanes, and the kernel that advances them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sim.arrays import Floats, inlined, kernel
from sim.blocks import WIDTH, Blocks, load, store
from sim.extensions import ExtraParameters, ExtraState, Life, extended_runge_kutta
from sim.physiology import Inputs, Parameters, State, runge_kutta
from sim.steady_state import derive_parameters, initial_state

EATING_G_MIN = 5.0


class Eating(NamedTuple):
    plate_g: float  # served, and waiting to be eaten at the usual speed
    paced_g: float  # the coming minute's part of meals that have a duration
    last_minute_g: float
    meal_mg: float  # D of the gastric emptying curve


class Extension(NamedTuple):
    """The `Blocks` arrays of `ExtraState`, `ExtraParameters` and `Life`."""

    states: Floats
    parameters: Floats
    life: Floats


@inlined
def _eat(before: Eating, stomach_mg: float) -> Eating:
    from_plate_g = min(before.plate_g, EATING_G_MIN)
    eaten_g = from_plate_g + before.paced_g
    meal_starts = (eaten_g > 0) & (before.last_minute_g == 0)
    meal_mg = (stomach_mg if meal_starts else before.meal_mg) + 1000 * eaten_g
    return Eating(before.plate_g - from_plate_g, 0.0, eaten_g, meal_mg)


@kernel
def advance_blocks(states: Floats, eating: Floats, parameters: Floats, insulin_u: Floats) -> None:
    for block in range(len(states)):
        for minute in range(len(insulin_u)):
            dosed_u = insulin_u[minute, block * WIDTH :]
            for lane in range(WIDTH):
                x = load(State, states, block, lane)
                food = _eat(load(Eating, eating, block, lane), x.Qs1 + x.Qs2)
                u = Inputs(1000 * food.last_minute_g, food.meal_mg, dosed_u[lane])
                p = load(Parameters, parameters, block, lane)
                store(runge_kutta(x, u, p, 1.0), states, block, lane)
                store(food, eating, block, lane)


@kernel
def advance_extended_blocks(
    states: Floats, eating: Floats, parameters: Floats, extension: Extension, insulin_u: Floats
) -> None:
    for block in range(len(states)):
        for minute in range(len(insulin_u)):
            dosed_u = insulin_u[minute, block * WIDTH :]
            for lane in range(WIDTH):
                x = load(State, states, block, lane)
                food = _eat(load(Eating, eating, block, lane), x.Qs1 + x.Qs2)
                u = Inputs(1000 * food.last_minute_g, food.meal_mg, dosed_u[lane])
                p = load(Parameters, parameters, block, lane)
                y = load(ExtraState, extension.states, block, lane)
                q = load(ExtraParameters, extension.parameters, block, lane)
                life = load(Life, extension.life, block, lane)
                x, y = extended_runge_kutta(x, y, u, p, q, life, 1.0)
                store(x, states, block, lane)
                store(y, extension.states, block, lane)
                store(food, eating, block, lane)


class Bodies:
    """The true physiological state of every lane.

    The extended kernel runs once `life` has been asked for, or from the start with `glucagon`.
    """

    def __init__(
        self,
        free: Mapping[str, Floats],
        initial_mgdl: float | None = None,
        *,
        glucagon: bool = False,
    ) -> None:
        values = derive_parameters(free)
        if not glucagon:
            values |= dict.fromkeys(("sigma", "delta", "xi", "r1"), np.zeros_like(values["Vg"]))
        start = initial_state(values, initial_mgdl)
        self._volume_dl_kg = values["Vg"]
        self.lanes = len(self._volume_dl_kg)
        self._parameters = Blocks(Parameters, self.lanes, values)
        self._eating = Blocks(Eating, self.lanes, {})
        self.state = Blocks(State, self.lanes, start)
        self.extra_state = Blocks(ExtraState, self.lanes, start)
        self._life = Blocks(Life, self.lanes, Life()._asdict())
        extra_parameters = Blocks(ExtraParameters, self.lanes, values)
        self._extension = Extension(
            self.extra_state.array, extra_parameters.array, self._life.array
        )
        self._extended = glucagon

    @property
    def life(self) -> Blocks:
        """The fields of `Life`, to be set."""
        self._extended = True
        return self._life

    @property
    def plasma_mgdl(self) -> Floats:
        return self.state["Gp"] / self._volume_dl_kg

    @property
    def subcutaneous_mgdl(self) -> Floats:
        return self.state["Gs"] / self._volume_dl_kg

    def serve(self, carbs_g: Floats, *, within_the_minute: bool = False) -> None:
        self._eating["paced_g" if within_the_minute else "plate_g"] += carbs_g

    def advance(self, insulin_u: Floats) -> None:
        """Live through one minute per row of `insulin_u`, which is shaped (minutes, lanes)."""
        padded_u = np.empty((len(insulin_u), len(self.state.array) * WIDTH))
        padded_u[:, : self.lanes] = insulin_u
        padded_u[:, self.lanes :] = insulin_u[:, -1:]
        arrays = self.state.array, self._eating.array, self._parameters.array
        if self._extended:
            advance_extended_blocks(*arrays, self._extension, padded_u)
        else:
            advance_blocks(*arrays, padded_u)
