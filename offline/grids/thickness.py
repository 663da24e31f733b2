"""The depths of cells from their thicknesses: moving layers, and partial cells on the floor."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ddmix.constants import OCEAN_RANGE
from ddmix.errors import InputError

from ..conventions.models import THICKNESSES, is_thickness
from ..conventions.names import is_called
from ..conventions.units import parse_unit
from ..formats.contents import Floats
from ..hydrography import Values
from .columns import Columns, Read, loaded

VANISHED = 0.01  # m. A thinner layer holds no water of its own.
PASCALS_PER_METRE = 9806.0  # HYCOM gives thicknesses as pressures, by this factor.

# With z levels, the free surface changes a cell's thickness by less than this share (z*).
Z_STAR = 0.03
# Nearly all inner cells are then alike. The others lie in shallow seas or under ice.
NEARLY_ALL = 0.9
# Levels are not quite at the middles of their cells, where the thickness changes fast. So the
# spacing of an axis may differ by this share from that of the cells, and still belong to them.
OFF_CENTRE = 0.2
# If it differs by less than this, and no cell is partial, the axis is as good as the cells.
CENTRED = 0.05
WHOLE = 1e-3  # A cell within this share of its level's greatest thickness is not partial.
# Taking every second level doubles the spacing, so more than this shows that levels are missing.
THINNED = 1.5
# The top level lies about half a spacing deep. Deeper than this, levels above it were left out.
TOP_MISSING = 0.75
# A top cell that starts deeper than this share of its thickness does not touch the surface.
BELOW_SURFACE = 0.25
# Layers thicken downward. If the first half is this many times as thick, they may be upside down.
TOP_HEAVY = 1.5
# m. No tide or storm lowers the sea's surface further, so a lower one lies under an ice shelf.
LEAST_DRAFT = 10.0
GREATEST_DRAFT = 3000.0  # m. No ice shelf reaches deeper, but fill values do.

_TOP_OF_WATER = r"ssh|zos|landicedraft"  # Each is a height, and negative under ice.


@dataclass(frozen=True)
class SummedLevels:
    """Depths that are the sum of the thicknesses above."""

    name: str
    dim: str
    metres_per_unit: float
    open_share: str | None  # MITgcm's hFacC: the part of each cell's thickness that is water
    surface: str | None = None  # the height of the water's top, which an ice shelf presses down
    downward: slice | None = None  # the order of the levels from the top down
    dry_thickness: Floats | None = None  # of each level. A dry cell under ice still takes its room.
    top: float = 0.0  # the depth of the first cell's upper face, in m
    remark: str = ""
    role = "depth"

    @property
    def note(self) -> str:
        """Where the depths come from."""
        names = " times ".join(repr(name) for name in (self.name, self.open_share) if name)
        start = f"{self.top:g} m" if self.top else "the surface"
        under_ice = f", or under ice from {self.surface!r}" if self.surface else ""
        return f"depth: the thicknesses {names}, summed from {start}{under_ice}{self.remark}"

    def thickness(self, read: Read) -> xr.Variable:
        """Return each cell's thickness in m, and 0 where it is dry."""
        h = read(self.name).astype(np.float64) * self.metres_per_unit
        h = read(self.open_share) * h if self.open_share else h
        return h.where((h > 0) & (h < OCEAN_RANGE["depth"].high), 0.0)

    def values(self, read: Read) -> xr.Variable:
        """Return each cell's depth in m."""
        downward = {self.dim: self.downward or slice(None)}
        h = self.thickness(read).isel(downward)
        dry = 0.0 if self.dry_thickness is None else xr.Variable(self.dim, self.dry_thickness)
        depth = self.top + h.where(h > 0, dry).cumsum(self.dim, skipna=False) - h / 2
        if self.surface:
            draft = -read(self.surface).astype(np.float64)
            is_pressed_down = _is_draft(draft) & (h.isel({self.dim: 0}) > 0)
            depth = depth + draft.where(is_pressed_down, 0.0)
        return depth.where(h > VANISHED).isel(downward)


def thicknesses(columns: Columns) -> list[str]:
    """Return the variables that give the cells' thickness, best first."""
    variables = columns.grid.variables

    def order(name: str) -> tuple[int, int]:
        places = (i for i, pattern in enumerate(THICKNESSES) if is_called(name, pattern))
        return -variables[name].ndim, next(places, len(THICKNESSES))

    names = [
        name
        for name in columns.beside
        if is_thickness(name, variables[name].attrs)
        and columns.vertical in variables[name].dims
        and _metres_per_unit(columns, name)
    ]
    return sorted(names, key=order)


