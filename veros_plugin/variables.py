"""The plugin's Veros variables: one input, the weight, and the results of each step.

None is written to restarts, because Veros would then refuse every restart that lacks it. Each step
computes the results afresh. They exist when the plugin is disabled too, so that a control run can
keep the same list of outputs.
"""

from typing import Any, TypeAlias

from veros.state import VerosSettings, VerosVariables
from veros.variables import T_GRID, W_GRID, Variable

from ddmix.regimes import MISSING, REGIME_NAMES

#: An array of Veros's back end, which is NumPy or JAX.
Field: TypeAlias = Any

#: Selects a rank's own columns from a field, without the two rows of halo on each side.
INTERIOR = slice(2, -2), slice(2, -2)


def _if_enabled(settings: VerosSettings, vs: VerosVariables) -> Field:
    """A disabled plugin knows no regime, so Veros is to write missing values and not zeros."""
    return vs.maskW & settings.enable_ddmix


def _regime_flag(regime: str) -> Variable:
    meaning = f"1 in the {regime} regime and 0 elsewhere. Its average is the fraction of the time."
    return Variable(f"In the {regime} regime", W_GRID, "1", meaning, mask=_if_enabled)


_CODES = ", ".join(f"{code} {name}" for code, name in enumerate(REGIME_NAMES))

RESULTS = {
    "ddmix_kT": Variable(
        "Double-diffusive heat diffusivity", W_GRID, "m^2/s", "Diffusivity of temperature"
    ),
    "ddmix_kS": Variable(
        "Double-diffusive salt diffusivity", W_GRID, "m^2/s", "Diffusivity of salinity"
    ),
    # The codes are floating point, because Veros can neither mask nor average an integer field.
    "ddmix_regime": Variable(
        "Double-diffusive regime",
        W_GRID,
        "1",
        f"{_CODES}; {MISSING} at the sea surface, or if the plugin is disabled",
    ),
    "ddmix_is_diffusive": _regime_flag("diffusive"),
    "ddmix_is_fingering": _regime_flag("fingering"),
    "ddmix_is_unstable": _regime_flag("unstable"),
    "ddmix_R_rho": Variable(
        "Density ratio",
        W_GRID,
        "1",
        "(beta dS/dz) / (alpha dT/dz); 0 where the denominator is 0",
        mask=_if_enabled,
    ),
    "ddmix_heat_flux": Variable(
        "Double-diffusive heat flux", W_GRID, "W/m^2", "Heat flux, positive upward"
    ),
    "ddmix_salt_flux": Variable(
        "Double-diffusive salt flux", W_GRID, "kg/(m^2 s)", "Salt flux, positive upward"
    ),
    "ddmix_buoyancy_flux": Variable(
        "Double-diffusive buoyancy flux",
        W_GRID,
        "m^2/s^3",
        "Buoyancy flux, positive upward. An upward flux releases potential energy.",
    ),
    "ddmix_buoyancy_flux_heat": Variable(
        "Double-diffusive buoyancy flux by heat", W_GRID, "m^2/s^3", "Buoyancy flux by heat alone"
    ),
    "ddmix_buoyancy_flux_salt": Variable(
        "Double-diffusive buoyancy flux by salt", W_GRID, "m^2/s^3", "Buoyancy flux by salt alone"
    ),
    "ddmix_dtemp": Variable(
        "Change of temp. by double diffusion", T_GRID, "deg C/s", "Tendency of temperature"
    ),
    "ddmix_dsalt": Variable(
        "Change of sal. by double diffusion", T_GRID, "g/(kg s)", "Tendency of salinity"
    ),
}
VARIABLES = {
    "ddmix_weight": Variable(
        "Weight of double diffusion",
        W_GRID,
        "1",
        "The factor on kT and kS. It is 1 unless the setup sets it.",
        initial=1.0,
    ),
    **RESULTS,
}

#: What each result holds where there is no interface between two levels of water.
BLANKS = dict.fromkeys(RESULTS, 0.0) | {"ddmix_regime": float(MISSING)}
