"""The comparisons and scores as tables of text, for the report and the docs."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ddmix import PRESETS

from .. import published
from ..dns import les
from ..dns.findings import Runs
from ..dns.stored import StoredRun
from ..dns.summary import label
from ..scores import advice, checks, fit, papers, ranges, skill, thickness
from ..scores.evidence import LEFLER_PLUS_ONE, MEASURED, Evidence

FITTED_MARK = "†"
_YES_NO = {True: "yes", False: "no"}


def shared(
    runs: Runs, evidence: Sequence[Evidence], errors: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """The tables that both the report and the docs show, by name."""
    simulated = errors[errors.source != MEASURED]
    closures = simulated[simulated.source != LEFLER_PLUS_ONE]
    named = errors[~errors.model.str.endswith(skill.YOURS)]
    findings, staircases = papers.compare(runs), fit.training(evidence)
    return {
        "advice": _advice(named),
        "sites": _sites(),
        "measured, diffusive": cases(errors, skill.DIFFUSIVE, MEASURED, by_model=True),
        "measured, fingers": cases(errors, skill.FINGERING, MEASURED, by_model=True),
        "measured, layers": cases(errors, skill.LAYERED, MEASURED, by_model=True),
        "diffusive": scores(closures[closures.kind == skill.DIFFUSIVE]),
        "fingers": scores(closures[closures.kind == skill.FINGERING]),
        "flux laws": scores(simulated[simulated.kind == skill.LAYERED]),
        "thicknesses": scores(thickness.errors()),
        "fit": _fit(staircases),
        "forms": _forms(staircases),
        "ranges": _ranges(named),
        **{paper: _findings(f for f in findings if f.paper == paper) for paper in papers.METHODS},
        "staircases": _staircases(runs[run.name] for run in staircases),
        "families": _families(runs),
    }


def scores(errors: pd.DataFrame) -> pd.DataFrame:
    """One row a model and one column a source of evidence, each cell "bias, rms"."""
    table: dict[str, dict[str, str]] = {}
    found = skill.summarize(errors)
    found["most"] = found.groupby(["source", "trusted", "quantity"]).n.transform("max")
    for row in found.itertuples():
        doubt = "" if row.trusted or row.source == LEFLER_PLUS_ONE else ", not trusted"
        heading = f"{row.source}, {row.quantity} ({row.most}{doubt})"
        table.setdefault(heading, {})[row.model] = _score(row)
    return pd.DataFrame(table).fillna("").rename_axis("Model").reset_index()


def cases(errors: pd.DataFrame, kind: str, source: str, *, by_model: bool = False) -> pd.DataFrame:
    """Each model's diffusivity over that of each case in a source. 1 is a match."""
    table: dict[str, dict[str, str]] = {}
    for row in errors[(errors.kind == kind) & (errors.source == source)].itertuples():
        case = f"{row.name}, {row.quantity}" + ("" if row.trusted else " (not trusted)")
        table.setdefault(case, {})[row.model] = _digits(10**row.error)
    found = pd.DataFrame(table)
    return (found.rename_axis("Model") if by_model else found.T.rename_axis("Case")).reset_index()


def own_scores(errors: pd.DataFrame) -> pd.DataFrame:
    """The scores of a user's closures on each trusted source, beside the recommended closure's."""
    found = skill.summarize(errors[errors.trusted])
    cells = {(r.model, r.kind, r.source, r.quantity): _score(r) for r in found.itertuples()}
    rows = []
    for (model, *key), cell in sorted(cells.items(), key=lambda item: item[0][1]):
        if model.endswith(skill.YOURS):
            rows.append((model, *key[1:], cell, cells[PRESETS["recommended"][key[0]], *key]))
    return pd.DataFrame(
        rows, columns=["Closure", "Evidence", "Of", "log10 bias, rms", "Recommended"]
    )


def check_results(results: Iterable[checks.Check]) -> pd.DataFrame:
    rows = [
        (c.name, f"{c.measured:.2g}", f"{c.limit:g}", "pass" if c.passed else "FAIL")
        for c in results
    ]
    return pd.DataFrame(rows, columns=["Check", "Measured", "Limit", "Result"])


def labels(runs: Iterable[StoredRun]) -> pd.DataFrame:
    rows = [(run.case.name, _grid(run), ". ".join(label(run.summary).values())) for run in runs]
    return pd.DataFrame(rows, columns=["Run", "Grid", "Label"])


def rudels() -> pd.DataFrame:
    """Each printed value, and how far ours is from it."""
    rows = checks.rudels_comparison()
    rows["cell"] = [f"{r.paper:.5g} ({r.ours / r.paper - 1:+.1%})" for r in rows.itertuples()]
    rows["Quantity"] = (rows.quantity.str.replace("_", " ") + ", " + rows.side).str.rstrip(", ")
    cases = {f"Case {c}": g.set_index(["table", "Quantity"]).cell for c, g in rows.groupby("case")}
    return pd.DataFrame(cases).reset_index().rename(columns={"table": "Table"})


