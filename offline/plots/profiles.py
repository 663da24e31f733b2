"""The figure of the mixing in a set of casts."""

import cmocean
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .casts import MAX_IN_BACKGROUND, choose, draw_among_others, plain_ticks, say, title
from .style import REGIME_COLOURS, label, new_figure, turner_histogram

_REGIMES = ListedColormap(REGIME_COLOURS)
_DEPTHS = ListedColormap(cmocean.cm.deep(np.linspace(0.2, 1, 200)))  # its top is lost on white
_SMALLEST_DIFFUSIVITY = 1e-9  # m²/s, about the molecular one of salt


def draw(result: xr.Dataset, profile: int | None = None) -> Figure:
    """One cast from top to bottom, above the regimes and the Turner angles of all."""
    if "profile" not in result.dims:
        result = result.expand_dims("profile")
        along = [name for name in result.coords if name != "closure"]
        result = result.assign_coords({n: result[n].expand_dims("profile") for n in along})
    result = result.compute()
    index = choose(result, profile, result["regime"].isin([1, 2]).sum("interface").values)
    cast = result.isel(profile=index)
    figure = new_figure(12, 9.5)
    figure.suptitle(title(result, index))
    upper, lower = figure.subfigures(2, 1, height_ratios=[3, 2], squeeze=False).flat

    axes = upper.subplots(1, 6, sharey=True, width_ratios=[4, 4, 0.8, 4, 4, 4])
    for ax, name in zip(axes, ("CT", "SA"), strict=False):
        draw_among_others(ax, result[name], result["depth"], index)
        ax.set_xlabel(label(result[name]))
    _regimes(axes[2], result.isel(profile=[index]))
    axes[2].set(xticks=[], xlabel="regime")
    for ax, name in zip(axes[3:], ("kT", "kS", "heat_flux"), strict=True):
        _by_closure(ax, cast, name)
    top, bottom = float(cast["depth"].min()), float(cast["depth"].max())
    margin = 0.02 * (bottom - top) or 1.0
    axes[0].set(ylabel="depth (m)", ylim=(bottom + margin, top - margin))
    if "closure" in result.dims:
        axes[3].legend(fontsize="small", markerscale=3)
    else:
        closures = (str(result.attrs.get(regime, "")) for regime in ("diffusive", "fingering"))
        axes[4].set_title(" and ".join(filter(None, closures)), fontsize="medium")

    left, right = lower.subplots(1, 2)
    if result.sizes["profile"] > 1:
        _regimes(left, result)
        left.set(xlabel="profile (index)", ylabel="depth (m)", title="Regimes")
        left.xaxis.set_major_locator(MaxNLocator(integer=True))
        left.invert_yaxis()
    else:
        points = left.scatter(cast["SA"], cast["CT"], 6, cast["depth"], cmap=_DEPTHS)
        lower.colorbar(points, ax=left, label="depth (m)").ax.invert_yaxis()
        left.set(xlabel=label(cast["SA"]), ylabel=label(cast["CT"]), title="Water masses")
        plain_ticks(left)
    turner_histogram(right, result["turner_angle"].values, title="Turner angles")
    return figure


def _by_closure(ax: Axes, cast: xr.Dataset, name: str) -> None:
    values = cast[name] if "closure" in cast.dims else cast[name].expand_dims("closure")
    is_flux = name == "heat_flux"
    shown = values.where(values != 0 if is_flux else values > _SMALLEST_DIFFUSIVITY)
    colours = cmocean.cm.thermal(np.linspace(0.1, 0.8, values.sizes["closure"]))
    size = 3 if shown.count() > 100 else 7
    for row, colour in zip(shown.transpose("closure", ...), colours, strict=True):
        closure = str(row["closure"].values) if "closure" in row.coords else None
        ax.plot(row, cast["depth"], ".", ms=size, color=colour, label=closure)
    ax.set_xlabel(label(cast[name]))
    if not shown.notnull().any():
        ax.set_xticks([])
        say(ax, "no double\ndiffusion")
    elif is_flux:
        ax.axvline(0, color="0.6", lw=0.6)
        plain_ticks(ax)
        usual, largest = np.nanpercentile(abs(shown), [50, 100])
        if largest > 30 * usual:
            ax.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(usual)))
            ax.tick_params(axis="x", labelsize="x-small")
    else:
        ax.set_xscale("log")
        ax.set_xlim(float(shown.min()) / 4, float(shown.max()) * 4)


def _regimes(ax: Axes, result: xr.Dataset) -> None:
    """A coloured column for each cast."""
    count = result.sizes["profile"]
    stride = -(-count // MAX_IN_BACKGROUND)
    for index in range(0, count, stride):
        depth, regime = result["depth"].values[index], result["regime"].values[index]
        depth, regime = depth[np.isfinite(depth)], regime[np.isfinite(depth)]
        if not depth.size:
            continue
        edges = np.r_[depth[0] - 0.1, (depth[1:] + depth[:-1]) / 2, depth[-1] + 0.1]
        sides = [index - 0.5, index + stride - 0.5]
        ax.pcolormesh(
            sides, edges, regime[:, None], cmap=_REGIMES, vmin=-0.5, vmax=3.5, rasterized=True
        )
