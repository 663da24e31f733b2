"""The three kinds of formula that a closure for a staircase is joined from."""

from dataclasses import dataclass

from .closure import FLUID, WATER
from .fit import Fit, Formula, bound, inputs_of


@dataclass(frozen=True, repr=False, eq=False)
class FluxLaw(Fit):
    """The heat flux through one step: C(R) of a 4/3 law, or else Nu."""

    table = "FLUX_LAWS"
    four_thirds: bool = True
    iterates: bool = False

    def formula(self, at: int = 0) -> Formula:
        """(R, ln Ra, γ, fluid, c) → C or Nu, with its coefficients from ``c[at]`` on."""
        inputs = (*FLUID, ("ln_Ra", "ln_Ra"), ("Ra", "exp(ln_Ra)"), ("gamma", "gamma"))
        return bound(self.function, "ln_Ra, gamma,", inputs, at)


@dataclass(frozen=True, repr=False, eq=False)
class FluxRatio(Fit):
    """The flux ratio γ = βF_S/(αF_T)."""

    table = "FLUX_RATIOS"

    def formula(self, at: int = 0) -> Formula:
        """(R, fluid, c) → γ"""
        return bound(self.function, "", FLUID, at)


@dataclass(frozen=True, repr=False, eq=False)
class Thickness(Fit):
    """The thickness H of a staircase's layers, in m."""

    table = "THICKNESSES"
    flux_power: int = 0  # H⁴ goes as this power of the heat flux

    @property
    def uses_N_S(self) -> bool:
        return "N_S" in inputs_of(self.function)

    def formula(self, at: int = 0) -> Formula:
        """(R, |a|, q, fluid, c) → H"""
        inputs = (*WATER, ("N_S", "sqrt(fluid.g * driver * R)"), ("a", "-driver"), ("q", "q"))
        return bound(self.function, "driver, q,", inputs, at)


flux_law, flux_ratio, thickness = FluxLaw.decorator, FluxRatio.decorator, Thickness.decorator
