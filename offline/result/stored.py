"""Open a result that was written to a file."""

import os
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from ddmix.errors import InputError

from ..chunks import read_chunks
from ..formats import stores
from . import FORMAT_VERSION, codes, veros
from .geometry import vertical_of

PathName = str | os.PathLike[str]


def open_result(path: PathName, *, lazy: bool = False) -> xr.Dataset:
    """Open what `write` made, or the plugin's output from Veros, without reading its fields.

    Parameters
    ----------
    path
        A NetCDF file or a Zarr store.
    lazy
        Back the fields by Dask, in blocks of whole columns.

    Returns
    -------
    xarray.Dataset
        Close it, or use it in a ``with`` block, to release the file.
    """
    stored = _open(Path(path))
    try:
        if veros.is_veros_output(stored):
            return veros.as_result(stored, Path(path))
        result = _decoded(stored, path)
        if lazy:
            result = _in_blocks(result, path)
        else:
            # To check the flags would read a whole archive for one map.
            codes.mark(result)
    except BaseException:
        stored.close()
        raise
    result.set_close(stored.close)
    result.encoding["source_paths"] = [str(Path(path).absolute())]
    return result


def _open(path: Path) -> xr.Dataset:
    if not (path.is_file() or (path.is_dir() and path.suffix.lower() == ".zarr")):
        raise InputError(f"{path}: no such file. Check the name and the folder.")
    if path.suffix.lower() == ".csv":
        raise InputError(f"{path} is a table. Write the result again, to a name that ends in .nc.")
    return stores.open_store(path)


def _decoded(stored: xr.Dataset, path: PathName) -> xr.Dataset:
    version = stored.attrs.get("ddmix_format_version")
    if version is None or not stored.data_vars:
        raise InputError(f"{path} is no result of ddmix. Run `offline.compute` on it first.")
    if not isinstance(version, int | np.integer) or version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this ddmix reads up to {FORMAT_VERSION}. "
            "Upgrade ddmix."
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)  # Model years may be far off.
        with stores.reading(path):
            return xr.decode_cf(stored, decode_timedelta=False)


def _in_blocks(result: xr.Dataset, path: PathName) -> xr.Dataset:
    """Back the fields by Dask, so that damage which shows only on reading names the file."""
    largest, vertical = max(result.data_vars.values(), key=lambda x: x.size), vertical_of(result)
    if vertical not in largest.dims:
        return result
    chunks = read_chunks(largest.sizes, largest.encoding.get("preferred_chunks", {}), vertical)
    blocks = {
        name: stores.lazy(x, chunks)
        for name, x in result.variables.items()
        if x.ndim and x.dtype.kind in "fiu"
        if name in result.data_vars or (vertical in x.dims and x.ndim > 1)
    }
    for name in set(result.variables) - set(blocks):
        with stores.reading(path):
            result.variables[name].load()
    return result.assign(blocks)
