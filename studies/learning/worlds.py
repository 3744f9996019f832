"""Lives drawn at random, and widely: what is trained in one world is dangerous in another."""

from contextlib import suppress
from typing import Any

from base.errors import InputError
from base.settings.sources import Sources
from scenarios.loader import load_scenario
from studies.learning.draws import Draws
from studies.learning.exploring import Exploring
from studies.learning.invented import Invented

_SEED = 2**42  # added to each world's, so that no study is likely to have the same people or days
_BODIES = {"uva-padova-2013": 0.3, "uva-padova-2008": 0.15, "cambridge": 0.22, "invented": 0.33}
# Parameters that are moved for a whole world, so that bodies differ more than a population's do.
_MOVED = {
    "cambridge": ("tI", "tG", "ka1", "ka2", "ka3", "k12"),
    "uva-padova": ("kabs", "kd", "ka2", "ki", "p2u", "Vmx", "kp2"),
}
_FAULTS = ("cgm-gap", "cgm-bias", "compression-low", "stuck-reading", "occlusion", "weak-site")


def drawn_world(seed: int, number: int, people: int) -> dict[str, Any]:
    """A scenario of generated people, without arms. It is read with `own_parts`."""
    d = Draws([seed, number])
    body, days = d.one(_BODIES), round(d.number(2.5, 5.49))
    is_messy = d.chance(0.7 if body == "invented" else 0.55)
    world: dict[str, Any] = {
        "name": f"world {number}",
        "seed": seed_of(seed, number),
        "duration": f"{days} d",
        "cohort": {"generate": people},
        "model": body,
        "ecg": "none",
        "therapy": "titrated" if d.chance(0.6 if is_messy else 0.2) else "table",
        "insulin": d.one({"standard": 0.86, "fiasp": 0.07, "lyumjev": 0.07}),
        "sensor": {
            "model": d.one({"dexcom-g6": 0.62, "breton-2008": 0.33, "ideal": 0.05}),
            "period": d.one({"5 min": 0.92, "3 min": 0.03, "15 min": 0.05}),
        },
        "meals": _meals(d, is_messy),
    }
    if d.chance(0.6 if is_messy else 0.25):
        world["run_in"] = {"meals": world["meals"]}
    if body != "invented" and d.chance(0.35):
        names = _MOVED["cambridge" if body == "cambridge" else "uva-padova"]
        moved = {"overrides": {"all": {name: d.of(75, 135) for name in names if d.chance(0.5)}}}
        with suppress(InputError):  # it would take somebody beyond what the model allows
            load_scenario(world | moved, needs_arms=False)
            world |= moved
    if d.chance(0.22):
        world["announced"] = False if d.chance(0.75) else d.of(5, 30, "min") + " late"
    elif d.chance(0.08):
        world["announced"] = d.of(5, 20, "min") + " early"
    if d.chance(0.3):
        lean = d.number(-32, 32)
        ways = {"basal": lean, "carb_ratio": -lean, "correction_factor": -lean}
        apart = d.chance(0.5)
        world["therapy_error"] = {
            k: d.of(-30, 30) if apart else f"{v:.0f}%" for k, v in ways.items()
        }
    if d.chance(0.8 if is_messy else 0.2):
        size = {"carbs": d.of(0.2, 0.4, "g/kg"), "carbs_sd": d.of(0, 65)}
        world["rescue"] = size | {"wait": d.of(15, 30, "min")}
    if d.chance(0.6 if is_messy else 0.2):
        effort = {
            "duration": d.of(25, 70, "min"),
            "intensity": d.of(25, 60),
            "chance": d.of(20, 70),
        }
        world["exercise"] = [effort | {"at": d.clock(8, 12), "at_within": "9 h"}]
    if d.chance(0.3):
        world["faults"] = [_fault(d) for _ in range(round(d.number(0.5, 2.49)))]
    world |= _mess(d) if is_messy else {}
    if is_messy and (own := Draws([seed, number, 2])).chance(0.45):
        world |= _living_freely(own, world)
    if body == "invented":
        world |= {"model": {"model": body, "people": people, "seed": world["seed"]}}
        world |= {"cohort": "all", "insulin": "standard", "exercise": []}
        if d.chance(0.4):  # a table's daily insulin need not be what its body takes
            world["overrides"] = {"all": {"TDI": d.of(70, 150)}}
    if d.chance(0.5 if body == "invented" else 0.1):
        world.pop("variability", None)
    return world


def own_parts() -> Sources:
    """The plug-ins that training alone knows by name."""
    parts = {"invented": Invented, "exploring": Exploring}
    kept = {name: {"as": f"{each.__module__}:{each.__name__}"} for name, each in parts.items()}
    return Sources(None, kept_classes=kept, trusted=True)


def seed_of(seed: int, number: int) -> int:
    return _SEED + 100_000 * seed + number


