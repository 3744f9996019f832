"""Meals as a scenario describes them."""

import math
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from base.chance.streams import Streams
from base.kernels.arrays import Floats
from base.settings.model import Settings
from base.settings.units import CARBS, DURATION, PERCENT, Percent, Quantity, split_quantity
from sim.life.occasions import Announcement, Occasion

_CARBS_PER_KG = Quantity("carbohydrate by body weight", "0.8 g/kg", {"g/kg": 1}, high=10)

FAT_POTENCY, FAT_LASTS_MIN = 0.83, 480


class Portion(NamedTuple):
    amount: float
    per_kg: bool

    @classmethod
    def parse(cls, value: object) -> "Portion":
        parts = split_quantity(value)
        per_kg = parts is not None and parts[1].endswith("/kg")
        return cls((_CARBS_PER_KG if per_kg else CARBS).parse(value), per_kg)

    def format(self) -> str:
        return (_CARBS_PER_KG if self.per_kg else CARBS).format(self.amount)

    def grams(self, weight_kg: Floats) -> Floats:
        return self.amount * (weight_kg if self.per_kg else np.ones_like(weight_kg))


Carbs = Annotated[Portion, PlainValidator(Portion.parse, str), PlainSerializer(Portion.format)]


class CountingError(Settings):
    """Announced = eaten x (1 + e), with e normal, and never below 0 g."""

    bias_pct: Annotated[float, PERCENT.between(-100, 300)] = 0.0
    """The mean of e; negative for underestimates."""
    sd_pct: Percent = 0.0
    """The standard deviation of e."""


class Lapses(Settings):
    """What becomes of meals that were meant to be announced."""

    missed_pct: Percent = 0.0
    """The share that is never announced, and so gets no bolus."""
    late_pct: Percent = 0.0
    """The share of the others that is announced late."""
    late_by_min: Annotated[int, DURATION.between(1, 720)] = 45
    """How late."""


class People(Settings):
    """Traits that each person keeps, under every seed."""

    appetite_sd_pct: Annotated[float, PERCENT.between(0, 30)] = 0.0
    """The SD of a personal factor on all meals."""
    counting_sd_pct: Annotated[float, PERCENT.between(0, 30)] = 0.0
    """The SD of a personal bias in counting carbohydrate."""
    lapses_sd_pct: Annotated[float, PERCENT.between(0, 150)] = 0.0
    """The SD of the logarithm of a personal factor on missed and late boluses, and on the
    `chance` of unannounced snacks. Its mean is 1."""

    def traits(self, personal: Streams) -> tuple[Floats, Floats, Floats]:
        """The factor on meals, the bias in counting, and the factor on lapses."""
        appetite, counting, lapsing = personal.normal("habits", range(3)).clip(-2.5, 2.5)
        sd = self.lapses_sd_pct / 100
        return (
            1 + self.appetite_sd_pct / 100 * appetite,
            self.counting_sd_pct / 100 * counting,
            np.array([math.exp(sd * each - sd * sd / 2) for each in lapsing]),
        )


class Meal(Occasion):
    """Random parts are drawn anew for each day, patient and replicate, and cut off at 3 SD."""

    carbs: Carbs
    """Its size, in `g` or in `g/kg` of body weight."""
    carbs_sd_pct: Percent = 0.0
    """The standard deviation of its size."""
    duration_min: Annotated[int, DURATION.between(1, 720)] | None = None
    """Eaten evenly over this time. Without it, at 5 g/min."""
    announced_min: Announcement = 0
    """Whether the controller is told: `true`, `false`, `15 min early` or `30 min late`."""
    counting_error: CountingError | None = None
    """Replaces the scenario's counting error for this meal."""
    kind: Literal["usual", "slow", "fatty"] = "usual"
    """A `slow` meal peaks about half an hour later. A `fatty` one also weakens insulin by 17% for
    8 hours."""
    speed_pct: Annotated[float, PERCENT.between(25, 400)] = 100.0
    """How fast the stomach empties from this meal to the next, over the person's usual."""
    speed_sd_pct: Annotated[float, PERCENT.between(0, 30)] = 0.0
    """The standard deviation of that speed, as a share of it."""

    @property
    def sets_the_pace(self) -> bool:
        return self.speed_pct != 100 or self.speed_sd_pct > 0
