"""Models of the thickness H of a staircase's layers, in m.

N is the mean buoyancy frequency, N_S that of salt alone, and q = gαF_T the buoyancy flux of heat.
A model may hold no length or time of its own: `ddmix.fits.compose` relies on its dimensions.
"""

from math import pi

from ..fits import Real, Thickness, by_name, exp, power, sqrt, thickness

CRITICAL_RAYLEIGH = 27 * pi**4 / 4  # between stress-free walls
_ZHOU = "Zhou et al. (2016), fitted with {} flux"


@thickness("Kelley (1984)", (1, 10))
def kelley1984(
    R: Real, N: Real, Pr: Real, kappa_T: Real, Ra0: float = 2.5e8, Ra_exponent: float = 1.1
) -> Real:
    """The layers whose Rayleigh number is a power of the density ratio.

    Ra0: the layers' Rayleigh number at R = 1
    Ra_exponent: the power of R with which it grows
    """
    return sqrt(sqrt(Ra0 * Pr * power(R, Ra_exponent) * (R - 1)) * kappa_T / N)


@thickness(_ZHOU.format("Kelley's"), (1.4, 12.5), flux_power=3)
def zhou2016(
    R: Real, N2: Real, q: Real, kappa_T: Real, H0: float = 12.78, H_exponent: float = 1.81
) -> Real:
    """A fit to twelve observed staircases, given their heat flux.

    H0: H in units of (q³/(κT N⁸))^(1/4), at R = 2
    H_exponent: the power of R − 1
    """
    return H0 * power(R - 1, H_exponent) * q * power(q * kappa_T, -1 / 4) / N2


zhou2016_marmorino = zhou2016.refitted(
    "zhou2016_marmorino", _ZHOU.format("Marmorino's"), {"H0": 8.09, "H_exponent": 2.08}
)
zhou2016_taylor = zhou2016.refitted(
    "zhou2016_taylor", _ZHOU.format("Taylor's"), {"H0": 13.70, "H_exponent": 2.11}
)


@thickness("Fernando (1989)", flux_power=2)
def fernando1989(R: Real, N_S: Real, q: Real, H0: float = 14.0, H_exponent: float = 0.75) -> Real:
    """A thickness from the heat flux and the stratification of salt.

    H0: H in units of (q/N_S³)^(1/2), at large R
    H_exponent: the power of 1/(1 − 1/R)
    """
    return H0 * power((R - 1) / R, -H_exponent) * sqrt(q / N_S) / N_S


@thickness("Fedorov (1988)")
def fedorov1988(
    R: Real,
    N: Real,
    Pr: Real,
    kappa_T: Real,
    H0: float = 0.91,
    H_rise: float = 4.6,
    H_decay: float = 0.54,
) -> Real:
    """Fedorov's thickness, as Zhou et al. (2016) print it.

    H0: H in units of Pr (κT/N)^(1/2), at large R
    H_rise: the logarithm of H/H0 at R = 1
    H_decay: how fast that logarithm decays with R
    """
    return H0 * Pr * exp(H_rise * exp(-H_decay * (R - 1))) * sqrt(kappa_T / N)


@thickness("Huppert and Linden (1979)")
def huppert1979(R: Real, N_S: Real, kappa_T: Real, H0: float = 51.0) -> Real:
    """The layers that form where a salinity gradient is heated from below.

    H0: H in units of (κT/N_S)^(1/2)
    """
    return H0 * sqrt(kappa_T / N_S)


@thickness("Rudels (1991)", (1, 1.5))
def rudels1991(
    R: Real, a: Real, tau: Real, kappa_T: Real, nu: Real, g: Real, Ra_c: float = CRITICAL_RAYLEIGH
) -> Real:
    """H = π g′ d⁴/(15 νκT), the rise of a plume (its eq. 31), at R = 1 and solved for H.

    The parcel has buoyancy g′ = gα (ΔT/2) (1 − √τ)/π and diameter d = 2^(1/3) δ, where the
    boundary layer δ is critical, with g′δ³/(νκT) = Ra_c. The step is ΔT = H |∂T/∂z|.

    With Rudels' flux law these layers give kT = 492 κT. His eq. 40 has 984 κT, because his eq. 37
    sets half the step to H |∂T/∂z|.

    Ra_c: the critical Rayleigh number
    """
    excess = g * -a * (1 - sqrt(tau)) / 2
    return 2 * pi * Ra_c * power(nu * kappa_T / (15**3 * excess), 1 / 4)


THICKNESSES: dict[str, Thickness] = by_name(
    kelley1984,
    zhou2016,
    zhou2016_marmorino,
    zhou2016_taylor,
    fernando1989,
    fedorov1988,
    huppert1979,
    rudels1991,
)
