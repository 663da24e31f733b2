"""From a file's samples to pressure or depth, temperature, salinity and position, by evidence."""

import re
from dataclasses import dataclass, replace

import gsw
import numpy as np

from ddmix.column.seawater import pressure_and_depth
from ddmix.errors import InputError

from ..conventions import flags
from ..conventions.names import USUAL_RANK, is_specific_conductance, names_a_bottle, units_text
from ..conventions.quantity import (
    GREATEST_AIR_PRESSURE,
    LEAST_AIR_PRESSURE,
    LEAST_PLAUSIBLE,
    Quantity,
    is_degrees_and_minutes,
)
from ..conventions.roles import Objections, is_index, sentences
from ..conventions.units import DEGREES_AND_MINUTES, unit_within, units_of
from ..formats.contents import Floats, Indices, Mask, NoCast
from ..hydrography import WARNING, plausible
from .clock import Clock
from .quality import Flagged, QualityFlags
from .samples import Samples, numbered, repeats, spans_of

# More levels than this, one apart, are bins of a metre and no index.
MAX_INDEX = 200
# Pressure gives the levels if it has at least this share of the temperature's samples.
ENOUGH_PRESSURE = 0.5
# Near the surface, a metre of seawater weighs this many dbar.
DBAR_PER_METRE = 1.008
# m. Deeper down, an unknown latitude blurs that figure by a good part of an atmosphere.
DEEPEST_COMPARED = 500.0
# A pressure is absolute if this share of it exceeds another measure by an atmosphere.
MOSTLY = 0.9
# A conductivity cell in air reads less than the first of these, and in the sea over the second.
SALINITY_IN_AIR, SALINITY_IN_SEA = 0.1, 1.0
# A pressure and a depth that rise together span the same range to within this factor. Feet for
# metres make it 3.3, and bar for dbar 10.
SPAN_MISMATCH = 2.0
RISE_TOGETHER = 0.95  # the least correlation that shows this
SPECIFIC_TEMPERATURE = 25.0  # °C, to which a specific conductance is adjusted
OCEAN_SALINITY = 35.0


@dataclass
class Measurements:
    """Every sample of a file, in canonical units."""

    vertical: str  # "pressure" or "depth"
    temperature_kind: str
    salinity_kind: str
    levels: Floats
    temperature: Floats
    salinity: Floats
    is_flagged: Mask
    is_filled_in: Mask  # as `flags.FlagScheme` has it
    is_undated: Mask  # where the time is flagged
    position: dict[str, Floats]  # the latitude and longitude, unless only the header has them
    notes: list[str]


def measure(samples: Samples, clock: Clock, casts: Indices | None) -> Measurements:
    """Give the variables their roles. ``casts`` numbers each sample's cast, if that is known."""
    overrides = samples.roles.overrides
    file = QualityFlags(samples, np.zeros(samples.size, np.intp) if casts is None else casts)
    notes: list[str] = []
    position, placed_by = _position(file, notes)
    if casts is None and position and repeats(places := numbered(position.values())):
        file.casts = places

    temperature = _tracer(file, "temperature")
    salinity = temperature and (_tracer(file, "salinity") or _tracer(file, "conductivity"))
    if not (temperature and salinity):
        role = "salinity" if temperature else "temperature"
        raise _missing(file, role, "", f"`{role}=`")
    T, S = (x.convert(file.column(x.name).values) for x in (temperature, salinity))
    vertical = _with_air(file, _vertical(file, T), S)
    levels = vertical.convert(file.column(vertical.name).values).copy()
    quantities = [vertical, temperature, salinity]
    notes += [x.describe() for x in quantities] + [n for x in quantities for n in x.remarks()]
    if not (overrides.pressure or overrides.depth):
        notes += _complete(file, vertical, levels, T, position.get("latitude", np.nan))
    if salinity.role == "conductivity":
        pressure = levels if vertical.role == "pressure" else _as("pressure", levels, np.nan)
        S = _from_conductivity(file, salinity, temperature, pressure, notes)
    for quantity in quantities:
        notes += samples.variables[quantity.name].remarks()

    columns = [file.column(quantity.name) for quantity in quantities]
    others = _other_flags(file, vertical, salinity)
    judged = [*columns, *others.values()]
    used = {*(quantity.name for quantity in quantities), *others, *placed_by, *clock.names}
    notes += flags.gathered([note for x in judged for note in x.notes] + file.not_applied(used))
    heeded, nowhere = not overrides.keep_flagged, np.zeros(samples.size, dtype=bool)
    return Measurements(
        vertical.role,
        str(temperature.kind),
        salinity.kind or "practical",
        levels,
        T,
        S,
        is_flagged=np.any([x.bad for x in judged], axis=0) & heeded,
        is_filled_in=columns[1].filled_in & columns[2].filled_in & heeded,
        is_undated=np.any([nowhere, *(file.flagged(n).bad for n in clock.names)], axis=0) & heeded,
        position=position,
        notes=notes,
    )


