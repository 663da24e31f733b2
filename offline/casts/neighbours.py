"""A point must fit its neighbours: scans in air, a dry conductivity cell, and wild points.

Thin interfaces, estuaries and lakes must survive. However sharp, they are stable, and they do not
go back to where they came from. Pressure (dbar) and depth (m) serve alike here.
"""

import gsw
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..formats.contents import Floats, Mask

FRESH = 2.0  # A lower salinity may be that of a cell in air, with some drops left in it.
DRY = 0.2  # A cell that has drained reads less than this.
LAKE = 1.0  # In water below this salinity, the cell cannot tell air from water.
SEA = 20.0  # Fresh water on water above this salinity forms a layer of some thickness.
OPEN_SEA = 30.0  # A river's water does not lie directly on water above this salinity.
DRAINING = 0.9  # Above the surface, a cell that reads this share of the water's salinity is wet.
DECK = 1.0  # dbar. On deck, a pressure sensor with an offset reads less than this.
ON_DECK_SPREAD = 0.4  # dbar. Its readings there differ by less than this.
ON_DECK_SCANS = 3  # This many readings show that it is at rest.
AT_SURFACE, JUST_BELOW = 0.1, 0.6  # dbar. No fresh layer fits between these.
FILLING = 1.1  # dbar. A cell fills within this distance, which is one bin of most files.

# Argo's spike test: the most by which a point may stand out, above and below 500 dbar.
SPIKE_DEPTH = 500.0
TEMPERATURE_SPIKE, DEEP_TEMPERATURE_SPIKE = 6.0, 2.0  # K
SALINITY_SPIKE, DEEP_SALINITY_SPIKE = 0.9, 0.3
# Argo sets a point against the median of three. That of seven also finds three bad in a row.
REACH = 3
# kg/m³. A real intrusion or a cold layer is stable, so only a spike that also overturns the
# water by this much is wild. It is three times Argo's limit for a density inversion.
INVERSION = 0.1

# What the tests above leave in is named if it still overturns the water by this much, in kg/m³.
GREAT_INVERSION = 1.0
# So is a step beyond the limits of Argo's digit rollover test. Estuaries, lakes and thermoclines
# have such steps, so it counts only below the first pressure and within the second, in dbar.
TEMPERATURE_LEAP, SALINITY_LEAP = 10.0, 5.0
BELOW_THE_THERMOCLINE, WIDEST_LEAP = 200.0, 100.0


def in_air(pressure: Floats, salinity: Floats) -> Mask:
    """Return the scans on deck, in any order. A fresh layer lies lower, and has some thickness."""
    if not pressure.size or pressure.min() >= DECK:
        return np.zeros(pressure.size, dtype=bool)
    wet = np.flatnonzero((pressure >= 0) & ((salinity >= FRESH) | (pressure >= DECK)))
    if not wet.size:
        return np.zeros(pressure.size, dtype=bool)
    water = np.median(salinity[wet[np.argsort(pressure[wet])[:3]]])
    above = (pressure < 0) & ((salinity < DRAINING * water) | (water < LAKE))
    dry = (salinity < (FRESH if water > SEA else DRY)) & (pressure < DECK)
    if water > FRESH and dry.any():
        has_no_room = pressure[dry].max() <= AT_SURFACE and pressure[wet].min() < JUST_BELOW
        if _is_at_rest(pressure[dry]) or (has_no_room and water > SEA):
            return above | dry
    return above


def dry_cell(pressure: Floats, salinity: Floats) -> Mask:
    """Return the points of a cast, from the top down, at which the cell held no seawater."""
    dry = np.zeros(pressure.size, dtype=bool)
    if not (salinity < FRESH).any():
        return dry
    if top := _dry_at_the_top(salinity):
        filling = np.flatnonzero(pressure <= pressure[top - 1] + FILLING)[top:]
        full = filling[salinity[filling] > OPEN_SEA]
        if full.size:
            dry[: full[0]] = True
        elif _is_at_rest(pressure[:top]) and salinity[top] > FRESH:
            dry[:top] = True
    # Fresh water cannot lie under the sea. One wild salty point is no sea, so two must lie above.
    return dry | ((salinity < FRESH) & (np.cumsum(salinity > SEA) >= 2))


