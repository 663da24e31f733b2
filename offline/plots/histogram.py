"""The statistics of a result: its Turner angles, and its heat flux by depth."""

import numpy as np
from matplotlib.axes import Axes

from ..result.geometry import with_geometry
from .snapshot import Snapshot
from .style import label, turner_histogram


def draw(axes: list[Axes], snapshot: Snapshot) -> None:
    """Draw both panels of a grid's statistics."""
    first = with_geometry(snapshot.sample.isel(closure=0, missing_dims="ignore"))
    measure = "volume" if "cell_area" in first else "sampled depth"
    weights = (first.dz * first.get("cell_area", 1)).broadcast_like(first.regime)
    title = "Turner angle, all depths"
    turner_histogram(axes[0], first.turner_angle, first.regime, weights, measure, title=title)
    _heat_flux_by_depth(axes[1], snapshot)


def _heat_flux_by_depth(ax: Axes, snapshot: Snapshot) -> None:
    """One line for each closure, so that their spread shows the uncertainty."""
    sample = snapshot.sample
    flux = sample.heat_flux.where(sample.regime == 1).to_masked_array()
    labels = sample.closure.values if "closure" in sample.dims else [None]
    flux = flux.reshape(len(labels), snapshot.levels.size, -1)
    medians = np.ma.median(np.ma.masked_equal(abs(flux), 0), axis=2).filled(np.nan)
    for line, name in zip(medians, labels, strict=True):
        ax.plot(line, snapshot.levels, ".-", label=name)
    if np.isfinite(medians).any():
        ax.set_xscale("log")
    else:
        ax.text(0.5, 0.5, "no diffusive convection", ha="center", transform=ax.transAxes)
        ax.set(xticks=[], ylim=(0, float(snapshot.levels.max())))
    ax.set(xlabel="heat flux (W/m²)", ylabel=label(snapshot.levels))
    ax.set_title("Median heat flux where diffusive convection acts")
    ax.invert_yaxis()
    ax.grid(alpha=0.3)
    if len(labels) > 1:
        ax.legend(fontsize="small", frameon=False)
