"""Grossmann and Lohse's theory of convection, for one layer of a diffusive staircase.

These are eqs 30–32 of Hieronymus and Carpenter (2016). They list no constants: ours are the
ones usually quoted from Stevens et al. (2013), and have not been checked against that paper.
"""

from typing import NamedTuple

from ..fits import (
    Real,
    by_precision,
    exp,
    fixed_point,
    flux_law,
    formula,
    maximum,
    minimum,
    power,
    sqrt,
)

# Ra and τR are held within these limits, far beyond any staircase's, so that nothing overflows.
_LEAST_LN_RA, _GREATEST_LN_RA, _GREATEST_TAU_R = -20.0, 100.0, 1e6
_FIRST_EXPONENT = 0.4  # The first guess is Nu = 2 + Ra to this power, which is above any solution.
# Each round multiplies Re and Nu by these powers of their equations' imbalance. Dissipation goes
# as Re² to Re³, so about 1/2.6 undoes its imbalance, and less than 1 damps that of Nu.
_STEP_OF_RE, _STEP_OF_NU = 0.38, 0.7
_LEAST_RELEASE = 1e-3  # of the dissipation. It lets Re fall by steps where no energy is released.
# The floor on Re, and the relative change at which the solution has settled, in each precision.
_LEAST_RE_DOUBLE, _LEAST_RE_SINGLE = 1e-30, 1e-8
_SETTLED_DOUBLE, _SETTLED_SINGLE = 1e-12, 1e-6


class _Constants(NamedTuple):
    """The coefficients of `grossmann_lohse`."""

    c1: float
    c2: float
    c3: float
    c4: float
    a_layer: float


@flux_law("Hieronymus and Carpenter (2016)", four_thirds=False, iterates=True)
def grossmann_lohse(
    R: Real,
    ln_Ra: Real,
    gamma: Real,
    Pr: Real,
    tau: Real,
    c1: float = 8.05,
    c2: float = 1.38,
    c3: float = 0.487,
    c4: float = 0.0252,
    a_layer: float = 0.922,
) -> Real:
    """Solve for Nu and Re by damped iteration from above, which finds the convecting branch.

    Where lifting salt takes all the energy that heat releases, there is none, and Nu = 1.

    c1: weight of the boundary layers in the dissipation of energy
    c2: weight of the bulk in it
    c3: weight of the boundary layers in the dissipation of heat's variance
    c4: weight of the bulk in it
    a_layer: the viscous boundary layer's thickness, in units of H/√Re
    """
    Ra = exp(minimum(maximum(ln_Ra, _LEAST_LN_RA), _GREATEST_LN_RA))
    conduction = 1 - minimum(tau * R, _GREATEST_TAU_R)
    given = Ra, gamma, conduction, Pr, _Constants(c1, c2, c3, c4, a_layer)
    Nu, _ = fixed_point(_improved, 2 + power(Ra, _FIRST_EXPONENT), sqrt(Ra / Pr), given)
    return Nu


@formula
def _improved(
    Nu: Real, Re: Real, Ra: Real, gamma: Real, conduction: Real, Pr: Real, c: _Constants
) -> tuple[Real, Real, Real]:
    """A better Nu and Re, and whether they are still moving."""
    g = _crossover(sqrt(Re) / (2 * c.a_layer))  # Their g(x) = x f(x) is f(1/x).
    f = _crossover(Nu * g)
    released = (Nu * (1 - gamma) - conduction) * Ra / (Pr * Pr)  # eq. 32
    dissipated = Re * Re * (c.c1 / g + c.c2 * Re)  # eq. 30
    carried = 1 + c.c3 * sqrt(Re * Pr * f) + c.c4 * Pr * Re * f  # eq. 31
    next_Re = Re * power(maximum(released, _LEAST_RELEASE * dissipated) / dissipated, _STEP_OF_RE)
    next_Re = maximum(next_Re, by_precision(Re, _LEAST_RE_DOUBLE, _LEAST_RE_SINGLE))
    next_Nu = Nu * power(carried / Nu, _STEP_OF_NU)
    change = abs(next_Nu / Nu - 1) + abs(next_Re / Re - 1)
    return next_Nu, next_Re, change > by_precision(Re, _SETTLED_DOUBLE, _SETTLED_SINGLE)


@formula
def _crossover(x: Real) -> Real:
    """Their f(x) = (1 + x⁴)^(−1/4)."""
    return 1 / sqrt(sqrt(1 + (x * x) * (x * x)))
