"""Sections: one variable against depth along a track, with isopycnals if they are wanted."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from ddmix.errors import InputError
from ddmix.kernels import Array

from . import painting
from .colours import ColourScale, colour_bar
from .labels import axis_label
from .painting import COVER_COLOURS, COVER_NORM, Cover
from .snapshot import ALONG, is_water, on_depths
from .style import INK, Keywords, is_stretched, legend_below, stretch, unstretch
from .tracks import Track, cell_edges
from .vertical import label_vertical, vertical_coordinate, vertical_dimension

# Columns that differ in their levels are cut at so many common depths, which is about as many as
# a printed panel resolves.
_ROWS = 600
# Unless the user names them, this many isopycnals divide the panel into equal parts.
_ISOPYCNALS = 7


@dataclass(frozen=True)
class Section:
    """What a section shows.

    Attributes
    ----------
    fields
        The variables, on rows that all the columns share and then the track's columns.
    edges
        The top of each row, and the bottom of the last.
    source
        The same columns on their own levels, between which the isopycnals are interpolated.
    """

    track: Track
    fields: xr.Dataset
    edges: Array
    source: xr.Dataset


def section_of(columns: xr.Dataset, track: Track) -> Section:
    """Put the columns of a track, which lie along `ALONG`, on common rows."""
    levels, vertical = vertical_coordinate(columns), vertical_dimension(columns)
    water = is_water(columns)
    if not water.any():
        where = track.words or "in this section"
        raise InputError(f"There is no water {where}. Choose another part of the result.")
    if levels.ndim == 1:
        columns = columns.sortby(levels)
        wet_rows = np.flatnonzero(is_water(columns).any(ALONG))
        first, last = wet_rows[0], wet_rows[-1]
        edges = _edges_of_levels(columns)[first : last + 2]
        return Section(track, columns.isel({vertical: slice(first, last + 1)}), edges, columns)
    half = columns["dz"] / 2 if "dz" in columns.coords and vertical == "interface" else 0
    top = max(float((levels - half).where(water).min()), 0.0)
    bottom = float((levels + half).where(water).max())
    edges = _evenly_on_page(top, bottom, _ROWS + 1)
    rows = on_depths(columns, (edges[1:] + edges[:-1]) / 2)
    return Section(track, rows.transpose("depth", ALONG), edges, columns)


def draw_section(ax: Axes, section: Section, name: str, scale: ColourScale) -> None:
    """Draw one variable of a section, with its colour bar and its legend."""
    fields, track = section.fields, section.track
    values = fields[name].values
    water = is_water(fields).values
    if not track.is_cruise:  # A grid's water ends at the sea floor, but a cast may end anywhere.
        has_water_below = np.logical_or.accumulate(water[::-1])[::-1]
        ground = np.where(has_water_below, Cover.NOTHING, Cover.LAND)
    else:
        ground = np.where(water, Cover.NOTHING, Cover.SEA_FLOOR)
    cover = painting.cover_water(name, values, scale, ground)
    mesh = ax.pcolormesh(
        track.edges, section.edges, values, cmap=scale.cmap, norm=scale.norm, rasterized=True
    )
    ax.pcolormesh(
        track.edges, section.edges, cover, cmap=COVER_COLOURS, norm=COVER_NORM, rasterized=True
    )
    track.label_axis(ax)
    label_vertical(ax, vertical_coordinate(fields), section.edges[0], section.edges[-1])
    colour_bar(ax, mesh, scale, axis_label(fields[name]), values)
    ground_names = {Cover.LAND: "sea floor or no data", Cover.SEA_FLOOR: "no data"}
    legend = painting.cover_legend(name, values, scale, cover, ground_names)
    legend_below(ax, legend, columns=3)


def draw_isopycnals(ax: Axes, section: Section, wanted: bool | tuple[float, ...]) -> None:
    """Draw labelled lines of σ₀: those that are wanted, or with True some that fill the panel."""
    depths = _evenly_on_page(section.edges[0], section.edges[-1], _ROWS // 3)
    sigma0 = _interpolated_sigma0(section.source, depths)
    if np.isfinite(sigma0).any(axis=0).sum() < 2:
        raise InputError("Isopycnals need two columns of water or more. Leave `isopycnals=` out.")
    levels = np.array(wanted) if isinstance(wanted, tuple) else _round_isopycnals(sigma0)
    lightest, densest = np.nanmin(sigma0), np.nanmax(sigma0)
    if isinstance(wanted, tuple) and not ((levels >= lightest) & (levels <= densest)).any():
        raise InputError(
            f"None of the `isopycnals=` crosses this section, whose σ₀ runs from {lightest:.2f} "
            f"to {densest:.2f} kg/m³."
        )
    line: Keywords = {"color": INK, "linewidth": 0.7}
    lines = ax.contour(
        section.track.centres,
        depths,
        sigma0,
        levels,
        colors=line["color"],
        linewidths=line["linewidth"],
        linestyles="solid",
        zorder=3,
    )
    halo = [withStroke(linewidth=1.6, foreground="white", alpha=0.8)]
    lines.set(path_effects=halo)
    for label in ax.clabel(lines, fmt="%g", fontsize="x-small", inline_spacing=2):
        label.set_bbox({"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.6})
    earlier = ax.get_legend()
    handles = [x for x in earlier.legend_handles if x is not None] if earlier else []
    legend_below(ax, [*handles, Line2D([], [], label="σ₀ (kg/m³)", **line)], columns=3)


def _edges_of_levels(columns: xr.Dataset) -> Array:
    """Return the edges of bins, or the levels between which interfaces lie, if those are known."""
    coordinate = vertical_coordinate(columns)
    levels = coordinate.values.astype(float)
    tops = bottoms = None
    if f"{coordinate.name}_min" in columns.coords:
        tops, bottoms = (columns[f"{coordinate.name}_{end}"].values for end in ("min", "max"))
    elif coordinate.name == "depth" and "dz" in columns.coords and columns["dz"].ndim == 1:
        tops, bottoms = levels - columns["dz"].values / 2, levels + columns["dz"].values / 2
    if tops is not None and bottoms is not None and np.allclose(tops[1:], bottoms[:-1]):
        return np.r_[tops, bottoms[-1]]
    edges = cell_edges(levels)
    return edges if coordinate.name == "sigma0" else np.maximum(edges, min(levels[0], 0))


def _evenly_on_page(top: float, bottom: float, count: int) -> Array:
    """Return depths that are evenly spaced on the axis, be it stretched or not."""
    if is_stretched(top, bottom):
        first, last = stretch(np.array([top, bottom]))
        return unstretch(np.linspace(first, last, count))
    return np.linspace(top, bottom, count)


def _interpolated_sigma0(columns: xr.Dataset, depths: Array) -> Array:
    """Return σ₀ on (depth, column), linear between a column's own levels and missing beyond."""
    sigma0 = columns["sigma0"]
    levels = vertical_coordinate(columns).variable.set_dims(dict(sigma0.sizes)).values
    out = np.full((depths.size, sigma0.sizes[ALONG]), np.nan)
    for i, (level, density) in enumerate(zip(levels.T, sigma0.values.T, strict=True)):
        known = np.isfinite(level)
        if known.any():
            out[:, i] = np.interp(depths, level[known], density[known], left=np.nan, right=np.nan)
    return out


def _round_isopycnals(sigma0: Array) -> Array:
    """Return round values of σ₀ that divide the water shown into about equal parts."""
    quantiles = np.nanquantile(sigma0, (np.arange(_ISOPYCNALS) + 0.5) / _ISOPYCNALS)
    # Each is rounded as far as its distance from the next allows, but not beyond 0.001 kg/m³.
    distances = np.maximum(np.gradient(quantiles), 1e-3)
    decimals = np.ceil(-np.log10(distances / 2)).astype(int).clip(1, 3)
    return np.unique([round(x, int(n)) for x, n in zip(quantiles, decimals, strict=True)])
