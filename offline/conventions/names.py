"""The names that ocean data give their variables: CF standard names first, then the usual ones."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from ..formats.contents import Attributes
from ..formats.text.notation import squeeze
from ..hydrography import Overrides
from .units import (
    AT_25_DEGREES,
    GRAMS_PER_KILOGRAM,
    MASS_FRACTION,
    is_any_unit,
    is_no_unit,
    parse_unit,
    unit_within,
)

# A variable's rank for a role is the sum of its evidence.
_BY_STANDARD_NAME = 4.0
_BY_USUAL_NAME = 3.0
_BY_WORD_IN_NAME = 1.0
_BY_WORD_IN_DESCRIPTION = 0.5
_PREFERENCE = 0.1  # This orders the variables that have the same kind of evidence.
USUAL_RANK = 2  # A variable reaches it by metadata or a usual name, and never by words alone.

_SHORT_NAME = 3  # letters. A name this short may stand for anything.

# role: {standard name: kind}. None leaves the kind open.
_STANDARD: dict[str, dict[str, str | None]] = {
    "temperature": {
        "sea_water_temperature": "insitu",
        "sea_water_potential_temperature": "potential",
        "sea_water_conservative_temperature": "conservative",
    },
    "salinity": {
        "sea_water_practical_salinity": "practical",
        "sea_water_absolute_salinity": "absolute",
        "sea_water_salinity": None,
        "sea_water_reference_salinity": None,
        "sea_water_preformed_salinity": None,
    },
    "pressure": {"sea_water_pressure": None, "sea_water_pressure_due_to_sea_water": None},
    "depth": {"depth": None, "depth_below_geoid": None, "altitude": None, "height": None},
    "latitude": {"latitude": None},
    "longitude": {"longitude": None},
    "conductivity": {"sea_water_electrical_conductivity": None},
}
ROLES = tuple(_STANDARD)

# For each role, best first: a pattern for the whole name, and the kind that it implies. To add
# a name, write it in lower case without separators or a unit, as a further alternative in the
# pattern of its kind. "Temp_insitu (°C)" is matched as "tempinsitu".
_USUAL: dict[str, list[tuple[str, str | None]]] = {
    "temperature": [
        (
            r"tan|ctdte?mp(erature)?(68|unk)?|t(0|v2?|4|49|38|nc2?|e)?(90|68)[cf]?(01)?|"
            r"insitutemp(erature)?|tinsitu|sciwatertemp|temp(pr|st|cc|s9|p9)?01",
            "insitu",
        ),
        (r"(sea)?(water)?(temp|temp[eé]rature|temperatur|temperatura)|t|te|tmp|to", None),
        (r"ct|cons(erv(ative)?)?temp(erature)?|bigthetao|thetaocon|toce?con", "conservative"),
        (
            r"thetao?|pt0?|pte?mp|pot(ential)?te?mp(erature)?|potemp0\d\dc|votemper|toce",
            "potential",
        ),
        (r"tmn|t190c|t168c", "insitu"),
    ],
    "salinity": [
        (
            r"san|sp|psal((pr|st|cc)?01)?|psltzz01|ctdsal(inity)?|sal00|"
            r"prac(tical)?sal(inity)?|salinitypractical",
            "practical",
        ),
        (r"(sea)?(water)?(sal|salt|salin|salinity|salinit(e|é|ät)|salinidad)|salzgehalt|so?", None),
        (r"vosaline|soce|salnty", "practical"),
        (r"sa|asal|abs(olute)?sal(t|inity)?|soabs|gswsaa0", "absolute"),
        (r"smn|sal11", "practical"),
    ],
    "pressure": [
        # Where a file has both, its "pressure" includes the air's.
        (r"seapres(sure)?|presrel", None),
        (r"(sea|sci|ctd)?(water)?(p|pr|prs|pres|press|pressure)|pr[ds]?[me]|pres(pr)?01", None),
        (r"druck|pression|presi[oó]n", None),
    ],
    "depth": [
        (r"depths?|deph?|adepzz01|dep[sf]m|deptht|ctddepth|tiefe|profondeur|profundidad", None),
        (r"z|zt|zl|zc|zrho|lev|olevel|stocean|zax.*|depthstd|navlev|gdept(0|1d|n)?|height", None),
        (r"(time[a-z]+avg)?(ref)?zmid|zr|rc|zcor|zcoord(inates?)?", None),
    ],
    "latitude": [(r"(nav|t|c)?lat|lat(s|itude|rho|cell|h)|geolatt?|gphit|yt|yc|ytocean|yh", None)],
    "longitude": [
        (r"(nav|t|c)?lon|t?long|lon(s|gitude|rho|cell|h)|geolont?|glamt|xt|xc|xtocean|xh", None)
    ],
    "conductivity": [(r"c|(sciwater|ctd)?cond|cndc((st)?01)?|conductivity|c0[mu]?sc?m", None)],
}

# Words that show a role or a kind in a longer name or a description.
_ROLE_WORDS = {
    "temperature": r"\btemp(eratur[ea]?)?\b",
    "salinity": r"\bsal(t|inity)?\b",
    "pressure": r"\bpres(s|sure)?\b",
    "depth": r"\bdepth\b",
    "latitude": r"\blat(itude)?\b",
    "longitude": r"\blon(gitude)?\b",
    "conductivity": r"\b(sp ?)?cond(uctivity|uctance)?\b",
}
_KIND_WORDS = {
    "temperature": {
        "conservative": r"\bcons(erv(ative)?)?\b",
        "potential": r"\bpot(ential)?\b",
        "insitu": r"\bin ?situ\b",
    },
    "salinity": {"absolute": r"\babs(olute)?\b", "practical": r"\b(practical|psu|pss( ?78)?)\b"},
}
_SOMETHING_ELSE = re.compile(
    r"\b(qc|qf|qv|flags?|quality|err(or)?|uncertainty|std|sd|dev(iation)?|variance|anom(aly)?|"
    r"diff(erence)?|grad(ient)?|flux|tendency|trend|weights?|number|count|bounds|bnds|edges|air|"
    r"atmospheric|atmos|baro(meter|metric)?|"
    r"surface|bottom|floor|ice|mixed|freezing|internal|oxygen|max(imum)?|min(imum)?|"
    r"advection|transport|forcing|restoring|increment|mask|squared?|btm|doxy|sigfigs?|size)\b"
)
# Among names that only hold a role's word, these show the main sensor.
_PREFERRED = re.compile(r"\b(pri(mary)?|ctd)\b")
# Parts of an instrument, whose depth is that of the water but whose temperature is not.
_HARDWARE = re.compile(r"\b(vehicle|veh|hull|housing|case|board|cpu|battery|electronics)\b")
_SPECIFIC = re.compile(r"\b(spec(ific|c)?|sp ?cond|compensated|nlf)\b")
_CAST_NAME = re.compile(
    r"(cruise|expocode|platform|float|wmo|itp|site|station|estaci[oó]n|stn|sta|st|cast|profile|"
    r"prof|cycle|event|dive|deployment|file)(id|name|label|no|nr|nbr|num|number|code|index)?|"
    r"nprof|id|name|phasenumber|(profile)?direction"
)
_BOTTLE_NAME = re.compile(
    r"(bottle|btl|niskin|rosette)(id|no|nr|nbr|num|number|pos|position)?|sampno|nbf|bpos"
)


class Kind(NamedTuple):
    """A kind of temperature or salinity."""

    name: str
    is_assumed: bool = False


@dataclass(frozen=True)
class Headings:
    """These names and the user's, as the `Vocabulary` by which a table's header is found."""

    overrides: Overrides

    def role(self, heading: str) -> str | None:
        """Return what a heading may name."""
        for role in ROLES:
            chosen = getattr(self.overrides, role, None)
            if isinstance(chosen, str) and is_spelling_of(chosen, heading, role):
                return role
        return role_of(heading)

    def states_unit(self, heading: str) -> bool:
        """Whether a heading holds its own unit."""
        role = self.role(heading)
        return bool(role and split_heading(heading, role)[1])

    def is_unit(self, text: str, role: str) -> bool:
        """Whether some text is a unit of a role."""
        return parse_unit(text, role) is not None

    def names_a_cast(self, heading: str) -> bool:
        """Whether a heading is one such as ``Station``."""
        return names_a_cast(heading)


@lru_cache(4096)
def names_a_cast(name: str) -> bool:
    """Whether a variable or a dimension may tell casts apart, as ``station`` does."""
    return bool(_CAST_NAME.fullmatch(squeeze(name)))


@lru_cache(4096)
def names_a_bottle(name: str) -> bool:
    """Whether a variable may tell the bottles of a rosette apart."""
    return bool(_BOTTLE_NAME.fullmatch(squeeze(name)))


@lru_cache(4096)
def is_called(name: str, pattern: str) -> bool:
    """Match a name in lower case, without separators and without MPAS's prefix for means."""
    return bool(re.fullmatch(pattern, squeeze(re.sub(r"^time[A-Z]\w*?_avg_", "", name))))


