"""The flux laws, flux ratios and thicknesses, called alone.

They take arrays that broadcast, need no compilation, and give NaN where R ≤ 1 or where another
argument is not positive. Neither the cap nor the taper applies.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine.arrays import Array, broadcast_inputs, positive_number
from .._engine.elementary import Real
from ..closures.flux_laws import FLUX_LAWS
from ..closures.thicknesses import THICKNESSES
from ..constants import (
    DENSITY,
    FLUX_RATIO,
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
from .parse import parse_choice


def flux_ratio(
    name: str | FluxRatio, R: ArrayLike, *, kappa_T: float = KAPPA_T, kappa_S: float = KAPPA_S
) -> Array:
    """The flux ratio γ = βF_S/(αF_T) of a diffusive interface.

    Parameters
    ----------
    name
        A name in `FLUX_RATIOS`. ``ddmix closures NAME`` gives its paper.
    R
        The density ratio βΔS/(αΔT).
    kappa_T, kappa_S
        The molecular diffusivities of heat and salt, in m²/s.

    Returns
    -------
    gamma
        It has no units, and is NaN where R ≤ 1.

    Examples
    --------
    >>> flux_ratio("huppert1971", [1.5, 3.0]).round(3).tolist()
    [0.575, 0.15]
    """
    fit, (ratio,) = Layered(flux_ratio=name).ratio, _positive(R=R)
    return (fit.formula()(ratio, _fluid(kappa_T, kappa_S, NU), fit.values) + 0 * ratio)[()]


@by_labels
def nusselt(
    law: str | FluxLaw,
    R: ArrayLike,
    Ra: ArrayLike,
    *,
    flux_ratio: str | FluxRatio | float = FLUX_RATIO,
    exponent: float | None = None,
    reference_rayleigh: float = REFERENCE_RAYLEIGH,
    kappa_T: float = KAPPA_T,
    kappa_S: float = KAPPA_S,
    nu: ArrayLike = NU,
) -> Array:
    """The heat flux through a step over that of conduction alone, Nu = F_T H/(κT ΔT).

    Parameters
    ----------
    law
        A name in `FLUX_LAWS`. ``ddmix closures NAME`` gives its paper.
    R, Ra
        The density ratio, and the Rayleigh number gαΔT H³/(νκT) of a layer H thick.
    flux_ratio
        A name in `FLUX_RATIOS`, or γ as a number. Only ``grossmann_lohse`` uses it.
    exponent, reference_rayleigh
        An exponent η turns a 4/3 law into a power law, by the factor (Ra/Ra₀)^(η − 1/3).
    kappa_T, kappa_S, nu
        The molecular diffusivities of heat and salt and the viscosity, in m²/s.

    Returns
    -------
    Nu
        It has no units, and is NaN where R ≤ 1.

    Examples
    --------
    >>> print(f"{nusselt('lefler2012', R=2, Ra=300**4):.1f}")
    134.4
    """
    closure = Layered(law, 1.0, flux_ratio, exponent, reference_rayleigh).closure
    ratio, rayleigh, viscosity = _positive(R=R, Ra=Ra, nu=nu)
    fluid = _fluid(kappa_T, kappa_S, viscosity)
    driver = rayleigh * viscosity * fluid.kappa_T / fluid.g  # Layers of 1 m then have that Ra.
    kT, _ = closure.function(ratio, driver, 1.0, fluid, closure.values)
    return kT / fluid.kappa_T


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
    """The upward heat flux through a diffusive interface.

    Parameters
    ----------
    law
        A name in `FLUX_LAWS`. ``ddmix closures NAME`` gives its paper.
    R
        The density ratio βΔS/(αΔT).
    delta_T, alpha
        The size of the whole step in K, and the thermal expansion in 1/K.
    thickness
        That of the layers, in m. It cancels from a 4/3 law, and the other laws need it.
    kappa_T, nu, g
        The molecular diffusivity of heat and the viscosity in m²/s, and gravity in m/s².
    **options
        Any other keywords of `nusselt`.

    Returns
    -------
    flux
        In W/m², and NaN where R ≤ 1.

    Examples
    --------
    >>> print(f"{heat_flux('kelley1990', R=4.9, delta_T=0.03, alpha=6e-5):.2f}")
    0.10
    """
    if thickness is None:
        if not parse_choice(FLUX_LAWS, law, "flux law").four_thirds or options.get("exponent"):
            raise InputError(f"This form of {law} depends on the layers. Give thickness, in m.")
        thickness = 1.0
    step, expansion, H, nu = _positive(delta_T=delta_T, alpha=alpha, thickness=thickness, nu=nu)
    g, kappa_T = positive_number(g, "g"), positive_number(kappa_T, "kappa_T")
    Ra = g * expansion * step * H**3 / (nu * kappa_T)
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
    """The thickness of a staircase's layers.

    Parameters
    ----------
    model
        A name in `THICKNESSES`. ``ddmix closures NAME`` gives its paper.
    R, N
        The density ratio, and the mean buoyancy frequency in 1/s.
    N_S
        The buoyancy frequency of salt alone, in 1/s. By default it follows from R and N.
    q
        The buoyancy flux of heat, gαF_T, in m²/s³, for the models that need it.
    flux_law
        For ``fernando1989`` without ``q``: the law that supplies the flux.
    kappa_T, kappa_S, nu
        The molecular diffusivities of heat and salt and the viscosity, in m²/s.

    Returns
    -------
    H
        In m, and NaN where R ≤ 1.

    Examples
    --------
    >>> print(f"{layer_thickness('kelley1984', R=4.7, N=5e-3):.1f}")
    2.7
    """
    row = parse_choice(THICKNESSES, model, "thickness")
    ratio, frequency, viscosity = _positive(R=R, N=N, nu=nu)
    fluid = _fluid(kappa_T, kappa_S, viscosity)
    driver = frequency**2 / (fluid.g * (ratio - 1))
    if row.uses_N_S and N_S is not None:
        driver = _positive(N_S=N_S, R=R)[0] ** 2 / (fluid.g * ratio)
    if not row.flux_power or q is not None:
        flux = _positive(q=q, R=R)[0] if q is not None and row.flux_power else None
        return row.formula()(ratio, driver, flux, fluid, row.values)
    if flux_law is None or row.cancels_from():
        remedy = ": a flux law cannot close it" if row.cancels_from() else ", or a flux_law"
        raise InputError(f"{model} needs the heat flux. Give q = gαF_T in m²/s³{remedy}.")
    closure = Layered(flux_law, row).closure
    assert closure.rayleigh is not None  # Every Layered has layers.
    ln_Ra = closure.rayleigh(ratio, driver, 1.0, fluid, closure.values)
    return compose.thickness_from_rayleigh(ln_Ra, driver, fluid)


def _positive(**values: ArrayLike) -> list[Array]:
    """Broadcast to float64, with NaN in all wherever one is out of its range."""
    arrays = broadcast_inputs(**values)
    floors = (1 if name == "R" else 0 for name in values)
    valid = np.all([(x > low) & (x < np.inf) for x, low in zip(arrays, floors, strict=True)], 0)
    return [np.where(valid, x.astype(np.float64), np.nan) for x in arrays]


def _fluid(kappa_T: float, kappa_S: float, nu: Real) -> Fluid:
    if positive_number(kappa_S, "kappa_S", zero=True) >= positive_number(kappa_T, "kappa_T"):
        raise InputError("Salt must diffuse more slowly than heat. Make kappa_S the smaller.")
    return Fluid(kappa_T, kappa_S, nu)
