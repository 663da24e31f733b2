"""`Scheme`: a closure for each regime with all its parameters, checked once."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine.arrays import (
    Array,
    as_kernel_array,
    broadcast_inputs,
    number_or_traced,
    positive_number,
)
from .._engine.loop import Compiled
from ..closures import thicknesses
from ..closures.diffusive import DIFFUSIVE
from ..closures.fingering import FINGERING
from ..constants import (
    DIFFUSIVE_CLOSURE,
    FINGERING_CLOSURE,
    GRAVITY,
    K_MAX,
    KAPPA_S,
    KAPPA_T,
    NU,
    TAPER_END,
    TAPER_START,
    Fluid,
)
from ..errors import InputError, lookup
from ..fits import compose
from ..fits.closure import Closure
from ..fits.fit import spelled
from ..labels import Axis, by_labels
from ..uncertainty import bounds, warn_of_no_range
from . import cell as cells
from .evaluator import Evaluator
from .layered import Layered
from .parse import chosen
from .presets import PRESETS


class _Unsaid(str):
    """A default, which gives way to a preset's choice where the same name, typed, would not."""


DEFAULT_DIFFUSIVE, DEFAULT_FINGERING = _Unsaid(DIFFUSIVE_CLOSURE), _Unsaid(FINGERING_CLOSURE)


