"""What follows from the gradients, cell by cell: the regime, the fluxes and the rest."""

from collections.abc import Callable, Iterable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from .._engine.arrays import Array, broadcast_inputs, positive_number
from .._engine.elementary import Real
from .._engine.jit import formula, kernel
from .._engine.threads import for_chunks
from ..constants import DENSITY, GRAVITY, HEAT_CAPACITY
from ..errors import lookup
from ..labels import by_labels
from ..regimes import DIFFUSIVE_CONVECTION, SALT_FINGERING, classify
from ..scheme import Scheme, scheme_of


@by_labels
def regime(alpha_dTdz: ArrayLike, beta_dSdz: ArrayLike) -> Array:
    """0 doubly stable, 1 diffusive convection, 2 salt fingering, 3 unstable, −1 missing."""
    a, b = broadcast_inputs(alpha_dTdz=alpha_dTdz, beta_dSdz=beta_dSdz)
    codes = np.empty(a.shape, np.int8)
    flat = [x.reshape(-1) for x in (a, b, codes)]
    for_chunks(lambda start, stop: _regime(*(x[start:stop] for x in flat)), a.size)
    return codes[()]


@by_labels
def fluxes(
    kT: ArrayLike,
    kS: ArrayLike,
    dTdz: ArrayLike,
    dSdz: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    g: float = GRAVITY,
    density: float = DENSITY,
) -> tuple[Array, Array, Array]:
    """The upward fluxes of heat (W/m²), salt (kg/(m² s)) and buoyancy (m²/s³).

    kT and kS are in m²/s, dTdz in K/m, dSdz in g/(kg m), alpha in 1/K and beta in kg/g.
    A positive buoyancy flux releases potential energy.
    """
    arrays = broadcast_inputs(kT=kT, kS=kS, dTdz=dTdz, dSdz=dSdz, alpha=alpha, beta=beta)
    heat, salt, buoyancy = (np.empty_like(arrays[0]) for _ in range(3))
    flat = [x.reshape(-1) for x in (*arrays, heat, salt, buoyancy)]
    constants = positive_number(g, "g"), positive_number(density, "density")
    for_chunks(lambda i, j: _fluxes(*constants, *(x[i:j] for x in flat)), heat.size, cost=2)
    return heat[()], salt[()], buoyancy[()]


@by_labels
def mixing(
    scheme: Scheme | str,
    dTdz: ArrayLike,
    dSdz: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    *,
    only: Iterable[str] | None = None,
) -> dict[str, Array]:
    """Everything that follows from the gradients, with the arguments' units as in `fluxes`.

    The keys are kT, kS, regime, R_rho (β ∂S/∂z over α ∂T/∂z, NaN where the latter is zero),
    turner_angle (degrees), N2, heat_flux, salt_flux, buoyancy_flux, layer_thickness (m) and
    extrapolated (outside the fitted range of the regime's closure). A diffusive closure may
    stand for the scheme. ``only`` names the keys to compute, if not all.
    """
    scheme = scheme_of(scheme)
    T_z, S_z, expansion, contraction = broadcast_inputs(
        dTdz=dTdz, dSdz=dSdz, alpha=alpha, beta=beta
    )
    for name, observed in getattr(scheme.diffusive, "arrays", {}).items():  # it may be the widest
        shape = broadcast_inputs(dTdz=T_z, **{name: observed})[0].shape
        T_z, S_z = np.broadcast_to(T_z, shape), np.broadcast_to(S_z, shape)
    a, b = np.asarray(expansion * T_z), np.asarray(contraction * S_z)
    kT, kS = scheme.diffusivities(a, b, expansion)
    upward = cache(lambda: fluxes(kT, kS, T_z, S_z, expansion, contraction, scheme.g))
    codes, R = cache(lambda: regime(a, b)), cache(lambda: np.where(a == 0, np.nan, b / a))
    quantities: dict[str, Callable[[], Array]] = {
        "kT": lambda: kT,
        "kS": lambda: kS,
        "regime": codes,
        "R_rho": R,
        "turner_angle": lambda: np.arctan2(a + b, a - b + 0.0) * (180 / np.pi),
        "N2": lambda: scheme.g * (a - b),
        "heat_flux": lambda: upward()[0],
        "salt_flux": lambda: upward()[1],
        "buoyancy_flux": lambda: upward()[2],
        "layer_thickness": lambda: scheme._layer_thickness(a, b, np.asarray(kT), expansion),
        "extrapolated": lambda: _extrapolated(scheme, codes(), R()),
    }
    with np.errstate(all="ignore"):
        names = quantities if only is None else only
        return {name: lookup(quantities, name, "quantity")() for name in names}


def _extrapolated(scheme: Scheme, codes: Array, R: Array) -> Array:
    outside = np.zeros_like(codes, bool)
    for closure, code in zip(scheme.closures, (DIFFUSIVE_CONVECTION, SALT_FINGERING), strict=True):
        if closure.fitted:
            (low, high), ratio = closure.fitted, R if code == DIFFUSIVE_CONVECTION else 1 / R
            outside |= (codes == code) & ((ratio < low) | (ratio > high))
    return outside[()]


@formula
def upward_fluxes(
    kT: Real, kS: Real, dTdz: Real, dSdz: Real, alpha: Real, beta: Real, g: float, density: float
) -> tuple[Real, Real, Real]:
    F_T, F_S = 0.0 - kT * dTdz, 0.0 - kS * dSdz  # never −0
    return density * HEAT_CAPACITY * F_T, density * 1e-3 * F_S, g * (alpha * F_T - beta * F_S)


@kernel
def _regime(a: Array, b: Array, codes: Array) -> None:
    for i in range(a.size):
        codes[i] = classify(a[i], b[i])


@kernel
def _fluxes(
    g: float,
    density: float,
    kT: Array,
    kS: Array,
    dTdz: Array,
    dSdz: Array,
    alpha: Array,
    beta: Array,
    heat: Array,
    salt: Array,
    buoyancy: Array,
) -> None:
    for i in range(kT.size):
        heat[i], salt[i], buoyancy[i] = upward_fluxes(
            kT[i], kS[i], dTdz[i], dSdz[i], alpha[i], beta[i], g, density
        )
