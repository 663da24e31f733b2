"""`Closure`: what gives kT and kS in one regime, and the decorators that make a user's own."""

import inspect
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, fields
from typing import ClassVar, TypeVar

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike

from .._engine import user_functions
from .._engine.arrays import masks_to_nan, positive_number, real_array
from .._engine.elementary import Real
from .._engine.jit import Formula
from ..constants import OUTER_SCALE, Fluid
from ..errors import InputError
from .fit import Fit, Input, Range, Reduced, coefficients_of, inputs_of, with_signature
from .inputs import GRADIENTS, OF_DIFFUSIVE_CLOSURE, OF_FINGERING_CLOSURE


@dataclass(frozen=True, repr=False, eq=False)
class Closure(Fit):
    """A closure for one regime, as a value. `replace` gives one with other coefficients.

    Take one from `DIFFUSIVE` or `FINGERING`, or make one with `diffusive_closure` or
    `fingering_closure`.

    Attributes
    ----------
    name, reference
        What it is called, and in short where it was published.
    fitted
        The range of R, or of r for salt fingers, that it was fitted on. None if that is unknown.
    coefficients
        The value of each coefficient, by its name.
    tapered
        Whether it fades out at large R, as a `Scheme` sets.
    outer_scale
        The distance in m over which its gradients are meant.
    own
        Whether a user wrote it.

    Examples
    --------
    >>> import ddmix
    >>> closure = ddmix.DIFFUSIVE["flanagan2014"]
    >>> closure.reference, closure.fitted, closure.coefficients["k0"]
    ('Flanagan et al. (2014), outer scale', (1.2, 1.8), 2.6e-06)
    """

    inputs: ClassVar[tuple[Input, ...]]

    # Stored pickles hold the fields in this order. A new one must be keyword-only.
    tapered: bool = True
    outer_scale: float = OUTER_SCALE
    own: bool = False
    joined: bool = False  # It was joined from parts, and its function is already `formula`.
    rayleigh: Formula | None = None  # ln Ra of its layers if it has any, with that signature too
    iterates: bool = False  # It solves an equation, and so is skipped in cells that do not need it.
    # It reads an observed thickness or heat flux, which its `Layered` holds.
    needs_observations: bool = field(default=False, kw_only=True)
    joined_uses_gradients: bool = field(default=False, kw_only=True)  # as one of its parts does

    @property
    def uses_gradients(self) -> bool:
        """Whether it depends on the size of the gradients, and not on their ratio alone."""
        if self.joined:
            return self.joined_uses_gradients or self.needs_observations
        return not GRADIENTS.isdisjoint(inputs_of(self.function))

    def formula(self, adapt: Callable[[Formula], Formula] = user_functions.for_kernels) -> Formula:
        """The function (R, driver, observed, fluid, values) → (kT, γ), or (kT, kS) for fingers.

        ``driver`` is the size of the gradient that destabilises, and ``observed`` a `Layered`'s
        thickness or flux. ``adapt`` prepares a user's function for kernels or for JAX.
        """
        if self.joined:
            return self.function
        function = adapt(self.function) if self.own else self.function
        return with_signature(function, ("driver", "observed"), self.inputs, self.names)

    def __call__(self, ratio: ArrayLike, /, *inputs: Real, **keywords: Real) -> tuple[Real, Real]:
        """Work out the formula alone, with neither cap nor taper.

        Parameters
        ----------
        ratio
            The density ratio R, or r = 1/R for salt fingers.
        *inputs, **keywords
            Other values for its coefficients, and whatever else a user's function asks for.

        Returns
        -------
        kT, gamma
            For diffusive convection: the diffusivity of heat in m²/s, and the flux ratio.
        kT, kS
            For salt fingers, in m²/s.
        """
        if self.own:
            return self.function(masks_to_nan(ratio), *inputs, **(self.coefficients | keywords))
        self.check_stands_alone()
        if self.uses_gradients:
            raise InputError(f"{self.name} needs the gradients. Pass it to ddmix.diffusivities.")
        R = real_array(ratio, "The density ratio").astype(np.float64)
        # It depends on the ratio alone, so any gradient serves.
        return self.formula()(R, 1.0, 1.0, Fluid(), self.replace(**keywords).values)

    def check_stands_alone(self) -> None:
        """Refuse a closure that has been parted from the observations that it needs."""
        if self.needs_observations:
            raise InputError(
                "This closure comes from a Layered with an observed thickness or heat flux, and "
                "does not hold those. Pass the Layered itself to ddmix.diffusivities or to Scheme."
            )

    def _behaviour(self) -> Hashable:
        function = user_functions.fingerprint(self.function) if self.own else self.function
        return function, self.tapered, self.outer_scale

    def __reduce__(self) -> Reduced:
        if not self.own:
            return super().__reduce__()
        # The function's code goes into the pickle, because a worker may not be able to import it.
        state = [getattr(self, x.name) for x in fields(self) if not x.kw_only]
        return _unpickled, (type(self), cloudpickle.dumps(state))


class DiffusiveClosure(Closure):
    """A closure for diffusive convection: from R to kT in m²/s and the flux ratio γ."""

    table = "DIFFUSIVE"
    inputs = OF_DIFFUSIVE_CLOSURE


