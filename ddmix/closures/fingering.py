"""The named closures for salt fingers: from r = 1/R to kT and kS in m²/s, before the cap.

These all depend on r alone, and so are read from a table. One that asks for a gradient is not.
"""

from ..fits import FingeringClosure, Real, by_name, exp, maximum, power, power_above_zero, sqrt

closure = FingeringClosure.decorator


@closure("Large et al. (1994); CVMix")
def large1994(
    r: Real,
    kS_max: float = 1e-4,
    r_max: float = 2.55,
    inner_exponent: float = 1.0,
    outer_exponent: float = 3.0,
    kT_over_kS: float = 0.7,
) -> tuple[Real, Real]:
    """A fall to zero at r_max, with CVMix's numbers. The presets have those of other models.

    kS_max: kS at r = 1, m²/s
    r_max: the density ratio from which there are no fingers
    inner_exponent: the power of (r − 1)/(r_max − 1)
    outer_exponent: the power of 1 minus that
    kT_over_kS: the ratio of the diffusivities
    """
    kS = kS_max * power_above_zero(1 - power((r - 1) / (r_max - 1), inner_exponent), outer_exponent)
    return kT_over_kS * kS, kS


@closure("Merryfield et al. (1999); NEMO")
def merryfield1999(
    r: Real, kS_max: float = 1e-4, r_half: float = 1.6, exponent: float = 6.0, gamma: float = 0.7
) -> tuple[Real, Real]:
    """A smooth fall of kS with r, at a flux ratio that always releases potential energy.

    kS_max: the limit of kS for small r, m²/s
    r_half: the density ratio at which kS is half of that
    exponent: how sharply kS falls there
    gamma: the fingers' flux ratio, αF_T/(βF_S)
    """
    x = power(r_half / r, exponent)
    kS = kS_max * x / (1 + x)
    return gamma * kS / r, kS


# We do not know on what r these two were fitted. Their ranges are where we checked them against the
# simulations of Traxler et al. (2011), and they agree there to 4% and to 15%.
@closure("Radko and Smith (2012), fitted to 3D DNS", (1.2, 2))
def radko2012(
    r: Real,
    kappa_T: Real,
    F1: float = 135.7,
    F0: float = 62.75,
    gamma1: float = 2.709,
    gamma_decay: float = 2.513,
    gamma0: float = 0.5128,
) -> tuple[Real, Real]:
    """F is the salt flux in units of κT α ∂T/∂z, and γ the fingers' flux ratio, αF_T/(βF_S).

    F1: factor on 1/√(r − 1) in F
    F0: what F lacks of that term
    gamma1: factor on the part of γ that decays with r
    gamma_decay: how fast it decays
    gamma0: γ at large r
    """
    F = maximum(F1 / sqrt(r - 1) - F0, 0.0)
    gamma = gamma1 * exp(-gamma_decay * r) + gamma0
    return kappa_T * gamma * F, kappa_T * r * F


radko2014 = radko2012.refitted(
    "radko2014",
    "Radko (2019), eq. 4.3, fitted to 2D DNS",
    {"F1": 136.9, "F0": 105.13, "gamma1": 4.752, "gamma_decay": 3.318, "gamma0": 0.59},
    fitted=(1.5, 2),
)


@closure("no salt fingers")
def none(r: Real) -> tuple[Real, Real]:
    """Switch salt fingers off."""
    return 0.0, 0.0


FINGERING: dict[str, FingeringClosure] = by_name(
    large1994, merryfield1999, radko2012, radko2014, none
)
