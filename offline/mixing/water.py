"""The seawater of a long column (see packing.py), and the mixing that follows from it."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import gsw
import numpy as np

from ddmix import column, uncertainty
from ddmix.column.seawater import alpha_beta
from ddmix.kernels import Array
from ddmix.regimes import is_diffusive
from ddmix.scheme import Scheme

from ..result.variables import BOUNDS, ENDS, FLUXES, OF_GRADIENTS, bounded_name

_FROM_CORE = {*OF_GRADIENTS, *FLUXES, "layer_thickness", "extrapolated"} - {"outer_scale"}


class Gradients(NamedTuple):
    """∂CT/∂z in K/m and ∂SA/∂z in g/(kg m), with z upward, and their window in m."""

    dTdz: Array
    dSdz: Array
    window: Array | float


@dataclass(frozen=True)
class Water:
    """SA in g/kg, CT in °C, pressure in dbar and depth in m, on the levels of a long column."""

    SA: Array
    CT: Array
    pressure: Array
    depth: Array

    @cached_property
    def coefficients(self) -> tuple[Array, Array]:
        """α and β on the interfaces."""
        return alpha_beta(midway(self.SA), midway(self.CT), midway(self.pressure))

    @cached_property
    def sigma0(self) -> Array:
        """The potential density anomaly on the levels, in kg/m³."""
        return gsw.sigma0(self.SA, self.CT)

    def gradients(self, window: float) -> Gradients:
        """The gradients over a window in m, or between adjacent levels that are further apart."""
        return Gradients(*column.gradients(self.CT, self.SA, -self.depth, window), window)

    def buoyancy_gradients(self, gradients: Gradients) -> tuple[Array, Array]:
        """a = α ∂T/∂z and b = β ∂S/∂z, in 1/m."""
        alpha, beta = self.coefficients
        return alpha * gradients.dTdz, beta * gradients.dSdz


def midway(levels: Array) -> Array:
    """The mean of the two levels of each interface."""
    return 0.5 * (levels[:-1] + levels[1:])


def of_levels(water: Water, name: str) -> Array:
    """One of the variables in `OF_LEVELS`, on the interfaces."""
    return np.diff(water.sigma0) if name == "dsigma0" else midway(getattr(water, name))


def of_scheme(
    water: Water, gradients: Gradients, scheme: Scheme, names: Collection[str]
) -> dict[str, Array]:
    """At least the named variables of `OF_GRADIENTS` and `OF_CLOSURE`, on the interfaces."""
    ranged = {bounded_name(name) for name in names if name in BOUNDS}
    needed = {*names, *ranged}
    if "epsilon" in needed:
        needed.add("buoyancy_flux")
    dTdz, dSdz, window = gradients
    values = column.mixing(
        scheme, dTdz, dSdz, *water.coefficients, only={"kT", "kS"} | (needed & _FROM_CORE)
    )
    if "outer_scale" in names:
        values["outer_scale"] = np.maximum(window, np.diff(water.depth))
    if "tapered_or_capped" in names:
        at_cap = scheme.capped(values["kT"], values["kS"])
        values["tapered_or_capped"] = at_cap | _is_tapered(water, gradients, scheme)
    if ranged:
        values |= _ranges(water, gradients, scheme, values, needed)
    for end in ("", *ENDS):
        if f"chi{end}" in names:
            # Osborn and Cox (1972): temperature variance is dissipated as fast as it is made.
            values[f"chi{end}"] = 2 * values[f"kT{end}"] * dTdz**2
        if f"epsilon{end}" in names:
            # Steady convection dissipates the potential energy that it releases.
            released = values[f"buoyancy_flux{end}"]
            unknown = 0.0 if end else np.nan  # A range stops at zero.
            values[f"epsilon{end}"] = np.where(released < 0, unknown, released)
    return values


def _is_tapered(water: Water, gradients: Gradients, scheme: Scheme) -> Array | bool:
    closure = scheme.closures[0]
    if not closure.tapered or closure.name == "none" or np.isinf(scheme.taper_start):
        return False
    a, b = water.buoyancy_gradients(gradients)
    return is_diffusive(a, b) & (b < scheme.taper_start * a)


def _ranges(
    water: Water,
    gradients: Gradients,
    scheme: Scheme,
    values: dict[str, Array],
    needed: Collection[str],
) -> dict[str, Array]:
    """The ranges of the diffusivities and of the needed fluxes. Each holds the closure's value."""
    a, b = water.buoyancy_gradients(gradients)
    # The buoyancy flux is a small difference, so kT and kS must come from one end of the evidence.
    # Each quantity is therefore taken at the two ends first, and widened afterwards.
    kT_low, kT_high, kS_low, kS_high = uncertainty.bounds(
        scheme, a, b, values["kT"], values["kS"], widened=False
    )
    at_ends = {"kT": [kT_low, kT_high], "kS": [kS_low, kS_high]}
    if any(name in needed for name in FLUXES):
        weak, strong = (
            column.fluxes(kT, kS, gradients.dTdz, gradients.dSdz, *water.coefficients, scheme.g)
            for kT, kS in ((kT_low, kS_low), (kT_high, kS_high))
        )
        at_ends |= {name: [weak[i], strong[i]] for i, name in enumerate(FLUXES) if name in needed}
    ranges = {}
    for name, (one, other) in at_ends.items():
        ranges[f"{name}_low"] = np.minimum(np.minimum(one, other), values[name])
        ranges[f"{name}_high"] = np.maximum(np.maximum(one, other), values[name])
    return ranges
