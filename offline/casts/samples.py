"""A file's variables as flat columns, with one value for each sample of temperature.

A table is flat already. NetCDF holds casts singly, padded, or in CF's ragged arrays.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..conventions.interpretation import Interpretation, long_dims, size_of
from ..conventions.names import names_a_cast
from ..formats.contents import Floats, Indices, Mask, NoCast, Text, Variable, damaged
from ..formats.netcdf import MAX_SAMPLES, too_many_samples

# A column of names repeats them. With more than this share of distinct values, it numbers the rows.
MOST_DISTINCT = 0.75
# Levels in no order still count for this much, against 1 more for levels that are all in order.
_DISORDERED = 0.25


class _LevelEvidence(NamedTuple):
    """Why a dimension may be that of the levels. The fields are compared in this order."""

    stays_in_place: bool
    has_axis: bool
    ordered_span: float


class Samples:
    """The columns of one file, read on demand.

    Attributes
    ----------
    variables
        Those that have a value at each sample.
    size
        The number of samples.
    casts
        The number of each sample's cast, or None if the file's layout does not tell.
    is_padded
        Whether a sample with no values is only padding.
    """

    def __init__(self, file: Interpretation) -> None:
        self.file, self.contents, self.roles = file, file.contents, file.roles
        self.source = file.contents.source
        self._base = self._find_base()
        self.size, self.is_padded = size_of(self._base), len(self._base.dims) > 1
        if self.size > MAX_SAMPLES:
            raise too_many_samples(self.source)
        # For each dimension that the samples belong to, their index along it.
        own = np.indices(self._base.shape).reshape(len(self._base.dims), self.size)
        self._index: dict[str, Indices] = dict(zip(self._base.dims, own, strict=True))
        self._absent: dict[str, Mask] = {}  # the samples that have no place along a dimension
        self._cast_dims: list[str] = []
        self._texts: dict[str, Text] = {}
        self._follow_ragged_arrays()
        self._follow_padded_arrays()
        self.variables = {n: x for n, x in self.contents.variables.items() if self._reaches(x)}
        self.casts = self._casts_by_layout()

    def values(self, name: str) -> Floats:
        """Return a variable as numbers, with NaN where it has none."""
        variable = self.variables[name]
        if not variable.is_numeric:
            return np.full(self.size, np.nan)
        values = self.spread(variable, variable.values).astype(np.float64)
        for dim in self._absent.keys() & variable.dims:
            values[self._absent[dim]] = np.nan
        return values

    def text(self, name: str) -> Text:
        """Return a variable as text. In a table's labels, an empty cell repeats the one above."""
        if name not in self._texts:
            variable = self.variables[name]
            own = variable.text()
            text = Text(own.labels, self.spread(variable, own.codes.reshape(variable.shape)))
            is_label = self.contents.is_text and name not in self.roles.meanings.flag_owners
            self._texts[name] = text.filled_down() if is_label else text
        return self._texts[name]

    def spread(self, variable: Variable, values: np.ndarray) -> np.ndarray:
        """Return, at each sample, some values that have the shape of a variable."""
        if variable.dims == self._base.dims:
            return values.ravel()
        picked = values[tuple(self._index.get(dim, 0) for dim in variable.dims)]
        return picked if np.shape(picked) == (self.size,) else np.full(self.size, picked)

    def place_in_file(self, row: int) -> str:
        """Return a name such as "profile 3" for a sample's cast, if the layout gives one."""
        place = [str(self._index[dim][row]) for dim in self._cast_dims]
        return " ".join(["profile", *place]) if place else ""

    def _find_base(self) -> Variable:
        """The variable whose values are the samples."""
        if self.contents.is_text:
            return next(iter(self.contents.variables.values()))
        temperatures = self.file.likely("temperature")
        if not temperatures:
            raise NoCast(
                f"{self.source}: found no temperature. {self.roles.inventory()} "
                "Name it with `temperature=`."
            )
        if not size_of(temperatures[0]):
            raise NoCast(f"{self.source} holds no data. Fetch it again, or leave it out.")
        return temperatures[0]

    def _reaches(self, variable: Variable) -> bool:
        return all(dim in self._index or size == 1 for dim, size in variable.sizes.items())

    def _sizes(self) -> dict[str, int]:
        return {d: n for x in self.contents.variables.values() for d, n in x.sizes.items()}

    def _casts_by_layout(self) -> Indices | None:
        if self._cast_dims:
            return numbered(self._index[dim] for dim in self._cast_dims)
        names = self.contents.station_columns
        if names is None or not self.size:
            return None
        keys = [key for name in names if repeats(key := self.text(name).codes)]
        return numbered(keys) if keys else None if names else np.zeros(self.size, dtype=np.intp)

    def _follow_ragged_arrays(self) -> None:
        """CF gives the number of samples in each cast, or else the cast of each sample."""
        flat = [x for x in self.contents.variables.values() if len(x.dims) == 1]
        counts = {
            str(x.attrs["sample_dimension"]): x for x in flat if "sample_dimension" in x.attrs
        }
        pointers = [x for x in flat if "instance_dimension" in x.attrs and x.is_numeric]
        sizes = self._sizes() if counts or pointers else {}
        for dim in self._base.dims:
            if dim in counts:
                self._follow_counts(dim, counts, sizes)
        for variable in pointers:
            parent, (own_dim,) = str(variable.attrs["instance_dimension"]), variable.dims
            if parent in sizes and own_dim in self._index:
                places = self.spread(variable, variable.values)
                known = (places >= 0) & (places < sizes[parent])
                self._index[parent] = np.where(known, places, 0).astype(np.intp)
                self._absent[parent] = ~known
                self._cast_dims.append(parent)
                if own_dim in self._base.dims:
                    self._absent[own_dim] = ~known

    def _follow_counts(self, dim: str, counts: dict[str, Variable], sizes: dict[str, int]) -> None:
        lengths, (cast_dim,) = self._row_sizes(counts[dim], dim, sizes[dim]), counts[dim].dims
        cast = np.repeat(np.arange(lengths.size), lengths)
        self._absent[dim] = np.arange(sizes[dim]) >= cast.size  # This is room that was not used.
        cast = np.pad(cast, (0, sizes[dim] - cast.size))
        self._index[cast_dim] = cast
        self._cast_dims.append(cast_dim)
        # The World Ocean Database gives each variable a ragged array of its own.
        level = np.arange(cast.size) - (np.cumsum(lengths) - lengths)[cast]
        for other, other_counts in counts.items():
            if other != dim and other_counts.dims == (cast_dim,) and sizes.get(other):
                theirs = self._row_sizes(other_counts, other, sizes[other])
                self._absent[other] = (theirs != lengths)[cast] | self._absent[dim]
                start = (np.cumsum(theirs) - theirs)[cast]
                self._index[other] = np.where(self._absent[other], 0, start + level)

    def _row_sizes(self, counts: Variable, dim: str, room: int) -> Indices:
        lengths = np.nan_to_num(pd.to_numeric(counts.values, errors="coerce")).astype(int)
        if not lengths.size or (lengths < 0).any() or lengths.sum() > room:
            why = f"its row sizes add up to {lengths.sum():,}, but {dim} has {room:,} samples"
            raise damaged(self.source, why)
        return lengths

    def _follow_padded_arrays(self) -> None:
        """Every dimension but the vertical one counts casts."""
        long = long_dims(self._base)
        if len(long) > 1:
            level = self._level_dim(long)
            self._cast_dims += [dim for dim in long if dim != level]
        elif self.is_padded and not self._cast_dims:
            self._cast_dims += filter(names_a_cast, long)
        # OceanSITES and Copernicus give the position a dimension of its own, as long as time.
        sizes = self._sizes()
        for along in (self._cast_dims or long)[:1]:
            for dim in ("LATITUDE", "LONGITUDE", "POSITION"):
                if sizes.get(dim) == sizes[along]:
                    self._index.setdefault(dim, self._index[along])

    def _level_dim(self, dims: list[str]) -> str:
        """The one along which pressure or depth runs far and in order, at one position."""
        if self.contents.format in ("Argo", "EN4") and "N_LEVELS" in dims:
            return "N_LEVELS"
        horizontal = {
            dim
            for position in self.file.likely("latitude", "longitude")
            if len(long_dims(position)) < len(dims) and len(pd.unique(position.values.ravel())) > 1
            for dim in position.dims
        }
        verticals = [
            x
            for x in self.file.likely("pressure", "depth")
            if self._reaches(x) and set(long_dims(x)) - horizontal and np.isfinite(x.values).any()
        ]
        if not verticals:
            return ([dim for dim in dims if dim not in horizontal] or dims)[-1]
        best = verticals[0]

        def evidence(dim: str) -> _LevelEvidence:
            levels = np.moveaxis(best.values.astype(float), best.dims.index(dim), 0)
            steps = np.sign(np.diff(levels, axis=0))
            in_order = abs(np.nansum(steps)) / (np.isfinite(steps).sum() or 1)
            span = np.nan_to_num(np.fmax.reduce(levels) - np.fmin.reduce(levels)).mean()
            return _LevelEvidence(
                dim not in horizontal and not names_a_cast(dim),
                dim in self.contents.variables and any(long_dims(x) == [dim] for x in verticals),
                (_DISORDERED + in_order) * span,
            )

        return max(long_dims(best)[::-1], key=evidence)


def numbered(keys: Iterable[np.ndarray]) -> Indices:
    """Number the samples so that those which agree in every key share a number."""
    numbers = None
    for key in keys:
        own, distinct = pd.factorize(key, use_na_sentinel=False)
        numbers = own if numbers is None else pd.factorize(numbers * len(distinct) + own)[0]
    assert numbers is not None, "There must be a key."
    return numbers


def members(numbers: Indices) -> list[Indices]:
    """Return the samples that have each number."""
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)


def repeats(key: np.ndarray) -> bool:
    """Return False for a column that numbers the rows."""
    return len(pd.unique(key)) <= max(1, MOST_DISTINCT * len(key))


def spans_of(values: Floats, numbers: Indices) -> Floats:
    """Return the range of the values that have each number, or 0 if they are all NaN."""
    high, low = np.full((2, numbers.max() + 1), np.nan)
    np.fmax.at(high, numbers, values)
    np.fmin.at(low, numbers, values)
    return np.fmax(high - low, 0)
