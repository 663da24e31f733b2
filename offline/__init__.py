"""Double diffusion from climatologies, model archives and profiles.

>>> result = offline.compute(offline.open_hydrography(paths), diffusive="kelley1990")
>>> offline.write(result, "mixing.nc")
>>> offline.plot(result).savefig("mixing.png")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .mixing import compute
    from .output import write
    from .plots import plot
    from .readers import open_hydrography
    from .staircases import staircase

__all__ = ["compute", "open_hydrography", "plot", "staircase", "write"]

# Each is imported on first use, so that no command pays for the libraries of another.
_HOMES = {
    "compute": ".mixing",
    "open_hydrography": ".readers",
    "plot": ".plots",
    "staircase": ".staircases",
    "write": ".output",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
