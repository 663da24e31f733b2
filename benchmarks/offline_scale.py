"""Peak memory and time of ``ddmix compute`` on a generated model archive.

By default the grid is 360 × 180 × 102. ``--full`` makes it 1440 × 720 × 102, which takes about
half an hour and 25 GB under TMPDIR. Other arguments, such as ``--float32``, go to the command.
"""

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
import xarray as xr
from scipy.ndimage import distance_transform_edt, zoom

from ddmix.offline.data import levitus_path

from .timing import report

LEVELS = 102


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    gigabytes: float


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
    land = np.isnan(level)
    nearest_sea = distance_transform_edt(land, return_distances=False, return_indices=True)
    smooth = zoom(level[tuple(nearest_sea)], refinement, order=1)
    return np.where(zoom(land, refinement, order=0), np.nan, smooth)


def later_steps(first: Path, count: int) -> list[Path]:
    paths = [first.with_name(f"step{day}.nc") for day in range(1, count)]
    for day, path in enumerate(paths, 1):
        with netCDF4.Dataset(shutil.copy(first, path), "a") as file:
            file["time"][0] = day
    return paths


def measure(paths: list[Path], options: list[str]) -> Cost:
    output = paths[0].with_name("out.nc")
    command = [
        sys.executable,
        "-m",
        "ddmix",
        "compute",
        *map(str, paths),
        "-o",
        str(output),
        *options,
    ]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        messages = process.stderr.read() if process.stderr else b""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(messages.decode())
    seconds = time.perf_counter() - start
    output.unlink()
    unit = 1 if sys.platform == "darwin" else 1024
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e9)


def main() -> None:
    options = [argument for argument in sys.argv[1:] if argument != "--full"]
    refinement = 4 if "--full" in sys.argv else 1
    size = f"{360 * refinement} × {180 * refinement} × {LEVELS}"
    with tempfile.TemporaryDirectory() as folder:
        small, first = Path(folder, "small.nc"), Path(folder, "step0.nc")
        generate(small, 0.1)
        measure([small], options)  # compiles
        generate(first, refinement)
        one = measure([first], options)
        detail = f"{one.seconds:.0f} s, {one.cpu_seconds:.0f} s of CPU"
        report(f"{size}: peak memory, GB", detail, one.gigabytes, at_most=2)
        ten = measure([first, *later_steps(first, 10)], options)
    detail = f"{ten.gigabytes:.2f} GB, one step {one.gigabytes:.2f} GB"
    flat = 1.25 if "--full" in sys.argv else None  # one small step does not fill the buffers
    report("Ten steps: peak memory", detail, ten.gigabytes / one.gigabytes, at_most=flat)
    detail = f"{ten.seconds:.0f} s, {ten.cpu_seconds:.0f} s of CPU"
    report("Ten steps: time per step", detail, ten.seconds / one.seconds / 10, at_most=1.2)


if __name__ == "__main__":
    main()
