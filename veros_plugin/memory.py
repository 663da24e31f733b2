"""Arrays for a step's results, in the memory of earlier ones that nobody holds any more.

The system takes longer to hand out fresh pages than the step takes to fill them.
"""

import math
import weakref
from functools import lru_cache
from itertools import cycle

import numpy as np
from numpy.typing import DTypeLike

from ddmix.kernels import Array, cache_aligned

# Large arrays would all start alike within a page, and so evict each other from the cache when
# they are filled together. That triples the time.
_offsets = cycle(range(0, 4096, 192))


def recycled(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """An empty array that starts on a cache line, so that JAX takes it without a copy."""
    spare = _spare(size := math.prod(shape) * np.dtype(dtype).itemsize)
    try:
        space = spare.pop()
    except IndexError:
        offset = next(_offsets)
        space = cache_aligned((offset + size,), np.uint8)[offset:]
    array = np.frombuffer(space.data, dtype)  # every view of this keeps it alive
    weakref.finalize(array, spare.append, space).atexit = False
    return array.reshape(shape)


@lru_cache(maxsize=8)
def _spare(size: int) -> list[Array]:
    return []
