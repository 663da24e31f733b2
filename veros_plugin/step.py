"""The plugin's time step: from Veros's state to packed water columns, and back.

The step is local to each column, and Veros has just exchanged the halos. Mixing the halo columns
too therefore keeps them right without any communication.
"""

from typing import Any

import numpy as np
from veros import VerosState, logger, veros_kernel, veros_routine
from veros.core import density
from veros.core.operators import numpy as npx

from ddmix.arrays import Array
from ddmix.jit import kernel

from . import ranks, refresh
from .mixing import Levels, mix_columns
from .settings import scheme_of
from .variables import VARIABLES

NO_REGIME = -1


@veros_routine
def prepare(state: VerosState) -> None:
    """Check the settings and compile the kernels, so that neither waits for a later step."""
    scheme = scheme_of(state.settings)
    state.variables.update(_blank_variables(state))
    if state.settings.enable_ddmix:
        logger.info(f"Double diffusion: {scheme.label}, and {scheme.fingering} for salt fingers")
        with ranks.one_writer_at_a_time():
            _mixed(state, int(state.variables.tau))


@veros_routine
def mix(state: VerosState) -> None:
    """Diffuse the new temperature with kT and the new salinity with kS."""
    if state.settings.enable_ddmix:
        changes, variables = _mixed(state, int(state.variables.taup1))
        refresh.store(state, *changes)
        state.variables.update(_on_device(variables))
    elif np.asarray(state.variables.ddmix_regime).max() != NO_REGIME:  # switched off mid-run
        state.variables.update(_blank_variables(state))


def _mixed(state: VerosState, time_level: int) -> tuple[tuple[Array, ...], dict[str, Array]]:
    """Return the arguments of `refresh.store` and the plugin's variables. Change nothing."""
    vs, settings = state.variables, state.settings
    mask, nz = np.asarray(vs.maskT), settings.nz
    columns = np.flatnonzero(mask[..., -1])
    wet = mask.reshape(-1, nz)[columns]
    temp, salt = (
        np.where(wet, np.asarray(tracer).reshape(-1, nz, 3)[columns, :, time_level], np.nan)
        for tracer in (vs.temp, vs.salt)
    )
    alpha, beta = map(np.asarray, _expansion_coefficients(state, temp, salt))
    levels = Levels(np.asarray(vs.zt), np.asarray(vs.dzt), np.asarray(vs.dzw)[:-1])
    with ranks.own_cores():
        new_temp, new_salt, packed = mix_columns(
            scheme_of(settings),
            levels,
            settings.dt_tracer,
            temp,
            salt,
            alpha,
            beta,
            density=settings.rho_0,
            flux_ratio_scale=settings.ddmix_flux_ratio_scale,
        )

    stale = wet & ((new_temp != temp) | (new_salt != salt))
    stale[:, :-1] |= wet[:, :-1] & stale[:, 1:]
    row, level = np.nonzero(stale)
    changes = columns[row] * nz + level, new_temp[stale], new_salt[stale]

    variables = _blank_variables(state)
    for name, field in variables.items():
        _unpack(packed[name].astype(temp.dtype, copy=False), columns, field.reshape(-1, nz))
    return changes, variables


def _blank_variables(state: VerosState) -> dict[str, Array]:
    like = state.variables.ddmix_kT
    variables = {name: np.zeros(like.shape, like.dtype) for name in VARIABLES}
    variables["ddmix_regime"].fill(NO_REGIME)
    return variables


@veros_kernel
def _expansion_coefficients(state: VerosState, temp: Any, salt: Any) -> tuple[Any, Any]:
    """α and β on the interfaces, from Veros's own equation of state."""
    temp, salt = ((tracer[:, 1:] + tracer[:, :-1]) / 2 for tracer in (temp, salt))
    pressure, rho_0 = npx.abs(state.variables.zw[:-1]), state.settings.rho_0
    alpha = -density.get_drhodT(state, salt, temp, pressure) / rho_0
    beta = density.get_drhodS(state, salt, temp, pressure) / rho_0
    return npx.full_like(temp, alpha), npx.full_like(temp, beta)  # some types give a scalar


@veros_kernel
def _on_device(variables: dict[str, Any]) -> dict[str, Any]:
    """JAX takes in a kernel's arguments much faster than it converts arrays one by one."""
    return variables


@kernel
def _unpack(packed: Array, columns: Array, field: Array) -> None:
    """Copy the finite values to their columns: a NaN would spoil Veros's averages."""
    for i in range(columns.size):
        row = field[columns[i]]
        for k in range(packed.shape[1]):
            row[k] = packed[i, k] if np.isfinite(packed[i, k]) else row[k]
