"""The validation report, as one self-contained HTML page."""

import base64
import io
from collections.abc import Iterator, Mapping, Sequence
from html import escape

import pandas as pd
from matplotlib.figure import Figure

import ddmix

from ..dns.findings import Runs
from ..scores import papers, skill
from ..scores.checks import Check
from ..scores.evidence import STAIRCASES, Evidence
from . import figures, tabulate

SIGNATURE = '<meta name="generator" content="ddmix validate">'
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1f24; max-width: 76rem;
       margin: 2rem auto; padding: 0 1rem }
p { max-width: 50rem } h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccd }
img { max-width: 100%; margin-top: 1.5rem } .scroll { overflow-x: auto }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .6rem; text-align: left; border-bottom: 1px solid #e3e6ea }
th { vertical-align: bottom } tbody tr:hover { background: #f4f6f8 }
td { white-space: nowrap } .prose td:last-child { white-space: normal }
details { margin: 1rem 0 } summary { cursor: pointer; color: #0057a8 }
.pass, .fail { padding: .6rem 1rem; font-weight: 600; border-radius: 6px }
.pass { background: #e2f4e6 } .fail { background: #fbe0df }
"""
_SCORES = (
    "A cell is the bias and the rms of log10(model/evidence), so 0.30 is a factor of two. The "
    f"number of cases is in the heading. {tabulate.FITTED_MARK} marks a model that was fitted to "
    "some of them or to their twins. [n] counts cases where the model does not mix at all, which "
    "the score leaves out. dns_fit is refitted without each of our runs, and its repeats, in turn."
)

Tables = Mapping[str, pd.DataFrame]


def page(
    runs: Runs,
    evidence: Sequence[Evidence],
    errors: pd.DataFrame,
    checks: Sequence[Check],
    own: Mapping[str, object],
) -> str:
    """The whole page. ``own`` holds a user's closure for either regime, as ``errors`` does."""
    tables = tabulate.shared(runs, evidence, errors)
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
            SIGNATURE,
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            '<link rel="icon" href="data:,">',
            f"<title>ddmix validation</title><style>{_STYLE}</style></head><body>",
            f"<h1>Validation of ddmix {ddmix.__version__}</h1>",
            _verdict(checks),
            *_choice(figures.closures(evidence, **own), tables),
            *_observations(tables),
            *_simulations(tables, errors),
            *_error_bars(tables),
            *_campaign(tables, runs, evidence),
            *_checks(checks),
            "</body></html>",
        ]
    )


def _verdict(checks: Sequence[Check]) -> str:
    if failed := sum(not check.passed for check in checks):
        return f'<p class="fail">{failed} of {len(checks)} required checks failed.</p>'
    return f'<p class="pass">All {len(checks)} required checks passed.</p>'


def _choice(figure: Figure, tables: Tables) -> Iterator[str]:
    yield _figure(
        figure,
        "Every closure against all the evidence. Observations are red, our simulations black and "
        "the papers' grey. A line is dotted outside its fitted range. At one R, a staircase's kT "
        "grows with the thickness of its layers, and ours are thin. “Observed steps” are Kelley's "
        "flux law on real staircases: they show what thickness does, and are not measured fluxes.",
    )
    yield "<h2>Which closure</h2>"
    yield _text(
        "The preset “recommended” is for a model with its own turbulence scheme. (1) Closures and "
        "evidence that include shear are out. (2) A closure stays if it is off the measurements by "
        "at most twice the best one's factor. (3) Of those, the nearest to the simulations wins, "
        "on their own layers if it has any. Each factor is a median, on trusted evidence that the "
        "closure was not fitted to. For sheared water with no such scheme, keep the default."
    )
    yield _table(tables["advice"])


def _observations(tables: Tables) -> Iterator[str]:
    yield "<h2>Lakes and the ocean</h2>"
    yield _table(tables["sites"])
    yield _text("Each model's diffusivity over the measured one, so 1 is a match:")
    yield "<h3>Diffusive convection</h3>" + _table(tables["measured, diffusive"])
    yield "<h3>Flux laws on the lakes' own layers</h3>" + _table(tables["measured, layers"])
    yield "<h3>Salt fingers</h3>" + _table(tables["measured, fingers"])


def _simulations(tables: Tables, errors: pd.DataFrame) -> Iterator[str]:
    yield "<h2>Scores</h2>" + _text(_SCORES)
    yield "<h3>Diffusive convection</h3>" + _table(tables["diffusive"])
    yield _details(
        "On each of our DNS", _table(tabulate.cases(errors, skill.DIFFUSIVE, STAIRCASES))
    )
    yield "<h3>Salt fingers</h3>" + _table(tables["fingers"])
    yield "<h3>Flux laws on each run's own layers</h3>"
    yield _text(
        "A model is a flux law + a flux ratio. Lefler (2012) does not say whether his fluxes "
        "include conduction: “Lefler + 1” adds it."
    )
    yield _table(tables["flux laws"])
    yield _details("On each of our DNS", _table(tabulate.cases(errors, skill.LAYERED, STAIRCASES)))
    yield _figure(figures.flux_laws(errors), "The heat flux of four laws against the thickness.")
    yield "<h3>The fit behind dns_fit</h3>" + _table(tables["fit"])
    yield _text(
        "The rms log10 error of kT on runs left out, for every form that was tried. Choosing a "
        "form by its score flatters it, so the last row leaves the run out of the choice too."
    )
    yield _table(tables["forms"])
    yield "<h3>Layer thickness</h3>"
    yield _text(
        "The twelve staircases of Zhou et al. (2016, Table 1), some of which Kelley and Fernando "
        "used too. The heat fluxes in that table come from the observed steps, and so carry the "
        "observed thickness into the models that take a flux."
    )
    yield _table(tables["thicknesses"])
    yield _figure(figures.thicknesses(), "Predicted against observed thickness.")


def _error_bars(tables: Tables) -> Iterator[str]:
    yield "<h2>Error bars</h2>"
    yield _text(
        "The factors that span 80% of the trusted evidence that a model was not fitted to, widened "
        "to hold the model's own value, and the number of cases behind them. “Covered” is the "
        "share of the evidence inside a range made without those parameters; then without its "
        "source; then the count of measurements inside. “Layered” is for a known thickness."
    )
    yield _table(tables["ranges"])


def _campaign(tables: Tables, runs: Runs, evidence: Sequence[Evidence]) -> Iterator[str]:
    yield "<h2>Our simulations against the papers'</h2>"
    yield _text(
        "Errors are one standard error. Lefler's flux is set against both Nu and ⟨wT⟩ = Nu − 1. "
        "The series in R has H = 37.5 here and 300 in the thesis, so only its shape is compared. "
        "h_S is the thickness of the salt interface. A row that is not trusted proves nothing."
    )
    for paper, method in papers.METHODS.items():
        yield f"<h3>{paper}, by {method}</h3>" + _table(tables[paper])
    yield "<h2>Our runs</h2>" + _text("ddmix dns run NAME -o DIR repeats any of them.")
    yield "<h3>Staircase DNS, resolved and in equilibrium</h3>" + _table(tables["staircases"])
    yield "<h3>LES</h3>"
    yield _text("How ⟨wT⟩ and ⟨wS⟩ change on a coarser grid, and with a stronger sink.")
    yield _table(tables["families"])
    shown = [runs[e.name] for e in evidence if e.name in runs]
    yield _figure(figures.series(shown), "The heat flux of each run, and its mean.")
    others = [run for name, run in runs.items() if name not in {e.name for e in evidence}]
    yield _details("Stored runs that are not evidence", _table(tabulate.labels(others)))


def _checks(checks: Sequence[Check]) -> Iterator[str]:
    yield "<h2>Required checks</h2>" + _table(tabulate.check_results(checks))
    explanation = _text(
        "The paper's values in SI units, and how far ours are from them. Table 5 goes as the cube "
        "of Table 4's velocity, which triples its differences. Its lower layer in case c is a "
        "misprint: the paper's own Tables 3 and 4 give ten times the printed value."
    )
    yield _details("Rudels' five tables", explanation + _table(tabulate.rudels()))


def _details(title: str, content: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{content}</details>"


def _text(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _table(table: pd.DataFrame) -> str:
    if table.empty:
        return _text("There is no run to show.")
    prose = " prose" * bool(table.iloc[:, -1].str.len().max() > 40)
    return f'<div class="scroll{prose}">{table.to_html(index=False, border=0)}</div>'


def _figure(figure: Figure, caption: str) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png")
    data = base64.b64encode(image.getvalue()).decode()
    return f'<img src="data:image/png;base64,{data}" alt="{escape(caption)}">{_text(caption)}'
