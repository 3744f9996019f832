"""The errors of the built-in CGMs. Each lives on a grid of its own, whatever the sensor's period,
and is drawn as the run goes."""

from typing import NamedTuple

import numpy as np

from base.chance.noise import autoregress
from base.chance.streams import Draws, Streams, draw_normal
from base.kernels.arrays import Floats, Ints, inlined
from base.kernels.steps import Step
from base.settings.units import MINUTES_PER_DAY

_BRETON_GRID_MIN, _DEXCOM_GRID_MIN = 15, 5
_WEAR_MIN = 10 * MINUTES_PER_DAY
_SETTLING_STEPS = 40
_DRAWS_PER_SENSOR = 12
# The population of (a0, a1, a2, b0, c1, c2, s), with the lower triangle of its covariance.
_DEXCOM_MEAN = np.array(
    [0.942288, 0.00493988, -0.000584875, 6.38260, 1.260407, -0.402223, 3.251636]
)
_DEXCOM_COVARIANCE = (
    (0.0132458,),
    (-0.0039513, 0.0018528),
    (0.000312767, -0.000155803, 1.3746e-05),
    (0.157179, -0.10288, 0.00806859, 29.0058),
    (0.00268766, -0.00139023, 0.00012075, 0.124083, 0.0207935),
    (-0.00289046, 0.00115919, -0.000100421, -0.101936, -0.0184311, 0.0187009),
    (-0.00318017, -0.00272849, 0.000111303, 0.600754, -0.0157218, 0.0155233, 0.723568),
)


class _Exact(NamedTuple):
    true_mgdl: Floats
    read_mgdl: Floats


def exact(true_mgdl: Floats, read_mgdl: Floats) -> Step:
    return Step(_read_exactly, _Exact(true_mgdl, read_mgdl))


@inlined
def _read_exactly(minute: int, own: _Exact) -> None:
    for lane in range(len(own.read_mgdl)):
        own.read_mgdl[lane] = own.true_mgdl[lane]


class _Noise(NamedTuple):
    scale: float
    draws: Draws
    drawn: Ints  # one number: how many points of the grid
    before_mgdl: Floats  # at the last two of those
    after_mgdl: Floats
    memory: Floats
    true_mgdl: Floats
    read_mgdl: Floats


def _noise(scale: float, streams: Streams, true_mgdl: Floats, read_mgdl: Floats) -> _Noise:
    before, after, *_ = rows = np.zeros((4, len(true_mgdl)))
    drawn = np.zeros(1, np.int64)
    return _Noise(
        scale, streams.draws("sensor"), drawn, before, after, rows[2:], true_mgdl, read_mgdl
    )


@inlined
def _between_mgdl(noise: _Noise, share: float, lane: int) -> float:
    before_mgdl = noise.before_mgdl[lane]
    return float(before_mgdl + share * (noise.after_mgdl[lane] - before_mgdl))


def breton(scale: float, streams: Streams, true_mgdl: Floats, read_mgdl: Floats) -> Step:
    return Step(_read_breton, _noise(scale, streams, true_mgdl, read_mgdl))


