"""The MPC's constants: one set for all. `benchmarks.tuning` finds them, and tries without each."""

import math
from collections import namedtuple
from typing import Annotated, Any

from pydantic import Field

from base.settings.model import Settings, unless_usual
from base.settings.units import DURATION, GLUCOSE, Number
from predictors.compartmental.estimator import Noise
from sim.history import STEP_MIN

Amount = Annotated[Number, Field(ge=0, le=1e6)]
Positive = Annotated[Number, Field(gt=0, le=1e6)]
Share = Annotated[Number, Field(ge=0, le=1)]
Fraction = Annotated[Number, Field(gt=0, le=0.99)]
Rise = Annotated[float, GLUCOSE.between(0, 300)]
Span = Annotated[float, GLUCOSE.between(0.1, 300)]
TimeConstant = Annotated[int, DURATION.between(STEP_MIN, 10_000)]


class Fitting(Settings):
    """How the model is identified from the run-in."""

    fit_error_mgdl: Span = unless_usual(28.0)
    """Fit: the SD given to each error, which weighs the prior."""
    rise_discount: Positive = unless_usual(4.2)
    """Fit: how many times less a large unforeseen rise counts than a fall."""
    settling_min: TimeConstant = unless_usual(300)
    """Prior: the time constant with which glucose returns by itself."""
    late_insulin_share: Fraction = unless_usual(0.16)
    """Prior: the share of insulin's effect that comes hours late."""
    glucose_dependent_share: Fraction = unless_usual(0.31)
    """Prior: the share of that effect that grows with glucose."""


class Constants(Fitting):
    """The MPC's fit, then its estimator, then its cost. An SD per step is for five minutes."""

    sensor_trend_mgdl: Span = unless_usual(7.0)
    """The SD per step of the change in the sensor's error."""
    hidden_food_mgdl: Rise = unless_usual(28.0)
    """The SD per step of unannounced food, as the rise that it will cause."""
    hidden_food_delay_min: TimeConstant = unless_usual(28)
    """The time constant of each stage that such food passes."""
    hidden_tail_share: Share = unless_usual(0.5)
    """What is expected to follow it, as a share of it."""
    when_announcing: Amount = unless_usual(0.28)
    """A factor on the SD of unannounced food, for someone who announces meals."""
    when_due: Amount = unless_usual(1.6)
    """A further one for that person, by day, hours after the last meal."""
    at_night: Amount = unless_usual(0.4)
    """One for everybody, from 00:30 to 05:30."""
    insulin_change_share: Share = unless_usual(0.0077)
    """The SD per step of insulin's strength."""
    meal_error_share: Share = unless_usual(0.15)
    """The SD of an announced meal's size."""
    exercise_gain_share: Share = unless_usual(0.067)
    """The rise of insulin's strength per step, at full intensity."""
    floor_weight: Amount = unless_usual(35.0)
    """What a squared mg/dL below the floor costs, against one off the target."""
    effort_weight: Positive = unless_usual(0.011)
    """The same for the first move, counted as the glucose that it moves."""
    fasting_effort_weight: Amount = unless_usual(3.0)
    """Added to that while no food is on its way."""
    fed_mgdl: Span = unless_usual(7.0)
    """The rise from food at which a third of that addition is left."""
    later_effort_weight: Positive = unless_usual(0.45)
    """The weight of the later moves."""
    meal_doubt_sd: Amount = unless_usual(0.6)
    """In the cautious forecast, announced food is smaller by so many SDs."""
    hidden_food_doubt_share: Share = unless_usual(0.3)
    """In it, this much of unannounced food fails to come."""
    insulin_doubt_sd: Amount = unless_usual(1.9)
    """In it, insulin is stronger by so many SDs."""
    floor_by_misfit_mgdl: Rise = unless_usual(27.0)
    """Added to the floor where the model's misfit in the run-in is twice the usual."""
    exercise_floor_mgdl: Rise = unless_usual(11.0)
    """Added to floor and target by exercise. It fades over hours."""
    raised_by_lows_per_h: Amount = unless_usual(0.18)
    """The mg/dL added to both, for each mg/dL under 80 and hour."""
    lowered_by_highs_mgdl_h: Amount = unless_usual(0.12)
    """The mg/dL taken off both for each hour above 180, for someone who announces meals."""

    @property
    def fitting(self) -> Fitting:
        return Fitting.model_construct(**{key: getattr(self, key) for key in Fitting.model_fields})

    def tuning(self, target_mgdl: float, floor_mgdl: float) -> Any:
        return Tuning._make(map(float, [*dict(self).values(), target_mgdl, floor_mgdl]))

    def noise(self) -> Noise:
        """What the filter can model besides, such as a drift, does not help control."""
        hidden_pass = 1 - math.exp(-STEP_MIN / self.hidden_food_delay_min)
        return Noise._make([0.0] * len(Noise._fields))._replace(
            sensor_trend_mgdl=float(self.sensor_trend_mgdl),
            hidden_food_mgdl=float(self.hidden_food_mgdl),
            hidden_pass=hidden_pass,
            late_share=self.hidden_tail_share,
            late_pass=hidden_pass,
            insulin_surplus=self.insulin_change_share,
            insulin_memory=Noise().insulin_memory,
            meal_surplus=self.meal_error_share,
            reading_mgdl=Noise().reading_mgdl,
        )


_TUNED = [*Constants.model_fields, "target_mgdl", "floor_mgdl"]
Tuning = namedtuple("Tuning", _TUNED)  # type: ignore[misc]
"""The same as a kernel can take them."""
