"""How a study's pages and tables speak of its people."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple


class Wording(NamedTuple):
    people: str = "virtual patients"
    caveats: tuple[str, ...] = ()
    """They go wherever results do."""
    of_settings: str = ""
    of_arms: Mapping[str, str] = MappingProxyType({})
    """What stands in the table of arms, whatever the scenario says."""
    lists_the_body: bool = True


SEES_THE_FUTURE = " (sees the future)"
ABOUT_ORACLES = (
    "An arm that sees the future has the oracle as its predictor, which no device can have. It "
    "shows what a perfect forecast of its horizon would give, and has no part in a verdict."
)
