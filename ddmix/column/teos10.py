"""kT and kS straight from the variables of TEOS-10, for those who come from gsw."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine.arrays import Array, broadcast_inputs, real_array
from ..constants import OCEAN_RANGE
from ..errors import InputError, InputWarning
from ..fits import Closure
from ..labels import by_labels
from ..scheme import DEFAULT_DIFFUSIVE, DEFAULT_FINGERING, Layered, Scheme, scheme_of
from .differences import gradients
from .seawater import alpha_beta, in_ocean_range, looks_swapped, pressure_and_depth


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
        Absolute Salinity in g/kg and Conservative Temperature in °C, with NaN or a mask on land.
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
        In m²/s and dbar, with one level fewer. With ``uncertainty``, the four ends of the ranges
        stand before p_mid.

    Warns
    -----
    InputWarning
        If some samples cannot be natural water, as with fill values, kelvin, or SA and CT swapped.
        kT and kS are NaN beside those.

    Notes
    -----
    Natural water lies from −5 to 45 °C, from 0 to 50 g/kg and from −10 to 12,000 dbar. Below
    10 dbar, water whose temperature in °C exceeds its salinity in g/kg must also be cooler than
    33 °C, falling to 30 °C at 100 dbar. If most of a column fails that, all of it is taken to be
    swapped. A swap in brackish water, or in the top 10 dbar alone, cannot be told from real water.

    Examples
    --------
    >>> kT, kS, p_mid = diffusivities_from_CT([34.3, 34.4], [-0.5, -0.1], [200, 220])
    >>> print(f"{kT[0]:.1e} m²/s at {p_mid[0]:.0f} dbar")
    4.4e-06 m²/s at 210 dbar
    """
    scheme = scheme_of(diffusive, fingering, **parameters)
    SA, CT = broadcast_inputs(SA=SA, CT=CT)
    precision = float(np.finfo(SA.dtype).eps)
    SA, CT, p, lat = _as_columns(SA, CT, real_array(p, "p"), lat, axis)
    _check_coordinates(p, lat)
    SA, CT, p = _without_impossible_samples(SA, CT, p)

    _, depth = pressure_and_depth(p, None, lat)
    try:
        dTdz, dSdz = gradients(CT, SA, -depth, scheme.window, eps=precision)
    except InputError:
        raise InputError(
            f"p must rise or fall throughout each column, along axis {axis}. Check axis, or sort "
            "p and drop repeats."
        ) from None
    SA_mid, CT_mid, p_mid = (0.5 * (x[..., 1:] + x[..., :-1]) for x in (SA, CT, p))
    alpha, beta = alpha_beta(SA_mid, CT_mid, p_mid)
    a, b, alpha, p_mid = (
        np.moveaxis(x, -1, axis) for x in (alpha * dTdz, beta * dSdz, alpha, p_mid)
    )
    return *scheme.diffusivities(a, b, alpha, uncertainty=uncertainty), p_mid


def _as_columns(SA: Array, CT: Array, p: Array, lat: ArrayLike | None, axis: int) -> list[Array]:
    """Broadcast the four to one shape in float64, with the vertical last."""
    dimensions = max(SA.ndim, p.ndim)
    if not dimensions:
        raise InputError("SA, CT and p need an axis of levels, and these are single numbers.")
    if not isinstance(axis, int | np.integer) or not -dimensions <= axis < dimensions:
        raise InputError(
            f"axis must number one of the {dimensions} axes of SA and CT, not {axis!r}."
        )
    if p.ndim == 1:
        p = p.reshape(-1, *[1] * (dimensions - 1 - axis % dimensions))
    arrays = broadcast_inputs(SA=SA, CT=CT, p=p, lat=np.nan if lat is None else lat)
    if not arrays[0].shape[axis]:
        raise InputError(f"SA, CT and p have no levels along axis {axis}.")
    return [np.moveaxis(x.astype(np.float64), axis, -1) for x in arrays]


def _check_coordinates(p: Array, lat: Array) -> None:
    """Refuse heights that stand for pressures, and latitudes beyond the poles."""
    if np.any(p < OCEAN_RANGE["pressure"].low) and not np.any(p > 0):
        raise InputError("p must be sea pressure in dbar, positive downward. This is negative.")
    if np.any(abs(lat) > OCEAN_RANGE["latitude"].high):
        raise InputError("lat must lie from −90 to 90 degrees. Use NaN where it is unknown.")


def _without_impossible_samples(SA: Array, CT: Array, p: Array) -> tuple[Array, Array, Array]:
    """Put NaN for what cannot be natural water, and warn if there is any."""
    swapped = looks_swapped(SA, CT, p)
    given = ~(np.isnan(SA) | np.isnan(CT) | np.isnan(p))
    usable = in_ocean_range(CT, SA, p) & ~swapped
    if (impossible := given & ~usable).any():
        first = np.flatnonzero(impossible)[0]
        warnings.warn(
            f"{impossible.sum():,} of {given.sum():,} samples are outside the ocean's range, so kT "
            f"and kS are NaN beside them. The first has SA = {SA.flat[first]:.6g} g/kg and CT = "
            f"{CT.flat[first]:.6g} °C at {p.flat[first]:.6g} dbar. Check that SA and CT are not "
            "swapped, that CT is not in kelvin, and that fill values are NaN or masked.",
            InputWarning,
            stacklevel=4,  # the caller of diffusivities_from_CT, past `by_labels`
        )
    low, high = OCEAN_RANGE["pressure"]
    p = np.where((p >= low) & (p <= high), p, np.nan)
    return np.where(usable, SA, np.nan), np.where(usable, CT, np.nan), p
