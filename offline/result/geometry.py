"""How much water an interface stands for: its area, and the distance between its levels."""

import warnings
from collections.abc import Callable, Hashable, Iterable

import numpy as np
import xarray as xr

from ddmix.column.seawater import pressure_and_depth
from ddmix.errors import InputError
from ddmix.kernels import Array

from ..grids.area import with_area
from ..hydrography import with_notes
from .variables import Attributes

_NOT_HORIZONTAL = ("interface", "level", "depth", "sigma0", "time", "month", "closure")


def vertical_of(result: xr.Dataset) -> str:
    """The name of a result's vertical dimension."""
    return next((dim for dim in ("interface", "level") if dim in result.dims), "depth")


def horizontal_of(result: xr.Dataset) -> list[Hashable]:
    """The dimensions that tell a result's columns, or its casts, apart."""
    placed = [result[name] for name in ("cell_area", "latitude", "longitude") if name in result]
    others = [dim for dim in result.dims if dim not in _NOT_HORIZONTAL]
    dims = [dim for dim in others if any(dim in x.dims for x in placed)]
    if dims or "cell_area" in result:
        return dims
    largest = max(result.data_vars.values(), key=lambda x: x.ndim)
    # Without positions, go by the usual order, in which the horizontal comes last.
    return [dim for dim in largest.dims if dim in others and dim != "member"][-2:]


def depth_of(ds: xr.Dataset) -> xr.Variable:
    """The depth of each level or interface in m, from its pressure if need be."""
    if "depth" in ds.coords:
        return ds.depth.variable.to_base_variable().astype(np.float64)
    return xr.apply_ufunc(
        lambda pressure, latitude: pressure_and_depth(pressure, None, latitude)[1],
        ds.pressure.variable.to_base_variable(),
        ds.latitude.variable.to_base_variable(),
        dask="parallelized",
        output_dtypes=[np.float64],
    )


def sides(levels: xr.Variable) -> tuple[xr.Variable, xr.Variable]:
    """The values of the level above each interface, and of the level below."""
    dims = ["interface" if dim == "level" else dim for dim in levels.dims]
    above, below = (levels.isel(level=part).data for part in (slice(-1), slice(1, None)))
    return xr.Variable(dims, above), xr.Variable(dims, below)


def along_columns(
    function: Callable[..., Array],
    *variables: xr.Variable,
    vertical: Hashable,
    new_dim: Hashable,
    size: int,
) -> xr.Variable:
    """Apply a function of arrays whose last axis is the vertical, lazily if they are lazy.

    The function returns float64, with ``size`` values along ``new_dim`` in place of that axis.
    """
    return xr.apply_ufunc(
        function,
        *(x.chunk({vertical: -1}) if x.chunks else x for x in variables),
        input_core_dims=[[vertical]] * len(variables),
        output_core_dims=[[new_dim]],
        exclude_dims={vertical},
        dask="parallelized",
        keep_attrs=False,
        dask_gufunc_kwargs={"output_sizes": {new_dim: size}},
        output_dtypes=[np.float64],
    )


def in_order(values: xr.Variable, dims: Iterable[Hashable], attrs: Attributes) -> xr.Variable:
    """Lay out a derived variable as a result's are, with ``closure`` first and then ``dims``."""
    values = values.transpose(*dict.fromkeys(["closure", *dims]), ..., missing_dims="ignore")
    return xr.Variable(values.dims, values.data, attrs)


def with_geometry(result: xr.Dataset) -> xr.Dataset:
    """Supply ``dz`` and ``cell_area`` to a result that was stored without them."""
    if "dz" in result:
        return result
    if "depth" not in result.coords and not {"pressure", "latitude"} <= set(result.coords):
        raise InputError(
            "This result has lost its depths, as it does in a mean over casts or over sloping "
            "levels. Use the whole result, or take the mean of `offline.binned`."
        )
    vertical, depth = vertical_of(result), depth_of(result)
    dz = along_columns(
        _spacing, depth, vertical=vertical, new_dim=vertical, size=result.sizes[vertical]
    )
    note = "dz: not stored; estimated from the most even levels that have these interfaces"
    result = with_notes(result.assign_coords(dz=dz), [note])
    return result if "profile" in result.dims else with_area(result)


def _spacing(middles: Array) -> Array:
    """The distances between levels, from their mid-points.

    Those fix the sum of each two neighbouring distances, which leaves a zigzag free. The median
    is the zigzag with which the distances change least.
    """
    sign = (-1.0) ** np.arange(middles.shape[-1])
    sums = 2 * np.diff(middles, prepend=np.nan)
    dz = np.where(np.isnan(middles), np.nan, sign * np.nancumsum(sign * sums, axis=-1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # NumPy warns of the columns of land.
        zigzag = np.nanmedian(sign * np.diff(dz, prepend=np.nan), axis=-1, keepdims=True) / 2
    return np.maximum(dz - sign * zigzag, 0)
