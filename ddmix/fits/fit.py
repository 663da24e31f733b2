"""`Fit`: a formula with its coefficients and its source, as a value that can be changed.

A formula's first argument is the density ratio. Those with defaults are its coefficients, and a
line ``name: meaning`` in its docstring says what each is. Any other is an input that it asks for.
"""

import dataclasses
import inspect
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from numbers import Real as Number
from pkgutil import resolve_name
from typing import Any, ClassVar, Self

from .._engine.elementary import exp, sqrt
from .._engine.jit import formula, named_formula
from .._engine.tracing import is_traced
from ..errors import InputError, lookup

Formula = Callable[..., Any]
Range = tuple[float, float]  # of the density ratio


@dataclass(frozen=True)
class Coefficient:
    name: str
    value: Any  # a float, unless JAX is tracing it
    default: float
    meaning: str = ""


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """A formula, with the values of its coefficients and where it comes from."""

    table: ClassVar[str]  # the name in `ddmix` of the published ones of its kind

    function: Formula
    name: str
    reference: str
    fitted: Range | None
    terms: tuple[Coefficient, ...]

    @classmethod
    def decorator(
        cls, reference: str, fitted: Range | None = None, **more: Any
    ) -> Callable[[Formula], Self]:
        """Make the decorator that turns a formula of ours into one of these."""
        return lambda f: cls(formula(f), f.__name__, reference, fitted, coefficients_of(f), **more)

    @property
    def coefficients(self) -> dict[str, Any]:
        """The value of each coefficient."""
        return {term.name: term.value for term in self.terms}

    @property
    def values(self) -> tuple[Any, ...]:
        return tuple(term.value for term in self.terms)

    @property
    def changes(self) -> dict[str, Any]:
        """The coefficients that differ from their defaults."""
        return {x.name: x.value for x in self.terms if is_traced(x.value) or x.value != x.default}

    def replace(self, /, **coefficients: Any) -> Self:
        """A copy with other values for these coefficients."""
        terms = {term.name: term for term in self.terms}
        if coefficients and not terms:
            raise InputError(f"{self.name} has no coefficients. Give its name alone.")
        for name, value in coefficients.items():
            term = lookup(terms, name, f"coefficient of {self.name}")
            terms[name] = dataclasses.replace(term, value=_finite(value, name, self.name))
        return dataclasses.replace(self, terms=tuple(terms.values()))

    def refitted(self, name: str, reference: str, defaults: dict[str, float], **more: Any) -> Self:
        """The same formula under another name, with other published coefficients."""
        terms = self.replace(**defaults).terms
        terms = tuple(dataclasses.replace(term, default=term.value) for term in terms)
        return dataclasses.replace(self, name=name, reference=reference, terms=terms, **more)

    def _key(self) -> tuple[Any, ...]:
        values = (id(x) if is_traced(x) else x for x in self.values)
        return type(self), self.name, self.reference, self.fitted, *values

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fit) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(Fit._key(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return _published, (self.table, self.name, self.changes)

    def __str__(self) -> str:
        return spelled(self.name, self.changes)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {spelled(self.name, self.coefficients)}>"


def _published(table: str, name: str, changes: dict[str, float]) -> Fit:
    return resolve_name(f"ddmix:{table}")[name].replace(**changes)


def by_name(*fits: Any) -> dict[str, Any]:
    return {fit.name: fit for fit in fits}


def spelled(name: str, coefficients: Mapping[str, Any]) -> str:
    """The string form, which gives back the same numbers when it is read."""
    pairs = (f"{k}={'traced' if is_traced(x) else repr(x)}" for k, x in coefficients.items())
    return f"{name}({', '.join(pairs)})" if coefficients else name


def coefficients_of(function: Formula) -> tuple[Coefficient, ...]:
    meanings = dict(re.findall(r"^\s*(\w+): (.+)$", function.__doc__ or "", re.MULTILINE))
    defaults = {
        x.name: _finite(x.default, x.name, function.__name__)
        for x in _arguments(function)
        if x.default is not x.empty
    }
    return tuple(Coefficient(k, x, x, meanings.get(k, "")) for k, x in defaults.items())


def inputs_of(function: Formula) -> list[str]:
    """What a formula asks for, beside the density ratio."""
    return [x.name for x in _arguments(function) if x.default is x.empty]


@cache
def bound(function: Formula, takes: str, inputs: tuple[tuple[str, str], ...], at: int) -> Formula:
    """Give a formula the signature ``(R, *takes, fluid, c)``, which all of its kind share.

    ``inputs`` pairs each name that it may ask for with an expression in those arguments. Its
    coefficients stand in the tuple ``c`` from index ``at`` on, so new values need no new code.
    """
    index = iter(range(at, at + len(_arguments(function))))
    arguments = [
        dict(inputs)[x.name] if x.default is x.empty else f"c[{next(index)}]"
        for x in _arguments(function)
    ]
    source = f"lambda R, {takes} fluid, c: function(R, {', '.join(arguments)})"
    scope = {"__name__": __name__, "function": function, "exp": exp, "sqrt": sqrt}
    return named_formula(function, source)(eval(source, scope))


def _arguments(function: Formula) -> list[inspect.Parameter]:
    return list(inspect.signature(function, follow_wrapped=False).parameters.values())[1:]


def _finite(value: Any, name: str, owner: str) -> Any:
    if is_traced(value) and not value.ndim:
        return value
    plain = value.item() if getattr(value, "ndim", None) == 0 else value
    if not isinstance(plain, Number) or not math.isfinite(plain):
        raise InputError(
            f"The coefficient {name} of {owner} must be one finite number, not {value!r}."
        )
    return float(plain)
