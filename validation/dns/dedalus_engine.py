"""The same equations on Dedalus, which spreads a run over MPI ranks.

The first rank runs the case as it would with the built-in solver, and alone touches files. It
repeats each call to its engine to the other ranks, which do nothing else.
"""

import contextlib
import logging
import math
import os
import traceback
from collections.abc import Iterator
from typing import Any

import numpy as np

from ddmix.errors import InputError

from .case import Case
from .grid import Grid
from .stepping import FIRST_SINK_LOSS, BlowUp, budget_terms, choose_step, sink_rate

Whole = Any  # an array on the first rank, and None on the others

os.environ.setdefault("OMP_NUM_THREADS", "1")  # Dedalus wants a rank to a core
try:
    import dedalus.public as d3
    from mpi4py import MPI
except ImportError as error:
    raise InputError(
        f"The dedalus engine needs Dedalus ({error}). In a clone, `make dedalus` installs it in "
        ".venv-dedalus. On a cluster with FFTW and MPI: CC=mpicc pip install '.[dedalus]'"
    ) from error

for _name in ("", "solvers", "subsystems"):
    logging.getLogger(_name).setLevel(logging.WARNING)
_WORLD = MPI.COMM_WORLD
_SPEED_MARGIN = 1.25  # A step is chosen for a flow this much faster, so that it can be kept.


class Problem:
    """A case as a Dedalus problem, with the grid and the modes of the built-in solver."""

    def __init__(self, case: Case, timestepper: str = "RK443") -> None:
        grid = self.grid = Grid(case)
        coordinates = d3.CartesianCoordinates(*("xyz"[axis] for axis in grid.axes))
        dist = self.dist = d3.Distributor(coordinates, dtype=np.float64)
        sizes = [2 * (int(grid.numbers[axis].max()) + 1) for axis in grid.axes]
        # Dedalus rounds scale × size up.
        self.scales = [(grid.points[a] - 1e-6) / n for a, n in zip(grid.axes, sizes, strict=True)]
        bases = self.bases = tuple(
            d3.RealFourier(coordinates[i], sizes[i], (0, grid.lengths[a]), dealias=self.scales[i])
            for i, a in enumerate(grid.axes)
        )
        u = dist.VectorField(coordinates, name="u", bases=bases)
        p, T, S = (dist.Field(name=name, bases=bases) for name in "pTS")
        tau_p, t = dist.Field(name="tau_p"), dist.Field(name="t")
        ex, *_, ez = coordinates.unit_vector_fields(dist)
        Pr, tau, (heat, salt) = case.Pr, case.tau, case.gradients
        self.fields, self.upright = (u, T, S), self._profile(grid.upright)
        implicit, explicit = d3.dt(u) + d3.grad(p) - Pr * d3.lap(u), -u @ d3.grad(u)
        if case.insulated:  # gravity points the other way in the mirror image
            explicit += self.upright * (Pr * (T - S) * ez)
        else:
            implicit -= Pr * (T - S) * ez
        self.force = self._profile(np.sin(2 * np.pi * grid.coordinate(2) / case.height))
        if case.A is not None and case.omega:
            amplitude = case.A
            if case.A_final is not None and case.ramp_time:
                done = t / case.ramp_time
                amplitude += (case.A_final - case.A) * (done + 1 - np.abs(done - 1)) / 2
            explicit += amplitude * np.cos(case.omega * t) * self.force * ex
        problem = d3.IVP([u, p, T, S, tau_p], time=t)
        problem.add_equation((implicit, explicit))
        problem.add_equation((d3.div(u) + tau_p, 0))
        problem.add_equation((d3.dt(T) - d3.lap(T) - heat * (ez @ u), -u @ d3.grad(T)))
        problem.add_equation((d3.dt(S) - tau * d3.lap(S) - salt * (ez @ u), -u @ d3.grad(S)))
        problem.add_equation((d3.integ(p), 0))
        # Real coefficients need no periodic trip to the grid, whose rounding would spoil a resume.
        self.solver = problem.build_solver(getattr(d3, timestepper), enforce_real_cadence=None)

    def _profile(self, values: np.ndarray) -> "d3.Field":
        """A function of z, held on the grid so that no mode of it is dropped."""
        field = self.dist.Field(bases=self.bases)
        field.change_scales(self.scales)
        field["g"] = values[self.dist.grid_layout.slices(field.domain, field.scales)[-1]]
        return d3.Grid(field).evaluate()

    def load(self, arrays: list[Whole], layout: str) -> None:
        """Share out the first rank's whole arrays of u, T and S, on the grid or as coefficients."""
        for field, array in zip(self.fields, arrays, strict=True):
            field.change_scales(self.scales)
            field.change_layout(layout)
            parts = _WORLD.gather(field.layout.slices(field.domain, field.scales))
            field[layout] = _WORLD.scatter(parts and [array[..., *part] for part in parts])

    def gather(self, layout: str) -> list[Whole]:
        """Whole arrays of u, T and S on the first rank. The fields keep their exact numbers."""
        copies = (field.copy() for field in self.fields)
        return [copy.change_scales(self.scales) or copy.gather_data(0, layout) for copy in copies]


