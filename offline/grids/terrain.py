"""The depths of terrain-following levels, by the formulas of CF's Appendix D.

cf-xarray's are not used. Version 0.11 differs from CF for ``ocean_s_coordinate`` and its first
generic form, which would misplace the levels, and it asks for names that models do not write.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from inspect import signature

import numpy as np
import xarray as xr

from ddmix.errors import InputError

from ..conventions.units import unit_within
from ..formats.stores import values_of
from ..hydrography import Values
from .columns import Columns, GridFile, Read

# A stored curve of stretching is that of a formula if the two agree to this. It runs from -1 to 0.
SAME_CURVE = 1e-3

# Each formula returns height, and takes its terms under CF's names in lower case. ``depth`` is the
# sea floor's, and ``eta`` the height of the surface.


def _sigma(sigma: Values, depth: Values, eta: Values = 0.0) -> Values:
    return eta - abs(sigma) * (depth + eta)


def _s(
    s: Values,
    depth: Values,
    a: Values = 0.0,
    b: Values = 0.0,
    depth_c: Values = 0.0,
    eta: Values = 0.0,
) -> Values:
    return eta * (1 + s) + depth_c * s + (depth - depth_c) * _song_haidvogel(s, a, b)


def _s_g1(s: Values, c: Values, depth: Values, depth_c: Values = 0.0, eta: Values = 0.0) -> Values:
    at_rest = depth_c * s + (depth - depth_c) * c
    return at_rest + eta * (1 + at_rest / depth)


def _s_g2(s: Values, c: Values, depth: Values, depth_c: Values = 0.0, eta: Values = 0.0) -> Values:
    return eta + (eta + depth) * (depth_c * s + depth * c) / (depth_c + depth)


def _sigma_z(
    sigma: Values,
    zlev: Values,
    depth: Values,
    depth_c: Values,
    eta: Values = 0.0,
    nsigma: Values = None,
) -> Values:
    upper = sigma.notnull()
    if nsigma is not None and upper.all():  # Before CF 1.9, both terms had values at all levels.
        upper = abs(zlev) <= np.sort(abs(zlev.values))[int(nsigma) - 1]
    return _sigma(sigma, np.minimum(depth_c, depth), eta).where(upper, -abs(zlev))


def _double_sigma(
    sigma: Values, depth: Values, z1: Values, z2: Values, a: Values, href: Values
) -> Values:
    f = (z1 + z2) / 2 + (z1 - z2) / 2 * np.tanh(2 * a / (z1 - z2) * (depth - href))
    return -(sigma * f).where(sigma <= 1, f + (sigma - 1) * (depth - f))


def _song_haidvogel(s: Values, a: Values, b: Values) -> Values:
    """ROMS's stretching 1, where a is theta_s and b is theta_b."""
    if a == 0:
        return s
    bottom = np.tanh(a * (s + 0.5)) / (2 * np.tanh(a / 2)) - 0.5
    return (1 - b) * np.sinh(a * s) / np.sinh(a) + b * bottom


def _shchepetkin(s: Values, a: Values, b: Values) -> Values:
    """ROMS's stretching 4."""
    c = (1 - np.cosh(a * s)) / (np.cosh(a) - 1) if a > 0 else -(s**2)
    return (np.exp(b * c) - 1) / (1 - np.exp(-b)) if b > 0 else c


_FORMULAS: dict[str, Callable[..., Values]] = {
    "ocean_sigma_coordinate": _sigma,
    "ocean_sigma/general_coordinate": _sigma,  # FVCOM
    "ocean_s_coordinate": _s,
    "ocean_s_coordinate_g1": _s_g1,
    "ocean_s_coordinate_g2": _s_g2,
    "ocean_sigma_z_coordinate": _sigma_z,
    "ocean_double_sigma_coordinate": _double_sigma,
}
_STRETCHINGS = {1: _song_haidvogel, 4: _shchepetkin}  # by ROMS's Vstretching
_USUAL_STRETCHING = {1: 1, 2: 4}  # for each of its Vtransform
_LENGTHS = ("depth", "eta", "depth_c", "zlev", "z1", "z2", "href")  # the terms that have a unit

Terms = dict[str, str | xr.Variable]  # the name of a variable, or else its values


