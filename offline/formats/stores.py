"""Open NetCDF files and Zarr stores lazily, and name the one that is damaged."""

import threading
import warnings
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from ddmix.errors import InputError

from .classic import needed_size
from .text.decoding import is_netcdf

_ZARR_MARKS = ("zarr.json", ".zgroup", ".zmetadata")
_cache_lock = threading.Lock()
_cache_settings: list[tuple[int, int, float]] = []


@contextmanager
def reading(source: object) -> Iterator[None]:
    """Turn whatever a file format's library raises into an error that names the file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each codec has errors of its own
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{source} cannot be read ({reason}). If it is damaged or incomplete, fetch it again."
        ) from error


@contextmanager
def small_chunk_cache() -> Iterator[None]:
    """Keep the NetCDF library from holding 64 MB for each variable of each file opened here.

    Whole chunks are read and written at once, so that cache would save nothing. The setting is the
    process's, and the last thread to leave puts it back.
    """
    with _cache_lock:
        _cache_settings.append(_cache_settings[0] if _cache_settings else netCDF4.get_chunk_cache())
        netCDF4.set_chunk_cache(2**18)
    try:
        yield
    finally:
        with _cache_lock:
            usual = _cache_settings.pop()
            if not _cache_settings:
                netCDF4.set_chunk_cache(*usual)


def is_store(path: Path) -> bool:
    """Whether a path is for `open_store`: a folder, or a file that starts as NetCDF does."""
    if not path.is_file():  # a pipe can be read only once
        return path.is_dir()
    with path.open("rb") as file:
        return is_netcdf(file.read(8))


def open_store(path: Path) -> xr.Dataset:
    """Open a file or a store without reading its fields, and with its times as numbers."""
    if path.is_dir() and not any((path / mark).exists() for mark in _ZARR_MARKS):
        raise InputError(f"{path} is a folder, but no Zarr store. Name its files, as in {path}/*.")
    with reading(path), small_chunk_cache(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about two fill values, unconsolidated stores and the like
        ds = xr.open_dataset(
            path.resolve(),
            engine="zarr" if path.is_dir() else "netcdf4",
            decode_times=False,
            decode_timedelta=False,
            cache=False,
        )
        # The NetCDF library would read the lost end of a classic file as zeros.
        if path.is_file() and (size := path.stat().st_size) < (needed := needed_size(path)):
            ds.close()
            raise InputError(
                f"{path} is damaged: it is cut short at {size:,} of its {needed:,} bytes. "
                "Fetch it again."
            )
    return ds


def lazy(variable: xr.Variable, chunks: Mapping[Hashable, int], path: Path | str) -> xr.Variable:
    """Back a variable of a file by Dask."""
    import dask.array

    sizes = tuple(chunks.get(dim, -1) for dim in variable.dims)
    data = dask.array.from_array(
        _Source(variable, path),
        sizes,
        name=False,
        meta=np.empty((0,) * variable.ndim, variable.dtype),
    )
    return xr.Variable(variable.dims, data, variable.attrs)


class _Source:
    """An array that Dask reads in pieces, long after the file was opened."""

    def __init__(self, variable: xr.Variable, path: Path | str) -> None:
        self.variable, self.path = variable, path
        self.shape, self.dtype, self.ndim = variable.shape, variable.dtype, variable.ndim

    def __getitem__(self, key: Any) -> np.ndarray:
        with reading(self.path), small_chunk_cache():  # the file may be opened anew
            return self.variable[key].values
