"""The pictures of a gridded result."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ddmix.errors import InputError, lookup

from ..result.variables import COUNTS
from . import histogram
from .panels import Map, plain_map, section
from .snapshot import STATISTICS, Snapshot
from .style import label, new_figure

# kind: its rows of panels
KINDS = {
    "overview": ("map", "section", "histogram"),
    "map": ("map",),
    "polar": ("map",),
    "section": ("section",),
    "histogram": ("histogram",),
}
_USUAL = {  # the first two that a result has
    "map": ["regime", "diffusive_convection_frequency", "salt_fingering_frequency", "heat_flux"],
    "section": ["kT", "kS"],
}
_TITLES = {"R_rho": "Density ratio", "N2": "N²", "kT": "kT", "kS": "kS"}


def draw(
    result: xr.Dataset,
    kind: str | None = None,
    variable: str | Sequence[str] | None = None,
    depth: float | None = None,
    longitude: float | None = None,
    latitude: float | None = None,
    pole: str | None = None,
    select: Mapping[str, Any] | None = None,
) -> Figure:
    """Draw maps, a section and Turner angles, or as many of them as the grid has room for."""
    names = [variable] if isinstance(variable, str) else list(variable or [])
    for name in names:
        lookup({str(v): v for v in result.data_vars if v not in COUNTS}, name, "variable")
    if longitude is not None and latitude is not None:
        raise InputError("A section follows one line. Give --longitude or --latitude, not both.")
    fields = [str(name) for name in result.data_vars if name not in COUNTS]
    shown = {
        row: names or ([name for name in usual if name in fields] or fields)[:2]
        for row, usual in _USUAL.items()
    }
    snapshot = Snapshot(result, select or {}, shown["map"] + shown["section"])
    rows = _rows(kind or "overview", snapshot)
    pole = _pole(kind, pole, snapshot)

    width = 6.4 * min(max(len(shown.get(row, "..")) for row in rows), 3)
    heights = [5.0 if row == "map" and pole else 3.6 for row in rows]
    figure = new_figure(width, sum(heights) + 0.3)
    figure.suptitle(_title(result, snapshot))
    cells = figure.add_gridspec(len(rows), height_ratios=heights)
    for i, row in enumerate(rows):
        part = figure.add_subfigure(cells[i])
        axes = list(part.subplots(1, len(shown.get(row, "..")), squeeze=False)[0])
        if row == "map":
            _maps(dict(zip(shown[row], axes, strict=True)), snapshot, depth, pole)
        elif row == "section":
            _sections(dict(zip(shown[row], axes, strict=True)), snapshot, longitude, latitude)
        else:
            histogram.draw(axes, snapshot)
    return figure


def _rows(kind: str, snapshot: Snapshot) -> list[str]:
    rows = lookup(KINDS, kind, "kind of picture")
    if not snapshot.has_area and kind in ("map", "polar"):
        raise InputError("This result covers no area, so it has no map. Try --kind section.")
    lacking = [name for name in STATISTICS if name not in snapshot.data]
    if lacking and kind == "histogram":
        raise InputError(
            f"A histogram needs {lacking[0]}, which this result lacks. Try --kind map."
        )
    left_out = {"map": not snapshot.has_area, "histogram": lacking}
    return [row for row in rows if not left_out.get(row)]


def _pole(kind: str | None, pole: str | None, snapshot: Snapshot) -> str | None:
    """A polar map is drawn if asked for, and for a grid that surrounds a pole and no more."""
    if pole is not None:
        lookup({"north": 0, "south": 0}, pole, "pole")
    if snapshot.places is None:
        if pole or kind == "polar":
            raise InputError("A polar map needs latitude and longitude, and this result has none.")
        return None
    west, east, south, north = snapshot.places.extent
    around = east - west > 180 and (south > 30 or north < -30)
    if pole is None and (kind == "polar" or (around and kind != "map")):
        return "south" if north < 55 and south < -55 else "north"
    return pole


def _title(result: xr.Dataset, snapshot: Snapshot) -> str:
    closures = [] if "closure" in result.dims else [result.attrs.get("diffusive")]
    fingers = [f"fingers {result.attrs['fingering']}"] if "fingering" in result.attrs else []
    parts = [part for part in (*closures, snapshot.caption, *fingers) if part]
    return f"Double diffusion: {', '.join(parts)}".replace("$", r"\$")


def _name(name: str) -> str:
    return _TITLES.get(name, name.replace("_", " ").capitalize())


def _maps(axes: dict[str, Axes], snapshot: Snapshot, depth: float | None, pole: str | None) -> None:
    level, where = snapshot.level(depth)
    draw_map = Map(snapshot.places, pole).draw if snapshot.places else plain_map
    for name, ax in axes.items():
        draw_map(ax, level, name)
        ax.set_title(f"{_name(name)} {where}")


def _sections(
    axes: dict[str, Axes], snapshot: Snapshot, longitude: float | None, latitude: float | None
) -> None:
    if not snapshot.dims:
        for name, ax in axes.items():
            ax.plot(snapshot.data[name], snapshot.levels, ".-")
            ax.set(xlabel=label(snapshot.data[name]), ylabel=label(snapshot.levels))
            ax.set_title(_name(name))
            ax.invert_yaxis()
        return
    cut, x, where = snapshot.cut(longitude, latitude)
    for name, ax in axes.items():
        section(ax, cut, name, x)
        ax.set_title(f"{_name(name)} {where}")
