"""Compute and store a lazy result in memory that does not grow with its size."""

import sys
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import dask
import numpy as np
import xarray as xr
from dask.callbacks import Callback
from dask.system import CPU_COUNT
from tqdm import tqdm

from ddmix.kernels import Array

from ..chunks import regions

# Stores one whole chunk of a variable, given its name, its place among the chunks and its values.
Put = Callable[[Hashable, tuple[int, ...], Array], None]

# Dask keeps a few kB for each task, so a long archive is given to it in parts of this many blocks.
_BLOCKS_AT_ONCE = 300


def load(variables: Iterable[xr.Variable], progress: bool) -> None:
    """Bring lazy variables into memory, in place. What they share is computed once."""
    lazy = [x for x in variables if x.chunks]
    with _bar(1, progress) as advance:
        for x, values in zip(lazy, _compute([x.data for x in lazy], advance), strict=True):
            x.data = values


def evenly_chunked(ds: xr.Dataset) -> xr.Dataset:
    """Give the lazy variables one size of chunk along each dimension, as a file has."""
    lazy = {name: x for name, x in ds.variables.items() if x.chunks}
    sizes: dict[Hashable, int] = {}
    for variable in sorted(lazy.values(), key=lambda x: x.ndim):
        sizes |= {dim: max(chunks) for dim, chunks in variable.chunksizes.items()}
    return ds.assign({name: x.chunk({d: sizes[d] for d in x.dims}) for name, x in lazy.items()})


def stream(ds: xr.Dataset, put: Put, tally: xr.Variable | None, progress: bool) -> Array:
    """Have the workers store each lazy chunk of ``ds``, and return each part's ``tally``."""
    lazy = {name: x for name, x in ds.variables.items() if x.chunks}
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
    with _bar(len(parts), progress) as advance:
        for region in parts:
            stores = [
                _stored(put, name, x, region)
                for name, x in lazy.items()
                if all(dim in x.dims or not part.start for dim, part in region.items())
            ]
            sums = [x.isel(region).sum(x.dims[:-1], skipna=False).data for x in tallies]
            totals += _compute([*sums, *stores], advance)[: len(sums)]
    return np.array(totals)


def _stored(put: Put, name: Hashable, x: xr.Variable, region: dict[Hashable, slice]) -> Any:
    first = [region[d].start // x.chunksizes[d][0] if d in region else 0 for d in x.dims]
    done = np.zeros((1,) * x.ndim, bool)

    def store(block: Array, block_id: tuple[int, ...]) -> Array:
        put(name, tuple(i + j for i, j in zip(first, block_id, strict=True)), block)
        return done

    part = x.isel(region, missing_dims="ignore").data
    return part.map_blocks(store, chunks=done.shape, meta=done)


def _compute(work: Any, advance: Callable[[float], object]) -> Any:
    """Compute Dask collections, and report each share as it is done.

    After a failure it waits for the tasks that have begun, so that none writes later.
    """
    if hasattr(getattr(dask.base.get_scheduler(), "__self__", None), "scheduler_info"):
        from distributed import as_completed, futures_of

        work = dask.persist(*work)
        futures = futures_of(work)
        for _ in as_completed(futures):
            advance(1 / len(futures))
        return dask.compute(*work)

    def count(key: Any, value: Any, graph: Any, state: dict[str, Any], worker: Any) -> None:
        advance(1 / sum(len(state[stage]) for stage in ("ready", "waiting", "running", "finished")))

    threads = dask.config.get("num_workers", None) or CPU_COUNT
    with Callback(posttask=count), ThreadPoolExecutor(threads) as pool:
        own = dask.base.get_scheduler() in (None, dask.threaded.get)
        return dask.compute(*work, **({"pool": dask.config.get("pool", pool)} if own else {}))


@contextmanager
def _bar(total: int, shown: bool) -> Iterator[Callable[[float], object]]:
    with tqdm(
        total=total,
        disable=not shown,
        bar_format="Computing {percentage:3.0f}% |{bar:30}| {elapsed}, {remaining} left",
        mininterval=0.2 if sys.stderr.isatty() else 30,
    ) as bar:
        yield lambda share: bar.update(min(share, 0.999 * total - bar.n))
        bar.n = total
