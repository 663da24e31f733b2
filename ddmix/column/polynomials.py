"""Two of gsw's functions, about seven times as fast. `ddmix.column.seawater` is the way to them.

In TEOS-10, entropy, potential enthalpy and specific volume are polynomials in the square root of
salinity, in temperature and in pressure. Interpolating gsw's public functions therefore gives
them to rounding error, and here they are evaluated on vectors of cells. The tests hold the results
to gsw's over the ocean's whole range.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import gsw
import numpy as np
from llvmlite import ir
from numba import float64
from numba.extending import intrinsic
from numpy.polynomial import chebyshev, polynomial
from numpy.typing import ArrayLike

from .._engine.arrays import Array, broadcast_inputs, real_array
from .._engine.elementary import Context, Signature, in_kernels, multiply_add
from .._engine.jit import formula, kernel


class _Span(NamedTuple):
    """The range over which a variable of the polynomials runs from −1 to 1."""

    centre: float
    half_width: float


# The variables are x for a root of salinity, y for temperature and z for pressure.
_ROOT_SALINITY = _Span(3.6, 3.6)  # √SA
_SALINITY_OFFSET = 24.0  # g/kg. TEOS-10's specific volume is a polynomial in √(SA + 24).
_ROOT_OFFSET_SALINITY = _Span(6.75, 1.85)
_TEMPERATURE = _Span(20.0, 25.0)  # °C
_PRESSURE = _Span(6000.0, 6000.0)  # dbar

_NODES = 8  # along each axis, because the highest power in TEOS-10 is 7
_ROUNDING = 2e-15  # of a polynomial's size. A smaller term is one that TEOS-10 does not have.
_NEWTON_STEPS = 3  # bring potential temperature to rounding error from the in-situ one
_STRIP = 1024  # cells, which stay in the fastest cache from one pass to the next


def CT_from_t(SA: ArrayLike, t: ArrayLike, p: ArrayLike) -> Array:
    """As `gsw.CT_from_t`: Conservative Temperature in °C, from g/kg, °C and dbar."""
    shape, (SA, t, p) = _flat(SA=SA, t=t, p=p)
    CT = np.empty(shape)
    _CT_from_t(SA, t, p, CT.reshape(-1), np.empty(_STRIP), np.empty(_STRIP))
    return CT


def alpha_beta(SA: ArrayLike, CT: ArrayLike, p: ArrayLike) -> tuple[Array, Array]:
    """As `gsw.alpha` in 1/K and `gsw.beta` in kg/g, from g/kg, °C and dbar."""
    shape, (SA, CT, p) = _flat(SA=SA, CT=CT, p=p)
    alpha, beta = np.empty(shape), np.empty(shape)
    _alpha_beta(SA, CT, p, alpha.reshape(-1), beta.reshape(-1))
    return alpha, beta


def _flat(**values: ArrayLike) -> tuple[tuple[int, ...], list[Array]]:
    """The shape that the values broadcast to, and each as a flat array of float64."""
    doubles = {name: real_array(x, name).astype(float, copy=False) for name, x in values.items()}
    arrays = broadcast_inputs(**doubles)
    return arrays[0].shape, [x.reshape(-1) for x in arrays]


# The polynomials' coefficients, from gsw. They are needed only when a kernel is compiled.


def _entropy_from_gsw(root: Array, t: Array, p: Array) -> Array:
    # The difference removes a logarithm of salinity, which no change of pressure affects.
    return gsw.entropy_from_t(root**2, t, p) - gsw.entropy_from_t(root**2, _TEMPERATURE.centre, 0)


def _entropy_terms() -> Array:
    return _interpolate(_entropy_from_gsw, _ROOT_SALINITY)


def _surface_entropy_terms() -> Array:
    return _interpolate(lambda root, t, p: _entropy_from_gsw(root, t, 0 * p), _ROOT_SALINITY)


def _surface_entropy_slope_terms() -> Array:
    return np.pad(polynomial.polyder(_surface_entropy_terms(), axis=2), ((0, 0), (0, 0), (0, 1)))


def _CT_from_pt_terms() -> Array:
    return _interpolate(lambda root, pt, p: gsw.CT_from_pt(root**2, pt), _ROOT_SALINITY)


def _volume_terms(combine: Callable[[Array, Array, Array, Array], Array]) -> Array:
    """The terms of ``combine(volume, alpha, beta, root)``, where root is √(SA + 24)."""

    def product(root: Array, CT: Array, p: Array) -> Array:
        volume, alpha, beta = gsw.specvol_alpha_beta(root**2 - _SALINITY_OFFSET, CT, p)
        return combine(volume, alpha, beta, root)

    return _interpolate(product, _ROOT_OFFSET_SALINITY)


def _interpolate(function: Callable[[Array, Array, Array], Array], salinity: _Span) -> Array:
    """Return c such that function = Σ c[k, i, j] z^k x^i y^j. Absent terms are exactly zero."""
    nodes = chebyshev.chebpts1(_NODES)
    z, x, y = np.meshgrid(nodes, nodes, nodes, indexing="ij")
    spans = (salinity, x), (_TEMPERATURE, y), (_PRESSURE, z)
    values = function(*(span.centre + span.half_width * at for span, at in spans))
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, _NODES - 1))
    series = _along_each_axis(to_series, values)
    series[abs(series) < _ROUNDING * abs(values).max()] = 0
    to_powers = np.zeros((_NODES, _NODES))
    for n in range(_NODES):
        to_powers[: n + 1, n] = chebyshev.cheb2poly(np.eye(_NODES)[n])
    return np.ascontiguousarray(_along_each_axis(to_powers, series))


def _along_each_axis(matrix: Array, cube: Array) -> Array:
    for _ in range(3):
        cube = np.einsum("abc,da->bcd", cube, matrix)
    return cube


# The polynomials as functions.


def _polynomial(find_terms: Callable[[], Array]) -> Callable[[float, float, float], float]:
    """Make a function of x, y and z. In a kernel it is Horner's rule written out, with no loop."""
    terms = cache(find_terms)

    def in_python(x: float, y: float, z: float) -> float:
        return float(polynomial.polyval3d(z, x, y, terms()))

    def emit(
        context: Context, builder: ir.IRBuilder, _: Signature, xyz: Sequence[ir.Value]
    ) -> ir.Value:
        x, y, z = xyz
        return _horner(builder, terms(), [z, x, y])

    compiled = intrinsic(lambda typing, x, y, z: (float64(float64, float64, float64), emit))
    in_kernels(in_python, lambda x, y, z: compiled(x, y, z))
    return in_python


