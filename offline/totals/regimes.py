"""Check a result, and split its values among the regimes."""

import os
from collections.abc import Mapping

import numpy as np
import xarray as xr

from ddmix.errors import InputError
from ddmix.regimes import REGIMES

from ..result.codes import with_true_regimes
from ..result.contents import fields
from ..result.geometry import vertical_of
from ..result.ranges import with_summable_ranges
from ..result.stored import PathName, open_result
from ..result.variables import ENDS, FLUXES

FREQUENCIES = tuple(f"{regime}_frequency" for regime in REGIMES)
_CODES = xr.Variable("regime", np.arange(len(REGIMES)))
# A census needs at least one of these.
SUMMED = ("regime", *FREQUENCIES, "kT", "kS", *FLUXES)
# These variables are missing in some of the water, and so do not show where there is any.
_PATCHY = ("layer_thickness", "R_rho", "epsilon")


def checked_result(result: xr.Dataset | PathName, action: str) -> xr.Dataset:
    """Open a result if need be, and refuse what is none. ``action`` starts that message."""
    if isinstance(result, str | os.PathLike):
        result = open_result(result, lazy=True)
    if not _is_result(result):
        raise InputError(f"{action} of a result of `offline.compute`, and this is none.")
    result = with_summable_ranges(with_true_regimes(result))
    if vertical_of(result) in result.dims or "binned_by" in result.attrs:
        return result
    if "depth" not in result.coords or result.depth.ndim:
        raise InputError("This result has no vertical. Select a slice of its interfaces, or all.")
    return result.expand_dims("depth")  # The user has selected one depth.


def _is_result(ds: object) -> bool:
    """Arithmetic may have dropped a result's attributes, so its variables can stand for them."""
    if not isinstance(ds, xr.Dataset) or not fields(ds):
        return False
    if "ddmix_result" in ds.attrs:
        return ds.attrs["ddmix_result"] in ("grid", "profiles")
    return "step" not in ds.dims and any(name in ds.data_vars for name in SUMMED)


def is_wet(result: xr.Dataset) -> xr.Variable:
    """Where a result has water, as the first variable that can tell shows it."""
    names = [name for name in ("regime", *FREQUENCIES, *fields(result)) if name in result]
    name = min(names, key=lambda name: name in _PATCHY)
    return result[name].variable.notnull()


def by_regime(result: xr.Dataset, values: xr.Variable) -> xr.Variable:
    """Give each interface's value to its regime, along a new dimension, and zero to the others.

    A mean result shares it out by the frequencies. Without either, the dimension is not added.
    Land becomes zero, but a value that is missing in the water stays missing.
    """
    if "regime" in result:
        return _where(result.regime.variable == _CODES, values)
    if all(name in result for name in FREQUENCIES):
        frequency = xr.Variable.concat([result[name].variable for name in FREQUENCIES], "regime")
        return _where(frequency > 0, frequency * values)
    return _where(is_wet(result), values)


def _where(condition: xr.Variable, values: xr.Variable) -> xr.Variable:
    return xr.where(condition, values, 0.0, keep_attrs=False)


def over_regimes(values: xr.Variable) -> xr.Variable:
    """Undo the split of `by_regime`."""
    return values.sum("regime", skipna=False) if "regime" in values.dims else values


def with_range(estimate: xr.Variable, *alternatives: xr.Variable) -> Mapping[str, xr.Variable]:
    """An estimate under "", and under `ENDS` the range that holds it and any alternatives."""
    if not alternatives:
        return {"": estimate}
    low = high = estimate
    for other in alternatives:
        low, high = low.clip(max=other), high.clip(min=other)
    return {"": estimate, ENDS[0]: low, ENDS[1]: high}
