"""How much of the evidence lies within the range of `ddmix.uncertainty`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ddmix import uncertainty

from . import skill
from .evidence import Evidence

_ROUNDING = 1e-9  # A measurement that sets an end of the range lies on it, and so within.


def of_the_water(evidence: Sequence[Evidence]) -> pd.DataFrame:
    """Set each case against the range for its water, before any closure widens that.

    Parameters
    ----------
    evidence
        The cases, from `evidence.gather`.

    Returns
    -------
    pandas.DataFrame
        One row for each case and quantity, with the case's fields and its ``regime``. ``low`` and
        ``high`` are the ends of the range over the evidence, and ``place`` is "below", "within"
        or "above".
    """
    rows = []
    for case in evidence:
        scheme = skill.scheme_with(case.regime, "none", case)
        a, b = skill.gradients(case.regime, case.ratio)
        ends = uncertainty.bounds(scheme, a, b, np.zeros(()), np.zeros(()), widened=False)
        for quantity, known, (low, high) in (("kT", case.kT, ends[:2]), ("kS", case.kS, ends[2:])):
            if np.isfinite(known):
                found = {"quantity": quantity, "low": low / known, "high": high / known}
                rows.append(case._asdict() | {"regime": case.regime} | found)
    return _placed(pd.DataFrame(rows))


def on_observed_layers(errors: pd.DataFrame) -> pd.DataFrame:
    """The same for the factors of each flux law on known layers, from `skill.errors`."""
    rows = []
    for row in errors[errors.kind == skill.LAYERED].to_dict("records"):
        law, ratio = row["model"].split(" + ")
        if factors := uncertainty.OBSERVED_LAYER_FACTORS.get((law, ratio)):
            low, high = getattr(factors, row["quantity"])
            over = 10 ** row["error"]
            rows.append(row | {"factors": (low, high), "low": low * over, "high": high * over})
    return _placed(pd.DataFrame(rows))


def _placed(rows: pd.DataFrame) -> pd.DataFrame:
    outside = [rows.low > 1 + _ROUNDING, rows.high < 1 - _ROUNDING]
    return rows.assign(place=np.select(outside, ["below", "above"], "within"))