def may_start_dry(salinity: Floats) -> bool:
    """Whether a cast leaps from a dry cell's reading to salt water, as few estuaries do."""
    top = _dry_at_the_top(salinity)
    return bool(top and salinity[top] > FRESH)


def wild_points(pressure: Floats, temperature: Floats, salinity: Floats) -> Mask:
    """Return the points of a cast, from the top down, that fail Argo's spike test and overturn it.

    The limits are those of test 9 in Argo's quality control manual.

    Examples
    --------
    >>> p, S = np.arange(900.0, 1400, 100), np.full(5, 35.0)
    >>> wild_points(p, np.array([6.0, 5, 39, 4, 3.5]), S).nonzero()
    (array([2]),)
    """
    wild = np.zeros(pressure.size, dtype=bool)
    while (rows := np.flatnonzero(~wild)).size > 2:
        found = _wildest(pressure[rows], temperature[rows], salinity[rows])
        if not found.any():
            break
        wild[rows[found]] = True
    return wild


def has_a_leap(pressure: Floats, temperature: Floats, salinity: Floats) -> bool:
    """Whether a cast has a step that is hardly real, though no one point can be blamed for it."""
    T_step, S_step = np.abs(np.diff([temperature, salinity]))
    is_large = (T_step > DEEP_TEMPERATURE_SPIKE) | (S_step > DEEP_SALINITY_SPIKE)
    if not is_large.any():
        return False
    is_deep = (pressure[:-1] >= BELOW_THE_THERMOCLINE) & (np.diff(pressure) <= WIDEST_LEAP)
    rolls_over = is_deep & ((T_step > TEMPERATURE_LEAP) | (S_step > SALINITY_LEAP))
    return bool(
        (rolls_over | (np.diff(gsw.sigma0(salinity, temperature)) < -GREAT_INVERSION)).any()
    )


def _is_at_rest(pressure: Floats) -> bool:
    return bool(pressure.size >= ON_DECK_SCANS and np.ptp(np.maximum(pressure, 0)) < ON_DECK_SPREAD)


def _dry_at_the_top(salinity: Floats) -> int:
    """The number of points that read as a dry cell does, above the first that does not."""
    return int(np.argmax(salinity >= DRY)) if salinity.size else 0


def _wildest(pressure: Floats, temperature: Floats, salinity: Floats) -> Mask:
    """The worst wild point of each neighbourhood, since it makes those around it look wild too."""
    is_deep = pressure >= SPIKE_DEPTH
    tracers = np.stack([temperature, salinity])
    limits = np.where(
        is_deep,
        [[DEEP_TEMPERATURE_SPIKE], [DEEP_SALINITY_SPIKE]],
        [[TEMPERATURE_SPIKE], [SALINITY_SPIKE]],
    )
    steps = np.abs(tracers[:, 1:] - tracers[:, :-1])
    jumps = np.zeros(tracers.shape, dtype=bool)
    jumps[:, 1:] = steps > limits[:, 1:]
    jumps[:, :-1] |= steps > limits[:, :-1]
    if not jumps.any():
        return jumps[0]
    density = gsw.sigma0(salinity, temperature)  # The kinds of T and S hardly affect its order.
    if np.mean(np.diff(density) < 0) > 0.5:  # The whole cast is upside down, which gets a warning.
        return np.zeros(pressure.size, dtype=bool)
    above = sliding_window_view(np.pad(density, (REACH, 0), "edge"), REACH)[:-1]
    below = sliding_window_view(np.pad(density, (0, REACH), "edge"), REACH)[1:]
    overturn = np.maximum(np.median(above, axis=1) - density, density - np.median(below, axis=1))
    around = sliding_window_view(
        np.pad(tracers, ((0, 0), (REACH, REACH)), "reflect"), 2 * REACH + 1, 1
    )
    excess = np.where(jumps, np.abs(tracers - np.median(around, axis=2)) / limits, 0).max(axis=0)
    excess[overturn <= INVERSION] = 0
    worst = sliding_window_view(np.pad(excess, REACH), 2 * REACH + 1).max(axis=1)
    return (excess > 1) & (excess == worst)
