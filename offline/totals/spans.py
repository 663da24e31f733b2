"""The depths or densities that each interface spans, and how spans are matched with targets."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ddmix.errors import InputError
from ddmix.kernels import Array, real_array

from ..result.contents import require
from ..result.geometry import along_columns, depth_of, vertical_of

# σ₀ of natural water lies within these limits, in kg/m³. Beyond them it must be a whole density.
_LEAST_SIGMA0, _GREATEST_SIGMA0 = -15.0, 45.0


class Spans(NamedTuple):
    """The value of "depth" or "sigma0" at the top and at the bottom of each piece of a column."""

    name: str
    top: xr.Variable
    bottom: xr.Variable
    vertical: Hashable  # the dimension along which the pieces lie


class Pieces(NamedTuple):
    """The pieces of a block of columns that have a value other than zero, in flat arrays."""

    column: Array
    value: Array
    low: Array  # the lesser end of the span
    high: Array


class Shares(NamedTuple):
    """One entry for each time that a piece gives to a target: a surface, or a bin."""

    piece: Array
    target: Array
    share: Array | float


def spans_of(result: xr.Dataset, name: str) -> Spans:
    """The water between the two levels of each interface, in "depth" or in "sigma0"."""
    if "binned_by" in result.attrs:
        raise InputError("This result is in bins already. Use the result that it was made from.")
    if name == "depth":
        middle, extent = depth_of(result), result.dz.variable
    else:
        if "sigma0" in result and "dsigma0" not in result and "mean_over" in result.attrs:
            raise InputError(
                "Isopycnals move, so a mean over time has none. Use the result that it was made "
                "from, and take the mean afterwards."
            )
        require(result, ("sigma0", "dsigma0"), "isopycnals")
        middle, extent = (result[x].variable.astype(np.float64) for x in ("sigma0", "dsigma0"))
    return Spans(name, middle - 0.5 * extent, middle + 0.5 * extent, vertical_of(result))


def checked_values(values: ArrayLike, name: str, keyword: str) -> Array:
    """Check the depths or densities that a user gives as ``keyword``, and return them as 1-D."""
    numbers = np.ravel(real_array(values, keyword)).astype(np.float64)
    if name == "depth":
        is_valid, meaning = numbers >= 0, "depths in m, positive down"
    else:
        is_valid = (numbers > _LEAST_SIGMA0) & (numbers < _GREATEST_SIGMA0)
        meaning = "potential densities less 1000 kg/m³, such as 26.5"
    if not numbers.size or not (is_valid & np.isfinite(numbers)).all():
        raise InputError(f"`{keyword}=` takes {meaning}, not {values!r}.")
    return numbers


def runs(first: Array, stop: Array) -> tuple[Array, Array]:
    """List each piece once for every target from its ``first`` up to its ``stop``.

    Examples
    --------
    >>> piece, target = runs(np.array([0, 2, 2]), np.array([2, 2, 3]))
    >>> piece.tolist(), target.tolist()
    ([0, 0, 2], [0, 1, 2])
    """
    lengths = np.maximum(stop - first, 0)
    piece = np.repeat(np.arange(first.size), lengths)
    place_in_run = np.arange(piece.size) - (np.cumsum(lengths) - lengths)[piece]
    return piece, first[piece] + place_in_run


def distribute(
    values: xr.Variable, spans: Spans, share_out: Callable[[Pieces], Shares], targets: int
) -> xr.Variable:
    """Sum each column's values into targets, which take the place of the vertical dimension.

    A missing value makes its targets missing, so land must be given as zero.
    """

    def of_block(*arrays: Array) -> Array:
        value, top, bottom = np.broadcast_arrays(*arrays)
        *shape, levels = value.shape
        counts = (value != 0) & ~np.isnan(arrays[1] + arrays[2])
        top, bottom = top[counts], bottom[counts]
        column = np.flatnonzero(counts) // levels
        pieces = Pieces(column, value[counts], np.minimum(top, bottom), np.maximum(top, bottom))
        piece, target, share = share_out(pieces)
        sums = np.bincount(
            column[piece] * targets + target,
            pieces.value[piece] * share,
            value.size // levels * targets,
        )
        return sums.astype(np.float64, copy=False).reshape(*shape, targets)

    return along_columns(
        of_block,
        values,
        spans.top,
        spans.bottom,
        vertical=spans.vertical,
        new_dim=spans.name,
        size=targets,
    )
