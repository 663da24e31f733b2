"""Write results as CF NetCDF, Zarr or CSV, and read them back."""

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ddmix import __version__
from ddmix.errors import InputError
from ddmix.kernels import Array

from ..formats.stores import small_chunk_cache
from ..result import FORMAT_VERSION, codes
from ..result.stored import open_result as open_result
from .atomic import PathName, atomic_output, check_output, is_zarr
from .tables import check_fits_csv, table_of
from .tables import write_csv as write_csv

_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf", ".zarr", ".csv")


def check_result_path(path: PathName, *, overwrite: bool, inputs: Iterable[PathName] = ()) -> Path:
    """Refuse, before any work is done, an output that `write` would refuse."""
    if Path(path).suffix.lower() not in _SUFFIXES and not Path(path).is_dir():
        raise InputError(f"{path}: the output's name must end in .nc (NetCDF), .zarr or .csv.")
    return check_output(path, overwrite=overwrite, inputs=inputs)


def write(
    result: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    float32: bool = False,
    compress: bool = True,
    progress: bool = False,
) -> Path:
    """Write a result, its mean or its census, whole or not at all, and return the path.

    The name's ending chooses NetCDF (.nc), Zarr (.zarr) or CSV (.csv). A lazy result is written
    chunk by chunk, with a bar if ``progress`` is set. ``float32`` halves the size, and
    ``compress=False`` writes faster. Regimes that have been averaged are left out, with a warning.
    """
    with writing(result, path, None, overwrite, float32, compress, progress):
        return Path(path)


@contextmanager
def writing(
    result: xr.Dataset,
    path: str | os.PathLike[str],
    tally: xr.Variable | None,
    overwrite: bool,
    float32: bool,
    compress: bool,
    progress: bool,
) -> Iterator[Array]:
    """As `write`, and before the file appears, yield a ``tally`` from the same pass.

    It may have been summed over any of its dimensions but the last.
    """
    path = check_result_path(path, overwrite=overwrite)
    result = codes.without_false_codes(result)
    with atomic_output(path, overwrite=overwrite) as partial:
        if path.suffix.lower() == ".csv":
            check_fits_csv(result)
            if _is_lazy(result):
                from .streaming import load

                result = result.copy()
                load([*result.variables.values(), *([] if tally is None else [tally])], progress)
            write_csv(table_of(result), partial)
            yield np.asarray(tally)
            return
        with small_chunk_cache(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "(overflow|invalid value) encountered in cast")
            sums = _store(_as_cf(result), partial, tally, float32, compress, progress)
        yield sums


def _is_lazy(ds: xr.Dataset) -> bool:
    return any(variable.chunks for variable in ds.variables.values())


def _store(
    ds: xr.Dataset,
    path: Path,
    tally: xr.Variable | None,
    float32: bool,
    compress: bool,
    progress: bool,
) -> Array:
    zarr = is_zarr(path)
    for variable in ds.variables.values():
        if not (variable.dtype.kind in "fiu" and variable.size and variable.ndim):
            variable.load()
    if not _is_lazy(ds):
        encoding = {name: _encoding(ds, name, float32, compress, zarr) for name in ds.variables}
        if zarr:
            ds.to_zarr(path, encoding=encoding, zarr_format=2)
        else:
            ds.to_netcdf(path, engine="netcdf4", encoding=encoding)
        return np.asarray(tally)
    from .chunked import NetCDFChunks, ZarrChunks
    from .streaming import evenly_chunked, stream

    ds = evenly_chunked(ds)
    encoding = {name: _encoding(ds, name, float32, compress, zarr) for name in ds.variables}
    chunks = (ZarrChunks if zarr else NetCDFChunks).create(ds, path, encoding)
    return stream(ds, chunks, tally, progress)


def _as_cf(result: xr.Dataset) -> xr.Dataset:
    ds = result.drop_encoding()
    stamp = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} written by ddmix {__version__}"
    ds.attrs = {
        "Conventions": "CF-1.11",
        "title": "Double-diffusive mixing",
        "source": f"ddmix {__version__}",
        **result.attrs,
        "history": "\n".join([*str(result.attrs.get("history", "")).splitlines(), stamp]),
        "ddmix_version": __version__,
        "ddmix_format_version": np.int32(FORMAT_VERSION),
    }
    for name, variable in ds.variables.items():
        if not {"long_name", "standard_name"} & set(variable.attrs):
            variable.attrs = {**variable.attrs, "long_name": str(name).replace("_", " ")}
        if metadata := _units_metadata(str(name), variable):
            variable.attrs = {"units_metadata": metadata, **variable.attrs}
        if name in ds.dims and name in ("time", "depth", "latitude", "longitude"):
            axis = {"time": "T", "latitude": "Y", "longitude": "X"}.get(str(name), "Z")
            if "standard_name" in variable.attrs:
                variable.attrs = {**variable.attrs, "axis": axis}
    return ds


def _units_metadata(name: str, variable: xr.Variable) -> str | None:
    if str(variable.attrs.get("standard_name")).endswith("_temperature"):
        return "temperature: on_scale"
    calendar = (
        getattr(next(iter(variable.values.flat), None), "calendar", "") if name == "time" else ""
    )
    real_dates = variable.dtype.kind == "M" or calendar in ("standard", "proleptic_gregorian")
    return "leap_seconds: none" if real_dates else None


def _encoding(
    ds: xr.Dataset, name: Any, float32: bool, compress: bool, zarr: bool
) -> dict[str, Any]:
    variable = ds.variables[name]
    kind = variable.dtype.kind
    if kind in "UST" or (kind == "O" and all(isinstance(x, str) for x in variable.values.flat)):
        return {} if zarr else {"dtype": "S1"}  # CF takes text as a label only in this form
    encoding: dict[str, Any] = {"_FillValue": None} if name in ds.dims else {}
    if kind in "MO":
        return encoding | _time_encoding(variable)
    if "flag_values" in variable.attrs and kind == "f":
        encoding |= {"dtype": "int8", "_FillValue": -1}
    elif kind in "iu":
        small = variable.dtype in (np.int8, np.int16, np.int32)
        fits = small or not variable.size or float(abs(variable).max()) < 2**31
        # Not all programs read int64.
        encoding["dtype"] = variable.dtype if small else "int32" if fits else "float64"
    elif kind == "f":
        dtype = "float32" if float32 and name in ds.data_vars else variable.dtype.name
        encoding = {"dtype": dtype, "_FillValue": np.nan} | encoding
    if zarr:
        blosc = {"id": "blosc", "cname": "zstd", "clevel": 1, "shuffle": 1}
        encoding["compressors"] = [blosc] if compress else None
    elif compress and variable.size > 1000:
        encoding |= {"zlib": True, "complevel": 1, "shuffle": True}
    if variable.chunks:  # each block then is one chunk of the file
        encoding["chunks" if zarr else "chunksizes"] = variable.data.chunksize
    return encoding


def _time_encoding(time: xr.Variable) -> dict[str, Any]:
    if time.dtype.kind == "M":
        return {"dtype": "float64", "units": "seconds since 1970-01-01"}
    return {"dtype": "float64", "units": "days since 0001-01-01"}
