"""What the user asked of a figure, checked once."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap

from ddmix.errors import InputError, lookup

# These apply to every figure.
_GENERAL = ("kind", "variable", "select", "ax", "figsize")
COLOUR_CHOICES = ("vmin", "vmax", "cmap")

# In inches. Below the first, a panel has no room beside its labels. Above the second, a picture
# takes gigabytes; such a size is probably meant in millimetres or pixels.
_SMALLEST_SIDE, _LARGEST_SIDE = 2.0, 40.0


@dataclass(frozen=True)
class Choices:
    """The keywords of `plot`, which describes them. None means that one was not given."""

    kind: str | None = None
    variable: tuple[str, ...] | None = None
    depth: float | None = None
    longitude: float | None = None
    latitude: float | None = None
    pole: str | None = None
    along: str | None = None
    select: Mapping[str, object] | None = None
    profile: int | None = None
    isopycnals: bool | tuple[float, ...] | None = None
    hatch: bool | None = None
    vmin: float | None = None
    vmax: float | None = None
    cmap: Colormap | None = None
    ax: Axes | None = None
    figsize: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        for name in ("depth", "longitude", "latitude", "vmin", "vmax"):
            value = getattr(self, name)
            if value is not None and not _is_finite(value):
                raise InputError(f"`{name}=` takes one finite number, not {value!r}.")
        if self.vmin is not None and self.vmax is not None and self.vmin >= self.vmax:
            raise InputError(f"`vmin={self.vmin:g}` must be less than `vmax={self.vmax:g}`.")
        if self.latitude is not None and abs(self.latitude) > 90:
            raise InputError(f"`latitude={self.latitude:g}` must lie from -90 to 90.")
        if self.pole is not None:
            lookup(dict.fromkeys(("north", "south")), self.pole, "pole")
        if self.profile is not None and not isinstance(self.profile, Integral):
            raise InputError(f"`profile=` takes a cast's index from 0, not {self.profile!r}.")
        if self.select is not None and not isinstance(self.select, Mapping):
            raise InputError(
                f"`select=` takes a mapping, such as {{'time': 3}}, not {self.select!r}."
            )
        if self.ax is not None and not isinstance(self.ax, Axes):
            raise InputError(f"`ax=` takes one Matplotlib Axes, not a {type(self.ax).__name__}.")
        if self.ax is not None and self.figsize is not None:
            raise InputError("The figure of `ax=` has its size already. Leave `figsize=` out.")

    def allow_only(self, allowed: Collection[str], picture: str) -> None:
        """Refuse a choice that would have no effect on this picture."""
        for field in fields(self):
            if getattr(self, field.name) is None or field.name in (*_GENERAL, *allowed):
                continue
            others = ", ".join(f"`{name}=`" for name in dict.fromkeys(allowed))
            remedy = f"Leave it out. These do apply: {others}." if others else "Leave it out."
            raise InputError(f"`{field.name}=` does not apply to {picture}. {remedy}")

    def kind_among(self, kinds: Sequence[str], subject: str) -> str | None:
        """Return the kind of picture that was asked for, if it is one of these."""
        if self.kind is None or self.kind in kinds:
            return self.kind
        raise InputError(
            f"`kind={self.kind!r}` is no picture of {subject}. Choose from: {', '.join(kinds)}."
        )


def variable_names(variable: str | Sequence[str] | None) -> tuple[str, ...] | None:
    """Return the names that ``variable`` gives, each once."""
    if variable is None:
        return None
    names = variable.split(",") if isinstance(variable, str) else variable
    if not np.iterable(names) or not all(isinstance(name, str) for name in names):
        raise InputError(f"`variable=` takes a name or a list of names, not {variable!r}.")
    return tuple(dict.fromkeys(name.strip() for name in names if name.strip())) or None


def isopycnal_levels(isopycnals: bool | Sequence[float] | None) -> bool | tuple[float, ...] | None:
    """Return the values of σ₀ in rising order, or True to have them chosen, or None for none."""
    if isopycnals is None or isinstance(isopycnals, bool):
        return isopycnals or None
    values = list(isopycnals) if np.iterable(isopycnals) else [isopycnals]
    if not values or not all(_is_finite(value) for value in values):
        raise InputError(f"`isopycnals=` takes values of σ₀ in kg/m³, not {isopycnals!r}.")
    return tuple(float(value) for value in np.unique(values))


def colour_map(cmap: str | Colormap | None) -> Colormap | None:
    """Return the colour map with a name. Those of cmocean are named as in "cmo.thermal"."""
    if cmap is None or isinstance(cmap, Colormap):
        return cmap
    if not isinstance(cmap, str) or cmap not in matplotlib.colormaps:
        raise InputError(
            f"`cmap={cmap!r}` is no colour map. Name one of Matplotlib's, such as viridis, or one "
            "of cmocean's, such as cmo.thermal."
        )
    return matplotlib.colormaps[cmap]


def figure_size(figsize: Sequence[float] | None) -> tuple[float, float] | None:
    """Return a figure's width and height in inches."""
    if figsize is None:
        return None
    sides = list(figsize) if np.iterable(figsize) else []
    if len(sides) != 2 or not all(
        _is_finite(side) and _SMALLEST_SIDE <= side <= _LARGEST_SIDE for side in sides
    ):
        raise InputError(
            f"`figsize=` takes a width and a height in inches, each from {_SMALLEST_SIDE:g} to "
            f"{_LARGEST_SIDE:g}, not {figsize!r}."
        )
    return float(sides[0]), float(sides[1])


def _is_finite(value: object) -> bool:
    return isinstance(value, Real) and math.isfinite(value)
