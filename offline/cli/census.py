"""``ddmix census``."""

import logging
from pathlib import Path

import click

from ddmix.errors import InputError

from .options import echo_notes


@click.command("census")
@click.argument("result", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="The whole census: NetCDF (.nc), Zarr (.zarr) or a table (.csv).",
)
@click.option("--overwrite", is_flag=True, help="Replace the output if it exists.")
@click.option(
    "--depths",
    metavar="M[,M...]",
    help="Take the transports through these depths. [default: the interfaces, or standard depths "
    "if those slope]",
)
@click.option(
    "--sigma0",
    metavar="KG/M3[,KG/M3...]",
    help="Take them through these isopycnals, and add the transformation across each in Sv.",
)
def command(
    result: Path, output: Path | None, overwrite: bool, depths: str | None, sigma0: str | None
) -> None:
    """Sum RESULT: the volume of each regime, the energy that it releases, and what it carries.

    RESULT is from `ddmix compute`, or is a snapshot or an average of Veros with the plugin's
    fields. The command prints the main tables. The output has the transports of salt and buoyancy
    too, for each time, member and closure.
    """
    from ..result.stored import open_result
    from ..totals import report
    from ..totals.census import census
    from ..writers.output import check_result_path, write

    logging.getLogger("ddmix").setLevel(logging.ERROR)  # Warnings are printed with the notes.
    if output:
        check_result_path(output, overwrite=overwrite, inputs=[result])
    levels = _numbers(depths, "--depths takes metres, as in 100,250")
    isopycnals = _numbers(sigma0, "--sigma0 takes kg/m³, as in 26.5,27")
    with open_result(result, lazy=True) as opened:
        totals = census(opened, depths=levels, sigma0=isopycnals).compute()
    click.echo(f"Census of {result}")
    echo_notes(report.lines(totals))
    if output:
        write(totals, output, overwrite=overwrite)
        click.echo(f"Wrote {output}")


def _numbers(text: str | None, usage: str) -> list[float] | None:
    try:
        return None if text is None else [float(number) for number in text.split(",")]
    except ValueError as error:
        raise InputError(f"{usage}, not {text!r}.") from error
