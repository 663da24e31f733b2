"""The range of kT and kS that the evidence allows in a given water.

The range depends on the regime and the density ratio, and not on the closure, except that it is
widened to hold the closure's own value. It is a judgement from the evidence, and not a quantile.
`bounds` gives it, `describe` says what its ends are, and `factors` sets it against a closure.
docs/choosing.md gives the sources, and what happens at the edges of the evidence.
"""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ._engine.arrays import Array, positive_number
from ._engine.tracing import library
from .closures import flux_ratios
from .closures.diffusive import DIFFUSIVE
from .constants import Fluid
from .errors import InputError
from .regimes import is_diffusive, is_fingering

__all__ = ["Factors", "bounds", "describe", "factors"]


class _CalmFlux(NamedTuple):
    """A finger flux in units of κT α ∂T/∂z: scale (r − 1)^−onset r^−decay (1 − rτ)."""

    scale: float
    onset: float
    decay: float


class _Staircase(NamedTuple):
    """The density ratio r of a salt-finger staircase, and its measured diffusivities in m²/s."""

    r: float
    kT: float
    kS: float


# Fingers in calm water: our fit to the five 3D runs of Traxler et al. (2011), at r from 1.2 to 7.
_CALM_HEAT = _CalmFlux(scale=58.47, onset=0.664, decay=0.553)
_CALM_SALT = _CalmFlux(scale=109.46, onset=0.560, decay=0.565)
# Brown and Radko (2024) find that shear cuts the fingers' fluxes by up to this factor.
_SHEAR_REDUCTION = 10.0
# Staircases carry far more than fingers in a smooth gradient, and form below this r.
_STAIRCASE_LIMIT = 1.7
_MEDITERRANEAN = _Staircase(r=1.28, kT=3.0e-4, kS=5.6e-4)  # Bryden et al. (2014)
_TROPICAL_ATLANTIC = _Staircase(r=1.6, kT=4.5e-5, kS=8.5e-5)  # Schmitt et al. (2005)

# kelley1990 is this many times the diffusivity measured in Powell Lake (Scheifele et al. 2014).
_THIN_LAYER_REDUCTION = 5.1
# A tenth of the layers in the Canada Basin are over 2.77 times as thick as kelley1990 assumes, and
# the flux goes as the thickness to the power 4/3.
_THICK_LAYER_GAIN = 4.0
# No staircase in Zhou et al. (2016) has R above the first of these. The range fades out between
# them, as kelley1990 does by default, whatever taper a scheme sets for its own closure.
_FADE_START, _FADE_END = 12.5, 25.0

_LARGEST_RATIO = 1e6  # far beyond where both ranges end, and safe in single precision
_TYPICAL_GRADIENT = 1e-6  # α ∂T/∂z in 1/m, for `factors`. It cancels in every named closure.


class Factors(NamedTuple):
    """The ends of the range, as multiples of a closure's own diffusivities.

    Attributes
    ----------
    kT, kS
        The low and the high factor, or None where the range is no fixed multiple.
    reason
        Why one of them is None. It is empty otherwise.
    """

    kT: tuple[float, float] | None
    kS: tuple[float, float] | None
    reason: str = ""

    def __str__(self) -> str:
        named = (("kT", self.kT), ("kS", self.kS))
        spans = " and ".join(f"{name} × {x[0]:.3g} to {x[1]:.3g}" for name, x in named if x)
        return "; ".join(part for part in (spans, self.reason) if part)


