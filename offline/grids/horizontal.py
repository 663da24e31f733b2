"""Where a grid's columns are, and the area that the files give for each."""

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from ddmix.constants import EARTH_RADIUS
from ddmix.errors import InputError

from ..conventions.names import USUAL_RANK, is_called, rank
from ..conventions.quantity import Quantity
from ..conventions.roles import is_index, sentences
from ..conventions.units import parse_unit, unit_within
from ..formats.contents import Floats
from ..hydrography import NO_POSITION, WARNING, plausible
from .columns import Columns, GridFile, Read, is_numeric, loaded

# Degrees. A grid file whose positions mostly lie further from a field's is of another grid.
ANOTHER_PLACE = 1.0
# Degrees north. Beyond this, tripolar grids leave the parallels and meridians that their axes name.
ARCTIC_CAP = 65.0
# A column's area changes with depth if it varies by more than this share, the rounding.
SAME_AREA = 1e-5
# Radians. Bounds this far apart go round the whole Earth, and are not one cell across the seam.
WHOLE_TURN = 6.28

_NOMINAL_AXES = r"[xy]h|[xy]tocean"  # MOM's
_AREAS = r"areacello|areat|tarea|rac?|areacell|cellarea|nodarea|e1e2t|area"
_SIDES = (("e1t", "e2t"), ("dxt", "dyt"), ("dxf", "dyf"), ("pm", "pn"))  # ROMS's are inverses.


class Position(NamedTuple):
    """A latitude or a longitude."""

    role: str
    quantity: Quantity | None  # None if no variable has it
    why_not: str = ""

    def degrees(self, grid: GridFile) -> xr.Variable:
        """Return its values, or the user's number, with NaN where it is unknown."""
        if self.quantity is None:
            given = getattr(grid.overrides, self.role)
            return xr.Variable((), np.nan if given is None else float(given))
        values = self.quantity.convert(loaded(grid.variables[self.quantity.name]))
        return values.where(plausible(values, self.role))


@dataclass(frozen=True)
class LevelAreas:
    """A variable that holds an area for each level, or for each face between levels."""

    name: str
    dim: Hashable
    square_metres_per_unit: float

    def values(self, read: Read, vertical: Hashable, count: int) -> xr.Variable:
        """Return each cell's area in m², which is that of its upper face."""
        areas = read(self.name).isel({self.dim: slice(count)}) * self.square_metres_per_unit
        return xr.Variable([vertical if dim == self.dim else dim for dim in areas.dims], areas.data)

    def thickness(self, grid: GridFile, count: int) -> Floats | None:
        """Return the thickness of each level, if the areas lie on faces whose depths are known."""
        faces = grid.variables.get(str(self.dim))
        if faces is None or faces.shape != (count + 1,) or is_index(grid.numbers(str(self.dim))):
            return None
        return np.abs(np.diff(grid.numbers(str(self.dim)))) * (
            _metres_in_its_unit(grid, str(self.dim)) or 1.0
        )


class Areas(NamedTuple):
    """The areas that the files give."""

    at_the_top: xr.Variable  # m²
    names: list[str]  # the variables that they come from
    by_level: LevelAreas | None = None  # if they vary with depth


class _Standing(NamedTuple):
    """How surely a variable gives the columns' own position. The fields are compared in order."""

    is_usual: bool
    is_own: bool
    dimensions: int  # On a curvilinear grid, an axis in degrees is only nominal.
    is_linked: bool
    is_true: bool  # In a single column, only its name shows such an axis.


def find_position(columns: Columns, role: str) -> Position:
    """Return the latitude or longitude, or else why no candidate earned the role."""
    grid, roles = columns.grid, columns.grid.roles
    is_given = getattr(grid.overrides, role) is not None
    offered = roles.offered(role, None if is_given else columns.beside)
    objections = {name: _objection(columns, name, role) for name in offered}
    if is_given:
        return Position(role, roles.choose(role, objections, grid.numbers))
    linked = grid.attribute(columns.name, "coordinates").split()

    def standing(name: str) -> _Standing:
        is_own = name in linked or name not in grid.fields or rank(name, {}, role) >= USUAL_RANK
        is_usual = roles.meanings.ranks[role][name] >= USUAL_RANK
        is_true = not is_called(name, _NOMINAL_AXES)
        return _Standing(is_usual, is_own, grid.variables[name].ndim, name in linked, is_true)

    for best in sorted(set(map(standing, offered)), reverse=True):
        peers = {name: why for name, why in objections.items() if standing(name) == best}
        if quantity := roles.choose(role, peers, grid.numbers):
            position = Position(role, replace(quantity, rivals=()))
            lent = [name for name, why in objections.items() if name in grid.borrowed and not why]
            _require_same_place(grid, position, lent)
            return position
    return Position(role, None, sentences(objections))


