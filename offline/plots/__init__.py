"""`plot`: the picture that suits a result.

`fields`, `casts`, `census` and `staircase` each arrange the pictures of one kind of result on a
`page`. For fields, `snapshot` reads the values, `plan` chooses the panels, and `maps`, `sections`,
`lines` and `statistics` each draw one kind of panel.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import fields as dataclass_fields

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from ddmix.errors import InputError, lookup

from ..hydrography import WARNING, notes
from ..result.codes import without_false_codes
from ..result.stored import open_result
from ..result.variables import ATTRIBUTES
from ..staircases.subsets import is_staircase
from ..totals.census import census as take_census
from . import casts, census, fields, staircase
from .choices import Choices, colour_map, figure_size, isopycnal_levels, variable_names
from .comparison import draw_comparison
from .fonts import literal
from .labels import CATEGORIES, closures_of
from .plan import shows_statistics
from .selection import selected
from .vertical import vertical_coordinate, vertical_dimension

__all__ = ["plot"]


def plot(
    result: xr.Dataset | xr.DataArray | str | os.PathLike[str],
    *,
    kind: str | None = None,
    variable: str | Sequence[str] | None = None,
    depth: float | None = None,
    longitude: float | None = None,
    latitude: float | None = None,
    pole: str | None = None,
    along: str | None = None,
    select: Mapping[str, object] | None = None,
    profile: int | None = None,
    isopycnals: bool | Sequence[float] | None = None,
    hatch: bool | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: str | Colormap | None = None,
    ax: Axes | None = None,
    figsize: tuple[float, float] | None = None,
    **choices: object,
) -> Figure:
    """Draw a result, or any selection or mean of one.

    Parameters
    ----------
    result
        What `compute`, `mean`, `binned`, `tendencies`, `census` or `staircase` returns, one of its
        variables, or the file that holds it.
    kind
        "overview", "map", "polar", "section", "profile" or "histogram", as far as the result has
        them. "census" takes a result's census first. By default all that the result has room for
        is drawn.
    variable
        The name of the variable to show, or several names, each of which gets a panel. By default
        maps show the regime and the heat flux, and sections and profiles kT and kS. Of a histogram
        it picks "turner_angle" or "heat_flux", or for staircases "heat_flux" or "layer_thickness".
        Of a census it picks a total, such as "heat_transport" or "energy_release".
    depth
        The depth of a map in m. Where all columns share their depths, the nearest interface is
        drawn. The default is 250 m, or half way down a shallow result.
    longitude, latitude
        In degrees: the meridian or the parallel of a section, or with both the column of a profile.
        The default section follows 30°W, or else a meridian amid the water.
    pole
        "north" or "south", for polar stereographic maps. A grid that surrounds a pole and no more
        gets them unasked.
    along
        What a section of casts runs along: "distance", "time", "latitude", "longitude" or
        "profile". The default is the first of distance, time and profile that keeps them apart.
    select
        One position on other dimensions, by label, date or index from 0, such as
        ``{"time": "2020-03", "closure": "kelley1990"}``. The default is the first.
    profile
        The index of the cast to show. The default is the one with the most double diffusion.
    isopycnals
        The values of σ₀ in kg/m³ to draw on a section, or True to have some chosen.
    hatch
        False leaves out the hatching that marks, on maps, the water that is outside a closure's
        fitted range or that the taper or the cap changed.
    vmin, vmax
        The limits of the colour scale, or of the axis of values in a panel of lines, in the units
        that it shows. By default they fit the values shown.
    cmap
        A Matplotlib colour map, or its name.
    ax
        Draw one panel into these Matplotlib Axes, and make no new figure.
    figsize
        The new figure's width and height in inches. By default it is up to 10 inches wide, so that
        its text has about 7 points on a page of 180 mm.
    **choices
        No others are taken. One that is misspelt is refused with the name that was meant.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, which needs no display and no pyplot, or else that of ``ax``.

    Raises
    ------
    InputError
        If the result has no such picture, or a choice does not apply to it.

    Examples
    --------
    >>> from ddmix import offline
    >>> from ddmix.offline.data import levitus_path
    >>> ocean = offline.open_hydrography(levitus_path())
    >>> result = offline.compute(ocean, region=(-60, -20, 10, 40))
    >>> figure = offline.plot(result, kind="map", variable="kT", vmin=1e-7, vmax=1e-4)
    >>> figure.axes[0].get_title()
    'kT at 250 m'
    """
    for name in choices:
        lookup(dict.fromkeys(field.name for field in dataclass_fields(Choices)), name, "keyword")
    checked = Choices(
        kind=kind,
        variable=variable_names(variable),
        depth=depth,
        longitude=longitude,
        latitude=latitude,
        pole=pole,
        along=along,
        select=select,
        profile=profile,
        isopycnals=isopycnal_levels(isopycnals),
        hatch=hatch,
        vmin=vmin,
        vmax=vmax,
        cmap=colour_map(cmap),
        ax=ax,
        figsize=figure_size(figsize),
    )
    if not isinstance(result, str | os.PathLike):
        return _draw(_as_dataset(result), checked, file=None)
    with open_result(result, lazy=kind == "census") as opened:
        return _draw(opened, checked, file=os.fspath(result))


def _as_dataset(result: object) -> xr.Dataset:
    if isinstance(result, xr.DataArray):
        return result.to_dataset(name="values" if result.name is None else result.name)
    if not isinstance(result, xr.Dataset):
        raise InputError(
            f"A figure is drawn from a result or its file, not from a {type(result).__name__}."
        )
    # A mean in xarray may have dropped the attributes, but keeps the names of the variables.
    is_raw = "layout" in result.attrs or not any(
        name in ATTRIBUTES and name not in ("CT", "SA") for name in result.data_vars
    )
    if is_raw and "ddmix_result" not in result.attrs and not _is_census(result):
        raise InputError(
            "This dataset is no result. Run `offline.compute` or `offline.staircase` on it first."
        )
    return result


def _is_census(result: xr.Dataset) -> bool:
    """A census has the regimes as labels, where any other result has them as values."""
    has_totals = any(str(name).endswith("_transport") for name in result.data_vars)
    return result.attrs.get("ddmix_result") == "census" or has_totals or "regime" in result.coords


def _draw(result: xr.Dataset, choices: Choices, file: str | None) -> Figure:
    """Hand a result to the module that draws its kind, and finish the page."""
    if result.attrs.get("ddmix_result") == "comparison":
        return _draw_comparison(result, choices)
    if choices.kind == "census" and not _is_census(result):
        if vertical_dimension(result):
            vertical_coordinate(result)  # This refuses values that have lost their depths.
        if "dz" not in result and not {"latitude", "longitude"} <= set(result.coords):
            raise InputError(
                "This mean has lost the thicknesses and the positions that a census weights by. "
                "Take the census of the whole result."
            )
        result, file = take_census(result), None
    result, captions = selected(result, choices.select or {})
    if empty := [str(dim) for dim, size in result.sizes.items() if not size and dim != "step"]:
        raise InputError(f"This selection is empty along {empty[0]}. Keep more of the result.")
    is_named = any(caption.startswith("closure") for caption in captions)
    if "closure" in result.coords and result["closure"].size == 1 and not is_named:
        captions.append(f"closure {literal(result['closure'].values.item())}")

    heading = closures_of(result)
    if is_staircase(result) or "step" in result.dims:
        page, more = staircase.draw(result, choices, file)
        heading = ""
    elif _is_census(result):
        page, more = census.draw(result, choices, file)
    else:
        if _may_show_codes(choices):
            result = without_false_codes(result)
        is_casts = "profile" in result.dims or "name" in result.coords
        page, more = (casts if is_casts else fields).draw(result, choices, file)
    warnings = [line for line in notes(result) if line.startswith(WARNING)]
    return page.finish(heading, ", ".join(filter(None, [*captions, *more])), warnings)


def _draw_comparison(comparison: xr.Dataset, choices: Choices) -> Figure:
    choices.allow_only((), "a comparison of runs")
    for name in ("kind", "variable", "ax"):
        if getattr(choices, name) is not None:
            raise InputError(f"`{name}=` does not apply to a comparison of runs. Leave it out.")
    figure = draw_comparison(selected(comparison, choices.select or {})[0])
    if choices.figsize is not None:
        figure.set_size_inches(choices.figsize)
    return figure


def _may_show_codes(choices: Choices) -> bool:
    """Tell whether regimes or flags could be drawn, which must then be checked for averaging."""
    if shows_statistics(choices):
        return True
    if choices.variable is None:
        return choices.kind not in ("section", "profile")
    return any(name in CATEGORIES for name in choices.variable)
