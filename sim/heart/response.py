"""A synthetic heart rate and QTc that answer to plasma glucose, among much else that moves them."""

import math
from typing import Annotated, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from base.chance.noise import autoregress
from base.chance.streams import Streams, draw
from base.kernels.arrays import Floats, Ints, inlined, kernel, vector_exp
from base.settings.model import Settings
from base.settings.units import DURATION, MINUTES_PER_DAY, ClockTime
from sim.patients.cohort import Cohort
from sim.trace import Trace

ONSET_MIN = 10.0
_WANDER_GRID_MIN = 15
_WANDER_MEMORY = math.exp(-_WANDER_GRID_MIN / 75)
_FALLING_ASLEEP_MIN = 45
_WEAK_RESPONDERS = 0.2


class Preset(NamedTuple):
    """Sizes are fractions of the person's own resting value."""

    hr_response: float  # at full severity, for an average responder
    qtc_response: float
    qtc_recovery_min: float
    hr_asleep: float
    qtc_asleep: float
    hr_wander: float  # SD of slow changes
    qtc_wander: float
    hr_noise: float  # SD of each measurement
    qtc_noise: float
    arousal_chance: float  # per reading, asleep
    dropout_chance: float


PRESETS = {
    "nocturnal": Preset(0.085, 0.050, 10.0, -0.022, 0.028, 0.165, 0.047, 0.04, 0.038, 0.05, 0.02),
    "clamp": Preset(0.11, 0.145, 60.0, -0.03, 0.0, 0.04, 0.012, 0.02, 0.008, 0.0, 0.0),
}


class Ecg(Settings):
    """A wearable ECG. Its heart rate and QTc (Bazett) are read with each sensor reading."""

    model: Literal["nocturnal", "clamp", "none"] = "nocturnal"
    """`nocturnal` is as noisy as real nights, `clamp` is a laboratory's, and `none` is no ECG."""
    night_starts_min: ClockTime = 22 * 60
    """When patients go to sleep, and detectors take their baseline."""
    night_lasts_min: Annotated[int, DURATION.between(60, 16 * 60)] = 600
    """For how long."""

    def minutes_into_night(self, minutes: Ints | int, start_min: int) -> np.ndarray:
        """Negative by day. A night that was under way at minute 0 is counted from there."""
        since_min = (np.asarray(minutes) + start_min - self.night_starts_min) % MINUTES_PER_DAY
        return np.where(since_min < self.night_lasts_min, np.minimum(since_min, minutes), -1)


class Traits(NamedTuple):
    resting_bpm: Floats
    resting_qtc_ms: Floats
    hr_responsiveness: Floats  # 1 on average
    qtc_responsiveness: Floats


def heart_traits(lanes: Cohort) -> Traits:
    personal = Streams.personal(lanes.names)
    rate, interval = personal.normal("heart", range(2)).clip(-2, 2)
    typical_bpm = np.interp(lanes.values["age"], (6, 18), (88, 68))
    return Traits(typical_bpm + 7 * rate, 408 + 10 * interval, *responsiveness(personal))


def responsiveness(personal: Streams) -> tuple[Floats, Floats]:
    """Of heart rate and of QTc. One in five barely responds, as with autonomic neuropathy."""
    shared, own_hr, own_qtc = personal.normal("response", range(3)).clip(-1.8, 1.8)
    strength = np.where(personal.uniform("weak response", [0])[0] < _WEAK_RESPONDERS, 0.15, 1.1)
    return strength * np.exp(0.3 * (shared + own_hr)), strength * np.exp(0.3 * (shared + own_qtc))


@inlined
def severity(plasma_mgdl: float) -> float:
    """From 0 at 70 mg/dL to 1 at 45. It is 0 where glucose is unknown."""
    return min((70 - plasma_mgdl) * (1 / 25), 1.0) if plasma_mgdl < 70 else 0.0


