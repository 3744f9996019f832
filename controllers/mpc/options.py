"""The MPC's options that concern its predictor."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from base.errors import InputError, SettingError, unknown
from base.settings.plugins import Plugin, optional_plugin
from base.settings.sources import Sources
from base.settings.units import DURATION, MINUTES_PER_DAY, Percent
from controllers.built_in import BuiltIn
from predictors import model_file
from predictors.fitted import Fitted


class Origin(NamedTuple):
    name: str
    saved: bytes | None = None


def _read_origin(value: object, info: ValidationInfo) -> Origin:
    if str(value).endswith(".npz"):
        return Origin(str(value), Sources.of(info).read(str(value)))
    if value not in ("person", "population"):
        raise ValueError(f"{unknown('value', value, ('person', 'population'))}, or a file NAME.npz")
    return Origin(str(value))


class PredictorUse(BuiltIn):
    predictor: Annotated[Plugin | None, *optional_plugin("predictor")] = None
    """A glucose predictor: a name, `{model: name, ...}` or `none`."""
    led_by: Literal["model", "predictor"] = "model"
    """With `predictor`, its forecast is the MPC's. With `model`, it only corrects the MPC's own, as
    far as it has been right."""
    trust_pct: Percent = 30.0
    """Led by the model: how far the forecast moves towards the predictor's at first."""
    horizon_min: Annotated[int, DURATION.between(30, 240)] = 60
    """How far ahead the predictor forecasts. One that comes trained keeps its own horizons."""
    trained_on: Annotated[
        Origin, PlainValidator(_read_origin, str), PlainSerializer(lambda origin: origin.name)
    ] = Origin("person")
    """The `person`'s own run-in, those of a generated `population`, or a saved model `NAME.npz`."""
    adapt: bool = False
    """Adapt a predictor that was trained on others to each person's run-in."""
    refit_min: Annotated[int, DURATION.between(60, 1000 * MINUTES_PER_DAY)] | None = None
    """Learn again this often, from the run-in and the run so far."""

    def saved_model(self) -> Fitted | None:
        name, content = self.trained_on
        if not (self.predictor and content is not None):
            return None
        return model_file.from_bytes(content, name, self.predictor.factory)

    @property
    def learns_from_the_person_alone(self) -> bool:
        assert self.predictor
        return self.trained_on.name == "person" and hasattr(self.predictor.factory, "fit")

    def idle_options(self, conditions: Any) -> Iterator[tuple[str, str]]:
        usual, own = PredictorUse.model_construct().model_dump(), self.model_dump()
        idle = ["trust"] * (self.led_by == "predictor")
        idle = idle if self.predictor else ["trust", "horizon", "trained_on", "adapt", "refit"]
        cause = "with `led_by: predictor`" if self.predictor else "without a `predictor`"
        return ((key, f"this has no effect {cause}") for key in idle if own[key] != usual[key])

    def require_sense(self) -> None:
        """A sweep may supply the predictor."""
        if self.led_by == "predictor" and "predictor" not in self.model_fields_set:
            raise SettingError("this needs a `predictor` in the same arm", "led_by")
        if self.predictor and self.adapt and self.learns_from_the_person_alone:
            raise SettingError("it is trained on the person already; set `trained_on`", "adapt")
        try:
            self.saved_model()
        except InputError as error:
            raise SettingError(str(error), "trained_on") from error
