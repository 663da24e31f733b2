"""The tables of our simulations."""

from collections.abc import Iterable, Sequence

import pandas as pd

from ..dns import les
from ..dns.stored import Runs, StoredRun
from ..dns.summary import label
from ..scores import evidence, papers
from .numbers import percent, yes_or_no


def against_a_paper(findings: Iterable[papers.Finding]) -> pd.DataFrame:
    """Our numbers beside a paper's."""
    return pd.DataFrame(
        {
            "Quantity": found.quantity,
            "Ours": f"{found.ours}",
            "Theirs": f"{found.published:.3g}",
            "Off by": percent(found.ours.value / found.published - 1),
            "Trusted": yes_or_no(found.trusted),
            "Runs": ", ".join(found.runs),
        }
        for found in findings
    )


def staircases(runs: Sequence[StoredRun]) -> pd.DataFrame:
    """The case and the means of each staircase."""
    lines = []
    for run in runs:
        case, mean = run.case, run.summary
        spacing_x, *_, spacing_z = mean.spacing_over_batchelor
        lines.append(
            {
                "Run": case.name,
                "R": f"{case.R:g}",
                "Pr": f"{case.Pr:g}",
                "τ": f"{case.tau:g}",
                "Domain": _domain(run),
                "Grid": _grid(run),
                "Δ/L_B": f"{spacing_x:.1f}, {spacing_z:.1f}",
                "Averaged over t": "{:g}–{:g}".format(*mean.averaged),
                "Nu": f"{mean.Nu}",
                "γ": f"{mean.gamma}",
                "h_S": f"{mean.salt_thickness}",
            }
        )
    return pd.DataFrame(lines)


def without_interface(runs: Runs, cases: Iterable[evidence.Evidence]) -> pd.DataFrame:
    """The case and the fluxes of each scored run of shear or of salt fingers."""
    lines = []
    for scored in cases:
        case, mean = runs[scored.name].case, runs[scored.name].summary
        lines.append(
            {
                "Run": case.name,
                "Kind": f"{case.configuration}, {case.method}",
                "R or r": f"{scored.ratio:.3g}",
                "Pr": f"{case.Pr:g}",
                "τ": f"{case.tau:.3g}",
                "A": "" if case.A is None else f"{case.A_final or case.A:g}",
                "Domain": _domain(runs[scored.name]),
                "⟨wT⟩": f"{mean.wT}",
                "⟨wS⟩": f"{mean.wS}",
                "Trusted": yes_or_no(scored.trusted),
            }
        )
    return pd.DataFrame(lines)


def steady_budgets(runs: Sequence[StoredRun]) -> pd.DataFrame:
    """The budgets of Hieronymus and Carpenter (2016) in each staircase."""
    headings = {
        "energy_conduction": "Eq. 16, conduction",
        "energy_dissipation": "Eq. 16, dissipation",
        "variance_T": "Eq. 25, heat",
        "variance_S": "Eq. 25, salt",
        "gamma_from_dissipation": "γ by eq. 27",
        "interface_share_u": "Interface's share of ε",
        "interface_share_T": "Interface's share of χ",
    }
    return pd.DataFrame(
        {"Run": run.case.name}
        | {heading: f"{run.diagnostics[key]:.2f}" for key, heading in headings.items()}
        for run in runs
    )


def families(runs: Runs) -> pd.DataFrame:
    """Each family of LES: how its fluxes change with the grid and the sink, and its verdict."""
    lines = []
    for name, verdict in sorted(les.verdicts(runs).items()):
        if not runs[name].case.has_interface:
            trusted = "yes" if verdict.trusted else f"no: {verdict.faults[0]}"
            changes = _change(verdict.grid), _change(verdict.strength)
            lines.append((name, _grid(runs[name]), *changes, trusted))
    columns = ["Finest run", "Grid", "Coarser grid", "Stronger sink", "Trusted"]
    return pd.DataFrame(lines, columns=columns)


def not_evidence(runs: Runs) -> pd.DataFrame:
    """The runs that no closure is set against, with the reason and their own verdicts."""
    lines = [
        (name, _grid(runs[name]), reason, "; ".join(label(runs[name].summary).values()))
        for name, reason in evidence.why_not_evidence(runs).items()
    ]
    return pd.DataFrame(lines, columns=["Run", "Grid", "Reason", "Verdicts"])


def _change(comparison: les.Comparison | None) -> str:
    if comparison is None:
        return "not run"
    return f"{percent(comparison.wT.value)}, {percent(comparison.wS.value)}"


def _domain(run: StoredRun) -> str:
    return " × ".join(f"{length:g}" for length in run.case.lengths)


def _grid(run: StoredRun) -> str:
    return " × ".join(map(str, run.case.grid))
