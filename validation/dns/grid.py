"""The periodic grid, its retained Fourier modes, and plain transforms between the two.

*Modes* are the form in which engines, checkpoints and diagnostics exchange a flow: a complex
array (field, kx, ky, kz) of the fields u, [v,] w, T, S, with kx ≥ 0 and the other wavenumbers in
FFT order. In 2D, ky has one entry. The box is held as its mirror image in every wall, which is
periodic and twice as long each way.
"""

import numpy as np
import scipy.fft

from .case import Case


def retained(n: int) -> np.ndarray:
    """The mode numbers that n points hold without aliasing in a product, in FFT order."""
    highest = (n - 1) // 3
    return np.r_[0 : highest + 1, -highest:0]


class Grid:
    """Sizes, coordinates and wavenumbers of a case, always along (x, y, z).

    Attributes
    ----------
    points, lengths
        The size of the periodic domain. In 2D it has one point along y.
    numbers, k, shape
        The retained mode numbers, their wavenumbers as arrays that broadcast, and their counts.
    axes, names
        The axes along which the flow varies, and the names of its fields.
    mirrored
        Whether this is the box with its mirror images.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        self.dimensions = len(case.grid)
        self.mirrored = case.configuration == "box"
        copies = 2 if self.mirrored else 1
        points = [copies * n for n in case.grid]
        lengths = [copies * length for length in case.lengths]
        if self.dimensions == 2:
            points.insert(1, 1)
            lengths.insert(1, 1.0)
        self.points, self.lengths = tuple(points), tuple(lengths)
        self.numbers = [retained(n) for n in points]
        self.numbers[0] = self.numbers[0][self.numbers[0] >= 0]
        self.shape = tuple(len(numbers) for numbers in self.numbers)
        self.k = np.ix_(*(2 * np.pi * m / L for m, L in zip(self.numbers, lengths, strict=True)))
        self.axes = (0, 2) if self.dimensions == 2 else (0, 1, 2)
        self.names = ("u", "w", "T", "S") if self.dimensions == 2 else ("u", "v", "w", "T", "S")

    def coordinate(self, axis: int) -> np.ndarray:
        """The positions of the points along an axis, in units of l."""
        return np.arange(self.points[axis]) * (self.lengths[axis] / self.points[axis])

    @property
    def k_squared(self) -> np.ndarray:
        """The square of each mode's wavenumber."""
        return self.k[0] ** 2 + self.k[1] ** 2 + self.k[2] ** 2

    @property
    def inside(self) -> tuple[slice, ...]:
        """The points of the real domain. Those of the box include its walls."""
        return tuple(slice(n // 2 + 1 if self.mirrored else n) for n in self.points)

    @property
    def upright(self) -> np.ndarray:
        """+1 at the levels of the real domain, −1 in its mirror image, and 0 on the plates."""
        half = self.points[2] // 2
        if not self.case.insulated:
            return np.ones(2 * half)
        return np.r_[0, np.ones(half - 1), 0, -np.ones(half - 1)]

    def parities(self) -> np.ndarray:
        """Whether each field of the box is even (+1) or odd (−1) about the x, y and z walls."""
        parity = np.ones((len(self.names), 3))
        parity[range(self.dimensions), self.axes] = -1
        if not self.case.insulated:
            parity[-2:, 2] = -1
        return parity

    def to_points(self, modes: np.ndarray) -> np.ndarray:
        """One field on the grid (x, y, z)."""
        padded = np.zeros((self.shape[0], *self.points[1:]), modes.dtype)
        padded[:, self.numbers[1][:, None], self.numbers[2]] = modes
        mixed = scipy.fft.ifftn(padded, axes=self.axes[1:], norm="forward", overwrite_x=True)
        return scipy.fft.irfft(mixed, self.points[0], axis=0, norm="forward")

    def to_modes(self, values: np.ndarray) -> np.ndarray:
        """The retained modes of one field, which may be any array that broadcasts to the grid."""
        full = scipy.fft.rfftn(np.broadcast_to(values, self.points), axes=(2, 1, 0), norm="forward")
        return full[np.ix_(*self.numbers)]

    def mean(self, density: np.ndarray) -> float:
        """The volume mean of a product, from its spectrum, such as abs(modes)**2."""
        return float(2 * density.sum(dtype=float) - density[0].sum(dtype=float))

    def adopt(self, modes: np.ndarray) -> np.ndarray:
        """Modes from another grid of the same domain. A 2D flow becomes uniform in y."""
        if len(modes) < len(self.names):
            modes = np.insert(modes, 1, 0, axis=0)
        highest = [(min(a, b) - 1) // 2 for a, b in zip(modes.shape[1:], self.shape, strict=True)]
        common = np.ix_(
            np.arange(len(modes)),
            np.arange(min(modes.shape[1], self.shape[0])),
            *(np.r_[0 : m + 1, -m:0] for m in highest[1:]),
        )
        adopted = np.zeros((len(modes), *self.shape), complex)
        adopted[common] = modes[common]
        return adopted
