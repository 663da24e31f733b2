"""What is known of kT and kS, from every source, in one form."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import ddmix
from ddmix.constants import KAPPA_S, KAPPA_T

from .. import published
from ..dns import les
from ..dns.stored import Runs, StoredRun
from . import papers

DIFFUSIVE, FINGERING = "diffusive", "fingering"  # the regimes, as `ddmix.Scheme` calls them

# The sources.
MEASURED = "measured"
NATRE = "NATRE upper bound"
STEPS = "observed steps"  # Kelley's flux law and flux ratio on them: they test the thickness
STAIRCASES = "our staircase DNS"  # those that dns_fit was fitted to
LATER_STAIRCASES = "our later staircase DNS"  # all others, which test it
LEFLER = "Lefler"
LEFLER_PLUS_ONE = "Lefler + 1"  # the same runs, if the thesis's fluxes leave out conduction
FLANAGAN = "Flanagan"
TRAXLER_2D, TRAXLER_3D = "Traxler 2D", "Traxler 3D"

# dns_fit is frozen, so this list never changes.
DNS_FIT_RUNS = (
    *("hieronymus2016_Ra1.5e6", "hieronymus2016_Ra3.3e6", "hieronymus2016_Ra1.6e7"),
    *("lefler2012_H37_thick", "lefler2012_H37_thin", "lefler2012_H75_thick", "lefler2012_H75_thin"),
    *("lefler2012_R2", "lefler2012_R3", "lefler2012_R6", "lefler2012_R10"),
    *("staircase_H52_R4_Pr7", "staircase_H55_R3_Pr7", "staircase_H56_R3_Pr13"),
    *("staircase_H56_R6_Pr13", "staircase_H100_R3_Pr13"),
    *("live", "twin_2d_long", "twin_R2_2d_long", "twin_R2_3d"),
)

_ON_KELLEYS_LAYERS = ("kelley1984", "kelley1988", "kelley1990", "lefler2012", "dns_fit")
_FITTED_TO_SHEAR = ("flanagan2014", "flanagan2014_local")
_FITTED_TO_FINGERS = {2: ("radko2014",), 3: ("radko2012",)}  # by the number of dimensions
_SEAWATER_TAU = KAPPA_S / KAPPA_T
_THERMOCLINE_PR = 7.0  # of water near 20 °C, for NATRE. No closure for fingers depends on it.


class Evidence(NamedTuple):
    """One site's or one simulation's diffusivities.

    Attributes
    ----------
    source, name
        The kind of evidence, and this case's name.
    R, Pr, tau
        The density ratio, which is below 1 for salt fingers, ν/κT and κS/κT.
    kT, kS
        In m²/s. An unknown kS is NaN.
    H
        The layers' height as Ra^(1/4), where it is known and can test a flux law.
    turbulence
        Whether the diffusivities include turbulence that double diffusion does not drive.
    trusted
        If not, the case is shown and scored, and supports no advice.
    fitted
        The models that were fitted to it, or to other runs of the same case.
    """

    source: str
    name: str
    R: float
    Pr: float
    tau: float
    kT: float
    kS: float = math.nan
    H: float | None = None
    turbulence: bool = False
    trusted: bool = True
    fitted: tuple[str, ...] = ()

    @property
    def regime(self) -> str:
        """`DIFFUSIVE` or `FINGERING`."""
        return DIFFUSIVE if self.R > 1 else FINGERING

    @property
    def is_ours(self) -> bool:
        """Whether this is one of our stored runs, which ``name`` then names."""
        return self.source.startswith("our ")

    @property
    def ratio(self) -> float:
        """The density ratio as its regime quotes it, above 1: R, or r = 1/R for salt fingers."""
        return max(self.R, 1 / self.R)


def gather(runs: Runs) -> list[Evidence]:
    """Collect all the evidence, with observations first.

    Parameters
    ----------
    runs
        Our simulations, from `stored_runs`.

    Returns
    -------
    list of Evidence
    """
    return [*measurements(), *natre(), *observed_steps(), *ours(runs), *simulations()]


def measurements() -> Iterator[Evidence]:
    """Diffusivities measured in lakes and the ocean."""
    for site in published.table("measurements").itertuples():
        if math.isnan(site.R):
            R, H = 1 / site.r, None
        else:
            buoyancy_gradient = site.N_per_s**2 / (site.R - 1)  # gα|∂T/∂z|
            R, H = site.R, site.H_m * (buoyancy_gradient / (site.Pr * KAPPA_T**2)) ** 0.25
        yield Evidence(
            MEASURED, site.site, R, site.Pr, _SEAWATER_TAU, site.kT_m2s, site.kS_m2s, H,
            turbulence=site.turbulence, trusted=site.trusted,
        )  # fmt: skip


def natre() -> Iterator[Evidence]:
    """NATRE's microstructure. Its kT counts every process, so salt fingers cannot exceed it."""
    for row in published.table("natre").itertuples():
        name = f"{row.pressure:g} dbar"
        yield Evidence(
            NATRE, name, 1 / row.r, _THERMOCLINE_PR, _SEAWATER_TAU, row.kT, turbulence=True
        )


