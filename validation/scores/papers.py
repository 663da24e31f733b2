"""Our simulations beside what the papers found for the same cases.

A run is set against a published number only if its parameters are the paper's. Its name does not
count. A fit across runs uses shipped runs only, so that a newly stored one cannot change it.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypedDict

from .. import published
from ..dns import findings, les
from ..dns.case import Case
from ..dns.statistics import Estimate
from ..dns.stored import Runs, StoredRun

LEFLER = "Lefler (2012)"
HIERONYMUS = "Hieronymus and Carpenter (2016)"
FLANAGAN = "Flanagan et al. (2014)"
TRAXLER = "Traxler et al. (2011)"


class _Fluid(TypedDict):
    Pr: float
    tau: float


LEFLER_FLUID = _Fluid(Pr=13, tau=0.005)
HIERONYMUS_FLUID = _Fluid(Pr=6.25, tau=0.01)
FLANAGAN_FLUID = _Fluid(Pr=13, tau=1 / 3)  # of its runs in 3D
TRAXLER_FLUID = _Fluid(Pr=7, tau=0.01)

_HIERONYMUS_R = 5
_HIERONYMUS_RAYLEIGH = 1.49e6, 8.25e7  # the span of its runs, allowing for their two digits
_FLANAGAN_FORCING = {"Pr": 13, "omega": 0.1, "height": 500, "width": 1000}
_FLANAGAN_2D = {"tau": 0.1, "A": 30, "R": 1.2}
_FLANAGAN_3D = {"tau": FLANAGAN_FLUID["tau"], "A": 50, "span": 250}
_SAME = 1e-3  # Two parameters within this share are the same: a case may give 1/3 as 0.3333.

_LEFLER_HEIGHTS = "lefler2012_H37_thick", "lefler2012_H75_thick"
_LEFLER_REFERENCE = "lefler2012_H37_thick"  # the run at R = 4 in the series of density ratios
_LEFLER_SERIES_HEIGHT = 300  # of the thesis's own series
SHEAR_LES = tuple(f"flanagan2014_les_R{R}_coarse" for R in (1.2, 1.5, 1.8))  # on one grid


class Finding(NamedTuple):
    """One of our numbers beside a paper's.

    Attributes
    ----------
    paper, quantity
        The paper, and what is compared.
    ours, published
        The two values.
    trusted
        Whether every DNS behind ours, or every family of LES, is trusted.
    runs
        The names of those runs.
    """

    paper: str
    quantity: str
    ours: Estimate
    published: float
    trusted: bool
    runs: tuple[str, ...]


def compare(runs: Runs) -> list[Finding]:
    """Set our runs beside the papers'.

    Parameters
    ----------
    runs
        Our simulations, from `stored_runs`.

    Returns
    -------
    list of Finding
        Those of each trusted DNS and of the finest LES of each family, and then the fits.
    """
    standing = les.standing(runs)
    single = [found for name in standing for found in of_one_run(runs[name], standing[name])]
    return [*single, *_lefler_series(runs), *_rayleigh_exponents(runs), *_shear_fit(runs)]


def of_one_run(run: StoredRun, trusted: bool) -> list[Finding]:
    """The findings of one run. There are none unless a paper has run the same case."""
    return [
        Finding(paper, quantity, ours, theirs, trusted, (run.case.name,))
        for paper, comparisons in (
            (LEFLER, _lefler),
            (HIERONYMUS, _hieronymus),
            (FLANAGAN, _flanagan),
            (TRAXLER, _traxler),
        )
        for quantity, ours, theirs in comparisons(run)
    ]


Comparisons = Iterator[tuple[str, Estimate, float]]  # a quantity, our value, and the paper's


def _has(case: Case, **parameters: float) -> bool:
    return all(
        math.isclose(getattr(case, key) or 0, value, rel_tol=_SAME)
        for key, value in parameters.items()
    )


def _is_plane_staircase_dns(case: Case) -> bool:
    return case.configuration == "staircase" and case.span is None and not case.sink


def _lefler(run: StoredRun) -> Comparisons:
    if _is_plane_staircase_dns(run.case):
        for R, H, flux in published.table("lefler2012").itertuples(index=False):
            if _has(run.case, **LEFLER_FLUID, R=R, height=H):
                yield f"Nu, R = {R:g}, H = {H:g}", run.summary.Nu, flux
                yield f"⟨wT⟩, R = {R:g}, H = {H:g}", run.summary.wT, flux


def _hieronymus(run: StoredRun) -> Comparisons:
    case, (least, most) = run.case, _HIERONYMUS_RAYLEIGH
    same_water = _has(case, **HIERONYMUS_FLUID, R=_HIERONYMUS_R)
    if _is_plane_staircase_dns(case) and same_water and least <= case.height**4 <= most:
        yield f"γ, Ra = {case.height**4:.1e}", run.summary.gamma, _stated("hieronymus2016_gamma")


def _flanagan(run: StoredRun) -> Comparisons:
    case = run.case
    if case.A_final is not None or not _has(case, **_FLANAGAN_FORCING):
        return
    if case.span is None and _has(case, **_FLANAGAN_2D):
        yield "2D ⟨wT⟩, A = 30, R = 1.2", run.summary.wT, _stated("flanagan2014_A30_flux")
    for R, _, flux in published.table("flanagan2014_table2").itertuples(index=False):
        if _has(case, **_FLANAGAN_3D, R=R):
            yield f"3D ⟨wT⟩, A = 50, R = {R:g}", run.summary.wT, flux


def _traxler(run: StoredRun) -> Comparisons:
    case = run.case
    if case.configuration == "fingers":
        for dimensions, r, heat, salt in published.table("traxler2011").itertuples(index=False):
            if len(case.grid) == dimensions and _has(case, **TRAXLER_FLUID, R=1 / r):
                yield f"{dimensions}D heat flux, r = {r:g}", run.summary.wT.scaled(-1), heat
                yield f"{dimensions}D salt flux, r = {r:g}", run.summary.wS.scaled(-1), salt


def _stated(name: str) -> float:
    return float(published.table("dns_findings").set_index("name").value[name])


def _are_shipped(runs: Runs, names: Sequence[str]) -> bool:
    return all(name in runs and runs[name].as_shipped for name in names)


def _lefler_series(runs: Runs) -> Iterator[Finding]:
    """How Nu falls with R. Our layers are thinner than the thesis's, so only ratios compare."""
    flux = published.table("lefler2012").set_index(["H", "R"]).flux[_LEFLER_SERIES_HEIGHT]
    for name in findings.DENSITY_RATIO_SERIES:
        pair = name, _LEFLER_REFERENCE
        if name != _LEFLER_REFERENCE and _are_shipped(runs, pair):
            R, reference_R = (runs[each].case.R for each in pair)
            quantity = f"Nu at R = {R:g} over Nu at R = {reference_R:g}"
            ours, theirs = findings.nusselt_ratio(runs, *pair), flux[R] / flux[reference_R]
            trusted = all(runs[each].trusted for each in pair)
            yield Finding(LEFLER, quantity, ours, theirs, trusted, pair)


