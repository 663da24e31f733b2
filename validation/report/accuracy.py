"""The one table that sums up the main closures. The advice and the README quote from it."""

from typing import NamedTuple

import pandas as pd

from ..scores import evidence, skill
from ..scores.evidence import DIFFUSIVE, FINGERING
from .numbers import median_and_span


class Cases(NamedTuple):
    """Some of the trusted evidence: all of these sources, or only the cases with these names."""

    label: str
    sources: tuple[str, ...]
    names: tuple[str, ...] = ()


POWELL_LAKE = Cases("Powell Lake, measured", (evidence.MEASURED,), ("Powell Lake",))
OBSERVED_STEPS = Cases("Kelley's flux law on observed steps", (evidence.STEPS,))
OUR_STAIRCASES = Cases("Our quiet staircase DNS", (evidence.STAIRCASES, evidence.LATER_STAIRCASES))
LATER_STAIRCASES = Cases("Our staircase DNS made after the fit", (evidence.LATER_STAIRCASES,))
LEFLER = Cases("Lefler's quiet staircase DNS", (evidence.LEFLER,))
SHEARED = Cases("Flanagan's sheared 3D DNS", (evidence.FLANAGAN,))
TRAXLER = Cases("Traxler's 3D DNS, r from 1.2 to 7", (evidence.TRAXLER_3D,))
TRAXLER_STRONG = Cases(
    "Traxler's 3D DNS, r from 1.2 to 2", (evidence.TRAXLER_3D,), ("r = 1.2", "r = 1.5", "r = 2")
)
NATRE_BOUND = Cases("NATRE's microstructure, an upper bound", (evidence.NATRE,))
NATRE_SITE = Cases("NATRE at 300 m, measured", (evidence.MEASURED,), ("NATRE",))
FINGER_STAIRCASES = Cases(
    "Finger staircases, measured", (evidence.MEASURED,), ("Western Mediterranean", "SFTRE")
)

_QUIET = POWELL_LAKE, OBSERVED_STEPS, OUR_STAIRCASES, LEFLER
_KNOWN_LAYERS = POWELL_LAKE, OUR_STAIRCASES, LATER_STAIRCASES, LEFLER
_FINGERS = TRAXLER_STRONG, TRAXLER, NATRE_BOUND, NATRE_SITE, FINGER_STAIRCASES
# Each row's label, its kind and model in `skill.errors`, and the evidence that it is set against.
_ROWS = (
    ("dns_fit (recommended)", DIFFUSIVE, "dns_fit", _QUIET),
    ("kelley1990", DIFFUSIVE, "kelley1990", _QUIET),
    ("flanagan2014 (default)", DIFFUSIVE, "flanagan2014", (*_QUIET, SHEARED)),
    ("kelley1990 on known layers", skill.LAYERED, "kelley1990 + kelley1990", _KNOWN_LAYERS),
    ("dns_fit on known layers", skill.LAYERED, "dns_fit + dns_fit", _KNOWN_LAYERS),
    ("radko2012 (recommended)", FINGERING, "radko2012", _FINGERS),
    ("large1994 (default for fingers)", FINGERING, "large1994", _FINGERS),
)


def select(errors: pd.DataFrame, kind: str, model: str, cases: Cases) -> pd.DataFrame:
    """The rows of `skill.errors` for one model on these cases."""
    rows = errors[(errors.kind == kind) & (errors.model == model) & errors.trusted]
    rows = rows[rows.source.isin(cases.sources)]
    return rows[rows.name.isin(cases.names)] if cases.names else rows


def ratios(rows: pd.DataFrame, quantity: str) -> pd.Series:
    """The model over the evidence in each of these rows that is of "kT", or of "kS"."""
    return 10 ** rows.error[rows.quantity == quantity]


def table(errors: pd.DataFrame) -> pd.DataFrame:
    """The recommended and the default closures against each kind of evidence."""
    lines = []
    for label, kind, model, groups in _ROWS:
        for cases in groups:
            rows = select(errors, kind, model, cases)
            heat, salt = ratios(rows, "kT"), ratios(rows, "kS")
            remarks = ["with turbulence"] if rows.turbulence.any() else []
            if fitted := rows.fitted[rows.quantity == "kT"].sum():
                remarks.append(f"{fitted} like those it was fitted to")
            if len(heat):
                found = len(heat), median_and_span(heat), median_and_span(salt), "; ".join(remarks)
                lines.append((label, cases.label, *found))
    return pd.DataFrame(lines, columns=["Closure", "Evidence", "Cases", "kT", "kS", "Remarks"])
