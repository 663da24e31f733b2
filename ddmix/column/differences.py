"""Vertical gradients on uneven levels, with land, gaps and the outer scale."""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from .._engine.arrays import Array, as_columns, broadcast_inputs, grid_rows, positive_number
from .._engine.elementary import Real, maximum, minimum, where
from .._engine.jit import deferred_kernel, formula
from .._engine.threads import for_chunks
from ..constants import OUTER_SCALE
from ..errors import InputError, InputWarning
from ..labels import by_labels
from .orientation import warn_of_depths

# A difference of up to this many roundings is zero. A model's mixing leaves about that much noise.
ROUNDING_ULPS = 4
# The fill values of instruments, and the least size of those of models. Other values outside the
# ocean's range pass, because the gradients of kelvin and of anomalies are as good as any.
_SHORT_FILL, _LONG_FILL, _HUGE_FILL = -999.0, -9999.0, 1e10
_COST = 3  # ns a level


@by_labels
def gradients(
    T: ArrayLike,
    S: ArrayLike,
    z: ArrayLike,
    outer_scale: float = OUTER_SCALE,
    max_gap: float = math.inf,
    *,
    eps: float | None = None,
) -> tuple[Array, Array]:
    """∂T/∂z and ∂S/∂z on the interfaces between levels.

    Parameters
    ----------
    T, S
        Temperature in °C and salinity in g/kg, with levels along the last axis and NaN on land.
    z
        Height in m, positive upward, in either order: one profile, or one for each column.
    outer_scale
        Where two levels are closer than this, in m, the gradient is taken over a window this
        long. The window is centred on the interface, and slides so as to stay within the
        unbroken stretch of levels around it. A shorter stretch is used whole.
    max_gap
        Levels further apart than this, in m, have no gradient between them.
    eps
        The data's relative precision, by default that of their type. A difference of a few
        ``eps`` is zero, so that rounding noise in a mixed layer makes no regime.

    Returns
    -------
    dTdz, dSdz
        In K/m and g/(kg m), with one level fewer than T. They are NaN beside a missing level and
        across a gap.

    Warns
    -----
    InputWarning
        If T or S holds fill values such as −999, which count as missing, or if z looks like a
        depth.

    Examples
    --------
    >>> dTdz, dSdz = gradients([0.0, 0.5, 1.5], [34.0, 34.2, 34.3], z=[-10, -20, -30])
    >>> dTdz.tolist()
    [-0.05, -0.1]
    """
    temperature, salinity = broadcast_inputs(T=T, S=S)
    shape, dtype = temperature.shape, temperature.dtype
    if not shape or not shape[-1]:
        raise InputError("T and S need an axis of levels, which is their last.")
    heights = grid_rows(z, shape, "z")
    window = positive_number(outer_scale, "outer_scale", zero=True)
    gap = positive_number(max_gap, "max_gap", infinite=True)
    noise = ROUNDING_ULPS * positive_number(
        np.finfo(dtype).eps if eps is None else eps, "eps", zero=True
    )
    dTdz, dSdz = (np.empty((*shape[:-1], shape[-1] - 1), dtype) for _ in range(2))
    temperature, salinity = as_columns(temperature), as_columns(salinity)
    arrays = temperature, salinity, heights, as_columns(dTdz), as_columns(dSdz)

    def fill_columns(start: int, stop: int) -> tuple[bool, bool]:
        return _gradients(*arrays, window, gap, noise, start, stop)

    monotonic, has_fill = zip(
        *for_chunks(fill_columns, len(temperature), _COST * shape[-1]), strict=True
    )
    if not all(monotonic):
        raise InputError(
            "z must rise or fall throughout each column, along the last axis. Sort it, and drop "
            "repeats."
        )
    if any(has_fill):
        warnings.warn(
            "T or S has fill values, such as −999 or 1e20, which are outside the ocean's range. "
            "The gradients beside them are NaN. Mark missing levels with NaN or a mask.",
            InputWarning,
            stacklevel=3,  # the caller, past `by_labels`
        )
    warn_of_depths(temperature, salinity, heights)
    return dTdz, dSdz


@formula
def slope(first: Real, second: Real, distance: Real, noise: float) -> Real:
    """The gradient between two values, or zero if they differ by no more than rounding."""
    # The floor of 1 is for temperatures near 0 °C, which carry the errors of larger terms.
    size = maximum(maximum(abs(first), abs(second)), 1.0)
    return where(abs(second - first) <= noise * size, 0.0, (second - first) / distance)


