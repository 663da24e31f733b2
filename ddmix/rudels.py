"""Rudels' (1991) model of a diffusive interface between two layers of equal density.

A sharp interface diffuses into error-function profiles until the boundary layer on one side
reaches the critical Rayleigh number. Plumes then sweep both sides clean, and the cycle starts
again. A nonlinear equation of state makes the two sides unequal and lifts the interface.
The paper expands its equation of state by hand. We integrate numerically, so any one serves.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import gsw
import numpy as np

from ._engine.arrays import positive_number
from ._engine.elementary import Real
from .closures.thicknesses import CRITICAL_RAYLEIGH
from .constants import GRAVITY, OCEAN_RANGE
from .errors import InputError, lookup

__all__ = ["Interface", "Sides", "interface"]

PLUME_FACTOR = 5 / 4  # Plumes carry this much more than thermals would.

_GREATEST_TAU = 0.5  # Beyond this the layers of heat and salt overlap too much to be told apart.
_LEAST_STEP = 1e-4  # K. Under this, the differences of density drown in rounding error.
_COLDEST = -10.0  # °C, which admits the paper's idealised cases below freezing
_WIDEST_SALINITY_STEP = 40.0  # g/kg, which is more than any step in temperature can balance
_FAR_ETA = 7.0  # over √τ. An error function has reached its limit there, to rounding error.
_FARTHEST_EXTREMUM = 6.0  # the η within which the extremum of density is sought
_ETA_STEP = 0.01  # for the slope of the density anomaly
_BISECTIONS = 60  # narrow any interval to rounding error
_GAUSS_POINTS = 96
_erf = np.vectorize(math.erf, otypes=[float])


class Sides(NamedTuple):
    """One quantity on the upper and on the lower side of the interface."""

    upper: float
    lower: float


@dataclass(frozen=True)
class Interface:
    """What the model predicts, in SI units, with the paper's symbols."""

    lower_salinity: float  # S₂, which makes the two densities equal
    critical_time: Sides  # t*, s; the shorter one sets the cycle
    boundary_layer: Sides  # δ*, m
    displacement: float  # z₀*, m: how far the interface rises in a cycle
    migration: float  # w*, m/s upward
    heat_flux: Sides  # W/m², into the upper layer and out of the lower
    salt_flux: Sides  # kg/(m² s), likewise
    buoyancy_flux: Sides  # W/m³, into each layer
    interface_velocity: float  # U*, m/s towards the plumes
    plume_spacing: float  # 2L*, m
    plume_velocity: Sides  # W₀, m/s
    plume_rise: Sides  # H₀, m
    production: Sides  # of turbulence, W/m³, in eddies of size L*
    least_production: Sides  # the same in eddies of size H₀


def _mamayev(S: Real, T: Real, pressure: float) -> Real:
    """The paper's eq. 2, which prints the sign of the last term twice."""
    if pressure:
        raise InputError("mamayev1975 holds at the surface only. At depth, use eos='teos10'.")
    return 1028.152 - 0.0735 * T - 0.00469 * T**2 + (0.802 - 0.002 * T) * (S - 35)


EQUATIONS_OF_STATE: dict[str, Callable[..., Real]] = {"mamayev1975": _mamayev, "teos10": gsw.rho}