def _rayleigh_exponents(runs: Runs) -> Iterator[Finding]:
    for paper, names, key in (
        (LEFLER, _LEFLER_HEIGHTS, "lefler2012_exponent"),
        (HIERONYMUS, findings.RAYLEIGH_SERIES, "hieronymus2016_exponent"),
    ):
        if _are_shipped(runs, names):
            law = findings.rayleigh_exponent(runs, names)
            yield Finding(paper, "Exponent of Ra", law.exponent, _stated(key), law.trusted, names)


def _shear_fit(runs: Runs) -> Iterator[Finding]:
    if not _are_shipped(runs, SHEAR_LES):
        return
    by_family = {
        les.family_of(runs[name].case): verdict.trusted
        for name, verdict in les.verdicts(runs).items()
    }
    trusted = all(by_family[les.family_of(runs[name].case)] for name in SHEAR_LES)
    law = findings.shear_fit(runs, SHEAR_LES)
    for quantity, ours, theirs in (
        ("k₀ of eq. 13, 10⁻⁶ m²/s", law.factor.scaled(1e6), 1e6 * _stated("flanagan2014_k0")),
        ("p of eq. 13", law.exponent, _stated("flanagan2014_p")),
    ):
        yield Finding(FLANAGAN, quantity, ours, theirs, trusted, SHEAR_LES)
