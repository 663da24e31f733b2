"""One time and member of a result, and the levels and columns that are read from it."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import xarray as xr

from ddmix.errors import InputError
from ddmix.kernels import Array

from ..formats.stores import reading
from ..result.geometry import depth_of
from ..totals.surfaces import at_depths
from .positions import NO_COLUMN, Positions
from .selection import selected
from .vertical import vertical_coordinate, vertical_dimension

ALONG = "along"  # the dimension of the columns of a track

# So many cells are quick to read. A larger result is read in bands of this size, and its
# statistics are taken from this many.
MOST_CELLS = 3_000_000

# Each of these has a value in all the water, so the first that a result holds shows where that is.
_WATER_MARKERS = (
    "regime",
    "doubly_stable_frequency",
    "kT",
    "heat_flux",
    "N2",
    "kS",
    "dCT_dt",
    "CT",
)
_ROUNDING = 1e-3  # relative, of a thickness between depths that were stored in single precision
_NOT_OF_SPACE = ("time", "month", "member", "closure")


def is_water(fields: xr.Dataset) -> xr.DataArray:
    """Tell where any of these variables has a value."""
    return fields.notnull().to_dataarray().any("variable")


def on_depths(fields: xr.Dataset, depths: Array) -> xr.Dataset:
    """Cut variables at true depths in m, as a census cuts sloping levels for its transports."""
    return at_depths(_centred_cells(fields) if "level" in fields.dims else fields, depths)


def _centred_cells(levels: xr.Dataset) -> xr.Dataset:
    """Describe the cells of tendencies as interfaces are: by their middles and their thicknesses.

    A cell reaches half way to the levels beside it. At a column's end or a gap, it ends at its
    own level, and its thickness is then the other half alone.
    """
    depth = vertical_coordinate(levels).variable
    up, down = (abs(depth.shift(level=step) - depth).fillna(0) / 2 for step in (1, -1))
    if "dz" in levels.coords:
        dz = levels["dz"].variable
        has_one_half = up + down > dz * (1 + _ROUNDING)
        is_upper = abs(up - dz) < abs(down - dz)
        up, down = up.where(~has_one_half | is_upper, 0), down.where(~has_one_half | ~is_upper, 0)
    cells = levels.assign_coords(depth=depth + (down - up) / 2, dz=up + down)
    return cells.rename_dims(level="interface")


def loaded(data: xr.Dataset, file: str | None) -> xr.Dataset:
    """Read values into memory. Only if they come straight from a file is a failure the file's."""
    if file is None:
        return data.compute()
    with reading(file):
        return data.compute()


