"""The depth or pressure of a grid's cells. Each cell's own goes before a nominal axis."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ddmix.errors import InputError

from ..chunks import READ_CELLS
from ..conventions.names import USUAL_RANK, is_called, units_text
from ..conventions.quantity import Quantity
from ..conventions.roles import Objections, is_index, sentences
from ..conventions.units import parse_unit, unit_within
from ..formats.contents import Floats
from ..hydrography import WARNING
from .axes import NamedLevels, named_levels
from .columns import Columns, GridFile, Read, is_numeric
from .terrain import TerrainLevels, terrain_axis, terrain_levels
from .thickness import VANISHED, SummedLevels, summed_levels, thicknesses

# Levels run one way if no more than this share of their steps go the other, as fill values may.
STRAY_STEPS = 0.02
# Two accounts of the depths are the same to this share, and this many metres: single precision.
SAME_SHARE, SAME_METRES = 1e-5, 1e-3
# No model has more levels than this, so whole numbers below it may only count them.
MOST_LEVELS = 200
# Depths that people choose are multiples of this many metres.
ROUND_METRES = 5
# The sea floor may differ from a grid's levels by this share, from smoothing and the free surface.
FLOOR_MISMATCH = 0.1

_FACES = r"(depth|lev|olevel|z)\w*(bounds|bnds|edges)|e|eta|zw|zi|zbar|nz|zp1|rf|depthw|depth2"
_FLOOR = r"deptho|bottomdepth|bathy(metry|meter)?|seafloordepth\w*"


@dataclass(frozen=True)
class StatedLevels:
    """Levels that a variable holds as they are."""

    quantity: Quantity
    remark: str = ""

    @property
    def name(self) -> str:
        """That of the variable."""
        return self.quantity.name

    @property
    def role(self) -> str:
        """Either "depth" or "pressure"."""
        return self.quantity.role

    @property
    def note(self) -> str:
        """Where the levels come from."""
        return "\n".join([self.quantity.describe() + self.remark, *self.quantity.remarks()])

    def values(self, read: Read) -> xr.Variable:
        """Return the levels in m or dbar."""
        return self.quantity.convert(read(self.name))


@dataclass(frozen=True)
class LevelsBetweenFaces(StatedLevels):
    """The middles of cells, from a pair of bounds for each, or from one more face than cells."""

    faces_dim: str = ""
    cells_dim: str = ""

    @property
    def note(self) -> str:
        """Where the levels come from."""
        return f"{self.quantity.describe()}; halfway between these faces{self.remark}"

    def values(self, read: Read) -> xr.Variable:
        """Return each cell's depth in m."""
        faces = self.quantity.convert(read(self.name).astype(np.float64))
        upper, lower = (faces.isel({self.faces_dim: part}) for part in (slice(-1), slice(1, None)))
        middle = ((upper + lower) / 2).where(abs(upper - lower) > VANISHED)
        if self.cells_dim in middle.dims:
            return middle.squeeze(self.faces_dim)
        dims = [self.cells_dim if dim == self.faces_dim else dim for dim in middle.dims]
        return xr.Variable(dims, middle.data)


# Where the cells of a field lie in the vertical. Each has a name, a role, a note and values.
Levels = StatedLevels | TerrainLevels | SummedLevels


def find_levels(columns: Columns) -> Levels:
    """Return the best account of the cells' depth or pressure that a file gives."""
    grid = columns.grid
    if chosen := named_levels(grid):
        return _named(columns, chosen)
    lists = [name for name in columns.beside if grid.variables[name].dims == (columns.vertical,)]
    own = [name for name in lists if name == columns.vertical and grid.units(name)]
    cells = [name for name in columns.beside if name not in lists]
    if pressure := _stated(columns, own, "pressure"):
        return pressure
    axis = next(_axes(columns, own, lists), None)
    if levels := _of_each_cell(columns, cells, axis):
        if axis is None:
            return levels
        if _agree(columns, levels, axis):
            return axis
        return replace(levels, remark=f"{levels.remark}; preferred to {axis.name} (set `depth=`)")
    vague = _stated(columns, cells, "depth")
    if axis and vague and not _agree(columns, vague, axis):
        raise InputError(
            f"{grid.source}: {axis.name!r} and {vague.name!r} could each be the depth, and they "
            "differ. Choose with `depth=`."
        )
    if levels := axis or vague or _stated(columns, cells, "pressure"):
        return levels
    raise no_levels(grid, columns.name, sentences(_objections(columns, columns.beside, "depth")))


def no_levels(grid: GridFile, field: str, why: str = "") -> InputError:
    """Return the error for a field whose levels cannot be placed."""
    return InputError(
        f"{grid.source}: found no depth or pressure for the levels of {field!r}, which lies on "
        f"{grid.variables[field].dims}. {why}{grid.roles.inventory()} Name it with "
        "`depth=` or `pressure=`, or add the file that holds the grid, with `grid=`."
    )