def is_spelling_of(chosen: str, name: str, role: str) -> bool:
    """Whether the user means a variable, whose case and unit they need not spell."""
    return chosen.casefold() in (name.casefold(), split_heading(name, role)[0].casefold())


def is_specific_conductance(name: str, attrs: Attributes) -> bool:
    """Whether a conductivity has been adjusted to what it would be at 25 °C."""
    said = f"{name} {attrs.get('long_name', '')} {attrs.get('units', '')}"
    return bool(_SPECIFIC.search(_words(said)) or AT_25_DEGREES.search(said))


def units_text(name: str, attrs: Attributes, role: str) -> str:
    """Return what a variable's attribute, or else its heading, has in the place of a unit."""
    text = str(attrs.get("units", "")).strip() or split_heading(name, role)[1]
    return "" if is_no_unit(text) else text


@lru_cache(4096)
def split_heading(heading: str, role: str) -> tuple[str, str]:
    """Split a heading into a name and the text of a unit, which may be empty.

    Examples
    --------
    >>> split_heading("Temp [°C]", "temperature"), split_heading("PRESSURE;BAR", "pressure")
    (('Temp', '°C'), ('PRESSURE', 'BAR'))
    """
    if match := re.fullmatch(r"\s*(.+?)\s*[\[({](.*)[\])}]\s*", heading):
        _, bracket, unit = match[2].partition(") [")  # as in Salinity (PSALPR01) [psu]
        return match[1], (unit if bracket and not parse_unit(match[2], role) else match[2]).strip()
    for separator in re.finditer(r"[\s_,/;:]+", heading):
        name, rest = heading[: separator.start()], heading[separator.end() :]
        # One letter after an underscore is more often a grid's point (z_t, lat_c) than a unit.
        point = separator[0] == "_" and len(rest) == 1 and role in ("latitude", "longitude")
        point = point and not (rest in "NSEW" and _words(name).startswith(role[:3]))  # as in Lon_W
        if name and not point and parse_unit(rest, role):
            return name, rest
    return heading.strip(), ""


