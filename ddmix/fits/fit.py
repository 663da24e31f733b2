"""`Fit`: a formula with its coefficients and its source, as a value that can be changed.

A formula's first argument is the density ratio. Those with defaults are its coefficients, and a
line ``name: meaning`` in its docstring says what each is. Any other is an input that it asks for
by name, such as ``kappa_T``.
"""

import dataclasses
import inspect
import math
import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from numbers import Real as Number
from pkgutil import resolve_name
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

from .._engine.elementary import exp, sqrt
from .._engine.jit import Formula, formula, named_formula
from .._engine.tracing import is_traced
from ..errors import InputError, lookup

Range = tuple[float, float]  # of the density ratio
Reduced = tuple[Callable[..., object], tuple]  # what ``__reduce__`` gives to pickle
AnyFit = TypeVar("AnyFit", bound="Fit")


class Input(NamedTuple):
    """Something that a formula may ask for by name, and the Python expression that gives it."""

    name: str
    expression: str


@dataclass(frozen=True)
class Coefficient:
    """One number in a formula. Its value is a float, unless JAX is tracing it."""

    name: str
    value: float
    default: float
    meaning: str = ""


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """A formula, with the values of its coefficients and where it comes from.

    Attributes
    ----------
    function
        The formula.
    name, reference
        What it is called, and in short where it was published.
    fitted
        The range of the density ratio that it was fitted on, or None if that is unknown.
    terms
        Its coefficients, each with its name, value, default and meaning.
    """

    table: ClassVar[str]  # the name in `ddmix` of the published fits of its kind

    function: Formula
    name: str
    reference: str
    fitted: Range | None
    terms: tuple[Coefficient, ...]
    # Gives a fit with the same function. Functions cannot be pickled, so a pickle holds this.
    origin: Callable[[], "Fit"] | None = field(default=None, kw_only=True)

    @classmethod
    def decorator(
        cls: type[AnyFit], reference: str, fitted: Range | None = None, **fields: Any
    ) -> Callable[[Formula], AnyFit]:
        """Make the decorator that turns a formula in `ddmix.closures` into a fit of this kind.

        Parameters
        ----------
        reference
            Its source in short, such as "Kelley (1990)".
        fitted
            The range of the density ratio that it was fitted on.
        **fields
            Any other fields of this kind of fit.
        """

        def make(function: Formula) -> AnyFit:
            name, terms = function.__name__, coefficients_of(function)
            origin = partial(resolve_name, f"{function.__module__}:{name}")
            return cls(formula(function), name, reference, fitted, terms, origin=origin, **fields)

        return make

    @property
    def coefficients(self) -> dict[str, float]:
        """The value of each coefficient, by its name."""
        return {term.name: term.value for term in self.terms}

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the coefficients, in the order of `values`."""
        return tuple(term.name for term in self.terms)

    @property
    def values(self) -> tuple[float, ...]:
        """The coefficients as compiled code takes them. `with_signature` finds each by its name."""
        return tuple(term.value for term in self.terms)

    @property
    def changes(self) -> dict[str, float]:
        """The coefficients that differ from their defaults."""
        return {x.name: x.value for x in self.terms if is_traced(x.value) or x.value != x.default}

    def replace(self, /, **coefficients: float) -> Self:
        """Return a copy with other values for some coefficients.

        Parameters
        ----------
        **coefficients
            One finite number for each. ``ddmix closures NAME`` lists their names and units.

        Examples
        --------
        >>> import ddmix
        >>> print(ddmix.FINGERING["large1994"].replace(r_max=1.9))
        large1994(r_max=1.9)
        """
        terms = {term.name: term for term in self.terms}
        if coefficients and not terms:
            raise InputError(f"{self.name} has no coefficients. Give its name alone.")
        for name, value in coefficients.items():
            term = lookup(terms, name, f"coefficient of {self.name}")
            terms[name] = dataclasses.replace(term, value=_finite(value, name, self.name))
        return dataclasses.replace(self, terms=tuple(terms.values()))

    def refitted(
        self, name: str, reference: str, defaults: Mapping[str, float], **fields: Any
    ) -> Self:
        """Return the same formula under another name, with other published coefficients."""
        terms = self.replace(**defaults).terms
        terms = tuple(dataclasses.replace(term, default=term.value) for term in terms)
        return dataclasses.replace(self, name=name, reference=reference, terms=terms, **fields)

    def _description(self) -> tuple[object, ...]:
        values = (id(x) if is_traced(x) else x for x in self.values)
        return type(self), self.name, self.reference, self.fitted, *values

    def _behaviour(self) -> Hashable:
        """All else that must be equal in two equal fits."""
        return self.function

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Fit)
            and self._description() == other._description()
            and self._behaviour() == other._behaviour()
        )

    def __hash__(self) -> int:
        return hash(self._description())

    def __reduce__(self) -> Reduced:
        row = resolve_name(f"ddmix:{self.table}").get(self.name)
        if row and row.function is self.function and row.replace(**self.changes) == self:
            return _published, (self.table, self.name, self.changes)
        fields = {x.name: getattr(self, x.name) for x in dataclasses.fields(self)}
        return _from_origin, (self.origin, {k: x for k, x in fields.items() if not callable(x)})

    def __str__(self) -> str:
        return string_form(self.name, self.changes)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {string_form(self.name, self.coefficients)}>"


# Stored pickles name these two functions, so they must keep their names and arguments.


def _published(table: str, name: str, changes: dict[str, float]) -> Fit:
    return lookup(resolve_name(f"ddmix:{table}"), name, "pickled closure").replace(**changes)


def _from_origin(origin: Callable[[], Fit], fields: dict[str, Any]) -> Fit:
    return dataclasses.replace(origin(), **fields)


def by_name(*fits: AnyFit) -> dict[str, AnyFit]:
    """Make a table of fits, in this order."""
    return {fit.name: fit for fit in fits}


def string_form(name: str, coefficients: Mapping[str, float]) -> str:
    """Write ``name(k0=3e-06)``, which gives back the same numbers when it is parsed."""
    pairs = (f"{k}={'traced' if is_traced(x) else repr(x)}" for k, x in coefficients.items())
    return f"{name}({', '.join(pairs)})" if coefficients else name


def coefficients_of(function: Formula) -> tuple[Coefficient, ...]:
    """Read a formula's coefficients from its arguments, and their meanings from its docstring."""
    meanings = dict(re.findall(r"^\s*(\w+): (.+)$", function.__doc__ or "", re.MULTILINE))
    defaults = {
        x.name: _finite(x.default, x.name, function.__name__)
        for x in _arguments(function)
        if x.default is not x.empty
    }
    return tuple(Coefficient(k, x, x, meanings.get(k, "")) for k, x in defaults.items())