def index_warning(columns: Columns, levels: Levels) -> Iterator[str]:
    """Yield a warning if levels with no unit may be the numbers of some levels of a longer axis."""
    if not isinstance(levels, StatedLevels) or not levels.quantity.unit_assumed:
        return
    values = columns.sample(levels.name).values
    if values.ndim != 1 or (values % 1).any() or abs(values).max() >= MOST_LEVELS:
        return
    is_round = values % ROUND_METRES == 0
    looks_chosen = is_round.mean() > 0.5 or np.unique(np.diff(values)).size < 2
    is_integer = columns.grid.variables[levels.name].dtype.kind in "iu"
    is_called_a_length = is_called(levels.name, r"dep\w*|pres\w*")
    if not (is_round.all() and is_called_a_length) and (is_integer or not looks_chosen):
        yield (
            f"{WARNING}{levels.name!r} has no unit and holds small whole numbers, so it may only "
            f"number the levels. If not, set `{levels.role}_units='{levels.quantity.unit.name}'`."
        )


def floor_warnings(columns: Columns, levels: Levels, masks: Iterable[xr.Variable]) -> Iterator[str]:
    """Yield a warning if the levels do not fit the sea floor. ``masks`` mark sampled water."""
    floor_name = next((name for name in columns.beside if _is_floor(columns, name)), None)
    if floor_name is None or levels.role != "depth" or isinstance(levels, TerrainLevels):
        return
    depths = levels.values(columns.sample)
    cells = math.prod(size for dim, size in columns.sizes.items() if dim != columns.time)
    if depths.ndim == 1 and cells > READ_CELLS:  # A sample would be the first reading of it all.
        return
    wet_depths = columns.wet_rows(depths)
    for is_wet in masks:
        wet_depths[columns.rows(is_wet) == 0] = np.nan
    unit = parse_unit(columns.grid.units(floor_name), "depth")
    floor = abs(columns.rows(columns.sample(floor_name))) * (unit.scale if unit else 1.0)
    # The last cell of a column may reach below the floor, but no second one.
    below = (wet_depths > (1 + FLOOR_MISMATCH) * floor).sum(axis=1) > 1
    has_water = np.isfinite(wet_depths).any(axis=1) & (floor[:, 0] > 0)
    if has_water.any() and below[has_water].mean() > 0.5:
        yield (
            f"{WARNING}most columns have water below the sea floor {floor_name!r}. Check the "
            "levels and their units (`depth=`, `depth_units=`), and the mask (`land=`)."
        )
    elif isinstance(levels, SummedLevels) and not (levels.surface or levels.remark):
        h = np.where(np.isfinite(wet_depths), columns.rows(levels.thickness(columns.sample)), 0)
        short = (h.sum(axis=1) < (1 - FLOOR_MISMATCH) * floor[:, 0]) & has_water
        if short.any():
            yield (
                f"{WARNING}the thicknesses {levels.name!r} do not reach the sea floor "
                f"{floor_name!r} in {short.sum():,} of {has_water.sum():,} sampled columns. If "
                "those lie under ice, their depths are too shallow: add a file with ssh or "
                "landIceDraft, with `grid=`."
            )


def _is_floor(columns: Columns, name: str) -> bool:
    labels = (name, columns.grid.attribute(name, "standard_name"))
    is_named = any(is_called(label, _FLOOR) for label in labels)
    return is_named and columns.vertical not in columns.grid.variables[name].dims


def _named(columns: Columns, chosen: NamedLevels) -> Levels:
    """What the user names is read as what it is: a terrain-following axis is never metres."""
    role, name = chosen
    levels: Levels | None = None
    if role == "depth":
        if name == terrain_axis(columns) and not _is_length(columns, name):
            return terrain_levels(columns, name)
        levels = summed_levels(columns, name, None) if name in thicknesses(columns) else None
        levels = levels or _between_faces(columns, [name])
    levels = levels or _stated(columns, [name], role)
    assert levels is not None, "A variable that is named is taken or refused."
    return levels


def _axes(columns: Columns, own: list[str], lists: list[str]) -> Iterator[StatedLevels]:
    """The levels that all columns share: in stated units first, and from their bounds last."""
    with_units = [name for name in lists if columns.grid.units(name)]
    for names in (own, with_units, lists):
        for role in ("depth", "pressure"):
            if levels := _stated(columns, names, role):
                yield levels
    if levels := _between_faces(columns, _faces(columns, shared=True)):
        yield levels


