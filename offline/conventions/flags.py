"""Quality flags: which variable each one judges, and what its codes mean."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..formats.contents import Attributes
from ..formats.text.seabird import BAD_VALUE
from .names import role_of

EVERY_VARIABLE = ""  # This stands for the owner of a flag that judges whole samples.
NOT_UNDERSTOOD = "flags that are not understood, and so not applied"
NOT_NEEDED = "flags of variables that are not used, and so not applied"
OUTSIDE_RANGE = "values outside the valid range count as flagged"
MAX_CODES = 20  # More are measurements, or bits with no stated meaning.

# The attributes that may name a flag's scheme.
SCHEME_ATTRIBUTES = re.compile("convention|definition|^units", re.I)


class FlagScheme(NamedTuple):
    """What the codes of a flag mean. Those in none of the three sets are not understood."""

    name: str
    bad: Collection[str]  # also what is questionable or missing
    kept: Collection[str]  # good, or never checked
    filled_in: Collection[str] = ()  # levels that another sensor measured, and the CTD did not


class Verdict(NamedTuple):
    """What one flag says of the codes that it holds."""

    bad: frozenset[str]
    filled_in: frozenset[str]
    notes: tuple[str, ...]  # what was done; `gathered` adds the names of the flags


_STATES = "status|valid|good|bad|ok|rejected"

# A pattern for the flag's name or conventions: its scheme, or None if it is not to be applied. The
# first that matches holds. To add a scheme, write a pattern for its name in lower case, with spaces
# between the words, and list its codes, one character each.
_SCHEMES = {
    # The originator's flags in the World Ocean Database, and lists of the tests that were run.
    r"\borigflag|\bexecuted|\bqc (results|tests)": None,
    # A column such as psal_valid, whose 1 may mean good or bad.
    rf"^(?!.*\b(qc|flag|quality)\b).* ({_STATES})$": None,
    # Argo's table 2a grades the flags of the levels by letter. EN4 rejects a profile with 4.
    r"^profile (?!lat|lon|time)": FlagScheme("the scheme for whole profiles", "34", "0129ABCDEF"),
    r"\bwod": FlagScheme("the World Ocean Database's scheme", "123456789", "0"),
    r"\bq[vf] odv\b|^qf( column \d+)?$": FlagScheme("ODV's scheme", "48", "01"),
    r"seadatanet|\bsdn\b": FlagScheme("SeaDataNet's scheme", "34679AQ", "01258B"),  # NERC L20
    r"\bwoce|\bflag w$": FlagScheme("WOCE's scheme", "3459", "12678"),  # WHP-Exchange's tables
    r"\bigoss|\bgtspp|\bflag i$": FlagScheme("IGOSS's scheme", "349", "01258"),
    r"\bqartod|\biode\b": FlagScheme("QARTOD's scheme", "349", "12"),  # NERC L34
    r"oceansites|copernicus|\bimos\b": FlagScheme("OceanSITES's scheme", "3469", "012578"),
    r"\bargo\b": FlagScheme("Argo's scheme", "349", "0125", filled_in="8"),  # reference table 2
    r"\ben4\b": FlagScheme("EN4's scheme", "4", "01"),
    r"\bqv eseas": FlagScheme("ESEAS's scheme", "346789", "0125"),
    r"\bqv bodc": FlagScheme("BODC's scheme", "KLMN<>", "BDEH"),
    r"\bqv pangaea": FlagScheme("PANGAEA's scheme", "?/<>", "*"),
    r"^q[vf] (smhi|medatlas)": None,
}
# ODV keeps the table that QARTOD had before it took up IODE's.
_OLD_QARTOD = FlagScheme("QARTOD's older scheme", "129", "03")
_SEABIRD = FlagScheme("Sea-Bird's scheme", {str(BAD_VALUE)}, {"0"})
_ASSUMED = FlagScheme("an assumed scheme", "349", "0125678")

# The words of a flag's meaning, in lower case with spaces. The first pattern that matches holds, so
# negations come first. To add a word, put it as a further alternative into one of the last two.
_MEANINGS = {
    r"^(not|no|un) ?(good|pass|accept|usable|valid|data|reported|sampled|drawn)": "bad",
    r"^(pass|good|accept|no |not (?!in )|de ?spiked)|\bpass(ed)?$": "kept",
    r"bad|fail|suspect|suspici|question|doubt|missing|reject|wrong|erro|invalid|incorrect|poor|"
    r"spike|outlier|out of|\bout$|inversion|gradient|anomal|uncertain|below|excess|leak|"
    r"not (trip|received|drawn|use|in )": "bad",
    r"good|\bok\b|accept|correct|valid|unknown|uncalibrated|changed|interpolated|estimated|"
    r"nominal|replicate|adjusted|real time|mode|mixed": "kept",
}

_MOST_WORDS = 12  # of a flag's name that are searched for its variable
_FLAG_WORD = re.compile(r"q[cfv]|qqqq|flags?|qual(ity)?|qartod|(wod(profile)?|orig|iquod)flag")
_BESIDE_IT = re.compile(
    r"control|code|status|data|sample|overall|profile|column|\d\d+|[wi]|woce\w*|igoss|seadatanet|"
    r"sdn|odv|argo|gtspp|iode|wod|oceansites|eseas|bodc|pangaea|smhi|medatlas|primary|summary|"
    r"agg(regate)?|rollup|results?|tests?|executed|spike|gross|range|flat|line|rate|of|change|"
    r"climatolog\w+"
)


def is_flag(name: str, attrs: Attributes) -> bool:
    """Whether a variable's name or metadata says that it holds flags."""
    standard = str(attrs.get("standard_name", ""))
    has_codes = bool({"flag_values", "flag_masks", "flag_meanings"} & set(attrs))
    return _named_as_flag(name) or standard.endswith("flag") or (has_codes and not standard)


