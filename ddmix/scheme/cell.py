"""From a = α ∂T/∂z and b = β ∂S/∂z to kT and kS in one cell: regime, closure, cap and taper."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._engine.elementary import Real, anywhere, by_precision, maximum, minimum, where
from .._engine.jit import formula, named_formula
from ..constants import Fluid
from ..fits.fit import Formula
from ..regimes import is_diffusive, is_fingering, is_finite

INVALID = -1.0  # stands for kT and kS where a closure gives a negative or no number
_IDLE = 1.2345  # the density ratio that a closure is given where its result is not used


class Guards(NamedTuple):
    k_max: float
    taper_start: float
    taper_rate: float  # 1/(taper_end − taper_start)


class Numbers(NamedTuple):
    """All that a scheme's formula takes as arguments, and so is not compiled into it."""

    fluid: Fluid
    guards: Guards
    diffusive: tuple[Any, ...]  # its coefficients
    fingering: tuple[Any, ...]


@formula
def bounded(ratio: Real) -> Real:
    """Keep a ratio where every formula is finite: a quotient can be 1, infinite or NaN."""
    least = 1 + by_precision(ratio, 2.0**-51, 2.0**-22)
    return minimum(where(ratio > least, ratio, least), by_precision(ratio, 1e15, 1e6))


@formula
def taper(R: Real, guards: Guards) -> Real:
    """Falls from 1 to 0 with no kink at either end."""
    x = maximum(minimum(1 - (R - guards.taper_start) * guards.taper_rate, 1.0), 0.0)
    return x * x * (3 - 2 * x)


@cache
def cell_of(diffusive: Formula, fingering: Formula, skip_unused: bool) -> Formula:
    """Build (a, b, observed, numbers) → (kT, kS) for one pair of closures.

    Unless ``skip_unused``, it works out both closures and then selects, because a loop without
    branches vectorises. What is not selected stays finite, so that derivatives do too.
    """

    @named_formula(diffusive, fingering, skip_unused)
    def cell(a: Real, b: Real, observed: Real, numbers: Numbers) -> tuple[Real, Real]:
        fluid, guards, k_max = numbers.fluid, numbers.guards, numbers.guards.k_max
        known = is_finite(a) & is_finite(b) & ((observed == observed) | (a >= 0) | (b >= a))
        convects, fingers = known & is_diffusive(a, b), known & is_fingering(a, b)
        driver = where(convects, -a, where(fingers, b, 1.0))
        ratio = bounded(where(convects, -b, where(fingers, a, _IDLE)) / driver)  # R or r
        weight = where(convects, taper(ratio, guards), 1.0)
        convects = convects & (weight > 0)

        heat, gamma, finger_heat, finger_salt = 0.0, 0.0, 0.0, 0.0
        if not skip_unused or anywhere(convects):
            R, given = where(convects, ratio, _IDLE), where(convects, observed, 1.0)
            heat, gamma = diffusive(
                R, where(convects, driver, 1.0), given, fluid, numbers.diffusive
            )
        if not skip_unused or anywhere(fingers):
            r, size = where(fingers, ratio, _IDLE), where(fingers, driver, 1.0)
            finger_heat, finger_salt = fingering(r, size, 1.0, fluid, numbers.fingering)
        salt = where(convects, heat * gamma * (1 / ratio), where(fingers, finger_salt, 0.0))
        heat = where(convects, heat, where(fingers, finger_heat, 0.0))
        valid = (heat >= 0) & (salt >= 0) & is_finite(heat + salt)

        scale = k_max / maximum(maximum(heat, salt), k_max)
        heat, salt = minimum(heat * scale, k_max) * weight, minimum(salt * scale, k_max) * weight
        otherwise = where(known, INVALID, np.nan)
        return where(known & valid, heat, otherwise), where(known & valid, salt, otherwise)

    return cell
