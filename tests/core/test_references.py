"""The bibliography covers what ddmix cites, and its page is current."""

import re
import runpy
from pathlib import Path

from click.testing import CliRunner

import ddmix
from ddmix.cli import main
from ddmix.references import READING, bibliography, sources_of
from ddmix.validation import published

ROOT = Path(__file__).parents[2]
TABLES = "DIFFUSIVE", "FINGERING", "FLUX_LAWS", "THICKNESSES", "FLUX_RATIOS"
FITS = [fit for table in TABLES for fit in getattr(ddmix, table).values() if fit.name != "none"]


def names_work(short, work):
    """Tell whether a short reference, such as "Kelley (1990)", has this work's author and year."""
    author, year = re.match(r"(\w+)", short)[1], re.search(r"\((\d{4})\)", short)[1]
    return work.citation.startswith(author) and f"({year})" in work.citation


def test_every_closure_and_part_has_its_source():
    listed = {row for work in bibliography().values() for row in work.source_of}
    remedy = (
        "List each in a source_of in ddmix/references.toml, and run docs/figures/references.py."
    )
    assert listed == {f"{fit.table}.{fit.name}" for fit in FITS}, remedy
    for fit in FITS:
        works = sources_of(fit.table, fit.name)
        assert fit.name == "dns_fit" or any(names_work(fit.reference, x) for x in works), fit.name


def test_every_measurement_has_its_source():
    for short in published.table("measurements").source:
        assert any(names_work(short, work) for work in bibliography().values()), short


def test_entries_are_well_formed():
    for work in bibliography().values():
        assert work.read in READING
        assert re.fullmatch(r"(10\.\d{4}/\S+)?", work.doi)


def test_the_page_is_current():
    script = runpy.run_path(str(ROOT / "docs" / "figures" / "references.py"))
    assert script["PAGE"].read_text("utf-8") == script["page"](), "Run docs/figures/references.py."


def test_the_command_prints_the_full_reference_but_not_for_a_namesake(tmp_path):
    output = CliRunner().invoke(main, "closures merryfield1999").output
    assert "A global ocean model with double-diffusive mixing. J. Phys. Oceanogr. 29" in output
    assert "doi:10.1175/" in output
    assert "second hand" in output
    ours = tmp_path / "ours.py"
    ours.write_text("import ddmix\n@ddmix.diffusive_closure\ndef kelley1990(R):\n    return 0, 0")
    output = CliRunner().invoke(main, ["closures", f"{ours}:kelley1990"]).output
    assert "kelley1990" in output
    assert "Cite" not in output