# The factors of a flux law and a flux ratio on layers of known thickness. They are the 10% and 90%
# quantiles of evidence over law, widened to hold 1. The evidence for kT is 27 cases: 17 of our
# staircase DNS, Lefler's 9 (but not for his own law) and Powell Lake. For kS it is those 17.
OBSERVED_LAYER_FACTORS = {
    ("marmorino1976", "kelley1990"): Factors((0.48, 2.8), (0.54, 2.1)),
    ("kelley1990", "kelley1990"): Factors((1.0, 3.0), (1.0, 2.3)),
    ("taylor1988", "kelley1990"): Factors((0.94, 6.6), (1.0, 4.3)),
    ("huppert1971", "kelley1990"): Factors((0.73, 4.6), (0.84, 3.0)),
    ("lefler2012", "kelley1990"): Factors((0.82, 2.0), (0.76, 1.3)),
    ("rudels1991", "kelley1990"): Factors((0.23, 1.0), (0.21, 1.0)),
    ("grossmann_lohse", "kelley1990"): Factors((0.33, 1.0), (0.25, 1.0)),
    ("dns_fit", "kelley1990"): Factors((0.83, 1.5), (0.59, 1.5)),
    ("marmorino1976", "huppert1971"): Factors((0.48, 2.8), (0.82, 2.0)),
    ("dns_fit", "dns_fit"): Factors((0.83, 1.5), (0.76, 1.3)),
}


class _Layered(Protocol):
    """What this module reads of a `ddmix.Layered`."""

    @property
    def exponent(self) -> float | None: ...
    @property
    def heat_flux(self) -> object: ...
    @property
    def thickness_model(self) -> object: ...
    @property
    def arrays(self) -> Mapping[str, object]: ...
    def describe(self) -> Mapping[str, str | float]: ...


class _Scheme(Protocol):
    """What this module reads of a `ddmix.Scheme`, which imports it."""

    @property
    def layered(self) -> _Layered | None: ...
    @property
    def kappa_T(self) -> float: ...
    @property
    def kappa_S(self) -> float: ...
    def diffusivities(self, alpha_dTdz: ArrayLike, beta_dSdz: ArrayLike) -> tuple[Array, ...]: ...
    def replace(self, *, diffusive: str) -> "_Scheme": ...


class _Range(NamedTuple):
    """The ends of the range in m²/s."""

    kT_low: Array
    kT_high: Array
    kS_low: Array
    kS_high: Array


class _LayerFactors(NamedTuple):
    """The factors of a `Layered` with an observed thickness."""

    kT: tuple[float, float]
    kS: tuple[float, float]
    own_flux_ratio: bool  # If not, the factors on kS are for Kelley's flux ratio.


def bounds(
    scheme: _Scheme, a: Array, b: Array, kT: Array, kS: Array, *, widened: bool = True
) -> tuple[Array, ...]:
    """The low and the high end of the range of each diffusivity.

    ``ddmix.diffusivities(a, b, uncertainty=True)`` calls this, and `describe` says what the ends
    are. The scheme's cap and taper act on its closures, and not on the range.

    Parameters
    ----------
    scheme
        The `ddmix.Scheme` that gave ``kT`` and ``kS``.
    a, b
        α ∂T/∂z and β ∂S/∂z in 1/m, with z upward, as NumPy or JAX arrays.
    kT, kS
        The scheme's diffusivities at those gradients, in m²/s.
    widened
        Whether to widen the range until it holds kT and kS. Without that, kT_low and kS_low
        belong to one state of the water, and so do the high ends, as a buoyancy flux needs.

    Returns
    -------
    kT_low, kT_high, kS_low, kS_high
        In m²/s. They are zero where the water is doubly stable or unstable, and NaN only where kT
        and kS are.

    Examples
    --------
    The default closure has no fingers at r = 3, where the evidence still has some:

    >>> import ddmix
    >>> scheme, a, b = ddmix.Scheme(), 3e-6, 1e-6
    >>> kT_low, kT_high, _, _ = bounds(scheme, a, b, *scheme.diffusivities(a, b))
    >>> print(f"{kT_low:.1e} to {kT_high:.1e}")
    0.0e+00 to 2.7e-06
    """
    xp = library(a, b, kT, kS)
    ends = (_range_on_numpy if xp is np else _range_on_jax)(scheme, a, b, kT, kS)
    if not widened:
        return tuple(end[()] for end in ends)
    return (
        xp.minimum(ends.kT_low, kT),
        xp.maximum(ends.kT_high, kT),
        xp.minimum(ends.kS_low, kS),
        xp.maximum(ends.kS_high, kS),
    )


