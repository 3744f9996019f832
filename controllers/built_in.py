"""What the built-in controllers have in common, and all that general code asks of them."""

from collections.abc import Callable, Iterable
from typing import Any, ClassVar

from base.errors import PluginError
from base.kernels.steps import Step
from base.settings.model import Settings
from base.settings.plugins import Plugin, installed
from controllers.traits import Traits
from sim.devices.device import Device
from sim.protocol import Setup

HOW_TO_WRAP = (
    "To change its doses, add `layers:` to its arm; or, in a class that holds it, set "
    "`self.traits = inner.traits`"
)


class BuiltIn(Settings):
    """Its fields are the arm's options. The defaults below stand for anybody else's controller."""

    usual_traits: ClassVar[Traits] = Traits()
    """Whatever its options."""
    described_as: ClassVar[str] = ""
    cites: ClassVar[tuple[str, ...]] = ()
    ignores: ClassVar[tuple[str, ...]] = ()
    """The keys of `profile` that it has no use for."""
    heeds_alarms: ClassVar[bool] = False
    tells_the_time: ClassVar[bool] = True
    """Whether the time of day may matter to it, beyond the `profile`."""
    most_lanes: ClassVar[int] = 1024
    runs_commands: ClassVar[bool] = False
    """Whether the scenario chooses a `command` for it to run."""

    @classmethod
    def __pydantic_init_subclass__(cls, **_: Any) -> None:
        """Wrappers that were written before `traits` read these from the class."""
        if own := vars(cls).get("usual_traits"):
            for name, value in (vars(own) | {"needs_conditions": own.conditions}).items():
                if value:
                    setattr(cls, name, value)

    @property
    def traits(self) -> Traits:
        return self.usual_traits

    @property
    def sees_the_future(self) -> bool:
        """No device can, so such an arm is marked wherever it is shown, and wins no verdict."""
        return False

    @property
    def name(self) -> str:
        kinds = [kind.__name__ for kind in type(self).__mro__]
        names = {point.attr: name for name, point in installed("controller").items()}
        return next((names[kind] for kind in kinds if kind in names), kinds[0])

    def join(self, setup: Setup) -> "Pace":
        """Called as it starts, so that the run knows of it even inside somebody's class."""
        setup._requests.built_ins.append(self)
        return Pace(self)

    def written(self) -> dict[str, Any]:
        """As an arm. A class from Python stays a class, since only its name would be written."""
        keys = {field.alias: name for name, field in type(self).model_fields.items()}
        written = {"controller": self.name, **self.model_dump(mode="json", exclude_unset=True)}
        for key in written.keys() & keys:
            part = getattr(self, keys[key])
            if isinstance(part, Plugin) and not part.is_ours and ".py:" not in part.name:
                written[key]["model"] = part.factory
        return written

    def idle_options(self, conditions: Any) -> Iterable[tuple[str, str]]:
        """The keys that are set and have no effect, each with the cause."""
        return ()

    def require_sense(self) -> None:
        """Asked once sweeps are expanded."""

    def require_body(self, body: Callable[[], Any], *path: str) -> None:
        """Asked of the body that its patients have."""

    def require_installation(self) -> None:
        """Asked before any arm runs."""

    def programs(self) -> list[str]:
        """The files that it runs, besides ours and those that travel with the scenario."""
        return []

    def informed(self, setup: Setup, body: Callable[[], Any]) -> Setup:
        """Its setup, with whatever it alone may know."""
        return setup

    def compiled(self, state: Any) -> Callable[[Device], Step] | None:
        """The same decisions as a compiled step, for a run that nobody watches."""
        return None

    def effort_s(self, fit_s: Callable[[str], float]) -> tuple[float, float]:
        """Roughly what it takes to learn a patient, and to run a lane for a day, on a Zen 4.
        `fit_s` tells the first of a predictor."""
        return 0.0, 0.0002

    def compiling_jobs(self) -> list[Callable[[], None]]:
        """Those of its large kernels that are not on disk yet, in parts of about equal length."""
        return []


class Pace:
    """A controller that counts time in decisions must get each of them, and no other."""

    def __init__(self, controller: BuiltIn) -> None:
        self._controller, self._period_min = controller, controller.traits.period_min or 0
        self._last_min: int | None = None

    def keep(self, minute: int) -> None:
        if self._last_min is not None and minute - self._last_min != self._period_min:
            raise PluginError(
                f"'{self._controller.name}' must be asked every {self._period_min} min, and was "
                f"asked at minute {self._last_min} and next at {minute}. {HOW_TO_WRAP}. A Session "
                "takes `period_min`"
            )
        self._last_min = minute
