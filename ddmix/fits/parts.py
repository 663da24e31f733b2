"""The three kinds of formula that the closure of a staircase is joined from.

The method ``formula`` of each gives it the signature of its kind. Its argument ``names`` lists the
coefficients of the whole closure, if the part is joined to others.
"""

from dataclasses import dataclass

from .._engine.jit import Formula
from . import inputs
from .fit import Fit, inputs_of, with_signature


@dataclass(frozen=True, repr=False, eq=False)
class FluxLaw(Fit):
    """The heat flux through one step of a staircase.

    Attributes
    ----------
    four_thirds
        Whether the formula gives C(R) in Nu = C Ra^(1/3). If not, it gives Nu.
    iterates
        Whether it solves an equation, and so should be skipped in cells that do not need it.
    """

    table = "FLUX_LAWS"
    four_thirds: bool = True
    iterates: bool = False

    def formula(self, names: tuple[str, ...] = ()) -> Formula:
        """The function (R, ln Ra, γ, fluid, values) → C or Nu."""
        arguments = "ln_Ra", "gamma"
        return with_signature(self.function, arguments, inputs.OF_FLUX_LAW, names or self.names)


@dataclass(frozen=True, repr=False, eq=False)
class FluxRatio(Fit):
    """The flux ratio γ = βF_S/(αF_T) of diffusive convection."""

    table = "FLUX_RATIOS"

    def formula(self, names: tuple[str, ...] = ()) -> Formula:
        """The function (R, fluid, values) → γ."""
        return with_signature(self.function, (), inputs.OF_FLUX_RATIO, names or self.names)


@dataclass(frozen=True, repr=False, eq=False)
class Thickness(Fit):
    """The thickness H of a staircase's layers, in m.

    Attributes
    ----------
    flux_power
        H⁴ goes as this power of the heat flux. It is 0 for a model that takes no flux.
    """

    table = "THICKNESSES"
    flux_power: int = 0

    @property
    def uses_N_S(self) -> bool:
        """Whether the model takes the buoyancy frequency of salt alone."""
        return "N_S" in inputs_of(self.function)

    def cancels_from(self, exponent: float = 1 / 3) -> bool:
        """Whether a law Nu ∝ Ra^exponent fails to fix H, because H grows as fast as its flux.

        A model that cancels from a 4/3 law is as ill-conditioned for every nearby exponent.
        """
        return self.flux_power * max(exponent, 1 / 3) >= 1

    def formula(self, names: tuple[str, ...] = ()) -> Formula:
        """The function (R, |a|, q, fluid, values) → H."""
        arguments = "driver", "q"
        return with_signature(self.function, arguments, inputs.OF_THICKNESS, names or self.names)


flux_law, flux_ratio, thickness = FluxLaw.decorator, FluxRatio.decorator, Thickness.decorator