def _of_each_cell(columns: Columns, cells: list[str], axis: Levels | None) -> Levels | None:
    ranks = columns.grid.roles.candidates("depth", cells)
    if levels := _stated(columns, [n for n in ranks if ranks[n] >= USUAL_RANK], "depth"):
        return levels
    if name := terrain_axis(columns):
        try:
            return terrain_levels(columns, name)
        except InputError:
            if not (_is_length(columns, name) or thicknesses(columns)):
                raise
    if levels := _between_faces(columns, _faces(columns, shared=False)):
        return levels
    for name in thicknesses(columns)[:1]:
        return summed_levels(columns, name, axis.values(columns.sample) if axis else None)
    return None


def _stated(columns: Columns, names: list[str], role: str) -> StatedLevels | None:
    """The variable among ``names`` that holds the levels as they are."""
    objections = _objections(columns, names, role)
    quantity = columns.grid.roles.choose(role, objections, lambda name: _wet_values(columns, name))
    return StatedLevels(quantity) if quantity else None


def _wet_values(columns: Columns, name: str) -> Floats:
    sample = columns.sample(name)
    return sample.values if sample.ndim == 1 else columns.wet_rows(sample)


def _objections(columns: Columns, names: list[str], role: str) -> Objections:
    offered = columns.grid.roles.offered(role, names)
    return {name: _objection(columns, name, role) for name in offered}


def _objection(columns: Columns, name: str, role: str) -> str | None:
    grid, dim = columns.grid, columns.vertical
    variable, is_named = grid.variables[name], getattr(grid.overrides, role)
    if dim not in variable.dims or not set(variable.dims) <= set(columns.sizes):
        return f"lies on {variable.dims}, so it does not give the levels along {dim!r}"
    units = getattr(grid.overrides, f"{role}_units") or units_text(name, variable.attrs, role)
    remedy = f"(if that is wrong, set `{role}_units=`)"
    if units and not unit_within(units, role):
        return f"is in {units!r}, which is no unit of {role} {remedy}"
    values = _wet_values(columns, name)
    if not units:
        # Where nothing has units, a depth that runs 0.0, 1.0, 2.0 may well be in metres.
        is_casual = name.lower() == role and not grid.attribute(columns.name, "units")
        if is_index(values) and not (variable.dtype.kind == "f" and (is_casual or is_named)):
            return f"only counts the levels {remedy}"
        if values.size > 1 and not (np.abs(values) > 1).any():
            return f"is a fraction of the water's depth {remedy}"
    if variable.dims == (name,) or columns.sizes[dim] == 1:  # An axis may be sorted later.
        return None
    steps = np.diff(np.where(values == 0, np.nan, values) if values.ndim > 1 else values)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    is_mostly_flat = 2 * (rises + falls) < np.isfinite(steps).sum()
    if min(rises, falls) > STRAY_STEPS * (rises + falls) or is_mostly_flat:
        return None if variable.ndim == 1 and is_named else f"does not run one way along {dim!r}"
    return None


def _is_length(columns: Columns, name: str) -> bool:
    return parse_unit(columns.grid.units(name), "depth") is not None


def _agree(columns: Columns, a: Levels, b: Levels) -> bool:
    first, second = (columns.wet_rows(x.values(columns.sample)) for x in (a, b))
    apart = np.abs(first - second) > SAME_SHARE * np.abs(second) + SAME_METRES
    # In a single column, thicknesses that agree with the axis may still mark cells as dry.
    marks_land = isinstance(a, SummedLevels) and (np.isnan(first) != np.isnan(second)).any()
    is_same = bool(np.isfinite(first).any()) and not apart.any() and not marks_land
    return a.role == b.role and is_same


def _faces(columns: Columns, shared: bool) -> list[str]:
    """The variables that may hold the tops and bottoms of cells, of all columns or of each."""
    grid, bounds = columns.grid, columns.grid.attribute(columns.vertical, "bounds")

    def is_length(name: str) -> bool:
        said = f"{name} {grid.attribute(name, 'long_name')}"
        is_described = re.search("depth|interface height", said, re.I) and not grid.units(name)
        return _is_length(columns, name) or bool(is_described)

    return [
        name
        for name, x in grid.variables.items()
        if (name == bounds or is_called(name, _FACES))
        and is_length(name)
        and is_numeric(x)
        and shared == (set(x.dims) & set(columns.sizes) <= {columns.vertical})
    ]


def _between_faces(columns: Columns, names: list[str]) -> LevelsBetweenFaces | None:
    grid, dim = columns.grid, columns.vertical
    for name in names:
        variable = grid.variables[name]
        extra = [d for d in variable.dims if d not in columns.sizes]
        size = 2 if dim in variable.dims else columns.sizes[dim] + 1
        if [variable.sizes[d] for d in extra] == [size]:
            quantity = grid.roles.quantity(name, "depth")
            quantity = quantity.checked(columns.sample(name).values, grid.source)
            return LevelsBetweenFaces(quantity, faces_dim=str(extra[0]), cells_dim=str(dim))
    return None
