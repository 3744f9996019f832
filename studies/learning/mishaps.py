"""Unsettled starts, lying sensors and mistakes, for the worlds in which a forecast is learned.

A network takes whatever never varies for a law. One that has only met runs from the fasting level
expects a low first reading to rise by itself, and doses for that.
"""

from typing import Any

from studies.learning.draws import Draws


def with_mishaps(world: dict[str, Any], seed: int, number: int) -> dict[str, Any]:
    d, more = Draws([seed, number, 3]), dict[str, Any]()
    if d.chance(0.7):
        more["start"] = d.clock(0, 24)
    if d.chance(0.65):
        spread = {"mean": d.of(90, 150, "mg/dL"), "sd": d.of(20, 80, "mg/dL")}
        more["initial_glucose"] = spread | {"least": "60 mg/dL", "most": "300 mg/dL"}
    if d.chance(0.2):
        more["faults"] = [*world.get("faults", []), _now_and_then(d, _wrong_sensor(d))]
    if d.chance(0.2):
        more["mistakes"] = [_now_and_then(d, _mistake(d))]
    return world | more


def _now_and_then(d: Draws, event: dict[str, Any]) -> dict[str, Any]:
    return event | {"at": "00:00", "at_within": "23 h", "chance": d.of(15, 40)}


def _wrong_sensor(d: Draws) -> dict[str, Any]:
    sizes = {
        "cgm-bias": {"offset": d.of(30, 150, "mg/dL")},
        "cgm-drift": {"offset": d.of(-50, 80, "mg/dL")},
        "cgm-gain": {"gain": d.of(65, 145)},
        "cgm-delay": {"delay": d.of(10, 45, "min")},
    }
    return _one_of(d, sizes) | {"duration": d.of(60, 420, "min")}


def _mistake(d: Draws) -> dict[str, Any]:
    at_meals = {"duration": d.of(120, 300, "min")}
    sizes = {
        "wrong-entry": at_meals | {"gain": d.of(130, 220)},
        "wrong-bolus": at_meals | {"gain": d.of(0, 220)},
        "false-entry": {"carbs": d.of(0.2, 0.8, "g/kg")},
        "unlogged-insulin": {"dose": d.of(2, 8)},
    }
    return _one_of(d, sizes)


def _one_of(d: Draws, sizes: dict[str, dict[str, str]]) -> dict[str, Any]:
    kind = d.one(dict.fromkeys(sizes, 1 / len(sizes)))
    return {"kind": kind} | sizes[kind]
