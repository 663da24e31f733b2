"""The area of a grid's cells from their positions, and the checks that areas add up."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ddmix.constants import EARTH_RADIUS

from ..hydrography import WARNING, is_seawater, with_notes

Floats = NDArray[np.float64]

AREA_ATTRIBUTES = {"standard_name": "cell_area", "units": "m2"}
NO_AREA = (
    "area: unknown, as the files hold none and the positions span no surface; so there are no "
    "totals, and every column counts alike (add a file of areas with `grid=`)"
)

# A step this many times as long as the one beside it leads to another part of the grid.
JUMP = 5.0
# Degrees. Positions that agree to this, about 1 m, are the same. Single precision is no finer.
SAME_POSITION = 1e-5
# Models repeat up to this many rows or columns at each edge, to wrap round or fold at the pole.
HALO = 3
# A corner of a halo occurs four times. A position that occurs more often is a fill value.
MOST_COPIES = 4
# Stated areas may differ by this factor from those of the positions' spacing. Taking every second
# point in both directions makes it 4.
AREA_MISMATCH = 3.0
# Points along each side of the patch on which stated areas are checked.
PATCH = 50
# Models' spheres differ in area by 0.2%, so no grid covers more than this, in m².
WHOLE_EARTH = 1.01 * 4 * np.pi * EARTH_RADIUS**2


def with_area(ds: xr.Dataset) -> xr.Dataset:
    """Give a grid that has no ``cell_area`` one from its positions, or a note that it has none.

    Parameters
    ----------
    ds
        A canonical grid, or a result on one.

    Returns
    -------
    xarray.Dataset
        With the coordinate ``cell_area`` in m². Cells meet half way between their centres.
    """
    if "cell_area" in ds:
        return ds
    area = _from_positions(*_positions(ds))
    if area is None:
        return with_notes(ds, [NO_AREA])
    note = f"area: from the positions, on a sphere of {EARTH_RADIUS / 1000:g} km"
    return counted_once(with_notes(ds.assign_coords(cell_area=area), [note]))


def counted_once(ds: xr.Dataset) -> xr.Dataset:
    """Give no area to a column that repeats another, as the columns of a model's halo do."""
    area = ds.cell_area.variable
    latitude, longitude = _positions(ds)
    if not area.ndim or {*latitude.dims, *longitude.dims} != set(area.dims):
        return ds
    sizes = dict(area.sizes)
    near_edge = np.ones(area.shape, dtype=bool)
    if area.ndim > 1:
        near_edge[..., HALO:-HALO, HALO:-HALO] = False
    lat, lon = (x.set_dims(sizes).values[near_edge] for x in (latitude, longitude))
    placed = np.isfinite(lat + lon) & (area.values[near_edge] > 0)
    columns = np.flatnonzero(near_edge)[placed]
    north, east = (np.round(x[placed].astype(float) / SAME_POSITION) for x in (lat, lon))
    turn = round(360 / SAME_POSITION)
    _, place, copies = np.unique(
        north * turn + east % turn, return_inverse=True, return_counts=True
    )
    repeated = (copies[place] > 1) & (copies[place] <= MOST_COPIES)
    if not repeated.any():
        return ds
    # Some models blank their halo, so the copy that holds water is the one to keep.
    columns, place = columns[repeated], place[repeated]
    dry = ~_holds_water(ds, area).ravel()[columns]
    order = np.argsort(dry, kind="stable")
    spare = np.delete(order, np.unique(place[order], return_index=True)[1])
    counts = np.ones(area.shape)
    counts.flat[columns[spare]] = 0
    for name in {"cell_area", "level_area"} & set(ds.coords):
        once = ds[name].variable * xr.Variable(area.dims, counts)
        ds = ds.assign_coords({name: (once.dims, once.data, ds[name].attrs)})
    return with_notes(ds, [f"area: none for {spare.size:,} columns that repeat another's position"])