def describe(scheme: _Scheme) -> dict[str, str]:
    """Say what each end of a scheme's range is, and where it comes from.

    Parameters
    ----------
    scheme
        A `ddmix.Scheme`. The text differs only for a `Layered` with an observed thickness.

    Returns
    -------
    dict
        One sentence under "low" and one under "high", for a file's attributes or a caption.
    """
    low = f"kelley1990 divided by {_THIN_LAYER_REDUCTION:g} (as measured in Powell Lake)"
    high = f"kelley1990 times {_THICK_LAYER_GAIN:g} (from thick layers in the Canada Basin)"
    if layers := _layer_factors(scheme):
        salt = "kS" if layers.own_flux_ratio else "kS at Kelley's flux ratio"
        low, high = (
            f"kT times {on_kT:g} and {salt} times {on_kS:g} (from the flux law's errors on "
            "simulated and measured layers of known thickness)"
            for on_kT, on_kS in zip(layers.kT, layers.kS, strict=True)
        )
    return {
        "low": (
            "The low end is, for salt fingers, a tenth of the flux in calm 3D simulations (Traxler "
            "et al. 2011), since shear can cut it that far (Brown and Radko 2024), and for "
            f"diffusive convection {low}, or the closure's own value where that is lower."
        ),
        "high": (
            "The high end is, for salt fingers, the flux in calm 3D simulations, rising below a "
            f"density ratio of {_STAIRCASE_LIMIT:g} to that of the staircases measured in the "
            "tropical Atlantic and the western Mediterranean, and for diffusive convection "
            f"{high}, or the closure's own value where that is higher."
        ),
    }


def factors(scheme: _Scheme, *, R: float = 3.0, r: float = 2.0) -> dict[str, Factors]:
    """The ends of the range as multiples of the scheme's own kT and kS, at one density ratio.

    The factors change with the density ratio, except those of a `Layered` with an observed
    thickness. For the range in each cell, use `bounds`.

    Parameters
    ----------
    scheme
        A `ddmix.Scheme`.
    R, r
        The density ratios of diffusive convection and of salt fingers, both above 1.

    Returns
    -------
    dict
        The `Factors` under "diffusive" and under "fingering".

    Examples
    --------
    >>> import ddmix
    >>> print(factors(ddmix.Scheme("kelley1990"))["diffusive"])
    kT × 0.196 to 4 and kS × 0.196 to 4
    """
    for name, ratio in (("R", R), ("r", r)):
        if positive_number(ratio, name) <= 1:
            raise InputError(f"{name} is a density ratio, and must be above 1, not {ratio!r}.")
    return {
        "diffusive": _diffusive_factors(scheme, R),
        "fingering": _factors_at(_without_observations(scheme), r, 1.0),
    }


# The range in each regime.


def _finger_range(scheme: _Scheme, r: Array) -> _Range:
    """The range of salt fingers, which are stable from r = 1/τ on."""
    xp = library(r)
    knots = xp.asarray([_MEDITERRANEAN.r, _TROPICAL_ATLANTIC.r, _STAIRCASE_LIMIT])
    ends = []
    for calm, at_limit, strongest, weaker in zip(
        _calm_fingers(scheme, r),
        _calm_fingers(scheme, np.asarray(_STAIRCASE_LIMIT)),
        (_MEDITERRANEAN.kT, _MEDITERRANEAN.kS),
        (_TROPICAL_ATLANTIC.kT, _TROPICAL_ATLANTIC.kS),
        strict=True,
    ):
        # The fit diverges as r falls to 1, so it stops at the largest value ever measured.
        calm = xp.minimum(calm, strongest)
        # A fluid with τ above 1/1.7 has no fingers at the limit, and so nothing there to join.
        joined = float(at_limit) if at_limit > 0 else weaker
        staircase = xp.exp(xp.interp(r, knots, xp.asarray(np.log([strongest, weaker, joined]))))
        high = xp.where((r < _STAIRCASE_LIMIT) & (calm > 0), xp.maximum(staircase, calm), calm)
        ends += [calm / _SHEAR_REDUCTION, high]
    return _Range(*ends)


