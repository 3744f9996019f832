"""Your own behaviour: `behaviours: [{model: snacker.py:Snacker, carbs_g: 25}]`."""

import numpy as np

import glycoloop


class Snacker:
    """Snacks on some evenings if the screen is not high, and does not always tell the pump."""

    described_as = "evening snacks"  # for the methods paragraph
    in_record = True  # a real person's record already holds their snacks

    def __init__(self, carbs_g: float = 20.0, per_hour: float = 0.3, told: float = 0.5) -> None:
        self.carbs_g, self.per_hour, self.told = carbs_g, per_hour, told

    def start(self, person: glycoloop.Person) -> dict:
        return {"full_until_min": np.zeros(person.lanes)}

    def step(self, person: glycoloop.Person, state: dict) -> None:
        if person.minute_of_day < 20 * 60:
            return
        # A lane's draws depend on its patient, replicate and this minute alone.
        whim = person.streams.uniform("whim", [person.minute])[0]
        tells = person.streams.uniform("tells", [person.minute])[0] < self.told
        snacks = whim < self.per_hour * person.sensor_period_min / 60
        snacks &= (person.cgm_mgdl < 180) & (person.minute >= state["full_until_min"])
        state["full_until_min"][snacks] = person.minute + 120
        person.eat(self.carbs_g * snacks)
        person.announce(self.carbs_g * (snacks & tells))
