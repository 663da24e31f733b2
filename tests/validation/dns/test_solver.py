"""The solver against analytic solutions, and its orders of accuracy."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from ddmix.validation.dns.fluxes import budget_residuals
from ddmix.validation.dns.grid import Grid
from ddmix.validation.dns.initial import initial_modes
from ddmix.validation.dns.run import run
from ddmix.validation.dns.solver import Solver

GRIDS = pytest.mark.parametrize("grid", [(24, 24), (12, 12, 16)], ids=["2D", "3D"])


def advanced(case, modes, until, threads=1):
    solver = Solver(case, threads)
    solver.start(modes)
    return carry_on(solver, until)


def carry_on(solver, until):
    while solver.time < until:
        solver.step(until)
    return solver


def distance(modes, reference):
    return np.linalg.norm(modes - reference) / np.linalg.norm(reference)


@pytest.mark.parametrize(
    ("kind", "R", "oscillates"),
    [
        ("staircase", 1.05, True),
        ("staircase", 0.2, False),
        ("fingers", 1 / 2, False),
        ("fingers", 1 / 7, False),
    ],
)
@pytest.mark.parametrize("points", [(8, 8), (8, 8, 8)], ids=["2D", "3D"])
def test_growth_rate_matches_the_dispersion_relation(small_case, points, kind, R, oscillates):
    case = small_case(kind, points, R=R, tau=0.05, height=60, width=30, max_step=0.004)
    sign = -1 if kind == "fingers" else 1  # of both backgrounds
    case = replace(case, span=case.span and 40)
    grid, index = Grid(case), (1, len(points) - 2, 1)
    kx, ky, kz = (k.ravel()[i] for k, i in zip(grid.k, index, strict=True))
    kh2, k2 = kx**2 + ky**2, kx**2 + ky**2 + kz**2
    s = np.polynomial.Polynomial([0, 1])
    heat, salt = s + k2, s + case.tau * k2
    buoyancy = sign * case.Pr * kh2 / k2 * (salt - R * heat)
    roots = ((s + case.Pr * k2) * heat * salt - buoyancy).roots()
    rate = complex(roots[np.argmax(roots.real)])
    assert rate.real > 0
    assert bool(rate.imag) == oscillates

    horizontal = [-kx * kz / kh2, -ky * kz / kh2][: len(points) - 1]
    modes = np.zeros((len(grid.names), *grid.shape), complex)
    modes[:, *index] = 1e-9 * np.array([*horizontal, 1, sign / heat(rate), sign * R / salt(rate)])
    measured = np.log(advanced(case, modes, 2.0).modes()[-3][index] / 1e-9) / 2.0
    assert measured.real == pytest.approx(rate.real, rel=1e-4)
    assert measured.imag == pytest.approx(rate.imag, rel=1e-4, abs=1e-9)


def test_a_stable_shear_and_a_stable_gradient_together_grow_as_in_radko2016(small_case):
    """Radko (2016), J. Fluid Mech. 805: u = U sin(2πz/H), at Ri = 10 and Pe = 100, in 64H × H.

    The largest eigenvalue of his eq. 4.1 for the longest wave is 0.02756 U/H. Ri is the least
    N²/u_z², and Pe = UH/κT.
    """
    Pr, R, Ri, Pe = 10, 2, 10, 100
    H = (Ri * (2 * np.pi * Pe) ** 2 / (Pr * (R - 1))) ** 0.25
    U, m = Pe / H, 2 * np.pi / H

    def growth_rate(tau):
        steady = {"A": Pr * m**2 * U, "omega": 1e-12}  # the force balances viscosity
        keys = {"Pr": Pr, "R": R, "tau": tau, "height": H, "width": 64 * H, **steady}
        case = small_case("shear", (4, 36), noise=1e-9, max_step=0.15, **keys)
        grid = Grid(case)
        modes = initial_modes(grid)
        modes[0] = grid.to_modes(U * np.sin(m * grid.coordinate(2)))
        solver = advanced(case, modes, 400 * H / U)
        before = np.linalg.norm(solver.modes()[-1, 1])
        return np.log(np.linalg.norm(carry_on(solver, 500 * H / U).modes()[-1, 1]) / before) / 100

    assert growth_rate(tau=0.01) == pytest.approx(0.02756, rel=1e-3)
    assert growth_rate(tau=1) < 0


def test_convection_in_the_box_sets_in_at_the_critical_rayleigh_number(small_case):
    critical = 27 * np.pi**4 / 4

    def growth_rate(Ra):
        H = Ra**0.25
        case = small_case(
            "conducting", (6, 6), R=0, tau=1, height=H, width=2**0.5 * H, noise=1e-8, max_step=0.05
        )
        solver = advanced(case, initial_modes(Grid(case)), 40)
        before = np.linalg.norm(solver.modes()[1])
        return np.log(np.linalg.norm(carry_on(solver, 50).modes()[1]) / before) / 10

    below, above = 0.999 * critical, 1.001 * critical
    rates = growth_rate(below), growth_rate(above)
    assert rates[0] < 0 < rates[1]
    assert np.interp(0, rates, (below, above)) == pytest.approx(critical, rel=1e-5)


def test_a_warm_side_drives_the_analytic_cell_in_the_insulating_box(small_case):
    """With T = cos(kx) at rest, w grows as Pr cos(kx) (1 − cosh k(z − H/2) / cosh(kH/2))."""
    case = small_case("box", (8, 128))
    grid, k, H = Grid(case), np.pi / case.width, case.height
    modes = np.zeros((4, *grid.shape), complex)
    modes[2, 1, 0, 0] = 0.5
    w = grid.to_points(advanced(case, modes, 1e-6).modes()[1])[0, 0, :129] / 1e-6
    expected = case.Pr * (1 - np.cosh(k * (grid.coordinate(2)[:129] - H / 2)) / np.cosh(k * H / 2))
    np.testing.assert_allclose(w, expected, atol=5e-3 * expected.max())


@pytest.mark.parametrize("kind", ["staircase", "shear"])
def test_the_adaptive_step_is_third_order(small_case, stirred, kind):
    case = small_case(kind, noise=0)
    flows = [advanced(replace(case, cfl=c), stirred(case), 0.5).modes() for c in (0.04, 0.02, 0.01)]
    order = np.log2(distance(flows[0], flows[1]) / distance(flows[1], flows[2]))
    assert order == pytest.approx(3, abs=0.15)


def test_convergence_in_space_is_spectral(small_case, stirred):
    cases = [small_case(grid=(n, n), noise=0, tau=1, max_step=1e-3) for n in (12, 24, 36, 48, 72)]
    flows = [advanced(case, stirred(case, 4), 0.3).modes() for case in cases]
    errors = np.array([distance(Grid(cases[-1]).adopt(flow), flows[-1]) for flow in flows[:-1]])
    # An algebraic error would gain less from each further 12 points.
    assert (errors[:-1] / errors[1:] > 100).all()
    assert errors[-1] < 1e-9


@GRIDS
@pytest.mark.parametrize("kind", ["staircase", "shear", "box", "conducting", "fingers"])
def test_unsteady_budgets_close(small_case, tmp_path, kind, grid):
    case = small_case(kind, grid, noise=8, max_step=1e-4, duration=0.1, sample_interval=0.05)
    series = run(case, tmp_path, threads=1)
    storage = float(series.energy[-1] - series.energy[0]) / case.duration
    assert storage > 0.1 * case.Pr * series.grad_u_squared.mean()
    for residual in budget_residuals(series, since=0).values():
        assert abs(residual) < 1e-6


@pytest.mark.parametrize(("points", "axis"), [((12, 8), 0), ((12, 8, 8), 0), ((8, 12, 8), 1)])
def test_the_sink_damps_a_jet_as_its_bernoulli_equation_says(small_case, points, axis):
    """w = W sin(kx) obeys dW/dt = −Pr k² W − sink (kW/√2) (k/k_max)⁸ W. T = S has no buoyancy."""
    case = small_case("shear", points, A=0, R=1, tau=1, Pr=0.1, noise=0, sink=3, max_step=1e-4)
    grid, W = Grid(case), 10
    k = 2 * 2 * np.pi / grid.lengths[axis]  # the second of three modes
    jet = grid.to_modes(np.sin(k * np.ix_(*map(grid.coordinate, range(3)))[axis]))
    modes = initial_modes(grid)
    modes[-3] = W * jet
    a, b = case.Pr * k**2, case.sink * k / 2**0.5 * (2 / 3) ** 8
    expected = a * W / ((a + b * W) * np.exp(a * 0.5) - b * W)
    assert expected < 0.8 * W
    assert distance(advanced(case, modes, 0.5).modes()[-3], expected * jet) < 1e-4


@pytest.mark.parametrize("sink", [None, 2])
@pytest.mark.parametrize("points", [(8, 12), (8, 8, 12)], ids=["2D", "3D"])
def test_laminar_shear_has_amplitude_A_over_omega(small_case, points, sink):
    keys = {"Pr": 13, "height": 500, "width": 1e3, "A": 30, "omega": 0.1, "noise": 0, "sink": sink}
    case = small_case("shear", points, **keys)
    grid, quarter = Grid(case), np.pi / 2 / case.omega
    u = grid.to_points(advanced(case, initial_modes(grid), quarter).modes()[0])[0, 0]
    m = 2 * np.pi / case.height
    decay = case.Pr * m**2
    exact = case.A * (case.omega - decay * np.exp(-decay * quarter)) / (case.omega**2 + decay**2)
    np.testing.assert_allclose(u, exact * np.sin(m * grid.coordinate(2)), atol=1e-6 * exact)
    assert u.max() == pytest.approx(case.A / case.omega, rel=0.025)  # viscosity takes 2%


def test_the_amplitude_ramps_and_then_holds(small_case):
    case = small_case(
        "shear", (8, 12), Pr=1e-9, A=1, A_final=3, ramp_time=np.pi, noise=0, max_step=0.002
    )
    solver = advanced(case, initial_modes(Grid(case)), np.pi)
    # The integral of (1 + 2t/π) cos t to π, and then that of 3 cos t to 3π/2.
    for until, expected in ((np.pi, -4 / np.pi), (1.5 * np.pi, -4 / np.pi - 3)):
        u = solver.grid.to_points(carry_on(solver, until).modes()[0])
        assert u[0, 0, 3] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("kind", ["staircase", "shear", "box"])
def test_3d_uniform_in_y_equals_2d(small_case, stirred, kind):
    flat, deep = small_case(kind, (16, 20), noise=1), small_case(kind, (16, 6, 20))
    start = stirred(flat)
    expected = Grid(deep).adopt(advanced(flat, start, 0.3).modes())
    assert distance(expected, Grid(deep).adopt(start)) > 0.3
    assert distance(advanced(deep, Grid(deep).adopt(start), 0.3).modes(), expected) < 1e-11


def test_3d_treats_x_and_y_alike(small_case, stirred):
    case = small_case(grid=(12, 12, 16), span=17, noise=1)
    grid = Grid(case)

    def turned(modes):
        fields = [grid.to_points(modes[n]).transpose(1, 0, 2) for n in (1, 0, 2, 3, 4)]
        return np.array([grid.to_modes(field) for field in fields])

    one, other = (advanced(case, x, 0.3).modes() for x in (stirred(case), turned(stirred(case))))
    assert distance(turned(other), one) < 1e-11


@GRIDS
def test_float32_follows_float64(small_case, stirred, grid):
    case = small_case(grid=grid, max_step=2e-3)
    single = advanced(replace(case, precision="float32"), stirred(case), 0.3).modes()
    assert single.dtype == np.complex64
    assert distance(single, advanced(case, stirred(case), 0.3).modes()) < 1e-5


@pytest.mark.parametrize("grid", [(192, 128), (32, 32, 32)], ids=["2D", "3D"])
def test_threads_change_no_bit_and_a_step_allocates_no_array(small_case, stirred, grid):
    case = small_case("shear", grid, sink=2)
    one, two = (advanced(case, stirred(case), 1e-3, threads) for threads in (1, 2))
    assert (one.threads, two.threads) == (1, 2)
    np.testing.assert_array_equal(one.modes(), two.modes())
    tracemalloc.start()
    one.step(1.0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000  # one field is 200 kB


@pytest.mark.parametrize("damping", [0.2, 0.6, 1.2])
def test_the_default_cfl_is_stable_for_every_rate_of_diffusion(small_case, damping):
    """Advection at the limit, with `damping` e-foldings of diffusion in each step."""
    case = small_case("shear", (24, 24), A=0, Pr=1e-9, R=0, height=1e6, noise=1e-6, max_step=1e9)
    grid = Grid(case)
    kx = grid.k[0].max()
    step = damping / kx**2
    modes = initial_modes(grid)
    modes[2, :-1] = 0
    modes[0] = grid.to_modes(
        case.cfl / (kx * step) * np.cos(grid.k[2].flat[1] * grid.coordinate(2))
    )
    assert np.linalg.norm(advanced(case, modes, 400 * step).modes()[2]) < np.linalg.norm(modes[2])