def interface(
    T_upper: float,
    T_lower: float,
    S_upper: float,
    *,
    eos: str = "mamayev1975",
    pressure: float = 0.0,
    kappa_T: float = 1e-7,
    kappa_S: float = 1e-9,
    nu: float = 1.5e-6,
    density: float = 1000.0,
    heat_capacity: float = 4000.0,
    g: float = GRAVITY,
) -> Interface:
    """Solve the model for cold, fresh water over warm, salty water of the same density.

    Parameters
    ----------
    T_upper, T_lower, S_upper
        The layers' temperatures in °C, and the upper one's salinity. With TEOS-10 they are
        Conservative Temperature and Absolute Salinity.
    eos
        ``mamayev1975``, as in the paper, or ``teos10``.
    pressure
        Sea pressure in dbar, for TEOS-10.
    kappa_T, kappa_S, nu, density, heat_capacity, g
        In SI units. The defaults suit the paper's tables, and differ from the rest of ddmix.

    Returns
    -------
    Interface
        The interface's time scales, thicknesses, fluxes and plumes, in SI units.

    Notes
    -----
    We correct two misprints. The paper prints a minus sign twice in its equation of state, which we
    read as ρ = A + BT + CT² + (D + ET)(S − 35) with E = −0.002. We read the "3√2" in its parcel's
    diameter as the cube root of 2. ``ddmix validate`` compares the model with the paper's tables.

    References
    ----------
    Rudels (1991), The diffusive interface at low stability, Tellus 43A.

    Examples
    --------
    The paper's case b:

    >>> result = interface(T_upper=-0.5, T_lower=0.5, S_upper=34.65)
    >>> print(f"{result.lower_salinity:.2f}")
    34.74
    """
    state = lookup(EQUATIONS_OF_STATE, eos, "equation of state")
    constants = {"nu": nu, "density": density, "heat_capacity": heat_capacity, "g": g}
    for name, value in constants.items():
        positive_number(value, name)
    positive_number(pressure, "pressure", zero=True)
    tau = positive_number(kappa_S, "kappa_S") / positive_number(kappa_T, "kappa_T")
    if tau > _GREATEST_TAU:
        raise InputError("The model needs salt to diffuse far more slowly. Lower kappa_S.")
    warmest, (freshest, saltiest) = OCEAN_RANGE["temperature"].high, OCEAN_RANGE["salinity"]
    in_range = T_lower <= warmest and freshest <= S_upper <= saltiest
    if not (_COLDEST <= T_upper <= T_lower - _LEAST_STEP and in_range):
        raise InputError(
            "The model needs colder water over warmer: T_upper at least 1e-4 °C below T_lower, "
            "both from −10 to 45 °C, and S_upper from 0 to 50."
        )
    rho = state(S_upper, T_upper, pressure)
    if state(S_upper, T_lower, pressure) >= rho:
        raise InputError(
            "Warming makes this water denser, so no salinity step can balance the temperature "
            "step. Choose warmer or saltier layers."
        )
    S_lower = _root(
        lambda S: state(S, T_lower, pressure) - rho, S_upper, S_upper + _WIDEST_SALINITY_STEP
    )

    # Profiles of η = z/√(4 κS t), as departures from the upper (side 1) or lower (−1) layer.
    def warming(eta: Real, side: int = 1) -> Real:
        return (T_lower - T_upper) / 2 * (side - _erf(math.sqrt(tau) * eta))

    def salting(eta: Real, side: int = 1) -> Real:
        return (S_lower - S_upper) / 2 * (side - _erf(eta))

    def anomaly(eta: Real, side: int = 1) -> Real:
        return state(S_upper + salting(eta), T_upper + warming(eta), pressure) - rho

    def beyond(start: float, side: int, profile: Callable[[Real, int], Real]) -> float:
        """The integral of a profile from η = start, outward on one side."""
        return _integral(lambda x: profile(side * x, side), side * start, _FAR_ETA / math.sqrt(tau))

    def sides(function: Callable[[int], float]) -> Sides:
        return Sides(float(function(1)), float(function(-1)))

    def extremum(s: int) -> float:
        """How far out on one side the density anomaly is greatest, by eq. 13."""
        return _root(
            lambda x: anomaly(s * (x + _ETA_STEP)) - anomaly(s * (x - _ETA_STEP)),
            0,
            _FARTHEST_EXTREMUM,
        )

    # In what follows, s is the side. Each boundary layer lies beyond the extremum.
    peak = {s: extremum(s) for s in (1, -1)}
    load = {s: -s * beyond(s * peak[s], s, anomaly) for s in (1, -1)}  # F, eq. 10
    share = {s: 1 - 2 * peak[s] * math.sqrt(tau / math.pi) for s in (1, -1)}  # δ over δ_T
    if min(*load.values(), *share.values(), -anomaly(peak[1])) <= 0:
        raise InputError(
            "Diffusion makes no light water above this interface, because the upper layer is "
            "too near its greatest density. Choose a warmer or saltier one."
        )
    resistance = CRITICAL_RAYLEIGH * density * nu / (2 * math.pi * g * math.sqrt(kappa_S))
    critical_time = sides(lambda s: (resistance / (load[s] * share[s] ** 2)) ** (2 / 3))  # eq. 12
    t = min(critical_time)
    metres, penetration = math.sqrt(4 * kappa_S * t), math.sqrt(math.pi * kappa_T * t)
    level = _root(anomaly, -peak[-1], peak[1])
    speed = PLUME_FACTOR * metres / t  # turns an integral over η into a flux, eq. 24

    # The flow along the interface, and the plumes that it feeds.
    moment = beyond(0, -1, lambda eta, _: -eta * anomaly(eta))  # G, eq. 16
    U = math.sqrt(16 * kappa_S * g * moment / (density * math.sqrt(math.pi * nu))) * t**0.25
    L = U * t / PLUME_FACTOR  # eq. 22
    parcel = {s: 2 ** (1 / 3) * (penetration - s * level * metres) for s in (1, -1)}
    excess = {s: metres * load[s] / (penetration * share[s]) for s in (1, -1)}  # eq. 9
    W = {s: g * excess[s] * parcel[s] ** 2 / (15 * density * nu) for s in (1, -1)}  # eq. 29
    H = {s: math.pi * W[s] * parcel[s] ** 2 / kappa_T for s in (1, -1)}  # eq. 31
    return Interface(
        lower_salinity=S_lower,
        critical_time=critical_time,
        boundary_layer=sides(lambda s: penetration * share[s]),
        displacement=level * metres,
        migration=level * speed,
        heat_flux=sides(lambda s: s * density * heat_capacity * speed * beyond(level, s, warming)),
        salt_flux=sides(lambda s: s * density * 1e-3 * speed * beyond(level, s, salting)),
        buoyancy_flux=sides(lambda s: -g * speed * beyond(level, s, anomaly)),
        interface_velocity=U,
        plume_spacing=2 * L,
        plume_velocity=sides(W.__getitem__),
        plume_rise=sides(H.__getitem__),
        production=sides(lambda s: density * W[s] ** 3 / L),
        least_production=sides(lambda s: density * W[s] ** 3 / H[s]),
    )


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    """Bisect for a change of sign. Importing SciPy for this would take longer than the model."""
    negative = function(low) < 0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if (function(middle) < 0) == negative else (low, middle)
    return low


def _integral(function: Callable[[Real], Real], start: float, stop: float) -> float:
    """Gauss's rule, with its points crowded towards the start, where salt varies."""
    nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    u = (nodes + 1) / 2
    return float((stop - start) * np.sum(weights * u * function(start + (stop - start) * u**2)))
