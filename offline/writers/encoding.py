"""How a result is laid out in NetCDF and Zarr: its CF attributes, types, chunks and compression."""

from collections.abc import Hashable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
import xarray as xr

from ddmix import __version__

from ..result import FORMAT_VERSION

# For each variable, the keys and values of xarray's ``encoding``.
Encodings = dict[Hashable, dict[str, Any]]

# HDF5's index of a compressed variable takes a few kB, which is more than a smaller one would save.
SMALLEST_COMPRESSED = 1000

# Casts are stored in chunks of at most so many levels. A chunk that holds only padding is not
# written, so one long cast costs the short ones little.
LEVELS_IN_A_CHUNK = 512

_AXES = {"time": "T", "depth": "Z", "latitude": "Y", "longitude": "X"}


@dataclass(frozen=True)
class Storage:
    """The choices of `write` that shape a NetCDF file or a Zarr store."""

    zarr: bool
    float32: bool
    compress: bool


def lazy_variables(ds: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """Return the variables and coordinates that Dask backs, single numbers included."""
    return {name: x for name, x in ds.variables.items() if x.chunks is not None}


def as_cf(result: xr.Dataset) -> xr.Dataset:
    """Return a copy with the attributes that CF 1.11 asks for, and with the format's version."""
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
        if metadata := _units_metadata(name, variable):
            variable.attrs = {"units_metadata": metadata, **variable.attrs}
        if name in ds.dims and name in _AXES and "standard_name" in variable.attrs:
            variable.attrs = {**variable.attrs, "axis": _AXES[str(name)]}
    return ds


def _units_metadata(name: Hashable, variable: xr.Variable) -> str | None:
    if str(variable.attrs.get("standard_name")).endswith("_temperature"):
        return "temperature: on_scale"
    first = next(iter(variable.values.flat), None) if name == "time" else None
    calendar = getattr(first, "calendar", "")
    real_dates = variable.dtype.kind == "M" or calendar in ("standard", "proleptic_gregorian")
    return "leap_seconds: none" if real_dates else None


def encodings_of(ds: xr.Dataset, storage: Storage) -> Encodings:
    """Choose how each variable is stored. Lazy variables must have chunks of one size."""
    return {name: _encoding(ds, name, storage) for name in ds.variables}


def _encoding(ds: xr.Dataset, name: Hashable, storage: Storage) -> dict[str, Any]:
    variable = ds.variables[name]
    kind = variable.dtype.kind
    if _is_text(variable):  # CF takes text as a label only as an array of characters.
        return {} if storage.zarr else {"dtype": "S1"}
    encoding: dict[str, Any] = {"_FillValue": None} if name in ds.dims else {}
    if kind in "MO":  # These are NumPy's dates, and cftime's in a model's calendar.
        units = "seconds since 1970-01-01" if kind == "M" else "days since 0001-01-01"
        return encoding | {"dtype": "float64", "units": units}
    if "flag_values" in variable.attrs and kind == "f":
        encoding |= {"dtype": "int8", "_FillValue": -1}
    elif kind in "iu":
        encoding["dtype"] = _portable_integer(variable)
    elif kind == "f":
        dtype = "float32" if storage.float32 and name in ds.data_vars else variable.dtype.name
        encoding = {"dtype": dtype, "_FillValue": np.nan} | encoding
    if storage.zarr:
        blosc = {"id": "blosc", "cname": "zstd", "clevel": 1, "shuffle": 1}
        encoding["compressors"] = [blosc] if storage.compress else None
    elif storage.compress and variable.size > SMALLEST_COMPRESSED:
        encoding |= {"zlib": True, "complevel": 1, "shuffle": True}
    if variable.chunks:
        encoding["chunks" if storage.zarr else "chunksizes"] = _chunk_shape(variable)
    return encoding


def _is_text(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "O":
        return all(isinstance(x, str) for x in variable.values.flat)
    return variable.dtype.kind in "UST"


def _portable_integer(variable: xr.Variable) -> str:
    """Choose a type that holds these integers. Not all programs read int64 or unsigned types."""
    if variable.dtype in (np.int8, np.int16, np.int32):
        return variable.dtype.name
    fits = not variable.size or float(abs(variable).max()) <= np.iinfo(np.int32).max
    return "int32" if fits else "float64"


def _chunk_shape(variable: xr.Variable) -> tuple[int, ...]:
    """Make each of Dask's blocks one chunk of the file, or several if it holds long casts."""
    *leading, last = variable.data.chunksize
    if "profile" in variable.dims[:-1] and last == variable.shape[-1]:
        last = min(last, LEVELS_IN_A_CHUNK)
    return (*leading, last)
