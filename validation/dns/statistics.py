"""Means of correlated series, with error bars."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_FEWEST_FOR_AN_ERROR = 4  # samples, which give two pairs of autocovariances
_ROUNDING = 1e-6  # An error under this share of its value is rounding, and is not printed.


class Estimate(NamedTuple):
    """A value and its standard error."""

    value: float
    error: float

    def __format__(self, spec: str) -> str:
        if not _ROUNDING * abs(self.value) < self.error < np.inf:
            return f"{self.value:.3g}"
        # The error gets two digits if they are below 33, and otherwise one.
        places = max(0, 1 - int(np.floor(np.log10(self.error * 3))))
        return f"{self.value:.{places}f} ± {self.error:.{places}f}"

    def scaled(self, factor: float) -> "Estimate":
        """The same estimate, multiplied by an exact number."""
        return Estimate(self.value * factor, self.error * abs(factor))


def mean(samples: ArrayLike) -> Estimate:
    """The mean of evenly spaced samples. Its error allows for their autocorrelation.

    The autocovariances are summed in pairs for as long as the pairs stay positive, and made to
    fall monotonically (Geyer's initial sequence estimator). The error is never less than that
    of independent samples, and is NaN for fewer than four.
    """
    x = np.asarray(samples, float)
    n = len(x)
    if n < _FEWEST_FOR_AN_ERROR or not np.isfinite(x).all():
        return Estimate(float(x.mean()) if n else np.nan, np.nan)
    covariance = np.fft.irfft(abs(np.fft.rfft(x - x.mean(), 2 * n)) ** 2)[: n - n % 2] / n
    pairs = np.minimum.accumulate(covariance[::2] + covariance[1::2]).clip(min=0)
    variance = max(2 * pairs.sum() - covariance[0], covariance[0])
    # Taking out the sample's own mean hides one of its independent values.
    independent = n * covariance[0] / variance if variance else n
    return Estimate(float(x.mean()), float(np.sqrt(covariance[0] / max(independent - 1, 1))))


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Estimate:
    """The ratio of the means of two series, whose fluctuations may be correlated."""
    top, bottom = np.asarray(numerator, float), np.asarray(denominator, float)
    if not len(bottom) or not bottom.mean():
        return Estimate(np.nan, np.nan)
    value = float(top.mean() / bottom.mean())
    return Estimate(value, mean((top - value * bottom) / bottom.mean()).error)


def drift(samples: ArrayLike) -> float:
    """The mean of the second half of a series minus that of the first, over the whole mean."""
    x = np.asarray(samples, float)
    if len(x) < 2 or not x.mean():
        return np.nan
    return float((x[(len(x) + 1) // 2 :].mean() - x[: len(x) // 2].mean()) / abs(x.mean()))
