"""From samples in the order of recording to passages whose pressure increases strictly.

Everything here works on pressure (dbar) or depth (m) alike, and returns the indices of samples.
"""

from collections import Counter

import numpy as np

from ..formats.contents import Floats, Indices, Mask
from .samples import spans_of

# A CTD is soaked at about 10 dbar, and in a heavy sea at 20 or more. It goes no deeper than this.
SOAK_DEPTH = 30.0
# It is then hauled back to within this of where it started.
SOAK_RETURN = 5.0
# The ship's roll lifts a CTD by up to this. Such a rise is only a reversal.
SWELL = 2.0
# A rosette that waits for a bottle, or a moored instrument, moves no more than this.
STOP = 5.0
# A .ros file keeps at least this many scans around each bottle.
SCANS_AT_A_BOTTLE = 3
# A dive has ended once the instrument has come back this share of the way to the top.
CLIMBED_BACK = 0.75
# The downcast is used unless it spans less than this share of the upcast's range.
SHORTEST_DOWNCAST = 0.5

# A spike in pressure leaps this many times as far as the samples around it move.
SPIKE_FACTOR = 10.0
# A cast starts again with a leap back of this many usual steps. In a record that does not run
# straight on at both sides of the leap, it takes the second number.
RESTART_FACTOR, RESTART_FACTOR_IF_ROUGH = 5.0, 20.0

# Rows are in no order if there are at least this many, and all of the following hold.
LEAST_SHUFFLED = 8
SHUFFLED_STEP = 0.1  # The usual step exceeds this share of the range.
SHUFFLED_PATH = 2.5  # The steps add up to more than this many ranges. Down and up makes two.
SHUFFLED_TURNS = 0.4  # More than this share of the steps turn. At random, two in three do.
SHUFFLED_DISTINCT = 0.75  # More than this share of the levels differ, unlike those of many casts.


def passages(
    pressure: Floats, dropped: Counter[str], changed: Counter[str], *, climbs: bool = False
) -> list[Indices]:
    """Return the samples to keep of each cast in a record, from the top down.

    Parameters
    ----------
    pressure
        In the order of recording.
    dropped
        Counts the other samples, by reason. Samples at one pressure are all kept.
    changed
        Counts the casts that were turned, sorted or split.
    climbs
        Whether the way up is a cast too, as a glider's is. A lowered CTD comes up in its own wake.

    Examples
    --------
    >>> passages(np.array([1.0, 5, 9, 5, 1, 6, 11, 6]), Counter(), Counter())
    [array([0, 1, 2]), array([4, 5, 6])]
    """
    rows = np.arange(pressure.size)
    if (pressure[1:] >= pressure[:-1]).all():
        return [rows]
    if _is_shuffled(pressure):
        changed["sorted by depth, because the rows were in no order"] += 1
        return [np.argsort(pressure, kind="stable")]
    rows = _keep(rows, ~_spikes(pressure), "at a spike in pressure", dropped)
    parts = [
        dive
        for part in np.split(rows, _restarts(pressure[rows]))
        for dive in np.split(part, _turns_at_the_top(pressure[part]))
    ]
    if climbs:
        parts = [
            leg for dive in parts for leg in np.split(dive, _turn_at_the_bottom(pressure[dive]))
        ]
    if len(parts) > 1:
        changed["told apart where the pressure starts again (set `cast=`)"] += len(parts)
    return [part[_one_way(pressure[part], dropped, changed)] for part in parts]


def stops(pressure: Floats) -> Indices:
    """Number the bottles of a record that holds only a few scans around each, or else give 0."""
    numbers = np.cumsum(np.abs(np.diff(pressure, prepend=pressure[:1])) > SWELL)
    return numbers * (np.bincount(numbers).min() >= SCANS_AT_A_BOTTLE)


def at_bottles(pressure: Floats, bottle: Indices) -> Floats | None:
    """Return the mean pressure at each sample's bottle, or None unless each was fired at a stop."""
    fired = np.cumsum(np.diff(bottle, prepend=bottle[:1]) != 0)
    if not 1 < np.unique(bottle).size == fired[-1] + 1 or spans_of(pressure, fired).max() > STOP:
        return None
    return (np.bincount(fired, pressure) / np.bincount(fired))[fired]


def average_repeats(points: Floats) -> Floats:
    """Average the samples that share a pressure, which is the first row of ``points``."""
    is_new = points[0, 1:] > points[0, :-1]
    if is_new.all():
        return points
    starts = np.flatnonzero(np.r_[True, is_new])
    means = np.add.reduceat(points, starts, axis=1) / np.diff(starts, append=points.shape[1])
    means[0] = points[0, starts]
    return means


def _keep(rows: Indices, good: Mask, reason: str, dropped: Counter[str]) -> Indices:
    dropped[reason] += int((~good).sum())
    return rows[good]


