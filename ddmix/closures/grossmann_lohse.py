"""Grossmann and Lohse's theory of convection, for one layer of a diffusive staircase.

These are eqs 30–32 of Hieronymus and Carpenter (2016). They list no constants: ours are the
ones usually quoted from Stevens et al. (2013), and have not been checked against that paper.
"""

from .._engine.elementary import Real, by_precision, exp, fixed_point, maximum, minimum, power, sqrt
from .._engine.jit import formula
from ..fits.parts import flux_law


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
    Ra = exp(minimum(maximum(ln_Ra, -20.0), 100.0))
    given = Ra, gamma, 1 - minimum(tau * R, 1e6), Pr, (c1, c2, c3, c4, a_layer)
    return fixed_point(_improved, 2 + power(Ra, 0.4), sqrt(Ra / Pr), given)[0]


@formula
def _improved(
    Nu: Real, Re: Real, Ra: Real, gamma: Real, conduction: Real, Pr: Real, c: tuple[float, ...]
) -> tuple[Real, Real, Real]:
    c1, c2, c3, c4, a_layer = c
    g = _crossover(sqrt(Re) / (2 * a_layer))  # their g(x) = x f(x) is f(1/x)
    f = _crossover(Nu * g)
    released = (Nu * (1 - gamma) - conduction) * Ra / (Pr * Pr)  # eq. 32
    dissipated = Re * Re * (c1 / g + c2 * Re)  # eq. 30
    carried = 1 + c3 * sqrt(Re * Pr * f) + c4 * Pr * Re * f  # eq. 31
    next_Re = Re * power(maximum(released, 1e-3 * dissipated) / dissipated, 0.38)
    next_Re = maximum(next_Re, by_precision(Re, 1e-30, 1e-8))
    next_Nu = Nu * power(carried / Nu, 0.7)
    change = abs(next_Nu / Nu - 1) + abs(next_Re / Re - 1)
    return next_Nu, next_Re, change > by_precision(Re, 1e-12, 1e-6)


@formula
def _crossover(x: Real) -> Real:
    return 1 / sqrt(sqrt(1 + (x * x) * (x * x)))
