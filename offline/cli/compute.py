"""``ddmix compute``."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from ddmix.errors import InputError

from .. import workers
from ..paths import existing
from .closure_options import closure_options, pop_schemes
from .options import (
    echo_notes,
    input_options,
    output_options,
    pop_overrides,
    refuse_to_replace_input,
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
@click.option("--variables", metavar="NAME[,NAME...]", help="Only these, as in kT,kS.")
@click.option("--uncertainty", is_flag=True, help="Add error bars on kT and kS.")
@click.option(
    "--mean",
    "by",
    type=click.Choice(["time", "month"]),
    help="Write the result's mean over time, or by month, with the frequency of each regime.",
)
@input_options
@click.option("--float32", is_flag=True, help="Store single precision, at half the size.")
@click.option("--compress/--no-compress", default=True, help="Without, a large file is faster.")
@click.option("--threads", type=click.IntRange(1), metavar="N", help="[default: all cores]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this dask.distributed cluster.")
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
    paths = existing(files)
    refuse_to_replace_input(output, [*paths, *options["grid"]])
    if any(output.resolve() in path.resolve().parents for path in paths):
        raise InputError(f"{output} holds an input. Give the output another name.")

    from ddmix import parallel

    from ..hydrography import notes
    from ..mixing import summary
    from ..mixing.compute import chosen_variables, compute
    from ..open import open_hydrography
    from ..totals.means import NO_MEAN, mean
    from ..writers.output import check_result_path, writing

    overrides = pop_overrides(options)
    choices = {x: options.pop(x) for x in ("max_gap", "region", "depth_range", "time_range")}
    schemes = pop_schemes(options)
    scheme = schemes[0]
    names = () if variables is None else chosen_variables(variables, True, uncertainty)
    if by and (useless := [name for name in names if name in NO_MEAN]):
        raise InputError(f"{useless[0]} has no useful mean. Leave it out, and ask for the regime.")
    check_result_path(output, overwrite=overwrite)

    ds = open_hydrography(paths, **overrides)
    click.echo(f"Read {paths[0] if len(paths) == 1 else f'{len(paths)} files'}")
    echo_notes(notes(ds))
    threads = threads or parallel.thread_count()
    with parallel.threads(threads):
        ds = ds.chunk() if scheduler else ds
        computed = (*names, *summary.NEEDED) if names else None
        result = compute(ds, schemes, variables=computed, uncertainty=uncertainty, **choices)
    tally, lazy = summary.tally(result), result.regime.chunks
    result = result[list(names)] if names else result
    result = mean(result, by) if by else result
    echo_notes([line for line in notes(result) if line not in notes(ds)])
    with (
        workers.running(scheduler, threads) if lazy else nullcontext(),
        writing(result, output, tally, overwrite, float32, compress, progress=True) as written,
    ):
        sums = summary.named(written.sums)
        echo_notes(summary.dropped(sums, result))
        if not summary.wet_interfaces(sums):
            raise InputError(
                "No two neighbouring levels hold seawater, so there is nothing to write. Check "
                "the variables, units and ranges above, and --max-gap."
            )
    click.echo(f"Closures: {result.attrs['diffusive']}; for salt fingers, {scheme.fingering_label}")
    echo_notes(summary.regimes(sums, result, scheme))
    click.echo(f"Wrote {output}")
