"""The station, position and time in the free text above a table."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ...hydrography import plausible
from ...roles.casts.samples import NO_TIME, Label
from .notation import DEGREES, degrees, moment

_IS = r"[\"']?\s*[:=,;\t][\s\"']*"
_UNIT = r"\s*(?:[(\[](?P<unit>[^)\]]{0,30})[)\]])?"
_POSITION = {"latitude": r"lat(?:itude)?", "longitude": r"lon(?:g|gitude)?"}
# What shows that a position goes on: more digits, or a word that may be a hemisphere.
_MORE = re.compile(r"[\W_]{0,3}\d|\W{0,3}[osw]\w{0,5}\W*$", re.I)
_STATION = re.compile(rf"\b(?:station|stn)(?: ?(?:name|id|no|number))?{_IS}([^,;\t\"]+)", re.I)
_DATE = re.compile(rf"^\W*(?:cast |start[ _])?(?:date|time|date.?time){_UNIT}{_IS}(.+)", re.I)


def label_from(lines: Sequence[str]) -> Label:
    """Read lines such as ``Latitude: 44 41.05 N``. What they do not give stays unknown."""
    lines = [line[:300] for line in lines[:1000]]
    station = next((match[1].strip() for line in lines if (match := _STATION.search(line))), "")
    dates = [match[2].strip(' ,;\t"') for line in lines if (match := _DATE.search(line))]
    return Label(
        station,
        next(_positions(lines, "latitude"), np.nan),
        next(_positions(lines, "longitude"), np.nan),
        moment(" ".join(dates[:2])) if dates else NO_TIME,
    )


def _positions(lines: Sequence[str], role: str) -> Iterator[float]:
    name = rf"(?<!default[ _])(?<![^\W_]){_POSITION[role]}(?![^\W_])\.?"
    pattern = re.compile(rf"{name}{_UNIT}(?:{_IS}| +)(?P<value>{DEGREES})(?P<rest>.*)", re.I)
    for line in lines:
        if match := pattern.search(re.sub(" +", " ", line)):
            if not match["after"] and _MORE.match(match["rest"]):
                continue
            try:
                value = degrees(match["value"], "NS" if role == "latitude" else "EW")
            except ValueError:
                continue
            if re.search(r"(\b|°)(s|w|south|west)\b", match["unit"] or "", re.I) and not re.search(
                r"\b(n|e|north|east)\b|-", match["unit"], re.I
            ):
                value = -abs(value)
            if plausible(value, role):
                yield value
