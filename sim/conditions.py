"""The world that a controller meets: the patients' lives and their devices."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, ValidationInfo

from base.chance.streams import Streams
from base.errors import SettingError, blaming, unknown
from base.settings.model import Settings, Span
from base.settings.plugins import KINDS, Plugin, installed, read_plugin
from base.settings.sources import Sources
from base.settings.units import DURATION, MINUTES_PER_DAY, ClockTime, Whole
from sim.bodies.protocol import Body, InsulinKind, abilities
from sim.bodies.twin.lanes import TwinLanes
from sim.bodies.uva_padova.body import UvaPadova2008
from sim.devices.daily_profile import DailyProfile, daily_mean
from sim.devices.faults import Fault
from sim.devices.own_sensor import OwnSensor
from sim.devices.pump import Pump, StandardPump
from sim.devices.sensors import BretonSensor, DexcomSensor, FingerSticks, IdealSensor
from sim.heart.response import Ecg
from sim.life.behaviour import Corrections, Rescue, TherapyError
from sim.life.exercise import Exercise
from sim.life.meals import CountingError, Lapses, Meal, People
from sim.life.occasions import AS_LISTED, Announcing
from sim.life.variability import Illness, Variability
from sim.patients.cohort import DRAWN, Cohort
from sim.patients.initial_glucose import DrawnGlucose, InitialGlucose
from sim.protocol import Profile, Schedule


def _choose(kind: str, choices: Any, value: object) -> Any:
    """Pick from a union by the key `model`; the first is the default. A bare name is allowed."""
    models = {choice.model_fields["model"].default: choice for choice in get_args(choices)}
    options = value if isinstance(value, Mapping) else {"model": value}
    name = options.get("model", next(iter(models)))
    if not isinstance(name, str) or name not in models:
        own = ", or path/to/file.py:Class" if kind in KINDS else ""
        raise SettingError(unknown(kind, name, models) + own, "model")
    return models[name].model_validate(options)


def _read_sensor(value: object, info: ValidationInfo) -> Any:
    options, sources = value if isinstance(value, Mapping) else {"model": value}, Sources.of(info)
    name = options.get("model")
    known = (*installed("sensor"), *sources.classes)
    if isinstance(name, type) or ".py:" in str(name) or name in known:
        return OwnSensor.read(options, sources)
    return _choose("sensor", _Sensors, value)


def _read_model(value: object, info: ValidationInfo) -> Plugin:
    return read_plugin("model", value, "model", Sources.of(info))


def _write_model(model: Plugin) -> Any:
    """A bare name, unless an option is set."""
    return (
        model.describe("model") if model.options.model_dump(exclude_defaults=True) else model.name
    )


def _bare_model(value: object) -> object:
    return {"model": value} if isinstance(value, str) else value


def on_or_off(settings: type[Settings]) -> BeforeValidator:
    """For optional settings: `true` stands for their defaults, and `false` for none."""

    def read(value: object) -> object:
        word = str(value).lower()
        return (
            {}
            if word in ("true", "yes", "on")
            else None
            if word in ("false", "no", "off")
            else value
        )

    return BeforeValidator(read, settings | bool | None)


_Sensors = IdealSensor | BretonSensor | DexcomSensor | FingerSticks
_USUAL_MODEL = Plugin("model", "uva-padova-2008", UvaPadova2008(), UvaPadova2008)
_ABILITIES = {
    "needs": "changing insulin sensitivity",
    "exercise": "exercise",
    "gut": "gut of varying speed",
    "glucagon": "glucagon",
    "insulin": "faster insulins",
    "generate": "population to draw new patients from",
}

TOLD_BY_THE_RECORD = (
    *("model", "substeps", "initial_glucose_mgdl", "meals", "counting_error", "lapses"),
    *("people", "therapy", "variability", "illness", "exercise"),
)
"""What a twin brings along, so that a scenario's own has no effect."""


