"""What a sample of skewed paired differences says of their true mean."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from base.kernels.arrays import Floats

ALPHA = 0.05


@dataclass(frozen=True)
class Sample:
    """The moments of differences shaped (patients, samples), in which NaN is a missing patient.

    Two intervals are joined, and each side takes the wider. Hall's transformation of the t
    statistic (1992) corrects for skewness. Student's, with Satterthwaite's degrees of freedom for
    a variance of this kurtosis, covers heavy tails that are not skewed.
    """

    count: Floats
    differing: Floats
    mean: Floats
    sd: Floats
    skewness: Floats
    freedom: Floats

    @classmethod
    def of(cls, differences: Floats) -> "Sample":
        n = np.isfinite(differences).sum(axis=0).astype(float)
        differing = (np.abs(differences) > 1e-9).sum(axis=0).astype(float)
        with np.errstate(all="ignore"):
            mean = np.nansum(differences, axis=0) / n
            sd = np.sqrt(
                np.nansum((differences - mean) ** 2, axis=0) / np.where(n > 1, n - 1, np.nan)
            )
            z = np.nan_to_num((differences - mean) / sd)
        return cls.of_moments(
            n, differing, mean, sd, (z * z * z).sum(axis=0), ((z * z) ** 2).sum(axis=0)
        )

    @classmethod
    def of_moments(
        cls, n: Floats, differing: Floats, mean: Floats, sd: Floats, cubes: Floats, fourths: Floats
    ) -> "Sample":
        """The last two are sums over the standardised differences."""
        with np.errstate(all="ignore"):
            skewness = np.where(n > 2, cubes * n / ((n - 1) * (n - 2)), 0.0)
            kurtosis = fourths * n / (n - 1) ** 2
            freedom = 2 * n / np.maximum(kurtosis - (n - 3) / (n - 1), 1e-9)
        return cls(n, differing, mean, sd, skewness, np.minimum(np.maximum(freedom, 2), n - 1))

    @property
    def too_few(self) -> np.ndarray:
        """Where so few patients differ at all, a rare large difference is easily missed."""
        return self.differing < np.clip(self.count / 3, 5, 10)

    def interval(self) -> tuple[Floats, Floats]:
        root, g = np.sqrt(self.count), self.skewness
        with np.errstate(all="ignore"):
            plain = stdtrit(self.freedom, 1 - ALPHA / 2) / root
            ends = []
            for side in (1, -1):
                v = side * stdtrit(self.count - 1, 1 - ALPHA / 2) / root - g / (6 * self.count)
                # 3 (c - 1) / g, in a form that holds at g = 0 too
                c = np.cbrt(1 + g * v)
                skewed = 3 * v / (c * c + c + 1)
                ends.append(self.mean - side * self.sd * np.maximum(side * skewed, plain))
        return ends[0], ends[1]

    def p_above(self, level: Floats | float, side: Floats | int = 1) -> Floats:
        """The one-sided p value for a true mean above `level`; with `side` -1, for one below it."""
        skewed, plain = self._statistics(level)
        return np.maximum(stdtr(self.count - 1, -side * skewed), stdtr(self.freedom, -side * plain))

    def share_above(self, level: float) -> float:
        """Of samples of one size, those whose `p_above` is under ALPHA / 2. Few need a sum."""
        skewed, plain = self._statistics(level)
        least, most = stdtrit([self.count[0] - 1, self.freedom.min()], 1 - ALPHA / 2)
        passes = np.minimum(skewed, plain) > least
        close = passes & ~(plain > most)
        passes[close] = stdtr(self.freedom[close], -plain[close]) < ALPHA / 2
        return float(passes.mean())

    def _statistics(self, level: Floats | float) -> tuple[Floats, Floats]:
        """Hall's t, and Student's."""
        root, g = np.sqrt(self.count), self.skewness
        with np.errstate(all="ignore"):
            u = (self.mean - level) / np.maximum(self.sd, 1e-12)
            return root * (
                u + g * u**2 / 3 + (g * u) ** 2 * u / 27 + g / (6 * self.count)
            ), root * u

    def p_value(self) -> Floats:
        """Two-sided. It is under 0.05 exactly when the interval leaves out 0."""
        return np.minimum(2 * np.minimum(self.p_above(0.0), self.p_above(0.0, -1)), 1)


def holm(p_values: Floats) -> Floats:
    """Holm's correction. statsmodels has it too, but takes a second to import."""
    order = np.argsort(p_values)
    known = order[: np.isfinite(p_values).sum()]
    corrected = np.full(len(p_values), np.nan)
    corrected[known] = np.maximum.accumulate(p_values[known] * np.arange(len(known), 0, -1))
    return np.minimum(corrected, 1)