@inlined
def _read_breton(minute: int, own: _Noise) -> None:
    lanes, level = len(own.read_mgdl), own.memory[0]
    for point in range(own.drawn[0], minute // _BRETON_GRID_MIN + 2):
        for lane in range(lanes):
            shock = draw_normal(own.draws, lane, point)
            level[lane] = 0.7 * (level[lane] + shock) if point else shock
            growth = np.exp((level[lane] + 0.5444) / 1.6898)
            own.before_mgdl[lane] = own.after_mgdl[lane]
            own.after_mgdl[lane] = -5.471 + 15.96 * (growth - 1 / growth) / 2
        own.drawn[0] = point + 1
    share = minute % _BRETON_GRID_MIN / _BRETON_GRID_MIN
    for lane in range(lanes):
        own.read_mgdl[lane] = own.true_mgdl[lane] + _between_mgdl(own, share, lane) * own.scale


class _Dexcoms(NamedTuple):
    noise: _Noise
    sensors: Floats  # (sensors in turn, parameters, lanes)
    settled_mgdl: Floats  # likewise: the last two values of each one's noise before it is worn


def dexcom(
    scale: float, last_min: int, streams: Streams, true_mgdl: Floats, read_mgdl: Floats
) -> Step:
    sensors = np.array([draw_dexcom(streams, k) for k in range(last_min // _WEAR_MIN + 1)])
    settled_mgdl = np.empty((len(sensors), 2, len(true_mgdl)))
    for number, (*_, c1, c2, s) in enumerate(sensors):
        shocks = s * streams.normal(f"sensor {number} settling", np.arange(_SETTLING_STEPS))
        settled_mgdl[number] = autoregress(shocks, c1, c2)[-2:]
    noise = _noise(scale, streams, true_mgdl, read_mgdl)
    return Step(_read_dexcom, _Dexcoms(noise, sensors, settled_mgdl))


@inlined
def _read_dexcom(minute: int, own: _Dexcoms) -> None:
    noise = own.noise
    for point in range(noise.drawn[0], minute // _DEXCOM_GRID_MIN + 2):
        _draw_dexcom_noise(own, point)
    p, days = own.sensors[minute // _WEAR_MIN], minute % _WEAR_MIN / MINUTES_PER_DAY
    share = minute % _DEXCOM_GRID_MIN / _DEXCOM_GRID_MIN
    for lane in range(len(noise.read_mgdl)):
        gain = p[0, lane] + days * (p[1, lane] + days * p[2, lane])
        true_mgdl = noise.true_mgdl[lane]
        read_mgdl = gain * true_mgdl + p[3, lane] + _between_mgdl(noise, share, lane)
        noise.read_mgdl[lane] = read_mgdl + (noise.scale - 1) * (read_mgdl - true_mgdl)


@inlined
def _draw_dexcom_noise(own: _Dexcoms, point: int) -> None:
    noise, number = own.noise, min(point * _DEXCOM_GRID_MIN // _WEAR_MIN, len(own.sensors) - 1)
    p, is_new = own.sensors[number], point * _DEXCOM_GRID_MIN == number * _WEAR_MIN
    last = own.settled_mgdl[number] if is_new else noise.memory
    for lane in range(len(noise.read_mgdl)):
        remembered_mgdl = p[4, lane] * last[1, lane] + p[5, lane] * last[0, lane]
        next_mgdl = remembered_mgdl + p[6, lane] * draw_normal(noise.draws, lane, point)
        noise.memory[0, lane], noise.memory[1, lane] = last[1, lane], next_mgdl
        noise.before_mgdl[lane], noise.after_mgdl[lane] = noise.after_mgdl[lane], next_mgdl
    noise.drawn[0] = point + 1


def draw_dexcom(streams: Streams, number: int) -> Floats:
    """One sensor per lane, shaped (7, lanes): the first draw whose noise is stable and moderate."""
    size = len(_DEXCOM_MEAN)
    root = np.linalg.cholesky(
        0.9 * np.array([np.pad(row, (0, size - len(row))) for row in _DEXCOM_COVARIANCE])
    )
    sensors = np.tile(_DEXCOM_MEAN[:, None], len(streams.keys))
    for draw in reversed(range(_DRAWS_PER_SENSOR)):
        normal = streams.normal(f"sensor {number}", draw * size + np.arange(size))
        candidate = _DEXCOM_MEAN[:, None] + sum(root[:, [k]] * normal[k] for k in range(size))
        c1, c2, s = candidate[-3:]
        stable = (c2 > -1) & (c2 <= 0.98 - np.abs(c1))
        moderate = s**2 * (1 - c2) <= 10.0**2 * (1 + c2) * ((1 - c2) ** 2 - c1**2)
        sensors = np.where(stable & moderate & (s > 0), candidate, sensors)
    return sensors
