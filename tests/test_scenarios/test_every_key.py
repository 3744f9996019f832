"""Changing any key changes the results or gives a warning, and the methods paragraph tells of it.

The keys come from the schema. For a new one to pass, it must act in `data/every-key.yaml`.
"""

import re
import warnings
from collections import Counter
from typing import NamedTuple

import pytest
from helpers import DATA, THREE_MEALS, scenario
from key_walk import variants

import glycoloop
from scenarios.loader import load_scenario
from scenarios.writing import stated
from studies.paper.consensus import sheets
from studies.paper.methods import methods
from studies.results.comparison import Comparison

EXCEPTIONS = {
    "name": "It is a label.",
    "description": "It is a label.",
    "files": "It only says what to keep with the study.",
    **dict.fromkeys(
        [f"arms.{part}" for part in ("estimator", "forecast", "cost", "limits")],
        "It takes a user's own code, and has tests of its own.",
    ),
    "like": "It stands for other keys, and has tests of its own.",
    "cohort.match": "It has tests of its own.",
    "cohort.matched": "Matching sets it, to say what it has found.",
    "arms.swept_from": "A sweep sets it, to say how it made the arm.",
}
HARMLESS = {
    ("pens", "exercise.announced"): "Somebody on pens has no basal rate to lower.",
    ("twins", "mistakes.delay"): "This twin enters no meal in those two hours.",
    ("twins", "cohort.twins"): "Other twins are another study.",
}
NOT_IN_THE_METHODS = {"traces": "It only says what is stored."}
TWINS = DATA / "released" / "3e7b73f" / "twin"
RUN_IN = {"duration": "2 d", "meals": [{"at": "09:00", "carbs": "60 g", "duration": "20 min"}]}
ALARM = {"wake": {"if_below": "200 mg/dL"}, "low": "110 mg/dL", "least_specificity": "60%"}
WORLDS = {
    "table": {},
    # Each key costs twelve weeks of clinic here, so these three are only switched on.
    "titrated": {"therapy": "titrated", "sleep": False, "help": False, "wear": False},
    "pens": {"pump": {"model": "pens", "missed": "20%", "late": "50%"}, "arms": {"a": "pen"}},
    "finger-sticks": {"sensor": {"model": "finger-stick", "times": ["10:00", "15:00", "21:00"]}},
    "twins": {
        "cohort": {"twins": str(TWINS)},
        "overrides": {"all": {"CR": "60%", "basal": "150%"}},
        # Treatments so small that a twin's few lows need several.
        "rescue": {
            "below": "110 mg/dL",
            "symptoms_below": "100 mg/dL",
            "wait_with_symptoms": "10 min",
            "carbs": "1 g",
        },
        "help": {"below": "95 mg/dL", "glucagon": "1 ug", "carbs": "1 g"},
    },
}
# Keys that only some settings bring, and where they begin.
CORNERS = {
    "run_in": {"arms": {"a": "mpc"}, "run_in": RUN_IN},
    "arms.alarm": {"arms": {"a": {"controller": "basal-bolus", "detector": "lmr", "alarm": ALARM}}},
    "cohort": {"cohort": {"generate": 2}},
    "sensor": {"sensor": "breton-2008"},
    "model": {"model": "cambridge", "overrides": {}},
}


class Result(NamedTuple):
    study: glycoloop.Study
    warnings: list

    @classmethod
    def of(cls, given):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            study = glycoloop.run(given)
        # As `key_of` has them: without the names of arms, or the numbers of entries.
        return cls(study, [re.sub(r"(?<=arms)\.a|\[\d+]", "", str(each.message)) for each in said])

    def distance_mgdl(self, other):
        """How far plasma glucose lies from the other's, on average."""
        one, two = (each.study.traces.plasma_mgdl for each in (self, other))
        return (one - two).abs().mean()

    def differs_from(self, other):
        one, two = self.study, other.study
        if not one.views.equals(two.views) or one.scenario["traces"] != two.scenario["traces"]:
            return True
        tables = [list(sheets(Comparison(each))) for each in (one, two)]
        return tables[0] != tables[1] or not one.traces.equals(two.traces)

    def warns_of(self, key):
        """Of the key itself, or of one that holds it."""
        parts = key.split(".")
        names = [".".join(parts[:count]) for count in range(1, len(parts) + 1)]
        forms = [form.format(name) for name in names for form in ("`{}`", " {}: ")]
        own = ["in_record"] if key == "behaviours" else []
        return any(form in each for form in (*forms, *own) for each in self.warnings)

    @property
    def methods(self):
        return methods(Comparison(self.study))[0]


