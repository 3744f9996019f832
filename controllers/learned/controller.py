"""The learned controller, as an arm sets it."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, ClassVar, NamedTuple

import numpy as np
from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from base.errors import InputError
from base.settings.sources import Sources
from base.settings.units import PERCENT, Percent
from controllers.built_in import BuiltIn, Pace
from controllers.learned import saving
from controllers.learned.limits import Limits
from controllers.learned.running import People, Running
from controllers.mpc.acquaintance import Acquaintance
from controllers.mpc.by_hand import pasts_of
from controllers.mpc.controller import Mpc
from controllers.mpc.patient import models_of
from controllers.traits import Traits
from predictors import model_file
from sim.history import STEP_MIN
from sim.protocol import Dose, Observation, Setup

if TYPE_CHECKING:
    from controllers.mpc.explanation import Explanation

_SHIPPED = "simulation"


class Model(NamedTuple):
    name: str
    saved: bytes | None = None


def _read_model(value: object, info: ValidationInfo) -> Model:
    if value == _SHIPPED:
        return Model(_SHIPPED)
    if not str(value).endswith(".npz"):
        raise ValueError(
            f"expected `{_SHIPPED}`, or a file NAME.npz from `glycoloop train learned`"
        )
    content = Sources.of(info).read(str(value))
    try:
        saving.from_bytes(content, str(value))
    except InputError as error:
        raise ValueError(str(error)) from error
    return Model(str(value), content)


class Learned(BuiltIn):
    """A small network, trained on simulated people only, within hard limits."""

    usual_traits: ClassVar[Traits] = Traits(
        period_min=STEP_MIN, learns=True, closes_the_loop=True, explains=True, dial={"boldness": 15}
    )
    ignores: ClassVar[tuple[str, ...]] = ("correction_factor",)
    described_as: ClassVar[str] = (
        "glycoloop's learned controller, a neural network that was trained on simulated people only"
    )

    boldness_pct: Percent = 35.0
    """From careful to bold: how little a low counts against a high."""
    max_insulin_on_board_pct: Annotated[float, PERCENT.between(0, 200)] = 40.0
    """The limit on insulin on board above basal, as a share of daily insulin. Announced food that
    is still to be absorbed raises it."""
    trained_on: Annotated[
        Model, PlainValidator(_read_model, str), PlainSerializer(lambda model: model.name)
    ] = Model(_SHIPPED)
    """The `simulation` on which it comes trained, or a model `NAME.npz` of your own training."""

    @property
    def limits(self) -> Limits:
        return Limits(self.max_insulin_on_board_pct)

    def effort_s(self, fit_s: Callable[[str], float]) -> tuple[float, float]:
        return Mpc().effort_s(fit_s)

    def start(self, setup: Setup) -> tuple[Pace, Running]:
        name, content = self.trained_on
        policy = saving.from_bytes(content or model_file.shipped(saving.NAME) or b"", name)
        boldness_pct = np.full(setup.lanes, self.boldness_pct)
        return self.join(setup), Running(policy, self.limits, setup, people_of(setup), boldness_pct)

    def decide(self, seen: Observation, state: tuple[Pace, Running]) -> Dose:
        pace, running = state
        pace.keep(seen.minute)
        return running.decide(seen)

    def explain(self, seen: Observation, state: tuple[Pace, Running], dose: Dose) -> "Explanation":
        """The decision just made in the first lane."""
        from controllers.learned.explaining import explain

        return explain(seen, state[1], dose)


def people_of(setup: Setup) -> People:
    """As the MPC fits them by default, so arms of both share the work."""
    mpc, setup = Mpc(), replace(setup, pasts=pasts_of(setup))
    models = models_of(setup.pasts, mpc.gut_prior, mpc.constants.fitting)
    return People(models, Acquaintance.of(setup, models, mpc.constants.noise()))
