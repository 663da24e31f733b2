"""Read NetCDF files and Zarr stores in parts, and name the one that is damaged."""

import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from ddmix.errors import InputError

from .classic import open_classic

_ZARR_MARKS = ("zarr.json", ".zgroup", ".zmetadata")
_NETCDF_STARTS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")
_SMALL_CACHE = 2**18  # bytes
_cache_lock = threading.Lock()
_cache_settings: list[tuple[int, int, float]] = []


@contextmanager
def reading(source: object) -> Iterator[None]:
    """Turn what a file format's library raises into an error that names the file.

    Put only the library's call inside, and none of our own logic. A fault there would be blamed on
    the file.
    """
    try:
        yield
    except (InputError, MemoryError, ImportError, Warning):
        raise  # None of these is about the file's bytes.
    except Exception as error:  # Each codec has errors of its own.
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
        netCDF4.set_chunk_cache(_SMALL_CACHE)
    try:
        yield
    finally:
        with _cache_lock:
            usual = _cache_settings.pop()
            if not _cache_settings:
                netCDF4.set_chunk_cache(*usual)


def is_netcdf(start: bytes) -> bool:
    """Whether some bytes start as a NetCDF file does."""
    return start.startswith(_NETCDF_STARTS)


def is_store(path: Path) -> bool:
    """Whether a path is a folder, as a Zarr store is, or a file that starts as NetCDF does."""
    if not path.is_file():  # A pipe can be read only once.
        return path.is_dir()
    with path.open("rb") as file:
        return is_netcdf(file.read(8))


def open_store(path: Path) -> xr.Dataset:
    """Open a NetCDF file or a Zarr store by `open_dataset`, and refuse one that is cut short."""
    if not path.is_dir():
        open_classic(path, str(path))
    elif not any((path / mark).exists() for mark in _ZARR_MARKS):
        raise InputError(f"{path} is a folder, but no Zarr store. Name its files, as in {path}/*.")
    return open_dataset(path.resolve(), str(path), "zarr" if path.is_dir() else "netcdf4")


def open_dataset(
    store: Path | xr.backends.NetCDF4DataStore, source: str, engine: str | None = None
) -> xr.Dataset:
    """Open a dataset unread, with its times as numbers. Errors in reading will name ``source``."""
    with warnings.catch_warnings(), small_chunk_cache(), reading(source):
        warnings.simplefilter("ignore")  # xarray warns of two fill values, and of much else.
        ds = xr.open_dataset(
            store, engine=engine, decode_times=False, decode_timedelta=False, cache=False
        )
    for variable in ds.variables.values():
        variable.encoding["source"] = source
    return ds


def values_of(variable: xr.Variable) -> np.ndarray:
    """Read a variable, or a part that was selected from one. An error names the variable's file."""
    if "source" not in variable.encoding:
        return variable.values
    # The file may have been closed since, and is then opened anew.
    with small_chunk_cache(), reading(variable.encoding["source"]):
        return variable.values


def lazy(variable: xr.Variable, chunks: Mapping[Any, int], source: object = None) -> xr.Variable:
    """Back a variable of a file by Dask, with whole dimensions where ``chunks`` gives no size.

    An error in reading names ``source``, or else the file that `open_dataset` recorded.
    """
    import dask.array

    if source is not None:
        variable = variable.copy(deep=False)
        variable.encoding["source"] = str(source)
    data = dask.array.from_array(
        _Source(variable),
        tuple(chunks.get(dim, -1) for dim in variable.dims),
        name=False,
        meta=np.empty((0,) * variable.ndim, variable.dtype),
    )
    return xr.Variable(variable.dims, data, variable.attrs)


class _Source:
    """An array that Dask reads in pieces, long after the file was opened."""

    def __init__(self, variable: xr.Variable) -> None:
        self.variable = variable
        self.shape, self.dtype, self.ndim = variable.shape, variable.dtype, variable.ndim

    def __getitem__(self, key: tuple[int | slice, ...]) -> np.ndarray:
        return values_of(self.variable[key])
