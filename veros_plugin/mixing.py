"""One step of double diffusion on plain NumPy arrays, which need no Veros model.

The arrays are (columns, levels), with the deepest level first and NaN on land. As everywhere in
ddmix, a is α ∂T/∂z and b is β ∂S/∂z. The JAX engine shares the types and the formulas here.
"""

import math
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ddmix import Scheme, column
from ddmix.column import layering
from ddmix.column.quantities import upward_fluxes
from ddmix.kernels import Array, Real, for_chunks, formula, kernel, where
from ddmix.regimes import DIFFUSIVE_CONVECTION, SALT_FINGERING, UNSTABLE, classify

from .settings import PREFIX, Guard
from .variables import BLANKS, Field

BLOCK_CELLS = 40_000  # So many cells stay in the processor's cache through all stages of the step.
CELL_NANOSECONDS = 30  # The rough cost of a cell, which decides whether threads are worth starting.


class Levels(NamedTuple):
    """Veros's vertical grid, in m."""

    zt: Field  #: The heights of the levels.
    dzt: Field  #: The thicknesses of the cells.
    dzw: Field  #: The distances between the levels, of which there is one fewer.


class Water(NamedTuple):
    """The water before the step."""

    temp: Field  #: On the levels, in °C.
    salt: Field  #: On the levels, in g/kg.
    alpha: Field  #: Thermal expansion on the interfaces, in 1/K.
    beta: Field  #: Haline contraction on the interfaces, in kg/g.


class Mixed(NamedTuple):
    """The water after the step, and what the step did. All have the shape of the tracers."""

    temp: Field
    salt: Field
    results: dict[str, Field]  #: By their names in `variables.RESULTS`.


class Interface(NamedTuple):
    """The results on the W grid. `variables.RESULTS` describes each, with ``ddmix_`` in front."""

    kT: Real
    kS: Real
    regime: Real
    is_diffusive: Real
    is_fingering: Real
    is_unstable: Real
    R_rho: Real
    heat_flux: Real
    salt_flux: Real
    buoyancy_flux: Real
    buoyancy_flux_heat: Real
    buoyancy_flux_salt: Real


NO_INTERFACE = Interface(**{name: BLANKS[PREFIX + name] for name in Interface._fields})


@formula
def on_interface(
    kT: Real, kS: Real, a: Real, b: Real, dTdz: Real, dSdz: Real, alpha: Real, beta: Real,
    g: float, density: float,
) -> Interface:  # fmt: skip
    """The results on an interface, from a and b before the step and the gradients after it.

    The step is implicit, so the later gradients give the fluxes that it applied.
    """
    regime = classify(a, b)
    heat, salt, buoyancy = upward_fluxes(kT, kS, dTdz, dSdz, alpha, beta, g, density)
    _, _, buoyancy_by_heat = upward_fluxes(kT, 0.0, dTdz, dSdz, alpha, beta, g, density)
    _, _, buoyancy_by_salt = upward_fluxes(0.0, kS, dTdz, dSdz, alpha, beta, g, density)
    return Interface(
        kT=kT,
        kS=kS,
        regime=1.0 * regime,
        is_diffusive=1.0 * (regime == DIFFUSIVE_CONVECTION),
        is_fingering=1.0 * (regime == SALT_FINGERING),
        is_unstable=1.0 * (regime == UNSTABLE),
        R_rho=where(a == 0, 0.0, b / where(a == 0, 1.0, a)),
        heat_flux=heat,
        salt_flux=salt,
        buoyancy_flux=buoyancy,
        buoyancy_flux_heat=buoyancy_by_heat,
        buoyancy_flux_salt=buoyancy_by_salt,
    )


def within_outer_scale(levels: Levels, outer_scale: float) -> Field:
    """Tell on which interfaces the gradients span more than the two adjacent levels.

    Such a gradient can hide an inversion that Veros convects, so there Veros's N² decides.
    """
    return levels.zt[1:] - levels.zt[:-1] < outer_scale


def guarded_diffusivities(
    scheme: Scheme, guard: Guard, levels: Levels, a: Array, b: Array, alpha: Array
) -> tuple[Array, Array]:
    """The scheme's kT and kS in m²/s, guarded in each regime whose closure would make layers."""
    kT, kS = scheme.diffusivities(a, b, alpha)
    if not np.any(levels.dzt[1:-1] < guard.scale):
        return kT, kS
    smoothing = levels.dzt, levels.dzw, guard.scale
    for fingers in (False, True):
        if not layering.makes_layers(scheme, fingers):
            continue
        if guard.smooths == "density_ratio":
            closure = partial(scheme.diffusivities, alpha=alpha)
            kT, kS = layering.with_smoothed_density_ratio(
                column.diffuse, closure, kT, kS, a, b, *smoothing, fingers=fingers
            )
        elif fingers:
            kT, kS = layering.smooth_fingers(kT, kS, a, b, *smoothing)
        else:
            kS = layering.smooth_flux_ratio(kT, kS, a, b, *smoothing)
    return kT, kS


