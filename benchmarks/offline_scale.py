"""Peak memory and time of ``ddmix compute`` on a generated model archive, and on uneven casts.

By default that is eight steps of 360 × 180 × 102, or 53 million cells. Options that are not
listed here, such as ``--float32``, go to the command.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import distance_transform_edt, zoom

from ddmix.offline.data import levitus_path

from .timing import report

LEVELS = 102
COMMAND = [sys.executable, "-m", "ddmix", "compute"]


class Cost(NamedTuple):
    """What one run of the command took."""

    seconds: float
    cpu_seconds: float
    gigabytes: float
    stored_bytes: int


def generate(path: Path, refinement: float) -> None:
    """Interpolate Levitus to one time step, stored as CMIP does: one compressed chunk a level."""
    levitus = xr.load_dataset(levitus_path())
    ny, nx = round(180 * refinement), round(360 * refinement)
    depth = 4900 * np.linspace(0, 1, LEVELS) ** 2 + np.arange(LEVELS)
    axes: dict[str, tuple[np.ndarray, str]] = {
        "time": (np.zeros(1), "days since 2000-01-01"),
        "depth": (depth, "m"),
        "lat": (-90 + (np.arange(ny) + 0.5) / refinement, "degrees_north"),
        "lon": (20 + (np.arange(nx) + 0.5) / refinement, "degrees_east"),
    }
    places = np.interp(depth, levitus.ZAXLEVITR, np.arange(20))
    with netCDF4.Dataset(path, "w") as file:
        for name, (values, units) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
            file[name].units = units
        for name, field in {"temperature": levitus.TEMP, "salinity": levitus.SALT}.items():
            variable = file.createVariable(
                name,
                "f4",
                tuple(axes),
                "zlib",
                complevel=1,
                chunksizes=(1, 1, ny, nx),
                fill_value=np.nan,
            )
            fine = [_refined(level, refinement) for level in field.values]
            for k, place in enumerate(places):
                i = min(int(place), 18)
                variable[0, k] = fine[i] + (place - i) * (fine[i + 1] - fine[i])


def _refined(level: np.ndarray, refinement: float) -> np.ndarray:
    """Interpolate one level to a finer grid, with the same coast."""
    land = np.isnan(level)
    nearest_sea = distance_transform_edt(land, return_distances=False, return_indices=True)
    smooth = zoom(level[tuple(nearest_sea)], refinement, order=1)
    return np.where(zoom(land, refinement, order=0), np.nan, smooth)


def later_steps(first: Path, count: int) -> list[Path]:
    """Copy the first time step to the following days, to make ``count`` in all."""
    paths = [first.with_name(f"step{day}.nc") for day in range(1, count)]
    for day, path in enumerate(paths, 1):
        with netCDF4.Dataset(shutil.copy(first, path), "a") as file:
            file["time"][0] = day
    return paths


def uneven_casts(path: Path) -> None:
    """Write 1,000 casts of 5 samples and one of 20,000, which are nearly all padding."""
    lengths = [5] * 1000 + [20_000]
    pressure = np.concatenate([200 + 0.1 * np.arange(length) for length in lengths])
    station = np.repeat(np.arange(len(lengths)), lengths)
    place = {"station": station, "lat": 70 + station / 200, "lon": -140.0, "pressure": pressure}
    water = {"CT": pressure / 1000, "SA": 33 + pressure / 2000}
    pd.DataFrame(place | water).to_csv(path, index=False)


def measure(paths: list[Path], output: Path, options: list[str]) -> Cost:
    """Run the command in a process of its own, whose peak memory the system reports."""
    command = [*COMMAND, *map(str, paths), "-o", str(output), "--overwrite", *options]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        messages = process.stderr.read() if process.stderr else b""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(messages.decode())
    seconds = time.perf_counter() - start
    unit = 1 if sys.platform == "darwin" else 1024
    cpu_seconds = usage.ru_utime + usage.ru_stime
    return Cost(seconds, cpu_seconds, usage.ru_maxrss * unit / 1e9, output.stat().st_size)


def arguments() -> tuple[argparse.Namespace, list[str]]:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--steps", type=int, default=8, help="the number of time steps")
    parser.add_argument(
        "--full", action="store_true", help="1440 × 720 × 102, with 3 GB a step under TMPDIR"
    )
    return parser.parse_known_args()


def main() -> None:
    chosen, options = arguments()
    refinement = 4 if chosen.full else 1
    steps, fewer = chosen.steps, 1 if chosen.full else max(chosen.steps // 2, 1)
    size = f"{steps} × {360 * refinement} × {180 * refinement} × {LEVELS}"
    with tempfile.TemporaryDirectory() as folder:
        small, first, new = (Path(folder, f"{x}.nc") for x in ("small", "step0", "new"))
        generate(small, 0.4)
        measure([small], new, options)  # This run compiles the kernels.
        generate(first, refinement)
        paths = [first, *later_steps(first, steps)]
        short, ours = (measure(paths[:count], new, options) for count in (fewer, steps))
        detail = f"{ours.seconds:.1f} s, {ours.cpu_seconds:.1f} s of CPU"
        report(f"{size}: peak memory, GB", detail, ours.gigabytes)
        detail = f"{ours.gigabytes:.2f} GB and {short.gigabytes:.2f} GB"
        growth = ours.gigabytes / short.gigabytes
        report(f"Peak memory, over that of {fewer} step(s)", detail, growth)
        detail = f"{ours.seconds / steps:.2f} s and {short.seconds / fewer:.2f} s"
        growth = (ours.seconds / steps) / (short.seconds / fewer)
        report(f"Time per step, over that of {fewer}", detail, growth)
        detail = f"{ours.stored_bytes / 1e6:.0f} MB"
        cells = steps * 360 * 180 * refinement**2 * LEVELS
        report("Size of the file, bytes a cell", detail, ours.stored_bytes / cells)

        uneven_casts(casts := Path(folder, "casts.csv"))
        padded = measure([casts], new, options)
        detail = f"{padded.seconds:.1f} s, {padded.cpu_seconds:.1f} s of CPU"
        report("1,000 short casts and a long one: peak GB", detail, padded.gigabytes)


if __name__ == "__main__":
    main()
