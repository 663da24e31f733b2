"""The canonical dataset: what `open_hydrography` returns, and all that the physics sees.

It is an `xarray.Dataset`, in memory or backed by Dask, whose vertical dimension is ``level``.

===============  ==============================================================================
``temperature``  °C on ITS-90. ``attrs["kind"]`` is "insitu", "potential" or "conservative".
``salinity``     ``attrs["kind"]`` is "practical" (PSS-78) or "absolute" (g/kg).
``pressure``     Sea pressure in dbar. A coordinate.
``depth``        Metres, positive down. A coordinate. At least one of these two is present, and
                 increases strictly along ``level`` wherever it is not NaN.
``latitude``     Degrees north and east. Coordinates without ``level``. Where the position is
``longitude``    unknown they are NaN, and `seawater` uses the fallback that `NO_POSITION` states.
===============  ==============================================================================

NaN marks land, padding and dropped values. A grid may also hold zeros or fill values on land, which
`is_seawater` tells from water. A field that was converted from float32 gives the size of its
rounding noise as ``attrs["rounding"]``, and one that was packed or rounded gives the step as
``attrs["resolution"]``.

A **grid** has ``attrs["layout"] == "grid"``. It keeps the file's other dimensions and their
coordinates, in any order. ``depth`` may differ in every cell. The coordinate ``cell_area``, in m²,
is there if the files give areas or bounds. Where areas vary with depth, it holds the
largest, ``level_area`` holds each cell's, and ``level_thickness`` each level's thickness in m, if
that is known. ``attrs["source_dimensions"]`` is a JSON object with the file's own name for each
dimension that was renamed.

**Casts** have ``attrs["layout"] == "profiles"``. ``temperature``, ``salinity`` and ``pressure`` or
``depth`` lie on ``(profile, level)``. Each cast starts at level 0, holds only good points, and is
padded with NaN at its end. ``latitude``, ``longitude``, ``time`` (datetime64, NaT if unknown),
``name`` and ``source_file`` (both text) lie on ``(profile,)``.

``attrs["notes"]`` tells the user what was understood, assumed and dropped, one fact a line.
``attrs["source_files"]`` names the files, one a line.

This module imports nothing heavy, because the commands' help is built from it.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ddmix.constants import FALLBACK_LATITUDE, OCEAN_RANGE, SALINITY_KINDS, TEMPERATURE_KINDS
from ddmix.errors import InputError, lookup

if TYPE_CHECKING:
    import xarray as xr

# A number, a NumPy array or an xarray object. Arithmetic works alike on each.
Values = Any

WARNING = "warning: "  # This starts a note that doubts the whole result.

NO_POSITION = (
    f"assumed seawater of reference composition, and gravity at {FALLBACK_LATITUDE:g}° if there is "
    "no latitude (set `latitude=` and `longitude=`)"
)


@dataclass(frozen=True)
class Overrides:
    """What the user says about the files, in place of a guess.

    Each field is a keyword of `open_hydrography`, which describes them, and a flag of the commands.
    """

    temperature: str | None = None
    salinity: str | None = None
    pressure: str | None = None
    depth: str | None = None
    latitude: str | float | None = None
    longitude: str | float | None = None
    cast: str | None = None
    temperature_kind: str | None = None
    salinity_kind: str | None = None
    temperature_units: str | None = None
    salinity_units: str | None = None
    pressure_units: str | None = None
    depth_units: str | None = None
    positive: str | None = None
    land: str | None = None
    encoding: str | None = None
    keep_flagged: bool = False
    conductivity_units: str | None = None

    def __post_init__(self) -> None:
        for value, table, what in [
            (self.temperature_kind, TEMPERATURE_KINDS, "kind of temperature"),
            (self.salinity_kind, SALINITY_KINDS, "kind of salinity"),
            (self.positive, {"up": "", "down": ""}, "vertical direction"),
        ]:
            if value is not None:
                lookup(table, value, what)
        if self.land is not None and not re.fullmatch(r"none|.+=-?\d+(\.\d*)?", str(self.land)):
            raise InputError(
                f"`land=` takes a mask and its value on land, such as mask=0, or 'none'; "
                f"not {self.land!r}."
            )
        for role in ("latitude", "longitude"):
            value, (low, high) = getattr(self, role), OCEAN_RANGE[role]
            if not (value is None or isinstance(value, str) or low <= value <= high):
                raise InputError(f"The {role} must lie from {low:g} to {high:g}, not at {value}.")


def notes(ds: xr.Dataset) -> list[str]:
    """Return the lines that say what was understood, assumed and dropped."""
    return str(ds.attrs.get("notes", "")).splitlines()


def with_notes(ds: xr.Dataset, lines: Iterable[str]) -> xr.Dataset:
    """Return ``ds`` with more notes. A line that is already there is not repeated."""
    return ds.assign_attrs(notes="\n".join(dict.fromkeys([*notes(ds), *lines])))


def is_canonical(ds: xr.Dataset) -> bool:
    """Tell a dataset that `open_hydrography` made from one that the user opened."""
    return (
        ds.attrs.get("layout") in ("grid", "profiles")
        and "level" in ds.dims
        and all(name in ds and "kind" in ds[name].attrs for name in ("temperature", "salinity"))
    )


def plausible(values: Values, role: str) -> Values:
    """Return True where values in canonical units lie in the ocean's range, and False at NaN."""
    low, high = OCEAN_RANGE[role]
    return (values >= low) & (values <= high)


def is_land(temperature: Values, salinity: Values, errors: tuple[float, float] = (0, 0)) -> Values:
    """Return True where both are zero, which is how MITgcm, NEMO and others write land.

    ``errors`` say how far packing or rounding may have moved a zero of each.
    """
    return (abs(temperature) <= errors[0]) & (abs(salinity) <= errors[1])


def is_seawater(temperature: Values, salinity: Values) -> Values:
    """Return True where a point holds water, and False at land, fill values and NaN.

    Parameters
    ----------
    temperature, salinity
        In °C and in g/kg or on the practical scale. Arrays broadcast.

    Examples
    --------
    >>> [is_seawater(T, S) for T, S in [(4.0, 35.0), (4.0, 0.0), (0.0, 0.0), (-999.0, 35.0)]]
    [True, True, False, False]
    """
    in_range = plausible(temperature, "temperature") & plausible(salinity, "salinity")
    return in_range & (is_land(temperature, salinity) == 0)