@dataclass(frozen=True)
class TerrainLevels:
    """Depths that a formula gives."""

    name: str
    form: str  # CF's standard name
    terms: Terms
    scales: dict[str, float]  # from each term's unit to metres, with the floor's depth positive
    ice_draft: str | None
    remark: str = ""
    role = "depth"

    @property
    def note(self) -> str:
        """Where the depths come from."""
        names = ", ".join(repr(x) for x in self.terms.values() if isinstance(x, str))
        has_level = "eta" in self.terms or _FORMULAS[self.form] is _double_sigma
        level = "" if has_level else "; sea level taken as 0"
        return f"depth: {self.form}, from {names}{level}{self.remark}"

    def values(self, read: Read) -> xr.Variable:
        """Return each cell's depth in m."""
        given = {term: read(x) if isinstance(x, str) else x for term, x in self.terms.items()}
        given |= {term: scale * given[term] for term, scale in self.scales.items() if scale != 1}
        draft = abs(read(self.ice_draft)) if self.ice_draft else 0.0
        floor = given.pop("depth") - draft
        # Ground above the datum has a negative depth, and holds water while the tide covers it.
        is_wet = (floor > 0) | ((floor < 0) & (floor + given.get("eta", 0.0) > 0))
        return (draft - _FORMULAS[self.form](depth=floor.where(floor != 0), **given)).where(is_wet)


def terrain_axis(columns: Columns) -> str | None:
    """Return the name of the coordinate that follows the terrain, if there is one."""
    for name, variable in columns.grid.variables.items():
        if columns.vertical in variable.dims and _form(columns.grid, name):
            return name
    return "s_rho" if columns.vertical == "s_rho" else None


def terrain_levels(columns: Columns, axis: str) -> TerrainLevels:
    """Return the depths of a terrain-following axis, or refuse if the files lack a term."""
    grid, form = columns.grid, _form(columns.grid, axis)
    pairs = re.findall(r"(\w+)\s*:\s*(\S+)", grid.attribute(axis, "formula_terms"))
    terms: Terms = {term.lower(): name for term, name in pairs}
    remark = ""
    if columns.vertical == "s_rho" and (
        not form or _missing(columns, form, terms) or _is_roms_own(grid, terms)
    ):
        form, terms, remark = _roms(columns, form)
    if missing := _missing(columns, form, terms):
        raise InputError(
            f"{grid.source}: {axis!r} follows the terrain, and is no depth. Its formula needs "
            f"{', '.join(map(repr, missing))}. Add the file that holds the grid, with `grid=`."
        )
    wanted = signature(_FORMULAS[form]).parameters
    terms = {term: x for term, x in terms.items() if term in wanted and _is_there(columns, x)}
    if omitted := [term for term in ("a", "b", "depth_c") if term in wanted and term not in terms]:
        remark += f"; {', '.join(omitted)} omitted, and so 0"
    scales = {t: _metres(grid, x) for t, x in terms.items() if t in _LENGTHS and isinstance(x, str)}
    scales["depth"] *= _sign_of_floor(columns, terms, scales)
    ice_draft = "zice" if _is_there(columns, "zice") else None  # ROMS's name
    return TerrainLevels(axis, form, terms, scales, ice_draft, remark)


def _form(grid: GridFile, name: str) -> str:
    """The formula that a variable's standard name stands for. CMOR leaves off its last word."""
    standard = grid.attribute(name, "standard_name")
    return next((form for form in (standard, f"{standard}_coordinate") if form in _FORMULAS), "")


def _metres(grid: GridFile, name: str) -> float:
    """Metres for each unit of a term."""
    units = grid.units(name)
    if unit := unit_within("m" if units in ("", "1") else units, "depth"):
        return unit.scale
    raise InputError(
        f"{grid.source}: the levels' formula takes {name!r}, whose unit {units!r} is no length. "
        "Correct that attribute."
    )


def _sign_of_floor(columns: Columns, terms: Terms, scales: dict[str, float]) -> int:
    """Return -1 if the floor is given as a height, which would leave most columns without water."""
    floor = columns.sample(str(terms["depth"])) * scales["depth"]
    level = columns.sample(str(terms["eta"])) * scales["eta"] if "eta" in terms else 0.0
    thickness = columns.wet_rows(floor + level)
    return -1 if (thickness < 0).sum() > (thickness > 0).sum() else 1


def _is_there(columns: Columns, term: str | xr.Variable) -> bool:
    variable = columns.grid.variables.get(term) if isinstance(term, str) else term
    return variable is not None and all(
        dim in columns.sizes or size == 1 for dim, size in variable.sizes.items()
    )


def _missing(columns: Columns, form: str, terms: Terms) -> list[str]:
    """The terms that are needed and absent. CF says that one which is not named at all is zero."""
    return [
        str(terms.get(term, term))
        for term, parameter in signature(_FORMULAS[form]).parameters.items()
        if (
            parameter.default is parameter.empty
            or (term in terms and term not in ("eta", "nsigma"))
        )
        and not _is_there(columns, terms.get(term, ""))
    ]


def _is_roms_own(grid: GridFile, terms: Terms) -> bool:
    """Whether ROMS's settings hold a critical depth that the formula's terms leave out."""
    return "depth_c" not in terms and _setting(grid, 1, "hc") is not None


