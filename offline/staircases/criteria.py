"""What counts as a staircase. This imports nothing heavy, so the command's help can quote it."""

import math
from dataclasses import dataclass, fields
from numbers import Real

from ddmix.errors import InputError


@dataclass(frozen=True)
class Criteria:
    """The choices that a user can make in the search for steps.

    Parameters
    ----------
    flatness
        The largest temperature gradient in a layer, as a share of the mean gradient around it.
    min_delta_T
        The smallest step, in K. The default is a few times the noise of a good CTD.
    min_steps
        The fewest steps in a row that make a staircase. One or two occur in any fine structure.
    max_spacing
        In m. Samples that lie further apart are not searched.
    """

    flatness: float = 0.3
    min_delta_T: float = 0.003
    min_steps: int = 3
    max_spacing: float = 5.0

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if not (isinstance(value, Real) and 0 < float(value) < math.inf):
                raise InputError(f"`{field.name}=` takes a positive number, not {value!r}.")
        if self.flatness >= 1:
            raise InputError(f"`flatness=` takes a number between 0 and 1, not {self.flatness}.")
