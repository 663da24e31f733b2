"""The facts behind the preset "recommended" that are not scores. docs/choosing.md weighs them."""

import numpy as np

from . import skill
from .evidence import DIFFUSIVE

# These were fitted to sheared flows, so a model with a turbulence scheme would count that twice.
WITH_TURBULENCE = ("flanagan2014", "flanagan2014_local", "shaw2014")
# The density ratios that are examined: nearly all of the ocean's, short of where a taper begins.
RATIOS = np.arange(105, 1001) / 100


def raises_potential_energy(regime: str, closure: skill.Choice) -> np.ndarray:
    """Find where a closure lifts the water's centre of mass.

    Double diffusion is driven by the potential energy that it releases. Only turbulence, with
    another source of energy, can raise it.

    Parameters
    ----------
    regime
        "diffusive" or "fingering".
    closure
        A closure for that regime.

    Returns
    -------
    numpy.ndarray
        Those of the density ratios `RATIOS` at which its buoyancy flux is downward.
    """
    a, b = skill.gradients(regime, RATIOS)
    kT, kS = skill.scheme_with(regime, closure).diffusivities(a, b)
    return RATIOS[kS * b - kT * a < 0]


def dns_fit_over_kelley() -> tuple[float, float]:
    """The least and the greatest kT of dns_fit over that of kelley1990, for R from 2 to 10."""
    a, b = skill.gradients(DIFFUSIVE, RATIOS[RATIOS >= 2])
    ours, kelleys = (
        skill.scheme_with(DIFFUSIVE, name).diffusivities(a, b)[0]
        for name in ("dns_fit", "kelley1990")
    )
    return float(min(ours / kelleys)), float(max(ours / kelleys))
