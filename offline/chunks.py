"""How grids and sets of casts are cut for Dask. A chunk always holds whole columns."""

import math
from collections.abc import Hashable, Iterator, Mapping
from itertools import accumulate, pairwise, product

# The cells in a block that is worked on. Its results take about 100 bytes a cell.
WORK_CELLS = 500_000
# The most cells that are read at once, which may be needed to match a file's own chunks.
READ_CELLS = 16_000_000


def read_chunks(
    sizes: Mapping[Hashable, int], stored: Mapping[Hashable, int], vertical: Hashable
) -> dict[Hashable, int]:
    """Choose chunks that unpack each of the file's own chunks as few times as memory allows."""
    chunks = {dim: min(stored.get(dim, 1), size) for dim, size in sizes.items()}
    chunks[vertical] = sizes[vertical]
    for dim in reversed(list(sizes)):
        times = max(WORK_CELLS // math.prod(chunks.values()), 1)
        chunks[dim] = min(chunks[dim] * times, sizes[dim])
    return _shrunk(chunks, vertical, READ_CELLS)


def work_chunks(
    chunks: Mapping[Hashable, tuple[int, ...]], vertical: Hashable, cells: int
) -> dict[Hashable, tuple[int, ...]]:
    """Join the levels, and cut blocks of at most ``cells``, all of one shape as in a file."""
    whole = {dim: sum(sizes) for dim, sizes in chunks.items()}
    largest = {dim: max(sizes) for dim, sizes in chunks.items()} | {vertical: whole[vertical]}
    block = _shrunk(largest, vertical, cells)
    return {
        dim: tuple(min(block[dim], size - start) for start in range(0, size, block[dim]))
        for dim, size in whole.items()
    }


def regions(
    chunks: Mapping[Hashable, tuple[int, ...]], blocks: int
) -> Iterator[dict[Hashable, slice]]:
    """Cover a chunked array with regions of at most so many blocks."""
    group = _shrunk({dim: len(sizes) for dim, sizes in chunks.items()}, None, blocks)
    cuts = []
    for dim, sizes in chunks.items():
        edges = [0, *accumulate(sizes)]
        cuts.append([slice(*pair) for pair in pairwise([*edges[: -1 : group[dim]], edges[-1]])])
    return (dict(zip(chunks, slices, strict=True)) for slices in product(*cuts))


def _shrunk(chunks: dict[Hashable, int], vertical: Hashable, cells: int) -> dict[Hashable, int]:
    """Cut the slowest dimensions first, into even pieces."""
    for dim in chunks:
        if dim != vertical:
            longest = max(cells * chunks[dim] // math.prod(chunks.values()), 1)
            chunks[dim] = math.ceil(chunks[dim] / math.ceil(chunks[dim] / longest))
    return chunks