def position_notes(grid: GridFile, positions: list[Position]) -> list[str]:
    """Return the lines that say where the positions come from."""
    parts, remarks, is_known = [], [], True
    for role, quantity, why_not in positions:
        if quantity:
            parts.append(f"{role} {quantity.name!r}")
            remarks += quantity.remarks()
        elif (given := getattr(grid.overrides, role)) is not None:
            parts.append(f"{role} {given:g}°")
        else:
            parts.append(f"{role} unknown" + (f" ({why_not.strip('. ')})" if why_not else ""))
            is_known = False
    return [f"position: {', '.join(parts)}{'' if is_known else f'; {NO_POSITION}'}", *remarks]


def find_areas(columns: Columns, positions: list[Position]) -> Areas | None:
    """Return each column's area, if the files have areas, sides or corners."""
    grid = columns.grid
    across = {d for d, n in columns.sizes.items() if n > 1} - {columns.time, columns.vertical}
    names = [n for n, x in grid.variables.items() if is_numeric(x) and across & set(x.dims)]
    for name in [
        *_linked_areas(columns),
        *(n for n in names if is_called(n, _AREAS)),
        *(n for n in names if grid.attribute(n, "standard_name") == "cell_area"),
    ]:
        if name in names and (area := _at_the_top(columns, name, across, power=2)) is not None:
            by_level = _level_areas(columns, name)
            # The first level may be the deepest, or lie in an ice shelf.
            if by_level and (by_level.dim == columns.vertical or area.isnull().any()):
                whole = grid.variables[name]
                for k in range(1, whole.sizes[by_level.dim]):
                    level = _first(whole.isel({by_level.dim: k}), across)
                    area = np.fmax(area, level.where(level > 0) * by_level.square_metres_per_unit)
            return Areas(area, [name], by_level)
    is_placed = all(position.quantity for position in positions)
    for pair in _SIDES:
        sides = [name for side in pair for name in names if is_called(name, side)]
        # On a sphere, a width that is the same at all latitudes is the equator's.
        if len(sides) == 2 and (grid.variables[sides[0]].ndim > 1 or not is_placed):
            is_inverse = pair == ("pm", "pn")
            dx, dy = (_at_the_top(columns, x, across, -1 if is_inverse else 1) for x in sides)
            if dx is not None and dy is not None:
                return Areas(1 / (dx * dy) if is_inverse else dx * dy, sides)
    quantities = [position.quantity for position in positions if position.quantity]
    bounds = [grid.attribute(quantity.name, "bounds") for quantity in quantities]
    if is_placed and set(bounds) <= set(names):
        latitude, longitude = (
            np.radians(quantity.convert(loaded(grid.variables[name])))
            for quantity, name in zip(quantities, bounds, strict=True)
        )
        if (angle := _solid_angle(latitude, longitude, set(columns.sizes))) is not None:
            return Areas(EARTH_RADIUS**2 * angle, bounds)
    return None


def without_areas(columns: Columns, positions: list[Position]) -> Iterator[str]:
    """Yield what the user should know when a grid's areas must come from its positions."""
    grid, latitude = columns.grid, positions[0]
    said = grid.attribute(latitude.quantity.name, "long_name") if latitude.quantity else ""
    is_nominal = "nominal" in said.lower() or bool(grid.model and grid.model.name == "MOM")
    degrees = latitude.degrees(grid)
    if is_nominal and degrees.ndim == 1 and (degrees > ARCTIC_CAP).any():
        yield (
            f"{WARNING}the axes are only nominal. If the grid is tripolar, its positions and "
            f"areas north of {ARCTIC_CAP:g}°N are wrong, and so are totals. Add the model's static "
            "file with `grid=`."
        )
    elif absent := [name for name in _linked_areas(columns) if name not in grid.variables]:
        yield f"area: {absent[0]!r} is named, but is in none of the files (add it with `grid=`)"


def _linked_areas(columns: Columns) -> list[str]:
    return re.findall(r"area: *(\S+)", columns.grid.attribute(columns.name, "cell_measures"))


