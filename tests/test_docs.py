"""The examples in the docs run, and the docs' links lead somewhere."""

import re
from pathlib import Path
from types import ModuleType

import pytest

import ddmix
from ddmix.offline.formats.text import itp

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
    lacking = [name for table in tables for name in table if f"`{name}`" not in text]
    assert lacking == [], "Give each a row in docs/closures.md."


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_text_format_in_contributing_reads_its_file(tmp_path, monkeypatch):
    (code,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "CONTRIBUTING.md").read_text("utf-8"), re.S
    )
    toy = ModuleType("toy")
    vars(toy).update(vars(itp), matches=lambda lines: lines[0] == "#TOYCTD")
    exec(code, vars(toy))
    monkeypatch.setattr(itp, "matches", toy.matches)
    monkeypatch.setattr(itp, "read", toy.read)
    (tmp_path / "a.toy").write_text("#TOYCTD\nSTN K7\n1 9.0 35.1\n2 8.5 35.0\n3 8.0 34.9\nEND\n")
    cast = ddmix.offline.open_hydrography(tmp_path / "a.toy")
    assert cast.pressure.values.tolist() == [[10, 20, 30]]
    assert (cast.temperature.kind, cast.latitude) == ("potential", 54.5)
