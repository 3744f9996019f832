"""What a controller tells of its thinking, as it goes into the trace."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from base.errors import PluginError
from sim.protocol import Dose
from sim.trace import FORECASTS, LOG, PLANNED, Trace

_MOST_LOGGED = 100
_NAME = re.compile(r"\w{1,60}")


def keep_notes(trace: Trace, minute: int, dose: Dose, due: Any) -> None:
    """`due` is True, or the lanes that this decision is for."""
    if dose.forecast_mgdl is not None:
        trace.provide([PLANNED], np.nan)
        np.copyto(trace.row(PLANNED, minute), dose.forecast_mgdl, "unsafe", due)
    # These are set against the readings of later rows, so they have to be made at a row.
    if dose.on_basal_mgdl is not None and minute % trace.period_min == 0:
        trace.provide(FORECASTS, np.nan)
        share_pct = np.nan if dose.predictor_share_pct is None else dose.predictor_share_pct
        for name, values in zip(FORECASTS, (*dose.on_basal_mgdl, share_pct), strict=True):
            np.copyto(trace.row(name, minute), values, "unsafe", due)
    if dose.log is not None:
        for name, values in require_log(dose.log).items():
            if (column := f"{LOG}{name}") not in trace.columns:
                _open_column(trace, name)
            row = trace.row(column, minute)
            numbers = as_logged(name, values, len(row))
            np.copyto(row, numbers, where=due & ~np.isnan(numbers))


def require_log(log: object) -> Mapping[str, Any]:
    if not isinstance(log, Mapping):
        raise PluginError(f"returned a log of {type(log).__name__}; expected a dict of numbers")
    return log


def as_logged(name: str, values: Any, lanes: int) -> Any:
    """None is NaN, and truth values are 0 and 1."""
    numbers = np.empty(lanes)
    try:
        if isinstance(values, str):
            raise TypeError
        numbers[:] = np.nan if values is None else values
    except (TypeError, ValueError):
        found = f"shape {values.shape}" if isinstance(values, np.ndarray) else repr(values)
        each = f", or one for each of {lanes} lanes" if lanes > 1 else ""
        raise PluginError(f"logged '{name}' of {found}; expected one number{each}") from None
    return numbers


def _open_column(trace: Trace, name: object) -> None:
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        raise PluginError(f"logged {name!r}; a name has up to 60 letters, digits and underscores")
    if sum(column.startswith(LOG) for column in trace.columns) >= _MOST_LOGGED:
        raise PluginError(f"logged more than {_MOST_LOGGED} names, the last being '{name}'")
    trace.provide([f"{LOG}{name}"], np.nan)
