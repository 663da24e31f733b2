"""From the files of an atlas, an analysis or a model to one canonical grid."""

import json
from collections.abc import Hashable
from pathlib import Path

import xarray as xr

from ddmix.errors import InputError

from ..formats.stores import values_of
from ..hydrography import is_land, with_notes
from .area import area_warnings, counted_once
from .axes import find_time
from .canonical import Geometry, canonical, find_geometry
from .columns import GridFile
from .grid_files import with_grid_files
from .joining import Part, conformed, join, pair, run_of
from .tracers import TRACERS, find_tracers

# Packing moves a value by half a step at most. This allows a little more, for rounding.
_HALF_A_STEP = 0.51
_GRID_FILES_NAMED = 3


def assemble_grid(
    files: list[GridFile], grid_files: list[GridFile], *, on_disk: bool
) -> xr.Dataset:
    """Return the canonical dataset of a grid.

    Parameters
    ----------
    files
        Each holds temperature, salinity, both, or a part of the geometry.
    grid_files
        These give only geometry, whatever else they hold.
    on_disk
        Whether to back the fields by Dask. Fields that are lazy already stay so.
    """
    tracers = [(file, find_tracers(file)) for file in files]
    without_water = [file for file, found in tracers if not found]
    for role in TRACERS:
        if not any(tracer.quantity.role == role for _, found in tracers for tracer in found):
            raise _missing((without_water or files)[0], role)

    parts: dict[str, list[Part]] = {role: [] for role in TRACERS}
    notes: dict[str, list[str]] = {role: [] for role in TRACERS}
    on_grid = [note for file in files for note in file.notes]
    decided: dict[Hashable, Geometry] = {}
    lenders: set[str] = set()
    for file, found in tracers:
        for tracer in found:
            role = tracer.quantity.role
            grid = with_grid_files(file, tracer.stored, [*grid_files, *without_water])
            layout = _layout(grid, tracer.stored)
            if layout not in decided or not decided[layout].is_static:
                decided[layout] = find_geometry(grid, tracer.stored)
            geometry = decided[layout]
            array = canonical(grid, tracer, geometry, on_disk=on_disk)
            part = Part(file.source, array, run_of(file))
            parts[role].append(conformed(part, parts[role][0]) if parts[role] else part)
            lenders |= {grid.borrowed[name] for name in geometry.used if name in grid.borrowed}
            notes[role] += tracer.notes
            on_grid += geometry.notes

    used = set().union(*(geometry.used for geometry in decided.values()))
    for file in without_water:
        if file.source not in lenders and not used & set(file.fields):
            raise InputError(
                f"{file.source}: found no temperature or salinity, and no grid for the other "
                f"files. {file.roles.inventory()} Leave it out."
            )
    on_grid += [f"geometry: from {Path(x).name}" for x in sorted(lenders)[:_GRID_FILES_NAMED]]
    temperature, salinity = (join(parts[role], on_grid) for role in TRACERS)
    ds = _with_source_dimensions(pair(temperature, salinity, on_grid)).assign_attrs(layout="grid")
    if any(x.has_zeros and x.quantity.role == "salinity" for _, found in tracers for x in found):
        ds = _without_inexact_zeros(ds)
    shape = " × ".join(f"{size} {dim}" for dim, size in ds.temperature.sizes.items())
    ds = with_notes(ds, [f"grid: {shape}", *notes["temperature"], *notes["salinity"], *on_grid])
    if "cell_area" in ds:
        ds = counted_once(ds)
        ds = with_notes(ds, area_warnings(ds))
    return ds


def _missing(file: GridFile, role: str) -> InputError:
    chosen = getattr(file.overrides, role)
    problem = f"`{role}=` names {chosen!r}, which is absent" if chosen else f"found no {role}"
    return InputError(
        f"{file.source}: {problem}. {file.roles.inventory()} Name it with `{role}=`, "
        "or add the file that holds it."
    )


def _layout(grid: GridFile, field: str) -> Hashable:
    """What the files of one archive share, so that their geometry is decided only once."""
    time = find_time(grid, field).name
    layout: list[Hashable] = [grid.variables[field].dims]
    # ROMS and CROCO keep the settings of their levels in global attributes.
    layout += [
        str(x) for key, x in grid.attrs.items() if key == "VertCoordType" or not isinstance(x, str)
    ]
    for name, x in grid.variables.items():
        layout += [name, x.dims, *(size for dim, size in x.sizes.items() if dim != time)]
        if time not in (name, *x.dims):
            is_own_axis = x.ndim < 2 and name not in grid.borrowed
            layout += [grid.units(name), is_own_axis and values_of(x).tobytes()]
    return tuple(layout)


def _with_source_dimensions(ds: xr.Dataset) -> xr.Dataset:
    """Record the file's own name for each dimension that was renamed."""
    names, _ = (ds.variables[role].attrs.pop("source_dimensions") for role in TRACERS)
    if "time" in ds.dims and "time" in names and ds.time.dtype.kind not in "MO":
        old = names.pop("time")  # CF keeps the name "time" for dates.
        ds = ds.rename(time=old) if old != "time" else ds
    renamed = {new: old for new, old in names.items() if new != old and new in ds.dims}
    return ds.assign_attrs(source_dimensions=json.dumps(renamed)) if renamed else ds


def _without_inexact_zeros(ds: xr.Dataset) -> xr.Dataset:
    """Blank the land that a model wrote as zeros, where packing or kelvin left them inexact."""
    T, S = (ds.variables[role] for role in TRACERS)
    T_error, S_error = (
        _HALF_A_STEP * x.attrs.get("resolution", 0) + x.attrs.get("rounding", 0) for x in (T, S)
    )
    if not (T_error or S_error):
        return ds
    is_wet = ~is_land(T.fillna(0), S, (T_error, S_error))
    fields = {"temperature": T, "salinity": S}
    return ds.assign({role: x.copy(data=x.where(is_wet).data) for role, x in fields.items()})
