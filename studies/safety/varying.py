"""Which ranges each arm is searched over, and whether they make sense."""

from collections.abc import Iterable

from base.errors import InputError
from scenarios.document import Document, ScenarioError
from scenarios.loader import validate
from scenarios.schema import Scenario
from scenarios.sweeping import Sweeping
from studies.safety.probing import Values, arm_at
from studies.safety.ranges import Range, Ranges
from studies.safety.shortening import on_its_own

_MOST_KEYS = 20
_ODD_SHARES = (0.3713, 0.6181, 0.8541)  # not all of which give whole numbers


def ranges_by_arm(scenario: Scenario, vary: Ranges) -> tuple[dict[str, list[Range]], list[str]]:
    """An arm has those of its own keys. Also the warnings that the ends and the middle get."""
    if len(vary) > _MOST_KEYS:
        raise InputError(f"at most {_MOST_KEYS} keys can be varied")
    found: dict[str, list[Range]] = {arm: [] for arm in scenario.arms}
    sweeping, cautions = Sweeping({}, scenario, scenario.overrides), dict[str, str]()
    for key, given in vary.items():
        if key in ("duration", "start"):
            raise InputError(f"{key}: all runs of a search live the same hours")
        having = [name for name, arm in scenario.arms.items() if sweeping.has(arm, key)]
        if not having:
            raise InputError(f"{key}: {sweeping.why_nobody_has(key, scenario.arms)}")
        for name in having:
            own = Range.read(key, given, sweeping.present(scenario.arms[name], key))
            found[name].append(own := _whole_if_need_be(scenario, name, own))
            usual = _warnings(scenario, name, {})
            for value in map(own.at, (0, 0.5, 1)):
                for each in _warnings(scenario, name, {key: value}):
                    if each not in usual:
                        cautions.setdefault(key, f"with {key} = {value}: {each}")
    return found, list(cautions.values())


def _whole_if_need_be(scenario: Scenario, name: str, own: Range) -> Range:
    try:
        for share in _ODD_SHARES:
            arm_at(scenario, name, {own.key: own.at(share)})
    except InputError:
        return own._replace(decimals=0)
    return own


def _warnings(scenario: Scenario, name: str, values: Values) -> list[str]:
    data = on_its_own(scenario, name, arm_at(scenario, name, values))
    try:
        return validate(Document("", data), scenario.sources).warnings
    except ScenarioError as error:
        stated = ", ".join(f"{key} = {value}" for key, value in values.items())
        raise InputError(f"with {stated}: {error}") from None


def ranges_from(texts: Iterable[str]) -> dict[str, str]:
    """Each is KEY=LOW..HIGH."""
    ranges: dict[str, str] = {}
    for key, equals, ends in (each.partition("=") for each in texts):
        if not equals:
            raise InputError(f"--vary takes KEY=LOW..HIGH, as meals.0.carbs=20g..120g; got '{key}'")
        if key.strip() in ranges:
            raise InputError(f"--vary names {key} twice")
        ranges[key.strip()] = ends
    return ranges
