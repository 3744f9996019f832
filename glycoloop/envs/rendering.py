"""An episode as a line of text, or as a picture of its last day."""

from typing import Any

import numpy as np

from base.errors import InputError, unknown
from base.settings.units import CLOCK, MINUTES_PER_DAY
from glycoloop.envs.episodes import Group

METADATA: dict[str, Any] = {"render_modes": ["ansi", "human", "rgb_array"], "render_fps": 12}
_HEIGHT, _WIDTH, _TOP_MGDL = 200, 576, 400


def checked_mode(mode: str | None) -> str | None:
    if mode is not None and mode not in METADATA["render_modes"]:
        raise InputError(unknown("render mode", mode, METADATA["render_modes"]))
    return mode


def render(mode: str | None, group: Group, lane: int) -> str | np.ndarray | None:
    if mode == "rgb_array":
        return _picture(group, lane)
    trace, minute = group.simulation.trace, group.simulation.minute
    day, minute_of_day = divmod(minute + trace.start_min, MINUTES_PER_DAY)
    plasma_mgdl, cgm_mgdl = (trace.row(name, minute)[lane] for name in ("plasma_mgdl", "cgm_mgdl"))
    line = (
        f"day {day + 1}, {CLOCK.format(minute_of_day)}: plasma {plasma_mgdl:.0f}, sensor "
        f"{cgm_mgdl:.0f} mg/dL"
    )
    if mode == "human":
        print(line)
    return line if mode == "ansi" else None


def _picture(group: Group, lane: int) -> np.ndarray:
    """Plasma glucose from 0 to 400 mg/dL, over the band from 70 to 180."""
    trace, minute = group.simulation.trace, group.simulation.minute
    level_mgdl = np.linspace(_TOP_MGDL, 0, _HEIGHT)[:, None]
    picture = np.full((_HEIGHT, _WIDTH, 3), 255, dtype=np.uint8)
    picture[((level_mgdl >= 70) & (level_mgdl <= 180))[:, 0]] = 220, 240, 225
    past, minutes = trace.minutes <= minute, np.linspace(minute - MINUTES_PER_DAY, minute, _WIDTH)
    plasma_mgdl = np.interp(minutes, trace.minutes[past], trace["plasma_mgdl"][past, lane], np.nan)
    picture[np.abs(level_mgdl - plasma_mgdl.clip(0, _TOP_MGDL)) < 4] = 30, 40, 60
    return picture
