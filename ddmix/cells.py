"""The kernel that turns a = α ∂T/∂z and b = β ∂S/∂z into kT and kS, cell by cell."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .compose import Formula
from .elementary import Real, at_least, at_most, where
from .jit import formula, kernel, named
from .parameters import Parameters

MISSING, STABLE, DIFFUSIVE_CONVECTION, SALT_FINGERING, UNSTABLE = -1, 0, 1, 2, 3


class Guards(NamedTuple):
    k_max: float
    taper_start: float
    taper_rate: float  # 1/(taper_end − taper_start)


@formula
def is_diffusive(a: Real, b: Real) -> Real:
    return (b < a) & (a < 0)


@formula
def is_fingering(a: Real, b: Real) -> Real:
    return (a > b) & (b > 0)


@formula
def classify(a: Real, b: Real) -> Real:
    """The regime's code. It goes by a and b, because α is negative in cold fresh water."""
    code = where(a > b, STABLE, UNSTABLE)
    code = where(is_diffusive(a, b), DIFFUSIVE_CONVECTION, code)
    code = where(is_fingering(a, b), SALT_FINGERING, code)
    return where(np.isfinite(a) & np.isfinite(b), code, MISSING)


@formula
def bounded(ratio: Real) -> Real:
    """Keep a ratio where every formula is finite: a quotient can round to 1, or overflow."""
    return at_most(at_least(ratio, 1 + 2.0**-51), 1e15)


@formula
def taper(R: Real, guards: Guards) -> Real:
    """Falls from 1 to 0 with no kink at either end."""
    x = at_least(at_most(1 - (R - guards.taper_start) * guards.taper_rate, 1.0), 0.0)
    return x * x * (3 - 2 * x)


@cache
def diffusivity_kernel(
    diffusive: Formula, fingering: Formula, tapered: bool, iterates: bool, reads_given: bool
) -> Callable[..., None]:
    """Build the loop for one pair of closures.

    It evaluates both in every cell and then selects, because a loop without branches vectorises.
    """

    def mix(
        a_in: Array, b_in: Array, given: Array, p: Parameters, guards: Guards, kT: Array, kS: Array
    ) -> None:
        for i in range(a_in.size):
            a, b = np.float64(a_in[i]), np.float64(b_in[i])
            convects, fingers = is_diffusive(a, b), is_fingering(a, b)
            blank = (a - a) + (b - b)  # 0, or NaN where the input is not finite
            ratio = bounded(where(fingers, a, b) / where(fingers, b, a))  # r or R
            extra = 0.0
            if reads_given:
                extra = given[i]
                blank += where(convects, extra - extra, 0.0)

            heat, gamma = 0.0, 0.0
            if convects or not iterates:
                heat, gamma = diffusive(ratio, -a, extra, p)
            finger_heat, finger_salt = fingering(ratio)
            salt = where(convects, heat * gamma * (1 / ratio), where(fingers, finger_salt, 0.0))
            heat = where(convects, heat, where(fingers, finger_heat, 0.0))

            scale = guards.k_max / at_least(at_least(heat, salt), guards.k_max)
            fade = where(convects, taper(ratio, guards), 1.0) if tapered else 1.0
            kT[i] = at_most(heat * scale, guards.k_max) * fade + blank
            kS[i] = at_most(salt * scale, guards.k_max) * fade + blank

    choices = (diffusive.__name__, fingering.__name__, f"{tapered}{iterates}{reads_given}")
    return kernel(named(*choices, digest=True)(mix))
