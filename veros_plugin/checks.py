"""What a run is told about its grid, its settings, its weight and its water.

Every rank must make the same calls, because a check sums over all of them. All ranks then stop
together, and the first rank, which alone writes the log, knows what the others have found.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from veros import VerosState, logger, runtime_settings, veros_kernel
from veros.core.operators import numpy as npx
from veros.distributed import global_sum
from veros.state import VerosSettings

from ddmix import Scheme
from ddmix.column.layering import makes_layers
from ddmix.kernels import is_traced
from ddmix.regimes import DIFFUSIVE_CONVECTION, SALT_FINGERING

from .settings import PREFIX, SETTINGS, SetupError, is_chosen
from .variables import INTERIOR, Field

RECOMMENDED = "recommended"
NEUTRAL_NSQR = 1e-12  # 1/s². Veros's TKE takes a smaller N² for neutral; rounding stays below it.
TEOS_10 = 5  # Veros's eq_of_state_type


@dataclass
class _Warnings:
    """Which warnings a run has had. Each is given once."""

    steps: int = 0
    extrapolation: bool = False
    overturning: bool = False
    nan_gradients: bool = False


_warnings: WeakKeyDictionary[VerosSettings, _Warnings] = WeakKeyDictionary()


def _warnings_of(state: VerosState) -> _Warnings:
    return _warnings.setdefault(state.settings, _Warnings())


def untraced(field: Field) -> Field:
    """The values without their derivatives. Under ``jax.jit`` they still have no numbers."""
    if runtime_settings.backend != "jax":
        return field
    import jax

    return jax.lax.stop_gradient(field) if is_traced(field) else field


def refuse_crossed_levels(state: VerosState) -> None:
    """Veros keeps each face half-way between two levels, so abrupt cells make the levels cross."""
    vs = state.variables
    dzt, dzw = np.asarray(vs.dzt), np.asarray(vs.dzw)[:-1]
    wet_cells = np.asarray(vs.maskT).sum(axis=(0, 1), dtype=float)
    has_water = np.asarray(global_sum(npx.asarray(wet_cells)))[:-1] > 0
    crossed = has_water & ~((dzw > 0) & (dzt[:-1] > 0) & (dzt[1:] > 0))
    if crossed.any():
        k = crossed.argmax()
        raise SetupError(
            f"Double diffusion needs levels that rise with their index, but dzw[{k}] is "
            f"{dzw[k]:g} m, between cells {dzt[k]:g} and {dzt[k + 1]:g} m thick. Veros derives "
            "dzw from dzt: make dzt positive, and let it change more gradually."
        )


def count_bad_weights(weight: Field) -> Field:
    """The numbers of negative weights and of those that are not finite, over all ranks."""
    weight = weight[INTERIOR]
    return global_sum(npx.array([(weight < 0).sum(), (~npx.isfinite(weight)).sum()], "int32"))


def refuse_bad_weight(counts: Field) -> None:
    """Stop on any of `count_bad_weights`. A negative weight would unmix the water."""
    if is_traced(counts):
        return  # JAX is compiling the step, and has no numbers yet.
    negative, not_finite = counts.tolist()
    if negative or not_finite:
        raise SetupError(
            f"ddmix_weight is negative on {negative} and NaN or infinite on {not_finite} of the "
            "interfaces in the water. It multiplies kT and kS, so set it to zero or a positive "
            "number there."
        )


def warn_of_ignored_settings(settings: VerosSettings, scheme: Scheme) -> None:
    """Name the settings that were changed to no effect."""
    ignored = [PREFIX + name for name in scheme.ignored if name != "g"]  # The buoyancy flux has g.
    if not (makes_layers(scheme) or makes_layers(scheme, fingers=True)):
        for name in ("ddmix_flux_ratio_scale", "ddmix_guard"):
            if is_chosen(settings.get(name)) and settings.get(name) != SETTINGS[name].default:
                ignored.append(name)
    elif not settings.ddmix_flux_ratio_scale and is_chosen(settings.ddmix_guard):
        logger.warning(
            "ddmix_guard has no effect while ddmix_flux_ratio_scale is 0, as the presets of other "
            "models make it. Set that scale too."
        )
    for name in ignored:
        logger.warning(
            f"{name} has no effect with the closures {scheme.label} and "
            f"{scheme.fingering_label}. Leave it alone, or choose a closure that uses it."
        )


def warn_of_extrapolation(state: VerosState, scheme: Scheme) -> None:
    """Say if a closure mostly mixes outside its fitted range. Look at steps 1, 2, 4, 8..."""
    warned = _warnings_of(state)
    warned.steps += 1
    if warned.extrapolation or warned.steps.bit_count() > 1:
        return
    regimes = (DIFFUSIVE_CONVECTION, "R"), (SALT_FINGERING, "r")
    findings = []
    for closure, recommended, (regime, ratio) in zip(
        scheme.closures, Scheme.preset(RECOMMENDED).closures, regimes, strict=True
    ):
        if closure.fitted and closure.name != recommended.name:
            low, high = map(float, closure.fitted)
            outside, mixing = _mixing_volumes(state, regime, low, high).tolist()
            if outside > mixing / 2:
                findings.append(
                    f"{outside / mixing:.0%} of the water that {closure.name} mixes lies outside "
                    f"its fitted range, {low:g} <= {ratio} <= {high:g}. "
                )
    if findings:
        warned.extrapolation = True
        logger.warning(f"{''.join(findings)}Consider the setting ddmix_preset = {RECOMMENDED!r}.")


@veros_kernel
def _mixing_volumes(state: VerosState, regime: int, low: float, high: float) -> Field:
    """The volume that mixes in a regime outside a range of its density ratio, and in all."""
    vs = state.variables
    mixes = (vs.ddmix_regime == regime) & (vs.ddmix_kT + vs.ddmix_kS > 0)
    R = npx.where(mixes, vs.ddmix_R_rho, 1)
    ratio = npx.maximum(R, 1 / R)
    volume = mixes * vs.area_t[..., None] * vs.dzw
    outside = volume * ((ratio < low) | (ratio > high))
    return global_sum(npx.array([outside[INTERIOR].sum(), volume[INTERIOR].sum()]))


def warn_of_overturning(state: VerosState, Nsqr_before: Field) -> None:
    """Say if the plugin's step has made water unstable, so that Veros's convection joins in."""
    warned, vs = _warnings_of(state), state.variables
    if warned.overturning:
        return
    by_level = np.asarray(_count_overturned(Nsqr_before, vs.Nsqr, vs.taup1))
    if by_level.any():
        warned.overturning = True
        depth = -float(vs.zw[by_level.argmax()])
        logger.warning(
            f"Double diffusion has made the water unstable on {by_level.sum()} of the interfaces "
            f"in step {int(vs.itt) + 1}, most often at a depth of {depth:.0f} m. The flux of "
            "Veros's convection there is not in ddmix_heat_flux. Near a density ratio of 1 it can "
            "be much the larger, and depends on the levels and the time step. See "
            '"Water that overturns" in the manual.'
        )


@veros_kernel
def _count_overturned(Nsqr_before: Field, Nsqr_after: Field, time_level: Field) -> Field:
    """The number of interfaces at each depth that have become unstable."""
    before = Nsqr_before[INTERIOR][..., :-1, time_level]
    after = Nsqr_after[INTERIOR][..., :-1, time_level]
    overturned = (before >= -NEUTRAL_NSQR) & (after < -NEUTRAL_NSQR)
    return global_sum(overturned.sum(axis=(0, 1), dtype="int32"))


def warn_of_nan_gradients(state: VerosState) -> None:
    """Say if Veros has taken the square root of zero in this traced step.

    Its derivative is infinite, and becomes NaN everywhere, even if the zero is on land.
    """
    warned, vs, settings = _warnings_of(state), state.variables, state.settings
    if warned.nan_gradients:
        return
    under_a_root = {
        "tke": settings.enable_tke,
        "eke": settings.enable_eke,
        "Nsqr": settings.enable_eke or settings.enable_idemix,
    }
    findings = [
        f"Before each step, set vs.{name} = jnp.maximum(vs.{name}, 1e-30)."
        for name, is_used in under_a_root.items()
        if is_used and _reaches_zero(vs.get(name)[..., vs.tau])
    ]
    if settings.eq_of_state_type == TEOS_10 and _reaches_zero(vs.salt[INTERIOR][..., vs.tau]):
        findings.append("For TEOS-10, give vs.salt a positive value on land.")
    if settings.enable_eke:
        findings.append("With EKE, jax.grad can work, but jax.jvp cannot.")
    if settings.enable_quadratic_bottom_friction:
        findings.append("Use linear bottom friction in place of quadratic.")
    if findings:
        warned.nan_gradients = True
        logger.warning(
            "Veros takes the square root of zero in this run, so that derivatives through whole "
            f'steps can be NaN. {" ".join(findings)} See "Gradients through Veros" in the manual.'
        )


def _reaches_zero(field: Field) -> bool:
    count = global_sum((untraced(field) <= 0).sum(dtype="int32").reshape(1))
    return not is_traced(count) and bool(count[0])
