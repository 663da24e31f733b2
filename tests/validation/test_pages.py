"""The pages on the evidence: their examples run, and what they conclude is what the scores say."""

import re
from pathlib import Path

import numpy as np
import pytest

from ddmix.validation.report import accuracy
from ddmix.validation.scores import advice, fit, ranges, skill
from ddmix.validation.scores.evidence import LATER_STAIRCASES, STAIRCASES, STEPS

DOCS = Path(__file__).parents[2] / "docs"


def text_of(page):
    return (DOCS / page).read_text("utf-8")


@pytest.mark.parametrize("page", ["choosing.md", "validation.md", "campaign.md"])
def test_examples_run(page):
    blocks = re.findall(r"```python\n(.*?)```", text_of(page), re.S)
    assert blocks
    exec("\n".join(blocks), {})


def test_the_pages_quote_the_scores(evidence, errors):
    def over(kind, model, cases, quantity):
        return accuracy.ratios(accuracy.select(errors, kind, model, cases), quantity)

    heat, salt = (
        over(skill.LAYERED, "dns_fit + dns_fit", accuracy.LATER_STAIRCASES, k) for k in ("kT", "kS")
    )
    fitted = over(skill.LAYERED, "dns_fit + dns_fit", accuracy.OUR_STAIRCASES, "kT")
    calm = [over("fingering", "radko2012", accuracy.TRAXLER_STRONG, k) for k in ("kT", "kS")]
    at_4 = sorted(over("fingering", "radko2012", accuracy.TRAXLER, "kT"))[1]
    natre_salt = over("fingering", "radko2012", accuracy.NATRE_SITE, "kS").item()
    default = over("diffusive", "flanagan2014", accuracy.OUR_STAIRCASES, "kS").median()
    left_out = np.log(fit.left_out([run for run in evidence if run.source == STAIRCASES]).kT)
    steps = ranges.of_the_water([site for site in evidence if site.source == STEPS])
    staircases = sum(run.source in (STAIRCASES, LATER_STAIRCASES) for run in evidence)
    quoted = [
        f"within {abs(heat - 1).max():.0%} of their Nu",
        f"is {salt.min():.1f} to {salt.max():.1f} times too high",
        f"the fit is {1 - fitted.min():.0%} low",
        f"predicted to about {np.exp(np.sqrt(np.mean(left_out**2))) - 1:.0%}",
        f"matches 3D simulations to {abs(np.array(calm) - 1).max():.0%}",
        f"It is {1 - at_4:.0%} low at r = 4",
        f"its kS is {natre_salt:.1f} times",
        f"kS is about {round(default, -1):.0f} times",
        f"for r above {advice.raises_potential_energy('fingering', 'large1994')[0]}",
        f"There are {staircases} trusted",
    ]
    pages = " ".join(map(text_of, ["choosing.md", "validation.md", "campaign.md"])).split()
    assert [claim for claim in quoted if claim not in " ".join(pages)] == []
    assert (steps.place[steps.quantity == "kT"] == "above").sum() == 5  # "Five of twelve"


def test_the_readme_quotes_the_table_of_accuracy(errors):
    section = text_of("../README.md").split("## How far to trust it")[1].split("\n## ")[0]
    _, _, *rows = (line for line in section.splitlines() if line.startswith("|"))
    quoted = {tuple(cell.strip() for cell in row.split("|")[1:-1]) for row in rows}
    table = accuracy.table(errors).drop(columns="Remarks").astype(str)
    assert quoted
    assert quoted <= set(table.itertuples(index=False, name=None))
