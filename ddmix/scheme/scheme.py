"""`Scheme`: a closure for each regime with all its parameters, checked once."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine.arrays import (
    Array,
    as_kernel_array,
    broadcast_inputs,
    masks_to_nan,
    number_or_traced,
    positive_number,
)
from .._engine.elementary import Real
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
from ..fits import Closure
from ..fits.compose import thickness_from_rayleigh
from ..fits.fit import Reduced, string_form
from ..labels import Axis, by_labels
from ..uncertainty import bounds
from .cell import CapAndTaper, Numbers, bounded
from .evaluator import Evaluator
from .layered import Layered
from .parse import parse_choice
from .presets import PRESETS

# A diffusivity this close to the cap, as a share of it, is at the cap even if stored as float32.
_AT_THE_CAP = 1e-6
# `Scheme.ignored` tries a closure at these density ratios, with a molecular value a tenth lower
# and no cap, and takes a smaller relative change than this for none.
_TRIAL_RATIOS, _TRIAL_GRADIENT = np.array([1.1, 1.7, 3.0, 8.0]), 1e-6
_TRIAL_FACTOR, _NO_CAP, _NO_CHANGE = 0.9, 1e30, 1e-9
_ROUNDING = 1e-15  # relative. A density ratio this little above `taper_start` is still at it.


class _Default(str):
    """A default name, which gives way to a preset's choice. The same name, if typed, would not."""


