"""The microstructure methods that Flanagan et al. (2014) test. Equation numbers are theirs."""

import numpy as np
import xarray as xr

from ddmix.constants import KAPPA_T
from ddmix.errors import InputError

from . import statistics
from .fluxes import dissipation, dns_case, window
from .statistics import Estimate

# The paper's bins of 0.4 m and least gradient of 0.001 K/m, in the units of a run.
LOCAL_SCALE, LEAST_GRADIENT = 40.0, 0.02


def osborn_cox_outer(
    series: xr.Dataset, since: float | None = None, kappa_T: float = KAPPA_T
) -> Estimate:
    """kT from the thermal dissipation and the gradient over the whole height (eq. 12).

    Parameters
    ----------
    series
        A run's series, from `output.open_series`.
    since
        The time from which to average. The default is `fluxes.averaging_start`.
    kappa_T
        The molecular diffusivity of heat in m²/s.

    Returns
    -------
    Estimate
        kT in m²/s.
    """
    return statistics.mean(dissipation(window(series, since)).variance_T).scaled(kappa_T)


def osborn_cox_local(
    profiles: xr.Dataset,
    since: float | None = None,
    scale: float = LOCAL_SCALE,
    least_gradient: float = LEAST_GRADIENT,
    kappa_T: float = KAPPA_T,
) -> xr.DataArray:
    """kT from the thermal dissipation in bins of height, each with its own gradient (eq. 11).

    Parameters
    ----------
    profiles
        A run's profiles, from `output.open_profiles`. An LES is refused.
    since
        The time from which to average. The default is `fluxes.averaging_start`.
    scale
        The height of a bin in units of l. Bins are whole levels; any left at the top are unused.
    least_gradient
        A bin whose gradient is under this multiple of the background's gives NaN.
    kappa_T
        The molecular diffusivity of heat in m²/s.

    Returns
    -------
    xarray.DataArray
        kT in m²/s along ``t`` and ``z``.
    """
    case = dns_case(profiles)
    if not case.spacing[-1] <= scale <= case.height:
        raise InputError(f"scale = {scale:g} must lie between the grid spacing and the height.")
    late = window(profiles, since)[["grad_T_squared", "dTdz"]]
    bins = late.coarsen(z=round(scale / case.spacing[-1]), boundary="trim").mean()
    gradient = bins.dTdz.where(abs(bins.dTdz) >= least_gradient)
    return (kappa_T * bins.grad_T_squared / gradient**2).rename("kT").drop_attrs()


def osborn_cox_error(series: xr.Dataset, since: float | None = None) -> xr.DataArray:
    """How far the heat flux is from the thermal dissipation, as in the paper's Fig. 15.

    Parameters
    ----------
    series
        A run's series, from `output.open_series`.
    since
        The time from which to average. The default is `fluxes.averaging_start`.

    Returns
    -------
    xarray.DataArray
        The rms of flux over dissipation minus 1, along ``averaging_time`` in l²/κT.
    """
    late = window(series, since)
    flux, lost = (np.r_[0, x.values.cumsum()] for x in (late.wT, dissipation(late).variance_T))
    counts = np.arange(1, len(flux))
    errors = [
        np.sqrt(np.mean(((flux[n:] - flux[:-n]) / (lost[n:] - lost[:-n]) - 1) ** 2)) for n in counts
    ]
    interval = float(series.t[-1] - series.t[-2])
    return xr.DataArray(errors, [("averaging_time", counts * interval)], name="error")


def dissipation_rates(series: xr.Dataset, since: float | None = None) -> dict[str, float]:
    """ε and χ, exact and as isotropy gives them from vertical gradients, with Γ and Γe.

    These are eqs 17–22. In 2D the factors of isotropy are 8/3 and 4, in place of 15/4 and 6.

    Parameters
    ----------
    series
        A run's series, from `output.open_series`. An LES is refused.
    since
        The time from which to average. The default is `fluxes.averaging_start`.

    Returns
    -------
    dict
        "epsilon", "chi", "Gamma" and "Gamma_e" in the units of the run, and each again with the
        suffix "_isotropic". ε includes the mean shear, and "epsilon_mean_flow" is that part.
    """
    case, mean = dns_case(series), window(series, since).mean("t")
    shear_factor, heat_factor = (8 / 3, 4) if case.span is None else (15 / 4, 6)
    rates = {
        "epsilon": case.Pr * float(mean.grad_u_squared),
        "epsilon_isotropic": shear_factor * case.Pr * float(mean.uz_squared),
        "epsilon_mean_flow": case.Pr * float(mean.mean_uz_squared),
        "chi": 2 * float(mean.grad_T_squared),
        "chi_isotropic": heat_factor * float(mean.Tz_squared),
    }
    N_squared, buoyancy_loss = case.Pr * (case.R - 1), case.Pr * float(mean.wS - mean.wT)
    for kind in ("", "_isotropic"):
        epsilon = rates[f"epsilon{kind}"] or np.nan  # Water at rest has no mixing efficiency.
        rates[f"Gamma{kind}"] = rates[f"chi{kind}"] * N_squared / (2 * epsilon)
        rates[f"Gamma_e{kind}"] = buoyancy_loss / epsilon
    return rates
