"""`write`: a result as CF NetCDF, Zarr or CSV."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from ddmix.errors import InputError
from ddmix.kernels import Array

from ..chunks import WORK_CELLS
from ..formats.stores import small_chunk_cache
from ..hydrography import notes
from ..result import codes
from ..result.stored import open_result as open_result
from ..staircases.subsets import consistent, is_staircase
from .atomic import PathName, atomic_output, check_output, is_zarr
from .encoding import Storage, as_cf, encodings_of, lazy_variables
from .sources import check_not_a_source
from .staircase_rows import steps_table
from .tables import write_csv as write_csv
from .tables import write_table

_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf", ".zarr", ".csv")


def check_result_path(path: PathName, *, overwrite: bool, inputs: Iterable[PathName] = ()) -> Path:
    """Refuse, before any work is done, an output that `write` would refuse. See `check_output`."""
    if Path(path).suffix.lower() not in _SUFFIXES and not Path(path).is_dir():
        raise InputError(f"{path}: the output's name must end in .nc (NetCDF), .zarr or .csv.")
    return check_output(path, overwrite=overwrite, inputs=inputs)


def write(
    result: xr.Dataset,
    path: PathName,
    *,
    overwrite: bool = False,
    float32: bool = False,
    compress: bool = True,
    progress: bool = False,
) -> Path:
    """Write a result to a file, whole or not at all.

    Parameters
    ----------
    result
        From `compute`, `staircase`, `census`, `mean`, `binned` or `tendencies`, or a part of one. A
        lazy result is computed and written block by block, by Dask's active scheduler. Regimes that
        have been averaged are left out, with a warning.
    path
        Its ending chooses NetCDF (``.nc``), Zarr (``.zarr``) or a table (``.csv``).
    overwrite
        Replace an existing output. A file that the result was computed from is never replaced.
    float32
        Store single precision in NetCDF or Zarr, at half the size.
    compress
        False writes NetCDF or Zarr a little faster, and several times as large.
    progress
        Show a bar while a lazy result is computed.

    Returns
    -------
    pathlib.Path
        ``path``.

    Examples
    --------
    >>> import tempfile
    >>> from ddmix import offline
    >>> cast = xr.Dataset(
    ...     {"CT": ("depth", [-1.0, -0.5, 0.0]), "SA": ("depth", [34.4, 34.5, 34.6])},
    ...     {"depth": [200.0, 225.0, 250.0], "latitude": 75.0, "longitude": -140.0},
    ... )
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = offline.write(offline.compute(cast), f"{folder}/mixing.nc")
    ...     print(xr.load_dataset(path).kT.units)
    m2 s-1
    """
    with writing(result, path, None, overwrite, float32, compress, progress):
        return Path(path)


@dataclass
class Written:
    """A result that has been written, but has not yet appeared under its name."""

    sums: Array  # The tally, which may have been summed over any of its dimensions but the last.
    late_notes: list[str] = field(default_factory=list)

    def add_notes(self, lines: Iterable[str]) -> None:
        """Add to the file's notes what was only known once it had been computed."""
        self.late_notes.extend(lines)


@contextmanager
def writing(
    result: xr.Dataset,
    path: PathName,
    tally: xr.Variable | None,
    overwrite: bool,
    float32: bool,
    compress: bool,
    progress: bool,
) -> Iterator[Written]:
    """Write as `write` does, and yield before the file appears, so that the caller may refuse it.

    ``tally`` is summed in the same pass, so a command's summary costs no second reading.
    """
    if not isinstance(result, xr.Dataset) or not result.data_vars:
        raise InputError(
            "Only a Dataset with variables can be written. For a single variable, pass "
            "result[['kT']] and not result['kT']."
        )
    path = check_result_path(path, overwrite=overwrite)
    check_not_a_source(result, path)
    result = consistent(result) if is_staircase(result) else result
    result = codes.without_false_codes(result)
    is_table = path.suffix.lower() == ".csv"
    with atomic_output(path, overwrite=overwrite) as partial:
        if is_table and "step" in result.dims:
            write_csv(steps_table(result), partial)
            sums = np.asarray(tally)
        elif is_table:
            sums = write_table(result, partial, tally, progress)
        else:
            with small_chunk_cache(), warnings.catch_warnings():
                # A value beyond the range of float32 is stored as infinite, as it should be.
                warnings.filterwarnings("ignore", "(overflow|invalid value) encountered in cast")
                storage = Storage(is_zarr(path), float32, compress)
                sums = _store(as_cf(result), partial, storage, tally, progress)
        written = Written(sums)
        yield written
        if written.late_notes and not is_table:
            _set_notes(partial, [*notes(result), *written.late_notes])


def _store(
    ds: xr.Dataset, path: Path, storage: Storage, tally: xr.Variable | None, progress: bool
) -> Array:
    lazy = lazy_variables(ds)
    if not lazy:
        _store_at_once(ds, path, storage)
        return np.asarray(tally)

    from .streaming import evenly_chunked, loaded, stream

    # Only arrays of numbers are written block by block. Labels are quick to load first. A census's
    # totals would take a second pass over the input, so a small result with any is done at once.
    others = [name for name, x in lazy.items() if not (x.dtype.kind in "fiu" and x.ndim and x.size)]
    is_small = all(x.size <= WORK_CELLS for x in lazy.values())
    is_one_block = all(x.data.npartitions == 1 for x in lazy.values())
    has_totals = any(name in ds.data_vars for name in others)
    if len(others) == len(lazy) or (is_small and (has_totals or is_one_block)):
        ds, sums = loaded(ds, tally, progress)
        _store_at_once(ds, path, storage)
        return sums
    if others:
        ds = ds.assign(xr.Dataset({name: lazy[name] for name in others}).compute().variables)

    from .chunked import NetCDFChunks, ZarrChunks

    ds = evenly_chunked(ds)
    file = (ZarrChunks if storage.zarr else NetCDFChunks).create(
        ds, path, encodings_of(ds, storage)
    )
    return stream(ds, file, tally, progress)


def _store_at_once(ds: xr.Dataset, path: Path, storage: Storage) -> None:
    if storage.zarr:
        ds.to_zarr(path, encoding=encodings_of(ds, storage), zarr_format=2)
    else:
        ds.to_netcdf(path, engine="netcdf4", encoding=encodings_of(ds, storage))


def _set_notes(path: Path, lines: list[str]) -> None:
    text = "\n".join(dict.fromkeys(lines))
    if is_zarr(path):
        import zarr

        zarr.open_group(path, mode="r+", use_consolidated=False).attrs["notes"] = text
        zarr.consolidate_metadata(path, zarr_format=2)
    else:
        with netCDF4.Dataset(path, "a") as file:
            file.setncattr("notes", text)
