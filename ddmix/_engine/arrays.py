"""Check what a caller passed, and shape it for a kernel."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ..errors import InputError
from .tracing import is_traced

Array = NDArray[Any]
_DOUBLE = np.dtype(np.float64)


def positive_number(value: Any, name: str, *, zero: bool = False, infinite: bool = False) -> float:
    """Return a positive, finite number as a float. ``zero`` and ``infinite`` admit those too."""
    try:
        x = math.nan if isinstance(value, str | bool) else float(value)
    except (TypeError, ValueError):
        x = math.nan
    if not (x > 0 or (zero and x == 0)) or (math.isinf(x) and not infinite):
        wanted = "a number, zero or more" if zero else "a positive number"
        finite = " and finite" if math.isinf(x) and not infinite else ""
        raise InputError(f"{name} must be {wanted}{finite}, not {value!r}.")
    return x


def number_or_traced(value: Any, name: str, *, zero: bool = False) -> Any:
    """As `positive_number`, for a setting that JAX may differentiate with respect to."""
    return value if is_traced(value) else positive_number(value, name, zero=zero)


def real_array(value: ArrayLike, name: str) -> Array:
    """Return a float32 or float64 array, with NaN where ``value`` is masked."""
    try:
        array = np.asanyarray(value)
    except ValueError as error:
        raise InputError(f"{name} must be a rectangular array. Pad it with NaN.") from error
    except TypeError as error:
        raise InputError(f"{name} must be one array, not a {type(value).__name__}.") from error
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}.")
    single = array.dtype.kind == "f" and array.dtype.itemsize <= 4
    array = array.astype(np.float32 if single else np.float64, copy=False)
    return np.asarray(np.ma.filled(array, np.nan) if hasattr(array, "mask") else array)


def broadcast_inputs(**values: ArrayLike) -> list[Array]:
    """Broadcast to one shape and one type, which is float32 only if every array is."""
    if ready := _as_they_are(values.values()):
        return ready
    arrays = {name: real_array(value, name) for name, value in values.items()}
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError as error:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"These shapes do not broadcast together: {shapes}.") from error
    typed = [a for name, a in arrays.items() if type(values[name]) not in (int, float)]
    dtype = np.result_type(*typed) if typed else np.float64
    return [as_kernel_array(array, shape, dtype, name) for name, array in arrays.items()]


def _as_they_are(values: Iterable[Any]) -> list[Array]:
    """Read-only views, if nothing needs converting. A model's loop over columns comes this way."""
    views: list[Array] = []
    for value in values:
        if type(value) is not np.ndarray or value.dtype is not _DOUBLE:
            return []
        if not value.flags.c_contiguous or (views and value.shape != views[0].shape):
            return []
        views.append(view := value.view())
        view.setflags(False)  # type: ignore[call-arg]  # by position, it is quicker
    return views


def as_kernel_array(value: ArrayLike, shape: tuple[int, ...], dtype: DTypeLike, name: str) -> Array:
    """Return a contiguous, read-only array of this shape and type, copying only if need be.

    Read-only throughout, so that each kernel is compiled once for each precision.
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
    """View an array as (columns, levels)."""
    return array.reshape(math.prod(array.shape[:-1]), array.shape[-1])


def grid_rows(value: ArrayLike, shape: tuple[int, ...], name: str) -> Array:
    """Shape a vertical grid as float64 rows: a single row if all columns share it."""
    array = real_array(value, name)
    return as_columns(
        as_kernel_array(array, shape[-1:] if array.ndim <= 1 else shape, np.float64, name)
    )


def cache_aligned(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """An empty array that starts on a cache line."""
    line, size = 64, math.prod(shape) * np.dtype(dtype).itemsize
    space = np.empty(size + line, np.uint8)
    return space[-space.ctypes.data % line :][:size].view(dtype).reshape(shape)