def rank(name: str, attrs: Attributes, role: str) -> float:
    """Return how well a variable fits a role: 0 not at all, and 4 or more by CF metadata."""
    texts = (str(attrs.get(key, "")).strip() for key in ("units", "standard_name", "long_name"))
    return _rank(name, role, *texts)


@lru_cache(4096)  # The files of an archive repeat their variables.
def _rank(name: str, role: str, units: str, standard: str, long_name: str) -> float:
    base, in_brackets = split_heading(name, role)
    units, words = units_text(name, {"units": units}, role), _words(base)
    if _SOMETHING_ELSE.search(words) or " since " in units:
        return 0
    if role == "temperature" and _HARDWARE.search(words):
        return 0
    by_cf = standard in _STANDARD[role]
    if role in ("latitude", "longitude"):
        direction = "n(orth)?" if role == "latitude" else "e(ast)?"
        by_cf = by_cf or bool(re.fullmatch(f"degrees?_?{direction}", units.lower()))
    if not by_cf and any(standard in names for names in _STANDARD.values()):
        return 0
    score = _BY_STANDARD_NAME * by_cf
    if by_cf and standard.endswith("due_to_sea_water"):
        score += _BY_USUAL_NAME  # Where a file has both, sea_water_pressure includes the air's.
    unit_fits = not units or unit_within(units, role) is not None
    if usual := _usual(base, role):
        # A short name means little against a unit of something else: T in seconds, xt in metres.
        may_be_remark = role in _KIND_WORDS and len(base) == _SHORT_NAME and not is_any_unit(units)
        if len(base) > _SHORT_NAME or by_cf or unit_fits or may_be_remark:
            score += _BY_USUAL_NAME - _PREFERENCE * usual[0]
            score += _PREFERENCE / 2 * bool(_PREFERRED.search(_words(in_brackets)))
    elif re.search(_ROLE_WORDS[role], words):
        score += unit_fits * (_BY_WORD_IN_NAME + _PREFERENCE * len(_PREFERRED.findall(words)))
    elif not by_cf and parse_unit(units, role):
        described = _words(long_name)
        if re.search(_ROLE_WORDS[role], described) and not _SOMETHING_ELSE.search(described):
            score += _BY_WORD_IN_DESCRIPTION
    described_as = {"long_name": long_name, "units": units}
    if role == "conductivity" and is_specific_conductance(name, described_as):
        return score * _PREFERENCE  # Any conductivity as it was measured is better.
    return score


