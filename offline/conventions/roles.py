"""The one way in which a variable gets its role, in grids and casts alike.

1. The user's choice stands alone. Otherwise CF metadata, then the usual names, then the words of
   a name or description put candidates forward, in that order.
2. Each must earn the role. The caller knows how the file is laid out, and objects to a candidate
   whose place or values do not fit. One that is empty yields, but not to one found by words.
3. The best that is left must be in a known unit and in the range of seawater. If not, that is a
   refusal: the next best would be some other quantity.
4. If another is as good and holds other values, that is a refusal too.
"""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import numpy as np

from ddmix.errors import InputError

from ..formats.contents import Attributes, inventory
from ..hydrography import Overrides
from .meanings import meanings_of
from .models import Model, with_model_kind
from .names import USUAL_RANK, Kind, is_spelling_of, kind_of
from .quantity import Quantity, as_quantity

# Reads all of a variable or a fair sample of it, by its name, with NaN where it is missing.
Sampler = Callable[[str], np.ndarray]
# For each candidate, why it cannot have the role, as in "is the same at every level", or None.
Objections = Mapping[str, str | None]

# Two variables that typically differ by less than this, in canonical units, are one reading.
ALIKE = {"temperature": 0.02, "salinity": 0.005, "conductivity": 0.02}
ALIKE_IN_PLACE = 1.0  # m, dbar or degrees
# The notes name this many rivals, of those whose rank is less than this far below the best.
_RIVALS, _RIVAL_MARGIN = 3, 2


class Roles:
    """The variables of a file, as candidates for the roles in `names.ROLES`.

    Parameters
    ----------
    source
        What a message calls the file.
    variables
        Each variable's attributes.
    overrides
        What the user says.
    model
        The model that wrote the file, if one did.
    """

    def __init__(
        self,
        source: str,
        variables: Mapping[str, Attributes],
        overrides: Overrides,
        model: Model | None,
    ) -> None:
        self.source, self.variables = source, variables
        self.overrides, self.model = overrides, model
        self.meanings = meanings_of(variables)

    def candidates(self, role: str, among: Collection[str] | None = None) -> dict[str, float]:
        """Return the variables that metadata or names put forward, best first, with their ranks."""
        ranks = self.meanings.ranks[role]
        names = [name for name in ranks if among is None or name in among]
        if kind := getattr(self.overrides, f"{role}_kind", None):
            names.sort(key=lambda name: kind_of(name, self.variables[name], role) != Kind(kind))
        return {name: ranks[name] for name in names}

    def offered(self, role: str, among: Collection[str] | None = None) -> list[str]:
        """Return the variable that the user named, or else the candidates.

        A position that the user gave as a number leaves none. It is the caller's to apply.
        """
        chosen = getattr(self.overrides, role, None)
        if isinstance(chosen, str):
            return [self.named(chosen, role, among)]
        return list(self.candidates(role, among)) if chosen is None else []

    def named(self, chosen: str, keyword: str, among: Collection[str] | None = None) -> str:
        """Return the variable that the user means by a name, or refuse."""
        names = list(self.variables if among is None else among)
        role = keyword if keyword in self.meanings.ranks else "depth"
        alike = (name for name in names if is_spelling_of(chosen, name, role))
        if name := chosen if chosen in names else next(alike, None):
            return name
        raise InputError(
            f"{self.source}: `{keyword}=` names {chosen!r}, which is absent. "
            + self.inventory(among)
        )

    def inventory(self, among: Collection[str] | None = None) -> str:
        """Return a sentence that lists the variables, for an error message."""
        return inventory(self.variables if among is None else {n: self.variables[n] for n in among})

    def quantity(self, name: str, role: str) -> Quantity:
        """Return a variable in a role, as far as its metadata and its model tell."""
        attrs = self.variables[name]
        quantity = as_quantity(name, attrs, role, self.overrides, self.source)
        if self.model and quantity.kind and not getattr(self.overrides, f"{role}_kind"):
            best = list(self.candidates("temperature"))[:1]
            has_CT = any(
                kind_of(n, self.variables[n], "temperature").name == "conservative" for n in best
            )
            return with_model_kind(quantity, attrs, self.model, has_CT)
        return quantity

    def choose(
        self, role: str, objections: Objections, sample: Sampler, *, twin_sensors: bool = False
    ) -> Quantity | None:
        """Return the variable that has a role, or None if no candidate earns it.

        Parameters
        ----------
        role
            The role to fill.
        objections
            The variables that are `offered`, in that order, each with the caller's objection.
        sample
            Reads a variable. Only those that the decision needs are read.
        twin_sensors
            Whether names that differ only in their digits are an instrument's sensors, of which
            the first leads.
        """
        if objections and isinstance(getattr(self.overrides, role, None), str):
            ((name, why),) = objections.items()
            if why:
                raise InputError(f"{self.source}: {name!r} {why}. Name another with `{role}=`.")
            return self._checked(name, role, sample)
        names, ranks = [n for n, why in objections.items() if not why], self.meanings.ranks[role]
        if not names:
            return None
        peers = [name for name in names if ranks[name] >= min(ranks[names[0]], USUAL_RANK)]
        best = next((name for name in peers if np.isfinite(sample(name)).any()), names[0])
        quantity, others = self._checked(best, role, sample), names[names.index(best) + 1 :]
        for other in others:
            is_twin = twin_sensors and re.sub(r"\d", "", other) == re.sub(r"\d", "", best)
            if (
                ranks[other] == ranks[best]
                and not is_twin
                and self._differs(quantity, other, sample)
            ):
                remedy = "Drop one" if role == "conductivity" else f"Choose with `{role}=`"
                raise InputError(
                    f"{self.source}: {best!r} and {other!r} could each be the {role}, and they "
                    f"differ. {remedy}."
                )
        rivals = [name for name in others[:_RIVALS] if ranks[name] > ranks[best] - _RIVAL_MARGIN]
        return replace(quantity, rivals=tuple(rivals)) if rivals else quantity

    def _checked(self, name: str, role: str, sample: Sampler) -> Quantity:
        return self.quantity(name, role).checked(sample(name), self.source)

    def _differs(self, quantity: Quantity, name: str, sample: Sampler) -> bool:
        """Whether a variable is another reading, and not another kind or a copy."""
        values = sample(name)
        try:
            other = self.quantity(name, quantity.role).checked(values, self.source)
        except InputError:
            return False
        a, b = quantity.convert(sample(quantity.name)), other.convert(values)
        if other.kind != quantity.kind or not np.isfinite(b).any():
            return False
        apart = np.abs(a - b) if a.shape == b.shape else np.array([np.nan])
        if not np.isfinite(apart).any():
            apart = np.abs(np.nanmedian(a) - np.nanmedian(b))
        if quantity.role == "longitude":
            apart = np.minimum(apart % 360, -apart % 360)
        return bool(np.nanmedian(apart) > ALIKE.get(quantity.role, ALIKE_IN_PLACE))


def sentences(objections: Objections) -> str:
    """Return a sentence on each candidate that did not earn a role, for an error message."""
    return "".join(f"{name!r} {why}. " for name, why in objections.items() if why)


def is_index(values: np.ndarray) -> bool:
    """Whether values only count, from 0 or 1, in either direction."""
    distinct = np.unique(np.abs(values[np.isfinite(values)]))
    return bool(distinct.size > 1 and distinct[0] in (0, 1) and (np.diff(distinct) == 1).all())
