"""kT and kS straight from the variables of TEOS-10, for those who come from gsw."""

from typing import Any

import gsw
import numpy as np
from numpy.typing import ArrayLike

from .._engine.arrays import Array, broadcast_inputs, real_array
from ..errors import InputError
from ..fits.closure import Closure
from ..labels import by_labels
from ..scheme import DEFAULT_DIFFUSIVE, DEFAULT_FINGERING, Scheme, scheme_of
from ..scheme.layered import Layered
from .differences import gradients
from .seawater import pressure_and_depth


@by_labels
def diffusivities_from_CT(
    SA: ArrayLike,
    CT: ArrayLike,
    p: ArrayLike,
    axis: int = 0,
    *,
    lat: ArrayLike | None = None,
    diffusive: str | Closure | Layered | Scheme = DEFAULT_DIFFUSIVE,
    fingering: str | Closure = DEFAULT_FINGERING,
    uncertainty: bool = False,
    **parameters: Any,
) -> tuple[Array, ...]:
    """kT and kS between levels, with the arguments of `gsw.Turner_Rsubrho`.

    Parameters
    ----------
    SA, CT
        Absolute Salinity in g/kg and Conservative Temperature in °C, with NaN on land.
    p
        Sea pressure in dbar. One with a single axis is taken along ``axis``.
    axis
        The vertical.
    lat
        Latitude in degrees, to turn pressure into depth. The default is 45.
    diffusive, fingering, uncertainty, **parameters
        As for `ddmix.diffusivities`. Where levels are closer than the closure's
        ``outer_scale``, gradients are taken over that distance; 0 keeps to adjacent levels.

    Returns
    -------
    kT, kS, p_mid
        In m²/s and dbar, with one level fewer. Any error bars stand before p_mid.
    """
    scheme = scheme_of(diffusive, fingering, **parameters)
    S, T = broadcast_inputs(SA=SA, CT=CT)
    pressure = real_array(p, "p")
    dimensions = max(S.ndim, pressure.ndim)
    if not dimensions:
        raise InputError("SA, CT and p need an axis of levels, and these are single numbers.")
    if not isinstance(axis, int | np.integer) or not -dimensions <= axis < dimensions:
        raise InputError(
            f"axis must number one of the {dimensions} axes of SA and CT, not {axis!r}."
        )
    if pressure.ndim == 1:
        pressure = pressure.reshape(-1, *[1] * (dimensions - 1 - axis % dimensions))
    rounding = float(np.finfo(S.dtype).eps)
    arrays = broadcast_inputs(SA=S, CT=T, p=pressure, lat=np.nan if lat is None else lat)
    S, T, pressure, latitude = (np.moveaxis(x.astype(np.float64), axis, -1) for x in arrays)
    if np.any(pressure < -10) or np.any(abs(latitude) > 90) or np.any(T > 100):
        raise InputError(
            "p must be sea pressure in dbar, positive downward, CT in °C and lat from −90 to 90."
        )
    z = -pressure_and_depth(pressure, None, latitude)[1]
    try:
        dTdz, dSdz = gradients(T, S, z, scheme.window, eps=rounding)
    except InputError:
        raise InputError(
            f"p must rise or fall throughout each column, along axis {axis}. Check axis, or sort "
            "p and drop repeats."
        ) from None
    S, T, p_mid = (0.5 * (x[..., 1:] + x[..., :-1]) for x in (S, T, pressure))
    _, alpha, beta = gsw.specvol_alpha_beta(S, T, p_mid)
    a, b, alpha, p_mid = (
        np.moveaxis(x, -1, axis) for x in (alpha * dTdz, beta * dSdz, alpha, p_mid)
    )
    return *scheme.diffusivities(a, b, alpha, uncertainty=uncertainty), p_mid
