"""``ddmix staircase``."""

from pathlib import Path
from typing import Any

import click

from ddmix.errors import InputError

from ..paths import existing
from ..writers.atomic import atomic_output, check_output
from .options import (
    echo_notes,
    input_options,
    output_options,
    pop_overrides,
    refuse_to_replace_input,
)


@click.command()
@output_options("The steps, as NetCDF (.nc) or CSV (.csv).")
@click.option(
    "--means",
    type=click.Path(path_type=Path),
    help="Also write each profile's means and position to this CSV file.",
)
@click.option("--min-depth", type=float, metavar="M", help="Search only below this depth.")
@click.option("--max-depth", type=float, metavar="M", help="Search only above this depth.")
@click.option(
    "--flatness",
    type=float,
    help="The largest gradient in a layer, as a share of the mean gradient.  [default: 0.3]",
)
@click.option(
    "--min-delta-t",
    "min_delta_T",
    type=float,
    metavar="K",
    help="The smallest step in temperature.  [default: 0.003]",
)
@click.option("--min-steps", type=int, help="The fewest steps in a row.  [default: 3]")
@click.option(
    "--max-spacing",
    type=float,
    metavar="M",
    help="Samples further apart are too coarse, or a gap.  [default: 5]",
)
@click.option(
    "--kappa-t", "kappa_T", type=float, help="The diffusivity of heat, m2/s.  [default: 1.4e-7]"
)
@click.option("--nu", type=float, help="The viscosity, m2/s.  [default: 1.8e-6]")
@input_options
def command(
    files: tuple[str, ...], output: Path, overwrite: bool, means: Path | None, **options: Any
) -> None:
    """Find the mixed layers and interfaces of staircases in fine profiles.

    For each step, write its size, density ratio and thickness, its heat flux by every flux law,
    and the thickness that each model predicts.
    """
    inputs = existing(files)
    for target in filter(None, (output, means)):
        refuse_to_replace_input(target, inputs)

    from ..hydrography import notes
    from ..open import open_hydrography
    from ..staircases.steps import staircase
    from ..writers.output import check_result_path, write, write_csv
    from ..writers.staircase_rows import means_table

    check_result_path(output, overwrite=overwrite)
    if means:
        if means.suffix.lower() != ".csv" or means.resolve() == output.resolve():
            raise InputError(f"--means takes a .csv file other than the output, not {means}.")
        check_output(means, overwrite=overwrite)

    hydrography = open_hydrography(inputs, **pop_overrides(options))
    click.echo(f"Read {inputs[0] if len(inputs) == 1 else f'{len(inputs)} files'}")
    echo_notes(notes(hydrography))
    result = staircase(hydrography, **{k: v for k, v in options.items() if v is not None})
    click.echo("Staircases")
    echo_notes([line for line in notes(result) if line not in notes(hydrography)])
    if means:
        with atomic_output(means, overwrite=overwrite) as partial:
            write_csv(means_table(result), partial)
            write(result, output, overwrite=overwrite)
    else:
        write(result, output, overwrite=overwrite)
    click.echo(f"Wrote {output}" + (f" and {means}" if means else ""))
