"""One map or one section of one variable."""

from typing import Any

import cmocean
import numpy as np
import xarray as xr
from matplotlib import colors, patches
from matplotlib.axes import Axes

from ddmix.kernels import Array

from .places import Places
from .style import LAND, REGIME_COLOURS, REGIME_NAMES, label

_SIGNED = ("heat_flux", "salt_flux", "buoyancy_flux", "N2")


def colouring(name: str, values: Array) -> dict[str, Any]:
    """Choose a colour map, and limits that a few extreme values do not set."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    top = 10 ** np.ceil(np.log10(np.percentile(sizes, 98))) if sizes.size else 1.0
    norm: colors.Normalize
    if name in ("regime", "extrapolated"):
        cmap = colors.ListedColormap(REGIME_COLOURS[: 4 if name == "regime" else 2])
        norm = colors.BoundaryNorm(np.arange(cmap.N + 1) - 0.5, cmap.N)
    elif name.startswith(_SIGNED):
        cmap = cmocean.cm.balance
        norm = colors.SymLogNorm(top / 100, linscale=0.6, vmin=-top, vmax=top)
    elif name == "turner_angle":
        cmap, norm = cmocean.cm.curl, colors.Normalize(-135, 135)
    elif name == "R_rho":
        cmap, norm = cmocean.cm.curl_r, colors.LogNorm(0.05, 20)
    elif name.endswith("_frequency"):
        cmap, norm = cmocean.cm.amp, colors.Normalize(0, 1)
    elif name.startswith(("kT", "kS")):
        cmap = cmocean.cm.matter.with_extremes(under="white")
        norm = colors.LogNorm(1e-8, 1e-4)
    elif name == "layer_thickness":
        cmap, norm = cmocean.cm.deep.with_extremes(under="white"), colors.LogNorm(0.1, 100)
    else:
        cmap, norm = cmocean.cm.thermal, colors.Normalize()
    return {"cmap": cmap.with_extremes(bad=LAND), "norm": norm}


def values_of(result: xr.Dataset, name: str) -> Array:
    """Return a variable for drawing: NaN on land alone, and below the scale where it has none."""
    values = result[name].values.astype(np.float64)
    if name.startswith(("kT", "kS", "layer_thickness", "R_rho")):
        land = result.get("regime", result.get("heat_flux", result[name])).isnull().values
        return np.where(land, np.nan, np.fmax(values, 1e-30))
    return values


def _colour_bar(ax: Axes, image: Any, variable: xr.DataArray) -> None:
    names = {"regime": REGIME_NAMES, "extrapolated": ("no", "yes")}.get(str(variable.name))
    bar = ax.figure.colorbar(
        image, ax=ax, extend="neither" if names else "both", pad=0.02, shrink=0.9
    )
    if names:
        bar.set_ticks(range(len(names)), labels=[name.replace(" ", "\n") for name in names])
        bar.minorticks_off()
    else:
        bar.set_label(label(variable))


class Map:
    """A raster of a grid, in longitude and latitude or about a pole."""

    def __init__(self, places: Places, pole: str | None) -> None:
        self.pole = pole
        west, east, south, north = self.extent = places.extent
        if pole is None:
            x, y = _centres(west, east, 720), _centres(south, north, 400)
            self.columns = places.nearest(x[None, :], y[:, None])
            return
        self.sign = 1 if pole == "north" else -1
        nearest_equator = south if pole == "north" else -north
        self.rim = nearest_equator if 50 <= nearest_equator < 88 else 55.0
        radius = _polar_radius(self.rim)
        self.extent = (-radius, radius, -radius, radius)
        x, y = np.meshgrid(*[_centres(-radius, radius, 500)] * 2)
        latitude = self.sign * (90 - 2 * np.degrees(np.arctan(np.hypot(x, y))))
        self.columns = places.nearest(np.degrees(np.arctan2(x, -self.sign * y)), latitude)

    def draw(self, ax: Axes, level: xr.Dataset, name: str) -> None:
        values = values_of(level, name).ravel()
        raster = np.where(self.columns < 0, np.nan, values[self.columns])
        image = ax.imshow(
            raster,
            origin="lower",
            extent=self.extent,
            aspect="equal" if self.pole else "auto",
            interpolation="nearest",
            **colouring(name, raster),
        )
        _colour_bar(ax, image, level[name])
        if self.pole:
            self._graticule(ax, image)
        else:
            ax.set(xlabel="longitude (°E)", ylabel="latitude (°N)")

    def _graticule(self, ax: Axes, image: Any) -> None:
        radius = self.extent[1]
        line: dict[str, Any] = {"color": "0.25", "lw": 0.4}
        text: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": "small"}
        rim = ax.add_patch(patches.Circle((0, 0), radius, fill=False, color="0.2"))
        image.set_clip_path(rim)
        step = 10 if self.rim < 75 else 2
        for latitude in range(90 - step, int(self.rim), -step):
            r = _polar_radius(latitude)
            ax.add_patch(patches.Circle((0, 0), r, fill=False, **line))
            ax.text(0.5 * r, 0.87 * r, f"{latitude}°{'N' if self.sign > 0 else 'S'}", **text)
        for longitude in range(-120, 181, 60):
            angle = np.radians(longitude)
            x, y = radius * np.sin(angle), -self.sign * radius * np.cos(angle)
            ax.plot([0, x], [0, y], **line)
            side = "" if longitude % 180 == 0 else "E" if longitude > 0 else "W"
            ax.text(1.14 * x, 1.07 * y, f"{abs(longitude)}°{side}", **text)
        ax.set(xlim=(-1.15 * radius, 1.15 * radius), ylim=(-1.15 * radius, 1.15 * radius))
        ax.set_axis_off()


def plain_map(ax: Axes, level: xr.Dataset, name: str) -> None:
    """Draw a level of a grid that has no positions, on its own axes."""
    values = values_of(level, name)
    y, x = (along(level, dim) for dim in level[name].dims)
    image = ax.pcolormesh(x[0], y[0], values, shading="nearest", **colouring(name, values))
    ax.set(xlabel=x[1], ylabel=y[1])
    _colour_bar(ax, image, level[name])


def along(result: xr.Dataset, dim: Any) -> tuple[Array, str]:
    """Return the positions along a dimension, and their label."""
    for name in ("latitude", "longitude", dim):
        if (
            name in result.coords
            and result[name].dims == (dim,)
            and result[name].dtype.kind in "fi"
        ):
            steps = np.diff(result[name].values)
            if ((steps > 0).all() or (steps < 0).all()) and "units" in result[name].attrs:
                return result[name].values, label(result[name])
    return np.arange(result.sizes[dim]), f"{dim} (index)"


def section(ax: Axes, cut: xr.Dataset, name: str, x: tuple[Array, str]) -> None:
    """Draw a variable on (level, position), with the upper ocean stretched if the cut is deep."""
    vertical = cut["depth" if "depth" in cut.coords else "pressure"]
    values = values_of(cut, name)
    levels = vertical.fillna(vertical.mean(vertical.dims[1:])).broadcast_like(cut[name]).values
    known = np.isfinite(levels).all(axis=1)
    positions = np.broadcast_to(x[0], levels.shape)
    image = ax.pcolormesh(
        _edges(_edges(positions[known]).T).T,
        np.maximum(_edges(_edges(levels[known]).T).T, 0),
        values[known],
        rasterized=True,
        **colouring(name, values),
    )
    top, bottom = ax.get_ylim()
    if bottom > 1500:
        ax.set_yscale("function", functions=(lambda z: np.sqrt(np.abs(z)), np.square))
        ax.set_yticks([z for z in (0, 100, 250, 500, 1000, 2000, 3000, 4000, 6000) if z <= bottom])
    ax.set(xlabel=x[1], ylabel=label(vertical), ylim=(bottom, max(top, 0)), facecolor=LAND)
    _colour_bar(ax, image, cut[name])


def _edges(centres: Array) -> Array:
    """The bounds of cells along the first axis."""
    if len(centres) == 1:
        return np.concatenate([centres - 0.5, centres + 0.5])
    middle = 0.5 * (centres[1:] + centres[:-1])
    return np.concatenate([2 * centres[:1] - middle[:1], middle, 2 * centres[-1:] - middle[-1:]])


def _centres(start: float, stop: float, count: int) -> Array:
    return start + (np.arange(count) + 0.5) * (stop - start) / count


def _polar_radius(latitude: float) -> float:
    return float(np.tan(np.radians(90 - latitude) / 2))  # stereographic
