"""What follows from the gradients, cell by cell: the regime, the fluxes and the rest."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._engine.arrays import Array, broadcast_inputs, positive_number
from .._engine.elementary import Real
from .._engine.jit import deferred_kernel, formula
from .._engine.threads import for_chunks
from ..constants import DENSITY, GRAVITY, HEAT_CAPACITY
from ..errors import lookup
from ..labels import by_labels
from ..regimes import DIFFUSIVE_CONVECTION, SALT_FINGERING, classify
from ..scheme import Scheme, scheme_of

QUANTITIES = (
    "kT",
    "kS",
    "regime",
    "R_rho",
    "turner_angle",
    "N2",
    "heat_flux",
    "salt_flux",
    "buoyancy_flux",
    "layer_thickness",
    "extrapolated",
)
_KG_PER_GRAM = 1e-3
_COST_OF_FLUXES = 2  # ns a cell


@by_labels
def regime(alpha_dTdz: ArrayLike, beta_dSdz: ArrayLike) -> Array:
    """The regime of each cell.

    Parameters
    ----------
    alpha_dTdz, beta_dSdz
        α ∂T/∂z and β ∂S/∂z in 1/m, with z upward.

    Returns
    -------
    codes
        0 for doubly stable water, 1 for diffusive convection, 2 for salt fingering and 3 for
        unstable water, which `REGIMES` names. −1 marks missing input.

    Examples
    --------
    >>> regime([1e-6, -1e-6, 2e-6, -1e-6], [-1e-6, -2e-6, 1e-6, 1e-6]).tolist()
    [0, 1, 2, 3]
    """
    a, b = broadcast_inputs(alpha_dTdz=alpha_dTdz, beta_dSdz=beta_dSdz)
    codes = np.empty(a.shape, np.int8)
    flat = [x.reshape(-1) for x in (a, b, codes)]
    for_chunks(lambda start, stop: _regime(*(x[start:stop] for x in flat)), a.size)
    return codes[()]


@by_labels
def fluxes(
    kT: ArrayLike,
    kS: ArrayLike,
    dTdz: ArrayLike,
    dSdz: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    g: float = GRAVITY,
    density: float = DENSITY,
) -> tuple[Array, Array, Array]:
    """The upward fluxes of heat, salt and buoyancy.

    Parameters
    ----------
    kT, kS
        The diffusivities in m²/s.
    dTdz, dSdz
        The gradients in K/m and g/(kg m), with z upward.
    alpha, beta
        Thermal expansion in 1/K, and haline contraction in kg/g.
    g, density
        Gravity in m/s², and the reference density in kg/m³.

    Returns
    -------
    heat_flux, salt_flux, buoyancy_flux
        In W/m², kg/(m² s) and m²/s³. The heat capacity is TEOS-10's. A positive buoyancy flux
        releases potential energy.

    Examples
    --------
    >>> heat_flux, _, _ = fluxes(1e-6, 1e-7, -0.01, -0.004, 6e-5, 7.8e-4)
    >>> print(f"{heat_flux:.3f}")
    0.041
    """
    arrays = broadcast_inputs(kT=kT, kS=kS, dTdz=dTdz, dSdz=dSdz, alpha=alpha, beta=beta)
    heat_flux, salt_flux, buoyancy_flux = (np.empty_like(arrays[0]) for _ in range(3))
    flat = [x.reshape(-1) for x in (*arrays, heat_flux, salt_flux, buoyancy_flux)]
    g, density = positive_number(g, "g"), positive_number(density, "density")

    def fill_part(start: int, stop: int) -> None:
        _fluxes(g, density, *(x[start:stop] for x in flat))

    for_chunks(fill_part, heat_flux.size, _COST_OF_FLUXES)
    return heat_flux[()], salt_flux[()], buoyancy_flux[()]


@by_labels
def mixing(
    scheme: Scheme | str,
    dTdz: ArrayLike,
    dSdz: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    *,
    only: Iterable[str] | None = None,
) -> dict[str, Array]:
    """Everything that follows from the gradients.

    Parameters
    ----------
    scheme
        A `ddmix.Scheme`, or a closure for diffusive convection to stand for one.
    dTdz, dSdz
        The gradients in K/m and g/(kg m), with z upward.
    alpha, beta
        Thermal expansion in 1/K, and haline contraction in kg/g.
    only
        The keys to compute, if not all.

    Returns
    -------
    dict
        - ``kT`` and ``kS``, in m²/s.
        - ``regime``, as from `regime`.
        - ``R_rho``: β ∂S/∂z over α ∂T/∂z, and NaN where the latter is zero.
        - ``turner_angle`` in degrees, and ``N2`` in 1/s².
        - ``heat_flux``, ``salt_flux`` and ``buoyancy_flux``, as from `fluxes`.
        - ``layer_thickness`` of a diffusive staircase, in m: the closure's own, or else that of
          Zhou et al. (2016) for its heat flux.
        - ``extrapolated``: whether the cell is outside the fitted range of its regime's closure.

    Examples
    --------
    >>> found = mixing("kelley1990", -0.01, -0.004, 6e-5, 7.8e-4, only=["regime", "R_rho"])
    >>> print(found["regime"], f"{found['R_rho']:.1f}")
    1 5.2
    """
    scheme = scheme_of(scheme)
    dTdz, dSdz, alpha, beta = broadcast_inputs(dTdz=dTdz, dSdz=dSdz, alpha=alpha, beta=beta)
    observations = scheme.layered.arrays if scheme.layered else {}
    for name, observed in observations.items():  # An array of thicknesses may widen the result.
        shape = broadcast_inputs(dTdz=dTdz, **{name: observed})[0].shape
        dTdz, dSdz = np.broadcast_to(dTdz, shape), np.broadcast_to(dSdz, shape)
    cells = _Cells(scheme, dTdz, dSdz, alpha, beta)
    known = {name: name for name in QUANTITIES}
    with np.errstate(all="ignore"):
        names = QUANTITIES if only is None else only
        return {name: getattr(cells, lookup(known, name, "quantity")) for name in names}


class _Fluxes(NamedTuple):
    heat: Array
    salt: Array
    buoyancy: Array


class _Cells:
    """Each of `QUANTITIES` as an attribute, which is worked out only if it is asked for."""

    def __init__(self, scheme: Scheme, dTdz: Array, dSdz: Array, alpha: Array, beta: Array) -> None:
        self.scheme, self.dTdz, self.dSdz, self.alpha, self.beta = scheme, dTdz, dSdz, alpha, beta
        self.a, self.b = np.asarray(alpha * dTdz), np.asarray(beta * dSdz)
        self.kT, self.kS = scheme.diffusivities(self.a, self.b, alpha)
        # These are kept by hand: in Python 3.11, cached_property makes threads wait for each other.
        self._regime: Array | None = None
        self._R_rho: Array | None = None
        self._fluxes: _Fluxes | None = None

    @property
    def regime(self) -> Array:
        if self._regime is None:
            self._regime = regime(self.a, self.b)
        return self._regime

    @property
    def R_rho(self) -> Array:
        if self._R_rho is None:
            self._R_rho = np.where(self.a == 0, np.nan, self.b / self.a)
        return self._R_rho

    @property
    def turner_angle(self) -> Array:
        # Adding zero turns −0 into 0, so that neutral water has one angle.
        return np.arctan2(self.a + self.b, self.a - self.b + 0.0) * (180 / np.pi)

    @property
    def N2(self) -> Array:
        return self.scheme.g * (self.a - self.b)

    @property
    def fluxes(self) -> _Fluxes:
        if self._fluxes is None:
            water = self.dTdz, self.dSdz, self.alpha, self.beta
            self._fluxes = _Fluxes(*fluxes(self.kT, self.kS, *water, self.scheme.g))
        return self._fluxes

    @property
    def heat_flux(self) -> Array:
        return self.fluxes.heat

    @property
    def salt_flux(self) -> Array:
        return self.fluxes.salt

    @property
    def buoyancy_flux(self) -> Array:
        return self.fluxes.buoyancy

    @property
    def layer_thickness(self) -> Array:
        return self.scheme._layer_thickness(self.a, self.b, np.asarray(self.kT), self.alpha)

    @property
    def extrapolated(self) -> Array:
        outside = np.zeros_like(self.regime, bool)
        codes = DIFFUSIVE_CONVECTION, SALT_FINGERING
        for closure, code in zip(self.scheme.closures, codes, strict=True):
            if closure.fitted:
                low, high = closure.fitted
                ratio = self.R_rho if code == DIFFUSIVE_CONVECTION else 1 / self.R_rho
                outside |= (self.regime == code) & ((ratio < low) | (ratio > high))
        return outside[()]


@formula
def upward_fluxes(
    kT: Real, kS: Real, dTdz: Real, dSdz: Real, alpha: Real, beta: Real, g: float, density: float
) -> tuple[Real, Real, Real]:
    """The formula of `fluxes`, with the same arguments and results, for kernels and for JAX."""
    F_T, F_S = 0.0 - kT * dTdz, 0.0 - kS * dSdz  # Subtracting from zero never gives −0.
    heat_flux, salt_flux = density * HEAT_CAPACITY * F_T, density * _KG_PER_GRAM * F_S
    return heat_flux, salt_flux, g * (alpha * F_T - beta * F_S)


@deferred_kernel
def _regime(a: Array, b: Array, codes: Array) -> None:
    for i in range(a.size):
        codes[i] = classify(a[i], b[i])


@deferred_kernel
def _fluxes(
    g: float,
    density: float,
    kT: Array,
    kS: Array,
    dTdz: Array,
    dSdz: Array,
    alpha: Array,
    beta: Array,
    heat_flux: Array,
    salt_flux: Array,
    buoyancy_flux: Array,
) -> None:
    for i in range(kT.size):
        heat_flux[i], salt_flux[i], buoyancy_flux[i] = upward_fluxes(
            kT[i], kS[i], dTdz[i], dSdz[i], alpha[i], beta[i], g, density
        )
