"""Array types, and the one way in which kernels are compiled."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from base.kernels.compiling import Deferred, DeferredPart

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile and cache on disk.

    There is no fast-math: vector and scalar code then round alike, so a lane's bits do not depend
    on its place in a batch. NumPy's error model drops the zero checks that block vectorisation.
    """
    return cast(_Function, Deferred(function, cache=True))


def inlined(function: _Function) -> _Function:
    """A part of a kernel, merged into its caller so that the loop around it can be vectorised.

    It may not allocate. That frees it from counting references, which costs more than its sums.
    """
    return cast(_Function, DeferredPart(function, _nrt=False))


@inlined
def vector_exp(x: float) -> float:
    """exp(x) in plain arithmetic, which vectorises where a call to libm would not.

    x is clamped to +-24. A Gaussian or a sigmoid made from it is within 1e-9 of the true one.
    """
    r = min(max(x, -24.0), 24.0) * (1 / 32)
    r2 = r * r
    series = (1 + r) + r2 * (
        (1 / 2 + r * (1 / 6)) + r2 * ((1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040)))
    )
    for _ in range(5):
        series = series * series
    return series


def one_thread() -> AbstractContextManager[Any]:
    """Hold BLAS to one thread: sums then round alike everywhere, and workers share cores fairly."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  SciPy brings a BLAS of its own, found only once it is loaded
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
