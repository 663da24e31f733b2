"""``python -m ddmix.validation.refit``: write what the core takes from the stored runs.

That is the coefficients of ``dns_fit`` and every closure's error bars. The core cannot import
this package, so it reads them as data.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ddmix import uncertainty
from ddmix.closures import dns_fit
from ddmix.offline.writers.atomic import atomic_output

from .dns.stored import stored_runs
from .scores import fit, ranges, skill
from .scores.evidence import Evidence, gather

_HEADING = "# Written by `python -m ddmix.validation.refit`. Do not edit."


def contents(evidence: Sequence[Evidence], errors: pd.DataFrame) -> dict[Path, str]:
    """The text of each file."""
    staircases = fit.training(evidence)
    coefficients = fit.flux_law(staircases) | fit.flux_ratio(staircases)
    lines = {dns_fit.FILE: [f"{name} = {value}" for name, value in coefficients.items()]}
    lines[uncertainty.FILE] = factors = []
    for kind, models in ranges.table(errors).groupby("kind"):
        factors.append(f"\n[{kind}]")
        for model, rows in models.groupby("model", sort=False):
            known = [row for row in rows.itertuples() if np.isfinite(row.low)]
            spans = ", ".join(f"{row.quantity} = [{row.low}, {row.high}]" for row in known)
            factors.append(f'"{model}" = {{{spans}}}')
    return {path: "\n".join([_HEADING, *text, ""]) for path, text in lines.items()}


if __name__ == "__main__":
    known = gather(stored_runs())
    for path, text in contents(known, skill.errors(known)).items():
        with atomic_output(path, overwrite=True) as partial:
            partial.write_text(text, "utf-8")
        print(f"Wrote {path}")
