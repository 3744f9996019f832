"""Every key of a scenario, found from its schema, with other values that it could have."""

import re
from copy import deepcopy
from typing import Literal, get_args, get_origin

from helpers import ROOT

from base.settings.model import Settings, written_value
from base.settings.plugins import Plugin
from scenarios.arms import Arm
from scenarios.loader import load_scenario
from scenarios.writing import stated

# For keys whose type does not tell of another value.
OTHERS = {
    "model": ["uva-padova-2013"],
    "insulin": ["fiasp"],
    "sensor.model": ["breton-2008", "dexcom-g6"],
    "sensor.times": [["09:00", "17:00"]],
    "pump.model": ["ideal", "standard"],
    "announced": [False],
    "meals.announced": [False],
    "meals.counting_error": [{"bias": "30%"}],
    "behaviours": [[f"{ROOT / 'examples' / 'snacker.py'}:Snacker"]],
    "cohort": [["adult#002"]],
    "cohort.group": ["adults"],
    "outcomes.primary": ["lbgi"],
    "outcomes.non_inferiority": [{"tir": "2%"}],
    "outcomes.windows.days": [[2]],
    "sweep": [{"therapy_error.basal": ["0%", "20%"]}],
    "arms.layers": [["guard"]],
    "arms.with": [{"therapy_error": {"basal": "20%"}}],
    "arms.detector": ["always-on"],
    "arms.alarm.wake": [False],
    "arms.insulin": ["nph"],
    "profile.target": ["100 mg/dL"],
    "arms.refit": ["1 d"],
    "arms.trained_on": ["population"],
    "arms.predictor": ["hold-last"],
    **{key: [True] for key in ("sleep", "help", "wear")},
    "name": ["other"],
    "description": ["other"],
    "day": [2],
    "seed": [7],
}


def places(settings, *path):
    """For each key below `settings`: its name, its place in the scenario, its value and type."""
    for name, field in type(settings).model_fields.items():
        value, place = getattr(settings, name), (*path, field.alias)
        entries = dict(enumerate(value)) if isinstance(value, tuple) else value
        if isinstance(value, Plugin):
            yield place, value.name, str
            yield from places(value.options, *place)
        elif isinstance(value, Settings):
            yield from places(value, *place)
        elif isinstance(entries, dict) and any(_are_walked(entries)):
            for key, each in entries.items():
                parts = (each.keys, each.controller.options) if isinstance(each, Arm) else (each,)
                for part in parts:
                    yield from places(part, *place, key)
        elif field.alias == "overrides" and value:
            yield from (((*place, who, k), v, str) for who in value for k, v in value[who].items())
        else:
            yield place, written_value(settings, name), field.annotation


def _are_walked(entries):
    return (isinstance(each, Settings | Arm) for each in entries.values())


def key_of(place):
    """Without the names and numbers of entries."""
    named = {"arms": 1, "outcomes": 2}.get(place[0])
    own = (k for i, k in enumerate(place) if not (isinstance(k, int) or i == named))
    return ".".join(own)


def others(key, value, annotation):
    key = key.removeprefix("run_in.")
    if key in OTHERS or key.rpartition(".")[2] in ("day", "seed"):
        return OTHERS.get(key) or OTHERS[key.rpartition(".")[2]]
    if listed := list(_literals(annotation)):
        return listed
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int):
        return [value + 1]
    if isinstance(value, float):
        return [value * 1.5, value / 2, value + 0.5]
    if isinstance(value, dict):  # a day's settings
        return [value | {at: new} for at, each in value.items() for new in others("", each, str)]
    if found := re.fullmatch(r"(\d\d):(\d\d)", str(value)):
        return [f"{(int(found[1]) + hours) % 24:02}:{found[2]}" for hours in (2, -4, 9)]
    if found := re.fullmatch(r"(-?[\d.]+) ?(\S+)", str(value)):
        number = float(found[1])
        news = (number * 1.4, number * 0.6, number + 30, number * 3, number / 5, number + 1)
        return [f"{round(new) if found[2] == 'min' else new:g} {found[2]}" for new in news]
    return []


def _literals(annotation):
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    else:
        for each in get_args(annotation):
            yield from _literals(each)


def changed(data, place, value):
    data = deepcopy(data)
    *parents, last = place
    node = data
    for key in parents:
        if isinstance(node, dict) and not isinstance(node.get(key), dict | list):
            bare = "controller" if node is data.get("arms") else "model"
            node[key] = {bare: node[key]} if isinstance(node.get(key), str) else {}
        node = node[key]
    if last in ("model", "kind") and parents and "meals" not in parents:  # its options go with it
        kept = {key: node[key] for key in ("at", "duration") if key in node}
        node.clear()
        node.update(kept)
    node[last] = value
    return data


def variants(given):
    """By key, the scenarios that differ from `given` in that key alone, each with its new value."""
    scenario, found = load_scenario(given), {}
    data = stated(scenario)
    for place, value, annotation in places(scenario):
        key = key_of(place)
        news = (each for each in others(key, value, annotation) if each != value)
        found.setdefault(key, []).extend((changed(data, place, each), each) for each in news)
    return found