def area_warnings(ds: xr.Dataset) -> Iterator[str]:
    """Yield a warning if the areas that the files state do not fit the Earth or the positions."""
    area = ds.cell_area.variable
    remedy = "so totals will be wrong. Check their units, and give this grid's own with `grid=`."
    if (total := float(np.nansum(area.values))) > WHOLE_EARTH:
        yield f"{WARNING}the cells' areas add up to {total:.3g} m², more than the Earth, {remedy}"
        return
    patch = {
        dim: slice(max(size - PATCH, 0) // 2, (size + PATCH) // 2)
        for dim, size in area.sizes.items()
    }
    spaced = _from_positions(*(x.isel(patch, missing_dims="ignore") for x in _positions(ds)))
    if spaced is None or set(spaced.dims) != set(area.dims):
        return
    ratios = (area.isel(patch) / spaced.where(spaced > 0)).values
    ratios = ratios[ratios > 0]
    if ratios.size and not 1 / AREA_MISMATCH < (ratio := np.median(ratios)) < AREA_MISMATCH:
        yield (
            f"{WARNING}the cells' areas are {ratio:.2g} times what the spacing of their positions "
            f"gives, as when a grid is thinned, {remedy}"
        )


def _positions(ds: xr.Dataset) -> tuple[xr.Variable, xr.Variable]:
    return ds.latitude.variable.to_base_variable(), ds.longitude.variable.to_base_variable()


def _holds_water(ds: xr.Dataset, area: xr.Variable) -> NDArray[np.bool_]:
    """Whether each column's top cell holds water, at the first time."""
    if "temperature" not in ds:
        return np.ones(area.shape, dtype=bool)
    first = {dim: 0 for dim in ds.temperature.dims if dim not in area.dims}
    top = ds[["temperature", "salinity"]].reset_coords(drop=True).isel(first)
    top = top.compute(scheduler="synchronous").transpose(*area.dims)
    return is_seawater(top.temperature.values, top.salinity.values)


def _from_positions(latitude: xr.Variable, longitude: xr.Variable) -> xr.Variable | None:
    sizes = {**latitude.sizes, **longitude.sizes}
    if len(sizes) != 2 or min(sizes.values()) < 2 or "time" in sizes:
        return None
    if latitude.ndim == longitude.ndim == 1:
        area = _regular(latitude.values.astype(float), longitude.values.astype(float))
    else:
        lat, lon = (x.set_dims(sizes).values.astype(float) for x in (latitude, longitude))
        area = _curvilinear(lat, lon)
    if not (area > 0).any():
        return None
    return xr.Variable(tuple(sizes), EARTH_RADIUS**2 * area, AREA_ATTRIBUTES)


def _regular(latitude: Floats, longitude: Floats) -> Floats:
    """The areas between parallels and meridians that come in any order, on a sphere of radius 1."""
    parallels, row = np.unique(latitude, return_inverse=True)
    longitude = longitude % 360
    _, first, column = np.unique(
        np.round(longitude / SAME_POSITION) % round(360 / SAME_POSITION),
        return_index=True,
        return_inverse=True,
    )
    meridians = longitude[first]
    if min(parallels.size, meridians.size) < 2 or np.isnan(parallels[-1] + meridians[-1]):
        return np.zeros(0)
    # A region's western edge follows the widest gap, wherever the file puts its seam.
    gaps = (meridians - np.roll(meridians, 1)) % 360
    west = int(np.argmax(gaps))
    (back,), (on,) = _steps((np.roll(meridians - meridians[west], -west) % 360)[None], 1)
    widths = np.roll(np.radians(back + on) / 2, west)
    (back,), (on,) = _steps(parallels[None], 1)
    south, north = (np.radians(np.clip(parallels + x / 2, -90, 90)) for x in (-back, on))
    return np.outer((np.sin(north) - np.sin(south))[row], widths[column])


def _curvilinear(latitude: Floats, longitude: Floats) -> Floats:
    """The four quarters of each cell, as parallelograms, on a sphere of radius 1."""
    phi, lam = np.radians(latitude), np.radians(longitude)
    points = np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
    rows, columns = _steps(points, 1), _steps(points, 2)
    quarters = [np.linalg.norm(np.cross(u, v, axis=0), axis=0) for u in rows for v in columns]
    return np.mean(quarters, axis=0)


def _steps(points: Floats, axis: int) -> tuple[Floats, Floats]:
    """The vectors from each point's predecessor and to its successor, with components first.

    At an edge, or at a jump, the step on the other side stands in. A lone point, with a jump or an
    edge on both sides, takes steps as long as its neighbours have.
    """
    back, on = np.diff(points, axis=axis, prepend=np.nan), np.diff(points, axis=axis, append=np.nan)
    behind, ahead = np.linalg.norm(back, axis=0), np.linalg.norm(on, axis=0)
    back, on = (
        np.where(np.isnan(behind) | (behind > JUMP * ahead), on, back),
        np.where(np.isnan(ahead) | (ahead > JUMP * behind), back, on),
    )
    for steps in (np.moveaxis(back, axis, -1), np.moveaxis(on, axis, -1)):
        length = np.linalg.norm(steps, axis=0)
        around = np.pad(length, [(0, 0)] * (length.ndim - 1) + [(1, 1)], constant_values=np.nan)
        beside = np.fmax(around[..., :-2], around[..., 2:])
        is_lone = (length > JUMP * beside) & (beside > 0)
        steps[:, is_lone] *= beside[is_lone] / length[is_lone]
    return back, on
