"""The steady budgets of a staircase, after Hieronymus and Carpenter (2016).

Unlike `fluxes.budget_residuals`, these are approximate: they hold as far as the run is steady
and nothing is advected through the interface. Equation numbers are the paper's.
"""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ddmix.errors import InputError

from .case import Case
from .fluxes import dns_case, fluxes, window

_DENSITY_CLASSES = 200  # of the streamfunction, unless the caller gives its own


def energy_budget(series: xr.Dataset, since: float | None = None) -> dict[str, float]:
    """The steady budget of energy (eq. 16).

    Parameters
    ----------
    series
        A run's series, from `output.open_series`.
    since
        The time from which to average. The default is `fluxes.averaging_start`.

    Returns
    -------
    dict
        "conduction" and "dissipation" over the buoyancy flux across the interface, and the
        "residual" that their sum lacks of 1.
    """
    case, mean = _staircase(series), window(series, since).mean("t")
    buoyancy_flux = float(mean.interface_flux_T - mean.interface_flux_S)
    conduction = (1 - case.tau * case.R) / buoyancy_flux
    dissipation = float(mean.grad_u_squared) / buoyancy_flux
    return {
        "conduction": conduction,
        "dissipation": dissipation,
        "residual": 1 - conduction - dissipation,
    }


def variance_budgets(series: xr.Dataset, since: float | None = None) -> dict[str, float]:
    """The steady budgets of the two variances (eq. 25).

    Parameters
    ----------
    series
        A run's series, from `output.open_series`.
    since
        The time from which to average. The default is `fluxes.averaging_start`.

    Returns
    -------
    dict
        For "T" and "S", the flux that the dissipation implies over that across the interface.
    """
    case, mean = _staircase(series), window(series, since).mean("t")
    salt = case.tau * (mean.grad_S_squared + case.R**2) / case.R
    return {
        "T": float((mean.grad_T_squared + 1) / mean.interface_flux_T),
        "S": float(salt / mean.interface_flux_S),
    }


def flux_ratio_from_dissipation(series: xr.Dataset, since: float | None = None) -> float:
    """The flux ratio from the dissipation of energy and of thermal variance alone (eq. 27).

    Parameters
    ----------
    series
        A run's series, from `output.open_series`.
    since
        The time from which to average. The default is `fluxes.averaging_start`.

    Returns
    -------
    float
        γ = βF_S/(αF_T).
    """
    case, mean = _staircase(series), window(series, since).mean("t")
    return float(1 - (1 - case.tau * case.R + mean.grad_u_squared) / (1 + mean.grad_T_squared))


def dissipation_split(
    series: xr.Dataset, profiles: xr.Dataset, since: float | None = None
) -> dict[str, float]:
    """The interface's share of each dissipation, as in the paper's Figs 8 and 9.

    The interface is as thick as the thermal one, or for S the haline one, and is followed as it
    drifts. The layers have the rest.

    Parameters
    ----------
    series
        A run's series, from `output.open_series`.
    profiles
        A run's profiles, from `output.open_profiles`.
    since
        The time from which to average. The default is `fluxes.averaging_start`.

    Returns
    -------
    dict
        The shares, from 0 to 1, for energy ("u") and for the variances ("T" and "S").
    """
    case, late, levels = _staircase(series), window(series, since), window(profiles, since)
    thickness, H, dz = fluxes(late).mean("t"), case.height, case.spacing[-1]
    distance = abs((levels.z - late.interface_height + H / 2) % H - H / 2)
    # |∇ total|² from that of the perturbation; the rest cancels in a horizontal mean.
    heat = levels.grad_T_squared - 2 * levels.dTdz - 1
    salt = levels.grad_S_squared - 2 * case.R * levels.dSdz - case.R**2
    shares = {}
    for name, dissipation, h in (
        ("u", levels.grad_u_squared, thickness.heat_thickness),
        ("T", heat, thickness.heat_thickness),
        ("S", salt, thickness.salt_thickness),
    ):
        inside = ((h / 2 - distance) / dz + 0.5).clip(0, 1)
        shares[name] = float((inside * dissipation).sum() / dissipation.sum())
    return shares


def streamfunction(
    snapshots: Iterable[xr.Dataset], densities: ArrayLike | None = None
) -> xr.DataArray:
    """The time-mean upward transport of water lighter than each density (eq. 2).

    Parameters
    ----------
    snapshots
        The full fields to average, from `output.open_snapshots`.
    densities
        Values of S − T. The default is 201 quantiles of the first snapshot, which crowd into the
        mixed layers.

    Returns
    -------
    xarray.DataArray
        Ψ along ``z`` and ``density``, per unit of horizontal area. Its integral over density is
        the buoyancy flux ⟨w(T − S)⟩ at that height, and a thermally direct cell is positive.
    """
    edges = None if densities is None else np.sort(np.asarray(densities, float))
    transports = []
    for snapshot in snapshots:
        z = snapshot.z
        density = (snapshot.salinity - snapshot.temperature).values.reshape(len(z), -1)
        if edges is None:
            edges = np.unique(np.quantile(density, np.linspace(0, 1, _DENSITY_CLASSES + 1)))
        bins = np.searchsorted(edges, density, side="right")
        w = snapshot.w.values.reshape(density.shape) / density.shape[1]
        binned = [np.bincount(b, row, len(edges) + 1) for b, row in zip(bins, w, strict=True)]
        transports.append(np.cumsum(binned, axis=1)[:, :-1])
    if not transports:
        raise InputError("There are no snapshots to average. Give an earlier time.")
    coordinates = [("z", z.values), ("density", edges)]
    return xr.DataArray(np.mean(transports, axis=0), coordinates, name="streamfunction")


def _staircase(series: xr.Dataset) -> Case:
    case = dns_case(series)
    if case.configuration != "staircase":
        raise InputError(f"These budgets need a staircase, and {case.name} is not one.")
    return case
