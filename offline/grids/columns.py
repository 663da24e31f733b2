"""A grid's file, and the columns of one field in it."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import xarray as xr

from ..conventions.interpretation import Interpretation
from ..conventions.missing import may_be_water, without_huge
from ..conventions.models import Model
from ..conventions.roles import Roles
from ..conventions.units import is_no_unit
from ..formats.contents import Attributes, Floats
from ..formats.stores import values_of
from ..hydrography import Overrides

# Gives a variable by its name: a sample while roles are decided, and later the whole, lazily.
Read = Callable[[str], xr.Variable]

SAMPLE_COLUMNS = 2000


@dataclass(frozen=True)
class GridFile:
    """The variables of a file, unread, and those that it borrows from the files of its geometry."""

    source: str
    variables: Mapping[str, xr.Variable]
    attrs: Attributes
    fields: list[str]  # the numeric variables that are no coordinates
    overrides: Overrides
    model: Model | None
    notes: list[str]
    borrowed: Mapping[str, str] = field(default_factory=dict)  # each with the file that it is from

    @cached_property
    def roles(self) -> Roles:
        """The roles that all these variables may have."""
        attrs = {name: variable.attrs for name, variable in self.variables.items()}
        return Roles(self.source, attrs, self.overrides, self.model)

    def attribute(self, name: Hashable, key: str) -> str:
        """Return a variable's attribute as text, or nothing if either is absent."""
        variable = self.variables.get(str(name))
        return "" if variable is None else str(variable.attrs.get(key, "")).strip()

    def units(self, name: Hashable) -> str:
        """Return a variable's units, or nothing if it states none."""
        return "" if is_no_unit(units := self.attribute(name, "units")) else units

    def numbers(self, name: str) -> Floats:
        """Read all of a variable."""
        return loaded(self.variables[name]).data

    def beside(self, name: str) -> list[str]:
        """Return the other numeric variables on a field's dimensions, those with most first."""
        dims = set(self.variables[name].dims)
        names = [n for n, x in self.variables.items() if set(x.dims) <= dims and is_numeric(x)]
        return sorted((n for n in names if n != name), key=lambda n: -self.variables[n].ndim)


def as_grid_file(file: Interpretation, source: str | None = None) -> GridFile:
    """Return a file in the form from which parts of its fields can be read."""
    contents, roles = file.contents, file.roles
    variables = {name: variable.as_xarray() for name, variable in contents.variables.items()}
    fields = [n for n, x in variables.items() if is_numeric(x) and n not in contents.coordinates]
    source = source or contents.source
    return GridFile(
        source, variables, contents.attrs, fields, roles.overrides, roles.model, contents.notes
    )


@dataclass
class Columns:
    """A field whose time and vertical dimension are known."""

    grid: GridFile
    name: str
    time: Hashable | None
    vertical: Hashable
    _samples: dict[str, xr.Variable] = field(default_factory=dict)

    @cached_property
    def sizes(self) -> dict[Hashable, int]:
        """Those of the field."""
        return dict(self.grid.variables[self.name].sizes)

    @cached_property
    def beside(self) -> list[str]:
        """The other numeric variables on the field's dimensions."""
        return self.grid.beside(self.name)

    def sample(self, name: str) -> xr.Variable:
        """Return a variable in the same evenly spread columns as any other, at two times."""
        if name not in self._samples:
            variable = self.grid.variables[name]
            self._samples[name] = loaded(variable.isel(self._sampled, missing_dims="ignore"))
        return self._samples[name]

    def at_the_ends(self, name: str) -> Floats:
        """Return such a sample on only the first and the last level, flat, which is quick."""
        like, levels = self.grid.variables[self.name].isel(self._sampled, missing_dims="ignore"), []
        sizes = {dim: size for dim, size in like.sizes.items() if dim != self.vertical}
        for k in (0, -1):
            where = {**self._sampled, self.vertical: k}
            level = loaded(self.grid.variables[name].isel(where, missing_dims="ignore"))
            levels.append(level.set_dims(sizes).values.ravel())
        return np.concatenate(levels)

    @cached_property
    def _sampled(self) -> dict[Hashable, slice]:
        across = {d: n for d, n in self.sizes.items() if d not in (self.time, self.vertical)}
        where = {self.time: slice(None, None, max(self.sizes.get(self.time, 1) - 1, 1))}
        room = float(SAMPLE_COLUMNS)
        for done, dim in enumerate(sorted(across, key=across.__getitem__)):
            step = math.ceil(across[dim] / room ** (1 / (len(across) - done)))
            where[dim] = slice(step // 2, None, step)
            room /= math.ceil(across[dim] / step)
        return where

    def rows(self, values: xr.Variable) -> Floats:
        """Lay a sample out with one row for each column."""
        spread = values.set_dims(dict(self.sample(self.name).sizes)).transpose(..., self.vertical)
        return spread.values.reshape(-1, self.sizes[self.vertical])

    def wet_rows(self, values: xr.Variable) -> Floats:
        """Lay a sample out likewise, with NaN where the field has no water, if it has any."""
        wet = may_be_water(self.rows(self.sample(self.name)))
        return np.where(wet | ~wet.any(), self.rows(values), np.nan)


def is_numeric(variable: xr.Variable) -> bool:
    """Whether a variable holds numbers, or true and false as a mask may."""
    return variable.dtype.kind in "fiub"


def loaded(variable: xr.Variable) -> xr.Variable:
    """Read a variable in double precision, with NaN for undeclared huge fill values."""
    return xr.Variable(variable.dims, without_huge(values_of(variable)))
