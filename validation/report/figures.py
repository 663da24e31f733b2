"""The report's figures."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

import ddmix
from ddmix import PRESETS, uncertainty

from ..dns.fluxes import fluxes
from ..dns.stored import StoredRun
from ..scores import evidence as sources
from ..scores import skill, thickness
from ..scores.evidence import DIFFUSIVE, FINGERING, LEFLER_PLUS_ONE, MEASURED, Evidence

_COLOURS = ("#d55e00", "#e69f00", "#cc79a7", "#009e73", "#56b4e9", "#8c6d31", "#6a51a3", "#999999")
_RECOMMENDED, _OWN, _OBSERVED, _PUBLISHED = "#0057a8", "black", "#c4161c", "0.6"
_SERIES_COLUMNS = 5


class _Panels(NamedTuple):
    """The two panels of one regime."""

    title: str
    symbol: str
    ticks: tuple[float, ...]
    kT_limits: tuple[float, float]
    kS_limits: tuple[float, float]


_PANELS = {
    DIFFUSIVE: _Panels(
        "Diffusive convection", "R", (1.1, 1.5, 2, 3, 4, 6, 10, 14), (2e-7, 3e-4), (2e-9, 3e-4)
    ),
    FINGERING: _Panels(
        "Salt fingers", "r = 1/R", (1.1, 1.5, 2, 3, 4, 6, 8), (5e-8, 1e-3), (5e-7, 1e-3)
    ),
}


class _Marker(NamedTuple):
    shape: str
    size: float
    colour: str
    zorder: int


_MARKERS = {
    MEASURED: _Marker("*", 15, _OBSERVED, 5),
    sources.NATRE: _Marker("$↧$", 10, _OBSERVED, 4),
    sources.STEPS: _Marker("P", 6, _OBSERVED, 3),
    sources.LEFLER: _Marker("o", 9, _PUBLISHED, 3),
    sources.FLANAGAN: _Marker("s", 9, _PUBLISHED, 3),
    sources.TRAXLER_2D: _Marker("v", 9, _PUBLISHED, 3),
    sources.TRAXLER_3D: _Marker("^", 9, _PUBLISHED, 3),
}
# The shapes of our own runs, by words in their source.
_OUR_SHAPES = {
    "3D sheared": "s",
    "2D sheared": "D",
    "3D finger": "^",
    "2D finger": "v",
    "later": "X",
}


def closures(
    evidence: Sequence[Evidence],
    diffusive: skill.Choice | None = None,
    fingering: skill.Choice | None = None,
) -> Figure:
    """Draw kT and kS against the density ratio: every closure, the range, and all the evidence.

    Parameters
    ----------
    evidence
        The cases, from `evidence.gather`.
    diffusive, fingering
        Closures to draw beside the named ones.

    Returns
    -------
    matplotlib.figure.Figure
    """
    figure = _new_figure(12.5, 9)
    rows = figure.subplots(2, 2, gridspec_kw={"hspace": 0.07})
    for (regime, panels), own, row in zip(
        _PANELS.items(), (diffusive, fingering), rows, strict=True
    ):
        ends = panels.ticks[0], panels.ticks[-1]
        ratio = np.geomspace(*ends, 400)
        _draw_range(row, regime, ratio)
        _draw_closures(row, regime, ratio, own)
        _draw_evidence(
            row, [x for x in evidence if x.regime == regime and x.source != LEFLER_PLUS_ONE]
        )
        limits = {"heat, kT": panels.kT_limits, "salt, kS": panels.kS_limits}
        for ax, (name, ylim) in zip(row, limits.items(), strict=True):
            ax.set(xscale="log", yscale="log", xlim=ends, ylim=ylim)
            ax.set(title=f"{panels.title}: {name}", xlabel=f"density ratio {panels.symbol}")
            _ticks(ax, panels.ticks)
        row[0].set_ylabel("diffusivity (m²/s)")
        legend = row[1].legend(
            *row[0].get_legend_handles_labels(),
            loc="center left",
            bbox_to_anchor=(1, 0.5),
            frameon=False,
            fontsize="small",
            labelspacing=0.3,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)  # It may hold the name of a user's closure.
    return figure


def flux_laws(errors: pd.DataFrame) -> Figure:
    """The error in kT of each closure's flux law, against the height of the evidence's layers."""
    figure = _new_figure(12.5, 3.4)
    axes = figure.subplots(1, len(skill.ON_OWN_LAYERS), sharey=True)
    heat = errors[(errors.quantity == "kT") & (errors.source != LEFLER_PLUS_ONE)]
    for ax, pair in zip(axes, skill.ON_OWN_LAYERS.values(), strict=True):
        ax.axhline(1, color="0.6", lw=1)
        rows = heat[heat.model == pair]
        for (source, trusted), group in rows.groupby(["source", "trusted"], sort=False):
            _draw_points(ax, group.H, 10**group.error, source, trusted, group.turbulence.any())
        ax.set(xscale="log", yscale="log", title=pair.split()[0], xlabel="layer height, Ra^(1/4)")
        _ticks(ax, [30, 60, 150, 300])
    axes[0].set_ylabel("law over evidence")
    axes[0].set_yticks([0.25, 0.5, 1, 2], ["1/4", "1/2", "1", "2"])
    axes[0].set_yticks([], minor=True)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def thicknesses() -> Figure:
    """Predicted against observed thickness, one panel for each model."""
    H = thickness.predicted()
    figure = _new_figure(11, 5.4)
    axes = figure.subplots(2, math.ceil(len(ddmix.THICKNESSES) / 2), sharex=True, sharey=True)
    for ax, model in zip(axes.flat, ddmix.THICKNESSES, strict=False):
        ax.loglog([0.2, 100], [0.2, 100], color="0.6", lw=1)
        ax.loglog(H.observed, H[model], "o", mfc="w", color="k")
        ax.set_title(model)
    figure.supxlabel("observed thickness (m)")
    figure.supylabel("predicted thickness (m)")
    return figure


def series(runs: Sequence[StoredRun]) -> Figure:
    """The size of each run's heat flux in time, with its mean over the averaging time."""
    rows = max(math.ceil(len(runs) / _SERIES_COLUMNS), 1)
    figure = _new_figure(12.5, 0.5 + 1.6 * rows)
    axes = figure.subplots(rows, _SERIES_COLUMNS).ravel()
    for ax, run in zip(axes, runs, strict=False):
        flux = abs(fluxes(run.series).heat_flux[1:])
        ax.plot(flux.t, flux, lw=0.8)
        ax.plot(run.summary.averaged, [run.summary.Nu.value] * 2, "k")
        ax.set_title(run.case.name, fontsize="small", parse_math=False)
        ax.set_ylim(0, 1.6 * np.percentile(flux, 95))  # The first burst may run off the top.
    for ax in axes[len(runs) :]:
        ax.set_axis_off()
    figure.supxlabel("time (l²/κT)")
    figure.supylabel("heat flux (κT |∂T/∂z|)")
    return figure


