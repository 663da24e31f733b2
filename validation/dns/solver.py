"""The dealiased pseudo-spectral Boussinesq solver.

    ∂u/∂t + u·∇u = −∇p + Pr (T − S) ẑ + Pr ∇²u + A sin(mz) cos(ωt) x̂,    ∇·u = 0
    ∂T/∂t + u·∇T − w = ∇²T,        ∂S/∂t + u·∇S − R w = τ ∇²S

Salt fingers reverse the signs of −w and −R w. In an LES, every field also decays at
`stepping.sink_rate` times (k/k_max)⁸.

Time stepping is third-order exponential Adams–Bashforth with a variable step. Its one evaluation
a step is stable to frequency × step = 0.69; third- and fourth-order Runge–Kutta reach 0.58 and
0.71 for each of their evaluations. Diffusion is implicit, through an L-stable Padé approximant of
its exponential. A step takes 10 real transforms in 2D and 16 in 3D, and allocates no array.

A box is solved with its mirror images. Between insulating plates, gravity changes sign in the
image, which is why convergence in z is only algebraic there.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyfftw

from . import kernels
from .case import Case
from .grid import Grid
from .stepping import FIRST_SINK_LOSS, SHEAR_WORK, TINY, budget_terms, choose_step, sink_rate
from .transforms import Columns, Layout, Planes, export_wisdom, planning

FIRST_STEP = 2.0**-10  # of a full one: so short that its low order does not show
GROWTH = 1.25  # the most by which a step may exceed the last


class Solver:
    """The built-in `stepping.Engine`.

    Parameters
    ----------
    case
        What to solve.
    threads
        How many to use. The numbers do not depend on it.
    wisdom
        FFTW's choice of algorithms from a checkpoint, so that a resumed run rounds as before.
    """

    def __init__(self, case: Case, threads: int = 1, wisdom: bytes | None = None) -> None:
        self.case, self.grid = case, Grid(case)
        self._layout = Layout(self.grid)
        self._allocate()
        self._set_coefficients()
        self.threads = min(threads, len(self._layout.levels), len(self._layout.columns))
        self._plan(self.threads, wisdom)
        self.time, self.steps = 0.0, 0

    def _allocate(self) -> None:
        layout, (nkx, nky, nkz) = self._layout, self.grid.shape
        fields = 3 if self.grid.dimensions == 2 else 5
        self._state = pyfftw.zeros_aligned((nkx, nky, fields, 2 * nkz), layout.real)
        self._history = pyfftw.zeros_aligned((nkx, nky, 3, fields, 2 * nkz), layout.real)
        self._mixed = pyfftw.zeros_aligned(layout.mixed_shape, layout.complex)
        self._mixed_pairs = self._mixed.view(layout.real)
        terms = len(budget_terms(self.case))
        self._sums = np.zeros((len(layout.columns), terms))
        self._terms = np.zeros((3, terms))  # at the last three steps, for a sink of unit rate
        self._past_steps = [0.0, 0.0]
        self.integrals = np.zeros(terms)

    def _set_coefficients(self) -> None:
        case, grid, real = self.case, self.grid, self._layout.real
        self._kx, self._ky, kz = (k.ravel().astype(real) for k in grid.k)
        self._kz = kz.repeat(2)
        self._k_max = np.array([k.max() for k in grid.k], real)
        diffusivities = [case.Pr] * (self._state.shape[2] - 2) + [1, case.tau]
        # The kernels' opening comment gives the order of the numbers in these three arrays.
        self._physics = np.array([case.Pr, *case.gradients, TINY, *diffusivities], real)
        self._sink = np.array([0, *(1 / k**2 if k else 0 for k in self._k_max)], real)
        self._step = np.r_[np.zeros(5), kernels.FRACTIONS].astype(real)
        self._scale = real.type(0.5 / math.prod(grid.points))
        self._products = kernels.products_2d if grid.dimensions == 2 else kernels.products_3d
        self._parities = grid.parities().astype(real)
        if grid.dimensions == 2:  # the streamfunction is odd about every wall
            self._parities = np.r_[np.array([[-1, 1, -1]], real), self._parities[2:]]
        self._upright = (grid.upright / grid.points[2]).repeat(2).astype(real)
        # The force enters as the stress uw whose divergence it is.
        m, nz = 2 * np.pi / case.height, grid.points[2]
        self._stress = (-np.cos(m * grid.coordinate(2)) / (m * nz)).astype(real)
        self._stress_now = np.zeros_like(self._stress)
        uw = 1 if grid.dimensions == 2 else 3  # its row among the fluxes
        self._mean_stress = self._mixed[0, 0, uw, :nz].imag

    def _plan(self, threads: int, wisdom: bytes | None) -> None:
        layout = self._layout
        self._levels = [part.tolist() for part in np.array_split(layout.levels, threads)]
        shares = np.array_split(range(len(layout.columns)), threads)
        self._blocks = [[(n, layout.columns[n]) for n in share.tolist()] for share in shares]
        with planning(self.grid, wisdom):
            self._planes = [Planes(layout) for _ in shares]
            self._columns = [
                Columns(layout, self._mixed, [block for _, block in blocks])
                for blocks in self._blocks
            ]
        self._wisdom = np.frombuffer(export_wisdom(), np.uint8)
        self._pool = ThreadPoolExecutor(max(threads - 1, 1))

    def start(self, modes: np.ndarray, time: float = 0.0) -> None:
        """Begin from a flow, whose velocity must be free of divergence."""
        if self.grid.dimensions == 2:
            kx, _, kz = self.grid.k
            q = (kz * modes[0] - kx * modes[1]) / np.maximum(self.grid.k_squared, TINY)
            modes = np.stack([q, *modes[2:]])
        self._state.view(self._layout.complex)[:] = np.moveaxis(modes, 0, 2)
        self._history[:] = self._terms[:] = self.integrals[:] = 0
        self._past_steps = [0.0, 0.0]
        self.time, self.steps = time, 0
        self._on_all_threads(lambda thread: self._vertical_sweep(thread, advance=False))

    def modes(self) -> np.ndarray:
        """The present flow."""
        state = np.moveaxis(self._state.view(self._layout.complex), 2, 0)
        if self.grid.dimensions == 3:
            return state.copy()
        return np.stack(
            [self._kz[::2] * state[0], -self._kx[:, None, None] * state[0], state[1], state[2]]
        )

    def save(self) -> dict[str, np.ndarray]:
        """A copy of the state and of the last tendencies, for `restore`."""
        return {
            "state": self._state.copy(),
            "history": self._history.copy(),
            "terms": self._terms.copy(),
            "past_steps": np.array(self._past_steps),
            "steps": np.array(self.steps),
            "wisdom": self._wisdom,
        }

    def restore(self, modes: np.ndarray, time: float, saved: dict[str, np.ndarray]) -> None:
        """Go on from a saved state, which holds the modes too."""
        self._state[:], self._history[:] = saved["state"], saved["history"]
        self._terms[:], self._past_steps = saved["terms"], saved["past_steps"].tolist()
        self.time, self.steps, self.integrals[:] = time, int(saved["steps"]), 0
        self._on_all_threads(lambda thread: self._vertical_sweep(thread, advance=False))

    def step(self, until: float) -> None:
        """Take one step, sized so that equal steps would land on ``until``."""
        frequency = sum(x - x for x in self.integrals.tolist())  # NaN, if any term is not finite
        frequency += max(self._on_all_threads(self._horizontal_sweep))
        last = self._past_steps[0]
        h = choose_step(self.case, frequency, self.time, until, GROWTH * last or math.inf)
        if not last:
            h *= FIRST_STEP
        weights = self._set_step(h)
        work = self._force()
        self._sink[0] = sink_rate(self.case, self._terms[(self.steps - 1) % 3])
        self._on_all_threads(self._vertical_sweep)
        terms = self._terms[self.steps % 3]
        self._sums.sum(axis=0, out=terms)
        terms[SHEAR_WORK] = work
        gained = np.dot([weights[(self.steps - row) % 3] for row in range(3)], self._terms)
        gained[FIRST_SINK_LOSS:] *= self._sink[0]
        self.integrals += gained
        self.time = until if h >= until - self.time else self.time + h
        self._past_steps = [h, last]
        self.steps += 1

    def _set_step(self, h: float) -> tuple[float, float, float]:
        """Fit a parabola through the last three tendencies; return its quadrature weights."""
        h1, h2 = self._past_steps
        # h × slope and h² × curvature now, as multiples of the last two differences.
        slope, bend = (h / h1 if h1 else 0.0, 0.0), (0.0, 0.0)
        if h2:
            bend = (2 * h * h / (h1 * (h1 + h2)), -2 * h * h / (h2 * (h1 + h2)))
            slope = (h / h1 + bend[0] * h1 / (2 * h), bend[1] * h1 / (2 * h))
        self._step[:5] = h, *slope, *bend
        first, second = slope[0] / 2 + bend[0] / 6, slope[1] / 2 + bend[1] / 6
        return h * (1 + first), h * (second - first), -h * second

    def _force(self) -> float:
        """Apply the oscillating force, and return its rate of work."""
        amplitude = self.case.forcing(self.time)
        if not amplitude:
            return 0.0
        np.multiply(self._stress, amplitude, out=self._stress_now)
        self._mean_stress += self._stress_now
        # The force works on the sine with one wave in z. Entries 2 and 3 are its mode's two parts.
        to_u = self._kz[2] if self.grid.dimensions == 2 else 1
        return -amplitude * float(to_u * self._state[0, 0, 0, 3])

    def _on_all_threads(self, sweep: Callable[[int], float]) -> list[float]:
        others = [self._pool.submit(sweep, thread) for thread in range(1, self.threads)]
        return [sweep(0), *(other.result() for other in others)]

    def _horizontal_sweep(self, thread: int) -> float:
        """Turn the fields in the mixed array into their fluxes; return the fastest frequency."""
        planes, mixed, fastest = self._planes[thread], self._mixed_pairs, 0.0
        for level in self._levels[thread]:
            kernels.gather(mixed, level, self._layout.fields, planes.spectra)
            for transform in planes.inverse:
                transform()
            frequency = self._products(planes.values, self._k_max, planes.rates, planes.bits)
            fastest = max(fastest, frequency)
            for transform in planes.forward:
                transform()
            kernels.scatter(planes.spectra, self._scale, level, mixed)
        return fastest

    def _vertical_sweep(self, thread: int, advance: bool = True) -> float:
        """Step the state with the fluxes in the mixed array, and put the new fields there."""
        columns, fields, insulated = self._columns[thread], self._layout.fields, self.case.insulated
        for own, (n, block) in enumerate(self._blocks[thread]):
            state, kx = self._state[block], self._kx[block]
            if advance:
                columns.forward[own]()
                kernels.advance(
                    state, self._history[block], self.steps % 3, columns.fluxes, columns.compact,
                    kx, self._ky, self._kz, self._physics, self._sink, columns.damping,
                    self._step, self._sums[n],
                )  # fmt: skip
            if self.grid.mirrored:
                kernels.mirror(state, kx, self._parities)
            if n == 0 and self.grid.dimensions == 3:  # in 2D these modes only decay
                kernels.make_real(state[0])
            kernels.expand(state, kx, self._kz, columns.padded)
            columns.inverse[own]()
            if insulated:  # gravity points the other way in the mirror image
                part = self._mixed_pairs[block, ..., : len(self._upright)]
                np.multiply(part[:, :, fields - 2 : fields], self._upright, out=part[:, :, -2:])
        return 0.0
