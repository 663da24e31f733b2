"""``ddmix staircase``."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from ddmix.constants import FINGERING_CLOSURE, FLUX_LAW, FLUX_RATIO, KAPPA_T, NU
from ddmix.errors import InputError

from .. import workers
from ..paths import existing
from ..staircases.criteria import Criteria
from ..writers.atomic import atomic_output, check_output, scratch_folder
from .options import (
    echo_notes,
    input_options,
    number_or_name,
    output_options,
    pop_overrides,
    worker_options,
)


@click.command("staircase", context_settings={"show_default": True})
@output_options("The steps: NetCDF (.nc), Zarr (.zarr) or a table (.csv).")
@click.option(
    "--means",
    type=click.Path(path_type=Path),
    help="Also write each profile's means and position to this CSV file.",
)
@click.option("--min-depth", type=float, metavar="M", help="Search only below this depth.")
@click.option("--max-depth", type=float, metavar="M", help="Search only above this depth.")
@click.option(
    "--flatness",
    default=Criteria.flatness,
    help="The largest gradient in a layer, as a share of the mean gradient.",
)
@click.option(
    "--min-delta-t",
    "min_delta_T",
    default=Criteria.min_delta_T,
    metavar="K",
    help="The smallest step in temperature.",
)
@click.option("--min-steps", default=Criteria.min_steps, help="The fewest steps in a row.")
@click.option(
    "--max-spacing",
    default=Criteria.max_spacing,
    metavar="M",
    help="Samples further apart are too coarse, or a gap.",
)
@click.option(
    "--flux-law", default=FLUX_LAW, metavar="NAME", help="Gives diffusive steps their kT."
)
@click.option(
    "--flux-ratio",
    default=FLUX_RATIO,
    type=number_or_name,
    metavar="NAME|NUMBER",
    help="Gives diffusive steps their kS.",
)
@click.option(
    "--fingering",
    default=FINGERING_CLOSURE,
    metavar="NAME",
    help="The closure that gives finger steps their kT and kS.",
)
@click.option(
    "--kappa-t", "kappa_T", default=KAPPA_T, metavar="M2/S", help="Molecular diffusivity of heat."
)
@click.option("--nu", default=NU, metavar="M2/S", help="Kinematic viscosity.")
@input_options
@worker_options
def command(
    files: tuple[str, ...],
    output: Path,
    overwrite: bool,
    means: Path | None,
    threads: int | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Find the mixed layers and interfaces of staircases in fine profiles.

    For each step, write its size, density ratio and thickness, its kT, kS and fluxes, its heat flux
    by every flux law, and the thickness that each model predicts. `ddmix closures` lists the names.
    """
    from ddmix import parallel

    from ..hydrography import notes
    from ..open import hydrography_in_blocks
    from ..staircases.steps import staircase
    from ..writers.output import check_result_path, write
    from ..writers.staircase_rows import means_table
    from ..writers.tables import write_csv

    paths = existing(files)
    inputs = [*paths, *options["grid"]]
    check_result_path(output, overwrite=overwrite, inputs=inputs)
    if means:
        check_output(means, overwrite=overwrite, inputs=inputs)
        if means.suffix.lower() != ".csv" or means.resolve().is_relative_to(output.resolve()):
            raise InputError(f"--means takes a .csv file apart from the output, not {means}.")

    threads = threads or parallel.thread_count()
    with ExitStack() as stack:
        stack.enter_context(workers.running(scheduler, threads))
        scratch = stack.enter_context(scratch_folder(output))
        casts = stack.enter_context(
            hydrography_in_blocks(
                paths, scratch=scratch, workers=threads, progress=True, **pop_overrides(options)
            )
        )
        stack.enter_context(parallel.threads(threads))
        click.echo(f"Read {paths[0] if len(paths) == 1 else f'{len(paths)} files'}")
        echo_notes(notes(casts))
        result = staircase(casts, progress=True, **options)
        click.echo("Staircases")
        echo_notes([line for line in notes(result) if line not in notes(casts)])
        if means:  # This file appears only once the output has been written too.
            partial = stack.enter_context(atomic_output(means, overwrite=overwrite))
            write_csv(means_table(result), partial)
        write(result, output, overwrite=overwrite, progress=True)
    click.echo(f"Wrote {output}" + (f" and {means}" if means else ""))
