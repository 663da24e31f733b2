"""The step in JAX, which can differentiate it and keeps it on the device.

The formulas are those of Numba's kernels, and only the loops are written again. Land is masked,
and never NaN, because one NaN would spread through every derivative.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax
from veros import VerosState
from veros.core import thermodynamics

import ddmix.jax
from ddmix import Scheme
from ddmix.column import layering as guard
from ddmix.column.differences import ROUNDING_ULPS, placed, slope
from ddmix.column.implicit import eliminate
from ddmix.kernels import Real

from . import seawater
from .mixing import Levels, convected, on_interface
from .variables import BLANKS

LAND_SALINITY = 35.0  # TEOS-10 takes its square root, which has no derivative at Veros's 0


def mix(state: VerosState, scheme: Scheme) -> None:
    """Mix the new time level."""
    vs, settings = state.variables, state.settings
    wet, new, levels = vs.maskT, vs.taup1, Levels(vs.zt, vs.dzt, vs.dzw[:-1])
    diffusivities = partial(ddmix.jax.of_scheme, scheme)
    temp, salt = _level(vs.temp, new, wet, 0.0), _level(vs.salt, new, wet, LAND_SALINITY)
    alpha, beta = seawater.expansion(state, temp, salt)
    water = temp, salt, alpha, beta
    a, b = _gradients(levels, wet, *water, _level(vs.Nsqr, new, wet, 0.0), scheme.window)
    kT, kS = diffusivities(a, b, alpha)
    if scale := settings.ddmix_flux_ratio_scale:
        falls = [guard.flux_ratio_falls(diffusivities, fingers) for fingers in (False, True)]
        kT, kS = _guarded(levels, kT, kS, a, b, scale, *falls)
    constants = settings.dt_tracer, scheme.g, settings.rho_0
    temp, salt, variables = _stepped(levels, wet, *water, kT, kS, a, b, *constants)

    # Veros's own refresh runs with LAND_SALINITY, and land then gets its old values back.
    old = {name: vs.get(name) for name in ("temp", "salt", "int_drhodT", "int_drhodS")}
    vs.update(**variables, temp=_set(vs.temp, new, temp), salt=_set(vs.salt, new, salt))
    vs.update(thermodynamics.calc_eq_of_state(state, new))
    vs.update(thermodynamics.surf_densityf(state))
    vs.update({name: _in_water(wet, vs.get(name), field) for name, field in old.items()})


def mix_tracer(state: VerosState, tracer: Array) -> Array:
    """Diffuse a tracer with the last step's kS."""
    vs = state.variables
    tracer = jnp.asarray(tracer, jnp.result_type(tracer, 1.0))
    return diffuse(tracer, vs.ddmix_kS[..., :-1], vs.dzt, vs.dzw[:-1], state.settings.dt_tracer)


def gradient(tracer: Array, wet: Array, z: Real, window: float) -> Array:
    """As `ddmix.column.gradients`, for rising z and water that reaches the top. Zero on land."""
    noise = ROUNDING_ULPS * jnp.finfo(tracer.dtype).eps
    floor = jnp.minimum(jnp.argmax(wet, axis=-1, keepdims=True), z.size - 2)
    start, span = placed(window, 0.5 * (z[:-1] + z[1:]) - z[floor], z[-1] - z[floor])

    def at(height: Array) -> Array:
        k = jnp.clip(jnp.searchsorted(z, height) - 1, floor, z.size - 2)
        below, above = (jnp.take_along_axis(tracer, level, -1) for level in (k, k + 1))
        return below + (height - z[k]) / (z[k + 1] - z[k]) * (above - below)

    dz = z[1:] - z[:-1]
    fine = dz < window
    low = jnp.where(fine, at(z[floor] + start), tracer[..., :-1])
    high = jnp.where(fine, at(z[floor] + (start + span)), tracer[..., 1:])
    return jnp.where(wet[..., :-1], slope(low, high, jnp.where(fine, span, dz), noise), 0)