def _require_same_place(grid: GridFile, position: Position, lent: list[str]) -> None:
    """A grid file of the right size may still be another region's."""
    assert position.quantity is not None
    own = position.quantity.name
    other = next((n for n in lent if grid.variables[n].dims == grid.variables[own].dims), None)
    if other and own not in grid.borrowed:
        theirs = Position(position.role, grid.roles.quantity(other, position.role))
        apart = (position.degrees(grid) - theirs.degrees(grid)).values
        if (np.abs((apart + 180) % 360 - 180) > ANOTHER_PLACE).mean() > 0.5:
            raise InputError(
                f"{grid.borrowed[other]} is not the grid of {grid.source}: {other!r} and "
                f"{own!r} differ. Give that run's own grid file."
            )


def _objection(columns: Columns, name: str, role: str) -> str | None:
    grid = columns.grid
    variable, units = grid.variables[name], grid.units(name)
    if columns.vertical in variable.dims or not set(variable.dims) <= set(columns.sizes):
        return f"lies on {variable.dims}, so it does not place the columns of {columns.name!r}"
    if getattr(grid.overrides, role):
        return None
    if grid.attribute(name, "standard_name").startswith(("grid_", "projection_")):
        return "belongs to a rotated or projected grid"
    if units and not unit_within(units, role):
        return f"is in {units!r}"
    values = grid.numbers(name)
    is_spelt_out = variable.dtype.kind == "f" and role[:3] in name.lower()
    if not units and not is_spelt_out and is_index(values):
        return "only counts the columns"
    try:
        grid.roles.quantity(name, role).checked(values, grid.source)
    except InputError:
        return f"runs from {np.nanmin(values):g} to {np.nanmax(values):g}"
    return None


def _metres_in_its_unit(grid: GridFile, name: str) -> float | None:
    """The size in m of the length that a variable's unit is built on, as in "cm^2" or "1/m"."""
    length = grid.units(name).lower().rstrip("*^-12² ").removeprefix("1/").removeprefix("square ")
    unit = parse_unit(length or "m", "depth")
    return unit.scale if unit else None


def _first(variable: xr.Variable, across: set[Hashable]) -> xr.Variable:
    return loaded(variable.isel(dict.fromkeys(set(variable.dims) - across, 0)))


def _at_the_top(
    columns: Columns, name: str, across: set[Hashable], power: int
) -> xr.Variable | None:
    """A variable in metres to a power, at its first level and time."""
    variable, scale = columns.grid.variables[name], _metres_in_its_unit(columns.grid, name)
    # FESOM gives its areas on the faces between the levels.
    if scale is None or (name != "nod_area" and set(variable.dims) - set(columns.sizes)):
        return None
    values = _first(variable, across) * scale**power
    return values.where(values > 0)


def _level_areas(columns: Columns, name: str) -> LevelAreas | None:
    """The areas of each level, if a sample shows that they differ."""
    sizes, count = columns.grid.variables[name].sizes, columns.sizes[columns.vertical]
    for dim, size in sizes.items():
        if dim == columns.vertical or (dim not in columns.sizes and size in (count, count + 1)):
            areas = LevelAreas(name, dim, (_metres_in_its_unit(columns.grid, name) or 1.0) ** 2)
            rows = columns.wet_rows(areas.values(columns.sample, columns.vertical, count))
            wet = np.where(rows > 0, rows, np.nan)
            largest = np.fmax.reduce(wet, axis=1, keepdims=True)
            varies = (wet < (1 - SAME_AREA) * largest).any() or (
                np.isnan(wet[:, :1]) & (largest > 0)
            ).any()
            return areas if varies else None
    return None


def _solid_angle(lat: xr.Variable, lon: xr.Variable, dims: set[Hashable]) -> xr.Variable | None:
    """Between pairs of parallels and meridians, or within polygons. The bounds are in radians."""
    if any(len(set(x.dims) - dims) != 1 for x in (lat, lon)):
        return None
    lat, lon = (x.transpose(..., *(set(x.dims) - dims)) for x in (lat, lon))
    if lat.shape[-1] == lon.shape[-1] == 2:
        width = abs(lon[..., 1] - lon[..., 0])
        width = width.where((width < np.pi) | (width > WHOLE_TURN), 2 * np.pi - width)
        return abs(np.sin(lat[..., 1]) - np.sin(lat[..., 0])) * width
    if lat.dims != lon.dims:
        return None
    y, x = lat.values, lon.values
    points = np.stack([np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)], axis=-1)
    a, b, c = points[..., :1, :], points[..., 1:-1, :], points[..., 2:, :]
    # This is a fan of triangles, each by the formula of Van Oosterom and Strackee (1983).
    angles = np.arctan2((a * np.cross(b, c)).sum(-1), 1 + (a * b + b * c + c * a).sum(-1))
    return xr.Variable(lat.dims[:-1], np.abs(2 * np.nansum(angles, axis=-1)))
