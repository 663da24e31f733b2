"""What formulas need in order to run on JAX arrays. JAX is never imported unless it is in use."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import jax


def library(*values: object) -> ModuleType:
    """``jax.numpy`` if any of the values is an array of JAX's, and else ``numpy``."""
    array = getattr(sys.modules.get("jax"), "Array", ())
    return sys.modules["jax.numpy"] if array and any(isinstance(x, array) for x in values) else np


def is_traced(value: object) -> bool:
    """Tell whether JAX is following this value, which then has no number to check."""
    return isinstance(value, getattr(sys.modules.get("jax.core"), "Tracer", ()))


def leaves(tree: object) -> Iterator[object]:
    """Yield all that nested tuples hold."""
    if isinstance(tree, tuple):
        for branch in tree:
            yield from leaves(branch)
    else:
        yield tree


class _Iteration(NamedTuple):
    """The state of the search for a fixed point."""

    x: jax.Array
    y: jax.Array
    moving: jax.Array
    rounds: int


def fixed_point(
    update: Callable[..., tuple[jax.Array, jax.Array, jax.Array]],
    x: jax.Array,
    y: jax.Array,
    given: tuple,
    most_rounds: int,
) -> tuple[jax.Array, jax.Array]:
    """Find a fixed point in each cell, with the derivatives that its equation implies.

    JAX cannot differentiate backward through a loop of unknown length. So the loop runs on
    constants, and the implicit function theorem supplies the derivatives afterwards.
    """
    import jax
    import jax.numpy as jnp

    constants = jax.lax.stop_gradient(given)

    def step(state: _Iteration) -> _Iteration:
        next_x, next_y, still_moving = update(state.x, state.y, *constants)
        return _Iteration(
            jnp.where(state.moving, next_x, state.x),
            jnp.where(state.moving, next_y, state.y),
            state.moving & still_moving,
            state.rounds + 1,
        )

    x, y, moving = jnp.broadcast_arrays(*update(*jax.lax.stop_gradient((x, y)), *constants))
    x, y, _, _ = jax.lax.while_loop(
        lambda state: state.moving.any() & (state.rounds < most_rounds),
        step,
        _Iteration(x, y, moving, rounds=1),
    )
    # With the update's Jacobian J, a change df in the update moves the point by (1 − J)⁻¹ df.
    _, jacobian = jax.linearize(lambda x, y: update(x, y, *constants)[:2], x, y)
    one, zero = jnp.ones_like(x), jnp.zeros_like(x)
    (xx, yx), (xy, yy) = jacobian(one, zero), jacobian(zero, one)
    dx, dy = (f - jax.lax.stop_gradient(f) for f in update(x, y, *given)[:2])
    determinant = (1 - xx) * (1 - yy) - xy * yx
    return x + ((1 - yy) * dx + xy * dy) / determinant, y + (yx * dx + (1 - xx) * dy) / determinant
