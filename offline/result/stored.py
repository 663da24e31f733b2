"""Open a result that was written to a file."""

import os
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from ddmix.errors import InputError

from ..chunks import read_chunks
from ..formats.stores import reading, small_chunk_cache
from . import FORMAT_VERSION
from .geometry import vertical_of


def open_result(path: str | os.PathLike[str], *, lazy: bool = False) -> xr.Dataset:
    """Open what `write` made, without reading its fields. ``lazy`` backs them by Dask."""
    if not (Path(path).is_file() or (Path(path).is_dir() and Path(path).suffix.lower() == ".zarr")):
        raise InputError(f"{path}: no such file. Check the name and the folder.")
    if Path(path).suffix.lower() == ".csv":
        raise InputError(f"{path} is a table. Write the result again as NetCDF, with -o OUT.nc.")
    engine = "zarr" if Path(path).is_dir() else "netcdf4"
    with reading(path), small_chunk_cache(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ds = xr.open_dataset(path, engine=engine, decode_times=False, decode_timedelta=False)
        version = ds.attrs.get("ddmix_format_version")
        if version is None:
            raise InputError(f"{path} is no result of ddmix. Run `ddmix compute` on it first.")
        if not isinstance(version, int | np.integer) or version > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, and this ddmix reads up to "
                f"{FORMAT_VERSION}. Upgrade ddmix."
            )
        ds = xr.decode_cf(ds, decode_timedelta=False)
        for variable in ds.variables.values():  # as xarray notes for NetCDF; see `codes.mark`
            variable.encoding["original_shape"] = variable.shape
        field, vertical = max(ds.data_vars.values(), key=lambda x: x.size), vertical_of(ds)
        if lazy and vertical in field.dims:
            sizes = read_chunks(field.sizes, field.encoding.get("preferred_chunks", {}), vertical)
            return ds.chunk(sizes)
        return ds
