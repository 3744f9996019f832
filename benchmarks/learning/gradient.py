"""What the body's part of a gradient costs: its equations traced by JAX, or paired forks.

Usage: python -m benchmarks.learning.gradient
"""

import time
from collections.abc import Callable
from typing import Any
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np

from base.kernels.compiling import for_arrays
from scenarios.loader import load_scenario
from sim.bodies import compartments, day
from sim.bodies.uva_padova import extensions, gut, physiology
from sim.bodies.uva_padova.steady_state import derive_parameters, initial_state
from studies.learning.policy.forks import FORKS

LANES, U_MIN = 64, 0.02
WORLD = {"duration": "1 d", "cohort": {"generate": LANES}, "model": "uva-padova-2013"}
STATES = gut.Gut, physiology.Insulin, physiology.Glucose, extensions.ExtraState, day.Exertion


def ms_a_day(work: Callable[[], object]) -> float:
    work()
    begun_s = time.process_time()
    work()
    return 1000 * (time.process_time() - begun_s) / LANES


def traced(values: dict[str, Any], step_min: float) -> Callable[[], object]:
    def own(layout: Any) -> Any:
        return layout._make(jnp.zeros(LANES) + values.get(name, 0) for name in layout._fields)

    def call(part: Any, *arguments: Any) -> Any:
        return for_arrays(part, jnp)(*arguments)

    def step(before: Any, insulin_u: Any) -> Any:
        (food, insulin, glucose, extras, effort), half = before, step_min / 2
        food, absorbed_mg = call(gut.digest, food, own(gut.Eating), rates, step_min)
        acting = call(physiology.insulin_halfway, insulin, insulin_u, p, half)
        y = call(extensions.extras_halfway, extras, glucose, acting, p, q, half)
        z = call(day.exertion_halfway, effort, day.Life(), half)
        fluxes = call(extensions.extended_fluxes, y, z, glucose, acting, p, q, day.Life(), half)
        glucose = call(physiology.step_glucose, glucose, absorbed_mg / step_min, fluxes, p, half)
        insulin = call(physiology.finish_insulin, insulin, acting)
        others = call(extensions.finish_extras, extras, y), call(day.finish_exertion, effort, z)
        return (food, insulin, glucose, *others), glucose.Gp

    p, q, rates = map(own, (physiology.Parameters, extensions.ExtraParameters, gut.GutParameters))
    start, given_u = tuple(map(own, STATES)), jnp.full((int(1440 / step_min), LANES), U_MIN)
    slopes = jax.jit(jax.grad(lambda u: (jax.lax.scan(step, start, u)[1] ** 2).sum()))
    return lambda: slopes(given_u).block_until_ready()


if __name__ == "__main__":
    world = load_scenario(WORLD | {"arms": {"mpc": "mpc"}})
    wide = world.patients.take(np.tile(np.arange(LANES), FORKS))
    forks, doses_u = world.body.start(wide.values, None, 1), np.full((5, len(wide)), U_MIN)
    print(f"forks: {ms_a_day(lambda: [forks.advance(doses_u) for _ in range(288)]):.2f} ms a day")
    people = derive_parameters(world.patients.values)
    people |= initial_state(people, None)
    plain = {"mul_add": lambda a, b, c: a * b + c}
    with (
        mock.patch.multiple(gut, where=jnp.where, **plain),
        mock.patch.multiple(compartments, **plain),
    ):
        for minutes in (1.0, 5.0):
            print(f"traced, by {minutes:g} min: {ms_a_day(traced(people, minutes)):.2f} ms a day")
