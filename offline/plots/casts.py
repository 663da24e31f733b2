"""The pictures of casts: one from top to bottom, above the regimes and the statistics of all."""

from dataclasses import replace

import cmocean
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize

from ddmix.errors import InputError
from ddmix.kernels import Array
from ddmix.regimes import DIFFUSIVE_CONVECTION, SALT_FINGERING

from . import fields, lines, sections, statistics, tracks
from .choices import Choices
from .colours import ColourScale, colour_bar, colour_scales
from .labels import axis_label, cast_text
from .page import PANEL_WIDTH, Page, Row
from .snapshot import Snapshot, loaded
from .style import few_plain_ticks, set_title
from .vertical import label_vertical, padded_range, vertical_coordinate, vertical_dimension

KINDS = ("overview", "profile", "section", "map", "histogram")

# The panels of the overview's cast, with their relative widths.
_CAST_PANELS = {"CT": 4.0, "SA": 4.0, "regime": 1.0, "kT": 4.0, "kS": 4.0, "heat_flux": 4.0}
_CAST_HEIGHT, _LOWER_HEIGHT = 4.6, 3.4  # inches

_DEPTH_COLOURS = ListedColormap(cmocean.cm.deep(np.linspace(0.2, 1, 200)))  # no white at the top


def draw(casts: xr.Dataset, choices: Choices, file: str | None) -> tuple[Page, list[str]]:
    """Draw the overview, one cast, or the section, the map or the statistics of all.

    Returns the page, and captions that say which cast and closure it shows.
    """
    casts = _with_profile_dimension(casts)
    kind = choices.kind_among(KINDS, "casts") or _usual_kind(casts, choices)
    if kind == "overview":
        return _draw_overview(casts, choices, file)
    if kind == "profile" or (kind == "section" and casts.sizes["profile"] == 1):
        choices.allow_only(("profile", "vmin", "vmax"), "the profile of one cast")
        index = _chosen_or_most_active(casts, choices.profile, file)
        one = casts.isel(profile=index).drop_vars(["latitude", "longitude"], errors="ignore")
        page, captions = fields.draw(one, replace(choices, kind="profile", profile=None), file)
        return page, [cast_text(casts, index), *captions]
    return fields.draw(casts, replace(choices, kind=kind), file)


def chosen_cast(profile: int | None, interest: Array) -> int:
    """Return the cast that the user asked for, or else the one with the highest ``interest``."""
    if profile is None:
        return int(np.argmax(interest))
    if not 0 <= profile < interest.size:
        raise InputError(
            f"There is no profile {profile}. Set `profile=` from 0 to {interest.size - 1}."
        )
    return profile


def _with_profile_dimension(casts: xr.Dataset) -> xr.Dataset:
    """Give a cast that was selected from several its dimension back."""
    if "profile" in casts.dims:
        return casts
    own = [name for name, x in casts.coords.items() if name not in ("closure", "profile", *x.dims)]
    return casts.reset_coords(own).expand_dims("profile").set_coords(own)


def _usual_kind(casts: xr.Dataset, choices: Choices) -> str:
    """Return the overview, unless the choices or the result call for one kind of panel."""
    vertical = vertical_dimension(casts)
    if choices.depth is not None:
        return "map"
    is_whole = vertical == "interface" and any(name in casts for name in _CAST_PANELS)
    of_one_panel = (choices.variable, choices.ax, choices.along, choices.isopycnals)
    if is_whole and all(choice is None for choice in of_one_panel):
        return "overview"
    return "section" if choices.profile is None else "profile"


def _chosen_or_most_active(casts: xr.Dataset, profile: int | None, file: str | None) -> int:
    """Unless the user chose a cast, take that with the most double-diffusive interfaces."""
    activity = np.zeros(casts.sizes["profile"])
    if profile is None and activity.size > 1 and "regime" in casts:
        numbered = casts[["regime"]].assign_coords(index=("profile", np.arange(activity.size)))
        sample = Snapshot(numbered, ["regime"], file=file).sample(["regime"])
        is_active = sample["regime"].isin([DIFFUSIVE_CONVECTION, SALT_FINGERING])
        others = [dim for dim in is_active.dims if dim != "profile"]
        activity[sample["index"].values] = is_active.sum(others).values
    return chosen_cast(profile, activity)


