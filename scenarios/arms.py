"""An arm: a controller, perhaps a detector, and perhaps conditions of its own. Sweeps make more."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from math import prod
from typing import TYPE_CHECKING, Annotated, Any, get_args

from pydantic import Field, PlainSerializer, PlainValidator, ValidationError, ValidationInfo

from base.errors import SettingError, unknown
from base.settings.model import Settings
from base.settings.plugins import (
    Plugin,
    option_keys,
    optional_plugin,
    options_model,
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
from sim.behaviours.waking import Waking
from sim.bodies.protocol import InsulinKind, parent
from sim.conditions import Conditions, on_or_off

MOST_ARMS = 1000
CONDITION_KEYS = [
    key.alias or ""
    for key in Conditions.model_fields.values()
    if key.alias not in ("duration", "start")
]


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
    `controller`, unless it has an option of that name."""


_LISTS = ("behaviours", "layers")
_OWN_KEYS = ("layers", "detector", "alarm", "with")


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
            own["with"] = _merged(changes, beside) if isinstance(changes, Mapping) else changes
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
        used += ["with"] if own["with"] else []
        return self.controller.describe("controller") | {key: own[key] for key in used}

    def conditions(self, shared: Conditions) -> Conditions:
        """Raises errors whose path starts inside the arm."""
        needs, changes = self.stack.traits.conditions, self.keys.changes
        for key in changes.keys() - CONDITION_KEYS:
            problem = "this key stands beside `controller`" if key in _OWN_KEYS else ""
            raise SettingError(problem or unknown("key", key, CONDITION_KEYS), "with", key)
        own = shared
        if needs or changes:
            data = shared.model_dump(mode="json", include=set(Conditions.model_fields))
            data["model"] = shared.model.describe("model")  # so that its options can be changed
            try:
                changed = _merged(_merged(data, needs), changes)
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
    beside = {key: value for key, value in given.items() if key in CONDITION_KEYS}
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


def _merged(base: Any, change: Any) -> Any:
    """Mappings merge key by key. Another `model` has other keys, and keeps only the period."""
    if isinstance(base, Mapping) and "model" in base and isinstance(change, str):
        change = {"model": change}
    if not (isinstance(base, Mapping) and isinstance(change, Mapping)):
        return change
    if "duration" not in base and change.get("model", base.get("model")) != base.get("model"):
        base = {
            key: value for key, value in base.items() if key == "period" or key.startswith("night")
        }
    if any(":" in str(key) for key in change):
        return change  # a day's settings are replaced whole
    return {**base, **{key: _merged(base.get(key), value) for key, value in change.items()}}


def expand_sweep(
    arms: Mapping[str, Arm],
    sweep: Mapping[str, tuple[Any, ...]],
    shared: Conditions,
    sources: Sources,
) -> dict[str, Arm]:
    """Every combination of values, for each arm that has the settings."""
    expanded: dict[str, Arm] = {}
    places = {name: {path: _place(arm, path) for path in sweep} for name, arm in arms.items()}
    for path in sweep:
        if not any(own[path] for own in places.values()):
            options = [key for arm in arms.values() for key in _option_keys(arm)]
            raise SettingError(unknown("setting", path, [*options, *CONDITION_KEYS]), "sweep", path)
    for name, arm in arms.items():
        paths = [path for path in sweep if places[name][path]]
        if len(expanded) + prod(len(sweep[path]) for path in paths) > MOST_ARMS:
            raise SettingError(f"this would make more than {MOST_ARMS:,} arms", "sweep")
        for values in product(*(sweep[path] for path in paths)):
            settings = ", ".join(
                f"{path}={_label(value)}" for path, value in zip(paths, values, strict=True)
            )
            label, variant = f"{name} ({settings})" if paths else name, arm
            for path, value in zip(paths, values, strict=True):
                try:
                    variant = _with_value(variant, places[name][path], value, sources)
                    variant.conditions(shared)
                except (ValidationError, SettingError) as error:
                    problem = (
                        explain(error)[0][1] if isinstance(error, ValidationError) else str(error)
                    )
                    raise SettingError(problem, "sweep", path, sweep[path].index(value)) from None
            if expanded.setdefault(label, variant) is not variant:
                raise SettingError(f"the arm '{label}' would be made twice", "sweep")
    return expanded


def _place(arm: Arm, path: str) -> list[str]:
    """Where in the arm a swept setting lies; empty if the arm has no such setting."""
    keys = path.split(".")
    options = keys[0] in _option_keys(arm)
    if any(key.isdecimal() for key in keys) or (keys[0] in _LISTS and keys[1:] and not options):
        raise SettingError(
            "a sweep cannot reach into a list; give whole lists as its values", "sweep", path
        )
    if (
        options
        or keys[0] in ("detector", "layers")
        or (keys[0] in arm.describe() and keys[0] != "controller")
    ):
        return keys
    if keys[0] in ("duration", "start"):
        raise SettingError("all arms live the same hours; run a study for each", "sweep", path)
    return ["with", *keys] if keys[0] in CONDITION_KEYS else []


def _option_keys(arm: Arm) -> list[str]:
    return [
        each.alias or "" for each in options_model(arm.controller.factory).model_fields.values()
    ]


def _with_value(arm: Arm, place: list[str], value: Any, sources: Sources) -> Arm:
    for key in reversed(place):
        value = {key: value}
    described = arm.describe()
    changed = {key: _merged(described.get(key), new) for key, new in value.items()}
    return Arm.read(described | changed, sources)


def _label(value: Any) -> str:
    return " ".join(map(_label, value.values())) if isinstance(value, Mapping) else str(value)
