"""`Layered`: a closure that the user assembles from a flux law, a thickness and a flux ratio."""

from collections.abc import Hashable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine.arrays import (
    Array,
    broadcast_inputs,
    masks_to_nan,
    number_or_traced,
    positive_number,
    real_array,
)
from .._engine.elementary import Real
from .._engine.tracing import is_traced, library
from ..closures import flux_ratios
from ..closures.diffusive import DIFFUSIVE
from ..closures.flux_laws import FLUX_LAWS
from ..closures.flux_ratios import FLUX_RATIOS
from ..closures.thicknesses import THICKNESSES
from ..constants import DENSITY, FLUX_LAW, FLUX_RATIO, HEAT_CAPACITY, REFERENCE_RAYLEIGH, THICKNESS
from ..errors import InputError
from ..fits import compose
from ..fits.closure import DiffusiveClosure
from ..fits.fit import Fit, Reduced, inputs_of
from ..fits.parts import FluxLaw, FluxRatio, Thickness
from ..labels import Axis, axes_of, laid_out
from .parse import parse_choice

# The fields that may hold observations in place of a formula, with their units.
_OBSERVABLE = {"thickness": "m", "heat_flux": "W/m²"}
_GREATEST_EXPONENT = 0.5  # With Nu ∝ Ra^(1/2), the flux no longer depends on molecular diffusion.


