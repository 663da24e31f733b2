"""A grid's temperature and salinity, with their valid ranges and quality flags."""

import math
import re
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cache

import numpy as np
import xarray as xr

from ddmix.constants import Limits
from ddmix.errors import InputError

from ..conventions import flags, missing
from ..conventions.quantity import Quantity
from ..formats.contents import Floats
from ..formats.stores import values_of
from .axes import find_time, find_vertical
from .columns import GridFile, Read, is_numeric

TRACERS = ("temperature", "salinity")

CELLS_A_LEVEL = 2_000_000  # the most that are read for a sample
SAMPLE_VALUES = 10_000
# Values are rounded to one of these steps if at least so many multiples of it occur, and no others.
DECIMAL_STEPS, LEAST_MULTIPLES = (0.1, 0.01, 0.001), 10
SINGLE_PRECISION = 2e-5  # Storing a value in single precision moves it by less than this.


@dataclass(frozen=True)
class Tracer:
    """Temperature or salinity, as a file holds it."""

    quantity: Quantity
    anomaly: str | None  # the variable to add to it, where it is only a mean
    resolution: float  # the step of packing or rounding, in canonical units; 0 if there is none
    has_zeros: bool  # whether some of it is zero, to within the step of its packing
    valid_range: Limits | None
    bad_codes: dict[str, list[float]]  # of each of its flags
    notes: list[str]

    @property
    def stored(self) -> str:
        """The name of the variable that has all the field's dimensions."""
        return self.anomaly or self.quantity.name

    def values(self, read: Read) -> xr.Variable:
        """Return the field in the file's unit, with NaN where the file marks it as bad."""
        values = read(self.quantity.name)
        for fill_value in missing.declared_fills(values.attrs):
            values = values.where(values != fill_value)
        if self.valid_range:
            values = values.where(~missing.is_outside(values, self.valid_range))
        for flag, codes in self.bad_codes.items():
            for code in codes:
                values = values.where(read(flag) != code)
        return read(self.anomaly) + values if self.anomaly else values


def find_tracers(grid: GridFile) -> list[Tracer]:
    """Return the temperature and the salinity of a file, or whichever it has."""
    raw = cache(lambda name: _three_levels(grid, name))
    sample = cache(lambda name: _sea(raw(name), _packing_step(grid.variables[name])))
    found = (
        grid.roles.choose(r, dict.fromkeys(names), sample) for r, names in _offered(grid).items()
    )
    quantities = [quantity for quantity in found if quantity]
    anomalies = [
        None if getattr(grid.overrides, x.role) else _anomaly(grid, x.name) for x in quantities
    ]
    tracers = []
    for quantity, anomaly in zip(quantities, anomalies, strict=True):
        name, variable, note = quantity.name, grid.variables[quantity.name], quantity.describe()
        if all(anomalies):
            note += f"; plus {anomaly!r} (set `{quantity.role}=` for the mean)"
        elif anomaly:
            note += f"; without {anomaly!r}, as the other field has no anomaly"
        limits = missing.valid_range(variable.attrs, sample(name))
        bad_codes, on_flags = _bad_codes(grid, name)
        on_flags += [(flags.OUTSIDE_RANGE, name)] if limits else []
        on_flags += _other_flags(grid, {x.name for x in quantities})
        is_heeded = not grid.overrides.keep_flagged
        tracers.append(
            Tracer(
                quantity,
                anomaly if all(anomalies) else None,
                _resolution(variable, sample(name)) * quantity.unit.scale,
                bool((np.abs(raw(name)) <= _packing_step(variable) / 2).any()),
                limits if is_heeded else None,
                bad_codes if is_heeded else {},
                [note, *quantity.remarks(), *flags.gathered(on_flags)],
            )
        )
    return tracers


def _offered(grid: GridFile) -> dict[str, list[str]]:
    """The candidates for each tracer.

    Two that share their dimensions go before two that do not, such as a snapshot and a mean.
    Then those with most dimensions go first, so that no surface field is taken.
    """
    variables, offered = grid.variables, {}
    for role in TRACERS:
        if chosen := getattr(grid.overrides, role):
            alike = [name for name in grid.fields if name.casefold() == chosen.casefold()]
            offered[role] = [chosen] if chosen in alike else alike[:1]
        else:
            names = [
                name for name in grid.roles.candidates(role, grid.fields) if variables[name].ndim
            ]
            offered[role] = sorted(names, key=lambda name: -variables[name].ndim)
    of_T, of_S = ([set(variables[name].dims) for name in offered[role]] for role in TRACERS)
    shared = next((dims for dims in of_T if dims in of_S), None)
    for role, names in offered.items():
        names = [name for name in names if not shared or set(variables[name].dims) == shared]
        offered[role] = [name for name in names if variables[name].ndim == variables[names[0]].ndim]
    return offered


