"""Check what a caller passed, and shape it for a kernel."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ..errors import InputError
from .tracing import is_traced

Array = NDArray[Any]  # of any precision
CACHE_LINE = 64  # bytes
_DOUBLE = np.dtype(np.float64)
_MOST_AXES = 64  # NumPy's limit, which also ends the search in a list that holds itself


def positive_number(
    value: object, name: str, *, zero: bool = False, infinite: bool = False
) -> float:
    """Check a setting that must be one positive, finite number.

    Parameters
    ----------
    value, name
        The setting, and what the `InputError` calls it.
    zero, infinite
        Whether to admit those too.

    Returns
    -------
    float
    """
    try:
        x = math.nan if isinstance(value, str | bool) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        x = math.nan
    if not (x > 0 or (zero and x == 0)) or (math.isinf(x) and not infinite):
        wanted = "a number, zero or more" if zero else "a positive number"
        finite = " and finite" if math.isinf(x) and not infinite else ""
        raise InputError(f"{name} must be {wanted}{finite}, not {value!r}.")
    return x


def number_or_traced(value: Any, name: str, *, zero: bool = False) -> float:
    """As `positive_number`, except that a value which JAX is tracing passes unchecked."""
    return value if is_traced(value) else positive_number(value, name, zero=zero)


def real_array(value: ArrayLike, name: str) -> Array:
    """Convert to a plain array of real numbers, with NaN wherever ``value`` is masked.

    Parameters
    ----------
    value
        A number, an array, a masked array, or sequences of those to any depth.
    name
        What the `InputError` calls it.

    Returns
    -------
    array
        float32 if the value is in single or half precision, and else float64.
    """
    try:
        array = np.asanyarray(masks_to_nan(value))
    except ValueError as error:
        raise InputError(f"{name} must be a rectangular array. Pad it with NaN.") from error
    except TypeError as error:
        raise InputError(f"{name} must be one array, not a {type(value).__name__}.") from error
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}.")
    single = array.dtype.kind == "f" and array.dtype.itemsize <= 4
    array = array.astype(np.float32 if single else np.float64, copy=False)
    return np.asarray(np.ma.filled(array, np.nan) if hasattr(array, "mask") else array)


def masks_to_nan(value: Any, depth: int = 0) -> Any:
    """Put NaN for whatever is masked in ``value``, also inside sequences, and change nothing else.

    NumPy drops the masks when it joins a list of masked arrays, and so exposes their fill values.
    """
    if type(value) is np.ndarray or isinstance(value, float | str | bytes) or depth > _MOST_AXES:
        return value
    if isinstance(value, Sequence):
        if set(map(type, value)) <= {float, int}:
            return value
        return [masks_to_nan(item, depth + 1) for item in value]
    if hasattr(value, "set_auto_mask"):  # A variable of netCDF4 is masked once it is read.
        value = value[...]
    if isinstance(value, np.ma.MaskedArray) and value.dtype.kind in "fiu":
        return np.ma.filled(value if value.dtype.kind == "f" else value.astype(float), np.nan)
    return value


def broadcast_inputs(**values: ArrayLike) -> list[Array]:
    """Broadcast to one shape and one type, which is float32 only if every array is.

    The keywords name the values in errors. The results are as from `as_kernel_array`.
    """
    if ready := _as_they_are(values.values()):
        return ready
    arrays = {name: real_array(value, name) for name, value in values.items()}
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError as error:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"These shapes do not broadcast together: {shapes}.") from error
    # As in NumPy, a plain Python number takes the precision of the arrays beside it.
    typed = [array for name, array in arrays.items() if type(values[name]) not in (int, float)]
    dtype = np.result_type(*typed) if typed else np.float64
    return [as_kernel_array(array, shape, dtype, name) for name, array in arrays.items()]


def _as_they_are(values: Iterable[ArrayLike]) -> list[Array]:
    """Read-only views if nothing needs converting, and else nothing.

    A model that calls ddmix once for each column comes this way, and saves most of the call's time.
    """
    views: list[Array] = []
    for value in values:
        if type(value) is not np.ndarray or value.dtype is not _DOUBLE:
            return []
        if not value.flags.c_contiguous or (views and value.shape != views[0].shape):
            return []
        views.append(view := value.view())
        view.setflags(False)  # type: ignore[call-arg]  # This is write=False, but quicker.
    return views


def as_kernel_array(value: ArrayLike, shape: tuple[int, ...], dtype: DTypeLike, name: str) -> Array:
    """Convert to an array that a kernel can read, copying only if need be.

    Parameters
    ----------
    value, name
        As for `real_array`.
    shape, dtype
        Those of the result. The value must broadcast to the shape.

    Returns
    -------
    array
        Contiguous, and always read-only, so that a kernel is compiled once for each precision.
    """
    array = real_array(value, name)
    if array.shape != shape:
        try:
            array = np.broadcast_to(array, shape)
        except ValueError as error:
            raise InputError(
                f"{name} has shape {array.shape}, which does not broadcast to {shape}."
            ) from error
    array = np.asarray(array, dtype, order="C").view()
    array.flags.writeable = False
    return array


def as_columns(array: Array) -> Array:
    """View an array whose last axis is the vertical as (columns, levels)."""
    return array.reshape(math.prod(array.shape[:-1]), array.shape[-1])


def grid_rows(value: ArrayLike, shape: tuple[int, ...], name: str) -> Array:
    """Shape a vertical grid as float64 (columns, levels), with one row if all columns share it."""
    array = real_array(value, name)
    return as_columns(
        as_kernel_array(array, shape[-1:] if array.ndim <= 1 else shape, np.float64, name)
    )


def cache_aligned(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """An empty array that starts on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    space = np.empty(size + CACHE_LINE, np.uint8)
    return space[-space.ctypes.data % CACHE_LINE :][:size].view(dtype).reshape(shape)
