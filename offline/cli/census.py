"""``ddmix census``."""

from pathlib import Path

import click

from ddmix.errors import InputError

from .options import echo_notes, refuse_to_replace_input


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
    help="Of the transports. [default: the interfaces, or standard depths if those slope]",
)
def command(result: Path, output: Path | None, overwrite: bool, depths: str | None) -> None:
    """Sum RESULT, from `ddmix compute`: the volume of each regime, and what it carries.

    It prints the volumes, the mean diffusivities and the transport of heat through each depth.
    The output has those of salt and buoyancy too, for each time, member and closure.
    """
    from ..formats.stores import reading
    from ..result.stored import open_result
    from ..totals import report
    from ..totals.census import census
    from ..writers.output import check_result_path, write

    if output:
        refuse_to_replace_input(output, [result])
        check_result_path(output, overwrite=overwrite)
    try:
        levels = None if depths is None else [float(depth) for depth in depths.split(",")]
    except ValueError as error:
        raise InputError(f"--depths takes metres, as in 100,250, not {depths!r}.") from error
    with open_result(result, lazy=True) as opened, reading(result):
        totals = census(opened, depths=levels).compute()
    click.echo(f"Census of {result}")
    echo_notes(report.lines(totals))
    if output:
        write(totals, output, overwrite=overwrite)
        click.echo(f"Wrote {output}")