def _three_levels(grid: GridFile, name: str) -> np.ndarray:
    """Levels at both ends and in the middle, of as many times or members as are quick to read."""
    variable = grid.variables[name]
    if not variable.size:
        raise InputError(f"{grid.source}: {name!r} is empty, with sizes {dict(variable.sizes)}.")
    if not variable.ndim:
        return values_of(variable).ravel()
    vertical = find_vertical(grid, name, find_time(grid, name).name) or variable.dims[-3:][0]
    where: dict[Hashable, slice] = {}
    for dim in variable.dims:
        size = math.prod(1 if d in where or d == vertical else n for d, n in variable.sizes.items())
        if dim != vertical and size > CELLS_A_LEVEL:
            where[dim] = slice(0, max(CELLS_A_LEVEL * variable.sizes[dim] // size, 1))
    last = variable.sizes[vertical] - 1
    picks = sorted({0, (last + 1) // 2, last})  # One strided read would take three times as long.
    return np.concatenate([values_of(variable.isel({**where, vertical: k})).ravel() for k in picks])


def _sea(values: np.ndarray, step: float) -> Floats:
    """Leave out the zeros and the undeclared fill values that mark land, unless that is all."""
    sea = values[missing.may_be_water(values, step)]
    return (sea if sea.size else values)[:: sea.size // SAMPLE_VALUES + 1].astype(np.float64)


def _bad_codes(grid: GridFile, name: str) -> tuple[dict[str, list[float]], list[tuple[str, str]]]:
    """The codes that each flag of a field rejects, and notes for `flags.gathered`."""
    meanings, bad_codes, notes = grid.roles.meanings, {}, []
    for owner in (name, flags.EVERY_VARIABLE):
        for flag in meanings.flags_of.get(owner, ()):
            variable = grid.variables[flag]
            if not is_numeric(variable) or not set(variable.dims) <= set(grid.variables[name].dims):
                notes.append((flags.NOT_UNDERSTOOD, flag))
                continue
            listed = flags.listed(variable.attrs.get("flag_values", []))
            held = frozenset(map(flags.code, [*np.unique(_three_levels(grid, flag)), *listed]))
            verdict = meanings.verdict(flag, held - {""}, alone=owner != name)
            bad_codes[flag] = [float(code) for code in verdict.bad if code.lstrip("-").isdigit()]
            notes += [(note, flag) for note in verdict.notes]
    return bad_codes, notes


def _other_flags(grid: GridFile, used: set[str]) -> list[tuple[str, str]]:
    return [
        (flags.NOT_NEEDED if owners else flags.NOT_UNDERSTOOD, flag)
        for flag, owners in grid.roles.meanings.flag_owners.items()
        if {flags.EVERY_VARIABLE, *used}.isdisjoint(owners)
    ]


def _anomaly(grid: GridFile, name: str) -> str | None:
    """As in the Argo climatology of Roemmich and Gilson: one mean, and an anomaly each month."""

    def stem(text: str) -> str:
        return re.sub(r"[\W_]|mean|clim(atology)?|anom(aly)?", "", text.lower())

    dims = set(grid.variables[name].dims)
    for other in grid.fields:
        if "anom" in other.lower() and stem(other) == stem(name):
            return other if dims < set(grid.variables[other].dims) else None
    return None


def _packing_step(variable: xr.Variable) -> float:
    is_packed = np.dtype(variable.encoding.get("dtype", float)).kind in "iu"
    return abs(float(np.ravel(variable.encoding.get("scale_factor", 0))[0])) if is_packed else 0.0


def _resolution(variable: xr.Variable, sample: Floats) -> float:
    """The step of packing, or of rounding to decimals where many values show it."""
    distinct = np.unique(sample[np.isfinite(sample)])
    steps = [_packing_step(variable)]
    for step in DECIMAL_STEPS:
        multiples = np.round(distinct / step)
        is_rounded = (np.abs(distinct - multiples * step) < SINGLE_PRECISION).all()
        if is_rounded and np.unique(multiples).size >= LEAST_MULTIPLES:
            steps.append(step)
    return max(steps)
