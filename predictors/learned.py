"""What a plug-in's `fit` leaves behind: a result of any kind, and perhaps a changed object."""

import copy
import json
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sim.history import Weights


def learn_on(own: Any, work: Callable[[], Any]) -> tuple[Any, bool]:
    """What `work` returns, with numbers as arrays; and whether it changed the object `own`."""
    before = _digest(own)
    result = work()
    return _as_arrays(result) or result, before is None or before != _digest(own)


def is_arrays(weights: Any) -> bool:
    return isinstance(weights, dict) and all(
        isinstance(name, str) and isinstance(values, np.ndarray) and values.dtype.kind in "biuf"
        for name, values in weights.items()
    )


def own_copy(value: Any) -> Any:
    """What cannot be copied, such as a session of a native library, is shared."""
    try:
        return copy.deepcopy(value)
    except (TypeError, RuntimeError):
        return value


def _as_arrays(result: Any) -> Weights | None:
    if not isinstance(result, Mapping) or not all(
        isinstance(value, np.ndarray | np.generic | numbers.Real | list | tuple)
        or hasattr(value, "to_numpy")
        for value in result.values()
    ):
        return None
    try:
        arrays = {name: np.asarray(value) for name, value in result.items()}
    except (ValueError, TypeError, RuntimeError):  # ragged lists, or lists of other things
        return None
    return arrays if is_arrays(arrays) else None


def _digest(own: Any) -> str | None:
    """None if the object's content cannot be read. It then has to count as changed."""
    import joblib

    try:
        return joblib.hash(own.__getstate__())
    except Exception:
        return None


def plain(description: Mapping[str, Any]) -> dict[str, Any]:
    """As JSON would hold it."""
    return json.loads(
        json.dumps(
            dict(description), default=lambda x: x.tolist() if hasattr(x, "tolist") else str(x)
        )
    )
