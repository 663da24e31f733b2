"""The ``ddmix dns`` commands."""

from pathlib import Path

import click

from .case import load_case, shipped_cases

_PATH = click.Path(path_type=Path)


@click.group()
def command() -> None:
    """Run and draw simulations of diffusive convection and salt fingers."""


@command.command("run")
@click.argument("case")
@click.option("-o", "--output", "folder", type=_PATH, required=True, help="The run's folder.")
@click.option("--from", "start", type=_PATH, help="Start from this run's checkpoint, on any grid.")
@click.option(
    "--engine",
    type=click.Choice(["ddmix", "dedalus"]),
    default="ddmix",
    show_default=True,
    help="dedalus runs over MPI: put mpiexec before the command.",
)
@click.option("--threads", type=click.IntRange(min=1), help="Threads to use.  [default: all cores]")
@click.option(
    "--checkpoint-seconds",
    type=click.FloatRange(min=0),
    default=60.0,
    show_default=True,
    help="The least time between checkpoints.",
)
@click.option("--overwrite", is_flag=True, help="Discard the run in the folder and start again.")
def run_command(
    case: str,
    folder: Path,
    start: Path | None,
    engine: str,
    threads: int | None,
    checkpoint_seconds: float,
    overwrite: bool,
) -> None:
    """Run CASE, a TOML file or a name from `ddmix dns cases`.

    The same command resumes a run that was stopped.
    """
    from .run import run

    run(
        case,
        folder,
        start=start,
        engine=engine,
        threads=threads,
        checkpoint_seconds=checkpoint_seconds,
        overwrite=overwrite,
        verbose=True,
    )


@command.command("summary")
@click.argument("folder", type=_PATH)
def summary_command(folder: Path) -> None:
    """Print the means and verdicts of the run in FOLDER."""
    from .output import open_series
    from .summary import describe

    click.echo(describe(open_series(folder)))


@command.command("plot")
@click.argument("folder", type=_PATH)
@click.option("-o", "--output", type=_PATH, help="The figure.  [default: FOLDER/run.png]")
@click.option("--overwrite", is_flag=True, help="Replace the figure given with -o.")
def plot_command(folder: Path, output: Path | None, overwrite: bool) -> None:
    """Draw the latest fields and the series of the run in FOLDER."""
    from .plot import save_plot

    path = output or folder / "run.png"
    save_plot(folder, path, overwrite=overwrite or output is None)
    click.echo(f"Wrote {path}")


@command.command("cases")
@click.argument("name", required=False)
def cases_command(name: str | None) -> None:
    """List the shipped cases, or print the file of NAME to copy and edit."""
    from ddmix.errors import lookup

    cases = shipped_cases()
    if name:
        click.echo(lookup(cases, name, "case").read_bytes(), nl=False)  # TOML is always UTF-8
        return
    for known in cases:
        click.echo(f"{known:<{max(map(len, cases))}}  {load_case(known).description}")


@command.command("store")
@click.argument("folder", type=_PATH)
@click.option("-o", "--output", type=_PATH, help="Where to.  [default: among the stored runs]")
@click.option("--overwrite", is_flag=True, help="Replace a stored run of the same name.")
def store_command(folder: Path, output: Path | None, overwrite: bool) -> None:
    """Add the finished run in FOLDER, thinned, to those that `ddmix validate` scores."""
    from .stored import RUNS, store

    click.echo(f"Wrote {store(folder, output or RUNS, overwrite=overwrite)}")
