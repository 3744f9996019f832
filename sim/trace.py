"""The record of a run: a row per sensor period, a column per lane."""

from collections.abc import Iterable

import numpy as np

from base.kernels.arrays import Floats, Ints

PLANNED = "forecast_30_mgdl"
LEVELS = ("plasma_mgdl", "subcutaneous_mgdl", "cgm_mgdl", PLANNED, "hr_bpm", "qtc_ms")
STATES = ("exercise_pct", "sensor_fault", "pump_fault", "alarm")
AMOUNTS = (
    "carbs_g",
    "announced_g",
    "rescue_g",
    "basal_u",
    "bolus_u",
    "basal_ordered_u",
    "bolus_ordered_u",
    "fallbacks",
    "wakings",
)


# Most runs have none of these, nor `PLANNED` or `glucagon_ug`, so each is made when first written.
FORECASTS = ("on_basal_30_mgdl", "on_basal_60_mgdl", "predictor_share_pct")
PUMP_LOG = {"basal_logged_u": "basal_u", "bolus_logged_u": "bolus_u"}
"""What the pump believes it gave, and the column that this equals unless it has a fault."""
INJECTED = "injected_u"
"""Long-acting insulin as it is injected. `basal_u` has it as it is released."""
ASLEEP, MANUAL, SEVERE_LOWS = "asleep", "automation_off", "severe_lows"
"""Each is 1 or 0. A run has it only if its scenario can bring it about."""
OCCASIONAL = (INJECTED, ASLEEP, MANUAL, SEVERE_LOWS)
LOG = "log_"
"""The start of the names of a controller's own columns."""


class Trace:
    """Levels and states are those at a row's minute; amounts run from there to the next row."""

    def __init__(self, lanes: int, duration_min: int, period_min: int, start_min: int = 0) -> None:
        self.start_min = start_min
        self.duration_min = duration_min
        self.period_min = period_min
        self.minutes = np.arange(0, duration_min, period_min)
        self.scored_from_min: Ints | None = None
        """If it differs by lane. Rows without plasma glucose are then not scored either."""
        shape = len(self.minutes), lanes
        self.meal_starts = np.zeros(shape, dtype=bool)
        """Not stored. `carbs_g` cannot tell of a meal that starts during another."""
        self.columns = {name: np.full(shape, np.nan) for name in LEVELS if name != PLANNED}
        # In one piece, so large that the system gives memory only to the columns that are written.
        zeros = np.zeros((len(AMOUNTS + STATES), *shape))
        self.columns |= zip(AMOUNTS + STATES, zeros, strict=True)

    def provide(self, names: Iterable[str], start: Floats | float) -> None:
        for name in names:
            if name not in self.columns:
                self.columns[name] = np.full_like(self["plasma_mgdl"], start)

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name]

    def row(self, name: str, minute: int) -> Floats:
        """A writable view of the row that `minute` falls in."""
        return self.columns[name][minute // self.period_min]

    def note_meals(self, minute: int, carbs_g: Floats) -> None:
        self.meal_starts[minute // self.period_min] |= carbs_g > 0

    def add(self, name: str, minute: int, amounts: Floats) -> None:
        self.columns[name][minute // self.period_min] += amounts