class Rank:
    """One rank's part of the engine. Whole arrays come from and go to the first rank only."""

    def __init__(self, case: Case) -> None:
        self.case, self.problem = case, Problem(case)
        self.grid = self.problem.grid
        self.time, self.steps, self.integrals = 0.0, 0, np.zeros(len(budget_terms(case)))
        self._step, self._left, self._terms = 0.0, 0, self.integrals.copy()
        T = self.problem.fields[1]
        index = np.ix_(*(np.r_[s] for s in self.problem.dist.coeff_layout.slices(T.domain, 1)))
        # Coefficient 2n is that of cos(nkx), and 2n + 1 that of −sin(nkx).
        axes = list(zip(index, self.grid.axes, strict=True))
        self._k_squared = sum((i // 2 * 2 * np.pi / self.grid.lengths[a]) ** 2 for i, a in axes)
        self._eddies = sum(i // 2 for i, _ in axes[:-1]) > 0
        self._damping = sum((i // 2 / self.grid.numbers[a].max()) ** 2 for i, a in axes) ** 4
        self._weight = math.prod(np.where(i > 1, 0.5, 1.0) for i in index)
        self._allowed = np.array(
            [
                math.prod(i % 2 == (parity[a] < 0) for i, a in axes)
                for parity in self.grid.parities()
            ]
        )
        self._force = self.problem.force.copy()["c"].copy()

    def start(self, modes: np.ndarray | None, time: float) -> None:
        """Begin from a flow, which only the first rank is given."""
        arrays: list[Whole] = [None] * 3
        if modes is not None:
            *u, T, S = (np.squeeze(self.grid.to_points(field)) for field in modes)
            arrays = [np.array(u), T, S]
        self.problem.load(arrays, "g")
        self._begin(time)
        self._rate = sink_rate(self.case, self._terms)

    def restore(
        self, modes: np.ndarray | None, time: float, saved: dict[str, np.ndarray] | None
    ) -> None:
        """Go on from the saved coefficients, which only the first rank is given."""
        self.problem.load([saved[name] if saved else None for name in "uTS"], "c")
        self._begin(time)
        self._rate = _WORLD.bcast(saved and float(saved.get("rate", 0)))

    def _begin(self, time: float) -> None:
        self.time, self._left = time, 0
        self._keep_symmetry()
        self._terms = self._budget_terms()

    def modes(self) -> np.ndarray:
        """The present flow on the first rank, and an empty array on the others."""
        u, T, S = self.problem.gather("g")
        if _WORLD.rank:
            return np.empty(0)
        return np.array([self.grid.to_modes(x.reshape(self.grid.points)) for x in (*u, T, S)])

    def save(self) -> dict[str, np.ndarray]:
        """The coefficients and the sink's rate, for `restore`."""
        return dict(zip("uTS", self.problem.gather("c"), strict=True), rate=np.array(self._rate))

    def step(self, until: float) -> None:
        """Take one step, sized so that equal steps would land on ``until``."""
        # Dedalus factorises anew for each size of step, so one is kept while it stays stable.
        # RK443 has twice the stability limit that the case's cfl refers to.
        frequency = self._frequency() / 2
        if not self._left or not frequency * self._step <= self.case.cfl:
            self._step = choose_step(
                self.case, _SPEED_MARGIN * frequency, self.time, until, math.inf
            )
            self._left = round((until - self.time) / self._step)
        self.problem.solver.sim_time = self.time
        self._damp(self._rate * self._step / 2)
        self.problem.solver.step(self._step)
        self._damp(self._rate * self._step / 2)
        self._keep_symmetry()
        self._left, self.steps = self._left - 1, self.steps + 1
        self.time = self.time + self._step if self._left else until
        before, self._terms = self._terms, self._budget_terms()
        gained = self._step * (before + self._terms) / 2
        gained[FIRST_SINK_LOSS:] *= self._rate
        self.integrals += gained
        self._rate = sink_rate(self.case, before)  # a step old, as in the built-in solver

    def _damp(self, amount: float) -> None:
        """Apply the sink apart from the step, since a new rate would need a new factorisation."""
        if amount:
            for field in self.problem.fields:
                field["c"] *= np.exp(-amount * self._damping)

    def _keep_symmetry(self) -> None:
        if self.grid.mirrored:
            masks = self._allowed[:-2], *self._allowed[-2:]
            for field, allowed in zip(self.problem.fields, masks, strict=True):
                field["c"] *= allowed

    def _frequency(self) -> float:
        u = self.problem.fields[0].copy()
        u.change_scales(self.problem.scales)
        k_max = [self.grid.k[axis].max() for axis in self.grid.axes]
        local = np.tensordot(k_max, abs(u["g"]), 1).max(initial=0)
        return _WORLD.allreduce(float(np.nan_to_num(local, nan=np.inf)), MPI.MAX)

    def _budget_terms(self) -> np.ndarray:
        felt = list(self.problem.fields[1:])
        if self.case.insulated:
            felt = [(self.problem.upright * scalar.copy()).evaluate() for scalar in felt]
        u, T, S = (field["c"] for field in self.problem.fields)
        densities = [
            *(u[-1] * scalar["c"] for scalar in felt),
            *(self._k_squared * field**2 for field in (u, T, S)),
            self.case.forcing(self.time) * self._force * u[0],
        ]
        if self.case.sink:
            densities += [self._eddies * densities[2], *(self._damping * x**2 for x in (u, T, S))]
        return _WORLD.allreduce(np.array([np.sum(self._weight * x) for x in densities]))


class Leader(Rank):
    """The engine on the first rank. Each method first tells the other ranks to follow."""

    def __init__(self, case: Case) -> None:
        _WORLD.bcast(("build", case))
        super().__init__(case)

    def start(self, modes: np.ndarray | None, time: float) -> None:
        """Do `Rank.start` on every rank."""
        _WORLD.bcast(("start", None, time))
        super().start(modes, time)

    def restore(
        self, modes: np.ndarray | None, time: float, saved: dict[str, np.ndarray] | None
    ) -> None:
        """Do `Rank.restore` on every rank."""
        _WORLD.bcast(("restore", None, time, None))
        super().restore(modes, time, saved)

    def modes(self) -> np.ndarray:
        """Do `Rank.modes` on every rank."""
        _WORLD.bcast(("modes",))
        return super().modes()

    def save(self) -> dict[str, np.ndarray]:
        """Do `Rank.save` on every rank."""
        _WORLD.bcast(("save",))
        return super().save()

    def step(self, until: float) -> None:
        """Do `Rank.step` on every rank."""
        _WORLD.bcast(("step", until))
        super().step(until)


@contextlib.contextmanager
def team() -> Iterator[bool]:
    """Yield True on the first rank. The others serve it until it leaves, and then get False."""
    if _WORLD.rank:
        if not _serve():
            raise SystemExit(1)  # the first rank gives the reason
        yield False
        return
    succeeded = False
    try:
        yield True
        succeeded = True
    finally:
        _WORLD.bcast(("stop", succeeded))


def _serve() -> bool:
    try:
        while True:
            method, *arguments = _WORLD.bcast(None)
            if method == "stop":
                return arguments[0]
            if method == "build":
                rank = Rank(*arguments)
                continue
            with contextlib.suppress(BlowUp), np.errstate(all="ignore"):
                getattr(rank, method)(*arguments)
    except Exception:  # the other ranks would wait for this one for ever
        traceback.print_exc()
        _WORLD.Abort(1)
        raise
