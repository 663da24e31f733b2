"""Maps of one level of a grid, and of the casts of a cruise."""

from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ddmix.kernels import Array

from . import painting
from .colours import ColourScale, colour_bar
from .labels import axis_label, latitude_text, longitude_text
from .levels import Level
from .painting import COVER_COLOURS, COVER_NORM, Cover
from .positions import NO_COLUMN, Extent, Positions
from .style import INK, LAND, DegreeLocator, Keywords, legend_below
from .tracks import Track

# Pixels along the longer side of a map. The first gives a grid of 1° two to a cell, and the second
# gives one of ¼° one, which is about what a printed page resolves.
_PIXELS, _PIXELS_OF_FINE_GRID = 720, 1440
_COLUMNS_OF_FINE_GRID = 200_000

# A polar map reaches to 55°, which holds the Nordic Seas or the Drake Passage. A grid that ends
# between these latitudes ends its own map.
USUAL_RIM = 55.0
_RIMS_OF_GRIDS = (50.0, 88.0)

# A map keeps its true shape if its height over its width lies between these. Others are stretched.
_FLATTEST, _TALLEST = 0.4, 1.5


@dataclass(frozen=True)
class Raster:
    """The pixels of a map, each of which shows one column of a grid.

    Attributes
    ----------
    x, y
        The centres of the pixels, which are evenly spaced.
    columns
        The flat index of each pixel's column, or `NO_COLUMN`.
    pole, rim
        For a polar map, "north" or "south", and the size of the latitude at its edge.
    axis_labels
        For a grid without positions, the labels of x and y.
    """

    x: Array
    y: Array
    columns: Array
    pole: str | None = None
    rim: float = 0.0
    axis_labels: tuple[str, str] | None = None

    @property
    def extent(self) -> Extent:
        """The outer edges of the pixels."""
        dx, dy = (self.x[1] - self.x[0]) / 2, (self.y[1] - self.y[0]) / 2
        return Extent(self.x[0] - dx, self.x[-1] + dx, self.y[0] - dy, self.y[-1] + dy)

    @property
    def shape(self) -> float:
        """The map's height over its width."""
        if self.pole:
            return 1.0
        return _shape(self.extent) if self.axis_labels is None else 2 / 3

    def paint(self, values: Array, outside: float = np.nan) -> Array:
        """Return the value of each pixel, from that of each column."""
        return np.where(self.columns == NO_COLUMN, outside, values.ravel()[self.columns])


def geographic_raster(positions: Positions) -> Raster:
    """Return pixels that are evenly spaced in longitude and in latitude."""
    west, east, south, north = positions.extent
    width = _pixels(positions)
    height = round(width * min(_shape(positions.extent), 1.0))
    x, y = _centres(west, east, width), _centres(south, north, height)
    return Raster(x, y, positions.nearest(x[None, :], y[:, None]))


def polar_raster(positions: Positions, pole: str) -> Raster:
    """Return the pixels of a polar stereographic map."""
    hemisphere = 1 if pole == "north" else -1
    edge = positions.extent.south if pole == "north" else -positions.extent.north
    rim = edge if _RIMS_OF_GRIDS[0] <= edge < _RIMS_OF_GRIDS[1] else USUAL_RIM
    centres = _centres(-_polar_radius(rim), _polar_radius(rim), _pixels(positions))
    x, y = np.meshgrid(centres, centres)
    latitude = hemisphere * (90 - 2 * np.degrees(np.arctan(np.hypot(x, y))))
    longitude = np.degrees(np.arctan2(x, -hemisphere * y))
    # The corners are cut off, and so their values must not set the colours.
    is_corner = hemisphere * latitude < rim
    columns = np.where(is_corner, NO_COLUMN, positions.nearest(longitude, latitude))
    return Raster(centres, centres, columns, pole, rim)


def plain_raster(across: Track, up: Track) -> Raster:
    """Return the pixels of a grid without positions, from the tracks along its x and its y."""
    x, y = (_centres(track.edges[0], track.edges[-1], _PIXELS) for track in (across, up))
    column = across.columns[np.digitize(x, across.edges) - 1]
    row = up.columns[np.digitize(y, up.edges) - 1]
    flat_indices = row[:, None] * across.columns.size + column
    return Raster(x, y, flat_indices, axis_labels=(across.label, up.label))


def draw_map(ax: Axes, raster: Raster, level: Level, name: str, scale: ColourScale) -> None:
    """Draw one variable of a level, with its land, its hatching, its colour bar and its legend."""
    values = raster.paint(level.fields[name].values)
    # A mesh has no cells on land. A grid has, so what lies beyond its edge may well be sea.
    is_mesh = level.ground.ndim == 1
    ground = raster.paint(level.ground, outside=Cover.LAND if is_mesh else Cover.OUTSIDE)
    cover = painting.cover_water(name, values, scale, ground)
    # Without interpolation, PDF and SVG hold these very pixels, whatever the figure's size.
    placing: Keywords = {"origin": "lower", "extent": raster.extent, "interpolation": "none"}
    image = ax.imshow(values, cmap=scale.cmap, norm=scale.norm, **placing)
    layers: list[Artist] = [image, ax.imshow(cover, cmap=COVER_COLOURS, norm=COVER_NORM, **placing)]
    legend = painting.cover_legend(name, values, scale, cover, level.ground_names)
    for hatching, columns in painting.hatched_water(level.fields, name).items():
        marked = raster.paint(columns, outside=False) & np.isfinite(values)
        if marked.any():
            layers.append(painting.hatch(ax, raster.x, raster.y, marked, hatching))
            legend.append(painting.hatch_legend(hatching))
    if (cover == Cover.OUTSIDE).any() and (cover != Cover.OUTSIDE).any():
        is_outside = (cover == Cover.OUTSIDE).astype(float)
        layers.append(ax.contour(raster.x, raster.y, is_outside, [0.5], colors=INK, linewidths=0.5))
    if raster.pole:
        rim = _polar_frame(ax, raster)
        for layer in layers:
            layer.set_clip_path(rim)
    elif raster.axis_labels:
        ax.set(xlabel=raster.axis_labels[0], ylabel=raster.axis_labels[1], aspect="auto")
    else:
        _geographic_frame(ax, raster.extent)
    colour_bar(ax, image, scale, axis_label(level.fields[name]), values)
    legend_below(ax, legend)


