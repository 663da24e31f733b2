"""`Closure`: what gives kT and kS in one regime, and the decorators that make a user's own."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, ClassVar, TypeVar

import cloudpickle
import numpy as np

from .._engine import user_functions
from .._engine.arrays import positive_number
from ..constants import OUTER_SCALE, Fluid
from ..errors import InputError
from .fit import Fit, Formula, Range, bound, coefficients_of, inputs_of

# What a formula may ask for by name. R is the density ratio of its regime, which is above 1, and
# `driver` is the size of the gradient that destabilises: |a| if diffusive, and b for fingers.
FLUID = (
    *((name, f"fluid.{name}") for name in Fluid._fields),
    ("Pr", "fluid.nu / fluid.kappa_T"),
    ("tau", "fluid.kappa_S / fluid.kappa_T"),
)
WATER = (*FLUID, ("N2", "fluid.g * driver * (R - 1)"), ("N", "sqrt(fluid.g * driver * (R - 1))"))


@dataclass(frozen=True, repr=False, eq=False)
class Closure(Fit):
    """A closure, as a value. `replace` gives one with other coefficients.

    Attributes
    ----------
    name, reference
        What it is called, and where it was published.
    fitted
        The range of R, or of r for salt fingers, that it was fitted on. None if unknown.
    coefficients
        The value of each coefficient.
    """

    inputs: ClassVar[tuple[tuple[str, str], ...]]

    tapered: bool = True
    outer_scale: float = OUTER_SCALE  # m, over which its gradients are meant
    own: bool = False  # written by a user
    joined: bool = False  # from parts, so that its function has the signature of `formula`
    rayleigh: Formula | None = None  # ln Ra of its layers, with that signature, if it has any
    iterates: bool = False  # too dear to evaluate in cells that do not need it

    def formula(self, copy: Callable[[Formula], Formula] = user_functions.for_kernels) -> Formula:
        """(R, driver, observed, fluid, c) → its two results. ``copy`` adapts a user's function."""
        if self.joined:
            return self.function
        function = copy(self.function) if self.own else self.function
        return bound(function, "driver, observed,", self.inputs, 0)

    def __call__(self, ratio: Any, /, *inputs: Any, **keywords: Any) -> Any:
        """The formula alone, with neither cap nor taper: (kT, γ) at R, or (kT, kS) at r."""
        if self.own:
            return self.function(ratio, *inputs, **(self.coefficients | keywords))
        values = self.replace(**keywords).values
        return self.formula()(np.asarray(ratio, float), 1.0, 1.0, Fluid(), values)

    def _key(self) -> tuple[Any, ...]:
        own = user_functions.identity(self.function) if self.own else None
        return *super()._key(), self.tapered, self.outer_scale, own

    def __reduce__(self) -> tuple[Any, ...]:
        if not self.own:
            return super().__reduce__()
        # By value, because a worker may not be able to import the function.
        return _unpickled, (
            type(self),
            cloudpickle.dumps([getattr(self, x.name) for x in fields(self)]),
        )


class DiffusiveClosure(Closure):
    """A closure for diffusive convection: R → kT in m²/s, and the flux ratio γ."""

    table = "DIFFUSIVE"
    inputs = (*WATER, ("a", "-driver"), ("b", "-R * driver"))


class FingeringClosure(Closure):
    """A closure for salt fingers: r = 1/R → kT and kS in m²/s."""

    table = "FINGERING"
    inputs = (*WATER, ("a", "R * driver"), ("b", "driver"))


C = TypeVar("C", bound=Closure)


def diffusive_closure(
    function: Formula | None = None,
    /,
    *,
    reference: str = "",
    fitted: Range | None = None,
    tapered: bool = True,
    outer_scale: float = OUTER_SCALE,
) -> Any:
    """Make a closure for diffusive convection from a function of R that returns kT and γ.

    The function gets single numbers, and may use ``numpy`` and ``math``. Its arguments with
    defaults are its coefficients. Without a default it may ask for ``a``, ``b``, ``N``, ``N2``,
    ``kappa_T``, ``kappa_S``, ``nu``, ``g``, ``Pr`` or ``tau``.

    Parameters
    ----------
    reference
        Its source, which results record.
    fitted
        The range of R that it holds for. Results mark what lies outside.
    tapered
        Whether it fades out at large R, as `Scheme` sets.
    outer_scale
        The distance in m over which its gradients are meant.
    """
    window = positive_number(outer_scale, "outer_scale", zero=True)
    make = _own(DiffusiveClosure, reference, fitted, tapered=bool(tapered), outer_scale=window)
    return make if function is None else make(function)


def fingering_closure(
    function: Formula | None = None, /, *, reference: str = "", fitted: Range | None = None
) -> Any:
    """Make a closure for salt fingers from a function of r = 1/R that returns kT and kS.

    See `diffusive_closure`. Here ``fitted`` is a range of r.
    """
    make = _own(FingeringClosure, reference, fitted)
    return make if function is None else make(function)


def _own(kind: type[C], reference: str, fitted: Any, **more: Any) -> Callable[[Formula], C]:
    if fitted is not None:
        pair = np.shape(fitted) == (2,)
        ends = [positive_number(x, "fitted", infinite=True) for x in fitted] if pair else []
        if not ends or not 1 <= ends[0] < ends[1]:
            raise InputError(f"fitted must be (low, high) with 1 ≤ low < high, not {fitted!r}.")
        fitted = tuple(ends)

    def make(function: Formula) -> C:
        function = getattr(function, "py_func", function)
        if not inspect.isfunction(function):
            raise InputError(
                f"A closure is made from a plain function, not {function!r}. Give reference and "
                "fitted as keywords."
            )
        name, code = function.__name__.strip("<>"), function.__code__
        if not code.co_argcount or code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS):
            raise InputError(f"{name} must take the density ratio first, and name each argument.")
        known = dict(kind.inputs)
        if stray := [x for x in inputs_of(function) if x not in known]:
            raise InputError(
                f"{name} asks for {stray[0]!r}, which ddmix cannot supply. Give it a default, to "
                f"make it a coefficient, or use one of: {', '.join(known)}."
            )
        return kind(
            function, name, str(reference), fitted, coefficients_of(function), own=True, **more
        )

    return make


def _unpickled(kind: type[C], state: bytes) -> C:
    return kind(*cloudpickle.loads(state))
