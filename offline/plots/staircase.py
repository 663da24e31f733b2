"""The pictures of staircases: a profile with its layers marked, and all the steps."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import NullFormatter

from ddmix.errors import InputError, lookup
from ddmix.kernels import Array
from ddmix.regimes import DIFFUSIVE_CONVECTION, REGIME_NAMES, SALT_FINGERING

from ..result.contents import lacking
from ..staircases.subsets import consistent
from . import lines, maps
from .casts import chosen_cast
from .choices import COLOUR_CHOICES, Choices
from .colours import colour_scales, spans_decades
from .labels import axis_label, cast_text, variable_title
from .page import PANEL_WIDTH, Page, Row, rows_of
from .snapshot import loaded
from .style import (
    INK,
    REGIME_COLOURS,
    Keywords,
    depth_axis,
    few_plain_ticks,
    set_title,
    write_in_middle,
)
from .vertical import padded_range

KINDS = ("overview", "profile", "histogram", "map")

_WATER = ("CT", "SA")  # with `level_depth`, the profiles themselves
_NEEDED = (
    *("step_profile", "staircase", "regime", "depth", "R_rho", "delta_T", "layer_thickness"),
    *("upper_layer_top", "upper_layer_bottom", "lower_layer_top", "lower_layer_bottom"),
    *("heat_flux", "predicted_thickness", "mean_heat_flux", "level_depth", *_WATER),
)
_SPREADS = ("heat_flux", "layer_thickness")  # the panels that compare the laws and the models
_USUAL_LAW = "kelley1990"  # the one that studies of Arctic staircases quote

_CLOSE_UP_STEPS = 12  # few enough that each sample can be seen
_PROFILE_HEIGHT, _LOWER_HEIGHT = 4.6, 3.2  # inches
_FEW_STEPS = 100  # fewer than these get larger dots
_LAYER_OPACITY = 0.3


def draw(result: xr.Dataset, choices: Choices, file: str | None) -> tuple[Page, list[str]]:
    """Draw the overview of a staircase result, or one kind of its panels.

    Returns the page, and a caption that says which cast it shows.
    """
    # The profiles of a large archive do not fit in memory. They are read as they are drawn.
    small = loaded(result.drop_dims("level", errors="ignore"), file)
    result = consistent(result.assign(small.data_vars).assign_coords(small.coords))
    absent = lacking(result, _NEEDED)
    if absent or "level" not in result.dims:
        raise InputError(
            f"The pictures of staircases need {', '.join(absent) or 'whole profiles'}, which this "
            "selection lacks. Select only profiles or steps, and name a `variable=` to see one."
        )
    is_for_one_panel = choices.ax is not None or choices.variable is not None
    kind = choices.kind_among(KINDS, "staircases") or (
        "profile" if is_for_one_panel else "overview"
    )
    if kind == "overview":
        return _overview(result, choices, file)
    if kind == "profile":
        return _profiles(result, choices, file)
    return (_spreads if kind == "histogram" else _maps)(result, choices), []


def _overview(result: xr.Dataset, choices: Choices, file: str | None) -> tuple[Page, list[str]]:
    choices.allow_only(("profile",), "the overview of staircases")
    if choices.variable is not None:
        raise InputError("The overview of staircases takes no `variable=`. Try `kind='profile'`.")
    index = _chosen(result, choices)
    has_close_up = _steps_of(result, index).sizes["step"] > 0
    rows = [Row([1.0] * (4 if has_close_up else 2), _PROFILE_HEIGHT)]
    if result.sizes["step"]:
        rows.append(Row([1.0, 1.0, 1.1], _LOWER_HEIGHT))
    page = Page(rows, choices, width=2 * PANEL_WIDTH)
    panels = iter(page.panels)
    for name in _WATER:
        _draw_profile(next(panels), result, index, name, file)
    for name in _WATER if has_close_up else ():
        _draw_close_up(next(panels), result, index, name, file)
    for ax in page.panels[1 : len(rows[0].widths) : 2]:  # Salinity stands beside temperature.
        ax.set(ylabel="", title="")
        ax.tick_params(labelleft=False)
    _name_layers(page.panels[0], _steps_of(result, index))
    if result.sizes["step"]:
        _draw_all_steps(list(panels), result)
    return page, [cast_text(result, index)]


def _profiles(result: xr.Dataset, choices: Choices, file: str | None) -> tuple[Page, list[str]]:
    """Draw a cast's temperature or salinity with its layers, or any variable of the steps."""
    choices.allow_only(("profile", "vmin", "vmax"), "the profiles of staircases")
    result = _with_finger_ratio(result)
    of_steps = [str(name) for name, x in result.items() if "step" in x.dims and x.dtype.kind == "f"]
    names = choices.variable or _WATER[: 1 if choices.ax is not None else 2]
    for name in names:
        lookup(dict.fromkeys([*_WATER, *of_steps]), name, "variable")
    if len(names) > 1 and (choices.vmin is not None or choices.vmax is not None):
        raise InputError("`vmin=` and `vmax=` are the limits of one panel. Name one `variable=`.")
    index = _chosen(result, choices)
    shows_cast = choices.profile is not None or any(name in _WATER for name in names)
    page = Page(rows_of(len(names), _PROFILE_HEIGHT, most_in_row=3), choices)
    for name, ax in zip(names, page.panels, strict=True):
        if name in _WATER:
            _draw_profile(ax, result, index, name, file)
            _name_layers(ax, _steps_of(result, index))
        else:
            _draw_against_depth(ax, _steps_of(result, index) if shows_cast else result, name)
        if choices.vmin is not None or choices.vmax is not None:
            ax.set_xlim(choices.vmin, choices.vmax)
    return page, [cast_text(result, index)] if shows_cast else []