def _draw_overview(casts: xr.Dataset, choices: Choices, file: str | None) -> tuple[Page, list[str]]:
    choices.allow_only(("profile",), "the overview of casts")
    names = [name for name in _CAST_PANELS if name in casts]
    if choices.variable is not None or not names or vertical_dimension(casts) is None:
        raise InputError(
            f"The overview of casts shows {', '.join(_CAST_PANELS)} against depth, and takes no "
            "`variable=`. Try `kind='section'` or `kind='profile'`."
        )
    count = casts.sizes["profile"]
    index = _chosen_or_most_active(casts, choices.profile, file)
    cast = loaded(casts.isel(profile=index), file)
    snapshot = Snapshot(casts, names, ["turner_angle"], file=file)
    has_section = count > 1 and "regime" in casts
    has_water_masses = count == 1 and "CT" in casts and "SA" in casts
    has_angles = "regime" in casts and "turner_angle" in casts
    rows = [Row([_CAST_PANELS[name] for name in names], _CAST_HEIGHT, share_depth=True)]
    if lower_count := has_section + has_water_masses + has_angles:
        rows.append(Row([1.0] * lower_count, _LOWER_HEIGHT))
    page = Page(rows, choices, width=2 * PANEL_WIDTH if len(names) > 2 else None)

    panels = iter(page.panels)
    _draw_cast({name: next(panels) for name in names}, cast, snapshot)
    if has_section:
        _draw_regimes(next(panels), snapshot)
    if has_water_masses:
        _draw_water_masses(next(panels), cast.isel(closure=0, missing_dims="ignore"))
    if has_angles:
        statistics.draw_turner_angles(next(panels), snapshot.sample(["regime", "turner_angle"]))
    return page, [cast_text(casts, index)]


def _draw_cast(panels: dict[str, Axes], cast: xr.Dataset, snapshot: Snapshot) -> None:
    """Draw one cast, with the temperature and the salinity of the others behind it in grey."""
    for name, ax in panels.items():
        if name == "regime":
            lines.draw_regime_strip(ax, cast.isel(closure=0, missing_dims="ignore"))
            continue
        if name in ("CT", "SA") and snapshot.is_casts:
            some = np.arange(snapshot.data.sizes["profile"])
            others = snapshot.columns(some[lines.background_casts(some.size)], [name])
            values, depths = xr.broadcast(others[name], vertical_coordinate(others))
            lines.draw_other_casts(ax, values.values.T, depths.values.T)
        lines.draw_profile(ax, cast, name, Choices())
        ax.set_xlabel(ax.get_xlabel().replace("upward heat ", "upward heat\n"))
    levels = vertical_coordinate(cast)
    label_vertical(next(iter(panels.values())), levels, *padded_range(levels))
    of_closure = [ax for name, ax in panels.items() if name in ("kT", "kS", "heat_flux")]
    if of_closure:
        lines.add_legend(of_closure[0])


def _draw_regimes(ax: Axes, snapshot: Snapshot) -> None:
    track = tracks.along_cruise(snapshot.data, None).thinned()
    section = sections.section_of(snapshot.columns(track.columns, ["regime"]), track)
    scales = colour_scales({"regime": section.fields["regime"].values}, Choices())
    sections.draw_section(ax, section, "regime", scales["regime"])
    set_title(ax, "Regimes of all casts")


def _draw_water_masses(ax: Axes, cast: xr.Dataset) -> None:
    depth = vertical_coordinate(cast)
    scale = ColourScale(_DEPTH_COLOURS, Normalize(float(depth.min()), float(depth.max())))
    dots = ax.scatter(cast["SA"], cast["CT"], s=6, c=depth, cmap=scale.cmap, norm=scale.norm)
    colour_bar(ax, dots, scale, axis_label(depth), depth.values).ax.invert_yaxis()
    ax.set(xlabel=axis_label(cast["SA"]), ylabel=axis_label(cast["CT"]))
    few_plain_ticks(ax)
    set_title(ax, "Water masses")
