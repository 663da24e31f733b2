"""From a = α ∂T/∂z and b = β ∂S/∂z to kT and kS in one cell: regime, closure, cap and taper."""

from functools import cache
from typing import NamedTuple

import numpy as np

from .._engine.elementary import Real, anywhere, by_precision, maximum, minimum, where
from .._engine.jit import Formula, formula, named_formula
from ..constants import Fluid
from ..regimes import is_diffusive, is_fingering, is_finite

FAILED = -1.0  # stands for kT and kS where a closure gives a negative number or none

# A closure is given this density ratio where its result is not used. It lies at no fit's kink.
_IDLE_RATIO = 1.2345
# The density ratio is kept two roundings above 1, and below where a fit's power of it overflows.
_LEAST_DOUBLE, _LEAST_SINGLE = 1 + 2.0**-51, 1 + 2.0**-22
_GREATEST_DOUBLE, _GREATEST_SINGLE = 1e15, 1e6


class CapAndTaper(NamedTuple):
    """The two limits that ddmix puts on every closure. By default there is no taper."""

    k_max: float  # m²/s
    taper_start: float = 1.0
    taper_rate: float = 0.0  # 1/(taper_end − taper_start)


class Numbers(NamedTuple):
    """All that a scheme's formula takes as arguments, and so is not compiled into it."""

    fluid: Fluid
    limits: CapAndTaper
    diffusive: tuple[float, ...]  # the `values` of each closure
    fingering: tuple[float, ...]


@formula
def bounded(ratio: Real) -> Real:
    """Keep a density ratio where every formula is finite. A quotient can be 1, infinite or NaN."""
    least = by_precision(ratio, _LEAST_DOUBLE, _LEAST_SINGLE)
    greatest = by_precision(ratio, _GREATEST_DOUBLE, _GREATEST_SINGLE)
    return minimum(where(ratio > least, ratio, least), greatest)


@formula
def taper(R: Real, limits: CapAndTaper) -> Real:
    """The factor on diffusive convection, which falls from 1 to 0 with no kink at either end."""
    x = maximum(minimum(1 - (R - limits.taper_start) * limits.taper_rate, 1.0), 0.0)
    return x * x * (3 - 2 * x)


@cache
def cell_of(diffusive: Formula, fingering: Formula, skip_unused: bool) -> Formula:
    """Build the formula (a, b, observed, numbers) → (kT, kS) for one pair of closures.

    Unless ``skip_unused``, it works out both closures and then selects, because a loop without
    branches works on vectors of cells. A closure that is not selected is given harmless inputs, so
    that its result stays finite, and JAX's derivatives do too.
    """

    @named_formula(diffusive, fingering, skip_unused)
    def cell(a: Real, b: Real, observed: Real, numbers: Numbers) -> tuple[Real, Real]:
        fluid, k_max = numbers.fluid, numbers.limits.k_max
        # An observed thickness or flux of NaN matters only in diffusive convection.
        is_observed = (observed == observed) | (a >= 0) | (b >= a)
        is_known = is_finite(a) & is_finite(b) & is_observed
        convects, fingers = is_known & is_diffusive(a, b), is_known & is_fingering(a, b)
        driver = where(convects, -a, where(fingers, b, 1.0))
        ratio = bounded(where(convects, -b, where(fingers, a, _IDLE_RATIO)) / driver)  # R or r
        weight = where(convects, taper(ratio, numbers.limits), 1.0)
        convects = convects & (weight > 0)

        kT_diffusive, gamma, kT_fingers, kS_fingers = 0.0, 0.0, 0.0, 0.0
        if not skip_unused or anywhere(convects):
            kT_diffusive, gamma = diffusive(
                where(convects, ratio, _IDLE_RATIO),
                where(convects, driver, 1.0),
                where(convects, observed, 1.0),
                fluid,
                numbers.diffusive,
            )
        if not skip_unused or anywhere(fingers):
            kT_fingers, kS_fingers = fingering(
                where(fingers, ratio, _IDLE_RATIO),
                where(fingers, driver, 1.0),
                1.0,
                fluid,
                numbers.fingering,
            )
        kS_diffusive = kT_diffusive * gamma * (1 / ratio)
        kT = where(convects, kT_diffusive, where(fingers, kT_fingers, 0.0))
        kS = where(convects, kS_diffusive, where(fingers, kS_fingers, 0.0))
        is_valid = is_known & (kT >= 0) & (kS >= 0) & is_finite(kT + kS)

        # One factor caps both, and so keeps the flux ratio. Rounding must not exceed the cap.
        cap = k_max / maximum(maximum(kT, kS), k_max)
        kT, kS = minimum(kT * cap, k_max) * weight, minimum(kS * cap, k_max) * weight
        otherwise = where(is_known, FAILED, np.nan)
        return where(is_valid, kT, otherwise), where(is_valid, kS, otherwise)

    return cell