@dataclass(frozen=True, eq=False)
class Layered:
    """The diffusivity of a staircase: kT = κT Nu(R, Ra) and kS = kT γ/R.

    Wherever a name may stand, so may a row of its table or the string form, as in
    ``"kelley1990(C0=0.004)"``.

    Parameters
    ----------
    flux_law
        A name in `FLUX_LAWS`.
    thickness
        A name in `THICKNESSES`, or the layers' thickness in m: a number, or an array that
        broadcasts to the gradients, with NaN where it is unknown.
    flux_ratio
        A name in `FLUX_RATIOS`, or γ as a number.
    exponent, reference_rayleigh
        An exponent η turns a 4/3 law into a power law, by the factor (Ra/Ra₀)^(η − 1/3).
    heat_flux
        An independent heat flux for a thickness that depends on one, which zhou2016 must have:
        the name of a closure, or a measured upward flux in W/m² (a number or an array).

    Examples
    --------
    Kelley's (1990) law on layers that were observed to be 3 m thick:

    >>> import ddmix
    >>> kT, kS = ddmix.diffusivities(-1e-6, -3e-6, Layered("kelley1990", thickness=3.0))
    >>> print(f"{kT:.1e}")
    5.8e-06
    """

    flux_law: str | FluxLaw = FLUX_LAW
    thickness: str | Thickness | ArrayLike = THICKNESS
    flux_ratio: str | FluxRatio | float = FLUX_RATIO
    exponent: float | None = None
    reference_rayleigh: float = REFERENCE_RAYLEIGH
    heat_flux: str | DiffusiveClosure | ArrayLike | None = None

    def __post_init__(self) -> None:
        for name, unit in _OBSERVABLE.items():
            value = getattr(self, name)
            if not _is_formula(value) and (value is not None or name == "thickness"):
                object.__setattr__(self, name, _checked(value, f"{name} ({unit})"))
        self._check_flux_ratio()
        self._check_exponent()
        self._check_heat_flux()

    def _check_flux_ratio(self) -> None:
        law, ratio = self.law, self.ratio
        gamma = ratio.coefficients.get("gamma", 0.0)
        too_high = ratio.name == "flanagan2014" or (
            ratio.name == "constant" and not is_traced(gamma) and gamma >= 1
        )
        if too_high and "gamma" in inputs_of(law.function):
            raise InputError(
                f"{law} needs a flux ratio below 1: with {self.flux_ratio!r}, lifting "
                "salt takes more energy than heat releases. Choose another flux_ratio."
            )

    def _check_exponent(self) -> None:
        reference = positive_number(self.reference_rayleigh, "reference_rayleigh")
        if self.exponent is None:
            if reference != REFERENCE_RAYLEIGH:
                raise InputError("reference_rayleigh belongs to a power law. Give an exponent too.")
        elif not self.law.four_thirds:
            raise InputError(f"{self.law} has its own exponent. Leave exponent out.")
        elif positive_number(self.exponent, "exponent") > _GREATEST_EXPONENT:
            raise InputError(
                f"exponent is that of Ra in Nu, and cannot exceed 1/2, not {self.exponent!r}. "
                "A 4/3 law has 1/3."
            )

    def _check_heat_flux(self) -> None:
        model = self.thickness_model
        if self.flux_source is None:
            if model and model.cancels_from(self.exponent or 1 / 3):
                raise InputError(
                    f"The thickness {self.thickness} needs an independent heat flux. It grows "
                    "with the flux about as fast as the flux law's flux grows with it, so the "
                    "two together do not fix the thickness. Set heat_flux to a measured flux "
                    "in W/m², or to the name of a closure such as 'kelley1990'."
                )
        elif not (model and model.flux_power):
            users = ", ".join(name for name, row in THICKNESSES.items() if row.flux_power)
            raise InputError(
                f"This thickness does not use heat_flux. Leave it out, or choose one of {users}."
            )
        elif self.flux_source.own or self.flux_source.name == "none":
            raise InputError(
                f"heat_flux cannot come from {self.flux_source.name}. Name a published closure, or "
                "give the flux in W/m²."
            )

    def replace(self, **changes: Any) -> "Layered":
        """Return a copy with other parts, or with other coefficients in its parts.

        Parameters
        ----------
        **changes
            Fields of `Layered`, or coefficients of its flux law, thickness and flux ratio.

        Examples
        --------
        >>> Layered().replace(C0=0.004, thickness=3.0).describe()
        {'flux_law': 'kelley1990(C0=0.004)', 'thickness': 3.0, 'flux_ratio': 'kelley1990'}
        """
        new = {x.name: changes.pop(x.name) for x in fields(self) if x.name in changes}
        layered = replace(self, **new)
        parts = {
            "flux_law": layered.law,
            "thickness": layered.thickness_model,
            "flux_ratio": layered.ratio,
        }
        for field, part in parts.items():
            if part and _is_formula(getattr(layered, field)):
                mine = {name: changes.pop(name) for name in part.coefficients if name in changes}
                new |= {field: part.replace(**mine)} if mine else {}
        if changes:
            valid = [x.name for x in fields(self)]
            valid += [name for part in parts.values() if part for name in part.coefficients]
            raise InputError(
                f"This Layered has no {next(iter(changes))!r}. It has: {', '.join(valid)}."
            )
        return replace(self, **new)

    def describe(self) -> dict[str, str | float]:
        """Return the choices in force by their names, as plain values for a file's attributes."""
        names = ["flux_law", "thickness", "flux_ratio"]
        names += ["exponent", "reference_rayleigh"] if self.exponent is not None else []
        names += ["heat_flux"] if self.heat_flux is not None else []
        return {name: _plain(getattr(self, name)) for name in names}

    @cached_property
    def closure(self) -> DiffusiveClosure:
        """The closure that the parts make. An observed thickness or flux is not part of it."""
        power_law = None
        if self.exponent is not None:
            power_law = compose.PowerLaw(float(self.exponent), float(self.reference_rayleigh))
        parts = self.law, self.thickness_model, self.ratio, self.flux_source
        return compose.staircase("layered", self.law.reference, *parts, power_law)

    @property
    def arrays(self) -> dict[str, Array]:
        """The thickness or the heat flux, by its name, if it differs from cell to cell."""
        values = {name: getattr(self, name) for name in _OBSERVABLE}
        return {name: x for name, x in values.items() if getattr(x, "ndim", 0)}

    def _observed(self, alpha: ArrayLike | None, g: float) -> Real:
        """What the closure reads in each cell: the thickness, q = g|α|F_T, or else a dummy 1."""
        if not self.thickness_model:
            return self.thickness
        if self.heat_flux is None or _is_formula(self.heat_flux):
            return 1.0
        if alpha is None:
            raise InputError(
                "A heat_flux in W/m² needs the thermal expansion coefficient. Pass alpha, in 1/K."
            )
        expansion: Real = masks_to_nan(alpha)
        flux: Real = self.heat_flux
        if library(expansion, flux) is np:
            expansion, flux = broadcast_inputs(alpha=expansion, heat_flux=flux)
            expansion, flux = expansion.astype(np.float64), flux.astype(np.float64)
        return g / (DENSITY * HEAT_CAPACITY) * abs(expansion) * flux

    def _laid_out(self, like: list[Axis]) -> "Layered":
        """A copy with its labelled arrays ordered like these axes, for `by_labels`."""
        labelled = {name: laid_out(x, like) for name, x in self.arrays.items() if axes_of(x)}
        return replace(self, **labelled) if labelled else self

    @cached_property
    def law(self) -> FluxLaw:
        """The flux law, with its coefficients."""
        return parse_choice(FLUX_LAWS, self.flux_law, "flux law")

    @cached_property
    def thickness_model(self) -> Thickness | None:
        """The model of the layers' thickness, or None if that is observed."""
        named = _is_formula(self.thickness)
        return parse_choice(THICKNESSES, self.thickness, "thickness") if named else None

    @cached_property
    def ratio(self) -> FluxRatio:
        """The flux ratio, with its coefficients."""
        if _is_formula(self.flux_ratio):
            return parse_choice(FLUX_RATIOS, self.flux_ratio, "flux ratio")
        gamma = number_or_traced(self.flux_ratio, "flux_ratio", zero=True)
        return flux_ratios.constant.replace(gamma=gamma)

    @cached_property
    def flux_source(self) -> DiffusiveClosure | None:
        """The closure that gives the thickness model its heat flux, if ``heat_flux`` is set."""
        if not _is_formula(self.heat_flux):
            return None if self.heat_flux is None else compose.measured_flux
        sources = {name: row for name, row in DIFFUSIVE.items() if name != "none"}
        source = parse_choice(sources, self.heat_flux, "closure for heat_flux")
        source.check_stands_alone()
        return source

    def _key(self) -> tuple[Hashable, ...]:
        observed = (_comparable(getattr(self, name)) for name in _OBSERVABLE)
        parts = self.law, self.thickness_model, self.ratio, self.flux_source
        return *parts, self.exponent, self.reference_rayleigh, *observed

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Layered) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> Reduced:
        return Layered, tuple(getattr(self, field.name) for field in fields(self))


def _is_formula(value: object) -> bool:
    return isinstance(value, str | Fit)


def _checked(value: Real, name: str) -> Real:
    """An observed thickness or flux as a float, or as an array that nobody else can change."""
    if is_traced(value) or (not isinstance(value, list | tuple) and np.ndim(value) == 0):
        return number_or_traced(value, name)
    array = real_array(value, name).astype(np.float64)
    if np.any((array <= 0) | np.isinf(array)):
        raise InputError(f"{name} must be positive and finite. Use NaN where it is unknown.")
    array.flags.writeable = False
    return value.astype(np.float64).copy() if axes_of(value) else array


def _comparable(value: Real) -> Hashable:
    """An observed thickness or flux in a form that can be compared and hashed."""
    if is_traced(value):
        return id(value)
    if not getattr(value, "ndim", 0):
        return None if _is_formula(value) else value
    labels = ((x.name, x.labels is None or tuple(x.labels)) for x in axes_of(value))
    return value.shape, np.nan_to_num(value).tobytes(), *labels


def _plain(value: Real) -> str | float:
    if _is_formula(value):
        return str(value)
    return "traced" if is_traced(value) else "array" if np.ndim(value) else float(value)
