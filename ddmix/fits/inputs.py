"""What each kind of formula may ask for, by naming an argument that has no default.

R is the density ratio of the formula's regime, which is above 1. ``driver`` is the size in 1/m of
the gradient that destabilises: |a| in diffusive convection, and b in salt fingers.
"""

from .fit import Input

_FLUID = (
    Input("kappa_T", "fluid.kappa_T"),  # m²/s
    Input("kappa_S", "fluid.kappa_S"),  # m²/s
    Input("nu", "fluid.nu"),  # m²/s
    Input("g", "fluid.g"),  # m/s²
    Input("Pr", "fluid.nu / fluid.kappa_T"),
    Input("tau", "fluid.kappa_S / fluid.kappa_T"),
)
_STRATIFICATION = (
    Input("N2", "fluid.g * driver * (R - 1)"),  # 1/s²
    Input("N", "sqrt(fluid.g * driver * (R - 1))"),  # 1/s
)

OF_DIFFUSIVE_CLOSURE = (*_FLUID, *_STRATIFICATION, Input("a", "-driver"), Input("b", "-R * driver"))
OF_FINGERING_CLOSURE = (*_FLUID, *_STRATIFICATION, Input("a", "R * driver"), Input("b", "driver"))
# A closure that asks for none of these depends on the density ratio alone.
GRADIENTS = frozenset({"a", "b", "N", "N2"})

OF_FLUX_LAW = (
    *_FLUID,
    Input("ln_Ra", "ln_Ra"),
    Input("Ra", "exp(ln_Ra)"),  # the Rayleigh number of a layer
    Input("gamma", "gamma"),  # the flux ratio
)
OF_FLUX_RATIO = _FLUID
OF_THICKNESS = (
    *_FLUID,
    *_STRATIFICATION,
    Input("N_S", "sqrt(fluid.g * driver * R)"),  # the buoyancy frequency of salt alone, 1/s
    Input("a", "-driver"),
    Input("q", "q"),  # the buoyancy flux of heat, gαF_T, in m²/s³
)
