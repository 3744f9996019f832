"""A detector with a memory: how far QTc has lately been above its mean since it was put on."""

import numpy as np

from glycoloop import Signals


class SlowQt:
    def fit(self, signals: Signals, low: np.ndarray) -> dict:
        """`signals` holds whole runs of the training patients. This detector needs none of them."""
        return {}

    def start(self, weights: dict, lanes: int) -> dict[str, np.ndarray]:
        return {name: np.zeros(lanes) for name in ("count", "mean_ms", "excess_ms")}

    def step(self, state: dict[str, np.ndarray], reading: Signals) -> np.ndarray:
        known = np.isfinite(reading.qtc_ms)
        state["count"] += known
        surprise_ms = np.where(known, reading.qtc_ms - state["mean_ms"], 0)
        state["mean_ms"] += surprise_ms / np.maximum(state["count"], 1)
        state["excess_ms"] += 0.25 * (surprise_ms * (state["count"] > 1) - state["excess_ms"])
        return state["excess_ms"]