def _spreads(result: xr.Dataset, choices: Choices) -> Page:
    choices.allow_only((), "the statistics of staircases")
    names = choices.variable or _SPREADS[: 1 if choices.ax is not None else 2]
    for name in names:
        lookup(dict.fromkeys(_SPREADS), name, "variable of the statistics")
    steps = _in_regime(result, DIFFUSIVE_CONVECTION)
    if not steps.sizes["step"]:
        raise InputError(
            "The flux laws and the models of thickness are for diffusive steps, and this result "
            "has none. Try `kind='profile'`."
        )
    page = Page(rows_of(len(names), _LOWER_HEIGHT), choices)
    for name, ax in zip(names, page.panels, strict=True):
        (_draw_heat_fluxes if name == "heat_flux" else _draw_thicknesses)(ax, steps)
    return page


def _maps(result: xr.Dataset, choices: Choices) -> Page:
    choices.allow_only(COLOUR_CHOICES, "a map of staircases")
    of_casts = [
        str(name)
        for name, x in result.items()
        if "profile" in x.dims and "level" not in x.dims and x.dtype.kind in "fi"
    ]
    names = choices.variable or ("mean_heat_flux",)
    for name in names:
        lookup(dict.fromkeys(of_casts), name, "variable of the casts")
    if not _placed(result).sizes["profile"]:
        raise InputError("These casts have no positions, and so no map. Try `kind='profile'`.")
    page = Page(rows_of(len(names), _PROFILE_HEIGHT), choices)
    for name, ax in zip(names, page.panels, strict=True):
        _draw_map(ax, _placed(result), name, choices)
    return page


def _chosen(result: xr.Dataset, choices: Choices) -> int:
    """Unless the user chose a cast, take that with the most steps."""
    steps = np.bincount(result["step_profile"].values, minlength=result.sizes["profile"])
    return chosen_cast(choices.profile, steps)


def _steps_of(result: xr.Dataset, index: int) -> xr.Dataset:
    return result.isel(step=result["step_profile"].values == index)


def _in_regime(result: xr.Dataset, regime: int) -> xr.Dataset:
    return result.isel(step=result["regime"].values == regime)


def _placed(result: xr.Dataset) -> xr.Dataset:
    return result.isel(profile=(result["latitude"] + result["longitude"]).notnull().values)


def _with_finger_ratio(result: xr.Dataset) -> xr.Dataset:
    """Give finger steps r = 1/R, which results of earlier releases lack."""
    if "finger_ratio" in result:
        return result
    ratio = 1 / result["R_rho"].where(result["regime"] == SALT_FINGERING)
    return result.assign(finger_ratio=("step", ratio.values))


def _one_law(values: xr.DataArray) -> tuple[xr.DataArray, str]:
    """Return the values of one flux law or thickness model, and the words that name it."""
    for dim in ("flux_law", "thickness_model"):
        if dim in values.dims:
            names = list(values[dim].values)
            values = values.isel({dim: names.index(_USUAL_LAW) if _USUAL_LAW in names else 0})
        if dim in values.coords:
            return values, f"by {values[dim].item()}"
    return values, ""


