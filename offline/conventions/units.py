"""Units as people write them, and their conversion to those of the canonical dataset.

A library of units refuses most of these spellings, such as "PSU", "deg C", "db" and "ITS-90".
"""

import math
import re
from functools import lru_cache
from typing import NamedTuple


class Unit(NamedTuple):
    """A unit, such that ``canonical = scale * value + offset``."""

    name: str
    scale: float = 1.0
    offset: float = 0.0


CELSIUS = Unit("degC")
KELVIN = Unit("K", offset=-273.15)
_T68_PER_T90 = 1.00024  # as in gsw.t90_from_t68
IPTS68 = Unit("IPTS-68", scale=1 / _T68_PER_T90)
GRAMS_PER_KILOGRAM = Unit("g/kg")
MASS_FRACTION = Unit("kg/kg", scale=1000.0)
# Gliders and GPS receivers write 12°30.5' as 1230.5, which no scale converts.
DEGREES_AND_MINUTES = Unit("DDMM")

# For each role, its units with a pattern for their spellings. The first is the canonical unit. To
# add a spelling, write it as a further alternative: in lower case, without spaces, underscores,
# commas or brackets, and with "deg" for the degree sign. "° Celsius" is matched as "degcelsius".
_SPELLINGS: dict[str, dict[Unit, str]] = {
    "temperature": {
        CELSIUS: r"(its-?90)?((deg(ree)?s?|o)?(c|cel[sc]ius(scale)?|centigrade))?(its-?90)?|"
        r"(cel[sc]ius)?deg(ree)?s?",
        KELVIN: r"(deg(ree)?s?)?(k|kelvins?)",
        Unit("degF", 5 / 9, -160 / 9): r"(its-?90)?(deg(ree)?s?)?(f|fahrenheit)",
        IPTS68: r"(deg(ree)?s?c)?(ip?ts|t)-?68(deg(ree)?s?c)?",
        Unit("IPTS-68 degF", 5 / 9 / _T68_PER_T90, -160 / 9 / _T68_PER_T90): (
            r"ip?ts-?68deg(ree)?s?f"
        ),
    },
    "salinity": {
        Unit("psu"): r"psu|pss(-?(19)?78)?|pptt?h?|‰|o/oo|0/00|permill?e?|1|1\.?0*e-0*3|0?\.001|"
        r"partsperthousand|practicalsalinity(units?|scale(19)?(78)?)?|psu[/-]?pss-?78|"
        r"unitless|dimensionless|dmnless",
        GRAMS_PER_KILOGRAM: r"g(rams?)?(salt)?(/|per)?(kg|kilogram)(-1)?(seawater)?",
        MASS_FRACTION: r"kg(/|per)?kg(-1)?|g/g|gram/gram|msu",
    },
    "pressure": {
        Unit("dbar"): r"db|dbars?|decibars?(=10000pascals)?",
        Unit("bar", 10.0): r"bars?",
        Unit("Pa", 1e-4): r"pa|pascals?",
        Unit("hPa", 1e-2): r"hpa|mbar|millibars?",
        Unit("kPa", 0.1): r"kpa",
        Unit("MPa", 100.0): r"mpa",
        Unit("psi", 0.689475729): r"psi[ag]?",
    },
    "depth": {
        Unit("m"): r"((salt|fresh)water)?(m|meters?|metres?)(belowthesurface)?",
        Unit("cm", 0.01): r"cm|centimeters?|centimetres?",
        Unit("km", 1000.0): r"km|kilometers?|kilometres?",
        Unit("ft", 0.3048): r"((salt|fresh)water)?(ft|feet|foot)",
        Unit("fathom", 1.8288): r"fathoms?",
    },
    "conductivity": {
        Unit("mS/cm"): r"(ms|mmhos?|millisiemens)(/|per)?(cm|centimet(er|re))(-1)?",
        Unit("S/m", 10.0): r"(s|mhos?|siemens)((/|per)(m|met(er|re))|m-1)",
        Unit("uS/cm", 1e-3): r"([uµμ]s|microsiemens)(/|per)?(cm|centimet(er|re))(-1)?",
        Unit("mS/m", 0.01): r"ms/m|msm-1",
    },
    "latitude": {
        Unit("degrees north"): r"(decimal)?(deg(ree)?s?)?(n|north)?",
        Unit("degrees south", -1.0): r"(deg(ree)?s?)?(s|south)",
        Unit("radians", math.degrees(1)): r"rad(ians?)?",
        DEGREES_AND_MINUTES: r"d?ddmm(\.?m+)?",
    },
    "longitude": {
        Unit("degrees east"): r"(decimal)?(deg(ree)?s?)?(e|east)?",
        Unit("degrees west", -1.0): r"(deg(ree)?s?)?(w|west)",
        Unit("radians", math.degrees(1)): r"rad(ians?)?",
        DEGREES_AND_MINUTES: r"d?ddmm(\.?m+)?",
    },
}

