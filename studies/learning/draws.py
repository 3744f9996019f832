"""Random values, written as a scenario would have them."""

from typing import Any

import numpy as np


class Draws:
    def __init__(self, seed: list[int]) -> None:
        self._rng = np.random.default_rng(seed)

    def chance(self, share: float) -> bool:
        return bool(self._rng.random() < share)

    def number(self, low: float, high: float) -> float:
        return float(self._rng.uniform(low, high))

    def of(self, low: float, high: float, unit: str = "%") -> str:
        number = self.number(low, high)
        return f"{round(number) if unit == 'min' else round(number, 2):g} {unit}"

    def one(self, shares: dict[Any, float]) -> Any:
        return list(shares)[self._rng.choice(len(shares), p=list(shares.values()))]

    def clock(self, low_h: float, high_h: float) -> str:
        minute = 5 * int(12 * self.number(low_h, high_h))
        return f"{minute // 60 % 24:02}:{minute % 60:02}"
