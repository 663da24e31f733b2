"""``ddmix closures``: the tables of names, references and fitted ranges."""

import click


@click.command("closures")
def command() -> None:
    """List the closures and the parts of a layered one, with references and fitted ranges."""
    from . import DIFFUSIVE, FINGERING, FLUX_LAWS, FLUX_RATIOS, THICKNESSES, Scheme

    tables: list[tuple[str, dict, str | None]] = [
        ("Diffusive convection (--diffusive)", DIFFUSIVE, str(Scheme.diffusive)),
        ("Salt fingers (--fingering)", FINGERING, Scheme.fingering),
        ("Layered: flux laws", FLUX_LAWS, None),
        ("Layered: thicknesses", THICKNESSES, None),
        ("Layered: flux ratios", FLUX_RATIOS, None),
    ]
    for title, table, default in tables:
        click.secho(title, bold=True)
        click.secho(f"  {'name':<24}{'fitted R':<12}reference", dim=True)
        for name, row in table.items():
            fitted = getattr(row, "fitted", None)
            span = "{:g} to {:g}".format(*fitted) if fitted else "-"
            label = f"{name} (default)" if name == default else name
            click.echo(f"  {label:<24}{span:<12}{row.reference}")
        click.echo()
    click.echo("R is (beta dS/dz)/(alpha dT/dz), which is above 1 in diffusive convection.")
