"""The step in Numba's kernels, on the CPU, for either of Veros's back ends."""

import numpy as np
from veros import VerosState

from ddmix import Scheme, column
from ddmix.kernels import Array

from . import equation_of_state, ranks
from .mixing import BLOCK_CELLS, Levels, Mixed, Water, mix_columns, within_outer_scale
from .settings import Guard
from .variables import Field


def compile_kernels(state: VerosState, scheme: Scheme, guard: Guard, weight: Field) -> None:
    """Run each kernel once and keep nothing, so that no two ranks compile it at the same time."""
    with ranks.one_writer_at_a_time():
        # ddmix takes the gradients of a small array in Python, until that has cost too much time.
        many = np.zeros((BLOCK_CELLS, 2), state.variables.temp.dtype)
        column.gradients(many, many, [-1.0, 0.0])
        mixed(state, scheme, guard, weight)


def mixed(state: VerosState, scheme: Scheme, guard: Guard, weight: Field) -> Mixed:
    """Work out the step for Veros's new time level, and change nothing."""
    vs, settings, levels = state.variables, state.settings, _levels(state)
    convecting = None
    if (spanned := within_outer_scale(levels, scheme.window)).any():
        convecting = spanned & (_new_time_level(state, vs.Nsqr)[:, :-1] < 0)
    with ranks.own_cores():
        temp, salt, results = mix_columns(
            scheme,
            guard,
            levels,
            _water(state),
            dt=settings.dt_tracer,
            density=settings.rho_0,
            weight=_by_column(weight)[:, :-1],
            convecting=convecting,
        )
    shape = vs.maskT.shape
    results = {name: field.reshape(shape) for name, field in results.items()}
    return Mixed(temp.reshape(shape), salt.reshape(shape), results)


def apply(state: VerosState, new: Mixed) -> None:
    """Put the mixed water in Veros's new time level."""
    changed = (new.results["ddmix_dtemp"] != 0) | (new.results["ddmix_dsalt"] != 0)
    equation_of_state.refresh_where_changed(state, new.temp, new.salt, changed)


def mix_tracer(state: VerosState, tracer: Field) -> Array:
    """Diffuse a tracer with the last step's kS."""
    levels, kS = _levels(state), np.asarray(state.variables.ddmix_kS)[..., :-1]
    with ranks.own_cores():
        return column.diffuse(tracer, kS, levels.dzt, levels.dzw, state.settings.dt_tracer)


def _water(state: VerosState) -> Water:
    """The new time level by column, with NaN on land, and α and β at the mean of two levels."""
    vs = state.variables
    wet = _by_column(vs.maskT)
    temp = np.where(wet, _new_time_level(state, vs.temp), np.nan)
    salt = np.where(wet, _new_time_level(state, vs.salt), np.nan)

    # The equation of state is the dearest part, so it skips the land. Water always reaches the
    # top, so every wet cell but the top one has an interface above it.
    in_water = wet[:, :-1]
    mean_temp = (temp[:, 1:] + temp[:, :-1])[in_water] / 2
    mean_salt = (salt[:, 1:] + salt[:, :-1])[in_water] / 2
    depth = np.broadcast_to(np.abs(np.asarray(vs.zw)[:-1]), in_water.shape)[in_water]
    alpha, beta = np.full((2, *in_water.shape), np.nan, temp.dtype)
    alpha[in_water], beta[in_water] = equation_of_state.alpha_beta(
        state, mean_temp, mean_salt, depth
    )
    return Water(temp, salt, alpha, beta)


def _levels(state: VerosState) -> Levels:
    vs = state.variables
    return Levels(np.asarray(vs.zt), np.asarray(vs.dzt), np.asarray(vs.dzw)[:-1])


def _new_time_level(state: VerosState, field: Field) -> Array:
    return _by_column(field)[..., int(state.variables.taup1)]


def _by_column(field: Field) -> Array:
    """Join x and y into one axis."""
    return np.asarray(field).reshape(-1, *field.shape[2:])