def inputs_of(function: Formula) -> list[str]:
    """The names of what a formula asks for, beside the density ratio."""
    return [x.name for x in _arguments(function) if x.default is x.empty]


@cache
def with_signature(
    function: Formula, arguments: tuple[str, ...], inputs: tuple[Input, ...], names: tuple[str, ...]
) -> Formula:
    """Give a formula the signature ``(R, *arguments, fluid, values)``, which its whole kind shares.

    The coefficients come as an argument, so that other values need no new code. They come as a
    plain tuple, because Numba cannot cache a kernel that takes a named tuple whose class was made
    at run time. This is the one place that looks into that tuple.

    Parameters
    ----------
    function
        The formula, as it is written in `ddmix.closures` or by a user.
    arguments
        The names of the arguments that this kind of formula is called with.
    inputs
        What it may ask for, as expressions in R, those arguments and ``fluid``.
    names
        The name of each number in ``values``, which may hold other formulas' coefficients too.
    """
    expressions = {x.name: x.expression for x in inputs}
    passed = [
        lookup(expressions, x.name, f"input of {function.__name__}")
        if x.default is x.empty
        else f"values[{names.index(x.name)}]"
        for x in _arguments(function)
    ]
    taken = ", ".join(["R", *arguments, "fluid", "values"])
    source = f"lambda {taken}: function({', '.join(['R', *passed])})"
    scope = {"__name__": __name__, "function": function, "exp": exp, "sqrt": sqrt}
    return named_formula(function, source)(eval(source, scope))


def _arguments(function: Formula) -> list[inspect.Parameter]:
    """A formula's arguments after the density ratio."""
    return list(inspect.signature(function, follow_wrapped=False).parameters.values())[1:]


def _finite(value: Any, name: str, owner: str) -> float:
    if is_traced(value) and not value.ndim:
        return value
    plain = value.item() if getattr(value, "ndim", None) == 0 else value
    if not isinstance(plain, Number) or not math.isfinite(plain):
        raise InputError(
            f"The coefficient {name} of {owner} must be one finite number, not {value!r}."
        )
    return float(plain)
