"""What every format returns: a file's variables, in its own order, names and units."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from ddmix.errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Attributes = Mapping[str, Any]  # NetCDF allows text, numbers and arrays.

NO_TIME = np.datetime64("NaT", "s")
MOST_LISTED = 60  # variables that a message names


class NoCast(InputError):
    """A file is sound, but holds no cast that can be used. Among other files, it is left out."""


def damaged(source: str, why: str) -> InputError:
    """Return the error for a file that breaks its own format."""
    return InputError(f"{source} is damaged: {why}. Fetch or export it again, or leave it out.")


def inventory(variables: Mapping[str, Attributes]) -> str:
    """Return a sentence that lists variables with their units, for an error message."""
    listed = [
        f"{name} [{attrs['units']}]" if attrs.get("units") else name
        for name, attrs in variables.items()
    ]
    more = f" and {len(listed) - MOST_LISTED} more" if len(listed) > MOST_LISTED else ""
    return f"It has: {', '.join(listed[:MOST_LISTED]) or 'nothing'}{more}."


@dataclass(frozen=True)
class Text:
    """A flat array of strings, of which few differ. An empty string is a missing one."""

    labels: NDArray[np.object_]  # each string, once
    codes: Indices  # the place of each element's string in ``labels``

    @classmethod
    def of(cls, values: np.ndarray) -> "Text":
        """Return bytes, numbers or strings as trimmed strings."""
        flat = values.ravel()
        if flat.size == 1 and flat.dtype.kind in "Si":
            distinct, codes = flat, np.zeros(1, np.intp)
        elif flat.dtype == "S1":  # Flags are single letters, which need no sorting.
            is_held = np.bincount(flat.view(np.uint8)) > 0
            distinct = is_held.nonzero()[0].astype(np.uint8).view("S1")
            codes = (is_held.cumsum() - 1)[flat.view(np.uint8)]
        elif flat.dtype.kind == "S":
            distinct, codes = np.unique(flat, return_inverse=True)
        else:
            codes, distinct = pd.factorize(flat.astype(object) if flat.dtype.kind == "U" else flat)
        # The code of a missing value is -1, which picks the last label.
        return cls.from_labels([*map(_as_string, distinct.tolist()), ""], codes)

    @classmethod
    def from_labels(cls, labels: Iterable[str], codes: Indices) -> "Text":
        """Return ``labels[codes]``, where the labels may repeat."""
        places: dict[str, int] = {}
        merged = np.array([places.setdefault(label, len(places)) for label in labels], np.intp)
        return cls(np.array(list(places), dtype=object), merged[codes])

    def at(self, row: int) -> str:
        """Return one element."""
        return self.labels[self.codes[row]]

    def strings(self) -> NDArray[np.object_]:
        """Return every element."""
        return self.labels[self.codes]

    def is_one_of(self, *wanted: str) -> Mask:
        """Return where an element is among ``wanted``."""
        return np.array([label in wanted for label in self.labels], dtype=bool)[self.codes]

    def filled_down(self) -> "Text":
        """Return a copy in which an empty element repeats the one before."""
        rows = np.maximum.accumulate(np.arange(self.codes.size) * ~self.is_one_of(""))
        return Text(self.labels, self.codes[rows])


def _as_string(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace").strip("\0 ")
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value).strip("\0 ")


class Variable:
    """A variable whose values are read when they are first needed. A format supplies `read`.

    What the format defines goes into ``attrs`` in CF's words: ``standard_name``, ``long_name``,
    ``units`` and ``missing_value``. A name may also carry a unit, as in ``Temp [°C]``.
    """

    def __init__(
        self, dims: tuple[str, ...], shape: tuple[int, ...], dtype: np.dtype, attrs: Attributes
    ) -> None:
        self.dims, self.shape, self.dtype, self.attrs = dims, shape, dtype, dict(attrs)
        self.sizes = dict(zip(dims, shape, strict=True))
        self.is_numeric = dtype.kind in "fiu"

    def read(self) -> np.ndarray:
        """Return all the values, unpacked, and with NaN where the format marks one as missing."""
        raise NotImplementedError

    @cached_property
    def values(self) -> np.ndarray:
        """All the values, which are read only once."""
        return self.read()

    def text(self) -> Text:
        """Return the values as flat text, as flags and names are read."""
        return Text.of(self.values)

    def remarks(self) -> list[str]:
        """Return notes on values that could not be read as numbers, or refuse if most are such."""
        return []

    def as_xarray(self) -> xr.Variable:
        """Return the variable in a form from which parts can be read, as a grid needs."""
        return xr.Variable(self.dims, self.values, self.attrs)


class InMemory(Variable):
    """A variable that a format has read or worked out already."""

    def __init__(self, dims: tuple[str, ...], values: ArrayLike, **attrs: object) -> None:
        self._array = np.asarray(values)
        super().__init__(dims, self._array.shape, self._array.dtype, attrs)

    def read(self) -> np.ndarray:
        return self._array


@dataclass(frozen=True)
class Station:
    """Which cast this is, and where and when it was taken. Any part may be unknown."""

    name: str = ""
    latitude: float = np.nan
    longitude: float = np.nan
    time: np.datetime64 = NO_TIME


@dataclass
class Contents:
    """A file, or one table of a file that has several."""

    source: str  # what a message calls the file
    format: str  # what the notes call its format
    variables: dict[str, Variable]
    attrs: Attributes = field(default_factory=dict)  # global attributes
    coordinates: frozenset[str] = frozenset()  # the variables that label or place the others
    notes: list[str] = field(default_factory=list)
    is_text: bool = False

    # The rest concerns only casts.
    station: Station = Station()  # what a header says of all of them
    stations: Mapping[str, Station] = field(default_factory=dict)  # and of each, by its name
    # The columns whose values tell the casts apart, if the format defines them. Empty for one cast.
    station_columns: tuple[str, ...] | None = None
    bottles: bool = False  # whether each sample is a bottle's, so that their order means nothing
    bottle_scans: bool = False  # whether it may hold just a few scans around each bottle
    # Where a cast has the same name in each file that holds it, the highest priority is read.
    priority: Variable | None = None

    def attributes(self) -> dict[str, Attributes]:
        """Return each variable's attributes."""
        return {name: variable.attrs for name, variable in self.variables.items()}

    def define(
        self, standard_names: Mapping[str, str], codes: Mapping[str, str] | None = None
    ) -> "Contents":
        """State the CF standard name that a format means by each pattern.

        Each is a whole name, or a regular expression for the start of one. It is matched against
        the variables' names, or against their ``codes``.
        """
        for name, variable in self.variables.items():
            text = name if codes is None else codes.get(name, "")
            for pattern, standard_name in standard_names.items():
                if pattern == text or re.match(pattern, text, re.I):
                    variable.attrs["standard_name"] = standard_name
        return self