def _choose(file: QualityFlags, role: str, objections: Objections) -> Quantity | None:
    return file.samples.roles.choose(role, objections, file.good_values, twin_sensors=True)


def _missing(file: QualityFlags, what: str, why: str, keywords: str) -> NoCast:
    listed = file.samples.roles.inventory(file.measured)
    return NoCast(f"{file.samples.source}: found no {what}. {why}{listed} Name it with {keywords}.")


def _position(file: QualityFlags, notes: list[str]) -> tuple[dict[str, Floats], list[str]]:
    """The user's numbers or else variables, and their names. What is flagged is unknown."""
    roles, position, names = file.samples.roles, {}, []
    offered = {role: roles.offered(role, file.measured) for role in ("latitude", "longitude")}

    def is_out_of_range(values: Floats, role: str) -> bool:
        return bool(plausible(values, role).sum() < LEAST_PLAUSIBLE * np.isfinite(values).sum())

    # Near the equator or Greenwich, only one of the two shows that both are written as DDMM.mmm.
    in_minutes = any(
        is_out_of_range(file.column(name).values, role)
        and is_degrees_and_minutes(file.column(name).values, role)
        for role in offered
        for name in offered[role][:1]
    )
    for role in offered:
        given = getattr(roles.overrides, role)
        if given is not None and not isinstance(given, str):
            position[role] = np.full(file.samples.size, float(given))
            continue
        first = offered[role][0] if offered[role] else ""
        objections = {
            name: f"is out of range for a {role}"
            if is_out_of_range(file.column(name).values, role)
            else None
            for name in offered[role]
        }
        if in_minutes and first and is_degrees_and_minutes(file.column(first).values, role):
            remark = f"{first!r} is read as degrees and minutes, DDMM.mmm"
            quantity: Quantity | None = Quantity(first, role, DEGREES_AND_MINUTES, remark=remark)
        else:
            quantity = _choose(file, role, objections)
        if quantity:
            column = file.column(quantity.name)
            values = quantity.convert(column.values)
            good = plausible(values, role) & (roles.overrides.keep_flagged | ~column.bad)
            position[role] = np.where(good, values, np.nan)
            names.append(quantity.name)
            notes += quantity.remarks() + file.samples.variables[quantity.name].remarks()
        elif why := sentences(objections):
            notes.append(f"position: {why.removesuffix('. ')}")
    return position, names


def _tracer(file: QualityFlags, role: str) -> Quantity | None:
    """A mere word in a name is too little if the values do not vary, as in ``salinity_offset``."""
    roles = file.samples.roles
    is_named, ranks = getattr(roles.overrides, role, None), roles.meanings.ranks[role]
    objections = {
        name: None if is_named or ranks[name] >= USUAL_RANK else _is_constant(file, name)
        for name in roles.offered(role, file.measured)
    }
    return _choose(file, role, objections)


def _is_constant(file: QualityFlags, name: str) -> str | None:
    values = file.column(name).values
    same_cast = file.casts[1:] == file.casts[:-1]
    if (same_cast & (np.abs(values[1:] - values[:-1]) > 0)).any():  # This is the quick way out.
        return None
    if np.isnan(values).all() or np.bincount(file.casts).max() < 2:
        return None
    return None if spans_of(values, file.casts).any() else "has one value for each cast"


def _level_objections(file: QualityFlags, role: str) -> Objections:
    names = file.samples.roles.offered(role, file.measured)
    return {name: _not_a_level(file, name, role) for name in names}