def observed_steps() -> Iterator[Evidence]:
    """The staircases of Zhou's Table 1, with the paper's heat flux from Kelley's law."""
    for site in published.table("zhou2016_table1").itertuples():
        R = site.R_rho
        kT = site.qT_kelley_m2s3 * (R - 1) / site.N_per_s**2
        kS = kT * float(ddmix.flux_ratio("kelley1990", R)) / R
        fitted = _ON_KELLEYS_LAYERS if site.in_kelley1984 else ()
        yield Evidence(STEPS, site.site, R, site.Pr, _SEAWATER_TAU, kT, kS, fitted=fitted)


def ours(runs: Runs) -> list[Evidence]:
    """Those of our runs that a closure can be set against. `why_not_evidence` has the rule."""
    reasons, standing = why_not_evidence(runs), les.standing(runs)
    found = [_of_run(runs[name], standing[name]) for name in runs if name not in reasons]
    return sorted(found, key=lambda case: (case.source, case.ratio, case.H or 0))


def why_not_evidence(runs: Runs) -> dict[str, str]:
    """For each run that no closure can be set against, the reason in words."""
    standing, reasons = les.standing(runs), {}
    for name, run in runs.items():
        case = run.case
        if case.configuration == "box":
            reasons[name] = "a box has walls, and no closure describes it"
        elif case.tau >= 1 or (case.R <= 1 and case.configuration != "fingers"):
            reasons[name] = "its water is not stable and double-diffusive"
        elif case.sink and case.has_interface:
            reasons[name] = "a staircase counts only as a DNS"
        elif name not in standing:
            reasons[name] = "another LES stands for its family" if case.sink else "not trusted"
        elif not all(0 < k < math.inf for k in _diffusivities(run)):
            reasons[name] = "it carries no flux down the gradients"
    return reasons


def simulations() -> Iterator[Evidence]:
    """The papers' DNS: Lefler's staircases, Flanagan's shear and Traxler's fingers."""
    for source, conduction in ((LEFLER, 0), (LEFLER_PLUS_ONE, 1)):
        for R, H, flux in published.table("lefler2012").itertuples(index=False):
            yield Evidence(
                source, f"R = {R:g}, H = {H:g}", R, **papers.LEFLER_FLUID,
                kT=KAPPA_T * (flux + conduction), H=H,
                trusted=not conduction, fitted=("lefler2012",),
            )  # fmt: skip
    for R, _, flux in published.table("flanagan2014_table2").itertuples(index=False):
        yield Evidence(
            FLANAGAN, f"R = {R:g}", R, **papers.FLANAGAN_FLUID, kT=KAPPA_T * flux,
            turbulence=True, fitted=_FITTED_TO_SHEAR,
        )  # fmt: skip
    for dimensions, r, heat, salt in published.table("traxler2011").itertuples(index=False):
        yield Evidence(
            TRAXLER_3D if dimensions == 3 else TRAXLER_2D, f"r = {r:g}", 1 / r,
            **papers.TRAXLER_FLUID, kT=KAPPA_T * heat, kS=KAPPA_T * r * salt,
            fitted=_FITTED_TO_FINGERS[dimensions],
        )  # fmt: skip


def _diffusivities(run: StoredRun) -> tuple[float, float]:
    """A run's kT and kS. Those of fingers leave out conduction, as the papers and closures do."""
    case, mean = run.case, run.summary
    if case.configuration == "fingers":
        return -KAPPA_T * mean.wT.value, -KAPPA_T * mean.wS.value / case.R
    kT = KAPPA_T * mean.Nu.value
    return kT, kT * mean.gamma.value / case.R


def _of_run(run: StoredRun, trusted: bool) -> Evidence:
    case, (kT, kS) = run.case, _diffusivities(run)
    found = Evidence("", case.name, case.R, case.Pr, case.tau, kT, kS, trusted=trusted)
    dimensions, repeats_a_paper = len(case.grid), bool(papers.of_one_run(run, trusted))
    if case.configuration == "fingers":
        return found._replace(
            source=f"our {dimensions}D finger {case.method}",
            fitted=_FITTED_TO_FINGERS[dimensions] if repeats_a_paper else (),
        )
    if case.configuration == "shear":
        return found._replace(
            source=f"our {dimensions}D sheared {case.method}",
            kS=math.nan if case.sink else kS,  # The sink mixes salt as it does heat.
            turbulence=True,
            fitted=_FITTED_TO_SHEAR if repeats_a_paper else (),
        )
    if case.name in DNS_FIT_RUNS and run.as_shipped:
        return found._replace(source=STAIRCASES, H=case.height, fitted=("dns_fit",))
    return found._replace(source=LATER_STAIRCASES, H=case.height)
