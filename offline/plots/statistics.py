"""The statistics of a result: its Turner angles, and its diffusive heat flux by depth."""

from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from ddmix.regimes import DIFFUSIVE_CONVECTION, REGIME_NAMES

from ..result.geometry import with_geometry
from .fonts import literal
from .lines import add_legend
from .style import (
    CLOSURE_COLOURS,
    HALF_DECADE,
    REGIME_COLOURS,
    Keywords,
    set_title,
    write_in_middle,
)
from .vertical import label_vertical, padded_range, vertical_coordinate, vertical_dimension

# The variable that names each panel, and all that the panel needs.
STATISTICS = {"turner_angle": ("turner_angle", "regime"), "heat_flux": ("heat_flux", "regime")}

_BIN_WIDTH = 3  # degrees; it divides 45, so that no bin holds two regimes
_ROOM_FOR_LEGEND = 1.35  # the height of the panel over that of the tallest bin


def draw_turner_angles(ax: Axes, sample: xr.Dataset) -> None:
    """Draw the share of the water at each Turner angle, coloured by regime."""
    sample = sample.isel(closure=0, missing_dims="ignore")
    has_depths = vertical_dimension(sample) is not None
    if has_depths and "depth" in sample.coords:
        sample = with_geometry(sample)
    weights = xr.ones_like(sample["regime"]) * sample.get("dz", 1) * sample.get("cell_area", 1)
    if "cell_area" in sample:
        measure = "volume" if has_depths else "area"
    else:
        measure = "sampled depth" if "dz" in sample else "interfaces"
    angles, regimes, sizes = (
        x.transpose(*weights.dims).values.ravel()
        for x in (sample["turner_angle"], sample["regime"], weights)
    )
    is_known = np.isfinite(angles + regimes + sizes)
    edges = np.arange(-180, 181, _BIN_WIDTH)
    below = np.zeros(edges.size - 1)
    for code, (name, colour) in enumerate(zip(REGIME_NAMES, REGIME_COLOURS, strict=True)):
        own = is_known & (regimes == code)
        sums, _ = np.histogram(angles[own], edges, weights=sizes[own])
        share = 100 * sums / (sizes[is_known].sum() or 1)
        legend = f"{name}, {share.sum():.0f}%"
        ax.stairs(below + share, edges, baseline=below, fill=True, color=colour, label=legend)
        below = below + share
    ax.stairs(below, edges, color="0.3", linewidth=0.6)
    ax.set(xlim=(-180, 180), xticks=range(-180, 181, 90), xlabel="Turner angle (°)")
    ax.set_xticks(range(-180, 181, 45), minor=True)
    ax.set(ylim=(0, _ROOM_FOR_LEGEND * max(below.max(), 1)))
    ax.set_ylabel(f"{measure} (% per {_BIN_WIDTH}°)")
    compact: Keywords = {"handlelength": 0.9, "handletextpad": 0.4, "columnspacing": 0.8}
    ax.legend(fontsize="small", frameon=False, loc="upper center", ncols=2, **compact)
    set_title(ax, "Turner angle, all depths" if has_depths else "Turner angle")


def draw_median_heat_flux(ax: Axes, sample: xr.Dataset) -> None:
    """Draw the median size of the heat flux on each level, where diffusive convection carries any.

    Each closure has a line. On sloping levels, the depth is the level's mean.
    """
    vertical, levels = vertical_dimension(sample), vertical_coordinate(sample)
    levels = levels.mean([dim for dim in levels.dims if dim != vertical], keep_attrs=True)
    flux = sample["heat_flux"]
    flux = abs(flux).where((sample["regime"] == DIFFUSIVE_CONVECTION) & (flux != 0))
    several = "closure" in flux.dims
    for i, colour in zip(range(flux.sizes.get("closure", 1)), cycle(CLOSURE_COLOURS)):
        one = flux.isel(closure=i, missing_dims="ignore").transpose(vertical, ...)
        medians = np.ma.median(one.to_masked_array().reshape(levels.size, -1), axis=1)
        label = literal(one["closure"].item()) if several else None
        ax.plot(medians.filled(np.nan), levels, ".-", color=colour, linewidth=1, label=label)
    if flux.notnull().any():
        ax.set_xscale("log")
        left, right = ax.get_xlim()
        if right < 10 * left:  # Widened, the axis holds a power of ten, and so a number.
            ax.set_xlim(left / HALF_DECADE, right * HALF_DECADE)
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        write_in_middle(ax, "no diffusive convection")
        ax.set_xticks([])
    ax.set_xlabel("median heat flux (W/m²)")
    label_vertical(ax, levels, *padded_range(levels))
    ax.grid(alpha=0.3)
    add_legend(ax)
    set_title(ax, "Where diffusive convection acts")