def summed_levels(columns: Columns, name: str, axis: xr.Variable | None) -> SummedLevels | None:
    """Return the depths that some thicknesses give, or None if the axis has them.

    ``axis`` holds the levels' nominal depths, if the file has any.
    """
    variable = columns.grid.variables[name]
    shares = [n for n in columns.beside if is_called(n, "hfacc") and variable.ndim == 1]
    scale = _metres_per_unit(columns, name)
    levels = SummedLevels(name, str(columns.vertical), scale, shares[0] if shares else None)
    # A thickness that is the same in all columns adds nothing to the axis. In a single column, only
    # the name tells a level's thickness from a cell's.
    is_column = len(set(columns.sizes) - {columns.time}) == 1
    may_vary = is_column and (shares or is_called(name, f"{THICKNESSES[0]}|e3t0"))
    if axis is not None and levels.thickness(columns.sample).ndim == 1 and not may_vary:
        return None
    table = columns.wet_rows(levels.thickness(columns.sample))
    table[~(table > VANISHED)] = np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # NumPy warns of levels that hold no water.
        usual, full = np.nanmedian(table, axis=0), np.nanmax(table, axis=0)
    down = _downward(columns, name, usual, axis)
    levels = replace(levels, downward=down, surface=_ice_draft(columns))
    if axis is None:
        return levels
    table, usual, full, nominal = table[:, down], usual[down], full[down], axis.values[down]
    spacing = np.diff(nominal) / ((full[1:] + full[:-1]) / 2)  # The axis's, over the cells'.
    is_flat = _has_z_levels(table / usual)
    # The deepest level may have only partial cells.
    if is_flat and (np.abs(spacing[np.isfinite(spacing)][:-1] - 1) <= OFF_CENTRE).all():
        is_whole = not (np.abs(table / full - 1) > WHOLE).any()
        if is_whole and not (np.abs(spacing - 1) > CENTRED).any() and not levels.surface:
            return None
        top = nominal[0] - full[0] / 2
        is_cut = top > BELOW_SURFACE * full[0] and not _is_squeezed(nominal, full)
        return replace(levels, dry_thickness=np.nan_to_num(full), top=top if is_cut else 0.0)
    lacks_top = nominal.size > 1 and nominal[0] > TOP_MISSING * (nominal[1] - nominal[0])
    is_thinned = is_flat and (spacing > THINNED).any()
    if (lacks_top or is_thinned) and not _is_squeezed(nominal, full):
        raise InputError(
            f"{columns.grid.source}: the depths of the axis {columns.vertical!r} and the "
            f"thicknesses {name!r} disagree, as they do where levels were left out. Choose with "
            f"`depth='{columns.vertical}'` or `depth='{name}'`."
        )
    return levels


def _has_z_levels(relative_thickness: Floats) -> bool:
    """Whether nearly all cells with water beneath them have their level's usual thickness."""
    inner = relative_thickness[:, :-1][np.isfinite(relative_thickness[:, 1:])]
    inner = inner[np.isfinite(inner)]
    return bool(inner.size and np.mean(np.abs(inner - 1) < Z_STAR) > NEARLY_ALL)


def _is_squeezed(nominal: Floats, thickness: Floats) -> bool:
    """Whether the layers are the axis's, all scaled by one factor, as in a shallow column.

    No choice of levels from a longer axis would give that.
    """
    factors = (np.cumsum(thickness) - thickness / 2) / np.maximum(nominal, VANISHED)
    factors = factors[np.isfinite(factors)]
    is_uneven = np.nanmax(thickness, initial=0) > THINNED * np.nanmin(thickness, initial=np.inf)
    return bool(is_uneven and factors.size > 2 and np.ptp(factors) < CENTRED * factors.mean())


def _ice_draft(columns: Columns) -> str | None:
    """The variable that shows the water's top far below sea level, if any does."""
    for name in columns.beside:
        variable = columns.grid.variables[name]
        if is_called(name, _TOP_OF_WATER) and columns.vertical not in variable.dims:
            is_in_metres = parse_unit(columns.grid.units(name) or "m", "depth") == parse_unit(
                "m", "depth"
            )
            first = variable.isel({columns.time: 0}, missing_dims="ignore")
            if is_in_metres and _is_draft(-loaded(first).values).any():
                return name
    return None


def _is_draft(depth: Values) -> Values:
    return (depth > LEAST_DRAFT) & (depth < GREATEST_DRAFT)


def _metres_per_unit(columns: Columns, name: str) -> float:
    """Return 0 if this is no length. A name of one letter must come with a unit."""
    units = columns.grid.units(name)
    if units.lower() in ("pa", "pascal"):
        return 1 / PASCALS_PER_METRE
    unit = parse_unit(units or ("m" if len(name) > 1 else ""), "depth")
    return unit.scale if unit else 0.0


def _downward(columns: Columns, name: str, usual: Floats, axis: xr.Variable | None) -> slice:
    """The order from the top down. Models count from the top, and their layers thicken."""
    if axis is not None:
        return slice(None, None, 1 if axis[0] <= axis[-1] else -1)
    positive = columns.grid.overrides.positive
    first, last = (np.nansum(half) for half in (usual[: usual.size // 2], usual[usual.size // 2 :]))
    if positive is None and first > TOP_HEAVY * last > 0 and np.isfinite(usual).all():
        raise InputError(
            f"{columns.grid.source}: the layers of {name!r} grow thinner along "
            f"{columns.vertical!r}, so either end could be the surface. Set `positive='down'` if "
            "the first layer is at the top, and `positive='up'` if the last is."
        )
    return slice(None, None, -1 if positive == "up" else 1)
