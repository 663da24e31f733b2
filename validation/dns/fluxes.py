"""Fluxes, interface thicknesses and the unsteady budgets, from a run's series and profiles."""

import numpy as np
import xarray as xr

from ddmix.constants import KAPPA_T
from ddmix.errors import InputError

from . import statistics
from .case import Case
from .output import case_of
from .statistics import Estimate

# The share of a run that is averaged. One that began from another has less to forget.
_AVERAGED_FROM_REST, _AVERAGED_CONTINUED = 0.5, 0.75
FEWEST_SAMPLES = 20  # for an error bar, or a fit of the shear's cycle, that means anything


def averaging_start(series: xr.Dataset) -> float:
    """When the averages begin, by one rule for every run.

    They cover the last half of a run from rest and the last three quarters of one that began from
    another, cut to whole periods of the shear if there is room for one.
    """
    case, first, last = case_of(series), float(series.t[0]), float(series.t[-1])
    length = (last - first) * (_AVERAGED_CONTINUED if first else _AVERAGED_FROM_REST)
    if case.omega and length * case.omega >= 2 * np.pi:
        length -= length % (2 * np.pi / case.omega)
    return float(series.t[np.argmin(abs(series.t.values - (last - length)))])


def window(record: xr.Dataset, since: float | None = None) -> xr.Dataset:
    """The samples of a series or of profiles after `since`, by default `averaging_start`."""
    since = averaging_start(record) if since is None else since
    return record.isel(t=record.t.values > max(since, record.t.values[0]))


def without_cycle(late: xr.Dataset) -> xr.Dataset:
    """Take the shear's regular cycle out of the fluxes. It moves no mean, and is no error."""
    omega, t = case_of(late).omega, late.t.values
    if not omega or len(t) < FEWEST_SAMPLES or np.ptp(t) * omega < 2 * np.pi:
        return late
    # The fluxes do not feel the shear's sign, so they hold only its even harmonics.
    waves = np.array([f(n * omega * t) for n in (2, 4) for f in (np.cos, np.sin)]).T
    waves -= waves.mean(axis=0)
    cycles = {name: waves @ np.linalg.lstsq(waves, late[name].values)[0] for name in ("wT", "wS")}
    return late.assign({name: late[name] - cycle for name, cycle in cycles.items()})


