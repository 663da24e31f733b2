"""The elementary functions that formulas are written in.

Called from Python they are NumPy's, or JAX's if an argument is. Inside a kernel, `exp` and `log`
are branch-free polynomials, good to about 1e-14. One call to the C library's would stop a loop from
working on vectors of cells. There and in JAX, `exp` saturates instead of overflowing.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from . import tracing
from .jit import INLINED, Formula, formula
from .tracing import library

# A number or a truth value in a kernel, and an array of NumPy or JAX elsewhere. No type that mypy
# knows has the arithmetic of all three.
Real: TypeAlias = Any
# Maps (x, y, *given) to a better x and y, and whether they are still moving.
Update = Callable[..., tuple[Real, Real, Real]]

# Numba's ``intrinsic`` hands these to the functions that it decorates, and publishes no types.
Context: TypeAlias = Any
Signature: TypeAlias = Any
Intrinsic = tuple[Signature, Callable[..., ir.Value | None]]

# On JAX, `exp` stops growing at these arguments, so that the square of its result, which a
# derivative may hold, is finite in double and in single precision.
_LARGEST_EXPONENT_DOUBLE, _LARGEST_EXPONENT_SINGLE = 300.0, 36.0
_MOST_ROUNDS = 500  # of `fixed_point`, which then returns what it has


def exp(x: Real) -> Real:
    """e to the power x."""
    if library(x) is np:
        return np.exp(x)
    largest = by_precision(x, _LARGEST_EXPONENT_DOUBLE, _LARGEST_EXPONENT_SINGLE)
    return library(x).exp(minimum(x, largest))


def log(x: Real) -> Real:
    """The natural logarithm of x."""
    return library(x).log(x)


def sqrt(x: Real) -> Real:
    """The square root of x."""
    return library(x).sqrt(x)


def power(x: Real, y: Real) -> Real:
    """A positive x to the power y. In a kernel this is several times as fast as ``x**y``."""
    return library(x, y).power(x, y)


def where(condition: Real, x: Real, y: Real) -> Real:
    """x where the condition holds, and y elsewhere. Formulas use this in place of ``if``."""
    if isinstance(x, float) and isinstance(y, float) and isinstance(condition, bool | np.bool_):
        return np.float64(x if condition else y)  # Ten times as quick, for a loop in Python.
    return library(condition, x, y).where(condition, x, y)[()]


def anywhere(condition: Real) -> bool:
    """Tell whether the condition may hold somewhere, to skip work where it does not."""
    return library(condition) is not np or bool(np.any(condition))


def by_precision(x: Real, double: float, single: float) -> float:
    """Choose the limit that suits the type of x. Only JAX works in single precision."""
    return single if library(x) is not np and x.dtype.itemsize < 8 else double


def fma(x: Real, y: Real, z: Real) -> Real:
    """x y + z, which in a kernel is one instruction where the processor has it."""
    return x * y + z


def fixed_point(update: Update, x: Real, y: Real, given: tuple) -> tuple[Real, Real]:
    """Repeat ``x, y, moving = update(x, y, *given)`` until nothing moves, and return x and y."""
    if library(x, y, *tracing.leaves(given)) is np:
        return _repeat(update, x, y, given)
    return tracing.fixed_point(update, x, y, given, _MOST_ROUNDS)


@formula
def maximum(x: Real, low: Real) -> Real:
    """The larger of two numbers. It is NaN if x is."""
    return where(x < low, low, x)


@formula
def minimum(x: Real, high: Real) -> Real:
    """The smaller of two numbers. It is NaN if x is."""
    return where(x > high, high, x)


@formula
def power_above_zero(x: Real, y: Real) -> Real:
    """x to the power y where x is positive, and else 0, with a finite slope."""
    return where(x <= 0, 0.0, power(where(x <= 0, 1.0, x), y))


@formula
def _repeat(update: Update, x: Real, y: Real, given: tuple) -> tuple[Real, Real]:
    moving = x == x  # True except at NaN, and in the shape of x
    for _ in range(_MOST_ROUNDS):
        next_x, next_y, still_moving = update(x, y, *given)
        # A settled cell stays put, so that its result does not depend on its neighbours.
        x, y = where(moving, next_x, x), where(moving, next_y, y)
        moving = moving & still_moving
        if not anywhere(moving):
            break
    return x, y


# The rest of this file says what the functions above mean inside a kernel.


@intrinsic
def as_bits(typing: Context, x: types.Float) -> Intrinsic:
    """The 64 bits of a float, as an integer."""
    signature = types.int64(types.float64)
    return signature, lambda _, builder, __, values: builder.bitcast(*values, ir.IntType(64))


@intrinsic
def as_float(typing: Context, bits: types.Integer) -> Intrinsic:
    """The float that has these 64 bits."""
    signature = types.float64(types.int64)
    return signature, lambda _, builder, __, values: builder.bitcast(*values, ir.DoubleType())


def multiply_add(builder: ir.IRBuilder, x: ir.Value, y: ir.Value, z: ir.Value) -> ir.Value:
    """Emit x y + z, and let LLVM fuse the two operations."""
    return builder.fadd(builder.fmul(x, y, flags=["contract"]), z, flags=["contract"])


@intrinsic
def _fma(typing: Context, x: types.Float, y: types.Float, z: types.Float) -> Intrinsic:
    signature = types.float64(types.float64, types.float64, types.float64)
    return signature, lambda _, builder, __, values: multiply_add(builder, *values)


_LN2 = math.log(2)
MANTISSA_BITS = 52
_MANTISSA_MASK, _EXPONENT_MASK, _EXPONENT_BIAS = 2**MANTISSA_BITS - 1, 0x7FF, 1023
_LARGEST_EXPONENT = 600.0  # leaves room for the factors of a formula below the largest float
_ROUNDER = 1.5 * 2.0**MANTISSA_BITS  # Adding this leaves the nearest integer in the low bits.
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(12))
_ARTANH_SERIES = tuple(2 / (2 * n + 1) for n in range(8))
_BITS_OF_ONE, _BITS_OF_ROOT_HALF, _BITS_OF_TWO_TO_52 = (
    int(np.float64(x).view(np.int64)) for x in (1, 0.5**0.5, 2.0**MANTISSA_BITS)
)


@formula
def _cubic(x: float, x2: float, c0: float, c1: float, c2: float, c3: float) -> float:
    """c0 + c1 x + c2 x² + c3 x³, in two halves that the processor works on at once."""
    return fma(fma(c3, x, c2), x2, fma(c1, x, c0))


def _exp(x: float) -> float:
    """Write x = n ln 2 + r with |r| ≤ 0.35, sum Taylor's series for r, and multiply by 2ⁿ."""
    x = minimum(maximum(x, -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
    shifted = fma(x, 1 / _LN2, _ROUNDER)
    r = fma(shifted - _ROUNDER, -_LN2, x)
    r2 = r * r
    r4 = r2 * r2
    c = _EXP_SERIES
    series = _cubic(r, r2, c[8], c[9], c[10], c[11])
    series = fma(series, r4, _cubic(r, r2, c[4], c[5], c[6], c[7]))
    series = fma(series, r4, _cubic(r, r2, c[0], c[1], c[2], c[3]))
    return as_float(as_bits(series) + (as_bits(shifted) << MANTISSA_BITS))


def _log(x: float) -> float:
    """Write x = 2ⁿ m with √½ ≤ m < √2. Then ln m = 2 artanh(s), with s = (m − 1)/(m + 1)."""
    shifted = as_bits(np.float64(x)) + (_BITS_OF_ONE - _BITS_OF_ROOT_HALF)
    biased = (shifted >> MANTISSA_BITS) & _EXPONENT_MASK
    n = as_float(biased | _BITS_OF_TWO_TO_52) - (2.0**MANTISSA_BITS + _EXPONENT_BIAS)
    m = as_float((shifted & _MANTISSA_MASK) + _BITS_OF_ROOT_HALF)
    s = (m - 1) / (m + 1)
    s2 = s * s
    s4 = s2 * s2
    c = _ARTANH_SERIES
    series = _cubic(s2, s4, c[4], c[5], c[6], c[7])
    series = fma(series, s4 * s4, _cubic(s2, s4, c[0], c[1], c[2], c[3]))
    return fma(n, _LN2, s * series) if x >= 0 else np.nan


def in_kernels(function: Formula, body: Formula) -> None:
    """Have kernels inline ``body`` wherever they call ``function``."""
    overload(function, jit_options=INLINED, strict=False)(lambda *arguments: body)


in_kernels(exp, _exp)
in_kernels(log, _log)
in_kernels(sqrt, lambda x: np.sqrt(x))
in_kernels(power, lambda x, y: exp(y * log(x)))
in_kernels(where, lambda condition, x, y: x if condition else y)
in_kernels(anywhere, lambda condition: condition)
in_kernels(by_precision, lambda x, double, single: double)
in_kernels(fma, lambda x, y, z: _fma(x, y, z))
in_kernels(fixed_point, lambda update, x, y, given: _repeat(update, x, y, given))
