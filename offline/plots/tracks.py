"""The horizontal axis of a section: a meridian, a parallel, a grid's own axis, or a cruise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import xarray as xr
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ddmix.errors import InputError, lookup
from ddmix.kernels import Array

from ..totals.bins import distance_along_track
from .fonts import literal
from .labels import axis_label, latitude_text, longitude_text, position_text
from .positions import NO_COLUMN, Positions
from .style import INK, DegreeLocator

Ticks = Literal["latitude", "longitude", "dates", "integers", "numbers"]

# What a section of casts may run along, with the label and the ticks of that axis.
_CRUISE_AXES: dict[str, tuple[str, Ticks]] = {
    "distance": ("distance along the track (km)", "numbers"),
    "time": ("date", "dates"),
    "latitude": ("latitude", "latitude"),
    "longitude": ("longitude", "longitude"),
    "profile": ("profile (index)", "integers"),
}

_USUAL_MERIDIAN = -30.0  # the length of the Atlantic
_NARROWEST_WITH_USUAL_MERIDIAN = 90.0  # degrees; a narrower region is cut through its middle
_SAMPLES = 2000  # along a meridian or a parallel: more than a printed panel resolves
_HAIR = 1e-4  # degrees by which a line is moved, so that between two columns it keeps to one

_MOST_COLUMNS = 1000  # of a section: about the dots across a printed panel
_WIDEST_CAST = 4.0  # in median spacings; where casts lie further apart, a gap is left between them
_MOST_MARKED_CASTS = 200  # the marks of more would merge into a line


@dataclass(frozen=True)
class Track:
    """The columns of a section, from left to right.

    Attributes
    ----------
    centres
        Where each column lies along x.
    edges
        Where each column begins along x, and where the last one ends.
    columns
        The flat index of each column, or `NO_COLUMN` for a gap.
    label, ticks
        What x is, and how its numbers are written.
    words
        Where the section lies, for its title.
    is_cruise
        Whether the columns are casts, which are marked along the top.
    """

    centres: Array
    edges: Array
    columns: Array
    label: str
    ticks: Ticks = "numbers"
    words: str = ""
    is_cruise: bool = False

    def thinned(self) -> "Track":
        """Keep no more columns than a section can show: those at evenly spaced places along x."""
        if self.columns.size <= _MOST_COLUMNS:
            return self
        edges = np.linspace(self.edges[0], self.edges[-1], _MOST_COLUMNS + 1)
        centres = (edges[1:] + edges[:-1]) / 2
        columns = self.columns[np.searchsorted(self.edges, centres) - 1]
        if (columns == NO_COLUMN).all():  # The casts lie in clusters narrower than these places.
            return self
        return replace(self, centres=centres, edges=edges, columns=columns)

    def label_axis(self, ax: Axes) -> None:
        """Give a panel this track's limits, ticks and label, and mark its casts."""
        ax.set(xlim=(self.edges[0], self.edges[-1]), xlabel=self.label)
        if self.ticks in ("latitude", "longitude"):
            write = latitude_text if self.ticks == "latitude" else longitude_text
            ax.xaxis.set_major_locator(DegreeLocator())
            ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: write(value)))
        elif self.ticks == "dates":
            locator = dates.AutoDateLocator(minticks=3, maxticks=7)
            ax.xaxis.set_major_locator(locator)
            ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        else:
            ax.xaxis.set_major_locator(
                MaxNLocator(6, steps=[1, 2, 5, 10], integer=self.ticks == "integers")
            )
        stations = self.centres[self.columns != NO_COLUMN]
        if self.is_cruise and self.columns.size <= _MOST_MARKED_CASTS:
            ax.xaxis.set_tick_params(which="minor", bottom=False, top=True, color=INK, length=3)
            ax.set_xticks(stations, minor=True)
            ax.xaxis.remove_overlapping_locs = False


def cell_edges(centres: Array) -> Array:
    """Return the edges of cells that meet half way between their centres."""
    if centres.size == 1:
        return np.r_[centres - 0.5, centres + 0.5]
    middles = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]


def usual_meridian(positions: Positions, has_water: Array) -> float:
    """Return 30°W for a wide grid with water there, and else a meridian amid the water."""
    west, east, south, north = positions.extent
    if east - west > _NARROWEST_WITH_USUAL_MERIDIAN:
        columns = positions.nearest(
            np.array(_USUAL_MERIDIAN + _HAIR), np.linspace(south, north, _SAMPLES)
        )
        if has_water.ravel()[columns[columns != NO_COLUMN]].any():
            return _USUAL_MERIDIAN
    longitudes = positions.longitude[has_water & np.isfinite(positions.longitude)]
    if not longitudes.size:
        raise InputError("This result holds no water. Choose another part of it.")
    mean = np.angle(np.exp(1j * np.radians(longitudes)).mean(), deg=True)
    nearest = longitudes[np.abs((longitudes - mean + 180) % 360 - 180).argmin()]
    # It is rounded to about a thousandth of the map's width, for the title.
    return round(float(nearest), max(1, 3 - int(np.ceil(np.log10(east - west)))))


