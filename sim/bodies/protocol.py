"""What a body is: a physiological model with its patients."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, Protocol

from base.kernels.arrays import Floats

EATING_G_MIN = 5.0

Values = Mapping[str, Floats]
"""Each parameter, with one value per lane."""
InsulinKind = Literal["standard", "fiasp", "lyumjev"]


class Lanes(Protocol):
    """The true state of a batch of patients. Every array has one value per lane.

    Optional, for the scenario keys that need them: `feel(potency, responsiveness,
    dawn_mg_kg_min)`, `exert(exercise_bpm, resting_bpm)`, `inject(glucagon_ug)` and
    `pace_gut(speed)`. A body with a clock of its own has `set_clock(minute_of_day)`.
    """

    @property
    def plasma_mgdl(self) -> Floats: ...

    @property
    def subcutaneous_mgdl(self) -> Floats: ...

    @property
    def heart_load(self) -> tuple[Floats, Floats]:
        """The milligrams being digested, and the beats a minute that exercise adds."""

    def serve(self, carbs_g: Floats, *, within_the_minute: bool = False) -> None:
        """Food to be eaten at the usual speed, or in the coming minute."""

    def advance(self, insulin_u: Floats) -> Floats:
        """Live through one minute per row of `insulin_u`. Returns plasma glucose after each."""

    def audit(self) -> "Audit":
        """For the checks alone."""


class Audit(NamedTuple):
    amounts: Mapping[str, Floats]
    """The states that must never be negative."""
    leaving_gut_g_min: Floats | None
    """Carbohydrate, whether or not it reaches the blood. None if the body does not say."""
    cleared_u_min: Floats | None


class Body(Protocol):
    """Optional are `parameters`, their units and ranges; `abilities`, of `needs`, `exercise`, `gut`
    and `glucagon`; `rules(p)`; `faster(p, insulin)`; `population`, which draws new patients;
    `titration_dip_mgdl`, for the meal test; and `extends`, the body whose patients these are."""

    def patients(self) -> Mapping[str, Sequence[Any]]:
        """Columns: `name`, `age`, `BW` and the body's own parameters. Optional are `Gb`, the
        fasting glucose, and the therapy `CR`, `CF` and `TDI`, which a meal test otherwise finds."""

    def basal_u_h(self, p: Values) -> Floats:
        """The rate that holds `Gb` when fasting."""

    def start(self, p: Values, glucose_mgdl: float | None, substeps: int) -> Lanes:
        """At the steady state of this glucose, or else of `Gb`. Minutes are cut into `substeps`.

        Where a scenario draws the starting glucose, it is an array of lanes.
        """


class Population(Protocol):
    @property
    def draws(self) -> int:
        """How many standard normal numbers make a patient."""

    def draw(self, normal: Floats, groups: Sequence[str]) -> dict[str, Floats]:
        """All parameters but the therapy."""

    def is_diabetic(self, p: Values) -> Any:
        """Who would pass 300 mg/dL without insulin."""

    def has_plausible_therapy(self, p: Values, groups: Sequence[str]) -> Any: ...


def abilities(body: Body) -> set[str]:
    methods = {"insulin": "faster", "generate": "population"}
    own = {name for name, method in methods.items() if hasattr(body, method)}
    return own | set(getattr(body, "abilities", ()))


def parent(body: Body) -> Body:
    """The body whose patients and therapy this one has: itself, unless it only extends another."""
    return getattr(body, "extends", body)
