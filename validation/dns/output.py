"""A run's folder: CF NetCDF series, profiles and snapshots."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from ddmix import __version__
from ddmix.errors import InputError
from ddmix.offline.writers.atomic import atomic_output

from .case import FORMAT, Case, check_format, parse_case
from .grid import Grid
from .sample import FIELDS, PROFILES, SERIES, fields

Folder = str | os.PathLike[str]
SERIES_FILE, PROFILES_FILE, SNAPSHOTS = "series.nc", "profiles.nc", "snapshots"

_METHODS = {"DNS": "Direct numerical simulation", "LES": "Large-eddy simulation (LES)"}
_COORDINATES = {
    "t": "time in units of l^2/kappa_T",
    "x": "distance along x in units of l",
    "y": "distance along y in units of l",
    "z": "height in units of l",
}


def series_dataset(case: Case, columns: dict[str, np.ndarray]) -> xr.Dataset:
    """The contents of series.nc, from an array along time for each name in `sample.SERIES`."""
    data = {name: ("t", columns[name]) for name in SERIES if name in columns}
    return _described(xr.Dataset(data, {"t": columns["t"]}), SERIES, case, "series")


def profiles_dataset(grid: Grid, times: np.ndarray, columns: dict[str, np.ndarray]) -> xr.Dataset:
    """The contents of profiles.nc, from an array (t, z) for each name in `sample.PROFILES`."""
    data = {name: (("t", "z"), values) for name, values in columns.items()}
    coordinates = {"t": times, "z": grid.coordinate(2)[grid.inside[2]]}
    return _described(xr.Dataset(data, coordinates), PROFILES, grid.case, "profiles")


def snapshot_dataset(grid: Grid, time: float, modes: np.ndarray) -> xr.Dataset:
    """The velocity and the total temperature and salinity on the grid, at one time."""
    data = {name: (("z", "y", "x"), values.T) for name, values in fields(grid, modes).items()}
    coordinates = {name: grid.coordinate(n)[grid.inside[n]] for n, name in enumerate("xyz")}
    snapshot = xr.Dataset(data, {**coordinates, "t": time})
    if grid.dimensions == 2:
        snapshot = snapshot.isel(y=0, drop=True)
    return _described(snapshot, FIELDS, grid.case, "snapshot")


def _described(dataset: xr.Dataset, names: dict[str, str], case: Case, what: str) -> xr.Dataset:
    for name, variable in dataset.variables.items():
        variable.attrs.update(long_name=(_COORDINATES | names)[str(name)], units="1")
    if "T" in dataset:  # CF forbids names that differ in case alone, as T and t do
        dataset = dataset.rename(T="temperature", S="salinity")
    return dataset.assign_attrs(
        Conventions="CF-1.11",
        title=f"{_METHODS[case.method]} {case.name}: {what}",
        source=f"ddmix {__version__}",
        history=f"ddmix dns run {case.name}",
        comment="Lengths are in l = (kappa_T nu / (g alpha |T_z|))^(1/4), times in l^2/kappa_T, "
        "and alpha T and beta S in alpha |T_z| l.",
        ddmix_format=FORMAT,
        case=case.to_toml(),
    )


def write(dataset: xr.Dataset, path: Path) -> None:
    """Write one of a run's files atomically."""
    encoding = {name: {"_FillValue": None} for name in dataset.coords}
    with atomic_output(path) as partial:
        dataset.to_netcdf(partial, engine="netcdf4", encoding=encoding)


def read(path: Path) -> xr.Dataset:
    """Load one of a run's files into memory, and refuse any other file."""
    if not path.is_file():
        raise InputError(f"There is no {path}. Give the folder that `ddmix dns run` wrote.")
    try:
        dataset = xr.load_dataset(path, engine="netcdf4")
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is not readable NetCDF. Run the case again.") from error
    if "case" not in dataset.attrs:
        raise InputError(f"{path} is not the output of `ddmix dns run`. Give a run's folder.")
    check_format(dataset.attrs.get("ddmix_format"), path)
    return dataset


def case_of(dataset: xr.Dataset) -> Case:
    """The case that a series, profiles or a snapshot came from."""
    return parse_case(dataset.attrs["case"])


def open_series(folder: Folder) -> xr.Dataset:
    """Read a run's series.

    Parameters
    ----------
    folder
        The folder of a run, finished or not.

    Returns
    -------
    xarray.Dataset
        Volume means and interface values along the time ``t``, in the units of the run.
    """
    return read(Path(folder, SERIES_FILE))


def open_profiles(folder: Folder) -> xr.Dataset:
    """Read a run's profiles.

    Parameters
    ----------
    folder
        The folder of a run, finished or not.

    Returns
    -------
    xarray.Dataset
        Horizontal means along ``t`` and ``z``, in the units of the run.
    """
    return read(Path(folder, PROFILES_FILE))


def snapshot_paths(folder: Folder) -> list[Path]:
    """The files of a run's snapshots, earliest first."""
    return sorted(Path(folder, SNAPSHOTS).glob("[0-9]*.nc"))


def files_of(folder: Folder) -> list[Path]:
    """The NetCDF files of a run."""
    return [Path(folder, SERIES_FILE), Path(folder, PROFILES_FILE), *snapshot_paths(folder)]


def open_snapshots(folder: Folder, since: float = -np.inf) -> Iterator[xr.Dataset]:
    """Read a run's full fields, one time after another.

    Parameters
    ----------
    folder
        The folder of a run, finished or not.
    since
        The earliest time that is wanted, in l²/κT.

    Yields
    ------
    xarray.Dataset
        The velocity, temperature and salinity at one time, in the units of the run.
    """
    for path in snapshot_paths(folder):
        snapshot = read(path)
        if snapshot.t >= since:
            yield snapshot