class Conditions(Settings):
    duration_min: Annotated[int, DURATION.between(1, 1000 * MINUTES_PER_DAY)]
    """How long a run lasts, with any warm-up."""
    start_min: ClockTime = 0
    """The time of day at which it starts, on day 1. Day 2 begins at the next midnight."""
    model: Annotated[
        Plugin, PlainValidator(_read_model, str | dict), PlainSerializer(_write_model)
    ] = _USUAL_MODEL
    """The body: `uva-padova-2008`, `uva-padova-2013`, `cambridge` or `file.py:Class`."""
    substeps: Annotated[Whole, Field(ge=1, le=1000)] = 1
    """The body's steps per minute."""
    insulin: InsulinKind = "standard"
    """The rapid insulin: `standard`, `fiasp` or `lyumjev`."""
    initial_glucose_mgdl: InitialGlucose = None
    """Start from the steady state at this level, or at one drawn from `{mean: ..., sd: ...}`.
    Without it, at the patient's fasting level."""
    sensor: Annotated[
        _Sensors | OwnSensor,
        PlainValidator(_read_sensor, _Sensors | str | dict),
        PlainSerializer(lambda sensor: sensor.model_dump(mode="json")),
    ] = IdealSensor()
    """The glucose sensor: a built-in one, or `file.py:Class`."""
    pump: Annotated[
        Pump, BeforeValidator(lambda value: _choose("pump", Pump, value), Pump | str)
    ] = StandardPump()
    """The insulin pump."""
    meals: tuple[Meal, ...] = ()
    """What is eaten."""
    announced: Announcing = AS_LISTED
    """Replaces the `announced` of every meal that is announced at all: `true`, `false`,
    `15 min early` or `30 min late`."""
    counting_error: CountingError = CountingError()
    """The error in announced carbohydrate."""
    lapses: Lapses = Lapses()
    """Missed and late boluses."""
    people: People = People()
    """How people's habits differ."""
    corrections: Annotated[Corrections | None, on_or_off(Corrections)] = None
    """Boluses that people give against highs: `true`, or its settings."""
    therapy: Literal["table", "titrated"] = "table"
    """The cohort's own settings, or those `titrated` by a clinic in the run-in's conditions."""
    daily_profile: DailyProfile = Field(DailyProfile(), alias="profile")
    """Basal rates, carb ratios, correction factors and targets by time of day."""
    therapy_error: TherapyError = TherapyError()
    """Wrong therapy settings."""
    rescue: Annotated[Rescue | None, on_or_off(Rescue)] = None
    """Carbohydrate or glucagon against lows: `true`, or its settings."""
    variability: Variability = Variability()
    """Changing insulin sensitivity."""
    illness: tuple[Illness, ...] = ()
    """Spells of illness or stress."""
    exercise: tuple[Exercise, ...] = ()
    """Sessions of exercise. Overlapping ones add up."""
    faults: tuple[Fault, ...] = ()
    """Faults of sensor and pump."""
    ecg: Annotated[Ecg, BeforeValidator(_bare_model, Ecg | str)] = Ecg()
    """The synthetic heart."""

    @property
    def body(self) -> Body:
        return self.model.create()

    @property
    def span(self) -> Span:
        return Span(self.duration_min, self.start_min)

    def for_twins(self) -> "Conditions":
        usual = {name: Conditions.model_fields[name].default for name in TOLD_BY_THE_RECORD}
        return self.model_copy(update=usual)

    def require(self, ability: str, user: str, *path: str | int) -> None:
        if ability not in abilities(self.body):
            message = f"the model '{self.model.name}' has no {_ABILITIES[ability]}; {user} needs it"
            raise SettingError(message, *path)

    def require_abilities(self) -> None:
        """Refuse what this body cannot do."""
        needed = {
            "variability": "needs" if self.variability != Variability() else None,
            "illness": "needs" if self.illness else None,
            "exercise": "exercise" if self.exercise else None,
            "insulin": "insulin" if self.insulin != "standard" else None,
            "rescue": "glucagon" if self.rescue and self.rescue.glucagon_ug else None,
        }
        for key, ability in needed.items():
            if ability:
                self.require(ability, f"`{key}`", key)
        for index, meal in enumerate(self.meals):
            if meal.kind == "fatty":
                self.require("needs", "a fatty meal", "meals", index, "kind")
            if meal.sets_the_pace:
                self.require("gut", "a meal's `speed`", "meals", index, "speed")

    def start_bodies(self, lanes: Cohort, streams: Streams) -> Any:
        """`Lanes`, with the optional methods that `require_abilities` has asked for."""
        if lanes.twins:
            drawn = lanes.values.get(DRAWN, np.zeros(len(lanes)))
            return TwinLanes(lanes.twins, drawn, streams, self.duration_min)
        body: Any = self.body
        with blaming(f"model '{self.model.name}'"):
            p = (
                lanes.values
                if self.insulin == "standard"
                else body.faster(lanes.values, self.insulin)
            )
            given = self.initial_glucose_mgdl
            level_mgdl = given.draw_mgdl(streams) if isinstance(given, DrawnGlucose) else given
            bodies = body.start(p, level_mgdl, self.substeps)
            if self.start_min and hasattr(bodies, "set_clock"):
                bodies.set_clock(self.start_min)
            return bodies

    def schedule(self, lanes: Cohort) -> Schedule:
        """The settings in each lane's device."""
        return Schedule(
            each._replace(profile=_read_only(self.therapy_error.distort(each.profile)))
            for each in self.daily_profile.applied_to(lanes.profile(self.body))
        )

    def profile(self, lanes: Cohort) -> Profile:
        """Their means over the day."""
        return _read_only(daily_mean(self.schedule(lanes)))


def _read_only(profile: Profile) -> Profile:
    for column in profile:
        column.flags.writeable = False  # a controller's `*=` would otherwise compound unseen
    return profile