def _calm_fingers(scheme: _Scheme, r: Array) -> tuple[Array, Array]:
    """kT and kS of salt fingers in a smooth gradient with no shear."""
    xp = library(r)
    ln_excess, ln_r = xp.log(r - 1), xp.log(r)
    instability = xp.maximum(1 - r * (scheme.kappa_S / scheme.kappa_T), 0.0)
    heat_flux, salt_flux = (
        fit.scale * xp.exp(-fit.onset * ln_excess - fit.decay * ln_r) * instability
        for fit in (_CALM_HEAT, _CALM_SALT)
    )
    return scheme.kappa_T * heat_flux, scheme.kappa_T * r * salt_flux


def _diffusive_range(scheme: _Scheme, R: Array, kT: Array, kS: Array) -> _Range:
    """The range of diffusive convection. Only on observed layers does it use kT and kS."""
    if layers := _layer_factors(scheme):
        on_kT, on_kS = layers.kT, layers.kS
        if not layers.own_flux_ratio:
            ratio = flux_ratios.kelley1990
            kS = kT * ratio.function(R, **ratio.coefficients) / R
    else:
        on_kT = on_kS = 1 / _THIN_LAYER_REDUCTION, _THICK_LAYER_GAIN
        kT, kS = _kelley1990(scheme, R)
    return _Range(on_kT[0] * kT, on_kT[1] * kT, on_kS[0] * kS, on_kS[1] * kS)


def _kelley1990(scheme: _Scheme, R: Array) -> tuple[Array, Array]:
    """kT and kS of the closure kelley1990, with its default taper."""
    closure, fluid = DIFFUSIVE["kelley1990"], Fluid(scheme.kappa_T, scheme.kappa_S)
    kT, gamma = closure.formula()(R, 1.0, 1.0, fluid, closure.values)
    left = library(R).clip((_FADE_END - R) / (_FADE_END - _FADE_START), 0.0, 1.0)
    kT = kT * left**2 * (3 - 2 * left)
    return kT, kT * gamma / R


def _layer_factors(scheme: _Scheme) -> _LayerFactors | None:
    """The factors of a published flux law on observed layers, or None for any other closure."""
    layered = scheme.layered
    if layered is None or layered.thickness_model is not None or layered.exponent is not None:
        return None
    law, ratio = (str(layered.describe()[part]) for part in ("flux_law", "flux_ratio"))
    scored = (law, ratio) in OBSERVED_LAYER_FACTORS
    found = OBSERVED_LAYER_FACTORS.get((law, ratio if scored else "kelley1990"))
    return _LayerFactors(found.kT, found.kS, scored) if found and found.kT and found.kS else None


# The same on whole arrays. NumPy works on each regime's cells alone, which JAX cannot trace.


def _range_on_numpy(scheme: _Scheme, a: Array, b: Array, kT: Array, kS: Array) -> _Range:
    a, b, kT, kS = np.broadcast_arrays(a, b, kT, kS)
    shape, dtype = kT.shape, np.result_type(kT, kS, np.float32)
    a, b, kT, kS = (x.ravel() for x in (a, b, kT, kS))
    results = [k.astype(dtype) for k in (kT, kT, kS, kS)]
    known = np.isfinite(kT)
    convects = np.flatnonzero(known & is_diffusive(a, b))
    fingers = np.flatnonzero(known & is_fingering(a, b))
    with np.errstate(over="ignore"):
        R = _bounded(np.divide(b[convects], a[convects], dtype=np.float64))
        r = _bounded(np.divide(a[fingers], b[fingers], dtype=np.float64))
    for result, diffusive, fingering in zip(
        results,
        _diffusive_range(scheme, R, kT[convects], kS[convects]),
        _finger_range(scheme, r),
        strict=True,
    ):
        result[convects], result[fingers] = diffusive, fingering
    return _Range(*(result.reshape(shape) for result in results))


