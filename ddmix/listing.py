"""``ddmix closures``: the tables of names, references, fitted ranges and coefficients."""

from typing import Any

import click

from .errors import InputError


@click.command("closures")
@click.argument("name", required=False)
def command(name: str | None) -> None:
    """List the closures, the parts of a layered one, and the presets.

    With a NAME, or FILE.py:NAME, list its coefficients.
    """
    from . import DIFFUSIVE, FINGERING, FLUX_LAWS, FLUX_RATIOS, PRESETS, THICKNESSES, Scheme

    tables: list[tuple[str, dict, Any]] = [
        ("Diffusive convection (--diffusive)", DIFFUSIVE, Scheme.diffusive),
        ("Salt fingers (--fingering)", FINGERING, Scheme.fingering),
        ("Layered: flux laws", FLUX_LAWS, None),
        ("Layered: thicknesses", THICKNESSES, None),
        ("Layered: flux ratios", FLUX_RATIOS, None),
    ]
    if name is not None:
        return _coefficients(name, tables)
    for title, table, default in tables:
        click.secho(title, bold=True)
        ratio = "fitted r" if table is FINGERING else "fitted R"
        click.secho(f"  {'name':<24}{ratio:<12}reference", dim=True)
        for key, row in table.items():
            span = "{:g} to {:g}".format(*row.fitted) if row.fitted else "-"
            label = f"{key} (default)" if key == default else key
            click.echo(f"  {label:<24}{span:<12}{row.reference}")
        click.echo()
    click.secho("Presets (--preset)", bold=True)
    for key, preset in PRESETS.items():
        click.echo(f"  {key:<24}{preset['diffusive']}; for salt fingers, {preset['fingering']}")
    click.echo(
        "\nR is (beta dS/dz)/(alpha dT/dz), which is above 1 in diffusive convection. r is 1/R."
    )
    click.echo("`ddmix closures NAME` lists the coefficients of one.")


def _coefficients(name: str, tables: list[tuple[str, dict, Any]]) -> None:
    from .scheme.parse import parse_choice

    errors = []
    for title, table, _ in tables:
        try:
            fit = parse_choice(table, name, "closure")
        except InputError as error:
            errors.append(error)
            continue
        click.secho(f"{title}: {fit.name}. {fit.reference}", bold=True)
        for term in fit.terms:
            click.echo(f"  {term.name:<16}{term.value:<10.5g}{term.meaning}")
        click.echo()
    if len(errors) == len(tables):
        raise next((error for error in errors if "Did you mean" in str(error)), errors[0])
