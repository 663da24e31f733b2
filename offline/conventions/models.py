"""What each ocean model means and does not write down."""

import json
import re
from dataclasses import dataclass, replace

import cftime
import numpy as np

from ..formats.contents import Attributes, Contents, InMemory
from .flags import is_flag
from .names import is_called
from .quantity import Quantity

# The patterns in this module are for `names.is_called`.
# Thicknesses of cells, best first: those that may vary, those at rest, and those of the levels.
THICKNESSES = (
    r"e3t|thkcello|layerthickness|thknss|h|hz|hnode|dzt|dht|prismthickc|cellthickness|thickness",
    r"e3t0|restingthickness|prismthickflatsfcc|dz",
    r"drf|e3t1d|reflayerthickness",
)
ZERO_ON_LAND = r"(wetdry)?maskrho|tmask|maskc|hfacc|wet|wetc|cellmask|sftof|(sea|ocean|wet)mask"
# These number a level of each column, counting from 1 at the top.
LAST_WET_LEVEL = r"mbathy|bottomlevel|kmt|maxlevelcell|modellevelnumberatseafloor"
FIRST_DRY_LEVEL = r"nlevelsnod2d"  # FESOM counts the faces, of which there is one more.
FIRST_WET_LEVEL = r"toplevel|minlevelcell|ulevelsnod2d"


@dataclass(frozen=True)
class Model:
    """An ocean model. It steps potential temperature, unless its file says otherwise."""

    name: str  # a pattern for it in the global attributes
    marks: str  # a pattern for the names that only it writes
    salinity: str | None = "practical"  # whatever the unit. None goes by the unit.
    calls_it_insitu: bool = False  # whether its standard name of temperature is not to be believed


MODELS = (
    Model("ROMS|CROCO", "xi_rho|Cs_r"),
    Model("MITgcm", r"Zmd\d+|[hH]FacC|drF|XC"),
    Model("MPAS", "nVertLevels"),
    Model("FESOM", "nod2|nodes_2d|nz1|nod_area"),
    Model("ICON", "clon|ncells"),
    Model("POP", "z_t|KMT"),
    Model("HYCOM", "thknss|MT"),
    Model("FVCOM", "siglay", calls_it_insitu=True),
    Model("GOTM|GETM", "nuh|gam[hs]", calls_it_insitu=True),
    Model("SCHISM", r"nSCHISM_\w+"),
    Model("MOM", "xh|z_l|st_ocean|lonh"),
    Model("NEMO", "deptht|time_counter|nav_lev", salinity=None),
)
VEROS = Model("Veros", "")

_CREDITS = ("model", "model_name", "source", "source_id", "title", "type")
_OBSERVERS = ("instrument", "platform", "platform_code", "cruise", "cruise_id", "ship")
_TEOS10_IN_VEROS = 5  # the number of that equation of state


def find_model(contents: Contents) -> Model | None:
    """Return the model that wrote a file, or from whose output it was cut."""
    variables, attrs = contents.variables, contents.attrs
    if "veros_version" in attrs:
        return VEROS
    if contents.format != "NetCDF":
        return None
    # A cruise or a float may share a model's name.
    if all(len(variable.dims) < 3 for variable in variables.values()) and (
        any(key in attrs for key in _OBSERVERS) or any(is_flag(name, {}) for name in variables)
    ):
        return None
    names = {*attrs, *variables, *(dim for variable in variables.values() for dim in variable.dims)}
    credits = " ".join([*attrs, *(str(attrs.get(key, "")) for key in _CREDITS)])
    for model in MODELS:
        if re.search(rf"(?<![A-Za-z])({model.name})(?![A-Za-z])", credits) or any(
            re.fullmatch(model.marks, name) for name in names
        ):
            return model
    return None


