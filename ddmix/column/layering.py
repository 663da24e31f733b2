"""Keep a closure from breaking a smooth column into layers.

Linearised about uniform gradients, a closure is a 2 × 2 matrix of diffusivities whose determinant
is kT² dγ/dR. Where the flux ratio γ falls with R, one eigenvalue is negative: the shorter a
ripple, the faster it grows, and the flux comes to depend on the grid. Those layers are spurious,
since a closure already stands for the mean flux of a whole staircase. If γ does not respond to
short ripples, the determinant is zero for them and they do not grow.

Salt fingers mirror diffusive convection: exchange kT with kS, and a with −b.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from .._engine.arrays import Array
from .._engine.elementary import Real, maximum, where
from ..labels import by_labels
from ..regimes import is_diffusive, is_fingering
from ..scheme import Scheme, scheme_of
from .implicit import diffuse


@lru_cache(maxsize=16)
def makes_layers(scheme: Scheme, fingers: bool = False) -> bool:
    """Tell whether the flux ratio of diffusive convection, or of salt fingers, falls anywhere."""
    return bool(flux_ratio_falls(scheme_of(scheme).diffusivities, fingers))


@by_labels
def smooth_flux_ratio(
    kT: Array, kS: Array, a: Array, b: Array, dzt: Array, dzw: Array, scale: float
) -> Array:
    """Return the kS whose flux ratio is that of the smoothed salt and heat fluxes.

    The filter is one implicit diffusion step, confined to each unbroken stretch of diffusive
    interfaces. ``dzt`` and ``dzw`` are one profile, as for `column.diffuse`. The strength makes the
    fastest ripple on any finer grid as slow as on one whose spacing is ``scale``, in m. Coarser
    cells are left alone.
    """
    a, b, dzt = (x.astype(float) for x in (a, b, dzt))
    return smoothed(diffuse, kT, kS, a, b, dzt, dzw, scale).astype(kS.dtype)


@by_labels
def smooth_fingers(
    kT: Array, kS: Array, a: Array, b: Array, dzt: Array, dzw: Array, scale: float
) -> tuple[Array, Array]:
    """Return kT and kS with the flux ratio of salt fingers smoothed, as `smooth_flux_ratio` would.

    Both are first smoothed over a fifth of ``scale``, because the fits whose flux ratio falls also
    drop to zero so steeply that fine levels break into spikes there.
    """
    a, b, dzt = (x.astype(float) for x in (a, b, dzt))
    heat, salt = smoothed_fingers(diffuse, kT, kS, a, b, dzt, dzw, scale)
    return heat.astype(kT.dtype), salt


def flux_ratio_falls(diffusivities: Callable[..., Any], fingers: bool) -> Any:
    """`makes_layers`, for any function of (a, b, alpha) and its kind of array."""
    R, alpha, driver = np.geomspace(1.001, 25.0, 64), 1e-4, np.full(64, 1e-6)
    if fingers:
        driven, driving = diffusivities(R * driver, driver, alpha)
    else:
        driving, driven = diffusivities(-driver, -R * driver, alpha)
    mixes = driving > 0
    flux_ratio = R * driven / where(mixes, driving, 1.0)
    rounding = max(1e-9, 100 * np.finfo(flux_ratio.dtype).eps)
    return (mixes[1:] & mixes[:-1] & (flux_ratio[1:] - flux_ratio[:-1] < -rounding)).any()


def smoothed(
    step: Callable[..., Real], kT: Real, kS: Real, a: Real, b: Real, dzt: Real, dzw: Real,
    scale: float,
) -> Real:  # fmt: skip
    """`smooth_flux_ratio`, with ``step`` as the `diffuse` for this kind of array."""
    inside = is_diffusive(a, b) & (kT > 0)
    a, b = where(inside, a, 1.0), where(inside, b, 1.0)
    # In units near their size, so that a derivative of their ratio stays finite in float32.
    fluxes = (where(inside, flux * 2.0**40, 1.0) for flux in (kT * a, kS * b))
    heat, salt = (_filtered(step, flux, inside, dzt, dzw, scale) for flux in fluxes)
    return where(inside, kT * (a / b) * (salt / heat), kS)


def smoothed_fingers(
    step: Callable[..., Real], kT: Real, kS: Real, a: Real, b: Real, dzt: Real, dzw: Real,
    scale: float,
) -> tuple[Real, Real]:  # fmt: skip
    """`smooth_fingers`, likewise."""
    kT, kS = (_filtered(step, k, is_fingering(a, b), dzt, dzw, scale / 5) for k in (kT, kS))
    return smoothed(step, kS, kT, -b, -a, dzt, dzw, scale), kS


def _filtered(
    step: Callable[..., Real], values: Real, inside: Real, dzt: Real, dzw: Real, scale: float
) -> Real:
    between = dzt[1:-1]  # the cells that separate the interfaces
    spread = (inside[..., 1:] & inside[..., :-1]) * maximum(scale**2 - between**2, 0.0) / 4
    return step(values, spread, dzw, between, 1.0)