class Hearts:
    """Only the slow wander is drawn in advance."""

    def __init__(self, ecg: Ecg, lanes: Cohort, trace: Trace, streams: Streams) -> None:
        preset, period_min = PRESETS[ecg.model], trace.period_min
        lags_min = ONSET_MIN, preset.qtc_recovery_min
        into_night_min = ecg.minutes_into_night(trace.minutes, trace.start_min)
        self._asleep = np.clip(into_night_min / _FALLING_ASLEEP_MIN, 0, 1).tolist()
        points = trace.minutes[-1] // _WANDER_GRID_MIN + 2
        self._trace = trace
        self._fixed = (
            np.vstack([*heart_traits(lanes), np.zeros((2, len(lanes)))]),
            _wander("hr", preset.hr_wander, points, streams),
            _wander("qtc", preset.qtc_wander, points, streams),
            np.stack([streams.starts(each) for each in ("hr noise", "qtc noise", "heart events")]),
            trace["hr_bpm"],
            trace["qtc_ms"],
            np.array([*(1 - math.exp(-period_min / lag) for lag in lags_min), *preset]),
        )

    def read(
        self, minute: int, plasma_mgdl: Floats, load: tuple[Floats, Floats], measured: Floats
    ) -> None:
        """Write heart rate and QTc into the trace, and into the two rows of `measured`."""
        row, asleep = self._trace.place(minute), self._asleep[minute // self._trace.period_min]
        _read(*self._fixed, minute, row, asleep, plasma_mgdl, *load, measured)


def _wander(name: str, sd: float, points: int, streams: Streams) -> Floats:
    shocks = streams.normal(f"{name} wander", np.arange(points))
    shocks *= sd
    shocks[1:] *= math.sqrt(1 - _WANDER_MEMORY**2)
    memory = np.full(shocks.shape[1], _WANDER_MEMORY)
    return autoregress(shocks, memory, 0 * memory)


@inlined
def _unrest(
    wander: Floats, noise_sd: float, starts: NDArray[np.uint64], minute: int, unrest: Floats
) -> None:
    point, share = minute // _WANDER_GRID_MIN, minute % _WANDER_GRID_MIN / _WANDER_GRID_MIN
    for lane in range(len(unrest)):
        slow = wander[point, lane] + share * (wander[point + 1, lane] - wander[point, lane])
        unrest[lane] = slow + noise_sd * math.sqrt(12) * (draw(starts[lane], minute) - 0.5)


@kernel
def _read(
    own: Floats,
    hr_wander: Floats,
    qtc_wander: Floats,
    starts: NDArray[np.uint64],
    hr_column: Floats,
    qtc_column: Floats,
    c: Floats,
    minute: int,
    row: int,
    asleep: float,
    plasma_mgdl: Floats,
    digesting_mg: Floats,
    exercise_bpm: Floats,
    measured: Floats,
) -> None:
    """`own` has the traits and then the stresses; `c` the two passes and then the preset."""
    traits, hr_stress, qtc_stress = Traits(own[0], own[1], own[2], own[3]), own[4], own[5]
    onset_pass, recovery_pass, lanes = c[0], c[1], len(plasma_mgdl)
    preset = Preset(c[2], c[3], c[4], c[5], c[6], c[7], c[8], c[9], c[10], c[11], c[12])
    hr, qtc = measured[0], measured[1]
    _unrest(hr_wander, preset.hr_noise, starts[0], minute, hr)
    _unrest(qtc_wander, preset.qtc_noise, starts[1], minute, qtc)
    for lane in range(lanes):
        # One draw settles both: its low end is an arousal, and its high end a dropout.
        luck = draw(starts[2, lane], minute)
        arousal = 0.25 if luck < preset.arousal_chance * asleep else 0.0
        change = hr[lane] + preset.hr_asleep * asleep + arousal
        hr[lane] = np.nan if luck > 1 - preset.dropout_chance else change
    for lane in range(lanes):
        now = severity(plasma_mgdl[lane])
        hr_stress[lane] += onset_pass * (now - hr_stress[lane])
        share = onset_pass if now > qtc_stress[lane] else recovery_pass
        qtc_stress[lane] += share * (now - qtc_stress[lane])
    for lane in range(lanes):
        by_hypo = preset.qtc_response * traits.qtc_responsiveness[lane] * qtc_stress[lane]
        change = qtc[lane] + preset.qtc_asleep * asleep
        qtc_ms = traits.resting_qtc_ms[lane] * (1 + change + by_hypo)
        qtc[lane] = np.nan if np.isnan(hr[lane]) else qtc_ms
    for lane in range(lanes):
        by_meal = 0.12 * digesting_mg[lane] / (digesting_mg[lane] + 30_000)
        by_hypo = preset.hr_response * traits.hr_responsiveness[lane] * hr_stress[lane]
        hr_bpm = traits.resting_bpm[lane] * vector_exp(hr[lane]) * (1 + by_hypo + by_meal)
        hr_bpm = min(max(hr_bpm + exercise_bpm[lane], 35.0), 210.0)
        hr[lane] = np.nan if np.isnan(hr[lane]) else hr_bpm
    for lane in range(lanes):
        hr_column[row, lane], qtc_column[row, lane] = hr[lane], qtc[lane]
