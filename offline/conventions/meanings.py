"""What the names and attributes of a file's variables mean, before any value is read.

The files of an archive share these, so they are worked out once for all files of one layout.
"""

import re
from collections.abc import Mapping
from functools import cached_property, lru_cache

from ..formats.contents import Attributes
from ..formats.text.notation import squeeze
from . import flags
from .names import ROLES, rank, role_of, units_text
from .units import parse_unit

_TEXTS = frozenset({"standard_name", "long_name", "ancillary_variables"})
_LISTS = frozenset({"flag_values", "flag_masks", "flag_meanings"})
_ADJUSTED = re.compile(r"(?i)[ _](adjusted|adj|corrected)\b|^(adjusted|corrected)[ _]")
_LAYOUTS_KEPT = 128  # Argo's data centres and float types make a few dozen.

# Each variable's name, with those attributes that bear on its meaning.
_Layout = tuple[tuple[str, tuple[tuple[str, str | tuple[str, ...]], ...]], ...]


class Meanings:
    """The roles that variables may have, their flags, and their adjusted forms."""

    def __init__(self, variables: Mapping[str, Attributes]) -> None:
        self._variables = variables
        self._verdicts: dict[tuple[str, frozenset[str], bool], flags.Verdict] = {}

    @cached_property
    def ranks(self) -> dict[str, dict[str, float]]:
        """For each role, the variables that may have it, best first, with their ranks."""
        found = {}
        for role in ROLES:
            ranks = [(rank(name, attrs, role), name) for name, attrs in self._variables.items()]
            ranks.sort(key=lambda pair: (-pair[0], pair[1]))
            found[role] = {name: score for score, name in ranks if score > 0}
        return found

    @cached_property
    def roles(self) -> dict[str, str | None]:
        """The role that each variable fits best."""
        return {name: role_of(name, attrs) for name, attrs in self._variables.items()}

    @cached_property
    def flag_owners(self) -> dict[str, list[str]]:
        """The variables that each flag judges: none if that cannot be told."""
        return flags.owners(self._variables)

    @cached_property
    def flags_of(self) -> dict[str, list[str]]:
        """The flags of each variable that has any."""
        found: dict[str, list[str]] = {}
        for flag, owners in self.flag_owners.items():
            for owner in owners:
                found.setdefault(owner, []).append(flag)
        return found

    @cached_property
    def by_stem(self) -> dict[str, str]:
        """Each variable by its `stem`."""
        return {stem(name): name for name in reversed(list(self._variables))}

    @cached_property
    def adjusted(self) -> dict[str, str]:
        """For each raw variable that has an adjusted form in the same unit, that form."""
        pairs = {}
        for name in filter(_ADJUSTED.search, self._variables):
            raw = self.by_stem.get(stem(_ADJUSTED.sub("", name)))
            is_measured = raw and not {raw, name} & set(self.flag_owners)
            if raw and is_measured and len({self._unit(raw), self._unit(name)} - {None}) < 2:
                pairs[raw] = name
        return pairs

    def verdict(self, flag: str, codes: frozenset[str], alone: bool = False) -> flags.Verdict:
        """Return what a flag says of the codes that it holds. See `flags.verdict`."""
        key = (flag, codes, alone)
        if key in self._verdicts:
            return self._verdicts[key]
        attrs = dict(self._variables[flag])
        # Servers and tables pass on Argo's variables without their attributes.
        if {"platformnumber", "cyclenumber"} <= set(self.by_stem):
            attrs.setdefault("conventions", "Argo")
        verdict = flags.verdict(flag, attrs, codes, alone)
        if len(codes) <= flags.MAX_CODES:
            self._verdicts[key] = verdict
        return verdict

    def _unit(self, name: str) -> tuple[float, float] | None:
        role = self.roles[name]
        unit = parse_unit(units_text(name, self._variables[name], role), role) if role else None
        return (unit.scale, unit.offset) if unit else None


def meanings_of(variables: Mapping[str, Attributes]) -> Meanings:
    """Return the meanings of some variables, which files of the same layout share."""
    layout = tuple(
        (name, tuple([(key, _frozen(key, attrs[key])) for key in attrs if _matters(key)]))
        for name, attrs in variables.items()
    )
    return _of_layout(layout)


@lru_cache(4096)
def stem(name: str) -> str:
    """Return a name in lower case, without separators or a unit in brackets."""
    return squeeze(re.split(r"[(\[]", name)[0])


@lru_cache(_LAYOUTS_KEPT)
def _of_layout(layout: _Layout) -> Meanings:
    return Meanings({name: dict(attrs) for name, attrs in layout})


@lru_cache(1024)
def _matters(key: str) -> bool:
    return key in _TEXTS or key in _LISTS or bool(flags.SCHEME_ATTRIBUTES.search(key))


def _frozen(key: str, value: object) -> str | tuple[str, ...]:
    if isinstance(value, str) or key not in _LISTS:
        return str(value)
    return tuple(map(flags.code, flags.listed(value)))
