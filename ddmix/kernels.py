"""What `ddmix.offline`, `ddmix.validation` and the Veros plugin need to write their own loops.

``ddmix._engine`` is private to the core. The other packages take these names from here.
"""

from ._engine.arrays import (
    Array,
    as_columns,
    as_kernel_array,
    cache_aligned,
    positive_number,
    real_array,
)
from ._engine.elementary import Real, anywhere, maximum, minimum, where
from ._engine.jit import Formula, deferred_kernel, formula, kernel, specialised
from ._engine.loop import Compiled
from ._engine.threads import for_chunks
from ._engine.tracing import is_traced
from .fits import Fit
from .labels import Axis, laid_out
from .scheme.parse import split_choices

__all__ = [
    "Array",
    "Axis",
    "Compiled",
    "Fit",
    "Formula",
    "Real",
    "anywhere",
    "as_columns",
    "as_kernel_array",
    "cache_aligned",
    "deferred_kernel",
    "for_chunks",
    "formula",
    "is_traced",
    "kernel",
    "laid_out",
    "maximum",
    "minimum",
    "positive_number",
    "real_array",
    "specialised",
    "split_choices",
    "where",
]
