"""Compute a lazy result part by part, in memory that does not grow with its size."""

from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING

import dask.array
import numpy as np
import xarray as xr

from ddmix.kernels import Array

from ..chunks import regions
from ..workers import Advance, computed, progress_bar
from .encoding import lazy_variables

if TYPE_CHECKING:
    from .chunked import NetCDFChunks, ZarrChunks

Region = dict[Hashable, slice]

# Dask keeps a few kB for each task, so a long archive is given to it in parts of this many blocks.
_BLOCKS_AT_ONCE = 300


def loaded(ds: xr.Dataset, tally: xr.Variable | None, progress: bool) -> tuple[xr.Dataset, Array]:
    """Return a result and its tally in memory. What they share is computed once."""
    with progress_bar("Computing", 1, progress) as advance:
        return _loaded(ds, tally, {}, advance)


def blocks_of_casts(
    ds: xr.Dataset, tally: xr.Variable | None, progress: bool
) -> Iterator[tuple[xr.Dataset, Array]]:
    """Yield a lazy result of casts in memory, a block at a time, each with its part of a tally."""
    lazy = next(x for x in lazy_variables(ds).values() if "profile" in x.dims)
    parts = list(regions({"profile": lazy.chunksizes["profile"]}, 1))
    with progress_bar("Computing", len(parts), progress) as advance:
        for region in parts:
            yield _loaded(ds, tally, region, advance)


def _loaded(
    ds: xr.Dataset, tally: xr.Variable | None, region: Region, advance: Advance
) -> tuple[xr.Dataset, Array]:
    part = ds.isel(region).copy()
    lazy, sums = lazy_variables(part).values(), _summed(tally, region)
    values = computed([*(x.data for x in lazy), *sums], advance)
    for variable, data in zip(lazy, values, strict=False):
        variable.data = data
    return part, np.array(values[len(lazy) :])


def evenly_chunked(ds: xr.Dataset) -> xr.Dataset:
    """Give the lazy variables one size of chunk along each dimension, as a file has."""
    lazy = lazy_variables(ds)
    sizes: dict[Hashable, int] = {}
    for variable in sorted(lazy.values(), key=lambda x: x.ndim):
        sizes |= {dim: max(chunks) for dim, chunks in variable.chunksizes.items()}
    return ds.assign({name: x.chunk({d: sizes[d] for d in x.dims}) for name, x in lazy.items()})


def stream(
    ds: xr.Dataset, file: "NetCDFChunks | ZarrChunks", tally: xr.Variable | None, progress: bool
) -> Array:
    """Have the workers put each block of ``ds`` into the file, and return each part's tally."""
    lazy = lazy_variables(ds)
    fields = [x for name, x in lazy.items() if name in ds.data_vars] or list(lazy.values())
    tallies = [] if tally is None else [tally]
    # A part holds whole blocks of work: to cut between closures would compute each block twice.
    shared = {
        dim: sizes
        for dim, sizes in fields[0].chunksizes.items()
        if dim != "closure" and all(dim in x.dims for x in fields + tallies)
    }
    parts = list(regions(shared, _BLOCKS_AT_ONCE))
    totals = []
    with progress_bar("Computing", len(parts), progress) as advance:
        for region in parts:
            # A variable that lacks one of the region's dimensions goes with the first part on it.
            stores = [
                _stored(file, name, x, region)
                for name, x in lazy.items()
                if all(dim in x.dims or not part.start for dim, part in region.items())
            ]
            sums = _summed(tally, region)
            totals += computed([*sums, *stores], advance)[: len(sums)]
    return np.array(totals)


def _summed(tally: xr.Variable | None, region: Region) -> list["Array | dask.array.Array"]:
    """Sum a tally, if there is one, over a region."""
    return [] if tally is None else [tally.isel(region).sum(tally.dims[:-1], skipna=False).data]


def _stored(
    file: "NetCDFChunks | ZarrChunks", name: Hashable, x: xr.Variable, region: Region
) -> dask.array.Array:
    """Return a small array that stores a region of a variable when it is computed."""
    first = [region[dim].start if dim in region else 0 for dim in x.dims]
    shape, done = x.data.chunksize, np.zeros((1,) * x.ndim, bool)

    def store(block: Array, block_id: tuple[int, ...]) -> Array:
        corner = (i + j * size for i, j, size in zip(first, block_id, shape, strict=True))
        file.put(name, tuple(corner), block)
        return done

    part = x.isel(region, missing_dims="ignore").data
    return part.map_blocks(store, chunks=done.shape, meta=done)
