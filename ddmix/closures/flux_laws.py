"""Heat flux laws for one step of a diffusive staircase.

A 4/3 law is F_T = C(R) (gακT²/ν)^(1/3) ΔT^(4/3), that is Nu = C Ra^(1/3). Each formula
here gives its C. `grossmann_lohse` and `dns_fit` are not 4/3 laws, and give Nu.
"""

from math import pi

from ..fits import FluxLaw, Real, by_name, exp, flux_law, power, sqrt
from . import dns_fit
from .grossmann_lohse import grossmann_lohse


@flux_law("Marmorino and Caldwell (1976)")
def marmorino1976(R: Real, C0: float = 0.00859, C_rise: float = 4.6, C_decay: float = 0.54) -> Real:
    """A fit to interfaces in the laboratory.

    C0: C at large R
    C_rise: the logarithm of C/C0 at R = 1
    C_decay: how fast that logarithm decays with R
    """
    return C0 * exp(C_rise * exp(-C_decay * (R - 1)))


@flux_law("Kelley (1990)", (1, 10))
def kelley1990(R: Real, C0: float = 0.0032, C_rise: float = 4.8, C_exponent: float = 0.72) -> Real:
    """A fit to the laboratory measurements of several authors.

    C0: C at large R
    C_rise: the logarithm of C/C0 at R = 1
    C_exponent: the power of 1/R in that logarithm
    """
    return C0 * exp(C_rise * power(R, -C_exponent))


@flux_law("Taylor (1988)")
def taylor1988(R: Real, C0: float = 0.272, C_exponent: float = 2.1) -> Real:
    """Zhou et al. (2016) print the exponent as 0.21, but their Table 1 needs 2.1.

    C0: C at R = 1
    C_exponent: the power of 1/R
    """
    return C0 * power(R, -C_exponent)


@flux_law("Huppert (1971)")
def huppert1971(R: Real, C0: float = 0.085, C_gain: float = 3.8, C_exponent: float = 2.0) -> Real:
    """The flux between solid planes, times a power of the density ratio.

    C0: C between solid planes
    C_gain: an interface's flux over theirs, at R = 1
    C_exponent: the power of 1/R
    """
    return C0 * C_gain * power(R, -C_exponent)


@flux_law("Lefler (2012)", (2, 10))
def lefler2012(R: Real, Nu0: float = 31.0, Nu1: float = 103.4, Nu_exponent: float = 1.24) -> Real:
    """The thesis fits Nu to 3D runs with Ra = 300⁴, and gives no C of its own.

    Nu0: Nu at large R
    Nu1: what Nu gains over that at R = 2
    Nu_exponent: the power of 1/(R − 1) in the gain
    """
    return (Nu0 + Nu1 * power(R - 1, -Nu_exponent)) / 300 ** (4 / 3)


@flux_law("Rudels (1991)", (1, 1.5))
def rudels1991(R: Real, tau: Real, C0: float = 5 / 3 * pi ** (-5 / 3)) -> Real:
    """The paper's eq. 34, in which ΔT is half the step.

    C0: C for that half step, if salt did not diffuse
    """
    return C0 * power((1 - sqrt(tau)) / 2, 4 / 3)


FLUX_LAWS: dict[str, FluxLaw] = by_name(
    marmorino1976,
    kelley1990,
    taylor1988,
    huppert1971,
    lefler2012,
    rudels1991,
    grossmann_lohse,
    dns_fit.LAW,
)
