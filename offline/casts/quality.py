"""A variable as it is best known: adjusted where it has been, and with what its flags say."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..conventions import flags, missing
from ..conventions.meanings import stem
from ..formats.contents import Floats, Indices, Mask
from .samples import Samples

# dbar. Argo sets 0 as the least valid pressure, but keeps good samples this far above the surface.
ABOVE_SURFACE = 5.0

_code = lru_cache(1024)(flags.code)


@dataclass
class Flagged:
    """What some flags say of each sample."""

    bad: Mask
    filled_in: Mask  # as `flags.FlagScheme` has it
    notes: list[tuple[str, str]]  # what was done, and to which variable


@dataclass
class Column(Flagged):
    """A variable at each sample, with its flags."""

    values: Floats  # NaN where missing


class QualityFlags:
    """The variables of a file with their flags, and each adjusted one in the place of the raw one.

    Attributes
    ----------
    casts
        The number of each sample's cast, as far as that is known yet.
    measured
        The variables that may have a role: not the flags, nor the adjusted forms.
    """

    def __init__(self, samples: Samples, casts: Indices) -> None:
        self.samples, self.casts = samples, casts
        self._meanings = meanings = samples.roles.meanings
        named = {v.casefold() for v in vars(samples.roles.overrides).values() if isinstance(v, str)}
        # A variable that the user names is read as it stands.
        self._adjusted = {
            raw: adjusted
            for raw, adjusted in meanings.adjusted.items()
            if {raw, adjusted} <= samples.variables.keys()
            and {stem(raw), stem(adjusted)}.isdisjoint(map(stem, named))
        }
        hidden = {*meanings.flag_owners, *self._adjusted.values()}
        self.measured = dict.fromkeys(
            name for name in samples.variables if name not in hidden or name.casefold() in named
        )
        self._columns: dict[str, Column] = {}

    def column(self, name: str) -> Column:
        """Return a variable, adjusted in each cast that has been."""
        if name not in self._columns:
            is_raw = name in self._adjusted
            self._columns[name] = self._best(name) if is_raw else self._as_it_stands(name)
        return self._columns[name]

    def good_values(self, name: str) -> Floats:
        """Return a variable with NaN where it is flagged, which is no evidence of what it is."""
        column = self.column(name)
        return np.where(column.bad, np.nan, column.values)

    def flagged(self, name: str, present: Mask | None = None) -> Flagged:
        """Return what the flags of a variable say. Only codes where it is ``present`` are noted."""
        size, alone = self.samples.size, name == flags.EVERY_VARIABLE
        found = Flagged(np.zeros(size, dtype=bool), np.zeros(size, dtype=bool), [])
        for flag in self._flags_of(name):
            text = self.samples.text(flag)
            codes = [_code(label) for label in text.labels]
            counts = np.bincount(text.codes if present is None else text.codes[present])
            held = frozenset(codes[place] for place in counts.nonzero()[0]) - {""}
            verdict = self._meanings.verdict(flag, held, alone)
            for mask, wanted in ((found.bad, verdict.bad), (found.filled_in, verdict.filled_in)):
                if not wanted.isdisjoint(codes):
                    mask |= np.array([code in wanted for code in codes])[text.codes]
            found.notes += [(note, flag) for note in verdict.notes]
        return found

    def not_applied(self, used: set[str]) -> list[tuple[str, str]]:
        """Return a note for each flag that judges none of the variables that were used."""
        used = {flags.EVERY_VARIABLE, *used, *(self._adjusted.get(name, "") for name in used)}
        return [
            (flags.NOT_NEEDED if owners else flags.NOT_UNDERSTOOD, flag)
            for flag, owners in self._meanings.flag_owners.items()
            if flag not in self.samples.variables or used.isdisjoint(owners)
        ]

    def _flags_of(self, name: str) -> list[str]:
        """Those of an adjusted variable that has none are the raw one's."""
        own = [f for f in self._meanings.flags_of.get(name, ()) if f in self.samples.variables]
        raw = next((raw for raw, adjusted in self._adjusted.items() if adjusted == name), None)
        return own or (self._flags_of(raw) if raw else [])

    def _best(self, name: str) -> Column:
        use = self._is_adjusted(name)
        if not use.any():
            return self._as_it_stands(name)
        adjusted = self._as_it_stands(self._adjusted[name])
        adjusted.notes.insert(
            0, ("adjusted values, in each cast that has them", self._adjusted[name])
        )
        if use.all():
            return adjusted
        raw = self._as_it_stands(name)
        return Column(
            np.where(use, adjusted.bad, raw.bad),
            np.where(use, adjusted.filled_in, raw.filled_in),
            adjusted.notes + raw.notes,
            np.where(use, adjusted.values, raw.values),
        )

    def _is_adjusted(self, name: str) -> Mask:
        """By Argo's data mode, or else in each cast with any adjusted value. A cast never mixes."""
        by_stem, adjusted = self._meanings.by_stem, self._adjusted[name]
        mode = by_stem.get(stem(name) + "datamode") or by_stem.get("datamode")
        is_raw = is_adjusted = np.zeros(self.samples.size, dtype=bool)
        if mode and mode in self.samples.variables:
            modes = self.samples.text(mode)
            is_raw, is_adjusted = modes.is_one_of("R"), modes.is_one_of("A", "D")
            if (is_raw | is_adjusted).all():
                return is_adjusted
        marked = np.isfinite(self._values(adjusted))
        for flag in self._meanings.flags_of.get(adjusted, ()):
            if flag in self.samples.variables:  # A value beyond repair is left out, with a 4.
                marked |= self.samples.text(flag).is_one_of("4")
        return is_adjusted | (~is_raw & (np.bincount(self.casts, marked)[self.casts] > 0))

    def _values(self, name: str) -> Floats:
        return missing.without_fills(self.samples.values(name), self.samples.variables[name].attrs)

    def _as_it_stands(self, name: str) -> Column:
        values, role = self._values(name), self._meanings.roles[name]
        flagged = self.flagged(name, np.isfinite(values))
        column = Column(flagged.bad, flagged.filled_in, flagged.notes, values)
        if role in ("latitude", "longitude"):  # Their range is known.
            return column
        if limits := missing.valid_range(self.samples.variables[name].attrs, values):
            outside = missing.is_outside(values, limits)
            if role in ("pressure", "depth"):
                outside &= (values <= -ABOVE_SURFACE) | (values >= 0)
            if outside.any():
                column.bad |= outside
                column.notes.append((flags.OUTSIDE_RANGE, name))
        return column
