"""A run's means, and the two verdicts that decide whether they can be trusted."""

import math
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from . import statistics
from .case import Case
from .fluxes import (
    FEWEST_SAMPLES,
    budget_residuals,
    diffusivities,
    dissipation,
    fluxes,
    mean_gradients,
    window,
    without_cycle,
)
from .needs import batchelor_scale
from .output import case_of
from .statistics import Estimate

MOST_TAIL = 0.05  # of the salt dissipation, in the highest fifth of the wavenumbers
MOST_RESIDUAL = 0.05  # of each unsteady budget
MOST_DRIFT = 0.05  # between the two halves of the averaging time
MOST_ERROR = 0.10  # the standard error of the heat flux, over the flux
MOST_IMBALANCE = 0.10  # between the salt flux across the interface and that in the volume
LEAST_CONVECTION = 0.01  # of conduction: a flow that carries less heat has not begun
LEAST_PERIODS = 1.99  # of the shear: two, less what cutting the average to whole samples takes


@dataclass(frozen=True)
class Summary:
    """A run's means in the units of the run, and the faults that decide its two verdicts.

    Attributes
    ----------
    averaged
        The first and last time of the average.
    wT, wS
        The upward advective fluxes of heat and salt.
    Nu, gamma
        The whole heat flux over conduction, and the salt flux over the heat flux.
    interface_heat_flux, interface_salt_flux, heat_thickness, salt_thickness
        The fluxes across the interface, and its thicknesses. They are NaN without an interface.
    residuals
        What `fluxes.budget_residuals` gives.
    salt_tail
        The share of the salt dissipation in the highest fifth of the wavenumbers.
    spacing_over_batchelor
        The grid spacing along each axis over the salt Batchelor scale.
    resolution_faults, equilibrium_faults
        Why the run is not resolved, and why it is not in equilibrium.
    sink_shares
        In an LES, the sink's share of each dissipation.
    """

    averaged: tuple[float, float]
    wT: Estimate
    wS: Estimate
    Nu: Estimate
    gamma: Estimate
    interface_heat_flux: Estimate
    interface_salt_flux: Estimate
    heat_thickness: Estimate
    salt_thickness: Estimate
    residuals: dict[str, float]
    salt_tail: float
    spacing_over_batchelor: tuple[float, ...]
    resolution_faults: tuple[str, ...]
    equilibrium_faults: tuple[str, ...]
    sink_shares: dict[str, float] = field(default_factory=dict)

    @property
    def resolved(self) -> bool:
        """Whether the grid resolves the flow. An LES never does: `les.verdicts` judges it."""
        return not self.resolution_faults

    @property
    def equilibrium(self) -> bool:
        """Whether the means have settled."""
        return not self.equilibrium_faults


def summarize(series: xr.Dataset, since: float | None = None) -> Summary:
    """Average a run, and judge whether it is resolved and in equilibrium.

    Means cover the last half of a run, or the last three quarters of one that began from another,
    in whole periods of any shear. Their standard errors allow for autocorrelation, by Geyer's
    initial sequence estimator, and leave out the shear's regular cycle.

    A run is *resolved* if both of these hold. That is much weaker than Hieronymus and Carpenter's
    spacing under the Batchelor scale, whose ratio is reported beside it.

    - At most 5% of the salt dissipation lies in the highest fifth of the wavenumbers on any axis.
    - The unsteady budgets of energy and of both variances close to 5% of their dissipation.

    It is *in equilibrium* if all of these hold, over at least 20 samples. A drift or an imbalance
    within two standard errors may be up to twice as large.

    - The flow carries heat, and the standard error of that flux is at most 10%.
    - The heat flux, and the salt interface's thickness, differ by at most 5% between the halves.
    - The salt flux in the volume is within 10% of that across the interface.
    - The average spans salt's diffusion time across its interface, h²/(π²τ), or two periods of the
      shear.

    Parameters
    ----------
    series
        A run's series, from `output.open_series`.
    since
        The time from which to average. The default is `fluxes.averaging_start`.

    Returns
    -------
    Summary
    """
    case, late = case_of(series), without_cycle(window(series, since))
    flux = fluxes(late)
    residuals = budget_residuals(series, since)
    tail = statistics.mean(late.salt_tail).value
    batchelor = batchelor_scale(case, statistics.mean(late.grad_u_squared).value)
    averaged = float(series.t[-late.sizes["t"] - 1]), float(series.t[-1])
    shares = _sink_shares(late) if case.sink else {}
    return Summary(
        averaged=averaged,
        wT=statistics.mean(late.wT),
        wS=statistics.mean(late.wS),
        Nu=statistics.ratio(flux.heat_flux, mean_gradients(late)[0]),
        gamma=statistics.ratio(flux.salt_flux, flux.heat_flux),
        interface_heat_flux=statistics.mean(flux.get("interface_heat_flux", [])),
        interface_salt_flux=statistics.mean(flux.get("interface_salt_flux", [])),
        heat_thickness=statistics.mean(flux.get("heat_thickness", [])),
        salt_thickness=statistics.mean(flux.get("salt_thickness", [])),
        residuals=residuals,
        salt_tail=tail,
        spacing_over_batchelor=tuple(spacing / batchelor for spacing in case.spacing),
        resolution_faults=_resolution_faults(tail, residuals, shares),
        equilibrium_faults=_equilibrium_faults(case, flux, averaged[1] - averaged[0]),
        sink_shares=shares,
    )


