"""The report's tables: which there are, in what order, and what each one shows."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from ddmix import Scheme, uncertainty

from ..dns.stored import Runs
from ..scores import advice, papers, skill, thickness
from ..scores.checks import Check
from ..scores.evidence import (
    DIFFUSIVE,
    FINGERING,
    LATER_STAIRCASES,
    LEFLER_PLUS_ONE,
    MEASURED,
    NATRE,
    STAIRCASES,
    Evidence,
)
from . import accuracy, scores
from . import runs as run_tables
from .numbers import span
from .scores import FITTED_MARK, TURBULENCE_MARK

_RATIOS = (
    "A cell is the model's value over the evidence's, so 1 is a match: the median, and then the "
    "lowest and highest. A 0 means that the model does not mix there."
)
_MARKS = (
    f"{FITTED_MARK} marks a model that was fitted to some of the cases, or to other runs of them. "
    f"{TURBULENCE_MARK} marks evidence that includes turbulence."
)
_PAPERS = {
    papers.LEFLER: "The thesis does not say whether its flux includes conduction, so it is set "
    "against both Nu and ⟨wT⟩ = Nu − 1. Our shipped runs are 75 wide, and its own 300. Its series "
    "in R has H = 300 and ours 37.5, so only the shape is compared.",
    papers.HIERONYMUS: "Pr = 6.25, τ = 0.01 and R = 5. The paper's exponent is that for Ra from "
    "1.5e6 to 1.6e7. Its steeper range above that was not run.",
    papers.FLANAGAN: "A is the amplitude of the oscillating force. Eq. 13 is "
    "kT = k₀ (1 − 1/R)^−p, which we fit to three LES on one grid.",
    papers.TRAXLER: "Pr = 7 and τ = 0.01. The fluxes are downward, over κT α ∂T/∂z. We have the "
    "paper's values from Fig. 12 of Li and Yang (2023), to 10% in 2D, and have not seen its boxes.",
}


class Table(NamedTuple):
    """One table, with the key that links point to, and a text that defines its columns."""

    key: str
    title: str
    text: str
    content: pd.DataFrame


class Results(NamedTuple):
    """All that the report shows.

    Attributes
    ----------
    runs, evidence, errors
        What `stored_runs`, `evidence.gather` and `skill.errors` return.
    checks
        The required checks.
    own
        A user's closure for either regime, as ``errors`` was given them.
    """

    runs: Runs
    evidence: Sequence[Evidence]
    errors: pd.DataFrame
    checks: Sequence[Check]
    own: dict[str, skill.Choice | None]


def sections(found: Results) -> dict[str, list[Table]]:
    """Every table, under the headings of the report."""
    return {
        "The main closures": list(_main(found)),
        "Lakes and the ocean": list(_observations(found)),
        "Every closure, by source": list(_every_closure(found)),
        "The range": list(_range(found)),
        "The fit behind dns_fit": list(_dns_fit(found)),
        "Our simulations": list(_simulations(found)),
        "Known answers": list(_known_answers(found)),
    }


def _main(found: Results) -> Iterator[Table]:
    if any(found.own.values()):
        yield Table("yours", "Your closures", _RATIOS, scores.own_scores(found.errors))
    yield Table(
        "accuracy",
        "Accuracy of the main closures",
        f"{_RATIOS} Each closure is scored as it ships, with its own model of the layers' "
        "thickness. “On known layers” is its flux law and flux ratio in a Layered that is given "
        "the observed thickness. Our simulated layers are thinner than the ocean's, which is why "
        "every closure is above them. For R from 2 to 10, the kT of dns_fit is "
        f"{span(advice.dns_fit_over_kelley())} times that of kelley1990.",
        accuracy.table(found.errors),
    )
    yield Table(
        "energy",
        "Potential energy and shear",
        "Double diffusion is driven by the potential energy that it releases. This is tested at "
        f"{len(advice.RATIOS)} density ratios from {advice.RATIOS[0]:g} to {advice.RATIOS[-1]:g}. "
        "A closure that includes shear was fitted to turbulent flows.",
        scores.energy_and_shear(found.own),
    )


def _observations(found: Results) -> Iterator[Table]:
    measured = found.errors[found.errors.source == MEASURED]
    yield Table(
        "sites",
        "The measurements",
        "kT and kS are in 10⁻⁶ m²/s, and none comes from a flux law. Where turbulence is included, "
        "double diffusion alone carries at most this much. SFTRE and NATRE differ 6.5-fold in kS "
        "at nearly the same r, so no closure in r alone fits both.",
        scores.sites(),
    )
    text = f"Each model's diffusivity over the measured one. {TURBULENCE_MARK} includes turbulence."
    for kind, title in (
        (DIFFUSIVE, "Closures at the lakes"),
        (skill.LAYERED, "Flux laws on the lakes' own layers"),
        (FINGERING, "Closures for fingers at the ocean's sites"),
    ):
        yield Table(
            f"measured-{kind}", title, text, scores.by_case(measured[measured.kind == kind])
        )
    yield Table(
        "natre",
        "NATRE: an upper bound on salt fingers",
        "The finger-favourable bins of 100 microstructure casts of the North Atlantic Tracer "
        "Release Experiment. The data are by K. Polzin and R. Schmitt (WHOI), and were binned by "
        "D. Cherian (github.com/dcherian/eddydiff). kT = χ/(2 T_z²) includes turbulence and "
        "stirring, so fingers cannot exceed it. The columns after it are each model's kT over it: "
        "above 1 is too much, and below 1 is allowed. r is rough below 900 m.",
        scores.natre(found.evidence, found.errors),
    )


def _every_closure(found: Results) -> Iterator[Table]:
    errors = found.errors[~found.errors.source.isin([MEASURED, NATRE])]
    closures = errors[errors.source != LEFLER_PLUS_ONE]
    yield Table(
        "diffusive",
        "Diffusive convection",
        f"{_RATIOS} {_MARKS} “Observed steps” are Kelley's flux law on the twelve staircases of "
        "Zhou et al. (2016): they test the thickness, and are not measured fluxes. Only a closure "
        "that includes shear should match a sheared run.",
        scores.by_source(closures[closures.kind == DIFFUSIVE]),
    )
    yield Table(
        "fingering",
        "Salt fingers",
        f"{_RATIOS} {_MARKS} Fingers carry less in 2D than in 3D. The ocean is 3D, and only "
        "radko2014, a fit to 2D runs, should match those.",
        scores.by_source(closures[closures.kind == FINGERING]),
    )
    yield Table(
        "flux-laws",
        "Flux laws on known layers",
        f"A model is a flux law + a flux ratio, given each run's own layers. {_RATIOS} {_MARKS} "
        "“Lefler + 1” adds conduction to the thesis's fluxes, which may lack it.",
        scores.by_source(errors[errors.kind == skill.LAYERED]),
    )
    yield Table(
        "thickness",
        "Layer thickness",
        f"{_RATIOS} {_MARKS} Kelley and Fernando used some of these twelve staircases too. The "
        "table's heat fluxes come from the observed steps, and so carry the observed thickness "
        "into the models that take a flux. One site lacks the N_S that two of the models need.",
        scores.by_source(thickness.errors()),
    )


def _range(found: Results) -> Iterator[Table]:
    ends = uncertainty.describe(Scheme())
    yield Table(
        "range",
        "The range against the evidence",
        f"{ends['low']} {ends['high']} The table counts the cases below, within and above it, "
        "before any closure widens it. It was made from the measurements and from Traxler's 3D "
        "runs, so those do not test it. An upper bound should lie above it. "
        f"{TURBULENCE_MARK} includes turbulence.",
        scores.range_of_the_water(found.evidence),
    )
    yield Table(
        "range-on-layers",
        "The range on known layers",
        "A Layered with an observed thickness has these factors on its own kT and kS instead. "
        "They are the 10% and 90% quantiles of evidence over law on the runs behind dns_fit, "
        "Lefler's runs and Powell Lake, widened to hold 1. They are fixed, so later runs test "
        "them. The table counts all of these cases.",
        scores.range_on_observed_layers(found.errors),
    )


def _dns_fit(found: Results) -> Iterator[Table]:
    yield Table(
        "fit",
        "The frozen fit",
        "Nu = 1 + Nu0 Ra^(1/4) (1 + (R − 1) √τ)^−Nu_decay, and γ = gamma0 τ^tau_exponent for "
        "R ≥ 2. Nu is the heat flux over conduction, γ the flux ratio, τ = κS/κT, and H = Ra^(1/4) "
        "the layers' height. The last two rows fit the form again without each run and its "
        "repeats. The form was chosen by that score, which flatters it.",
        scores.dns_fit(found.evidence),
    )
    yield Table(
        "tests-of-the-fit",
        "Later runs, which test it",
        "Every trusted staircase that the fit has not seen, beside two flux laws and their flux "
        "ratios on the run's own layers.",
        scores.tests_of_dns_fit(x for x in found.evidence if x.source == LATER_STAIRCASES),
    )
    errors = found.errors[found.errors.source.isin([STAIRCASES, LATER_STAIRCASES])]
    yield Table(
        "each-staircase",
        "Flux laws on each staircase",
        "Each model's diffusivity over the run's, on the run's own layers.",
        scores.by_case(errors[errors.kind == skill.LAYERED]),
    )


def _simulations(found: Results) -> Iterator[Table]:
    sources = STAIRCASES, LATER_STAIRCASES
    cases = sorted((x for x in found.evidence if x.source in sources), key=lambda x: (x.R, x.H))
    staircases = [found.runs[case.name] for case in cases]
    yield Table(
        "staircases",
        "Staircases that are resolved and in equilibrium",
        "The last length of a domain is the step's height H. Δ/L_B is the grid spacing in x and z "
        "over the salt Batchelor scale, and h_S the salt interface's thickness. Errors are one "
        "standard error. “ddmix dns run NAME -o DIR” repeats a shipped run.",
        run_tables.staircases(staircases),
    )
    yield Table(
        "budgets",
        "Their steady budgets",
        "After Hieronymus and Carpenter (2016). The two terms of eq. 16 are over the buoyancy flux "
        "across the interface, and should sum to 1. Eq. 25 is the flux that the dissipation "
        "implies over the interface's, and should be 1. ε and χ are the dissipation of energy and "
        "of thermal variance; the paper puts slightly under 30% of ε in the interface.",
        run_tables.steady_budgets(staircases),
    )
    others = [x for x in found.evidence if x.is_ours and x.source not in sources]
    yield Table(
        "shear-and-fingers",
        "Shear and salt fingers",
        "A is the amplitude of the oscillating force. ⟨wT⟩ and ⟨wS⟩ are the upward fluxes of heat "
        "and salt over conduction of heat, with one standard error.",
        run_tables.without_interface(found.runs, others),
    )
    yield Table(
        "les",
        "Large-eddy simulations",
        "How the heat flux and the salt flux change on a coarser grid, and with a stronger sink. "
        "A family of runs is trusted if both changes are small and every run is in equilibrium.",
        run_tables.families(found.runs),
    )
    findings = papers.compare(found.runs)
    for paper, text in _PAPERS.items():
        yield Table(
            paper.split()[0].lower(),
            f"Against {paper}",
            f"{text} Errors are one standard error. A row that is not trusted proves nothing.",
            run_tables.against_a_paper(x for x in findings if x.paper == paper),
        )
    yield Table(
        "other-runs",
        "Stored runs that are not evidence",
        "These are spin-ups, tests of the grid, and runs that failed the rules.",
        run_tables.not_evidence(found.runs),
    )


def _known_answers(found: Results) -> Iterator[Table]:
    yield Table(
        "checks",
        "Required checks",
        "“ddmix validate” fails if the largest value among a check's cases is above its limit.",
        scores.check_results(found.checks),
    )
    yield Table(
        "rudels",
        "Rudels' five tables",
        "The values of Rudels (1991) in SI units, and how far ours are from them. Our heat fluxes "
        "are 3 to 4% low with ρ₀c_p = 4e6 J/(m³ K), which fresh water's 4.18e6 would remove. "
        "Table 5 goes as the cube of Table 4's velocity, which triples its differences. Its lower "
        "layer in case c is a misprint: the paper's own Tables 3 and 4 give ten times the printed "
        "value. So its remark that production in the laboratory is an order of magnitude under "
        "the release of buoyancy holds for the upper layer alone.",
        scores.rudels(),
    )