def _not_a_level(file: QualityFlags, name: str, role: str) -> str | None:
    """A vertical coordinate varies within a cast, as the sea floor's depth does not.

    Levels 1, 2, 3 are an index, unless a unit, a name or the user says that they are bins.
    """
    overrides, attrs = file.samples.roles.overrides, file.samples.variables[name].attrs
    given, units = getattr(overrides, f"{role}_units"), units_text(name, attrs, role)
    if units and not given and not unit_within(units, role):
        return f"is in {units!r}, which is no unit of {role} (set `{role}_units=`)"
    is_meant = given or units or overrides.depth or overrides.pressure or attrs.get("standard_name")
    # People head a column of depths with z. In NetCDF that is as often a dimension's index.
    counts = "o?lev|.*_lev" + "|z" * (file.samples.contents.format == "NetCDF")
    if not is_meant and re.match(counts, name, re.I):
        values = file.column(name).values
        if not ((values < 0) | (values > MAX_INDEX)).any() and is_index(values):
            return "may only count the levels (if it is in metres, set `depth_units='m'`)"
    return _is_constant(file, name)


def _vertical(file: QualityFlags, temperature: Floats) -> Quantity:
    """Pressure, unless it is absent or mostly empty, or the user speaks only of depth."""
    overrides = file.samples.roles.overrides

    def count(quantity: Quantity) -> int:
        return int(np.isfinite(file.column(quantity.name).values).sum())

    wants_depth = overrides.depth is not None and overrides.pressure is None
    of_pressure = {} if wants_depth else _level_objections(file, "pressure")
    pressure = _choose(file, "pressure", of_pressure)
    if pressure and overrides.pressure:
        return pressure
    if pressure and count(pressure) >= ENOUGH_PRESSURE * np.isfinite(temperature).sum():
        return _checked_against_depth(file, pressure)
    of_depth = _level_objections(file, "depth")
    depth = _choose(file, "depth", of_depth)
    if depth and (not pressure or count(depth) > count(pressure)):
        return replace(depth, remark=sentences(of_pressure).removesuffix(". "))
    if pressure:
        return pressure
    why = sentences(of_pressure) + sentences(of_depth)
    raise _missing(file, "pressure or depth", why, "`pressure=` or `depth=`")


def _other_vertical(file: QualityFlags, role: str) -> Quantity | None:
    """The depth beside a pressure, or the reverse, if the file has one beyond doubt."""
    other = "depth" if role == "pressure" else "pressure"
    try:
        return _choose(file, other, _level_objections(file, other))
    except InputError:  # It is not needed, so it need not make sense.
        return None


def _checked_against_depth(file: QualityFlags, pressure: Quantity) -> Quantity:
    """Return the depth instead, if it shows that the pressure is the air's or in another unit."""
    depth = None if pressure.unit_given else _other_vertical(file, "pressure")
    if depth is None:
        return pressure
    p, d = (x.convert(file.good_values(x.name)) for x in (pressure, depth))
    both = plausible(p, "pressure") & plausible(d, "depth")
    p, d = p[both], d[both]
    if not (p.size and np.ptp(p) and np.ptp(d)):
        return pressure
    ratio = np.ptp(p) / np.ptp(d)
    if 1 / SPAN_MISMATCH < ratio < SPAN_MISMATCH:
        return pressure
    if ratio < 1 and _is_of_air(p).all():
        return replace(depth, remark=f"preferred to {pressure.name!r}, which is the air's")
    if np.corrcoef(p, d)[0, 1] < RISE_TOGETHER:
        return pressure
    why = f"{pressure.name!r} spans {ratio:.2g} dbar for each metre of {depth.name!r}"
    if pressure.unit_assumed and not depth.unit_assumed:
        return replace(depth, remark=f"taken because {why} (set `pressure_units=`)")
    return replace(pressure, remark=f"{why}; one of their units is wrong (set `depth=` for that)")


def _is_of_air(pressure: Floats) -> Mask:
    return (pressure > LEAST_AIR_PRESSURE) & (pressure < GREATEST_AIR_PRESSURE)


def _with_air(file: QualityFlags, vertical: Quantity, salinity: Floats) -> Quantity:
    """Add the evidence of the other variables, if there is any, that a pressure is absolute."""
    pressure = vertical.convert(file.column(vertical.name).values)
    if not vertical.may_include_air(pressure):
        return vertical
    for role in ("pressure", "depth"):
        for name in file.samples.roles.candidates(role, file.measured):
            other = np.abs(file.good_values(name))
            if role == "depth":
                other = np.where(other < DEEPEST_COMPARED, DBAR_PER_METRE * other, np.nan)
            excess = (pressure - other)[np.isfinite(pressure - other)]
            if excess.size > 1 and _is_of_air(excess).mean() > MOSTLY:
                why = f"{vertical.name!r} exceeds {name!r} by that much"
                return replace(vertical, includes_air=why)
    dry = pressure[salinity < SALINITY_IN_AIR]
    if dry.size > 2 and _is_of_air(dry).all() and (salinity > SALINITY_IN_SEA).any():
        return replace(vertical, includes_air=f"{vertical.name!r} reads that much in air")
    return vertical


