"""Tell what a dataset holds, and how to get what it lacks."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import xarray as xr

from ddmix.errors import InputError
from ddmix.regimes import REGIME_NAMES

from .variables import COUNTS, FLUXES

# The variable of Veros's output that gives each of a result's.
_IN_VEROS_OUTPUT = {
    **{name: f"ddmix_{name}" for name in ("kT", "kS", *FLUXES)},
    "regime": "ddmix_regime (for averages, ddmix_is_diffusive, ddmix_is_fingering and "
    "ddmix_is_unstable)",
    "diffusive_convection_frequency": "ddmix_is_diffusive",
    "salt_fingering_frequency": "ddmix_is_fingering",
    "unstable_frequency": "ddmix_is_unstable",
    "doubly_stable_frequency": "ddmix_is_unstable",
}


class ClosureNames(NamedTuple):
    """The names of the two closures that gave a result."""

    diffusive: str
    fingering: str


def closure_names(result: xr.Dataset) -> ClosureNames:
    """The closures of a result or a census, from which one ``closure`` has been selected."""
    if "diffusive_closure" in result.coords:
        return ClosureNames(result.diffusive_closure.item(), result.fingering_closure.item())
    # Older files vary only the diffusive closure, and label the dimension with it.
    diffusive = result.closure.item() if "closure" in result else result.attrs.get("diffusive")
    return ClosureNames(str(diffusive), str(result.attrs.get("fingering")))


def each_closure(result: xr.Dataset) -> list[xr.Dataset]:
    """Split a result or a census along ``closure``. Without that dimension it is one part."""
    if "closure" not in result.dims:
        return [result]
    return [result.isel(closure=i) for i in range(result.sizes["closure"])]


def measure_of(result: xr.Dataset) -> str:
    """What the shares of a result or of a census are shares of."""
    return "volume" if "cell_area" in result or "volume" in result else "sampled depth"


def caveat_line(
    caveat: str, regime: int, closure: str, measure: str, of_water: float, of_heat: float
) -> str:
    """The note on the shares of a regime's water and heat flux that one of `CAVEATS` marks."""
    heat = "" if math.isnan(of_heat) else f"{_percent(of_heat)} of the heat flux and "
    shares = f"{heat}{_percent(of_water)} of the {measure} of {REGIME_NAMES[regime]}"
    if caveat == "extrapolated":
        return f"outside the fitted range of {closure}: {shares}"
    return f"changed by our taper or cap on {closure}: {shares}"


def _percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.01 else f"{share:.0%}"


def fields(result: xr.Dataset) -> list[str]:
    """The names of the variables that have a value at each interface."""
    return [str(name) for name in result.data_vars if name not in COUNTS]


def lacking(result: xr.Dataset, names: Iterable[str]) -> list[str]:
    """Those of ``names`` that a result does not hold."""
    return [name for name in names if name not in result.variables]


def remedy(result: xr.Dataset, names: Sequence[str]) -> str:
    """A sentence that says how to get a result with these variables."""
    if "veros_version" not in result.attrs:
        return (
            f"Run `offline.compute` again, and list {', '.join(names)} in `variables=` if you "
            "set that."
        )
    if set(names) <= set(_IN_VEROS_OUTPUT):
        outputs = ", ".join(dict.fromkeys(_IN_VEROS_OUTPUT[name] for name in names))
        return f"Add {outputs} to the output_variables of Veros's diagnostic."
    return "Run `offline.compute` on the model's temperature and salinity."


def require(result: xr.Dataset, names: Iterable[str], purpose: str) -> None:
    """Refuse a result that lacks any of ``names``, which are needed for ``purpose``."""
    if absent := lacking(result, names):
        raise InputError(
            f"This result lacks {', '.join(absent)}, which {purpose} cannot do without. "
            f"{remedy(result, absent)}"
        )
