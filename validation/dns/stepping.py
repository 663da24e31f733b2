"""What a run asks of an engine, and the choice of time step that the engines share."""

import math
from typing import Protocol

import numpy as np

from ddmix.errors import InputError

from .case import Case

# Volume means that an engine integrates over every step, because they vary too fast to sample.
BUDGET_TERMS = ("wT", "wS", "grad_u_squared", "grad_T_squared", "grad_S_squared", "shear_work")
# An LES has these too: the squared gradient that sets the sink's rate, and what the sink takes.
SINK_TERMS = ("eddy_grad_u_squared", "sink_energy", "sink_variance_T", "sink_variance_S")
# Where these stand in an engine's array of terms. The sink's three losses come last.
SHEAR_WORK, EDDY_SHEAR, FIRST_SINK_LOSS = 5, 6, 7

TINY = 1e-30  # keeps a divisor from zero, in single precision too
# A flow whose frequency is this many times that of the fastest wave has blown up.
_BLOW_UP = 1e5
# Keeps rounding error from adding a step where the time left is a whole number of them.
_SLACK = 1e-9


class BlowUp(InputError):
    """The solution has stopped being finite."""


class Engine(Protocol):
    """A solver, as a run drives it: the built-in one, or Dedalus."""

    time: float
    steps: int
    integrals: np.ndarray  # of `budget_terms` over time; the run resets them at each sample

    def start(self, modes: np.ndarray, time: float) -> None:
        """Begin from a flow."""

    def step(self, until: float) -> None:
        """Take one step, sized so that equal steps would land on `until`."""

    def modes(self) -> np.ndarray:
        """The present flow."""

    def save(self) -> dict[str, np.ndarray]:
        """A copy of what `restore` needs beside the modes to go on with the same numbers."""

    def restore(self, modes: np.ndarray, time: float, saved: dict[str, np.ndarray]) -> None:
        """Go on from a saved state."""


def budget_terms(case: Case) -> tuple[str, ...]:
    """The names of the terms that an engine integrates for this case, in order."""
    return BUDGET_TERMS + SINK_TERMS if case.sink else BUDGET_TERMS


def sink_rate(case: Case, terms: np.ndarray) -> float:
    """How fast the sink damps the highest mode along an axis, given the latest `budget_terms`.

    It follows the eddies, which strain the fields down to the grid scale. The mean flow is left
    out, so that a laminar shear feels no sink.
    """
    return case.sink * math.sqrt(terms[EDDY_SHEAR]) if case.sink else 0.0


def choose_step(case: Case, frequency: float, time: float, until: float, longest: float) -> float:
    """The step that keeps frequency × step within the case's cfl and divides the time left."""
    stable = case.stable_step
    if not frequency * stable < _BLOW_UP:  # NaN fails too
        raise BlowUp(f"The solution blew up at t = {time:.6g}.")
    limit = min(case.max_step or stable, longest, case.cfl / max(frequency, TINY))
    return (until - time) / math.ceil((until - time) / limit * (1 - _SLACK))