class Snapshot:
    """Some variables of a grid or of casts, with no dimensions but the closure and those of space.

    Parameters
    ----------
    result
        Of any other dimension, such as time, the first position is taken.
    shown
        The variables to draw, which must share their dimensions of space.
    extras
        Variables that help to draw them. Those that the result lacks are passed over.
    file
        The file that the result was opened from, if its values are still to be read from there.
    along_time
        Whether time takes the place of a horizontal dimension in a result that has none.
    most_cells
        The most cells that are read at once.

    Attributes
    ----------
    data
        The variables on (closure, vertical, horizontal), as far as they have those. They are in
        memory only if they are small.
    vertical, horizontal
        The names of the vertical dimension, or None, and of up to two horizontal ones.
    captions
        Which time or member was taken.
    """

    def __init__(
        self,
        result: xr.Dataset,
        shown: Sequence[str],
        extras: Sequence[str] = (),
        *,
        file: str | None = None,
        along_time: bool = False,
        most_cells: int = MOST_CELLS,
    ) -> None:
        self._file, self._most_cells = file, most_cells
        dims = _shared_dimensions(result, shown)
        fitting = [
            name
            for name in (*extras, *_WATER_MARKERS)
            if name in result.data_vars and set(result[name].dims) - {"closure"} == set(dims)
        ]
        self._marker = next((name for name in _WATER_MARKERS if name in fitting), shown[0])
        names = [*shown, *(name for name in extras if name in fitting), self._marker]
        result = result[list(dict.fromkeys(names))]
        if "depth" in result.coords:  # Each cast's pressures would be read for nothing.
            result = result.drop_vars("pressure", errors="ignore")

        self.vertical = vertical_dimension(result)
        self.horizontal = _horizontal_dimensions(result, [x for x in dims if x != self.vertical])
        if not self.horizontal and (along_time or self.vertical is None):
            self.horizontal = [x for x in ("time", "month") if result.sizes.get(x, 1) > 1][:1]
        space = [dim for dim in (self.vertical, *self.horizontal) if dim is not None]
        result, self.captions = selected(result, {dim: 0 for dim in dims if dim not in space})
        self._cells = math.prod(result.sizes[dim] for dim in space)
        self.data = result.transpose(..., *space)
        if self._cells <= most_cells:
            self.data = loaded(self.data, file)

    @property
    def is_casts(self) -> bool:
        """Whether the columns are the casts of a cruise."""
        return self.horizontal == ["profile"]

    @property
    def has_area(self) -> bool:
        """Whether the columns fill a map."""
        return len(self.horizontal) == 2 or self.positions is not None

    @cached_property
    def positions(self) -> Positions | None:
        """The positions of a grid's columns, if they are known and cover an area."""
        names = ["longitude", "latitude"]
        if self.is_casts or not self.horizontal or not all(x in self.data.coords for x in names):
            return None
        known = loaded(
            xr.Dataset({x: self.data[x].variable.to_base_variable() for x in names}), self._file
        )
        if (
            set(known.dims) != set(self.horizontal)
            or not (known.longitude + known.latitude).count()
        ):
            return None
        sizes = {dim: known.sizes[dim] for dim in self.horizontal}
        positions = Positions(*(known[x].variable.set_dims(sizes).values for x in names))
        return positions if positions.cover_an_area else None

    def first_closure(self) -> xr.Dataset:
        """Return the variables of the first closure, which maps and sections show."""
        return self.data.isel(closure=0, missing_dims="ignore")

    def sample(self, names: Sequence[str]) -> xr.Dataset:
        """Return evenly thinned columns of some variables, with every closure."""
        data = self.data[list(names)]
        if not self.horizontal:
            return loaded(data, self._file)
        stride = math.ceil((self._cells / self._most_cells) ** (1 / len(self.horizontal)))
        parts = []
        for rows, band in self._bands(data):
            thinning = {dim: slice(None, None, stride) for dim in self.horizontal}
            thinning[self.horizontal[0]] = slice(-rows.start % stride, None, stride)
            parts.append(band.isel(thinning).copy(deep=True))
        return self._joined(parts)

    def has_water(self) -> Array:
        """Tell which columns have a value at any level."""
        if self.vertical in (None, "sigma0"):
            marker = loaded(self.first_closure()[[self._marker]], self._file)[self._marker]
            return marker.notnull().any([x for x in marker.dims if x == "sigma0"]).values
        return np.isfinite(self.water_column[0])

    @cached_property
    def water_column(self) -> tuple[Array, Array]:
        """The depth of each column's first and last value, or NaN if it has no water."""
        tops, bottoms = [], []
        for _, band in self._bands(self.first_closure()[[self._marker]]):
            vertical_coordinate(band)  # This refuses values that have lost their depths.
            water = band[self._marker].variable.notnull()
            depth = depth_of(band).set_dims(dict(water.sizes)).where(water).values
            tops.append(np.fmin.reduce(depth, axis=0))
            bottoms.append(np.fmax.reduce(depth, axis=0))
        return np.concatenate(tops), np.concatenate(bottoms)

    def level(self, index: int | None) -> xr.Dataset:
        """Return one of the result's own levels, or with None the only one."""
        data = self.first_closure()
        return loaded(data if index is None else data.isel({self.vertical: index}), self._file)

    def at_depth(self, depth: float) -> xr.Dataset:
        """Return the values at one true depth in m, however the levels slope."""
        bands = self._bands(self.first_closure())
        return self._joined([on_depths(band, np.array([depth])).isel(depth=0) for _, band in bands])

    def columns(
        self, flat_indices: Array, names: Sequence[str] = (), *, every_closure: bool = False
    ) -> xr.Dataset:
        """Return columns along `ALONG`. Those at `NO_COLUMN` have no values.

        With ``names``, only those variables are read, and one that shows where the water is.
        """
        data = self.data if every_closure else self.first_closure()
        if names:
            data = data[list(dict.fromkeys([*names, self._marker]))]
        is_there = flat_indices != NO_COLUMN
        wanted, order = np.unique(
            np.where(is_there, flat_indices, flat_indices.max()), return_inverse=True
        )
        indices = np.unravel_index(wanted, [data.sizes[dim] for dim in self.horizontal])
        # Picking columns from a file one by one is very slow, so the box around them is read.
        box = {
            dim: slice(i.min(), i.max() + 1)
            for dim, i in zip(self.horizontal, indices, strict=True)
        }
        row, *others = (i - i.min() for i in indices)
        parts = []
        for rows, band in self._bands(data.isel(box)):
            inside = (row >= rows.start) & (row < rows.stop)
            picks = [row[inside] - rows.start, *(other[inside] for other in others)]
            by_dim = zip(self.horizontal, picks, strict=True)
            parts.append(band.isel({dim: xr.Variable(ALONG, pick) for dim, pick in by_dim}))
        columns = _concatenated(parts, ALONG).isel({ALONG: order})
        return columns.where(xr.DataArray(is_there, dims=ALONG)).transpose(..., ALONG)

    def _bands(self, data: xr.Dataset) -> Iterator[tuple[slice, xr.Dataset]]:
        """Read a result in runs of its first horizontal dimension, and yield each with its rows."""
        dim = self.horizontal[0]
        cells = math.prod(data.sizes.get(x, 1) for x in (self.vertical, *self.horizontal))
        count = max(self._most_cells * data.sizes[dim] // cells, 1)
        for start in range(0, data.sizes[dim], count):
            rows = slice(start, start + count)
            yield rows, loaded(data.isel({dim: rows}), self._file)

    def _joined(self, bands: list[xr.Dataset]) -> xr.Dataset:
        return _concatenated(bands, self.horizontal[0])


def _concatenated(parts: list[xr.Dataset], dim: str) -> xr.Dataset:
    if len(parts) == 1:
        return parts[0]
    return xr.concat(
        parts, dim, data_vars="minimal", coords="minimal", compat="override", join="override"
    )


def _shared_dimensions(result: xr.Dataset, names: Sequence[str]) -> list[str]:
    """Return the dimensions of these variables, but for the closure, or refuse if they differ."""
    first, *others = ([str(dim) for dim in result[x].dims if dim != "closure"] for x in names)
    for name, dims in zip(names[1:], others, strict=True):
        if set(dims) != set(first):
            raise InputError(
                f"{names[0]} lies along {', '.join(first) or 'nothing'}, and {name} along "
                f"{', '.join(dims) or 'nothing'}. Draw them one at a time, with `variable=`."
            )
    return first


def _horizontal_dimensions(result: xr.Dataset, dims: list[str]) -> list[str]:
    """Return those of the positions, or else the last two that may be of space."""
    if "profile" in dims:
        return ["profile"] if result.sizes["profile"] > 1 else []
    candidates = [dim for dim in dims if dim not in _NOT_OF_SPACE]
    positions = [result[name] for name in ("latitude", "longitude") if name in result.coords]
    placed = [dim for dim in candidates if any(dim in x.dims for x in positions)]
    return [dim for dim in placed or candidates if result.sizes[dim] > 1][-2:]