# What stands in the place of a unit and is none: a word for "none", or a remark on the sensor.
_NO_UNIT = re.compile(
    r"|-+|none|n/?a|unknown|no ?units?|non-?dim(ensional)?|ctd( ?\d)?|raw|corrected|calibrated|"
    r"primary|secondary|sensor( ?\d)?|gps",
    re.I,
)
# Common units of quantities that have no role here.
_OTHER_UNIT = re.compile(
    r"s|sec(onds?)?|min(utes?)?|h(ours?)?|days?|kg|%|percent|v(olts?)?|counts?|hz|w|j|.* since .*|"
    r".*(/|\bper\b|[a-z]\^?-?[123]\b).*",
    re.I,
)
AT_25_DEGREES = re.compile(r"(@|\bat) ?25 ?(°|deg)? ?C?", re.I)  # of a specific conductance


def _squeeze(text: str) -> str:
    text = re.sub("[°º˚]", "deg", text.lower().replace("℃", "degc").replace("⁻¹", "-1"))
    return re.sub(r"[\s_,^*()\[\]{}]|(?<=[a-z])\.", "", text)


@lru_cache(1024)
def parse_unit(text: str, role: str) -> Unit | None:
    """Return the unit of ``role`` that ``text`` spells, or None."""
    squeezed = _squeeze(text)
    if squeezed:
        for unit, pattern in _SPELLINGS[role].items():
            if re.fullmatch(pattern, squeezed):
                return unit
    return None


@lru_cache(1024)
def unit_within(text: str, role: str) -> Unit | None:
    """Return the unit that ``text`` spells, also if it is garbled, scaled, or among other words.

    Examples
    --------
    >>> unit_within("10000.0 Pa", "pressure").scale
    1.0
    >>> unit_within("Â°F", "temperature").name, unit_within("dbar, smoothed", "pressure").name
    ('degF', 'dbar')
    >>> unit_within("m s-1", "depth") is None
    True
    """
    if unit := parse_unit(text, role):
        return unit
    text = AT_25_DEGREES.sub(" ", text)
    scaled = re.fullmatch(r"(\d+\.?\d*(?:e[-+]?\d{1,2})?)[ *]*(\D.*)", text.strip(), re.I)
    if scaled and (unit := parse_unit(scaled[2], role)) and not unit.offset and float(scaled[1]):
        return Unit(text.strip(), round(float(scaled[1]) * unit.scale, 14))
    if role == "temperature":  # A wrong encoding garbles the degree sign.
        text = re.sub(r"&deg;|[^ -~]|\?", " ", text)
    words = re.findall(r"[^\s,;:()\[\]]+", text)
    for length in range(len(words), 0, -1):
        for start in range(len(words) - length + 1):
            others = words[:start] + words[start + length :]
            unit = parse_unit(" ".join(words[start : start + length]), role)
            if unit and all(map(_is_remark, others)):
                return unit
    return None


def _is_remark(word: str) -> bool:
    """Whether a word beside a unit leaves its meaning alone. A height is "above" the floor."""
    changes_it = _OTHER_UNIT.fullmatch(word) or re.match(
        "(?i)above|squared?|cubic|milli|kilo", word
    )
    return word.isalpha() and len(word) > 1 and not changes_it


def is_no_unit(text: str) -> bool:
    """Whether text in the place of a unit states none, as "", "nondim" and "CTD" do."""
    return bool(_NO_UNIT.fullmatch(text.strip()))


def is_any_unit(text: str) -> bool:
    """Whether text is known as the unit of some quantity, with a role here or not."""
    return bool(_OTHER_UNIT.fullmatch(text)) or any(parse_unit(text, role) for role in _SPELLINGS)


def units_of(role: str) -> list[Unit]:
    """Return the units known for a role, the canonical one first."""
    return list(_SPELLINGS[role])
