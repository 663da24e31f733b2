"""How long the command takes to start, beside importing xarray."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr

from .timing import best_of, report


def _process(*arguments: object) -> Callable[[], str]:
    command = [sys.executable, *map(str, arguments)]
    environment = os.environ | {"NUMBA_DEBUG_CACHE": "1"}
    return lambda: subprocess.check_output(command, text=True, env=environment)


def _write_cast(folder: Path) -> None:
    p = np.arange(1.0, 2001)
    columns = {
        "pressure": p,
        "temperature": 1 - 2.5 * np.exp(-p / 200) - p / 2000,
        "salinity": 34.9 - 3 * np.exp(-p / 150),
    }
    cast = xr.Dataset({name: ("level", values) for name, values in columns.items()})
    cast.to_netcdf(folder / "cast.nc")
    cast.to_dataframe().to_csv(folder / "cast.csv", index=False)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _write_cast(folder)
        compute = ("-m", "ddmix", "compute", "-o", folder / "out.nc", "--overwrite")
        rows = {
            "ddmix --help": (_process("-m", "ddmix", "--help"), 0.5),
            "ddmix compute, one cast in CSV": (_process(*compute, folder / "cast.csv"), 3),
            "ddmix compute, one cast in NetCDF": (_process(*compute, folder / "cast.nc"), 3),
        }
        work = [process for process, _ in rows.values()]
        baseline, *times = best_of(_process("-c", "import xarray"), *work, repeat=5)
        for (title, (_, target)), time in zip(rows.items(), times, strict=True):
            detail = f"{time:.2f} s, import xarray {baseline:.2f} s"
            report(title, detail, time / baseline, at_most=target)
        log = work[1]()
        compiled, loaded = log.count("data saved"), log.count("data loaded")
        report("kernels compiled again", f"{loaded} loaded from the cache", compiled, at_most=0)


if __name__ == "__main__":
    main()
