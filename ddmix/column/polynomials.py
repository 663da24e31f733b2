"""Two of gsw's functions, several times as fast.

In TEOS-10, entropy, potential enthalpy and specific volume are polynomials in the square root of
salinity, in temperature and in pressure. Interpolation therefore recovers them from gsw to
rounding error, and here they are evaluated for many cells at once, in vector instructions.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import gsw
import numpy as np
from llvmlite import ir
from numba import float64
from numba.extending import intrinsic, overload
from numpy.polynomial import chebyshev, polynomial
from numpy.typing import ArrayLike

from .._engine.arrays import Array, as_kernel_array
from .._engine.elementary import multiply_add
from .._engine.jit import INLINED, formula, kernel

# The polynomials' variables x, y and z run from −1 to 1 over the ocean's range.
_ROOT_SA, _ROOT_SA_HALF = 3.6, 3.6
_SA_OFFSET, _ROOT_OFFSET, _ROOT_OFFSET_HALF = 24.0, 6.75, 1.85  # specific volume has √(SA + 24)
_T, _T_HALF = 20.0, 25.0
_P, _P_HALF = 6000.0, 6000.0
_NODES = 8  # along each axis: the highest degree is 7
_STRIP = 1024  # cells that stay in the fastest cache from one pass to the next


def CT_from_t(SA: ArrayLike, t: ArrayLike, p: ArrayLike) -> Array:
    """As `gsw.CT_from_t`: Conservative Temperature (°C) from g/kg, °C and dbar."""
    shape, arrays = _flat(SA, t, p)
    return _CT_from_t(*arrays).reshape(shape)


def alpha_beta(SA: ArrayLike, CT: ArrayLike, p: ArrayLike) -> tuple[Array, Array]:
    """As `gsw.alpha` (1/K) and `gsw.beta` (kg/g)."""
    shape, arrays = _flat(SA, CT, p)
    alpha, beta = _alpha_beta(*arrays)
    return alpha.reshape(shape), beta.reshape(shape)


def _flat(*values: ArrayLike) -> tuple[tuple[int, ...], list[Array]]:
    shape = np.broadcast_shapes(*map(np.shape, values))
    return shape, [as_kernel_array(x, shape, np.float64, "seawater").reshape(-1) for x in values]


@cache
def _thermal() -> tuple[Array, ...]:
    def entropy(root: Array, t: Array, p: Array) -> Array:
        # The difference removes a logarithm of salinity, which no change of pressure affects.
        return gsw.entropy_from_t(root**2, t, p) - gsw.entropy_from_t(root**2, _T, 0)

    axis = _ROOT_SA, _ROOT_SA_HALF
    at_surface = _recover(lambda root, t, p: entropy(root, t, 0 * p), *axis)
    conservative = _recover(lambda root, pt, p: gsw.CT_from_pt(root**2, pt), *axis)
    slope = np.pad(polynomial.polyder(at_surface, axis=2), ((0, 0), (0, 0), (0, 1))).copy()
    return _recover(entropy, *axis), at_surface, slope, conservative


@cache
def _volumetric() -> tuple[Array, ...]:
    def parts(root: Array, CT: Array, p: Array) -> tuple[Array, ...]:
        volume, alpha, beta = gsw.specvol_alpha_beta(root**2 - _SA_OFFSET, CT, p)
        return volume, alpha * volume, beta * volume * root

    axis = _ROOT_OFFSET, _ROOT_OFFSET_HALF
    return tuple(_recover(lambda *at, i=i: parts(*at)[i], *axis) for i in range(3))


def _recover(function: Callable[..., Array], centre: float, half: float) -> Array:
    """Return c such that function = Σ c[k, i, j] z^k x^i y^j. Absent terms are exactly zero."""
    nodes = chebyshev.chebpts1(_NODES)
    z, x, y = np.meshgrid(nodes, nodes, nodes, indexing="ij")
    values = function(centre + half * x, _T + _T_HALF * y, _P + _P_HALF * z)
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, _NODES - 1))
    series = _along_each_axis(to_series, values)
    series[abs(series) < 2e-15 * abs(values).max()] = 0
    to_powers = np.zeros((_NODES, _NODES))
    for n in range(_NODES):
        to_powers[: n + 1, n] = chebyshev.cheb2poly(np.eye(_NODES)[n])
    return np.ascontiguousarray(_along_each_axis(to_powers, series))


def _along_each_axis(matrix: Array, cube: Array) -> Array:
    for _ in range(3):
        cube = np.einsum("abc,da->bcd", cube, matrix)
    return cube


def _written_out(polynomials: Callable[[], tuple[Array, ...]], which: int) -> Any:
    """A polynomial as a function of x, y and z. In a kernel it is Horner's rule, with no loop."""

    def horner(builder: Any, c: Array, variables: list[Any]) -> Any:
        if not variables or not c.any():
            return ir.DoubleType()(float(c.flat[0]))
        highest = max(n for n in range(_NODES) if c[n].any())
        total = horner(builder, c[highest], variables[1:])
        for n in reversed(range(highest)):
            total = multiply_add(builder, total, variables[0], horner(builder, c[n], variables[1:]))
        return total

    def emit(context: Any, builder: Any, signature: Any, xyz: Any) -> Any:
        return horner(builder, polynomials()[which], [xyz[2], xyz[0], xyz[1]])

    def evaluate(x: float, y: float, z: float) -> float:
        return float(polynomial.polyval3d(z, x, y, polynomials()[which]))

    compiled = intrinsic(lambda typing, x, y, z: (float64(float64, float64, float64), emit))
    overload(evaluate, jit_options=INLINED, strict=False)(
        lambda *_: lambda x, y, z: compiled(x, y, z)
    )
    return evaluate


