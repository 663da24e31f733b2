"""Which samples belong to one cast: by name, by place, and by time.

A cast is one passage through the water. `cleaning` then parts passages by their direction.
"""

import numpy as np

from ..conventions.names import names_a_cast
from ..conventions.time import DAY
from ..formats.contents import Floats, Indices, Mask, Text
from .samples import Samples, members, numbered, repeats, spans_of

HOUR = 3600.0  # s
# Samples further apart in time belong to different casts. The deepest casts take about this long
# in all, and bottles are logged far more often.
LONGEST_PAUSE = 6 * HOUR
# Casts that are told apart by place or date each span this share of the file's depths, on average.
# Samples that share a name are parted only if each part is nearly a whole profile.
LEAST_SPAN, LEAST_SPAN_IF_NAMED = 0.25, 0.9

# dbar. No tide moves a moored instrument further in an hour.
GREATEST_HOURLY_TIDE = 5.0
# dbar. Waves move it this far at any time.
WAVES = 1.5
# In an hour a tide covers at most a quarter of its range, and a cast in shallow water all of it.
HOURLY_SHARE_OF_TIDE = 0.35
# An instrument that stays put in this many hours of the clock in a row is at rest.
HOURS_AT_REST = 3
# It takes this many times to show that. Fewer may be bottles that were lowered by hand.
LEAST_TIMES = 8
# dbar/s. Gliders and floats move at ten times this. A mooring that a current bends over is slower.
SLOWEST_PASSAGE = 0.0075
# A record with this share of its samples at rest is a mooring's, with its launch and recovery.
MOSTLY_AT_REST = 0.75
# With no clock, a mooring shows as at least this many samples in a band that is no wider than this,
# in dbar, and which they cross at least this many times.
LEAST_MOORED_SAMPLES, WIDEST_TIDE, CROSSINGS = 24, 15.0, 4


def by_name(samples: Samples, notes: list[str]) -> tuple[list[Text], Indices | None]:
    """Return the columns that name the casts, and each sample's cast if they or the layout tell."""
    variables, layout = samples.variables, [] if samples.casts is None else [samples.casts]
    if chosen := samples.roles.overrides.cast:
        if layout and chosen.casefold() not in map(str.casefold, variables):
            return [], samples.casts
        key = samples.text(samples.roles.named(chosen, "cast", variables))
        return [key], numbered([*layout, key.codes])
    roles = {name: str(x.attrs["cf_role"]) for name, x in variables.items() if "cf_role" in x.attrs}
    names = [name for name, role in roles.items() if role.endswith("_id")]
    # The name of a glider's track, or of a mooring, does not tell its profiles apart.
    is_complete = "profile_id" in roles.values()
    if not is_complete:
        names += [name for name in variables if names_a_cast(name) and name not in names]
    columns = {name: samples.text(name) for name in names}
    if layout and (is_complete or samples.contents.is_text):
        return list(columns.values()), samples.casts
    telling = {n: key for n, key in columns.items() if any(key.labels) and repeats(key.codes)}
    if layout:
        return list(columns.values()), numbered([*layout, *(x.codes for x in telling.values())])
    casts = numbered(key.codes for key in telling.values()) if telling else None
    if casts is not None and casts.any():
        notes.append(f"casts: told apart by {', '.join(map(repr, telling))} (set `cast=`)")
    return list(telling.values()), casts


def by_place_and_date(
    levels: Floats, place: list[Floats], dates: list[np.ndarray], named: bool
) -> list[Indices]:
    """Return a cast for each position and date, unless those run on as a ship drifts."""
    known = np.isfinite(levels)
    place = [values for values in place if np.isfinite(values[known]).all()]
    for keys in filter(None, (place + dates, place)) if known.any() else ():
        if all((key == key[0]).all() for key in keys):
            break
        numbers = numbered(keys)
        if 1 <= numbers.max() < levels.size // 2:
            spans, whole = spans_of(levels, numbers), np.ptp(levels[known])
            least = LEAST_SPAN_IF_NAMED if named else LEAST_SPAN
            if spans.sum() > whole and spans.mean() >= least * whole:
                return members(numbers)
    return [np.arange(levels.size)]