def owners(variables: Mapping[str, Attributes]) -> dict[str, list[str]]:
    """Return the variables that each flag judges: none if that cannot be told.

    CF's ``ancillary_variables`` say so, or the flag's name, or else its place in a table.
    """
    marked = _marked_names(variables)
    flags = [name for name, attrs in variables.items() if is_flag(name, attrs) or name in marked]
    measured = {name: attrs for name, attrs in variables.items() if name not in flags}
    by_name = {"".join(_words(name)): name for name in reversed(measured)}
    found: dict[str, list[str]] = {flag: marked.get(flag, []) for flag in flags}
    for name, attrs in measured.items():
        for flag in re.split(r"[\s,]+", str(attrs.get("ancillary_variables", ""))):
            found.get(flag, []).append(name)
    # A bare flag's name, such as QV:SEADATANET, says nothing of a variable.
    bare = [f for f in flags if not found[f] and _named_as_flag(f) and "" in _subjects(f)]
    before = EVERY_VARIABLE
    for name in variables:
        if name in measured:
            before = before if name.startswith("STANDARD_DEV") else name  # ODV writes these.
        elif name in bare:
            words = _words(name)
            follows = words[0] in ("qv", "qf", "qqqq") or any(" column " in other for other in bare)
            found[name] = [before if follows and "sample" not in words else EVERY_VARIABLE]
        elif not found[name]:
            found[name] = _by_name(name, by_name)
    # What is left goes by role to a variable with no flag: SAL_FLAG to Salinity, and POSITION_QC.
    judged = {name for names in found.values() for name in names}
    for flag in (flag for flag in flags if not found[flag]):
        subject = _subjects(flag)[-1]
        if subject in ("position", "location"):
            roles, among = ["latitude", "longitude"], set(measured)
        else:
            roles, among = [role_of(subject) or ""], set(measured) - judged
        found[flag] = [name for name in among if role_of(name, measured[name]) in roles]
    # Codes with no owner, and no such name, are states such as a glider's phases.
    return {flag: names for flag, names in found.items() if names or _named_as_flag(flag)}


