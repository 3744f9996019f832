"""What a predictor that is trained in the simulator is told, what it learns from, and answers.

The last axis is always that of lanes or samples.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from base.kernels.arrays import Bools, Floats, Ints
from sim.protocol import Profile

LOW_SHARE = 0.1
"""A low forecast has this share of the truth under it."""
_LEAST_FALL_SHARE, _MOST_LOG_RATIO = 0.05, 1.2
_AIM_MGDL, _LIKELY_FALLS_MGDL = 110.0, (15.0, 400.0)


class Briefing(NamedTuple):
    """All that the MPC knows at a decision. Nothing in it is hidden from a device."""

    inputs: Floats
    """Named by `glycoloop.mpc.INPUTS`."""
    expected_mgdl: Floats
    """Its model's plasma glucose on basal, at each of `glycoloop.mpc.AHEAD_MIN`."""
    fall_mgdl_u: Floats
    """Its model's fall at those times from a further unit now."""

    def of(self, samples: Any) -> "Briefing":
        return Briefing._make(each[:, samples] for each in self)

    @property
    def likely_fall_mgdl(self) -> Floats:
        """The largest fall from the bolus that the model alone would want, within limits."""
        shape = self.fall_mgdl_u / self.fall_mgdl_u.max(axis=0)
        # Row by row, since NumPy would round a single lane otherwise.
        wanted_mgdl = sum(shape * (self.expected_mgdl - _AIM_MGDL)) / sum(shape**2)
        return np.clip(wanted_mgdl, *_LIKELY_FALLS_MGDL)

    @property
    def likely_u(self) -> Floats:
        """That bolus. Insulin is not linear, so the true response is that of such a dose."""
        return self.likely_fall_mgdl / self.fall_mgdl_u.max(axis=0)

    def log_ratio(self, fall_mgdl_u: Floats) -> Floats:
        """Of another response to the model's. Where both are slight, it is near 0."""
        slight = self.slight_mgdl_u
        ratio = (np.maximum(fall_mgdl_u, 0) + slight) / (self.fall_mgdl_u + slight)
        return np.log(ratio).clip(-_MOST_LOG_RATIO, _MOST_LOG_RATIO)

    def corrected(self, rise_mgdl: Floats, doubt_mgdl: Floats, log_ratio: Floats) -> "Forecast":
        slight, mean_mgdl = self.slight_mgdl_u, self.expected_mgdl + rise_mgdl
        ratio = np.exp(log_ratio.clip(-_MOST_LOG_RATIO, _MOST_LOG_RATIO))
        fall_mgdl_u = np.maximum(ratio * (self.fall_mgdl_u + slight) - slight, 0)
        return Forecast(mean_mgdl, mean_mgdl - doubt_mgdl, fall_mgdl_u)

    @property
    def slight_mgdl_u(self) -> Floats:
        return _LEAST_FALL_SHARE * self.fall_mgdl_u.max(axis=0)


class Forecast(NamedTuple):
    """Glucose if basal simply continues, shaped (horizons, lanes)."""

    mean_mgdl: Floats
    low_mgdl: Floats | None = None
    """With a tenth of the truth under it. The MPC keeps this above its floor."""
    fall_mgdl_u: Floats | None = None
    """From a further unit now."""

    @classmethod
    def side_by_side(cls, lanes: Sequence["Forecast"]) -> "Forecast":
        return cls._make(
            None if own[0] is None else np.array([np.ravel(each) for each in own]).T
            for own in zip(*lanes, strict=True)
        )


class Lessons(NamedTuple):
    """Briefings, each with what truly came of basal alone in a copy of the body."""

    briefing: Briefing
    true_mgdl: Floats
    true_fall_mgdl_u: Floats
    validation: Bools
    """The samples of the people to hold out when choosing among models."""
    person: Ints
    """Each sample's place in `profiles`."""
    profiles: Profile

    def some(self, most: int, rng: np.random.Generator) -> "Lessons":
        return self.of(np.sort(rng.permutation(len(self.person))[:most]))

    def of(self, samples: Any) -> "Lessons":
        own = (each[..., samples] for each in self[1:-1])
        return Lessons(self.briefing.of(samples), *own, self.profiles)  # type: ignore[arg-type,call-arg]

    @property
    def rise_mgdl(self) -> Floats:
        """What the model's forecast lacks."""
        return self.true_mgdl - self.briefing.expected_mgdl


class Briefed(Protocol):
    """A predictor may have these beside `fit` and `predict`. `glycoloop train` then uses them."""

    def fit_briefed(self, lessons: Lessons) -> Any: ...

    def predict_briefed(self, weights: Any, briefing: Briefing) -> Floats | Forecast:
        """Plasma glucose. `weights` are as `fit_briefed` returned them, and serve all lanes."""
