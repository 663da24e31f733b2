"""The rate at which double diffusion moves water across isopycnals.

In Walin's framework, the volume that crosses the surface σ toward denser water in unit time is
the derivative, with respect to σ, of the integral of Dσ₀/Dt over all water that is lighter. Here
Dσ₀/Dt comes from the convergence of heat and of salt apart, so cabbeling is included.
"""

from collections.abc import Hashable, Mapping

import gsw
import numpy as np
import xarray as xr

from ddmix.column.seawater import alpha_beta
from ddmix.constants import DENSITY, HEAT_CAPACITY, SVERDRUP
from ddmix.kernels import Array

from ..result.geometry import horizontal_of, vertical_of
from .bins import in_bins
from .levels import beside_levels, check_unbroken, convergence, flux_cases
from .regimes import is_wet, with_range
from .spans import Spans

NEEDED = ("heat_flux", "salt_flux", "CT")  # and the spans of σ₀

# The derivative is a mean over a band of this width about each surface, in kg/m³, or of the
# surfaces' spacing if that is less. On the surface itself, a few weakly stratified cells would
# make it noisy.
BAND = 0.1


def band_width(surfaces: Array) -> float:
    """The width in kg/m³ of the band about each of these rising surfaces."""
    return float(np.diff(surfaces).min(initial=BAND))


def transformation(
    result: xr.Dataset, area: xr.Variable, surfaces: Array
) -> Mapping[str, xr.Variable]:
    """The transformation in Sv through surfaces of σ₀, by regime, with any range.

    ``area`` is that in m² through which each interface's fluxes pass.
    """
    check_unbroken(result)
    vertical, half_band = vertical_of(result), 0.5 * band_width(surfaces)
    per_kelvin, per_salinity = _density_derivatives(result, vertical)
    cells, density = _cells(result, vertical), result.attrs.get("rho_0", DENSITY)
    cases = []
    for fluxes in flux_cases(result, ("heat_flux", "salt_flux")):
        heating = convergence(result, fluxes["heat_flux"] * area, vertical) / HEAT_CAPACITY
        salting = convergence(result, fluxes["salt_flux"] * area, vertical) * 1000
        gain = (per_kelvin * heating + per_salinity * salting) / density  # in kg/s, for each cell
        in_band = in_bins(gain, cells, surfaces - half_band, surfaces + half_band)
        cases.append(in_band.sum(horizontal_of(result), skipna=False) / (2 * half_band * SVERDRUP))
    return with_range(*cases)


def _cells(result: xr.Dataset, vertical: Hashable) -> Spans:
    """The densities that each level's cell spans. Where a column ends, so does the span."""
    middle = result.sigma0.variable.astype(np.float64).where(is_wet(result))
    above, below = beside_levels(middle, vertical)
    step_above, step_below = beside_levels(result.dsigma0.variable, vertical)
    top, bottom = above.fillna(below - 0.5 * step_below), below.fillna(above + 0.5 * step_above)
    return Spans("sigma0", top, bottom, "level")


def _density_derivatives(result: xr.Dataset, vertical: Hashable) -> list[xr.Variable]:
    """∂σ₀/∂CT and ∂σ₀/∂SA in each level's cell, as the mean of those at its interfaces."""
    on_interfaces = xr.apply_ufunc(
        _derivatives,
        result.sigma0.variable,
        result.CT.variable,
        output_core_dims=[[], []],
        dask="parallelized",
        keep_attrs=False,
        output_dtypes=[np.float64] * 2,
    )
    on_levels = []
    for derivative in on_interfaces:
        above, below = beside_levels(derivative, vertical)
        on_levels.append((0.5 * (above.fillna(below) + below.fillna(above))).fillna(0))
    return on_levels


def _derivatives(sigma0: Array, CT: Array) -> tuple[Array, Array]:
    density = 1000 + sigma0.astype(np.float64)
    with np.errstate(invalid="ignore"):
        # In a lake, the mean of two densities may be just below that of pure water at the mean CT.
        SA = np.nan_to_num(gsw.SA_from_rho(density, CT, 0), nan=0.0)
    alpha, beta = alpha_beta(SA, CT, 0.0)
    return -density * alpha, density * beta
