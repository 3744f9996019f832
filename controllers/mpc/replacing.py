"""Between a user's parts, which see named arrays, and the kernels, which have their own layout."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from base.errors import LaneError, PluginError, blaming
from base.kernels.arrays import Floats
from base.kernels.blocks import Blocks
from base.settings.plugins import Plugin
from controllers.composing.learning import with_own_keys
from controllers.mpc.parts import Estimate, Outlook, Terms
from controllers.mpc.planning import Aims, Foreseen, falls_by_lane, set_falls
from controllers.mpc.tracking import Tracked
from predictors.compartmental import estimator as at
from sim.history import Weights
from sim.protocol import Observation, Setup

ON_BOARD = ("insulin_on_board_u", "carbs_on_board_g", "blind_min")
_HIDDEN = slice(at.HIDDEN_STOMACH, at.HIDDEN_LATE + 1)
_SURPLUSES = {"insulin_surplus": at.INSULIN_SURPLUS, "meal_surplus": at.MEAL_SURPLUS}
_SDS = ("insulin_surplus_sd", "meal_surplus_sd")
_FROM_ZERO = ("weight", "floor_weight", "insulin_doubt", *_SDS)


class OwnParts:
    """A decision passes through `believed`, `amend` and `limits`, in that order."""

    def __init__(self, plugins: Mapping[str, Plugin], setup: Setup, models: Weights) -> None:
        self._lanes, self._parts = setup.lanes, {}
        for kind, plugin in plugins.items():
            with blaming(culprit := f"its {kind} '{plugin.name}'"):
                part, model = plugin.create(), {name: v.copy() for name, v in models.items()}
                if getattr(part, "per_patient", False):
                    raise PluginError("cannot be `per_patient`: a part of the MPC gets all lanes")
                state = part.start(with_own_keys(setup, plugin), model)
                self._parts[kind] = culprit, part, state

    def believed(self, seen: Observation, tracked: Tracked, context: Blocks) -> Tracked:
        x = tracked.estimates.copy()
        usual = Estimate(
            glucose_mgdl=x[at.GLUCOSE].copy(),
            hidden_food_mgdl=x[_HIDDEN].copy(),
            **{name: x[place].copy() for name, place in _SURPLUSES.items()},
            **{name: getattr(tracked, name).copy() for name in _SDS},
            **{name: context[name] for name in ON_BOARD},
        )
        self.estimate = own = self._asked("estimator", "estimate", usual, seen)
        if "estimator" not in self._parts:
            return tracked
        x[at.SENSED] += own.glucose_mgdl - x[at.GLUCOSE]
        x[at.GLUCOSE], x[_HIDDEN] = own.glucose_mgdl, own.hidden_food_mgdl
        for name, place in _SURPLUSES.items():
            x[place] = getattr(own, name)
        return tracked._replace(estimates=x, **{name: getattr(own, name) for name in _SDS})

    def amend(self, seen: Observation, foreseen: Foreseen, aims: Aims) -> None:
        if not self._parts.keys() & {"forecast", "cost"}:
            return
        falls_mgdl_u = falls_by_lane(foreseen)
        plain = "on_basal_mgdl", "doubt_mgdl", "insulin_doubt"
        usual = Outlook(
            falls_mgdl_u=falls_mgdl_u[..., : self._lanes].copy(),
            **{name: getattr(foreseen, name).copy() for name in plain},
        )
        outlook = self._asked("forecast", "forecast", usual, seen, self.estimate)
        for name in plain:
            getattr(foreseen, name)[:] = getattr(outlook, name)
        falls_mgdl_u[..., : self._lanes] = outlook.falls_mgdl_u
        set_falls(foreseen, falls_mgdl_u)
        usual_terms = Terms(*(each.copy() for each in aims))
        terms = self._asked("cost", "cost", usual_terms, seen, outlook)
        for name, each in aims._asdict().items():
            each[:] = getattr(terms, name)

    def limits(self, seen: Observation, usual: dict[str, Floats]) -> dict[str, Floats]:
        if "limits" not in self._parts:
            return usual
        culprit, part, state = self._parts["limits"]
        with blaming(culprit):
            own = part.limits(seen, self.estimate, usual, state)
            if not isinstance(own, Mapping):
                raise PluginError(f"returned {type(own).__name__} where a dict is expected")
            return {str(name): _checked(name, own[name], (self._lanes,), np.inf) for name in own}

    def _asked(self, kind: str, method: str, usual: Any, *given: Any) -> Any:
        if kind not in self._parts:
            return usual
        culprit, part, state = self._parts[kind]
        shapes = {each.name: getattr(usual, each.name).shape for each in fields(usual)}
        with blaming(culprit):
            own = getattr(part, method)(*given, usual, state)
            if not isinstance(own, type(usual)):
                raise PluginError(
                    f"returned {type(own).__name__} where {type(usual).__name__} is expected"
                )
            checked = {
                name: _checked(
                    name, getattr(own, name), shape, np.inf if name == "blind_min" else 1e300
                )
                for name, shape in shapes.items()
            }
        return type(usual)(**checked)


def _checked(name: str, given: Any, shape: tuple[int, ...], most: float) -> Floats:
    values = np.empty(shape)
    try:
        values[:] = given
    except (TypeError, ValueError):
        raise PluginError(
            f"returned {name} of shape {np.shape(given)}; expected {shape}, with the lanes last"
        ) from None
    sound = np.abs(values) <= most
    if name in _FROM_ZERO or name == "effort_per_u2":
        sound &= values >= 0 if name in _FROM_ZERO else values > 0
    if not sound.all():
        place = tuple(np.argwhere(~sound)[0])
        raise LaneError(f"returned {name} = {values[place]}", int(place[-1]))
    return values