def _range_on_jax(scheme: _Scheme, a: Array, b: Array, kT: Array, kS: Array) -> _Range:
    xp = library(a, b, kT, kS)
    work = xp.result_type(float)
    a, b = xp.asarray(a, work), xp.asarray(b, work)
    # As for the closures, a gradient whose square would underflow is no gradient at all.
    usable = (xp.minimum(abs(a), abs(b)) >= 1e3 * np.sqrt(np.finfo(work).tiny)) & xp.isfinite(kT)
    convects, fingers = usable & is_diffusive(a, b), usable & is_fingering(a, b)
    # Other cells get a harmless ratio and no NaN, so that derivatives stay finite.
    larger = xp.where(convects, b, xp.where(fingers, a, 2.0))
    ratio = _bounded(larger / xp.where(convects, a, xp.where(fingers, b, 1.0)))
    ends = []
    for diffusive, fingering, k in zip(
        _diffusive_range(scheme, ratio, xp.where(usable, kT, 0.0), xp.where(usable, kS, 0.0)),
        _finger_range(scheme, ratio),
        (kT, kT, kS, kS),
        strict=True,
    ):
        end = xp.where(convects, diffusive, xp.where(fingers, fingering, k))
        ends.append(end.astype(xp.result_type(k)))
    return _Range(*ends)


def _bounded(ratio: Array) -> Array:
    """Keep a density ratio where the formulas are finite: a quotient can round to 1 or overflow."""
    return library(ratio).clip(ratio, 1 + 2 * np.finfo(ratio.dtype).eps, _LARGEST_RATIO)


# The range over a closure's own value.


def _diffusive_factors(scheme: _Scheme, R: float) -> Factors:
    if layers := _layer_factors(scheme):
        if layers.own_flux_ratio:
            return Factors(layers.kT, layers.kS)
        return Factors(layers.kT, None, "the range of kS is that for Kelley's flux ratio")
    if _has_observations(scheme):
        return Factors(None, None, "the factors depend on the observations: see bounds")
    return _factors_at(scheme, -1.0, -R)


def _has_observations(scheme: _Scheme) -> bool:
    """Tell whether the diffusive closure was given a thickness or a heat flux as numbers."""
    layered = scheme.layered
    return layered is not None and (
        layered.thickness_model is None or bool(layered.arrays) or type(layered.heat_flux) is float
    )


def _without_observations(scheme: _Scheme) -> _Scheme:
    """The scheme with a diffusive closure that needs nothing but the gradients."""
    return scheme.replace(diffusive="none") if _has_observations(scheme) else scheme


def _factors_at(scheme: _Scheme, a: float, b: float) -> Factors:
    """The factors at these gradients, in units of a typical one."""
    gradients = np.asarray(a * _TYPICAL_GRADIENT), np.asarray(b * _TYPICAL_GRADIENT)
    kT, kS = scheme.diffusivities(*gradients)
    ends = _Range(*bounds(scheme, *gradients, kT, kS))
    on_kT = (float(ends.kT_low / kT), float(ends.kT_high / kT)) if kT else None
    on_kS = (float(ends.kS_low / kS), float(ends.kS_high / kS)) if kS else None
    reason = "" if on_kT and on_kS else "the closure gives zero at this density ratio: see bounds"
    return Factors(on_kT, on_kS, reason)