DEFAULT_DIFFUSIVE, DEFAULT_FINGERING = _Default(DIFFUSIVE_CLOSURE), _Default(FINGERING_CLOSURE)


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

    Examples
    --------
    >>> scheme = Scheme("kelley1988", "merryfield1999", k_max=5e-6)
    >>> kT, kS = scheme.diffusivities(-1e-6, [-2e-6, -4e-6])
    >>> scheme.capped(kT, kS).tolist()
    [True, False]
    """

    diffusive: str | Closure | Layered = DIFFUSIVE_CLOSURE
    fingering: str | Closure = FINGERING_CLOSURE
    k_max: float = K_MAX
    taper_start: float = TAPER_START
    taper_end: float = TAPER_END
    outer_scale: float | None = None
    kappa_T: float = KAPPA_T
    kappa_S: float = KAPPA_S
    nu: float = NU
    g: float = GRAVITY

    def __post_init__(self) -> None:
        def keep(name: str, value: object) -> None:
            object.__setattr__(self, name, value)  # The way to set a field of a frozen dataclass.

        if not isinstance(self.diffusive, Layered):
            keep("diffusive", _name_or_closure(DIFFUSIVE, self.diffusive, "diffusive"))
        keep("fingering", _name_or_closure(FINGERING, self.fingering, "fingering"))
        keep("k_max", number_or_traced(self.k_max, "k_max"))
        for name in ("kappa_T", "kappa_S", "nu", "g", "taper_start", "taper_end"):
            keep(name, positive_number(getattr(self, name), name, infinite=name == "taper_start"))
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

    def __reduce__(self) -> Reduced:
        return Scheme, tuple(getattr(self, field.name) for field in fields(self))

    @classmethod
    def preset(cls, name: str, **changes: Any) -> "Scheme":
        """Return the scheme of an ocean model, or the recommended one.

        Parameters
        ----------
        name
            cvmix, mom6, nemo, roms or recommended.
        **changes
            Other values for any fields of `Scheme`.

        Examples
        --------
        >>> Scheme.preset("mom6").fingering_label
        'large1994(r_max=1.9)'
        """
        return scheme_of(preset=name, **changes)

    def replace(self, **changes: Any) -> "Scheme":
        """Return a copy with other values in the fields that the keywords name."""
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

    @cached_property
    def layered(self) -> Layered | None:
        """The `Layered` that serves for diffusive convection, or None if a closure does."""
        return self.diffusive if isinstance(self.diffusive, Layered) else None

    @property
    def window(self) -> float:
        """The outer scale in force, in m."""
        diffusive, _ = self.closures
        return float(diffusive.outer_scale if self.outer_scale is None else self.outer_scale)

    @property
    def label(self) -> str:
        """A short name for the diffusive closure."""
        if self.layered is None:
            return str(self.diffusive)
        parts = self.layered.describe().values()
        return f"layered({', '.join(x if isinstance(x, str) else f'{x:g}' for x in parts)})"

    @property
    def fingering_label(self) -> str:
        """A short name for the closure for salt fingers."""
        return str(self.fingering)

    def describe(self) -> dict[str, str | float]:
        """Return every choice in force by its name, as plain values for a file's attributes."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        values["outer_scale"] = self.window
        for name, closure in zip(("diffusive", "fingering"), self.closures, strict=True):
            values[name] = str(closure)
            if closure.own:  # Its defaults are recorded nowhere else, so give every coefficient.
                values[name] = string_form(closure.name, closure.coefficients)
                values[f"{name}_reference"] = closure.reference or "the user's own"
        if self.layered:
            values |= {"diffusive": "layered", **self.layered.describe()}
        return values

    @property
    def ignored(self) -> list[str]:
        """The names of the fields that are set, although kT and kS do not depend on them."""
        self._check_compiles()
        diffusive, _ = self.closures
        unused = [] if diffusive.tapered else ["taper_start"]
        unused += [] if self._numbers.limits.taper_rate else ["taper_end"]
        changed = [name for name in ("kappa_T", "kappa_S", "nu") if self._is_set(name)]
        return [*filter(self._is_set, unused), *(x for x in changed if not self._depends_on(x))]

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
        """Diffusivities of heat and salt, as `ddmix.diffusivities` gives them.

        Parameters
        ----------
        alpha_dTdz, beta_dSdz
            α ∂T/∂z and β ∂S/∂z in 1/m, with z upward.
        alpha
            Thermal expansion in 1/K. Only a `Layered` with a heat flux in W/m² needs it.
        out
            Two arrays of the result's shape and type, to hold kT and kS.
        uncertainty
            Also return kT_low, kT_high, kS_low and kS_high.

        Returns
        -------
        kT, kS
            In m²/s.
        """
        a, b = broadcast_inputs(alpha_dTdz=alpha_dTdz, beta_dSdz=beta_dSdz)
        evaluator, observed = self._evaluator, self._observed(alpha)
        if not isinstance(observed, float):  # An array of thicknesses may widen the result.
            shape = broadcast_inputs(alpha_dTdz=a, **{"thickness or heat_flux": observed})[0].shape
            a, b = (as_kernel_array(x, shape, x.dtype, "gradient") for x in (a, b))
            observed = as_kernel_array(observed, shape, np.float64, "thickness").ravel()
        kT, kS = (np.empty_like(a), np.empty_like(a)) if out is None else _checked_out(out, a, b)
        evaluator.fill(a.ravel(), b.ravel(), kT.ravel(), kS.ravel(), observed)
        if uncertainty:
            return tuple(k[()] for k in (kT, kS, *bounds(self, a, b, kT, kS)))
        return (kT, kS) if a.ndim else (kT[()], kS[()])

    @property
    def compiled(self) -> Compiled:
        """What a function that Numba compiles passes to `ddmix.column.fill`.

        It holds the present values of all that a user's closure reads. Ask again after a change.
        """
        if self.layered and (self.layered.arrays or isinstance(self.layered.heat_flux, float)):
            raise InputError(
                "Compiled code takes no measured heat flux and no array of thicknesses. Use "
                "Scheme.diffusivities."
            )
        self._check_compiles()
        return Compiled(self._numbers, self._observed(None), self._evaluator.loop)

    @by_labels
    def capped(self, kT: ArrayLike, kS: ArrayLike) -> Array:
        """Tell where the cap has limited the diffusivities.

        Parameters
        ----------
        kT, kS
            This scheme's diffusivities, in m²/s.

        Returns
        -------
        array of bool
            True where either stands at ``k_max``.
        """
        return np.maximum(masks_to_nan(kT), masks_to_nan(kS)) >= self.k_max * (1 - _AT_THE_CAP)

    # What follows is for the rest of the core: `ddmix.jax`, `ddmix.xarray` and `ddmix.column`.

    def _layer_thickness(self, a: Array, b: Array, kT: Array, alpha: Array) -> Array:
        """The closure's own layers in m, or else zhou2016's from its heat flux.

        It is NaN outside diffusive convection, and where the taper says that there is no staircase.
        """
        untapered = b > self.taper_start * a * (1 + _ROUNDING)
        cells = np.flatnonzero(untapered & (b < a) & (kT > 0))
        driver = -a.ravel()[cells].astype(np.float64)
        R, fluid = bounded(-b.ravel()[cells] / driver), self._numbers.fluid
        closure, _ = self.closures
        H = np.full(a.shape, np.nan, a.dtype)
        if closure.rayleigh:
            observed = self._observed(alpha)
            if np.ndim(observed):
                observed = as_kernel_array(observed, a.shape, np.float64, "thickness").ravel()[
                    cells
                ]
            ln_Ra = closure.rayleigh(R, driver, observed, fluid, closure.values)
            H.reshape(-1)[cells] = thickness_from_rayleigh(ln_Ra, driver, fluid)
        else:
            model, q = thicknesses.zhou2016, fluid.g * driver * kT.ravel()[cells]
            H.reshape(-1)[cells] = model.formula()(R, driver, q, fluid, model.values)
        return H

    def _observed(self, alpha: ArrayLike | None) -> Real:
        """What the diffusive closure reads in each cell. Most read nothing, and are given 1."""
        return self.layered._observed(alpha, self.g) if self.layered else 1.0

    def _laid_out(self, like: list[Axis]) -> "Scheme":
        """The scheme with its labelled arrays ordered like these axes, for `by_labels`."""
        if self.layered and self.layered.arrays:
            return replace(self, diffusive=self.layered._laid_out(like))
        return self

    @cached_property
    def _numbers(self) -> Numbers:
        diffusive, fingering = self.closures
        limits = CapAndTaper(self.k_max)
        if diffusive.tapered and math.isfinite(self.taper_start):
            rate = 1 / (self.taper_end - self.taper_start)
            limits = CapAndTaper(self.k_max, self.taper_start, rate)
        fluid = Fluid(self.kappa_T, self.kappa_S, self.nu, self.g)
        return Numbers(fluid, limits, diffusive.values, fingering.values)

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self.closures, self._numbers, tabled=self.layered is None)

    def _check_compiles(self) -> None:
        """Compile a user's closure now, where a fault in it can still be explained."""
        if any(closure.own for closure in self.closures):
            a, b = broadcast_inputs(a=[], b=[])
            self._evaluator.fill(a, b, np.empty(0), np.empty(0), 1.0)

    def _is_set(self, name: str) -> bool:
        return getattr(self, name) != getattr(Scheme, name)

    def _depends_on(self, name: str) -> bool:
        """Tell whether kT or kS changes with this property of the fluid, in either regime."""
        ones = np.ones_like(_TRIAL_RATIOS)
        a = _TRIAL_GRADIENT * np.r_[-ones, _TRIAL_RATIOS]
        b = _TRIAL_GRADIENT * np.r_[-_TRIAL_RATIOS, ones]
        numbers = self._numbers._replace(limits=CapAndTaper(_NO_CAP))
        fluid = numbers.fluid._replace(**{name: _TRIAL_FACTOR * getattr(self, name)})
        before = self._evaluator.at(a, b, numbers)
        after = self._evaluator.at(a, b, numbers._replace(fluid=fluid))
        return not np.allclose(before, after, rtol=_NO_CHANGE, atol=0)


