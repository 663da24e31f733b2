"""One field of one file in canonical form, once its geometry is decided."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ddmix.errors import InputError

from ..chunks import read_chunks
from ..conventions.missing import may_be_water
from ..conventions.models import is_thickness
from ..conventions.quantity import POSITIONS
from ..conventions.time import as_dates
from ..formats.stores import lazy, values_of
from ..hydrography import plausible
from . import horizontal
from .area import AREA_ATTRIBUTES
from .axes import find_time, find_vertical, named_levels
from .columns import Columns, GridFile, loaded
from .masks import LandMask, find_masks
from .thickness import SummedLevels, thicknesses
from .tracers import TRACERS, Tracer
from .vertical import Levels, find_levels, floor_warnings, index_warning, no_levels

# The names that the canonical dataset and a result use, and that no other dimension may keep.
_RESERVED = (
    *TRACERS,
    *POSITIONS,
    "time",
    "level",
    "interface",
    "closure",
    "depth",
    "pressure",
)
_TYPICAL_SIZE = 35  # of a temperature or salinity, which sets the size of its rounding noise


@dataclass(frozen=True)
class Geometry:
    """What was decided about a field's cells. It serves each file that is laid out alike."""

    vertical: Hashable
    levels: Levels
    starts_at_bottom: bool
    stray_levels: list[int]  # those that are out of order and blank, by their place in the file
    masks: list[LandMask]
    positions: list[horizontal.Position]
    areas: horizontal.Areas | None
    notes: list[str]
    used: set[str]  # the variables that it comes from
    is_static: bool  # False where layers that can move are at their nominal depths


def find_geometry(grid: GridFile, name: str) -> Geometry:
    """Give the variables around a field their roles."""
    time = find_time(grid, name).name
    if (vertical := find_vertical(grid, name, time, named_levels(grid))) is None:
        raise no_levels(grid, name)
    columns = Columns(grid, name, time, vertical)
    levels = find_levels(columns)
    masks, on_land = find_masks(columns)
    positions = [horizontal.find_position(columns, role) for role in POSITIONS]
    areas = horizontal.find_areas(columns, positions)
    used = {mask.name for mask in masks} | {x.quantity.name for x in positions if x.quantity}
    used |= set(areas.names if areas else ())

    def sample_and_note(name: str) -> xr.Variable:
        used.add(name)
        return columns.sample(name)

    depths = levels.values(sample_and_note)
    steps = np.diff(depths.values if depths.ndim == 1 else columns.wet_rows(depths))
    starts_at_bottom = bool((steps < 0).sum() > (steps > 0).sum())
    numbers = _level_numbers(vertical, columns.sizes[vertical], starts_at_bottom)

    notes = [*levels.note.splitlines(), *horizontal.position_notes(grid, positions), *on_land]
    if areas:
        for_each_level = ", for each level" if areas.by_level else ""
        notes.append(f"area: from {', '.join(map(repr, areas.names))}{for_each_level}")
    else:
        notes += horizontal.without_areas(columns, positions)
    if stray_levels := _stray_levels(columns, depths):
        listed = ", ".join(f"{depths.values[k]:g}" for k in stray_levels)
        notes.append(f"levels: left out those at {listed}, which are blank and out of order")
    notes += [*_unused_thicknesses(columns, levels), *index_warning(columns, levels)]
    notes += floor_warnings(columns, levels, (x.is_wet(columns.sample, numbers) for x in masks))
    can_move = any(time in grid.variables[name].dims for name in thicknesses(columns))
    is_static = depths.ndim > 1 or not can_move
    return Geometry(
        vertical,
        levels,
        starts_at_bottom,
        stray_levels,
        masks,
        positions,
        areas,
        notes,
        used,
        is_static,
    )


def canonical(grid: GridFile, tracer: Tracer, geometry: Geometry, *, on_disk: bool) -> xr.DataArray:
    """Return a field on ``level``, from the top down. It is lazy if it is on disk, or was lazy."""
    quantity, stored = tracer.quantity, grid.variables[tracer.stored]
    dim, levels, count = geometry.vertical, geometry.levels, stored.sizes[geometry.vertical]
    chunks = read_chunks(stored.sizes, stored.encoding.get("preferred_chunks", {}), dim)

    def read(name: str) -> xr.Variable:
        x = grid.variables[name]
        x = x.squeeze([d for d, size in x.sizes.items() if size == 1 and d not in stored.dims])
        if name != quantity.name and (x.ndim == 0 or x.dims == (dim,)):
            return loaded(x)
        return lazy(x, chunks) if on_disk else x

    values = tracer.values(read)
    for mask in geometry.masks:
        values = values.where(
            mask.is_wet(read, _level_numbers(dim, count, geometry.starts_at_bottom))
        )
    converted = quantity.convert(values)
    attrs: dict[str, object] = {"kind": quantity.kind}
    if values.dtype == np.float32 and converted.dtype != np.float32:
        size = abs(quantity.unit.offset) or _TYPICAL_SIZE
        attrs["rounding"] = float(np.finfo(np.float32).eps * size)
    if tracer.resolution and not tracer.anomaly:
        attrs["resolution"] = tracer.resolution

    depths = levels.values(read).astype(np.float64)
    is_placed = plausible(depths, levels.role)
    if geometry.stray_levels:
        is_placed &= xr.Variable(dim, ~np.isin(range(count), geometry.stray_levels))
    coords = {levels.role: xr.Variable(depths.dims, depths.where(is_placed).data)}
    coords |= {position.role: position.degrees(grid) for position in geometry.positions}
    if areas := geometry.areas:
        coords["cell_area"] = xr.Variable(
            areas.at_the_top.dims, areas.at_the_top.data, AREA_ATTRIBUTES
        )
        if areas.by_level:
            coords["level_area"] = areas.by_level.values(read, dim, count)
            if (thickness := areas.by_level.thickness(grid, count)) is not None:
                coords["level_thickness"] = xr.Variable(dim, thickness)
    names = {dim: "level"} | _axes_of_position(coords)
    _add_other_axes(grid, tracer.stored, coords, names)

    def renamed(x: xr.Variable) -> xr.Variable:
        return xr.Variable([names.get(d, d) for d in x.dims], x.data, x.attrs)

    array = xr.DataArray(renamed(converted), {key: renamed(x) for key, x in coords.items()})
    array.attrs = attrs | {"source_dimensions": {new: str(old) for old, new in names.items()}}
    return _in_order(_downward(array.rename(quantity.role), geometry, grid.source))


