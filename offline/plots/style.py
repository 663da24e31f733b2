"""What all the figures share."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..result.variables import REGIME_NAMES

__all__ = ["LAND", "REGIME_COLOURS", "REGIME_NAMES", "label", "new_figure", "turner_histogram"]

REGIME_COLOURS = ("#f3efe2", "#2b6cb0", "#e08a2e", "#6b3064")  # by regime code
LAND = "#a8a8a8"

_SHORT_NAMES = {"kT": "kT", "kS": "kS", "N2": "N²", "R_rho": "density ratio R"}
_UNITS = {
    "m2 s-1": "m²/s",
    "m2 s-3": "m²/s³",
    "W m-2": "W/m²",
    "kg m-2 s-1": "kg/(m² s)",
    "s-2": "s⁻²",
    "g kg-1": "g/kg",
    "degC": "°C",
    "degree": "°",
    "degrees_north": "°N",
    "degrees_east": "°E",
    "1": "dimensionless",
}


def new_figure(width: float, height: float) -> Figure:
    """Return a figure of this size in inches, which needs no display and no pyplot."""
    return Figure(figsize=(width, height), dpi=130, layout="constrained")


def label(variable: xr.DataArray) -> str:
    """Return a variable's name and units, for an axis or a colour bar."""
    name = _SHORT_NAMES.get(str(variable.name), variable.attrs.get("long_name", variable.name))
    units = variable.attrs.get("units")
    return f"{name} ({_UNITS.get(units, units)})" if units else str(name)


def turner_histogram(
    ax: Axes,
    angles: ArrayLike,
    regimes: ArrayLike | None = None,
    weights: ArrayLike = 1.0,
    measure: str = "interfaces",
    **text: Any,
) -> None:
    """Draw the share of a ``measure`` at each Turner angle, coloured by regime.

    Without ``regimes`` they are told from the angles, which cannot show a neutral layer.
    """
    values = np.asarray(angles).ravel()
    if regimes is None:
        regimes = np.select([abs(values) >= 90, values > 45, values < -45], [3, 2, 1], 0)
    sizes = np.broadcast_to(weights, np.shape(angles)).ravel()
    wet = np.isfinite(values + sizes)
    edges, below = np.arange(-180, 181, 3), np.zeros(120)
    for code, (name, colour) in enumerate(zip(REGIME_NAMES, REGIME_COLOURS, strict=True)):
        own = wet & (np.ravel(regimes) == code)
        sums, _ = np.histogram(values[own], edges, weights=sizes[own])
        share = 100 * sums / (sizes[wet].sum() or 1)
        legend = f"{name}, {share.sum():.0f}%"
        ax.stairs(below + share, edges, baseline=below, fill=True, color=colour, label=legend)
        below = below + share
    ax.stairs(below, edges, color="0.3", linewidth=0.6)
    ax.set(xlim=(-180, 180), xticks=range(-180, 181, 45), **text)
    ax.set(xlabel="Turner angle (°)", ylabel=f"{measure} (% per 3°)")
    ax.set_ylim(0, 1.35 * max(below.max(), 1))
    ax.legend(fontsize="small", frameon=False, loc="upper center", ncols=2)
