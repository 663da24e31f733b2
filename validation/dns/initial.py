"""The flow that a case starts from."""

import numpy as np

from .grid import Grid

# The steps above and below that are summed into a profile. With the thickest interface that a case
# allows, H/2, the next would add less than rounding error.
_NEIGHBOURS = 8


def initial_modes(grid: Grid) -> np.ndarray:
    """Rest, with the case's interfaces, and seeded noise in T and S."""
    case = grid.case
    modes = noise(grid)
    if case.heat_interface and case.salt_interface:
        modes[-2] += grid.to_modes(_step(grid, case.heat_interface))
        modes[-1] += grid.to_modes(case.R * _step(grid, case.salt_interface))
    return modes


def noise(grid: Grid) -> np.ndarray:
    """White noise in T and S, with the case's standard deviation before dealiasing."""
    random = np.random.default_rng(grid.case.seed)
    modes = np.zeros((len(grid.names), *grid.shape), complex)
    for scalar in modes[-2:]:
        values = random.normal(0, grid.case.noise, grid.points)
        scalar[:] = grid.to_modes(_reflected(grid, values) if grid.mirrored else values)
        scalar[0, 0, 0] = 0
    return modes


def _reflected(grid: Grid, values: np.ndarray) -> np.ndarray:
    """A scalar's values inside the box, with their mirror images outside."""
    inside = values[np.ix_(*(np.minimum(np.arange(n), n - np.arange(n)) for n in grid.points))]
    if grid.case.insulated:
        return inside
    return inside * np.sign(np.sin(np.pi * grid.coordinate(2) / grid.case.height).round(12))


def _step(grid: Grid, thickness: float) -> np.ndarray:
    """A tanh step of size H at mid-height, whose steepest gradient is H / thickness."""
    H, z = grid.case.height, grid.coordinate(2)
    # The neighbouring steps make the profile smooth across the ends of the domain.
    numbers = range(-_NEIGHBOURS, _NEIGHBOURS + 1)
    steps = [(n, -H / 2 * np.tanh(2 * (z - (n + 0.5) * H) / thickness)) for n in numbers]
    if grid.mirrored:
        return np.sum([(-1) ** n * step for n, step in steps], axis=0)
    return np.sum([step for _, step in steps], axis=0) + z - H / 2
