"""What Veros calls, and the choice of the engine that does the work.

An engine is a module with the functions ``mixed``, ``apply`` and ``mix_tracer``. The step is local
to each column, and Veros has just exchanged the halos. Mixing the halo columns too therefore keeps
them right, and only the weight has to be exchanged.
"""

from types import ModuleType

import numpy as np
from veros import VerosState, logger, runtime_settings, veros_kernel, veros_routine
from veros.core.operators import at, update
from veros.core.operators import numpy as npx
from veros.core.utilities import enforce_boundaries

from ddmix import Scheme
from ddmix.kernels import is_traced
from ddmix.regimes import MISSING

from . import checks, numba_engine, restarts
from .settings import SetupError, file_attributes, guard_of, plain_errors, scheme_of, show_preset
from .variables import BLANKS, VARIABLES, Field


@veros_routine
def prepare(state: VerosState) -> None:
    """Check the settings and compile the kernels, so that neither waits for a later step."""
    settings = state.settings
    show_preset(settings)
    scheme = scheme_of(settings)
    _prepare_variables(state)
    if not settings.enable_ddmix:
        return
    logger.info(
        f"Double diffusion{', diagnosed but not applied' if settings.ddmix_diagnose_only else ''}: "
        f"{scheme.label}, and {scheme.fingering_label} for salt fingers"
    )
    checks.refuse_crossed_levels(state)
    traced, weight = _is_traced(state, scheme), _weight(state)
    with plain_errors():
        if _engine(state, traced) is numba_engine:
            numba_engine.compile_kernels(state, scheme, guard_of(settings), weight)
        if not traced:
            checks.warn_of_ignored_settings(settings, scheme)


@veros_routine
def mix(state: VerosState) -> None:
    """Diffuse the new temperature with kT and the new salinity with kS."""
    vs, settings = state.variables, state.settings
    restarts.keep_up_to_date(state)
    if not settings.enable_ddmix:
        if is_traced(vs.ddmix_regime) or vs.ddmix_regime.max() != MISSING:
            _blank_results(state)  # The plugin has been switched off during the run.
        return

    scheme = scheme_of(settings)
    traced = _is_traced(state, scheme)
    engine = _engine(state, traced)
    with plain_errors():
        new = engine.mixed(state, scheme, guard_of(settings), _weight(state))
    vs.update(_on_device(new.results))
    if traced:
        checks.warn_of_nan_gradients(state)
    else:
        checks.warn_of_extrapolation(state, scheme)
    if not settings.ddmix_diagnose_only:
        Nsqr_before = vs.Nsqr
        engine.apply(state, new)
        if not traced:
            checks.warn_of_overturning(state, Nsqr_before)


def mix_tracer(state: VerosState, tracer: Field) -> Field:
    """See `veros_ddmix.mix_tracer`."""
    kS = state.variables.ddmix_kS
    if np.shape(tracer) != kS.shape:
        raise SetupError(
            f"mix_tracer needs one time level on the T grid with its halos, of shape {kS.shape}, "
            f"not {np.shape(tracer)}. If the tracer has time levels, pass tracer[..., vs.taup1]."
        )
    if state.settings.ddmix_diagnose_only:
        return npx.asarray(tracer)
    engine = _engine(state, is_traced(tracer) or is_traced(kS))
    return npx.asarray(engine.mix_tracer(state, tracer))


def _prepare_variables(state: VerosState) -> None:
    """Blank the results, and complete this run's own copy of the variables' descriptions."""
    _blank_results(state)
    attributes = file_attributes(state.settings)
    for name in VARIABLES:
        variable = state.var_meta[name]
        variable.extra_attributes = variable.extra_attributes | attributes
    # The weight has its initial value by now. Veros's averages would add it to their first sum.
    state.var_meta["ddmix_weight"].initial = None


def _blank_results(state: VerosState) -> None:
    shape = state.variables.maskW.shape
    state.variables.update({name: np.full(shape, blank) for name, blank in BLANKS.items()})


def _weight(state: VerosState) -> Field:
    """The setup's weight, checked, with zero where there is no interface and with true halos."""
    vs = state.variables
    weight, faults = _on_interfaces(vs.ddmix_weight, vs.maskW, state.settings.enable_cyclic_x)
    checks.refuse_bad_weight(faults)
    return weight


@veros_kernel(static_args="cyclic")
def _on_interfaces(weight: Field, maskW: Field, cyclic: bool) -> tuple[Field, Field]:
    below_the_surface = update(maskW, at[..., -1], False)
    weight = enforce_boundaries(npx.where(below_the_surface, weight, 0), cyclic)
    return weight, checks.count_bad_weights(weight)


def _on_device(fields: dict[str, Field]) -> dict[str, Field]:
    """JAX takes NumPy's arrays faster together than one by one, as Veros would hand them over."""
    if runtime_settings.backend != "jax":
        return fields
    import jax

    return jax.device_put(fields)


def _is_traced(state: VerosState, scheme: Scheme) -> bool:
    """Tell whether JAX is following any variable or coefficient."""
    if runtime_settings.backend != "jax":
        return False
    coefficients = (x for closure in scheme.closures for x in closure.coefficients.values())
    return any(map(is_traced, (*coefficients, *state.variables.values())))


def _engine(state: VerosState, traced: bool) -> ModuleType:
    choice, on_jax = state.settings.ddmix_engine, runtime_settings.backend == "jax"
    if choice == "auto":  # On a CPU, Numba's engine is the faster.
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
