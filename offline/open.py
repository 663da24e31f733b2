"""From files of any known format to the canonical dataset. This module alone drives the steps.

1. `formats` lists what is in a file: its variables, with CF attributes.
2. `conventions` says what they mean: names, units, models, missing values, time and flags.
3. Only then do the layouts part. `casts` splits and cleans samples, and `grids` finds the geometry.
4. `plausibility` checks the result against what an ocean can be.

`hydrography` describes the canonical dataset. Files are first tried as one grid. If any of them
holds casts, all are read as casts. These are the calls for each layout:

    a grid:  list_store → interpret → as_grid_file → assemble_grid  → _finished
    casts:   list_file  → interpret → extract      → assemble_casts → _finished
"""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from functools import partial
from pathlib import Path

import pandas as pd
import xarray as xr

from ddmix import parallel
from ddmix.errors import InputError, lookup

from .casts.assembly import Findings, assemble_casts
from .casts.batches import in_batches
from .casts.extraction import extract
from .casts.report import Report
from .conventions.interpretation import Interpretation, interpret
from .conventions.names import Headings
from .formats.contents import Contents, NoCast
from .formats.files import list_data, list_file, list_store
from .formats.stores import is_store
from .grids.assembly import assemble_grid
from .grids.columns import GridFile, as_grid_file
from .hydrography import WARNING, Overrides, is_canonical, notes, with_notes
from .paths import Paths, existing
from .plausibility import position_notes, sanity_warnings

Override = str | float | bool | None


def open_hydrography(
    paths: Paths | xr.Dataset | pd.DataFrame,
    *,
    grid: Paths | xr.Dataset | None = None,
    **overrides: Override,
) -> xr.Dataset:
    """Read temperature and salinity from grids or from casts.

    Parameters
    ----------
    paths
        A file, a Zarr store, a pattern with ``*``, or several of these. Or a dataset that is
        open already, or a data frame with one sample a row.
    grid
        A model's grid or mesh, where it is apart from the output: files as above, or a dataset.
        Its files may also stand among ``paths``.
    **overrides
        What is not to be guessed. Each is also a flag of ``ddmix compute``.

        ``temperature``, ``salinity``, ``pressure``, ``depth``
            The name of the variable or column.
        ``latitude``, ``longitude``
            A name, or the position in degrees.
        ``temperature_kind``, ``salinity_kind``
            "insitu", "potential" or "conservative"; and "practical" or "absolute".
        ``temperature_units``, ``salinity_units``, ``conductivity_units``, ``pressure_units``, ``depth_units``
            The unit, such as "K", "g/kg", "S/m", "bar" or "ft".
        ``positive``
            "up" or "down": the direction in which the depth variable grows.
        ``land``
            A grid's mask and its value on land, as in "mask=0", or "none".
        ``cast``
            The column that tells the casts of a table apart.
        ``encoding``
            That of text files, such as "cp1251".
        ``keep_flagged``
            True keeps the points that are flagged as bad, or that do not fit their neighbours.

    Returns
    -------
    xarray.Dataset
        ``temperature`` in °C and ``salinity`` along ``level``, each with its ``kind``, on
        ``pressure`` in dbar or ``depth`` in m. A grid from a file is backed by Dask. Casts are in
        memory, along ``profile``, and padded with NaN. ``attrs["notes"]`` says what was understood,
        assumed and dropped.

    Raises
    ------
    ddmix.InputError
        If a file cannot be used. The message names the cause and the remedy.

    Examples
    --------
    >>> from ddmix.offline.data import levitus_path
    >>> ocean = open_hydrography(levitus_path())
    >>> print(ocean.attrs["notes"].splitlines()[0])
    grid: 20 level × 180 latitude × 360 longitude
    >>> table = pd.DataFrame({"depth": [5, 10, 20], "temp": [9.0, 8.5, 7.0], "salinity": 35.0})
    >>> open_hydrography(table, latitude=60, longitude=-20).temperature.values
    array([[9. , 8.5, 7. ]])
    """  # noqa: E501
    choices = _checked(overrides)
    if isinstance(paths, xr.Dataset | pd.DataFrame):
        return _from_data(paths, grid, choices)
    files = existing(paths)
    if (ds := _from_grid_files(files, grid, choices)) is None:
        ds = assemble_casts(_read_casts([path], choices) for path in files)
    return _finished(ds, files, grid)


