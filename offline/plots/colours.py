"""Colour scales that fit the values shown, and their bars."""

import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import cmocean
import numpy as np
from matplotlib import colormaps, colors, ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar

from ddmix.kernels import Array

from .choices import Choices
from .labels import CATEGORIES
from .style import REGIME_COLOURS, number_formatter

# The limits leave out this share of the values at each end, so that a few do not set the scale.
_OUTLIERS = 0.01
# A scale is logarithmic if the middle four fifths of the sizes span more than this factor.
_LOGARITHMIC_SPAN = 10.0
# Tapers and cut-offs lead smoothly to zero. A scale follows them down by no more than this factor.
_WIDEST_SPAN = 1e3
_WIDEST_SIGNED_SPAN = 1e2  # for each sign, which has half of the colours

_TURNER_STEP = 7.5  # degrees in one colour: it divides 45, so the regimes' limits are edges
_TURNER_LIMIT = 105.0  # shows a little of the unstable colour beyond each of ±90°

# These vary about a value far from zero, so that neither their sign nor a logarithm means much.
_WATER_PROPERTIES = {"CT": "thermal", "SA": "haline", "sigma0": "dense"}
_DIFFUSIVITIES = ("kT", "kS")

_BLUES = colors.LinearSegmentedColormap.from_list("diffusive", ["#b5d2ee", "#2b6cb0", "#0f2c52"])
_ORANGES = colors.LinearSegmentedColormap.from_list("fingers", ["#fbd9a0", "#e08a2e", "#8a3c08"])
_CREAMS = colors.LinearSegmentedColormap.from_list("stable", ["#dfe9dc", "#fffdf5", "#f0ead8"])
# These stop short of black, on which neither hatching nor isopycnals would show.
_RED_AND_BLUE = colors.ListedColormap(colormaps["RdBu_r"](np.linspace(0.05, 0.95, 255)))
_WARM = colors.ListedColormap(cmocean.cm.matter(np.linspace(0, 0.8, 256)))
_COLD = colors.ListedColormap(cmocean.cm.ice(np.linspace(0.25, 0.92, 256)))
_DEEP = colors.ListedColormap(cmocean.cm.deep(np.linspace(0, 0.8, 256)))

_MOST_ZEROS = 3  # in a tick's label; 0.0001 is written as a power of ten
_BAR_LABEL_LENGTH = 32  # characters in a line that is no longer than its bar
_BAR_GAP, _BAR_WIDTH = 0.025, 0.035  # in widths of the panel


@dataclass(frozen=True)
class ColourScale:
    """How the values of one variable become colours.

    Attributes
    ----------
    cmap, norm
        As Matplotlib takes them.
    sign
        1 or -1 if the scale holds only values of that sign, so that zero and the other sign need
        colours of their own. Otherwise 0.
    ticks
        The values to mark on the bar, if Matplotlib is not to choose them.
    categories
        The name of each code, for a variable that holds codes.
    """

    cmap: colors.Colormap
    norm: colors.Normalize
    sign: int = 0
    ticks: tuple[float, ...] | None = None
    categories: tuple[str, ...] = ()


def colour_scales(shown: Mapping[str, Array], choices: Choices) -> dict[str, ColourScale]:
    """Choose a scale for each variable from the values shown and the user's limits and colours.

    Diffusivities share one scale, so that their panels can be compared.
    """
    diffusivities = [x.ravel() for name, x in shown.items() if name.startswith(_DIFFUSIVITIES)]
    scales = {}
    for name, values in shown.items():
        pooled = np.concatenate(diffusivities) if name.startswith(_DIFFUSIVITIES) else values
        scale = _scale(name, pooled[np.isfinite(pooled)], choices.vmin, choices.vmax)
        scales[name] = _recoloured(scale, choices.cmap) if choices.cmap is not None else scale
    return scales


def colour_bar(
    ax: Axes, image: ScalarMappable, scale: ColourScale, label: str, values: Array
) -> Colorbar:
    """Put the scale beside a panel. It ends in an arrow where ``values`` go beyond it."""
    figure = ax.figure
    assert figure is not None
    extend = _exceeded_ends(scale, values)
    if figure.figure.get_layout_engine() is None:  # Nothing else would make room for the bar.
        bar = figure.colorbar(image, ax=ax, extend=extend, pad=_BAR_GAP)
    else:
        beside = ax.inset_axes((1 + _BAR_GAP, 0, _BAR_WIDTH, 1))
        bar = figure.colorbar(image, cax=beside, extend=extend)
    if scale.categories:
        names = [name.replace(" ", "\n") for name in scale.categories]
        bar.set_ticks(range(len(names)), labels=names, fontsize="small")
        bar.ax.tick_params(which="both", length=0)
        return bar
    bar.set_label("\n".join(textwrap.fill(line, _BAR_LABEL_LENGTH) for line in label.splitlines()))
    if scale.ticks is not None:
        bar.set_ticks(scale.ticks, labels=[_tick_label(x, scale.ticks) for x in scale.ticks])
        bar.minorticks_off()
    elif isinstance(bar.formatter, ticker.ScalarFormatter):
        bar.formatter = number_formatter(*image.get_clim())
        bar.ax.yaxis.set_offset_position("left")
    return bar


