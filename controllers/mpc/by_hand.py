"""The run-in of a `Setup` that was made by hand, with `learn` and no `pasts`."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

from base.errors import InputError
from base.settings.plugins import Plugin
from sim.history import History
from sim.protocol import Past, Profile, Schedule, Setup


def pasts_of(setup: Setup) -> Sequence[Past]:
    if setup.pasts:
        return setup.pasts
    if not callable(setup.learn):
        raise InputError("the MPC learns from the run-in, so its setup needs `learn` or `pasts`")
    whole = History(**setup.learn("the whole run-in", lambda history, _: dict(vars(history))))
    return [_Given(setup.profile.lane(lane), whole.lane(lane)) for lane in range(setup.lanes)]


@dataclass(frozen=True)
class _Given:
    profile: Profile
    _history: History
    _learned: dict[Hashable, Any] = field(default_factory=dict)
    schedule: Schedule = field(default_factory=Schedule)

    def history(self, under: Plugin | None = None) -> History:
        if under:
            raise InputError("`led_by: predictor` needs a setup with `pasts`")
        return self._history

    def learn(self, key: Hashable, fit: Callable[[Past], Any]) -> Any:
        if key not in self._learned:
            self._learned[key] = fit(self)
        return self._learned[key]

    def learn_from_strangers(self, key: Hashable, fit: Callable[[Sequence[Past]], Any]) -> Any:
        raise InputError("`trained_on: population` needs a setup with `pasts`")
