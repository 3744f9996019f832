"""What a behaviour is, and what it says of itself."""

from dataclasses import dataclass, fields
from typing import Any, Protocol

from sim.behaviours.person import Person


class Behaviour(Protocol):
    """Settings live on the object, and whatever changes during a run lives in the state.

    It steps after every sensor reading. With a method `minutes(state)` it steps at those minutes
    instead, before any reading. `on_announcement(person, state, carbs_g)` is called when a meal is
    announced, and `on_advice` likewise when the controller advises food. In a lane that has
    nothing due, none of them may change anything.

    Optional attributes are `in_run_in` (true), `in_record` (false: whether a record holds it),
    `described_as` and `cites` for the methods paragraph, and `needs = ("exercise",)`.
    """

    def start(self, person: Person) -> Any:
        """Return the state for a new batch."""

    def step(self, person: Person, state: Any) -> None:
        """Act through `person`, updating `state` in place."""


@dataclass(frozen=True)
class Role:
    """What becomes of a behaviour, or of another part of the conditions, beyond the scored run."""

    described_as: str = ""
    cites: tuple[str, ...] = ()
    in_run_in: bool = True
    in_record: bool = False
    """Whether a real person's record already holds it."""

    @classmethod
    def of(cls, behaviour: type, described_as: str = "") -> "Role":
        """`described_as` is for one of its several keys."""
        own = {each.name: getattr(behaviour, each.name, each.default) for each in fields(cls)}
        return cls(**own | {"described_as": described_as or own["described_as"]})  # type: ignore[arg-type]
