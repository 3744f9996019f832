"""Finding the heartbeats in one lead."""

import numpy as np
from scipy import ndimage, signal

from base.kernels.arrays import Bools, Floats, Ints


def find_r_peaks(clean_mv: Floats, present: Bools, rate_hz: float) -> Ints:
    """Peaks of the slope's energy that stand out locally, moved to the largest deflection."""
    slope = np.gradient(band_pass(clean_mv, 5, 25, rate_hz))
    energy = np.sqrt(ndimage.uniform_filter1d(slope**2, round(0.1 * rate_hz)).clip(0))
    found, _ = signal.find_peaks(energy, distance=0.25 * rate_hz)
    tallest = ndimage.maximum_filter1d(energy, round(2 * rate_hz))[found]
    usual = ndimage.median_filter(tallest, 25, mode="reflect")
    # The second limit keeps a flat line or steady noise from passing as beats.
    floor = max(3.2 * np.quantile(energy[present], 0.2), 0.2 / rate_hz)
    found = found[(energy[found] > 0.3 * usual) & (usual > floor)]
    is_t_wave = (np.diff(found) < 0.45 * rate_hz) & (energy[found[1:]] < 0.55 * energy[found[:-1]])
    found = np.delete(found, np.flatnonzero(is_t_wave) + 1)
    if not len(found):
        return found
    reach = round(0.07 * rate_hz)
    nearby = (found[:, None] + np.arange(-reach, reach + 1)).clip(0, len(clean_mv) - 1)
    shapes_mv = clean_mv[nearby]
    upright = np.median(shapes_mv.max(axis=1)) > -0.5 * np.median(shapes_mv.min(axis=1))
    return nearby[np.arange(len(found)), np.argmax(shapes_mv if upright else -shapes_mv, axis=1)]


def band_pass(values: Floats, low_hz: float, high_hz: float, rate_hz: float) -> Floats:
    sections = signal.butter(2, (low_hz, high_hz), "bandpass", fs=rate_hz, output="sos")
    return signal.sosfiltfilt(sections, values, padtype="even", padlen=round(rate_hz))
