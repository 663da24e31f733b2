"""The checks that must pass: comparisons whose answers are known."""

from typing import NamedTuple

import gsw
import numpy as np
import pandas as pd

import ddmix
from ddmix import column, rudels

from .. import published
from ..dns.fluxes import budget_residuals
from ..dns.stored import Runs
from ..dns.summary import MOST_RESIDUAL, Summary
from . import evidence, ranges, skill

MOST_SIGMAS = 3.0  # between a live run and the stored one, which chaos keeps from being equal
_SAME_FORMULA = 1e-10  # relative: CVMix's output has the digits of double precision
_SAME_ANGLE = 1e-6  # degrees
_READ_FROM_A_PAPER = 0.05  # relative: numbers with two digits, or taken from a figure
_ROUNDING = 1e-12  # relative
_CALM_FIT = 0.06  # relative: what docs/choosing.md says of our fit to Traxler's runs


class Check(NamedTuple):
    """A comparison: what it measures, the largest value in its ``cases``, and the most allowed."""

    name: str
    measured: float
    limit: float
    cases: int = 1

    @property
    def passed(self) -> bool:
        """Whether the value is within its limit. NaN is not."""
        return bool(self.measured <= self.limit)


def required(runs: Runs) -> list[Check]:
    """Run every check that needs no new simulation."""
    return [
        *_cvmix(),
        _turner_angle(),
        _flanagan_over_kelley(),
        _rudels(),
        _conservation(),
        *_fingers(),
        _budgets(runs),
    ]


def live(fresh: Summary, stored: Summary) -> list[Check]:
    """Compare a new run of a case with the stored run of it."""
    checks = []
    for name, label in (("Nu", "Nu"), ("gamma", "γ")):
        new, old = getattr(fresh, name), getattr(stored, name)
        sigmas = abs(new.value - old.value) / np.hypot(new.error, old.error)
        text = f"Live DNS: {label} = {new} against the stored {old}, in standard errors"
        checks.append(Check(text, sigmas, MOST_SIGMAS))
    worst = np.max(np.abs(list(fresh.residuals.values())))
    return [*checks, Check("Live DNS: largest budget residual", worst, MOST_RESIDUAL)]


def rudels_comparison() -> pd.DataFrame:
    """Every entry of Rudels' five tables beside ours: table, quantity, side, case, paper, ours."""
    paper = published.table("rudels1991").fillna("")
    given = paper.quantity.isin(["T_upper", "T_lower", "S_upper"])
    rows = []
    for case in "abc":
        model = rudels.interface(*paper[given][case])
        for row in paper[~given].itertuples():
            value = getattr(model, row.quantity)
            ours = getattr(value, row.side) if row.side else value
            rows.append((row.table, row.quantity, row.side, case, getattr(row, case), ours))
    return pd.DataFrame(rows, columns=["table", "quantity", "side", "case", "paper", "ours"])


def _cvmix() -> list[Check]:
    checks = []
    for name, kind in (("large1994", "MC76"), ("kelley1988", "K88")):
        rows = published.table("cvmix_ddiff").query(f"diff_conv_type == '{kind}'")
        theirs = np.array([rows.kT, rows.kS])
        ours = ddmix.diffusivities(rows.alpha_dTdz, rows.beta_dSdz, name)
        error = np.max(np.abs(ours - theirs) / np.maximum(theirs, np.finfo(float).tiny))
        text = f"{name} against CVMix's {kind}: relative error"
        checks.append(Check(text, error, _SAME_FORMULA, len(rows)))
    return checks


def _turner_angle() -> Check:
    """On a column of random water, which has every regime."""
    rng, p = np.random.default_rng(0), np.linspace(0, 2000, 101)
    SA, CT = rng.uniform(33, 37, p.size), rng.uniform(0, 20, p.size)
    theirs, _, p_mid = gsw.Turner_Rsubrho(SA, CT, p)
    _, alpha, beta = gsw.specvol_alpha_beta((SA[1:] + SA[:-1]) / 2, (CT[1:] + CT[:-1]) / 2, p_mid)
    slopes = column.gradients(CT, SA, -p, 0.0)
    ours = column.mixing(ddmix.Scheme(), *slopes, alpha, beta)["turner_angle"]
    error = np.max(np.abs(ours - theirs))
    return Check("The Turner angle against gsw's: error in degrees", error, _SAME_ANGLE, ours.size)


def _fingers() -> list[Check]:
    bins = list(evidence.natre())
    radko = max(skill.in_column("radko2012", case)[0] / case.kT for case in bins)
    high = ranges.of_the_water(bins).high.max()
    traxler = [case for case in evidence.simulations() if case.source == evidence.TRAXLER_3D]
    calm = 10 * ranges.of_the_water(traxler).low  # The low end is a tenth of the calm value.
    return [
        Check("radko2012 over NATRE's upper bound on kT", radko, 1, len(bins)),
        Check("The range's high end over NATRE's upper bound on kT", high, 1, len(bins)),
        Check(
            "The range's calm fingers against Traxler's 3D DNS: error",
            abs(calm - 1).max(),
            _CALM_FIT,
            len(traxler),
        ),
    ]


def _flanagan_over_kelley() -> Check:
    """The paper's Fig. 14 has a ratio of about 1 for kT at R = 1.2, and 64 for kS at R = 10."""
    b = [-1.2e-6, -10e-6]
    ratio = np.divide(ddmix.diffusivities(-1e-6, b), ddmix.diffusivities(-1e-6, b, "kelley1984"))
    error = np.max(np.abs(ratio.diagonal() / [1, 64] - 1))
    return Check(
        "flanagan2014 over kelley1984 against Flanagan's Fig. 14: error",
        error,
        _READ_FROM_A_PAPER,
        len(b),
    )


def _rudels() -> Check:
    rows = rudels_comparison().query("table <= 2")
    one_digit = (rows.quantity == "displacement") & (rows.case == "a")
    ours = rows.ours.mask(one_digit, rows.ours.round(6))
    error = np.max(np.abs(ours / rows.paper - 1).to_numpy())
    return Check(
        "Rudels' Tables 1 and 2: error, with z₀ of case a to its one digit",
        error,
        _READ_FROM_A_PAPER,
        len(rows),
    )


def _conservation() -> Check:
    rng = np.random.default_rng(0)
    dz, old = rng.uniform(0.5, 200, 40), rng.normal(35, 1, (100, 40))
    new = column.diffuse(old, rng.uniform(0, 1e-3, (100, 39)), dz, (dz[1:] + dz[:-1]) / 2, 86400)
    error = np.max(np.abs((new @ dz) / (old @ dz) - 1))
    return Check(
        "A day's diffusion: relative change in a column's content", error, _ROUNDING, len(old)
    )


def _budgets(runs: Runs) -> Check:
    """Recomputed from the stored series. With no run to score, it fails."""
    scored = [runs[case.name] for case in evidence.ours(runs) if runs[case.name].trusted]
    residuals = [abs(each) for run in scored for each in budget_residuals(run.series).values()]
    worst = np.max(residuals or np.nan)
    return Check("Scored DNS runs: largest budget residual", worst, MOST_RESIDUAL, len(scored))
