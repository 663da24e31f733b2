"""`open_hydrography`: from files of any known format to the canonical dataset."""

import logging
from dataclasses import fields
from pathlib import Path
from typing import Any

import xarray as xr

from ddmix.errors import InputError, lookup

from .formats.stores import is_store, open_store
from .hydrography import NO_POSITION, WARNING, Overrides, is_canonical, with_notes
from .paths import Paths, existing
from .plausibility import doubts
from .readers.casts import formats
from .readers.grids.gridded import read_grids


def open_hydrography(
    paths: Paths | xr.Dataset, *, grid: Paths | xr.Dataset | None = None, **overrides: Any
) -> xr.Dataset:
    """Read temperature and salinity from grids or from profiles.

    Parameters
    ----------
    paths
        A file, a Zarr store, a pattern with ``*``, or several of these. Or a dataset that is
        open already.
    grid
        A model's grid or mesh, where it is apart from the output: files as above, or a dataset.
        Its files may also stand among ``paths``.
    **overrides
        What is not to be guessed, named as the flags of ``ddmix compute`` are: for example
        ``temperature="theta"``, ``temperature_kind="potential"`` or ``latitude=75``.

    Returns
    -------
    xarray.Dataset
        ``temperature`` and ``salinity`` along ``level``. A grid from a file is backed by Dask.
        ``attrs["notes"]`` says what was understood, assumed and dropped.
    """
    choices = _checked(overrides)
    if isinstance(grid, xr.Dataset):
        geometry = {"The grid": grid}
    else:
        geometry = _opened(existing(grid)) if grid else {}
    if isinstance(paths, xr.Dataset):
        if not geometry:
            return as_hydrography(paths, **overrides)
        return _finished(read_grids({"The dataset": paths}, geometry, choices, on_disk=False))
    files = existing(paths)
    if grids := _opened(files) if geometry else _opened_if_grids(files):
        ds = read_grids(grids, geometry, choices, on_disk=True)
    else:
        ds = formats.read_profiles(files, choices)
    return _finished(ds).assign_attrs(source_files="\n".join(path.name for path in files))


def as_hydrography(ds: xr.Dataset, **overrides: Any) -> xr.Dataset:
    """Return the canonical form of a dataset, which may be canonical already."""
    if not isinstance(ds, xr.Dataset):
        raise InputError(
            f"Expected a Dataset, not {type(ds).__name__}. Use open_hydrography on files."
        )
    choices = _checked(overrides)
    if is_canonical(ds):
        if choices != Overrides():
            raise InputError("This dataset is read already. Pass overrides when opening its files.")
        return ds
    if formats.is_profile_dataset(ds):
        return _finished(formats.profiles_from_dataset(ds, choices))
    return _finished(read_grids({"The dataset": ds}, {}, choices, on_disk=False))


def _opened(files: list[Path]) -> dict[str, xr.Dataset]:
    if other := next((path for path in files if not is_store(path)), None):
        raise InputError(f"{other} is not NetCDF or Zarr, as all files must be with --grid.")
    return {str(path): open_store(path) for path in files}


def _opened_if_grids(files: list[Path]) -> dict[str, xr.Dataset]:
    """Open each file, unless one holds casts. Then all are for the reader of casts."""
    opened: dict[str, xr.Dataset] = {}
    for path in files:
        if is_store(path):
            opened[str(path)] = open_store(path)
        if str(path) not in opened or (
            path.is_file() and formats.is_profile_dataset(opened[str(path)])
        ):
            for ds in opened.values():
                ds.close()
            if store := next((other for other in files if other.is_dir()), None):
                raise InputError(
                    f"{store} is a folder, and {path} is no grid. Give grids and profiles "
                    "separately."
                )
            return {}
    return opened


def _checked(overrides: dict[str, Any]) -> Overrides:
    valid = dict.fromkeys(field.name for field in fields(Overrides))
    for name in overrides:
        lookup(valid, name, "override")
    return Overrides(**overrides)


def _finished(ds: xr.Dataset) -> xr.Dataset:
    unknown = ds.latitude.isnull() | ds.longitude.isnull()
    if ds.attrs["layout"] == "profiles" and unknown.any():
        which = "" if unknown.all() else f" for {int(unknown.sum())} of {unknown.size} casts"
        ds = with_notes(ds, [f"position: unknown{which}; {NO_POSITION}"])
    lines = list(doubts(ds))
    for line in lines:
        if line.startswith(WARNING):
            logging.getLogger("ddmix").warning(line)
    return with_notes(ds, lines)
