"""What a run is told about its grid, its settings and its choice of closure."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from veros import VerosState, logger, veros_kernel
from veros.core.operators import numpy as npx
from veros.distributed import global_sum

from ddmix import Scheme
from ddmix.closures.regimes import DIFFUSIVE_CONVECTION, SALT_FINGERING
from ddmix.column.layering import makes_layers

from .settings import PREFIX, SETTINGS, SetupError

RECOMMENDED = "recommended"
_steps: WeakKeyDictionary[Any, int] = WeakKeyDictionary()  # of each run, or −1 once it is advised


def refuse_crossed_levels(state: VerosState) -> None:
    """Veros keeps each face half-way between two levels, so abrupt cells make the levels cross."""
    vs = state.variables
    dzt, dzw = np.asarray(vs.dzt), np.asarray(vs.dzw)[:-1]
    wet = np.asarray(global_sum(npx.asarray(np.asarray(vs.maskT).sum(axis=(0, 1), dtype=float))))
    for k in np.flatnonzero((wet[:-1] > 0) & ~((dzw > 0) & (dzt[:-1] > 0) & (dzt[1:] > 0)))[:1]:
        raise SetupError(
            f"Double diffusion needs levels that rise with their index, but dzw[{k}] is "
            f"{dzw[k]:g} m, between cells {dzt[k]:g} and {dzt[k + 1]:g} m thick. Veros derives "
            "dzw from dzt: make dzt positive, and let it change more gradually."
        )


def warn_of_ignored(settings: Any, scheme: Scheme) -> None:
    """Name the settings that were changed to no effect."""
    ignored = [name for name in scheme.ignored if name != "g"]  # the buoyancy flux has g
    changed = settings.ddmix_flux_ratio_scale != SETTINGS["ddmix_flux_ratio_scale"].default
    if changed and not (makes_layers(scheme) or makes_layers(scheme, fingers=True)):
        ignored.append("flux_ratio_scale")
    for name in ignored:
        logger.warning(
            f"{PREFIX}{name} has no effect with the closures {scheme.label} and "
            f"{scheme.fingering_label}. Leave it alone, or choose a closure that uses it."
        )


def advise(state: VerosState, scheme: Scheme) -> None:
    """Say once if a closure mostly mixes outside its fitted range. Look at steps 1, 2, 4, 8..."""
    steps = _steps.get(state.settings, 0) + 1
    if not steps:
        return
    _steps[state.settings] = steps
    if steps.bit_count() > 1:
        return
    regimes = {"R": DIFFUSIVE_CONVECTION, "r": SALT_FINGERING}
    found, best = [], Scheme.preset(RECOMMENDED).closures
    for closure, favoured, (ratio, code) in zip(
        scheme.closures, best, regimes.items(), strict=True
    ):
        if closure.fitted and closure.name != favoured.name:
            low, high = closure.fitted
            outside, mixing = global_sum(_volumes(state, code, float(low), float(high))).tolist()
            if outside > mixing / 2:
                found.append(
                    f"{outside / mixing:.0%} of the water that {closure.name} mixes lies outside "
                    f"its fitted range, {low:g} <= {ratio} <= {high:g}. "
                )
    if found:
        _steps[state.settings] = -1
        logger.warning(f"{''.join(found)}Consider the setting {PREFIX}preset = {RECOMMENDED!r}.")


@veros_kernel
def _volumes(state: VerosState, regime: int, low: float, high: float) -> Any:
    """The volume that mixes in a regime outside a range of its density ratio, and in all."""
    vs = state.variables
    mixes = (vs.ddmix_regime == regime) & (vs.ddmix_kT + vs.ddmix_kS > 0)
    R = npx.where(mixes, vs.ddmix_R_rho, 1)
    ratio, volume = npx.maximum(R, 1 / R), mixes * vs.area_t[..., None] * vs.dzw
    outside = volume * ((ratio < low) | (ratio > high))
    return npx.array([x[2:-2, 2:-2].sum() for x in (outside, volume)])
