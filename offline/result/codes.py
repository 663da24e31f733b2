"""Tell codes, such as a regime's, from what arithmetic has made of them.

The mean of doubly stable (0) and salt fingering (2) is 1, but the water was never diffusive.
"""

import warnings

import numpy as np
import xarray as xr

from ddmix.errors import InputError
from ddmix.kernels import Array

from .variables import FLAGS

_REMEDY = "offline.mean(result), or --mean, gives the frequency of each regime."


def mark(result: xr.Dataset) -> None:
    """Record that a result's flags are codes, so that they need no check while they stay so."""
    for flag in (result.variables[name] for name in FLAGS if name in result):
        # xarray notes the same of a file's variables. A calculation drops it or changes the shape.
        flag.encoding["original_shape"] = flag.shape
        flag.attrs = flag.attrs | {"computed_on": " ".join(map(str, flag.dims))}


def without_false_codes(result: xr.Dataset) -> xr.Dataset:
    """Leave out, with a warning, the flags that have been averaged or interpolated."""
    doubtful = xr.Dataset({name: _false(result, name).any() for name in _unmarked(result)})
    if names := [str(name) for name, false in doubtful.compute().items() if false]:
        message = f"{' and '.join(names)} left out: a mean of codes is no code. {_REMEDY}"
        warnings.warn(message, stacklevel=3)
    return result.drop_vars(names)


def with_true_regimes(result: xr.Dataset) -> xr.Dataset:
    """Refuse regimes that have been averaged: at once, or when a lazy result is computed."""
    if "regime" not in _unmarked(result):
        return result
    regime = result.regime.variable
    checked = xr.apply_ufunc(
        _refuse, regime, _false(result, "regime"), dask="parallelized", output_dtypes=[regime.dtype]
    )
    return result.assign(regime=checked)


def _refuse(regime: Array, false: Array) -> Array:
    if false.any():
        raise InputError(f"These regimes have been averaged, and so are none. {_REMEDY}")
    return regime


def _unmarked(result: xr.Dataset) -> list[str]:
    return [
        str(name)
        for name, x in result.data_vars.items()
        if (name in FLAGS or "flag_values" in x.attrs)
        and x.dtype.kind == "f"
        and x.encoding.get("original_shape") != x.shape
    ]


def _false(result: xr.Dataset, name: str) -> xr.Variable:
    """Where a flag is no whole number, or a regime disagrees with the water that it describes."""
    codes = result[name].variable
    false = codes % 1 > 0
    if name != "regime":
        return false
    if "turner_angle" not in result:  # then all that can tell is a dimension that has gone
        dims = set(codes.attrs.get("computed_on", "").split())
        return false | (not dims <= {*codes.dims, *result.coords})
    angle = result.turner_angle.variable
    for code, (low, high) in enumerate([(-45, 45), (-90, -45), (45, 90)]):
        false = false | ((codes == code) & ((angle < low - 1e-3) | (angle > high + 1e-3)))
    if "R_rho" in result:  # the angle follows from R, but its mean does not from R's mean
        skew = np.radians(angle - 45) - np.arctan(result.R_rho.variable)
        false = false | (abs(np.sin(skew)) > 1e-4)
    return false
