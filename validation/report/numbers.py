"""How the report writes its numbers."""

import math

import numpy as np
from numpy.typing import ArrayLike

_TINY, _HUGE = 1e-3, 1e6  # Beyond these a ratio is written with an exponent.


def digits(value: float, count: int = 2) -> str:
    """So many significant digits, or more before the point."""
    if value == 0:
        return "0"
    if not _TINY <= abs(value) < _HUGE:
        return f"{value:.0e}"
    rounded = float(f"{value:.{count}g}")
    return f"{value:.{max(0, count - 1 - math.floor(math.log10(abs(rounded))))}f}"


def span(values: ArrayLike, count: int = 2) -> str:
    """The lowest and the highest of some ratios, or one number if they read the same."""
    lowest, highest = (digits(float(end(np.asarray(values))), count) for end in (np.min, np.max))
    return lowest if lowest == highest else f"{lowest} to {highest}"


def median_and_span(values: ArrayLike) -> str:
    """The median of some ratios, with their span in brackets. One or two need no median."""
    ratios = np.asarray(values)
    if ratios.size <= 2:
        return span(ratios) if ratios.size else ""
    median = digits(float(np.median(ratios)))
    return f"{median} ({span(ratios, 3 if span(ratios) == median else 2)})"


def percent(change: float) -> str:
    """A relative change, with its sign."""
    return f"{change:+z.0%}".replace("-", "−") if math.isfinite(change) else ""


def yes_or_no(truth: bool) -> str:
    """A truth value in words."""
    return "yes" if truth else "no"
