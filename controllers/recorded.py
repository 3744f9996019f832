"""The insulin that a twin's person took, perhaps scaled."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from base.errors import PluginError, SettingError
from base.kernels.arrays import Floats, Ints
from base.settings.units import PERCENT
from controllers.built_in import BuiltIn
from controllers.traits import Traits
from sim.bodies.twin.body import TwinBody
from sim.bodies.twin.lanes import side_by_side
from sim.history import STEP_MIN
from sim.protocol import Dose, Observation, Setup


@dataclass(frozen=True, kw_only=True)
class Replay(Setup):
    """For this controller alone: recorded boluses would tell any other of meals to come."""

    basal_u: Floats
    bolus_u: Floats
    """Shaped (rows, twins), like `basal_u`."""
    place: Ints
    """Each lane's twin."""


class Recorded(BuiltIn):
    """Gives a twin its recorded insulin, whatever glucose does. Its pump is `ideal`."""

    usual_traits: ClassVar[Traits] = Traits(
        period_min=STEP_MIN,
        learns=False,
        dial={"basal": 4, "boluses": 4},
        closes_the_loop=False,
        needs_conditions={"pump": {"model": "ideal"}},
    )
    ignores: ClassVar[tuple[str, ...]] = ("basal", "carb_ratio", "correction_factor", "target")
    described_as: ClassVar[str] = "the recorded insulin"
    tells_the_time: ClassVar[bool] = False

    basal_pct: Annotated[float, PERCENT.between(0, 500)] = 100.0
    """Of the recorded basal insulin, long-acting injections included."""
    boluses_pct: Annotated[float, PERCENT.between(0, 500)] = 100.0
    """Of each recorded bolus."""

    def require_body(self, body: Callable[[], Any], *path: str) -> None:
        if not isinstance(body(), TwinBody):
            raise SettingError("`recorded` needs `cohort: {twins: DIR}`", *path)

    def informed(self, setup: Setup, body: Callable[[], Any]) -> Replay:
        rows, place = side_by_side(body().twins, setup.duration_min // STEP_MIN + 1)
        return Replay(**vars(setup), basal_u=rows.basal_u, bolus_u=rows.bolus_u, place=place)

    def start(self, setup: Setup) -> Any:
        if not isinstance(setup, Replay):
            raise PluginError("'recorded' cannot be held by another class; give its arm `layers:`")
        return setup

    def decide(self, seen: Observation, replay: Any) -> Dose:
        row = seen.minute // STEP_MIN
        basal_u_h = replay.basal_u[row, replay.place] * (60 / STEP_MIN)
        return Dose(
            self.basal_pct / 100 * basal_u_h,
            self.boluses_pct / 100 * replay.bolus_u[row, replay.place],
        )
