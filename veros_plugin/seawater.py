"""Veros's own equation of state. TEOS-10 alone is dear enough to compile."""

from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from veros import VerosState, runtime_settings, veros_kernel
from veros.core import density
from veros.core.density import gsw
from veros.core.operators import numpy as npx

from ddmix.kernels import Array, for_chunks, formula, kernel, specialised

from .memory import recycled

TEOS_10 = 5
cell: Any  # each copy of `_each` has its own


@veros_kernel
def expansion(state: VerosState, temp: Any, salt: Any) -> tuple[Any, Any]:
    """α and β on the back end's own arrays, at the mean of each two levels."""
    temp, salt = ((tracer[..., 1:] + tracer[..., :-1]) / 2 for tracer in (temp, salt))
    pressure, rho_0 = npx.abs(state.variables.zw[:-1]), state.settings.rho_0
    alpha = -density.get_drhodT(state, salt, temp, pressure) / rho_0
    beta = density.get_drhodS(state, salt, temp, pressure) / rho_0
    return npx.full_like(temp, alpha), npx.full_like(temp, beta)  # some types give a scalar


def expansion_of_columns(state: VerosState, temp: Array, salt: Array) -> tuple[Array, Array]:
    """The same in NumPy, for (columns, levels)."""
    if state.settings.eq_of_state_type != TEOS_10:
        alpha, beta = map(np.array, expansion(state, temp, salt))
        return alpha, beta
    pressure = np.abs(np.asarray(state.variables.zw)[:-1])
    alpha, beta = (recycled((len(temp), pressure.size), temp.dtype) for _ in range(2))
    constants, arrays = (pressure, state.settings.rho_0), (temp, salt, alpha, beta)
    cost = 15 * pressure.size
    for_chunks(lambda i, j: _teos_10(*constants, *(x[i:j] for x in arrays)), len(temp), cost)
    return alpha, beta


def evaluate(state: VerosState, function: Any, salt: Any, temp: Any, pressure: Any) -> Any:
    """One of Veros's functions of flat arrays, compiled where that changes no bit of its result."""
    if function not in _COMPILED or not _compiles(state):
        return function(state, salt, temp, pressure)
    values = np.empty_like(temp)
    _COMPILED[function](salt, temp, np.full_like(temp, pressure), values)
    return values


def compile_kernels(state: VerosState) -> None:
    for function in _COMPILED if _compiles(state) else ():
        evaluate(state, function, *np.ones((3, 1)))


def _compiles(state: VerosState) -> bool:
    # JAX compiles for itself, and Numba would work in double precision.
    run = runtime_settings.backend, runtime_settings.float_type, state.settings.eq_of_state_type
    return run == ("numpy", "float64", TEOS_10)


def _for_one_cell(function: Any) -> Any:
    """A copy of one of Veros's functions that a kernel can inline."""
    scalars = ModuleType("scalars")
    vars(scalars).update(sqrt=np.sqrt, asarray=np.float64)
    return formula(FunctionType(function.__wrapped__.__code__, vars(gsw) | {"npx": scalars}))


def _each(salt: Array, temp: Array, pressure: Array, values: Array) -> None:
    for i in range(len(values)):
        values[i] = cell(salt[i], temp[i], pressure[i])  # noqa: F821


_rho, _drhodT, _drhodS = map(_for_one_cell, (gsw.gsw_rho, gsw.gsw_drhodT, gsw.gsw_drhodS))
# The enthalpy is not among them: NumPy's logarithm may round otherwise than Numba's.
_COMPILED = {
    density.get_rho: specialised(_each, cached=True, cell=_rho),
    density.get_drhodT: specialised(_each, cached=True, cell=_drhodT),
    density.get_drhodS: specialised(_each, cached=True, cell=_drhodS),
}
_COMPILED[density.get_potential_rho] = _COMPILED[density.get_rho]


@kernel
def _teos_10(
    pressure: Array, rho_0: float, temp: Array, salt: Array, alpha: Array, beta: Array
) -> None:
    for i in range(len(temp)):
        if np.isnan(temp[i, -1]):  # land
            alpha[i] = beta[i] = np.nan
            continue
        for k in range(pressure.size):
            T, S = (temp[i, k + 1] + temp[i, k]) / 2, (salt[i, k + 1] + salt[i, k]) / 2
            by_T, by_S = _drhodT(S, T, pressure[k]), _drhodS(S, T, pressure[k])
            alpha[i, k], beta[i, k] = -by_T / rho_0, by_S / rho_0
