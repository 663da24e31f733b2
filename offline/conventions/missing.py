"""The values that stand for no data, beyond those that a format has blanked already."""

from contextlib import suppress

import numpy as np

from ddmix.constants import Limits

from ..formats.contents import Attributes, Floats
from ..formats.text.seabird import BAD_VALUE
from ..hydrography import Values
from .flags import listed

# Files use these without saying so. They are compared in single precision.
USUAL_FILL_VALUES = np.array(
    [-99999, -9999, -999.999, -999.99, -999.9, -999, 9999, 99999, BAD_VALUE], dtype=np.float32
)
HUGE = 1e18  # No measurement or area is this large. Veros's fill value is, and NetCDF's is larger.
# A temperature or a salinity lies between these in any unit.
ANY_UNIT = Limits(-99.0, 9999.0)
# A valid range that more than this share of the values breaks is a mistake, as in another unit.
MOST_OUTSIDE = 0.5

_DECLARED = ("missing_value", "_FillValue", "FillValue", "fill_value", "missing_values")
_SINGLE_PRECISION = 1e-6  # Limits and values may be stored in different precisions.


def declared_fills(attrs: Attributes) -> list[float]:
    """Return the numbers that a variable's attributes declare to be missing, in any spelling."""
    numbers = []
    for value in (value for key in _DECLARED if key in attrs for value in listed(attrs[key])):
        with suppress(ValueError):
            numbers.append(float(str(value)))
    return [number for number in numbers if np.isfinite(number)]


def without_fills(values: Floats, attrs: Attributes) -> Floats:
    """Return values with NaN for each fill value, declared or usual."""
    values = without_huge(values)
    single = values.astype(np.float32)
    is_fill = (single[..., None] == USUAL_FILL_VALUES).any(axis=-1)
    if is_fill.any() and ((np.abs(values + 1000) < 100) & ~is_fill).any():
        is_fill &= values != -999  # Among other heights near it, this is a height too.
    for number in declared_fills(attrs):
        is_fill |= values == number
    return np.where(is_fill, np.nan, values)


def without_huge(values: np.ndarray) -> Floats:
    """Return values in double precision, with NaN for the huge fill values that go undeclared."""
    values = values.astype(np.float64)
    return np.where(np.abs(values) < HUGE, values, np.nan)


def may_be_water(values: Values, step: float = 0.0) -> Values:
    """Return False for the zeros and fill values of land, in a field whose unit is not yet known.

    ``step`` is that of the field's packing, which may have moved a zero by half as much.
    """
    return (abs(values) > step / 2) & (values > ANY_UNIT.low) & (values < ANY_UNIT.high)


def valid_range(attrs: Attributes, sample: Floats) -> Limits | None:
    """Return CF's ``valid_range``, or ``valid_min`` and ``valid_max``, if they can be believed.

    Limits that are swapped, or that most of a sample breaks, are a mistake and do not count.
    """
    ends = [attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf)]
    try:
        low, high = np.array(listed(attrs.get("valid_range", ends)), dtype=float).ravel().tolist()
    except (TypeError, ValueError):
        return None
    if not low < high or (low, high) == (-np.inf, np.inf):
        return None
    limits = Limits(low - _SINGLE_PRECISION * abs(low), high + _SINGLE_PRECISION * abs(high))
    outside = np.count_nonzero(is_outside(sample, limits))
    return limits if outside <= MOST_OUTSIDE * np.count_nonzero(np.isfinite(sample)) else None


def is_outside(values: Values, limits: Limits) -> Values:
    """Return True where values break their limits, and False at NaN."""
    return (values < limits.low) | (values > limits.high)
