"""What formulas need in order to run on JAX arrays. JAX is never imported unless it is in use."""

import sys
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any

import numpy as np


def library(*values: Any) -> ModuleType:
    """``jax.numpy`` if any of the values is an array of JAX's, and else ``numpy``."""
    array = getattr(sys.modules.get("jax"), "Array", ())
    return sys.modules["jax.numpy"] if array and any(isinstance(x, array) for x in values) else np


def is_traced(value: Any) -> bool:
    """Tell whether JAX is following this value, which then has no number to check."""
    return isinstance(value, getattr(sys.modules.get("jax.core"), "Tracer", ()))


def leaves(tree: Any) -> Iterator[Any]:
    """All that nested tuples hold."""
    if isinstance(tree, tuple):
        for branch in tree:
            yield from leaves(branch)
    else:
        yield tree


def fixed_point(update: Callable[..., Any], x: Any, y: Any, given: tuple, rounds: int) -> tuple:
    """Find a fixed point in each cell, with the derivatives that its equation implies."""
    import jax
    import jax.numpy as jnp

    fixed = jax.lax.stop_gradient(given)

    def step(state: tuple) -> tuple:
        x, y, moving, n = state
        next_x, next_y, still = update(x, y, *fixed)
        return jnp.where(moving, next_x, x), jnp.where(moving, next_y, y), moving & still, n + 1

    x, y, moving = jnp.broadcast_arrays(*update(*jax.lax.stop_gradient((x, y)), *fixed))
    x, y, _, _ = jax.lax.while_loop(
        lambda state: state[2].any() & (state[3] < rounds), step, (x, y, moving, 1)
    )
    # With the update's Jacobian J, a change df in the update moves the point by (1 − J)⁻¹ df.
    _, jacobian = jax.linearize(lambda x, y: update(x, y, *fixed)[:2], x, y)
    one, zero = jnp.ones_like(x), jnp.zeros_like(x)
    (xx, yx), (xy, yy) = jacobian(one, zero), jacobian(zero, one)
    dx, dy = (f - jax.lax.stop_gradient(f) for f in update(x, y, *given)[:2])
    determinant = (1 - xx) * (1 - yy) - xy * yx
    return x + ((1 - yy) * dx + xy * dy) / determinant, y + (yx * dx + (1 - xx) * dy) / determinant
