"""NetCDF files, Zarr stores, and the datasets and data frames that a user has opened.

A NetCDF file is listed by netCDF4, and a variable is read only when it is needed. For an Argo file
that takes a tenth of the time in which xarray decodes its 64 variables. xarray comes in for grids,
whose fields are read in parts, and for packed values.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from ddmix.errors import InputError

from .classic import require_whole
from .contents import Attributes, Contents, InMemory, Variable
from .stores import open_dataset, reading, small_chunk_cache, values_of

MAX_SAMPLES = 100_000_000  # of a file of casts, which is read whole

_FILL_VALUES = ("_FillValue", "missing_value")
_PACKING = ("scale_factor", "add_offset", "_Unsigned")
_LINKS = ("coordinates", "bounds", "formula_terms", "cell_measures")  # xarray moves these aside
# Argo's records of its own processing lie on these, and are a third of a file's variables.
_BOOKKEEPING = frozenset({"N_HISTORY", "N_CALIB"})


@contextmanager
def open_netcdf(path: Path, source: str) -> Iterator[Contents]:
    """List a NetCDF file. A variable that was taken `as_xarray` can still be read afterwards."""
    require_whole(path, source)
    file = _File(path, source)
    try:
        yield file.contents()
    finally:
        file.store.close()


def from_dataset(ds: xr.Dataset, source: str) -> Contents:
    """List a dataset, without changing it or reading its fields."""
    variables: dict[str, Variable] = {str(name): _Opened(x) for name, x in ds.variables.items()}
    attrs = {str(key): value for key, value in ds.attrs.items()}
    coordinates = frozenset(map(str, ds.coords))
    return Contents(source, "NetCDF", _padded(source, variables), attrs, coordinates)


def from_frame(frame: pd.DataFrame, source: str) -> Contents:
    """List a data frame with one sample a row. The named levels of its index are columns too."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    variables: dict[str, Variable] = {}
    for heading, column in frame.items():
        name = " ".join(map(str, heading)) if isinstance(heading, tuple) else str(heading)
        if name in variables:
            raise InputError(f"{source} has two columns called {name!r}. Rename or drop one.")
        variables[name] = InMemory(("row",), _as_array(column.infer_objects()))
    return Contents(source, "table", variables)


def too_many_samples(source: str) -> InputError:
    """Return the error for a file of casts that is too large to read whole."""
    return InputError(
        f"{source} holds more than {MAX_SAMPLES:,} samples, the limit for a file of casts. "
        "Split it into several."
    )


def _as_array(column: pd.Series) -> np.ndarray:
    """A column as dates in UTC, as numbers, or else as objects."""
    if pd.api.types.is_datetime64_any_dtype(column):
        return pd.to_datetime(column, utc=True).dt.tz_localize(None).to_numpy()
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(np.float64, na_value=np.nan)
    return column.to_numpy(object)


class _File:
    """An open NetCDF file. xarray's store holds the lock that the NetCDF library needs."""

    def __init__(self, path: Path, source: str) -> None:
        self.source = source
        with small_chunk_cache(), reading(source):
            self.store = xr.backends.NetCDF4DataStore.open(str(path.resolve()))
            self.handle = self.store.ds

    @cached_property
    def dataset(self) -> xr.Dataset:
        return open_dataset(self.store, self.source)

    def contents(self) -> Contents:
        stored = self.handle.variables
        with self.store.lock, reading(self.source):
            attrs = self.handle.__dict__
            sizes = {name: len(dim) for name, dim in self.handle.dimensions.items()}
            dims = {name: variable.dimensions for name, variable in stored.items()}
            listed = {n: stored[n].__dict__ for n in stored if _BOOKKEEPING.isdisjoint(dims[n])}
        dtypes = {name: _dtype(variable) for name, variable in stored.items()}
        # A dimension counts the letters of strings if it is only ever the last of characters.
        not_letters = {d for n in stored for d in (dims[n][:-1] if dtypes[n] == "S1" else dims[n])}
        variables: dict[str, Variable] = {}
        for name, own_attrs in listed.items():
            own_dims, dtype = dims[name], dtypes[name]
            last = own_dims[-1] if own_dims else None
            if last and last not in not_letters and last not in stored:
                own_dims, dtype = own_dims[:-1], np.dtype(f"S{sizes[last] or 1}")
            shape = tuple(sizes[dim] for dim in own_dims)
            variables[name] = _Stored(self, name, own_dims, shape, dtype, own_attrs)
        linked = " ".join(str(each.get("coordinates", "")) for each in (attrs, *listed.values()))
        coordinates = frozenset([*linked.split(), *sizes])
        return Contents(self.source, "NetCDF", _padded(self.source, variables), attrs, coordinates)

    def read(self, name: str) -> np.ndarray:
        """A variable as it is stored."""
        with reading(self.source):
            variable = self.store.ds.variables[name]
            with self.store.lock:
                variable.set_auto_maskandscale(False)
                variable.set_auto_chartostring(False)
                return variable[...]


