"""Find the mixed layers and interfaces of one profile. Plain arrays in, sample indices out.

Layers are one metre thick in the Arctic and a hundred in the Mediterranean, so no threshold here
is a gradient in K/m. A layer is where the gradient is small beside the mean gradient around it,
and the search is repeated on the profile averaged over 2, 4, 8, ... samples.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ddmix.regimes import DIFFUSIVE_CONVECTION, MISSING, SALT_FINGERING, classify

from .criteria import Criteria

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

# A line fits any two samples, so it takes three to show that a layer is mixed.
MIN_SAMPLES = 3
# A step is two layers, so a shorter stretch of samples cannot hold one.
MIN_STRETCH = 2 * MIN_SAMPLES
# The mean gradient is taken over this many samples on each side, which spans several of the layers
# that these samples resolve best. Thicker layers are found in the averaged profiles.
BACKGROUND_SAMPLES = 20
# In m. With averages this coarse, a Mediterranean layer of 100 m still has twenty samples.
COARSEST_AVERAGE = 5.0
# A gap is a spacing above GAP_METRES that is also GAP_FACTOR times the spacing beside it. A shorter
# one hides no layer, and a smaller factor would take a change of the sampling rate for a gap.
GAP_METRES, GAP_FACTOR = 1.0, 5.0
# A step must be this many standard errors, so that noise makes none in a million samples.
SIGNIFICANT_ERRORS = 5.0
# Neighbours in a layer may differ by this many times the noise. Their difference has √2 times the
# noise, so noise alone cuts a layer at one sample in 200.
NOISE_IN_A_LAYER = 4.0
# They may also differ by this share of the smallest step. Smoothed or rounded data show no noise.
STEP_SHARE_IN_A_LAYER = 0.1
# Salinity is measured less cleanly than temperature, as its sensors lag. A layer may drift in it by
# this many times the flatness, and by so many standard errors more.
SALINITY_SLACK, SALINITY_ERRORS = 2.0, 3.0


class Profile(NamedTuple):
    """Samples from the top down. NaN marks a missing one."""

    depth: Floats  # m
    CT: Floats  # °C
    SA: Floats  # g/kg
    alpha: Floats  # 1/K
    beta: Floats  # kg/g


class Layers(NamedTuple):
    """Mixed layers from the top down. Each holds the samples ``start:stop``."""

    start: Indices
    stop: Indices

    @property
    def samples(self) -> Indices:
        """The number of samples in each layer."""
        return self.stop - self.start

    def select(self, which: slice | NDArray[np.bool_]) -> "Layers":
        """Return some of the layers."""
        return Layers(self.start[which], self.stop[which])

    def means(self, values: Floats) -> Floats:
        """The mean of a profile's ``values`` in each layer."""
        edges = np.column_stack([self.start, self.stop]).ravel()
        # Every other sum is of what lies between two layers. The zero lets the last layer end.
        return np.add.reduceat(np.append(values, 0.0), edges)[::2] / self.samples

    def thickness(self, depth: Floats) -> Floats:
        """In m. Each sample stands for one spacing, so half a spacing is added at each end."""
        return (depth[self.stop - 1] - depth[self.start]) * (1 + 1 / (self.samples - 1))


class _Noise(NamedTuple):
    """The standard deviation of a sample's error."""

    CT: float
    SA: float


def fine_stretches(depth: Floats, max_spacing: float) -> list[slice]:
    """The stretches without a gap or a missing sample that are long enough to hold a step."""
    spacing = np.diff(depth)
    beside = np.fmax(np.r_[np.nan, spacing][:-1], np.r_[spacing, np.nan][1:])
    gap = spacing > np.maximum(GAP_METRES, GAP_FACTOR * beside)
    starts, stops = _runs((spacing > 0) & (spacing <= max_spacing) & ~gap)
    stretches = (slice(start, stop + 1) for start, stop in zip(starts, stops, strict=True))
    return [part for part in stretches if part.stop - part.start >= MIN_STRETCH]


def find_staircases(profile: Profile, stretches: list[slice], criteria: Criteria) -> list[Layers]:
    """Return the layers of each staircase in the `fine_stretches` of a profile, from the top down.

    All the steps of a staircase are diffusive, or all are salt-fingering.
    """
    found = [
        Layers(layers.start + part.start, layers.stop + part.start)
        for part in stretches
        for layers in _at_every_scale(Profile(*(values[part] for values in profile)), criteria)
    ]
    # Where scales disagree, the one that resolves more steps wins, and then the finer one.
    taken = np.zeros(profile.depth.size, dtype=bool)
    kept = []
    for layers in sorted(found, key=lambda layers: layers.start.size, reverse=True):
        centres = (layers.start + layers.stop) // 2
        inside = slice(centres[0], centres[-1])
        if not taken[inside].any():
            taken[inside] = True
            kept.append(layers)
    return sorted(kept, key=lambda layers: layers.start[0])


def pair_mean(values: Floats) -> Floats:
    """From a value for each layer, the mean for each step."""
    return (values[1:] + values[:-1]) / 2


