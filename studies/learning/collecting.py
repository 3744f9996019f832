"""Runs, and beside each decision the future that basal alone would have brought."""

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from base.errors import InputError
from base.kernels.arrays import Bools, Floats, Ints
from controllers.mpc.controller import Mpc
from controllers.mpc.planning import AHEAD_MIN
from predictors.briefing import Briefing
from scenarios.schema import Scenario
from sim.history import STEP_MIN
from sim.protocol import Requests
from studies.simulating.batch import Batch
from studies.simulating.loop import setup_for

_CREDIBLE_MGDL = 10, 600
_STRIDE = 3
_LEAST_SHARE, _ALL_FROM_MGDL = 0.25, 100.0


class Runs(NamedTuple):
    """The last axis is that of lanes in the first two, and of samples in the rest."""

    history: Floats  # (columns of a `History`, rows, lanes)
    profile: Floats  # (fields of a `Profile`, lanes)
    row: Ints
    lane: Ints
    inputs: Floats
    expected_mgdl: Floats  # (horizons, samples), like the rest
    fall_mgdl_u: Floats
    true_mgdl: Floats
    true_sensed_mgdl: Floats
    true_fall_mgdl_u: Floats

    def to_bytes(self) -> bytes:
        np.savez(written := io.BytesIO(), **self._asdict())
        return written.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Runs":
        with np.load(io.BytesIO(content)) as stored:
            return cls(**stored)

    @property
    def briefing(self) -> Briefing:
        return Briefing(self.inputs, self.expected_mgdl, self.fall_mgdl_u)


def collect(scenario: Scenario, arm: str, batch: Batch, *, thinned: bool) -> Runs:
    """An MPC that doses nothing watches the arm, and gives the briefings."""
    loop, conditions = batch.loop(arm), scenario.arms[arm].conditions(scenario)
    if STEP_MIN % loop.period_min:
        raise InputError(
            f"the arm '{arm}' decides every {loop.period_min} min, and futures are taken every "
            f"{STEP_MIN}: give it a sensor with a period of {STEP_MIN} min, or choose another arm"
        )
    setup = setup_for(conditions, batch.lanes_in(arm), batch.pasts_in(arm), STEP_MIN, Requests())
    watcher, future = Mpc().start(setup), loop.simulation.future
    history, rng = loop.simulation.record(), np.random.default_rng(scenario.seed)
    samples: list[Sequence[np.ndarray]] = []
    with loop.running() as decisions:
        for seen, _ in decisions:
            row, off = divmod(seen.minute, STEP_MIN)
            if off:
                continue
            amounts = {key: getattr(history, key)[row] for key in ("basal_u", "bolus_u")}
            watcher.watch(replace(seen, announced_g=history.carbs_g[row], **amounts))
            briefing = watcher.brief()
            if thinned and row % _STRIDE:
                continue
            tried_u = briefing.likely_u
            alone, dosed = future.on_basal(AHEAD_MIN), future.on_basal(AHEAD_MIN, tried_u)
            levels_mgdl = np.clip([*alone, dosed.plasma_mgdl], *_CREDIBLE_MGDL)
            found = (*briefing, *levels_mgdl[:2], (levels_mgdl[0] - levels_mgdl[2]) / tried_u)
            lanes = np.flatnonzero(_worth_keeping(briefing, rng) | (not thinned))
            samples.append(
                [0 * lanes + row, lanes, *(each[:, lanes].astype(np.float32) for each in found)]
            )
    columns = (np.concatenate(each, axis=-1) for each in zip(*samples, strict=True))
    return Runs(np.array(history.columns()), np.array(setup.profile), *columns)


def _worth_keeping(briefing: Briefing, rng: np.random.Generator) -> Bools:
    """Quiet moments are many and alike, and the few at which much insulin is due matter most.
    The choice knows only the briefing, so it does not bend what is learned from one."""
    at_stake = briefing.likely_fall_mgdl / _ALL_FROM_MGDL
    return rng.random(len(at_stake)) < np.maximum(at_stake, _LEAST_SHARE)
