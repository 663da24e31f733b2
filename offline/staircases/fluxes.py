"""What passes through a step: its fluxes and diffusivities, after Lefler (2012, chapter IV)."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import ddmix
from ddmix import column
from ddmix.column import seawater
from ddmix.constants import DENSITY, GRAVITY, HEAT_CAPACITY
from ddmix.errors import lookup
from ddmix.regimes import DIFFUSIVE_CONVECTION, SALT_FINGERING

from .detection import Floats

# A model of thickness that needs a heat flux takes it from the law that it was fitted with.
_FITTED_WITH = {"zhou2016_marmorino": "marmorino1976", "zhou2016_taylor": "taylor1988"}
_OTHERS_FITTED_WITH = "kelley1990"


@dataclass(frozen=True)
class Laws:
    """What gives a step its kT and kS."""

    flux_law: str  # Of heat through a diffusive interface.
    flux_ratio: str | float  # Of salt to heat there.
    scheme: ddmix.Scheme  # It holds the closure for fingers, and the molecular constants.

    def __post_init__(self) -> None:
        lookup(ddmix.FLUX_LAWS, self.flux_law, "flux law")
        self.gamma(np.empty(0))  # A wrong name is refused before the search, not after it.

    def gamma(self, R: Floats) -> Floats:
        """The flux ratio βF_S/(αF_T) of diffusive steps."""
        ratio, scheme = ddmix.Layered(flux_ratio=self.flux_ratio).ratio, self.scheme
        return ddmix.flux_ratio(ratio, R, kappa_T=scheme.kappa_T, kappa_S=scheme.kappa_S)


def with_fluxes(steps: NDArray[np.void], laws: Laws) -> xr.Dataset:
    """Return the variables along ``step``, from the measurements of `search.STEP`."""
    kappa_T, nu = laws.scheme.kappa_T, laws.scheme.nu
    alpha, beta = seawater.alpha_beta(steps["step_SA"], steps["step_CT"], steps["pressure"])
    # These are the mean gradients between the layers' centres, with z upward.
    dTdz = -steps["change_in_CT"] / steps["step_height"]
    dSdz = -steps["change_in_SA"] / steps["step_height"]
    a, b = alpha * dTdz, beta * dSdz
    is_diffusive = b < 0  # The search keeps only steps of the two regimes.
    R, N2 = b / a, GRAVITY * (a - b)
    delta_T, H = np.abs(steps["change_in_CT"]), steps["layer_thickness"]

    # The laws give the size of the flux, and NaN for fingers, where R < 1. Heat goes to the colder
    # layer, which is the lower one in cold fresh water, where α is negative.
    size = {
        law: ddmix.heat_flux(law, R, delta_T, np.abs(alpha), H, kappa_T=kappa_T, nu=nu)
        for law in ddmix.FLUX_LAWS
    }
    heat_flux = -np.sign(dTdz) * np.array(list(size.values()))

    predicted = []
    for model in ddmix.THICKNESSES:
        heat = size[_FITTED_WITH.get(model, _OTHERS_FITTED_WITH)]
        q = GRAVITY * np.abs(alpha) * heat / (DENSITY * HEAT_CAPACITY)
        N = np.sqrt(np.abs(N2))
        predicted.append(ddmix.layer_thickness(model, R, N, q=q, kappa_T=kappa_T, nu=nu))

    kT = size[laws.flux_law] / (DENSITY * HEAT_CAPACITY * np.abs(dTdz))
    kS = kT * laws.gamma(R) / R
    if (fingers := ~is_diffusive).any():
        kT[fingers], kS[fingers] = laws.scheme.diffusivities(a[fingers], b[fingers], alpha[fingers])
    step_heat_flux, salt_flux, buoyancy_flux = column.fluxes(kT, kS, dTdz, dSdz, alpha, beta)

    measured = [name for name in steps.dtype.names or () if not name.startswith("change_in")]
    along_step = {name: steps[name].copy() for name in measured} | {
        "regime": np.where(is_diffusive, DIFFUSIVE_CONVECTION, SALT_FINGERING).astype(np.int8),
        "delta_T": delta_T,
        "delta_S": np.abs(steps["change_in_SA"]),
        "R_rho": R,
        "finger_ratio": np.where(is_diffusive, np.nan, 1 / R),
        "N2": N2,
        "Ra": GRAVITY * np.abs(alpha) * delta_T * H**3 / (nu * kappa_T),
        "interface_thickness": steps["lower_layer_top"] - steps["upper_layer_bottom"],
        "kT": kT,
        "kS": kS,
        "step_heat_flux": step_heat_flux,
        "salt_flux": salt_flux,
        "buoyancy_flux": buoyancy_flux,
    }
    return xr.Dataset(
        {
            **{name: ("step", values) for name, values in along_step.items()},
            "heat_flux": (("step", "flux_law"), heat_flux.T),
            "predicted_thickness": (("step", "thickness_model"), np.transpose(predicted)),
        },
        coords={"flux_law": list(ddmix.FLUX_LAWS), "thickness_model": list(ddmix.THICKNESSES)},
    ).set_coords(["depth", "pressure"])
