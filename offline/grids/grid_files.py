"""Fit to a field the variables of its geometry: from other files, or from twin dimensions."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import xarray as xr

from ddmix.errors import InputError
from ddmix.labels import ABSENT, GRID_TOLERANCE, find_labels

from ..conventions.models import is_thickness
from ..conventions.names import is_called
from ..conventions.roles import is_index
from ..conventions.time import as_dates
from .axes import VERTICAL, find_time
from .columns import GridFile, is_numeric

# For a grid file's time dimension, the place or places of a field's times. Empty if it has none.
_AtTimes = dict[Hashable, int | np.ndarray]


def with_grid_files(grid: GridFile, field: str, others: list[GridFile]) -> GridFile:
    """Add the variables that a file lacks, from each grid file that covers its times."""
    variables, borrowed = dict(grid.variables), {}
    lent = [
        (other, when) for other in others if (when := _at_times(grid, field, other)) is not None
    ]
    # A grid file with one time serves all, unless another has the very times.
    for other, when in sorted(lent, key=lambda pair: 0 in map(np.ndim, pair[1].values())):
        for name, variable in _fitted(grid, field, other, when).items():
            if name not in variables:
                variables[name], borrowed[name] = variable, other.source
    variables |= _on_twin_dimensions(grid, field)
    attrs = {key: value for file in (*others, grid) for key, value in file.attrs.items()}
    fields = [*grid.fields, *borrowed]
    return replace(grid, variables=variables, attrs=attrs, fields=fields, borrowed=borrowed)


def _on_twin_dimensions(grid: GridFile, field: str) -> dict[str, xr.Variable]:
    """Thicknesses of the field's own cells under other dimensions' names, as NEMO 5 writes them."""
    own, found = grid.variables[field], {}
    for name, variable in grid.variables.items():
        is_alike = variable.shape == own.shape and set(variable.dims) != set(own.dims)
        if is_alike and is_thickness(name, variable.attrs) and _same_places(grid, variable, own):
            found[name] = variable.copy(deep=False)
            found[name].dims = own.dims
    return found


def _same_places(grid: GridFile, one: xr.Variable, other: xr.Variable) -> bool:
    """Whether two variables have the same axes and positions, as a velocity's cells do not."""
    pairs = [(str(a), str(b)) for a, b in zip(one.dims, other.dims, strict=True) if a != b]
    for role in ("latitude", "longitude"):
        ours, theirs = (
            [n for n in grid.roles.candidates(role) if set(grid.variables[n].dims) <= set(x.dims)]
            for x in (one, other)
        )
        pairs += zip(ours[:1], theirs[:1], strict=False)
    both = [
        pair
        for pair in pairs
        if all(n in grid.variables and is_numeric(grid.variables[n]) for n in pair)
    ]
    values = [(grid.numbers(a), grid.numbers(b)) for a, b in both]
    return bool(both) and all(
        a.shape == b.shape and np.allclose(a, b, 0, GRID_TOLERANCE, equal_nan=True)
        for a, b in values
    )


def _largest(grid: GridFile) -> list[str]:
    return sorted(grid.variables, key=lambda name: -grid.variables[name].ndim)


def _at_times(grid: GridFile, field: str, other: GridFile) -> _AtTimes | None:
    """Where a grid file holds a field's times, or None if it is for other times or another run."""
    found = (find_time(other, name) for name in _largest(other))
    dim, theirs = next((time for time in found if time.name is not None), (None, None))
    size = next((x.sizes[dim] for x in other.variables.values() if dim in x.dims), 0)
    if not size:
        return {}
    if len({x.attrs["variant_label"] for x in (grid, other) if "variant_label" in x.attrs}) > 1:
        return None
    time, ours = find_time(grid, field)
    if ours is not None and theirs is not None:
        # As text, dates compare across NumPy's and cftime's types.
        wanted, among = (as_dates(x).values.astype(str) for x in (ours, theirs))
        places = find_labels(wanted.ravel(), among.ravel())
        if ABSENT not in places:
            return {dim: places.reshape(ours.shape)}
    elif size > 1 and size == grid.variables[field].sizes.get(time):
        return {dim: np.arange(size)}
    return {dim: 0} if size == 1 else None


def _fitted(grid: GridFile, field: str, other: GridFile, when: _AtTimes) -> dict[str, xr.Variable]:
    """A grid file's variables on a field's dimensions, which it may call by other names."""
    ours, time = grid.variables[field].sizes, find_time(grid, field).name
    theirs = {d: n for name in _largest(other) for d, n in other.variables[name].sizes.items()}
    where: dict[Hashable, int | slice | np.ndarray] = dict(when)
    names = dict.fromkeys(when, time)
    for dim, size in ours.items():
        if dim in theirs and dim != time:
            where[dim] = _matching(grid, other, str(dim), size, theirs[dim])
        elif dim != time:
            free = [str(d) for d, n in theirs.items() if n == size and d not in (*ours, *names)]
            vertical = is_called(str(dim), VERTICAL)
            # Of the levels' centres and their faces, the centres have the shorter name.
            free.sort(key=lambda d: (is_called(d, VERTICAL) != vertical, vertical * len(d)))
            names |= dict.fromkeys(free[:1], dim)
    if theirs and not {*where, *names} - set(when):
        raise _misfit(grid, other, f"has sizes {theirs}, and {field!r} has {dict(ours)}")
    fitted = {}
    for name, variable in other.variables.items():
        if name not in when:
            fitted[name] = x = variable.isel(where, missing_dims="ignore").copy(deep=False)
            x.dims = tuple(names.get(d, d) for d in x.dims)
    return fitted


def _matching(
    grid: GridFile, other: GridFile, dim: str, size: int, theirs: int
) -> slice | np.ndarray:
    """Where a grid file holds a dimension's points: all of it, or part, or in another order."""
    axes = [
        file.numbers(dim)
        for file in (grid, other)
        if dim in file.variables
        and file.variables[dim].ndim == 1
        and is_numeric(file.variables[dim])
    ]
    if len(axes) == 2 and not (size == theirs and any(map(is_index, axes))):
        wanted, among = axes
        if (np.diff(among) > 0).all() or (np.diff(among) < 0).all():
            # One file may give as heights the levels that the other gives as depths.
            for sign in (1, -1) if is_called(dim, VERTICAL) else (1,):
                places = find_labels(sign * wanted, among, tolerance=GRID_TOLERANCE)
                if ABSENT not in places:
                    return slice(None) if np.array_equal(places, np.arange(theirs)) else places
            raise _misfit(grid, other, f"has other values of {dim!r}")
    if size != theirs:
        raise _misfit(grid, other, f"has {theirs} points along {dim!r}, not {size}")
    return slice(None)


def _misfit(grid: GridFile, other: GridFile, why: str) -> InputError:
    return InputError(
        f"{other.source} gives no temperature or salinity, and is not the grid of {grid.source}: "
        f"it {why}. Leave it out, or give that run's own grid file."
    )