def _at_every_scale(profile: Profile, criteria: Criteria) -> Iterator[Layers]:
    noise_CT, noise_SA = _noise(profile.CT), _noise(profile.SA)
    spacing = np.median(np.diff(profile.depth))
    width = 1  # The number of original samples in one of the present profile's.
    while True:
        noise = _Noise(noise_CT / np.sqrt(width), noise_SA / np.sqrt(width))
        for layers in _staircases(profile, noise, criteria):
            yield Layers(layers.start * width, layers.stop * width)
        width *= 2
        pairs = profile.depth.size // 2
        if pairs < MIN_STRETCH or width * spacing > COARSEST_AVERAGE:
            return
        profile = Profile(*((x[: 2 * pairs : 2] + x[1 : 2 * pairs : 2]) / 2 for x in profile))


def _noise(values: Floats) -> float:
    """The standard deviation of white noise, from the smoothest quarter of the profile."""
    lower_quartile_of_half_normal = 0.3186
    curvature = np.quantile(np.abs(np.diff(values, 2)), 0.25)
    # A second difference has six times the variance of a sample.
    return float(curvature / lower_quartile_of_half_normal / np.sqrt(6))


def _staircases(profile: Profile, noise: _Noise, criteria: Criteria) -> Iterator[Layers]:
    """Yield the runs of steps of one regime that this resolution shows."""
    layers = _flat_runs(profile.depth, profile.CT, noise.CT, criteria)
    if layers.start.size <= criteria.min_steps:
        return
    regimes = _step_regimes(profile, noise, layers, criteria)
    for regime in (DIFFUSIVE_CONVECTION, SALT_FINGERING):
        for start, stop in zip(*_runs(regimes == regime), strict=True):
            if stop - start >= criteria.min_steps:
                yield layers.select(slice(start, stop + 1))


def _flat_runs(depth: Floats, CT: Floats, noise: float, criteria: Criteria) -> Layers:
    """Find the candidate layers: runs of samples with little change from one to the next."""
    index = np.arange(CT.size - 1)
    above = np.maximum(index - BACKGROUND_SAMPLES, 0)
    below = np.minimum(index + 1 + BACKGROUND_SAMPLES, CT.size - 1)
    background = np.abs(CT[below] - CT[above]) / (depth[below] - depth[above])
    always_allowed = max(NOISE_IN_A_LAYER * noise, STEP_SHARE_IN_A_LAYER * criteria.min_delta_T)
    allowed = np.maximum(criteria.flatness * background * np.diff(depth), always_allowed)
    starts, stops = _runs(np.abs(np.diff(CT)) < allowed)
    layers = Layers(starts, stops + 1)
    if starts.size > 1:
        layers = _rejoined(layers, CT, noise, criteria)
    return layers.select(layers.samples >= MIN_SAMPLES)


def _rejoined(layers: Layers, CT: Floats, noise: float, criteria: Criteria) -> Layers:
    """Join the pieces of a layer that a spike or a wiggle has cut."""
    error = noise * np.sqrt(1 / layers.samples[1:] + 1 / layers.samples[:-1])
    step = np.abs(np.diff(layers.means(CT)))
    distinct = step >= np.maximum(criteria.min_delta_T, SIGNIFICANT_ERRORS * error)
    apart = distinct | (layers.start[1:] - layers.stop[:-1] > MIN_SAMPLES)
    return Layers(layers.start[np.r_[True, apart]], layers.stop[np.r_[apart, True]])


def _step_regimes(profile: Profile, noise: _Noise, layers: Layers, criteria: Criteria) -> Indices:
    """The regime between each pair of layers, or MISSING where they make no step."""
    depth, count = profile.depth, layers.samples
    interface = depth[layers.start[1:]] - depth[layers.stop[:-1] - 1]
    delta_T, delta_S = np.diff(layers.means(profile.CT)), np.diff(layers.means(profile.SA))
    drift_T = pair_mean(np.abs(_drift(depth, profile.CT, layers)))
    drift_S = pair_mean(np.abs(_drift(depth, profile.SA, layers)))
    # This is the standard error of those drifts, from that of a fitted slope, for unit noise.
    error = np.sqrt(pair_mean(12 * count / (count**2 - 1.0)) / 2)
    allowed_drift_S = SALINITY_SLACK * criteria.flatness * np.abs(delta_S)
    is_step = (
        (interface <= pair_mean(layers.thickness(depth)))
        & (np.abs(delta_T) >= criteria.min_delta_T)
        & (np.abs(delta_T) - drift_T > SIGNIFICANT_ERRORS * noise.CT * error)
        & (drift_T <= criteria.flatness * np.abs(delta_T))
        & (drift_S - SALINITY_ERRORS * noise.SA * error <= allowed_drift_S)
    )
    # The differences run downward, and the regimes go by gradients with z upward.
    a = -pair_mean(layers.means(profile.alpha)) * delta_T
    b = -pair_mean(layers.means(profile.beta)) * delta_S
    return np.where(is_step, classify(a, b), MISSING)


def _drift(depth: Floats, values: Floats, layers: Layers) -> Floats:
    """The change from each layer's top to its bottom, along a straight line fitted to it."""
    z, anomaly = depth - depth.mean(), values - values.mean()  # This keeps rounding small.
    centre = layers.means(z)
    covariance = layers.means(z * anomaly) - centre * layers.means(anomaly)
    variance = layers.means(z * z) - centre**2
    least_variance = 1e-12  # In m². Rounding can leave none to samples that nearly coincide.
    return covariance / np.maximum(variance, least_variance) * layers.thickness(depth)


def _runs(mask: NDArray[np.bool_]) -> tuple[Indices, Indices]:
    """The start and the stop of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]
