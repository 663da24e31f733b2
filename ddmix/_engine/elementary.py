"""The elementary functions that formulas are written in.

Called from Python they are NumPy's, or JAX's if an argument is. Inside a kernel, `exp` and `log`
are branch-free polynomials, good to about 1e-14, because one call to libm stops a loop from
vectorising. There and in JAX, `exp` saturates instead of overflowing.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from . import tracing
from .jit import INLINED, formula
from .tracing import library

Real = Any  # a float in a kernel, an array in Python


def exp(x: Real) -> Real:
    if library(x) is np:
        return np.exp(x)
    return library(x).exp(minimum(x, by_precision(x, 300.0, 36.0)))


def log(x: Real) -> Real:
    return library(x).log(x)


def sqrt(x: Real) -> Real:
    return library(x).sqrt(x)


def power(x: Real, y: Real) -> Real:
    return library(x, y).power(x, y)


def where(condition: Any, x: Real, y: Real) -> Real:
    return library(condition, x, y).where(condition, x, y)[()]


def anywhere(condition: Any) -> bool:
    """Tell whether the condition may hold somewhere, to skip work where it does not."""
    return library(condition) is not np or bool(np.any(condition))


def by_precision(x: Real, double: float, single: float) -> float:
    """Choose a limit that suits the type of x. Only JAX works in single precision."""
    return single if library(x) is not np and x.dtype.itemsize < 8 else double


def fma(x: Real, y: Real, z: Real) -> Real:
    """x y + z, which in a kernel is one instruction where the processor has it."""
    return x * y + z


def fixed_point(update: Callable[..., Any], x: Real, y: Real, given: tuple) -> tuple[Real, Real]:
    """Repeat ``x, y, moving = update(x, y, *given)`` until nothing moves."""
    if library(x, y, *tracing.leaves(given)) is np:
        return _repeat(update, x, y, given)
    return tracing.fixed_point(update, x, y, given, _MOST_ROUNDS)


@formula
def maximum(x: Real, low: Real) -> Real:
    return where(x < low, low, x)


@formula
def minimum(x: Real, high: Real) -> Real:
    return where(x > high, high, x)


@formula
def power_above_zero(x: Real, y: Real) -> Real:
    """x to the power y where x is positive, and else 0, with a finite slope."""
    return where(x <= 0, 0.0, power(where(x <= 0, 1.0, x), y))


at_least, at_most = maximum, minimum

_MOST_ROUNDS = 500


@formula
def _repeat(update: Callable[..., Any], x: Real, y: Real, given: tuple) -> tuple[Real, Real]:
    moving = x == x
    for _ in range(_MOST_ROUNDS):
        next_x, next_y, still = update(x, y, *given)
        # A settled cell stays put, so that its result does not depend on its neighbours.
        x, y = where(moving, next_x, x), where(moving, next_y, y)
        moving = moving & still
        if not anywhere(moving):
            break
    return x, y


@intrinsic
def as_bits(context: Any, x: Any) -> Any:
    return types.int64(types.float64), lambda _, b, __, args: b.bitcast(args[0], ir.IntType(64))


@intrinsic
def as_float(context: Any, x: Any) -> Any:
    return types.float64(types.int64), lambda _, b, __, args: b.bitcast(args[0], ir.DoubleType())


def multiply_add(builder: Any, x: Any, y: Any, z: Any) -> Any:
    return builder.fadd(builder.fmul(x, y, flags=["contract"]), z, flags=["contract"])


@intrinsic
def _fma(context: Any, x: Any, y: Any, z: Any) -> Any:
    double = types.float64
    return double(double, double, double), lambda _, b, __, args: multiply_add(b, *args)


def _in_kernels(function: Callable[..., Any], body: Callable[..., Any]) -> None:
    overload(function, jit_options=INLINED, strict=False)(lambda *arguments: body)


_in_kernels(sqrt, lambda x: np.sqrt(x))
_in_kernels(power, lambda x, y: exp(y * log(x)))
_in_kernels(where, lambda condition, x, y: x if condition else y)
_in_kernels(anywhere, lambda condition: condition)
_in_kernels(by_precision, lambda x, double, single: double)
_in_kernels(fma, lambda x, y, z: _fma(x, y, z))
_in_kernels(fixed_point, lambda update, x, y, given: _repeat(update, x, y, given))

_LN2 = math.log(2)
_ROUND = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_E = tuple(1 / math.factorial(n) for n in range(12))
_L = tuple(2 / (2 * n + 1) for n in range(8))
_ONE, _ROOT_HALF, _TWO_52 = (int(np.float64(x).view(np.int64)) for x in (1, 0.5**0.5, 2.0**52))


@formula
def _cubic(x: float, x2: float, c0: float, c1: float, c2: float, c3: float) -> float:
    return fma(fma(c3, x, c2), x2, fma(c1, x, c0))


@overload(exp, jit_options=INLINED, strict=False)
def _exp(x: Any) -> Any:
    def exp(x: float) -> float:
        # x = n ln 2 + r with |r| ≤ 0.35. Sum Taylor's series for r, and add n to its exponent.
        x = minimum(maximum(x, -600.0), 600.0)
        shifted = fma(x, 1 / _LN2, _ROUND)
        r = fma(shifted - _ROUND, -_LN2, x)
        r2 = r * r
        r4 = r2 * r2
        series = _cubic(r, r2, _E[8], _E[9], _E[10], _E[11])
        series = fma(series, r4, _cubic(r, r2, _E[4], _E[5], _E[6], _E[7]))
        series = fma(series, r4, _cubic(r, r2, _E[0], _E[1], _E[2], _E[3]))
        return as_float(as_bits(series) + (as_bits(shifted) << 52))

    return exp


@overload(log, jit_options=INLINED, strict=False)
def _log(x: Any) -> Any:
    def log(x: float) -> float:
        # x = 2ⁿ m with √½ ≤ m < √2, and ln m = 2 artanh(s) with s = (m − 1)/(m + 1).
        shifted = as_bits(np.float64(x)) + (_ONE - _ROOT_HALF)
        n = as_float(((shifted >> 52) & 0x7FF) | _TWO_52) - (2.0**52 + 1023)
        m = as_float((shifted & 0xF_FFFF_FFFF_FFFF) + _ROOT_HALF)
        s = (m - 1) / (m + 1)
        s2 = s * s
        s4 = s2 * s2
        series = _cubic(s2, s4, _L[4], _L[5], _L[6], _L[7])
        series = fma(series, s4 * s4, _cubic(s2, s4, _L[0], _L[1], _L[2], _L[3]))
        return fma(n, _LN2, s * series) if x >= 0 else np.nan

    return log