def _meals(d: Draws, is_messy: bool) -> list[dict[str, Any]]:
    in_grams, appetite = d.chance(0.1 if is_messy else 0.6), d.number(0.65, 1.3)
    meals: list[dict[str, Any]] = []
    for low_h, high_h, g_kg in ((6.5, 9, 0.7), (11.5, 13.75, 1.05), (17, 20.5, 1.05)):
        size = appetite * g_kg * d.number(0.7, 1.3)
        meal = {"at": d.clock(low_h, high_h), "at_sd": d.of(5, 75 if is_messy else 50, "min")}
        meal |= {"carbs": f"{62 * size:.0f} g" if in_grams else f"{size:.2f} g/kg"}
        meal |= {"carbs_sd": d.of(15, 40) if is_messy or d.chance(0.6) else "0%"}
        meals.append(meal | ({"chance": d.of(75, 100)} if is_messy else {}))
    snacks: list[dict[str, Any]] = [
        {"at": d.clock(9, 11), "at_within": "8 h"},
        {"at": d.clock(20, 21), "at_within": "3 h"},
    ]
    for snack in snacks:
        if d.chance(0.8 if is_messy else 0.4):
            snack |= {"carbs": d.of(0.2, 0.5, "g/kg"), "carbs_sd": "30%", "chance": d.of(30, 80)}
            meals.append(snack | {"announced": d.chance(0.2 if is_messy else 0.8)})
    if is_messy and d.chance(0.65):
        for place, meal in enumerate(meals):
            meal |= {
                "speed": d.of(*((75, 175) if place < 3 else (140, 240))),
                "speed_sd": d.of(10, 30),
            }
    return meals


def _mess(d: Draws) -> dict[str, Any]:
    mess: dict[str, Any] = {
        "counting_error": {"bias": d.of(-15, 5), "sd": d.of(10, 40)},
        "lapses": {"missed": d.of(0, 25), "late": d.of(5, 35), "late_by": d.of(20, 50, "min")},
        "variability": {
            "within_day": d.of(10, 42),
            "day_to_day": d.of(3, 20),
            "dawn": d.of(0, 32, "mg/dL"),
            "unexplained": d.of(8, 40, "mg/dL") if d.chance(0.6) else "0 mg/dL",
        },
    }
    if d.chance(0.6):
        spread = {
            "appetite_sd": d.of(10, 30),
            "counting_sd": d.of(5, 20),
            "lapses_sd": d.of(30, 95),
        }
        mess["people"] = spread
    if d.chance(0.5):
        mess["corrections"] = {"above": d.of(200, 270, "mg/dL"), "wait": d.of(120, 200, "min")}
    if d.chance(0.1):
        ill = {"duration": "1 d", "insulin_need": d.of(15, 50), "chance": "25%"}
        mess["illness"] = [ill | {"at": d.clock(0, 24)}]
    return mess


def _living_freely(d: Draws, world: dict[str, Any]) -> dict[str, Any]:
    """Lives about that of `free-living`."""
    habits: dict[str, Any] = {
        "sleep": {"wakes": d.of(20, 70)},
        "help": True,
        "wear": d.chance(0.85),
        "therapy_error": {
            "basal": d.of(-22, 10),
            "basal_sd": d.of(10, 40),
            "carb_ratio": d.of(-10, 25),
            "carb_ratio_sd": d.of(5, 25),
            "correction_factor": d.of(0, 60),
        },
        "rescue": {
            "below": d.of(60, 78, "mg/dL"),
            "below_sd": d.of(5, 14, "mg/dL"),
            "ahead": d.of(0, 30, "min"),
            "delay": d.of(3, 20, "min"),
            "carbs": d.of(0.08, 0.3, "g/kg"),
            "carbs_sd": d.of(20, 60),
            "wait": d.of(15, 55, "min"),
        },
        "corrections": {
            "above": d.of(170, 240, "mg/dL"),
            "above_sd": "30 mg/dL",
            "ahead": d.of(0, 30, "min"),
            "share": d.of(30, 80),
        },
    }
    if world["model"] == "uva-padova-2013":
        habits["model"] = {"model": world["model"], "action_in_lows": d.of(0, 50)}
    if d.chance(0.6):
        busy = {"at_within": "4 h", "duration": d.of(60, 180, "min"), "announced": False}
        busy |= {"intensity": d.of(8, 20), "chance": d.of(50, 95)}
        habits["exercise"] = [busy | {"at": d.clock(hour - 1, hour + 1)} for hour in (9, 13.5)]
    if d.chance(0.6):
        paces = (d.of(120, 330) for _ in world["meals"])
        habits["meals"] = [
            meal | {"speed": next(paces), "speed_sd": "25%"} for meal in world["meals"]
        ]
        habits |= {"run_in": {"meals": habits["meals"]}} if "run_in" in world else {}
    return habits


def _fault(d: Draws) -> dict[str, Any]:
    kind = d.one(dict.fromkeys(_FAULTS, 1 / len(_FAULTS)))
    longest_min = 90 if kind in ("compression-low", "stuck-reading") else 300
    fault = {"kind": kind, "at": "00:00", "at_within": "23 h", "chance": "50%"}
    sizes = {"cgm-bias": {"offset": d.of(-30, 50, "mg/dL")}, "weak-site": {"loss": d.of(20, 60)}}
    sizes["compression-low"] = {"loss": d.of(20, 50)}
    return fault | {"duration": d.of(30, longest_min, "min")} | sizes.get(kind, {})
