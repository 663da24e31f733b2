"""Run this file to draw validation.png and to refresh the scores in validation.md."""

import re
from pathlib import Path

import pandas as pd

from ddmix.validation import figures, scores, tables
from ddmix.validation.dns.stored import stored_runs

HERE = Path(__file__)
PAGE = HERE.parents[1] / "validation.md"


def markdown(table: pd.DataFrame) -> str:
    rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def refreshed(page: str, evidence: list[scores.Evidence]) -> str:
    """Replace the table that follows each ``<!-- scores: NAME -->``."""
    evidence = [run for run in evidence if run.source != scores.LEFLER_PLUS_ONE]
    laws = scores.score(scores.compare(evidence, own_layers=True))
    results = {
        "closures": scores.score(scores.compare(evidence)),
        "flux laws": laws,
        "thicknesses": scores.score_thicknesses(),
    }
    return re.sub(
        r"(<!-- scores: (.*) -->\n)(\|.*\n)*",
        lambda found: found[1] + markdown(tables.score_table(results[found[2]])),
        page,
    )


def all_evidence() -> list[scores.Evidence]:
    return scores.our_evidence(stored_runs().values()) + scores.published_evidence()


if __name__ == "__main__":
    figures.closures(all_evidence()).savefig(HERE.with_suffix(".png"), dpi=100)
    PAGE.write_text(refreshed(PAGE.read_text("utf-8"), all_evidence()), "utf-8")
