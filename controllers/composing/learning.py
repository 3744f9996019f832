"""What a plug-in learns from the run-in, kept apart from what any other has."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from base.copying import Fixed
from base.settings.plugins import Plugin
from sim.history import History, Weights, stack_weights
from sim.protocol import Past, Profile, Schedule, Setup


def learn_stacked(
    pasts: Sequence[Past], key: Hashable, fit: Callable[[History, Profile], Weights]
) -> Weights:
    return stack_weights(
        [past.learn(key, lambda own: fit(own.history(), own.profile)) for past in pasts]
    )


def with_own_keys(setup: Setup, plugin: Plugin) -> Setup:
    """A fit may depend on any option. Built-ins put those that matter in their keys, and so can
    share their work across the others."""
    if plugin.is_ours:
        return setup
    scope = plugin.factory, plugin.identity
    pasts = [_OwnPast(past, scope) for past in setup.pasts]
    return replace(setup, pasts=pasts, learn=partial(learn_stacked, pasts))


@dataclass(frozen=True)
class _OwnPast(Fixed):
    _shared: Past
    _scope: Hashable

    @property
    def profile(self) -> Profile:
        return self._shared.profile

    @property
    def schedule(self) -> Schedule:
        return self._shared.schedule

    def history(self, under: Plugin | None = None) -> History:
        return self._shared.history(under)

    def learn(self, key: Hashable, fit: Callable[[Past], Any]) -> Any:
        return self._shared.learn((self._scope, key), lambda _: fit(self))

    def learn_from_strangers(self, key: Hashable, fit: Callable[[Sequence[Past]], Any]) -> Any:
        def own_fit(strangers: Sequence[Past]) -> Any:
            return fit([_OwnPast(each, self._scope) for each in strangers])

        return self._shared.learn_from_strangers((self._scope, key), own_fit)