def by_pause(levels: Floats, seconds: Floats) -> list[Indices]:
    """Return the samples of each visit to a station. Those with no time join the one before."""
    if not _duration(seconds) > LONGEST_PAUSE:
        return [np.arange(levels.size)]
    known = np.flatnonzero(np.isfinite(seconds))
    seconds = seconds[known[np.maximum(np.searchsorted(known, range(levels.size), "right") - 1, 0)]]
    order = np.argsort(seconds, kind="stable")
    pauses, steps = np.diff(seconds[order]), np.diff(levels[order])
    # With dates alone, a cast that runs on past midnight seems to pause for a day.
    runs_on = (pauses == DAY) & (np.abs(steps - np.median(steps)) <= np.abs(np.median(steps)))
    cuts = np.flatnonzero((pauses > LONGEST_PAUSE) & ~runs_on) + 1
    return [np.sort(visit) for visit in np.split(order, cuts)]


def at_rest(levels: Floats, seconds: Floats) -> Mask:
    """Return the samples of an instrument that stays at one depth, where the tide is no profile."""
    resting = np.zeros(levels.size, dtype=bool)
    if not _duration(seconds) > 0 or _count_times(seconds) < LEAST_TIMES:
        return resting | _rides_a_tide(levels)
    if _duration(seconds) < (HOURS_AT_REST - 1) * HOUR:
        return resting
    known = np.isfinite(seconds)
    hours, hour = np.unique(seconds[known] // HOUR, return_inverse=True)
    counts = np.bincount(hour)
    means = np.bincount(hour, levels[known]) / counts
    allowed = np.clip(HOURLY_SHARE_OF_TIDE * np.ptp(levels), WAVES, GREATEST_HOURLY_TIDE)
    is_still = spans_of(levels[known], hour) <= allowed
    # Across a long pause, only single samples are a series. Several are a shallow cast.
    follows = (np.diff(hours) * HOUR <= LONGEST_PAUSE) | (counts[1:] + counts[:-1] == 2)
    stays = is_still[1:] & is_still[:-1] & follows & (abs(np.diff(means)) <= GREATEST_HOURLY_TIDE)
    run = np.cumsum(np.r_[0, ~stays])
    is_long = (np.bincount(run) >= HOURS_AT_REST) & (np.bincount(run, counts) >= LEAST_TIMES)
    resting[known] = is_long[run][hour]
    return resting | (resting.mean() >= MOSTLY_AT_REST)


def is_too_slow(levels: Floats, seconds: Floats) -> bool:
    """Whether a passage crept through the water, so that its changes are those of time."""
    if not _duration(seconds) >= HOUR or _count_times(seconds) < LEAST_TIMES:
        return False
    return bool(np.ptp(levels) < SLOWEST_PASSAGE * _duration(seconds))


def _count_times(seconds: Floats) -> int:
    return np.unique(seconds[np.isfinite(seconds)]).size


def _duration(seconds: Floats) -> float:
    return np.fmax.reduce(seconds) - np.fmin.reduce(seconds) if seconds.size else np.nan


def _rides_a_tide(levels: Floats) -> bool:
    """Whether all but a few samples go up and down in a narrow band, well below the surface."""
    if levels.size < LEAST_MOORED_SAMPLES or (levels[1:] >= levels[:-1]).all():
        return False
    middle = np.median(levels)
    band = levels[np.abs(levels - middle) <= min(WIDEST_TIDE / 2, middle / 4)]
    if levels.size - band.size > LEAST_MOORED_SAMPLES // 4:
        return False
    # A sensor's noise adds to the path too, so only the main swings are counted.
    side = np.sign(band - middle)[np.abs(band - middle) > np.ptp(band) / 4]
    return bool(np.count_nonzero(np.diff(side)) >= CROSSINGS)