def _as(role: str, levels: Floats, latitude: Floats | float) -> Floats:
    """Depths as pressures, or pressures as depths."""
    if role == "pressure":
        return pressure_and_depth(None, levels, latitude)[0]
    return pressure_and_depth(levels, None, latitude)[1]


def _complete(
    file: QualityFlags, vertical: Quantity, levels: Floats, T: Floats, latitude: Floats | float
) -> list[str]:
    """Fill in ``levels``. Archives pool casts that have only pressure with those of only depth."""
    lacking = (np.bincount(file.casts, np.isfinite(levels)) == 0)[file.casts] & np.isfinite(T)
    other = _other_vertical(file, vertical.role) if lacking.any() else None
    if other is None:
        return []
    converted = _as(vertical.role, other.convert(file.good_values(other.name)), latitude)
    levels[lacking] = converted[lacking]
    return [f"{other.describe()}, in casts with no {vertical.role}"]


def _other_flags(file: QualityFlags, vertical: Quantity, salinity: Quantity) -> dict[str, Flagged]:
    """The flags of whole samples, of the other vertical, and of the salinity's bottle."""
    found = {flags.EVERY_VARIABLE: file.flagged(flags.EVERY_VARIABLE)}
    has_flags = file.samples.roles.meanings.flags_of
    if (other := _other_vertical(file, vertical.role)) and other.name in has_flags:
        column = file.column(other.name)
        found[other.name] = replace(column, bad=column.bad & np.isfinite(column.values))
    if "ctd" not in salinity.name.lower() and salinity.role == "salinity":
        bottles = [name for name in has_flags if name in file.measured and names_a_bottle(name)]
        found |= {name: file.flagged(name) for name in bottles}
    return found


def _from_conductivity(
    file: QualityFlags,
    conductivity: Quantity,
    temperature: Quantity,
    pressure: Floats,
    notes: list[str],
) -> Floats:
    """Practical Salinity. A conductivity with no unit is read only if just one unit fits."""
    name, source = conductivity.name, file.samples.source
    if temperature.kind != "insitu":
        raise InputError(
            f"{source}: found no salinity. Computing it from {name!r} needs in-situ temperature. "
            "Name that with `temperature=`, or the salinity with `salinity=`."
        )
    C, T = file.column(name).values, temperature.convert(file.column(temperature.name).values)
    notes.append("salinity: Practical Salinity, computed from conductivity")
    if is_specific_conductance(name, file.samples.variables[name].attrs):
        T, pressure = np.full_like(T, SPECIFIC_TEMPERATURE), np.zeros_like(T)
        notes.append(
            f"{WARNING}{name!r} is taken as the conductivity at {SPECIFIC_TEMPERATURE:g} °C. "
            "Instruments adjust it by rules of their own, which can put a false gradient into "
            "the salinity. Export the salinity, or the conductivity as it was measured."
        )
    units = units_of("conductivity") if conductivity.unit_assumed else [conductivity.unit]
    with np.errstate(all="ignore"):
        readings = {unit.name: gsw.SP_from_C(C * unit.scale, T, pressure) for unit in units}
    typical = {u: np.median(S[S > 0]) for u, S in readings.items() if (S > 0).any()}
    possible = [unit for unit, S in typical.items() if plausible(S, "salinity")]
    if not conductivity.unit_assumed or not typical:
        return readings[units[0].name]
    if len(possible) == 1:
        notes.append(f"conductivity: read in {possible[0]}, as no other unit gives a salinity")
        return readings[possible[0]]
    likely = sorted(typical, key=lambda unit: abs(np.log(typical[unit] / OCEAN_SALINITY)))
    raise InputError(
        f"{source}: found no salinity, and {name!r} states no known unit. Set "
        f"`conductivity_units='{likely[0]}'` if the salinity is about {typical[likely[0]]:.3g}, "
        f"or else another of {', '.join(readings)}."
    )
