"""What a run asks of an engine, and the choice of time step that the engines share."""

import math
from typing import Protocol

import numpy as np

from ddmix.errors import InputError

from .case import Case

# Volume means that an engine integrates over every step, because they vary too fast to sample.
BUDGET_TERMS = ("wT", "wS", "grad_u_squared", "grad_T_squared", "grad_S_squared", "shear_work")


class BlowUp(InputError):
    """The solution has stopped being finite."""


class Engine(Protocol):
    time: float
    steps: int
    integrals: np.ndarray  # of BUDGET_TERMS over time; the run resets them at each sample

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


def choose_step(case: Case, frequency: float, time: float, until: float, longest: float) -> float:
    """The step that keeps frequency × step within the case's cfl and divides the time left."""
    stable = case.stable_step
    if not frequency * stable < 1e5:  # NaN fails too
        raise BlowUp(f"The solution blew up at t = {time:.6g}.")
    limit = min(case.max_step or stable, longest, case.cfl / max(frequency, 1e-30))
    return (until - time) / math.ceil((until - time) / limit * (1 - 1e-9))
