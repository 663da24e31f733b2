"""Casts in NetCDF: single, padded, of variable length, or in CF's ragged arrays."""

import re
from collections.abc import Hashable
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ddmix.errors import InputError

from ...formats.text.decoding import MAX_SAMPLES, damaged
from ...hydrography import Overrides
from ...roles import flags
from ...roles.casts.grouping import names_a_cast, numbered
from ...roles.casts.samples import NO_TIME, Floats, Indices, Label, Mask, NoCast, Samples, as_text
from ...roles.decide import candidates
from ...roles.description import inventory


def holds_casts(ds: xr.Dataset) -> bool:
    """Tell casts from a grid."""
    if re.search("profile|trajectory", str(ds.attrs.get("featureType", "")), re.I):
        return True
    if any(
        {"sample_dimension", "instance_dimension"} & set(v.attrs) for v in ds.variables.values()
    ):
        return True
    temperatures, salinities = _likely(ds, "temperature"), _likely(ds, "salinity", "conductivity")
    if not (temperatures and salinities):
        return False
    dims = set(_long(temperatures[0]))
    if len(dims) != 2:
        return len(dims) == 1
    levels = _likely(ds, "pressure")[:1] + _likely(ds, "depth")[:1]
    return (
        any(dims <= set(variable.dims) for variable in levels)
        or any(names_a_cast(str(dim)) for dim in dims)
        # A mooring, which unlike a model's column has flags, or a position on its own dimension.
        or any(set(_long(v)) == dims and flags.is_flag(n, v.attrs) for n, v in _named(ds).items())
        or (_is_moored(ds) and "LATITUDE" in set(ds.dims) - set(temperatures[0].dims))
    )


def may_be_grid(ds: xr.Dataset) -> bool:
    """Whether a dataset that holds no casts has what a grid needs, or a part of one."""
    temperatures, salinities = _likely(ds, "temperature"), _likely(ds, "salinity")
    return bool(temperatures and salinities) or any(
        len(_long(variable)) > 2 for variable in temperatures + salinities
    )


def read_netcdf(source: str, ds: xr.Dataset, overrides: Overrides, format: str) -> Samples:
    ds = _padded(source, ds)
    temperatures = _likely(ds, "temperature", overrides=overrides)
    if not temperatures:
        listing = inventory({name: v.attrs for name, v in _named(ds).items()})
        raise NoCast(f"{source}: found no temperature. {listing} Name it with --temperature.")
    base = temperatures[0]
    if not base.size:
        raise NoCast(f"{source} holds no data. Fetch it again, or leave it out.")
    return _File(source, ds, base).samples(format, overrides)


def _named(ds: xr.Dataset) -> dict[str, xr.Variable]:
    return {str(name): variable for name, variable in ds.variables.items()}


def _long(variable: xr.Variable) -> list[Hashable]:
    return [dim for dim, size in variable.sizes.items() if size > 1]


def _likely(ds: xr.Dataset, *roles: str, overrides: Overrides | None = None) -> list[xr.Variable]:
    """The candidates for some roles, best first. Only their dimensions are of use here."""
    numeric = {name: v for name, v in _named(ds).items() if v.dtype.kind in "fiu"}
    chosen = {str(getattr(overrides, role, None)).casefold() for role in roles}
    attrs = {name: variable.attrs for name, variable in numeric.items()}
    names = [name for name in numeric if name.casefold() in chosen]
    names += [name for role in roles for name in candidates(attrs, role, overrides or Overrides())]
    return [numeric[name] for name in names]


def _is_moored(ds: xr.Dataset) -> bool:
    said = f"{ds.attrs.get('featureType')} {ds.attrs.get('data_type')}"
    return bool(re.search(r"(?i)time.?series\b", said))


def _padded(source: str, ds: xr.Dataset) -> xr.Dataset:
    """Give each variable whose cells are arrays of any length a dimension of levels."""
    jagged = {
        name: v
        for name, v in ds.variables.items()
        if v.dtype == object and v.size and isinstance(v.values.flat[0], np.ndarray)
    }
    longest = max((np.size(row) for v in jagged.values() for row in v.values.flat), default=0)
    for name, variable in jagged.items():
        if variable.size * longest > MAX_SAMPLES:
            raise too_many(source)
        rows = np.full((variable.size, longest), np.nan)
        for row, cell in zip(rows, variable.values.flat, strict=True):
            row[: np.size(cell)] = pd.to_numeric(cell, errors="coerce")
        rows = rows.reshape(*variable.shape, longest)
        ds = ds.drop_vars([name]).assign({name: ((*variable.dims, "_level"), rows, variable.attrs)})
    return ds