def outcome(key, tries, before):
    found = "refused" if tries else "no other value is known"
    for data, _ in tries:
        try:
            after = Result.of(data)
        except glycoloop.InputError:
            continue
        if after.differs_from(before):
            is_told = key in NOT_IN_THE_METHODS or after.methods != before.methods
            return "acts" if is_told else "is not in the methods"
        found = "warns" if after.warns_of(key) else "is ignored"
        if before.warns_of(key):
            break
    return found


def walk(changes, chosen):
    """By key, what came of changing it."""
    given = stated(load_scenario(DATA / "every-key.yaml")) | changes
    before, tries = Result.of(stated(load_scenario(given))), variants(given)
    keys = [key for key in tries if key not in EXCEPTIONS and chosen(key)]
    return {key: outcome(key, tries[key], before) for key in keys}


def is_of_every_world(key):
    return not key.startswith(("run_in.meals", "arms.alarm"))


def slow_but_for(quick, names):
    return [pytest.param(name, marks=[pytest.mark.slow] * (name not in quick)) for name in names]


@pytest.mark.parametrize("name", slow_but_for(["table"], WORLDS))
def test_every_key_acts_or_says_that_it_does_not(name):
    found = walk(WORLDS[name], lambda key: is_of_every_world(key) and (name, key) not in HARMLESS)
    print(f"{name}: {len(found)} keys, {Counter(found.values())}")
    assert {k: v for k, v in found.items() if v not in ("acts", "warns", "refused")} == {}
    if name in ("table", "titrated"):
        idle = {key for key, each in found.items() if each != "acts"}
        # There is one arm, which never learns and has no automation.
        manual = {"wear.manual_every", "wear.manual_lasts"} & found.keys()
        assert idle == {"run_in.duration", "outcomes.non_inferiority", *manual}


@pytest.mark.parametrize("start", slow_but_for([], CORNERS))
def test_the_keys_that_other_settings_bring_act(start):
    found = walk(CORNERS[start], lambda key: key.startswith(f"{start}."))
    print(f"{start}: {len(found)} keys")
    assert found
    assert {key: each for key, each in found.items() if each != "acts"} == {}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["control-iq-style", "loop", "mpc", "pid", "plgs", "zone-mpc"])
def test_every_option_of_a_controller_acts_or_says_that_it_does_not(name):
    changes = {"arms": {"a": name}, "run_in": {"duration": "2 d"}, "pump": "standard"}
    found = walk(changes, lambda key: key.startswith("arms.") and is_of_every_world(key))
    print(f"{name}: {len(found)} keys, {Counter(found.values())}")
    assert {k: v for k, v in found.items() if v not in ("acts", "warns", "refused")} == {}


@pytest.mark.parametrize(
    "change",
    [
        {"profile": {"basal": "130%"}},
        {"profile": {"carb_ratio": "130%"}},
        {"overrides": {"all": {"CR": "130%"}}},
        {"therapy_error": {"basal": "30%"}},
    ],
    ids=str,
)
def test_titration_undoes_no_setting(change):
    def distance_mgdl(therapy):
        given = scenario("basal-bolus", meals=THREE_MEALS, therapy=therapy)
        return Result.of(given | change).distance_mgdl(Result.of(given))

    assert distance_mgdl("titrated") > 0.6 * distance_mgdl("table") > 3
