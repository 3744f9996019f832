"""Training a predictor to forecast what happens if basal simply continues."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from base.errors import InputError
from base.kernels.arrays import Floats
from base.settings.plugins import Plugin
from controllers.mpc.constants import Fitting
from controllers.mpc.options import PredictorUse
from controllers.mpc.patient import identified
from controllers.mpc.planning import AHEAD_MIN
from controllers.mpc.schedule import on_the_mean
from predictors.compartmental.identification import GutPrior
from predictors.compartmental.replay import effect_of_later_inputs
from predictors.fitted import Fitted, longest_window_min
from predictors.protocol import Training, later_readings
from sim.history import STEP_MIN, History
from sim.protocol import Past


@dataclass(frozen=True)
class Teacher:
    """A predictor that is to lead also learns from days under `rehearsal`, the MPC without one: in
    usual care insulin only ever follows food, and a closed loop would take it by surprise."""

    use: PredictorUse
    plugin: Plugin
    rehearsal: Plugin
    gut_prior: GutPrior
    fitting: Fitting

    def fitted(self, past: Past) -> Fitted:
        if self.use.learns_from_the_person_alone:
            return past.learn(self._key, lambda own: Fitted.train(self.plugin, self._lessons(own)))
        ready = self._ready_made or past.learn_from_strangers(self._key, self._on_population)
        if not self.use.adapt:
            return ready
        key = *self._key, "adapted", self.use.trained_on.name
        return past.learn(key, lambda own: ready.adapted(self._lessons(own)))

    def refitted(self, first: Fitted, past: Past, so_far: History) -> Fitted:
        lessons = self._lessons(past, so_far)
        if self.use.learns_from_the_person_alone and not hasattr(first.predictor, "adapt"):
            return Fitted.train(self.plugin, lessons)
        return first.adapted(lessons)

    @cached_property
    def horizons_min(self) -> tuple[int, ...]:
        if self._ready_made:
            if self._ready_made.horizons_min[-1] < 30:
                raise InputError(
                    f"the MPC needs a forecast for 30 min or more from '{self.plugin.name}'"
                )
            return self._ready_made.horizons_min
        return self._asked_min

    @property
    def _asked_min(self) -> tuple[int, ...]:
        return tuple(each for each in AHEAD_MIN if each <= self.use.horizon_min)

    @cached_property
    def _ready_made(self) -> Fitted | None:
        if hasattr(self.plugin.factory, "fit"):
            return self.use.saved_model()
        return self.use.saved_model() or Fitted.ready_made(self.plugin, self._asked_min)

    @property
    def _key(self) -> tuple[object, ...]:
        return (
            self.plugin.factory,
            self.plugin.identity,
            self.use.led_by,
            self.horizons_min,
            self.gut_prior,
            self.fitting,
        )

    @cached_property
    def gap_min(self) -> int:
        return longest_window_min(self.plugin)

    def _on_population(self, strangers: Sequence[Past]) -> Fitted:
        return Fitted.train(self.plugin, *map(self._lessons, strangers))

    def _lessons(self, past: Past, so_far: History | None = None) -> Training:
        if self.use.led_by == "predictor":
            parts = [
                self._net_of_later_inputs(past, past.history(under))
                for under in (None, self.rehearsal)
            ]
        else:
            parts = [self._until_the_next_meal(past.history())]
        if so_far is not None:
            parts.append(self._net_of_later_inputs(past, so_far))
        return replace(Training.joined(parts, self.gap_min), profiles=(past.profile,))

    def _net_of_later_inputs(self, past: Past, history: History) -> Training:
        """Each target is the later reading, less what the model puts down to the insulin above
        basal and the announced food that came in between."""
        flat = on_the_mean(history, past)
        record = flat.cgm_mgdl, flat.carbs_g, flat.bolus_u + flat.basal_u
        steps = np.array(self.horizons_min) // STEP_MIN
        model = identified(past, self.gut_prior, self.fitting).model
        effect_mgdl = effect_of_later_inputs(
            *record, model, steps, int(history.minute_of_day[0] // STEP_MIN)
        )
        return self._training(history, later_readings(history, self.horizons_min) - effect_mgdl)

    def _until_the_next_meal(self, history: History) -> Training:
        """Targets after a new meal or bolus are dropped."""
        targets_mgdl, rows = later_readings(history, self.horizons_min), np.arange(len(history))
        events_so_far = np.cumsum((history.carbs_g > 0) | (history.bolus_u > 0))
        for target_mgdl, horizon_min in zip(targets_mgdl, self.horizons_min, strict=True):
            ahead = np.minimum(rows + horizon_min // STEP_MIN, len(history) - 1)
            target_mgdl[events_so_far[ahead] > events_so_far] = np.nan
        return self._training(history, targets_mgdl)

    def _training(self, history: History, targets_mgdl: Floats) -> Training:
        last_third = np.arange(len(history)) >= 2 * len(history) // 3
        return Training(history, self.horizons_min, targets_mgdl, last_third)
