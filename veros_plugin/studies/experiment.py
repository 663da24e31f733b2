"""``python -m veros_ddmix.experiment``: what double diffusion does to ``ddmix_global_4deg``."""

import json
from pathlib import Path
from typing import Any

import click
import xarray as xr

from ddmix import InputError
from ddmix.console import plain_messages
from ddmix.offline.cli.compare import compare_and_write
from ddmix.offline.writers.atomic import check_output, scratch_folder

from . import runner

DAYS_A_YEAR = 360  # in Veros's calendar
# Each run's name and settings. The first is the control.
RUNS: dict[str, dict[str, Any]] = {
    "control": {"ddmix_diagnose_only": True},
    "flanagan2014": {"ddmix_diffusive": "flanagan2014"},
    "kelley1990": {"ddmix_diffusive": "kelley1990"},
    "recommended": {"ddmix_preset": "recommended"},
}


def ensure_run(folder: Path, name: str, years: int) -> None:
    """Make one run unless it is there. Its folder appears only when it is complete."""
    run = folder / name
    if run.exists():
        if _days_of(run / f"{name}.averages.nc") != years * DAYS_A_YEAR:
            raise InputError(f"{run} is not a {years}-year run. Choose another folder.")
        click.echo(f"Using the finished run in {run}")
        return
    with scratch_folder(run) as scratch:
        unfinished = scratch / name
        unfinished.mkdir()
        runner.run_global(unfinished, name, years * DAYS_A_YEAR, **RUNS[name])
        unfinished.rename(run)


def _days_of(averages: Path) -> float:
    if not averages.is_file():
        raise InputError(f"{averages.parent} is no run of this experiment. Choose another folder.")
    with xr.open_dataset(averages, decode_times=False, decode_timedelta=False) as ds:
        return json.loads(ds.attrs["setup_settings"])["runlen"] / runner.DAY


@click.command()
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="ddmix-experiment",
    show_default=True,
    help="Folder for the runs and the figure.",
)
@click.option("--years", type=click.IntRange(min=1), default=5, show_default=True)
@click.option("--backend", type=click.Choice(["numpy", "jax"]), default="numpy", show_default=True)
@click.option("--overwrite", is_flag=True, help="Replace the figure if it exists.")
def command(output: Path, years: int, backend: str, overwrite: bool) -> None:
    """Run ddmix_global_4deg as a control and with three schemes, and draw the differences.

    Runs that are already in the folder are used again, so the command can resume.
    """
    with plain_messages():
        output.mkdir(parents=True, exist_ok=True)
        picture = check_output(output / "differences.png", overwrite=overwrite)
        runner.configure(backend=backend, diskless_mode=False)
        for name in RUNS:
            ensure_run(output.absolute(), name, years)
        for name in list(RUNS)[1:]:
            lines = runner.summary(output / name / f"{name}.ddmix.nc", months=12)
            click.echo("\n  ".join([name, *lines]))
        compare_and_write([str(output / name) for name in RUNS], picture, overwrite)
