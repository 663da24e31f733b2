"""Double-diffusive mixing as a Veros plugin.

import veros_ddmix

class MySetup(VerosSetup):
    __veros_plugins__ = (veros_ddmix,)
"""

from typing import Any


def __getattr__(name: str) -> dict[str, Any]:
    # Built on demand: importing Veros's core freezes the choice of back end and precision.
    if name != "__VEROS_INTERFACE__":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import diagnostic, settings, step, variables

    return {
        "name": "ddmix",
        "settings": settings.SETTINGS,
        "variables": variables.VARIABLES,
        "diagnostics": [diagnostic.DoubleDiffusion],
        "setup_entrypoint": step.prepare,
        "run_entrypoint": step.mix,
    }
