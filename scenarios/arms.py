"""An arm: a controller, perhaps a detector, and perhaps conditions of its own."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Annotated, Any, get_args

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
)

from base.errors import SettingError, unknown
from base.settings.brief import brief
from base.settings.model import Settings
from base.settings.plugins import (
    Plugin,
    option_keys,
    optional_plugin,
    plugin_list,
    read_plugin,
    with_classes_named,
)
from base.settings.sources import Sources
from base.settings.units import Percent
from base.settings.validation import explain
from controllers.built_in import BuiltIn
from controllers.composing.stack import Stack
from predictors.detectors.features import Watching
from scenarios.sweeps import CONDITION_KEYS, SWEPT, WORLD_KEYS
from sim.behaviours.waking import Waking
from sim.bodies.protocol import InsulinKind, parent
from sim.conditions import Conditions, on_or_off

MOST_ARMS = 1000
Overrides = dict[str, dict[str, Annotated[str, BeforeValidator(str, str | float)]]]
_OVERRIDES: TypeAdapter[Overrides] = TypeAdapter(Overrides)

if TYPE_CHECKING:
    Layers = tuple[Plugin, ...]
else:
    Layers = plugin_list("layer")


class AlarmSettings(Watching):
    """How an arm's detector is set, and what follows its alarm besides the MPC's cut in insulin."""

    least_specificity_pct: Percent | None = 90.0
    """The threshold is the best that has this specificity on the training patients."""
    wake: Annotated[Waking | None, on_or_off(Waking)] = None
    """Wake the patient: `true`, or its settings."""


class SweptFrom(Settings):
    """How a sweep made an arm. A stored study's arms have this in place of the key `sweep`."""

    arm: str
    """The arm that was swept."""
    values: dict[str, str]
    """By swept key, a short label of this arm's value."""


class ArmKeys(Settings):
    """The keys that an arm may have beside `controller` and that controller's options."""

    layers: Layers = ()
    """Steps after the controller, in order: each `guard`, `file.py:Class` or `{model: ..., ...}`
    with options."""
    detector: Annotated[Plugin | None, *optional_plugin("detector")] = None
    """An ECG hypoglycaemia detector: a name, or `{model: name, ...}`."""
    alarm: AlarmSettings = AlarmSettings()
    """How the detector is used."""
    changes: dict[str, Any] = Field(default_factory=dict, alias="with")
    """Scenario keys that differ in this arm, such as `{pump: ideal}`. They may also stand beside
    `controller`, unless it has an option of that name. Mappings merge key by key, lists are
    replaced whole, and `{}` goes back to the defaults."""
    swept_from: SweptFrom | None = None
    """Set by a sweep."""


_OWN_KEYS = ("layers", "detector", "alarm", "with", SWEPT)


