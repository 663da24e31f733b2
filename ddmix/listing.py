"""``ddmix closures``: the tables of names, references, fitted ranges and coefficients."""

from __future__ import annotations

from collections.abc import Mapping
from textwrap import fill
from typing import TYPE_CHECKING, NamedTuple

import click

from .constants import DIFFUSIVE_CLOSURE, FINGERING_CLOSURE
from .errors import InputError
from .references import READING, sources_of

if TYPE_CHECKING:
    from .fits import Fit

_WIDTH = 100  # of a line of text
_INDENT = " " * 8


class _Table(NamedTuple):
    """One of the tables that the command prints."""

    title: str
    fits: Mapping[str, Fit]
    ratio: str = "R"  # the symbol of the density ratio in its fitted ranges
    default: str | None = None


@click.command("closures")
@click.argument("name", required=False)
def command(name: str | None) -> None:
    """List the closures, the parts of a layered one, and the presets.

    With a NAME, or FILE.py:NAME, list its coefficients and the works to cite.
    """
    if name is None:
        _list_all()
    else:
        _describe(name)


def _tables() -> list[_Table]:
    # Imported here, because the closures bring Numba with them and --help should not wait for it.
    from . import DIFFUSIVE, FINGERING, FLUX_LAWS, FLUX_RATIOS, THICKNESSES

    return [
        _Table("Diffusive convection (--diffusive)", DIFFUSIVE, default=DIFFUSIVE_CLOSURE),
        _Table("Salt fingers (--fingering)", FINGERING, "r", FINGERING_CLOSURE),
        _Table("Layered: flux laws", FLUX_LAWS),
        _Table("Layered: thicknesses", THICKNESSES),
        _Table("Layered: flux ratios", FLUX_RATIOS),
    ]


def _list_all() -> None:
    from . import PRESETS

    for table in _tables():
        click.secho(table.title, bold=True)
        click.secho(f"  {'name':<24}{'fitted ' + table.ratio:<12}reference", dim=True)
        for name, fit in table.fits.items():
            span = "{:g} to {:g}".format(*fit.fitted) if fit.fitted else "-"
            label = f"{name} (default)" if name == table.default else name
            click.echo(f"  {label:<24}{span:<12}{fit.reference}")
        click.echo()
    click.secho("Presets (--preset)", bold=True)
    for name, preset in PRESETS.items():
        click.echo(f"  {name:<24}{preset['diffusive']}; for salt fingers, {preset['fingering']}")
    click.echo(
        "\nR is (beta dS/dz)/(alpha dT/dz), which is above 1 in diffusive convection. r is 1/R."
    )
    click.echo("`ddmix closures NAME` lists the coefficients of one, and the works to cite.")


def _describe(name: str) -> None:
    """Print the fit of this name from every table that has one."""
    from .scheme.parse import parse_choice

    errors, tables = [], _tables()
    for table in tables:
        try:
            fit = parse_choice(table.fits, name, "closure")
        except InputError as error:
            errors.append(error)
            continue
        click.secho(f"{table.title}: {fit.name}. {fit.reference}", bold=True)
        for term in fit.terms:
            click.echo(f"  {term.name:<16}{term.value:<10.5g}{term.meaning}")
        # A user's closure may have the name of a published one, and must not get its sources.
        if not getattr(fit, "own", False):
            _print_sources(fit)
        click.echo()
    if len(errors) == len(tables):
        raise next((error for error in errors if "Did you mean" in str(error)), errors[0])


def _print_sources(fit: Fit) -> None:
    for work in sources_of(fit.table, fit.name):
        click.echo(f"  Cite: {work}")  # This stays on one line, to be copied.
        remarks = [READING[work.read], work.note]
        if not work.checked:
            remarks.append("Check the citation's details before you use it.")
        text = " ".join(filter(None, remarks))
        click.echo(fill(text, _WIDTH, initial_indent=_INDENT, subsequent_indent=_INDENT))
