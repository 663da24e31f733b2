"""`Layered`: a closure that the user assembles from a flux law, a thickness and a flux ratio."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine.arrays import broadcast_inputs, number_or_traced, positive_number, real_array
from .._engine.tracing import is_traced, library
from ..closures import flux_ratios
from ..closures.diffusive import DIFFUSIVE
from ..closures.flux_laws import FLUX_LAWS
from ..closures.flux_ratios import FLUX_RATIOS
from ..closures.thicknesses import THICKNESSES
from ..constants import DENSITY, HEAT_CAPACITY, REFERENCE_RAYLEIGH
from ..errors import InputError
from ..fits import compose
from ..fits.closure import DiffusiveClosure
from ..fits.fit import Fit, inputs_of
from ..fits.parts import FluxLaw, FluxRatio, Thickness
from ..labels import Axis, axes_of, laid_out
from .parse import chosen

_OBSERVABLE = {"thickness": "m", "heat_flux": "W/m²"}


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
    """

    flux_law: str | FluxLaw = "kelley1990"
    thickness: str | Thickness | ArrayLike = "kelley1984"
    flux_ratio: str | FluxRatio | float = "kelley1990"
    exponent: float | None = None
    reference_rayleigh: float = REFERENCE_RAYLEIGH
    heat_flux: str | DiffusiveClosure | ArrayLike | None = None

    def __post_init__(self) -> None:
        for name, unit in _OBSERVABLE.items():
            value = getattr(self, name)
            if not _is_formula(value) and (value is not None or name == "thickness"):
                object.__setattr__(self, name, _checked(value, f"{name} ({unit})"))
        law, ratio = self.law, self.ratio
        too_high = ratio.name == "flanagan2014" or (
            ratio.name == "constant" and not is_traced(*ratio.values) and ratio.values[0] >= 1
        )
        if too_high and "gamma" in inputs_of(law.function):
            raise InputError(
                f"{law} needs a flux ratio below 1: with {self.flux_ratio!r}, lifting "
                "salt takes more energy than heat releases. Choose another flux_ratio."
            )
        self._check_exponent()
        self._check_heat_flux()

    def _check_exponent(self) -> None:
        reference = positive_number(self.reference_rayleigh, "reference_rayleigh")
        if self.exponent is None:
            if reference != REFERENCE_RAYLEIGH:
                raise InputError("reference_rayleigh belongs to a power law. Give an exponent too.")
        elif not self.law.four_thirds:
            raise InputError(f"{self.law} has its own exponent. Leave exponent out.")
        elif positive_number(self.exponent, "exponent") > 0.5:
            raise InputError(
                f"exponent is that of Ra in Nu, and cannot exceed 1/2, not {self.exponent!r}. "
                "A 4/3 law has 1/3."
            )

    def _check_heat_flux(self) -> None:
        flux_power = self.thickness_model.flux_power if self.thickness_model else 0
        if self.flux_source is None:
            if flux_power == 3 or flux_power * (self.exponent or 1 / 3) >= 1:
                raise InputError(
                    f"The thickness {self.thickness} needs an independent heat flux. It grows "
                    "with the flux about as fast as the flux law's flux grows with it, so the "
                    "two together do not fix the thickness. Set heat_flux to a measured flux "
                    "in W/m², or to the name of a closure such as 'kelley1990'."
                )
        elif not flux_power:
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
        """A copy with other parts, or with other coefficients in its parts."""
        own = {x.name: changes.pop(x.name) for x in fields(self) if x.name in changes}
        layered = replace(self, **own)
        parts = {
            "flux_law": layered.law,
            "thickness": layered.thickness_model,
            "flux_ratio": layered.ratio,
        }
        for field, part in parts.items():
            if part and _is_formula(getattr(layered, field)):
                mine = {name: changes.pop(name) for name in part.coefficients if name in changes}
                own |= {field: part.replace(**mine)} if mine else {}
        if changes:
            valid = [x.name for x in fields(self)]
            valid += [name for part in parts.values() if part for name in part.coefficients]
            raise InputError(
                f"This Layered has no {next(iter(changes))!r}. It has: {', '.join(valid)}."
            )
        return replace(self, **own)

    def describe(self) -> dict[str, str | float]:
        """The choices in force, as plain values for a file's attributes."""
        names = ["flux_law", "thickness", "flux_ratio"]
        names += ["exponent", "reference_rayleigh"] if self.exponent is not None else []
        names += ["heat_flux"] if self.heat_flux is not None else []
        return {name: _plain(getattr(self, name)) for name in names}

    @cached_property
    def closure(self) -> DiffusiveClosure:
        """The closure that the parts make."""
        power_law = self.exponent and (float(self.exponent), float(self.reference_rayleigh))
        parts = self.law, self.thickness_model, self.ratio, self.flux_source
        return compose.staircase("layered", self.law.reference, *parts, power_law or None)

    @property
    def arrays(self) -> dict[str, Any]:
        """The thickness or the heat flux, by its name, if it differs from cell to cell."""
        values = {name: getattr(self, name) for name in _OBSERVABLE}
        return {name: x for name, x in values.items() if getattr(x, "ndim", 0)}

    def _observed(self, alpha: ArrayLike | None, g: float) -> Any:
        """What the closure reads in each cell: the thickness, q = g|α|F_T, or nothing."""
        if not self.thickness_model:
            return self.thickness
        if self.flux_source is not compose.measured_flux:
            return 1.0
        if alpha is None:
            raise InputError(
                "A heat_flux in W/m² needs the thermal expansion coefficient. Pass alpha, in 1/K."
            )
        pair: Any = alpha, self.heat_flux
        if library(*pair) is np:
            pair = [x.astype(np.float64) for x in broadcast_inputs(alpha=alpha, heat_flux=pair[1])]
        return g / (DENSITY * HEAT_CAPACITY) * abs(pair[0]) * pair[1]

    def _laid_out(self, like: list[Axis]) -> "Layered":
        labelled = {name: laid_out(x, like) for name, x in self.arrays.items() if axes_of(x)}
        return replace(self, **labelled) if labelled else self

    @cached_property
    def law(self) -> FluxLaw:
        return chosen(FLUX_LAWS, self.flux_law, "flux law")

    @cached_property
    def thickness_model(self) -> Thickness | None:
        named = _is_formula(self.thickness)
        return chosen(THICKNESSES, self.thickness, "thickness") if named else None

    @property
    def _model(self) -> Thickness | None:
        return self.thickness_model

    @cached_property
    def ratio(self) -> FluxRatio:
        if _is_formula(self.flux_ratio):
            return chosen(FLUX_RATIOS, self.flux_ratio, "flux ratio")
        gamma = number_or_traced(self.flux_ratio, "flux_ratio", zero=True)
        return flux_ratios.constant.replace(gamma=gamma)

    @cached_property
    def flux_source(self) -> DiffusiveClosure | None:
        if not _is_formula(self.heat_flux):
            return None if self.heat_flux is None else compose.measured_flux
        sources = {name: row for name, row in DIFFUSIVE.items() if name != "none"}
        return chosen(sources, self.heat_flux, "closure for heat_flux")

    def _key(self) -> tuple[Any, ...]:
        observed = (_comparable(getattr(self, name)) for name in _OBSERVABLE)
        parts = self.law, self.thickness_model, self.ratio, self.flux_source
        return *parts, self.exponent, self.reference_rayleigh, *observed

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Layered) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        return Layered, tuple(getattr(self, field.name) for field in fields(self))


def _is_formula(value: Any) -> bool:
    return isinstance(value, str | Fit)


def _checked(value: Any, name: str) -> Any:
    """An observed thickness or flux as a float, or as an array that nobody else can change."""
    if is_traced(value) or np.ndim(value) == 0:
        return number_or_traced(value, name)
    array = real_array(value, name).astype(np.float64)
    if np.any((array <= 0) | np.isinf(array)):
        raise InputError(f"{name} must be positive and finite. Use NaN where it is unknown.")
    array.flags.writeable = False
    return value.astype(np.float64).copy() if axes_of(value) else array


def _comparable(value: Any) -> Any:
    if is_traced(value):
        return id(value)
    if not getattr(value, "ndim", 0):
        return None if _is_formula(value) else value
    labels = ((x.name, x.index is None or tuple(x.index)) for x in axes_of(value))
    return value.shape, np.nan_to_num(value).tobytes(), *labels


def _plain(value: Any) -> str | float:
    if _is_formula(value):
        return str(value)
    return "traced" if is_traced(value) else "array" if np.ndim(value) else float(value)
