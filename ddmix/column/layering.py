"""Guards that keep a closure from breaking a smooth column into layers.

Linearised about uniform gradients, a closure is a 2 × 2 matrix of diffusivities whose determinant
is kT² dγ/dR. Where the flux ratio γ falls with R, one eigenvalue is negative: the shorter a
ripple, the faster it grows, and the flux comes to depend on the grid. Those layers are spurious,
since a closure already stands for the mean flux of a whole staircase. If γ does not respond to
short ripples, the determinant is zero for them and they do not grow.

Both guards keep the flux that drives the mixing, and take γ from a smoothed column.
`with_smoothed_fluxes` damps more, and `with_smoothed_density_ratio` changes a smooth profile less.
They are ours, and no paper's. Salt fingers mirror diffusive convection: exchange kT with kS, and
a = α ∂T/∂z with −b = −β ∂S/∂z.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._engine.arrays import Array, real_array
from .._engine.elementary import Real, exp, log, maximum, where
from ..constants import TAPER_END
from ..labels import by_labels
from ..regimes import is_diffusive, is_fingering
from ..scheme import Scheme, scheme_of
from .implicit import diffuse

#: `column.diffuse`, or its counterpart for another kind of array.
Diffuse: TypeAlias = Callable[[Real, Real, Real, Real, float], Real]

# The fits for fingers whose flux ratio falls also drop to zero so steeply that fine levels break
# into spikes there. Smoothing kT and kS over this share of the guard's scale prevents that.
FINGER_SHARE = 0.2
# The density ratio is smoothed over this share of the scale. With a half of 50 m, kS in an Arctic
# thermocline is off by a third. With this it is within a quarter, and ripples are still damped.
DENSITY_RATIO_SHARE = 0.4
LEAST_LOG_RATIO = 1e-4  # The sharpened filter can overshoot, and R must stay above 1.
FLUX_SCALING = 2.0**40  # It brings k a near 1, so that derivatives stay finite in float32.


def makes_layers(scheme: Scheme | str, fingers: bool = False) -> bool:
    """Tell whether a closure's flux ratio falls anywhere, so that it needs a guard.

    Parameters
    ----------
    scheme
        The closures. The name of one for diffusive convection will also do.
    fingers
        Ask about the closure for salt fingers, and not that for diffusive convection.

    Returns
    -------
    bool

    Examples
    --------
    >>> makes_layers(Scheme("kelley1990")), makes_layers(Scheme("flanagan2014"))
    (True, False)
    """
    scheme = scheme_of(scheme)
    if any(closure.own for closure in scheme.closures):  # A user's function can change with time.
        return bool(flux_ratio_falls(scheme.diffusivities, fingers))
    return _named_closure_makes_layers(scheme, fingers)


@lru_cache(maxsize=16)
def _named_closure_makes_layers(scheme: Scheme, fingers: bool) -> bool:
    return bool(flux_ratio_falls(scheme.diffusivities, fingers))


@by_labels
def smooth_flux_ratio(
    kT: ArrayLike, kS: ArrayLike, a: ArrayLike, b: ArrayLike, dzt: ArrayLike, dzw: ArrayLike,
    scale: float,
) -> Array:  # fmt: skip
    """Guard diffusive convection, by taking its flux ratio from smoothed salt and heat fluxes.

    The filter is one implicit diffusion step, confined to each unbroken stretch of diffusive
    interfaces. It also changes kS in a smooth profile, by a factor of several where R varies fast.

    Parameters
    ----------
    kT, kS
        The closure's diffusivities in m²/s, with the interfaces along the last axis.
    a, b
        α ∂T/∂z and β ∂S/∂z in 1/m, on the same interfaces.
    dzt, dzw
        One profile of the cells' thicknesses, and of the distances between their centres, in m.
    scale
        In m. The fastest ripple on any finer grid becomes as slow as on one with this spacing.
        Coarser cells are left alone.

    Returns
    -------
    kS
        In m²/s. Use it with the closure's own kT.
    """
    kT, kS = real_array(kT, "kT"), real_array(kS, "kS")
    a, b, dzt = _in_float64(a=a, b=b, dzt=dzt)
    _, guarded = with_smoothed_fluxes(diffuse, kT, kS, a, b, dzt, dzw, scale, fingers=False)
    return guarded.astype(kS.dtype)


@by_labels
def smooth_fingers(
    kT: ArrayLike, kS: ArrayLike, a: ArrayLike, b: ArrayLike, dzt: ArrayLike, dzw: ArrayLike,
    scale: float,
) -> tuple[Array, Array]:  # fmt: skip
    """Guard salt fingers, as `smooth_flux_ratio` does diffusive convection.

    Parameters
    ----------
    kT, kS, a, b, dzt, dzw, scale
        As for `smooth_flux_ratio`.

    Returns
    -------
    kT, kS
        In m²/s. Both are smoothed over a fifth of ``scale``, and kT then follows from the
        smoothed flux ratio.
    """
    kT, kS = real_array(kT, "kT"), real_array(kS, "kS")
    a, b, dzt = _in_float64(a=a, b=b, dzt=dzt)
    new_kT, new_kS = with_smoothed_fluxes(diffuse, kT, kS, a, b, dzt, dzw, scale, fingers=True)
    return new_kT.astype(kT.dtype), new_kS


def _in_float64(**values: ArrayLike) -> list[Array]:
    return [real_array(value, name).astype(float) for name, value in values.items()]


def flux_ratio_falls(diffusivities: Callable[..., tuple[Real, ...]], fingers: bool) -> Real:
    """`makes_layers` for any function from (a, b, alpha) to (kT, kS), in NumPy or in JAX."""
    ratio = np.geomspace(1.001, TAPER_END, 64)
    gradient, alpha = np.full(ratio.size, 1e-6), 1e-4  # Any usual values would do.
    if fingers:
        k_driven, k_driving = diffusivities(ratio * gradient, gradient, alpha)
    else:
        k_driving, k_driven = diffusivities(-gradient, -ratio * gradient, alpha)
    mixes = k_driving > 0
    flux_ratio = ratio * k_driven / where(mixes, k_driving, 1.0)
    # A constant flux ratio varies by the error of the closures' table, or by that of float32.
    rounding = max(1e-9, 100 * np.finfo(flux_ratio.dtype).eps)
    return (mixes[1:] & mixes[:-1] & (flux_ratio[1:] - flux_ratio[:-1] < -rounding)).any()


def with_smoothed_fluxes(
    step: Diffuse, kT: Real, kS: Real, a: Real, b: Real, dzt: Real, dzw: Real, scale: float, *,
    fingers: bool,
) -> tuple[Real, Real]:  # fmt: skip
    """kT and kS of `smooth_flux_ratio`, or of `smooth_fingers`, for NumPy or JAX arrays."""
    if fingers:
        kT, kS = _without_spikes(step, kT, kS, a, b, dzt, dzw, scale)
        kS, kT = with_smoothed_fluxes(step, kS, kT, -b, -a, dzt, dzw, scale, fingers=False)
        return kT, kS
    inside = is_diffusive(a, b) & (kT > 0)
    a, b = where(inside, a, 1.0), where(inside, b, 1.0)
    heat_flux = _smoothed(step, where(inside, kT * a * FLUX_SCALING, 1.0), inside, dzt, dzw, scale)
    salt_flux = _smoothed(step, where(inside, kS * b * FLUX_SCALING, 1.0), inside, dzt, dzw, scale)
    return kT, where(inside, kT * (a / b) * (salt_flux / heat_flux), kS)


def with_smoothed_density_ratio(
    step: Diffuse, diffusivities: Callable[[Real, Real], tuple[Real, ...]], kT: Real, kS: Real,
    a: Real, b: Real, dzt: Real, dzw: Real, scale: float, *, fingers: bool,
) -> tuple[Real, Real]:  # fmt: skip
    """Guard one regime, by taking the closure's flux ratio at a smoothed density ratio.

    With F as the filter of `smooth_flux_ratio`, log R passes through 3F² − 2F³. That damps short
    ripples more than F does, and its error in a smooth profile is of fourth order, not second.

    Parameters
    ----------
    step
        `column.diffuse`, or its counterpart for JAX.
    diffusivities
        The closure, as a function from (a, b) to (kT, kS).
    kT, kS, a, b, dzt, dzw, scale
        As for `smooth_flux_ratio`. F has `DENSITY_RATIO_SHARE` of the scale.
    fingers
        Guard salt fingers, and not diffusive convection.

    Returns
    -------
    kT, kS
        In m²/s.
    """
    if fingers:

        def mirrored(a: Real, b: Real) -> tuple[Real, ...]:
            return diffusivities(-b, -a)[::-1]

        kT, kS = _without_spikes(step, kT, kS, a, b, dzt, dzw, scale)
        kS, kT = with_smoothed_density_ratio(
            step, mirrored, kS, kT, -b, -a, dzt, dzw, scale, fingers=False
        )
        return kT, kS

    inside = is_diffusive(a, b) & (kT > 0)
    R = where(inside, b, 1.0) / where(inside, a, 1.0)

    def filtered(values: Real) -> Real:
        return _smoothed(step, values, inside, dzt, dzw, DENSITY_RATIO_SHARE * scale)

    twice = filtered(filtered(log(R)))
    smooth_R = exp(maximum(3 * twice - 2 * filtered(twice), LEAST_LOG_RATIO))
    smooth_kT, smooth_kS = diffusivities(a, where(inside, a * smooth_R, b))
    has_flux_ratio = inside & (smooth_kT > 0)  # A closure that gives zero has none.
    flux_ratio = smooth_R * smooth_kS / where(has_flux_ratio, smooth_kT, 1.0)
    return kT, where(has_flux_ratio, kT * flux_ratio / R, kS)


def _without_spikes(
    step: Diffuse, kT: Real, kS: Real, a: Real, b: Real, dzt: Real, dzw: Real, scale: float
) -> tuple[Real, Real]:
    inside, length = is_fingering(a, b), FINGER_SHARE * scale
    return (
        _smoothed(step, kT, inside, dzt, dzw, length),
        _smoothed(step, kS, inside, dzt, dzw, length),
    )


def _smoothed(
    step: Diffuse, values: Real, inside: Real, dzt: Real, dzw: Real, scale: float
) -> Real:
    """Diffuse values on the interfaces, within each unbroken stretch of those that are inside."""
    cells = dzt[1:-1]  # These separate the interfaces.
    spread = (inside[..., 1:] & inside[..., :-1]) * maximum(scale**2 - cells**2, 0.0) / 4
    return step(values, spread, dzw, cells, 1.0)
