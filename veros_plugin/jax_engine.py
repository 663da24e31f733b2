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
from ddmix.column import layering
from ddmix.column.differences import ROUNDING_ULPS, placed, slope
from ddmix.column.implicit import eliminate

from . import equation_of_state
from .mixing import Levels, Mixed, Water, on_interface, within_outer_scale
from .settings import PREFIX, Guard
from .variables import BLANKS

LAND_SALINITY = 35.0  # g/kg. TEOS-10 takes a square root, which has no derivative at Veros's 0.


def mixed(state: VerosState, scheme: Scheme, guard: Guard, weight: Array) -> Mixed:
    """Work out the step for Veros's new time level, and change nothing."""
    vs, settings = state.variables, state.settings
    wet, levels = vs.maskT, Levels(vs.zt, vs.dzt, vs.dzw[:-1])
    temp = _time_level(vs.temp, vs.taup1, wet, land=0.0)
    salt = _time_level(vs.salt, vs.taup1, wet, land=LAND_SALINITY)
    Nsqr = _time_level(vs.Nsqr, vs.taup1, wet, land=0.0)
    between = _mean_of_levels(temp), _mean_of_levels(salt), jnp.abs(vs.zw[:-1])
    water = Water(temp, salt, *equation_of_state.alpha_beta(state, *between))

    a, b = _density_gradients(levels, wet, water, Nsqr, scheme.window)
    kT, kS = _guarded_diffusivities(scheme, guard, levels, a, b, water.alpha)
    return _stepped(
        levels, wet, water, kT, kS, weight, a, b, settings.dt_tracer, scheme.g, settings.rho_0
    )


def apply(state: VerosState, new: Mixed) -> None:
    """Put the mixed water in Veros's new time level, and update what Veros derives from it."""
    vs = state.variables
    old = {name: vs.get(name) for name in ("temp", "salt", "int_drhodT", "int_drhodS")}
    vs.temp = _with_time_level(vs.temp, vs.taup1, new.temp)
    vs.salt = _with_time_level(vs.salt, vs.taup1, new.salt)
    vs.update(thermodynamics.calc_eq_of_state(state, vs.taup1))
    vs.update(thermodynamics.surf_densityf(state))
    # Those ran with LAND_SALINITY, so the fields that Veros does not mask get their land back.
    vs.update({name: _in_water(vs.maskT, vs.get(name), field) for name, field in old.items()})


def mix_tracer(state: VerosState, tracer: Array) -> Array:
    """Diffuse a tracer with the last step's kS."""
    vs = state.variables
    tracer = jnp.asarray(tracer, jnp.result_type(tracer, 1.0))
    return _diffuse(tracer, vs.ddmix_kS[..., :-1], vs.dzt, vs.dzw[:-1], state.settings.dt_tracer)


@jax.jit
def _density_gradients(
    levels: Levels, wet: Array, water: Water, Nsqr: Array, outer_scale: float
) -> tuple[Array, Array]:
    """a = α ∂T/∂z and b = β ∂S/∂z. They are equal, and so neutral, where Veros convects."""
    a = water.alpha * _gradient(water.temp, wet, levels.zt, outer_scale)
    b = water.beta * _gradient(water.salt, wet, levels.zt, outer_scale)
    convecting = within_outer_scale(levels, outer_scale) & (Nsqr[..., :-1] < 0)
    return a, jnp.where(convecting, a, b)


def _gradient(tracer: Array, wet: Array, z: Array, outer_scale: float) -> Array:
    """As `ddmix.column.gradients`, for rising z and water that reaches the top. Zero on land."""
    noise = ROUNDING_ULPS * jnp.finfo(tracer.dtype).eps
    bottom = jnp.minimum(jnp.argmax(wet, axis=-1, keepdims=True), z.size - 2)
    start, span = placed(outer_scale, 0.5 * (z[:-1] + z[1:]) - z[bottom], z[-1] - z[bottom])

    def interpolated(height: Array) -> Array:
        k = jnp.clip(jnp.searchsorted(z, height) - 1, bottom, z.size - 2)
        below, above = (jnp.take_along_axis(tracer, level, -1) for level in (k, k + 1))
        return below + (height - z[k]) / (z[k + 1] - z[k]) * (above - below)

    dz = z[1:] - z[:-1]
    fine = dz < outer_scale
    low = jnp.where(fine, interpolated(z[bottom] + start), tracer[..., :-1])
    high = jnp.where(fine, interpolated(z[bottom] + (start + span)), tracer[..., 1:])
    return jnp.where(wet[..., :-1], slope(low, high, jnp.where(fine, span, dz), noise), 0)


