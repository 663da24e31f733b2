"""The named closures for diffusive convection.

Each is a diffusivity kT in m²/s and a flux ratio γ, before the cap and the taper: kS = kT γ/R.
These all depend on R alone, and so are read from a table. One that asks for a gradient is not.
"""

from ..fits import DiffusiveClosure, Real, by_name, exp, power, staircase, with_flux_ratio
from . import flux_laws, flux_ratios, thicknesses
from .dns_fit import LAW, RATIO


@with_flux_ratio(flux_ratios.flanagan2014, "Flanagan et al. (2014), outer scale", (1.2, 1.8))
def flanagan2014(R: Real, k0: float = 2.6e-6, exponent: float = 1.67) -> Real:
    """A fit to simulations of sheared staircases, which includes their turbulence.

    k0: kT at large R, m²/s
    exponent: how steeply kT rises towards R = 1
    """
    return k0 * power(1 - 1 / R, -exponent)


flanagan2014_local = flanagan2014.refitted(
    "flanagan2014_local",
    "Flanagan et al. (2014), local scale",
    {"k0": 4.12e-5, "exponent": 0.47},
    outer_scale=0.4,
)
shaw2014 = flanagan2014.refitted(
    "shaw2014", "Shaw and Stanton, in Flanagan et al. (2014)", {"k0": 3.9e-6, "exponent": 1.5}
)

kelley1984 = staircase(
    "kelley1984",
    "Kelley (1984)",
    flux_laws.marmorino1976,
    thicknesses.kelley1984,
    flux_ratios.huppert1971,
)
kelley1990 = staircase(
    "kelley1990",
    "Kelley (1990)",
    flux_laws.kelley1990,
    thicknesses.kelley1984,
    flux_ratios.kelley1990,
)
lefler2012 = staircase(
    "lefler2012",
    "Lefler (2012)",
    flux_laws.lefler2012,
    thicknesses.kelley1984,
    flux_ratios.kelley1990,
)
dns_fit = staircase("dns_fit", LAW.reference, LAW, thicknesses.kelley1984, RATIO)


@with_flux_ratio(flux_ratios.huppert1971, "Large et al. (1994); CVMix MC76, NEMO", tapered=False)
def large1994(
    R: Real, k0: float = 1.5e-6, factor: float = 0.909, rise: float = 4.6, decay: float = 0.54
) -> Real:
    """The law of Marmorino and Caldwell (1976) as a diffusivity, as ocean models have it.

    k0: the scale of kT, a molecular viscosity, m²/s
    factor: kT/k0 at large R
    rise: the logarithm of what kT gains over that at R = 1
    decay: how fast that logarithm decays with R
    """
    return k0 * factor * exp(rise * exp(-decay * (R - 1)))


@with_flux_ratio(flux_ratios.huppert1971, "Kelley (1988); CVMix K88", tapered=False)
def kelley1988(R: Real, k0: float = 1.5e-6, factor: float = 8.7, exponent: float = 1.1) -> Real:
    """A power of the density ratio, as CVMix has it.

    k0: the scale of kT, a molecular viscosity, m²/s
    factor: kT/k0 at R = 1
    exponent: the power of 1/R
    """
    return k0 * factor * power(R, -exponent)


@DiffusiveClosure.decorator("no diffusive convection", tapered=False)
def none(R: Real) -> tuple[Real, Real]:
    """Switch diffusive convection off."""
    return 0.0, 0.0


DIFFUSIVE: dict[str, DiffusiveClosure] = by_name(
    flanagan2014,
    flanagan2014_local,
    shaw2014,
    kelley1984,
    kelley1990,
    lefler2012,
    dns_fit,
    large1994,
    kelley1988,
    none,
)
