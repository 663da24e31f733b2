"""What all the figures share: their colours, their page, and their axis of depth."""

from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import Locator, ScalarFormatter
from matplotlib.transforms import ScaledTranslation
from matplotlib.typing import LineStyleType

from ddmix.kernels import Array

from .fonts import is_all_truetype

Keywords = dict[str, Any]  # Matplotlib's own, whose values are of every type

# By the regime's code: doubly stable, diffusive convection, salt fingering and unstable.
REGIME_COLOURS = ("#f3efe2", "#2b6cb0", "#e08a2e", "#6b3064")
LAND = "#8c8c8c"
SEA_FLOOR = "#cfcfcf"
INK = "#262626"

# These tell closures apart. The colours are Okabe and Ito's, which colour-blind readers can tell.
CLOSURE_COLOURS = (INK, "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#e69f00", "#0072b2", "#999999")
CLOSURE_DASHES: tuple[LineStyleType, ...] = (
    "-",
    "--",
    ":",
    "-.",
    (0, (8, 2)),
    (0, (4, 1, 1, 1, 1, 1)),
    (0, (1, 3)),
)

# A logarithmic axis that reaches this factor beyond its values on both sides spans a decade, and so
# has a number on it.
HALF_DECADE = 3.2

DOTS_PER_INCH = 130
# In a vector file, sections are pictures of the resolution that journals ask for. A polygon for
# each cell would take tens of megabytes.
_PRINTED_DOTS_PER_INCH = 300
_VECTOR_FORMATS = ("pdf", "svg", "eps", "ps")

# Text stays text that an editor can change, in the TrueType fonts that journals ask for.
# Matplotlib's defaults are Type 3 fonts in PDF and outlines in SVG.
FILE_SETTINGS: dict[Any, Any] = {
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "svg.fonttype": "none",
    "hatch.linewidth": 0.4,
}

# Most of the mixing lies in the top 1000 m. An axis that runs from within those to below 1500 m
# would squeeze it, and so is stretched.
_STRETCH_IF_TOP_ABOVE = 500.0
_STRETCH_IF_BOTTOM_BELOW = 1500.0
_STRETCHED_TICKS = (0, 100, 250, 500, 1000, 2000, 3000, 4000, 6000, 8000, 10000)

_ROUND_DEGREES = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 90)
_MOST_DEGREE_TICKS = 7

_LEGEND_DROP = 0.45  # inches from the axes to a legend below: room for the ticks and their label


class PaperFigure(Figure):
    """A figure that keeps its text as text in PDF and SVG, and shows itself in a notebook."""

    def savefig(self, fname: Any, **options: Any) -> None:
        """Save the figure. The arguments are those of `matplotlib.figure.Figure.savefig`."""
        form = (options.get("format") or Path(str(fname)).suffix[1:]).lower()
        if options.get("dpi") is None and form in _VECTOR_FORMATS:
            options["dpi"] = _PRINTED_DOTS_PER_INCH
        settings = dict(FILE_SETTINGS)
        if form in _VECTOR_FORMATS and not is_all_truetype(self):
            settings |= {"pdf.fonttype": 3, "ps.fonttype": 3}
        # PostScript has no transparency, so the layers below the lines are merged into a picture.
        flattened = {ax: ax.get_rasterization_zorder() for ax in self.axes if form in ("eps", "ps")}
        try:
            for ax in flattened:
                ax.set_rasterization_zorder(Line2D.zorder)
            with matplotlib.rc_context(settings):
                super().savefig(fname, **options)
        finally:
            for ax, zorder in flattened.items():
                ax.set_rasterization_zorder(zorder)

    def _repr_png_(self) -> bytes:
        """Return the picture that Jupyter shows, which it otherwise does only after pyplot."""
        picture = BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def new_figure(width: float, height: float) -> Figure:
    """Return an empty figure, which needs no display and no pyplot.

    Parameters
    ----------
    width, height
        Its size in inches.
    """
    return PaperFigure(figsize=(width, height), dpi=DOTS_PER_INCH, layout="constrained")


