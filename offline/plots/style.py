"""What all the figures share."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..variables import REGIME_NAMES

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


def turner_histogram(ax: Axes, angles: ArrayLike, **text: Any) -> None:
    """Draw the share of interfaces at each Turner angle, coloured by regime."""
    values = np.asarray(angles).ravel()
    values = values[np.isfinite(values)]
    counts, edges = np.histogram(values, np.arange(-180, 181, 3))
    share, centres = 100 * counts / max(values.size, 1), edges[:-1] + 1.5
    regime = np.select([abs(centres) > 90, centres > 45, centres < -45], [3, 2, 1], 0)
    for code, (name, colour) in enumerate(zip(REGIME_NAMES, REGIME_COLOURS, strict=True)):
        part = regime == code
        legend = f"{name}, {share[part].sum():.0f}%"
        ax.bar(centres[part], share[part], 3, color=colour, ec="0.35", lw=0.3, label=legend)
    ax.set(xlim=(-180, 180), xticks=range(-180, 181, 45), **text)
    ax.set(xlabel="Turner angle (°)", ylabel="interfaces (% per 3°)")
    ax.margins(y=0.35)
    ax.legend(fontsize="small", frameon=False, loc="upper center", ncols=2)
