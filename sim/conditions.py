"""The world that a controller meets: the patients' lives and their devices."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator

from sim.errors import SettingError, unknown
from sim.meals import CountingError, Meal
from sim.pump import IdealPump, StandardPump
from sim.sensors import BretonSensor, IdealSensor
from sim.settings import Settings
from sim.units import DURATION, MINUTES_PER_DAY, Glucose


def by_model(kind: str, choices: Any) -> BeforeValidator:
    """Pick from a union by the key `model`; the first is the default. A bare name is allowed."""
    models = {choice.model_fields["model"].default: choice for choice in get_args(choices)}

    def choose(value: object) -> Any:
        options = value if isinstance(value, Mapping) else {"model": value}
        name = options.get("model", next(iter(models)))
        if not isinstance(name, str) or name not in models:
            raise SettingError(unknown(kind, name, models), "model")
        return models[name].model_validate(options)

    return BeforeValidator(choose)


_Sensors = IdealSensor | BretonSensor
_Pumps = StandardPump | IdealPump
Sensor = Annotated[_Sensors, by_model("sensor", _Sensors)]
Pump = Annotated[_Pumps, by_model("pump", _Pumps)]


class Conditions(Settings):
    duration_min: Annotated[int, DURATION.between(1, 1000 * MINUTES_PER_DAY)]
    """How long the scored period lasts. It starts at 00:00 of day 1."""
    model: Literal["uva-padova-2008"] = "uva-padova-2008"
    """The physiological model."""
    initial_glucose_mgdl: Glucose | None = None
    """Start from the steady state at this level. Without it, at the patient's fasting level."""
    sensor: Sensor = IdealSensor()
    """The glucose sensor."""
    pump: Pump = StandardPump()
    """The insulin pump."""
    meals: tuple[Meal, ...] = ()
    """What is eaten."""
    counting_error: CountingError = CountingError()
    """The error in announced carbohydrate."""
