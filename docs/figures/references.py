"""Write docs/references.md from ddmix/references.toml: python docs/figures/references.py"""

from pathlib import Path
from urllib.parse import quote

from ddmix.references import Reference, bibliography

PAGE = Path(__file__).parents[1] / "references.md"
INTRODUCTION = """\
# References

<!-- docs/figures/references.py writes this page from ddmix/references.toml. Edit that file. -->

These are the sources of every closure, law and measurement. `ddmix closures NAME` prints the ones
to cite for a closure. The column *Read* says how much of each work we have seen. *Second hand*
means that we have its numbers only as others give them. A DOI stands only where we could confirm
it. A dagger (†) marks a citation whose details we could not check: look it up before you cite it.

| Work | Read |
|---|---|
"""


def row(work: Reference) -> str:
    link = f" [doi](https://doi.org/{quote(work.doi)})" if work.doi else ""
    dagger = "" if work.checked else " †"
    read = f"{work.read.capitalize()}. {work.note}".strip()
    return f"| {work.citation}{link}{dagger} | {read} |\n"


def page() -> str:
    works = sorted(bibliography().values(), key=lambda work: work.citation)
    return INTRODUCTION + "".join(map(row, works))


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
