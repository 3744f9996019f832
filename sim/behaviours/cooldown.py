"""The state of a behaviour that happens at most once in a while."""

import numpy as np

from base.kernels.arrays import Bools, Floats, Ints


class Cooldown:
    def __init__(self, lanes: int, wait_min: int) -> None:
        self._wait_min = wait_min
        self._next_min: Floats = np.zeros(lanes)

    def restart(self, minute: int, where: Bools) -> None:
        self._next_min[where] = minute + self._wait_min

    def allows(self, minute: int, wanted: Bools, sooner_min: Ints | int = 0) -> Bools:
        happens = wanted & (minute + sooner_min >= self._next_min)
        self.restart(minute, happens)
        return happens
