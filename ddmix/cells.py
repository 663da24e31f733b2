"""The kernel that turns a = α ∂T/∂z and b = β ∂S/∂z into kT and kS, cell by cell."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from . import tables
from .arrays import Array
from .compose import Formula
from .elementary import Real, at_least, at_most, where
from .jit import formula, kernel, named
from .parameters import Parameters

MISSING, STABLE, DIFFUSIVE_CONVECTION, SALT_FINGERING, UNSTABLE = -1, 0, 1, 2, 3
BLOCK = 128  # cells that go through the kernel's loops together; a multiple of 8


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
    """Keep a ratio within the table, where every formula is finite. NaN too must end up there."""
    return at_most(where(ratio > 1 + tables.LEAST, ratio, 1 + tables.LEAST), tables.MOST)


@formula
def taper(R: Real, guards: Guards) -> Real:
    """Falls from 1 to 0 with no kink at either end."""
    x = at_least(at_most(1 - (R - guards.taper_start) * guards.taper_rate, 1.0), 0.0)
    return x * x * (3 - 2 * x)


@cache
def diffusivity_kernel(
    diffusive: Formula | None, fingering: Formula, iterates: bool
) -> Callable[..., None]:
    """Build the loop for one pair of closures.

    With no ``diffusive`` formula, ``data`` is the closure's table. Otherwise it is what the
    closure is given in each cell, or empty. A block of cells goes through three short loops,
    which work out every case and then select, because a loop without branches vectorises.
    """

    def mix(
        a: Array, b: Array, data: Array, p: Parameters, guards: Guards, kT: Array, kS: Array
    ) -> None:
        ratio, weight, pairs = np.empty(BLOCK), np.empty(BLOCK), np.empty(2 * BLOCK)
        piece, position, given = np.zeros(BLOCK, np.int64), np.zeros(BLOCK), np.ones(BLOCK)
        for start in range(0, a.size, BLOCK):
            n = min(BLOCK, a.size - start)
            for i in range(n):
                cell = np.uint64(start + i)  # unsigned, to spare a test for negative indices
                x, y = np.float64(a[cell]), np.float64(b[cell])
                convects, fingers = is_diffusive(x, y), is_fingering(x, y)
                R = bounded(where(fingers, x, y) / where(fingers, y, x))
                ratio[i] = where(fingers, -R, R)  # a negative one is r
                blank = (x - x) + (y - y)  # 0, or NaN where the input is not finite
                weight[i] = where(convects, taper(R, guards), where(fingers, 1.0, 0.0)) + blank
                if diffusive is None:
                    piece[i], position[i] = tables.locate(R)

            if diffusive is None:
                for line in range(0, n, 8):  # this loop reads only the cache, so fetch ahead
                    for array in (a, b):
                        tables.prefetch(array, start + BLOCK + line)
                    for result in (kT, kS):
                        tables.prefetch(result, start + BLOCK + line)
                    for j in range(8):
                        k = np.uint64(line + j)
                        tables.evaluate(data, piece[k], position[k], pairs, line + j)
            else:
                for i in range(n if data.size else 0):
                    given[i] = data[start + i]
                    if np.isnan(given[i]) and is_diffusive(a[start + i], b[start + i]):
                        weight[i] = np.nan
                for i in range(n):
                    heat, gamma, R = 0.0, 0.0, abs(ratio[i])
                    if not iterates or (ratio[i] > 0 and weight[i] > 0):
                        size = abs(np.float64(a[np.uint64(start + i)]))
                        heat, gamma = diffusive(R, size, given[i], p)
                    pairs[2 * i], pairs[2 * i + 1] = heat, heat * gamma / R

            for i in range(n):
                heat, salt = fingering(-ratio[i])
                heat = where(ratio[i] < 0, heat, pairs[2 * i])
                salt = where(ratio[i] < 0, salt, pairs[2 * i + 1])
                scale = guards.k_max * weight[i] / at_least(at_least(heat, salt), guards.k_max)
                kT[np.uint64(start + i)] = at_most(heat * scale, guards.k_max)
                kS[np.uint64(start + i)] = at_most(salt * scale, guards.k_max)

    choices = (diffusive.__name__ if diffusive else "table", fingering.__name__)
    return kernel(named(*choices, digest=True)(mix))