@contextmanager
def hydrography_in_blocks(
    paths: Paths,
    *,
    scratch: Path | None,
    grid: Paths | None = None,
    workers: int | None = None,
    progress: bool = False,
    **overrides: Override,
) -> Iterator[xr.Dataset]:
    """Read as `open_hydrography` does, but on every core, and with many casts in Dask's blocks.

    The memory then stays the same however many casts there are. The commands read this way.

    Parameters
    ----------
    paths, grid, **overrides
        As for `open_hydrography`.
    scratch
        An empty folder for the casts' points, which the caller removes afterwards. A cluster's
        workers must see it. None keeps all casts in memory.
    workers
        The number of processes that read files, by default one for each core. If a client of
        ``dask.distributed`` is active, its cluster reads them instead.
    progress
        Whether to show a bar while many files are read.

    Yields
    ------
    xarray.Dataset
        The canonical dataset. It is valid only inside the ``with`` block.
    """
    choices, files = _checked(overrides), existing(paths)
    if (ds := _from_grid_files(files, grid, choices)) is None:
        read = partial(_read_casts, overrides=choices, folder=Path.cwd())
        ds = assemble_casts(
            in_batches(read, files, workers or parallel.thread_count(), progress), scratch
        )
    yield _finished(ds, files, grid)


def as_hydrography(data: xr.Dataset | pd.DataFrame, **overrides: Override) -> xr.Dataset:
    """Return the canonical form of data that are open already, and may be canonical already.

    Parameters
    ----------
    data
        A dataset, a data frame with one sample a row, or a selection from what `open_hydrography`
        returned. A single cast that was selected gets the dimension ``profile`` back.
    **overrides
        As for `open_hydrography`.
    """
    if not isinstance(data, xr.Dataset | pd.DataFrame):
        raise InputError(
            f"Expected a Dataset or a DataFrame, not {type(data).__name__}. "
            "Use open_hydrography on files."
        )
    return _from_data(data, None, _checked(overrides))


def _checked(overrides: dict[str, Override]) -> Overrides:
    valid = dict.fromkeys(field.name for field in fields(Overrides))
    for name in overrides:
        lookup(valid, name, "override")
    return Overrides(**overrides)  # type: ignore[arg-type]


def _from_data(
    data: xr.Dataset | pd.DataFrame, grid: Paths | xr.Dataset | None, overrides: Overrides
) -> xr.Dataset:
    """Read a dataset or a data frame that the user has opened."""
    geometry = _geometry(grid, overrides)
    if isinstance(data, xr.Dataset) and is_canonical(data) and not geometry:
        if overrides != Overrides():
            raise InputError("This dataset is read already. Pass overrides when opening its files.")
        return _with_profile(data)
    meaning = interpret(list_data(data, "dataset"), overrides)
    if meaning.holds_casts() and not geometry:
        report = Report()
        ds = assemble_casts([Findings(extract(meaning, report), report)])
    else:
        ds = assemble_grid([as_grid_file(meaning, "The dataset")], geometry, on_disk=False)
    return _finished(ds, data, grid)


def _with_profile(ds: xr.Dataset) -> xr.Dataset:
    """Give a cast that was selected from others the dimension ``profile`` back."""
    if ds.attrs["layout"] != "profiles" or "profile" in ds.dims:
        return ds
    coords = {
        name: x.variable.to_base_variable().set_dims(("profile", *x.dims))
        for name, x in ds.coords.items()
        if name != "level"
    }
    return ds.drop_vars(coords).expand_dims("profile").assign_coords(coords)