def too_many(source: str) -> InputError:
    return InputError(
        f"{source} holds more than {MAX_SAMPLES:,} samples, the limit for a file of casts. "
        "Split it into several."
    )


class _File:
    """Spreads any variable over the samples of temperature, as one flat column."""

    def __init__(self, source: str, ds: xr.Dataset, base: xr.Variable):
        self.source, self.ds, self.base = source, ds, base
        self.counts = {
            v.attrs["sample_dimension"]: v
            for v in ds.variables.values()
            if str(v.attrs.get("sample_dimension")) in ds.dims and v.ndim == 1
        }
        # For each dimension that the samples belong to: their index along it.
        own = np.unravel_index(np.arange(base.size), base.shape) if base.ndim else ()
        self.index: dict[Hashable, Indices] = dict(zip(base.dims, own, strict=True))
        self.absent: dict[Hashable, Mask] = {}
        self.cast_dims: list[Hashable] = []

    def samples(self, format: str, overrides: Overrides) -> Samples:
        self._follow_ragged_arrays()
        self._follow_padded_arrays(overrides)
        return Samples(
            self.source,
            {name: _attributes(variable) for name, variable in self._variables.items()},
            self._values,
            format,
            self.base.size,
            cache(self._text),
            self._label,
            numbered(self.index[dim] for dim in self.cast_dims) if self.cast_dims else None,
            lambda: {name: self._spread(times) for name, times in self._times.items()},
            padded=self.base.ndim > 1,
            moored=_is_moored(self.ds),
        )

    def _follow_ragged_arrays(self) -> None:
        for dim in self.base.dims:
            if dim in self.counts:
                self._follow_counts(dim)
        for variable in self.ds.variables.values():
            parent = str(variable.attrs.get("instance_dimension"))
            if parent in self.ds.dims and variable.ndim == 1 and variable.dims[0] in self.index:
                pointers = self._spread(variable)
                known = (pointers >= 0) & (pointers < self.ds.sizes[parent])
                self.index[parent] = np.where(known, pointers, 0).astype(np.intp)
                self.absent[parent] = ~known
                self.cast_dims.append(parent)
                if variable.dims[0] in self.base.dims:
                    self.absent[variable.dims[0]] = ~known

    def _follow_counts(self, dim: Hashable) -> None:
        sizes, cast_dim = self._row_sizes(dim), self.counts[dim].dims[0]
        cast = np.repeat(np.arange(sizes.size), sizes)
        self.absent[dim] = np.arange(self.ds.sizes[dim]) >= cast.size  # room that was not used
        cast = np.pad(cast, (0, self.ds.sizes[dim] - cast.size))
        self.index[cast_dim] = cast
        self.cast_dims.append(cast_dim)
        # The World Ocean Database gives each variable a ragged array of its own.
        level = np.arange(cast.size) - (np.cumsum(sizes) - sizes)[cast]
        for other, counts in self.counts.items():
            if other != dim and counts.dims[0] == cast_dim and self.ds.sizes.get(other):
                theirs = self._row_sizes(other)
                self.absent[other] = (theirs != sizes)[cast] | self.absent[dim]
                start = (np.cumsum(theirs) - theirs)[cast]
                self.index[other] = np.where(self.absent[other], 0, start + level)

    def _row_sizes(self, dim: Hashable) -> Indices:
        sizes = np.nan_to_num(pd.to_numeric(self.counts[dim].values, errors="coerce")).astype(int)
        if not sizes.size or (sizes < 0).any() or sizes.sum() > self.ds.sizes[dim]:
            why = f"its row sizes add up to {sizes.sum():,}, but {dim} has {self.ds.sizes[dim]:,}"
            raise damaged(self.source, f"{why} samples")
        return sizes

    def _follow_padded_arrays(self, overrides: Overrides) -> None:
        """Every dimension but the vertical one counts casts."""
        long = _long(self.base)
        if len(long) > 1:
            level = self._level_dim(long, overrides)
            self.cast_dims += [dim for dim in long if dim != level]
        elif self.base.ndim > 1 and not self.cast_dims:
            self.cast_dims += [dim for dim in long if names_a_cast(str(dim))]
        # OceanSITES and Copernicus give the position a dimension of its own, as long as time.
        for along in (self.cast_dims or long)[:1]:
            for dim in ("LATITUDE", "LONGITUDE", "POSITION"):
                if self.ds.sizes.get(dim) == self.ds.sizes[along]:
                    self.index.setdefault(dim, self.index[along])

    def _level_dim(self, dims: list[Hashable], overrides: Overrides) -> Hashable:
        """The one along which pressure or depth runs far and in order, at one position."""
        horizontal = {
            dim
            for v in _likely(self.ds, "latitude", "longitude", overrides=overrides)
            if len(_long(v)) < len(dims) and len(pd.unique(v.values.ravel())) > 1
            for dim in v.dims
        }
        verticals = [
            v
            for v in _likely(self.ds, "pressure", "depth", overrides=overrides)
            if self._reaches(v) and set(_long(v)) - horizontal and np.isfinite(v.values).any()
        ]

        def evidence(dim: Hashable) -> tuple[Any, ...]:
            levels = np.moveaxis(verticals[0].values.astype(float), verticals[0].dims.index(dim), 0)
            steps = np.sign(np.diff(levels, axis=0))
            in_order = abs(np.nansum(steps)) / (np.isfinite(steps).sum() or 1)
            span = np.nan_to_num(np.fmax.reduce(levels) - np.fmin.reduce(levels)).mean()
            has_axis = dim in self.ds.coords and any(_long(v) == [dim] for v in verticals)
            across = dim in horizontal or names_a_cast(str(dim))
            return not across, has_axis, (0.25 + in_order) * span

        return max(_long(verticals[0])[::-1], key=evidence) if verticals else dims[-1]

    def _reaches(self, variable: xr.Variable) -> bool:
        return all(dim in self.index or size == 1 for dim, size in variable.sizes.items())

    def _spread(self, variable: xr.Variable) -> np.ndarray:
        picked = variable.values[tuple(self.index.get(dim, 0) for dim in variable.dims)]
        return np.broadcast_to(picked, self.base.size)

    @cached_property
    def _variables(self) -> dict[str, xr.Variable]:
        return {name: v for name, v in _named(self.ds).items() if self._reaches(v)}

    def _values(self, name: str) -> Floats:
        variable = self._variables[name]
        if variable.dtype.kind not in "fiu":
            return np.full(self.base.size, np.nan)
        values = self._spread(variable).astype(np.float64)
        for dim in set(variable.dims) & set(self.absent):
            values[self.absent[dim]] = np.nan
        return values

    def _text(self, name: str) -> pd.Categorical:
        variable = self._variables[name]
        text = as_text(variable.values)
        codes = xr.Variable(variable.dims, text.codes.reshape(variable.shape))
        return pd.Categorical.from_codes(self._spread(codes), dtype=text.dtype)

    @cached_property
    def _times(self) -> dict[str, xr.Variable]:
        """The one variable that best gives the time, if there is any."""
        times = [
            (v.attrs.get("standard_name") != "time", name.lower() != "time", place, name)
            for place, (name, v) in enumerate(self._variables.items())
            if v.dtype.kind == "M" or " since " in str(v.attrs.get("units"))
        ]
        return {name: _as_times(self._variables[name]) for *_, name in sorted(times)[:1]}

    def _label(self, row: int) -> Label:
        time: Any = NO_TIME
        for times in self._times.values():
            time = times.values[
                tuple(self.index[d][row] if d in self.index else 0 for d in times.dims)
            ]
        place = [str(self.index[dim][row]) for dim in self.cast_dims]
        return Label(" ".join(["profile", *place]) if place else "", time=time)