def mix_columns(
    scheme: Scheme,
    guard: Guard,
    levels: Levels,
    water: Water,
    *,
    dt: float,
    density: float,
    weight: Array | None = None,
    convecting: Array | None = None,
) -> Mixed:
    """Diffuse temperature with kT and salinity with kS, by one implicit step.

    Parameters
    ----------
    scheme, guard
        The closures, and the guard against the layers that they may make.
    levels, water
        The grid, and the water on it. kT and kS come from its gradients over the outer scale.
    dt
        The time step in s.
    density
        The reference density in kg/m³, for the fluxes of heat and salt.
    weight
        A factor on kT and kS, on the interfaces.
    convecting
        True on the interfaces that are to count as neutral, and so are not mixed.

    Returns
    -------
    Mixed
        The tracers have NaN on land. The results have none, since it would spoil Veros's averages.

    Examples
    --------
    Cold, fresh water over warm, salty water takes up heat from below:

    >>> levels = Levels(np.array([-15.0, -5.0]), np.array([10.0, 10.0]), np.array([10.0]))
    >>> water = Water(*map(np.array, ([[1.0, 0.0]], [[34.7, 34.5]], [[6e-5]], [[7.8e-4]])))
    >>> new = mix_columns(Scheme(), Guard(), levels, water, dt=3600.0, density=1025.0)
    >>> print(new.results["ddmix_heat_flux"].round(1))
    [[2.4 0. ]]
    """
    columns, nz = water.temp.shape
    new_temp, new_salt, dtemp, dsalt = (np.empty_like(water.temp) for _ in range(4))
    interfaces = Interface(*(np.empty_like(water.temp) for _ in Interface._fields))
    dzw = np.array(levels.dzw, float)

    def mix_block(rows: slice) -> None:
        old = Water(*(field[rows] for field in water))
        dTdz, dSdz = column.gradients(old.temp, old.salt, levels.zt, scheme.window)
        a, b = old.alpha * dTdz, old.beta * dSdz
        if convecting is not None:
            b = np.where(convecting[rows], a, b)
        kT, kS = guarded_diffusivities(scheme, guard, levels, a, b, old.alpha)
        if weight is not None:
            kT, kS = kT * weight[rows], kS * weight[rows]
        temp = new_temp[rows] = column.diffuse(old.temp, kT, levels.dzt, levels.dzw, dt)
        salt = new_salt[rows] = column.diffuse(old.salt, kS, levels.dzt, levels.dzw, dt)
        _fill_tendency(dtemp[rows], old.temp, temp, float(dt))
        _fill_tendency(dsalt[rows], old.salt, salt, float(dt))
        block = Interface(*(field[rows] for field in interfaces))
        new = old._replace(temp=temp, salt=salt)
        _fill_interfaces(block, new, kT, kS, a, b, dzw, scheme.g, float(density))

    def mix_in_blocks(start: int, stop: int) -> None:
        blocks = math.ceil((stop - start) * nz / BLOCK_CELLS)
        for first, last in pairwise(np.linspace(start, stop, blocks + 1).round().astype(int)):
            mix_block(slice(first, last))

    for_chunks(mix_in_blocks, columns, cost=CELL_NANOSECONDS * nz)
    results = {PREFIX + name: field for name, field in interfaces._asdict().items()}
    return Mixed(new_temp, new_salt, results | {"ddmix_dtemp": dtemp, "ddmix_dsalt": dsalt})


@kernel
def _fill_tendency(tendency: Array, old: Array, new: Array, dt: float) -> None:
    for i in range(len(old)):
        for k in range(old.shape[1]):
            tendency[i, k] = (new[i, k] - old[i, k]) / dt if np.isfinite(old[i, k]) else 0.0


@kernel
def _fill_interfaces(
    out: Interface, new: Water, kT: Array, kS: Array, a: Array, b: Array, dzw: Array, g: float,
    density: float,
) -> None:  # fmt: skip
    """Fill the upper face of every cell. That of the top cell is the sea surface."""
    temp, salt, alpha, beta = new.temp, new.salt, new.alpha, new.beta
    top = temp.shape[1] - 1
    for i in range(len(temp)):
        for k in range(top + 1):
            here = NO_INTERFACE
            if k < top and np.isfinite(kT[i, k]):
                dTdz = (temp[i, k + 1] - temp[i, k]) / dzw[k]
                dSdz = (salt[i, k + 1] - salt[i, k]) / dzw[k]
                here = on_interface(
                    np.float64(kT[i, k]), np.float64(kS[i, k]), a[i, k], b[i, k], dTdz, dSdz,
                    alpha[i, k], beta[i, k], g, density,
                )  # fmt: skip
            out.kT[i, k] = here.kT
            out.kS[i, k] = here.kS
            out.regime[i, k] = here.regime
            out.is_diffusive[i, k] = here.is_diffusive
            out.is_fingering[i, k] = here.is_fingering
            out.is_unstable[i, k] = here.is_unstable
            out.R_rho[i, k] = here.R_rho
            out.heat_flux[i, k] = here.heat_flux
            out.salt_flux[i, k] = here.salt_flux
            out.buoyancy_flux[i, k] = here.buoyancy_flux
            out.buoyancy_flux_heat[i, k] = here.buoyancy_flux_heat
            out.buoyancy_flux_salt[i, k] = here.buoyancy_flux_salt
