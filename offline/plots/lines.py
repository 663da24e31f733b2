"""One variable as a line: down a column, or along a track at one depth."""

from collections.abc import Iterator
from itertools import cycle
from typing import Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.ticker import NullFormatter

from ddmix.kernels import Array

from .choices import Choices
from .fonts import literal
from .labels import CATEGORIES, axis_label
from .style import (
    CLOSURE_COLOURS,
    HALF_DECADE,
    REGIME_COLOURS,
    Keywords,
    few_plain_ticks,
    write_in_middle,
)
from .tracks import Track, cell_edges
from .vertical import label_vertical, padded_range, vertical_coordinate

MOST_IN_BACKGROUND = 200  # casts; more would only make the grey solid

_LOGARITHMIC = ("kT", "kS", "chi", "epsilon", "layer_thickness")  # by the start of their names
_CONTINUOUS = ("CT", "SA", "sigma0")  # these are drawn without markers
_SMALLEST_DIFFUSIVITY = 1e-9  # m²/s, about the molecular one of salt; a taper leads far below
_MOST_JOINED = 100  # values; more are a cast's, whose scatter a line would turn into a blur
# A signed axis is logarithmic beyond its usual values if the largest exceeds them by this factor.
_LARGEST_ON_LINEAR_AXIS = 300.0


def draw_profile(ax: Axes, column: xr.Dataset, name: str, choices: Choices) -> None:
    """Draw one variable of a column against depth, with a line for each closure."""
    levels = vertical_coordinate(column)
    for one, style in _closures(column, name):
        ax.plot(_drawn(one[name]), levels.values, **style)
        if f"{name}_low" in one and f"{name}_high" in one and "closure" not in column.dims:
            low, high = one[f"{name}_low"].values, one[f"{name}_high"].values
            band: Keywords = {"color": "0.85", "linewidth": 0, "label": "range from the evidence"}
            is_drawn = low > 0 if _is_logarithmic(one[name]) else np.isfinite(low)
            ax.fill_betweenx(levels.values, low, high, where=is_drawn, **band)
    label_vertical(ax, levels, *padded_range(levels))
    ax.set_xlabel(axis_label(column[name]))
    _fit_axis(ax, "x", column[name], choices)


def draw_series(ax: Axes, columns: xr.Dataset, name: str, track: Track, choices: Choices) -> None:
    """Draw one variable of one level along a track, with a line for each closure."""
    for one, style in _closures(columns, name):
        ax.plot(track.centres, _drawn(one[name]), **style)
    track.label_axis(ax)
    ax.set_ylabel(axis_label(columns[name]))
    _fit_axis(ax, "y", columns[name], choices)


def add_legend(ax: Axes) -> None:
    """Name the closures and the range in a panel, if it has either."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", framealpha=0.8, edgecolor="none", handlelength=1.2)


def draw_other_casts(ax: Axes, values: Array, depths: Array) -> None:
    """Draw casts in grey, behind the chosen one. Both arrays are on (cast, level)."""
    lines = list(np.stack([values, depths], axis=-1))
    ax.add_collection(
        LineCollection(lines, colors="0.8", linewidths=0.5, zorder=1, rasterized=True)
    )


def background_casts(count: int) -> slice:
    """Return an even subset of the casts, for the background."""
    return slice(None, None, -(-count // MOST_IN_BACKGROUND))


def draw_regime_strip(ax: Axes, column: xr.Dataset) -> None:
    """Draw a column's regimes as a strip of colour."""
    levels = vertical_coordinate(column).values
    known = np.isfinite(levels)
    if known.any():
        ax.pcolormesh(
            [0, 1],
            cell_edges(levels[known]),
            column["regime"].values[known, None],
            cmap=ListedColormap(REGIME_COLOURS),
            norm=BoundaryNorm(np.arange(len(REGIME_COLOURS) + 1) - 0.5, len(REGIME_COLOURS)),
            rasterized=True,
        )
    ax.set(xticks=[], xlabel="regime")


