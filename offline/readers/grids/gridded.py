"""Gridded NetCDF and Zarr: from the files of atlases, analyses and models to one dataset."""

import json
from collections.abc import Hashable, Mapping
from pathlib import Path

import xarray as xr

from ddmix.errors import InputError

from ...formats.stores import reading
from ...hydrography import Overrides, with_notes
from ...roles.description import inventory
from ...roles.grids.axes import find_time
from ...roles.grids.columns import Grid
from ...roles.grids.models import in_cf_words
from ...roles.grids.water import ROLES, Water, find_water
from .canonical import Geometry, canonical, find_geometry
from .files import describe, with_geometry
from .joining import Part, conformed, join, pair, run_of


def read_grids(
    sources: Mapping[str, xr.Dataset],
    grid_files: Mapping[str, xr.Dataset],
    overrides: Overrides,
    *,
    on_disk: bool,
) -> xr.Dataset:
    """Return the canonical dataset of files that each hold temperature, salinity or the grid.

    It is lazy if they are ``on_disk``, or were lazy. ``grid_files`` give no water.
    """
    notes: dict[str, list[str]] = {role: [] for role in (*ROLES, "grid")}
    files = [_describe(*source, notes["grid"]) for source in sources.items()]
    waters = [_water(file, overrides) for file in files]
    for role in ROLES:
        if not any(water.field.role == role for found in waters for water in found):
            lacking = next((x for x, found in zip(files, waters, strict=True) if not found), None)
            raise _missing(lacking or files[0], role, overrides)
    dry = [file for file, found in zip(files, waters, strict=True) if not found]
    others = [*(_describe(*source, []) for source in grid_files.items()), *dry]

    parts: dict[str, list[Part]] = {role: [] for role in ROLES}
    decided: dict[Hashable, Geometry] = {}
    lenders: set[str] = set()
    for file, found in zip(files, waters, strict=True):
        for water in found:
            name, role = water.anomaly or water.field.name, water.field.role
            with reading(file.source):
                grid = with_geometry(file, name, others)
                key = _layout(grid, name)
                if key not in decided or not decided[key].lasting:
                    decided[key] = find_geometry(grid, name, overrides)
                geometry = decided[key]
                array = canonical(grid, water, geometry, overrides, on_disk=on_disk)
            part = Part(file.source, array, run_of(file, name))
            parts[role].append(conformed(part, parts[role][0]) if parts[role] else part)
            lenders |= {grid.borrowed[n] for n in geometry.used if n in grid.borrowed}
            notes[role].append(water.note)
            notes["grid"] += geometry.notes
    used = set().union(*(geometry.used for geometry in decided.values()))
    for file in dry:
        if file.source not in lenders and not used & set(file.fields):
            raise InputError(
                f"{file.source}: found no temperature or salinity, and no grid for the other "
                f"files. {inventory(file.describe().variables)} Leave it out."
            )
    notes["grid"] += [f"geometry: from {Path(x).name}" for x in sorted(lenders)[:3]]
    temperature, salinity = (join(parts[role], notes["grid"]) for role in ROLES)
    ds = _finished(pair(temperature, salinity, notes["grid"]))
    if any(x.zeros and x.field.role == "salinity" for found in waters for x in found):
        ds = _without_zeros(ds)
    shape = " × ".join(f"{size} {dim}" for dim, size in ds.temperature.sizes.items())
    return with_notes(ds, [f"grid: {shape}", *(line for group in notes.values() for line in group)])


def _describe(name: str, ds: xr.Dataset, notes: list[str]) -> Grid:
    if "ddmix_result" in ds.attrs:
        raise InputError(f"{name} is a result of ddmix. Give temperature and salinity.")
    with reading(name):
        grid, lines = in_cf_words(describe(ds, name))
    notes += lines
    return grid


def _water(file: Grid, overrides: Overrides) -> list[Water]:
    with reading(file.source):
        return find_water(file, overrides)


def _missing(file: Grid, role: str, overrides: Overrides) -> InputError:
    chosen = getattr(overrides, role)
    problem = f"--{role} names {chosen!r}, which is absent" if chosen else f"found no {role}"
    return InputError(
        f"{file.source}: {problem}. {inventory(file.describe().variables)} Name it with --{role}, "
        "or add the file that holds it."
    )


def _layout(grid: Grid, field: str) -> Hashable:
    """What the files of one archive share, so that their geometry is decided only once."""
    time, _ = find_time(grid, field)
    layout: list[Hashable] = [grid.variables[field].dims]
    # ROMS and CROCO keep the settings of their levels in global attributes.
    layout += [
        str(x) for key, x in grid.attrs.items() if key == "VertCoordType" or not isinstance(x, str)
    ]
    for name, x in grid.variables.items():
        layout += [name, x.dims, *(size for dim, size in x.sizes.items() if dim != time)]
        if time not in (name, *x.dims):
            own_axis = x.ndim < 2 and name not in grid.borrowed
            layout += [grid.text(name, "units"), own_axis and x.values.tobytes()]
    return tuple(layout)


def _finished(ds: xr.Dataset) -> xr.Dataset:
    names, _ = (ds.variables[role].attrs.pop("source_dimensions") for role in ROLES)
    if "time" in ds.dims and "time" in names and ds.time.dtype.kind not in "MO":
        old = names.pop("time")  # CF keeps the name "time" for dates
        ds = ds.rename(time=old) if old != "time" else ds
    renamed = {new: old for new, old in names.items() if new != old and new in ds.dims}
    ds = ds.assign_attrs(layout="grid")
    return ds.assign_attrs(source_dimensions=json.dumps(renamed)) if renamed else ds


def _without_zeros(ds: xr.Dataset) -> xr.Dataset:
    """Blank the land that a model wrote as zeros, where packing or kelvin left them inexact."""
    T, S = (ds.variables[role] for role in ROLES)
    errors = [x.attrs.get("resolution", 0) * 0.51 + x.attrs.get("rounding", 0) for x in (T, S)]
    if not any(errors):
        return ds
    wet = (abs(T) > errors[0]) | ~(abs(S) <= errors[1])
    return ds.assign({r: ds.variables[r].copy(data=ds.variables[r].where(wet).data) for r in ROLES})
