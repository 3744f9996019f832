"""glycoloop's own detector: evidence that accumulates, against the wearer's own baseline."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from base.kernels.arrays import Bools, Floats
from base.settings.model import Settings
from predictors.detectors.features import Signals
from predictors.inputs.features import fit_scaling, standardise, weigh
from predictors.learners.ridge import with_ones
from sim.history import Weights

_WEEK_MIN = 7 * 1440
# Running means: how long each remembers, and how many minutes of the population's level it starts
# with. The last is the wearer's baseline, which so moves from everybody's to their own.
_MEMORIES_MIN = np.array([1.0, 12, 35, 100, 300, _WEEK_MIN])
_HEAD_STARTS_MIN = np.array([1e-3, 1e-3, 5, 20, 60, 240])
_PENALTY = 0.01  # per sample: neighbouring readings are alike, and tell less than their number


@dataclass
class Memory:
    weights: Weights
    sums: Floats  # (signals, means, lanes)
    spans_min: Floats  # (means, lanes)


class Evidence(Settings):
    """Logistic regression on running means of heart rate and QTc, from minutes to a week long."""

    def fit(self, signals: Signals, low: Bools) -> Weights:
        from sklearn.linear_model import LogisticRegression

        logs, asleep = np.log([signals.hr_bpm, signals.qtc_ms]), signals.into_night_min >= 0
        awake = asleep if asleep.all() else ~asleep
        weights = {
            "usual": np.array([np.nanmean(logs[:, rows], axis=(1, 2)) for rows in (awake, asleep)])
        }
        memory, known = self.start(weights, low.shape[1]), signals.scored
        inputs = np.hstack(
            [_remember(memory, signals.row(k))[:, known[k]] for k in range(len(low))]
        )
        scaling = fit_scaling(inputs)
        model = LogisticRegression(C=1 / (_PENALTY * known.sum()))
        model.fit(standardise(inputs, scaling).T, low[known])
        return weights | scaling | {"log_odds": np.append(model.coef_, model.intercept_)[None]}

    def start(self, weights: Weights, lanes: int) -> Memory:
        shape = len(_MEMORIES_MIN), lanes
        return Memory(weights, np.zeros((2, *shape)), np.zeros(shape))

    def step(self, memory: Memory, reading: Signals) -> Floats:
        inputs = standardise(_remember(memory, reading), memory.weights)
        return weigh(memory.weights["log_odds"], with_ones(inputs))[0]

    def describe(self, weights: Weights) -> dict[str, Any]:
        by_signal = weights["log_odds"][0, :-1].reshape(2, -1).round(3)
        return {
            "memories_min": _MEMORIES_MIN,
            "log_odds_per_sd": dict(zip(("hr", "qtc"), by_signal, strict=True)),
        }


def _remember(memory: Memory, reading: Signals) -> Floats:
    """Take in a reading. Returns each signal's means less its baseline, then that baseline."""
    usual = memory.weights["usual"][int(reading.into_night_min >= 0)]
    departures = np.log([reading.hr_bpm, reading.qtc_ms]) - usual[:, None]
    span_min = reading.period_min * np.isfinite(departures).all(axis=0)
    kept = np.exp(-reading.period_min / _MEMORIES_MIN)[:, None]
    memory.sums = kept * memory.sums + span_min * np.nan_to_num(departures)[:, None]
    memory.spans_min = kept * memory.spans_min + span_min
    means = memory.sums / (memory.spans_min + _HEAD_STARTS_MIN[:, None])
    means[:, :-1] -= means[:, -1:]
    return means.reshape(-1, len(span_min))
