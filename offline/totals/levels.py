"""From the interfaces back to the levels, whose cells gain what the fluxes bring them.

A level's cell reaches from the interface above it to the one below. Where a column ends, or has a
gap, the cell ends at the level itself, and nothing passes.
"""

import logging
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from ddmix.errors import InputError
from ddmix.kernels import Array

from ..hydrography import WARNING, notes
from ..result.geometry import along_columns, vertical_of
from ..result.ranges import has_range
from .regimes import by_regime

Fluxes = dict[str, xr.Variable]


def beside_levels(
    values: xr.Variable, vertical: Hashable, fill: float = np.nan
) -> tuple[xr.Variable, xr.Variable]:
    """The values of the interface above each level and of the one below, or ``fill`` if none."""

    def padded(array: Array) -> Array:
        widths = [(0, 0)] * (array.ndim - 1) + [(1, 1)]
        return np.pad(array.astype(np.float64, copy=False), widths, constant_values=fill)

    size = values.sizes[vertical] + 2
    both = along_columns(padded, values, vertical=vertical, new_dim="level", size=size)
    return both.isel(level=slice(None, -1)), both.isel(level=slice(1, None))


def convergence(result: xr.Dataset, upward_flux: xr.Variable, vertical: Hashable) -> xr.Variable:
    """What enters each level's cell from below less what leaves it above, for each regime."""
    above, below = beside_levels(by_regime(result, upward_flux), vertical, fill=0.0)
    return below - above


def flux_cases(result: xr.Dataset, names: Sequence[str]) -> list[Fluxes]:
    """The named fluxes as estimated, and then at the weak and the strong end of any ranges.

    A convergence is a difference, so its range cannot be had from the ends at each interface
    apart. All of a regime's fluxes are instead taken to be weak together, or strong together.
    """
    estimate = {name: result[name].variable for name in names}
    if not all(has_range(result, name) for name in names):
        return [estimate]
    weak, strong = {}, {}
    for name in names:
        low, high = result[f"{name}_low"].variable, result[f"{name}_high"].variable
        is_downward = abs(low) > abs(high)
        weak[name], strong[name] = high.where(is_downward, low), low.where(is_downward, high)
    return [estimate, weak, strong]


def check_unbroken(result: xr.Dataset) -> None:
    """Refuse a result whose interfaces do not follow one another, as far as is quick to see."""
    if "binned_by" in result.attrs:
        raise InputError("This result is in bins, and has no levels. Use the one it was made from.")
    if "depth" not in result.dims or result.dz.dims != ("depth",):
        return
    depth, half = result.depth.values, 0.5 * result.dz.values
    # Single precision moves the depth of a level by up to a millimetre.
    if not np.allclose((depth + half)[:-1], (depth - half)[1:], rtol=0, atol=1e-2):
        raise InputError(
            "Some interfaces of this result have been left out or reordered, so its fluxes cannot "
            "be differenced. Use the whole result, and select afterwards."
        )


def notes_on_ends(result: xr.Dataset) -> list[str]:
    """Warn that the top and the bottom of a result that was cut in depth are not the water's."""
    interfaces = result.sizes[vertical_of(result)]
    is_cut = interfaces < result.attrs.get("source_levels", 0) - 1
    if not is_cut and not any(line.startswith("depths:") for line in notes(result)):
        return []
    line = (
        f"{WARNING}this result holds only some of the depths, and nothing is taken to pass its "
        "ends. Its first and last levels therefore gain or lose too much. If they matter, use all "
        "the depths, and select afterwards."
    )
    logging.getLogger("ddmix").warning(line)
    return [line]
