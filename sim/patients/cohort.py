"""A table of patients."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from base.chance.streams import Streams
from base.copying import Fixed
from base.kernels.arrays import Bools, Floats, Ints
from sim.bodies.parameters import GROUPS
from sim.bodies.protocol import Body
from sim.patients.habits import HABITS
from sim.patients.origin import SIMULATED, Origin
from sim.protocol import Profile

PRESCRIBED_BASAL = "prescribed basal"
"""A further column, in U/h, where a clinic has set the rate."""
RULE_SHARE = "rule's share"
"""A further one, where the user has changed a correction factor: see `Profile.rule_share`."""


@dataclass(frozen=True)
class Cohort(Fixed):
    """Patients with their free parameters. Taking rows again and again makes the lanes of a run."""

    names: tuple[str, ...]
    groups: tuple[str, ...]
    values: Mapping[str, Floats]
    origin: Origin = SIMULATED
    before_overrides: Mapping[str, Floats] | None = None
    """The values as the cohort came, if any has been changed since."""

    def __len__(self) -> int:
        return len(self.names)

    def take(self, rows: Sequence[int] | Ints) -> "Cohort":
        index = np.asarray(rows, dtype=np.int64)
        return Cohort(
            tuple(self.names[row] for row in index),
            tuple(self.groups[row] for row in index),
            {name: column[index] for name, column in self.values.items()},
            self.origin.take(index),
            self.before_overrides and {k: v[index] for k, v in self.before_overrides.items()},
        )

    def as_it_came(self) -> "Cohort":
        return replace(self, values=self.before_overrides or self.values, before_overrides=None)

    def in_runs(self, replicates: Ints, streams: Streams) -> "Cohort":
        """As lanes, each with its replicate."""
        return replace(self, values={**self.values, **self.origin.draws(replicates, streams)})

    def habit(self, name: str) -> Floats:
        return self.values.get(name, np.full(len(self), HABITS[name].default))

    def without_habits(self) -> "Cohort":
        return replace(self, values={k: v for k, v in self.values.items() if k not in HABITS})

    def matching(self, selector: str) -> Bools:
        """The rows meant by `all`, a group's name or a patient's name."""
        rows = zip(self.names, self.groups, strict=True)
        return np.array(
            [selector in ("all", name) or GROUPS.get(selector) == group for name, group in rows]
        )

    def profile(self, body: Body) -> Profile:
        prescribed = self.values.get(PRESCRIBED_BASAL)
        return Profile(
            basal_u_h=np.array(
                body.basal_u_h(self.values) if prescribed is None else prescribed, dtype=float
            ),
            carb_ratio_g_u=self.values["CR"].copy(),
            correction_mgdl_u=self.values["CF"].copy(),
            daily_insulin_u=self.values["TDI"].copy(),
            weight_kg=self.values["BW"].copy(),
            age_years=self.values["age"].copy(),
        ).with_rule_share(self.values.get(RULE_SHARE, 1.0))