@formula
def placed(window: Real, centre: Real, length: Real) -> tuple[Real, Real]:
    """The start and span of a window about ``centre`` that stays between 0 and ``length``."""
    span = minimum(window, length)
    return minimum(maximum(centre - 0.5 * span, 0.0), length - span), span


@formula
def _between(x: Array, k: int, weight: float) -> float:
    """The value that lies ``weight`` of the way from level k to the next."""
    return np.float64(x[k]) + weight * (np.float64(x[k + 1]) - np.float64(x[k]))


@formula
def _is_fill(x: float) -> bool:
    return (x == _SHORT_FILL) | (x == _LONG_FILL) | (abs(x) >= _HUGE_FILL)


@formula
def _widen(
    T: Array, S: Array, z: Array, dTdz: Array, dSdz: Array, window: float, noise: float
) -> None:
    """Retake the gradients of one unbroken stretch wherever its levels are closer than window."""
    last = z.size - 1
    sign = 1.0 if z[last] > z[0] else -1.0
    length = sign * (z[last] - z[0])
    low = high = 0  # the levels just before the window's two ends, which only ever move on
    for k in range(last):
        if abs(z[k + 1] - z[k]) >= window:
            continue
        start, span = placed(window, sign * (0.5 * (z[k] + z[k + 1]) - z[0]), length)
        z_low, z_high = z[0] + sign * start, z[0] + sign * (start + span)
        while low < last - 1 and sign * z[low + 1] <= sign * z_low:
            low += 1
        while high < last - 1 and sign * z[high + 1] < sign * z_high:
            high += 1
        w_low = (z_low - z[low]) / (z[low + 1] - z[low])
        w_high = (z_high - z[high]) / (z[high + 1] - z[high])
        dTdz[k] = slope(_between(T, low, w_low), _between(T, high, w_high), sign * span, noise)
        dSdz[k] = slope(_between(S, low, w_low), _between(S, high, w_high), sign * span, noise)


@deferred_kernel
def _gradients(
    T: Array,
    S: Array,
    z: Array,
    dTdz: Array,
    dSdz: Array,
    window: float,
    max_gap: float,
    noise: float,
    start: int,
    stop: int,
) -> tuple[bool, bool]:
    """Set the columns from start to stop. Tell whether z is monotonic, and if there is a fill."""
    n, has_fill = dTdz.shape[1], False
    for i in range(start, stop):
        j = i if len(z) > 1 else 0
        rises = falls = is_fine = is_large = False
        for k in range(n):
            T0, T1 = np.float64(T[i, k]), np.float64(T[i, k + 1])
            S0, S1 = np.float64(S[i, k]), np.float64(S[i, k + 1])
            dz = z[j, k + 1] - z[j, k]
            wet = np.isfinite((T1 - T0) + (S1 - S0) + dz) & (abs(dz) <= max_gap)
            dTdz[i, k] = slope(T0, T1, dz, noise) if wet else np.nan
            dSdz[i, k] = slope(S0, S1, dz, noise) if wet else np.nan
            rises |= wet & (dz >= 0)
            falls |= wet & (dz <= 0)
            is_fine |= wet & (abs(dz) < window)
            is_large |= bool(abs(T0) + abs(T1) + abs(S0) + abs(S1) >= -_SHORT_FILL)
        if rises and falls:
            return False, has_fill
        for k in range(n if is_large else 0):
            if (
                _is_fill(T[i, k])
                | _is_fill(T[i, k + 1])
                | _is_fill(S[i, k])
                | _is_fill(S[i, k + 1])
            ):
                has_fill |= not np.isnan(dTdz[i, k])
                dTdz[i, k] = dSdz[i, k] = np.nan
        # Where levels are closer than the window, widen each stretch between missing levels.
        first = 0
        for k in range(n + 1 if is_fine else 0):
            if k == n or np.isnan(dTdz[i, k]):
                if k > first:
                    levels, faces = slice(first, k + 1), slice(first, k)
                    _widen(
                        T[i, levels],
                        S[i, levels],
                        z[j, levels],
                        dTdz[i, faces],
                        dSdz[i, faces],
                        window,
                        noise,
                    )
                first = k + 1
    return True, has_fill
