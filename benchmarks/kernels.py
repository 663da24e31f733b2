"""Gradients to kT and kS, against a loop that only copies and against careful NumPy."""

from functools import partial

import numba
import numpy as np

import ddmix
from ddmix import column, parallel
from ddmix.constants import K_MAX, TAPER_END, TAPER_START
from ddmix.kernels import Array, Compiled

from .timing import best_of, report

CELLS = 6_000_000


@numba.njit
def copy(a: Array, b: Array, kT: Array, kS: Array) -> None:
    for i in range(a.size):
        kT[i], kS[i] = a[i], b[i]


def with_numpy(name: str, finger: str, a: Array, b: Array) -> tuple[Array, Array]:
    """The same formulas, cap and taper, each worked out only in the cells that need it."""
    kT = np.where(np.isnan(a + b), np.nan, 0.0)
    kS = kT.copy()
    convects, fingers = (b < a) & (a < 0), (a > b) & (b > 0)
    R = b[convects] / a[convects]
    kT_diffusive, gamma = ddmix.DIFFUSIVE[name](R)
    kS_diffusive = kT_diffusive * gamma / R
    scale = np.minimum(K_MAX / np.maximum(kT_diffusive, kS_diffusive), 1)
    if ddmix.DIFFUSIVE[name].tapered:
        x = np.clip((TAPER_END - R) / (TAPER_END - TAPER_START), 0, 1)
        scale *= x * x * (3 - 2 * x)
    kT[convects], kS[convects] = kT_diffusive * scale, kS_diffusive * scale
    kT[fingers], kS[fingers] = ddmix.FINGERING[finger](a[fingers] / b[fingers])
    return kT, kS


def gradients(kind: str, cells: int) -> tuple[Array, Array]:
    """R from 1.01 to 21; or all four regimes in random order, with a tenth of the cells land."""
    rng = np.random.default_rng(0)
    if kind == "diffusive":
        a = -rng.uniform(1e-7, 1e-5, cells)
        return a, a * (1 + 10 ** rng.uniform(-2, 1.3, cells))
    a, b = rng.normal(0, 1e-6, (2, cells))
    a[rng.random(cells) < 0.1] = np.nan
    return a, b


def closures(kind: str) -> None:
    a, b = gradients(kind, CELLS)
    out = np.empty(CELLS), np.empty(CELLS)
    pairs = {name: (name, "large1994") for name in ddmix.DIFFUSIVE if name != "none"}
    if kind == "mixed":
        pairs["merryfield1999"] = "flanagan2014", "merryfield1999"
    for name, pair in pairs.items():
        run = partial(ddmix.Scheme(*pair).diffusivities, a, b, out=out)
        np.testing.assert_allclose(run(), with_numpy(*pair, a, b), rtol=1e-10, atol=1e-20)
        ours, floor = (t / CELLS * 1e9 for t in best_of(run, partial(copy, a, b, *out), repeat=40))
        plain = best_of(partial(with_numpy, *pair, a, b), repeat=2)[0] / CELLS * 1e9
        label = f"{name}, {kind}"
        report(f"{label} / copy", f"{ours:.2f} ns / {floor:.2f} ns", ours / floor)
        report(f"NumPy / {label}", f"{plain:.1f} ns / {ours:.2f} ns", plain / ours)


def scaling() -> None:
    scheme, times = ddmix.Scheme(), {}
    for cells in (CELLS, 10 * CELLS):
        a, b = gradients("mixed", cells)
        run = partial(scheme.diffusivities, a, b, out=(np.empty(cells), np.empty(cells)))
        for count in (1, 2):
            with parallel.threads(count):
                (times[cells, count],) = best_of(run, repeat=5)
    for label, slow, fast in (
        ("ten times the cells", times[10 * CELLS, 1], times[CELLS, 1]),
        ("one thread / two", times[10 * CELLS, 1], times[10 * CELLS, 2]),
    ):
        report(label, f"{slow * 1e3:.0f} ms / {fast * 1e3:.0f} ms", slow / fast)


def column_routines() -> None:
    T = np.random.default_rng(0).normal(size=(CELLS // 60, 60))
    z, k = -10.0 * np.arange(60), np.full((len(T), 59), 1e-5)
    for name, run in (
        ("column.gradients", lambda: column.gradients(T, T, z)),
        ("column.diffuse", lambda: column.diffuse(T, k, 10.0, 10.0, 3600.0)),
    ):
        ours, floor = (t / CELLS * 1e9 for t in best_of(run, T.copy))
        report(f"{name} / one array's copy", f"{ours:.2f} ns / {floor:.2f} ns", ours / floor)


@numba.njit
def model(scheme: Compiled, a: Array, b: Array, kT: Array, kS: Array) -> None:
    for i in range(len(a)):
        column.fill(scheme, a[i], b[i], kT[i], kS[i])


def one_column() -> None:
    """The mean over 2000 columns of 60 levels, so that each of the table's slow cells counts."""
    scheme = ddmix.Scheme()
    a, b = (x.reshape(-1, 60) for x in gradients("mixed", 2000 * 60))
    columns, out = list(zip(a, b, strict=True)), np.empty((2, *a.shape))
    for name, run in (
        ("ddmix.diffusivities", lambda: [ddmix.diffusivities(x, y) for x, y in columns]),
        ("a Scheme", lambda: [scheme.diffusivities(x, y) for x, y in columns]),
        ("compiled code", partial(model, scheme.compiled, a, b, *out)),
    ):
        each = best_of(run)[0] / len(a) * 1e6
        report(f"one column through {name}", "µs", each)


def main() -> None:
    with parallel.threads(1):
        one_column()
        closures("diffusive")
        closures("mixed")
        column_routines()
    scaling()


if __name__ == "__main__":
    main()
