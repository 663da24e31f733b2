"""The flux laws, flux ratios and thicknesses, called alone.

They take arrays that broadcast, need no compilation, and give NaN where R ≤ 1 or where another
argument is not positive. Neither the cap nor the taper applies.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine.arrays import Array, broadcast_inputs, positive_number
from ..closures.flux_laws import FLUX_LAWS
from ..closures.thicknesses import THICKNESSES
from ..constants import (
    DENSITY,
    GRAVITY,
    HEAT_CAPACITY,
    KAPPA_S,
    KAPPA_T,
    NU,
    REFERENCE_RAYLEIGH,
    Fluid,
)
from ..errors import InputError
from ..fits import compose
from ..fits.parts import FluxLaw, FluxRatio, Thickness
from ..labels import by_labels
from .layered import Layered
from .parse import chosen


def flux_ratio(
    name: str | FluxRatio, R: ArrayLike, *, kappa_T: float = KAPPA_T, kappa_S: float = KAPPA_S
) -> Array:
    """The flux ratio γ = βF_S/(αF_T) at the density ratio R."""
    fit, (ratio,) = Layered(flux_ratio=name).ratio, _positive(R=R)
    return (fit.formula()(ratio, _fluid(kappa_T, kappa_S, NU), fit.values) + 0 * ratio)[()]


@by_labels
def nusselt(
    law: str | FluxLaw,
    R: ArrayLike,
    Ra: ArrayLike,
    *,
    flux_ratio: str | FluxRatio | float = "kelley1990",
    exponent: float | None = None,
    reference_rayleigh: float = REFERENCE_RAYLEIGH,
    kappa_T: float = KAPPA_T,
    kappa_S: float = KAPPA_S,
    nu: ArrayLike = NU,
) -> Array:
    """The heat flux through a step over that of conduction alone, Nu = F_T H/(κT ΔT).

    Ra is gαΔT H³/(νκT). Only ``grossmann_lohse`` uses ``flux_ratio``. For ``exponent`` and
    ``reference_rayleigh``, see `Layered`.
    """
    closure = Layered(law, 1.0, flux_ratio, exponent, reference_rayleigh).closure
    ratio, rayleigh, viscosity = _positive(R=R, Ra=Ra, nu=nu)
    fluid = _fluid(kappa_T, kappa_S, viscosity)
    a = rayleigh * viscosity * fluid.kappa_T / fluid.g  # which gives layers of 1 m that Ra
    return closure.function(ratio, a, 1.0, fluid, closure.values)[0] / fluid.kappa_T


@by_labels
def heat_flux(
    law: str | FluxLaw,
    R: ArrayLike,
    delta_T: ArrayLike,
    alpha: ArrayLike,
    thickness: ArrayLike | None = None,
    *,
    kappa_T: float = KAPPA_T,
    nu: ArrayLike = NU,
    g: float = GRAVITY,
    **options: Any,
) -> Array:
    """The upward heat flux through a diffusive interface, in W/m².

    ``delta_T`` is the size of the whole step in K, and ``alpha`` the thermal expansion in 1/K.
    The layers' ``thickness``, in m, cancels from a 4/3 law and is needed for the others.
    ``options`` go to `nusselt`.
    """
    if thickness is None:
        if not chosen(FLUX_LAWS, law, "flux law").four_thirds or options.get("exponent"):
            raise InputError(f"This form of {law} depends on the layers. Give thickness, in m.")
        thickness = 1.0
    step, expansion, H, nu = _positive(delta_T=delta_T, alpha=alpha, thickness=thickness, nu=nu)
    Ra = (
        positive_number(g, "g")
        * expansion
        * step
        * H**3
        / (nu * positive_number(kappa_T, "kappa_T"))
    )
    Nu = nusselt(law, R, Ra, kappa_T=kappa_T, nu=nu, **options)
    return DENSITY * HEAT_CAPACITY * kappa_T * step / H * Nu


@by_labels
def layer_thickness(
    model: str | Thickness,
    R: ArrayLike,
    N: ArrayLike,
    N_S: ArrayLike | None = None,
    q: ArrayLike | None = None,
    *,
    flux_law: str | FluxLaw | None = None,
    kappa_T: float = KAPPA_T,
    kappa_S: float = KAPPA_S,
    nu: ArrayLike = NU,
) -> Array:
    """The thickness of a staircase's layers, in m.

    Parameters
    ----------
    model
        A name in `THICKNESSES`.
    R, N
        The density ratio, and the mean buoyancy frequency in 1/s.
    N_S
        The buoyancy frequency of salt alone, in 1/s. By default it follows from R and N.
    q
        The buoyancy flux of heat, gαF_T, in m²/s³, for the models that need it.
    flux_law
        For ``fernando1989`` without ``q``: the law that supplies the flux.
    """
    row = chosen(THICKNESSES, model, "thickness")
    ratio, frequency, viscosity = _positive(R=R, N=N, nu=nu)
    fluid = _fluid(kappa_T, kappa_S, viscosity)
    a = frequency**2 / (fluid.g * (ratio - 1))
    if row.uses_N_S and N_S is not None:
        a = _positive(N_S=N_S, R=R)[0] ** 2 / (fluid.g * ratio)
    if not row.flux_power or q is not None:
        flux = _positive(q=q, R=R)[0] if q is not None and row.flux_power else None
        return row.formula()(ratio, a, flux, fluid, row.values)
    if flux_law is None or row.flux_power == 3:
        remedy = ", or a flux_law" if row.flux_power < 3 else ": a flux law cannot close it"
        raise InputError(f"{model} needs the heat flux. Give q = gαF_T in m²/s³{remedy}.")
    closure: Any = Layered(flux_law, row).closure
    return compose.from_rayleigh(closure.rayleigh(ratio, a, 1.0, fluid, closure.values), a, fluid)


def _positive(**values: ArrayLike) -> list[Array]:
    """Broadcast to float64, with NaN in all wherever one is out of its range."""
    arrays = broadcast_inputs(**values)
    floors = (1 if name == "R" else 0 for name in values)
    valid = np.all([(x > low) & (x < np.inf) for x, low in zip(arrays, floors, strict=True)], 0)
    return [np.where(valid, x.astype(np.float64), np.nan) for x in arrays]


def _fluid(kappa_T: float, kappa_S: float, nu: Any) -> Fluid:
    if positive_number(kappa_S, "kappa_S", zero=True) >= positive_number(kappa_T, "kappa_T"):
        raise InputError("Salt must diffuse more slowly than heat. Make kappa_S the smaller.")
    return Fluid(kappa_T, kappa_S, nu)
