"""Decide which panels a picture of fields has, or say why the result has no such picture."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import xarray as xr

from ddmix.errors import InputError, InputWarning, lookup

from ..result.contents import lacking, remedy
from ..result.variables import COUNTS, ENDS, OF_CLOSURE, OF_GRADIENTS, OF_LEVELS
from .choices import COLOUR_CHOICES, Choices
from .labels import CATEGORIES, units_of
from .snapshot import Snapshot
from .statistics import STATISTICS

KINDS = ("overview", "map", "polar", "section", "profile", "histogram")

_FREQUENCIES = ("diffusive_convection_frequency", "salt_fingering_frequency")
# Unless the user names others, maps show the first two of these that a result has, and sections
# and profiles the first two of those. A result with none of them shows its own first two.
_USUAL_ON_MAPS = ("regime", *_FREQUENCIES, "heat_flux")
_USUAL_AGAINST_DEPTH = ("kT", "kS")
_COMPUTED = (*OF_CLOSURE, *OF_GRADIENTS, *OF_LEVELS)


@dataclass(frozen=True)
class Plan:
    """The variables in each part of a picture. A part without any is left out."""

    map: Sequence[str] = ()
    section: Sequence[str] = ()
    profile: Sequence[str] = ()
    histogram: Sequence[str] = ()


def variables_to_read(result: xr.Dataset, choices: Choices) -> list[str]:
    """Return the variables that the maps, sections or profiles may show."""
    kind = choices.kind_among(KINDS, "this result")
    on_maps = _variables(result, choices, _USUAL_ON_MAPS)
    against_depth = _variables(result, choices, _USUAL_AGAINST_DEPTH)
    if kind in ("map", "polar"):
        return on_maps
    return against_depth if kind in ("section", "profile") else [*on_maps, *against_depth]


def shows_statistics(choices: Choices) -> bool:
    """Tell whether the picture has the statistics, as it has unless a panel is singled out."""
    is_usual = choices.kind is None and choices.variable is None and choices.ax is None
    return is_usual or choices.kind in ("overview", "histogram")


def make_plan(result: xr.Dataset, snapshot: Snapshot, choices: Choices) -> Plan:
    """Decide what to draw of a result's snapshot, and refuse the choices that do not suit that."""
    if snapshot.vertical is None and not snapshot.horizontal:
        raise InputError("This selection is one value, and no picture. Keep more of the result.")
    plan = _plan_of_kind(choices.kind or _usual_kind(snapshot, choices), result, snapshot, choices)
    _check_choices(plan, snapshot, choices)
    if "veros_version" in result.attrs and choices.variable is None and choices.ax is None:
        _name_what_veros_left_out(result, plan)
    return plan


def _plan_of_kind(kind: str, result: xr.Dataset, snapshot: Snapshot, choices: Choices) -> Plan:
    on_maps = _variables(result, choices, _USUAL_ON_MAPS)
    against_depth = _variables(result, choices, _USUAL_AGAINST_DEPTH)
    has_depths = snapshot.vertical is not None
    if kind == "histogram":
        return Plan(histogram=_statistics(snapshot, choices))
    if kind in ("map", "polar"):
        if not (snapshot.has_area or snapshot.is_casts):
            other = "section" if snapshot.horizontal else "profile"
            raise InputError(f"This result covers no area, so it has no map. Try `kind={other!r}`.")
        return Plan(map=on_maps)
    if kind == "section" and snapshot.horizontal:
        return Plan(section=against_depth)
    if kind in ("section", "profile"):
        if not has_depths:
            raise InputError("This result has one level, and so no profile. Leave `kind=` out.")
        return Plan(profile=against_depth)

    if not has_depths:
        return Plan(map=on_maps) if snapshot.has_area else Plan(section=against_depth)
    has_statistics = shows_statistics(choices) and not lacking(
        snapshot.data, ("regime", *STATISTICS)
    )
    return Plan(
        map=on_maps if snapshot.has_area else (),
        section=against_depth if snapshot.horizontal else (),
        profile=() if snapshot.horizontal else against_depth,
        histogram=list(STATISTICS) if has_statistics else (),
    )


def _usual_kind(snapshot: Snapshot, choices: Choices) -> str:
    """Return the overview, but for the user's Axes the one part that suits best."""
    if choices.ax is None:
        return "overview"
    has_longitude, has_latitude = choices.longitude is not None, choices.latitude is not None
    if not snapshot.horizontal or (has_longitude and has_latitude):
        return "profile"
    is_cut = has_longitude or has_latitude or choices.isopycnals
    return "map" if snapshot.has_area and not is_cut else "section"


