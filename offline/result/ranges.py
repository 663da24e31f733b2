"""Bring the ranges of a result, of whichever release, into the form in which they are summed."""

import numpy as np
import xarray as xr

from .variables import ATTRIBUTES, ENDS

# The diffusivity to which each flux is proportional.
_DIFFUSIVITY = {"heat_flux": "kT", "salt_flux": "kS"}


def has_range(result: xr.Dataset, name: str) -> bool:
    """Whether a result holds a variable and both ends of its range."""
    return all(name + end in result for end in ("", *ENDS))


def with_summable_ranges(result: xr.Dataset) -> xr.Dataset:
    """Complete the error bars of 0.1.0, which lay on kT and kS alone.

    Those were factors on the closure. They are missing where it gave zero, and such water adds
    nothing to a sum. A newer result has all its ranges, and is returned as it is.
    """
    for flux, k in _DIFFUSIVITY.items():
        if not has_range(result, k) or has_range(result, flux):
            continue
        diffusivity = result[k].variable
        stored = [result[k + end].variable for end in ENDS]
        low, high = (x.where(x.notnull() | (diffusivity != 0), 0) for x in stored)
        result = result.assign({f"{k}_low": low, f"{k}_high": high})
        # The mean of a flux is not proportional to the mean of its diffusivity.
        if flux in result and "regime" in result:
            per_diffusivity = result[flux].variable / diffusivity.where(diffusivity > 0)
            weak, strong = ((per_diffusivity * x).where(x != 0, 0) for x in (low, high))
            ends = np.minimum(weak, strong), np.maximum(weak, strong)
            for end, values in zip(ENDS, ends, strict=True):
                result[flux + end] = (values.dims, values.data, ATTRIBUTES[flux + end])
    return result