def _new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), dpi=130, layout="constrained")


def _draw_range(row: Sequence[Axes], regime: str, ratio: np.ndarray) -> None:
    scheme, (a, b) = ddmix.Scheme(), skill.gradients(regime, ratio)
    ends = uncertainty.bounds(scheme, a, b, *scheme.diffusivities(a, b), widened=False)
    for ax, (low, high) in zip(row, (ends[:2], ends[2:]), strict=True):
        ax.fill_between(ratio, low, high, fc=_RECOMMENDED, alpha=0.12, label="the range")


def _draw_closures(
    row: Sequence[Axes], regime: str, ratio: np.ndarray, own: skill.Choice | None
) -> None:
    """Each closure, dotted outside its fitted range."""
    best, default = PRESETS["recommended"][regime], getattr(ddmix.Scheme(), regime)
    notes, colours = {best: " (recommended)", default: " (default)"}, cycle(_COLOURS)
    for name, closure in skill.closures(regime, own).items():
        if name == best:
            colour, width = _RECOMMENDED, 2.6
        elif name.endswith(skill.YOURS):
            colour, width = _OWN, 2.6
        else:
            colour, width = next(colours), 1.5
        scheme = skill.scheme_with(regime, closure)
        first, last = getattr(closure, "fitted", None) or (1, np.inf)
        fitted, label = (first <= ratio) & (ratio <= last), name + notes.get(name, "")
        for ax, k in zip(row, scheme.diffusivities(*skill.gradients(regime, ratio)), strict=True):
            ax.plot(ratio, k, ":", color=colour, lw=width)
            ax.plot(ratio[fitted], k[fitted], color=colour, lw=width, label=label)


def _draw_evidence(row: Sequence[Axes], evidence: Sequence[Evidence]) -> None:
    for source, trusted in dict.fromkeys((case.source, case.trusted) for case in evidence):
        cases = [case for case in evidence if (case.source, case.trusted) == (source, trusted)]
        ratios, turbulence = [case.ratio for case in cases], any(x.turbulence for x in cases)
        for ax, quantity in zip(row, ("kT", "kS"), strict=True):
            values = [getattr(case, quantity) for case in cases]
            _draw_points(ax, ratios, values, source, trusted, turbulence)
            for case, value in zip(cases, values, strict=True):
                if source == MEASURED:
                    _name_site(ax, case, value)


def _name_site(ax: Axes, case: Evidence, value: float) -> None:
    # NATRE's name goes to the left, clear of its own microstructure.
    offset, side = ((-7, -13), "right") if case.name == "NATRE" else ((7, -11), "left")
    ax.annotate(
        case.name,
        (case.ratio, value),
        offset,
        textcoords="offset points",
        ha=side,
        color=_OBSERVED,
        fontsize="small",
        path_effects=[withStroke(linewidth=3, foreground="w")],
        zorder=6,
    )


def _draw_points(
    ax: Axes, x: Sequence[float], y: Sequence[float], source: str, trusted: bool, turbulence: bool
) -> None:
    """Observations are red, our runs black and the papers' grey. What is not trusted is hollow."""
    ours = next((shape for words, shape in _OUR_SHAPES.items() if words in source), "o")
    marker = _MARKERS.get(source, _Marker(ours, 5, "k", 4))
    label = source
    if turbulence and "shear" not in source:
        label += ", with turbulence"
    ax.plot(
        x,
        y,
        ls="",
        marker=marker.shape,
        ms=marker.size,
        color=marker.colour,
        mfc=marker.colour if trusted else "w",
        mew=0.3 if source == sources.NATRE else 1,
        zorder=marker.zorder,
        label=label if trusted else f"{label}, not trusted",
    )


def _ticks(ax: Axes, values: Sequence[float]) -> None:
    ax.set_xticks(values, [f"{value:g}" for value in values])
    ax.set_xticks([], minor=True)
    ax.grid(alpha=0.25)
