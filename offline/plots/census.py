"""The pictures of a census: each regime's share and energy, and what it carries."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ddmix.errors import InputError, InputWarning, lookup
from ddmix.regimes import DIFFUSIVE_CONVECTION, REGIME_NAMES, REGIMES, SALT_FINGERING

from ..hydrography import notes
from .choices import Choices
from .fonts import literal
from .labels import level_text
from .page import PANEL_WIDTH, Page, Row, rows_of
from .snapshot import loaded
from .style import CLOSURE_DASHES, INK, REGIME_COLOURS, Keywords, few_plain_ticks, set_title
from .vertical import label_vertical, padded_range, vertical_dimension

RANGE = "range from the evidence"


@dataclass(frozen=True)
class Total:
    """How one variable of a census is drawn. ``unit`` is ``size`` of the stored unit."""

    title: str
    label: str
    unit: str
    size: float


_TOTALS = {
    "volume_fraction": Total("Regimes", "share of the volume", "%", 0.01),
    "depth_fraction": Total("Regimes", "share of the sampled depth", "%", 0.01),
    "energy_release": Total("Energy", "potential energy released", "GW", 1e9),
    "energy_release_per_area": Total("Energy", "potential energy released", "mW/m²", 1e-3),
    "heat_transport": Total("Heat", "upward transport", "TW", 1e12),
    "salt_transport": Total("Salt", "upward transport", "10⁶ kg/s", 1e6),
    "buoyancy_transport": Total("Buoyancy", "upward transport", "10³ m⁴/s³", 1e3),
    "transformation": Total("Transformation", "toward denser water", "Sv", 1.0),
    "regime_kT": Total("Diffusivity of heat", "mean kT in the regime", "10⁻⁶ m²/s", 1e-6),
    "regime_kS": Total("Diffusivity of salt", "mean kS in the regime", "10⁻⁶ m²/s", 1e-6),
}
_SHARES = ("volume_fraction", "depth_fraction")
_MEANS = ("regime_kT", "regime_kS")  # drawn unasked only if there are no transports, as for casts
_MIXING_REGIMES = (REGIMES[DIFFUSIVE_CONVECTION], REGIMES[SALT_FINGERING])

_BARS_HEIGHT, _PROFILES_HEIGHT = 2.2, 4.4  # inches
_BAR_THICKNESS = 0.7  # of the distance between two regimes


@dataclass(frozen=True)
class Estimate:
    """One regime's total, or the net one, in the unit of the picture, with any range."""

    name: str
    colour: str
    value: xr.DataArray
    low: xr.DataArray | None
    high: xr.DataArray | None


def draw(census: xr.Dataset, choices: Choices, file: str | None) -> tuple[Page, list[str]]:
    """Draw the totals as bars, and the transports against depth or σ₀.

    Times and members are averaged. Returns the page, and a caption that says so.
    """
    choices.kind_among(("overview", "census"), "a census")
    choices.allow_only(("vmin", "vmax"), "a census")
    census, captions = _averaged(loaded(census, file))
    names = _variables(census, choices)
    if len(names) > 1 and (choices.vmin is not None or choices.vmax is not None):
        raise InputError("`vmin=` and `vmax=` are the limits of one panel. Name a `variable=`.")
    if "veros_version" in census.attrs and choices.variable is None and choices.ax is None:
        # Veros writes only the fields that a setup lists, and the census has noted the others.
        for line in notes(census):
            if line.startswith("lacking:"):
                warnings.warn(line, InputWarning, stacklevel=4)
    profiles = [x for x in names if vertical_dimension(_estimates(census, x)[0].value)]
    bars = [name for name in names if name not in profiles]
    bars_height = _BARS_HEIGHT * (1 + (census.sizes.get("closure", 1) - 1) / 4)
    # The names of several closures, beside their bars, need the whole width.
    rows = rows_of(len(bars), bars_height, most_in_row=1 if "closure" in census.dims else 2)
    if profiles:
        rows.append(Row([1.0] * len(profiles), _PROFILES_HEIGHT, share_depth=True))
    page = Page(rows, choices, width=2 * PANEL_WIDTH if len(names) > 1 else PANEL_WIDTH)

    for name, ax in zip([*bars, *profiles], page.panels, strict=True):
        total, estimates = _TOTALS[name], _estimates(census, name)
        if name in bars:
            _draw_bars(ax, estimates)
        else:
            _draw_profiles(ax, estimates, _wet_levels(census, estimates[0].value))
        few_plain_ticks(ax)
        ax.set_xlabel(f"{total.label} ({total.unit})")
        if choices.vmin is not None or choices.vmax is not None:
            ax.set_xlim(choices.vmin, choices.vmax)
        is_of_one_level = name in bars and name.endswith(("_transport", "transformation"))
        set_title(ax, f"{total.title} {level_text(census) if is_of_one_level else ''}".strip())
    legend = _legend(_estimates(census, profiles[0])) if profiles else []
    if any(line.get_label() == RANGE for ax in page.panels for line in ax.lines):
        words = "the same range" if RANGE in [x.get_label() for x in legend] else RANGE
        legend.append(Line2D([], [], color=INK, linewidth=0.9, marker="|", label=words))
    page.add_legend(legend)
    return page, captions


