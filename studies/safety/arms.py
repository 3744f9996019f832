"""The same scenario with some of its arms."""

from collections.abc import Sequence
from typing import Any

from base.errors import InputError, unknown
from scenarios.document import Document
from scenarios.loader import validate
from scenarios.schema import Scenario
from scenarios.sweeps import Sweeps
from studies.running.matching.search import resolved_with_its_people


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


def with_arms(scenario: Scenario, arms: dict[str, Any]) -> Scenario:
    changed = resolved_with_its_people(scenario) | {"arms": arms}
    return validate(Document(scenario.name, changed), scenario.sources)
