"""The step from what a format lists to what it means, which every file takes."""

import math
import re
from dataclasses import dataclass

from ddmix.errors import InputError

from ..formats.contents import Attributes, Contents, Variable
from ..hydrography import Overrides
from . import models
from .names import is_called, names_a_cast
from .roles import Roles
from .units import parse_unit

_MESH_DIMENSIONS = r"n?cells?|nod2d?|nodn|n?nodes?(2d)?|nface|nmesh\w*|nschism\w*|srho|nvertlevels"
_MOVING_LAYERS = r"e3t|thkcello|thknss"
_PARTIAL_CELLS = r"e3t0|layerthickness|h|hz|hnode|dht"
_MARKS_LAND = "|".join(
    [models.ZERO_ON_LAND, models.LAST_WET_LEVEL, models.FIRST_DRY_LEVEL, models.FIRST_WET_LEVEL]
)


@dataclass(frozen=True)
class Interpretation:
    """A file whose metadata are complete, with the roles that its variables may have."""

    contents: Contents
    roles: Roles

    def likely(self, *roles: str) -> list[Variable]:
        """Return the numeric variables that may have some roles: the user's, then the best."""
        variables = self.contents.variables
        chosen = {str(getattr(self.roles.overrides, role, None)).casefold() for role in roles}
        names = (
            [name for name in variables if name.casefold() in chosen] if chosen - {"none"} else []
        )
        names += [name for role in roles for name in self.roles.candidates(role)]
        return [variables[name] for name in names if variables[name].is_numeric]

    def holds_casts(self) -> bool:
        """Tell casts from a grid, and from a file that holds only a part of a grid."""
        contents = self.contents
        if contents.format not in ("NetCDF", "EN4"):
            return True
        if "featureType" not in contents.attrs and self._needs_a_grid():
            return False
        if re.search("profile|trajectory", str(contents.attrs.get("featureType", "")), re.I):
            return True
        ragged = {"sample_dimension", "instance_dimension"}
        if any(ragged & set(variable.attrs) for variable in contents.variables.values()):
            return True
        temperatures = self._by_name("temperature")
        if not (temperatures and self._by_name("salinity", "conductivity")):
            return False
        dims = set(long_dims(temperatures[0]))
        return len(dims) == 1 or (len(dims) == 2 and self._are_dims_of_casts(temperatures[0]))

    def holds_a_field(self) -> bool:
        """Whether a file that holds no casts has a grid's temperature or salinity."""
        temperatures, salinities = self._by_name("temperature"), self._by_name("salinity")
        return bool(temperatures and salinities) or any(
            len(long_dims(variable)) > 2 for variable in temperatures + salinities
        )

    def is_moored(self) -> bool:
        """Whether the file says that its instruments hang in one place."""
        said = f"{self.contents.attrs.get('featureType')} {self.contents.attrs.get('data_type')}"
        return bool(re.search(r"(?i)time.?series\b", said))

    def _by_name(self, *roles: str) -> list[Variable]:
        """The candidates, whatever the user says, so that no keyword changes a file's layout."""
        ranks, variables = self.roles.meanings.ranks, self.contents.variables
        return [variables[n] for role in roles for n in ranks[role] if variables[n].is_numeric]

    def _are_dims_of_casts(self, temperature: Variable) -> bool:
        """Two dimensions are those of casts or of a section of a grid."""
        variables, dims = self.contents.variables, set(long_dims(temperature))
        levels = self._by_name("pressure")[:1] + self._by_name("depth")[:1]
        other_dims = {dim for x in variables.values() for dim in x.dims} - set(temperature.dims)
        flags = (variables[name] for name in self.roles.meanings.flag_owners)
        return (
            any(dims <= set(variable.dims) for variable in levels)
            or any(map(names_a_cast, dims))
            # A mooring, unlike a model's column, has flags, or a position on its own dimension.
            or any(set(long_dims(flag)) == dims for flag in flags)
            or (self.is_moored() and "LATITUDE" in other_dims)
        )

    def _needs_a_grid(self) -> bool:
        """Whether these are a model's columns, whose depths or land need a grid's rules."""
        variables = self.contents.variables
        dims = {dim for variable in self._by_name("temperature") for dim in variable.dims}
        if (
            any(is_called(dim, _MESH_DIMENSIONS) for dim in dims)
            or any("formula_terms" in variables[dim].attrs for dim in dims & set(variables))
            or any(is_called(name, _MOVING_LAYERS) for name in variables)
        ):
            return True
        if self.roles.model is None:
            return False
        has_own_depths = any(len(long_dims(depth)) > 1 for depth in self._by_name("depth")[:1])
        geometry = _MARKS_LAND if has_own_depths else f"{_MARKS_LAND}|{_PARTIAL_CELLS}"
        return any(is_called(name, geometry) for name in variables)


def interpret(contents: Contents, overrides: Overrides) -> Interpretation:
    """Apply the conventions to a file.

    Parameters
    ----------
    contents
        What a format found. Its attributes are completed in place.
    overrides
        What the user says, which goes before any convention.

    Returns
    -------
    Interpretation
        Its ``roles`` put variables forward as temperature, salinity, levels and position, give each
        its unit and kind, and know the flags that judge it.
    """
    if "ddmix_result" in contents.attrs:
        raise InputError(f"{contents.source} is a result of ddmix. Give temperature and salinity.")
    if not contents.is_text:
        for name, variable in contents.variables.items():
            _complete_attributes(name, variable)
        models.add_what_models_omit(contents)
    model = models.find_model(contents)
    return Interpretation(contents, Roles(contents.source, contents.attributes(), overrides, model))


def long_dims(variable: Variable) -> list[str]:
    """Return a variable's dimensions that have more than one point."""
    return [dim for dim, size in variable.sizes.items() if size > 1]


def size_of(variable: Variable) -> int:
    """Return the number of a variable's values."""
    return math.prod(variable.shape)


def is_vertical_axis(attrs: Attributes) -> bool:
    """Whether a variable's metadata say that it runs up or down."""
    return (
        any(str(attrs.get(key, "")).strip().upper() == "Z" for key in ("axis", "cartesian_axis"))
        or str(attrs.get("positive", "")).strip().lower() in ("up", "down")
        or str(attrs.get("standard_name", "")).startswith(("ocean_s", "ocean_double_sigma"))
    )


def _complete_attributes(name: str, variable: Variable) -> None:
    """Put into CF's words what a variable says in others."""
    attrs = variable.attrs
    if "description" in attrs:
        attrs.setdefault("long_name", attrs["description"])
    if str(attrs.get("reference_scale")) == "IPTS-68":  # CCHDO keeps the scale apart from the unit.
        attrs["units"] = "IPTS-68"
    is_axis = variable.dims == (name,)
    is_of_cells = len(variable.dims) > 2 and "standard_name" not in attrs
    if (is_axis or is_of_cells) and is_vertical_axis(attrs):
        units = str(attrs.get("units", "")).strip()
        if not is_axis and models.is_thickness(name, attrs):
            return
        if parse_unit(units, "pressure"):
            attrs["standard_name"] = "sea_water_pressure"
        elif parse_unit(units, "depth") and "formula_terms" not in attrs:
            attrs["standard_name"] = "depth"
