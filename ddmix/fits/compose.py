"""Join a flux law, a layer thickness and a flux ratio into one closure.

A staircase of layers H thick has steps ΔT = H |∂T/∂z|, so Ra = g|a|H⁴/(νκT) and kT = κT Nu(R, Ra).
Each cached function here builds a formula from others, once, so that the choices among them cost
nothing in a kernel. In every formula ``driver`` is |α ∂T/∂z|, ``observed`` is the cell's observed
thickness or flux, and ``values`` holds the coefficients of all the parts.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

from .._engine.elementary import Real, by_precision, exp, fixed_point, log
from .._engine.jit import Formula, formula, named_formula
from ..constants import REFERENCE_RAYLEIGH, Fluid
from ..errors import InputError
from .closure import DiffusiveClosure
from .fit import Coefficient, Fit, Input, Range, with_signature
from .parts import FluxLaw, FluxRatio, Thickness

Values = tuple[float, ...]

# The search for ln Ra starts above that of any staircase, and so finds layers that convect if
# there are any. It ends when ln Ra moves by less than this, in double and in single precision.
_FIRST_LN_RA = 40.0
_SETTLED_DOUBLE, _SETTLED_SINGLE = 1e-10, 1e-5
_TYPICAL_LN_RA = 16.0  # A power law's exponent is read between this and 0. Any other would serve.


class PowerLaw(NamedTuple):
    """Turns a 4/3 law into Nu ∝ Ra^exponent, which meets it at ``reference_rayleigh``."""

    exponent: float
    reference_rayleigh: float


def with_flux_ratio(
    ratio: FluxRatio, reference: str, fitted: Range | None = None, **fields: Any
) -> Callable[[Formula], DiffusiveClosure]:
    """Make the decorator that turns a formula for kT alone into a closure.

    Parameters
    ----------
    ratio
        The closure's flux ratio.
    reference, fitted, **fields
        As for `Fit.decorator`.
    """

    def join(function: Formula) -> DiffusiveClosure:
        alone = DiffusiveClosure.decorator(reference, fitted, **fields)(function)
        terms = alone.terms + ratio.terms
        kT, gamma = alone.formula(), ratio.formula(_names_of(terms))

        @named_formula(kT, gamma)
        def kT_and_gamma(
            R: Real, driver: Real, observed: Real, fluid: Fluid, values: Values
        ) -> tuple[Real, Real]:
            return kT(R, driver, observed, fluid, values), gamma(R, fluid, values)

        return replace(
            alone,
            function=kT_and_gamma,
            terms=terms,
            joined=True,
            joined_uses_gradients=alone.uses_gradients,
        )

    return join


def staircase(
    name: str,
    reference: str,
    law: FluxLaw,
    model: Thickness | None,
    ratio: FluxRatio,
    source: DiffusiveClosure | None = None,
    power_law: PowerLaw | None = None,
) -> DiffusiveClosure:
    """Make the closure of a staircase from its parts.

    Parameters
    ----------
    name, reference
        What the closure is called, and in short where it was published.
    law, ratio
        The heat flux through each step, and the flux ratio.
    model
        The model of the layers' thickness, or None if that is observed.
    source
        The closure that supplies the heat flux to a model that needs one. By default ``law`` does.
    power_law
        Another exponent of Ra for a 4/3 law.

    Returns
    -------
    DiffusiveClosure
        It has the coefficients of all its parts, and the fitted range that they share.
    """
    # The source's coefficients come first, because its formula is made already and looks there.
    terms = [replace(x, name=f"source_{x.name}") for x in source.terms] if source else []
    terms += [*law.terms, *(model.terms if model else ()), *ratio.terms]
    if power_law:
        terms += [Coefficient(key, x, x) for key, x in power_law._asdict().items()]
    names = _names_of(tuple(terms))

    nusselt = law.formula(names)
    if power_law:
        tilt = with_signature(_tilt, ("ln_Ra",), (Input("ln_Ra", "ln_Ra"),), names)
        nusselt = _power_law(nusselt, tilt)
    elif law.four_thirds:
        nusselt = _four_thirds_law(nusselt)

    iterates = law.iterates
    if model is None:
        layers: Formula = _observed_layers
    elif source:
        layers = _layers_fed_by(model.formula(names), model.flux_power, source.formula())
    elif not model.flux_power:
        layers = _conducting_layers(model.formula(names))
    elif law.four_thirds:
        layers = _layers_solved(model.formula(names), model.flux_power, nusselt)
    else:
        layers, iterates = _layers_iterated(model.formula(names), model.flux_power, nusselt), True

    function, rayleigh = _joined(nusselt, layers, ratio.formula(names))
    return DiffusiveClosure(
        function,
        name,
        reference,
        _shared_range(law, model, source),
        tuple(terms),
        joined=True,
        rayleigh=rayleigh,
        iterates=iterates,
        needs_observations=model is None or bool(source and source.needs_observations),
        joined_uses_gradients=bool(source and source.uses_gradients),
        origin=partial(staircase, name, reference, law, model, ratio, source, power_law),
    )


@DiffusiveClosure.decorator("a measurement", joined=True, needs_observations=True)
def measured_flux(
    R: Real, driver: Real, observed: Real, fluid: Fluid, values: Values
) -> tuple[Real, Real]:
    """Stand in for a closure where the buoyancy flux of heat, q = gαF_T, is ``observed``."""
    return observed / (fluid.g * driver), 0.0


@formula
def ln_rayleigh(H: Real, driver: Real, fluid: Fluid) -> Real:
    """ln Ra of layers that are H metres thick."""
    return log(fluid.g) - log(fluid.nu) - log(fluid.kappa_T) + log(driver) + 4 * log(H)


def thickness_from_rayleigh(ln_Ra: Real, driver: Real, fluid: Fluid) -> Real:
    """The thickness in m of layers that have this ln Ra."""
    return exp((ln_Ra - ln_rayleigh(1.0, driver, fluid)) / 4)


def _names_of(terms: tuple[Coefficient, ...]) -> tuple[str, ...]:
    names = tuple(term.name for term in terms)
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two parts of one closure have a coefficient {name!r}. Rename one.")
    return names


def _shared_range(*parts: Fit | None) -> Range | None:
    ranges = [part.fitted for part in parts if part and part.fitted]
    if not ranges:
        return None
    lows, highs = zip(*ranges, strict=True)
    return max(lows), min(highs)


# The Nusselt number, as (R, ln Ra, γ, fluid, values) → Nu.


@cache
def _four_thirds_law(C: Formula) -> Formula:
    @named_formula(C)
    def four_thirds(R: Real, ln_Ra: Real, gamma: Real, fluid: Fluid, values: Values) -> Real:
        return C(R, ln_Ra, gamma, fluid, values) * exp(ln_Ra * (1 / 3))

    return four_thirds


@formula
def _tilt(
    R: Real, ln_Ra: Real, exponent: float = 1 / 3, reference_rayleigh: float = REFERENCE_RAYLEIGH
) -> Real:
    """The logarithm of the factor that turns a 4/3 law into a power law."""
    return (exponent - 1 / 3) * (ln_Ra - log(reference_rayleigh))


@cache
def _power_law(C: Formula, tilt: Formula) -> Formula:
    @named_formula(C, tilt)
    def power_law(R: Real, ln_Ra: Real, gamma: Real, fluid: Fluid, values: Values) -> Real:
        ln_factor = ln_Ra * (1 / 3) + tilt(R, ln_Ra, fluid, values)
        return C(R, ln_Ra, gamma, fluid, values) * exp(ln_factor)

    return power_law


# The layers, as (R, driver, observed, γ, fluid, values) → ln Ra.


@formula
def _observed_layers(
    R: Real, driver: Real, observed: Real, gamma: Real, fluid: Fluid, values: Values
) -> Real:
    return ln_rayleigh(observed, driver, fluid)


@cache
def _conducting_layers(model: Formula) -> Formula:
    """Build the layers that a model gives where heat is only conducted, so that Nu = 1.

    By its dimensions every model has Ra = K(R) Nu^flux_power, whatever the gradient. This is ln K,
    taken at a gradient of 1. For a model that takes no flux it is ln Ra itself.
    """

    @named_formula(model)
    def ln_K(
        R: Real, driver: Real, observed: Real, gamma: Real, fluid: Fluid, values: Values
    ) -> Real:
        conducted = fluid.g * fluid.kappa_T
        return ln_rayleigh(model(R, 1.0, conducted, fluid, values), 1.0, fluid)

    return ln_K


@cache
def _layers_fed_by(model: Formula, flux_power: int, source: Formula) -> Formula:
    """Build the layers of a model that is given the heat flux of another closure."""
    ln_K = _conducting_layers(model)

    @named_formula(model, source)
    def fed(
        R: Real, driver: Real, observed: Real, gamma: Real, fluid: Fluid, values: Values
    ) -> Real:
        kT, _ = source(R, driver, observed, fluid, values)
        ln_Nu = log(kT / fluid.kappa_T)
        return ln_K(R, driver, observed, gamma, fluid, values) + flux_power * ln_Nu

    return fed


@cache
def _layers_solved(model: Formula, flux_power: int, nusselt: Formula) -> Formula:
    """Build the layers that agree with their own flux, where ln Nu is linear in ln Ra."""
    ln_K = _conducting_layers(model)

    @named_formula(model, nusselt)
    def solved(
        R: Real, driver: Real, observed: Real, gamma: Real, fluid: Fluid, values: Values
    ) -> Real:
        intercept = log(nusselt(R, 0.0, gamma, fluid, values))
        slope = (log(nusselt(R, _TYPICAL_LN_RA, gamma, fluid, values)) - intercept) / _TYPICAL_LN_RA
        conducting = ln_K(R, driver, observed, gamma, fluid, values)
        return (conducting + flux_power * intercept) / (1 - flux_power * slope)

    return solved


@cache
def _layers_iterated(model: Formula, flux_power: int, nusselt: Formula) -> Formula:
    """Build the layers that agree with their own flux, for any other flux law."""
    ln_K = _conducting_layers(model)

    # `fixed_point` solves for two unknowns. There is one here, and the other stays zero.
    @named_formula(model, nusselt)
    def improved(
        ln_Ra: Real, _: Real, R: Real, conducting: Real, gamma: Real, fluid: Fluid, values: Values
    ) -> tuple[Real, Real, Real]:
        better = conducting + flux_power * log(nusselt(R, ln_Ra, gamma, fluid, values))
        moving = abs(better - ln_Ra) > by_precision(better, _SETTLED_DOUBLE, _SETTLED_SINGLE)
        return better, 0 * better, moving

    @named_formula(model, nusselt)
    def iterated(
        R: Real, driver: Real, observed: Real, gamma: Real, fluid: Fluid, values: Values
    ) -> Real:
        conducting = ln_K(R, driver, observed, gamma, fluid, values)
        zero, given = 0 * conducting, (R, conducting, gamma, fluid, values)
        ln_Ra, _ = fixed_point(improved, _FIRST_LN_RA + zero, zero, given)
        return ln_Ra

    return iterated


@cache
def _joined(nusselt: Formula, layers: Formula, ratio: Formula) -> tuple[Formula, Formula]:
    """Build (R, driver, observed, fluid, values) → (kT, γ), and the same → ln Ra."""

    @named_formula(nusselt, layers, ratio)
    def closure(
        R: Real, driver: Real, observed: Real, fluid: Fluid, values: Values
    ) -> tuple[Real, Real]:
        gamma = ratio(R, fluid, values)
        ln_Ra = layers(R, driver, observed, gamma, fluid, values)
        return fluid.kappa_T * nusselt(R, ln_Ra, gamma, fluid, values), gamma

    def rayleigh(R: Real, driver: Real, observed: Real, fluid: Fluid, values: Values) -> Real:
        return layers(R, driver, observed, ratio(R, fluid, values), fluid, values)

    return closure, rayleigh
