"""Piecewise polynomials for a scheme whose kT and kS depend on the density ratio alone.

Reading them in vectors of cells is five times as fast as working out the formulas, and costs the
same for every closure. The table is made from the scheme's one formula, cap and taper included.
Each piece is checked against that formula. The cells that fall in a piece that misses, as at a
kink, go to the formula itself.

The *excess* is the density ratio minus 1. Each octave of it is cut into 128, 256 or 512 equal
pieces, so that the leading bits of that float number the piece. A piece's two cubics, for kT and
for kS, make one row of the table and fill one cache line.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import carray

from . import simd
from .arrays import Array, cache_aligned
from .elementary import MANTISSA_BITS, as_bits, as_float, fma, maximum, minimum, where
from .jit import formula, kernel

TERMS = 4  # of each polynomial
TOLERANCE = 2e-11  # relative to the formula
BLOCK = 64  # cells that go through the vector loops together
# Fewer cells than this take the plain loop, which gives the same bits. It is half as fast, but
# takes a fifth as long to compile, and one cast needs no other.
LONG_ARRAY = 20_000

_LEAST_EXCESS, _GREATEST_EXCESS = 2.0**-12, 2.0**20  # Cells beyond these go to the formula.
_BITS_PER_OCTAVE = (7, 8, 9)  # The coarsest that fits is used, because it takes the least cache.
_MOST_UNFIT = 0.01  # the share of the pieces that may miss in a table that fits
_UNFIT = -1.0  # what a piece gives that misses the formula
_ROW, _PAIRS = 2 * TERMS, 2 * BLOCK  # floats in a row, and in a block's results
_LINE = 8  # floats in a cache line
_AHEAD = 3 * BLOCK  # cells by which the fetching from memory leads the work

# Row 0 is zero, for the regimes that do not mix. Row 1 holds the `_Layout`, at these places,
# because each further argument of a kernel adds to the time of a call on one column.
_DIFFUSIVE_SHIFT, _DIFFUSIVE_BASE, _FINGER_SHIFT, _FINGER_BASE, _K_MAX = range(_ROW, _ROW + 5)
_FIRST_PIECE = 2  # the row at which the pieces start


class _Layout(NamedTuple):
    """In each regime, a cell's row is the bits of its excess, shifted right, plus a base."""

    diffusive_shift: np.int64
    diffusive_base: np.int64
    finger_shift: np.int64
    finger_base: np.int64


class Table:
    """A fast stand-in for a scheme's formula.

    Parameters
    ----------
    exact
        Maps flat arrays of a and b to an array whose two rows are kT and kS.
    k_max
        The scheme's cap in m²/s, which rounding must not take a result above.
    """

    def __init__(self, exact: Callable[[Array, Array], Array], k_max: float) -> None:
        self._exact = exact
        diffusive_shift, diffusive = _coarsest_fit(lambda R: exact(-np.ones_like(R), -R))
        finger_shift, fingers = _coarsest_fit(lambda r: exact(r, np.ones_like(r)))
        parts = np.zeros(_FIRST_PIECE * _ROW), diffusive, fingers
        self._rows = rows = cache_aligned((sum(part.size for part in parts),), np.float64)
        np.concatenate(parts, axis=None, out=rows)
        rows[_DIFFUSIVE_SHIFT], rows[_FINGER_SHIFT] = diffusive_shift, finger_shift
        rows[_DIFFUSIVE_BASE] = _FIRST_PIECE - _piece(_LEAST_EXCESS, diffusive_shift)
        rows[_FINGER_BASE] = _FIRST_PIECE + len(diffusive) - _piece(_LEAST_EXCESS, finger_shift)
        rows[_K_MAX] = k_max

    def fill(self, a: Array, b: Array, kT: Array, kS: Array) -> bool:
        """Set kT and kS, and tell whether a closure failed. All four are flat and contiguous."""
        unserved = np.empty(a.size, np.int64)
        look_up = _look_up if a.size < LONG_ARRAY else _look_up_in_vectors
        if not (count := look_up(a, b, self._rows, kT, kS, unserved)):
            return False
        cells = unserved[:count]
        exact_kT, exact_kS = self._exact(a[cells], b[cells])
        kT[cells], kS[cells] = exact_kT, exact_kS
        return exact_kT.min() < 0


def _piece(excess: float, shift: int) -> int:
    """The number of the piece that holds this excess."""
    return int(np.float64(excess).view(np.int64)) >> shift


def _coarsest_fit(function: Callable[[Array], Array]) -> tuple[int, Array]:
    """Tabulate a function of the density ratio. Return the shift that numbers its pieces too."""
    for bits in _BITS_PER_OCTAVE:
        shift = MANTISSA_BITS - bits
        rows = _fit(function, shift)
        if np.mean(rows[:, -1] == _UNFIT) < _MOST_UNFIT:
            break
    return shift, rows


