"""Cutting what a batch sees and orders into parts, and joining the parts' orders."""

from collections.abc import Sequence
from dataclasses import fields, replace
from itertools import repeat
from typing import Any

import numpy as np

from base.errors import LaneError, PluginError
from base.kernels.arrays import Bools
from sim.devices.notes import as_logged, require_log
from sim.protocol import Dose, Observation

AMOUNTS = ("basal_u_h", "bolus_u", "glucagon_ug", "long_acting_u", "advise_carbs_g", "fallback")
"""Where a part gives none of these it is 0. Any other field is then NaN."""
_NUMBERS = tuple(each.name for each in fields(Dose) if each.name != "log")
_ROWS = {"on_basal_mgdl": (2,)}
NOTHING = Dose(0.0)
"""The order of a lane that is not due, which keeps its basal rate."""


def seen_by_each(seen: Observation) -> list[Observation]:
    """With plain numbers."""
    columns = (v.tolist() if isinstance(v, np.ndarray) else repeat(v) for v in vars(seen).values())
    return [Observation(*row) for row in zip(*columns, strict=False)]


def seen_by(seen: Observation, lanes: slice) -> Observation:
    parts: Any = (v[lanes] if isinstance(v, np.ndarray) else v for v in vars(seen).values())
    return Observation(*parts)


def spread(dose: Dose, lanes: int) -> Dose:
    """A copy with an array of its own in each field that is set."""
    own = {
        name: _as_array(name, value, lanes)
        for name in _NUMBERS
        if (value := getattr(dose, name)) is not None or name in AMOUNTS[:2]
    }
    if dose.log is not None:
        log = require_log(dose.log)
        return Dose(**own, log={name: as_logged(name, log[name], lanes) for name in log})
    return Dose(**own)


def only_where(due: Bools, changed: Dose, before: Dose) -> Dose:
    """Of two that are spread. Another lane's announcement must bring nobody a dose."""
    amounts = {
        name: np.where(due, new, 0 if (old := getattr(before, name)) is None else old)
        for name in AMOUNTS
        if (new := getattr(changed, name)) is not None
    }
    return replace(changed, **amounts)  # type: ignore[arg-type]


def dose_of_each(dose: Dose) -> list[Dose]:
    """Of one that is spread, with plain numbers."""
    columns = [
        repeat(None) if (value := getattr(dose, name)) is None else value.T.tolist()
        for name in _NUMBERS
    ]
    logged = {name: values.tolist() for name, values in (dose.log or {}).items()}
    logs = (dict(zip(logged, row, strict=True)) for row in zip(*logged.values(), strict=True))
    return [Dose(*row) for row in zip(*columns, logs if logged else repeat(None), strict=False)]


def joined(doses: Sequence[Dose], width: int = 1) -> Dose:
    """Of parts that have `width` lanes each."""
    found: dict[str, Any] = {}
    for name in _NUMBERS:
        given = [getattr(dose, name) for dose in doses]
        if name in AMOUNTS[:2]:
            found[name] = _side_by_side(name, given, width)
        elif any(each is not None for each in given):
            absent = 0.0 if name in AMOUNTS else np.nan
            found[name] = _side_by_side(name, [absent if v is None else v for v in given], width)
    logs = [{} if dose.log is None else require_log(dose.log) for dose in doses]
    if names := dict.fromkeys(name for log in logs for name in log):
        found["log"] = {
            name: np.concatenate([as_logged(name, log.get(name), width) for log in logs])
            for name in names
        }
    return Dose(**found)


def _side_by_side(name: str, values: list[Any], width: int) -> Any:
    if width == 1 and name not in _ROWS and all(isinstance(v, int | float) for v in values):
        return np.array(values, dtype=bool if name == "fallback" else float)
    if width == 1 and name == "fallback":
        return np.array([bool(np.any(each)) for each in values])
    parts = []
    for index, value in enumerate(values):
        try:
            parts.append(_as_array(name, value, width))
        except PluginError as error:
            raise LaneError(str(error), index * width) from None
    return np.concatenate(parts, axis=-1)


def _as_array(name: str, value: Any, lanes: int) -> Any:
    array = np.empty((*_ROWS.get(name, ()), lanes))
    try:
        array[:] = np.reshape(value, (2, -1)) if name in _ROWS and np.ndim(value) else value
    except (TypeError, ValueError):
        if lanes == 1 and np.size(value) > 1:
            raise PluginError(
                f"returned an array as {name}; one patient takes one number"
            ) from None
        found = f"shape {value.shape}" if isinstance(value, np.ndarray) else repr(value)
        expected = f"one number, or one for each of {lanes} lanes"
        raise PluginError(f"returned {name} of {found}; expected {expected}") from None
    return array != 0 if name == "fallback" else array
