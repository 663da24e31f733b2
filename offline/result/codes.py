"""Tell the codes of a flag, such as the regime, from what arithmetic has made of them.

The mean of doubly stable (0) and salt fingering (2) is 1, but the water was never diffusive.
So flags are checked before they are summed, drawn or written, and our own means replace them by
frequencies.
"""

import warnings

import numpy as np
import xarray as xr

from ddmix.errors import InputError
from ddmix.kernels import Array
from ddmix.regimes import DIFFUSIVE_CONVECTION, REGIMES, SALT_FINGERING, STABLE

from .variables import ATTRIBUTES, CAVEATS, FLAGS

_REMEDY = "`offline.mean`, or `ddmix compute --mean`, gives the frequency of each regime."

# A key of our own in a flag's encoding. xarray documents that writers ignore such keys.
_TRUSTED_SHAPE = "ddmix_trusted_shape"

# The Turner angles of the stable regimes, in degrees.
_TURNER_ANGLES = {STABLE: (-45, 45), DIFFUSIVE_CONVECTION: (-90, -45), SALT_FINGERING: (45, 90)}
# Both tolerances leave room for a result that was stored in single precision.
_ANGLE_TOLERANCE = 1e-3  # degrees
_SKEW_TOLERANCE = 1e-4  # radians


def mark(result: xr.Dataset) -> None:
    """Record, in place, that a result's flags are codes, so that they need no check.

    The check would compute a lazy result twice. A calculation drops a variable's encoding or
    changes its shape, and either ends the trust.
    """
    for name in FLAGS:
        if name in result and not _has_lost_dimension(result, name):
            flag = result.variables[name]
            flag.encoding[_TRUSTED_SHAPE] = flag.shape
            flag.attrs = flag.attrs | {"computed_on": " ".join(map(str, flag.dims))}


def without_false_codes(result: xr.Dataset) -> xr.Dataset:
    """Leave out, with a warning, the flags that have been averaged or interpolated."""
    checks = xr.Dataset({name: _is_false(result, name).any() for name in _unmarked(result)})
    names = [str(name) for name, is_false in checks.compute().items() if is_false]
    if names:
        warnings.warn(
            f"{' and '.join(names)} left out: these codes have been averaged or interpolated, and "
            f"no longer mean anything. {_REMEDY}",
            stacklevel=3,
        )
    return result.drop_vars(names)


def with_true_regimes(result: xr.Dataset) -> xr.Dataset:
    """Refuse regimes that have been averaged: at once, or when a lazy result is computed."""
    if "regime" not in _unmarked(result):
        return result
    regime = result.regime.variable
    checked = xr.apply_ufunc(
        _refuse_if_false,
        regime,
        _is_false(result, "regime"),
        dask="parallelized",
        output_dtypes=[regime.dtype],
    )
    return result.assign(regime=checked)


def with_frequencies(result: xr.Dataset) -> xr.Dataset:
    """Replace the flags by variables that are 1 or 0, whose means are frequencies."""
    indicators = {}
    if "regime" in result.data_vars:
        regime = result.regime.variable
        for code, name in enumerate(REGIMES):
            indicators[f"{name}_frequency"] = (regime == code).where(regime.notnull())
    for name in CAVEATS:
        if name in result:
            indicators[f"{name}_frequency"] = result[name].variable
    return result.drop_vars(set(FLAGS) & set(result.data_vars)).assign(
        {name: (x.dims, x.data.astype(float), ATTRIBUTES[name]) for name, x in indicators.items()}
    )


def _refuse_if_false(regime: Array, is_false: Array) -> Array:
    if is_false.any():
        raise InputError(f"The regimes have been averaged, and no longer mean anything. {_REMEDY}")
    return regime


def _unmarked(result: xr.Dataset) -> list[str]:
    return [
        str(name)
        for name, x in result.data_vars.items()
        if (name in FLAGS or "flag_values" in x.attrs)
        and x.dtype.kind == "f"
        and x.encoding.get(_TRUSTED_SHAPE) != x.shape
    ]


def _has_lost_dimension(result: xr.Dataset, name: str) -> bool:
    """Whether a flag was reduced along a dimension. To select along one leaves its label."""
    computed_on = set(result[name].attrs.get("computed_on", "").split())
    return not computed_on <= {*result[name].dims, *result.coords}


def _is_false(result: xr.Dataset, name: str) -> xr.Variable:
    """Where a flag is no whole number, or a regime disagrees with the water that it describes."""
    codes = result[name].variable
    is_false = codes > np.floor(codes)
    if name != "regime":
        return is_false
    if "turner_angle" not in result:
        return is_false | _has_lost_dimension(result, name)
    angle = result.turner_angle.variable
    for code, (low, high) in _TURNER_ANGLES.items():
        outside = (angle < low - _ANGLE_TOLERANCE) | (angle > high + _ANGLE_TOLERANCE)
        is_false = is_false | ((codes == code) & outside)
    if "R_rho" in result:
        # The angle follows from R, but the mean of the angle does not follow from the mean of R.
        skew = np.radians(angle - 45) - np.arctan(result.R_rho.variable)
        is_false = is_false | (abs(np.sin(skew)) > _SKEW_TOLERANCE)
    return is_false