@jax.jit
def diffuse(tracer: Array, k: Array, dz: Array, dzw: Array, dt: float) -> Array:
    """As `ddmix.column.diffuse`, for one profile of dz and dzw."""

    def forward(last: tuple[Array, Array], here: tuple[Array, ...]) -> tuple[tuple, tuple]:
        return (row := eliminate(*last, *here)), row

    def back(leaving: Array, row: tuple[Array, Array]) -> tuple[Array, Array]:
        return (entering := row[1] + row[0] * leaving), entering

    excess = tracer[..., :-1] - tracer[..., 1:]
    excess, k_dt = (
        jnp.moveaxis(jnp.where(jnp.isfinite(excess), x, 0), -1, 0) for x in (excess, k * dt)
    )
    none = jnp.zeros(tracer.shape[:-1], jnp.result_type(tracer, k, dz))
    _, rows = lax.scan(forward, (none, none), (excess, k_dt, dzw, dz[:-1], dz[1:]))
    _, crossing = lax.scan(back, none, rows, reverse=True)
    gain = -jnp.diff(jnp.moveaxis(crossing, 0, -1), prepend=0, append=0)
    return (tracer + gain / dz).astype(tracer.dtype)


@jax.jit
def _gradients(
    levels: Levels, wet: Array, temp: Array, salt: Array, alpha: Array, beta: Array, Nsqr: Array,
    window: float,
) -> tuple[Array, Array]:  # fmt: skip
    a = alpha * gradient(temp, wet, levels.zt, window)
    b = beta * gradient(salt, wet, levels.zt, window)
    return a, jnp.where(convected(Nsqr[..., :-1], levels, window), a, b)


@jax.jit
def _guarded(
    levels: Levels, kT: Array, kS: Array, a: Array, b: Array, scale: float, layers: Array,
    fingers: Array,
) -> tuple[Array, Array]:  # fmt: skip
    fine = jnp.any(levels.dzt[1:-1] < scale)
    rest = a, b, levels.dzt, levels.dzw, scale
    kS = lax.cond(fine & layers, lambda: guard.smoothed(diffuse, kT, kS, *rest), lambda: kS)
    return lax.cond(
        fine & fingers, lambda: guard.smoothed_fingers(diffuse, kT, kS, *rest), lambda: (kT, kS)
    )


@jax.jit
def _stepped(
    levels: Levels, wet: Array, temp: Array, salt: Array, alpha: Array, beta: Array, kT: Array,
    kS: Array, a: Array, b: Array, dt: float, g: float, density: float,
) -> tuple[Array, Array, dict[str, Array]]:  # fmt: skip
    """The new temperature and salinity, and the plugin's variables."""
    new_temp = diffuse(temp, kT, levels.dzt, levels.dzw, dt)
    new_salt = diffuse(salt, kS, levels.dzt, levels.dzw, dt)
    applied = jnp.diff(new_temp) / levels.dzw, jnp.diff(new_salt) / levels.dzw
    faces = on_interface(kT, kS, a, b, *applied, alpha, beta, g, density)
    variables = {"ddmix_dtemp": (new_temp - temp) / dt, "ddmix_dsalt": (new_salt - salt) / dt}
    for (name, blank), face in zip(BLANKS.items(), faces, strict=False):
        in_water = jnp.where(wet[..., :-1], face, blank)
        variables[name] = jnp.full_like(temp, blank).at[..., :-1].set(in_water)
    return new_temp, new_salt, variables


@jax.jit
def _level(field: Array, time_level: Array, wet: Array, land: float) -> Array:
    return jnp.where(wet, field[..., time_level], land)


@jax.jit
def _set(field: Array, time_level: Array, values: Array) -> Array:
    return field.at[..., time_level].set(values)


@jax.jit
def _in_water(wet: Array, new: Array, old: Array) -> Array:
    return jnp.where(wet[..., None], new, old)
