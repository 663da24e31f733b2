"""The rule for trusting an LES: two grids, and two strengths of the sink, must agree."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from .case import Case
from .statistics import Estimate
from .stored import Runs, StoredRun
from .summary import budget_faults, exceeds

MARGIN = 0.10  # between the fluxes of two runs, over their mean
COARSER = 1.25  # the least ratio of two grids' points, along every axis
STRONGER = 2.0  # the least ratio of two sinks

# The runs of a family have the same fluid, force and domain.
_FAMILY_KEYS = (
    "configuration", "plates", "Pr", "tau", "R", "A", "A_final", "ramp_time", "omega", "lengths",
)  # fmt: skip


class Comparison(NamedTuple):
    """One run's fluxes less another's, over their mean, and why the two do not agree."""

    name: str
    reference: str
    wT: Estimate
    wS: Estimate
    faults: tuple[str, ...]


class Verdict(NamedTuple):
    """The comparisons behind the run that stands for a family. A missing one is None."""

    grid: Comparison | None
    strength: Comparison | None
    faults: tuple[str, ...]

    @property
    def trusted(self) -> bool:
        """Whether two grids and two strengths of the sink agree."""
        return not self.faults


def verdicts(runs: Runs) -> dict[str, Verdict]:
    """Judge each family of LES, which is all those of one fluid, force and domain.

    The run on the finest grid, with the weakest sink there, stands for its family. It is trusted if
    both of these hold:

    - It agrees with a run at the same strength on the family's next grid that is at least 1.25
      times as coarse along every axis.
    - On one of those two grids there is a run whose sink is at least twice as strong, and every
      such run agrees with the one at the first strength.

    Two runs agree if both are in equilibrium, the budgets of both close to 5%, and ⟨wT⟩ and ⟨wS⟩
    each differ by at most 10% of their mean. A difference within two standard errors may be up to
    20%. Agreement does not prove convergence: the sink cuts off the finest salt filaments on every
    grid, and the flux ratio of fingers still falls as the grid is refined.

    Parameters
    ----------
    runs
        Stored runs, from `stored.stored_runs`.

    Returns
    -------
    dict
        A `Verdict` under the name of each family's finest run.
    """
    families: dict[tuple[object, ...], list[StoredRun]] = {}
    for run in sorted((run for run in runs.values() if run.case.sink), key=_rank):
        families.setdefault(family_of(run.case), []).append(run)
    return {family[0].case.name: _judge(family) for family in families.values()}


def standing(runs: Runs) -> dict[str, bool]:
    """The runs that stand for their case, each with whether it is trusted.

    They are each trusted DNS, and the finest run of each family of LES.
    """
    judged = verdicts(runs)
    return {
        name: run.trusted or judged[name].trusted
        for name, run in runs.items()
        if run.trusted or name in judged
    }


def family_of(case: Case) -> tuple[object, ...]:
    """What the runs of one family share."""
    return tuple(getattr(case, key) for key in _FAMILY_KEYS)


def compare(run: StoredRun, reference: StoredRun) -> Comparison:
    """Set the fluxes of two runs side by side.

    Parameters
    ----------
    run, reference
        Two stored runs. Either may be a DNS.

    Returns
    -------
    Comparison
    """
    faults = [
        f"in {each.case.name}, {fault}"
        for each in (run, reference)
        for fault in (*budget_faults(each.summary.residuals), *each.summary.equilibrium_faults)
    ]
    names, differences = (run.case.name, reference.case.name), []
    for flux in ("wT", "wS"):
        a, b = getattr(run.summary, flux), getattr(reference.summary, flux)
        difference = Estimate(a.value - b.value, math.hypot(a.error, b.error))
        difference = difference.scaled(2 / (a.value + b.value or math.nan))
        if exceeds(difference.value, MARGIN, difference.error):
            faults.append(f"⟨{flux}⟩ differs by {difference.value:+.0%} in {' from '.join(names)}")
        differences.append(difference)
    return Comparison(*names, differences[0], differences[1], tuple(faults))


def _rank(run: StoredRun) -> tuple[float, ...]:
    """The finest grid comes first, then the weakest sink, then the run that ends last."""
    return -math.prod(run.case.grid), run.case.sink or 0, -run.summary.averaged[1]


def _judge(family: list[StoredRun]) -> Verdict:
    finest = family[0]
    coarser = [run for run in family if _is_coarser(run, finest)][:1]
    grids = [compare(run, finest) for run in coarser]
    strengths = [
        compare(run, reference)
        for reference in (finest, *coarser)
        for run in family
        if _is_stronger(run, reference)
    ]
    faults = [fault for comparison in grids + strengths for fault in comparison.faults]
    if not grids:
        faults.append("there is no run on a coarser grid")
    if not strengths:
        faults.append("there is no run with a stronger sink")
    return Verdict(_worst(grids), _worst(strengths), tuple(dict.fromkeys(faults)))


def _is_coarser(run: StoredRun, reference: StoredRun) -> bool:
    points = zip(run.case.grid, reference.case.grid, strict=True)
    return run.case.sink == reference.case.sink and all(COARSER * n <= m for n, m in points)


def _is_stronger(run: StoredRun, reference: StoredRun) -> bool:
    stronger = (run.case.sink or 0) >= STRONGER * (reference.case.sink or 0)
    return stronger and run.case.grid == reference.case.grid


def _worst(comparisons: Iterable[Comparison]) -> Comparison | None:
    return max(comparisons, key=lambda comparison: len(comparison.faults), default=None)
