"""Piecewise polynomials for a scheme whose kT and kS depend on the density ratio alone.

Even vectorised, a closure's exponentials and divisions cost several times as much as reading
its input. A table costs the same for every closure. It is made from the scheme's one formula,
cap and taper included. Each piece is checked against that formula, and
the cells that fall in a piece that misses, as at a kink, go to the formula itself.

Each octave of the ratio minus 1, the *excess*, is cut into 128, 256 or 512 equal pieces. The
leading bits of that float then number the piece. A piece's two cubics fill one cache line.
"""

from collections.abc import Callable

import numpy as np
from numba import carray

from . import simd
from .arrays import Array, cache_aligned
from .elementary import as_bits, as_float, fma, maximum, minimum, where
from .jit import kernel

TERMS = 4
TOLERANCE = 2e-11  # relative
BLOCK = 64  # cells that go through the kernel's loops together; a multiple of 8

_LEAST, _MOST = 2.0**-12, 2.0**20  # the first and last pieces take all that lies beyond
_ROW, _PAIRS = 2 * TERMS, 2 * BLOCK
_UNFIT = -1.0  # what a piece gives that is not to be used

Function = Callable[[Array], Array]


class Table:
    """A fast stand-in for ``exact``, which maps flat arrays of a and b to kT and kS."""

    def __init__(self, exact: Callable[[Array, Array], Array], k_max: float) -> None:
        self._exact = exact
        # Row 0 serves the two regimes that do not mix. Row 1 holds what the kernel must know:
        # for each of the others, a shift of the excess's bits and a base to add; and the cap.
        parts, header = [np.zeros((2, TERMS, 2))], []
        for function in (lambda R: exact(0 * R - 1, -R), lambda r: exact(r, 0 * r + 1)):
            shift, rows = _coarsest_fit(function)
            header += [shift, sum(map(len, parts)) - _piece(_LEAST, shift)]
            parts.append(rows)
        parts[0][1].flat[:5] = *header, k_max
        self._rows = cache_aligned((sum(part.size for part in parts),), np.float64)
        np.concatenate(parts, axis=None, out=self._rows)

    def fill(self, a: Array, b: Array, kT: Array, kS: Array) -> bool:
        """Set kT and kS, and tell whether any kT is negative. All four are flat and contiguous."""
        unserved = np.empty(a.size, np.int64)
        if not (count := _look_up(a, b, self._rows, kT, kS, unserved)):
            return False
        cells = unserved[:count]
        kT[cells], kS[cells] = exact = self._exact(a[cells], b[cells])
        return exact[0].min() < 0


def _piece(excess: float, shift: int) -> int:
    return int(np.float64(excess).view(np.int64)) >> shift


def _coarsest_fit(function: Function) -> tuple[int, Array]:
    """The fewest pieces, and so the least cache, with which 99% of them fit."""
    for bits in (7, 8, 9):
        rows = _fit(function, shift := 52 - bits)
        if np.mean(rows[:, -1] == _UNFIT) < 0.01:
            break
    return shift, rows


def _fit(function: Function, shift: int) -> Array:
    """Interpolate at Chebyshev's nodes, and check at the ends and between them.

    The result's axes are the piece, the power from the highest down, and kT or kS.
    """
    edges = (np.arange(_piece(_LEAST, shift), _piece(_MOST, shift) + 2) << shift).view(np.float64)
    fractions = (1 + np.cos(np.linspace(0, np.pi, 2 * TERMS + 1)))[:, None, None] / 2
    ratio = 1 + (edges[:-1] + np.diff(edges) * fractions)
    position = ratio - 1 - edges[:-1]
    values = np.concatenate(function(ratio.ravel()).reshape(2, *ratio.shape), axis=1)

    # Newton's divided differences, and then his nested form multiplied out.
    nodes, terms = position[1::2], values[1::2].copy()
    for n in range(1, TERMS):
        terms[n:] = (terms[n:] - terms[n - 1 : -1]) / (nodes[n:] - nodes[:-n])
    for n in reversed(range(TERMS - 1)):
        terms[n:-1] -= nodes[n] * terms[n + 1 :]

    miss = np.polynomial.polynomial.polyval(position[::2], terms, tensor=False) - values[::2]
    unfit = ~np.all(np.abs(miss) <= TOLERANCE * values[::2], axis=(0, 1))
    unfit[[0, -1]] = True
    rows = terms[::-1].transpose(2, 0, 1)
    rows[unfit] = 0
    rows[unfit, -1] = _UNFIT
    return rows


@kernel
def _look_up(a: Array, b: Array, rows: Array, kT: Array, kS: Array, unserved: Array) -> int:
    """Set kT and kS, list the cells that the table cannot serve, and return their number.

    A block goes through three short loops. The outer two have no branches, and so vectorise.
    """
    diffusive_shift, diffusive_base = int(rows[_ROW]), int(rows[_ROW + 1])
    finger_shift, finger_base, k_max = int(rows[_ROW + 2]), int(rows[_ROW + 3]), rows[_ROW + 4]
    position, pairs = carray(simd.stack(BLOCK), BLOCK), carray(simd.stack(_PAIRS), _PAIRS)
    offset = carray(simd.stack(BLOCK), BLOCK).view(np.int64)
    offset[:] = 0
    count = 0
    for start in range(0, a.size, BLOCK):
        n = min(BLOCK, a.size - start)
        for i in range(n):
            cell = np.uint64(start + i)  # unsigned, to spare a test for negative indices
            x, y = np.float64(a[cell]), np.float64(b[cell])
            # Both are positive just in the two double-diffusive regimes, where their quotient
            # is R − 1 or r − 1.
            stability, driver = x - y, maximum(-x, y)
            quotient = stability / driver
            excess = minimum(where(quotient > _LEAST, quotient, _LEAST), _MOST)  # never NaN
            shift = where(y > 0, finger_shift, diffusive_shift)
            piece = as_bits(excess) >> shift
            row = piece + where(y > 0, finger_base, diffusive_base)
            offset[i] = _ROW * where(minimum(stability, driver) > 0, row, 0)
            inside = excess - as_float(piece << shift)
            position[i] = fma(x, 0.0, fma(y, 0.0, inside))  # NaN where the input is not finite

        for line in range(0, n, 8):  # this loop reads only the cache, so it fetches ahead
            ahead = start + 3 * BLOCK + line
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
            kT[cell], kS[cell] = minimum(pairs[2 * i], k_max), minimum(pairs[2 * i + 1], k_max)
            any_unfit |= pairs[2 * i] < 0
        for i in range(n if any_unfit else 0):
            if pairs[2 * i] < 0:
                unserved[count] = start + i
                count += 1
    return count
