"""How much water an interface stands for: its area, and the distance between its levels."""

import warnings
from collections.abc import Hashable

import numpy as np
import xarray as xr

from ddmix.column.seawater import pressure_and_depth
from ddmix.constants import EARTH_RADIUS
from ddmix.kernels import Array

from ..hydrography import with_notes
from .variables import ATTRIBUTES

NO_AREA = (
    "area: unknown, as the files hold none and the positions span no surface; so there are no "
    "totals, and every column counts alike (add a file of areas with --grid)"
)
_JUMP = 5.0  # a step this many times the one beside it leads to another part of the grid


def vertical_of(result: xr.Dataset) -> str:
    """The name of a result's vertical dimension."""
    return "interface" if "interface" in result.dims else "depth"


def horizontal_of(result: xr.Dataset) -> list[Hashable]:
    """The dimensions that tell a result's columns, or its casts, apart."""
    placed = [result[name] for name in ("cell_area", "latitude", "longitude") if name in result]
    dims = [dim for dim in result.dims if dim != "time" and any(dim in x.dims for x in placed)]
    if dims or "cell_area" in result:
        return dims
    largest = max(result.data_vars.values(), key=lambda x: x.ndim)
    known = (vertical_of(result), "time", "month", "member", "closure")
    return [dim for dim in largest.dims if dim not in known][-2:]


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


def with_area(ds: xr.Dataset) -> xr.Dataset:
    """Give a grid that has no ``cell_area`` one from its positions, or a note that it has none."""
    if "cell_area" in ds:
        return ds
    area = _area(*(ds[name].variable.to_base_variable() for name in ("latitude", "longitude")))
    if area is None:
        return with_notes(ds, [NO_AREA])
    area.attrs = ATTRIBUTES["cell_area"]
    note = f"area: from the positions, on a sphere of {EARTH_RADIUS / 1000:g} km"
    return with_notes(ds.assign_coords(cell_area=area), [note])


def with_geometry(result: xr.Dataset) -> xr.Dataset:
    """Supply ``dz`` and ``cell_area`` to a result that was stored without them, as by 0.1.0."""
    if "dz" in result:
        return result
    vertical, depth = vertical_of(result), depth_of(result)
    dz = xr.apply_ufunc(
        _spacing,
        depth.chunk({vertical: -1}) if depth.chunks else depth,
        input_core_dims=[[vertical]],
        output_core_dims=[[vertical]],
        dask="parallelized",
        output_dtypes=[np.float64],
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
        warnings.simplefilter("ignore")  # about columns of land
        zigzag = np.nanmedian(sign * np.diff(dz, prepend=np.nan), axis=-1, keepdims=True) / 2
    return np.maximum(dz - sign * zigzag, 0)


def _area(latitude: xr.Variable, longitude: xr.Variable) -> xr.Variable | None:
    sizes = {**latitude.sizes, **longitude.sizes}
    if len(sizes) != 2 or min(sizes.values()) < 2 or "time" in sizes:
        return None
    if latitude.ndim == longitude.ndim == 1:
        area = _regular(latitude.values.astype(float), longitude.values.astype(float))
    else:
        area = _curvilinear(
            *(x.set_dims(sizes).values.astype(float) for x in (latitude, longitude))
        )
    return xr.Variable(tuple(sizes), EARTH_RADIUS**2 * area) if (area > 0).any() else None


def _regular(latitude: Array, longitude: Array) -> Array:
    """Cells that meet half way between the points, on a sphere of radius 1."""
    eastward = np.median(np.diff(longitude) % 360) <= 180
    turned = np.cumsum(np.diff(longitude, prepend=longitude[0]) * (1 if eastward else -1) % 360)
    rises = np.diff(latitude)
    if turned[-1] > 540 or not ((rises > 0).all() or (rises < 0).all()):  # in no order
        return np.zeros(0)
    (back,), (on,) = _steps(turned[None], 1)
    # Columns that repeat the first ones, a turn later, get no area.
    west, east = (np.minimum(x, 360 - back[0] / 2) for x in (turned - back / 2, turned + on / 2))
    (back,), (on,) = _steps(latitude[None], 1)
    south, north = (np.radians(np.clip(latitude + x / 2, -90, 90)) for x in (-back, on))
    return np.outer(abs(np.sin(north) - np.sin(south)), np.radians(east - west))


def _curvilinear(latitude: Array, longitude: Array) -> Array:
    """The four quarters of each cell, as parallelograms, on a sphere of radius 1."""
    phi, lam = np.radians(latitude), np.radians(longitude)
    points = np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
    rows, columns = _steps(points, 1), _steps(points, 2)
    quarters = [np.linalg.norm(np.cross(u, v, axis=0), axis=0) for u in rows for v in columns]
    return np.mean(quarters, axis=0)


def _steps(points: Array, axis: int) -> tuple[Array, Array]:
    """The vectors from each point's predecessor and to its successor, with components first.

    At an edge, or at a jump, the step on the other side stands in.
    """
    back, on = np.diff(points, axis=axis, prepend=np.nan), np.diff(points, axis=axis, append=np.nan)
    behind, ahead = np.linalg.norm(back, axis=0), np.linalg.norm(on, axis=0)
    return (
        np.where(np.isnan(behind) | (behind > _JUMP * ahead), on, back),
        np.where(np.isnan(ahead) | (ahead > _JUMP * behind), back, on),
    )
