"""The step in Numba's kernels, on the CPU, for either of Veros's back ends."""

from typing import Any

import numpy as np
from veros import VerosState, runtime_settings

from ddmix import Scheme, column
from ddmix.kernels import Array, kernel

from . import ranks, refresh, seawater
from .memory import recycled
from .mixing import Levels, convected, mix_columns


def compile_kernels(state: VerosState, scheme: Scheme) -> None:
    """Mix the present state, and keep nothing."""
    with ranks.one_writer_at_a_time():
        _mixed(state, scheme, int(state.variables.tau))
        seawater.compile_kernels(state)


def mix(state: VerosState, scheme: Scheme) -> None:
    """Mix the new time level."""
    changes, variables = _mixed(state, scheme, int(state.variables.taup1))
    refresh.refresh(state, *changes)
    if runtime_settings.backend == "jax":
        import jax

        variables = jax.device_put(variables)  # much faster than Veros's one by one
    refresh.store(state.variables, variables)


def mix_tracer(state: VerosState, tracer: Any) -> Array:
    """Diffuse a tracer with the last step's kS."""
    levels, kS = _levels(state), np.asarray(state.variables.ddmix_kS)[..., :-1]
    with ranks.own_cores():
        return column.diffuse(tracer, kS, levels.dzt, levels.dzw, state.settings.dt_tracer)


def _mixed(
    state: VerosState, scheme: Scheme, time_level: int
) -> tuple[tuple[Array, ...], dict[str, Array]]:
    """Return the arguments of `refresh.refresh` and the plugin's variables. Change nothing."""
    vs, settings, levels = state.variables, state.settings, _levels(state)
    wet = _by_column(vs.maskT)
    temp, salt = (recycled(wet.shape, vs.temp.dtype) for _ in range(2))
    _take(_by_column(vs.temp), time_level, wet, temp)
    _take(_by_column(vs.salt), time_level, wet, salt)
    convecting = None
    if convected(-1, levels, scheme.window).any():  # on coarse levels, spare reading N²
        convecting = convected(_by_column(vs.Nsqr)[:, :-1, time_level], levels, scheme.window)
    with ranks.own_cores():
        new_temp, new_salt, variables = mix_columns(
            scheme,
            levels,
            settings.dt_tracer,
            temp,
            salt,
            *seawater.expansion_of_columns(state, temp, salt),
            density=settings.rho_0,
            flux_ratio_scale=settings.ddmix_flux_ratio_scale,
            convecting=convecting,
        )
    changes = *_changes(temp, salt, new_temp, new_salt), new_temp, new_salt
    return changes, {name: field.reshape(vs.maskT.shape) for name, field in variables.items()}


def _levels(state: VerosState) -> Levels:
    vs = state.variables
    return Levels(np.asarray(vs.zt), np.asarray(vs.dzt), np.asarray(vs.dzw)[:-1])


def _by_column(field: Any) -> Array:
    """Join x and y. The view is always read-only, so that a kernel has one form to compile."""
    view = np.ascontiguousarray(field).reshape(-1, *field.shape[2:])
    view.flags.writeable = False
    return view


@kernel
def _take(tracer: Array, time_level: int, wet: Array, taken: Array) -> None:
    """Copy one time level, with NaN on land."""
    for i in range(len(wet)):
        for k in range(wet.shape[1]):
            taken[i, k] = tracer[i, k, time_level] if wet[i, k] else np.nan


@kernel
def _changes(temp: Array, salt: Array, new_temp: Array, new_salt: Array) -> tuple[Array, Array]:
    """The flat indices of the cells that changed, and of the faces whose N² did."""
    nz, n, m = temp.shape[1], 0, 0
    cells, faces = np.empty(temp.size, np.intp), np.empty(temp.size, np.intp)
    for i in range(len(temp)):
        if np.isnan(temp[i, -1]):
            continue
        below = touched = False
        for k in range(nz):
            wet = np.isfinite(temp[i, k] + salt[i, k])
            here = wet & ((new_temp[i, k] != temp[i, k]) | (new_salt[i, k] != salt[i, k]))
            cells[n] = i * nz + k
            n += here
            faces[m] = i * nz + k - 1
            touched = (here | below) & (k > 0) & np.isfinite(temp[i, k - 1])
            m += touched
            below = here
        faces[m] = i * nz + nz - 1
        m += touched
    return cells[:n], faces[:m]
