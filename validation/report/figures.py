"""The report's figures."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

import ddmix
from ddmix import PRESETS, uncertainty
from ddmix.offline.plots.style import new_figure

from ..dns.fluxes import fluxes
from ..dns.stored import StoredRun
from ..scores import skill, thickness
from ..scores.evidence import FLANAGAN, LEFLER_PLUS_ONE, MEASURED, STEPS, Evidence

_COLOURS = ("#d55e00", "#e69f00", "#cc79a7", "#009e73", "#56b4e9", "#8c6d31", "#6a51a3", "#999999")
_RECOMMENDED, _OWN, _OBSERVED = "#0057a8", "black", "#c4161c"
_AXES = {
    skill.DIFFUSIVE: ("Diffusive convection", "R", (1.1, 1.5, 2, 3, 4, 6, 10, 14)),
    skill.FINGERING: ("Salt fingers", "r = 1/R", (1.1, 1.5, 2, 3, 4, 6, 8)),
}
_LIMITS = {  # of kT and of kS
    skill.DIFFUSIVE: ((2e-7, 3e-4), (2e-9, 3e-4)),
    skill.FINGERING: ((1e-7, 1e-3), (5e-7, 1e-3)),
}
_SITE_NAME: dict[str, Any] = {
    "textcoords": "offset points",
    "color": _OBSERVED,
    "fontsize": "small",
    "path_effects": [withStroke(linewidth=3, foreground="w")],
    "zorder": 6,
}


def closures(evidence: Sequence[Evidence], **own: Any) -> Figure:
    """kT and kS against the density ratio in both regimes: every closure, and all the evidence."""
    figure = new_figure(12.5, 9)
    for regime, axes in zip(
        _AXES, figure.subplots(2, 2, gridspec_kw={"hspace": 0.07}), strict=True
    ):
        title, symbol, ticks = _AXES[regime]
        ratio = np.geomspace(ticks[0], ticks[-1], 400)
        _curves(axes, regime, ratio, own.get(regime))
        _points(axes, [e for e in evidence if e.regime == regime and e.source != LEFLER_PLUS_ONE])
        for ax, name, limits in zip(axes, ("heat, kT", "salt, kS"), _LIMITS[regime], strict=True):
            ax.set(xscale="log", yscale="log", xlim=(ticks[0], ticks[-1]), ylim=limits)
            ax.set(title=f"{title}: {name}", xlabel=f"density ratio {symbol}")
            _ticks(ax, ticks)
        axes[0].set_ylabel("diffusivity (m²/s)")
        axes[1].legend(
            *axes[0].get_legend_handles_labels(),
            loc="center left",
            bbox_to_anchor=(1, 0.5),
            frameon=False,
            fontsize="small",
            labelspacing=0.3,
        )
    return figure


def flux_laws(errors: pd.DataFrame) -> Figure:
    """The error in kT of each closure's flux law, against the height of the evidence's layers."""
    figure = new_figure(12.5, 3.4)
    axes = figure.subplots(1, len(skill.ON_OWN_LAYERS), sharey=True)
    heat = errors[(errors.quantity == "kT") & (errors.source != LEFLER_PLUS_ONE)]
    for ax, pair in zip(axes, skill.ON_OWN_LAYERS.values(), strict=True):
        ax.axhline(1, color="0.6", lw=1)
        rows = heat[heat.model == pair]
        for (source, trusted), group in rows.groupby(["source", "trusted"], sort=False):
            ax.loglog(group.H, 10**group.error, **_mark(source, trusted))
        ax.set(title=pair.split()[0], xlabel="layer height, Ra^(1/4)")
        _ticks(ax, [30, 60, 150, 300])
    axes[0].set_ylabel("law over evidence")
    axes[0].set_yticks([0.25, 0.5, 1, 2], ["1/4", "1/2", "1", "2"])
    axes[0].set_yticks([], minor=True)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def thicknesses() -> Figure:
    """Predicted against observed thickness, one panel for each model."""
    H = thickness.predicted()
    figure = new_figure(11, 5.4)
    axes = figure.subplots(2, -(-len(ddmix.THICKNESSES) // 2), sharex=True, sharey=True)
    for ax, model in zip(axes.flat, ddmix.THICKNESSES, strict=False):
        ax.loglog([0.2, 100], [0.2, 100], color="0.6", lw=1)
        ax.loglog(H.observed, H[model], "o", mfc="w", color="k")
        ax.set_title(model)
    figure.supxlabel("observed thickness (m)")
    figure.supylabel("predicted thickness (m)")
    return figure


def series(runs: Sequence[StoredRun]) -> Figure:
    """The size of each run's heat flux in time, with its mean over the averaging time."""
    rows = max(-(-len(runs) // 5), 1)
    figure = new_figure(12.5, 0.5 + 1.6 * rows)
    axes = figure.subplots(rows, 5).ravel()
    for ax, run in zip(axes, runs, strict=False):
        flux = abs(fluxes(run.series).heat_flux[1:])
        ax.plot(flux.t, flux, lw=0.8)
        ax.plot(run.summary.averaged, [run.summary.Nu.value] * 2, "k")
        ax.set_title(run.case.name, fontsize="small")
        ax.set_ylim(0, 1.6 * np.percentile(flux, 95))
    for ax in axes[len(runs) :]:
        ax.set_axis_off()
    figure.supxlabel("time (l²/κT)")
    figure.supylabel("heat flux (κT |∂T/∂z|)")
    return figure


def _curves(axes: Sequence[Axes], regime: str, ratio: np.ndarray, own: Any) -> None:
    """Each closure, dotted outside its fitted range, and the recommended one's error bars."""
    one = np.full_like(ratio, 1e-6)
    a, b = (-one, -one * ratio) if regime == skill.DIFFUSIVE else (one * ratio, one)
    best, default = PRESETS["recommended"][regime], getattr(ddmix.Scheme, regime)
    notes, colours = {best: " (recommended)", default: " (default)"}, cycle(_COLOURS)
    for name, closure in skill.closures(regime, own).items():
        bold = _RECOMMENDED if name == best else _OWN if name.endswith(skill.YOURS) else None
        colour, width = (bold, 2.6) if bold else (next(colours), 1.5)
        scheme = ddmix.Scheme(**{regime: closure})
        kT, kS = scheme.diffusivities(a, b, skill.ALPHA)
        first, last = getattr(closure, "fitted", None) or (1, np.inf)
        fitted = (first <= ratio) & (ratio <= last)
        for ax, k in zip(axes, (kT, kS), strict=True):
            ax.plot(ratio, k, ":", color=colour, lw=width)
            label = name + notes.get(name, "")
            ax.plot(ratio[fitted], k[fitted], color=colour, lw=width, label=label)
        if name == best and not uncertainty.factors(scheme)[regime].reason:
            bars = uncertainty.bounds(scheme, a, b, kT, kS)
            for ax, low, high in zip(axes, bars[::2], bars[1::2], strict=True):
                ax.fill_between(ratio, low, high, fc=colour, alpha=0.1, label="its error bars")


def _points(axes: Sequence[Axes], evidence: Sequence[Evidence]) -> None:
    for source, trusted in dict.fromkeys((e.source, e.trusted) for e in evidence):
        chosen = [e for e in evidence if (e.source, e.trusted) == (source, trusted)]
        for ax, quantity in zip(axes, ("kT", "kS"), strict=True):
            points = [(max(e.R, 1 / e.R), getattr(e, quantity)) for e in chosen]
            ax.plot(*np.transpose(points), **_mark(source, trusted))
            for e, point in zip(chosen, points, strict=True):
                if source == MEASURED:
                    ax.annotate(e.name, point, (7, -11), **_SITE_NAME)


def _mark(source: str, trusted: bool) -> dict[str, Any]:
    """Observations are red, our runs black and the papers' grey. What is not trusted is hollow."""
    shapes = {MEASURED: "*", STEPS: "P", "3D sheared": "s", FLANAGAN: "s", "2D sheared": "D"}
    shapes |= {"3D": "^", "2D": "v"}
    marker = next((shape for word, shape in shapes.items() if word in source), "o")
    ours = source.startswith("our")
    colour = _OBSERVED if source in (MEASURED, STEPS) else "k" if ours else "0.6"
    size = 15 if source == MEASURED else 5 if ours else 6 if source == STEPS else 9
    return {
        "ls": "",
        "marker": marker,
        "ms": size,
        "color": colour,
        "mfc": colour if trusted else "w",
        "zorder": 5 if source == MEASURED else 4 if ours else 3,
        "label": source + ("" if trusted else ", not trusted"),
    }


def _ticks(ax: Axes, values: Sequence[float]) -> None:
    ax.set_xticks(values, [f"{value:g}" for value in values])
    ax.set_xticks([], minor=True)
    ax.grid(alpha=0.25)
