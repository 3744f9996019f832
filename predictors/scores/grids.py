"""The Clarke (1987) and Parkes (2000, type 1) error grids."""

import numpy as np

from base.kernels.arrays import Floats, Ints

ZONES = "abcde"

# Borders as (reference, estimate) in mg/dL, from A/B outwards (Pfuetzner et al. 2013).
PARKES_UPPER = (
    ((0, 50), (30, 50), (140, 170), (280, 380), (430, 550)),
    ((0, 60), (30, 60), (50, 80), (70, 110), (260, 550)),
    ((0, 100), (25, 100), (50, 125), (80, 215), (125, 550)),
    ((0, 150), (35, 155), (50, 550)),
)
PARKES_LOWER = (
    ((50, 0), (50, 30), (170, 145), (385, 300), (550, 450)),
    ((120, 0), (120, 30), (260, 130), (550, 250)),
    ((250, 0), (250, 40), (550, 150)),
)
CLARKE_BORDERS = (
    ((0, 70), (175 / 3, 70), (1000 / 3, 400)),
    ((70, 0), (70, 56), (400, 320)),
    ((70, 84), (70, 400)),
    ((0, 180), (70, 180), (290, 400)),
    ((130, 0), (180, 70)),
    ((180, 0), (180, 70), (400, 70)),
    ((240, 70), (240, 180), (400, 180)),
)


def clarke_zones(reference: Floats, estimate: Floats) -> Ints:
    """Indices into `ZONES`. The first rule that matches wins."""
    r, p = reference, estimate
    rules = {
        "a": ((r <= 70) & (p <= 70)) | (np.abs(p - r) <= 0.2 * r),
        "e": ((r >= 180) & (p <= 70)) | ((r <= 70) & (p >= 180)),
        "c": ((r >= 70) & (p >= r + 110)) | ((r >= 130) & (r <= 180) & (p <= 1.4 * r - 182)),
        "d": (p >= 70) & (p <= 180) & ((r >= 240) | (r <= 70)),
    }
    return np.select(list(rules.values()), [ZONES.index(zone) for zone in rules], ZONES.index("b"))


def parkes_zones(reference: Floats, estimate: Floats) -> Ints:
    """Indices into `ZONES`: the number of borders crossed. A point on a border has not crossed."""
    above = [estimate > _along(np.array(border), reference) for border in PARKES_UPPER]
    right = [reference > _along(np.array(border)[:, ::-1], estimate) for border in PARKES_LOWER]
    return np.sum(above + right, axis=0)


def _along(vertices: Floats, x: Floats) -> Floats:
    """A polyline's height at x, its last segment extended."""
    (run, rise), (last_x, _) = vertices[-1] - vertices[-2], vertices[-1]
    return np.interp(x, vertices[:, 0], vertices[:, 1]) + rise / run * np.maximum(x - last_x, 0)