def draw_stations(
    ax: Axes, longitude: Array, latitude: Array, values: Array, scale: ColourScale, label: str
) -> None:
    """Draw one value of each cast as a dot at its position."""
    longitude = min((longitude + 180) % 360 - 180, longitude % 360, key=np.ptp)
    ground = np.where(np.isnan(values), Cover.LAND, Cover.NOTHING)
    cover = painting.cover_water("", values, scale, ground)
    on_scale, blank = cover == Cover.NOTHING, cover == Cover.LAND
    dot: Keywords = {"s": 30, "edgecolors": "0.3", "linewidths": 0.4}
    dots = ax.scatter(
        longitude[on_scale],
        latitude[on_scale],
        c=values[on_scale],
        cmap=scale.cmap,
        norm=scale.norm,
        **dot,
    )
    off_scale = ~on_scale & ~blank
    if off_scale.any():
        colours = COVER_COLOURS(cover[off_scale])
        ax.scatter(longitude[off_scale], latitude[off_scale], c=colours, zorder=0.5, **dot)
    legend = painting.cover_legend("", values, scale, cover, {})
    if blank.any():
        cross: Keywords = {"marker": "x", "markersize": 4, "color": LAND, "linestyle": "none"}
        ax.plot(longitude[blank], latitude[blank], zorder=0, **cross)
        legend.append(Line2D([], [], label="no value", **cross))
    ax.margins(0.08)
    _degree_ticks(ax)
    colour_bar(ax, dots, scale, label, values)
    legend_below(ax, legend, columns=3)


def _shape(extent: Extent) -> float:
    """Return height over width, with the true shape at the middle latitude if that fits a page."""
    west, east, south, north = extent
    width = (east - west) * np.cos(np.radians((south + north) / 2))
    return float(np.clip((north - south) / width, _FLATTEST, _TALLEST))


def _geographic_frame(ax: Axes, extent: Extent) -> None:
    west, east, south, north = extent
    ax.set(xlim=(west, east), ylim=(south, north))
    ax.set_aspect(_shape(extent) * (east - west) / (north - south))
    _degree_ticks(ax)


def _degree_ticks(ax: Axes) -> None:
    ax.xaxis.set_major_locator(DegreeLocator())
    ax.yaxis.set_major_locator(DegreeLocator())
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: longitude_text(value)))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: latitude_text(value)))
    ax.set(xlabel="longitude", ylabel="latitude")


def _polar_frame(ax: Axes, raster: Raster) -> Patch:
    """Draw the parallels and the meridians, and return the rim."""
    hemisphere = 1 if raster.pole == "north" else -1
    radius = _polar_radius(raster.rim)
    words: Keywords = {"ha": "center", "va": "center", "fontsize": "small"}
    backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.8}
    for latitude in MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(raster.rim, 90):
        if raster.rim + (90 - raster.rim) / 10 < latitude < 90:
            r = _polar_radius(latitude)
            ax.add_patch(Circle((0, 0), r, fill=False, color=INK, linewidth=0.4, zorder=3))
            # Along 90°E, which crosses the land of Siberia or Antarctica.
            ax.text(r, 0, latitude_text(hemisphere * latitude), bbox=backing, **words)
    for longitude in range(-120, 181, 60):
        x, y = np.sin(np.radians(longitude)), -hemisphere * np.cos(np.radians(longitude))
        ax.plot([0, radius * x], [0, radius * y], color=INK, linewidth=0.4)
        ax.text(1.16 * radius * x, 1.07 * radius * y, longitude_text(longitude), **words)
    limits = (-1.17 * radius, 1.17 * radius)
    ax.set(xlim=limits, ylim=limits, aspect="equal")
    ax.set_axis_off()
    return ax.add_patch(Circle((0, 0), radius, fill=False, color=INK, zorder=3))


def _pixels(positions: Positions) -> int:
    is_fine = positions.longitude.size > _COLUMNS_OF_FINE_GRID
    return _PIXELS_OF_FINE_GRID if is_fine else _PIXELS


def _centres(start: float, stop: float, count: int) -> Array:
    return start + (np.arange(count) + 0.5) * (stop - start) / count


def _polar_radius(latitude: float) -> float:
    """Return a parallel's radius in the stereographic projection, whose equator has 1."""
    return float(np.tan(np.radians(90 - latitude) / 2))