def mean_gradients(series: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """How fast T and S fall with height over the whole domain, along time."""
    case = case_of(series)
    if case.insulated:
        return series.delta_T / case.height, series.delta_S / case.height
    return xr.full_like(series.wT, case.gradients[0]), xr.full_like(series.wT, case.gradients[1])


def dissipation(series: xr.Dataset) -> xr.Dataset:
    """How fast the flow loses energy and variance, by diffusion and, in an LES, by the sink.

    Parameters
    ----------
    series
        A run's series, from `output.open_series`.

    Returns
    -------
    xarray.Dataset
        The rates of loss of ``energy``, and of half of ``variance_T`` and ``variance_S``, along
        time and in the units of the run.
    """
    case = case_of(series)
    molecular = {
        "energy": case.Pr * series.grad_u_squared,
        "variance_T": series.grad_T_squared,
        "variance_S": case.tau * series.grad_S_squared,
    }
    return xr.Dataset({name: x + series.get(f"sink_{name}", 0) for name, x in molecular.items()})


def dns_case(record: xr.Dataset) -> Case:
    """The case of a series or of profiles, for a diagnostic that needs the finest gradients."""
    case = case_of(record)
    if case.sink:
        raise InputError(
            f"This needs the finest gradients, and {case.name} is an LES. Run it without `sink`, "
            "or use fluxes.dissipation, which counts the sink's share."
        )
    return case


def fluxes(series: xr.Dataset) -> xr.Dataset:
    """Upward fluxes and what follows from them, along time.

    Parameters
    ----------
    series
        A run's series, from `output.open_series`.

    Returns
    -------
    xarray.Dataset
        ``heat_flux`` and ``salt_flux`` are volume means of advection plus diffusion, in units of
        κT α|T_z|. In the periodic configurations the first is 1 + ⟨wT⟩, or for salt fingers
        −1 + ⟨wT⟩, which is negative. Where there is an interface, the result also has the fluxes
        across it, its density ratio ``R``, and its thicknesses κΔ/F in units of l.
    """
    case = case_of(series)
    result = xr.Dataset(attrs=series.attrs)
    heat, salt = mean_gradients(series)
    result["heat_flux"] = series.wT + heat
    result["salt_flux"] = series.wS + case.tau * salt
    if case.has_interface:
        result["interface_heat_flux"] = series.interface_flux_T
        result["interface_salt_flux"] = series.interface_flux_S
        result["heat_thickness"] = series.delta_T / series.interface_flux_T
        result["salt_thickness"] = case.tau * series.delta_S / series.interface_flux_S
        result["R"] = series.delta_S / series.delta_T
    for variable in result.data_vars.values():
        variable.attrs = {}
    return result


def diffusivities(
    series: xr.Dataset, since: float | None = None, kappa_T: float = KAPPA_T
) -> tuple[Estimate, Estimate]:
    """The effective diffusivities: the whole flux over the mean gradient.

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
    kT, kS : Estimate
        In m²/s. They include molecular diffusion, as kT = κT Nu does in `ddmix.Layered`.
    """
    late = without_cycle(window(series, since))
    flux, (heat, salt) = fluxes(late), mean_gradients(late)
    return (
        statistics.ratio(flux.heat_flux, heat).scaled(kappa_T),
        statistics.ratio(flux.salt_flux, salt).scaled(kappa_T),
    )


def flux_profiles(profiles: xr.Dataset, since: float | None = None) -> xr.Dataset:
    """The time-mean heat and salt fluxes along z, and their divergences.

    In equilibrium the fluxes are uniform. A salt flux that diverges is an interface that is
    still changing, however flat the heat flux may be in time.

    Parameters
    ----------
    profiles
        A run's profiles, from `output.open_profiles`.
    since
        The time from which to average. The default is `fluxes.averaging_start`.

    Returns
    -------
    xarray.Dataset
        ``heat_flux`` and ``salt_flux`` in units of κT α|T_z|, and the ``_divergence`` of each.
    """
    case, mean = case_of(profiles), window(profiles, since).mean("t")
    result = xr.Dataset(
        {"heat_flux": mean.wT - mean.dTdz, "salt_flux": mean.wS - case.tau * mean.dSdz}
    )
    for name in ("heat_flux", "salt_flux"):
        result[f"{name}_divergence"] = result[name].differentiate("z")
    return result.drop_attrs()


def budget_residuals(series: xr.Dataset, since: float | None = None) -> dict[str, float]:
    """What the exact, unsteady budgets fail to account for, over their dissipation.

    Parameters
    ----------
    series
        A run's series, from `output.open_series`.
    since
        The time from which to average. The default is `fluxes.averaging_start`.

    Returns
    -------
    dict
        The residuals of "energy", "variance_T" and "variance_S". They are numerical error alone,
        and positive where the time stepping adds damping.
    """
    case, late = case_of(series), window(series, since)
    if not late.sizes["t"]:
        return dict.fromkeys(["energy", "variance_T", "variance_S"], np.nan)
    ends = series.isel(t=[-late.sizes["t"] - 1, -1]).astype(float)
    change, mean = ends.diff("t") / float(ends.t[1] - ends.t[0]), late.astype(float).mean("t")
    (heat, salt), lost = case.gradients, dissipation(mean.assign_attrs(series.attrs))
    budgets = {  # storage, source
        "energy": (change.energy, case.Pr * (mean.wT - mean.wS) + mean.shear_work),
        "variance_T": (change.variance_T / 2, heat * mean.wT),
        "variance_S": (change.variance_S / 2, salt * mean.wS),
    }
    return {
        name: ((source - storage - lost[name]) / lost[name]).item()
        for name, (storage, source) in budgets.items()
    }