def _statistics(snapshot: Snapshot, choices: Choices) -> list[str]:
    """Return the panels of statistics that were asked for and that the result allows."""
    named = [name for name in choices.variable or () if name in STATISTICS]
    wanted = named or list(STATISTICS)
    if snapshot.vertical is None:
        wanted = ["turner_angle"]
    possible = [x for x in wanted if all(name in snapshot.data for name in STATISTICS[x])]
    if not possible:
        absent = lacking(snapshot.data, STATISTICS[wanted[0]])
        raise InputError(
            f"A histogram needs {' and '.join(absent)}, which this result lacks. "
            "Try `kind='map'` or `kind='section'`."
        )
    return possible[:1] if choices.ax is not None and not named else possible


def _check_choices(plan: Plan, snapshot: Snapshot, choices: Choices) -> None:
    """Refuse the choices that would have no effect, or no one meaning."""
    # A grid takes these with every kind of picture, so that one command line serves for all kinds.
    allowed = [] if snapshot.is_casts else ["depth", "longitude", "latitude", "pole"]
    if snapshot.is_casts and plan.map:
        allowed.append("depth")
    if snapshot.is_casts and plan.section:
        allowed.append("along")
    has_coloured_section = plan.section and snapshot.vertical is not None
    if plan.map or has_coloured_section:
        allowed += COLOUR_CHOICES
    elif plan.section or plan.profile:
        allowed += ["vmin", "vmax"]
    if plan.map:
        allowed.append("hatch")
    if has_coloured_section:
        allowed.append("isopycnals")
    subject = "casts" if snapshot.is_casts else "a grid"
    choices.allow_only(allowed, f"{subject} in this picture")
    if choices.depth is not None and snapshot.vertical in (None, "sigma0"):
        raise InputError("This result has no depths to choose from. Leave `depth=` out.")
    if choices.vmin is not None or choices.vmax is not None:
        sizes = [x for x in (*plan.map, *plan.section, *plan.profile) if x not in CATEGORIES]
        if len({units_of(snapshot.data[name]) for name in sizes}) != 1:
            raise InputError(
                "`vmin=` and `vmax=` are limits in one unit, and this picture shows "
                f"{', '.join(dict.fromkeys(sizes)) or 'only codes'}. Name a `variable=`."
            )


def _variables(result: xr.Dataset, choices: Choices, usual_names: Sequence[str]) -> list[str]:
    """Return the variables that the user named, or else the usual ones that the result has."""
    numbers = [str(name) for name, x in result.data_vars.items() if x.dtype.kind in "fiub"]
    if choices.variable is not None:
        for name in choices.variable:
            if name not in result and name in _COMPUTED and _is_as_computed(result):
                raise InputError(
                    f"This result lacks {name}, and holds {', '.join(numbers)}. "
                    f"{remedy(result, [name])}"
                )
            lookup(dict.fromkeys(numbers), name, "variable")
        return list(choices.variable)
    most_dims = max((len(set(result[x].dims) - {"closure"}) for x in numbers), default=0)
    fields = [
        name
        for name in numbers
        if name not in COUNTS and len(set(result[name].dims) - {"closure"}) == most_dims
    ]
    if not fields:
        raise InputError("This result holds no variable to draw.")
    usual = [name for name in usual_names if name in fields]
    usual = usual or [name for name in fields if not name.endswith(ENDS)] or fields
    if choices.ax is not None:  # One panel shows a flux sooner than the regimes.
        return ([x for x in usual if x not in CATEGORIES and x not in _FREQUENCIES] or usual)[:1]
    return usual[:2]


def _is_as_computed(result: xr.Dataset) -> bool:
    """Means, bins and tendencies leave variables out that no other run would bring back."""
    is_derived = "binned_by" in result.attrs or "mean_over" in result.attrs
    return result.attrs.get("ddmix_result") in ("grid", "profiles") and not is_derived


def _name_what_veros_left_out(result: xr.Dataset, plan: Plan) -> None:
    """Veros writes only the fields that a setup lists, so its pictures may lack usual panels."""
    has_frequencies = any(name in result for name in _FREQUENCIES)
    usual = [*(_FREQUENCIES if has_frequencies else ("regime", "heat_flux"))] if plan.map else []
    usual += _USUAL_AGAINST_DEPTH if plan.section or plan.profile else ()
    if absent := lacking(result, usual):
        message = (
            f"Not drawn, as the file lacks them: {', '.join(absent)}. {remedy(result, absent)}"
        )
        warnings.warn(message, InputWarning, stacklevel=6)