def _from_grid_files(
    files: list[Path], grid: Paths | xr.Dataset | None, overrides: Overrides
) -> xr.Dataset | None:
    """Read files as one grid. Return None if any holds casts, as all are then read as casts."""
    if geometry := _geometry(grid, overrides):
        return assemble_grid(_grid_files(files, overrides), geometry, on_disk=True)
    opened = []
    for path in files:
        if (file := _grid_file(path, overrides, unless_casts=True)) is None:
            if store := next((other for other in files if other.is_dir()), None):
                raise InputError(
                    f"{store} is a folder, and {path} is no grid. Give grids and profiles "
                    "separately."
                )
            return None
        opened.append(file)
    return assemble_grid(opened, [], on_disk=True)


def _geometry(grid: Paths | xr.Dataset | None, overrides: Overrides) -> list[GridFile]:
    if isinstance(grid, xr.Dataset):
        return [as_grid_file(interpret(list_data(grid, "The grid"), overrides))]
    return _grid_files(existing(grid), overrides) if grid else []


def _grid_files(files: list[Path], overrides: Overrides) -> list[GridFile]:
    opened = []
    for path in files:
        if (file := _grid_file(path, overrides, unless_casts=False)) is None:
            raise InputError(f"{path} is no grid in NetCDF or Zarr, as all must be with `grid=`.")
        opened.append(file)
    return opened


def _grid_file(path: Path, overrides: Overrides, *, unless_casts: bool) -> GridFile | None:
    """Open one file of a grid.

    Return None if it is neither NetCDF nor Zarr, if its format says that it holds no water, or,
    with ``unless_casts``, if it holds casts.
    """
    if not is_store(path):
        return None
    try:
        with list_store(path) as contents:
            meaning = interpret(contents, overrides)
            if unless_casts and path.is_file() and meaning.holds_casts():
                return None
            return as_grid_file(meaning)
    except NoCast:
        return None


def _read_casts(paths: list[Path], overrides: Overrides, folder: Path | None = None) -> Findings:
    """Read the casts of some files. ``folder`` is where their names start from, for a cluster."""
    found = Findings([], Report())
    for path in paths:
        where = path if folder is None or folder == Path.cwd() else folder / path
        for listed in list_file(where, Headings(overrides), overrides.encoding):
            try:
                if isinstance(listed, NoCast):
                    raise listed
                found.casts.extend(extract(_as_casts(listed, overrides), found.report))
            except NoCast as why:
                found.report.left_out.append(str(why))
    return found


def _as_casts(contents: Contents, overrides: Overrides) -> Interpretation:
    meaning = interpret(contents, overrides)
    if not meaning.holds_casts() and meaning.holds_a_field():
        raise InputError(f"{contents.source} is a grid. Give grids and profiles separately.")
    return meaning


def _finished(
    ds: xr.Dataset, given: list[Path] | xr.Dataset | pd.DataFrame, grid: Paths | xr.Dataset | None
) -> xr.Dataset:
    """Check what was read, and record where it came from."""
    ds = with_notes(ds, [*position_notes(ds), *sanity_warnings(ds)])
    for line in notes(ds):
        if line.startswith(WARNING):
            logging.getLogger("ddmix").warning(line)
    if isinstance(given, list):
        ds.attrs["source_files"] = "\n".join(path.name for path in given)
    if inputs := [*_files_behind(given), *_files_behind(grid)]:
        ds.encoding["source_paths"] = inputs  # `write` refuses to replace these.
    return ds


def _files_behind(given: Paths | xr.Dataset | pd.DataFrame | None) -> list[str]:
    """The absolute paths of some files, or of those from which xarray opened a dataset."""
    if isinstance(given, xr.Dataset):
        encodings = [given.encoding, *(x.encoding for x in given.variables.values())]
        sources = dict.fromkeys(str(x["source"]) for x in encodings if "source" in x)
        return [os.path.abspath(source) for source in sources if os.path.exists(source)]
    if isinstance(given, pd.DataFrame) or not given:
        return []
    return [os.path.abspath(path) for path in existing(given)]