def _horner(builder: ir.IRBuilder, terms: Array, variables: list[ir.Value]) -> ir.Value:
    """Emit the polynomial that has one axis of ``terms`` for each variable."""
    if not variables or not terms.any():
        return ir.DoubleType()(float(terms.flat[0]))
    variable, *others = variables
    highest = max(n for n in range(_NODES) if terms[n].any())
    total = _horner(builder, terms[highest], others)
    for n in reversed(range(highest)):
        total = multiply_add(builder, total, variable, _horner(builder, terms[n], others))
    return total


_entropy = _polynomial(_entropy_terms)
_surface_entropy = _polynomial(_surface_entropy_terms)
_surface_entropy_slope = _polynomial(_surface_entropy_slope_terms)
_CT_from_pt = _polynomial(_CT_from_pt_terms)
_volume = _polynomial(lambda: _volume_terms(lambda volume, alpha, beta, root: volume))
_alpha_volume = _polynomial(lambda: _volume_terms(lambda volume, alpha, beta, root: alpha * volume))
_beta_volume_root = _polynomial(
    lambda: _volume_terms(lambda volume, alpha, beta, root: beta * volume * root)
)


@formula
def _scaled(value: float, span: _Span) -> float:
    return (value - span.centre) * (1 / span.half_width)


@kernel
def _CT_from_t(SA: Array, t: Array, p: Array, CT: Array, x: Array, y: Array) -> None:
    """Set CT. It holds the entropy meanwhile, and x and y are room for one strip."""
    for first in range(0, SA.size, _STRIP):
        count = min(_STRIP, SA.size - first)
        for n in range(count):
            cell = np.uint64(first + n)  # An unsigned index spares the test for a negative one.
            x[n] = _scaled(np.sqrt(0.0 if SA[cell] < 0 else SA[cell]), _ROOT_SALINITY)
            y[n] = _scaled(t[cell], _TEMPERATURE)
            CT[cell] = _entropy(x[n], y[n], _scaled(p[cell], _PRESSURE))
        # Potential temperature is the one that has this entropy at the surface.
        for _ in range(_NEWTON_STEPS):
            for n in range(count):
                excess = _surface_entropy(x[n], y[n], 0.0) - CT[np.uint64(first + n)]
                y[n] -= excess / _surface_entropy_slope(x[n], y[n], 0.0)
        for n in range(count):
            CT[np.uint64(first + n)] = _CT_from_pt(x[n], y[n], 0.0)


@kernel
def _alpha_beta(SA: Array, CT: Array, p: Array, alpha: Array, beta: Array) -> None:
    for n in range(SA.size):
        root = np.sqrt(SA[n] + _SALINITY_OFFSET)
        x = _scaled(root, _ROOT_OFFSET_SALINITY)
        y, z = _scaled(CT[n], _TEMPERATURE), _scaled(p[n], _PRESSURE)
        volume = _volume(x, y, z)
        alpha[n] = _alpha_volume(x, y, z) / volume
        beta[n] = _beta_volume_root(x, y, z) / (volume * root)
