"""The pictures of fields, on a grid or in casts: maps, sections, profiles and their statistics."""

import gsw
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ddmix.errors import InputError
from ddmix.kernels import Array

from ..result.contents import require
from ..result.variables import ENDS
from . import lines, maps, sections, statistics, tracks
from .choices import Choices
from .colours import colour_scales
from .labels import axis_label, level_text, position_text, variable_title
from .levels import level_of
from .page import PANEL_WIDTH, SINGLE_PANEL_WIDTH, Page, Row, rows_of
from .painting import HATCH_FLAGS
from .plan import Plan, make_plan, shows_statistics, variables_to_read
from .positions import NO_COLUMN
from .selection import selected
from .snapshot import ALONG, Snapshot, is_water
from .statistics import STATISTICS
from .style import set_title

# A grid surrounds a pole if it spans over 180° of longitude, all poleward of this latitude.
_POLAR_LATITUDE = 30.0

# Sizes in inches.
_ROW_HEIGHT, _PROFILE_HEIGHT = 3.4, 4.5
_MAP_MARGINS = 1.2  # for a map's title, ticks and legend
_BESIDE_MAP = 1.5  # the width of its labels and its colour bar
_TALLEST_MAP = 3.8
_FLAT_MAP = 0.55  # its height over its width


def draw(result: xr.Dataset, choices: Choices, file: str | None) -> tuple[Page, list[str]]:
    """Draw the picture that was asked for, or else all that the result has room for.

    Returns the page, and captions that say which time, member and closure it shows.
    """
    extras = [*(HATCH_FLAGS if choices.hatch is not False else ())]
    if shows_statistics(choices):
        extras += ["regime", *STATISTICS]
    if choices.isopycnals:
        result = _with_sigma0(result)
        extras.append("sigma0")
    shown = variables_to_read(result, choices)
    snapshot = Snapshot(result, shown, extras, file=file, along_time=choices.kind == "section")
    plan = make_plan(result, snapshot, choices)

    has_raster = plan.map and not snapshot.is_casts
    raster = _raster(snapshot, choices.kind, choices.pole) if has_raster else None
    page = Page(_rows(plan, raster), choices)
    panels = iter(page.panels)
    if plan.map:
        _draw_maps({name: next(panels) for name in plan.map}, snapshot, raster, choices)
    if plan.section:
        _draw_sections({name: next(panels) for name in plan.section}, snapshot, choices)
    captions = list(snapshot.captions)
    if plan.profile:
        ends = [name + end for name in plan.profile for end in ENDS]
        ranged = Snapshot(result, plan.profile, ends, file=file)
        where = _draw_profiles({name: next(panels) for name in plan.profile}, ranged, choices)
        captions.append(where)
    if plan.histogram:
        _draw_statistics({name: next(panels) for name in plan.histogram}, snapshot)
    coloured = [*plan.map, *(plan.section if snapshot.vertical else ())]
    if any("closure" in snapshot.data[name].dims for name in coloured):
        captions += selected(snapshot.data, {"closure": 0})[1]
    return page, captions


def _with_sigma0(result: xr.Dataset) -> xr.Dataset:
    """Supply σ₀ for isopycnals. Casts of earlier releases lack it, but hold what it is made of."""
    if "sigma0" in result.coords or result.attrs.get("ddmix_result") == "tendencies":
        raise InputError(
            "Isopycnals are drawn on a result against depth, and not on its tendencies or on bins "
            "of σ₀. Leave `isopycnals=` out."
        )
    if "sigma0" not in result and "SA" in result and "CT" in result:
        sigma0 = xr.apply_ufunc(gsw.sigma0, result["SA"], result["CT"], dask="parallelized")
        return result.assign(sigma0=sigma0)
    require(result, ["sigma0"], "isopycnals")
    return result


def _rows(plan: Plan, raster: maps.Raster | None) -> list[Row]:
    map_height, maps_in_row = _ROW_HEIGHT + _MAP_MARGINS / 2, 2
    if raster is not None:
        # Maps of the globe are flat, so on a page of their own each takes the whole width.
        if not plan.section and raster.shape <= _FLAT_MAP:
            maps_in_row = 1
        is_alone = maps_in_row == 1 or (len(plan.map) == 1 and not plan.histogram)
        width = (SINGLE_PANEL_WIDTH if is_alone else PANEL_WIDTH) - _BESIDE_MAP
        map_height = min(width * raster.shape, _TALLEST_MAP) + _MAP_MARGINS
    profiles = [Row([1.0] * len(plan.profile), _PROFILE_HEIGHT, share_depth=True)]
    return [
        *rows_of(len(plan.map), map_height, maps_in_row),
        *rows_of(len(plan.section), _ROW_HEIGHT),
        *(profiles if plan.profile else []),
        *rows_of(len(plan.histogram), _ROW_HEIGHT),
    ]


