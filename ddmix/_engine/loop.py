"""The kernel that takes the formula of one cell through flat arrays."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numba import types
from numba.extending import overload

from ..errors import InputError
from .arrays import Array
from .jit import INLINED, Formula, formula, specialised

# Takes (a, b, kT, kS, observed, numbers), sets kT and kS, and tells whether a closure failed.
Loop = Callable[[Array, Array, Array, Array, Array | float, tuple], bool]

cell: Formula  # `loop_of` gives each kernel its own


@cache
def loop_of(cell_formula: Formula, cached: bool) -> Loop:
    """Build the kernel for a formula that maps (a, b, observed, numbers) to (kT, kS)."""
    return specialised(_loop, cached=cached, cell=cell_formula)


def _loop(
    a: Array, b: Array, kT: Array, kS: Array, observed: Array | float, numbers: tuple
) -> bool:
    failures = 0
    for i in range(a.size):
        kT_cell, kS_cell = cell(np.float64(a[i]), np.float64(b[i]), _item(observed, i), numbers)  # noqa: F821
        kT[i], kS[i] = kT_cell, kS_cell
        failures += kT_cell < 0  # A negative kT marks a cell in which the closure failed.
    return failures > 0


def _item(values: Array | float, i: int) -> float:
    """The value in cell i, of an array or of a number that holds for all cells."""
    return values[i] if isinstance(values, np.ndarray) else values


@overload(_item, jit_options=INLINED, strict=False)
def _compiled_item(values: types.Type, i: types.Type) -> Formula:
    if isinstance(values, types.Array):
        return lambda values, i: values[i]
    return lambda values, i: values


class Compiled(NamedTuple):
    """A scheme in the form that compiled code can take as an argument."""

    numbers: tuple  # the scheme's coefficients, cap, taper and molecular values
    observed: float  # the layers' thickness in m, if the scheme was given one
    loop: Loop


@formula
def fill(compiled: Compiled, alpha_dTdz: Array, beta_dSdz: Array, kT: Array, kS: Array) -> None:
    """Set kT and kS from inside a function that Numba compiles.

    Parameters
    ----------
    compiled
        ``scheme.compiled``. Pass it in as an argument, and other coefficients compile nothing anew.
    alpha_dTdz, beta_dSdz
        α ∂T/∂z and β ∂S/∂z in 1/m, with z upward.
    kT, kS
        The arrays to set, in m²/s. All four arrays have one axis, of the same length.
    """
    if not alpha_dTdz.size == beta_dSdz.size == kT.size == kS.size:
        raise InputError("The gradients, kT and kS must all have the same length.")
    if compiled.loop(alpha_dTdz, beta_dSdz, kT, kS, compiled.observed, compiled.numbers):
        raise InputError(
            "A closure gives a negative or NaN diffusivity. To see where, pass these gradients to "
            "Scheme.diffusivities."
        )
