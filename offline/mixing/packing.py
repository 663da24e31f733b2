"""Put the water of many columns end to end, so that no time goes to land or to padding.

A *stretch* is an unbroken run of levels in one column. The stretches of a tile of columns form one
long column, with a NaN before and after each. `ddmix.column` takes no gradient across a NaN, so it
treats every stretch on its own.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ddmix.kernels import Array

# By default a cast has a gap where its spacing exceeds both of these. Shorter holes do no harm to
# a gradient over 5 m, and a float's regular sampling seldom changes fivefold and back again.
GAP_METRES = 5.0
GAP_FACTOR = 5.0  # times the spacing above and below


def find_gaps(depth: Array, max_gap: float | None) -> Array:
    """Mark the interfaces whose levels are too far apart for a gradient.

    ``depth`` has a row for each column. With no ``max_gap``, the spacing around each decides.
    """
    spacing = np.diff(depth)
    if max_gap is not None:
        return spacing > max_gap
    # Floats sample more coarsely at depth, so a wide step must stand out from both its sides.
    # The spacing on one side is the median of three, or the least where a cast has fewer.
    padded = np.pad(spacing, ((0, 0), (3, 3)), constant_values=np.nan)
    threes = sliding_window_view(padded, 3, axis=1)
    rows, wide = np.nonzero(spacing > GAP_METRES)
    sides = np.sort([threes[rows, wide], threes[rows, wide + 4]])  # NaN sorts last.
    above, below = np.where(np.isnan(sides[..., 2]), sides[..., 0], sides[..., 1])
    gaps = np.zeros(spacing.shape, bool)
    gaps[rows, wide] = spacing[rows, wide] > GAP_FACTOR * np.fmax(above, below)
    return gaps


class Packing:
    """Where the levels and the interfaces of a tile lie in the long column.

    Parameters
    ----------
    wet
        For each column and interface, whether the interface has a result.

    Attributes
    ----------
    column, level
        The column of the tile, and the level in it, of each level of the long column.
    """

    def __init__(self, wet: Array) -> None:
        self._shape = columns, interfaces = wet.shape
        self._wet = np.flatnonzero(wet)
        # The flat index, among the tile's levels, of the level above each wet interface.
        upper = self._wet + self._wet // interfaces
        begins_stretch = np.diff(upper, prepend=-2) > 1
        # Every earlier stretch has pushed an interface on by two: its last level, and a NaN.
        self._packed = np.arange(upper.size) + 2 * np.cumsum(begins_stretch) - 1
        size = self._packed[-1] + 3 if upper.size else 2
        self._cell = np.zeros(size, np.intp)
        self._cell[self._packed + 1] = upper + 1
        self._cell[self._packed] = upper
        self._separators = np.r_[0, self._packed[begins_stretch] - 1, size - 1]
        self.column = self._cell // (interfaces + 1)
        self.level = self._cell - self.column * (interfaces + 1)
        # Dry interfaces take their value from the first one, which lies beside a NaN.
        self._source = np.zeros(columns * interfaces, np.intp)
        self._source[self._wet] = self._packed

    def pack_levels(self, values: Array, row: Array | None = None) -> Array:
        """Pack values on the tile's levels. If columns share rows, ``row`` gives each one's."""
        cell = self._cell if row is None else row.take(self.column) * values.shape[1] + self.level
        packed = values.take(cell).astype(np.float64, copy=False)
        packed[self._separators] = np.nan
        return packed

    def pack_interfaces(self, values: Array, fill: float) -> Array:
        """Pack values on the tile's interfaces, with ``fill`` between the stretches."""
        packed = np.full(self._cell.size - 1, fill)
        packed[self._packed] = values.take(self._wet)
        return packed

    def unpack(self, packed: Array, out: Array) -> None:
        """Put the long column's interfaces back into the tile, with NaN where it is dry."""
        packed = packed.astype(out.dtype, copy=False)
        packed[0] = np.nan
        # In its default mode, take would copy its output.
        packed.take(self._source.reshape(self._shape), out=out, mode="clip")

    def column_sums(self, packed: Array) -> Array:
        """Add up values on the long column's wet interfaces, for each column of the tile."""
        return np.bincount(self.column[self._packed], packed[self._packed], self._shape[0])
