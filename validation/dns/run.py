"""Run a case into a folder, or go on with the run that is there."""

import contextlib
import math
import os
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr
from tqdm import tqdm

from ddmix import parallel
from ddmix.errors import InputError, lookup

from . import needs, output
from .case import Case, case_file, load_case
from .checkpoint import Checkpoint, checkpoint_file, read_checkpoint
from .folder import SPIN_UP, RunFolder, check_inputs_are_safe, locked
from .grid import Grid
from .initial import initial_modes, noise
from .sample import measure
from .solver import Solver
from .stepping import BlowUp, Engine, budget_terms
from .summary import describe

# A run may start from another that agrees with it in these.
_DOMAIN_KEYS = ("configuration", "plates", "height", "width")
_TRIAL_STEPS = 4  # to time a step. The fastest counts, since the first may compile.
# The seconds between updates of the progress bar. In a batch job's log, each adds a line.
_TERMINAL_INTERVAL, _LOG_INTERVAL = 0.2, 30


def run(
    case: Case | str | os.PathLike[str],
    folder: output.Folder,
    *,
    start: output.Folder | None = None,
    engine: str = "ddmix",
    threads: int | None = None,
    checkpoint_seconds: float = 60.0,
    overwrite: bool = False,
    verbose: bool = False,
) -> xr.Dataset:
    """Run a case into a folder, or go on with the run that is there.

    Parameters
    ----------
    case
        A `Case`, a TOML file, or a name from ``ddmix dns cases``.
    folder
        The run's folder. If it holds the same case, the run resumes from its checkpoint.
    start
        Another run's folder or checkpoint to begin from, on any grid. Without it, a case that
        names a ``start`` case first runs that in the subfolder spin-up.
    engine
        "ddmix" for the built-in solver, or "dedalus" under MPI.
    threads
        How many to use. The default is all cores, and the numbers do not depend on it.
    checkpoint_seconds
        The least wall time between checkpoints.
    overwrite
        Whether to discard the run in the folder.
    verbose
        Whether to print the run's needs, progress and summary.

    Returns
    -------
    xarray.Dataset
        The run's series, as `output.open_series` gives it.
    """
    lookup(dict.fromkeys(["ddmix", "dedalus"]), engine, "engine")
    options = _Options(engine, threads, checkpoint_seconds, overwrite, verbose)
    with _team(engine) as leading:
        if leading:
            inputs = [] if isinstance(case, Case) else [case_file(case)]
            chosen = case if isinstance(case, Case) else load_case(case)
            _run(chosen, Path(folder), None if start is None else Path(start), inputs, options)
    return output.open_series(folder)


@dataclass(frozen=True)
class _Options:
    engine: str
    threads: int | None
    checkpoint_seconds: float
    overwrite: bool
    verbose: bool

    def say(self, text: str) -> None:
        if self.verbose:
            print(text, flush=True)


def _run(case: Case, path: Path, start: Path | None, inputs: list[Path], options: _Options) -> None:
    needs.refuse_the_impossible(case, options.engine)
    for line in needs.describe(case, options.engine):
        options.say(line)
    spin_ups = _spin_ups(case) if start is None else []
    parent = None if start is None else _suitable(read_checkpoint(start), case)
    if start is not None:
        inputs = [*inputs, checkpoint_file(start)]
    else:
        inputs = [*inputs, *(case_file(each.start) for each in (case, *spin_ups) if each.start)]
    check_inputs_are_safe(path, inputs)
    with locked(path) as folder:
        state = None if options.overwrite else folder.previous(case, options.engine)
        if state is None and spin_ups:
            options.say(f"First comes its spin-up, {spin_ups[0].name}.")
            _run(spin_ups[0], path / SPIN_UP, None, inputs, options)
            parent = _suitable(read_checkpoint(path / SPIN_UP), case)
            options.say(f"Now {case.name} itself.")
        solver = _engine(case, state, options)
        if state is None:
            state = _begin(case, options.engine, solver, parent)
            folder.begin(state)
        else:
            options.say(f"Resuming from t = {state.time:g}.")
        if options.verbose and state.samples_left:
            _announce_time(state, solver, options)
        _advance(state, solver, folder, options)
    if options.verbose:
        options.say(describe(output.open_series(path)))


def _announce_time(state: Checkpoint, solver: Engine, options: _Options) -> None:
    solver.restore(state.modes, state.time, state.saved)
    seconds = []
    with contextlib.suppress(BlowUp), np.errstate(all="ignore"):
        for _ in range(_TRIAL_STEPS):
            before = time.perf_counter()
            solver.step(solver.time + state.case.sample_interval)
            seconds.append(time.perf_counter() - before)
    case, per_step = state.case, min(seconds, default=0.0)
    steps = state.samples_left * case.sample_interval / needs.expected_step(case)
    total = tqdm.format_interval(math.ceil(per_step * steps))
    options.say(f"Expected time: roughly {total} ([h:]min:s), at {per_step * 1e3:.3g} ms a step")