def role_of(name: str, attrs: Attributes | None = None) -> str | None:
    """Return the role that a variable or heading fits best, or None."""
    best = max(ROLES, key=lambda role: rank(name, attrs or {}, role))
    return best if rank(name, attrs or {}, best) > 0 else None


def kind_of(name: str, attrs: Attributes, role: str) -> Kind:
    """Return the kind of a temperature or salinity, as far as the variable itself tells.

    Examples
    --------
    >>> kind_of("thetao", {}, "temperature"), kind_of("salt", {"units": "g/kg"}, "salinity")
    (Kind(name='potential', is_assumed=False), Kind(name='absolute', is_assumed=True))
    """
    texts = (str(attrs.get(key, "")).strip() for key in ("units", "standard_name", "long_name"))
    return _kind_of(name, role, *texts)


@lru_cache(4096)
def _kind_of(name: str, role: str, units: str, standard: str, long_name: str) -> Kind:
    by_words = _kind_in(_words(f"{name} {long_name}"), role)
    if by_standard := _STANDARD[role].get(standard):
        # Models often label a potential temperature with the plain standard name.
        if by_standard == "insitu" and by_words and by_words != "insitu":
            return Kind(by_words, is_assumed=True)
        return Kind(by_standard)
    if by_words:
        return Kind(by_words)
    # Reference and Preformed Salinity are within 0.03 g/kg of Absolute, and 0.17 from Practical.
    if re.search("(reference|preformed).salinity", f"{standard} {name} {long_name}", re.I):
        return Kind("absolute", is_assumed=True)
    base, in_heading = split_heading(name, role)
    is_mass = parse_unit(units or in_heading, role) in (GRAMS_PER_KILOGRAM, MASS_FRACTION)
    if is_mass and is_called(base, "vosaline|soce"):  # NEMO keeps these names under TEOS-10.
        return Kind("absolute", is_assumed=True)
    usual = _usual(base, role)
    if kind := (usual and usual[1]) or _kind_in(_words(units), role):
        return Kind(kind)
    if role == "temperature":
        return Kind("insitu", is_assumed=True)
    return Kind("absolute" if is_mass else "practical", is_assumed=True)


def _kind_in(words: str, role: str) -> str | None:
    return next((k for k, pattern in _KIND_WORDS[role].items() if re.search(pattern, words)), None)


def _usual(name: str, role: str) -> tuple[int, str | None] | None:
    """The place of a name among the usual ones, and the kind that it implies."""
    squeezed = re.sub(r"(?<=.)(adjusted|corrected)$", "", squeeze(name))
    for place, (pattern, kind) in enumerate(_USUAL[role]):
        if re.fullmatch(pattern, squeezed):
            return place, kind
    return None


def _words(text: str) -> str:
    """Text in lower case, with spaces between its words: in ``seaTemp``, and in ``temp03``."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[A-Za-z]{3})(?=\d\d)", " ", text)
    return re.sub(r"[\W_]+", " ", spaced.lower())