def scheme_of(
    diffusive: str | Closure | Layered | Scheme = DEFAULT_DIFFUSIVE,
    fingering: str | Closure = DEFAULT_FINGERING,
    *,
    preset: str | None = None,
    **parameters: Any,
) -> Scheme:
    """Return the scheme that a function's arguments mean.

    Parameters
    ----------
    diffusive, fingering
        As for `Scheme`, except that ``diffusive`` may be a whole `Scheme` to start from.
    preset
        The name of a preset to start from.
    **parameters
        Any other fields of `Scheme`.
    """
    _check_fields(parameters)
    closures: dict[str, Any] = {"diffusive": diffusive, "fingering": fingering}
    given = parameters | {name: x for name, x in closures.items() if not isinstance(x, _Default)}
    if not isinstance(diffusive, Scheme):
        start: dict[str, Any] = {} if preset is None else lookup(PRESETS, preset, "preset")
        return Scheme(**start | given)
    if preset is not None:
        raise InputError("A Scheme and a preset each make every choice. Give one of them.")
    del given["diffusive"]
    return replace(diffusive, **given) if given else diffusive


def scheme_for_gradients(
    diffusive: str | Closure | Layered | Scheme,
    fingering: str | Closure,
    parameters: Mapping[str, Any],
) -> Scheme:
    """As `scheme_of`, for a function that is given gradients and so can use no outer scale."""
    if "outer_scale" in parameters:
        raise InputError(
            "outer_scale acts where gradients are taken, and these are gradients already. "
            "Pass it to ddmix.column.gradients."
        )
    return scheme_of(diffusive, fingering, **parameters)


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
        Also return kT_low, kT_high, kS_low and kS_high, in m²/s. They are the ends of the range
        that the evidence allows in this water, widened to hold the closure's own value.
    **parameters
        A ``preset``, or any other field of `Scheme`, such as ``k_max``.

    Returns
    -------
    kT, kS
        In m²/s and in the input's precision. They are zero where the water is doubly stable or
        unstable, and NaN where the input is masked or not finite.

    References
    ----------
    The default closures are those of Flanagan et al. (2014), J. Phys. Oceanogr. 44, 1992–2012, and
    of Large et al. (1994) as CVMix has it. ``ddmix closures NAME`` gives any closure's source.

    Examples
    --------
    Diffusive convection at R = 2, and salt fingers at r = 2:

    >>> kT, kS = diffusivities([-1e-6, 2e-6], [-2e-6, 1e-6])
    >>> print(f"{kT[0]:.2e} {kS[1]:.2e}")
    8.27e-06 4.47e-06
    """
    scheme = scheme_for_gradients(diffusive, fingering, parameters)
    return scheme.diffusivities(alpha_dTdz, beta_dSdz, alpha, uncertainty=uncertainty)


def _name_or_closure(table: Mapping[str, Closure], choice: object, regime: str) -> str | Closure:
    """What a scheme keeps: the name of a closure as it was published, or else the closure."""
    closure = parse_choice(table, choice, f"{regime} closure")
    closure.check_stands_alone()
    published = table.get(closure.name)
    return closure.name if closure is published or closure == published else closure


def _check_fields(parameters: Mapping[str, object]) -> None:
    for name in parameters:
        lookup({field.name: field for field in fields(Scheme)}, name, "parameter")


def _checked_out(out: tuple[Array, Array], a: Array, b: Array) -> tuple[Array, Array]:
    is_pair = hasattr(out, "__len__") and len(out) == 2
    if not is_pair or not all(isinstance(k, np.ndarray) for k in out):
        raise InputError("out must be two NumPy arrays. For labelled results, use ddmix.xarray.")
    kT, kS = out
    if not all(k.shape == a.shape and k.dtype == a.dtype and k.flags.carray for k in out):
        raise InputError(f"out must be two writable C-ordered {a.dtype} arrays of {a.shape}.")
    # Cells that the table cannot serve are read again after the results are written.
    if any(np.may_share_memory(*pair) for pair in ((kT, kS), (kT, a), (kT, b), (kS, a), (kS, b))):
        raise InputError("out overlaps itself or the gradients. Give two arrays of its own.")
    return kT, kS