def _guarded_diffusivities(
    scheme: Scheme, guard: Guard, levels: Levels, a: Array, b: Array, alpha: Array
) -> tuple[Array, Array]:
    """As `mixing.guarded_diffusivities`. A traced closure rules out Python's ``if``."""
    closure = partial(ddmix.jax.of_scheme, scheme)
    kT, kS = closure(a, b, alpha)
    if not guard.scale:
        return kT, kS
    for fingers in (False, True):
        makes_layers = layering.flux_ratio_falls(closure, fingers)
        if guard.smooths == "density_ratio":
            guarded = layering.with_smoothed_density_ratio(
                _diffuse, lambda a, b: closure(a, b, alpha), kT, kS, a, b, levels.dzt, levels.dzw,
                guard.scale, fingers=fingers,
            )  # fmt: skip
            kT, kS = jnp.where(makes_layers, jnp.stack(guarded), jnp.stack([kT, kS]))
        else:
            kT, kS = _with_smoothed_fluxes(levels, kT, kS, a, b, guard.scale, makes_layers, fingers)
    return kT, kS


@partial(jax.jit, static_argnames="fingers")
def _with_smoothed_fluxes(
    levels: Levels, kT: Array, kS: Array, a: Array, b: Array, scale: float, makes_layers: Array,
    fingers: bool,
) -> tuple[Array, Array]:  # fmt: skip
    def guarded() -> tuple[Array, Array]:
        return layering.with_smoothed_fluxes(
            _diffuse, kT, kS, a, b, levels.dzt, levels.dzw, scale, fingers=fingers
        )

    return lax.cond(makes_layers & jnp.any(levels.dzt[1:-1] < scale), guarded, lambda: (kT, kS))


@jax.jit
def _stepped(
    levels: Levels, wet: Array, water: Water, kT: Array, kS: Array, weight: Array, a: Array,
    b: Array, dt: float, g: float, density: float,
) -> Mixed:  # fmt: skip
    """Weight the diffusivities, take the implicit step, and work out its results."""
    kT, kS = kT * weight[..., :-1], kS * weight[..., :-1]
    temp = _diffuse(water.temp, kT, levels.dzt, levels.dzw, dt)
    salt = _diffuse(water.salt, kS, levels.dzt, levels.dzw, dt)
    dTdz, dSdz = jnp.diff(temp) / levels.dzw, jnp.diff(salt) / levels.dzw
    interfaces = on_interface(kT, kS, a, b, dTdz, dSdz, water.alpha, water.beta, g, density)
    results = {"ddmix_dtemp": (temp - water.temp) / dt, "ddmix_dsalt": (salt - water.salt) / dt}
    for name, values in interfaces._asdict().items():
        blank = BLANKS[PREFIX + name]
        in_water = jnp.where(wet[..., :-1], values, blank)
        results[PREFIX + name] = jnp.full_like(temp, blank).at[..., :-1].set(in_water)
    return Mixed(temp, salt, results)


@jax.jit
def _diffuse(tracer: Array, k: Array, dz: Array, dzw: Array, dt: float) -> Array:
    """As `ddmix.column.diffuse`: Thomas's algorithm, for what crosses each interface."""
    Row = tuple[Array, Array]  # An interface's coupling to the next, and what else crosses it.

    def eliminate_upward(below: Row, interface: tuple[Array, ...]) -> tuple[Row, Row]:
        row = eliminate(*below, *interface)
        return row, row

    def substitute_downward(crossing_above: Array, row: Row) -> tuple[Array, Array]:
        coupling, amount = row
        crossing = amount + coupling * crossing_above
        return crossing, crossing

    excess = tracer[..., :-1] - tracer[..., 1:]
    known = jnp.isfinite(excess)  # A passive tracer may have NaN on land.
    excess, k_dt = (jnp.moveaxis(jnp.where(known, x, 0), -1, 0) for x in (excess, k * dt))
    zero = jnp.zeros(tracer.shape[:-1], jnp.result_type(tracer, k, dz))
    _, rows = lax.scan(eliminate_upward, (zero, zero), (excess, k_dt, dzw, dz[:-1], dz[1:]))
    _, crossing = lax.scan(substitute_downward, zero, rows, reverse=True)
    gain = -jnp.diff(jnp.moveaxis(crossing, 0, -1), prepend=0, append=0)
    return (tracer + gain / dz).astype(tracer.dtype)


@jax.jit
def _mean_of_levels(tracer: Array) -> Array:
    return (tracer[..., 1:] + tracer[..., :-1]) / 2


@jax.jit
def _time_level(field: Array, time_level: Array, wet: Array, land: float) -> Array:
    return jnp.where(wet, field[..., time_level], land)


@jax.jit
def _with_time_level(field: Array, time_level: Array, values: Array) -> Array:
    return field.at[..., time_level].set(values)


@jax.jit
def _in_water(wet: Array, new: Array, old: Array) -> Array:
    return jnp.where(wet[..., None], new, old)
