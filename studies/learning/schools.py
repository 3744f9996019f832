"""The two ways in which a predictor learns from runs: from the MPC's briefings, or from records."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from base.errors import InputError, blaming
from base.kernels.arrays import Floats
from base.settings.plugins import Plugin, plugin_named
from base.settings.sources import Sources
from controllers.mpc.planning import AHEAD_MIN
from predictors.briefing import Briefing, Forecast, Lessons
from predictors.fitted import LONGEST_HORIZON_MIN, Fitted, longest_window_min
from predictors.protocol import Training, has_recent_reading, windows
from sim.history import History
from sim.protocol import Profile
from studies.learning.collecting import Runs

_HELD_OUT = 4  # one in so many


class FromBriefings:
    worlds, people, thinned = 200, 64, True

    def fit(self, plugin: Plugin, worlds: Sequence[Runs]) -> Fitted:
        def joined(name: str) -> Any:
            return np.concatenate([getattr(each, name) for each in worlds], axis=-1)

        firsts = np.cumsum([0, *(each.profile.shape[1] for each in worlds[:-1])])
        person = np.concatenate([k + each.lane for k, each in zip(firsts, worlds, strict=True)])
        places = np.repeat(range(len(worlds)), [len(each.lane) for each in worlds])
        groups = places if len(worlds) >= _HELD_OUT else person  # a world's people are alike
        lessons = Lessons(
            Briefing._make(map(joined, Briefing._fields)),
            joined("true_mgdl"),
            joined("true_fall_mgdl_u"),
            groups % _HELD_OUT == 1,
            person,
            Profile(*joined("profile")),
        )
        return Fitted.briefed(plugin, lessons, AHEAD_MIN)

    def examine(self, fitted: Fitted, runs: Runs) -> tuple[Forecast, Floats]:
        with blaming(f"predictor '{fitted.plugin.name}' in forecasting"):
            found = fitted.predict_briefed(Briefing._make(k.astype(float) for k in runs.briefing))
        return found, runs.true_mgdl


class FromRecords:
    """The targets are what a sensor without error would show."""

    worlds, people, thinned = 20, 8, False
    _horizons_min = tuple(each for each in AHEAD_MIN if each <= LONGEST_HORIZON_MIN)

    def fit(self, plugin: Plugin, worlds: Sequence[Runs]) -> Fitted:
        people: list[Training] = []
        for runs in worlds:
            for lane in range(runs.profile.shape[1]):
                history, own = History(*runs.history[..., lane]), runs.lane == lane
                targets_mgdl = np.full((len(self._horizons_min), len(history)), np.nan)
                targets_mgdl[:, runs.row[own]] = runs.true_sensed_mgdl[: len(targets_mgdl), own]
                targets_mgdl[:, np.isnan(history.cgm_mgdl)] = np.nan
                held_out = np.full(len(history), len(people) % _HELD_OUT == 1)
                profile = (Profile(*runs.profile).lane(lane),)
                people.append(
                    Training(history, self._horizons_min, targets_mgdl, held_out, None, profile)
                )
        return Fitted.train(plugin, Training.of_people(people, longest_window_min(plugin)))

    def examine(self, fitted: Fitted, runs: Runs) -> tuple[Forecast, Floats]:
        lanes = (History(*runs.history[..., lane]) for lane in range(runs.profile.shape[1]))
        found = []
        for recent in (windows(each, fitted.history_min) for each in lanes):
            with blaming(f"predictor '{fitted.plugin.name}' in forecasting"):
                own, is_asked = fitted.predict_in_full(recent), has_recent_reading(recent)
            found.append(
                [np.where(is_asked, np.nan if k is None else k, np.nan * own[0]) for k in own[:2]]
            )
        levels_mgdl = np.stack(found, axis=-1)[..., runs.row, runs.lane]
        return Forecast(*levels_mgdl), runs.true_sensed_mgdl


School = FromBriefings | FromRecords


def enrolled(predictor: Any, sources: Sources) -> tuple[Plugin, School]:
    """A class that has its own `fit` or `predict` is not judged by what it has inherited."""
    plugin = plugin_named("predictor", predictor, sources)
    for kind in plugin.factory.__mro__:
        if "fit_briefed" in vars(kind):
            given = predictor if isinstance(predictor, Mapping) else {"model": predictor}
            sizes = getattr(plugin.factory, "when_briefed", {})
            return plugin_named("predictor", {**sizes, **given}, sources), FromBriefings()
        if vars(kind).keys() & {"fit", "predict"}:
            break
    if not hasattr(plugin.factory, "fit"):
        raise InputError(
            f"the predictor '{plugin.name}' has no `fit`, so there is nothing to train"
        )
    return plugin, FromRecords()


def report_card(school: School, fitted: Fitted, worlds: Sequence[Runs]) -> pd.DataFrame:
    """By horizon: its error, those of the MPC's model and of a constant, and how much of the truth
    lay under its low forecast."""
    parts, points = [], len(fitted.horizons_min)
    for runs in worlds:
        found, true_mgdl = school.examine(fitted, runs)
        true_mgdl = true_mgdl[:points]
        low_mgdl = np.nan * true_mgdl if found.low_mgdl is None else found.low_mgdl
        own = [
            (found.mean_mgdl - true_mgdl) ** 2,
            (runs.expected_mgdl - runs.true_mgdl)[:points] ** 2,
            (runs.inputs[0] - true_mgdl) ** 2,
            100 * np.heaviside(low_mgdl - true_mgdl, 0),
        ]
        parts.append(np.array(own)[..., np.isfinite(found.mean_mgdl).all(axis=0)])
    samples = np.concatenate(parts, axis=-1)
    if not samples.size:
        raise InputError(f"the predictor '{fitted.plugin.name}' gave no forecast that is a number")
    *squares, under_pct = samples.mean(axis=-1)
    names = "rmse_mgdl", "model_rmse_mgdl", "constant_rmse_mgdl"
    errors = dict(zip(names, np.sqrt(squares), strict=True))
    return pd.DataFrame({"horizon_min": fitted.horizons_min, **errors, "under_low_pct": under_pct})
