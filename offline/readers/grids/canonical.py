"""One field of one file in canonical form, once its geometry is decided."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from ddmix.errors import InputError

from ...chunks import read_chunks
from ...formats.stores import lazy
from ...hydrography import NO_POSITION, Overrides, plausible
from ...roles.field import Field
from ...roles.grids import places
from ...roles.grids.axes import decode_time, find_time, find_vertical
from ...roles.grids.columns import Columns, Grid, Read, known
from ...roles.grids.land import Mask, find_masks
from ...roles.grids.levels import Levels, find_levels, no_levels
from ...roles.grids.thickness import thicknesses
from ...roles.grids.water import ROLES, Water

_RESERVED = (*ROLES, *places.ROLES, "time", "level", "interface", "closure", "depth", "pressure")


@dataclass(frozen=True)
class Geometry:
    """What was decided about a field's cells. It serves each file that is laid out alike."""

    vertical: Hashable
    levels: Levels
    rising: bool  # whether the file starts at the bottom
    masks: list[Mask]
    position: list[Field | None]
    area: xr.Variable | None
    notes: list[str]
    used: set[str]  # the variables that it comes from
    lasting: bool  # False where layers that can move are at their nominal depths


def find_geometry(grid: Grid, name: str, overrides: Overrides) -> Geometry:
    """Give the variables around a field their roles."""
    time, _ = find_time(grid, name)
    if (vertical := find_vertical(grid, name, time, overrides)) is None:
        raise no_levels(grid, name)
    columns = Columns(grid, name, time, vertical)
    levels = find_levels(columns, overrides)
    masks, on_land = find_masks(columns, overrides)
    found = [places.find_position(columns, role, overrides) for role in places.ROLES]
    position = [replace(field, rivals=()) if field else None for field, _ in found]
    used = {*(mask.name for mask in masks), *(field.name for field in position if field)}

    def noted(read: Read, name: str) -> xr.Variable:
        used.add(name)
        return read(name)

    few = levels.values(partial(noted, columns.sample))
    steps = np.diff(few.values if few.ndim == 1 else columns.table(few))
    area = places.find_area(columns, position, partial(noted, grid.variables.__getitem__))
    notes = [levels.note, _position_note(found, overrides), *on_land]
    notes += [f"area: from {area[1]}"] if area else []
    rising = bool((steps < 0).sum() > (steps > 0).sum())
    lasting = few.ndim > 1 or not any(time in grid.variables[n].dims for n in thicknesses(columns))
    return Geometry(
        vertical, levels, rising, masks, position, area and area[0], notes, used, lasting
    )


def _position_note(found: list[tuple[Field | None, str]], overrides: Overrides) -> str:
    parts = []
    for role, (field, why) in zip(places.ROLES, found, strict=True):
        given = getattr(overrides, role)
        unknown = f"unknown ({why.strip('. ')})" if why else "unknown"
        text = repr(field.name) if field else unknown if given is None else f"{given:g}°"
        parts.append(f"{role} {text}")
    fallback = any(part.split()[1] == "unknown" for part in parts)
    return f"position: {', '.join(parts)}{f'; {NO_POSITION}' if fallback else ''}"


def canonical(
    grid: Grid, water: Water, geometry: Geometry, overrides: Overrides, *, on_disk: bool
) -> xr.DataArray:
    """Return a field on ``level``, from the top down. It is lazy if it is on disk, or was lazy."""
    field, name = water.field, water.anomaly or water.field.name
    stored, dim, levels = grid.variables[name], geometry.vertical, geometry.levels
    chunks = read_chunks(stored.sizes, stored.encoding.get("preferred_chunks", {}), dim)

    def read(name: str) -> xr.Variable:
        x = grid.variables[name]
        x = x.squeeze([d for d, n in x.sizes.items() if n == 1 and d not in stored.dims])
        if name != field.name and (x.ndim == 0 or x.dims == (dim,)):
            return known(x)
        return lazy(x, chunks, grid.borrowed.get(name, grid.source)) if on_disk else x

    values = read(field.name)
    if water.anomaly:
        values = read(water.anomaly) + values
    numbers = xr.Variable(dim, np.arange(1, stored.sizes[dim] + 1)[:: -1 if geometry.rising else 1])
    for mask in geometry.masks:
        values = values.where(mask.wet(read, numbers))
    converted = field.convert(values)
    attrs: dict[str, object] = {"kind": field.kind}
    if values.dtype == np.float32 and converted.dtype != np.float32:
        attrs["rounding"] = float(np.finfo(np.float32).eps * (abs(field.unit.offset) or 35))
    if water.resolution and not water.anomaly:
        attrs["resolution"] = water.resolution

    vertical = levels.values(read).astype(np.float64)
    coords = {levels.role: _bare(vertical.where(plausible(vertical, levels.role)))}
    names = {dim: "level"} | _add_position(grid, geometry, overrides, coords)
    _add_other_axes(grid, name, coords, names)

    def renamed(x: xr.Variable) -> xr.Variable:
        return xr.Variable([names.get(d, d) for d in x.dims], x.data, x.attrs)

    array = xr.DataArray(renamed(converted), {key: renamed(x) for key, x in coords.items()})
    array.attrs = attrs | {"source_dimensions": {new: str(old) for old, new in names.items()}}
    return _in_order(_downward(array.rename(field.role), geometry, grid.source))


