"""What a text format is given: the lines of a file, and the words to look for in a header."""

from dataclasses import dataclass
from typing import Protocol


class Vocabulary(Protocol):
    """The words of the field. A plain table does not mark its header, so these must find it."""

    def role(self, heading: str) -> str | None:
        """Return what a heading may name, such as "temperature" or "latitude", if anything."""

    def states_unit(self, heading: str) -> bool:
        """Whether a heading holds its own unit, as ``Temp [°C]`` does."""

    def is_unit(self, text: str, role: str) -> bool:
        """Whether some text is a unit of a role."""

    def names_a_cast(self, heading: str) -> bool:
        """Whether a heading is one such as ``Station``."""


@dataclass(frozen=True)
class TextFile:
    """A file, decoded."""

    source: str  # what a message calls it
    lines: list[str]  # without their ends
    vocabulary: Vocabulary