def _advice(errors: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for regime in (skill.DIFFUSIVE, skill.FINGERING):
        for row in advice.ranking(errors, regime).itertuples():
            verdict = "out at step 2" if not row.stays else "" if row.Index else "recommended"
            factors = (_digits(10**error, 3) for error in (row.measured, row.simulated))
            rows.append((regime, row.model, *factors, verdict))
    columns = ["Regime", "Closure", "Off the measurements by", "Off the simulations by", "Verdict"]
    return pd.DataFrame(rows, columns=columns)


def _sites() -> pd.DataFrame:
    rows = []
    for site in published.table("measurements").itertuples():
        ratio = f"r = {site.r:g}" if np.isnan(site.R) else f"R = {site.R:g}"
        kT, kS = ("" if np.isnan(k) else _digits(1e6 * k) for k in (site.kT_m2s, site.kS_m2s))
        caveat = site.caveat + ("" if site.trusted else " Not trusted.")
        rows.append((site.site, ratio, kT, kS, site.source, caveat))
    columns = ["Site", "Ratio", "kT, 10⁻⁶ m²/s", "kS, 10⁻⁶ m²/s", "Source", "Caveat"]
    return pd.DataFrame(rows, columns=columns)


def _fit(runs: Sequence[Evidence]) -> pd.DataFrame:
    found = fit.flux_law(runs) | fit.flux_ratio(runs)
    row = {name: f"{value:g}" for name, value in found.items()}
    for name in ("R", "H", "Pr", "tau"):
        values = [getattr(run, name) for run in runs]
        row[f"Runs' {name}"] = f"{min(values):g} to {max(values):g}"
    return pd.DataFrame([row | {"Runs": f"{len(runs)}, of {len({e.setting for e in runs})} cases"}])


def _forms(runs: Sequence[Evidence]) -> pd.DataFrame:
    rms, chosen = fit.compare_forms(runs)
    cells = {form: f"{x:.3f}" + " (shipped)" * (form == fit.SHIPPED) for form, x in rms.items()}
    rows = [(shape, cells[shape, 1 / 4], cells[shape, None]) for shape in fit.SHAPES]
    rows.append(("whichever of these is best on the other runs", f"{chosen:.3f} (either η)", ""))
    return pd.DataFrame(rows, columns=["(Nu − 1)/Ra^η goes as", "η = 1/4", "η fitted"])


def _ranges(errors: pd.DataFrame) -> pd.DataFrame:
    table: dict[tuple[str, str], dict[str, str]] = {}
    for row in ranges.table(errors).itertuples():
        cells = table.setdefault((row.kind, row.model), {"Kind": row.kind, "Model": row.model})
        if np.isnan(row.low):
            cells[f"{row.quantity} ×"] = f"no range ({row.n})"
            continue
        cells[f"{row.quantity} ×"] = f"{row.low:g} to {row.high:g} ({row.n})"
        shares = (f"{x:.0%}" if np.isfinite(x) else "–" for x in (row.by_setting, row.by_source))
        sites = f"{row.measured:g} of {row.measurements:g}" if row.measurements else "–"
        cells[f"{row.quantity} covered"] = ", ".join([*shares, sites])
    columns = ["Kind", "Model", "kT ×", "kT covered", "kS ×", "kS covered"]
    return pd.DataFrame(table.values(), columns=columns).fillna("")


def _findings(found: Iterable[papers.Finding]) -> pd.DataFrame:
    rows = []
    for f in found:
        off = _percent(f.ours.value / f.published - 1)
        rows.append((f.quantity, f"{f.ours}", f"{f.published:.3g}", off, _YES_NO[f.trusted]))
    return pd.DataFrame(rows, columns=["Quantity", "Ours", "Theirs", "Off by", "Trusted"])


def _staircases(runs: Iterable[StoredRun]) -> pd.DataFrame:
    rows = [
        {
            "Run": run.case.name,
            "R": f"{run.case.R:g}",
            "Pr": f"{run.case.Pr:g}",
            "τ": f"{run.case.tau:g}",
            "Domain": " × ".join(f"{length:g}" for length in run.case.lengths),
            "Grid": _grid(run),
            "Δ/L_B": "{0[0]:.1f}, {0[1]:.1f}".format(
                np.take(run.summary.spacing_over_batchelor, [0, -1])
            ),
            "Averaged over t": "{:g}–{:g}".format(*run.summary.averaged),
            "Nu": f"{run.summary.Nu}",
            "γ": f"{run.summary.gamma}",
            "h_S": f"{run.summary.salt_thickness}",
        }
        for run in runs
    ]
    return pd.DataFrame(rows)


def _families(runs: Runs) -> pd.DataFrame:
    rows = []
    for name, verdict in sorted(les.verdicts(runs).items()):
        if not runs[name].case.has_interface:
            changes = (
                ", ".join(_percent(flux.value) for flux in (c.wT, c.wS)) if c else "not run"
                for c in (verdict.grid, verdict.strength)
            )
            trusted = "yes" if verdict.trusted else f"no: {verdict.faults[0]}"
            rows.append((name, _grid(runs[name]), *changes, trusted))
    columns = ["Finest run", "Grid", "Coarser grid", "Stronger sink", "Trusted"]
    return pd.DataFrame(rows, columns=columns)


def _score(row: Any) -> str:
    cell = f"{row.bias:+z.2f}, {row.rms:.2f}".replace("-", "−") if row.zeros < row.n else "–"
    return cell + FITTED_MARK * row.fitted + (f" [{row.zeros}]" if row.zeros else "")


def _grid(run: StoredRun) -> str:
    return " × ".join(map(str, run.case.grid))


def _percent(change: float) -> str:
    return f"{change:+z.0%}".replace("-", "−")


def _digits(value: float, count: int = 2) -> str:
    """So many significant digits, or more before the point, with no exponent."""
    if not 0 < value < np.inf:
        return "∞" if value else "0"
    return f"{value:.{max(0, count - 1 - int(np.floor(np.log10(value))))}f}"
