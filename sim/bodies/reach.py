"""How compiled steps reach the bodies.

Bodies lag behind the clock until something looks at them or changes them. So a meal between two
readings interrupts only its own block of lanes.
"""

from typing import NamedTuple

from base.kernels.arrays import Bools, Floats, Ints, inlined
from base.kernels.blocks import WIDTH, set_field
from base.kernels.steps import Step, take
from sim.bodies.day import Life

PLATE, PACED, NEEDS, PACE, GLUCAGON = TOLD = range(5)
"""What bodies can be told of. The first two are also the first fields of whatever eats."""
_POTENCY, _RESPONSIVENESS, _DAWN, _GUT_SPEED = map(
    Life._fields.index, ("potency", "responsiveness", "dawn_mg_kg_min", "gut_speed")
)


class Reach(NamedTuple):
    advance: Step
    work: Ints  # for that step: from which block to which, and from which row of insulin to which
    lived_min: Ints  # by block
    period_min: int  # of readings, at which all catch up, and the rows of insulin begin again
    told: Bools
    eating: Floats  # these three are `Blocks`
    life: Floats
    depot: Floats
    weight_kg: Floats
    plasma_mgdl: Floats
    subcutaneous_mgdl: Floats
    has_own_lows: Bools


@inlined
def _catch_up_block(bodies: Reach, block: int, minute: int) -> None:
    lived_min, work = bodies.lived_min[block], bodies.work
    if lived_min < minute:
        row = lived_min % bodies.period_min
        work[0], work[1], work[2], work[3] = block, block + 1, row, row + minute - lived_min
        take(bodies.advance, minute)
        bodies.lived_min[block] = minute


@inlined
def catch_up(minute: int, bodies: Reach) -> None:
    for block in range(len(bodies.lived_min)):
        _catch_up_block(bodies, block, minute)


@inlined
def tell(bodies: Reach, minute: int, lane: int, what: int, amount: float) -> None:
    """Of grams on the `PLATE` or `PACED`, of the gut's `PACE`, or of micrograms of `GLUCAGON`."""
    block, place = lane // WIDTH, lane % WIDTH
    _catch_up_block(bodies, block, minute)
    bodies.told[what] = True
    if what == PACE:
        fields, field, value = bodies.life, _GUT_SPEED, amount
    elif what == GLUCAGON:
        fields, field = bodies.depot, 0
        value = fields[block, field, place] + amount / bodies.weight_kg[lane]
    else:
        fields, field = bodies.eating, what
        value = fields[block, field, place] + amount
    set_field(fields, field, lane, len(bodies.weight_kg), value)


@inlined
def feel(bodies: Reach, minute: int, needs: Floats) -> None:
    """`needs` has a row for each argument of a body's own `feel`."""
    catch_up(minute, bodies)
    bodies.told[NEEDS], life = True, bodies.life
    for block in range(len(life)):
        for place in range(WIDTH):
            lane = min(block * WIDTH + place, needs.shape[1] - 1)
            life[block, _POTENCY, place] = needs[0, lane]
            life[block, _RESPONSIVENESS, place] = needs[1, lane]
            life[block, _DAWN, place] = needs[2, lane]
