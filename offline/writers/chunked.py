"""NetCDF files and Zarr stores that are laid out first, and then filled by Dask's workers."""

from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.array
import h5py
import netCDF4
import numpy as np
import xarray as xr
from dask.utils import get_scheduler_lock
from isal import isal_zlib

from ddmix.kernels import Array, kernel

Encodings = dict[Hashable, dict[str, Any]]


@dataclass(frozen=True)
class NetCDFChunks:
    """The NetCDF library compresses on one thread. Here each worker does, with a faster deflate.

    It then takes its turn to put the finished chunk into the file, which is an HDF5 file.
    """

    path: Path
    encodings: Encodings
    lock: Any

    @classmethod
    def create(cls, ds: xr.Dataset, path: Path, encodings: Encodings) -> "NetCDFChunks":
        """Write all that is in memory, and define the rest."""
        lazy = {name: x for name, x in ds.variables.items() if x.chunks}
        labels = [name for name in ds.coords if name not in ds.dims]
        rest = ds.drop_vars(lazy).reset_coords()
        for name in set(ds.data_vars) - set(lazy):
            rest[name].attrs |= _coordinates(ds, name, labels)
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
                variable.setncatts(x.attrs | _coordinates(ds, name, labels))
        return cls(path, encodings, get_scheduler_lock(next(iter(lazy.values())).data))

    def __call__(self, name: Hashable, place: tuple[int, ...], block: Array) -> None:
        encoding = self.encodings[name]
        shape, values = encoding["chunksizes"], _encoded(block, encoding)
        if values.shape != shape:  # a chunk at the edge is stored whole too
            values = np.pad(values, [(0, n - m) for n, m in zip(shape, block.shape, strict=True)])
        data: Any = values.reshape(-1).view(np.uint8)
        if "zlib" in encoding:
            data = isal_zlib.compress(_shuffled(data.view(f"u{values.itemsize}")), 1)
        with self.lock, h5py.File(self.path, "r+") as file:
            file[name].id.write_direct_chunk(np.multiply(place, shape).tolist(), data)


@dataclass(frozen=True)
class ZarrChunks:
    """Each chunk is a file of its own, so the workers write at once."""

    arrays: dict[Hashable, Any]
    encodings: Encodings

    @classmethod
    def create(cls, ds: xr.Dataset, path: Path, encodings: Encodings) -> "ZarrChunks":
        """Write all that is in memory, and define the rest."""
        import zarr

        lazy = {name: x for name, x in ds.variables.items() if x.chunks}
        # In one block each, because xarray would plan the writing of every block.
        blank = {
            name: x.copy(data=dask.array.empty(x.shape, dtype=x.dtype, chunks=-1))
            for name, x in lazy.items()
        }
        ds.assign(blank).to_zarr(path, encoding=encodings, zarr_format=2, compute=False)
        group = zarr.open_group(path, mode="r+")
        return cls({name: group[str(name)] for name in lazy}, encodings)

    def __call__(self, name: Hashable, place: tuple[int, ...], block: Array) -> None:
        self.arrays[name].blocks[place] = _encoded(block, self.encodings[name])


def _coordinates(ds: xr.Dataset, name: Hashable, labels: list[Hashable]) -> dict[str, str]:
    own = [str(label) for label in labels if set(ds[label].dims) <= set(ds[name].dims)]
    return {"coordinates": " ".join(sorted(own))} if own and name in ds.data_vars else {}


@np.errstate(over="ignore")
def _encoded(block: Array, encoding: dict[str, Any]) -> Array:
    dtype = np.dtype(encoding["dtype"])
    if block.dtype.kind == "f" and dtype.kind == "i":
        block = np.where(np.isnan(block), encoding["_FillValue"], block)
    return np.ascontiguousarray(block, dtype)


@kernel
def _shuffled(words: Array) -> Array:
    """HDF5's shuffle on a little-endian machine: every first byte, then every second, and so on."""
    out = np.empty((words.itemsize, words.size), np.uint8)
    for start in range(0, words.size, 4096):
        part = words[start : start + 4096]
        for byte in range(words.itemsize):
            row, shift = out[byte, start : start + 4096], np.uint8(8 * byte)
            for i in range(part.size):
                row[i] = part[i] >> shift
    return out