@dataclass(frozen=True)
class Scheme:
    """A complete choice of double-diffusive mixing.

    Parameters
    ----------
    diffusive
        The closure for diffusive convection: a name in `DIFFUSIVE`, a `Closure` or a `Layered`.
        A name may change coefficients, as in ``"shaw2014(k0=3e-6)"``, or be ``"file.py:name"``.
    fingering
        The closure for salt fingers: a name in `FINGERING`, in the same forms, or a `Closure`.
    k_max
        The cap in m²/s. Where kT or kS would exceed it, both are scaled by one factor.
    taper_start, taper_end
        Diffusive convection fades to zero between these values of R, except in the two CVMix
        closures. An infinite ``taper_start`` switches the taper off.
    outer_scale
        The least distance in m over which gradients are taken. None means the closure's own,
        and 0 means adjacent levels.
    kappa_T, kappa_S, nu, g
        Molecular diffusivities and viscosity in m²/s, and gravity in m/s².
    """

    diffusive: str | Closure | Layered = str(DEFAULT_DIFFUSIVE)
    fingering: str | Closure = str(DEFAULT_FINGERING)
    k_max: float = K_MAX
    taper_start: float = TAPER_START
    taper_end: float = TAPER_END
    outer_scale: float | None = None
    kappa_T: float = KAPPA_T
    kappa_S: float = KAPPA_S
    nu: float = NU
    g: float = GRAVITY

    def __post_init__(self) -> None:
        if not isinstance(self.diffusive, Layered):
            object.__setattr__(self, "diffusive", _held(DIFFUSIVE, self.diffusive, "diffusive"))
        object.__setattr__(self, "fingering", _held(FINGERING, self.fingering, "fingering"))
        object.__setattr__(self, "k_max", number_or_traced(self.k_max, "k_max"))
        for name in ("kappa_T", "kappa_S", "nu", "g", "taper_start", "taper_end"):
            value = positive_number(getattr(self, name), name, infinite=name == "taper_start")
            object.__setattr__(self, name, value)
        if self.outer_scale is not None:
            positive_number(self.outer_scale, "outer_scale", zero=True)
        if self.kappa_S >= self.kappa_T:
            raise InputError(
                f"Double diffusion needs heat to diffuse faster than salt. Make kappa_S "
                f"({self.kappa_S:g}) smaller than kappa_T ({self.kappa_T:g})."
            )
        if math.isfinite(self.taper_start) and not 1 <= self.taper_start < self.taper_end:
            raise InputError(
                f"The taper needs 1 ≤ taper_start < taper_end, not {self.taper_start:g} and "
                f"{self.taper_end:g}. To switch it off, set taper_start to inf."
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return Scheme, tuple(getattr(self, field.name) for field in fields(self))

    @classmethod
    def preset(cls, name: str, **changes: Any) -> "Scheme":
        """The scheme of cvmix, mom6, nemo or roms, or the recommended one, with any changes."""
        return scheme_of(preset=name, **changes)

    def replace(self, **changes: Any) -> "Scheme":
        """A copy with other values in these fields."""
        _check_fields(changes)
        return replace(self, **changes)

    @cached_property
    def closures(self) -> tuple[Closure, Closure]:
        """The closures for diffusive convection and for salt fingers."""
        diffusive, fingering = self.diffusive, self.fingering
        if isinstance(diffusive, Layered):
            diffusive = diffusive.closure
        return (
            DIFFUSIVE[diffusive] if isinstance(diffusive, str) else diffusive,
            FINGERING[fingering] if isinstance(fingering, str) else fingering,
        )

    @property
    def layered(self) -> Layered | None:
        """The `Layered` that serves for diffusive convection, or None if a closure does."""
        return self.diffusive if isinstance(self.diffusive, Layered) else None

    @property
    def window(self) -> float:
        """The outer scale in force, in m."""
        return float(self.closures[0].outer_scale if self.outer_scale is None else self.outer_scale)

    @property
    def label(self) -> str:
        """A short name for the diffusive closure."""
        if not isinstance(self.diffusive, Layered):
            return str(self.diffusive)
        parts = self.diffusive.describe().values()
        return f"layered({', '.join(x if isinstance(x, str) else f'{x:g}' for x in parts)})"

    @property
    def fingering_label(self) -> str:
        """A short name for the closure for salt fingers."""
        return str(self.fingering)

    def describe(self) -> dict[str, str | float]:
        """Every choice in force, as plain values for a file's attributes."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        values["outer_scale"] = self.window
        for name, closure in zip(("diffusive", "fingering"), self.closures, strict=True):
            values[name] = str(closure)
            if closure.own:  # whose defaults are recorded nowhere else
                values[name] = spelled(closure.name, closure.coefficients)
                values[f"{name}_reference"] = closure.reference or "the user's own"
        if isinstance(self.diffusive, Layered):
            values |= {"diffusive": "layered", **self.diffusive.describe()}
        return values

    @property
    def ignored(self) -> list[str]:
        """The fields that are set, although kT and kS do not depend on them."""
        self._check_compiles()
        ratio, one, numbers = np.array([1.1, 1.7, 3.0, 8.0]), np.ones(4), self._numbers
        a, b = -1e-6 * np.r_[one, -ratio], -1e-6 * np.r_[ratio, -one]
        free = numbers._replace(guards=cells.Guards(1e30, 1.0, 0.0))
        unused = [] if self.closures[0].tapered else ["taper_start"]
        unused += [] if numbers.guards.taper_rate else ["taper_end"]
        for name in ("kappa_T", "kappa_S", "nu"):
            if getattr(self, name) != getattr(Scheme, name):
                other = free.fluid._replace(**{name: 0.9 * getattr(self, name)})
                old, new = (self._evaluator.at(a, b, x) for x in (free, free._replace(fluid=other)))
                unused += [name] if np.allclose(old, new, rtol=1e-9, atol=0) else []
        return [name for name in unused if getattr(self, name) != getattr(Scheme, name)]

    @by_labels
    def diffusivities(
        self,
        alpha_dTdz: ArrayLike,
        beta_dSdz: ArrayLike,
        alpha: ArrayLike | None = None,
        *,
        out: tuple[Array, Array] | None = None,
        uncertainty: bool = False,
    ) -> tuple[Array, ...]:
        """Return kT and kS in m²/s, as `ddmix.diffusivities` does, in ``out`` if it is given."""
        a, b = broadcast_inputs(alpha_dTdz=alpha_dTdz, beta_dSdz=beta_dSdz)
        evaluator, observed = self._evaluator, self._observed(alpha)
        if not isinstance(observed, float):  # an array of thicknesses may widen the result
            shape = broadcast_inputs(alpha_dTdz=a, **{"thickness or heat_flux": observed})[0].shape
            a, b = (as_kernel_array(x, shape, x.dtype, "gradient") for x in (a, b))
            observed = as_kernel_array(observed, shape, np.float64, "thickness").ravel()
        kT, kS = (np.empty_like(a), np.empty_like(a)) if out is None else _checked_out(out, a, b)
        evaluator.fill(a.ravel(), b.ravel(), kT.ravel(), kS.ravel(), observed)
        if uncertainty:
            warn_of_no_range(self, a, b)
            return tuple(k[()] for k in (kT, kS, *bounds(self, a, b, kT, kS)))
        return (kT, kS) if a.ndim else (kT[()], kS[()])

    @cached_property
    def compiled(self) -> Compiled:
        """What a function that Numba compiles passes to `ddmix.column.fill`."""
        layered = self.diffusive if isinstance(self.diffusive, Layered) else Layered()
        if layered.arrays or isinstance(layered.heat_flux, float):
            raise InputError(
                "Compiled code takes no measured heat flux and no array of thicknesses. Use "
                "Scheme.diffusivities."
            )
        self._check_compiles()
        return Compiled(self._numbers, self._observed(None), self._evaluator.loop)

    @by_labels
    def capped(self, kT: ArrayLike, kS: ArrayLike) -> Array:
        """Tell where these diffusivities stand at the cap."""
        return np.maximum(kT, kS) >= self.k_max * (1 - 1e-6)

    def _layer_thickness(self, a: Array, b: Array, kT: Array, alpha: Array) -> Array:
        """The closure's own layers in m, or else zhou2016's from its heat flux."""
        cell = np.flatnonzero((b > self.taper_start * a * (1 + 1e-15)) & (b < a) & (kT > 0))
        size = -a.ravel()[cell].astype(np.float64)
        R, fluid = cells.bounded(-b.ravel()[cell] / size), self._numbers.fluid
        closure, H = self.closures[0], np.full(a.shape, np.nan, a.dtype)
        if closure.rayleigh:
            observed = self._observed(alpha)
            if np.ndim(observed):
                observed = as_kernel_array(observed, a.shape, np.float64, "thickness").ravel()[cell]
            ln_Ra = closure.rayleigh(R, size, observed, fluid, closure.values)
            H.reshape(-1)[cell] = compose.from_rayleigh(ln_Ra, size, fluid)
        else:
            zhou, q = thicknesses.zhou2016, fluid.g * size * kT.ravel()[cell]
            H.reshape(-1)[cell] = zhou.formula()(R, size, q, fluid, zhou.values)
        return H

    def _check_compiles(self) -> None:
        if any(closure.own for closure in self.closures):
            a, b = broadcast_inputs(a=[], b=[])
            self._evaluator.fill(a, b, np.empty(0), np.empty(0), 1.0)

    def _observed(self, alpha: ArrayLike | None) -> Any:
        layered = isinstance(self.diffusive, Layered)
        return self.diffusive._observed(alpha, self.g) if layered else 1.0  # type: ignore[union-attr]

    def _laid_out(self, like: list[Axis]) -> "Scheme":
        if isinstance(self.diffusive, Layered) and self.diffusive.arrays:
            return replace(self, diffusive=self.diffusive._laid_out(like))
        return self

    @cached_property
    def _numbers(self) -> cells.Numbers:
        diffusive, fingering = self.closures
        guards = cells.Guards(self.k_max, 1.0, 0.0)
        if diffusive.tapered and math.isfinite(self.taper_start):
            rate = 1 / (self.taper_end - self.taper_start)
            guards = cells.Guards(self.k_max, self.taper_start, rate)
        fluid = Fluid(self.kappa_T, self.kappa_S, self.nu, self.g)
        return cells.Numbers(fluid, guards, diffusive.values, fingering.values)

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self.closures, self._numbers, not isinstance(self.diffusive, Layered))


def scheme_of(
    diffusive: Any = DEFAULT_DIFFUSIVE,
    fingering: Any = DEFAULT_FINGERING,
    *,
    preset: str | None = None,
    **parameters: Any,
) -> Scheme:
    """The scheme that a function's arguments mean. ``diffusive`` may be a whole `Scheme`."""
    _check_fields(parameters)
    closures = {"diffusive": diffusive, "fingering": fingering}
    said = parameters | {name: x for name, x in closures.items() if not isinstance(x, _Unsaid)}
    if not isinstance(diffusive, Scheme):
        return Scheme(**({} if preset is None else lookup(PRESETS, preset, "preset")) | said)
    if preset is not None:
        raise InputError("A Scheme and a preset each make every choice. Give one of them.")
    del said["diffusive"]
    return replace(diffusive, **said) if said else diffusive


def scheme_for_gradients(diffusive: Any, fingering: Any, parameters: dict[str, Any]) -> Scheme:
    """`scheme_of`, for a function that is given gradients."""
    if "outer_scale" in parameters:
        raise InputError(
            "outer_scale acts where gradients are taken, and these are gradients already. "
            "Pass it to ddmix.column.gradients."
        )
    return scheme_of(diffusive, fingering, **parameters)


def _held(table: dict[str, Any], choice: Any, regime: str) -> str | Closure:
    """What a scheme keeps: a published closure's name, or else the closure itself."""
    closure = chosen(table, choice, f"{regime} closure")
    return closure if closure.own or closure.changes or closure.name not in table else closure.name


def _check_fields(parameters: dict[str, Any]) -> None:
    for name in parameters:
        lookup({field.name: field for field in fields(Scheme)}, name, "parameter")


def _checked_out(out: Any, a: Array, b: Array) -> tuple[Array, Array]:
    pair = hasattr(out, "__len__") and len(out) == 2
    if not pair or not all(isinstance(k, np.ndarray) for k in out):
        raise InputError("out must be two NumPy arrays. For labelled results, use ddmix.xarray.")
    kT, kS = out
    if not all(k.shape == a.shape and k.dtype == a.dtype and k.flags.carray for k in out):
        raise InputError(f"out must be two writable C-ordered {a.dtype} arrays of {a.shape}.")
    # Cells that the table cannot serve are read again after the results are written.
    if any(np.may_share_memory(*pair) for pair in ((kT, kS), (kT, a), (kT, b), (kS, a), (kS, b))):
        raise InputError("out overlaps itself or the gradients. Give two arrays of its own.")
    return kT, kS


def diffusivities(
    alpha_dTdz: ArrayLike,
    beta_dSdz: ArrayLike,
    diffusive: str | Closure | Layered | Scheme = DEFAULT_DIFFUSIVE,
    fingering: str | Closure = DEFAULT_FINGERING,
    *,
    alpha: ArrayLike | None = None,
    uncertainty: bool = False,
    **parameters: Any,
) -> tuple[Array, ...]:
    """Diapycnal diffusivities of heat and salt due to double diffusion.

    Parameters
    ----------
    alpha_dTdz, beta_dSdz
        α ∂T/∂z and β ∂S/∂z in 1/m, with z upward, of any shapes that broadcast. Labelled arrays
        are paired by their labels, and the result is laid out like the first.
    diffusive, fingering
        The closures for diffusive convection and for salt fingers, as for `Scheme`.
        ``ddmix closures`` lists them.
    alpha
        Thermal expansion in 1/K. Only a `Layered` with a heat flux in W/m² needs it.
    uncertainty
        Also return kT_low, kT_high, kS_low and kS_high, which span 80% of the evidence. They are
        NaN where there is no range: see `ddmix.uncertainty`.
    **parameters
        A ``preset``, or any other field of `Scheme`, such as ``k_max``.

    Returns
    -------
    kT, kS
        In m²/s and in the input's precision. They are zero where the water is doubly stable or
        unstable, and NaN where the input is not finite.
    """
    scheme = scheme_for_gradients(diffusive, fingering, parameters)
    return scheme.diffusivities(alpha_dTdz, beta_dSdz, alpha, uncertainty=uncertainty)
