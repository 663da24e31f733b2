"""The examples in the docs run, and the docs' links lead somewhere."""

import re
from pathlib import Path

import pytest

import ddmix

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", ["../README.md", "closures.md", "library.md"])
def test_examples_run(page):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)
    assert blocks
    exec("\n".join(blocks), {})


def test_every_name_is_documented():
    text = (ROOT / "docs" / "closures.md").read_text("utf-8")
    tables = ddmix.DIFFUSIVE, ddmix.FINGERING, ddmix.FLUX_LAWS, ddmix.THICKNESSES, ddmix.FLUX_RATIOS
    assert [name for table in tables for name in table if f"`{name}`" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
