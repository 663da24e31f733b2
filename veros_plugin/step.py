"""What Veros calls, and the choice of the engine that does the work.

The step is local to each column, and Veros has just exchanged the halos. Mixing the halo columns
too therefore keeps them right without any communication.
"""

from types import ModuleType
from typing import Any

import numpy as np
from veros import VerosState, logger, runtime_settings, veros_routine
from veros.core.operators import numpy as npx

from ddmix import Scheme
from ddmix.kernels import is_traced

from . import checks, numba_engine, restarts
from .settings import SetupError, plain_errors, scheme_of, show_preset
from .variables import BLANKS, NO_REGIME


@veros_routine
def prepare(state: VerosState) -> None:
    """Check the settings and compile the kernels, so that neither waits for a later step."""
    settings = state.settings
    show_preset(settings)
    scheme = scheme_of(settings)
    _blank(state)
    if not settings.enable_ddmix:
        return
    logger.info(f"Double diffusion: {scheme.label}, and {scheme.fingering_label} for salt fingers")
    checks.refuse_crossed_levels(state)
    traced = _traced(state, scheme)
    with plain_errors():
        if _engine(state, traced) is numba_engine:
            numba_engine.compile_kernels(state, scheme)
        if not traced:
            checks.warn_of_ignored(settings, scheme)


@veros_routine
def mix(state: VerosState) -> None:
    """Diffuse the new temperature with kT and the new salinity with kS."""
    restarts.catch_up(state)
    if state.settings.enable_ddmix:
        scheme = scheme_of(state.settings)
        traced = _traced(state, scheme)
        with plain_errors():
            _engine(state, traced).mix(state, scheme)
        if not traced:
            checks.advise(state, scheme)
    elif is_traced(regime := state.variables.ddmix_regime) or regime.max() != NO_REGIME:
        _blank(state)  # switched off mid-run


def mix_tracer(state: VerosState, tracer: Any) -> Any:
    """See `veros_ddmix.mix_tracer`."""
    kS = state.variables.ddmix_kS
    if np.shape(tracer) != kS.shape:
        raise SetupError(
            f"mix_tracer needs one time level on the T grid with its halos, of shape {kS.shape}, "
            f"not {np.shape(tracer)}. If the tracer has time levels, pass tracer[..., vs.taup1]."
        )
    engine = _engine(state, is_traced(tracer) or is_traced(kS))
    return npx.asarray(engine.mix_tracer(state, tracer))


def _traced(state: VerosState, scheme: Scheme) -> bool:
    """Tell whether JAX is following any variable or coefficient."""
    if runtime_settings.backend != "jax":
        return False
    coefficients = (x for closure in scheme.closures for x in closure.coefficients.values())
    return any(map(is_traced, (*coefficients, *state.variables.values())))


def _engine(state: VerosState, traced: bool) -> ModuleType:
    choice, on_jax = state.settings.ddmix_engine, runtime_settings.backend == "jax"
    if choice == "auto":  # on a CPU, Numba's is the faster
        choice = "jax" if traced or (on_jax and runtime_settings.device != "cpu") else "numba"
    if choice == "numba" and traced:
        raise SetupError("JAX cannot trace the engine numba. Set ddmix_engine to auto or jax.")
    if choice == "numba":
        return numba_engine
    if not on_jax:
        raise SetupError(
            "The engine jax needs Veros's JAX back end. Run with `-b jax`, or set ddmix_engine to "
            "auto."
        )
    from . import jax_engine

    return jax_engine


def _blank(state: VerosState) -> None:
    shape = state.variables.ddmix_kT.shape
    state.variables.update({name: np.full(shape, blank, float) for name, blank in BLANKS.items()})
