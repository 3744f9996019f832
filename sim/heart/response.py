"""A synthetic heart rate and QTc that answer to plasma glucose, among much else that moves them."""

import math
from typing import Annotated, Literal, NamedTuple

import numpy as np

from base.chance.noise import autoregress, interpolate
from base.chance.streams import Streams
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
    """From 0 at 70 mg/dL to 1 at 45."""
    return min(max((70 - plasma_mgdl) * (1 / 25), 0.0), 1.0)


class Hearts:
    """Everything but the response to glucose, food and exercise is drawn in advance."""

    def __init__(self, ecg: Ecg, lanes: Cohort, trace: Trace, streams: Streams) -> None:
        minutes, period_min = trace.minutes, trace.period_min
        self._preset = preset = PRESETS[ecg.model]
        self._traits = heart_traits(lanes)
        self._passes = tuple(
            1 - math.exp(-period_min / lag) for lag in (ONSET_MIN, preset.qtc_recovery_min)
        )
        self._stress = np.zeros((2, len(lanes)))
        asleep = np.clip(
            ecg.minutes_into_night(minutes, trace.start_min) / _FALLING_ASLEEP_MIN, 0, 1
        )[:, None]
        self._hr_change = _unrest("hr", preset.hr_wander, preset.hr_noise, minutes, streams)
        self._hr_change += preset.hr_asleep * asleep
        self._qtc_change = _unrest("qtc", preset.qtc_wander, preset.qtc_noise, minutes, streams)
        self._qtc_change += preset.qtc_asleep * asleep
        # One draw settles both: its low end is an arousal, and its high end a dropout.
        luck = streams.uniform("heart events", minutes)
        self._hr_change[luck < preset.arousal_chance * asleep] += 0.25
        self._hr_change[luck > 1 - preset.dropout_chance] = np.nan

    def read(
        self, row: int, plasma_mgdl: Floats, digesting_mg: Floats, exercise_bpm: Floats
    ) -> Floats:
        """Heart rate and QTc, shaped (2, lanes)."""
        inputs = (
            plasma_mgdl,
            digesting_mg,
            exercise_bpm,
            self._hr_change[row],
            self._qtc_change[row],
        )
        return _read(self._stress, inputs, self._traits, self._preset, self._passes)


def _unrest(
    name: str, wander_sd: float, noise_sd: float, minutes: Ints, streams: Streams
) -> Floats:
    shocks = wander_sd * streams.normal(
        f"{name} wander", np.arange(minutes[-1] // _WANDER_GRID_MIN + 2)
    )
    shocks[1:] *= math.sqrt(1 - _WANDER_MEMORY**2)
    memory = np.full(shocks.shape[1], _WANDER_MEMORY)
    unrest = interpolate(autoregress(shocks, memory, 0 * memory), _WANDER_GRID_MIN, minutes)
    unrest += noise_sd * math.sqrt(12) * (streams.uniform(f"{name} noise", minutes) - 0.5)
    return unrest


@kernel
def _read(
    stress: Floats,
    inputs: tuple[Floats, ...],
    traits: Traits,
    preset: Preset,
    passes: tuple[float, ...],
) -> Floats:
    plasma_mgdl, digesting_mg, exercise_bpm, hr_change, qtc_change = inputs
    (onset_pass, recovery_pass), measured = passes, np.empty_like(stress)
    hr_stress, qtc_stress = stress[0], stress[1]
    for lane in range(len(plasma_mgdl)):
        now = severity(plasma_mgdl[lane])
        hr_stress[lane] += onset_pass * (now - hr_stress[lane])
        share = onset_pass if now > qtc_stress[lane] else recovery_pass
        qtc_stress[lane] += share * (now - qtc_stress[lane])
        by_meal = 0.12 * digesting_mg[lane] / (digesting_mg[lane] + 30_000)
        by_hypo = preset.hr_response * traits.hr_responsiveness[lane] * hr_stress[lane]
        hr_bpm = traits.resting_bpm[lane] * vector_exp(hr_change[lane]) * (1 + by_hypo + by_meal)
        by_hypo = preset.qtc_response * traits.qtc_responsiveness[lane] * qtc_stress[lane]
        qtc_ms = traits.resting_qtc_ms[lane] * (1 + qtc_change[lane] + by_hypo)
        lost = np.isnan(hr_change[lane])
        measured[0, lane] = np.nan if lost else min(max(hr_bpm + exercise_bpm[lane], 35.0), 210.0)
        measured[1, lane] = np.nan if lost else qtc_ms
    return measured
