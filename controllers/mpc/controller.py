"""The model predictive controller, as an arm sets it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from base.kernels.arrays import Floats
from base.settings.model import unless_usual
from base.settings.plugins import Plugin, optional_plugin
from base.settings.units import GLUCOSE, PERCENT
from controllers.mpc.advice import Advice, Trust, lead
from controllers.mpc.by_hand import pasts_of
from controllers.mpc.constants import Constants
from controllers.mpc.forecasts import BriefedPredictor, Predictors, Truth
from controllers.mpc.leading import HAND_MADE_CAUTION
from controllers.mpc.options import PredictorUse
from controllers.mpc.patient import models_of
from controllers.mpc.running import Running
from controllers.mpc.teaching import Teacher
from controllers.mpc.warming import compiling_jobs
from controllers.traits import Traits
from predictors.compartmental.identification import GutPrior
from sim.history import STEP_MIN
from sim.protocol import Dose, Observation, Setup

if TYPE_CHECKING:
    from controllers.mpc.explanation import Explanation

_PARTS = ("estimator", "forecast", "cost", "limits")


class Mpc(PredictorUse):
    """Plans ten hours ahead on a model identified from the patient's run-in."""

    usual_traits: ClassVar[Traits] = Traits(
        period_min=STEP_MIN,
        learns=True,
        closes_the_loop=True,
        explains=True,
        dial={"target": -6, "floor": -6},
    )
    ignores: ClassVar[tuple[str, ...]] = ("correction_factor",)
    heeds_alarms: ClassVar[bool] = True
    described_as: ClassVar[str] = "glycoloop's model predictive controller"

    target_mgdl: Annotated[float, GLUCOSE.between(70, 200)] = 106.0
    """The glucose it steers towards."""
    floor_mgdl: Annotated[float, GLUCOSE.between(54, 180)] = 88.0
    """A cautious forecast is kept above this level, which exercise and a poor model raise."""
    max_insulin_on_board_pct: Annotated[float, PERCENT.between(0, 200)] = 40.0
    """The limit on insulin on board above basal, as a share of daily insulin. Announced food that
    is still to be absorbed raises it."""
    gut_prior: GutPrior = "uva-padova"
    """What is believed of gastric emptying before the run-in: `uva-padova` mirrors the 30 public
    patients, and `neutral` is one steady rate."""
    glucagon: bool = False
    """Dose glucagon too, against a forecast low. Target and floor are then 5 mg/dL lower."""
    constants: Constants = unless_usual(Constants())
    """Its finer settings."""
    estimator: Annotated[Plugin | None, *optional_plugin("estimator")] = unless_usual(None)
    """Your own part for the present state:
    `file.py:Class`, or `{model: file.py:Class, ...}` with options."""
    forecast: Annotated[Plugin | None, *optional_plugin("forecast")] = unless_usual(None)
    """Likewise for the outlook."""
    cost: Annotated[Plugin | None, *optional_plugin("cost")] = unless_usual(None)
    """Likewise for the terms of the cost."""
    limits: Annotated[Plugin | None, *optional_plugin("limits")] = unless_usual(None)
    """Likewise for the limits on a move."""

    @property
    def traits(self) -> Traits:
        return replace(self.usual_traits, doses_glucagon=self.glucagon)

    @property
    def parts(self) -> dict[str, Plugin]:
        return {kind: part for kind in _PARTS if (part := getattr(self, kind))}

    def effort_s(self, fit_s: Callable[[str], float]) -> tuple[float, float]:
        if not self.predictor:
            return 0.005, 0.0005
        if self.trained_on.comes_trained:
            return 0.01, 0.004
        return 0.01 + fit_s(self.predictor.name), 0.002

    def idle_options(self, conditions: Any) -> Iterator[tuple[str, str]]:
        yield from super().idle_options(conditions)
        stated = [
            k for k in HAND_MADE_CAUTION if getattr(self.constants, k) != getattr(Constants(), k)
        ]
        if stated and self.led_by == "predictor" and self.gives_a_low_forecast:
            names = ", ".join(Constants.model_fields[k].alias or k for k in stated)
            yield "constants", f"{names} has no effect beside the predictor's own low forecast"

    def compiling_jobs(self) -> list[Callable[[], None]]:
        return compiling_jobs()

    def start(self, setup: Setup) -> Running:
        setup = replace(setup, pasts=pasts_of(setup))
        return Running(self, setup, models_of(setup.pasts, self.gut_prior, self.constants.fitting))

    def decide(self, seen: Observation, running: Running) -> Dose:
        return running.decide(seen)

    def explain(self, seen: Observation, running: Running, dose: Dose) -> "Explanation":
        """The decision just made in the first lane."""
        return running.explain(seen, dose)

    def predictors(self, setup: Setup) -> Predictors | BriefedPredictor | Truth | None:
        if not self.predictor:
            return None
        if self.sees_the_future:
            return Truth(self.predictor.options, self.horizon_min, setup)
        if (saved := self.saved_model()) and saved.is_briefed:
            return BriefedPredictor(saved)
        alone = Plugin("controller", "mpc", Mpc(gut_prior=self.gut_prior), Mpc)
        teacher = Teacher(self, self.predictor, alone, self.gut_prior, self.constants.fitting)
        return Predictors(teacher, setup)

    def adviser(self, lanes: int) -> Callable[[Floats, Floats, Observation], Advice]:
        return lead if self.led_by == "predictor" else Trust(self.trust_pct / 100, lanes)
