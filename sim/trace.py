"""The record of a run: a row per sensor period, a column per lane."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Floats, Ints, inlined
from base.settings.units import MINUTES_PER_DAY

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


# Most runs have none of these, nor `PLANNED`, so each is made when first written.
GLUCAGON = "glucagon_ug"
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
LOOKED_BACK_MIN, WRITTEN_AHEAD_MIN = 60, MINUTES_PER_DAY
"""No step reads or writes rows that lie further from its own."""
_HELD_READY = (GLUCAGON, *PUMP_LOG)


class Rows(NamedTuple):
    period_min: int
    first: Ints  # one number: the row of the run that stands first in the columns


@inlined
def row_at(rows: Rows, minute: int) -> int:
    return minute // rows.period_min - rows.first[0]


class Trace:
    """Levels and states are those at a row's minute; amounts run from there to the next row."""

    def __init__(
        self,
        lanes: int,
        duration_min: int,
        period_min: int,
        start_min: int = 0,
        held_rows: int | None = None,
    ) -> None:
        """With `held_rows`, the columns are shorter than the run, and must `keep_up` with it."""
        self.start_min = start_min
        self.duration_min = duration_min
        self.period_min = period_min
        self.minutes = np.arange(0, duration_min, period_min)
        self.rows = Rows(period_min, np.zeros(1, np.int64))
        self.scored_from_min: Ints | None = None
        """If it differs by lane. Rows without plasma glucose are then not scored either."""
        shape = len(self.minutes[:held_rows]), lanes
        self.meal_starts = np.zeros(shape, dtype=bool)
        """Not stored. `carbs_g` cannot tell of a meal that starts during another."""
        self.starts: dict[str, float | str] = {k: np.nan for k in LEVELS if k != PLANNED}
        """What a column holds until it is written, if not 0: a number, or the column it equals."""
        self.columns = {name: np.full(shape, np.nan) for name in self.starts}
        # In one piece, so large that the system gives memory only to the columns that are written.
        zeros = np.zeros((len(AMOUNTS + STATES + _HELD_READY), *shape))
        self.columns |= zip(AMOUNTS + STATES, zeros, strict=False)
        self.ready = dict(zip(_HELD_READY, zeros[-len(_HELD_READY) :], strict=True))
        """Where these columns will be, once provided. A compiled step must know from the start."""
        self.unrecorded: list[Floats] = []

    def provide(self, names: Iterable[str], start: float | str) -> None:
        for name in (name for name in names if name not in self.columns):
            self.columns[name] = column = self.ready.get(name, np.zeros(self.meal_starts.shape))
            self.starts[name] = start
            if np.any(first := self[start] if isinstance(start, str) else start):
                column[:] = first

    def unrecorded_levels(self) -> Floats:
        """A column with the same rows, which is no part of the record."""
        self.unrecorded.append(np.full(self.meal_starts.shape, np.nan))
        return self.unrecorded[-1]

    def keep_up(self, minute: int) -> None:
        """The run calls this once a day."""

    def parts(self) -> Iterator[tuple[slice, "Trace"]]:
        """Of the whole run, for some of the lanes at a time."""
        yield slice(None), self

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name]

    def place(self, minute: int) -> int:
        """In the columns, of the row that `minute` falls in."""
        return minute // self.period_min - int(self.rows.first[0])

    def row(self, name: str, minute: int) -> Floats:
        """A writable view."""
        return self.columns[name][self.place(minute)]

    def note_meals(self, minute: int, carbs_g: Floats) -> None:
        self.meal_starts[self.place(minute)] |= carbs_g > 0

    def add(self, name: str, minute: int, amounts: Floats) -> None:
        self.columns[name][self.place(minute)] += amounts