def _fit(function: Callable[[Array], Array], shift: int) -> Array:
    """Interpolate at Chebyshev's nodes, and check at the ends and between the nodes.

    The result's axes are the piece, the power from the highest down, and kT or kS.
    """
    pieces = np.arange(_piece(_LEAST_EXCESS, shift), _piece(_GREATEST_EXCESS, shift) + 2)
    edges = (pieces << shift).view(np.float64)
    # The odd points are the nodes, and the even ones are for the check.
    fractions = (1 + np.cos(np.linspace(0, np.pi, 2 * TERMS + 1)))[:, None, None] / 2
    ratio = 1 + (edges[:-1] + np.diff(edges) * fractions)
    position = ratio - 1 - edges[:-1]
    values = np.concatenate(function(ratio.ravel()).reshape(2, *ratio.shape), axis=1)

    # Take Newton's divided differences, and then multiply his nested form out.
    nodes, terms = position[1::2], values[1::2].copy()
    for n in range(1, TERMS):
        terms[n:] = (terms[n:] - terms[n - 1 : -1]) / (nodes[n:] - nodes[:-n])
    for n in reversed(range(TERMS - 1)):
        terms[n:-1] -= nodes[n] * terms[n + 1 :]

    miss = np.polynomial.polynomial.polyval(position[::2], terms, tensor=False) - values[::2]
    unfit = ~np.all(np.abs(miss) <= TOLERANCE * values[::2], axis=(0, 1))
    unfit[[0, -1]] = True  # These two take all that lies beyond the table.
    rows = terms[::-1].transpose(2, 0, 1)
    rows[unfit] = 0
    rows[unfit, -1] = _UNFIT
    return rows


@formula
def _layout_of(rows: Array) -> _Layout:
    return _Layout(
        np.int64(rows[_DIFFUSIVE_SHIFT]),
        np.int64(rows[_DIFFUSIVE_BASE]),
        np.int64(rows[_FINGER_SHIFT]),
        np.int64(rows[_FINGER_BASE]),
    )


@formula
def _locate(a: float, b: float, layout: _Layout) -> tuple[int, float]:
    """Where a cell's row starts in the table, and how far its excess lies into that piece."""
    # This is the rule of `ddmix.regimes`, in a form with no branch. Both numbers are positive just
    # in the two double-diffusive regimes, and there their quotient is the excess.
    stability, driver = a - b, maximum(-a, b)
    quotient = stability / driver
    excess = minimum(where(quotient > _LEAST_EXCESS, quotient, _LEAST_EXCESS), _GREATEST_EXCESS)
    shift = where(b > 0, layout.finger_shift, layout.diffusive_shift)
    piece = as_bits(excess) >> shift
    row = piece + where(b > 0, layout.finger_base, layout.diffusive_base)
    start = _ROW * where(minimum(stability, driver) > 0, row, 0)
    # Adding 0 a and 0 b makes the position NaN where the input is not finite.
    return start, fma(a, 0.0, fma(b, 0.0, excess - as_float(piece << shift)))


@kernel
def _look_up(a: Array, b: Array, rows: Array, kT: Array, kS: Array, unserved: Array) -> int:
    """Set kT and kS, list the cells that the table cannot serve, and return their number."""
    layout, k_max, count = _layout_of(rows), rows[_K_MAX], 0
    for cell in range(a.size):
        start, position = _locate(np.float64(a[cell]), np.float64(b[cell]), layout)
        kT_cell, kS_cell = rows[start], rows[start + 1]
        for n in range(1, TERMS):
            kT_cell = fma(kT_cell, position, rows[start + 2 * n])
            kS_cell = fma(kS_cell, position, rows[start + 2 * n + 1])
        kT[cell], kS[cell] = minimum(kT_cell, k_max), minimum(kS_cell, k_max)
        if kT_cell < 0:
            unserved[count] = cell
            count += 1
    return count


@kernel
def _look_up_in_vectors(
    a: Array, b: Array, rows: Array, kT: Array, kS: Array, unserved: Array
) -> int:
    """Do as `_look_up`, but take a block of cells through each of its three stages in turn.

    The first and the last stage then have no branches, and so work on vectors of cells.
    """
    layout, k_max, count = _layout_of(rows), rows[_K_MAX], 0
    position, pairs = carray(simd.stack(BLOCK), BLOCK), carray(simd.stack(_PAIRS), _PAIRS)
    start = carray(simd.stack(BLOCK), BLOCK).view(np.int64)
    start[:] = 0
    for first in range(0, a.size, BLOCK):
        n = min(BLOCK, a.size - first)
        for i in range(n):
            cell = np.uint64(first + i)  # An unsigned index spares the test for a negative one.
            start[i], position[i] = _locate(np.float64(a[cell]), np.float64(b[cell]), layout)

        # This stage reads only the cache, so it has time to fetch later cells from memory.
        for line in range(0, n, _LINE):
            ahead = first + _AHEAD + line
            simd.prefetch(a, ahead)
            simd.prefetch(b, ahead)
            simd.prefetch(kT, ahead)
            simd.prefetch(kS, ahead)
            for j in range(_LINE):
                k = np.uint64(line + j)
                simd.horner(rows, start[k], TERMS, position[k], pairs, line + j)

        any_unfit = False
        for i in range(n):
            cell = np.uint64(first + i)
            kT[cell], kS[cell] = minimum(pairs[2 * i], k_max), minimum(pairs[2 * i + 1], k_max)
            any_unfit |= pairs[2 * i] < 0
        for i in range(n if any_unfit else 0):
            if pairs[2 * i] < 0:
                unserved[count] = first + i
                count += 1
    return count