class FingeringClosure(Closure):
    """A closure for salt fingers: from r = 1/R to kT and kS in m²/s."""

    table = "FINGERING"
    inputs = OF_FINGERING_CLOSURE


AnyClosure = TypeVar("AnyClosure", bound=Closure)


def diffusive_closure(
    function: Formula | None = None,
    /,
    *,
    reference: str = "",
    fitted: Range | None = None,
    tapered: bool = True,
    outer_scale: float = OUTER_SCALE,
) -> DiffusiveClosure | Callable[[Formula], DiffusiveClosure]:
    """Decorate a function of R, to make a closure for diffusive convection.

    Parameters
    ----------
    function
        Takes the density ratio R as a single number, and returns kT in m²/s and the flux ratio γ.
        It may use ``numpy`` and ``math``. Its arguments with defaults are its coefficients. Without
        a default it may ask for ``a``, ``b``, ``N``, ``N2``, ``kappa_T``, ``kappa_S``, ``nu``,
        ``g``, ``Pr`` or ``tau``, in SI units.
    reference
        Its source, which results record.
    fitted
        The range of R that it holds for. Results mark what lies outside.
    tapered
        Whether it fades out at large R, as a `Scheme` sets.
    outer_scale
        The distance in m over which its gradients are meant.

    Returns
    -------
    Closure
        It can stand wherever the name of a closure can, and reaches Dask's workers by itself. A
        scheme's cap applies to it.

    Notes
    -----
    The function may use arithmetic, ``if``, and your own functions. On JAX, write ``np.where`` in
    place of ``if``. From outside it may read numbers, arrays, lists, the numbers in a dict by their
    names, and the attributes of objects. Every call uses their present values. On JAX, a function
    that reads a list, a dict or an object runs uncompiled, unless it is inside your own
    ``jax.jit``, which keeps the values that it first saw.

    A function that cannot compile, or that gives a negative, infinite or NaN diffusivity, raises an
    `InputError` that names it. With ``NUMBA_DISABLE_JIT=1``, a debugger can step through it.

    Examples
    --------
    >>> import ddmix
    >>> @ddmix.diffusive_closure(reference="Ours (2027)", fitted=(2, 10))
    ... def mine(R, k0=2e-6):
    ...     return k0 / R, 0.15
    >>> mine(4.0)
    (5e-07, 0.15)
    """
    window = positive_number(outer_scale, "outer_scale", zero=True)
    make = _decorator(DiffusiveClosure, reference, fitted, bool(tapered), window)
    return make if function is None else make(function)


def fingering_closure(
    function: Formula | None = None, /, *, reference: str = "", fitted: Range | None = None
) -> FingeringClosure | Callable[[Formula], FingeringClosure]:
    """Decorate a function of r = 1/R, to make a closure for salt fingers.

    Parameters
    ----------
    function
        Takes r as a single number, and returns kT and kS in m²/s. Its other arguments are as for
        `diffusive_closure`.
    reference
        Its source, which results record.
    fitted
        The range of r that it holds for. Results mark what lies outside.

    Returns
    -------
    Closure
        It can stand wherever the name of a closure can.

    Examples
    --------
    >>> import ddmix
    >>> @ddmix.fingering_closure
    ... def mine(r, kS_max=1e-4):
    ...     return 0.5 * kS_max / r**2, kS_max / r
    >>> mine(2.0)
    (1.25e-05, 5e-05)
    """
    make = _decorator(FingeringClosure, reference, fitted)
    return make if function is None else make(function)


def _decorator(
    kind: type[AnyClosure],
    reference: str,
    fitted: Range | None,
    tapered: bool = True,
    outer_scale: float = OUTER_SCALE,
) -> Callable[[Formula], AnyClosure]:
    checked = None if fitted is None else _checked_range(fitted)

    def make(function: Formula) -> AnyClosure:
        function = getattr(function, "py_func", function)  # It may have been given to Numba.
        _check_arguments(function, kind)
        name, terms = function.__name__.strip("<>"), coefficients_of(function)
        return kind(function, name, str(reference), checked, terms, tapered, outer_scale, own=True)

    return make


def _checked_range(fitted: Range) -> Range:
    if np.shape(fitted) == (2,):
        low, high = (positive_number(x, "fitted", infinite=True) for x in fitted)
        if 1 <= low < high:
            return low, high
    raise InputError(f"fitted must be (low, high) with 1 ≤ low < high, not {fitted!r}.")


def _check_arguments(function: Formula, kind: type[Closure]) -> None:
    if not inspect.isfunction(function):
        raise InputError(
            f"A closure is made from a plain function, not {function!r}. Give reference and "
            "fitted as keywords."
        )
    name, code = function.__name__.strip("<>"), function.__code__
    if not code.co_argcount or code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS):
        raise InputError(f"{name} must take the density ratio first, and name each argument.")
    known = [x.name for x in kind.inputs]
    if unknown := [x for x in inputs_of(function) if x not in known]:
        raise InputError(
            f"{name} asks for {unknown[0]!r}, which ddmix cannot supply. Give it a default, to "
            f"make it a coefficient, or use one of: {', '.join(known)}."
        )


def _unpickled(kind: type[AnyClosure], state: bytes) -> AnyClosure:
    """Rebuild a user's closure. Stored pickles name this function, so it must keep its name."""
    return kind(*cloudpickle.loads(state))
