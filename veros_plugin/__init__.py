"""Double-diffusive mixing as a Veros plugin. One line of a setup turns it on::

    import veros_ddmix

    class MySetup(VerosSetup):
        __veros_plugins__ = (veros_ddmix,)

Begin with step.py, which holds what Veros calls. This module imports the rest only on demand,
because importing Veros's core fixes the back end and the precision.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from veros import VerosState

    from .variables import Field


def mix_tracer(state: "VerosState", tracer: "Field") -> "Field":
    """Give a passive tracer the double diffusion that salinity has just had.

    Call this in the setup's ``after_timestep``.

    Parameters
    ----------
    state
        Veros's state, from which the step's kS is taken.
    tracer
        One time level on Veros's T grid, as (x, y, z) with the halos, in any unit.

    Returns
    -------
    tracer
        After one implicit step. Each column keeps its content, and land keeps its values. It is
        unchanged if the plugin is disabled or only diagnoses.
    """
    from . import step

    return step.mix_tracer(state, tracer)


def __getattr__(name: str) -> dict[str, object]:
    if name != "__VEROS_INTERFACE__":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import diagnostic, restarts, settings, step, variables

    return {
        "name": "ddmix",
        "settings": settings.SETTINGS,
        "variables": variables.VARIABLES,
        "diagnostics": [diagnostic.DoubleDiffusion, restarts.SettingsRecord],
        "setup_entrypoint": step.prepare,
        "run_entrypoint": step.mix,
    }
