"""One implicit, conservative step of vertical diffusion."""

import numpy as np
from numpy.typing import ArrayLike

from .._engine.arrays import (
    Array,
    as_columns,
    as_kernel_array,
    broadcast_inputs,
    grid_rows,
    positive_number,
)
from .._engine.elementary import Real
from .._engine.jit import formula, kernel
from .._engine.threads import for_chunks
from ..errors import InputError
from ..labels import by_labels

_COST = 5  # ns a level
_GREATEST_K_DT = 1e100  # m². This already mixes any column fully, and more could overflow.


@by_labels
def diffuse(tracer: ArrayLike, k: ArrayLike, dz: ArrayLike, dzw: ArrayLike, dt: float) -> Array:
    """Return the tracer after a backward-Euler step, with no flux through the top or bottom.

    The step keeps each column's content, makes no new extrema and is stable for any ``dt``.
    A cell with no diffusivity on either side keeps its exact value.

    Parameters
    ----------
    tracer
        Levels along the last axis, with NaN on land.
    k
        Diffusivity on the interfaces, in m²/s. NaN lets nothing through.
    dz, dzw
        The thickness of each cell, and the distance between neighbouring centres, in m.
    dt
        The time step in s.

    Returns
    -------
    tracer
        A new array, in the tracer's own units and precision.

    Examples
    --------
    >>> diffuse([1.0, 0.0], k=1e-3, dz=10.0, dzw=10.0, dt=1e5).round(3).tolist()
    [0.667, 0.333]
    """
    (old,) = broadcast_inputs(tracer=tracer)
    if not old.ndim or not old.shape[-1]:
        raise InputError("The tracer needs an axis of levels, which is its last.")
    faces = (*old.shape[:-1], old.shape[-1] - 1)
    new = np.empty_like(old)
    arrays = (
        as_columns(old),
        as_columns(as_kernel_array(k, faces, old.dtype, "k")),
        grid_rows(dz, old.shape, "dz"),
        grid_rows(dzw, faces, "dzw"),
        as_columns(new),
    )
    step = positive_number(dt, "dt", zero=True)

    def step_columns(start: int, stop: int) -> bool:
        return _diffuse(*arrays, step, start, stop)

    if not all(for_chunks(step_columns, len(arrays[0]), _COST * old.shape[-1])):
        raise InputError(
            "In the water, k must be finite and not negative, and dz and dzw must be positive."
        )
    return new


@formula
def eliminate(
    upper: Real, amount: Real, excess: Real, k_dt: Real, distance: Real, here: Real, there: Real
) -> tuple[Real, Real]:
    """Carry Thomas's algorithm to the next interface, between cells ``here`` and ``there`` thick.

    What crosses it is the new ``amount``, plus the new ``upper`` times what crosses the one after.
    ``excess`` is the tracer here less that there.
    """
    # In this form only one division has to wait for the interface before, which saves time.
    per_here, per_there = 1 / here, 1 / there
    pivot = k_dt / (distance + k_dt * per_there + (1 - upper) * (k_dt * per_here))
    return pivot * per_there, pivot * (excess + amount * per_here)


@kernel
def _diffuse(
    old: Array, k: Array, dz: Array, dzw: Array, new: Array, dt: float, start: int, stop: int
) -> bool:
    """Step the columns from start to stop, and tell whether their k and spacings were valid.

    This solves for what crosses each interface, and not for the tracer, so the sum is conserved.
    """
    n = old.shape[1] - 1
    coupling, crossing = np.empty(n), np.empty(n)
    for i in range(start, stop):
        cell, face = (i if len(dz) > 1 else 0), (i if len(dzw) > 1 else 0)
        upper = amount = 0.0
        for j in range(n):
            excess = np.float64(old[i, j]) - np.float64(old[i, j + 1])
            if k[i, j] == 0 or np.isnan(k[i, j]) or not np.isfinite(excess):
                upper = amount = 0.0
            else:
                here, there, distance = dz[cell, j], dz[cell, j + 1], dzw[face, j]
                if not (0 < k[i, j] < np.inf and here > 0 and there > 0 and distance > 0):
                    return False
                k_dt = min(k[i, j] * dt, _GREATEST_K_DT)
                upper, amount = eliminate(upper, amount, excess, k_dt, distance, here, there)
            coupling[j], crossing[j] = upper, amount
        leaving = 0.0
        for j in range(n, -1, -1):
            entering = crossing[j - 1] + coupling[j - 1] * leaving if j else 0.0
            gain = entering - leaving
            new[i, j] = old[i, j] + gain / dz[cell, j] if gain else old[i, j]
            leaving = entering
    return True
