"""The lines that a program is sent. docs/programs.md describes them."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sim.protocol import Observation, Segment, Setup

VERSION = 1
_SEEN = (
    "cgm_mgdl",
    "cgm_age_min",
    "announced_g",
    "basal_u",
    "bolus_u",
    "exercise_pct",
    "hr_bpm",
    "qtc_ms",
    "meter_mgdl",
)
_OF_A_LANE = "".join(f'"{name}":%r,' for name in _SEEN) + '"alarm":%s,'


def hello() -> bytes:
    return _line({"type": "hello", "protocol": VERSION})


def start(setup: Setup, options: Mapping[str, Any], run_in: Mapping[str, Any] | None) -> bytes:
    """`setup` is that of a batch, or of one lane with plain numbers."""
    message = {
        "type": "start",
        "lanes": setup.lanes,
        "duration_min": setup.duration_min,
        "start_min": setup.start_min,
        "period_min": setup.period_min,
        "sensor_period_min": setup.sensor_period_min,
        "insulin": setup.insulin,
        "pump": setup.pump._asdict(),
        "profile": setup.profile._asdict(),
        "schedule": [{"from_min": each.from_min, **_in_force(each)} for each in _segments(setup)],
        "options": options,
    }
    return _line(message if run_in is None else message | {"run_in": run_in})


class Decisions:
    """Writing them is most of what a small program costs, so one lane's fills a template."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._endings: dict[int, list[str]] = {}

    def of_the_batch(self, seen: Observation) -> bytes:
        due = np.ones(self._setup.lanes, dtype=bool) if seen.due is None else seen.due
        levels = dict(zip(_SEEN, self._levels(seen), strict=True))
        rest = {"alarm": seen.alarm, "due": due, "profile": _in_force(self._segment(seen))}
        return _line(_clock(seen) | levels | rest)

    def of_each_lane(self, seen: Observation) -> dict[int, bytes]:
        """By lane, for those that are due."""
        segment, lanes = self._segment(seen), range(self._setup.lanes)
        if segment.from_min not in self._endings:
            own = (segment._replace(profile=segment.profile.lane(lane)) for lane in lanes)
            texts = (_line({"profile": _in_force(each)}).decode()[1:] for each in own)
            self._endings[segment.from_min] = list(texts)
        template = _line(_clock(seen)).decode()[:-2] + "," + _OF_A_LANE + "%s"
        rows, endings = np.transpose(self._levels(seen)).tolist(), self._endings[segment.from_min]
        alarms = ["true" if each else "false" for each in seen.alarm.tolist()]
        return {
            lane: (template % (*rows[lane], alarms[lane], endings[lane]))
            .replace(":nan", ":null")
            .replace(":inf", ":null")
            .encode()
            for lane in (lanes if seen.due is None else np.flatnonzero(seen.due).tolist())
        }

    def _levels(self, seen: Observation) -> list[Any]:
        given = (getattr(seen, name) for name in _SEEN)
        return [np.full(self._setup.lanes, np.nan) if each is None else each for each in given]

    def _segment(self, seen: Observation) -> Segment:
        schedule = self._setup.schedule
        return schedule.at(seen.minute_of_day) if schedule else Segment(0, self._setup.profile)


def _clock(seen: Observation) -> dict[str, Any]:
    return {"type": "decide", "minute": seen.minute, "minute_of_day": seen.minute_of_day}


def _segments(setup: Setup) -> list[Segment]:
    return list(setup.schedule) or [Segment(0, setup.profile)]


def _in_force(segment: Segment) -> dict[str, Any]:
    own = segment.profile
    return {
        "basal_u_h": own.basal_u_h,
        "carb_ratio_g_u": own.carb_ratio_g_u,
        "correction_mgdl_u": own.correction_mgdl_u,
        "target_mgdl": segment.target_mgdl,
    }


def _line(message: Mapping[str, Any]) -> bytes:
    return json.dumps(_plain(message), separators=(",", ":")).encode() + b"\n"


def _plain(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else _plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
