"""Piecewise polynomials for a scheme whose kT and kS depend on the density ratio alone.

Even vectorised, a closure's exponentials and divisions cost several times as much as reading
its input. A table costs the same for every closure. It is made from the scheme's one formula,
cap and taper included, in a few milliseconds. Each piece is checked against that formula, and
the cells that fall in a piece that misses, as at a kink, go to the formula itself.

Each octave of the ratio minus 1 is cut into 2^BITS equal pieces. The leading bits of that float
then number the piece, and the others give the position within it.
"""

from collections.abc import Callable

import numpy as np
from numba import carray

from . import simd
from .arrays import Array
from .cells import is_diffusive, is_fingering
from .elementary import as_bits, as_float, at_least, at_most, where
from .jit import kernel

BITS, TERMS = 7, 5
TOLERANCE = 1e-11  # relative
BLOCK = 128  # cells that go through the kernel's loops together; a multiple of 8

_LEAST, _MOST = 2.0**-12, 2.0**20  # the first and last pieces take all that lies beyond
_SHIFT = 52 - BITS
_FIRST, _LAST, _ONE = (int(np.float64(x).view(np.int64)) for x in (_LEAST, _MOST, 1))
_PIECES = ((_LAST - _FIRST) >> _SHIFT) + 1  # in each regime
_ROW, _PAIRS = 2 * TERMS, 2 * BLOCK
_FINGERS, _ZERO, _NAN = _PIECES, 2 * _PIECES, 2 * _PIECES + 1  # rows, after the diffusive ones
_UNFIT = -1.0  # what a piece gives that is not to be used


class Table:
    """A fast stand-in for ``exact``, which maps arrays of a and b to kT and kS."""

    def __init__(self, exact: Callable[[Array, Array], tuple[Array, Array]], k_max: float) -> None:
        self._exact, self._k_max = exact, k_max
        rows = np.zeros((_NAN + 1, TERMS, 2))
        rows[:_FINGERS] = _fit(lambda R: exact(-np.ones(1), -R))
        rows[_FINGERS:_ZERO] = _fit(lambda r: exact(r, np.ones(1)))
        rows[_NAN] = np.nan
        self._rows = rows.ravel()

    def fill(self, a: Array, b: Array, kT: Array, kS: Array) -> None:
        """Set kT and kS. All four are flat and contiguous."""
        cells = _look_up(a, b, self._rows, self._k_max, kT, kS)
        if cells.size:
            kT[cells], kS[cells] = self._exact(*(x[cells].astype(np.float64) for x in (a, b)))


def _fit(function: Callable[[Array], tuple[Array, Array]]) -> Array:
    """Interpolate at Chebyshev's nodes, and check at the ends and between them.

    The result's axes are the piece, the power, and kT or kS.
    """
    edges = (_FIRST + (np.arange(_PIECES + 1) << _SHIFT)).view(np.float64)
    positions = np.cos(np.linspace(0, np.pi, 2 * TERMS + 1)) / 2
    values = np.array(function(1 + (edges[:-1] + np.diff(edges) * (positions[:, None] + 0.5))))
    nodes, checks = slice(1, None, 2), slice(0, None, 2)
    powers = np.vander(positions, TERMS)
    coefficients = np.einsum("pn,kni->kpi", np.linalg.inv(powers[nodes]), values[:, nodes])
    miss = np.einsum("np,kpi->kni", powers[checks], coefficients) - values[:, checks]
    unfit = ~np.all(np.abs(miss) <= TOLERANCE * values[:, checks], axis=(0, 1))
    unfit[[0, -1]] = True
    rows = coefficients.T
    rows[unfit] = 0
    rows[unfit, -1] = _UNFIT
    return rows


@kernel
def _look_up(a: Array, b: Array, rows: Array, k_max: float, kT: Array, kS: Array) -> Array:
    """Set kT and kS, and return the cells that the table cannot serve.

    A block goes through three short loops. The outer two have no branches, and so vectorise.
    """
    position, pairs = carray(simd.stack(BLOCK), BLOCK), carray(simd.stack(_PAIRS), _PAIRS)
    offset = carray(simd.stack(BLOCK), BLOCK).view(np.int64)
    offset[:] = 0
    unserved, count = np.empty(a.size, np.int64), 0
    for start in range(0, a.size, BLOCK):
        n = min(BLOCK, a.size - start)
        for i in range(n):
            cell = np.uint64(start + i)  # unsigned, to spare a test for negative indices
            x, y = np.float64(a[cell]), np.float64(b[cell])
            fingers = is_fingering(x, y)
            excess = at_least(abs(x), abs(y)) / at_most(abs(x), abs(y)) - 1
            bits = as_bits(at_most(at_least(excess, _LEAST), _MOST))
            piece = (bits - _FIRST) >> _SHIFT
            row = where(fingers, _FINGERS + piece, where(is_diffusive(x, y), piece, _ZERO))
            # This also keeps the piece of a NaN, which lies outside the table, from being read.
            offset[i] = _ROW * where(np.isnan((x - x) * y * 0), _NAN, row)
            position[i] = as_float(((bits & (2**_SHIFT - 1)) << BITS) | _ONE) - 1.5

        for line in range(0, n, 8):  # this loop reads only the cache, so it fetches ahead
            ahead = start + 2 * BLOCK + line
            simd.prefetch(a, ahead)
            simd.prefetch(b, ahead)
            simd.prefetch(kT, ahead)
            simd.prefetch(kS, ahead)
            for j in range(8):
                k = np.uint64(line + j)
                simd.horner(rows, offset[k], TERMS, position[k], pairs, line + j)

        any_unfit = False
        for i in range(n):
            cell = np.uint64(start + i)
            kT[cell], kS[cell] = at_most(pairs[2 * i], k_max), at_most(pairs[2 * i + 1], k_max)
            any_unfit |= pairs[2 * i] < 0
        for i in range(n if any_unfit else 0):
            if pairs[2 * i] < 0:
                unserved[count] = start + i
                count += 1
    return unserved[:count]
