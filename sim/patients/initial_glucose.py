"""The glucose from which a run starts, drawn by chance."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import PlainSerializer, PlainValidator, model_validator

from base.chance.streams import Streams
from base.errors import SettingError
from base.kernels.arrays import Floats
from base.settings.model import Settings
from base.settings.units import GLUCOSE, Glucose


class DrawnGlucose(Settings):
    """A normal distribution, cut off at both ends. Each run draws once, alike in all arms."""

    mean_mgdl: Glucose
    """Its mean, before the ends are cut off."""
    sd_mgdl: Annotated[float, GLUCOSE.between(0, 1000)]
    """Its standard deviation."""
    least_mgdl: Glucose = 40.0
    """The lowest draw."""
    most_mgdl: Glucose = 400.0
    """The highest draw."""

    @model_validator(mode="after")
    def _mean_within_ends(self) -> Self:
        if not self.least_mgdl <= self.mean_mgdl <= self.most_mgdl:
            span = f"{GLUCOSE.format(self.least_mgdl)} to {GLUCOSE.format(self.most_mgdl)}"
            raise SettingError(f"expected a mean from `least` to `most`, {span}", "mean")
        return self

    def draw_mgdl(self, streams: Streams) -> Floats:
        from scipy.special import ndtr, ndtri

        ends_mgdl = self.least_mgdl, self.most_mgdl
        low, high = (ndtr((end - self.mean_mgdl) / (self.sd_mgdl or 1e-9)) for end in ends_mgdl)
        (luck,) = streams.uniform("initial glucose", [0])
        return self.mean_mgdl + self.sd_mgdl * ndtri(low + (high - low) * luck)


def _read(value: object) -> float | DrawnGlucose | None:
    if isinstance(value, Mapping):
        return DrawnGlucose.model_validate(value)
    return None if value is None else GLUCOSE.parse(value)


def _write(value: float | DrawnGlucose | None) -> Any:
    if isinstance(value, DrawnGlucose):
        return value.model_dump(mode="json")
    return None if value is None else GLUCOSE.format(value)


InitialGlucose = Annotated[
    float | DrawnGlucose | None,
    PlainValidator(_read, str | DrawnGlucose | None),
    PlainSerializer(_write),
]