def with_model_kind(quantity: Quantity, attrs: Attributes, model: Model, has_CT: bool) -> Quantity:
    """Put the kind that a model steps in place of one that is only assumed.

    ``has_CT`` says that the file's temperature is Conservative Temperature.
    """
    said = f"{quantity.name} {attrs.get('long_name', '')}"
    if quantity.role == "temperature":
        is_doubtful = quantity.kind_assumed or (
            model.calls_it_insitu and "situ" not in said.lower()
        )
        if quantity.kind == "insitu" and is_doubtful:
            return replace(quantity, kind="potential", kind_assumed=True)
        return quantity
    is_teos10 = re.search("(?i)reference|preformed", f"{attrs.get('standard_name')} {said}")
    if quantity.kind_assumed and model.salinity and not is_teos10:
        return replace(quantity, kind=model.salinity)
    is_stated = "practical" in f"{attrs.get('standard_name')} {said}".lower()
    if model.name == "NEMO" and has_CT and quantity.kind == "practical" and not is_stated:
        return replace(quantity, kind="absolute", kind_assumed=True)  # One switch sets both.
    return quantity


def add_what_models_omit(contents: Contents) -> None:
    """Give a file, in CF's words, the metadata that its model leaves out."""
    for name in {"latCell", "lonCell", "clat", "clon"} & set(contents.variables):
        contents.variables[name].attrs.setdefault("units", "radians")  # MPAS and ICON
    if "refBottomDepth" in contents.variables and "refZMid" not in contents.variables:
        _add_mpas_levels(contents)
    if "Time" not in contents.variables:
        _add_mpas_times(contents)
    if "veros_version" in contents.attrs:
        _describe_veros(contents)


def is_thickness(name: str, attrs: Attributes) -> bool:
    """Whether a variable's name or metadata says that it is the thickness of cells."""
    said = f"{attrs.get('standard_name', '')}; {attrs.get('long_name', '')}".strip().lower()
    described = re.search(r"(^|; )(t.)?(cell|layer).thickness(;|$)", said)
    return bool(described) or is_called(name, "|".join(THICKNESSES))


def _add_mpas_levels(contents: Contents) -> None:
    """MPAS writes the bottoms of its reference levels."""
    bottoms = contents.variables["refBottomDepth"]
    if len(bottoms.dims) == 1 and bottoms.is_numeric:
        middles = bottoms.values - np.diff(bottoms.values, prepend=0) / 2
        contents.variables["refZMid"] = InMemory(bottoms.dims, middles, units="m")


def _add_mpas_times(contents: Contents) -> None:
    """MPAS writes its dates as text, such as 0005-02-01_00:00:00."""
    stamps = next((x for name, x in contents.variables.items() if name.startswith("xtime")), None)
    if stamps is None or stamps.dims != ("Time",):
        return
    noleap = "noleap" in str(contents.attrs.get("config_calendar_type", "noleap"))
    units, calendar = "days since 0001-01-01", "noleap" if noleap else "proleptic_gregorian"
    numbers = [list(map(int, re.findall(r"\d+", stamp)[:6])) for stamp in stamps.text().strings()]
    try:
        dates = [cftime.datetime(*parts, calendar=calendar) for parts in numbers]  # type: ignore[misc, arg-type]
        days = cftime.date2num(dates, units, calendar)
    except (TypeError, ValueError):  # These are no dates, so the times stay unnamed.
        return
    contents.variables["Time"] = InMemory(("Time",), days, units=units, calendar=calendar)


def _describe_veros(contents: Contents) -> None:
    """Veros writes no standard names. It steps CT and SA, in years of 360 days."""
    for name, attrs in {
        "temp": {"standard_name": "sea_water_conservative_temperature"},
        "salt": {"standard_name": "sea_water_absolute_salinity"},
        "Time": {"calendar": "360_day"},
    }.items():
        if name in contents.variables:
            contents.variables[name].attrs.update(attrs)
    try:
        equation = json.loads(contents.attrs["setup_settings"])["eq_of_state_type"]
    except (KeyError, TypeError, ValueError):
        return
    if equation != _TEOS10_IN_VEROS:
        contents.notes.append(
            f"Veros ran with equation of state {equation}, but α and β here are those of TEOS-10"
        )