def _roms(columns: Columns, form: str) -> tuple[str, Terms, str]:
    """The terms of ROMS and CROCO, which keep some in global attributes, under several names."""
    grid, count = columns.grid, columns.sizes["s_rho"]
    stored = (_setting(grid, count, name) for name in ("sc_r", "s_rho"))
    s = next((x for x in stored if x is not None and abs(x).max() <= 1), None)
    if s is None:
        _require_all_levels(columns)
        s = xr.Variable("s_rho", (np.arange(count)[:: _order(grid)] + 0.5) / count - 1)
    curve = _setting(grid, count, "Cs_r", "Cs_rho")
    curve = _part_of_curve(grid, s) if curve is None else curve
    a, b, hc = (_setting(grid, 1, name) for name in ("theta_s", "theta_b", "hc"))
    curves = {n: f(s, a, b) for n, f in _STRETCHINGS.items() if a is not None and b is not None}

    remark, kind = "", str(grid.attrs.get("VertCoordType", "")).strip().upper()
    if (stated := _setting(grid, 1, "Vtransform")) is not None:
        transform = 2 if stated == 2 else 1
    elif kind:
        transform = 1 if kind == "OLD" else 2
    elif "CPPS" in grid.attrs and "SRCS" in grid.attrs:  # UCLA's ROMS has only the second.
        transform, remark = 2, "; Vtransform 2, as in UCLA's ROMS"
    elif form:
        transform = 2 if form.endswith("g2") else 1
    elif "Cs_r" not in grid.attrs:
        # ROMS had only the first before it named them, and there theta_b is at most 1.
        transform = 2 if b is not None and b > 1 else 1
        remark = f"; Vtransform {transform} assumed"
    else:  # Each transform came with a stretching of its own.
        fitting = [
            n for n in curves if curve is not None and abs(curves[n] - curve).max() < SAME_CURVE
        ]
        if len(fitting) != 1:
            raise InputError(
                f"{grid.source}: its levels follow the terrain, by ROMS's Vtransform 1 or 2, and "
                "it does not say which. Add the global attribute Vtransform, as with "
                "ncatted -a Vtransform,global,c,i,2."
            )
        transform = 1 if fitting == [1] else 2
        remark = f"; Vtransform {transform} assumed, as Cs_r is of stretching {fitting[0]}"
    if curve is None:
        if (number := _setting(grid, 1, "Vstretching")) is not None:
            curve = curves.get(int(number))
        elif kind or remark or transform == 1:
            curve = curves.get(_USUAL_STRETCHING[transform])
    terms: Terms = {"s": s, "c": "Cs_r" if curve is None else curve, "depth": "h", "eta": "zeta"}
    terms["depth_c"] = "hc" if hc is None else hc
    return f"ocean_s_coordinate_g{transform}", terms, remark


def _require_all_levels(columns: Columns) -> None:
    """Levels that are only counted can be placed only if none was cut away."""
    grid, count = columns.grid, columns.sizes["s_rho"]
    counts = [np.size(grid.attrs[key]) for key in ("sc_r", "Cs_r", "Cs_rho") if key in grid.attrs]
    counts += [np.size(grid.attrs[key]) - 1 for key in ("sc_w", "Cs_w") if key in grid.attrs]
    counts += [x.sizes["s_w"] - 1 for x in grid.variables.values() if "s_w" in x.dims]
    if (whole := max(counts, default=count)) > count:
        raise InputError(
            f"{grid.source} holds {count} of its run's {whole} terrain-following levels, and does "
            "not say which. Give a file with all levels, and select with `depth_range=`."
        )


def _part_of_curve(grid: GridFile, s: xr.Variable) -> xr.Variable | None:
    """The stretching at some levels, from that of all the run's levels in a global attribute."""
    curve = np.ravel(grid.attrs.get("Cs_r", ""))
    if curve.dtype.kind != "f" or curve.size <= s.size:
        return None
    return xr.Variable("s_rho", np.interp(s, (np.arange(curve.size) + 0.5) / curve.size - 1, curve))


def _order(grid: GridFile) -> int:
    """1 as ROMS writes its levels, from the floor up, and -1 if they were turned over since."""
    axis = grid.variables.get("s_rho")
    return -1 if axis is not None and values_of(axis)[0] > values_of(axis)[-1] else 1


def _setting(grid: GridFile, size: int, *names: str) -> xr.Variable | None:
    """A number, or one for each level, from a variable or else from a global attribute."""
    stored = [values_of(grid.variables[name]) for name in names if name in grid.variables]
    stored += [np.ravel(grid.attrs.get(name, ""))[:: _order(grid)] for name in names]
    for values in map(np.ravel, stored):
        if values.size == size and values.dtype.kind in "fiu":
            values = values.astype(np.float64)
            return xr.Variable("s_rho", values) if size > 1 else xr.Variable((), values[0])
    return None
