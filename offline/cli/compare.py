"""``ddmix compare``."""

from pathlib import Path

import click

from ddmix.errors import InputError

from ..writers.atomic import atomic_output, check_output
from .options import echo_notes, output_options

_FIGURES = (".png", ".pdf", ".svg")
_DATASETS = (".nc", ".zarr")


@click.command("compare")
@click.argument("control", type=click.Path())
@click.argument("others", nargs=-1, required=True, metavar="OTHER...", type=click.Path())
@output_options("A figure of the last time (.png, .pdf, .svg), or every time's data (.nc, .zarr).")
def command(control: str, others: tuple[str, ...], output: Path, overwrite: bool) -> None:
    """Subtract CONTROL from each OTHER run.

    A run is a Veros run's folder, its identifier or one of its files, or a result of
    `ddmix compute`. The differences are those in temperature, salinity, overturning and northward
    heat transport, as far as the files hold them. All runs must share their grid and their times.
    """
    compare_and_write([control, *others], output, overwrite)


def compare_and_write(runs: list[str], output: Path, overwrite: bool) -> None:
    """Print the differences of the later runs from the first, and draw or store them."""
    from ..comparison.differences import compare, summary
    from ..comparison.runs import files_of
    from ..hydrography import notes

    if output.suffix.lower() not in (*_FIGURES, *_DATASETS):
        endings = ", ".join((*_FIGURES, *_DATASETS))
        raise InputError(f"{output}: the output's name must end in one of {endings}.")
    inputs = [file for run in runs for file in files_of(run)]
    check_output(output, overwrite=overwrite, inputs=inputs)

    comparison = compare(*runs)
    click.echo(f"Read {len(runs)} runs")
    echo_notes(notes(comparison))
    click.echo("Differences at the last time" if "time" in comparison.dims else "Differences")
    echo_notes(list(summary(comparison)))
    if output.suffix.lower() in _FIGURES:
        from ..plots.comparison import draw_comparison

        figure = draw_comparison(comparison)
        with atomic_output(output, overwrite=overwrite) as partial:
            figure.savefig(partial)
    else:
        from ..writers.output import write

        write(comparison, output, overwrite=overwrite)
    click.echo(f"Wrote {output}")
