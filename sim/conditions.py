"""The world that a controller meets: the patients' lives and their devices."""

from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, ValidationInfo

from base.chance.streams import Streams
from base.errors import SettingError, WorldError, blaming, unknown
from base.settings.model import Settings, Span, unless_usual
from base.settings.plugins import KINDS, Plugin, installed, read_plugin
from base.settings.sources import Sources
from base.settings.units import DURATION, MINUTES_PER_DAY, ClockTime, Whole
from sim.behaviours.corrections import Corrections
from sim.behaviours.eating import Eating
from sim.behaviours.erring import Erring, Mistake
from sim.behaviours.exercising import Exercising
from sim.behaviours.heeding import Heeding
from sim.behaviours.helping import Help
from sim.behaviours.listed import Listed
from sim.behaviours.pricking import Pricking
from sim.behaviours.protocol import Behaviour, Role
from sim.behaviours.rescue import Rescue
from sim.behaviours.sleeping import Sleeping
from sim.bodies.protocol import Body, InsulinKind, abilities
from sim.bodies.uva_padova.body import UvaPadova2008
from sim.devices.daily_profile import DailyProfile, daily_mean
from sim.devices.device import Device
from sim.devices.failing import Faults
from sim.devices.faults import RESTART, Fault
from sim.devices.own_sensor import OwnSensor
from sim.devices.pump import Pens, Pump, StandardPump
from sim.devices.sensors import BretonSensor, DexcomSensor, FingerSticks, IdealSensor
from sim.devices.therapy_error import TherapyError
from sim.devices.wear import Wear
from sim.heart.response import Ecg
from sim.life.exercise import Exercise
from sim.life.meals import CountingError, Lapses, Meal, People
from sim.life.occasions import AS_LISTED, Announcing
from sim.life.sleep import Sleep
from sim.life.variability import Illness, Needs, Variability
from sim.patients.cohort import Cohort
from sim.patients.initial_glucose import DrawnGlucose, InitialGlucose
from sim.protocol import Profile, Schedule
from sim.therapy import in_the_device, read_only
from sim.trace import Trace
from sim.world import World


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

_USUAL_CARE = Role()
_OF_THE_BODY = Role(in_record=True)
_VISENTIN = "Visentin et al., Diabetes Technol Ther 2015;17:1"


def _no_usual_insulin(name: object) -> object:
    """The nearest name to aspart is that of a faster insulin."""
    if str(name).lower() in ("aspart", "lispro", "glulisine", "novorapid", "novolog", "humalog"):
        raise ValueError(f"{name} is the insulin that is called `standard` here")
    return name


