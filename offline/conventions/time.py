"""Times from CF's numbers: as the dates of a grid's axis, or as the seconds of a cast's samples."""

import re
import warnings
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from ..formats.contents import Attributes, Floats
from ..formats.stores import values_of
from ..formats.text.notation import YEARS

DAY = 86400.0  # s
# The chronological Julian day of 1 January 1970. SeaDataNet counts from midnight, in 4713 BC.
_JULIAN_DAY_OF_1970 = 2440588
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_FIRST, _LAST = (np.datetime64(str(year), "s").astype(float) for year in (YEARS.start, YEARS.stop))


class _Scale(NamedTuple):
    """How a variable counts time."""

    at_1970: float  # its value at the start of 1970
    per_day: float


def is_dated(dtype: np.dtype, attrs: Attributes) -> bool:
    """Whether a variable holds dates, or numbers that count from one."""
    return dtype.kind == "M" or " since " in str(attrs.get("units", ""))


def as_dates(time: xr.Variable) -> xr.Variable:
    """Return dates in any calendar where the units allow it, and else the numbers as they are."""
    values = values_of(time)
    if time.dtype.kind not in "fiu":
        return xr.Variable(time.dims, values)
    numbers, (units, calendar) = values.astype(np.float64), _units_and_calendar(time.attrs)
    if match := re.fullmatch(r"(month|year)s? since (.*)", units):
        # Months have one length only in this calendar. It keeps an atlas's months as they are.
        numbers = numbers * {"month": 30, "year": 360}[match[1]]
        units, calendar = f"days since {match[2]}", "360_day"
    coded = xr.Variable(time.dims, numbers, {"units": units, "calendar": calendar})
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # xarray warns when it falls back to cftime.
            dates = xr.coders.CFDatetimeCoder().decode(coded).values
    except (ValueError, OverflowError):
        dates = values
    if dates.dtype.kind in "MO":
        return xr.Variable(time.dims, dates)
    label = f"time ({time.attrs['units']})" if time.attrs.get("units") else "time"
    return xr.Variable(time.dims, values, {"long_name": label})


def as_seconds(values: np.ndarray, attrs: Attributes) -> Floats | None:
    """Return seconds since 1970, or None if the units or the calendar give no real dates.

    Examples
    --------
    >>> as_seconds(np.array([7306.5]), {"units": "days since 1950-01-01 00:00:00 UTC"}) / 86400
    array([1.5])
    """
    if values.dtype.kind == "M":
        seconds = (values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    elif values.dtype.kind in "fiu" and (scale := _scale(*_units_and_calendar(attrs))):
        seconds = (values.astype(np.float64) - scale.at_1970) * (DAY / scale.per_day)
    else:
        return None
    return np.where((seconds >= _FIRST) & (seconds < _LAST), seconds, np.nan)


def _units_and_calendar(attrs: Attributes) -> tuple[str, str]:
    """A variable's units and calendar, in the words that CF has for them."""
    units = str(attrs.get("units", "")).removesuffix(" utc")  # EN4 ends so.
    calendar = str(attrs.get("calendar", "standard")).lower()
    if " since " not in units and "time_origin" in attrs:  # Ferret and Veros keep it apart.
        origin = pd.to_datetime(str(attrs["time_origin"]), errors="coerce", format="mixed")
        units += "" if pd.isna(origin) else f" since {origin}"
    if re.search(r" since 0+-", units) and calendar in ("standard", "gregorian"):
        calendar = "proleptic_gregorian"  # This one has a year zero.
    return units, calendar


@lru_cache(256)
def _scale(units: str, calendar: str) -> _Scale | None:
    if re.match(r"days since -471[23]-0?1-0?1", units):
        return _Scale(_JULIAN_DAY_OF_1970 - 0.5 * ("12:00" in units), 1.0)
    if calendar not in _REAL_CALENDARS:
        return None
    if match := re.fullmatch(r"nanoseconds( since .*)", units):  # cftime stops at microseconds.
        coarse = _scale(f"microseconds{match[1]}", calendar)
        return coarse and _Scale(1000 * coarse.at_1970, 1000 * coarse.per_day)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # cftime warns of years that CF does not define.
            days = [datetime(1970, 1, 1), datetime(1970, 1, 2)]
            first, second = map(float, cftime.date2num(days, units, calendar))
    except (ValueError, TypeError, OverflowError):
        return None
    return _Scale(first, second - first)
