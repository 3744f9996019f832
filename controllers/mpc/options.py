"""The MPC's options that concern its predictor."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from base.errors import InputError, SettingError, unknown
from base.settings.brief import brief
from base.settings.plugins import Plugin, optional_plugin
from base.settings.sources import Sources
from base.settings.units import DURATION, MINUTES_PER_DAY, Percent
from controllers.built_in import BuiltIn
from controllers.mpc.leading import FAR_MIN
from predictors import model_file
from predictors.fitted import LONGEST_HORIZON_MIN, Fitted
from predictors.protocol import OnlyInTheMpc

_ORIGINS = ("person", "population", "simulation")


class Origin(NamedTuple):
    name: str
    saved: bytes | None = None
    may_load: bool = True

    @property
    def comes_trained(self) -> bool:
        return self.name not in ("person", "population")


def _read_origin(value: object, info: ValidationInfo) -> Origin:
    if str(value).endswith(".npz"):
        sources = Sources.of(info)
        return Origin(str(value), sources.read(str(value)), sources.may_run_programs)
    if value not in _ORIGINS:
        raise ValueError(f"{unknown('value', value, _ORIGINS)}, or a file NAME.npz")
    return Origin(str(value))


class PredictorUse(BuiltIn):
    predictor: Annotated[Plugin | None, *optional_plugin("predictor")] = None
    """A glucose predictor: a name, `{model: name, ...}` or `none`."""
    led_by: Literal["model", "predictor"] = "model"
    """With `predictor`, its forecast is the MPC's. With `model`, it only corrects the MPC's own, as
    far as it has been right. `foresight` and `oracle` lead unless told otherwise."""
    trust_pct: Percent = 30.0
    """Led by the model: how far the forecast moves towards the predictor's at first."""
    horizon_min: Annotated[int, DURATION.between(30, 600)] = 60
    """How far ahead the predictor forecasts: up to 240 min, and the oracle up to 600. One that
    comes trained keeps its own horizons."""
    trained_on: Annotated[
        Origin, PlainValidator(_read_origin, str), PlainSerializer(lambda origin: origin.name)
    ] = Origin("person")
    """The `person`'s own run-in, those of a generated `population`, the `simulation` on which some
    built-in predictors come trained, or a saved model `NAME.npz`."""
    adapt: bool = False
    """Adapt a predictor that was trained on others to each person's run-in."""
    refit_min: Annotated[int, DURATION.between(60, 1000 * MINUTES_PER_DAY)] | None = None
    """Learn again this often, from the run-in and the run so far."""

    def model_post_init(self, _: Any) -> None:
        vars(self).update(
            {k: v for k, v in self.own_defaults.items() if k not in self.model_fields_set}
        )

    @property
    def own_defaults(self) -> dict[str, Any]:
        if not (self.predictor and issubclass(self.predictor.factory, OnlyInTheMpc)):
            return {}
        origin = Origin("person" if self.sees_the_future else "simulation")
        return {"led_by": "predictor", "trained_on": origin}

    @property
    def sees_the_future(self) -> bool:
        return bool(
            self.predictor
            and self.predictor.is_ours
            and getattr(self.predictor.factory, "sees_the_future", False)
        )

    @property
    def gives_a_low_forecast(self) -> bool:
        """As far as is known before the run: a user's predictor may give one too."""
        if self.sees_the_future:
            return self.horizon_min >= FAR_MIN
        return bool(
            self.predictor
            and self.predictor.is_ours
            and getattr(self.saved_model(), "is_briefed", False)
        )

    def saved_model(self) -> Fitted | None:
        name, content, may_load = self.trained_on
        if self.predictor and name == "simulation":
            content = model_file.shipped(self.predictor.name) if self.predictor.is_ours else None
            if content is None:
                raise InputError(
                    f"'{self.predictor.name}' does not come trained; make a model with "
                    f"`glycoloop train {self.predictor.name} --out NAME.npz`, and name that here"
                )
        if not (self.predictor and content is not None):
            return None
        return model_file.from_bytes(content, name, self.predictor.factory, may_load=may_load)

    @property
    def learns_from_the_person_alone(self) -> bool:
        assert self.predictor
        return self.trained_on.name == "person" and hasattr(self.predictor.factory, "fit")

    def idle_options(self, conditions: Any) -> Iterator[tuple[str, str]]:
        usual, own = PredictorUse.model_construct().model_dump(), self.model_dump()
        idle = ["trust"] * (self.led_by == "predictor")
        idle = idle if self.predictor else ["trust", "horizon", "trained_on", "adapt", "refit"]
        cause = "with `led_by: predictor`" if self.predictor else "without a `predictor`"
        yield from ((key, f"this has no effect {cause}") for key in idle if own[key] != usual[key])
        if self.predictor and self.trained_on.comes_trained:
            if own["horizon"] != usual["horizon"]:
                yield "horizon", "this has no effect: a model that comes trained keeps its horizons"
            if self.trained_on.name == "simulation" and brief(self.predictor.options):
                yield "predictor", "its options have no effect, since it comes trained"
            elif self.trained_on.saved:
                yield from self._unlike_its_model()

    def _unlike_its_model(self) -> Iterator[tuple[str, str]]:
        assert self.predictor and self.trained_on.saved
        file, stored = self.trained_on.name, model_file.maker(self.trained_on.saved)
        maker, own = stored.pop("model"), self.predictor.describe("model")
        if maker.rpartition(":")[2] != self.predictor.name.rpartition(":")[2]:
            yield "trained_on", f"{file} was trained by '{maker}', which is another predictor"
        for key in brief(self.predictor.options):
            if own[key] != stored.get(key):
                yield (
                    "predictor",
                    f"its `{key}` has no effect: {file} keeps the options of its training",
                )

    def require_sense(self) -> None:
        """A sweep may supply the predictor."""
        if self.led_by == "predictor" and "predictor" not in self.model_fields_set:
            raise SettingError("this needs a `predictor` in the same arm", "led_by")
        if self.predictor and self.adapt and self.learns_from_the_person_alone:
            raise SettingError("it is trained on the person already; set `trained_on`", "adapt")
        is_taught = self.predictor and not self.trained_on.comes_trained
        if is_taught and self.own_defaults and not self.sees_the_future:
            raise SettingError("this predictor learns only in the simulator", "trained_on")
        if self.horizon_min > LONGEST_HORIZON_MIN and is_taught and not self.sees_the_future:
            raise SettingError(f"only the oracle goes beyond {LONGEST_HORIZON_MIN} min", "horizon")
        if self.sees_the_future and self.trained_on.name != "person":
            raise SettingError("the oracle is not trained", "trained_on")
        try:
            saved = self.saved_model()
        except InputError as error:
            raise SettingError(str(error), "trained_on") from error
        if (self.adapt or self.refit_min) and (
            self.sees_the_future or (saved and saved.is_briefed)
        ):
            key = "adapt" if self.adapt else "refit"
            raise SettingError(
                f"remove `{key}`: this predictor cannot learn from a person's record", key
            )