def _draw_profile(ax: Axes, result: xr.Dataset, index: int, name: str, file: str | None) -> None:
    """Draw the whole of a cast with its layers, over the other casts in grey."""
    count = result.sizes["profile"]
    if count > 1:
        others = result[[name, "level_depth"]].isel(profile=lines.background_casts(count))
        others = loaded(others, file)
        lines.draw_other_casts(ax, others[name].values, others["level_depth"].values)
    cast = loaded(result[[name, "level_depth"]].isel(profile=index), file)
    ax.plot(cast[name], cast["level_depth"], color=INK, linewidth=1)
    steps = _steps_of(result, index)
    _mark_layers(ax, steps)
    depth_axis(ax, *padded_range(cast["level_depth"]))
    ax.set_xlabel(axis_label(result[name]))
    few_plain_ticks(ax)
    if steps.sizes["step"]:
        set_title(ax, _counted(steps.sizes["step"], "step"))
    elif "searched" in result and not result["searched"].values[index]:
        set_title(ax, "Too coarse to search")
    else:
        set_title(ax, "No staircase")


def _draw_close_up(ax: Axes, result: xr.Dataset, index: int, name: str, file: str | None) -> None:
    """Draw the samples in the middle of a cast's longest staircase."""
    steps = _steps_of(result, index)
    longest = np.flatnonzero(steps["staircase"] == np.bincount(steps["staircase"]).argmax())
    start = max(0, (longest.size - _CLOSE_UP_STEPS) // 2)
    shown = steps.isel(step=longest[start : start + _CLOSE_UP_STEPS])
    top, bottom = float(shown["upper_layer_top"].min()), float(shown["lower_layer_bottom"].max())
    top, bottom = top - 0.05 * (bottom - top), bottom + 0.05 * (bottom - top)
    cast = loaded(result[[name, "level_depth"]].isel(profile=index), file)
    depth = cast["level_depth"].values
    near = (depth >= top) & (depth <= bottom)
    ax.plot(cast[name].values[near], depth[near], ".-", color=INK, linewidth=0.8, markersize=2)
    _mark_layers(ax, steps)
    depth_axis(ax, top, bottom)
    ax.set_xlabel(axis_label(result[name]))
    few_plain_ticks(ax)
    set_title(ax, "Close-up")


def _mark_layers(ax: Axes, steps: xr.Dataset) -> None:
    """Shade each mixed layer once, though it lies below one step and above the next."""
    layers: set[tuple[float, float, int]] = set()
    for side in ("upper", "lower"):
        columns = (f"{side}_layer_top", f"{side}_layer_bottom", "regime")
        layers.update(zip(*(steps[name].values for name in columns), strict=True))
    for top, bottom, regime in sorted(layers):
        ax.axhspan(
            top, bottom, color=REGIME_COLOURS[int(regime)], alpha=_LAYER_OPACITY, linewidth=0
        )


def _name_layers(ax: Axes, steps: xr.Dataset) -> None:
    words = {DIFFUSIVE_CONVECTION: "diffusive layers", SALT_FINGERING: "finger layers"}
    marks = [
        Patch(color=REGIME_COLOURS[code], alpha=_LAYER_OPACITY, linewidth=0, label=words[code])
        for code in np.unique(steps["regime"].values).astype(int)
    ]
    if marks:
        ax.legend(handles=marks, fontsize="small", handlelength=1.2, edgecolor="none")


def _draw_all_steps(panels: list[Axes], result: xr.Dataset) -> None:
    """Describe the steps of the commoner regime in three panels."""
    first, second, third = panels
    diffusive = _in_regime(result, DIFFUSIVE_CONVECTION)
    fingers = _with_finger_ratio(_in_regime(result, SALT_FINGERING))
    if fingers.sizes["step"] > diffusive.sizes["step"]:
        _draw_against_depth(first, fingers, "delta_T")
        _draw_against_depth(second, fingers, "layer_thickness")
        _draw_against_depth(third, fingers, "finger_ratio")
        set_title(first, _counted(fingers.sizes["step"], "finger step"))
        return
    _draw_heat_fluxes(first, diffusive)
    _draw_thicknesses(second, diffusive)
    if _placed(result).sizes["profile"] > 1:
        _draw_map(third, _placed(result), "mean_heat_flux", Choices())
    else:
        _draw_against_depth(third, diffusive, "R_rho")


def _draw_heat_fluxes(ax: Axes, steps: xr.Dataset) -> None:
    _draw_spread(ax, _by_label(abs(steps["heat_flux"]), "flux_law"))
    ax.set_xlabel("diffusive heat flux (W/m²)")
    set_title(ax, _counted(steps.sizes["step"], "step"))


def _draw_thicknesses(ax: Axes, steps: xr.Dataset) -> None:
    """Draw the observed thicknesses in the first row, and below them each model's."""
    observed = steps["layer_thickness"].values
    predicted = _by_label(steps["predicted_thickness"], "thickness_model")
    _draw_spread(ax, {"observed": observed} | predicted)
    ax.axvspan(*np.percentile(observed, [25, 75]), color="0.9", linewidth=0, zorder=0)
    ax.set_xlabel("layer thickness (m)")
    set_title(ax, "Layers")


def _by_label(values: xr.DataArray, dim: str) -> dict[str, Array]:
    """Return the steps' values for each law or model, of which a selection may have left one."""
    if dim not in values.dims:
        return {str(values[dim].item()) if dim in values.coords else "predicted": values.values}
    return {str(one[dim].item()): one.values for one in values.transpose(dim, "step")}


def _draw_spread(ax: Axes, samples: dict[str, Array]) -> None:
    """Draw each sample's median as a dot, its quartiles as a bar, and 5 to 95% as a line."""
    names = list(samples)
    for row, sample in enumerate(samples.values()):
        sample = sample[np.isfinite(sample) & (sample > 0)]
        if not sample.size:
            continue
        colour = INK if names[row] == "observed" else REGIME_COLOURS[DIFFUSIVE_CONVECTION]
        lowest, low, median, high, highest = np.percentile(sample, [5, 25, 50, 75, 95])
        ax.plot([lowest, highest], [row, row], color=colour, linewidth=1)
        ax.plot([low, high], [row, row], color=colour, linewidth=5, solid_capstyle="butt")
        ax.plot(median, row, "o", color="white", markeredgecolor=INK, markersize=5)
    ax.set_xscale("log")
    left, right = ax.get_xlim()
    if right < 10 * left:  # Then the axis may hold no power of ten, and so no number.
        ax.set_xlim(10 ** np.floor(np.log10(left)), 10 ** np.ceil(np.log10(right)))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set_yticks(range(len(names)), names, fontsize="small")
    ax.set_ylim(len(names) - 0.5, -0.5)


def _draw_against_depth(ax: Axes, steps: xr.Dataset, name: str) -> None:
    """Draw a dot for each step, in the colour of its regime."""
    values, law = _one_law(steps[name])
    for code in (DIFFUSIVE_CONVECTION, SALT_FINGERING):
        own = (steps["regime"].values == code) & values.notnull().values
        if own.any():
            dots: Keywords = {
                "s": 28 if own.sum() < _FEW_STEPS else 8,
                "color": REGIME_COLOURS[code],
                "linewidths": 0,
            }
            ax.scatter(values[own], steps["depth"][own], label=REGIME_NAMES[code], **dots)
    if len(ax.get_legend_handles_labels()[0]) > 1:
        lines.add_legend(ax)
    if not values.notnull().any():
        write_in_middle(ax, "no values")
    if spans_decades(values.values) and not (values <= 0).any():
        ax.set_xscale("log")
    else:
        few_plain_ticks(ax)
    ax.set_xlabel(axis_label(values))
    depth_axis(ax, *padded_range(steps["depth"]))
    set_title(ax, f"{variable_title(name)} {law}" if law else "")


def _draw_map(ax: Axes, casts: xr.Dataset, name: str, choices: Choices) -> None:
    values, law = _one_law(casts[name])
    numbers = values.values.astype(float)
    if "searched" in casts:  # A cast that was too coarse has an unknown number of steps, not none.
        numbers[~casts["searched"].values.astype(bool)] = np.nan
    (scale,) = colour_scales({name: numbers}, choices).values()
    longitude, latitude = casts["longitude"].values, casts["latitude"].values
    maps.draw_stations(
        ax, longitude, latitude, numbers, scale, f"{axis_label(values)}\n{law}".strip()
    )
    set_title(ax, "Casts")


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