def _attributes(variable: xr.Variable) -> dict[Hashable, Any]:
    """With CCHDO's old temperature scale as a unit, and limits unpacked as the values are."""
    attrs, packing = dict(variable.attrs), variable.encoding
    old_scale = str(attrs.get("reference_scale")) == "IPTS-68"
    attrs["units"] = "IPTS-68" if old_scale else str(attrs.get("units", ""))
    for key in {"valid_min", "valid_max", "valid_range"} & set(attrs):
        if np.asarray(attrs[key]).dtype.kind in "iu":
            attrs[key] = attrs[key] * np.float64(packing.get("scale_factor", 1))
            attrs[key] += packing.get("add_offset", 0)
    return attrs


def _as_times(variable: xr.Variable) -> xr.Variable:
    """Times to the second. NaT where they are missing or follow a model's calendar."""
    variable = variable.copy(deep=False)
    if "units" in variable.attrs:  # EN4 writes "utc", which xarray takes for no date
        variable.attrs["units"] = str(variable.attrs["units"]).removesuffix(" utc")
    try:
        times = xr.coders.CFDatetimeCoder(use_cftime=False).decode(variable).values
    except (ValueError, OverflowError, TypeError):
        times = variable.values
    if times.dtype.kind != "M":
        return xr.Variable(variable.dims, np.full(variable.shape, NO_TIME))
    return xr.Variable(variable.dims, (times + np.timedelta64(500, "ms")).astype("M8[s]"))
