"""Which dimensions of a field are its time and its vertical."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..conventions.interpretation import is_vertical_axis
from ..conventions.names import is_called
from ..conventions.time import is_dated
from .columns import GridFile, loaded

# Patterns for `is_called`.
VERTICAL = (
    r"n?[zk][a-z]?1?|nl1?|zmd\d+|(n|nvert|o|nav)?lev(el)?s?|(n|\w*vgrid)?layers?|srho|sig(ma|lay)|"
    r"depth\w*|stocean"
)
MEMBER = r"(ens(emble)?)?(member)?(id)?|reali[sz]ation|number"
_TIME = r"t|time|timecounter|oceantime|scrumtime|month"

_POINTS_A_SIDE = 12  # of the sample that shows along which dimension the depths grow
_ONE_WAY = 0.9  # Depths run one way if their net change is this share of all their changes.


class Time(NamedTuple):
    """A field's time, if it has one."""

    name: Hashable | None  # a dimension, or a scalar variable
    variable: xr.Variable | None


class NamedLevels(NamedTuple):
    """The variable that the user chose for the levels."""

    role: str
    name: str


def find_time(grid: GridFile, field: str) -> Time:
    """Return a field's time: by CF's axis, then by its units, and then by its name."""
    dims = [str(dim) for dim in grid.variables[field].dims]
    scalars = [n for n, x in grid.variables.items() if not x.ndim and n not in grid.fields]

    def evidence(name: str) -> tuple[bool, bool, bool]:
        said = {grid.attribute(name, key) for key in ("axis", "cartesian_axis", "standard_name")}
        variable = grid.variables.get(name)
        has_dates = variable is not None and is_dated(variable.dtype, variable.attrs)
        return name in dims and bool(said & {"T", "time"}), has_dates, is_called(name, _TIME)

    time = max([*dims, *scalars], key=evidence, default=None)
    if time is None or not any(evidence(time)):
        return Time(None, None)
    along = [n for n, x in grid.variables.items() if x.dims == (time,) and any(evidence(n))]
    name = time if time in grid.variables else max(along, key=evidence, default=None)
    return Time(time, None if name is None else grid.variables[name])


def find_vertical(
    grid: GridFile, field: str, time: Hashable | None, chosen: NamedLevels | None = None
) -> Hashable | None:
    """Return a field's vertical dimension, by the best evidence that there is."""
    variables, beside = grid.variables, grid.beside(field)
    sizes = variables[field].sizes
    dims = [str(dim) for dim in sizes if dim != time]
    levels = [n for role in ("depth", "pressure") for n in grid.roles.candidates(role, beside)]
    if chosen:
        levels = [chosen.name]
        if len(own := [dim for dim in variables[chosen.name].dims if dim in dims]) == 1:
            return own[0]
    positions = (
        n for role in ("latitude", "longitude") for n in grid.roles.candidates(role, beside)
    )
    placed = [variables[name].dims for name in positions]
    free = [dim for dim in dims if (dim,) not in placed]
    unplaced = [d for d in free if not any(d in x for x in placed) and not is_called(d, MEMBER)]
    found = [
        *(dim for dim in dims if dim in variables and is_vertical_axis(variables[dim].attrs)),
        *(dim for name in levels for dim in free if variables[name].dims == (dim,) == (name,)),
        *(dim for dim in free if is_called(dim, VERTICAL) and sizes[dim] > 1),
        *(dim for name in levels for dim in unplaced if variables[name].dims == (dim,)),
    ]
    if found:
        return found[0]
    # A depth that lacks one of the field's dimensions of space is the sea floor's or a surface's.
    space = [dim for dim in dims if sizes[dim] > 1 and not is_called(dim, MEMBER)]
    for name in levels:
        if space and set(space) <= set(variables[name].dims):
            return _steepest(variables[name], space)
    return unplaced[0] if len(unplaced) == 1 else None


def named_levels(grid: GridFile) -> NamedLevels | None:
    """Return the variable of levels that the user chose, if any."""
    for role in ("depth", "pressure"):
        if chosen := getattr(grid.overrides, role):
            return NamedLevels(role, grid.roles.named(chosen, role))
    return None


def _steepest(levels: xr.Variable, dims: list[str]) -> Hashable:
    """The dimension along which values run one way most surely, and then furthest."""
    strides = (slice(None, None, max(size // _POINTS_A_SIDE, 1)) for size in levels.shape)
    few = loaded(levels[tuple(strides)])

    def evidence(dim: str) -> tuple[bool, float]:
        steps = np.diff(few.values, axis=few.get_axis_num(dim))
        net, total = abs(np.nansum(steps)), np.nansum(np.abs(steps))
        return bool(net > _ONE_WAY * total), net * few.sizes[dim]

    return max(dims, key=evidence)
