"""`mean`: a result averaged over time, or by month."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ddmix.errors import InputError, lookup

from ..hydrography import with_notes
from ..result.codes import with_frequencies, with_true_regimes
from ..result.ranges import with_summable_ranges
from ..result.variables import ATTRIBUTES, BOUNDS, COUNTS, bounded_name

# A ratio that passes through infinity, an angle, and the span of isopycnals that move.
NO_MEAN = ("R_rho", "turner_angle", "dsigma0")


def mean(result: xr.Dataset, by: str = "time") -> xr.Dataset:
    """Average a result of `compute` over its times, each of which counts alike.

    Parameters
    ----------
    result
        A grid's result with dates, or for ``by="time"`` with any dimension ``time``.
    by
        "time" for one mean, or "month" for one for each month of the year.

    Returns
    -------
    xarray.Dataset
        Lazy if ``result`` is. ``regime`` becomes the frequency of each regime, such as
        ``salt_fingering_frequency``, and each other flag its frequency. ``R_rho``,
        ``turner_angle`` and ``dsigma0`` have no useful mean, and are left out. Counts are summed.
    """
    lookup({"time": 0, "month": 0}, by, "kind of mean")
    if "time" not in result.dims:
        other = " For casts, use `offline.binned`." if "profile" in result.dims else ""
        raise InputError(
            f"A mean needs a grid with a dimension of time, and these data have none.{other}"
        )
    if by == "month" and result.time.dtype.kind not in "MO":
        raise InputError(
            "A mean by month needs dates, and these times are none. Take it over time."
        )
    ds = for_averaging(with_summable_ranges(with_true_regimes(result)))
    ds = _over_time(ds) if by == "time" else _by_month(ds)
    first, last = (str(time)[:10] for time in result.time.values[[0, -1]])
    title = "mean by month" if by == "month" else "mean"
    ds.encoding["source_paths"] = result.encoding.get("source_paths", [])
    note = f"{title}: of {result.sizes['time']} times, {first} to {last}"
    return with_notes(ds.assign_attrs(mean_over="time"), [note])


def for_averaging(result: xr.Dataset) -> xr.Dataset:
    """Leave out what has no useful mean, and replace the flags by what has one."""
    averageable = result.drop_vars(NO_MEAN, errors="ignore")
    if not averageable.data_vars:
        raise InputError(f"{', '.join(NO_MEAN)} have no useful mean. Ask for the regime.")
    return with_frequencies(averageable)


def has_value(result: xr.Dataset, name: Hashable) -> xr.Variable:
    """Where a variable counts toward its mean.

    The end of a range counts wherever its variable does, so one that is missing there is missing
    from the mean.
    """
    if name in BOUNDS and bounded_name(name) in result:
        name = bounded_name(name)
    return result[name].variable.notnull()


def _by_month(ds: xr.Dataset) -> xr.Dataset:
    months = ds.time.dt.month.values
    labels = np.unique(months).astype(np.int32)
    parts = [_over_time(ds.isel(time=months == month)) for month in labels]
    moving = [name for name in ds.coords if name != "time" and "time" in ds[name].dims]
    ds = xr.concat(parts, "month", data_vars="all", coords=moving, compat="override", join="exact")
    return ds.assign_coords(month=("month", labels, ATTRIBUTES["month"]))


def _over_time(ds: xr.Dataset) -> xr.Dataset:
    """Average all that has times, which includes depths that move with the sea's surface."""
    means = {}
    for name, x in ds.variables.items():
        if "time" not in x.dims or name == "time":
            continue
        if name in COUNTS:
            values = _total(x).astype(x.dtype)
        else:
            counts = has_value(ds, name)
            times = _total(counts)
            values = _total(x.astype(np.float64).where(counts, 0)) / times.where(times > 0)
        means[name] = xr.Variable(values.dims, values.data, x.attrs)
    return ds.drop_dims("time").assign(means).set_coords(set(means) & set(ds.coords))


def _total(x: xr.Variable) -> xr.Variable:
    """Sum over time in pairs. By default Dask would hold sixteen times in memory at once."""
    pairs = {"split_every": 2} if x.chunks else {}
    return x.reduce(lambda data, axis: data.sum(axis, **pairs), "time")