def _dtype(variable: netCDF4.Variable) -> np.dtype:
    """Strings and arrays of varying length are objects."""
    return variable.datatype if isinstance(variable.datatype, np.dtype) else np.dtype(object)


class _Stored(Variable):
    """A variable of a NetCDF file."""

    def __init__(
        self,
        file: _File,
        name: str,
        dims: tuple[str, ...],
        shape: tuple[int, ...],
        dtype: np.dtype,
        attrs: Attributes,
    ) -> None:
        super().__init__(dims, shape, dtype, attrs)
        self._file, self._name = file, name
        self._is_packed = not self.attrs.keys().isdisjoint(_PACKING)
        self._fills = [self.attrs[key] for key in _FILL_VALUES if key in self.attrs]
        if self._is_packed:
            self.attrs |= _unpacked_limits(self.attrs, self.attrs)
        for key in _FILL_VALUES:  # `read` applies these, unless they were written as text.
            if not isinstance(self.attrs.get(key), str):
                self.attrs.pop(key, None)

    def read(self) -> np.ndarray:
        if self._is_packed:
            return values_of(self._file.dataset.variables[self._name])
        values = np.asarray(self._file.read(self._name))
        if values.ndim > len(self.dims):  # Join the letters into strings.
            if not values.size:
                return np.zeros(self.shape, self.dtype)
            return np.ascontiguousarray(values).view(self.dtype)[..., 0]
        for fills in map(np.ravel, self._fills if self.is_numeric else ()):
            for fill in fills if fills.dtype.kind in "fiu" else ():
                values = np.where(values == fill, np.nan, values)
        return values

    def as_xarray(self) -> xr.Variable:
        return _with_attributes(self._file.dataset.variables[self._name], self.attrs)


class _Opened(Variable):
    """A variable of a dataset that xarray has opened, or that the user has made."""

    def __init__(self, variable: xr.Variable) -> None:
        encoding = variable.encoding
        attrs = {key: encoding[key] for key in _LINKS if encoding.get(key)}
        attrs |= {str(key): value for key, value in variable.attrs.items()}
        attrs |= _unpacked_limits(attrs, encoding)
        dtype = variable.dtype if isinstance(variable.dtype, np.dtype) else np.dtype(object)
        super().__init__(tuple(map(str, variable.dims)), variable.shape, dtype, attrs)
        self._variable = variable

    def read(self) -> np.ndarray:
        return values_of(self._variable)

    def as_xarray(self) -> xr.Variable:
        return _with_attributes(self._variable, self.attrs)


def _with_attributes(variable: xr.Variable, attrs: Attributes) -> xr.Variable:
    copy = variable.to_base_variable().copy(deep=False)
    copy.attrs = {key: value for key, value in attrs.items() if key not in _PACKING}
    return copy


def _unpacked_limits(attrs: Attributes, packing: Attributes) -> Attributes:
    """CF states the valid range of packed values in whole numbers, packed as the values are."""
    scale, offset = packing.get("scale_factor", 1), packing.get("add_offset", 0)
    if np.asarray([np.ravel(scale)[0], np.ravel(offset)[0]]).dtype.kind not in "fiu":
        return {}
    return {
        key: attrs[key] * np.float64(scale) + offset
        for key in ("valid_min", "valid_max", "valid_range")
        if key in attrs and np.asarray(attrs[key]).dtype.kind in "iu"
    }


def _padded(source: str, variables: dict[str, Variable]) -> dict[str, Variable]:
    """Give each variable whose cells are arrays of any length a dimension of levels."""
    jagged = {
        name: variable
        for name, variable in variables.items()
        if variable.dtype.kind == "O"
        and variable.dims
        and math.prod(variable.shape)
        and isinstance(variable.values.flat[0], np.ndarray)
    }
    longest = max((np.size(row) for v in jagged.values() for row in v.values.flat), default=0)
    for name, variable in jagged.items():
        if variable.values.size * longest > MAX_SAMPLES:
            raise too_many_samples(source)
        rows = np.full((variable.values.size, longest), np.nan)
        for row, cell in zip(rows, variable.values.flat, strict=True):
            row[: np.size(cell)] = pd.to_numeric(cell, errors="coerce")
        variables[name] = InMemory((*variable.dims, "_level"), rows.reshape(*variable.shape, -1))
        variables[name].attrs = variable.attrs
    return variables
