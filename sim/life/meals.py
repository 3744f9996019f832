"""Meals as a scenario describes them, and the draws that turn them into what each lane eats."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from base.chance.streams import Streams
from base.kernels.arrays import Floats
from base.settings.model import Settings, Span
from base.settings.units import CARBS, DURATION, PERCENT, Percent, Quantity, split_quantity
from sim.life.agenda import Agenda
from sim.life.occasions import AS_LISTED, Announcement, Announcing, Occasion, scatter

_CARBS_PER_KG = Quantity("carbohydrate by body weight", "0.8 g/kg", {"g/kg": 1}, high=10)

# A slow meal leaves the stomach later, in shares that fall off from minute to minute.
_HELD_BACK = np.exp(-np.arange(160) / 40)
_RELEASED_SHARES = _HELD_BACK / _HELD_BACK.sum()
FAT_POTENCY, _FAT_LASTS_MIN = 0.83, 480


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

    def traits(self, names: Sequence[str]) -> tuple[Floats, Floats, Floats]:
        """The factor on meals, the bias in counting, and the factor on lapses."""
        appetite, counting, lapsing = (
            Streams.personal(names).normal("habits", range(3)).clip(-2.5, 2.5)
        )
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


class Menu(NamedTuple):
    """The grams of a whole run."""

    served: Agenda
    paced: Agenda
    announced: Agenda
    held_back: Agenda
    """Slow meals as they are eaten. The body gets them as they are `released`."""
    released: Agenda
    fat: Agenda
    """Not grams: the spans in which fat weakens insulin."""
    begun: Agenda
    """Not grams: 1 for each meal that starts, if any sets the gut's pace."""
    speed: Agenda
    """The speeds of those meals."""


def draw_menu(
    meals: Sequence[Meal],
    counting_error: CountingError,
    lapses: Lapses,
    announced: Announcing,
    weight_kg: Floats,
    traits: tuple[Floats, Floats, Floats],
    span: Span,
    streams: Streams,
) -> Menu:
    menu = Menu(*(Agenda(len(weight_kg), span.duration_min) for _ in Menu._fields))
    appetite, own_bias, lapsing = traits
    paced = any(each.sets_the_pace for each in meals)
    for index, meal in enumerate(meals):
        name = f"meal {index}"
        is_unlogged_snack = meal.announced_min is None and meal.chance_pct < 100
        days, minutes, eaten = meal.draw(name, span, streams, lapsing if is_unlogged_snack else 1.0)
        size = 1 + scatter(streams, f"{name} size", days, meal.carbs_sd_pct / 100)
        carbs_g = meal.carbs.grams(weight_kg) * np.maximum(size, 0) * eaten * appetite
        if paced:
            spread = 1 + scatter(streams, f"{name} speed", days, meal.speed_sd_pct / 100)
            menu.begun.add(minutes, 1.0 * eaten)
            menu.speed.add(minutes, eaten * meal.speed_pct / 100 * spread)
        _lay_out(meal, minutes, carbs_g, menu)
        announced_min = meal.announced_min if announced == AS_LISTED else announced
        if meal.announced_min is not None and isinstance(announced_min, int):
            error = meal.counting_error or counting_error
            miss = error.bias_pct / 100 + scatter(
                streams, f"{name} count", days, error.sd_pct / 100
            )
            late = streams.uniform(f"{name} late", days) < lapsing * lapses.late_pct / 100
            told = streams.uniform(f"{name} missed", days) > lapsing * lapses.missed_pct / 100
            delay_min = np.where(late, max(announced_min, 0) + lapses.late_by_min, announced_min)
            menu.announced.add(
                np.maximum(minutes + delay_min, 0),
                told * carbs_g * np.maximum(1 + miss + own_bias, 0),
            )
    return menu


def _lay_out(meal: Meal, minutes: Floats, carbs_g: Floats, menu: Menu) -> None:
    length_min = meal.duration_min or 1
    course = minutes + np.arange(length_min)[:, None, None]
    if meal.kind == "usual":
        (menu.paced if meal.duration_min else menu.served).add(course, carbs_g / length_min)
        return
    menu.held_back.add(course, carbs_g / length_min)
    shares = np.convolve(np.full(length_min, 1 / length_min), _RELEASED_SHARES)
    menu.released.add(
        minutes + np.arange(len(shares))[:, None, None], carbs_g * shares[:, None, None]
    )
    if meal.kind == "fatty":
        menu.fat.add_span(minutes, _FAT_LASTS_MIN, carbs_g > 0)
