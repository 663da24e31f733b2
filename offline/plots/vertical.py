"""The vertical of a result, whether that is depth, pressure or density."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ddmix.errors import InputError

from .labels import axis_label, units_of
from .style import depth_axis

# Results lie along the first two, and tendencies along the first or the third.
VERTICAL_DIMENSIONS = ("depth", "interface", "level", "sigma0")


def vertical_dimension(data: xr.Dataset | xr.DataArray) -> str | None:
    """Return the name of the vertical dimension, or None if one level was chosen or averaged."""
    return next((dim for dim in VERTICAL_DIMENSIONS if dim in data.dims), None)


def vertical_coordinate(data: xr.Dataset) -> xr.DataArray:
    """Return the depth of each value, or its pressure or density where those stand for depth."""
    vertical = vertical_dimension(data)
    for name in ("sigma0",) if vertical == "sigma0" else ("depth", "pressure"):
        if name in data.coords and vertical in data[name].dims:
            return data[name]
    raise InputError(
        "These values have no depths. A mean across casts or across sloping levels loses them, as "
        "it mixes different depths. Put the result on common depths with `offline.binned` first."
    )


def label_vertical(ax: Axes, coordinate: xr.DataArray, top: float, bottom: float) -> None:
    """Make a panel's y axis run down the water column."""
    if coordinate.name == "sigma0":
        ax.set(ylim=(bottom, top), ylabel=axis_label(coordinate))
    else:
        depth_axis(ax, top, bottom, str(coordinate.name), units_of(coordinate))


def padded_range(coordinate: xr.DataArray) -> tuple[float, float]:
    """Return the limits of an axis that shows each of these levels clear of its frame."""
    known = coordinate.values[np.isfinite(coordinate.values)]
    if not known.size:
        return 0.0, 1.0
    top, bottom = float(known.min()), float(known.max())
    margin = 0.02 * (bottom - top) or 1.0
    return top - margin if top < 0 else max(top - margin, 0.0), bottom + margin
