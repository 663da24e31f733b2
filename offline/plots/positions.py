"""Find the columns of any grid by position, so that all grids are drawn in one way."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ddmix.kernels import Array

NO_COLUMN = -1  # the index of a position that lies outside the grid

# A list of columns is either a mesh or a track. A column's four nearest neighbours tell which:
# on a track they are the two before it and the two after it.
_NEIGHBOURS = 4
_FURTHEST_IN_ORDER = 3.5  # places in the list; near a track's end a neighbour is 3 or 4 away
_FEWEST_IN_MESH = 6
_MOST_ON_TRACK = 2000  # more columns than this, if they lie on no line, are a mesh in rows
_THINNEST_MESH = 0.05  # its width over its length
_SAMPLED_COLUMNS = 500  # enough for a median

# A grid goes round the globe if no gap in its longitudes is wider than either of these.
_SEAM_IN_SPACINGS = 1.5
_SEAM_IN_DEGREES = 5.0

# A cell is drawn out to its corners, which lie half its diagonal from its centre, and a fifth
# further, so that no hole opens where cells differ in size. In a mesh of squares the corners
# lie at 0.71 of the way to the fourth neighbour, and in one of triangles or hexagons at 0.58.
_REACH_IN_DIAGONALS = 0.6
_REACH_IN_MESH = 0.8
_LARGEST_REACH = 4.0  # times the median: a cell that seems larger lies at a seam or a fold


class Extent(NamedTuple):
    """The edges of a map in degrees. ``east`` exceeds ``west``, across the date line too."""

    west: float
    east: float
    south: float
    north: float


class Positions:
    """The positions of the columns of a regular, curvilinear or unstructured grid.

    Parameters
    ----------
    longitude, latitude
        In degrees, both with the grid's horizontal shape, of one or two dimensions.
    """

    def __init__(self, longitude: Array, latitude: Array) -> None:
        self.longitude, self.latitude = longitude.astype(float), latitude.astype(float)
        self.shape = longitude.shape
        self._known = np.flatnonzero(np.isfinite(longitude + latitude))
        self._points = _on_sphere(self.longitude, self.latitude)
        self._tree = cKDTree(
            self._points.reshape(-1, 3)[self._known], balanced_tree=False, compact_nodes=False
        )

    @cached_property
    def cover_an_area(self) -> bool:
        """Whether the columns are those of a grid or a mesh, and not of a section."""
        if len(self.shape) > 1:
            return True
        count = self._tree.n
        if count < _FEWEST_IN_MESH:
            return False
        sample = np.arange(0, count, count // _SAMPLED_COLUMNS + 1)
        points = self._tree.data[sample]
        length, width, _ = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
        # The columns of a parallel or a meridian curve through space, and yet cover no area.
        on_one_line = min(np.nanstd(self.longitude), np.nanstd(self.latitude)) < 1e-9
        if on_one_line or width <= _THINNEST_MESH * length:
            return False
        _, neighbours = self._tree.query(points, k=_NEIGHBOURS + 1)
        places_apart = np.median(np.abs(neighbours - sample[:, None]).max(axis=1))
        return bool(places_apart > _FURTHEST_IN_ORDER or count > _MOST_ON_TRACK)

    @cached_property
    def extent(self) -> Extent:
        """The edges of the map, which is cut where the grid has its widest gap."""
        across, up = self._half_cell()
        south = max(float(np.nanmin(self.latitude)) - up, -90.0)
        north = min(float(np.nanmax(self.latitude)) + up, 90.0)
        longitudes = np.unique(self.longitude.ravel()[self._known] % 360)
        gaps = np.diff(longitudes, append=longitudes[0] + 360)
        if gaps.max() < max(_SEAM_IN_SPACINGS * np.median(gaps), _SEAM_IN_DEGREES):
            return Extent(-180.0, 180.0, south, north)
        west = float(longitudes[(gaps.argmax() + 1) % gaps.size] + 180) % 360 - 180
        return Extent(west - across, west + 360 - float(gaps.max()) + across, south, north)

    def nearest(self, longitude: Array, latitude: Array) -> Array:
        """Return the flat index of the column at each position, or `NO_COLUMN` outside the grid."""
        points = _on_sphere(longitude, latitude)
        distance, found = self._tree.query(points, distance_upper_bound=self._reach.max())
        found = np.minimum(found, self._tree.n - 1)
        return np.where(distance <= self._reach[found], self._known[found], NO_COLUMN)

    def _half_cell(self) -> tuple[float, float]:
        """Return half of a typical cell's span in longitude and in latitude."""
        if len(self.shape) == 1:
            up = float(np.degrees(np.median(self._reach))) / 2
            return up / float(np.cos(np.radians(np.nanmedian(self.latitude)))), up
        steps = [(np.diff(self.longitude, axis=x) + 180) % 360 - 180 for x in (0, 1)]
        across = sum(float(np.nanmedian(np.abs(step))) for step in steps)
        up = sum(float(np.nanmedian(np.abs(np.diff(self.latitude, axis=x)))) for x in (0, 1))
        return across / 2, up / 2

    @cached_property
    def _reach(self) -> Array:
        """How far from its centre each column is drawn, in radians."""
        if len(self.shape) == 1:
            distances, _ = self._tree.query(self._tree.data, k=_NEIGHBOURS + 1)
            return _REACH_IN_MESH * distances[:, -1]
        sides = np.gradient(self._points, axis=(0, 1))
        diagonal = np.sqrt(sum(np.square(side).sum(axis=-1) for side in sides))
        reach = _REACH_IN_DIAGONALS * diagonal.ravel()[self._known]
        typical = np.nanmedian(reach)
        return np.minimum(np.nan_to_num(reach, nan=typical), _LARGEST_REACH * typical)


def _on_sphere(longitude: Array, latitude: Array) -> Array:
    """Return points on a sphere of radius 1, with x, y and z along the last axis."""
    lon, lat = np.broadcast_arrays(np.radians(longitude), np.radians(latitude))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
