"""What the formulas in `ddmix.closures` are written with, and what they become.

A `Fit` is a formula with its coefficients and its source. `closure` and `parts` have its five
kinds, and `compose` joins parts into a closure. A formula needs only the names below. Its
elementary functions take a float in compiled code, and an array of NumPy or JAX elsewhere.
"""

from .._engine.elementary import (
    Real,
    by_precision,
    exp,
    fixed_point,
    log,
    maximum,
    minimum,
    power,
    power_above_zero,
    sqrt,
    where,
)
from .._engine.jit import formula
from .closure import Closure, DiffusiveClosure, FingeringClosure
from .compose import staircase, with_flux_ratio
from .fit import Fit, by_name
from .parts import FluxLaw, FluxRatio, Thickness, flux_law, flux_ratio, thickness

__all__ = [
    "Closure",
    "DiffusiveClosure",
    "FingeringClosure",
    "Fit",
    "FluxLaw",
    "FluxRatio",
    "Real",
    "Thickness",
    "by_name",
    "by_precision",
    "exp",
    "fixed_point",
    "flux_law",
    "flux_ratio",
    "formula",
    "log",
    "maximum",
    "minimum",
    "power",
    "power_above_zero",
    "sqrt",
    "staircase",
    "thickness",
    "where",
    "with_flux_ratio",
]
