"""``ddmix compute``."""

from pathlib import Path
from typing import Any

import click

from ddmix.errors import InputError

from .. import workers
from ..paths import existing
from .closure_options import closure_options, pop_closures
from .options import (
    echo_notes,
    input_options,
    output_options,
    pop_overrides,
    worker_options,
)


@click.command("compute")
@output_options("The result: NetCDF (.nc), Zarr (.zarr) or a table (.csv).")
@closure_options
@click.option(
    "--max-gap",
    type=float,
    metavar="M",
    help="Take no gradient across more than this. [default: none for a grid; for a cast, "
    "where its spacing jumps]",
)
@click.option("--region", metavar="W,E,S,N", help="Only from W eastward to E, in degrees.")
@click.option("--depth-range", metavar="TOP,BOTTOM", help="Only the interfaces between, in m.")
@click.option("--time-range", metavar="FIRST,LAST", help="Only these dates, as in 1990,1999-06.")
@click.option("--variables", metavar="NAME[,NAME...]", help="Only these, as in kT,chi,epsilon.")
@click.option("--uncertainty", is_flag=True, help="Add the range that the evidence allows.")
@click.option(
    "--mean",
    "by",
    type=click.Choice(["time", "month"]),
    help="Write the result's mean over time, or by month, with the frequency of each regime.",
)
@input_options
@click.option("--float32", is_flag=True, help="Store single precision, at half the size.")
@click.option("--compress/--no-compress", default=True, help="Without, a large file is faster.")
@worker_options
def command(
    files: tuple[str, ...],
    output: Path,
    overwrite: bool,
    float32: bool,
    compress: bool,
    threads: int | None,
    scheduler: str | None,
    variables: str | None,
    uncertainty: bool,
    by: str | None,
    **options: Any,
) -> None:
    """Compute kT, kS, regimes and fluxes from grids or profiles.

    FILE is NetCDF, Zarr, Argo, ITP, WHP-Exchange, Sea-Bird or CSV. Many files make one dataset.
    The command prints what it understood, and an option overrides each guess.
    `ddmix closures` lists the names of closures, flux laws, thicknesses and flux ratios.
    """
    from ddmix import parallel

    from ..hydrography import notes
    from ..mixing import summary
    from ..mixing.closures import AUTOMATIC, labelled_schemes
    from ..mixing.compute import chosen_variables, compute
    from ..open import hydrography_in_blocks
    from ..result.contents import closure_names, each_closure
    from ..totals.means import NO_MEAN, mean
    from ..writers.atomic import scratch_folder
    from ..writers.output import check_result_path, writing

    # The choices are checked before the files are read, which may take minutes.
    paths = existing(files)
    overrides, closures = pop_overrides(options), pop_closures(options)
    labelled_schemes(**closures)
    names: list[str] = []
    if variables is not None:
        automatic = closures.get("outer_scale") == AUTOMATIC
        names += chosen_variables(variables, uncertainty, casts=True, automatic=automatic)
    if by and (useless := [name for name in names if name in NO_MEAN]):
        raise InputError(f"{useless[0]} has no useful mean. Leave it out of --variables.")
    check_result_path(output, overwrite=overwrite, inputs=[*paths, *overrides["grid"]])

    threads = threads or parallel.thread_count()
    with (
        workers.running(scheduler, threads),
        scratch_folder(output) as scratch,
        hydrography_in_blocks(
            paths, scratch=scratch, workers=threads, progress=True, **overrides
        ) as ds,
        parallel.threads(threads),
    ):
        click.echo(f"Read {paths[0] if len(paths) == 1 else f'{len(paths)} files'}")
        echo_notes(notes(ds))
        computed = [*names, *summary.needed(ds)] if names else None
        result = compute(ds, variables=computed, uncertainty=uncertainty, **closures, **options)
        kept = result[names] if names else result
        kept = mean(kept, by) if by else kept
        tally = summary.tally(result)
        with writing(kept, output, tally, overwrite, float32, compress, progress=True) as written:
            sums = summary.named(written.sums)
            findings = summary.findings(sums, result)
            written.add_notes(findings)
            echo_notes([line for line in notes(kept) if line not in notes(ds) + findings])
            echo_notes(summary.dropped(sums, result))
            if not summary.wet_interfaces(sums):
                raise InputError(
                    "No two neighbouring levels hold seawater, so there is nothing to write. Check "
                    "the variables, units and ranges above, and --max-gap."
                )
    for closure in map(closure_names, each_closure(result)):
        click.echo(f"Closures: {closure.diffusive}; for salt fingers, {closure.fingering}")
    echo_notes([*summary.regimes(sums, result), *findings, *summary.advice(sums, result)])
    click.echo(f"Wrote {output}")
