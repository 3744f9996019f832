"""Simulated people's records, and what other insulin would truly have done to them."""

from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

import glycoloop
from scenarios.loader import load_scenario

CHANGES = {
    "basal 80%": (0.8, 1),
    "basal 120%": (1.2, 1),
    "boluses 80%": (1, 0.8),
    "boluses 120%": (1, 1.2),
}
KANDERIAN = f"{Path(__file__).parents[2] / 'examples' / 'kanderian.py'}:Kanderian"
BERGMAN = f"{Path(__file__).with_name('bergman.py')}:Bergman"
ULTRADIAN = f"{Path(__file__).with_name('ultradian.py')}:Ultradian"
_VARIED = {"at_sd": "50 min", "carbs_sd": "30%"}
_MEALS = [
    {"at": "07:30", "carbs": "0.6 g/kg"} | _VARIED,
    {"at": "12:30", "carbs": "0.85 g/kg"} | _VARIED,
    {"at": "19:00", "carbs": "0.9 g/kg"} | _VARIED,
    {"at": "09:30", "at_within": "13 h", "carbs": "0.3 g/kg", "chance": "70%", "announced": False},
]
PLAIN = {
    "meals": _MEALS,
    "sensor": "dexcom-g6",
    "counting_error": {"bias": "-10%", "sd": "25%"},
    "lapses": {"missed": "10%"},
}


class Truth(NamedTuple):
    record: pd.DataFrame
    weight_kg: float
    plasma_mgdl: dict[str, np.ndarray]
    """As recorded, and after each change."""


class Replay:
    rows: ClassVar[dict[str, np.ndarray]] = {}

    def __init__(self, basal: float, boluses: float) -> None:
        self.basal, self.boluses = basal, boluses

    def start(self, _: glycoloop.Setup) -> None:
        return None

    def decide(self, seen: glycoloop.Observation, _: None) -> glycoloop.Dose:
        basal_u, bolus_u = (self.rows[name][seen.minute // 5] for name in ("basal_u", "bolus_u"))
        return glycoloop.Dose(12 * self.basal * basal_u, self.boluses * bolus_u)


def hard() -> dict[str, Any]:
    """`real-life`, less what reacts to glucose, so that only the insulin differs in a replay."""
    kept = ("meals", "sensor", "counting_error", "lapses", "people", "variability", "exercise")
    whole = load_scenario("real-life").resolved()
    return {key: whole[key] for key in kept} | {"therapy": "titrated"}


def truths(world: dict[str, Any], controller: str, days: int = 14) -> dict[str, Truth]:
    world = world | {"duration": f"{days} d", "ecg": "none"}
    lived = glycoloop.run(world | {"arms": {"recorded": controller}}).traces
    names = list(lived["patient"].unique())
    Replay.rows = {n: lived[n].to_numpy().reshape(len(names), -1).T for n in ("basal_u", "bolus_u")}
    arms = {
        name: {"controller": Replay, "basal": basal, "boluses": boluses}
        for name, (basal, boluses) in ({"recorded": (1, 1)} | CHANGES).items()
    }
    replayed = glycoloop.run(world | {"arms": arms, "pump": "ideal"}).traces
    weights_kg = glycoloop.cohort(world | {"arms": {"any": "scripted"}}).set_index("name")["BW"]
    found = {}
    for name, rows in lived.groupby("patient", sort=False):
        time = pd.Timestamp("2030-01-01") + pd.to_timedelta(rows["minute"], "min")
        record = rows[["cgm_mgdl", "bolus_u", "basal_u"]].assign(
            carbs_g=rows["announced_g"], time=time
        )
        own = replayed[replayed["patient"] == name].groupby("arm")["plasma_mgdl"]
        found[name] = Truth(
            record, weights_kg[name], {arm: levels.to_numpy() for arm, levels in own}
        )
    return found
