"""An arm's controller and its layers, as the scenario names them and as a batch runs them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from base.errors import FAILURES, InputError, PluginError, SettingError, blaming
from base.settings.plugins import Plugin
from controllers.built_in import BuiltIn
from controllers.composing.each_lane import EachLane, amended
from controllers.composing.lanes import AMOUNTS, joined, only_where, seen_by, spread
from controllers.composing.learning import learn_stacked, with_own_keys
from controllers.composing.simglucose import Simglucose
from controllers.traits import Traits
from sim.devices.device import require_dose
from sim.protocol import Dose, Observation, Setup

Body = Callable[[], Any]


@dataclass(frozen=True)
class Stack:
    controller: Plugin
    layers: tuple[Plugin, ...] = ()

    @property
    def name(self) -> str:
        return " + ".join(each.name for each in (self.controller, *self.layers))

    @property
    def built_in(self) -> BuiltIn:
        """The controller, or the defaults that stand for somebody else's."""
        options = self.controller.options
        return options if isinstance(options, BuiltIn) else BuiltIn()

    @property
    def outsiders(self) -> list[Plugin]:
        """Its plug-ins that are not ours, but for a predictor, which has rules of its own."""
        options = (each for _, each in self.controller.options if isinstance(each, Plugin))
        parts = (each for each in options if each.kind != "predictor")
        return [each for each in (self.controller, *parts, *self.layers) if not each.is_ours]

    @cached_property
    def traits(self) -> Traits:
        found = _foreseen_traits(self.controller)
        for index, layer in enumerate(self.layers):
            try:
                found = found.under(_foreseen_traits(layer))
            except PluginError as error:
                raise SettingError(f"'{layer.name}' {error}", "layers", index) from None
        return found

    def for_batch(
        self, patients: Sequence[str], body: Body, variants: Sequence[Plugin] = ()
    ) -> Any:
        """With `variants` of the controller, the lanes are repeated for each in turn."""
        controller = (
            _SideBySide(variants, patients, body)
            if variants
            else _Part(self.controller, patients, body)
        )
        return _Layered(controller, self.layers, patients, body) if self.layers else controller


def _is_for_simglucose(plugin: Plugin) -> bool:
    return plugin.kind == "controller" and not hasattr(plugin.factory, "decide")


def _foreseen_traits(plugin: Plugin) -> Traits:
    """They may depend on the options, so they are read from an instance. If none can be made here,
    as where only the workers have a library, the run itself will tell."""
    if _is_for_simglucose(plugin):
        return Traits(per_patient=True)
    for declarer in (plugin.foreseen, lambda: plugin.factory):
        with suppress(*FAILURES):
            return Traits.of(declarer())
    return Traits()


class _Part:
    """One plug-in, on all the lanes that it is given."""

    def __init__(self, plugin: Plugin, patients: Sequence[str], body: Body) -> None:
        self._plugin, self._body = plugin, body
        self.whole: Any
        if _is_for_simglucose(plugin):
            self.traits = Traits(per_patient=True)
            self.whole = EachLane([Simglucose(plugin.create(), own) for own in patients], patients)
            return
        self.whole = plugin.create()
        self.traits = Traits.of(self.whole)
        if self.traits.per_patient:
            self.whole = EachLane([self.whole, *(plugin.create() for _ in patients[1:])], patients)

    def start(self, setup: Setup) -> Any:
        setup = Stack(self._plugin).built_in.informed(setup, self._body)
        return self.whole.start(with_own_keys(setup, self._plugin))

    def decide(self, seen: Observation, state: Any) -> Dose:
        return self.whole.decide(seen, state)

    def compiled(self, state: Any) -> Any:
        return self.whole.compiled(state) if isinstance(self.whole, BuiltIn) else None

    def explain(self, seen: Observation, state: Any, dose: Dose) -> Any:
        return self.whole.explain(seen, state, dose)


class _SideBySide:
    """Variants of one controller, each on its own copy of the same lanes.

    They share the engine's cost per event, which is most of the cost for a small cohort.
    """

    def __init__(self, variants: Sequence[Plugin], patients: Sequence[str], body: Body) -> None:
        self._width = width = len(patients) // len(variants)
        self._parts = [_Part(each, patients[:width], body) for each in variants]
        self._lanes = [slice(k * width, (k + 1) * width) for k in range(len(variants))]
        self.traits = self._parts[0].traits
        for name in ("period_min", "decides_at_announcements"):
            if len({getattr(each.traits, name) for each in self._parts}) > 1:
                raise InputError(f"an option that changes `{name}` cannot be tuned")

    def start(self, setup: Setup) -> list[Any]:
        pasts = setup.pasts[: self._width]
        own = {"lanes": self._width, "learn": partial(learn_stacked, pasts), "pasts": pasts}
        parts = zip(self._parts, self._lanes, strict=True)
        return [part.start(setup.of_lanes(lanes, **own)) for part, lanes in parts]

    def decide(self, seen: Observation, states: list[Any]) -> Dose:
        doses = [
            require_dose(part.decide(seen_by(seen, lanes), state))
            for part, lanes, state in zip(self._parts, self._lanes, states, strict=True)
        ]
        # A search has no use for notes, and their columns would take much memory.
        orders = [Dose(**{name: getattr(dose, name) for name in AMOUNTS}) for dose in doses]
        return joined(orders, self._width)


@dataclass
class _Layers:
    inner: Any
    states: list[Any]
    proposed: Dose | None = None


class _Layered:
    def __init__(
        self, controller: Any, layers: Sequence[Plugin], patients: Sequence[str], body: Body
    ) -> None:
        self._controller, self._lanes = controller, len(patients)
        self._layers: list[tuple[str, _Part]] = []
        self.traits: Traits = controller.traits
        for layer in layers:
            with blaming(culprit := f"its layer '{layer.name}'"):
                self._layers.append((culprit, part := _Part(layer, patients, body)))
                self.traits = self.traits.under(part.traits)

    def start(self, setup: Setup) -> _Layers:
        state = _Layers(self._controller.start(setup), [])
        for culprit, layer in self._layers:
            with blaming(culprit):
                state.states.append(layer.start(setup))
        return state

    def decide(self, seen: Observation, state: _Layers) -> Dose:
        state.proposed = require_dose(self._controller.decide(seen, state.inner))
        dose = spread(state.proposed, self._lanes)
        for (culprit, layer), own in zip(self._layers, state.states, strict=True):
            with blaming(culprit):
                before = None if seen.due is None else spread(dose, self._lanes)
                dose = spread(amended(dose, layer.whole.adjust(seen, dose, own)), self._lanes)
                if before and seen.due is not None:
                    dose = only_where(seen.due, dose, before)
        return dose

    def explain(self, seen: Observation, state: _Layers, dose: Dose) -> Any:
        assert state.proposed
        why = self._controller.explain(seen, state.inner, state.proposed)
        given, proposed = (
            {
                name: 0.0 if (each := getattr(own, name)) is None else float(np.ravel(each)[0])
                for name in ("basal_u_h", "bolus_u", "glucagon_ug")
            }
            for own in (dose, state.proposed)
        )
        return why if given == proposed else replace(why, limit="layer", **given)