def _level_numbers(dim: Hashable, count: int, starts_at_bottom: bool) -> xr.Variable:
    """1 at the top."""
    return xr.Variable(dim, np.arange(1, count + 1)[:: -1 if starts_at_bottom else 1])


def _stray_levels(columns: Columns, depths: xr.Variable) -> list[int]:
    """The blank levels of an axis out of order. Sorted in, they would break every column."""
    if depths.ndim != 1 or _is_monotonic(depths.values[np.isfinite(depths.values)]):
        return []
    is_wet = may_be_water(columns.rows(columns.sample(columns.name))).any(axis=0)
    deepest = depths.values[is_wet].max(initial=-np.inf)
    field, strays = columns.grid.variables[columns.name], []
    for k in np.flatnonzero(~is_wet & (depths.values < deepest)).tolist():
        level = field.isel({columns.vertical: k, columns.time: 0}, missing_dims="ignore")
        strays += [] if may_be_water(values_of(level)).any() else [k]
    return strays


def _unused_thicknesses(columns: Columns, levels: Levels) -> Iterator[str]:
    """Name a thickness of cells that the levels may have needed, but that does not fit."""
    grid, fitting = columns.grid, thicknesses(columns)
    if isinstance(levels, SummedLevels) or fitting or levels.values(columns.sample).ndim > 1:
        return
    for name, variable in grid.variables.items():
        is_of_cells = variable.ndim >= 3 and columns.sizes[columns.vertical] in variable.shape
        if is_of_cells and is_thickness(name, variable.attrs) and not grid.overrides.depth:
            yield f"depth: {name!r} is not used, as its dimensions or its unit do not fit the field"


def _axes_of_position(coords: dict[str, xr.Variable]) -> dict[Hashable, str]:
    """The dimensions that take a position's name."""
    if coords["latitude"].dims == coords["longitude"].dims:
        return {}
    axes = [role for role in POSITIONS if coords[role].ndim == 1]
    return {coords[role].dims[0]: role for role in axes if _is_monotonic(coords[role].values)}


def _is_monotonic(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(np.isfinite(values).all() and ((steps > 0).all() or (steps < 0).all()))


def _add_other_axes(
    grid: GridFile, field: str, coords: dict[str, xr.Variable], names: dict[Hashable, str]
) -> None:
    """Add the time and the labels of further dimensions to ``coords``, and their new ``names``."""
    time = find_time(grid, field)
    if time.name is not None and time.name not in names:
        names[time.name] = "time"
        if time.variable is not None:
            coords["time"] = as_dates(time.variable)
    for dim in grid.variables[field].dims:
        if dim in names:
            continue
        names[dim] = f"{dim}_index" if dim in _RESERVED else str(dim)
        axis = grid.variables.get(str(dim))
        labels = values_of(axis) if axis is not None and axis.dims == (dim,) else None
        if labels is not None and not isinstance(labels[0], tuple):
            attrs = {"long_name": grid.attribute(dim, "long_name") or str(dim)}
            # Units of degrees would make an index of a curvilinear grid pass for a position.
            if (units := grid.units(dim)) in ("m", "km", "1"):
                attrs["units"] = units
            coords[names[dim]] = xr.Variable(dim, labels, attrs)


def _downward(array: xr.DataArray, geometry: Geometry, source: str) -> xr.DataArray:
    levels = array[geometry.levels.role]
    if levels.ndim > 1:
        return array.isel(level=slice(None, None, -1)) if geometry.starts_at_bottom else array
    levels.load()
    order = np.argsort(levels.values)[: int(levels.count())]
    if (np.diff(levels.values[order]) == 0).any():
        raise InputError(
            f"{source}: {geometry.levels.name!r} repeats a level, so it gives no gradient. "
            f"Name another variable with `{geometry.levels.role}=`, or drop the repeat."
        )
    for simple in (slice(None), slice(None, None, -1)):  # A slice is cheaper for Dask than a list.
        if np.array_equal(order, np.arange(levels.size)[simple]):
            return array.isel(level=simple)
    return array.isel(level=order)


def _in_order(array: xr.DataArray) -> xr.DataArray:
    """Time, level, and then the horizontal."""
    placed = [d for d in array.dims if d in array.latitude.dims + array.longitude.dims]
    if {"latitude", "longitude"} <= set(placed):
        placed = ["latitude", "longitude"]
    elif not placed:  # The file's own order is then the only clue to which axes are horizontal.
        return array.transpose("time", ..., missing_dims="ignore")
    last = [d for d in ("time", "level") if d in array.dims and d not in placed]
    return array.transpose(..., *last, *placed)
