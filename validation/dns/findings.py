"""The analyses of the campaign that span several runs. Each takes `stored.stored_runs()`.

They use every run that they name, whatever its labels, and `trusted` says whether all of those
are resolved and in equilibrium. docs/campaign.md discusses the results.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

import ddmix
from ddmix.constants import KAPPA_T
from ddmix.errors import InputError, lookup

from .fluxes import fluxes
from .output import case_of
from .statistics import Estimate
from .stored import Runs, StoredRun

RAYLEIGH_SERIES = tuple(f"hieronymus2016_Ra{Ra}" for Ra in ("1.5e6", "3.3e6", "1.6e7"))
SHEAR_SERIES = tuple(f"flanagan2014_R{R}_fine" for R in (1.2, 1.5, 1.8))
DENSITY_RATIO_SERIES = tuple(f"lefler2012_{x}" for x in ("R2", "R3", "H37_thick", "R6", "R10"))
TWINS = "twin_R2_3d", "twin_R2_2d_long"

_LINEAR_LIMIT = 0.01  # ⟨|∇T|²⟩ over the background's, up to which a disturbance counts as small
_SAME_RATIO = 0.1  # The box is averaged while its R is within this share of a periodic run's.


class PowerLaw(NamedTuple):
    """A fitted law, factor × x^exponent, and whether all its runs are trusted."""

    factor: Estimate
    exponent: Estimate
    trusted: bool


def rayleigh_exponent(runs: Runs, names: Sequence[str] = RAYLEIGH_SERIES) -> PowerLaw:
    """Fit Nu = factor × Ra^exponent to staircases of one fluid.

    Parameters
    ----------
    runs
        Stored runs, from `stored.stored_runs`.
    names
        The runs to fit. The default is the fluid of Hieronymus and Carpenter (2016).

    Returns
    -------
    PowerLaw
    """
    chosen = choose(runs, names)
    Ra, Nu = zip(*((run.case.height**4, run.summary.Nu) for run in chosen), strict=True)
    return PowerLaw(*_fit(Ra, Nu), all(run.trusted for run in chosen))


def shear_fit(runs: Runs, names: Sequence[str] = SHEAR_SERIES) -> PowerLaw:
    """Fit kT = factor × (1 − 1/R)^−exponent, eq. 13 of Flanagan et al. (2014), to κT ⟨wT⟩.

    Parameters
    ----------
    runs
        Stored runs, from `stored.stored_runs`.
    names
        Sheared runs at several R.

    Returns
    -------
    PowerLaw
        Its factor is in m²/s.
    """
    chosen = choose(runs, names)
    x = tuple(1 / (1 - 1 / run.case.R) for run in chosen)
    kT = tuple(run.summary.wT.scaled(KAPPA_T) for run in chosen)
    return PowerLaw(*_fit(x, kT), all(run.trusted for run in chosen))


def nusselt_ratio(runs: Runs, name: str, reference: str) -> Estimate:
    """One run's Nusselt number over another's.

    Parameters
    ----------
    runs
        Stored runs, from `stored.stored_runs`.
    name, reference
        The two runs, such as the `TWINS` in 3D and 2D.

    Returns
    -------
    Estimate
    """
    top, bottom = (run.summary.Nu for run in choose(runs, (name, reference)))
    relative = np.hypot(top.error / top.value, bottom.error / bottom.value)
    return Estimate(1.0, float(relative)).scaled(top.value / bottom.value)


def growth_rate(series: xr.Dataset) -> float:
    """The growth rate of a small disturbance in a sheared run.

    It is taken over whole half periods of the shear, from the end of the first until the squared
    gradient of T reaches a hundredth of the background's.

    Parameters
    ----------
    series
        A run's series, from `output.open_series`.

    Returns
    -------
    float
        The rate for the amplitude, in κT/l².
    """
    half_period = np.pi / (case_of(series).omega or np.nan)
    t, power = series.t.values[1:], series.grad_T_squared.values[1:]
    end = t[np.argmax(power > _LINEAR_LIMIT)] if (power > _LINEAR_LIMIT).any() else t[-1]
    count = end // half_period
    if not count >= 2:
        raise InputError("A growth rate needs a sheared run that stays linear for a period.")
    first, last = np.interp([half_period, count * half_period], t, np.log(power))
    return float((last - first) / (2 * (count - 1) * half_period))


def box_against_periodic(runs: Runs, names: Sequence[str] = DENSITY_RATIO_SERIES) -> pd.DataFrame:
    """Set the box that runs down against periodic staircases, as in Lefler (2012, III.D).

    The box's step shrinks, so the factor C = F/ΔT^(4/3) is compared, and not the flux.

    Parameters
    ----------
    runs
        Stored runs, from `stored.stored_runs`.
    names
        The periodic runs.

    Returns
    -------
    pandas.DataFrame
        For each run's ``R``: the box's step there, and C in the box, in the periodic run and by
        Kelley (1990).
    """
    (box,) = choose(runs, ("lefler2012_box",))
    flux, rows = fluxes(box.series), []
    for run in choose(runs, names):
        R, H = run.case.R, run.case.height
        near = abs(flux.R / R - 1) < _SAME_RATIO
        step = box.series.delta_T.where(near)
        rows.append(
            {
                "R": R,
                "box_step": float(step.mean()),
                "box": float((flux.interface_heat_flux / step ** (4 / 3)).mean()),
                "periodic": run.summary.Nu.value / H ** (4 / 3),
                "kelley1990": float(ddmix.nusselt("kelley1990", R, 1.0)),
            }
        )
    return pd.DataFrame(rows)


def choose(runs: Runs, names: Sequence[str]) -> list[StoredRun]:
    """Pick some of the stored runs.

    Parameters
    ----------
    runs
        Stored runs, from `stored.stored_runs`.
    names
        The names of those that are wanted.

    Returns
    -------
    list
        Those runs, in the order of their names.
    """
    return [lookup(runs, name, "stored run") for name in names]


def _fit(x: tuple[float, ...], y: tuple[Estimate, ...]) -> tuple[Estimate, Estimate]:
    """Weighted least squares in logarithms. Scatter beyond the error bars widens the errors."""
    values, errors = np.array(y).T
    logs, weights = (np.log(x), np.log(values)), values / errors
    line, covariance = np.polyfit(*logs, 1, w=weights, cov="unscaled")
    misfit = np.sum((weights * (np.polyval(line, logs[0]) - logs[1])) ** 2) / max(len(x) - 2, 1)
    slope_error, level_error = np.sqrt(np.diag(covariance) * max(misfit, 1)).tolist()
    slope, level = line.tolist()
    return Estimate(1.0, level_error).scaled(math.exp(level)), Estimate(slope, slope_error)
