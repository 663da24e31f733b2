"""The column routines, which know no host model.

The vertical is the last axis, z points up, and NaN marks land and gaps. Results are float32
if the input is. A model's step is `gradients`, then `Scheme.diffusivities`, then `diffuse`.
"""

from .._engine.loop import fill
from ..regimes import REGIMES
from .differences import gradients
from .implicit import diffuse
from .quantities import fluxes, mixing, regime

__all__ = ["REGIMES", "diffuse", "fill", "fluxes", "gradients", "mixing", "regime"]
