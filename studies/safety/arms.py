"""The same scenario with some of its arms."""

from collections.abc import Sequence
from itertools import count
from typing import Any

from base.errors import InputError, unknown
from scenarios.document import Document
from scenarios.hazards import OF_THE_THERAPY
from scenarios.loader import validate
from scenarios.schema import Scenario
from scenarios.sweeps import SWEPT, Sweeps
from sim.devices.pump import Pens
from sim.life.occasions import AS_LISTED
from studies.running.matching.search import resolved_with_its_people
from studies.simulating.loop import USUAL_CARE

_OF_A_PUMP = (*OF_THE_THERAPY, "overrides")


def chosen_arms(scenario: Scenario, names: str | Sequence[str] | None) -> dict[str, Any]:
    """As a scenario writes them. The name of a swept arm stands for all its variants."""
    written = {name: arm.describe() for name, arm in scenario.arms.items()}
    asked, sweeps = [names] if isinstance(names, str) else list(names or ()), Sweeps.of(written)
    for name in asked:
        if name not in (*sweeps, *sweeps.bases):
            raise InputError(unknown("arm", name, written))
    found = {k: arm for k, arm in written.items() if not asked or {k, sweeps[k].base} & {*asked}}
    for name in found:
        scenario.arms[name].stack.built_in.require_installation()
    return found


def with_the_pump_alone(
    scenario: Scenario, arms: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, str]]:
    """The arms, after the pumps; and each one's pump, which has its body, sensor, insulin and
    settings, and is told of meals. An arm that is just that serves as it."""
    pumps: dict[str, Any] = {}
    pump_of: dict[str, str] = {}
    written = {name: _unswept(arm.describe()) for name, arm in scenario.arms.items()}
    for name in arms:
        arm, own = scenario.arms[name], scenario.arms[name].conditions(scenario)
        changes = {k: each for k, each in arm.keys.changes.items() if k in _OF_A_PUMP}
        if isinstance(own.pump, Pens):
            changes.pop("pump", None)
            changes |= {"pump": "standard"} if isinstance(scenario.pump, Pens) else {}
        changes |= {"announced": AS_LISTED} if scenario.announced is None else {}
        pump = USUAL_CARE.describe("controller") | ({"with": changes} if changes else {})
        names = (f"pump alone {k}".removesuffix(" 1") for k in count(1))
        alike = (other for other, each in (written | pumps).items() if each == pump)
        found = next(alike, None) or next(k for k in names if k not in written | pumps)
        pumps[found], pump_of[name] = pump, found
    return pumps | arms, pump_of | {name: name for name in pumps}


def _unswept(arm: dict[str, Any]) -> dict[str, Any]:
    return {key: each for key, each in arm.items() if key != SWEPT}


def with_arms(scenario: Scenario, arms: dict[str, Any]) -> Scenario:
    changed = resolved_with_its_people(scenario) | {"arms": arms}
    return validate(Document(scenario.name, changed), scenario.sources)