def _raster(snapshot: Snapshot, kind: str | None, pole: str | None) -> maps.Raster:
    """A map is polar if that is asked for, and unasked for a grid that surrounds a pole."""
    positions = snapshot.positions
    if positions is None:
        if pole or kind == "polar":
            raise InputError("A polar map needs latitude and longitude, and this result has none.")
        y, x = (tracks.along_dimension(snapshot.data, dim) for dim in snapshot.horizontal)
        return maps.plain_raster(x, y)
    west, east, south, north = positions.extent
    surrounds_pole = east - west > 180 and (south > _POLAR_LATITUDE or north < -_POLAR_LATITUDE)
    if pole is None and (kind == "polar" or (surrounds_pole and kind != "map")):
        pole = "south" if north < maps.USUAL_RIM and south < -maps.USUAL_RIM else "north"
    return maps.polar_raster(positions, pole) if pole else maps.geographic_raster(positions)


def _draw_maps(
    panels: dict[str, Axes], snapshot: Snapshot, raster: maps.Raster | None, choices: Choices
) -> None:
    level = level_of(snapshot, choices.depth)
    if raster is None:
        longitude, latitude, placed = _cast_positions(snapshot.data)
        shown = {name: level.fields[name].values[placed] for name in panels}
    else:
        shown = {name: raster.paint(level.fields[name].values) for name in panels}
    scales = colour_scales(shown, choices)
    for name, ax in panels.items():
        if raster is None:
            label = axis_label(level.fields[name])
            maps.draw_stations(ax, longitude, latitude, shown[name], scales[name], label)
        else:
            maps.draw_map(ax, raster, level, name, scales[name])
        set_title(ax, f"{variable_title(name)} {level_text(level.fields)}".strip())


def _cast_positions(casts: xr.Dataset) -> tuple[Array, Array, Array]:
    """Return the longitudes and the latitudes that are known, and which casts those are."""
    if "longitude" in casts.coords and "latitude" in casts.coords:
        longitude, latitude = casts["longitude"].values, casts["latitude"].values
        placed = np.isfinite(longitude + latitude)
        if placed.any():
            return longitude[placed], latitude[placed], placed
    raise InputError("These casts have no positions, and so no map. Try `kind='section'`.")


def _track(snapshot: Snapshot, choices: Choices) -> tracks.Track:
    if snapshot.is_casts:
        return tracks.along_cruise(snapshot.data, choices.along)
    if snapshot.positions is not None:
        longitude = choices.longitude
        if longitude is None and choices.latitude is None:
            longitude = tracks.usual_meridian(snapshot.positions, snapshot.has_water())
        return tracks.across_grid(snapshot.positions, longitude, choices.latitude)
    if choices.longitude is not None or choices.latitude is not None:
        raise InputError(
            "This result has no map of positions to cut. Choose a row by its index, with `select=`."
        )
    return tracks.through_middle(snapshot.data, snapshot.horizontal)


def _draw_sections(panels: dict[str, Axes], snapshot: Snapshot, choices: Choices) -> None:
    track = _track(snapshot, choices)
    if snapshot.vertical is None:
        columns = snapshot.columns(track.columns, every_closure=True)
        for name, ax in panels.items():
            lines.draw_series(ax, columns, name, track, choices)
            lines.add_legend(ax)
            words = [variable_title(name), level_text(columns), track.words]
            set_title(ax, " ".join(filter(None, words)))
        return
    track, names = track.thinned(), [*panels, *(["sigma0"] if choices.isopycnals else [])]
    section = sections.section_of(snapshot.columns(track.columns, names), track)
    scales = colour_scales({name: section.fields[name].values for name in panels}, choices)
    for name, ax in panels.items():
        sections.draw_section(ax, section, name, scales[name])
        if choices.isopycnals:
            sections.draw_isopycnals(ax, section, choices.isopycnals)
        set_title(ax, f"{variable_title(name)} {track.words}".strip())


def _draw_profiles(panels: dict[str, Axes], snapshot: Snapshot, choices: Choices) -> str:
    """Draw the only column, or the one at the user's position. Return the words for its place."""
    column = snapshot.data
    if snapshot.horizontal:
        if snapshot.positions is None or choices.longitude is None or choices.latitude is None:
            raise InputError(
                "A profile is of one column. Give both `longitude=` and `latitude=` on a map, or "
                "choose the column with `select=`."
            )
        index = snapshot.positions.nearest(
            np.array([choices.longitude]), np.array([choices.latitude])
        )
        if index[0] == NO_COLUMN:
            raise InputError(
                f"`longitude={choices.longitude:g}` and `latitude={choices.latitude:g}` lie "
                "outside this grid."
            )
        column = snapshot.columns(index, every_closure=True).isel({ALONG: 0})
    if not is_water(column).any():
        raise InputError("This column holds no water. Choose another.")
    for name, ax in panels.items():
        lines.draw_profile(ax, column, name, choices)
        set_title(ax, variable_title(name))
    lines.add_legend(next(iter(panels.values())))
    return position_text(column)


def _draw_statistics(panels: dict[str, Axes], snapshot: Snapshot) -> None:
    sample = snapshot.sample(["regime", *panels])
    if "turner_angle" in panels:
        statistics.draw_turner_angles(panels["turner_angle"], sample)
    if "heat_flux" in panels:
        statistics.draw_median_heat_flux(panels["heat_flux"], sample)
