"""The closures on JAX arrays, from the same formulas: they trace, compile and differentiate.

Derivatives are finite for all input, and zero on land. JAX works in single precision unless
``jax_enable_x64`` is set.
"""

from functools import partial
from typing import Any

import numpy as np

from ._engine import user_functions
from ._engine.tracing import is_traced
from .errors import InputError
from .fits.closure import Closure
from .fits.fit import Formula
from .labels import by_labels
from .scheme import DEFAULT_DIFFUSIVE, DEFAULT_FINGERING, Scheme, scheme_for_gradients
from .scheme.cell import Numbers, cell_of
from .scheme.evaluator import refuse
from .scheme.layered import Layered
from .uncertainty import bounds, warn_of_no_range

try:
    import jax
    import jax.numpy as jnp
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("ddmix.jax needs JAX. Run: pip install jax", name="jax") from error

__all__ = ["diffusivities"]


def diffusivities(
    alpha_dTdz: Any,
    beta_dSdz: Any,
    diffusive: str | Closure | Layered | Scheme = DEFAULT_DIFFUSIVE,
    fingering: str | Closure = DEFAULT_FINGERING,
    *,
    alpha: Any = None,
    uncertainty: bool = False,
    **parameters: Any,
) -> tuple[jax.Array, ...]:
    """`ddmix.diffusivities` as JAX arrays.

    JAX may trace the gradients, ``k_max``, any coefficient given to a closure's ``replace``, and
    a `Layered`'s thickness, flux ratio and heat flux. While it does, a closure that goes negative
    cannot raise an error, and gives NaN.
    """
    scheme = scheme_for_gradients(diffusive, fingering, parameters)
    return of_scheme(scheme, alpha_dTdz, beta_dSdz, alpha, uncertainty)


@by_labels
def of_scheme(
    scheme: Scheme, a: Any, b: Any, alpha: Any = None, uncertainty: bool = False
) -> tuple[jax.Array, ...]:
    """kT and kS. Other coefficients compile nothing anew."""
    a, b, observed = (_array(x) for x in (a, b, scheme._observed(alpha)))
    try:
        shape = jnp.broadcast_shapes(a.shape, b.shape, observed.shape)
    except ValueError:
        shapes = f"alpha_dTdz {a.shape}, beta_dSdz {b.shape}, thickness or flux {observed.shape}"
        raise InputError(f"These shapes do not broadcast together: {shapes}.") from None
    cell = cell_of(*(closure.formula(user_functions.for_jax) for closure in scheme.closures), False)
    try:
        kT, kS, marked = _evaluate(cell, a, b, observed, scheme._numbers)
    except Exception as error:
        if not (own := [closure.name for closure in scheme.closures if closure.own]):
            raise
        raise InputError(
            f"The closure {' or '.join(own)} cannot run on JAX: {str(error).partition(chr(10))[0]} "
            "It must return two numbers, and choose with np.where in place of `if`."
        ) from None
    if not is_traced(marked) and (marked < 0).any():
        refuse(scheme.closures, *(np.broadcast_to(x, shape) for x in (a, b, marked)))
    if uncertainty:
        warn_of_no_range(scheme, a, b)
        return kT, kS, *map(jnp.asarray, bounds(scheme, a, b, kT, kS))
    return kT, kS


def _array(value: Any) -> jax.Array:
    if not isinstance(value, jax.Array | float):
        value = np.ma.filled(value.astype(float), np.nan) if np.ma.isMA(value) else value
    try:
        return jnp.asarray(value)
    except (TypeError, ValueError):
        raise InputError(f"Expected an array of real numbers, not {value!r}.") from None


@partial(jax.jit, static_argnums=0)
def _evaluate(cell: Formula, a: Any, b: Any, observed: Any, numbers: Numbers) -> tuple[Any, ...]:
    """kT, kS, and kT again with the cells marked in which a closure failed."""
    dtype = jnp.result_type(a, b, float)
    work = jnp.result_type(dtype, jnp.zeros(()).dtype)  # double, where JAX allows it
    # The slope of a quotient overflows with the square of a tiny gradient, which is none at all.
    least = np.sqrt(np.finfo(work).tiny) * 1e3
    a, b = (jnp.where(abs(x) < least, 0, x) for x in (a.astype(work), b.astype(work)))
    numbers = jax.tree.map(lambda x: jnp.asarray(x, work), numbers)
    kT, kS = cell(*jnp.broadcast_arrays(a, b, observed.astype(work)), numbers)
    return *(jnp.where(kT < 0, jnp.nan, k).astype(dtype) for k in (kT, kS)), kT
