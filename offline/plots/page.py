"""Where the panels go: on a new figure, or into the one Axes that the user gave."""

import logging
import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_lowercase

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from ddmix.errors import InputError

from .choices import Choices
from .fonts import literal, make_legible
from .style import legend_below, new_figure, set_title

# In inches. Two panels side by side, reduced to a journal's 180 mm, have text of 7 points.
PANEL_WIDTH = 5.0
SINGLE_PANEL_WIDTH = 7.0
_HEADING_HEIGHT = 0.4
_SIDE_MARGIN = 0.07
_SPACE_BETWEEN_ROWS = 0.05  # of the height; it parts a legend from the title below

_LEGEND_ENTRY_WIDTH = 1.9
_LETTERS_PER_INCH, _SMALL_LETTERS_PER_INCH = 11, 15


@dataclass(frozen=True)
class Row:
    """One row of panels.

    Attributes
    ----------
    widths
        The relative width of each panel.
    height
        In inches.
    share_depth
        Whether the panels share their y axis, which is then labelled once.
    """

    widths: Sequence[float]
    height: float
    share_depth: bool = False


def rows_of(count: int, height: float, most_in_row: int = 2) -> list[Row]:
    """Return rows that hold so many panels of equal width."""
    starts = range(0, count, most_in_row)
    return [Row([1.0] * min(most_in_row, count - start), height) for start in starts]


class Page:
    """The panels of one picture, in reading order.

    Parameters
    ----------
    rows
        Their arrangement.
    choices
        The user's ``ax``, which takes a picture of one panel, or ``figsize``.
    width
        The figure's usual width in inches, if that does not follow from the rows.
    """

    def __init__(self, rows: Sequence[Row], choices: Choices, width: float | None = None) -> None:
        count = sum(len(row.widths) for row in rows)
        self.is_users = choices.ax is not None
        if choices.ax is not None:
            if count > 1:
                raise InputError(
                    f"`ax=` holds one panel, and this picture has {count}. Name one `variable=`, "
                    "and a `kind=` other than the overview."
                )
            self.panels = [choices.ax]
            self.figure: Figure = choices.ax.figure.figure  # The Axes may lie in a subfigure.
            return
        if width is None:
            side_by_side = max(len(row.widths) for row in rows)
            width = PANEL_WIDTH * side_by_side if side_by_side > 1 else SINGLE_PANEL_WIDTH
        height = sum(row.height for row in rows) + _HEADING_HEIGHT
        self.figure = new_figure(*(choices.figsize or (width, height)))
        self.figure.set_layout_engine("constrained", hspace=_SPACE_BETWEEN_ROWS, w_pad=_SIDE_MARGIN)
        self.panels = _add_panels(self.figure, rows)

    def add_legend(self, handles: Sequence[Artist]) -> None:
        """Put a legend that holds for all the panels below them."""
        if len(self.panels) == 1:
            legend_below(self.panels[0], handles)
        elif handles:
            self.figure.legend(
                handles=handles,
                loc="outside lower center",
                ncols=self._legend_columns(),
                fontsize="small",
                frameon=False,
            )

    def finish(self, heading: str, selection: str, warnings: Sequence[str]) -> Figure:
        """Add the words around the panels, and return the figure.

        Parameters
        ----------
        heading
            What the whole figure shows. The user's own figure gets none.
        selection
            Which of several times, closures or casts was drawn. Every picture says that.
        warnings
            The result's own, which are printed below the panels, or logged for the user's figure.
        """
        if self.is_users:
            (ax,) = self.panels
            set_title(ax, "\n".join(filter(None, [ax.get_title(), selection])))
            for line in warnings:
                logging.getLogger("ddmix").warning(line)
        else:
            fits_line = len(heading + selection) < _LETTERS_PER_INCH * self.figure.get_figwidth()
            joint = "; " if fits_line else "\n"
            self._add_heading(joint.join(filter(None, [heading, selection])), warnings)
            self._add_letters()
        for owner in self.panels if self.is_users else [self.figure]:
            for text in owner.findobj(Text):
                make_legible(text)
        return self.figure

    def _add_heading(self, heading: str, warnings: Sequence[str]) -> None:
        if heading:
            self.figure.suptitle(heading, fontsize="medium", wrap=True)
        if warnings:
            width = int(_SMALL_LETTERS_PER_INCH * self.figure.get_figwidth())
            text = "\n".join(textwrap.fill(literal(line), width) for line in warnings)
            # Matplotlib puts a legend lowest too, so blank lines leave room for it.
            entries = sum(len(legend.texts) for legend in self.figure.legends)
            legend_lines = math.ceil(entries / self._legend_columns()) + 1 if entries else 0
            self.figure.supxlabel(text + "\n" * legend_lines, color="firebrick", fontsize="small")

    def _legend_columns(self) -> int:
        return max(int(self.figure.get_figwidth() / _LEGEND_ENTRY_WIDTH), 1)

    def _add_letters(self) -> None:
        if len(self.panels) > 1:
            for letter, ax in zip(ascii_lowercase, self.panels, strict=False):
                ax.set_title(f"({letter})", loc="left", fontsize="medium", fontweight="bold")


def _add_panels(figure: Figure, rows: Sequence[Row]) -> list[Axes]:
    """Rows that are alike share one grid, so that their panels line up."""
    heights = [row.height for row in rows]
    are_alike = all(list(row.widths) == list(rows[0].widths) for row in rows)
    if are_alike:
        widths = rows[0].widths
        grid = figure.add_gridspec(
            len(rows), len(widths), height_ratios=heights, width_ratios=widths
        )
    else:
        grid = figure.add_gridspec(len(rows), height_ratios=heights)
    panels: list[Axes] = []
    for i, row in enumerate(rows):
        count = len(row.widths)
        if are_alike:
            cells = [grid[i, j] for j in range(count)]
        else:
            own_grid = grid[i].subgridspec(1, count, width_ratios=row.widths)
            cells = [own_grid[0, j] for j in range(count)]
        first = figure.add_subplot(cells[0])
        panels.append(first)
        for cell in cells[1:]:
            panels.append(figure.add_subplot(cell, sharey=first if row.share_depth else None))
            if row.share_depth:
                panels[-1].tick_params(labelleft=False)
                panels[-1].yaxis.label.set_visible(False)
    return panels
