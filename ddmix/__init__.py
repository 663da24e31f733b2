"""Double-diffusive mixing for ocean models.

`diffusivities` turns α ∂T/∂z and β ∂S/∂z into kT and kS. `ddmix.column` has the column
routines, and `ddmix.offline` works on files. Names load on first use, so that the command
line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import InputError

if TYPE_CHECKING:
    from .closures import DIFFUSIVE, FINGERING
    from .flux_laws import FLUX_LAWS
    from .flux_ratios import FLUX_RATIOS
    from .laws import flux_ratio, heat_flux, layer_thickness, nusselt
    from .layered import Layered
    from .scheme import Scheme, diffusivities
    from .thicknesses import THICKNESSES

__version__ = "0.1.0"
__all__ = [
    "DIFFUSIVE",
    "FINGERING",
    "FLUX_LAWS",
    "FLUX_RATIOS",
    "THICKNESSES",
    "InputError",
    "Layered",
    "Scheme",
    "diffusivities",
    "flux_ratio",
    "heat_flux",
    "layer_thickness",
    "nusselt",
]

_HOMES = {
    "closures": ("DIFFUSIVE", "FINGERING"),
    "flux_laws": ("FLUX_LAWS",),
    "flux_ratios": ("FLUX_RATIOS",),
    "laws": ("flux_ratio", "heat_flux", "layer_thickness", "nusselt"),
    "layered": ("Layered",),
    "scheme": ("Scheme", "diffusivities"),
    "thicknesses": ("THICKNESSES",),
}
_MODULES = ("column", "layering", "offline", "parallel", "rudels", "validation")


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f".{name}", __name__)
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_MODULES, "__version__"])
