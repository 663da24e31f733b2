"""`mean`: a result averaged over time, or by month."""

import numpy as np
import xarray as xr

from ddmix.column import REGIMES
from ddmix.errors import InputError, lookup

from ..hydrography import with_notes
from ..result.codes import with_true_regimes
from ..result.variables import ATTRIBUTES, BOUNDS, COUNTS

NO_MEAN = ("R_rho", "turner_angle")  # a ratio that passes through infinity, and an angle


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
        ``salt_fingering_frequency``, and ``extrapolated`` its frequency. ``R_rho`` and
        ``turner_angle`` have no useful mean, and are left out. Counts are summed.
    """
    lookup({"time": 0, "month": 0}, by, "kind of mean")
    if "time" not in result.dims:
        raise InputError("A mean needs a grid with a dimension of time, and these data have none.")
    if by == "month" and result.time.dtype.kind not in "MO":
        raise InputError("A mean by month needs dates, and these times are none. Use --mean time.")
    ds = with_closed_bounds(with_true_regimes(result))
    ds = _with_frequencies(ds.drop_vars(NO_MEAN, errors="ignore"))
    if not ds.data_vars:
        raise InputError(f"{' and '.join(NO_MEAN)} have no useful mean. Ask for the regime.")
    if by == "time":
        ds = _over_time(ds)
    else:
        months = result.time.dt.month.values
        labels = np.unique(months).astype(np.int32)
        parts = [_over_time(ds.isel(time=months == month)) for month in labels]
        moving = [name for name in ds.coords if name != "time" and "time" in ds[name].dims]
        ds = xr.concat(parts, "month", data_vars="all", coords=moving, compat="override")
        ds = ds.assign_coords(month=("month", labels, ATTRIBUTES["month"]))
    first, last = (str(time)[:10] for time in result.time.values[[0, -1]])
    note = (
        f"mean{' by month' * (by == 'month')}: of {result.sizes['time']} times, {first} to {last}"
    )
    return with_notes(ds, [note])


def with_closed_bounds(result: xr.Dataset) -> xr.Dataset:
    """Where a closure gives zero it has no error bar, and adds nothing to that of a sum."""
    named = [name for name in BOUNDS if name in result and name[:2] in result]
    return result.assign(
        {x: result[x].variable.where(result[x[:2]].variable != 0, 0) for x in named}
    )


def _with_frequencies(ds: xr.Dataset) -> xr.Dataset:
    flags = {"extrapolated": ds.extrapolated} if "extrapolated" in ds else {}
    if "regime" in ds.data_vars:
        wet = ds.regime.notnull()
        flags = {x: (ds.regime == code).where(wet) for code, x in enumerate(REGIMES)} | flags
    return ds.drop_vars(["regime", "extrapolated"], errors="ignore").assign(
        {
            f"{name}_frequency": (x.dims, x.data.astype(float), ATTRIBUTES[f"{name}_frequency"])
            for name, x in flags.items()
        }
    )


def _over_time(ds: xr.Dataset) -> xr.Dataset:
    """Depths that move with the sea's surface are averaged too."""
    timed = {name: x for name, x in ds.variables.items() if "time" in x.dims and name != "time"}
    means = {}
    for name, x in timed.items():
        if name in COUNTS:
            values = _total(x).astype(x.dtype)
        else:
            # An error bar that is missing at one time is missing from the mean.
            there = timed.get(str(name)[:2], x).notnull() if name in BOUNDS else x.notnull()
            count = _total(there)
            values = _total(x.astype(np.float64).where(there, 0)) / count.where(count > 0)
        means[name] = xr.Variable(values.dims, values.data, x.attrs)
    return ds.drop_dims("time").assign(means).set_coords(set(means) & set(ds.coords))


def _total(x: xr.Variable) -> xr.Variable:
    """Dask is to add in pairs: by default it holds sixteen times in memory before it adds any."""
    pairs = {"split_every": 2} if x.chunks else {}
    return x.reduce(lambda data, axis: data.sum(axis, **pairs), "time")
