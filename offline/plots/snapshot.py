"""One time and member of a gridded result, and the levels and sections cut from it."""

import math
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ddmix.errors import InputError, lookup
from ddmix.kernels import Array

from .panels import along
from .places import Places

STATISTICS = ("regime", "turner_angle", "heat_flux")  # what the histogram needs

_FEW = 3_000_000  # cells that are quick to read and to compute
_USUAL_DEPTH = 250.0  # m: in the Arctic staircases and in the subtropical fingers
_USUAL_MERIDIAN = -30.0  # the length of the Atlantic


class Snapshot:
    """A result with its vertical first, and no dimensions but those of space."""

    def __init__(self, result: xr.Dataset, select: Mapping[str, Any], names: list[str]) -> None:
        self.vertical = next((d for d in ("depth", "interface") if d in result.dims), "")
        if not self.vertical:
            raise InputError("This result has one level only. Plot it whole, and choose a depth.")
        every = max((x.dims for x in result.data_vars.values()), key=len)
        others = [d for d in every if d not in (self.vertical, "closure")]
        placed = [d for d in others if d in result.latitude.dims + result.longitude.dims]
        space = placed or [d for d in others if d not in ("time", "month", "member")][-2:]
        self.dims = [d for d in space if result.sizes[d] > 1 and d not in select and d != "time"]
        for name in select:
            lookup({str(d): d for d in every if d != self.vertical}, name, "dimension")
        picks = {
            d: _index(result, d, select.get(str(d), 0))
            for d in every
            if d not in (*self.dims, self.vertical)
        }
        self.caption = ", ".join(
            _caption(result, d, i) for d, i in picks.items() if result.sizes[d] > 1
        )
        closure = picks.pop("closure", 0)
        result = result[[name for name in dict.fromkeys([*names, *STATISTICS]) if name in result]]
        result = result.isel(picks).transpose(..., self.vertical, *self.dims)
        self._size = math.prod(result.sizes[d] for d in (self.vertical, *self.dims))
        self.closures = (
            result.compute() if self._size <= _FEW else _in_bands(result, self.dims, self._size)
        )
        self.data = self.closures.isel(closure=closure, missing_dims="ignore")

    @cached_property
    def places(self) -> Places | None:
        """The columns' positions, if they are known and cover an area."""
        data = self.data
        if not self.dims or not all(
            data[name].ndim and data[name].notnull().any() for name in ("latitude", "longitude")
        ):
            return None
        places = Places(data, self.dims) if len(self.dims) <= 2 else None
        return places if places and places.cover_an_area else None

    @property
    def has_area(self) -> bool:
        return len(self.dims) == 2 or self.places is not None

    @cached_property
    def sample(self) -> xr.Dataset:
        """Evenly thinned columns with every closure, for statistics."""
        stride = math.ceil((self._size / _FEW) ** (1 / max(len(self.dims), 1)))
        thinned = self.closures[
            [name for name in STATISTICS if name in self.closures] or [*self.closures][:1]
        ]
        return thinned.isel({dim: slice(None, None, stride) for dim in self.dims}).compute()

    @cached_property
    def levels(self) -> xr.DataArray:
        """The depth or pressure of each interface, or its mean where that varies."""
        if self.vertical != "interface":
            return self.data[self.vertical]
        levels = self.sample["depth" if "depth" in self.sample.coords else "pressure"]
        return levels.mean([d for d in levels.dims if d != "interface"], keep_attrs=True)

    def level(self, depth: float | None) -> tuple[xr.Dataset, str]:
        """Return the interface nearest to a depth, and its description."""
        levels = self.levels.values
        if depth is None:
            depth = min(_USUAL_DEPTH, float(np.nanmin(levels) + np.nanmax(levels)) / 2)
        elif not 0 <= depth <= 1.5 * np.nanmax(levels):
            raise InputError(
                f"--depth {depth:g} is outside this result, whose interfaces lie from "
                f"{np.nanmin(levels):g} to {np.nanmax(levels):g}, positive down."
            )
        k = int(np.nanargmin(abs(levels - depth)))
        where = "on the level near" if self.data[self.levels.name].ndim > 1 else "at"
        text = f"{where} {levels[k]:.4g} {self.levels.attrs['units']}"
        return self.data.isel({self.vertical: k}).compute(), text

    def cut(
        self, longitude: float | None, latitude: float | None
    ) -> tuple[xr.Dataset, tuple[Array, str], str]:
        """Return a section, the positions along it with their label, and its description."""
        if self.places is None:
            if longitude is not None or latitude is not None:
                raise InputError("This result has no map of positions to cut. Use --select.")
            middle = {dim: self.data.sizes[dim] // 2 for dim in self.dims[1:]}
            text = "".join(f"at {dim} index {i}" for dim, i in middle.items())
            return self.data.isel(middle).compute(), along(self.data, self.dims[0]), text
        west, east, south, north = self.places.extent
        if latitude is not None:
            x, name, text = (
                np.linspace(west, east, 1000),
                "longitude (°E)",
                _degrees(latitude, "NS"),
            )
            columns = self.places.nearest(x, np.array(latitude))
        else:
            if longitude is None:
                usual = (_USUAL_MERIDIAN - west) % 360 < east - west and east - west > 90
                longitude = _USUAL_MERIDIAN if usual else round((west + east) / 2, 1)
            x, name = np.linspace(south, north, 1000), "latitude (°N)"
            text = _degrees((longitude + 180) % 360 - 180, "EW")
            # A hair to the east, so that a line between two columns keeps to one of them.
            columns = self.places.nearest(np.array(longitude + 1e-4), x)
        if (columns < 0).all():
            raise InputError(
                f"{text} misses this grid, which spans {west:.4g} to {east:.4g}°E and {south:.4g} "
                f"to {north:.4g}°N. Choose another --longitude or --latitude."
            )
        indices = np.unravel_index(np.where(columns < 0, columns.max(), columns), self.places.shape)
        picks = {d: xr.Variable("along", i) for d, i in zip(self.dims, indices, strict=True)}
        cut = self.data.isel(picks).compute().where(xr.DataArray(columns >= 0, dims="along"))
        return cut.transpose(self.vertical, "along"), (x, name), f"along {text}"


def _in_bands(result: xr.Dataset, dims: list[Hashable], size: int) -> xr.Dataset:
    """Have a large file read band by band: picking columns from it one by one is very slow."""
    if any(x.chunks for x in result.values()) or not dims:
        return result
    rows = max(_FEW * result.sizes[dims[0]] // size, 1)
    chunks = {dims[0]: rows, "closure": 1}
    return result.assign(
        {
            name: x.variable.chunk({d: chunks.get(d, -1) for d in x.dims})
            for name, x in result.items()
        }
    )


def _index(result: xr.Dataset, dim: Hashable, choice: Any) -> int:
    """Find a position that is given as a label, as the start of a date, or as an index."""
    size = result.sizes[dim]
    labels = [str(value) for value in result[dim].values]
    if isinstance(choice, str) and choice in labels and result[dim].dtype.kind in "OU":
        return labels.index(choice)
    try:
        if -size <= int(choice) < size:
            return int(choice) % size
    except ValueError:
        pass
    for i, text in enumerate(labels if dim == "time" else []):
        if text.startswith(str(choice)):
            return i
    raise InputError(
        f"{dim} has no {choice!r}. Give an index from 0 to {size - 1}; its values run from "
        f"{labels[0][:19]} to {labels[-1][:19]}."
    )


def _caption(result: xr.Dataset, dim: Hashable, i: int) -> str:
    value = str(result[dim].values[i])
    return f"{dim} {value[:10] if dim == 'time' else value} ({i + 1} of {result.sizes[dim]})"


def _degrees(value: float, sides: str) -> str:
    return f"{abs(value):g}°{sides[int(value < 0)]}"