def _is_shuffled(pressure: Floats) -> bool:
    """Whether the rows leap about, as no instrument does and no series of casts."""
    steps, span = np.diff(pressure), np.ptp(pressure)
    return bool(
        pressure.size >= LEAST_SHUFFLED
        and np.median(np.abs(steps)) > SHUFFLED_STEP * span
        and np.abs(steps).sum() > SHUFFLED_PATH * span
        and np.mean(steps[1:] * steps[:-1] < 0) > SHUFFLED_TURNS
        and np.unique(pressure).size > SHUFFLED_DISTINCT * pressure.size
    )


def _spikes(pressure: Floats) -> Mask:
    """Single samples far from two neighbours that agree with each other."""
    steps = np.diff(pressure)
    leap = np.minimum(np.abs(steps[1:]), np.abs(steps[:-1]))
    usual = np.maximum(np.abs(pressure[2:] - pressure[:-2]), 2 * np.median(np.abs(steps)))
    turns = steps[1:] * steps[:-1] < 0
    return np.r_[False, turns & (leap > SPIKE_FACTOR * usual + SWELL), False]


def _restarts(pressure: Floats) -> Indices:
    """Where one cast ends and the next starts, with no samples on the way back."""
    if pressure.size < 4:  # Two casts need two samples each.
        return np.array([], dtype=np.intp)
    steps = np.diff(pressure)
    steps = steps if (steps > 0).sum() >= (steps < 0).sum() else -steps
    before, leap, after = steps[:-2], -steps[1:-1], steps[2:]
    upper, lower = np.sort([pressure[1:-2], pressure[2:-1]], axis=0) - pressure.min()
    runs_straight = (before >= 0) & (after >= 0) & (after <= CLIMBED_BACK * leap)
    factor = np.where(runs_straight, RESTART_FACTOR, RESTART_FACTOR_IF_ROUGH)
    is_sudden = leap > factor * np.maximum(np.abs(before), np.abs(after))
    reaches_the_top = (leap > SWELL) & (lower - upper > CLIMBED_BACK * lower)
    return np.flatnonzero((runs_straight & reaches_the_top) | (is_sudden & (leap > SOAK_DEPTH))) + 2


def _turns_at_the_top(pressure: Floats) -> list[int]:
    """Where an instrument that has come up goes down again, other than after a soak."""
    depth = pressure - pressure.min()
    steps = np.diff(depth, prepend=np.nan, append=np.nan)
    turning = np.flatnonzero(~(steps[1:] * steps[:-1] > 0))
    soak = min(SOAK_DEPTH, depth.max() / 2)
    turns, is_climbing, bottom, top, top_row = [], False, 0.0, 0.0, 0
    for row, here in zip(turning.tolist(), depth[turning].tolist(), strict=True):
        if not is_climbing:
            bottom = max(bottom, here)
            if bottom - here > max(SWELL, min(SOAK_DEPTH, CLIMBED_BACK * bottom)):
                is_climbing, top, top_row = True, here, row
        elif here < top:
            top, top_row = here, row
        elif here - top > max(SWELL, min(SOAK_DEPTH, (bottom - top) / 2)):
            turns += [top_row] if bottom >= soak else []
            is_climbing, bottom = False, here
    return turns


def _turn_at_the_bottom(pressure: Floats) -> list[int]:
    """Where the climb of a dive starts, if both of its legs are more than swell."""
    turn = int(np.argmax(pressure)) + 1
    legs = pressure[:turn], pressure[turn:]
    return [turn] if all(leg.size and np.ptp(leg) > SWELL for leg in legs) else []


def _one_way(pressure: Floats, dropped: Counter[str], changed: Counter[str]) -> Indices:
    """The downcast without its soak and its loops, or the upcast if that is most of the record."""
    rows = np.arange(pressure.size)
    deepest = np.flatnonzero(pressure == pressure.max())
    down, up = rows[: deepest[-1] + 1], rows[deepest[0] :][::-1]
    if np.ptp(pressure[down]) >= SHORTEST_DOWNCAST * np.ptp(pressure[up]):
        dropped["on the upcast"] += rows.size - down.size
        rows = _keep(down, down >= _soak_end(pressure[down]), "in the surface soak", dropped)
        first_visit = pressure[rows] >= np.maximum.accumulate(pressure[rows])
    else:
        changed["recorded from the bottom up, and turned over"] += 1
        dropped["before the upcast"] += rows.size - up.size
        rows = up
        first_visit = pressure[rows] <= np.minimum.accumulate(pressure[rows][::-1])[::-1]
    return _keep(rows, first_visit, "in pressure reversals", dropped)


def _soak_end(pressure: Floats) -> int:
    """Where a CTD that was lowered a little and hauled back starts its real descent.

    A soak goes less than half as deep as the cast, and the CTD then comes over half way back.
    """
    below_start = pressure - pressure.min()
    reached = np.maximum.accumulate(below_start)
    hauled_back = np.flatnonzero(
        (reached < min(SOAK_DEPTH, reached[-1] / 2))
        & (reached - below_start > SWELL)
        & (below_start < np.minimum(SOAK_RETURN, reached / 2))
    )
    return int(hauled_back[np.argmin(pressure[hauled_back])]) if hauled_back.size else 0
