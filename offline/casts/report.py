"""What was read, assumed, dropped and left out, in one file of casts or in all of them."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ddmix.errors import InputError

from ..conventions.flags import some
from ..hydrography import WARNING

MAX_NOTES = 40  # of how the files were read. Warnings are all shown.
MAX_REASONS = 3  # that a refusal gives in full

AT_REST = "from an instrument that stayed at one depth"


@dataclass
class Report:
    """The facts from which the notes are written."""

    formats: dict[str, set[str]] = field(default_factory=dict)  # the files of each
    lines: dict[str, None] = field(default_factory=dict)  # in order, and each once
    dropped: Counter[str] = field(default_factory=Counter)  # points, by reason
    changed: Counter[str] = field(default_factory=Counter)  # casts, by what was done to them
    averaged: int = 0  # points
    too_short: list[str] = field(default_factory=list)  # the names of casts
    may_start_dry: list[str] = field(default_factory=list)  # the names of casts
    with_a_leap: list[str] = field(default_factory=list)  # the names of casts
    left_out: list[str] = field(default_factory=list)  # why a file could not be used, in full
    empty_files: dict[str, str] = field(default_factory=dict)  # why one that was read has no cast

    def note(self, lines: Iterable[str]) -> None:
        """Add lines on how a file was read."""
        self.lines |= dict.fromkeys(lines)

    def add(self, other: "Report") -> None:
        """Take in the report of further files."""
        for name, sources in other.formats.items():
            self.formats.setdefault(name, set()).update(sources)
        self.lines |= other.lines
        self.dropped.update(other.dropped)
        self.changed.update(other.changed)
        self.averaged += other.averaged
        self.too_short += other.too_short
        self.may_start_dry += other.may_start_dry
        self.with_a_leap += other.with_a_leap
        self.left_out += other.left_out
        self.empty_files |= other.empty_files

    def notes(self, casts: int, points: int) -> Iterator[str]:
        """Yield the notes for a dataset of so many casts and points."""
        files = ", ".join(_count(len(of), f"{kind} file") for kind, of in self.formats.items())
        yield f"read {_count(casts, 'cast')} with {_count(points, 'good point')} from {files}"
        lines = [line for line in self.lines if not line.startswith(WARNING)]
        yield from lines[:MAX_NOTES]
        if len(lines) > MAX_NOTES:
            yield f"and {len(lines) - MAX_NOTES} more notes; give fewer files to see them"
        for change, number in (+self.changed).items():
            yield f"{_count(number, 'cast')} {change}"
        total = self.dropped.total()
        yield f"dropped {_count(total, 'point')}" + (f": {self._dropped()}" if total else "")
        if self.averaged:
            yield f"averaged {_count(self.averaged, 'point')} into others at a repeated pressure"
        if self.too_short:
            few = _count(len(self.too_short), "cast")
            yield f"left out {few} with fewer than two good points: {some(self.too_short)}"
        yield from (f"left out: {why.partition(' It has: ')[0]}" for why in self.left_out)
        yield from (f"left out: {source}{why}" for source, why in self.empty_files.items())
        yield from (line for line in self.lines if line.startswith(WARNING))
        if self.may_start_dry:
            yield (
                f"{WARNING}the salinity leaps from nearly 0 to salt water at the top of "
                f"{some(self.may_start_dry)}. Unless that is a river's water, the conductivity "
                "cell was still dry, and the top interfaces are false."
            )
        if self.with_a_leap:
            yield (
                f"{WARNING}temperature or salinity leaps between two neighbouring points as the "
                f"open sea's does not, in {some(self.with_a_leap)}. Check for a failed sensor, or "
                "a fill value."
            )

    def refusal(self) -> InputError:
        """Return the error for when no file gave a cast."""
        reasons = self.left_out + [f"{source}{why}." for source, why in self.empty_files.items()]
        others = len(reasons) - MAX_REASONS
        sentences = reasons[:MAX_REASONS]
        sentences += [f"Nor do {others} more files hold a cast."] if others > 0 else []
        sentences += [f"Dropped: {self._dropped()}."] if +self.dropped else []
        if self.dropped[AT_REST]:
            sentences.append(
                "Hours at one depth are no cast. For a mooring, give all its instruments in one "
                "table, with one time for each profile."
            )
        elif self.empty_files:
            sentences.append(
                "Check it, or name other variables, as with `salinity=` or `pressure=`."
            )
        return InputError(" ".join(sentences))

    def _dropped(self) -> str:
        return ", ".join(f"{number:,} {reason}" for reason, number in (+self.dropped).items())


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
