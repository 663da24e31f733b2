"""How long the command takes to start, with its kernels in the cache and without."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from .timing import best_of, report

Command = Sequence[str | Path]


def run(command: Command, cache: Path) -> str:
    """Run a command with Numba's cache in this folder. What it prints lists the cache's use."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "NUMBA_DEBUG_CACHE": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    return done.stdout


def run_with_empty_cache(command: Command) -> None:
    with tempfile.TemporaryDirectory() as cache:
        run(command, Path(cache))


def write_cast(folder: Path) -> None:
    """Write 2000 levels of Arctic water as cast.nc and cast.csv."""
    p = np.arange(1.0, 2001)
    columns = {
        "pressure": p,
        "temperature": 1 - 2.5 * np.exp(-p / 200) - p / 2000,
        "salinity": 34.9 - 3 * np.exp(-p / 150),
    }
    cast = xr.Dataset({name: ("level", values) for name, values in columns.items()})
    cast.to_netcdf(folder / "cast.nc")
    cast.to_dataframe().to_csv(folder / "cast.csv", index=False)


def measure(folder: Path, against: str | None) -> None:
    write_cast(folder)
    cache, ddmix = folder / "cache", [sys.executable, "-m", "ddmix"]
    compute: Command = ["compute", "-o", folder / "out.nc", "--overwrite"]
    on_csv: Command = [*compute, folder / "cast.csv"]
    rows: dict[str, Command] = {
        "ddmix --help": [*ddmix, "--help"],
        "ddmix compute, one cast in CSV": [*ddmix, *on_csv],
        "ddmix compute, one cast in NetCDF": [*ddmix, *compute, folder / "cast.nc"],
    }
    commands = [sys.executable, "-c", "import xarray"], *rows.values()
    baseline, *times = best_of(*(partial(run, command, cache) for command in commands), repeat=5)
    for title, time in zip(rows, times, strict=True):
        report(title, f"{time:.2f} s, import xarray {baseline:.2f} s", time / baseline)
    log = run([*ddmix, *on_csv], cache)
    report("Kernels compiled again", f"{log.count('data loaded')} loaded", log.count("data saved"))

    ours = partial(run_with_empty_cache, [*ddmix, *on_csv])
    first, later = best_of(ours, partial(run, [*ddmix, *on_csv], cache), repeat=3)
    report("The cast with an empty cache", f"{first:.2f} s, later {later:.2f} s", first / later)
    if against:
        first, other = best_of(ours, partial(run_with_empty_cache, [against, *on_csv]), repeat=3)
        report("The same, beside the other version", f"{first:.2f} s, {other:.2f} s", first / other)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--against",
        metavar="DDMIX",
        default=os.environ.get("DDMIX_AGAINST"),
        help="the ddmix program of another version, to time its first run too",
    )
    against = parser.parse_args().against
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder), against)


if __name__ == "__main__":
    main()
