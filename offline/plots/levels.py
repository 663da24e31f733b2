"""The level that a map shows, and which of its empty columns are land and which sea floor."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from ddmix.errors import InputError
from ddmix.kernels import Array

from .painting import Cover
from .snapshot import Snapshot, is_water

_USUAL_DEPTH = 250.0  # m: in the Arctic staircases and in the subtropical fingers
_BELOW_LAST_LEVEL = 1.5  # a depth up to this multiple of the last interface's is near enough to it
# In a result that begins deeper than this, in m, a column without water may well be shelf.
_NEAR_SURFACE = 100.0


@dataclass(frozen=True)
class Level:
    """What a map shows.

    Attributes
    ----------
    fields
        The variables, on the horizontal dimensions alone.
    ground
        The `Cover` of each column that has no water there.
    ground_names
        What the legend calls each such cover.
    """

    fields: xr.Dataset
    ground: Array
    ground_names: dict[Cover, str]


def level_of(snapshot: Snapshot, depth: float | None) -> Level:
    """Return a snapshot's only level, or the one at a depth in m, which None leaves to us."""
    if snapshot.vertical is None:
        fields = snapshot.level(None)
        ground = np.where(is_water(fields), Cover.NOTHING, Cover.LAND)
        return Level(fields, ground, {Cover.LAND: "land, sea floor or no data"})
    if snapshot.vertical == "sigma0":
        raise InputError("A map shows one bin of σ₀. Choose it with `select={'sigma0': 0}`.")
    tops, bottoms = snapshot.water_column
    if np.isnan(bottoms).all():
        raise InputError("This result holds no water. Choose another part of it.")
    first, last = float(np.nanmin(tops)), float(np.nanmax(bottoms))
    if depth is None:
        halfway = float(f"{(first + last) / 2:.2g}")
        depth = _USUAL_DEPTH if first <= _USUAL_DEPTH < halfway else halfway
    elif not 0 <= depth <= _BELOW_LAST_LEVEL * last:
        raise InputError(
            f"`depth={depth:g}` is outside this result, whose values lie from {first:.4g} to "
            f"{last:.4g} m, positive down."
        )
    if snapshot.vertical == "depth":
        fields = snapshot.level(int(np.nanargmin(np.abs(snapshot.data["depth"].values - depth))))
        depth = float(fields["depth"])
    else:
        fields = snapshot.at_depth(depth)
    is_dry = ~is_water(fields).values
    is_land, is_shallower = np.isnan(bottoms), is_dry & (bottoms < depth)
    ground = np.select([is_land, is_shallower], [Cover.LAND, Cover.SEA_FLOOR], Cover.NOTHING)
    land = "land or no data" if first <= _NEAR_SURFACE else "land, shelf or no data"
    return Level(fields, ground, {Cover.LAND: land, Cover.SEA_FLOOR: "shallower sea floor"})