def verdict(name: str, attrs: Attributes, codes: Collection[str], alone: bool) -> Verdict:
    """Return what a flag says.

    Parameters
    ----------
    name, attrs
        The flag.
    codes
        Those that it holds, as `code` spells them.
    alone
        Whether it belongs to no one variable. Then no scheme is assumed.

    Examples
    --------
    >>> sorted(verdict("CTDSAL_FLAG_W", {}, {"2", "3"}, alone=False).bad)
    ['3', '4', '5', '9']
    """
    scheme = _scheme_of(name, attrs, codes, alone)
    if scheme is None:
        return Verdict(frozenset(), frozenset(), (NOT_UNDERSTOOD,))
    notes = [f"flags by {scheme.name} (bad: {', '.join(sorted(scheme.bad)) or 'none here'})"]
    if unknown := sorted(set(codes) - {*scheme.bad, *scheme.kept, *scheme.filled_in}):
        notes.append(f"codes that are not understood ({some(unknown, 9)})")
    return Verdict(frozenset(scheme.bad), frozenset(scheme.filled_in), tuple(notes))


def _scheme_of(
    name: str, attrs: Attributes, codes: Collection[str], alone: bool
) -> FlagScheme | None:
    """By the flag's own meanings, by the scheme that it names, or else by its codes."""
    hints = " ".join(str(value) for key, value in attrs.items() if SCHEME_ATTRIBUTES.search(key))
    in_name, in_hints = " ".join(_words(name)), re.sub(r"[\W_]+", " ", hints).lower()
    named = [
        scheme
        for text in (in_name, in_hints)
        for pattern, scheme in _SCHEMES.items()
        if re.search(pattern, text)
    ]
    # The meanings in the World Ocean Database name its tests, and each is one that failed.
    if not re.search(r"\bwod", in_name) and (stated := _stated(attrs, codes)):
        return stated._replace(filled_in=named[0].filled_in) if named and named[0] else stated
    if len(codes) > MAX_CODES:
        return None
    # The older table has no 4, and would reject all that a file of the newer one calls good.
    if in_name.startswith("qv qartod") and "4" not in codes and {"0", "3"} & set(codes):
        return _OLD_QARTOD
    if named:
        return named[0]
    if str(BAD_VALUE) in codes or (in_name == "flag" and set(codes) <= {"0"}):
        return _SEABIRD
    if any(len(code) > 1 and _meaning(code) for code in codes):
        return _by_meaning("its own words", {code: [code] for code in codes})
    return None if alone else _ASSUMED


def code(cell: object) -> str:
    """Return a flag's value in one spelling: ``4`` for 4.0 and ``b"4"``, and none for a fill."""
    text = (cell.decode("latin-1") if isinstance(cell, bytes) else str(cell)).strip("\0 ")
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return "" if text in ("NA", "#N/A") else text
    if number.is_integer():
        return str(int(number))
    return "" if np.isnan(number) else f"{number:.6g}"


def listed(stated: object) -> Iterable[object]:
    """Return the values of an attribute, which may be an array or text such as "0b, 1b, 4b"."""
    if isinstance(stated, str):
        return [re.sub(r"(?<=\d)[bsf]$", "", cell) for cell in re.findall(r"[^\s,;\[\]]+", stated)]
    return stated if isinstance(stated, list | tuple) else np.ravel(np.asarray(stated))


def gathered(notes: Iterable[tuple[str, str]]) -> list[str]:
    """From pairs of what was done and to which variable, make one line for each thing done."""
    names: dict[str, dict[str, None]] = {}
    for what, name in notes:
        names.setdefault(what, {})[repr(name)] = None
    return [f"{what}: {some(list(to))}" for what, to in names.items()]


