"""Join a flux law, a layer thickness and a flux ratio into one closure.

A staircase of layers H thick has steps ΔT = H |∂T/∂z|, so Ra = g|a|H⁴/(νκT) and kT = κT Nu(R, Ra).
Each cached function here builds a formula from others, once; the choices among them cost nothing
in a kernel. In every formula ``a`` is |α ∂T/∂z|, ``observed`` is the cell's observed thickness or
flux, and ``c`` holds the coefficients of all the parts.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

from .._engine.elementary import Real, by_precision, exp, fixed_point, log
from .._engine.jit import formula, named_formula
from ..constants import Fluid
from .closure import DiffusiveClosure
from .fit import Coefficient, Formula, Range
from .parts import FluxLaw, FluxRatio, Thickness


def with_flux_ratio(
    ratio: FluxRatio, reference: str, fitted: Range | None = None, **more: Any
) -> Callable[[Formula], DiffusiveClosure]:
    """Make the decorator that turns a formula for kT into a closure with this flux ratio."""

    def join(function: Formula) -> DiffusiveClosure:
        alone = DiffusiveClosure.decorator(reference, fitted, **more)(function)
        heat, gamma = alone.formula(), ratio.formula(len(alone.terms))

        @named_formula(heat, gamma)
        def pair(R: Real, a: Real, observed: Real, fluid: Fluid, c: tuple) -> tuple[Real, Real]:
            return heat(R, a, observed, fluid, c), gamma(R, fluid, c)

        return replace(alone, function=pair, terms=alone.terms + ratio.terms, joined=True)

    return join


def staircase(
    name: str,
    reference: str,
    law: FluxLaw,
    model: Thickness | None,
    ratio: FluxRatio,
    source: DiffusiveClosure | None = None,
    power_law: tuple[float, float] | None = None,
) -> DiffusiveClosure:
    """The closure for layers that ``model`` predicts, or whose thickness is observed.

    A model that needs a heat flux takes it from ``source``, or else from the law itself.
    ``power_law`` is an exponent of Ra, and the Ra at which that meets the 4/3 law.
    """
    terms = [replace(x, name=f"source_{x.name}") for x in source.terms] if source else []

    def placed(part: FluxLaw | Thickness | FluxRatio) -> Formula:
        terms.extend(part.terms)
        return part.formula(len(terms) - len(part.terms))

    nusselt = nusselt_of(placed(law), law.four_thirds, power_law is not None)
    layers: Formula = _observed_layers
    if model and source:
        layers = _layers_fed_by(placed(model), model.flux_power, source.formula())
    elif model:
        layers = _layers_of(placed(model), model.flux_power, nusselt, law.four_thirds)
    function, rayleigh = _closure_of(nusselt, layers, placed(ratio))
    for term, value in zip(("exponent", "reference_rayleigh"), power_law or (), strict=False):
        terms.append(Coefficient(term, value, value))

    ranges = [part.fitted for part in (law, model, source) if part and part.fitted]
    fitted = (max(x[0] for x in ranges), min(x[1] for x in ranges)) if ranges else None
    iterates = law.iterates or bool(not law.four_thirds and model and model.flux_power)
    return DiffusiveClosure(
        function,
        name,
        reference,
        fitted,
        tuple(terms),
        joined=True,
        rayleigh=rayleigh,
        iterates=iterates,
    )


@DiffusiveClosure.decorator("a measurement", joined=True)
def measured_flux(R: Real, a: Real, observed: Real, fluid: Fluid, c: tuple) -> tuple[Real, Real]:
    """Stands in for a closure where the buoyancy flux of heat, q = gαF_T, is ``observed``."""
    return observed / (fluid.g * a), 0.0


@formula
def ln_rayleigh(H: Real, a: Real, fluid: Fluid) -> Real:
    """ln Ra of layers H thick."""
    return log(fluid.g) - log(fluid.nu) - log(fluid.kappa_T) + log(a) + 4 * log(H)


def from_rayleigh(ln_Ra: Real, a: Real, fluid: Fluid) -> Real:
    """The thickness in m that has this ln Ra."""
    return exp((ln_Ra - ln_rayleigh(1.0, a, fluid)) / 4)


@cache
def nusselt_of(law: Formula, four_thirds: bool, power_law: bool) -> Formula:
    """Build (R, ln Ra, γ, fluid, c) → Nu. A power law's two numbers are the last in ``c``."""

    @named_formula(law, power_law)
    def nusselt(R: Real, ln_Ra: Real, gamma: Real, fluid: Fluid, c: tuple) -> Real:
        return law(R, ln_Ra, gamma, fluid, c) * exp(ln_Ra * (1 / 3))

    @named_formula(law, power_law)
    def tilted(R: Real, ln_Ra: Real, gamma: Real, fluid: Fluid, c: tuple) -> Real:
        exponent, reference = c[-2], c[-1]
        tilt = (exponent - 1 / 3) * (ln_Ra - log(reference))
        return law(R, ln_Ra, gamma, fluid, c) * exp(ln_Ra * (1 / 3) + tilt)

    return tilted if power_law else nusselt if four_thirds else law


