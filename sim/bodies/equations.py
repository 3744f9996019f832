"""A body from differential equations in plain NumPy."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from base.errors import InputError, PluginError, WorldError, blaming
from base.kernels.arrays import Floats
from sim.bodies.protocol import EATING_G_MIN, Audit, Values

_DIGESTION_KEPT = 1 - 1 / 60  # per minute; for the heart rate alone


class Inputs(NamedTuple):
    """Constant over a minute."""

    minute: int  # since the midnight of day 1
    insulin_u_min: Floats
    carbs_g_min: Floats


class Equations(ABC):
    """Subclass this. A state `x` maps names to arrays with one value per lane, as `p` does.

    It is integrated by the classical Runge-Kutta method. `flows(x, p, inputs)` is optional: the
    grams leaving the gut and the units cleared, per minute, for the check that mass is conserved.
    """

    signed: tuple[str, ...] = ()
    """The states that may be negative."""

    @abstractmethod
    def patients(self) -> Mapping[str, Sequence[Any]]:
        """Columns: `name`, `age`, `BW` and your parameters; optionally `Gb`, `CR`, `CF`, `TDI`."""

    @abstractmethod
    def steady_state(self, p: Values, glucose_mgdl: Floats) -> tuple[Values, Floats]:
        """The fasting state at this glucose, and the U/min that hold it."""

    @abstractmethod
    def derivatives(self, x: Values, p: Values, inputs: Inputs) -> Values:
        """Of each state, per minute."""

    @abstractmethod
    def glucose_mgdl(self, x: Values, p: Values) -> tuple[Floats, Floats]:
        """In plasma, and at the sensor."""

    def basal_u_h(self, p: Values) -> Floats:
        return 60 * self._at_rest(p, p["Gb"])[1]

    def start(self, p: Values, glucose_mgdl: float | None, substeps: int) -> "_Lanes":
        level_mgdl = p["Gb"] if glucose_mgdl is None else np.full_like(p["Gb"], glucose_mgdl)
        return _Lanes(self, p, self._at_rest(p, level_mgdl)[0], substeps)

    def _at_rest(self, p: Values, glucose_mgdl: Floats) -> tuple[Values, Floats]:
        return _pair(
            self.steady_state(p, glucose_mgdl),
            "steady_state",
            "the state, and the U/min that hold it",
        )


def _pair(found: Any, method: str, expected: str) -> Any:
    if not isinstance(found, tuple | list) or len(found) != 2:
        raise InputError(f"`{method}` must return two things: {expected}")
    return found


class _Lanes:
    def __init__(self, equations: Equations, p: Values, state: Values, substeps: int) -> None:
        self._equations, self._p, self._substeps, lanes = equations, p, substeps, len(p["BW"])
        self._names, self._x = list(state), np.array([np.zeros(lanes) + x for x in state.values()])
        self._plate_g, self._paced_g, self._digesting_mg = np.zeros((3, lanes))
        self._inputs = Inputs(-1, np.zeros(lanes), np.zeros(lanes))
        self._measure()

    @property
    def heart_load(self) -> tuple[Floats, Floats]:
        return self._digesting_mg, np.zeros_like(self._digesting_mg)

    def set_clock(self, minute_of_day: int) -> None:
        self._inputs = self._inputs._replace(minute=minute_of_day - 1)

    def serve(self, carbs_g: Floats, *, within_the_minute: bool = False) -> None:
        (self._paced_g if within_the_minute else self._plate_g)[:] += carbs_g

    def advance(self, insulin_u: Floats) -> Floats:
        levels_mgdl = np.empty(insulin_u.shape)
        culprit = f"model '{type(self._equations).__name__}'"
        with blaming(culprit, WorldError), np.errstate(all="ignore"):
            for level_mgdl, dosed_u in zip(levels_mgdl, insulin_u, strict=True):
                bite_g = np.minimum(self._plate_g, EATING_G_MIN)
                self._inputs = Inputs(self._inputs.minute + 1, dosed_u, bite_g + self._paced_g)
                self._plate_g, self._paced_g = self._plate_g - bite_g, np.zeros_like(bite_g)
                self._digesting_mg = (
                    _DIGESTION_KEPT * self._digesting_mg + 1000 * self._inputs.carbs_g_min
                )
                for _ in range(self._substeps):
                    self._step(1 / self._substeps)
                self._measure()
                level_mgdl[:] = self.plasma_mgdl
            if not np.isfinite(self._x).all():
                name = self._names[int(np.argmin(np.isfinite(self._x).all(axis=1)))]
                raise PluginError(
                    f"its state '{name}' is no number at minute {self._inputs.minute}; "
                    "if the equations are stiff, raise `substeps`"
                )
        return levels_mgdl

    def audit(self) -> Audit:
        x, flows = self._named(self._x), getattr(self._equations, "flows", None)
        amounts = {name: x[name] for name in x if name not in self._equations.signed}
        return Audit(amounts, *(flows(x, self._p, self._inputs) if flows else (None, None)))

    def _measure(self) -> None:
        levels_mgdl = self._equations.glucose_mgdl(self._named(self._x), self._p)
        _pair(levels_mgdl, "glucose_mgdl", "glucose in plasma, and at the sensor")
        self.plasma_mgdl, self.subcutaneous_mgdl = np.array(levels_mgdl, dtype=float)

    def _named(self, x: Floats) -> dict[str, Floats]:
        return dict(zip(self._names, x, strict=True))

    def _slope(self, x: Floats) -> Floats:
        found, slope = (
            self._equations.derivatives(self._named(x), self._p, self._inputs),
            np.empty_like(x),
        )
        if found.keys() != set(self._names):
            raise PluginError(f"has the states {self._names}, but derivatives of {list(found)}")
        for row, name in zip(slope, self._names, strict=True):
            row[:] = found[name]
        return slope

    def _step(self, step_min: float) -> None:
        k1 = self._slope(self._x)
        k2 = self._slope(self._x + step_min / 2 * k1)
        k3 = self._slope(self._x + step_min / 2 * k2)
        k4 = self._slope(self._x + step_min * k3)
        self._x = self._x + step_min / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
