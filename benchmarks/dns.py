"""A step of the DNS beside Dedalus's with the same modes, on two threads, and against size."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec

from ddmix.validation.dns.case import Case
from ddmix.validation.dns.grid import Grid
from ddmix.validation.dns.initial import initial_modes
from ddmix.validation.dns.solver import Solver

from .timing import best_of, report

PLANE, CUBE = (768, 384), (128, 128, 128)
STEP = 1e-4


def staircase(grid: tuple[int, ...], precision: str = "float32") -> Case:
    """Lefler's smallest staircase on this grid, with a fixed time step."""
    return Case(
        configuration="staircase", Pr=13, tau=0.005, R=4, height=37.5, width=75,
        span=75 if len(grid) == 3 else None, grid=grid, heat_interface=4, salt_interface=1,
        duration=1, max_step=STEP, precision=precision,
    )  # fmt: skip


def ours(case: Case, steps: int, threads: int = 1) -> Callable[[], None]:
    """So many steps of the built-in solver."""
    solver = Solver(case, threads)
    solver.start(initial_modes(solver.grid))

    def work() -> None:
        for _ in range(steps):
            solver.step(1.0)

    return work


def dedalus(case: Case) -> Callable[[], None]:
    """One step of SBDF2, which like ours has one evaluation, with no CFL test and no budgets."""
    from ddmix.validation.dns.dedalus_engine import Problem

    problem, grid = Problem(case, "SBDF2"), Grid(case)
    fields = [grid.to_points(modes).squeeze() for modes in initial_modes(grid)]
    problem.load([0 * problem.gather("g")[0], *fields[-2:]], "g")
    for _ in range(3):  # the first steps factorise the matrices
        problem.solver.step(STEP)
    return lambda: problem.solver.step(STEP)


def compare(grid: tuple[int, ...], steps: int, precisions: list[str], repeat: int) -> None:
    """Dedalus's time for a step over ours, and ours on one thread over that on two."""
    name = f"DNS step, {' × '.join(map(str, grid))}"
    work = [ours(staircase(grid, precision), steps) for precision in precisions]
    work.append(ours(staircase(grid, precisions[0]), steps, threads=2))
    baseline = [dedalus(staircase(grid))] if find_spec("dedalus") else []
    times = best_of(*work, *baseline, repeat=repeat)
    *one_thread, two_threads = (seconds / steps * 1e3 for seconds in times[: len(work)])
    for precision, ms in zip(precisions, one_thread, strict=True):
        if baseline:
            detail = f"{ms:.1f} ms; Dedalus {times[-1] * 1e3:.0f} ms"
            report(f"{name}, {precision}", detail, times[-1] * 1e3 / ms)
        else:
            report(f"{name}, {precision}", f"{ms:.1f} ms; Dedalus is not installed", math.nan)
    detail = f"{two_threads:.1f} ms; one thread {one_thread[0]:.1f} ms"
    report(f"{name}, two threads", detail, one_thread[0] / two_threads)


def growth(small: tuple[int, ...], large: tuple[int, ...], repeat: int) -> None:
    """Time for each point at about ten times the size, over that at the usual size."""
    times = best_of(ours(staircase(small), 1), ours(staircase(large), 1), repeat=repeat)
    before, after = (t / math.prod(g) * 1e9 for t, g in zip(times, (small, large), strict=True))
    detail = f"{after:.1f} ns a point; small {before:.1f} ns"
    report(f"DNS step, {' × '.join(map(str, large))}", detail, after / before)


def sink(grid: tuple[int, ...], steps: int, repeat: int) -> None:
    """The time of a step with the sink over that without."""
    cases = staircase(grid), replace(staircase(grid), sink=2)
    without, with_sink = best_of(*(ours(case, steps) for case in cases), repeat=repeat)
    detail = f"{with_sink / steps * 1e3:.2f} ms; no sink {without / steps * 1e3:.2f} ms"
    report(f"LES step, {' × '.join(map(str, grid))}", detail, with_sink / without)


def main() -> None:
    os.environ["OMP_NUM_THREADS"] = "1"
    compare(PLANE, 20, ["float32", "float64"], repeat=30)
    compare(CUBE, 2, ["float32"], repeat=12)
    sink(PLANE, 20, repeat=30)
    growth(PLANE, (2560, 1152), repeat=7)
    growth(CUBE, (288, 256, 288), repeat=2)


if __name__ == "__main__":
    main()