def spans_decades(values: Array) -> bool:
    """Tell whether values differ so much in size that they need a logarithmic scale."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not sizes.size:
        return False
    small, large = np.quantile(sizes, [0.1, 0.9])
    return bool(large > _LOGARITHMIC_SPAN * small)


def _scale(name: str, values: Array, vmin: float | None, vmax: float | None) -> ColourScale:
    if name in CATEGORIES:
        names = CATEGORIES[name]
        norm = colors.BoundaryNorm(np.arange(len(names) + 1) - 0.5, len(names))
        palette = REGIME_COLOURS if name == "regime" else (REGIME_COLOURS[0], "#b03a2e")
        return ColourScale(colors.ListedColormap(palette), norm, categories=names)
    if name == "turner_angle":
        return _turner_scale(*_limits(-_TURNER_LIMIT, _TURNER_LIMIT, vmin, vmax))
    if name == "R_rho" and not _includes_zero(vmin, vmax):
        return _density_ratio_scale(values[values > 0], vmin, vmax)
    if name.endswith("_frequency"):
        return ColourScale(cmocean.cm.amp, colors.Normalize(*_limits(0, 1, vmin, vmax)))
    if name in _WATER_PROPERTIES:
        limits = _limits(*_usual_range(values), vmin, vmax)
        return ColourScale(cmocean.cm.cmap_d[_WATER_PROPERTIES[name]], colors.Normalize(*limits))
    values = values[values != 0]
    if not values.size and vmin is None and vmax is None:  # There is nothing to put numbers to.
        return ColourScale(_WARM, colors.Normalize(0, 1), sign=1, ticks=())
    sign = _prevailing_sign(values, vmin, vmax)
    if sign == 0:
        return _diverging_scale(values, vmin, vmax)
    return _one_sided_scale(name, values[sign * values > 0], sign, vmin, vmax)


def _includes_zero(vmin: float | None, vmax: float | None) -> bool:
    return any(limit is not None and limit <= 0 for limit in (vmin, vmax))


def _prevailing_sign(values: Array, vmin: float | None, vmax: float | None) -> int:
    """Return the one sign that the limits allow or that nearly all the values have, or else 0."""
    if vmin is not None and vmin >= 0:
        return 1
    if vmax is not None and vmax <= 0:
        return -1
    negative_share = np.mean(values < 0) if values.size else 0.0
    if vmin is None and negative_share <= _OUTLIERS:
        return 1
    if vmax is None and negative_share >= 1 - _OUTLIERS:
        return -1
    return 0


def _usual_range(values: Array) -> tuple[float, float]:
    """Return the range of all but the outliers, widened if the values are all alike."""
    if not values.size:
        return 0.0, 1.0
    low, high = (float(x) for x in np.quantile(values, [_OUTLIERS, 1 - _OUTLIERS]))
    if np.isclose(low, high, rtol=1e-6, atol=0):
        margin = 0.1 * abs(low) or 1.0
        return low - margin, high + margin
    return low, high


def _limits(low: float, high: float, vmin: float | None, vmax: float | None) -> tuple[float, float]:
    """Put the user's limits in place of those that fit the values."""
    if vmin is not None and vmax is None and vmin >= high:
        return vmin, vmin + (abs(vmin) / 2 or 1.0)
    if vmax is not None and vmin is None and vmax <= low:
        return vmax - (abs(vmax) / 2 or 1.0), vmax
    return low if vmin is None else vmin, high if vmax is None else vmax


def _one_sided_scale(
    name: str, values: Array, sign: int, vmin: float | None, vmax: float | None
) -> ColourScale:
    """Return a scale for values of one sign, whose colours darken away from zero."""
    small, large = _usual_range(np.abs(values)) if values.size else (0.1, 1.0)
    small = max(small, large / _WIDEST_SPAN)
    low, high = (small, large) if sign > 0 else (-large, -small)
    low, high = _limits(low, high, vmin, vmax)
    small, large = sorted((abs(low), abs(high)))
    # As on the diverging scale, upward fluxes and gains are warm, and their opposites cold.
    cmap = _DEEP if name == "layer_thickness" else _WARM if sign > 0 else _COLD
    is_wide = large >= _LOGARITHMIC_SPAN * small
    has_both_limits = vmin is not None and vmax is not None
    always_logarithmic = name.startswith(_DIFFUSIVITIES) or has_both_limits
    if small == 0:
        return ColourScale(cmap, colors.Normalize(low, high))
    if not (is_wide and (always_logarithmic or spans_decades(values))):
        return ColourScale(cmap, colors.Normalize(low, high), sign)
    if sign > 0:
        return ColourScale(cmap, colors.LogNorm(low, high), sign)
    # Beyond its linear part, which lies outside these limits, this norm is a logarithm of -x.
    norm = colors.SymLogNorm(small / 10, vmin=low, vmax=high)
    return ColourScale(cmap, norm, sign, tuple(-x for x in _powers_of_ten(small, large)))


