"""Planned, pruned FFTs, in blocks that fit the cache and that threads share out.

A step alternates between two sweeps over one *mixed* array (kx, ky, field, z). The first takes
a few levels at a time to the grid and back; the second takes a few kx at a time to kz and back.
Modes that dealiasing drops are never stored, and rows that hold only such modes never transformed.
"""

import contextlib
import math
import os
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyfftw

from ddmix.errors import InputError
from ddmix.offline.writers.atomic import atomic_output

from .grid import Grid
from .kernels import PADDING

BLOCK_BYTES = 600_000  # so that a block stays in a core's second-level cache
_VECTOR_BYTES = 32  # A block holds at least one vector register's worth of levels.
Plan = Callable[[], None]


def _plan(source: np.ndarray, target: np.ndarray, axis: int, direction: str) -> Plan:
    """Plan a transform along one axis.

    pyFFTW is about twice as fast as ducc0 on these contiguous float32 transforms: 0.14 against
    0.25 ms for 256 rows of 384 points, with PyPI's wheels on an AMD EPYC.
    """
    return pyfftw.FFTW(source, target, (axis,), f"FFTW_{direction}", ("FFTW_MEASURE",)).execute


class Layout:
    """The sizes of the mixed array and of its blocks. They do not depend on the threads."""

    def __init__(self, grid: Grid) -> None:
        nx, ny, nz = grid.points
        self.grid = grid
        self.real = np.dtype(grid.case.precision)
        self.complex = np.result_type(self.real, np.complex64)
        self.fields = len(grid.names)
        self.fluxes = 6 if grid.dimensions == 2 else 11
        self.rows = self.fluxes + 2 * grid.case.insulated
        self.mixed_shape = (*grid.shape[:2], self.rows, nz + PADDING)
        size = self.complex.itemsize
        fitting = max(BLOCK_BYTES // (self.fluxes * ny * nx * size), _VECTOR_BYTES // size)
        self.pairs = max(n for n in range(1, fitting + 1) if nz // 2 % n == 0)
        self.planes_shape = (self.fluxes, self.pairs, ny, nx + PADDING)
        width = max(BLOCK_BYTES // (2 * self.rows * grid.shape[1] * nz * size), 1)
        count = math.ceil(grid.shape[0] / width)
        edges = [grid.shape[0] * n // count for n in range(count + 1)]
        self.columns = [slice(edges[n], edges[n + 1]) for n in range(count)]
        self.column_width = math.ceil(grid.shape[0] / count)
        self.levels = range(0, nz, 2 * self.pairs)


class Planes:
    """One thread's buffers and plans for the horizontal transforms of a few levels."""

    def __init__(self, layout: Layout) -> None:
        nx, ny, _ = layout.grid.points
        nkx, fields = layout.grid.shape[0], layout.fields
        spectra, values = (
            pyfftw.zeros_aligned(layout.planes_shape, layout.complex) for _ in range(2)
        )
        self.inverse, self.forward = [], []
        if ny == 1:
            self.inverse = [
                _plan(spectra[:fields, ..., :nx], values[:fields, ..., :nx], 3, "BACKWARD")
            ]
            self.forward = [_plan(values[..., :nx], spectra[..., :nx], 3, "FORWARD")]
        # In 3D, one field at a time goes along both axes, while it is in the cache.
        for field in range(layout.fluxes if ny > 1 else 0):
            spectrum, value = spectra[field, ..., :nx], values[field, ..., :nx]
            # The second range may start a column early, on an even one, to stay aligned.
            kept = spectrum[..., :nkx], spectrum[..., (nx - nkx + 1) // 2 * 2 :]
            self.forward.append(_plan(value, spectrum, 2, "FORWARD"))
            self.forward += [_plan(part, part, 1, "FORWARD") for part in kept]
            if field < fields:
                self.inverse += [_plan(part, part, 1, "BACKWARD") for part in kept]
                self.inverse.append(_plan(spectrum, value, 2, "BACKWARD"))
        values[:] = 0
        self.spectra = spectra.view(layout.real)
        self.values = values.view(layout.real).reshape(layout.fluxes, -1)
        self.rates = np.zeros_like(self.values[0])
        self.bits = self.rates.view(f"i{layout.real.itemsize}")


class Columns:
    """One thread's buffers, and its plans for the vertical transforms of its blocks of kx."""

    def __init__(self, layout: Layout, mixed: np.ndarray, blocks: list[slice]) -> None:
        (_, nky, nkz), nz = layout.grid.shape, layout.grid.points[2]
        fluxes, padded = (
            pyfftw.zeros_aligned((layout.column_width, nky, rows, nz), layout.complex)
            for rows in (layout.rows, layout.fields)
        )
        self.forward, self.inverse = [], []
        for block in blocks:
            part = mixed[block, ..., :nz]
            n = len(part)
            self.forward.append(_plan(part, fluxes[:n], 3, "FORWARD"))
            self.inverse.append(_plan(padded[:n], part[:, :, : layout.fields], 3, "BACKWARD"))
        padded[:] = 0
        self.fluxes, self.padded = fluxes.view(layout.real), padded.view(layout.real)
        self.compact = np.zeros((layout.rows, 2 * nkz), layout.real)
        self.damping = np.zeros(2 * nkz, layout.real)


def export_wisdom() -> bytes:
    """FFTW's record of the algorithms that it chose."""
    return b"|".join(pyfftw.export_wisdom())


@contextlib.contextmanager
def planning(grid: Grid, wisdom: bytes | None) -> Iterator[None]:
    """Plan with a checkpoint's algorithms, or else with those first chosen for this grid.

    FFTW chooses by timing, and each algorithm rounds in its own way. Keeping its first choice
    makes a run on one machine repeatable to the last bit.
    """
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    sizes = "x".join(map(str, grid.points))
    cache = Path(home, "ddmix", f"fftw-{sizes}-{grid.case.precision}-{grid.case.insulated:d}")
    known = b""
    with contextlib.suppress(OSError):
        known = cache.read_bytes()
    pyfftw.forget_wisdom()
    parts = (wisdom or known).split(b"|")
    if len(parts) == 3:  # FFTW keeps a record for each of its three precisions.
        pyfftw.import_wisdom(tuple(parts))
    yield
    if not wisdom and sorted(export_wisdom().split()) != sorted(known.split()):
        with contextlib.suppress(OSError, InputError):
            cache.parent.mkdir(parents=True, exist_ok=True)
            with atomic_output(cache) as partial:
                partial.write_bytes(export_wisdom())
