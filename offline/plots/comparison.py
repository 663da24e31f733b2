"""The figure of a twin experiment: a row for each run, and a column for each quantity."""

from string import ascii_lowercase

import cmocean
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from ddmix.errors import InputError

from ..comparison.differences import at_last_time, in_plain_units, sizes_of
from .style import new_figure

PANEL_INCHES = (3.3, 2.5)
MOST_COLUMNS = 4
# Colours span this share of the values, so that one cell of convection does not pale the rest.
COLOUR_QUANTILE = 0.995
DEPTH_BINS = 50  # of a mean profile, where the columns do not share their depths
SEA_FLOOR = "0.65"
_TITLES = {
    "temperature": "Temperature",
    "salinity": "Salinity",
    "overturning": "Overturning",
    "northward_heat_transport": "Northward heat transport",
    "kT": "kT",
    "kS": "kS",
    "heat_flux": "Upward heat flux",
    "salt_flux": "Upward salt flux",
    "buoyancy_flux": "Upward buoyancy flux",
}
_MERIDIONAL = ("latitude", "face_latitude", "yt", "yu")
_VERTICAL = ("depth", "face_depth")


def draw_comparison(comparison: xr.Dataset) -> Figure:
    """Draw the differences of each run from the control, at the last time.

    Parameters
    ----------
    comparison
        What `compare` returns.

    Returns
    -------
    matplotlib.figure.Figure
        Zonal means on a grid of latitudes and depths, and mean profiles on any other. The panels
        of one column share their scale.
    """
    last = at_last_time(comparison)
    last = last if "run" in last.dims else last.expand_dims("run")
    if several := [x for x in ("closure", "member", "month") if last.sizes.get(x, 1) > 1]:
        raise InputError(
            f"A figure shows one {several[0]}, and these runs have {last.sizes[several[0]]}. "
            "Compare runs with one each, or write the differences as NetCDF."
        )
    runs, names = last["run"].values, _quantities_to_draw(last)
    width, height = PANEL_INCHES
    figure = new_figure(width * len(names) + 0.4, height * len(runs) + 1.1)
    axes = figure.subplots(len(runs), len(names), squeeze=False)
    for column, name in zip(axes.T, names, strict=True):
        scale, units = in_plain_units(name)
        control = last.get(f"control_{name}")
        _draw_column(figure, list(column), (scale * last[name]).compute(), control, units)
    for i, ax in enumerate(axes.flat):
        letter = ascii_lowercase[i % len(ascii_lowercase)]
        ax.set_title(f"({letter}) {_TITLES[names[i % len(names)]]}", loc="left", fontsize="medium")
    for ax, run in zip(axes[:, 0], runs, strict=True):
        label = f"{run} − {comparison.attrs['control']}\n{ax.get_ylabel()}"
        ax.set_ylabel(label, parse_math=False)
    figure.suptitle(_title(last), fontsize="medium")
    return figure


def _quantities_to_draw(last: xr.Dataset) -> list[str]:
    """Two results for the same water differ only in their mixing, so zeros give way to that."""
    names = [name for name in _TITLES if name in last]
    if "kT" in names or "heat_flux" in names:
        names = [name for name in names if bool((abs(last[name]) > 0).any())] or names
    if last.sizes.get("yu", last.sizes.get("face_latitude", 2)) < 2:  # A column has no transports.
        names = [x for x in names if x not in ("overturning", "northward_heat_transport")] or names
    return names[:MOST_COLUMNS]


def _title(last: xr.Dataset) -> str:
    kind = last.attrs["notes"].splitlines()[0].removeprefix("compared: ")
    if kind.startswith("Veros"):
        when = "in the mean that ends on" if "averages" in kind else "on"
        return f"Differences {when} day {float(last['time']):g}"
    dated = "time" in last.coords and not last["time"].ndim
    return f"Differences at {str(last['time'].values)[:16]}" if dated else "Differences"


def _draw_column(
    figure: Figure, axes: list[Axes], change: xr.DataArray, control: xr.DataArray | None, units: str
) -> None:
    north = next((x for x in _MERIDIONAL if change.sizes.get(x, 1) > 1), None)
    depth = next((x for x in _VERTICAL if x in change.dims), None)
    if north and depth:
        others = [x for x in change.dims if x not in ("run", north, depth)]
        sections = change.weighted(sizes_of(change)).mean(others).transpose("run", depth, north)
        limit = float(abs(sections).quantile(COLOUR_QUANTILE)) or float(abs(sections).max()) or 1.0
        for ax, section in zip(axes, sections, strict=True):
            mesh = _draw_section(ax, section, limit, control)
        label = f"zonal mean ({units})" if others else f"{units}; the control in contours"
        figure.colorbar(mesh, ax=axes, location="bottom", extend="both", label=label, aspect=25)
    elif north and "depth" not in change.coords:
        for ax, line in zip(axes, change, strict=True):
            ax.axhline(0, color="0.7", linewidth=0.6)
            ax.plot(line[north], line, color="black")
            ax.set(xlabel=_meridional_label(north), ylabel=units)
            ax.sharey(axes[0])
    elif "depth" in change.coords:
        for ax, field in zip(axes, change, strict=True):
            _draw_profile(ax, field, units)
            ax.sharex(axes[0])
    else:
        raise InputError("These runs have no depths to draw. Write the differences as NetCDF.")


def _draw_section(
    ax: Axes, section: xr.DataArray, limit: float, control: xr.DataArray | None
) -> QuadMesh:
    depth, north = (section[dim] for dim in section.dims)
    mesh = ax.pcolormesh(
        north, depth, section, cmap=cmocean.cm.balance, vmin=-limit, vmax=limit, rasterized=True
    )
    if control is not None and depth.size > 1 and float(control.max() - control.min()) > 0:
        values = control.transpose(*section.dims)
        ax.clabel(ax.contour(north, depth, values, colors="0.25", linewidths=0.5), fontsize=6)
    ax.set(xlabel=_meridional_label(str(north.name)), ylabel="depth (m)", facecolor=SEA_FLOOR)
    ax.set_ylim(max(ax.get_ylim()), 0)
    return mesh


def _draw_profile(ax: Axes, field: xr.DataArray, units: str) -> None:
    """Draw the mean at each depth, or in bins of depth if the columns do not share their depths."""
    sizes = sizes_of(field)
    if field["depth"].ndim == 1:
        others = [x for x in field.dims if x not in field["depth"].dims]
        depths, means = field["depth"].values, field.weighted(sizes).mean(others).values
    else:
        wet = (sizes > 0).values
        at, weights = field["depth"].broadcast_like(field).values[wet], sizes.values[wet]
        totals, edges = np.histogram(at, DEPTH_BINS, weights=weights)
        sums, _ = np.histogram(at, edges, weights=weights * field.values[wet])
        depths, means = 0.5 * (edges[1:] + edges[:-1]), sums / np.where(totals > 0, totals, np.nan)
    ax.axvline(0, color="0.7", linewidth=0.6)
    ax.plot(means, depths, color="black")
    ax.set(xlabel=f"mean ({units})", ylabel="depth (m)")
    ax.invert_yaxis()


def _meridional_label(dimension: str) -> str:
    return "latitude (°N)" if dimension.endswith("latitude") else "y (km)"
