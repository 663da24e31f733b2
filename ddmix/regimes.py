"""The four regimes of a stratified column: their rule, their codes and their names.

The rule goes by a = α ∂T/∂z and b = β ∂S/∂z, with z upward, and not by the gradients alone,
because α is negative in cold fresh water. N² = g (a − b). Any positive multiple of a and b gives
the same regime. Each function takes floats in a kernel, and arrays of NumPy or JAX elsewhere.
"""

import numpy as np

from ._engine.elementary import Real, where
from ._engine.jit import formula

MISSING = -1  # a or b is not finite, as on land
STABLE = 0  # doubly stable: neither heat nor salt destabilises
DIFFUSIVE_CONVECTION = 1  # cold, fresh water over warm, salty water
SALT_FINGERING = 2  # warm, salty water over cold, fresh water
UNSTABLE = 3  # N² ≤ 0

# Both are indexed by the code. The first are for files and programs, and the second for people.
REGIMES = ("doubly_stable", "diffusive_convection", "salt_fingering", "unstable")
REGIME_NAMES = tuple(name.replace("_", " ") for name in REGIMES)


@formula
def is_finite(x: Real) -> Real:
    """Whether x is neither infinite nor NaN."""
    return abs(x) < np.inf


@formula
def is_diffusive(a: Real, b: Real) -> Real:
    """Whether heat destabilises a stable column, so that R = b/a is above 1."""
    return (b < a) & (a < 0)


@formula
def is_fingering(a: Real, b: Real) -> Real:
    """Whether salt destabilises a stable column, so that r = a/b is above 1."""
    return (a > b) & (b > 0)


@formula
def classify(a: Real, b: Real) -> Real:
    """The code of the regime.

    Parameters
    ----------
    a, b
        α ∂T/∂z and β ∂S/∂z in 1/m, with z upward.

    Returns
    -------
    code
        An index into `REGIMES`, or `MISSING`.

    Examples
    --------
    >>> REGIMES[classify(-1e-6, -3e-6)]
    'diffusive_convection'
    """
    code = where(a > b, STABLE, UNSTABLE)
    code = where(is_diffusive(a, b), DIFFUSIVE_CONVECTION, code)
    code = where(is_fingering(a, b), SALT_FINGERING, code)
    return where(is_finite(a) & is_finite(b), code, MISSING)
