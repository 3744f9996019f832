"""The world that a controller meets: the patients' lives and their devices."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator

from base.errors import SettingError, unknown
from base.settings.model import Settings
from base.settings.units import DURATION, MINUTES_PER_DAY, Glucose
from sim.devices.faults import Fault
from sim.devices.pump import Pump, StandardPump
from sim.devices.sensors import BretonSensor, DexcomSensor, FingerSticks, IdealSensor
from sim.heart.response import Ecg
from sim.life.behaviour import Rescue, TherapyError
from sim.life.exercise import Exercise
from sim.life.meals import CountingError, Lapses, Meal
from sim.life.variability import Illness, Variability
from sim.patients.cohort import Cohort
from sim.protocol import Profile


def by_model(kind: str, choices: Any) -> BeforeValidator:
    """Pick from a union by the key `model`; the first is the default. A bare name is allowed."""
    models = {choice.model_fields["model"].default: choice for choice in get_args(choices)}

    def choose(value: object) -> Any:
        options = value if isinstance(value, Mapping) else {"model": value}
        name = options.get("model", next(iter(models)))
        if not isinstance(name, str) or name not in models:
            raise SettingError(unknown(kind, name, models), "model")
        return models[name].model_validate(options)

    return BeforeValidator(choose, choices | str)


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
Sensor = Annotated[_Sensors, by_model("sensor", _Sensors)]


class Conditions(Settings):
    duration_min: Annotated[int, DURATION.between(1, 1000 * MINUTES_PER_DAY)]
    """How long the scored period lasts. It starts at 00:00 of day 1."""
    model: Literal["uva-padova-2008", "uva-padova-2013"] = "uva-padova-2008"
    """The physiology: `uva-padova-2008`, or `uva-padova-2013` with glucagon."""
    initial_glucose_mgdl: Glucose | None = None
    """Start from the steady state at this level. Without it, at the patient's fasting level."""
    sensor: Sensor = IdealSensor()
    """The glucose sensor."""
    pump: Annotated[Pump, by_model("pump", Pump)] = StandardPump()
    """The insulin pump."""
    meals: tuple[Meal, ...] = ()
    """What is eaten."""
    counting_error: CountingError = CountingError()
    """The error in announced carbohydrate."""
    lapses: Lapses = Lapses()
    """Missed and late boluses."""
    therapy_error: TherapyError = TherapyError()
    """Wrong therapy settings."""
    rescue: Annotated[Rescue | None, on_or_off(Rescue)] = None
    """Carbohydrate against lows: `true`, or its settings."""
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

    def profile(self, lanes: Cohort) -> Profile:
        """The settings in each lane's device."""
        profile = self.therapy_error.distort(lanes.profile())
        for column in profile:
            column.flags.writeable = False  # a controller's `*=` would otherwise compound unseen
        return profile
