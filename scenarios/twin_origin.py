"""What twins bring to a run: their bodies, their lives and their pasts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from base.chance.streams import Streams
from base.errors import InputError
from base.kernels.arrays import Ints
from base.settings.plugins import Plugin
from base.settings.validation import KeyPath
from sim.behaviours.twin import Reliving
from sim.bodies.protocol import Values
from sim.bodies.twin.body import FIT, TwinBody
from sim.bodies.twin.lanes import draw_fits
from sim.bodies.twin.twin import Twin
from sim.life.occasions import AS_LISTED
from sim.patients.origin import KnownPast, Origin


@dataclass(frozen=True)
class TwinOrigin(Origin):
    twins: tuple[Twin, ...]
    cautions: tuple[tuple[KeyPath, str], ...] = ()

    @property
    def scored_from_min(self) -> Ints:
        return np.array([twin.scored_from_min for twin in self.twins])

    def take(self, rows: Ints) -> Origin:
        return TwinOrigin(tuple(self.twins[row] for row in rows))

    def draws(self, replicates: Ints, streams: Streams) -> Values:
        """The first replicate has the best fit."""
        return {FIT: draw_fits(replicates > 0, streams)}

    def lived(self, conditions: Any) -> Any:
        own = conditions.beside_a_record()
        body = TwinBody.model_construct(twins=self.twins, duration_min=own.duration_min)
        late_min = 0 if own.announced == AS_LISTED else own.announced
        life = Reliving.model_construct(announced_after_min=late_min, withholds=bool(own.rescue))
        behaviours = Plugin("behaviour", "record", life, Reliving), *own.behaviours
        model = Plugin("model", "twin", body, TwinBody)
        return own.model_copy(update={"model": model, "behaviours": behaviours})

    def past(self, row: int) -> KnownPast:
        """Days on which it is not scored."""
        if (past := self.twins[row].past) is None:
            raise InputError("this twin has no complete day on which it is not scored")
        return KnownPast(past.history(), TwinOrigin((past,)))
