"""The closures on JAX arrays, from the same formulas: they trace, compile and differentiate.

Derivatives are finite for all input, and zero on land. JAX works in single precision unless
``jax_enable_x64`` is set.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._engine import user_functions
from ._engine.arrays import masks_to_nan
from ._engine.jit import Formula
from ._engine.tracing import is_traced
from .errors import InputError
from .fits import Closure
from .labels import by_labels
from .scheme import DEFAULT_DIFFUSIVE, DEFAULT_FINGERING, Layered, Scheme, scheme_for_gradients
from .scheme.cell import Numbers, cell_of
from .scheme.evaluator import report_failure
from .uncertainty import bounds

try:
    import jax
    import jax.numpy as jnp
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("ddmix.jax needs JAX. Run: pip install jax", name="jax") from error

__all__ = ["diffusivities"]

# The slope of a quotient holds the square of a gradient, which must not underflow. So a gradient
# counts as zero unless it is this many times the square root of the smallest float.
_MARGIN_FROM_UNDERFLOW = 1e3


def diffusivities(
    alpha_dTdz: ArrayLike,
    beta_dSdz: ArrayLike,
    diffusive: str | Closure | Layered | Scheme = DEFAULT_DIFFUSIVE,
    fingering: str | Closure = DEFAULT_FINGERING,
    *,
    alpha: ArrayLike | None = None,
    uncertainty: bool = False,
    **parameters: Any,
) -> tuple[jax.Array, ...]:
    """`ddmix.diffusivities` on JAX.

    JAX may trace the gradients, ``k_max``, any coefficient given to a closure's ``replace``, and
    a `Layered`'s thickness, flux ratio and heat flux. While it does, a closure that goes negative
    cannot raise an error, and gives NaN.

    Parameters
    ----------
    alpha_dTdz, beta_dSdz
        α ∂T/∂z and β ∂S/∂z in 1/m, with z upward.
    diffusive, fingering, alpha, uncertainty, **parameters
        As for `ddmix.diffusivities`.

    Returns
    -------
    kT, kS
        JAX arrays, in m²/s.

    Examples
    --------
    How kT responds to the coefficient k0, at R = 2:

    >>> import ddmix
    >>> def kT_of(k0):
    ...     closure = ddmix.DIFFUSIVE["flanagan2014"].replace(k0=k0)
    ...     return diffusivities(-1e-6, -2e-6, closure)[0]
    >>> print(f"{jax.grad(kT_of)(2.6e-6):.2f}")
    3.18
    """
    scheme = scheme_for_gradients(diffusive, fingering, parameters)
    return of_scheme(scheme, alpha_dTdz, beta_dSdz, alpha, uncertainty)


@by_labels
def of_scheme(
    scheme: Scheme,
    alpha_dTdz: ArrayLike,
    beta_dSdz: ArrayLike,
    alpha: ArrayLike | None = None,
    uncertainty: bool = False,
) -> tuple[jax.Array, ...]:
    """`Scheme.diffusivities` on JAX, with its arguments and results."""
    a, b, observed = (_array(x) for x in (alpha_dTdz, beta_dSdz, scheme._observed(alpha)))
    try:
        shape = jnp.broadcast_shapes(a.shape, b.shape, observed.shape)
    except ValueError:
        shapes = f"alpha_dTdz {a.shape}, beta_dSdz {b.shape}, thickness or flux {observed.shape}"
        raise InputError(f"These shapes do not broadcast together: {shapes}.") from None
    diffusive, fingering = (closure.formula(user_functions.for_jax) for closure in scheme.closures)
    cell = cell_of(diffusive, fingering, False)
    own = [closure for closure in scheme.closures if closure.own]
    # Compiled code would keep the old value of an object's attribute, or of an item in a dict.
    can_keep = all(user_functions.reads_only_plain_values(closure.function) for closure in own)
    evaluate = _compiled_evaluate if can_keep else _evaluate
    try:
        kT, kS, marked = evaluate(cell, a, b, observed, scheme._numbers)
    except Exception as error:
        if not own:
            raise
        names, cause = " or ".join(x.name for x in own), str(error).partition("\n")[0]
        raise InputError(
            f"The closure {names} cannot run on JAX: {cause} It must return two numbers, and "
            "choose with np.where in place of `if`."
        ) from None
    if not is_traced(marked) and (marked < 0).any():
        report_failure(scheme.closures, *(np.broadcast_to(x, shape) for x in (a, b, marked)))
    if uncertainty:
        return kT, kS, *map(jnp.asarray, bounds(scheme, a, b, kT, kS))  # type: ignore[arg-type]
    return kT, kS


def _array(value: ArrayLike) -> jax.Array:
    try:
        return jnp.asarray(masks_to_nan(value))
    except (TypeError, ValueError):
        raise InputError(f"Expected an array of real numbers, not {value!r}.") from None


def _evaluate(
    cell: Formula, a: jax.Array, b: jax.Array, observed: jax.Array, numbers: Numbers
) -> tuple[jax.Array, ...]:
    """kT, kS, and kT again with a negative number in the cells where a closure failed."""
    dtype = jnp.result_type(a, b, float)
    work = jnp.result_type(dtype, jnp.zeros(()).dtype)  # double precision, where JAX allows it
    least = np.sqrt(np.finfo(work).tiny) * _MARGIN_FROM_UNDERFLOW
    a, b = (jnp.where(abs(x) < least, 0, x) for x in (a.astype(work), b.astype(work)))
    numbers = jax.tree.map(lambda x: jnp.asarray(x, work), numbers)
    kT, kS = cell(*jnp.broadcast_arrays(a, b, observed.astype(work)), numbers)
    return *(jnp.where(kT < 0, jnp.nan, k).astype(dtype) for k in (kT, kS)), kT


# The coefficients are arguments, so other values compile nothing anew.
_compiled_evaluate = jax.jit(_evaluate, static_argnums=0)
