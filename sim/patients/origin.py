"""Where patients come from, and what they bring along."""

from typing import NamedTuple, TypeVar

from base.chance.streams import Streams
from base.kernels.arrays import Ints
from base.settings.validation import KeyPath
from sim.bodies.protocol import Values
from sim.history import History

_Conditions = TypeVar("_Conditions")


class KnownPast(NamedTuple):
    history: History
    origin: "Origin"
    """Of the same patient, living those days again."""


class Origin:
    """This one is a model's. Its patients bring nothing: the scenario gives them body and life."""

    cautions: tuple[tuple[KeyPath, str], ...] = ()
    """About the scenario that they were read for."""

    @property
    def scored_from_min(self) -> Ints | None:
        """For each patient, if they have gaps or keep some days for learning."""
        return None

    def take(self, rows: Ints) -> "Origin":
        return self

    def draws(self, replicates: Ints, streams: Streams) -> Values:
        """Parameters that differ from run to run."""
        return {}

    def lived(self, conditions: _Conditions) -> _Conditions:
        """With the body and the behaviours that they bring."""
        return conditions

    def past(self, row: int) -> KnownPast | None:
        """None if a run-in has to be simulated."""
        return None


SIMULATED = Origin()