def _averaged(census: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """Return the mean over times and members, and a caption if there were several."""
    if "regime" in census.coords and "regime" not in census.dims:
        by_regime = [x for x in census.data_vars if not str(x).startswith(("net_", "mean_"))]
        census = census[by_regime].expand_dims("regime")
    dims = [dim for dim in census.dims if dim not in ("closure", "regime", "depth", "sigma0")]
    several = [f"{literal(dim)} ({census.sizes[dim]})" for dim in dims if census.sizes[dim] > 1]
    captions = [f"averaged over {' and '.join(several)}"] if several else []
    return census.mean(dims, keep_attrs=True) if dims else census, captions


def _variables(census: xr.Dataset, choices: Choices) -> list[str]:
    """Return the totals that the user named, or else all, or for the user's Axes the heat's."""
    held = [name for name in _TOTALS if name in census or f"net_{name}" in census]
    if not held:
        raise InputError(f"A census is drawn from {', '.join(_TOTALS)}, and this has none of them.")
    if choices.variable is not None:
        names = [name.removeprefix("net_") for name in choices.variable]
        for name in names:
            lookup(dict.fromkeys(held), name, "variable to draw")
        return list(dict.fromkeys(names))
    if "heat_transport" in held:
        held = [name for name in held if name not in _MEANS]
    if choices.ax is not None:
        return ["heat_transport"] if "heat_transport" in held else held[:1]
    return held


def _estimates(census: xr.Dataset, name: str) -> list[Estimate]:
    """Return a total of each regime that has one, and then the net total of several."""

    def estimate(part: xr.Dataset, stored: str, words: str, colour: str) -> Estimate:
        size = _TOTALS[name].size
        low, high = (part.get(f"{stored}_{end}") for end in ("low", "high"))
        if low is None or high is None or low.isnull().all():
            return Estimate(words, colour, part[stored] / size, None, None)
        return Estimate(words, colour, part[stored] / size, low / size, high / size)

    if name in _SHARES and "closure" in census[name].dims and _is_alike(census[name]):
        census = census.isel(closure=0)
    if name in census and "regime" not in census[name].dims:  # The user has summed the regimes.
        return [estimate(census, name, "net", INK)]
    found = []
    held = list(census["regime"].values) if name in census else []
    mixing = [regime for regime in held if regime in _MIXING_REGIMES]
    for regime in held if name in _SHARES or not mixing else mixing:
        code = REGIMES.index(regime)
        found.append(
            estimate(census.sel(regime=regime), name, REGIME_NAMES[code], REGIME_COLOURS[code])
        )
    if f"net_{name}" in census and (not found or "closure" not in census.dims):
        found.append(estimate(census, f"net_{name}", "net", INK))
    return found


def _is_alike(shares: xr.DataArray) -> bool:
    """Closures find the same regimes unless their windows differ."""
    return bool((shares == shares.isel(closure=0, drop=True)).all())


def _closures(values: xr.DataArray) -> Iterator[tuple[str, xr.DataArray]]:
    """Yield each closure's name and values. One that stands alone needs no name."""
    if "closure" not in values.dims:
        yield "", values
        return
    for one in values.transpose("closure", ...):
        yield literal(one["closure"].item()), one


def _draw_bars(ax: Axes, estimates: list[Estimate]) -> None:
    """Draw a bar for each regime and closure, and any range as a whisker. Write both beside it."""
    for row, estimate in enumerate(estimates):
        closures = list(_closures(estimate.value))
        thickness = _BAR_THICKNESS / len(closures)
        colour = "0.7" if estimate.colour == INK else estimate.colour  # Whiskers must show on it.
        for i, (closure, value) in enumerate(closures):
            y = row + (i - (len(closures) - 1) / 2) * thickness
            ax.barh(y, float(value.fillna(0)), thickness, color=colour, edgecolor="0.3", lw=0.6)
            words = _number(float(value))
            if estimate.low is not None and estimate.high is not None:
                low, high = (
                    float(end.isel(closure=i, missing_dims="ignore"))
                    for end in (estimate.low, estimate.high)
                )
                ax.plot([low, high], [y, y], "|-", color=INK, linewidth=0.9, label=RANGE)
                words += f" ({_number(low, 2)} to {_number(high, 2)})"
            words = f"{closure}: {words}" if closure else words
            ax.text(1.02, y, words, va="center", size="small", transform=ax.get_yaxis_transform())
    names = [estimate.name.replace(" ", "\n") for estimate in estimates]
    ax.set_yticks(range(len(names)), names, fontsize="small")
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.axvline(0, color="0.3", linewidth=0.6)


def _number(value: float, digits: int = 3) -> str:
    if np.isnan(value):
        return "no value"
    return f"{float(f'{value:.{digits}g}'):g}".replace("-", "−")


def _wet_levels(census: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    """Return the depths or the isopycnals of a transport, but for those that meet no water."""
    vertical = vertical_dimension(values)
    if "area" not in census or vertical not in census["area"].dims:
        return census[vertical]
    is_wet = (census["area"] != 0).any([dim for dim in census["area"].dims if dim != vertical])
    return census[vertical][is_wet.values] if is_wet.any() else census[vertical]


def _draw_profiles(ax: Axes, estimates: list[Estimate], levels: xr.DataArray) -> None:
    """Draw a line for each regime and closure, over a band that holds all the closures' ranges."""
    wet = {levels.name: levels}
    marker = "o" if levels.size < 4 else ""  # So few points would hardly show as a line.
    for estimate in estimates:
        is_beside_parts = estimate.name == "net" and len(estimates) > 1
        for (_, values), dashes in zip(_closures(estimate.value), cycle(CLOSURE_DASHES)):
            ax.plot(
                values.sel(wet),
                levels,
                color=estimate.colour,
                linestyle="--" if is_beside_parts else dashes,
                linewidth=0.8 if is_beside_parts else 1.8,
                marker=marker,
                label=estimate.name,
            )
        # The range of a sum would only hide those of its parts.
        if estimate.low is not None and estimate.high is not None and not is_beside_parts:
            closures = [dim for dim in estimate.low.dims if dim == "closure"]
            low, high = estimate.low.min(closures), estimate.high.max(closures)
            band: Keywords = {
                "color": estimate.colour,
                "alpha": 0.22,
                "linewidth": 0,
                "label": RANGE,
            }
            ax.fill_betweenx(levels, low.sel(wet), high.sel(wet), **band)
    ax.axvline(0, color="0.5", linewidth=0.6, zorder=0)
    ax.grid(alpha=0.3)
    label_vertical(ax, levels, *padded_range(levels))


def _legend(estimates: list[Estimate]) -> list[Artist]:
    """Name the regimes' colours, the band and the closures' dashes."""
    handles: list[Artist] = []
    for estimate in estimates:
        thin: Keywords = {"linestyle": "--", "linewidth": 0.8}
        line = thin if estimate.name == "net" and len(estimates) > 1 else {"linewidth": 1.8}
        handles.append(Line2D([], [], color=estimate.colour, label=estimate.name, **line))
    if any(estimate.low is not None for estimate in estimates):
        handles.append(Patch(color="0.5", alpha=0.3, linewidth=0, label=RANGE))
    for (closure, _), dashes in zip(_closures(estimates[0].value), cycle(CLOSURE_DASHES)):
        if closure:
            handles.append(Line2D([], [], color=INK, linestyle=dashes, label=closure))
    return handles
