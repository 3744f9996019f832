"""The predictors of a batch of lanes, each fitted to its own patient."""

from collections.abc import Sequence
from typing import Any

from predictors.briefing import Forecast
from predictors.fitted import Fitted
from sim.history import History, stack_weights


class Panel:
    """A fitted predictor for each lane. Where their arrays stack, one call serves all lanes."""

    def __init__(self, fits: Sequence[Fitted]) -> None:
        first, shapes = fits[0], {_shapes(fit) for fit in fits}
        self._stacked = None
        if first.is_batched and len(shapes) == 1 and None not in shapes:
            corrections = [fit.correction for fit in fits if fit.correction]
            weights = stack_weights([fit.weights for fit in fits])
            self._stacked = weights, stack_weights(corrections) if corrections else None
            fits = [first]
        self._fits = [fit.with_own_object() for fit in fits]

    def predict(self, recent: History) -> Forecast:
        if self._stacked:
            return self._fits[0].predict_with(*self._stacked, recent)
        return Forecast.side_by_side(
            [
                fit.predict_in_full(History(*(column[:, [lane]] for column in recent.columns())))
                for lane, fit in enumerate(self._fits)
            ]
        )


def _shapes(fit: Fitted) -> tuple[Any, ...] | None:
    return (
        tuple((name, each.shape) for name, each in fit.weights.items()) if fit.is_arrays else None
    )
