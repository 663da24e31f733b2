"""The fit behind ``dns_fit``: least squares on ln(Nu − 1) and ln γ of our staircase DNS.

Nu = 1 + Nu0 Ra^(1/4) (1 + (R − 1) √τ)^−Nu_decay, and γ = gamma0 τ^tau_exponent.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

import ddmix
from ddmix.constants import KAPPA_T

from .evidence import Evidence
from .skill import on_layers

_CONSTANT_RATIO_FROM = 2  # the R from which the form has a constant γ
_DIGITS = 4  # of each coefficient, as in ddmix.closures.dns_fit


def flux_law(staircases: Sequence[Evidence]) -> dict[str, float]:
    """The coefficients Nu0 and Nu_decay that fit these staircases best."""
    R, tau, H, kT = np.transpose([(run.R, run.tau, run.H or np.nan, run.kT) for run in staircases])
    hindrance, convection = 1 + (R - 1) * np.sqrt(tau), (kT / KAPPA_T - 1) / H
    slope, level = np.polyfit(np.log(hindrance), np.log(convection), 1)
    return _rounded(Nu0=np.exp(level), Nu_decay=-slope)


def flux_ratio(staircases: Sequence[Evidence]) -> dict[str, float]:
    """The coefficients gamma0 and tau_exponent that best fit those staircases with R ≥ 2."""
    used = [run for run in staircases if run.R >= _CONSTANT_RATIO_FROM]
    tau, gamma = np.transpose([(run.tau, run.kS * run.R / run.kT) for run in used])
    slope, level = np.polyfit(np.log(tau), np.log(gamma), 1)
    return _rounded(gamma0=np.exp(level), tau_exponent=slope)


def left_out(staircases: Sequence[Evidence]) -> pd.DataFrame:
    """Predict each staircase by a fit without it, and without any other of the same parameters.

    Parameters
    ----------
    staircases
        The runs of the fit.

    Returns
    -------
    pandas.DataFrame
        The predicted ``kT`` and ``kS`` over the run's own, with one row for each run.
    """
    ratios = []
    for run in staircases:
        others = [other for other in staircases if _parameters(other) != _parameters(run)]
        law = ddmix.FLUX_LAWS["dns_fit"].replace(**flux_law(others))
        ratio = ddmix.FLUX_RATIOS["dns_fit"].replace(**flux_ratio(others))
        ratios.append(np.divide(on_layers(law, ratio, run), (run.kT, run.kS)))
    return pd.DataFrame(ratios, [run.name for run in staircases], ["kT", "kS"])


def _parameters(run: Evidence) -> tuple[float | None, ...]:
    return run.R, run.Pr, run.tau, run.H


def _rounded(**coefficients: float) -> dict[str, float]:
    return {name: float(f"{value:.{_DIGITS}g}") for name, value in coefficients.items()}
