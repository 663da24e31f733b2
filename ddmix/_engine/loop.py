"""The kernel that takes a cell's formula through flat arrays."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload

from ..errors import InputError
from .arrays import Array
from .jit import INLINED, Formula, formula, specialised

cell: Formula  # each kernel has its own


@cache
def loop_of(formula: Formula, cached: bool) -> Callable[..., bool]:
    """Build (a, b, kT, kS, observed, numbers) → whether any kT is negative."""
    return specialised(_loop, cached=cached, cell=formula)


def _loop(a: Array, b: Array, kT: Array, kS: Array, observed: Any, numbers: Any) -> bool:
    negative = 0
    for i in range(a.size):
        heat, salt = cell(np.float64(a[i]), np.float64(b[i]), _item(observed, i), numbers)  # noqa: F821
        kT[i], kS[i] = heat, salt
        negative += heat < 0
    return negative > 0


def _item(x: Any, i: int) -> float:
    return x[i] if np.ndim(x) else x


@overload(_item, jit_options=INLINED, strict=False)
def _compiled_item(x: Any, i: Any) -> Any:
    return (lambda x, i: x[i]) if isinstance(x, types.Array) else (lambda x, i: x)


class Compiled(NamedTuple):
    """A scheme in the form that compiled code can take as an argument."""

    numbers: Any
    observed: float
    loop: Callable[..., bool]


@formula
def fill(compiled: Compiled, alpha_dTdz: Array, beta_dSdz: Array, kT: Array, kS: Array) -> None:
    """Set kT and kS, in m²/s, from inside a function that Numba compiles.

    Parameters
    ----------
    compiled
        ``scheme.compiled``. Pass it in as an argument, and other coefficients compile nothing anew.
    alpha_dTdz, beta_dSdz
        α ∂T/∂z and β ∂S/∂z in 1/m, with z upward.
    kT, kS
        The results. All four arrays have one axis, of the same length.
    """
    if not alpha_dTdz.size == beta_dSdz.size == kT.size == kS.size:
        raise InputError("The gradients, kT and kS must all have the same length.")
    if compiled.loop(alpha_dTdz, beta_dSdz, kT, kS, compiled.observed, compiled.numbers):
        raise InputError(
            "A closure gives a negative or NaN diffusivity. To see where, pass these gradients to "
            "Scheme.diffusivities."
        )
