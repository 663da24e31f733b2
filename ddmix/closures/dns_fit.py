"""Our own flux law and flux ratio for quiet staircases, fitted to the stored DNS.

The coefficients are least squares in logarithms on 20 runs, with R from 2 to 10. They never
change: a later run tests them, and another fit would get another name. docs/validation.md gives
the reasons for these forms, and their limits.
"""

from ..fits import Real, exp, flux_law, flux_ratio, log, maximum, minimum, power, sqrt

_REFERENCE = "ddmix, fitted to its DNS of quiet staircases"


@flux_law(_REFERENCE, (2, 10), four_thirds=False)
def nusselt(
    R: Real,
    ln_Ra: Real,
    tau: Real,
    Nu0: float = 0.3467,
    Nu_decay: float = 4.007,
    Nu_exponent: float = 1 / 4,
) -> Real:
    """Conduction, and convection that the salt which diffuses out of the interface holds back.

    Nu0: (Nu − 1)/Ra^(1/4) at R = 1
    Nu_decay: the power of 1/(1 + (R − 1) √τ)
    Nu_exponent: the power of Ra, that of a laminar boundary layer; not fitted
    """
    return 1 + Nu0 * exp(Nu_exponent * ln_Ra - Nu_decay * log(1 + (R - 1) * sqrt(tau)))


@flux_ratio(_REFERENCE)
def gamma(R: Real, tau: Real, gamma0: float = 0.999, tau_exponent: float = 0.445) -> Real:
    """Constant from R = 2 on. Below that it was not fitted, and rises to 1 as Huppert's does.

    gamma0: the factor on the power of τ
    tau_exponent: the power of τ
    """
    level = minimum(gamma0 * power(tau, tau_exponent), 1.0)
    return level + (1 - level) * maximum(2 - R, 0.0)


LAW = nusselt.refitted("dns_fit", _REFERENCE, {})
RATIO = gamma.refitted("dns_fit", _REFERENCE, {})
