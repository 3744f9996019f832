"""Runs of a policy in the engine, with all that is needed to tell what another would have done."""

import io
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from base.chance.streams import Streams
from base.errors import InputError
from base.kernels.arrays import Floats, one_thread
from base.settings.sources import Sources
from base.settings.units import MINUTES_PER_DAY
from controllers.learned.controller import Learned, people_of
from controllers.learned.memory import Memory
from controllers.learned.network import Policy
from controllers.learned.running import People, Running
from controllers.mpc.acquaintance import Acquaintance
from controllers.mpc.schedule import STEPS_PER_HOUR
from predictors.compartmental.model import Model
from scenarios.document import Document
from scenarios.loader import validate
from sim.conditions import Conditions
from sim.engine import Simulation
from sim.history import STEP_MIN
from sim.patients.cohort import Cohort
from sim.protocol import Requests
from studies.learning.policy.forks import FORKS, SPACING_STEPS, Forked
from studies.simulating.batch import Batch
from studies.simulating.loop import setup_for

ARM = "learned"
_SHORTEST_MIN, LONGEST_MIN = 2 * MINUTES_PER_DAY, 6 * MINUTES_PER_DAY  # of a visit
_FORK_SHARE = 1e-5  # of daily insulin


class Steps(NamedTuple):
    """By step, and then by lane."""

    news: Any
    given: Any
    usual_u: Any
    most_u: Any  # by the hard limits
    ordered_u: Any
    pumped: Any  # the share of an order that the pump logs
    absorbed: Any  # and that reaches the body


class Visit(NamedTuple):
    """The last axis is always that of lanes. A span is the steps between two forks' doses."""

    steps: Steps
    plasma_mgdl: Any
    responses_mgdl_u: Any  # by span
    memories: Memory  # as each span begins
    remembered: Any  # the inputs then
    model: Model
    fixed: Any


def meet(world: dict[str, Any], sources: Sources) -> bytes:
    """A world's people after their clinic and run-in, which cost more than a visit does."""
    scenario = validate(Document("a world of the training", world), sources)
    batch, conditions = (
        Batch(scenario, scenario.patients, [0]),
        scenario.arms[ARM].conditions(scenario),
    )
    lanes = batch.lanes_in(ARM)
    with one_thread():
        people = people_of(setup_for(conditions, lanes, batch.pasts_in(ARM), STEP_MIN, Requests()))
    parts = {
        "values": lanes.values,
        "models": people.models,
        "known": people.acquaintance._asdict(),
    }
    arrays: dict[str, Any] = {f"{k}/{name}": own[name] for k, own in parts.items() for name in own}
    np.savez(written := io.BytesIO(), names=lanes.names, groups=lanes.groups, **arrays)
    return written.getvalue()


def read_met(content: bytes) -> tuple[Cohort, People]:
    with np.load(io.BytesIO(content)) as stored:
        values, models, known = (
            {name.removeprefix(part): stored[name] for name in stored if name.startswith(part)}
            for part in ("values/", "models/", "known/")
        )
        lanes = Cohort(tuple(stored["names"].tolist()), tuple(stored["groups"].tolist()), values)
    return lanes, People(models, Acquaintance(**known))


def visit(
    world: dict[str, Any], sources: Sources, met: tuple[Cohort, People], policy: Policy, number: int
) -> Visit:
    """Each `number` brings other days, and puts each person's dial somewhere else."""
    (lanes, people), scenario = met, validate(Document("a world of the training", world), sources)
    conditions = _for_training(scenario.arms[ARM].conditions(scenario))
    streams = Streams.named(scenario.seed, lanes.names, [f"visit {number}"] * len(lanes))
    boldness_pct = 100 * streams.uniform("boldness", [0])[0]
    setup = setup_for(conditions, lanes, (), STEP_MIN, Requests())
    running = Running(policy, Learned().limits, setup, people, boldness_pct)
    rows = np.tile(np.arange(len(lanes)), 1 + FORKS)
    wide = conditions.start_bodies(lanes.take(rows), Streams(streams.keys[rows]))
    forked = Forked(wide, _FORK_SHARE * setup.profile.daily_insulin_u)
    simulation = Simulation(conditions, lanes, streams, STEP_MIN, bodies=forked)
    steps, spans = [], []
    for step, found in enumerate(_live(simulation, running, forked)):
        steps.append(found)
        if step % SPACING_STEPS == 0:
            spans.append((*running.recent[-1].before, running.remembered))
    *memories, remembered = map(_single, zip(*spans, strict=True))
    plasma_mgdl, responses_mgdl_u = map(_single, forked.found())
    if not np.isfinite(responses_mgdl_u).all():
        raise InputError(f"in the world '{scenario.name}', some body's glucose is not a number")
    return Visit(
        Steps._make(map(_single, zip(*steps, strict=True))),
        plasma_mgdl,
        responses_mgdl_u,
        Memory(*memories),
        remembered,
        Model._make(_single(people.models[name]) for name in Model._fields),
        _single(running.fixed),
    )


def _for_training(conditions: Conditions) -> Conditions:
    duration_min = min(max(conditions.duration_min, _SHORTEST_MIN), LONGEST_MIN)
    no_heart = conditions.ecg.model_copy(update={"model": "none"})
    return conditions.model_copy(update={"duration_min": duration_min, "ecg": no_heart})


def _live(simulation: Simulation, running: Running, forked: Forked) -> Iterator[Steps]:
    effects = simulation.future.world.device.faults.effects
    while (seen := simulation.advance()) is not None:
        forked.note()
        simulation.order(dose := running.decide(seen))
        ordered_u, (_, *moment) = dose.basal_u_h / STEPS_PER_HOUR + dose.bolus_u, running.recent[-1]
        shares = effects.pumped, effects.absorbed
        heeded = ~simulation.manual.is_on if simulation.manual else 1
        most_u = running.watch.most_u.min(axis=0)
        yield Steps._make([*moment, most_u, ordered_u, *(heeded * each for each in shares)])


def _single(values: Any) -> Floats:
    return np.array(values, dtype=np.float32)
