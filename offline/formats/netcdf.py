"""NetCDF files, Zarr stores, and the datasets and data frames that a user has opened.

A NetCDF file is only listed at first, and a variable is read when it is needed. For an Argo file
that takes a tenth of the time in which xarray decodes its 64 variables. xarray comes in for grids,
whose fields are read in parts, and for packed values.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from ddmix.errors import InputError

from .classic import ClassicFile, open_classic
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
    classic = open_classic(path, source)
    file = _File(path, source, classic if classic and classic.is_whole_in_memory else None)
    try:
        yield file.contents()
    finally:
        file.close()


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


class _Listing(NamedTuple):
    """A variable as the file lists it."""

    dims: tuple[str, ...]
    dtype: np.dtype
    attrs: Attributes


class _File:
    """A NetCDF file. The library opens it, unless it is a small classic file and in memory."""

    def __init__(self, path: Path, source: str, classic: ClassicFile | None) -> None:
        self.path, self.source, self.classic = path, source, classic
        self._store: xr.backends.NetCDF4DataStore | None = None

    @property
    def store(self) -> xr.backends.NetCDF4DataStore:
        """The library's file in xarray's wrapper, which holds the lock that the library needs."""
        if self._store is None:
            with small_chunk_cache(), reading(self.source):
                self._store = xr.backends.NetCDF4DataStore.open(str(self.path.resolve()))
        return self._store

    @cached_property
    def dataset(self) -> xr.Dataset:
        return open_dataset(self.store, self.source)

    def close(self) -> None:
        if self._store is not None:
            self._store.close()

    def contents(self) -> Contents:
        attrs, sizes, stored = self._list()
        # A dimension counts the letters of strings if it is only ever the last of characters.
        not_letters = {
            dim for x in stored.values() for dim in (x.dims[:-1] if x.dtype.kind == "S" else x.dims)
        }
        variables: dict[str, Variable] = {}
        for name, (dims, dtype, own_attrs) in stored.items():
            if _BOOKKEEPING.isdisjoint(dims):
                if dims and dims[-1] not in not_letters and dims[-1] not in stored:
                    dims, dtype = dims[:-1], np.dtype(f"S{sizes[dims[-1]] or 1}")
                shape = tuple([sizes[dim] for dim in dims])
                variables[name] = _Stored(self, name, dims, shape, dtype, own_attrs)
        every = (attrs, *(variable.attrs for variable in stored.values()))
        linked = " ".join(str(each["coordinates"]) for each in every if "coordinates" in each)
        coordinates = frozenset([*linked.split(), *sizes])
        return Contents(self.source, "NetCDF", _padded(self.source, variables), attrs, coordinates)

    def read(self, name: str) -> np.ndarray:
        """A variable as it is stored."""
        if self.classic:
            return self.classic.read(name)
        variable = self.store.ds.variables[name]
        variable.set_auto_maskandscale(False)
        variable.set_auto_chartostring(False)
        with self.store.lock, reading(self.source):
            return variable[...]

    def _list(self) -> tuple[Attributes, dict[str, int], dict[str, _Listing]]:
        """The global attributes, the sizes of the dimensions, and the variables."""
        if classic := self.classic:
            stored = {n: _Listing(x.dims, x.dtype, x.attrs) for n, x in classic.variables.items()}
            return classic.attrs, classic.sizes, stored
        file = self.store.ds
        with self.store.lock, reading(self.source):
            attrs, sizes = file.__dict__, {name: len(dim) for name, dim in file.dimensions.items()}
            listed = {name: (x.dimensions, x.__dict__) for name, x in file.variables.items()}
        dtypes = {name: _dtype(variable) for name, variable in file.variables.items()}
        return attrs, sizes, {n: _Listing(dims, dtypes[n], a) for n, (dims, a) in listed.items()}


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
        and 0 not in variable.shape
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