def set_title(ax: Axes, text: str) -> None:
    """Give a panel its title, in the size of its other text."""
    ax.set_title(text, fontsize="medium")


def write_in_middle(ax: Axes, text: str) -> None:
    """Say why a panel is empty."""
    ax.text(0.5, 0.5, text, ha="center", va="center", color="0.35", transform=ax.transAxes)


def number_formatter(low: float, high: float) -> ScalarFormatter:
    """Write the numbers between two limits in full, or if long with a common power of ten."""
    has_power = not 1e-3 <= max(abs(low), abs(high)) < 1e5
    formatter = ScalarFormatter(useOffset=False, useMathText=has_power)
    formatter.set_scientific(has_power)
    formatter.set_powerlimits((0, 0))
    return formatter


def few_plain_ticks(ax: Axes) -> None:
    """Give a narrow panel few enough numbers along x to read, each written in full."""
    ax.xaxis.set_major_formatter(number_formatter(*ax.get_xlim()))
    ax.locator_params(axis="x", nbins=4, steps=[1, 2, 5, 10])


class DegreeLocator(Locator):
    """Put ticks at round numbers of degrees, as many as there is room to label."""

    def __call__(self) -> list[float]:
        """Return the ticks within the axis's limits."""
        assert isinstance(self.axis, Axis)
        low, high = sorted(self.axis.get_view_interval())
        # Matplotlib reckons with three characters to a label, and these have five or more.
        room = int(np.clip(0.7 * self.axis.get_tick_space(), 2, _MOST_DEGREE_TICKS))
        steps = [step for step in _ROUND_DEGREES if high - low <= step * _MOST_DEGREE_TICKS]
        choices = [list(x * np.arange(np.ceil(low / x), np.floor(high / x) + 1)) for x in steps]
        # One tick alone would give no scale.
        usable = [ticks for ticks in choices if len(ticks) > 1] or [[low, high]]
        return next((ticks for ticks in usable if len(ticks) <= room), usable[-1])


def legend_below(ax: Axes, handles: Sequence[Artist], columns: int = 2) -> None:
    """Put a legend under a panel, where it hides no data. Without handles there is none."""
    if not handles or ax.figure is None:
        return
    drop = ScaledTranslation(0, -_LEGEND_DROP if ax.axison else 0, ax.figure.dpi_scale_trans)
    ax.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + drop,
        ncols=columns,
        fontsize="small",
        frameon=False,
        borderpad=0,
        columnspacing=1.0,
        handlelength=1.6,
        handletextpad=0.5,
        labelspacing=0.3,
    )


def is_stretched(top: float, bottom: float) -> bool:
    """Tell whether an axis between these depths, in m, gives more room to the upper ocean."""
    return top < _STRETCH_IF_TOP_ABOVE and bottom > _STRETCH_IF_BOTTOM_BELOW


def stretch(depth: Array) -> Array:
    """Return the position of a depth on a stretched axis, which is its square root."""
    return np.sign(depth) * np.sqrt(np.abs(depth))


def unstretch(position: Array) -> Array:
    """Return the depth at a position on a stretched axis."""
    return np.sign(position) * np.square(position)


def depth_axis(ax: Axes, top: float, bottom: float, name: str = "depth", units: str = "m") -> None:
    """Make y run down from ``top`` to ``bottom``. If it is stretched, its label says so."""
    label = f"{name} ({units})"
    if is_stretched(top, bottom):
        ax.set_yscale("function", functions=(stretch, unstretch))
        ticks = _STRETCHED_TICKS if bottom >= 2000 else (*_STRETCHED_TICKS, 1500)
        ax.set_yticks([depth for depth in ticks if top <= depth <= bottom])
        label = f"{name} ({units}), stretched"
    if top == bottom:
        top, bottom = top - 1, bottom + 1
    ax.set(ylim=(bottom, top), ylabel=label)
