"""Each profile's counts of steps, and its means over them."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ddmix.kernels import Array
from ddmix.regimes import DIFFUSIVE_CONVECTION, SALT_FINGERING

from .variables import AVERAGED, NO_STAIRCASE, PROFILE_ATTRIBUTES


def profile_means(result: xr.Dataset) -> dict[str, xr.Variable]:
    """Count each profile's steps, and average those of the commoner regime.

    Steps of the two regimes have nothing in common to average. The heat flux by the flux laws is
    always the mean over the diffusive steps.
    """
    profile, regime = result["step_profile"].values, result["regime"].values

    def count(chosen: NDArray[np.bool_]) -> Array:
        return np.bincount(profile[chosen], minlength=result.sizes["profile"]).astype(np.int32)

    def mean(name: str, chosen: NDArray[np.bool_]) -> xr.Variable:
        steps = result.variables[name].transpose("step", ...)
        sums = np.zeros((result.sizes["profile"], *steps.shape[1:]))
        np.add.at(sums, profile[chosen], steps.values[chosen])
        counts = xr.Variable("profile", count(chosen))
        return xr.Variable(("profile", *steps.dims[1:]), sums) / counts.where(counts > 0)

    diffusive, fingers = count(regime == DIFFUSIVE_CONVECTION), count(regime == SALT_FINGERING)
    commoner = np.select(
        [fingers > diffusive, diffusive > 0], [SALT_FINGERING, DIFFUSIVE_CONVECTION], NO_STAIRCASE
    )
    chosen = dict.fromkeys(AVERAGED, regime == commoner[profile])
    chosen["heat_flux"] = regime == DIFFUSIVE_CONVECTION
    means = {
        "diffusive_steps": xr.Variable("profile", diffusive),
        "finger_steps": xr.Variable("profile", fingers),
        "profile_regime": xr.Variable("profile", commoner.astype(np.int8)),
        **{f"mean_{name}": mean(name, steps) for name, steps in chosen.items() if name in result},
    }
    for name, variable in means.items():
        variable.attrs = dict(PROFILE_ATTRIBUTES[name])
    return means
