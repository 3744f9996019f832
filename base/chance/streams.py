"""Named random streams.

Draw k of a stream is a pure function of (seed, patient, replicate, purpose, k): SplitMix64 (Steele,
Lea and Flood 2014) used as a counter-based generator. So a whole batch is drawn at once, and no
lane's numbers depend on its neighbours or on how many draws are taken.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from base.kernels.arrays import Floats, inlined, kernel
from base.kernels.blocks import operation

_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)


def _hash(text: str) -> int:
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest(), "little")


@inlined
def _mix(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def draw(start: np.uint64, counter: int | np.uint64) -> float:
    """For a kernel: draw number `counter` of the stream with this one of `Streams.starts`."""
    bits = _mix(start + _GOLDEN_GAMMA * (np.uint64(counter) + np.uint64(1)))
    return (np.int64(bits >> np.uint64(12)) + 0.5) / 2.0**52


class Draws(NamedTuple):
    """One purpose's streams, for a compiled step."""

    starts: NDArray[np.uint64]
    quantile: int  # the address of SciPy's `ndtri`, so that a draw is the same as from Python


@inlined
def draw_normal(draws: Draws, lane: int, counter: int) -> float:
    return float(_applied(draws.quantile, draw(draws.starts[lane], counter)))


@operation
def _applied(_: Any, address: Any, x: Any) -> Any:
    from llvmlite import ir

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        flag = ir.IntType(32)(0)  # Cython gives every function one
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), flag.type])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [arguments[1], flag])

    return x(address, x), generate


@cache
def _quantile_address() -> int:
    from numba.extending import get_cython_function_address

    return int(get_cython_function_address("scipy.special.cython_special", "ndtri"))


@kernel
def _starts(keys: NDArray[np.uint64]) -> NDArray[np.uint64]:
    starts = np.empty(len(keys), np.uint64)
    for lane in range(len(keys)):
        starts[lane] = _mix(keys[lane])
    return starts


@kernel
def _uniform(starts: NDArray[np.uint64], counters: NDArray[np.uint64]) -> Floats:
    draws = np.empty((len(counters), len(starts)))
    for row, counter in enumerate(counters):
        for lane in range(len(starts)):
            draws[row, lane] = draw(starts[lane], counter)
    return draws


@dataclass(frozen=True)
class Streams:
    """The random streams of a batch of lanes."""

    keys: NDArray[np.uint64]

    @classmethod
    def named(cls, seed: int, patients: Sequence[str], replicates: Sequence[object]) -> "Streams":
        names = zip(patients, replicates, strict=True)
        keys = [_hash(f"{seed}/{replicate}/{patient}") for patient, replicate in names]
        return cls(np.array(keys, dtype=np.uint64))

    @classmethod
    def personal(cls, patients: Sequence[str]) -> "Streams":
        """Draws that belong to the person, and so are alike under every seed and in every run."""
        return cls.named(0, patients, ["person"] * len(patients))

    def within(self, namespace: str) -> "Streams":
        """Others of the same lanes, for whatever purposes. The empty name gives these."""
        return Streams(self.starts(f"within {namespace}")) if namespace else self

    def starts(self, purpose: str) -> NDArray[np.uint64]:
        return _starts(self.keys ^ np.uint64(_hash(purpose)))

    def draws(self, purpose: str) -> Draws:
        return Draws(self.starts(purpose), _quantile_address())

    def uniform(self, purpose: str, counters: ArrayLike) -> Floats:
        """Draws inside (0, 1), shaped (counters, lanes)."""
        if not isinstance(purpose, str):
            raise TypeError(
                "a draw takes a purpose and its counters, as in normal('noise', minutes)"
            )
        given = np.asarray(counters)
        is_usual = given.shape == (1,) and given.dtype.kind == "i" and given[0] >= 0  # and quick
        if not is_usual and (given.ndim != 1 or ((given < 0) | (given % 1 != 0)).any()):
            raise TypeError(f"counters must be a list of whole numbers from 0, got {counters!r}")
        return _uniform(self.starts(purpose), given.astype(np.uint64))

    def normal(self, purpose: str, counters: ArrayLike) -> Floats:
        """Standard normal draws, shaped (counters, lanes)."""
        from scipy.special import ndtri

        draws = self.uniform(purpose, counters)
        return ndtri(draws, out=draws)
