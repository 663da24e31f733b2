"""Choose the window for the gradients of casts, and tell when a fixed one is too short.

In weak stratification, sensor noise and the layers of a thick staircase make false regimes over a
few metres. Lasting instability cannot be real, so it shows where that happens.
"""

import numpy as np

from ddmix.kernels import Array
from ddmix.scheme import Scheme

from .packing import Packing
from .water import Gradients, Water, midway

# The windows to try, in m. The longest spans several layers of a thick finger staircase.
WINDOWS = (5.0, 10.0, 20.0, 40.0, 80.0, 160.0)
# Noise that makes one interface unstable makes false fingers in others nearby, so a window is
# accepted only if no interface within this many metres is unstable.
NEIGHBOURHOOD = 50.0

# The mixed layer is truly neutral, and a long window would lend it the pycnocline's gradients. It
# ends where σ₀ has risen by this much, in kg/m³, from the top of the cast.
MIXED_LAYER_STEP = 0.03
# It ends at this depth in m at the latest, or else a weakly stratified abyss would pass for one.
DEEPEST_MIXED_LAYER = 300.0

# A cast needs a longer window if this share of its depth below the mixed layer is unstable.
# Profiles of Arctic staircases, whose mean fluxes hardly depend on the window, have about 5%.
UNSTABLE_SHARE = 0.1
# It also needs one if the automatic window changes its mean diffusivity by this factor, in all of
# that depth or in the lower half. The thermocline's mixing would hide the noise in the abyss.
SENSITIVITY = 2.0


def automatic_gradients(water: Water, packing: Packing, shortest: Gradients) -> Gradients:
    """Lengthen the window of ``shortest`` at each interface until the water near it is stable.

    Where no window achieves that, the longest is used. The mixed layer keeps the shortest.
    """
    depth = midway(water.depth)
    interior = _is_below_mixed_layer(water, packing)
    chosen = tried = shortest
    undecided = interior
    for window in (window for window in WINDOWS if window > shortest.window):
        undecided = undecided & _is_near(interior & _is_unstable(water, tried), depth)
        if not undecided.any():
            break
        tried = water.gradients(window)
        chosen = Gradients(*(np.where(undecided, *x) for x in zip(tried, chosen, strict=True)))
    return chosen


def needs_longer_window(water: Water, packing: Packing, fixed: Gradients, scheme: Scheme) -> Array:
    """For each cast of a tile, whether noise shapes its result with these gradients."""
    automatic = automatic_gradients(water, packing, fixed)
    spacing = np.diff(water.depth)
    lengthened = packing.column_sums(automatic.window > np.maximum(fixed.window, spacing)) > 0
    if not lengthened.any():
        return lengthened
    dz = spacing * _is_below_mixed_layer(water, packing)
    thickness = packing.column_sums(dz)
    is_unstable = packing.column_sums(dz * _is_unstable(water, fixed)) > UNSTABLE_SHARE * thickness

    depth = midway(water.depth)
    middle = packing.column_sums(dz * depth) / np.where(thickness > 0, thickness, 1)
    lower_half = dz * (depth > middle[packing.column[:-1]])
    diffusivities = [_diffusivity(water, gradients, scheme) for gradients in (fixed, automatic)]
    is_sensitive = np.zeros_like(lengthened)
    for weight in (dz, lower_half):
        one, other = (packing.column_sums(weight * k) for k in diffusivities)
        is_sensitive |= (one > SENSITIVITY * other) | (other > SENSITIVITY * one)
    return lengthened & (is_unstable | is_sensitive)


def _diffusivity(water: Water, gradients: Gradients, scheme: Scheme) -> Array:
    """The larger of kT and kS, plus κT so that a change in negligible mixing does not count."""
    kT, kS = scheme.diffusivities(*water.buoyancy_gradients(gradients), water.coefficients[0])
    return np.fmax(kT, kS) + scheme.kappa_T


def _is_unstable(water: Water, gradients: Gradients) -> Array:
    a, b = water.buoyancy_gradients(gradients)
    return a <= b


def _is_below_mixed_layer(water: Water, packing: Packing) -> Array:
    """Mark the wet interfaces whose lower level lies below the mixed layer of their cast."""
    levels = np.flatnonzero(~np.isnan(water.depth))
    _, first, cast = np.unique(packing.column[levels], return_index=True, return_inverse=True)
    sigma0, depth = water.sigma0[levels], water.depth[levels]
    is_outside = (sigma0 > sigma0[first][cast] + MIXED_LAYER_STEP) | (depth > DEEPEST_MIXED_LAYER)
    base = np.full(first.size, np.inf)
    np.minimum.at(base, cast[is_outside], depth[is_outside])
    is_below = np.zeros(water.depth.size, bool)
    is_below[levels] = depth >= base[cast]
    return is_below[1:] & ~np.isnan(water.depth[:-1])


def _is_near(marked: Array, depth: Array) -> Array:
    """Mark the interfaces within `NEIGHBOURHOOD` of a marked one in the same stretch."""
    # A search along the column stops at a marked interface, or at the NaN that ends a stretch.
    stops = np.flatnonzero(marked | np.isnan(depth))
    after = np.searchsorted(stops, np.arange(depth.size))
    above, below = depth[stops[after - 1]], depth[stops[after]]
    return (depth - above <= NEIGHBOURHOOD) | (below - depth <= NEIGHBOURHOOD)