def _closures(data: xr.Dataset, name: str) -> Iterator[tuple[xr.Dataset, Keywords]]:
    """Yield each closure's values, with the style and the label of its line."""
    several = "closure" in data[name].dims
    count = data.sizes["closure"] if several else 1
    is_dense = int(data[name].count()) > _MOST_JOINED * count
    style: Keywords = {"linewidth": 1.0}
    if name not in _CONTINUOUS:
        style |= {"marker": ".", "markersize": 2.5 if is_dense else 5}
        # On a logarithmic axis, the many zeros of a cast would break a line into scraps.
        has_zeros = _is_logarithmic(data[name]) and (data[name] == 0).any()
        if is_dense or (has_zeros and "interface" in data.dims) or name in CATEGORIES:
            style["linestyle"] = "none"
    for i, colour in zip(range(count), cycle(CLOSURE_COLOURS)):
        one = data.isel(closure=i, missing_dims="ignore")
        label = literal(one["closure"].item()) if several else None
        yield one, style | {"color": colour, "label": label}


def _drawn(variable: xr.DataArray) -> Array:
    """Leave out the values that a logarithmic axis has no place for."""
    name, values = str(variable.name), variable.values.astype(float)
    if not _is_logarithmic(variable):
        return values
    smallest = _SMALLEST_DIFFUSIVITY if name.startswith(("kT", "kS")) else 0.0
    return np.where(values > smallest, values, np.nan)


def _is_logarithmic(variable: xr.DataArray) -> bool:
    """A difference between two results has the same names, and may be negative."""
    return str(variable.name).startswith(_LOGARITHMIC) and not (variable < 0).any()


def _fit_axis(ax: Axes, which: Literal["x", "y"], variable: xr.DataArray, choices: Choices) -> None:
    """Choose the scale and the limits of the axis that holds a variable's values."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    set_scale = ax.set_xscale if which == "x" else ax.set_yscale
    set_limits = ax.set_xlim if which == "x" else ax.set_ylim
    draw_line = ax.axvline if which == "x" else ax.axhline
    name, values = str(variable.name), _drawn(variable)
    if name in CATEGORIES:
        names = [words.replace(" ", "\n") for words in CATEGORIES[name]]
        axis.set_ticks(range(len(names)), labels=names, fontsize="small")
        set_limits(-0.5, len(names) - 0.5)
        return
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    limits = [limit for limit in (choices.vmin, choices.vmax) if limit is not None]
    if not sizes.size and not limits:
        axis.set_ticks([])
        write_in_middle(ax, "zero\nthroughout" if (variable == 0).any() else "no values")
        return
    if name.endswith(("_flux", "_dt")):
        draw_line(0, color="0.6", linewidth=0.6, zorder=0)
    if _is_logarithmic(variable) and sizes.size and all(limit > 0 for limit in limits):
        set_scale("log")
        low, high = axis.get_view_interval()
        # So wide an axis holds a power of ten, and so a number.
        set_limits(min(low, sizes.min() / HALF_DECADE), max(high, sizes.max() * HALF_DECADE))
        axis.set_minor_formatter(NullFormatter())
        ax.locator_params(which, numticks=4)
    elif not limits and sizes.max() > _LARGEST_ON_LINEAR_AXIS * np.median(sizes):
        largest_power = 10 ** np.floor(np.log10(sizes.max()))
        set_scale("symlog", linthresh=largest_power / 100, subs=range(2, 10))
        low, high = axis.get_view_interval()
        ticks = [x for x in (-largest_power, 0, largest_power) if low <= x <= high]
        axis.set_ticks(ticks)
        axis.set_label_text(f"{axis.get_label_text()},\nlogarithmic")
    if limits:
        set_limits(choices.vmin, choices.vmax)
    if which == "x" and ax.get_xscale() == "linear":
        few_plain_ticks(ax)