@formula
def _observed_layers(R: Real, a: Real, observed: Real, gamma: Real, fluid: Fluid, c: tuple) -> Real:
    return ln_rayleigh(observed, a, fluid)


@cache
def _conducting(model: Formula) -> Formula:
    """Build (R, fluid, c) → ln K, where the model's layers have Ra = K Nu^flux_power.

    By their dimensions that holds for every model, whatever the gradient. So take a = 1 and Nu = 1.
    """

    @named_formula(model)
    def ln_K(R: Real, fluid: Fluid, c: tuple) -> Real:
        return ln_rayleigh(model(R, 1.0, fluid.g * fluid.kappa_T, fluid, c), 1.0, fluid)

    return ln_K


@cache
def _layers_fed_by(model: Formula, flux_power: int, source: Formula) -> Formula:
    """Build (R, a, observed, γ, fluid, c) → ln Ra for a model fed with the flux of ``source``."""
    ln_K = _conducting(model)

    @named_formula(model, source)
    def fed(R: Real, a: Real, observed: Real, gamma: Real, fluid: Fluid, c: tuple) -> Real:
        Nu = source(R, a, observed, fluid, c)[0] / fluid.kappa_T
        return ln_K(R, fluid, c) + flux_power * log(Nu)

    return fed


@cache
def _layers_of(model: Formula, flux_power: int, nusselt: Formula, closed_form: bool) -> Formula:
    """Build the same for a model that takes any flux it needs from the flux law."""
    ln_K = _conducting(model)

    @named_formula(model)
    def free(R: Real, a: Real, observed: Real, gamma: Real, fluid: Fluid, c: tuple) -> Real:
        return ln_K(R, fluid, c)

    @named_formula(model, nusselt)
    def solved(R: Real, a: Real, observed: Real, gamma: Real, fluid: Fluid, c: tuple) -> Real:
        ln_Nu = log(nusselt(R, 0.0, gamma, fluid, c))  # which is linear in ln Ra
        exponent = (log(nusselt(R, 16.0, gamma, fluid, c)) - ln_Nu) / 16
        return (ln_K(R, fluid, c) + flux_power * ln_Nu) / (1 - flux_power * exponent)

    @named_formula(model, nusselt)
    def improved(
        ln_Ra: Real, _: Real, R: Real, K: Real, gamma: Real, fluid: Fluid, c: tuple
    ) -> Any:
        better = K + flux_power * log(nusselt(R, ln_Ra, gamma, fluid, c))
        return better, 0 * better, abs(better - ln_Ra) > by_precision(better, 1e-10, 1e-5)

    @named_formula(model, nusselt)
    def iterated(R: Real, a: Real, observed: Real, gamma: Real, fluid: Fluid, c: tuple) -> Real:
        K = ln_K(R, fluid, c)
        # From above, to find layers that convect if there are any.
        return fixed_point(improved, 40.0 + 0 * K, 0 * K, (R, K, gamma, fluid, c))[0]

    return free if not flux_power else solved if closed_form else iterated


@cache
def _closure_of(nusselt: Formula, layers: Formula, ratio: Formula) -> tuple[Formula, Formula]:
    """Build (R, a, observed, fluid, c) → (kT, γ), and the same → ln Ra."""

    @named_formula(nusselt, layers, ratio)
    def closure(R: Real, a: Real, observed: Real, fluid: Fluid, c: tuple) -> tuple[Real, Real]:
        gamma = ratio(R, fluid, c)
        ln_Ra = layers(R, a, observed, gamma, fluid, c)
        return fluid.kappa_T * nusselt(R, ln_Ra, gamma, fluid, c), gamma

    def rayleigh(R: Real, a: Real, observed: Real, fluid: Fluid, c: tuple) -> Real:
        return layers(R, a, observed, ratio(R, fluid, c), fluid, c)

    return closure, rayleigh
