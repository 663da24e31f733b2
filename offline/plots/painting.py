"""What maps and sections share: the cells that no colour scale holds, and the hatching."""

from dataclasses import dataclass, replace
from enum import IntEnum

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.patches import Patch

from ddmix.kernels import Array

from ..result.variables import CAVEATS, OF_CLOSURE
from .colours import ColourScale
from .style import FILE_SETTINGS, INK, LAND, SEA_FLOOR


class Cover(IntEnum):
    """What hides a cell's place on the colour scale, if anything does."""

    NOTHING = 0
    LAND = 1
    SEA_FLOOR = 2
    BLANK = 3  # water in which the variable is zero, or has no value
    OTHER_SIGN = 4  # one of the few values whose sign the scale does not hold
    OUTSIDE = 5  # beyond the edge of a grid


COVER_COLOURS = ListedColormap(["none", LAND, SEA_FLOOR, "white", "#35b0ab", "white"])
COVER_NORM = BoundaryNorm(np.arange(len(Cover) + 1) - 0.5, len(Cover))


@dataclass(frozen=True)
class Hatching:
    """A flag that marks water where a closure's numbers are less sure."""

    flag: str
    pattern: str
    meaning: str


HATCHINGS = (
    Hatching("extrapolated", "///", "outside the fitted range"),
    Hatching("tapered_or_capped", "\\\\\\", "changed by the taper or cap"),
)
# A mean has the frequency of each flag, and is hatched where that is over a half.
HATCH_FLAGS = tuple(x.flag + ending for x in HATCHINGS for ending in ("", "_frequency"))


def cover_water(name: str, values: Array, scale: ColourScale, ground: Array) -> Array:
    """Add to the `Cover` of the land and the sea floor that of the water that is off the scale."""
    cover = np.where(np.isnan(values), Cover.BLANK, Cover.NOTHING)
    if scale.sign:
        # A negative density ratio is doubly stable water, which is common and no outlier.
        opposite = Cover.BLANK if name == "R_rho" else Cover.OTHER_SIGN
        cover[values == 0] = Cover.BLANK
        cover[scale.sign * values < 0] = opposite
    return np.where(np.isnan(values) & (ground != Cover.NOTHING), ground, cover)


def cover_legend(
    name: str, values: Array, scale: ColourScale, cover: Array, ground_names: dict[Cover, str]
) -> list[Artist]:
    """Return a legend's entry for each cover that is there."""
    blank = values[cover == Cover.BLANK]
    found = {"zero": (blank == 0).any(), "no value": np.isnan(blank).any()}
    names = ground_names | {
        Cover.BLANK: " or ".join(word for word, is_there in found.items() if is_there),
        Cover.OTHER_SIGN: "negative" if scale.sign > 0 else "positive",
    }
    if name == "R_rho" and scale.sign:
        names[Cover.BLANK] = "R ≤ 0, or no value"
    return [
        Patch(facecolor=COVER_COLOURS(int(code)), edgecolor="0.4", linewidth=0.4, label=words)
        for code, words in names.items()
        if (cover == code).any()
    ]


def hatched_water(fields: xr.Dataset, name: str) -> dict[Hatching, Array]:
    """Return where each of the flags in ``fields`` is set, if a closure gives this variable."""
    found = {}
    for hatching in HATCHINGS if name in OF_CLOSURE and name not in CAVEATS else ():
        flags = [x for x in (hatching.flag, f"{hatching.flag}_frequency") if x in fields]
        if flags:
            share = fields[flags[0]].values
            if (share % 1 > 0).any():
                hatching = replace(hatching, meaning=f"mostly {hatching.meaning}")
            found[hatching] = share > 0.5
    return found


def hatch(ax: Axes, x: Array, y: Array, marked: Array, hatching: Hatching) -> Artist:
    """Hatch the marked points of a raster, and return that artist."""
    with matplotlib.rc_context(FILE_SETTINGS):
        area = ax.contourf(
            x, y, marked.astype(float), [0.5, 1.5], colors="none", hatches=[hatching.pattern]
        )
    area.set(edgecolor=INK, linewidth=0, label=hatching.meaning)
    return area


def hatch_legend(hatching: Hatching) -> Artist:
    """Return a legend's entry for one kind of hatching."""
    with matplotlib.rc_context(FILE_SETTINGS):
        return Patch(
            facecolor="white",
            edgecolor=INK,
            linewidth=0.4,
            hatch=hatching.pattern,
            label=hatching.meaning,
        )