def _spin_ups(case: Case) -> list[Case]:
    """The case that this one starts from, the one that starts that, and so on."""
    chain = [case]
    while start := chain[-1].start:
        chain.append(load_case(start))
        if chain[-1] in chain[:-1]:
            raise InputError(f"The case {start} starts from itself. Remove one `start`.")
        _check_domain(chain[-1], chain[-2])
    return chain[1:]


def _suitable(parent: Checkpoint, case: Case) -> Checkpoint:
    _check_domain(parent.case, case)
    return parent


def _check_domain(parent: Case, case: Case) -> None:
    keys = list(_DOMAIN_KEYS)
    if parent.span:  # A 2D flow may go on in 3D with any span.
        keys.append("span")
    if case.has_interface:  # Its step in S is R H, so only a flow without one can change R.
        keys.append("R")
    for key in keys:
        if getattr(parent, key) != getattr(case, key):
            raise InputError(
                f"{case.name} cannot start from {parent.name}: {key} is {getattr(case, key)} in "
                f"one and {getattr(parent, key)} in the other. Make them agree."
            )


def _team(engine: str) -> contextlib.AbstractContextManager[bool]:
    """Enter to learn whether this process leads the run. Under MPI, only the first rank does."""
    if engine == "dedalus":
        from .dedalus_engine import team

        return team()
    return contextlib.nullcontext(True)


def _engine(case: Case, state: Checkpoint | None, options: _Options) -> Engine:
    if options.engine == "dedalus":
        from .dedalus_engine import Leader

        return Leader(case)
    wisdom = state.saved["wisdom"].tobytes() if state else None
    return Solver(case, options.threads or parallel.thread_count(), wisdom)


def _begin(case: Case, engine: str, solver: Engine, parent: Checkpoint | None) -> Checkpoint:
    grid = Grid(case)
    modes = initial_modes(grid) if parent is None else grid.adopt(parent.modes)
    if parent and case.span and not parent.case.span:
        modes += noise(grid)  # or the flow would stay uniform in y
    solver.start(modes, float(parent.time) if parent else 0.0)
    empty = Checkpoint(case, engine, modes, {}, [], [])
    return _sampled(empty, solver, dict.fromkeys([*budget_terms(case), "time_step"], np.nan))


def _sampled(state: Checkpoint, solver: Engine, means: dict[str, float]) -> Checkpoint:
    """The state with the solver's present flow as its newest sample."""
    modes = solver.modes()
    if not np.isfinite(modes).all():
        raise BlowUp(f"The solution blew up before t = {solver.time:.6g}.")
    series, profiles = measure(Grid(state.case), modes)
    return replace(
        state,
        modes=modes,
        saved=solver.save(),
        series=[*state.series, {"t": solver.time, **means, **series}],
        profiles=[*state.profiles, profiles],
    )


def _next_sample(state: Checkpoint, solver: Engine) -> Checkpoint:
    interval, steps = state.case.sample_interval, solver.steps
    until = float(state.series[0]["t"] + len(state.series) * interval)
    solver.integrals[:] = 0
    with np.errstate(all="ignore"):  # a blow-up has its own message
        while solver.time < until:
            solver.step(until)
        means = dict(zip(budget_terms(state.case), solver.integrals / interval, strict=True))
        return _sampled(state, solver, {**means, "time_step": interval / (solver.steps - steps)})


def _advance(state: Checkpoint, solver: Engine, folder: RunFolder, options: _Options) -> None:
    case, done, written = state.case, len(state.series) - 1, time.monotonic()
    solver.restore(state.modes, float(state.time), state.saved)
    progress = tqdm(
        total=done + state.samples_left, initial=done, disable=not options.verbose, smoothing=0.05,
        mininterval=_TERMINAL_INTERVAL if sys.stderr.isatty() else _LOG_INTERVAL,
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}{postfix}",
    )  # fmt: skip
    try:
        while state.samples_left:
            sampled = _next_sample(state, solver)
            folder.write_snapshot(sampled)
            state = sampled
            if time.monotonic() - written >= options.checkpoint_seconds:
                folder.write_record(state)
                written = time.monotonic()
            latest = state.series[-1]
            progress.set_postfix_str(f"t = {state.time:g}, ⟨wT⟩ = {latest['wT']:.3g}", False)
            progress.update()
    except BlowUp as error:
        raise BlowUp(
            f"{error} The last good state, at t = {state.time:g}, is kept in {folder.path}. Lower "
            f"cfl (now {case.cfl:g}) or max_step, or refine the grid, and go on in a new folder "
            f"with --from {folder.path} (in Python, start)."
        ) from error
    finally:
        progress.close()
        folder.write_record(state)
