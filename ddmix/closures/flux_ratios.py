"""The flux ratio γ = βF_S/(αF_T) of diffusive convection."""

from ..fits import FluxRatio, Real, by_name, flux_ratio, maximum, power, sqrt
from . import dns_fit


@flux_ratio("Huppert (1971)")
def huppert1971(
    R: Real, gamma_offset: float = 1.85, gamma_slope: float = 0.85, gamma_min: float = 0.15
) -> Real:
    """A fall from 1 at R = 1, and then a constant.

    gamma_offset: γ of the falling branch, continued to R = 0
    gamma_slope: how fast γ falls with R
    gamma_min: the constant γ beyond that branch, which ends at R = 2
    """
    return maximum(gamma_offset - gamma_slope * R, gamma_min)


@flux_ratio("Kelley (1990)")
def kelley1990(
    R: Real, gamma_top: float = 1.4, gamma_bottom: float = 14.0, gamma_exponent: float = 1.5
) -> Real:
    """A smooth fall from 1 at R = 1 to a constant.

    gamma_top: factor on the power of R − 1 in the numerator of γ
    gamma_bottom: the same in the denominator
    gamma_exponent: that power
    """
    x = power(R - 1, gamma_exponent)
    return (R + gamma_top * x) / (1 + gamma_bottom * x)


@flux_ratio("Flanagan et al. (2014)")
def flanagan2014(R: Real, gamma_slope: float = 0.52, gamma_offset: float = 0.53) -> Real:
    """A flux ratio above 1, because the fit includes turbulence driven by shear.

    gamma_slope: how fast γ rises with R
    gamma_offset: γ continued to R = 0
    """
    return gamma_slope * R + gamma_offset


@flux_ratio("Linden and Shirtcliffe (1978)")
def linden1978(R: Real, tau: Real) -> Real:
    """The ratio of what diffuses into the two boundary layers, √τ."""
    return sqrt(tau)


@flux_ratio("Hieronymus and Carpenter (2016)")
def hieronymus2016(R: Real, tau: Real, gamma0: float = 0.14, gamma_exponent: float = 2 / 3) -> Real:
    """In proportion to R τ^(2/3), and scaled to their simulations.

    gamma0: their γ at R = 5 and τ = 0.01
    gamma_exponent: the power of τ
    """
    return gamma0 * R / 5 * power(tau / 0.01, gamma_exponent)


@flux_ratio("a constant")
def constant(R: Real, gamma: float = 0.0) -> Real:
    """The flux ratio of a `Layered` that is given one as a number.

    gamma: γ at every R
    """
    return gamma


FLUX_RATIOS: dict[str, FluxRatio] = by_name(
    huppert1971, kelley1990, flanagan2014, linden1978, hieronymus2016, dns_fit.RATIO
)
