"""Notice a depth that was passed as a height, which turns a column upside down."""

import warnings

import gsw
import numpy as np

from .._engine.arrays import Array
from ..constants import OCEAN_RANGE
from ..errors import InputWarning

_SAMPLED_COLUMNS = 200  # These are enough for a majority, and take no time to speak of.


def warn_of_depths(T: Array, S: Array, z: Array) -> None:
    """Warn if z is positive and most columns have their denser water on top.

    Heights above the sea floor are positive too, but leave the columns stable. The arrays are
    (columns, levels), and z may have a single row.
    """
    # An odd stride does not keep to one meridian of a grid whose width is even.
    sample = np.s_[:: max(len(T) // _SAMPLED_COLUMNS, 1) | 1]
    z = z[sample]
    if np.count_nonzero(z > 0) <= np.count_nonzero(z < 0):
        return
    T, S = T[sample], S[sample]
    pressure_if_depth = np.clip((z[:, 1:] + z[:, :-1]) / 2, 0, OCEAN_RANGE["depth"].high)
    with np.errstate(all="ignore"):
        # If z is a height, the pressure is unknown. So the water must be upside down at both.
        for p in (pressure_if_depth, 0):
            change = gsw.rho(S[:, 1:], T[:, 1:], p) - gsw.rho(S[:, :-1], T[:, :-1], p)
            upward_increase = np.nansum(change * np.sign(np.diff(z)), axis=1)
            if np.count_nonzero(upward_increase > 0) <= np.count_nonzero(upward_increase < 0):
                return
    warnings.warn(
        "z is positive, and with it the water is denser on top. If z is a depth, pass its "
        "negative: z is a height, and grows upward.",
        InputWarning,
        stacklevel=4,  # the caller of `gradients`, past `by_labels`
    )
