"""Eating what the controller advises."""

from base.kernels.arrays import Floats
from sim.behaviours.person import Person


class Heeding:
    """All of it, at once. To a sleeper the advice is an alarm, and is lost if they sleep on."""

    def start(self, person: Person) -> None:
        return None

    def minutes(self, state: None) -> tuple[int, ...]:
        return ()

    def step(self, person: Person, state: None) -> None:
        """It does nothing unasked."""

    def on_advice(self, person: Person, state: None, carbs_g: Floats) -> None:
        person.treat(carbs_g * person.hears(carbs_g > 0))