def _diverging_scale(values: Array, vmin: float | None, vmax: float | None) -> ColourScale:
    """Return a scale that is white at zero."""
    if vmin is not None and vmax is not None and vmin != -vmax:
        return ColourScale(_RED_AND_BLUE, colors.TwoSlopeNorm(0, vmin, vmax))
    given = vmax if vmax is not None else vmin
    if given is not None:
        return ColourScale(_RED_AND_BLUE, colors.Normalize(-abs(given), abs(given)))
    _, large = _usual_range(np.abs(values))
    if not spans_decades(values):
        return ColourScale(_RED_AND_BLUE, colors.Normalize(-large, large))
    # The scale is linear up to a power of ten near the usual size, and logarithmic beyond.
    usual = max(float(np.median(np.abs(values))), large / _WIDEST_SIGNED_SPAN)
    linear_up_to = 10.0 ** min(round(math.log10(usual)), math.floor(math.log10(large)))
    norm = colors.SymLogNorm(linear_up_to, linscale=0.6, vmin=-large, vmax=large)
    powers = _powers_of_ten(linear_up_to, large)
    return ColourScale(_RED_AND_BLUE, norm, ticks=(*(-x for x in powers[::-1]), 0, *powers))


def _turner_scale(low: float, high: float) -> ColourScale:
    """Return steps of colour that break where the regime changes, at ±45° and ±90°."""
    steps = np.arange(-180, 180, _TURNER_STEP)
    edges = np.r_[low, steps[(steps > low) & (steps < high)], high]
    palette = [_turner_colour(angle) for angle in (edges[1:] + edges[:-1]) / 2]
    ticks = tuple(float(angle) for angle in range(-180, 181, 45) if low <= angle <= high)
    norm = colors.BoundaryNorm(edges, len(palette))
    return ColourScale(
        colors.ListedColormap(palette), norm, ticks=ticks if len(ticks) > 1 else None
    )


def _turner_colour(angle: float) -> tuple[float, float, float, float]:
    """Return the colour of an angle's regime, darker where double diffusion is stronger."""
    if abs(angle) > 90:
        return colors.to_rgba(REGIME_COLOURS[3])
    if abs(angle) < 45:
        return _CREAMS((angle + 45) / 90)
    return (_ORANGES if angle > 0 else _BLUES)((abs(angle) - 45) / 45)


def _density_ratio_scale(values: Array, vmin: float | None, vmax: float | None) -> ColourScale:
    """Return the fingers' oranges below R = 1 and the diffusive blues above, darkest at 1."""
    low, high = _limits(*(_usual_range(values) if values.size else (0.1, 10.0)), vmin, vmax)
    ratios = np.geomspace(low, high, 256)
    below, above = ratios[ratios < 1], ratios[ratios >= 1]
    palette = np.concatenate(
        [_ORANGES(np.linspace(0, 1, below.size)), _BLUES(np.linspace(1, 0, above.size))]
    )
    round_ratios = ticker.LogLocator(subs=(1, 2, 5)).tick_values(low, high)
    if high < _LOGARITHMIC_SPAN * low:
        round_ratios = ticker.MaxNLocator(6).tick_values(low, high)
    elif high > _WIDEST_SPAN * low:
        round_ratios = _powers_of_ten(low, high)
    ticks = tuple(float(x) for x in round_ratios if low <= x <= high)
    return ColourScale(colors.ListedColormap(palette), colors.LogNorm(low, high), 1, ticks)


def _recoloured(scale: ColourScale, cmap: colors.Colormap) -> ColourScale:
    """Use the user's colours, in as many steps as the scale has."""
    if isinstance(scale.norm, colors.BoundaryNorm):
        cmap = cmap.resampled(scale.cmap.N)
    return replace(scale, cmap=cmap)


def _powers_of_ten(small: float, large: float) -> tuple[float, ...]:
    first, last = np.ceil(np.log10(small) - 1e-9), np.floor(np.log10(large) + 1e-9)
    return tuple(float(x) for x in 10.0 ** np.arange(first, last + 1))


def _tick_label(value: float, ticks: tuple[float, ...]) -> str:
    """Write a round number in full, or as a power of ten if any on its bar would be long."""
    exponents = np.log10([abs(tick) for tick in ticks if tick])
    are_powers = np.allclose(exponents, exponents.round())
    if value == 0 or not are_powers or np.abs(exponents).max() <= _MOST_ZEROS:
        return f"{value:g}".replace("-", "−")
    return rf"$\mathdefault{{{'-' if value < 0 else ''}10^{{{np.log10(abs(value)):.0f}}}}}$"


def _exceeded_ends(scale: ColourScale, values: Array) -> Literal["neither", "min", "max", "both"]:
    values = values[scale.sign * values > 0] if scale.sign else values
    if (values < scale.norm.vmin).any():
        return "both" if (values > scale.norm.vmax).any() else "min"
    return "max" if (values > scale.norm.vmax).any() else "neither"
