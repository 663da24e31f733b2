"""The bibliography: the source of every closure, law and measurement, from ``references.toml``."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

# How much of a work we have seen, and how to say so.
READING = {
    "whole": "We read it.",
    "in part": "We read part of it.",
    "abstract": "We read its abstract.",
    "second hand": "We have it at second hand.",
}


@dataclass(frozen=True)
class Reference:
    """One work in the bibliography.

    Attributes
    ----------
    citation
        Its authors, year and title, and where it was published.
    read
        How much of it we have seen: a key of `READING`.
    note
        The route by which its numbers reached us, or a caveat, if there is one.
    doi
        Its DOI, or an empty string if we could not confirm one.
    checked
        Whether we saw the citation's details in the work itself or in a list of references.
    source_of
        The rows that it is a source of, each as "TABLE.name".
    """

    citation: str
    read: str
    note: str = ""
    doi: str = ""
    checked: bool = True
    source_of: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.citation} doi:{self.doi}" if self.doi else self.citation


@cache
def bibliography() -> dict[str, Reference]:
    """Return every work, by its first author and year."""
    entries = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    return {
        key: Reference(**entry | {"source_of": tuple(entry.get("source_of", ()))})
        for key, entry in entries.items()
    }


def sources_of(table: str, name: str) -> list[Reference]:
    """Return the works to cite for a published closure or part, with its namesake first.

    Parameters
    ----------
    table
        The name in `ddmix` of its table, such as "DIFFUSIVE" or "FLUX_LAWS".
    name
        Its name in that table.

    Examples
    --------
    >>> sources_of("FLUX_LAWS", "kelley1990")[0].doi
    '10.1029/JC095iC03p03365'
    """
    works = bibliography()
    keys = [key for key, work in works.items() if f"{table}.{name}" in work.source_of]
    return [works[key] for key in sorted(keys, key=lambda key: not name.startswith(key))]
