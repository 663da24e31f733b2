"""NetCDF files and Zarr stores that are laid out first, and then filled by Dask's workers.

The NetCDF library compresses on one thread, while all the others wait. Here each worker compresses
its own chunks with ISA-L's faster deflate, and hands them to HDF5 by h5py's `write_direct_chunk`.
That halves the time of `ddmix compute` on a large grid, and the file is ordinary NetCDF-4.
"""

import errno
import threading
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import dask.array
import filelock
import h5py
import netCDF4
import numpy as np
import xarray as xr
from isal import isal_zlib

from ddmix.kernels import Array

from ..workers import active_client
from .encoding import Encodings, lazy_variables

if TYPE_CHECKING:
    import zarr

Corner = tuple[int, ...]  # The index of a block's first value, in the whole variable.

_THREADS_TURN = threading.Lock()


@dataclass(frozen=True)
class NetCDFChunks:
    """A NetCDF-4 file, into which the workers take turns to put their finished chunks."""

    path: Path
    encodings: Encodings
    on_cluster: bool

    @classmethod
    def create(cls, ds: xr.Dataset, path: Path, encodings: Encodings) -> "NetCDFChunks":
        """Write the variables that are in memory, and define the lazy ones."""
        lazy = lazy_variables(ds)
        rest = ds.drop_vars(lazy).reset_coords()
        for name in set(ds.data_vars) - set(lazy):
            rest[name].attrs |= _coordinates_attribute(ds, name)
        rest.to_netcdf(path, engine="netcdf4", encoding={n: encodings[n] for n in rest.variables})
        with netCDF4.Dataset(path, "a") as file:
            for name, x in lazy.items():
                for dim in x.dims:
                    if dim not in file.dimensions:
                        file.createDimension(str(dim), ds.sizes[dim])
                encoding = encodings[name]
                variable = file.createVariable(
                    str(name),
                    encoding["dtype"],
                    tuple(map(str, x.dims)),
                    zlib="zlib" in encoding,
                    complevel=1,
                    shuffle="zlib" in encoding,
                    chunksizes=encoding["chunksizes"],
                    fill_value=encoding.get("_FillValue"),
                )
                variable.setncatts(x.attrs | _coordinates_attribute(ds, name))
        return cls(path, encodings, active_client() is not None)

    def put(self, name: Hashable, corner: Corner, block: Array) -> None:
        """Store one of Dask's blocks of a variable."""
        encoding = self.encodings[name]
        shape = encoding["chunksizes"]
        chunks = {}
        for start, values in _chunks_to_store(corner, block, shape, encoding):
            if values.shape != shape:  # HDF5 stores a chunk at the edge whole too.
                missing = np.subtract(shape, values.shape)
                values = np.pad(values, [(0, count) for count in missing])
            words = values.reshape(-1).view(f"u{values.itemsize}")
            packed = "zlib" in encoding
            chunks[start] = isal_zlib.compress(_shuffled(words), 1) if packed else words.view("u1")
        if chunks:
            with self._turn(), self._opened() as file:
                for start, data in chunks.items():
                    file[name].id.write_direct_chunk(start, data)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        if self.on_cluster:  # A lock on a file may not reach the other machines.
            from distributed import Lock

            with Lock(f"ddmix {self.path}"):
                yield
        else:  # The second lock is for Dask's scheduler of processes.
            with _THREADS_TURN, filelock.FileLock(f"{self.path}.lock"):
                yield

    @contextmanager
    def _opened(self) -> Iterator[h5py.File]:
        # Dask repeats the task of a worker that died, but that cannot mend a half-written index.
        in_progress = Path(f"{self.path}.open")
        if in_progress.exists():
            raise OSError(errno.EIO, "a worker died while it was writing", str(self.path))
        in_progress.touch()
        try:
            with h5py.File(self.path, "r+") as file:
                yield file
        finally:
            in_progress.unlink()


@dataclass(frozen=True)
class ZarrChunks:
    """A Zarr store. Each chunk is a file of its own, so the workers write at once."""

    path: Path
    encodings: Encodings
    arrays: "dict[Hashable, zarr.Array]"

    @classmethod
    def create(cls, ds: xr.Dataset, path: Path, encodings: Encodings) -> "ZarrChunks":
        """Write the variables that are in memory, and define the lazy ones."""
        import zarr

        lazy = lazy_variables(ds)
        # Each stand-in is one block, because xarray would plan the writing of every block.
        blank = {
            name: x.copy(data=dask.array.empty(x.shape, dtype=x.dtype, chunks=-1))
            for name, x in lazy.items()
        }
        ds.assign(blank).to_zarr(path, encoding=encodings, zarr_format=2, compute=False)
        arrays = {name: zarr.open_array(path, path=str(name), mode="r+") for name in lazy}
        return cls(path, encodings, arrays)

    def put(self, name: Hashable, corner: Corner, block: Array) -> None:
        """Store one of Dask's blocks of a variable."""
        if not self.path.is_dir():  # Zarr would make the folder anew, where nobody will look.
            raise FileNotFoundError(errno.ENOENT, "a worker cannot see its folder", str(self.path))
        encoding = self.encodings[name]
        for start, values in _chunks_to_store(corner, block, encoding["chunks"], encoding):
            place = tuple(slice(i, i + n) for i, n in zip(start, values.shape, strict=True))
            self.arrays[name][place] = values


def _coordinates_attribute(ds: xr.Dataset, name: Hashable) -> dict[str, str]:
    """CF's list of the coordinates that label a variable, as xarray would write it."""
    labels = [
        str(label)
        for label, coordinate in ds.coords.items()
        if label not in ds.dims and set(coordinate.dims) <= set(ds[name].dims)
    ]
    return {"coordinates": " ".join(sorted(labels))} if labels and name in ds.data_vars else {}


def _chunks_to_store(
    corner: Corner, block: Array, shape: tuple[int, ...], encoding: dict[str, Any]
) -> Iterator[tuple[Corner, Array]]:
    """Cut a block into the file's chunks, in the file's type, and leave out the empty ones.

    A chunk that was never written reads as missing.
    """
    has_fill = block.dtype.kind == "f" and encoding.get("_FillValue") is not None
    for start in range(0, block.shape[-1], shape[-1]):
        values = block[..., start : start + shape[-1]]
        if not (has_fill and np.isnan(values).all()):
            yield (*corner[:-1], corner[-1] + start), _encoded(values, encoding)


@np.errstate(over="ignore")
def _encoded(values: Array, encoding: dict[str, Any]) -> Array:
    dtype = np.dtype(encoding["dtype"])
    if values.dtype.kind == "f" and dtype.kind == "i":
        values = np.where(np.isnan(values), encoding["_FillValue"], values)
    return np.ascontiguousarray(values, dtype)


def _shuffled(words: Array) -> Array:
    """Apply HDF5's shuffle filter: every first byte, then every second, and so on."""
    return np.ascontiguousarray(words.view(np.uint8).reshape(-1, words.itemsize).T)
