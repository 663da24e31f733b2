"""What the free text above a table says: the station, its position and time, and fill values."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ddmix.constants import OCEAN_RANGE

from ..contents import NO_TIME, Station
from .header import MAX_HEADER_LINES
from .notation import DEGREES, degrees, is_number, moment

_LONGEST_LINE = 300  # characters that are searched

_IS = r"[\"']?\s*[:=,;\t][\s\"']*"
_UNIT = r"\s*(?:[(\[](?P<unit>[^)\]]{0,30})[)\]])?"
_POSITION = {"latitude": r"lat(?:itude)?", "longitude": r"lon(?:g|gitude)?"}
# A default, or the middle or the edge of a whole cruise, is not the position of a cast.
_NOT_OF_A_CAST = re.compile(r"(default|median|bound|most|min(imum)?|max(imum)?)[ _.-]$", re.I)
# One line may give both, if each ends in its hemisphere.
_BOTH = re.compile(
    r"\b(?:position|pos|location|lat\w*\W{1,3}lon\w*)\s*[:=]\s*"
    r"(\d[^a-z]{0,20}[NS])[\s,;/]*(\d[^a-z]{0,20}[EW])\b",
    re.I,
)
# What shows that a position goes on: more digits, or a word that may be a hemisphere.
_MORE = re.compile(r"[\W_]{0,3}\d|\W{0,3}[osw]\w{0,5}\W*$", re.I)
_STATION = re.compile(rf"\b(?:station|stn)(?: ?(?:name|id|no|number))?{_IS}([^,;\t\"]+)", re.I)
_DATE = re.compile(rf"^\W*(?:cast |start[ _])?(?:date|time|date.?time){_UNIT}{_IS}(.+)", re.I)
# PANGAEA gives each event a line: its name, and then facts between asterisks.
_EVENT = re.compile(r"(?:Event\(s\):)?\s*(\S+)(?: \([^()]*\))? \* (.*LATITUDE.*)")
_FILL_VALUES = re.compile(
    r"(?:(?:missing|absent|null|bad)[ _]?(?:data|values?|flag)|fill[ _]?values?|no[ _]?data)"
    r"[ _]?(?:values?|indicators?|codes?|flags?)?\s*(?:[:=>,;\t]|is|are)\s*([^<]*)",
    re.I,
)


def station(lines: Sequence[str]) -> Station:
    """Read lines such as ``Latitude: 44 41.05 N``. What they do not give stays unknown."""
    if events := stations(lines):
        return replace(next(iter(events.values())), name="") if len(events) == 1 else Station()
    return _station(_searched(lines))


def stations(lines: Sequence[str]) -> dict[str, Station]:
    """Return the stations that each have a line of their own, by their names."""
    found = {}
    for line in lines[:MAX_HEADER_LINES]:
        if event := _EVENT.match(line[:_LONGEST_LINE]):
            facts = [fact.replace(" START:", ":") for fact in event[2].split(" * ")]
            found[event[1]] = replace(_station(facts), name=event[1])
    return found


def fill_values(lines: Sequence[str]) -> list[float]:
    """Return the numbers that lines such as ``Missing value: -9`` declare to be no data."""
    found = []
    for match in filter(None, map(_FILL_VALUES.search, _searched(lines))):
        for word in re.findall(r"[^\s,;\"']+", match[1]):
            if re.fullmatch(r"[-+]?\d+\.?\d*(e[-+]?\d+)?", word, re.I):
                found.append(float(word))
            elif not is_number(word) and word.lower() not in ("na", "or", "and"):
                break
    return found


def _searched(lines: Sequence[str]) -> list[str]:
    return [line[:_LONGEST_LINE] for line in lines[:MAX_HEADER_LINES]]


def _station(lines: list[str]) -> Station:
    lines = [_BOTH.sub(r"Latitude: \1, Longitude: \2", line) for line in lines]
    name = next((match[1].strip() for line in lines if (match := _STATION.search(line))), "")
    dates = [match[2].strip(' ,;\t"') for line in lines if (match := _DATE.search(line))]
    return Station(
        name,
        next(_positions(lines, "latitude"), np.nan),
        next(_positions(lines, "longitude"), np.nan),
        moment(" ".join(dates[:2])) if dates else NO_TIME,  # The clock may have its own line.
    )


def _positions(lines: Sequence[str], role: str) -> Iterator[float]:
    """Each latitude, or each longitude, that can be read whole."""
    name = rf"(?<![^\W_]){_POSITION[role]}(?![^\W_])\.?"
    pattern = re.compile(rf"{name}{_UNIT}(?:{_IS}| +)(?P<value>{DEGREES})(?P<rest>.*)", re.I)
    for line in (re.sub(" +", " ", line) for line in lines):
        match = pattern.search(line)
        if not match or _NOT_OF_A_CAST.search(line[: match.start()]):
            continue
        if not match["after"] and (_MORE.match(match["rest"]) or ";" in match["value"]):
            continue
        try:
            value = degrees(match["value"], "NS" if role == "latitude" else "EW")
        except ValueError:
            continue
        if _counts_south_or_west(match["unit"] or ""):
            value = -abs(value)
        if OCEAN_RANGE[role].low <= value <= OCEAN_RANGE[role].high:
            yield value


def _counts_south_or_west(unit: str) -> bool:
    """True for "°W", and false for a remark on signs such as "W is -"."""
    names_one = re.search(r"(\b|°)(s|w|south|west)\b", unit, re.I)
    return bool(names_one) and not re.search(r"\b(n|e|north|east)\b|-", unit, re.I)