def across_grid(positions: Positions, longitude: float | None, latitude: float | None) -> Track:
    """Follow a meridian or a parallel."""
    if longitude is not None and latitude is not None:
        raise InputError("A section follows one line. Give `longitude=` or `latitude=`, not both.")
    west, east, south, north = positions.extent
    axis: Ticks
    if latitude is not None:
        axis, line = "longitude", latitude_text(latitude)
        edges = np.linspace(west, east, _SAMPLES + 1)
        columns = positions.nearest((edges[1:] + edges[:-1]) / 2, np.array(latitude + _HAIR))
    else:
        assert longitude is not None
        axis, line = "latitude", longitude_text(longitude)
        edges = np.linspace(south, north, _SAMPLES + 1)
        columns = positions.nearest(np.array(longitude + _HAIR), (edges[1:] + edges[:-1]) / 2)
    if (columns == NO_COLUMN).all():
        raise InputError(
            f"{line} misses this grid, which spans {west:.4g} to {east:.4g}°E and {south:.4g} "
            f"to {north:.4g}°N. Choose another `longitude=` or `latitude=`."
        )
    inside = np.flatnonzero(columns != NO_COLUMN)
    edges, columns = edges[inside[0] : inside[-1] + 2], columns[inside[0] : inside[-1] + 1]
    starts = np.r_[0, np.flatnonzero(np.diff(columns)) + 1]  # where the line enters a new column
    edges = np.r_[edges[starts], edges[-1]]
    centres = (edges[1:] + edges[:-1]) / 2
    return Track(centres, edges, columns[starts], axis, axis, f"along {line}")


def along_dimension(result: xr.Dataset, dim: str) -> Track:
    """Follow one of a grid's own dimensions, by a coordinate that runs one way or by its index."""
    for name in ("latitude", "longitude", dim):
        coordinate = result[name] if name in result.coords else None
        if coordinate is None or coordinate.dims != (dim,) or coordinate.dtype.kind not in "fiM":
            continue
        x = _numbers(coordinate)
        x = np.unwrap(x, period=360) if name == "longitude" else x
        if not ((np.diff(x) > 0).all() or (np.diff(x) < 0).all()):
            continue
        order = np.argsort(x)
        x, edges = x[order], cell_edges(x[order])
        if name == "latitude":
            return Track(x, edges.clip(-90, 90), order, name, "latitude")
        if name == "longitude":
            return Track(x, edges, order, name, "longitude")
        if coordinate.dtype.kind == "M":
            return Track(x, edges, order, "date", "dates")
        ticks: Ticks = "numbers" if coordinate.dtype.kind == "f" else "integers"
        return Track(x, edges, order, axis_label(coordinate), ticks)
    indices = np.arange(result.sizes[dim])
    return Track(indices, cell_edges(indices), indices, f"{literal(dim)} (index)", "integers")


def through_middle(result: xr.Dataset, dims: Sequence[str]) -> Track:
    """Follow the first dimension of a grid without a map, half way along any second."""
    track = along_dimension(result, dims[0])
    if len(dims) == 1:
        place = position_text(result)
        preposition = "at" if dims[0] in ("time", "month") else "along"
        return replace(track, words=f"{preposition} {place}" if place else "")
    count = result.sizes[dims[1]]
    words = f"at {literal(dims[1])} index {count // 2}"
    return replace(track, columns=track.columns * count + count // 2, words=words)


def along_cruise(casts: xr.Dataset, along: str | None) -> Track:
    """Set casts side by side: by default at their distance along the track, or their time."""
    axes = _cruise_axes(casts)
    if along is None:
        # An axis serves if it keeps most casts apart, which distance does not for a mooring.
        count = casts.sizes["profile"]
        usable = [name for name in ("distance", "time") if name in axes]
        along = next((x for x in usable if np.unique(axes[x]).size > count / 2), "profile")
    lookup(_CRUISE_AXES, along, "axis of a section")
    if along not in axes:
        lacking = "time" if along == "time" else "position"
        raise InputError(
            f"`along={along!r}` needs the {lacking} of every cast, and some have none. "
            "Use `along='profile'`."
        )
    order = np.argsort(axes[along], kind="stable")
    label, ticks = _CRUISE_AXES[along]
    return Track(*_with_gaps(axes[along][order], order), label, ticks, is_cruise=True)


def _cruise_axes(casts: xr.Dataset) -> dict[str, Array]:
    """Return each cast's place on every axis for which all of them have one."""
    axes = {"profile": np.arange(casts.sizes["profile"], dtype=float)}
    for name in ("time", "latitude", "longitude"):
        if name in casts.coords and casts[name].dims == ("profile",):
            is_usable = casts[name].dtype.kind in ("M" if name == "time" else "fi")
            if is_usable and casts[name].notnull().all():
                axes[name] = _numbers(casts[name])
    if "latitude" in axes and "longitude" in axes:
        axes["distance"] = distance_along_track(casts).values
        # Longitudes run on across the date line, as the ship does.
        order = np.argsort(axes["distance"], kind="stable")
        axes["longitude"][order] = np.unwrap(axes["longitude"][order], period=360)
    return axes


def _with_gaps(stations: Array, order: Array) -> tuple[Array, Array, Array]:
    """Return a track's centres, edges and columns. Casts meet half way, unless far apart."""
    spacings = np.diff(stations)
    usual = float(np.median(spacings[spacings > 0])) if (spacings > 0).any() else 1.0
    centres, edges, columns = [], [stations[0] - usual / 2], []
    for station, spacing, cast in zip(stations, np.r_[spacings, usual], order, strict=True):
        centres.append(station)
        columns.append(cast)
        if spacing > _WIDEST_CAST * usual:
            centres.append(station + spacing / 2)
            columns.append(NO_COLUMN)
            edges += [station + usual, station + spacing - usual]
        else:
            edges.append(station + spacing / 2)
    return np.array(centres), np.array(edges), np.array(columns)


def _numbers(coordinate: xr.DataArray) -> Array:
    """Return a coordinate as numbers on an axis. Dates are Matplotlib's days."""
    values = coordinate.values
    return dates.date2num(values) if values.dtype.kind == "M" else values.astype(float)
