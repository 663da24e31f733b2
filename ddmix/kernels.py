"""What `ddmix.offline`, `ddmix.validation` and the Veros plugin need to write their own loops.

``ddmix._engine`` is private to the core. The other packages take these names from here.

A `formula` is a function of single numbers that also takes whole arrays, and chooses with `where`.
A `kernel` is a compiled loop that may call formulas, and `for_chunks` shares one among threads.
"""

from ._engine.arrays import Array, positive_number, real_array
from ._engine.elementary import Real, where
from ._engine.jit import deferred_kernel, formula, kernel
from ._engine.loop import Compiled
from ._engine.threads import for_chunks
from ._engine.tracing import is_traced

__all__ = [
    "Array",
    "Compiled",
    "Real",
    "deferred_kernel",
    "for_chunks",
    "formula",
    "is_traced",
    "kernel",
    "positive_number",
    "real_array",
    "where",
]