class Conditions(Settings):
    """A key without a `Role` belongs to the scored run alone."""

    duration_min: Annotated[int, DURATION.between(1, 1000 * MINUTES_PER_DAY)]
    """How long a run lasts, with any warm-up."""
    start_min: ClockTime = 0
    """The time of day at which it starts, on day 1. Day 2 begins at the next midnight."""
    model: Annotated[
        Plugin, PlainValidator(_read_model, str | dict), PlainSerializer(_write_model), _OF_THE_BODY
    ] = _USUAL_MODEL
    """The body: `uva-padova-2008`, `uva-padova-2013`, `cambridge` or `file.py:Class`."""
    substeps: Annotated[Whole, Field(ge=1, le=1000), _OF_THE_BODY] = 1
    """The body's steps per minute."""
    insulin: Annotated[InsulinKind, BeforeValidator(_no_usual_insulin), _USUAL_CARE] = "standard"
    """The rapid insulin: `standard`, such as aspart or lispro, or the faster `fiasp` or
    `lyumjev`."""
    initial_glucose_mgdl: Annotated[InitialGlucose, Role(in_run_in=False, in_record=True)] = None
    """Start from the steady state at this level, or at one drawn from `{mean: ..., sd: ...}`.
    Without it, at the patient's fasting level."""
    sensor: Annotated[
        _Sensors | OwnSensor,
        PlainValidator(_read_sensor, _Sensors | str | dict),
        PlainSerializer(lambda sensor: sensor.model_dump(mode="json")),
        _USUAL_CARE,
    ] = IdealSensor()
    """The glucose sensor: a built-in one, or `file.py:Class`."""
    pump: Annotated[
        Pump, BeforeValidator(lambda value: _choose("pump", Pump, value), Pump | str), _USUAL_CARE
    ] = StandardPump()
    """The insulin pump."""
    meals: Annotated[tuple[Meal, ...], Role.of(Eating)] = ()
    """What is eaten."""
    announced: Announcing = AS_LISTED
    """Replaces the `announced` of every meal that is announced at all: `true`, `false`,
    `15 min early` or `30 min late`."""
    counting_error: Annotated[CountingError, Role.of(Eating, "miscounted carbohydrate")] = (
        CountingError()
    )
    """The error in announced carbohydrate."""
    lapses: Annotated[Lapses, Role.of(Eating, "missed or late boluses")] = Lapses()
    """Missed and late boluses."""
    people: Annotated[People, Role.of(Eating)] = People()
    """How people's habits differ."""
    corrections: Annotated[Corrections | None, on_or_off(Corrections), Role.of(Corrections)] = None
    """Boluses that people give against highs: `true`, or its settings."""
    therapy: Annotated[Literal["table", "titrated"], _OF_THE_BODY] = "table"
    """The cohort's own settings, or those `titrated` by a clinic in the run-in's conditions,
    without `profile` and `therapy_error`."""
    daily_profile: Annotated[DailyProfile, _USUAL_CARE] = Field(DailyProfile(), alias="profile")
    """Basal rates, carb ratios, correction factors and targets by time of day."""
    rescue: Annotated[Rescue | None, on_or_off(Rescue), Role.of(Rescue)] = None
    """Carbohydrate or glucagon against lows: `true`, or its settings."""
    help: Annotated[Help | None, on_or_off(Help), Role.of(Help)] = unless_usual(None)
    """Help from others in a severe low: `true`, or its settings."""
    sleep: Annotated[Sleep | None, on_or_off(Sleep), Role.of(Sleep)] = unless_usual(None)
    """Nights, and alarms that wake only some: `true`, or its settings."""
    variability: Annotated[
        Variability, Role("varying insulin sensitivity", (_VISENTIN,), in_record=True)
    ] = Variability()
    """Changing insulin sensitivity."""
    illness: Annotated[tuple[Illness, ...], Role("illness", in_run_in=False, in_record=True)] = ()
    """Spells of illness or stress."""
    exercise: Annotated[tuple[Exercise, ...], Role.of(Exercising)] = ()
    """Sessions of exercise. Overlapping ones add up."""
    behaviours: Listed = ()
    """What else people do: each `file.py:Class`, or `{model: file.py:Class, ...}` with options."""
    faults: Annotated[tuple[Fault, ...], Role("device faults", in_run_in=False)] = ()
    """Faults of the sensor, the pump and its automation."""
    mistakes: Annotated[tuple[Mistake, ...], Role.of(Erring)] = unless_usual(())
    """Wrong entries and boluses, and insulin that no device knows of."""
    clock_error_min: Annotated[
        int, DURATION.between(-MINUTES_PER_DAY, MINUTES_PER_DAY), Role(in_run_in=False)
    ] = unless_usual(0)
    """How far ahead the pump's clock is, from the start. The `profile` and the controller go by
    that clock."""
    wear: Annotated[Wear | None, on_or_off(Wear), Role.of(Wear)] = unless_usual(None)
    """Everyday faults at random times, in the run-in too: `true`, or their rates."""
    therapy_error: Annotated[TherapyError, Role("wrong therapy settings")] = TherapyError()
    """Wrong therapy settings."""
    ecg: Annotated[Ecg, BeforeValidator(_bare_model, Ecg | str)] = Ecg()
    """The synthetic heart."""

    @property
    def body(self) -> Body:
        return self.model.create()

    @property
    def span(self) -> Span:
        return Span(self.duration_min, self.start_min)

    @property
    def device_start_min(self) -> int:
        """Pens have no clock to be wrong."""
        error_min = 0 if isinstance(self.pump, Pens) else self.clock_error_min
        return (self.start_min + error_min) % MINUTES_PER_DAY

    @property
    def restarts_min(self) -> list[int]:
        """When a pump's automation starts anew."""
        crashes = [] if isinstance(self.pump, Pens) else self.faults
        return [
            minute + each.duration_min
            for each in crashes
            if each.kind == RESTART
            for minute in each.minutes(self.span)
        ]

    @property
    def has_a_blinded_cgm(self) -> bool:
        return isinstance(self.sensor, FingerSticks) and self.sensor.blinded_cgm

    @classmethod
    def roles(cls) -> dict[str, Role]:
        marks = ((name, mark) for name, key in cls.model_fields.items() for mark in key.metadata)
        return {name: mark for name, mark in marks if isinstance(mark, Role)}

    def kept_in_the_run_in(self) -> dict[str, Any]:
        kept = {name: getattr(self, name) for name, role in self.roles().items() if role.in_run_in}
        listed = (each for each in self.behaviours if Role.of(each.factory).in_run_in)
        return kept | {"behaviours": tuple(listed)}

    def beside_a_record(self) -> Self:
        """Without whatever a real person's record already holds."""
        held = (name for name, role in self.roles().items() if role.in_record)
        usual = {name: Conditions.model_fields[name].default for name in held}
        listed = (each for each in self.behaviours if not Role.of(each.factory).in_record)
        return self.model_copy(update=usual | {"behaviours": tuple(listed)})

    def require(self, ability: str, user: str, *path: str | int) -> None:
        if ability not in abilities(body := self.body):
            message = f"the model '{self.model.name}' has no {_ABILITIES[ability]}; {user} needs it"
            raise SettingError(getattr(body, "lacks", {}).get(ability, message), *path)

    def require_abilities(self) -> None:
        """Refuse what this body cannot do."""
        for needed in self.needed_abilities():
            self.require(*needed)

    def needed_abilities(self) -> Iterator[tuple[Any, ...]]:
        """Each with what needs it, and the path to that."""
        needed = {
            "variability": "needs" if self.variability != Variability() else None,
            "illness": "needs" if self.illness else None,
            "exercise": "exercise" if self.exercise else None,
            "insulin": "insulin" if self.insulin != "standard" else None,
            "rescue": "glucagon" if self.rescue and self.rescue.glucagon_ug else None,
        }
        yield from ((ability, f"`{key}`", key) for key, ability in needed.items() if ability)
        for index, behaviour in enumerate(self.behaviours):
            for ability in getattr(behaviour.factory, "needs", ()):
                yield ability, f"'{behaviour.name}'", "behaviours", index
        for index, meal in enumerate(self.meals):
            if meal.kind == "fatty":
                yield "needs", "a fatty meal", "meals", index, "kind"
            if meal.sets_the_pace:
                yield "gut", "a meal's `speed`", "meals", index, "speed"

    def life(self, waking: Behaviour | None) -> list[Behaviour | Plugin]:
        """Those that are due in the same minute step in this order."""
        built_in: tuple[Any, ...] = (
            Eating(self.meals, self.announced, self.counting_error, self.lapses, self.people),
            Exercising(self.exercise) if self.exercise else None,
            Erring(self.mistakes) if self.mistakes else None,
            Pricking(self.sensor) if isinstance(self.sensor, FingerSticks) else None,
            self.sleep and Sleeping(self.sleep, not isinstance(self.sensor, FingerSticks)),
            waking,
            self.corrections,
            self.rescue,
            self.help,
            Heeding(),
        )
        return [*(each for each in built_in if each), *self.behaviours]

    def needs(self, world: World) -> Needs | None:
        """None if they never change."""
        fat = any(meal.kind == "fatty" for meal in self.meals)
        if fat or self.illness or self.variability != Variability():
            where = world.lanes, self.span, world.streams, world.fatty_meals
            return Needs(self.variability, self.illness, self.body, *where)
        return None

    def start_world(
        self, lanes: Cohort, streams: Streams, bodies: Any, new_trace: Callable[..., Trace]
    ) -> World:
        trace = new_trace(len(lanes), self.duration_min, self.sensor.period_min, self.start_min)
        trace.scored_from_min = lanes.origin.scored_from_min
        cgm, pump = not isinstance(self.sensor, FingerSticks), not isinstance(self.pump, Pens)
        faults = Faults(self.faults, self.span, streams, cgm=cgm, pump=pump)
        if self.wear:
            self.wear.befall(faults, self.span, streams.within("wear"))
        parts = lanes, streams, self.pump, self.sensor.range_mgdl, faults, trace
        is_traced = not self.has_a_blinded_cgm
        device = Device(*parts, start_min=self.device_start_min, is_traced=is_traced)
        bodies = bodies or self.start_bodies(lanes, streams)
        return World(lanes, streams, self.schedule(lanes), bodies, device, self.sleep, self.require)

    def start_bodies(self, lanes: Cohort, streams: Streams) -> Any:
        """`Lanes`, with the optional methods that `require_abilities` has asked for."""
        body: Any = self.body
        with blaming(f"model '{self.model.name}'", WorldError):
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
        return in_the_device(lanes, self.body, self.daily_profile, self.therapy_error)

    def profile(self, lanes: Cohort) -> Profile:
        """Their means over the day."""
        return read_only(daily_mean(self.schedule(lanes)))
