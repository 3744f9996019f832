"""Meals as a scenario describes them, and the draws that turn them into what each lane eats."""

import re
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from sim.agenda import Agenda
from sim.arrays import Floats, Ints
from sim.settings import Settings, Timed
from sim.streams import Streams
from sim.units import CARBS, DURATION, MINUTES_PER_DAY, PERCENT, Percent, Quantity, split_quantity

_CARBS_PER_KG = Quantity("carbohydrate by body weight", "0.8 g/kg", {"g/kg": 1}, high=10)
_ANNOUNCEMENT = re.compile(r"(.+?)\s+(early|late)")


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


def _parse_announcement(value: object) -> int | None:
    """Minutes from the meal to its announcement; None if there is none."""
    text = str(value).strip().lower()
    if text in ("true", "yes", "on"):
        return 0
    if text in ("false", "no", "off"):
        return None
    if match := _ANNOUNCEMENT.fullmatch(text):
        return int(DURATION.between(0, 720).parse(match[1])) * (1 if match[2] == "late" else -1)
    raise ValueError(f"expected true, false, '15 min early' or '30 min late', got {value!r}")


def _format_announcement(delay_min: int | None) -> bool | str:
    if not delay_min:
        return delay_min is not None
    return f"{abs(delay_min)} min {'late' if delay_min > 0 else 'early'}"


Carbs = Annotated[Portion, PlainValidator(Portion.parse, str), PlainSerializer(Portion.format)]
Announcement = Annotated[
    int | None,
    PlainValidator(_parse_announcement, bool | str),
    PlainSerializer(_format_announcement),
]


class CountingError(Settings):
    """Announced = eaten x (1 + e), with e normal, and never below 0 g."""

    bias_pct: Annotated[float, PERCENT.between(-100, 300)] = 0.0
    """The mean of e; negative for underestimates."""
    sd_pct: Percent = 0.0
    """The standard deviation of e."""


class Meal(Timed):
    """Random parts are drawn anew for each day, patient and replicate, and cut off at 3 SD."""

    carbs: Carbs
    """Its size, in `g` or in `g/kg` of body weight."""
    at_sd_min: Annotated[int, DURATION.between(0, 240)] = 0
    """The standard deviation of its time."""
    carbs_sd_pct: Percent = 0.0
    """The standard deviation of its size."""
    chance_pct: Percent = 100.0
    """How likely it is to be eaten."""
    duration_min: Annotated[int, DURATION.between(1, 720)] | None = None
    """Eaten evenly over this time. Without it, at 5 g/min."""
    announced_min: Announcement = 0
    """Whether the controller is told: `true`, `false`, `15 min early` or `30 min late`."""
    counting_error: CountingError | None = None
    """Replaces the scenario's counting error for this meal."""


class Menu(NamedTuple):
    """The grams of a whole run."""

    served: Agenda
    paced: Agenda
    announced: Agenda


def draw_menu(
    meals: Sequence[Meal],
    counting_error: CountingError,
    weight_kg: Floats,
    duration_min: int,
    streams: Streams,
) -> Menu:
    menu = Menu(*(Agenda(len(weight_kg), duration_min) for _ in Menu._fields))
    for index, meal in enumerate(meals):
        planned = np.array(meal.minutes(duration_min), dtype=np.int64)
        name, days = f"meal {index}", planned // MINUTES_PER_DAY
        shift_min = scatter(streams, f"{name} time", days, meal.at_sd_min)
        minutes = np.clip(planned[:, None] + np.rint(shift_min), 0, duration_min - 1)
        size = 1 + scatter(streams, f"{name} size", days, meal.carbs_sd_pct / 100)
        eaten = streams.uniform(f"{name} chance", days) < meal.chance_pct / 100
        carbs_g = meal.carbs.grams(weight_kg) * np.maximum(size, 0) * eaten
        if meal.duration_min is None:
            menu.served.add(minutes, carbs_g)
        else:
            course = np.arange(meal.duration_min)[:, None, None]
            menu.paced.add(minutes + course, carbs_g / meal.duration_min)
        if meal.announced_min is not None:
            error = meal.counting_error or counting_error
            miss = error.bias_pct / 100 + scatter(
                streams, f"{name} count", days, error.sd_pct / 100
            )
            told_at = np.maximum(minutes + meal.announced_min, 0)
            menu.announced.add(told_at, carbs_g * np.maximum(1 + miss, 0))
    return menu


def scatter(streams: Streams, purpose: str, days: Ints, sd: float) -> Floats:
    """Normal draws cut off at three standard deviations, shaped (days, lanes)."""
    if sd == 0:
        return np.zeros((len(days), len(streams.keys)))
    return sd * streams.normal(purpose, days).clip(-3, 3)