@dataclass(frozen=True)
class Arm:
    controller: Plugin
    keys: ArmKeys
    sources: Sources = field(compare=False, repr=False)

    @classmethod
    def read(cls, value: object, sources: Sources) -> "Arm":
        given = dict(value) if isinstance(value, Mapping) else {"controller": value}
        if isinstance(made := given.get("controller"), BuiltIn):
            given = made.written() | {key: v for key, v in given.items() if key != "controller"}
        own: dict[str, Any] = {key: given.pop(key) for key in _OWN_KEYS if key in given}
        # A network's `layers` was an option before it was an arm's key.
        if "layers" in own and "layers" in option_keys("controller", given, "controller", sources):
            given["layers"] = own.pop("layers")
        if beside := _conditions_among(given, sources):
            changes = own.get("with", {})
            own["with"] = merged(changes, beside) if isinstance(changes, Mapping) else changes
        if "with" in own:
            own["with"] = with_classes_named(own["with"], sources)
        given = {key: each for key, each in given.items() if key not in beside}
        controller = read_plugin("controller", given, "controller", sources, also=_OWN_KEYS)
        keys = ArmKeys.model_validate(own, context=sources)
        if "alarm" in own and keys.detector is None:
            raise SettingError("an alarm needs a `detector` in the same arm", "alarm")
        return cls(controller, keys, sources)

    @cached_property
    def stack(self) -> Stack:
        return Stack(self.controller, self.keys.layers)

    def describe(self) -> dict[str, Any]:
        own = self.keys.model_dump(mode="json")
        used = ["layers"] if self.keys.layers else []
        used += ["detector", "alarm"] if self.keys.detector else []
        used += [key for key in ("with", SWEPT) if own[key]]
        return self.controller.describe("controller") | {key: own[key] for key in used}

    def brief(self) -> dict[str, Any]:
        """As `describe`, without the defaults."""
        return (
            {"controller": self.controller.name} | brief(self.controller.options) | brief(self.keys)
        )

    def overrides(self, shared: Overrides) -> Overrides:
        if "overrides" not in self.keys.changes:
            return shared
        try:
            return _OVERRIDES.validate_python(merged(shared, self.keys.changes["overrides"]))
        except ValidationError as failure:
            path, problem = explain(failure)[0]
            raise SettingError(problem, "overrides", *path) from None

    def conditions(self, shared: Conditions) -> Conditions:
        """Raises errors whose path starts inside the arm."""
        needs, changes = self.stack.traits.conditions, self.keys.changes
        for key in changes.keys() - WORLD_KEYS:
            problem = "this key stands beside `controller`" if key in _OWN_KEYS else ""
            raise SettingError(problem or unknown("key", key, WORLD_KEYS), "with", key)
        own, changes = shared, {key: each for key, each in changes.items() if key in CONDITION_KEYS}
        if needs or changes:
            data = shared.model_dump(mode="json", include=set(Conditions.model_fields))
            data["model"] = shared.model.describe("model")  # so that its options can be changed
            try:
                changed = reduce(merged, filter(None, [needs, changes]), data)
                own = Conditions.model_validate(changed, context=self.sources)
                own.require_abilities()
            except SettingError as error:
                raise SettingError(str(error), "with", *error.path) from None
            except ValidationError as failure:
                path, problem = explain(failure)[0]
                raise SettingError(problem, "with", *path) from None
            if own.model != shared.model and type(parent(own.body)) is not type(
                parent(shared.body)
            ):
                raise SettingError(
                    f"'{own.model.name}' has other patients than '{shared.model.name}', so the "
                    "arms could not be paired; run a study on each",
                    "with",
                    "model",
                )
        if self.keys.detector and own.ecg.model == "none":
            raise SettingError(
                "a detector needs an ECG, and the scenario has `ecg: none`", "detector"
            )
        return own


def _conditions_among(given: dict[str, Any], sources: Sources) -> dict[str, Any]:
    """A controller's own option of the same name comes first, unless it refuses a rapid insulin."""
    beside = {key: value for key, value in given.items() if key in WORLD_KEYS}
    if not beside:
        return {}
    options = option_keys("controller", given, "controller", sources)
    if "insulin" in options and beside.get("insulin") in get_args(InsulinKind):
        try:
            own = {key: value for key, value in given.items() if key in (*options, "controller")}
            read_plugin("controller", own, "controller", sources)
        except (SettingError, ValidationError):
            options.remove("insulin")
    return {key: value for key, value in beside.items() if key not in options}


def _read_arm(value: object, info: ValidationInfo) -> Arm:
    return Arm.read(value, Sources.of(info))


ArmField = Annotated[Arm, PlainValidator(_read_arm, str | dict), PlainSerializer(Arm.describe)]


def merged(base: Any, change: Any) -> Any:
    """Mappings merge key by key. Another `model` has other keys, and keeps only the period."""
    if isinstance(base, Mapping) and "model" in base and isinstance(change, str):
        change = {"model": change}
    if not (isinstance(base, Mapping) and isinstance(change, Mapping)):
        return change
    if "duration" not in base and change.get("model", base.get("model")) != base.get("model"):
        base = {
            key: value for key, value in base.items() if key == "period" or key.startswith("night")
        }
    if not change or all(":" in str(key) and str(key)[0].isdecimal() for key in change):
        return change  # the defaults; or a day's settings, which are replaced whole
    return {**base, **{key: merged(base.get(key), value) for key, value in change.items()}}
