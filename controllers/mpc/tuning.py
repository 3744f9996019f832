"""The MPC's constants: one set for all. `benchmarks.tuning` finds them, and tries without each."""

import math
from typing import NamedTuple

from predictors.compartmental.estimator import Noise
from sim.history import STEP_MIN


class Fitting(NamedTuple):
    """How the model is identified from the run-in."""

    fit_error_mgdl: float = 28.0  # the SD given to each error, which weighs the prior
    rise_discount: float = 4.2  # how many times less a large unforeseen rise counts than a fall
    settling_min: float = 300.0  # prior: the time constant with which glucose returns by itself
    late_insulin_share: float = 0.16  # prior: of insulin's effect, that which comes hours late
    glucose_dependent_share: float = 0.31  # prior: of that effect, that which grows with glucose


class Tuning(NamedTuple):
    """The estimator, then the optimiser. An SD per step is for five minutes."""

    sensor_trend_mgdl: float = 7.0  # SD per step of the change in the sensor's error
    hidden_food_mgdl: float = 28.0  # SD per step of unannounced food, as the rise it will cause
    hidden_food_min: float = 28.0  # the time constant of each stage that it passes
    hidden_tail_share: float = 0.5  # what is expected to follow it, as a share of it
    when_announcing: float = 0.28  # a factor on that SD, for someone who announces meals
    when_due: float = 1.6  # a further one for that person, by day, hours after the last meal
    at_night: float = 0.4  # and one for everybody, from 00:30 to 05:30
    insulin_change_share: float = 0.0077  # SD per step of insulin's strength
    meal_error_share: float = 0.15  # SD of an announced meal's size
    exercise_gain_share: float = 0.067  # rise of insulin's strength per step, at full intensity
    target_mgdl: float = 106.0
    floor_mgdl: float = 88.0  # the cautious forecast is to stay above this
    floor_weight: float = 35.0  # what a squared mg/dL below it costs, against one off the target
    effort_weight: float = 0.011  # the same for the first move, as the glucose that it moves
    fasting_effort_weight: float = 3.0  # added to that while no food is on its way
    fed_mgdl: float = 7.0  # the rise from food at which a third of that is left
    later_effort_weight: float = 0.45  # the same for the later moves
    meal_doubt_sd: float = 0.6  # cautious forecast: announced food is smaller by so many SDs
    hidden_food_doubt_share: float = 0.3  # this much of unannounced food fails to come
    insulin_doubt_sd: float = 1.9  # and insulin is stronger by so many SDs
    floor_by_misfit_mgdl: float = 27.0  # added to the floor where the misfit is twice the usual
    exercise_floor_mgdl: float = 11.0  # added to floor and target by exercise; it fades over hours
    raised_by_lows_per_h: float = 0.18  # mg/dL added to both, for each mg/dL under 80 and hour
    lowered_by_highs_mgdl_h: float = 0.12  # taken off above 180, for someone who announces meals

    def noise(self) -> Noise:
        """What the filter can model besides, such as a drift, does not help control."""
        hidden_pass = 1 - math.exp(-STEP_MIN / self.hidden_food_min)
        return Noise._make([0.0] * len(Noise._fields))._replace(
            sensor_trend_mgdl=self.sensor_trend_mgdl,
            hidden_food_mgdl=self.hidden_food_mgdl,
            hidden_pass=hidden_pass,
            late_share=self.hidden_tail_share,
            late_pass=hidden_pass,
            insulin_surplus=self.insulin_change_share,
            insulin_memory=Noise().insulin_memory,
            meal_surplus=self.meal_error_share,
            reading_mgdl=Noise().reading_mgdl,
        )
