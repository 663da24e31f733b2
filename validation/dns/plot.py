"""One figure of a run: its latest fields, its series and its mean profiles."""

from pathlib import Path

import numpy as np
import xarray as xr
from cmocean import cm
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ddmix.errors import InputError, lookup
from ddmix.offline.writers.atomic import atomic_output, check_output

from . import output
from .checkpoint import CHECKPOINT
from .fluxes import averaging_start, flux_profiles, fluxes

_COLOURS = {"heat": "#c8442c", "salt": "#1f6fb2"}
# The colours saturate at these quantiles of a field's size. That of salinity is low, because its
# anomalies in the interface dwarf those of the plumes.
_VELOCITY_QUANTILE, _ANOMALY_QUANTILE = 0.999, 0.8


def save_plot(folder: output.Folder, path: output.Folder, *, overwrite: bool = False) -> None:
    """Write the figure of `draw` to a file.

    Parameters
    ----------
    folder
        The folder of a run.
    path
        The figure, whose suffix gives its format.
    overwrite
        Whether to replace a file of that name.
    """
    check_output(
        path, overwrite=overwrite, inputs=[*output.files_of(folder), Path(folder, CHECKPOINT)]
    )
    figure = draw(folder)
    lookup(figure.canvas.get_supported_filetypes(), Path(path).suffix[1:].lower(), "format")
    with atomic_output(path, overwrite=overwrite) as partial:
        figure.savefig(partial, dpi=110)


def draw(folder: output.Folder) -> Figure:
    """Draw a run's latest fields, its series and its mean fluxes.

    Parameters
    ----------
    folder
        The folder of a run, finished or not. A 3D run is cut midway along y.

    Returns
    -------
    matplotlib.figure.Figure
    """
    series, profiles = output.open_series(folder), output.open_profiles(folder)
    snapshots = output.snapshot_paths(folder)
    if not snapshots or series.sizes["t"] < 2:
        raise InputError(f"The run in {folder} has nothing to draw yet. Let it run for longer.")
    case, snapshot = output.case_of(series), output.read(snapshots[-1])
    figure = Figure(figsize=(13, 7), layout="constrained")
    top, bottom = figure.subplots(2, 3)
    if "y" in snapshot.dims:
        snapshot = snapshot.isel(y=snapshot.sizes["y"] // 2)
    _draw_fields(top, snapshot)
    _draw_fluxes(bottom[0], series)
    (_draw_thicknesses if case.has_interface else _draw_energy)(bottom[1], series)
    _draw_profiles(bottom[2], profiles)
    verdicts = (series.attrs[key].split(":")[0] for key in ("resolution", "equilibrium"))
    figure.suptitle(
        f"{case.name}: Pr = {case.Pr:g}, τ = {case.tau:g}, R = {case.R:g}, "
        f"{' × '.join(map(str, case.grid))}; {', '.join(verdicts)}",
        parse_math=False,  # A name may hold dollar signs.
    )
    return figure


def _draw_fields(row: np.ndarray, snapshot: xr.Dataset) -> None:
    staircase = output.case_of(snapshot).has_interface
    colour_maps = {"temperature": cm.thermal, "salinity": cm.haline, "w": cm.balance}
    for axes, (name, colours) in zip(row, colour_maps.items(), strict=True):
        values, title = snapshot[name].values, name
        if staircase and name == "salinity":  # the step would hide the plumes
            values, title = values - np.median(values, axis=1, keepdims=True), f"{name} anomaly"
        limits = values.min(), values.max()
        if title != name or name == "w":
            quantile = _VELOCITY_QUANTILE if name == "w" else _ANOMALY_QUANTILE
            limit = np.quantile(abs(values), quantile) or 1
            limits, colours = (-limit, limit), cm.balance
        extent = (0, float(snapshot.x[-1]), 0, float(snapshot.z[-1]))
        image = axes.imshow(values, colours, origin="lower", extent=extent, clim=limits)
        axes.figure.colorbar(image, ax=axes, location="bottom", shrink=0.7, aspect=30)
        axes.set(title=f"{title} at t = {float(snapshot.t):g}", xlabel="x", ylabel="z")


def _draw_fluxes(axes: Axes, series: xr.Dataset) -> None:
    flux = fluxes(series)
    for name, colour in _COLOURS.items():
        axes.plot(flux.t, flux[f"{name}_flux"], color=colour, lw=0.7, label=f"{name}, volume")
        if (across := flux.get(f"interface_{name}_flux")) is not None:
            once = "interface" if name == "salt" else None
            axes.plot(flux.t, across, color="k", lw=0.7, label=once)
    _finish_series(axes, series, "Upward fluxes")


def _draw_thicknesses(axes: Axes, series: xr.Dataset) -> None:
    flux = fluxes(series)
    for name, colour in _COLOURS.items():
        axes.plot(flux.t, flux[f"{name}_thickness"], color=colour, lw=1, label=name)
    axes.set_ylim(bottom=0)
    _finish_series(axes, series, "Interface thickness")


def _draw_energy(axes: Axes, series: xr.Dataset) -> None:
    axes.plot(series.t, series.energy, color="k", lw=1, label="volume mean")
    _finish_series(axes, series, "Kinetic energy")


def _finish_series(axes: Axes, series: xr.Dataset, title: str) -> None:
    axes.axvspan(averaging_start(series), float(series.t[-1]), color="0.92", label="averaged")
    axes.set(title=title, xlabel="t", xlim=(float(series.t[0]), float(series.t[-1])))
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.2 * (high - low))  # room for the legend
    axes.legend(fontsize="small", ncols=2, loc="upper center")


def _draw_profiles(axes: Axes, profiles: xr.Dataset) -> None:
    flux = flux_profiles(profiles)
    for name, colour in _COLOURS.items():
        axes.plot(flux[f"{name}_flux"], flux.z, color=colour, label=name)
    axes.axvline(0, color="0.7", lw=0.7)
    axes.set(title="Mean fluxes (uniform in equilibrium)", xlabel="flux", ylabel="z")
    axes.legend(fontsize="small")