def _bare(x: xr.Variable) -> xr.Variable:
    return xr.Variable(x.dims, x.data)


def _add_position(
    grid: Grid, geometry: Geometry, overrides: Overrides, coords: dict[str, xr.Variable]
) -> dict[Hashable, str]:
    """Add the positions and areas, and return the dimensions that take a position's name."""
    for role, field in zip(places.ROLES, geometry.position, strict=True):
        given = getattr(overrides, role)
        coords[role] = (
            places.degrees(field, grid.variables[field.name])
            if field
            else xr.Variable((), np.nan if given is None else float(given))
        )
    if geometry.area is not None:
        attrs = {"standard_name": "cell_area", "units": "m2"}
        coords["cell_area"] = xr.Variable(geometry.area.dims, geometry.area.data, attrs)
    if coords["latitude"].dims == coords["longitude"].dims:
        return {}
    axes = [role for role in places.ROLES if coords[role].ndim == 1]
    return {coords[role].dims[0]: role for role in axes if _is_monotonic(coords[role].values)}


def _is_monotonic(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(np.isfinite(values).all() and ((steps > 0).all() or (steps < 0).all()))


def _add_other_axes(
    grid: Grid, field: str, coords: dict[str, xr.Variable], names: dict[Hashable, str]
) -> None:
    time, times = find_time(grid, field)
    if time is not None and time not in names:
        names[time] = "time"
        if times is not None:
            coords["time"] = decode_time(times)
    for dim in grid.variables[field].dims:
        if dim in names:
            continue
        names[dim] = f"{dim}_index" if dim in _RESERVED else str(dim)
        axis = grid.variables.get(str(dim))
        labels = axis.values if axis is not None and axis.dims == (dim,) else None
        if labels is not None and not isinstance(labels[0], tuple):
            attrs = {"long_name": grid.text(dim, "long_name") or str(dim)}
            # Units of degrees would make an index of a curvilinear grid pass for a position.
            if (units := grid.text(dim, "units")) in ("m", "km", "1"):
                attrs["units"] = units
            coords[names[dim]] = xr.Variable(dim, labels, attrs)


def _downward(array: xr.DataArray, geometry: Geometry, source: str) -> xr.DataArray:
    levels = array[geometry.levels.role]
    if levels.ndim > 1:
        return array.isel(level=slice(None, None, -1)) if geometry.rising else array
    levels.load()
    order = np.argsort(levels.values)[: int(levels.count())]
    if (np.diff(levels.values[order]) == 0).any():
        raise InputError(
            f"{source}: {geometry.levels.name!r} repeats a level, so it gives no gradient. "
            f"Name another variable with --{geometry.levels.role}, or drop the repeat."
        )
    for simple in (slice(None), slice(None, None, -1)):
        if np.array_equal(order, np.arange(levels.size)[simple]):
            return array.isel(level=simple)
    return array.isel(level=order)


def _in_order(array: xr.DataArray) -> xr.DataArray:
    """Time, level, and then the horizontal."""
    placed = [d for d in array.dims if d in array.latitude.dims + array.longitude.dims]
    if {"latitude", "longitude"} <= set(placed):
        placed = ["latitude", "longitude"]
    elif not placed:  # the file's own order is then the only clue to which axes are horizontal
        return array.transpose("time", ..., missing_dims="ignore")
    last = [d for d in ("time", "level") if d in array.dims and d not in placed]
    return array.transpose(..., *last, *placed)