def some(names: list[str], most: int = 5) -> str:
    """Join the first few names, and count the rest."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def _words(name: str) -> list[str]:
    """The words of a name, without a unit in brackets. ``TempQC`` has two."""
    name = re.sub(r"(?i)[(\[](?![^)\]]*(qc|flag|quality))[^)\]]*[)\]]", " ", name)
    words: list[str] = []
    for word in re.findall(r"[^\W_]+", re.sub(r"(?<=Flag)(?=[A-Z])", " ", name).lower()):
        glued = re.fullmatch(r"(.+?)(qc|qf|quality|flag)(flag|w)?|(qc|qf)(.+)", word)
        words += (
            filter(None, glued.groups()) if glued and not _FLAG_WORD.fullmatch(word) else [word]
        )
    return words


def _marked_names(variables: Mapping[str, Attributes]) -> dict[str, list[str]]:
    """The flags that only add a mark to their variable's name: QTEMP, TEMP_Q, TEMP_F, TEMP_OK."""
    measured = {"".join(_words(name)): name for name, a in variables.items() if role_of(name, a)}
    marked: dict[str, list[str]] = {}
    for name, attrs in variables.items():
        joined = "".join(_words(name))
        stems = [joined[1:]] if joined.startswith("q") else []
        # A temperature's F is Fahrenheit.
        is_suffix = re.search(r"[ _.](q|f)$", name, re.I) and role_of(name, attrs) != "temperature"
        stems += [joined[:-1]] if is_suffix or re.search(r"[ _.]q$", name, re.I) else []
        stems += re.findall(f"(.+)(?:{_STATES})$", joined)
        if owner := next((measured[stem] for stem in stems if stem in measured), None):
            has_unit = str(attrs.get("units", "")) not in ("", "1") or re.search(r"[(\[]", name)
            marked |= {} if has_unit else {name: [owner]}
    return marked


def _named_as_flag(name: str) -> bool:
    return any(map(_FLAG_WORD.fullmatch, _words(name)))


def _subjects(flag: str) -> list[str]:
    """What a flag's name may say that it judges, longest first."""
    words = _words(re.sub(r" column \d+$", "", flag))[:_MOST_WORDS]
    spare = [bool(_FLAG_WORD.fullmatch(word) or _BESIDE_IT.fullmatch(word)) for word in words]
    spans = [(a, b) for b in range(len(words) + 1) for a in range(b + 1)]
    rest = {"".join(words[a:b]) for a, b in spans if all(spare[:a] + spare[b:])}
    return sorted(rest, key=lambda subject: (-len(subject), subject))


def _by_name(flag: str, by_name: dict[str, str]) -> list[str]:
    endings = ("", "corrected", "adjusted") if _words(flag)[:1] == ["profile"] else ("",)
    names = (subject + ending for subject in _subjects(flag) for ending in endings)
    return [by_name[name] for name in names if name in by_name][:1]


def _stated(attrs: Attributes, codes: Collection[str]) -> FlagScheme | None:
    """The scheme that CF's ``flag_meanings`` give to ``flag_values`` or ``flag_masks``."""
    values, masks = (
        [code(cell) for cell in listed(attrs.get(key, []))] for key in ("flag_values", "flag_masks")
    )
    text = " ".join(map(str, np.ravel(attrs.get("flag_meanings", ""))))
    options = (re.findall(r"[^\s,;]+", text), re.split(r"\s*[,;]\s*", text.strip()))
    meanings = next((m for m in options if m and len(m) == len(masks or values)), None)
    if meanings is None:
        return None
    if not masks:
        # Some files list the codes of characters, and hold the characters, or the other way round.
        table = {_character(value): m for value, m in zip(values, meanings, strict=True)}
        table |= dict(zip(values, meanings, strict=True))
        held = {c: [table.get(c) or table.get(_character(c), "")] for c in codes}
        return _by_meaning("its flag_meanings", held)
    try:
        bits = [int(mask) for mask in masks]
        wanted = [int(value) for value in values] if len(values) == len(bits) else bits
        tests = list(zip(meanings, bits, wanted, strict=True))
        raised = {c: [m for m, bit, value in tests if int(c) & bit == value] for c in codes}
    except ValueError:
        return None
    return _by_meaning("its flag_masks", raised)


def _character(code: str) -> str:
    """The digit or capital letter that has an ASCII code, or else the code as it is."""
    return chr(int(code)) if re.fullmatch(r"4[89]|[5-8]\d", code) else code


def _meaning(text: str) -> str | None:
    words = " ".join(re.findall("[a-z]+", text.lower())).removeprefix("qc ")
    return next((kind for pattern, kind in _MEANINGS.items() if re.search(pattern, words)), None)


def _by_meaning(name: str, meanings: dict[str, list[str]]) -> FlagScheme:
    kinds = {code: set(map(_meaning, texts)) for code, texts in meanings.items()}
    bad = {code for code in kinds if "bad" in kinds[code]}
    return FlagScheme(name, bad, {code for code in kinds if kinds[code] <= {"kept"}})
