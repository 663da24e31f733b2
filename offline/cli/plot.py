"""``ddmix plot``."""

from pathlib import Path
from typing import Any

import click

from ddmix.console import as_flags
from ddmix.errors import InputError

from ..writers.atomic import atomic_output, check_output
from .options import output_options

_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", ".tif", ".tiff", ".webp")
_KINDS = ("overview", "map", "polar", "section", "profile", "histogram", "census")


@click.command("plot")
@click.argument("result", type=click.Path(path_type=Path))
@output_options("The figure: .png, .pdf, .svg or .jpg.")
@click.option("--kind", type=click.Choice(_KINDS), help="The picture. [default: overview]")
@click.option("--variable", metavar="NAME[,NAME...]", help="What to show, a panel for each.")
@click.option("--depth", type=float, metavar="M", help="Of the maps. [default: near 250]")
@click.option("--longitude", "--lon", type=float, metavar="°E", help="Cut along this meridian.")
@click.option("--latitude", "--lat", type=float, metavar="°N", help="Cut along this parallel.")
@click.option("--pole", type=click.Choice(["north", "south"]), help="Draw the maps about a pole.")
@click.option(
    "--along",
    type=click.Choice(["distance", "time", "latitude", "longitude", "profile"]),
    help="What a section of casts runs along. [default: distance]",
)
@click.option(
    "--select",
    multiple=True,
    metavar="DIMENSION=VALUE",
    help="A time, member or closure, by label, date or index from 0. [default: the first]",
)
@click.option("--profile", type=int, metavar="N", help="The cast to show, by its index from 0.")
@click.option(
    "--isopycnals", metavar="auto|σ₀[,σ₀...]", help="Draw these lines of σ₀, in kg/m³, on sections."
)
@click.option(
    "--hatch/--no-hatch",
    default=None,
    help="On maps, mark water outside the fitted range, or tapered or capped. [default: hatch]",
)
@click.option("--vmin", type=float, metavar="VALUE", help="The low end of the colour scale.")
@click.option("--vmax", type=float, metavar="VALUE", help="The high end of the colour scale.")
@click.option("--cmap", metavar="NAME", help="A colour map, such as viridis or cmo.thermal.")
@click.option("--figsize", metavar="WIDTH,HEIGHT", help="The figure's size in inches.")
@click.option(
    "--dpi",
    type=click.IntRange(30, 600),
    help="Dots per inch. [default: 130; 300 in PDF, SVG and EPS]",
)
def command(
    result: Path,
    output: Path,
    overwrite: bool,
    select: tuple[str, ...],
    isopycnals: str | None,
    figsize: str | None,
    dpi: int | None,
    **choices: Any,
) -> None:
    """Draw RESULT, from `ddmix compute`, `ddmix census`, `ddmix staircase` or a Veros run."""
    if output.suffix.lower() not in _FORMATS:
        raise InputError(f"{output}: a figure's name must end in one of {', '.join(_FORMATS)}.")
    check_output(output, overwrite=overwrite, inputs=[result])
    if not all("=" in text for text in select):
        raise InputError("--select takes DIMENSION=VALUE, as in --select time=3.")
    choices["select"] = dict(text.split("=", 1) for text in select) or None
    if isopycnals is not None:
        usage = "--isopycnals takes auto, or values of σ₀ as in 26.5,27"
        choices["isopycnals"] = isopycnals == "auto" or _numbers(isopycnals, usage)
    if figsize is not None:
        choices["figsize"] = _numbers(figsize, "--figsize takes WIDTH,HEIGHT in inches, as in 7,4")

    from ..plots import plot  # Only now, so that a refusal does not wait for Matplotlib.

    figure = plot(result, **choices)
    for text in figure.texts:  # A result's warnings name keywords, and this user has flags.
        text.set_text(as_flags(text.get_text()))
    with atomic_output(output, overwrite=overwrite) as partial:
        figure.savefig(partial, dpi=dpi)
    click.echo(f"Wrote {output}")


def _numbers(text: str, usage: str) -> tuple[float, ...]:
    try:
        return tuple(float(part) for part in text.split(","))
    except ValueError as error:
        raise InputError(f"{usage}, not {text!r}.") from error