_entropy, _surface_entropy, _slope, _conservative = (_written_out(_thermal, i) for i in range(4))
_volume, _expansion, _contraction = (_written_out(_volumetric, i) for i in range(3))


@formula
def _scaled(value: float, centre: float, half: float) -> float:
    return (value - centre) * (1 / half)


@kernel
def _CT_from_t(SA: Array, t: Array, p: Array) -> Array:
    out, x, y = np.empty(SA.size), np.empty(_STRIP), np.empty(_STRIP)
    for start in range(0, SA.size, _STRIP):
        cells = slice(start, start + _STRIP)
        salt, warmth, pressure, goal = SA[cells], t[cells], p[cells], out[cells]
        for n in range(goal.size):
            x[n] = _scaled(np.sqrt(0.0 if salt[n] < 0 else salt[n]), _ROOT_SA, _ROOT_SA_HALF)
            y[n] = _scaled(warmth[n], _T, _T_HALF)
            goal[n] = _entropy(x[n], y[n], _scaled(pressure[n], _P, _P_HALF))
        for _ in range(3):  # Newton's method, for the potential temperature that has this entropy
            for n in range(goal.size):
                y[n] -= (_surface_entropy(x[n], y[n], 0) - goal[n]) / _slope(x[n], y[n], 0)
        for n in range(goal.size):
            goal[n] = _conservative(x[n], y[n], 0)
    return out


@kernel
def _alpha_beta(SA: Array, CT: Array, p: Array) -> tuple[Array, Array]:
    alpha, beta = np.empty(SA.size), np.empty(SA.size)
    for n in range(SA.size):
        root = np.sqrt(SA[n] + _SA_OFFSET)
        x = _scaled(root, _ROOT_OFFSET, _ROOT_OFFSET_HALF)
        y, z = _scaled(CT[n], _T, _T_HALF), _scaled(p[n], _P, _P_HALF)
        volume = _volume(x, y, z)
        alpha[n], beta[n] = _expansion(x, y, z) / volume, _contraction(x, y, z) / (volume * root)
    return alpha, beta
