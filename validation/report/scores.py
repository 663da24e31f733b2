"""The tables of the models against the evidence. ``errors`` is what `skill.errors` returns."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

import ddmix
from ddmix import PRESETS
from ddmix.constants import KAPPA_T

from .. import published
from ..scores import advice, checks, fit, ranges, skill
from ..scores.evidence import DIFFUSIVE, FINGERING, LEFLER_PLUS_ONE, NATRE, STAIRCASES, Evidence
from .numbers import digits, median_and_span, yes_or_no

FITTED_MARK, TURBULENCE_MARK = "†", "‡"
REGIME_NAMES = {DIFFUSIVE: "diffusive convection", FINGERING: "salt fingers"}


def by_source(errors: pd.DataFrame) -> pd.DataFrame:
    """One row for each model, and one column for each source of evidence and quantity."""
    table: dict[str, dict[str, str]] = {}
    for (source, trusted, quantity), rows in errors.groupby(
        ["source", "trusted", "quantity"], sort=False
    ):
        most = rows.groupby("model").size().max()
        heading = f"{_source(source, trusted, rows)}: {quantity}, {_cases(most)}"
        table[heading] = {
            str(model): _cell(own) + (f" in {_cases(len(own))}" if len(own) < most else "")
            for model, own in rows.groupby("model", sort=False)
        }
    return pd.DataFrame(table).fillna("").rename_axis("Model").reset_index()


def by_case(errors: pd.DataFrame) -> pd.DataFrame:
    """One row for each case and quantity, and one column for each model."""
    table: dict[str, dict[str, str]] = {}
    for row in errors.itertuples():
        case = row.name + (TURBULENCE_MARK if row.turbulence else "")
        case += f", {row.quantity}" if row.trusted else f", {row.quantity}, not trusted"
        table.setdefault(row.model, {})[case] = digits(10**row.error)
    return pd.DataFrame(table).fillna("").rename_axis("Case").reset_index()


def own_scores(errors: pd.DataFrame) -> pd.DataFrame:
    """The scores of a user's closures on each trusted source, beside the recommended closure's."""
    lines = []
    for (regime, source, quantity), rows in errors[errors.trusted].groupby(
        ["kind", "source", "quantity"], sort=False
    ):
        own = rows[rows.model.str.endswith(skill.YOURS)]
        if len(own):
            recommended = rows[rows.model == PRESETS["recommended"][regime]]
            cells = (median_and_span(10**each.error) for each in (own, recommended))
            lines.append((own.model.iloc[0], source, quantity, len(own), *cells))
    columns = ["Closure", "Evidence", "Of", "Cases", "Over the evidence", "Recommended, the same"]
    return pd.DataFrame(sorted(lines, key=lambda line: line[0]), columns=columns)


def energy_and_shear(own: dict[str, skill.Choice | None]) -> pd.DataFrame:
    """Whether each closure releases potential energy, and whether it includes turbulence."""
    lines = []
    for regime, symbol in ((DIFFUSIVE, "R"), (FINGERING, "r")):
        for name, closure in skill.closures(regime, own.get(regime)).items():
            raises = advice.raises_potential_energy(regime, closure)
            releases = "yes"
            if len(raises) == len(advice.RATIOS):
                releases = "never"
            elif len(raises):
                releases = f"not for {symbol} from {raises[0]:g} to {raises[-1]:g}"
            shear = "" if name.endswith(skill.YOURS) else yes_or_no(name in advice.WITH_TURBULENCE)
            lines.append((REGIME_NAMES[regime], name, releases, shear))
    columns = ["Regime", "Closure", "Releases potential energy", "Includes shear"]
    return pd.DataFrame(lines, columns=columns)


def sites() -> pd.DataFrame:
    """The measurements in lakes and the ocean, with their sources."""
    lines = []
    for site in published.table("measurements").itertuples():
        ratio = f"r = {site.r:g}" if np.isnan(site.R) else f"R = {site.R:g}"
        kT, kS = ("" if np.isnan(k) else digits(1e6 * k) for k in (site.kT_m2s, site.kS_m2s))
        caveat = site.caveat + ("" if site.trusted else " Not trusted.")
        lines.append((site.site, ratio, kT, kS, yes_or_no(site.turbulence), site.source, caveat))
    columns = ["Site", "Ratio", "kT", "kS", "Includes turbulence", "Source", "Caveat"]
    return pd.DataFrame(lines, columns=columns)


def natre(evidence: Sequence[Evidence], errors: pd.DataFrame) -> pd.DataFrame:
    """Each bin of NATRE, and every closure for fingers and the range's high end over it."""
    bins = [case for case in evidence if case.source == NATRE]
    table = by_case(errors[errors.source == NATRE]).assign(Case=[case.name for case in bins])
    table.insert(1, "r", [f"{case.ratio:.2f}" for case in bins])
    table.insert(2, "Measured kT, 10⁻⁶ m²/s", [digits(1e6 * case.kT) for case in bins])
    table["The range's high end"] = ranges.of_the_water(bins).high.map(digits)
    return table.rename(columns={"Case": "Bin"})


