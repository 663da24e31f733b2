"""One step of double diffusion on plain arrays: (columns, levels), deepest first, NaN on land."""

from typing import NamedTuple

import numpy as np

from ddmix import Scheme, column
from ddmix.closures.regimes import DIFFUSIVE_CONVECTION, SALT_FINGERING, classify
from ddmix.column.layering import makes_layers, smooth_fingers, smooth_flux_ratio
from ddmix.column.quantities import upward_fluxes
from ddmix.kernels import Array, Real, as_kernel_array, for_chunks, formula, kernel, where

from .memory import recycled
from .variables import NO_REGIME, VARIABLES

BLOCK = 40_000  # cells that go through every stage together, while they are in the cache


class Levels(NamedTuple):
    """Veros's vertical grid, in m."""

    zt: Array  #: heights of the levels
    dzt: Array  #: thicknesses of the cells
    dzw: Array  #: distances between the levels: one fewer


@formula
def on_interface(
    kT: Real, kS: Real, a: Real, b: Real, dTdz: Real, dSdz: Real, alpha: Real, beta: Real,
    g: float, density: float,
) -> tuple[Real, ...]:  # fmt: skip
    """The values of those `VARIABLES` that lie on the W grid, in their order."""
    regime = classify(a, b)
    heat, salt, buoyancy = upward_fluxes(kT, kS, dTdz, dSdz, alpha, beta, g, density)
    return (
        kT,
        kS,
        1.0 * regime,
        1.0 * (regime == DIFFUSIVE_CONVECTION),
        1.0 * (regime == SALT_FINGERING),
        where(a == 0, 0.0, b / where(a == 0, 1.0, a)),
        heat,
        salt,
        buoyancy,
        upward_fluxes(kT, 0.0, dTdz, dSdz, alpha, beta, g, density)[2],
        upward_fluxes(0.0, kS, dTdz, dSdz, alpha, beta, g, density)[2],
    )


def convected(Nsqr: Real, levels: Levels, window: float) -> Real:
    """Tell which interfaces Veros convects although the outer scale may smooth them over."""
    return (Nsqr < 0) & (levels.zt[1:] - levels.zt[:-1] < window)


def mix_columns(
    scheme: Scheme,
    levels: Levels,
    dt: float,
    temp: Array,
    salt: Array,
    alpha: Array,
    beta: Array,
    *,
    density: float,
    flux_ratio_scale: float,
    convecting: Array | None = None,
) -> tuple[Array, Array, dict[str, Array]]:
    """Return the new temperature and salinity, and the plugin's variables, all shaped as ``temp``.

    kT and kS come from the old gradients over the outer scale, and ``convecting`` interfaces count
    as neutral. The fluxes are those that the implicit step applies, so their convergence is the
    tendency.
    """
    results = [recycled(temp.shape, temp.dtype) for _ in range(2 + len(VARIABLES))]
    fine = np.any(levels.dzt[1:-1] < flux_ratio_scale)
    layers, fingers = (fine and makes_layers(scheme, fingers) for fingers in (False, True))
    guard = levels.dzt, levels.dzw, flux_ratio_scale
    constants = (
        as_kernel_array(levels.dzw, levels.dzw.shape, float, "dzw"),
        float(dt),
        scheme.g,
        density,
    )

    def mix_block(rows: slice) -> None:
        T, S = temp[rows], salt[rows]
        a, b = column.gradients(T, S, levels.zt, scheme.window)
        a *= alpha[rows]
        b *= beta[rows]
        if convecting is not None:
            np.copyto(b, a, where=convecting[rows])
        kT, kS = scheme.diffusivities(a, b, alpha[rows])
        if layers:
            kS = smooth_flux_ratio(kT, kS, a, b, *guard)
        if fingers:
            kT, kS = smooth_fingers(kT, kS, a, b, *guard)
        grid = levels.dzt, levels.dzw, dt
        new = column.diffuse(T, kT, *grid), column.diffuse(S, kS, *grid)
        water = kT, kS, a, b, alpha[rows], beta[rows]
        _record(*constants, T, S, *new, *water, tuple(result[rows] for result in results))

    def mix_share(start: int, stop: int) -> None:
        count = -(-(stop - start) * temp.shape[1] // BLOCK)
        for i in range(count):
            mix_block(slice(*(start + (stop - start) * n // count for n in (i, i + 1))))

    for_chunks(mix_share, len(temp), cost=30 * temp.shape[1])
    return results[0], results[1], dict(zip(VARIABLES, results[2:], strict=True))


@kernel
def _record(
    dzw: Array, dt: float, g: float, density: float, temp: Array, salt: Array, new_temp: Array,
    new_salt: Array, kT: Array, kS: Array, a: Array, b: Array, alpha: Array, beta: Array,
    results: tuple[Array, ...],
) -> None:  # fmt: skip
    """Fill the results. The variables get no NaN, which would spoil Veros's averages."""
    T, S, heat_k, salt_k, regime, layers, fingers, R, heat, salts, both, by_T, by_S, dT, dS = (
        results
    )
    top = temp.shape[1] - 1
    for i in range(len(temp)):
        for k in range(top + 1):
            T[i, k], S[i, k] = new_temp[i, k], new_salt[i, k]
            wet = np.isfinite(temp[i, k] + salt[i, k])
            dT[i, k] = (new_temp[i, k] - temp[i, k]) / dt if wet else 0.0
            dS[i, k] = (new_salt[i, k] - salt[i, k]) / dt if wet else 0.0
            values = 0.0, 0.0, float(NO_REGIME), 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
            if k < top and np.isfinite(kT[i, k]):
                values = on_interface(
                    np.float64(kT[i, k]), np.float64(kS[i, k]), a[i, k], b[i, k],
                    (new_temp[i, k + 1] - new_temp[i, k]) / dzw[k],
                    (new_salt[i, k + 1] - new_salt[i, k]) / dzw[k],
                    alpha[i, k], beta[i, k], g, density,
                )  # fmt: skip
            heat_k[i, k], salt_k[i, k], regime[i, k], layers[i, k], fingers[i, k] = values[:5]
            R[i, k], heat[i, k], salts[i, k], both[i, k], by_T[i, k], by_S[i, k] = values[5:]
