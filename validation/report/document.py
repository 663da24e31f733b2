"""The validation report, as one self-contained HTML page."""

import base64
import io
import re
from collections.abc import Iterator, Sequence
from html import escape

import pandas as pd
from matplotlib.figure import Figure

import ddmix

from ..scores.checks import Check
from . import advice, figures
from .sections import Results, sections

SIGNATURE = '<meta name="generator" content="ddmix validate">'
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1f24; max-width: 76rem;
       margin: 1.5rem auto; padding: 0 1rem }
h1 { margin-bottom: .5rem } h2 { margin: 1.5rem 0 .5rem; border-bottom: 1px solid #ccd }
h3 { margin: .5rem 0 } p { max-width: 56rem; margin: .5rem 0 } ul { padding-left: 1.2rem }
li { margin: .4rem 0 } code { background: #f1f3f5; padding: 0 .2em; border-radius: 3px }
.columns { display: flex; flex-wrap: wrap; gap: 0 3rem } .columns > * { flex: 1 1 22rem }
img { max-width: 100%; margin-top: 1rem } .scroll { overflow-x: auto; margin-bottom: 1.5rem }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .6rem; text-align: left; border-bottom: 1px solid #e3e6ea }
th { vertical-align: bottom } tbody tr:hover { background: #f4f6f8 }
td { white-space: nowrap } .prose td:last-child { white-space: normal; min-width: 20rem }
details { margin: .3rem 0 } summary { cursor: pointer; color: #0057a8 }
.pass, .fail { padding: .6rem 1rem; font-weight: 600; border-radius: 6px }
.pass { background: #e2f4e6 } .fail { background: #fbe0df }
"""
_PROSE_LENGTH = 40  # characters. A last column with longer entries is prose, and wraps.
_MANY_COLUMNS = 7  # From here on a span goes under its median, so that the table fits the page.
_CAPTION = (
    "Every closure against all the evidence. Observations are red, our simulations black and the "
    "papers' grey. The band is the range that the evidence allows, before a closure widens it. A "
    "line is dotted outside the density ratios that it was fitted or checked on. At one R, a "
    "staircase's kT grows with the thickness of its layers, and ours are thin. “Observed steps” "
    "are Kelley's flux law on real staircases, and are not measured fluxes."
)


def page(found: Results) -> str:
    """The whole page: the advice, then the figure, and then each table folded under its title."""
    failed = not all(check.passed for check in found.checks)
    verdict = _verdict(found.checks)
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
            SIGNATURE,
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            '<link rel="icon" href="data:,">',
            f"<title>ddmix validation</title><style>{_STYLE}</style></head><body>",
            f"<h1>Validation of ddmix {ddmix.__version__}</h1>",
            verdict if failed else "",  # A failure puts all that follows in doubt.
            advice.as_html(found.errors),
            _figure(figures.closures(found.evidence, **found.own), _CAPTION),
            *_folded_tables(found),
            "" if failed else verdict,
            "</body></html>",
        ]
    )


def _verdict(checks: Sequence[Check]) -> str:
    if failed := sum(not check.passed for check in checks):
        return f'<p class="fail">{failed} of {len(checks)} required checks failed.</p>'
    return f'<p class="pass">All {len(checks)} required checks passed.</p>'


def _folded_tables(found: Results) -> Iterator[str]:
    scored = [found.runs[case.name] for case in found.evidence if case.is_ours]
    figure_after = {
        "flux-laws": _figure(
            figures.flux_laws(found.errors), "The heat flux of four laws against the thickness."
        ),
        "thickness": _figure(figures.thicknesses(), "Predicted against observed thickness."),
        "staircases": _figure(figures.series(scored), "Each scored run's heat flux, and its mean."),
    }
    for heading, tables in sections(found).items():
        yield f"<h2>{escape(heading)}</h2>"
        for table in tables:
            # The id is inside the fold, so that a link to it opens the fold.
            yield f"<details><summary>{escape(table.title)}</summary>"
            yield f'<p id="{table.key}">{escape(table.text)}</p>'
            yield _table(table.content) + figure_after.get(table.key, "") + "</details>"


def _table(table: pd.DataFrame) -> str:
    if table.empty:
        return "<p>There is no run to show.</p>"
    is_prose = table.iloc[:, -1].astype(str).str.len().max() > _PROSE_LENGTH
    classes = "scroll prose" if is_prose else "scroll"
    html = table.to_html(index=False, border=0)
    if len(table.columns) >= _MANY_COLUMNS:
        html = re.sub(r" (\([\de.+-]+ to [\de.+-]+\))", r"<br><small>\1</small>", html)
    return f'<div class="{classes}">{html}</div>'


def _figure(figure: Figure, caption: str) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png")
    data, text = base64.b64encode(image.getvalue()).decode(), escape(caption)
    return f'<img src="data:image/png;base64,{data}" alt="{text}"><p>{text}</p>'
