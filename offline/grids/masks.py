"""The cells that hold no water, where a file marks them apart from its fields."""

import re
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ddmix.errors import InputError

from ..conventions import models
from ..conventions.missing import may_be_water
from ..conventions.names import is_called
from ..formats.contents import Floats
from .columns import Columns, Read

_EITHER_WAY = r"mask|(land(sea|ocean)?|sealand|ls)mask|lsm|land"
_SEA = "(?:sea|water|ocean|wet)"


@dataclass(frozen=True)
class ValueMask:
    """A variable that has one value on land."""

    name: str
    on_land: float

    def is_wet(self, read: Read, level: xr.Variable) -> xr.Variable:
        """Return where there is water. Where 0 is land, so is a missing value."""
        values = read(self.name)
        return (values != 0) & values.notnull() if self.on_land == 0 else values != self.on_land


@dataclass(frozen=True)
class LevelMask:
    """A variable that numbers the first or the last wet level of each column."""

    name: str
    convention: str  # one of the patterns for such variables in `models`

    def is_wet(self, read: Read, level: xr.Variable) -> xr.Variable:
        """Return where there is water. ``level`` counts from 1 at the top."""
        number = read(self.name)
        if self.convention == models.FIRST_WET_LEVEL:
            return ~(level < number)  # A missing number leaves the column wet.
        return level <= number if self.convention == models.LAST_WET_LEVEL else level < number


LandMask = ValueMask | LevelMask


def find_masks(columns: Columns) -> tuple[list[LandMask], list[str]]:
    """Return all that marks land, and notes. A cell is water only if each of them says so."""
    grid, chosen = columns.grid, columns.grid.overrides.land
    if chosen == "none":
        return [], []
    if chosen:
        name, _, value = chosen.rpartition("=")
        name = grid.roles.named(name, "land", columns.beside)
        return [ValueMask(name, float(value))], [f"land: where {name!r} is {value}"]
    masks: list[LandMask] = []
    notes = []
    for name in columns.beside:
        if convention := _level_convention(columns, name):
            masks.append(LevelMask(name, convention))
        elif (stated := _stated_value_on_land(columns, name)) is not None:
            is_inverted = _is_inverted(columns, name, stated)
            masks.append(ValueMask(name, 1 - stated if is_inverted else stated))
            if is_inverted:
                notes.append(
                    f"land: {name!r} is labelled the other way, but water lies at its {stated:g}"
                )
        elif grid.variables[name].ndim and is_called(name, _EITHER_WAY):
            if (found := _value_by_the_field(columns, name)) is not None and np.isnan(found):
                notes.append(f"land: blank already, so {name!r} is not applied (set `land=`)")
            elif found is not None:
                masks.append(ValueMask(name, found))
    if masks:
        notes.append(f"land: by {', '.join(repr(mask.name) for mask in masks)} (set `land=`)")
    return masks, notes


def _level_convention(columns: Columns, name: str) -> str | None:
    if columns.vertical in columns.grid.variables[name].dims:
        return None
    labels = (name, columns.grid.attribute(name, "standard_name"))
    conventions = (models.LAST_WET_LEVEL, models.FIRST_DRY_LEVEL, models.FIRST_WET_LEVEL)
    return next((c for c in conventions if any(is_called(label, c) for label in labels)), None)


def _stated_value_on_land(columns: Columns, name: str) -> float | None:
    """By what the values are said to mean, by a model's name for it, and by its standard name."""
    grid = columns.grid
    standard, meanings = (
        grid.attribute(name, k).lower() for k in ("standard_name", "flag_meanings")
    )
    if re.fullmatch(f"land {_SEA}|{_SEA} land", meanings):
        values = re.findall(r"-?\d+\.?\d*", grid.attribute(name, "flag_values"))
        if len(values) == 2:
            return float(values[meanings.split().index("land")])
    # CROCO calls its mask_rho a land_binary_mask, though 1 is water.
    if grid.attribute(name, "option_0") == "land" or is_called(name, models.ZERO_ON_LAND):
        return 0.0
    if standard in ("sea_binary_mask", "land_binary_mask", "sea_area_fraction"):
        return float(standard == "land_binary_mask")
    if is_called(name, _EITHER_WAY):
        said = " ".join(map(str, grid.variables[name].attrs.values())).lower()
        if match := re.search(
            r"\b([01]) *(?:[=:]|for|if|on|over|is) *land|land *[=:] *([01])\b", said
        ):
            return float(match[1] or match[2])
    return None


def _distinct_under(mask: Floats, field: Floats) -> list[int] | None:
    """How many values of water the field has where a mask is 0, and 1. None for other masks."""
    if not np.isin(mask[np.isfinite(mask)], (0, 1)).all():
        return None
    return [np.unique(field[(mask == value) & may_be_water(field)]).size for value in (0, 1)]


def _is_inverted(columns: Columns, name: str, on_land: float) -> bool:
    """Whether the field varies only on the side that a mask's label calls land."""
    mask = columns.at_the_ends(name)
    distinct = (
        _distinct_under(mask, columns.at_the_ends(columns.name)) if on_land in (0, 1) else None
    )
    if distinct is None:
        return False
    under_land, under_water = distinct[int(on_land)], distinct[1 - int(on_land)]
    # A part of a grid may be all land, so a model's own name is believed if no cell is water.
    has_both_sides = (mask == 1 - on_land).any()
    is_proven = has_both_sides or not is_called(name, models.ZERO_ON_LAND)
    return bool(is_proven and under_water <= 1 < under_land)


def _value_by_the_field(columns: Columns, name: str) -> float | None:
    """Land is the side on which the field is one constant. NaN if it has other land, blank."""
    distinct = _distinct_under(*(columns.rows(columns.sample(x)) for x in (name, columns.name)))
    if distinct is None or not all(distinct):
        return None
    if distinct.count(1) == 1:
        return float(distinct.index(1))
    if not may_be_water(columns.sample(columns.name)).all():
        return np.nan
    raise InputError(
        f"{columns.grid.source}: {name!r} may mark land by 0 or by 1, and {columns.name!r} has "
        f"values under both. Set `land='{name}=0'`, `land='{name}=1'` or `land='none'`."
    )