def label(summary: Summary) -> dict[str, str]:
    """The two verdicts in words, as the output files carry them."""
    resolution, equilibrium = map(
        "; ".join, (summary.resolution_faults, summary.equilibrium_faults)
    )
    unresolved = "an LES" if summary.sink_shares else "under-resolved"
    return {
        "resolution": f"{unresolved}: {resolution}" if resolution else "resolved",
        "equilibrium": f"not in equilibrium: {equilibrium}" if equilibrium else "in equilibrium",
    }


def describe(series: xr.Dataset) -> str:
    """The summary in a few lines of text."""
    case, mean, (kT, kS) = case_of(series), summarize(series), diffusivities(series)
    lines = [
        f"Means over t = {mean.averaged[0]:g} to {mean.averaged[1]:g}, ± one standard error:",
        f"  ⟨wT⟩ = {mean.wT}, ⟨wS⟩ = {mean.wS}, Nu = {mean.Nu}, γ = {mean.gamma}",
        f"  kT = {kT.scaled(1e6)}, kS = {kS.scaled(1e6)}, in 1e-6 m²/s",
    ]
    if case.configuration == "fingers":
        late = window(series)
        lines.append(f"  the fingers' flux ratio ⟨wT⟩/⟨wS⟩ = {statistics.ratio(late.wT, late.wS)}")
    if case.has_interface:
        heat, salt = mean.heat_thickness, mean.salt_thickness
        lines.append(f"  interface thickness: heat {heat}, salt {salt}")
    return "\n".join([*lines, *(f"The run is {verdict}." for verdict in label(mean).values())])


def _sink_shares(late: xr.Dataset) -> dict[str, float]:
    return {
        str(name): statistics.ratio(late[f"sink_{name}"], whole).value
        for name, whole in dissipation(late).items()
    }


def budget_faults(residuals: dict[str, float]) -> list[str]:
    """The unsteady budgets that do not close, in words."""
    return [
        f"the {name} budget misses by {abs(residual):.1%}"
        for name, residual in residuals.items()
        if abs(residual) > MOST_RESIDUAL
    ]


def _resolution_faults(
    tail: float, residuals: dict[str, float], shares: dict[str, float]
) -> tuple[str, ...]:
    if np.isnan(tail):
        return ("there is no sample to judge by",)
    faults = budget_faults(residuals)
    if shares:
        faults.insert(0, f"the sink does {shares['variance_S']:.1%} of the salt dissipation")
    elif tail > MOST_TAIL:
        faults.insert(0, f"{tail:.1%} of the salt dissipation is at the grid scale")
    return tuple(faults)


def _equilibrium_faults(case: Case, flux: xr.Dataset, length: float) -> tuple[str, ...]:
    if case.insulated:
        return ("the box runs down",)
    if flux.sizes["t"] < FEWEST_SAMPLES:
        return (f"the average has under {FEWEST_SAMPLES} samples",)
    faults = []
    heat = statistics.mean(flux.heat_flux / case.gradients[0])
    if abs(heat.value - 1) < LEAST_CONVECTION:
        faults.append("the flow carries no heat yet")
    if not heat.error <= MOST_ERROR * heat.value:
        faults.append(f"the heat flux is uncertain by {heat.error / abs(heat.value):.0%}")
    faults += _drift_faults(flux.heat_flux.values, "the heat flux")
    if case.omega and length < LEAST_PERIODS * 2 * np.pi / case.omega:
        faults.append("the average covers under two periods of the shear")
    if case.ramp_time and case.ramp_time > float(flux.t[0]):
        faults.append("the amplitude is still changing")
    if case.has_interface:
        faults += _interface_faults(case, flux, length)
    return tuple(faults)


def exceeds(difference: float, tolerance: float, error: float) -> bool:
    """Chance excuses a difference up to two standard errors, but never twice the tolerance."""
    return not abs(difference) <= np.clip(2 * error, tolerance, 2 * tolerance)


def _drift_faults(samples: np.ndarray, what: str) -> list[str]:
    drift = statistics.drift(samples)
    # Each half has its own error, which a trend between the halves does not inflate.
    error = math.hypot(*(statistics.mean(half).error for half in np.array_split(samples, 2)))
    drifts = exceeds(drift, MOST_DRIFT, error / abs(samples.mean()))
    return [f"{what} drifts by {drift:+.1%}"] if drifts else []


def _interface_faults(case: Case, flux: xr.Dataset, length: float) -> list[str]:
    """The salt interface is the slowest part of a staircase, and the heat flux hides its drift."""
    faults = _drift_faults(flux.salt_thickness.values, "the salt interface's thickness")
    balance = statistics.ratio(flux.salt_flux, flux.interface_salt_flux)
    if exceeds(excess := balance.value - 1, MOST_IMBALANCE, balance.error):
        faults.append(f"the layers' salt flux differs from the interface's by {excess:+.0%}")
    diffusion_time = float(flux.salt_thickness.mean()) ** 2 / (np.pi**2 * case.tau)
    if not length >= diffusion_time:
        faults.append(f"the average is shorter than salt's diffusion time, {diffusion_time:.0f}")
    return faults
