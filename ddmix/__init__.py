"""Double-diffusive mixing for ocean models.

`diffusivities` turns α ∂T/∂z and β ∂S/∂z into kT and kS. `ddmix.column` has the column
routines, and `ddmix.offline` works on files. The names are listed in ``__init__.pyi``, and load
on first use, so that the command line starts at once.
"""

import lazy_loader

from . import _finder

__version__ = "0.2.0"
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
# `from ddmix import *` must neither need JAX nor hide the real jax and xarray.
_MODULES = (
    "column",
    "compiling",
    "jax",
    "layering",
    "offline",
    "parallel",
    "rudels",
    "uncertainty",
    "validation",
    "xarray",
)
__all__ = [name for name in _names if name not in _MODULES]
_finder.install()
