"""Find the columns of any grid by position, so that all grids are drawn in one way."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.spatial import cKDTree

from ddmix.kernels import Array


def _on_sphere(longitude: Array, latitude: Array) -> Array:
    lon, lat = np.broadcast_arrays(np.radians(longitude), np.radians(latitude))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


class Places:
    """The positions of a regular, curvilinear or unstructured grid's columns."""

    def __init__(self, result: xr.Dataset, dims: list[Hashable]) -> None:
        sizes = {dim: result.sizes[dim] for dim in dims}
        self.shape = tuple(sizes.values())
        self.longitude, self.latitude = (
            result[name].variable.set_dims(sizes).values for name in ("longitude", "latitude")
        )
        self._known = np.flatnonzero(np.isfinite(self.longitude + self.latitude))
        self._points = _on_sphere(self.longitude, self.latitude)
        self._tree = cKDTree(
            self._points.reshape(-1, 3)[self._known], balanced_tree=False, compact_nodes=False
        )

    @cached_property
    def cover_an_area(self) -> bool:
        """A mesh does. Along a section, a column's nearest neighbours are those next in order."""
        if len(self.shape) > 1:
            return True
        if self._tree.n < 6:
            return False
        few = np.arange(0, self._tree.n, self._tree.n // 500 + 1)
        _, neighbours = self._tree.query(self._tree.data[few], k=5)
        spread = np.linalg.svd(self._tree.data[few] - self._tree.data[few].mean(axis=0))[1]
        apart = np.median(np.abs(neighbours - few[:, None]).max(axis=1))
        return bool(spread[1] > 0.05 * spread[0] and (apart > 3.5 or self._tree.n > 2000))

    @cached_property
    def extent(self) -> tuple[float, float, float, float]:
        """West, east, south and north. The map is cut where the grid has its widest gap."""
        longitudes = np.unique(self.longitude.ravel()[self._known] % 360)
        gaps = np.diff(longitudes, append=longitudes[0] + 360)
        margin = float(np.degrees(np.median(self._reach))) / 2
        south = max(np.nanmin(self.latitude) - margin, -90)
        north = min(np.nanmax(self.latitude) + margin, 90)
        if gaps.max() < max(1.5 * np.median(gaps), 5):
            return -180, 180, south, north
        west = (longitudes[(gaps.argmax() + 1) % gaps.size] + 180) % 360 - 180
        return west - margin, west + 360 - gaps.max() + margin, south, north

    @cached_property
    def _reach(self) -> Array:
        """How far from its centre each column is drawn, in radians."""
        if len(self.shape) == 1:
            return self._tree.query(self._tree.data, k=min(5, self._tree.n))[0][:, -1]
        squares = sum((step**2).sum(axis=-1) for step in np.gradient(self._points, axis=(0, 1)))
        reach = 0.55 * np.sqrt(squares).ravel()[self._known]
        typical = np.nanmedian(reach)
        return np.minimum(np.nan_to_num(reach, nan=typical), 4 * typical)

    def nearest(self, longitude: Array, latitude: Array) -> Array:
        """Return the flat index of the column at each position, or −1 outside the grid."""
        points = _on_sphere(longitude, latitude)
        distance, found = self._tree.query(points, distance_upper_bound=self._reach.max())
        found = np.minimum(found, self._tree.n - 1)
        return np.where(distance <= self._reach[found], self._known[found], -1)
