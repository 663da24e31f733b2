"""The figure of staircases: a profile with its layers marked, above all the steps."""

import cmocean
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import NullFormatter

from .casts import choose, draw_among_others, plain_ticks, title
from .style import REGIME_COLOURS, REGIME_NAMES, label, new_figure

CLOSE_UP_STEPS = 12


def draw(result: xr.Dataset, profile: int | None = None) -> Figure:
    """Draw the profile with most steps, or the one with this index, and all the steps."""
    result = result.compute()
    index = choose(result, profile, (result["diffusive_steps"] + result["finger_steps"]).values)
    has_steps = result.sizes["step"] > 0
    figure = new_figure(12, 9.5 if has_steps else 6)
    figure.suptitle(title(result, index))
    if not has_steps:
        _profile(figure.subplots(1, 2), result, index)
        return figure
    upper, lower = figure.subfigures(2, 1, height_ratios=[3, 2], squeeze=False).flat
    _profile(upper.subplots(1, 4), result, index)
    axes = lower.subplots(1, 3)
    diffusive = result.isel(step=result["regime"].values == 1)
    if diffusive.sizes["step"]:
        _spread(axes[0], abs(diffusive["heat_flux"]), "flux_law")
        axes[0].set(xlabel="heat flux (W/m²)", title=f"{diffusive.sizes['step']:,} diffusive steps")
        _spread(axes[1], diffusive["predicted_thickness"], "thickness_model")
        observed = np.percentile(diffusive["layer_thickness"], [25, 50, 75])
        axes[1].axvspan(observed[0], observed[2], color="0.88", zorder=0)
        axes[1].axvline(observed[1], color="0.3", lw=1, zorder=1)
        axes[1].set(xlabel="layer thickness (m)", title="Predicted, and observed in grey")
    else:
        _against_depth(axes[0], result, "delta_T", "ΔT (K)")
        _against_depth(axes[1], result, "layer_thickness", "layer thickness (m)")
        axes[0].set_title(f"{result.sizes['step']:,} salt-finger steps: no diffusive flux")
    placed = result["mean_heat_flux"].notnull().any("flux_law") & result["latitude"].notnull()
    if (placed & result["longitude"].notnull()).sum() > 1:
        _positions(axes[2], result.isel(profile=(placed & result["longitude"].notnull()).values))
    else:
        _against_depth(axes[2], result, "R_rho", "density ratio R (dimensionless)")
    return figure


def _profile(axes: np.ndarray, result: xr.Dataset, index: int) -> None:
    """The whole of a profile, and with four axes a close-up too."""
    steps = result.isel(step=result["step_profile"].values == index)
    depth = result["level_depth"].values[index]
    for ax, name in zip(axes, ("CT", "SA"), strict=False):
        draw_among_others(ax, result[name], result["level_depth"], index)
        _mark_layers(ax, steps)
        ax.set(xlabel=label(result[name]), ylabel="depth (m)")
        ax.set_ylim(np.nanmax(depth), np.nanmin(depth))
    count = steps.sizes["step"]
    axes[0].set_title(f"{count} steps" if count else "No staircase in this profile")
    if not count:
        for ax in axes[2:]:
            ax.set_axis_off()
        return
    codes = np.unique(steps["regime"])
    marks = [Patch(color=REGIME_COLOURS[c], alpha=0.3, label=REGIME_NAMES[c]) for c in codes]
    axes[1].legend(handles=marks, title="mixed layers", fontsize="small", loc="best")
    longest = np.flatnonzero(steps["staircase"] == np.bincount(steps["staircase"]).argmax())
    start = max(0, (longest.size - CLOSE_UP_STEPS) // 2)
    shown = steps.isel(step=longest[start : start + CLOSE_UP_STEPS])
    top, bottom = float(shown["upper_layer_top"].min()), float(shown["lower_layer_bottom"].max())
    top, bottom = top - 0.05 * (bottom - top), bottom + 0.05 * (bottom - top)
    near = (depth >= top) & (depth <= bottom)
    for ax, name in zip(axes[2:], ("CT", "SA"), strict=True):
        ax.plot(result[name].values[index, near], depth[near], ".-", color="black", lw=0.8, ms=2)
        _mark_layers(ax, steps)
        ax.set(xlabel=label(result[name]), ylabel="depth (m)", ylim=(bottom, top), title="Close-up")
        plain_ticks(ax)


def _mark_layers(ax: Axes, steps: xr.Dataset) -> None:
    layers = {
        layer
        for side in ("upper", "lower")
        for layer in zip(
            steps[f"{side}_layer_top"].values,
            steps[f"{side}_layer_bottom"].values,
            steps["regime"].values,
            strict=True,
        )
    }
    for top, bottom, regime in layers:
        ax.axhspan(top, bottom, color=REGIME_COLOURS[int(regime)], alpha=0.3, lw=0)


def _spread(ax: Axes, values: xr.DataArray, dim: str) -> None:
    """The median, the quartiles and the 5th and 95th percentiles for each law or model."""
    for row, sample in enumerate(values.transpose(dim, "step").values):
        sample = sample[np.isfinite(sample) & (sample > 0)]
        if sample.size:
            low, first, median, third, high = np.percentile(sample, [5, 25, 50, 75, 95])
            ax.plot([low, high], [row, row], color=REGIME_COLOURS[1], lw=1)
            ax.plot([first, third], [row, row], color=REGIME_COLOURS[1], lw=5)
            ax.plot(median, row, "o", color="white", mec="black", ms=5)
    ax.set_xscale("log")
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set_yticks(range(values.sizes[dim]), values[dim].values)
    ax.set_ylim(values.sizes[dim] - 0.5, -0.5)


def _against_depth(ax: Axes, result: xr.Dataset, name: str, text: str) -> None:
    colours = [REGIME_COLOURS[int(code)] for code in result["regime"].values]
    ax.scatter(result[name], result["depth"], 18, colours)
    ax.set(xlabel=text, ylabel="depth (m)")
    ax.invert_yaxis()


def _positions(ax: Axes, result: xr.Dataset) -> None:
    """Each profile's mean flux where it was taken."""
    east = result["longitude"].values
    longitude = min((east + 180) % 360 - 180, east % 360, key=np.ptp)
    flux = result["mean_heat_flux"].isel(flux_law=0)
    if "kelley1990" in result["flux_law"]:
        flux = result["mean_heat_flux"].sel(flux_law="kelley1990")
    points = ax.scatter(
        longitude, result["latitude"], 36, flux, cmap=cmocean.cm.thermal, ec="0.3", lw=0.4
    )
    ax.figure.colorbar(points, ax=ax, label=f"{flux['flux_law'].values} heat flux (W/m²)")
    ax.set(xlabel="longitude (°E)", ylabel="latitude (°N)", title="Mean of each profile")
    plain_ticks(ax)