def range_of_the_water(evidence: Sequence[Evidence]) -> pd.DataFrame:
    """How many cases of each source lie below, within and above the range."""
    placed = ranges.of_the_water([case for case in evidence if case.source != LEFLER_PLUS_ONE])
    lines = [
        {"Regime": REGIME_NAMES[regime], "Evidence": _source(source, trusted, rows), "Of": quantity}
        | _places(rows)
        for (regime, source, trusted, quantity), rows in placed.groupby(
            ["regime", "source", "trusted", "quantity"], sort=False
        )
    ]
    return pd.DataFrame(sorted(lines, key=lambda line: str(line["Regime"])))


def range_on_observed_layers(errors: pd.DataFrame) -> pd.DataFrame:
    """The factors of each flux law on known layers, and how many cases they hold."""
    placed = ranges.on_observed_layers(errors[errors.trusted])
    return pd.DataFrame(
        {"Model": model, "Of": quantity, "Factors": "{:g} to {:g}".format(*rows.factors.iloc[0])}
        | _places(rows)
        for (model, quantity), rows in placed.groupby(["model", "quantity"], sort=False)
    )


def dns_fit(evidence: Sequence[Evidence]) -> pd.DataFrame:
    """The frozen coefficients, the runs behind them, and the fit's error on runs left out."""
    runs = [case for case in evidence if case.source == STAIRCASES]
    coefficients = ddmix.DIFFUSIVE["dns_fit"].coefficients
    names = "Nu0", "Nu_decay", "gamma0", "tau_exponent"
    lines = [(name, f"{coefficients[name]:g}") for name in names]
    lines.append(("Runs", str(len(runs))))
    for name, symbol in (("R", "R"), ("H", "H"), ("Pr", "Pr"), ("tau", "τ")):
        values = [getattr(run, name) for run in runs]
        lines.append((f"Their {symbol}", f"{min(values):g} to {max(values):g}"))
    for quantity, ratios in fit.left_out(runs).items():
        lines.append((f"{quantity} over that of a run left out", median_and_span(ratios)))
    return pd.DataFrame(lines, columns=["Quantity", "Value"])


def tests_of_dns_fit(later: Iterable[Evidence]) -> pd.DataFrame:
    """Nu and γ of each later staircase, beside those of two flux laws on its own layers."""
    lines = []
    for run in later:
        line = {"Run": run.name, "R": f"{run.R:g}", "H": f"{run.H:g}", "τ": f"{run.tau:g}"}
        found = {"the run": (run.kT, run.kS)}
        found |= {name: skill.on_layers(name, name, run) for name in ("dns_fit", "kelley1990")}
        line |= {f"Nu, {x}": digits(kT / KAPPA_T, 3) for x, (kT, _) in found.items()}
        line |= {f"γ, {x}": digits(kS * run.R / kT) for x, (kT, kS) in found.items()}
        lines.append(line)
    return pd.DataFrame(lines)


def check_results(results: Iterable[checks.Check]) -> pd.DataFrame:
    """Each required check, with its verdict."""
    lines = [
        (c.name, c.cases, f"{c.measured:.2g}", f"{c.limit:g}", "pass" if c.passed else "FAIL")
        for c in results
    ]
    return pd.DataFrame(lines, columns=["Check", "Cases", "Largest", "Limit", "Result"])


def rudels() -> pd.DataFrame:
    """Each value that Rudels (1991) prints, and how far ours is from it."""
    rows = checks.rudels_comparison()
    rows["cell"] = [f"{r.paper:.5g} ({r.ours / r.paper - 1:+.1%})" for r in rows.itertuples()]
    rows["Quantity"] = (rows.quantity.str.replace("_", " ") + ", " + rows.side).str.rstrip(", ")
    cases = {f"Case {c}": g.set_index(["table", "Quantity"]).cell for c, g in rows.groupby("case")}
    return pd.DataFrame(cases).reset_index().rename(columns={"table": "Table"})


def _source(source: str, trusted: bool, rows: pd.DataFrame) -> str:
    marked = source + (TURBULENCE_MARK if rows.turbulence.any() else "")
    return marked if trusted or source == LEFLER_PLUS_ONE else f"{marked}, not trusted"


def _cases(count: int) -> str:
    return "1 case" if count == 1 else f"{count} cases"


def _cell(rows: pd.DataFrame) -> str:
    return median_and_span(10**rows.error) + (FITTED_MARK if rows.fitted.any() else "")


def _places(rows: pd.DataFrame) -> dict[str, int]:
    counts = {x.title(): int((rows.place == x).sum()) for x in ("below", "within", "above")}
    return {"Cases": len(rows)} | counts
