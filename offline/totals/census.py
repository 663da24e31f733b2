"""`census`: how much water is in each regime, and what it carries."""

import os
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ddmix.column import REGIMES
from ddmix.errors import InputError
from ddmix.kernels import Array, as_columns, kernel, real_array

from ..hydrography import with_notes
from ..result.alignment import aligned
from ..result.codes import with_true_regimes
from ..result.geometry import NO_AREA, depth_of, horizontal_of, vertical_of, with_geometry
from ..result.stored import open_result
from ..result.variables import ATTRIBUTES, BOUNDS, quantity
from .means import with_closed_bounds

# Those of the World Ocean Atlas, in m.
STANDARD_DEPTHS = np.r_[5:100:5, 100:500:25, 500:2000:50, 2000:5501:100].astype(float)

# What is carried: its transport's unit, and the diffusivity that its flux is proportional to.
TRANSPORTS = {"heat": ("W", "kT"), "salt": ("kg s-1", "kS"), "buoyancy": ("m4 s-3", None)}
_REGIME = xr.Variable("regime", np.arange(len(REGIMES)))


def census(
    result: xr.Dataset | str | os.PathLike[str],
    *,
    area: xr.DataArray | None = None,
    depths: ArrayLike | None = None,
) -> xr.Dataset:
    """The volume of each regime, mean diffusivities, and the transports through each depth.

    Parameters
    ----------
    result
        What `compute` or `mean` returns, or the file that holds it.
    area
        The area of each column in m², in place of the result's ``cell_area``. It may have the
        source's names of dimensions.
    depths
        Where the transports are taken, in m. By default on the interfaces if those are level,
        and else at the standard depths of the World Ocean Atlas.

    Returns
    -------
    xarray.Dataset
        ``volume`` and ``volume_fraction`` by ``regime``, ``mean_kT``, ``regime_kT``, and
        ``heat_transport`` in W by ``regime`` and ``depth``, with their kin. Time, member and
        closure are kept, and it is lazy if ``result`` is. Casts, and grids whose areas are
        unknown, have ``depth_fraction`` and no totals.
    """
    result = _checked(result)
    if area is not None:
        result = result.assign_coords(cell_area=aligned(area, result).variable)
        lines = [x for x in result.attrs.get("notes", "").splitlines() if not x.startswith("area:")]
        result = result.assign_attrs(notes="\n".join([*lines, "area: as given"]))
    result = with_closed_bounds(with_geometry(result))
    variables = _shares(result)
    coords: dict[Hashable, Any] = {"regime": ("regime", list(REGIMES))}
    if "cell_area" in result:
        level = _on_depths(result, depths)
        variables |= _transports(level, horizontal_of(result))
        coords["depth"] = ("depth", level.depth.values, ATTRIBUTES["depth"])
    elif depths is not None:
        raise InputError("Transports need areas, and this result has none. Leave the depths out.")
    elif result.attrs.get("ddmix_result") != "profiles":
        result = with_notes(result, [NO_AREA])
    gone = {vertical_of(result), *horizontal_of(result)}
    kept = {name: x.variable for name, x in result.coords.items() if not gone & set(x.dims)}
    attrs = result.attrs | {"title": "Census of double diffusion", "ddmix_result": "census"}
    for name in ("cell_area", "dz"):
        kept.pop(name, None)
    return xr.Dataset(variables, kept | coords, attrs).transpose(
        ..., "regime", "depth", missing_dims="ignore"
    )


def _checked(result: Any) -> xr.Dataset:
    if isinstance(result, str | os.PathLike):
        result = open_result(result, lazy=True)
    if not isinstance(result, xr.Dataset) or result.attrs.get("ddmix_result") in (
        "census",
        "staircase",
    ):
        raise InputError("A census is taken of a result of `ddmix compute`, and this is none.")
    if "regime" not in result and f"{REGIMES[0]}_frequency" not in result:
        raise InputError(
            "A census needs the regime. Run `ddmix compute`, and name it in any --variables."
        )
    result = with_true_regimes(result)
    vertical = vertical_of(result)
    if vertical in result.dims:
        return result
    if "depth" not in result.coords or result.depth.ndim:
        raise InputError("This result has no depths. Take the census of all its interfaces.")
    return result.expand_dims("depth")


def _sums(ds: xr.Dataset, weighted: xr.Variable, dims: list[Hashable]) -> xr.Variable:
    """Sum over the water of each regime. A value that is missing there makes the sum missing."""
    if "regime" in ds:
        parts = weighted.where(ds.regime.variable == _REGIME, 0)
    else:
        frequency = xr.Variable.concat([ds[f"{x}_frequency"].variable for x in REGIMES], "regime")
        parts = (frequency * weighted).where(frequency > 0, 0)
    return parts.sum(dims, skipna=False)


def _shares(result: xr.Dataset) -> dict[str, xr.Variable]:
    dims = [vertical_of(result), *horizontal_of(result)]
    field = result["regime" if "regime" in result else f"{REGIMES[0]}_frequency"].variable
    weight = xr.ones_like(field, np.float64) * result.dz.variable
    if "cell_area" in result:
        weight = weight * result.cell_area.variable
        size, units, share = "volume", "m3", "volume_fraction"
    else:
        size, units, share = "sampled_depth", "m", "depth_fraction"
    words = size.replace("_", " ")
    sizes = _sums(result, weight, dims)
    whole = _nonzero(sizes.sum("regime", skipna=False))
    out = {share: _named(sizes / whole, f"share of the {words}", "1")}
    if "cell_area" in result or result.attrs.get("ddmix_result") == "profiles":
        out = {size: _named(sizes, f"{words} between levels", units)} | out
    for name in (name for name in ("kT", "kS", *BOUNDS) if name in result):
        sums = _sums(result, result[name].variable * weight, dims)
        what = f"{ATTRIBUTES[name]['long_name']}, weighted by {words}"
        everywhere = sums.sum("regime", skipna=False) / whole
        out[f"mean_{name}"] = _named(everywhere, f"mean {what}", "m2 s-1")
        if "regime" in result:  # a mean over time no longer says which regime did the mixing
            out[f"regime_{name}"] = _named(
                sums / _nonzero(sizes), f"regime's mean {what}", "m2 s-1"
            )
    return out


def _transports(level: xr.Dataset, dims: list[Hashable]) -> dict[str, xr.Variable]:
    area = level.cell_area.variable
    field = level["regime" if "regime" in level else f"{REGIMES[0]}_frequency"].variable
    out = {"area": _named(_sums(level, xr.ones_like(field, float) * area, dims), "area", "m2")}
    for what, (units, k) in TRANSPORTS.items():
        if f"{what}_flux" not in level:
            continue
        carried = level[f"{what}_flux"].variable * area
        sums = {"": _sums(level, carried, dims)}
        if "regime" in level and all(name in level for name in (k, f"{k}_low", f"{k}_high")):
            each = carried / level[k].variable.where(level[k].variable > 0, 1)
            a, b = (_sums(level, each * level[f"{k}_{x}"].variable, dims) for x in ("low", "high"))
            sums |= {"_low": a.where(a < b, b), "_high": a.where(a > b, b)}
        for end, total in sums.items():
            text = f"upward {what} transport" + (end and f", {end[1:]} end")
            if "regime" in level:
                out[f"{what}_transport{end}"] = _named(total, text, units)
            net = total.sum("regime", skipna=False)
            out[f"net_{what}_transport{end}"] = _named(net, f"net {text}", units)
    return out


def _on_depths(result: xr.Dataset, depths: ArrayLike | None) -> xr.Dataset:
    """Cut the result at level surfaces. Each interface stands for the water between its levels."""
    vertical = vertical_of(result)
    if depths is None and vertical == "depth":
        return result
    wanted = (
        STANDARD_DEPTHS if depths is None else np.unique(real_array(depths, "depths")).astype(float)
    )
    if not wanted.size or not (wanted >= 0).all():
        raise InputError(f"The depths must be in m, positive down, not {depths!r}.")
    middle, half = depth_of(result), 0.5 * result.dz.variable

    def cut(x: xr.Variable) -> xr.Variable:
        arrays = (x, middle - half, middle + half)
        return xr.apply_ufunc(
            _cut,
            *(a.chunk({vertical: -1}) if a.chunks else a for a in arrays),
            kwargs={"depths": wanted},
            input_core_dims=[[vertical]] * 3,
            output_core_dims=[["depth"]],
            exclude_dims={vertical},
            dask="parallelized",
            dask_gufunc_kwargs={"output_sizes": {"depth": wanted.size}},
            output_dtypes=[np.float64],
        )

    fields = {
        name: cut(x.variable)
        for name, x in result.items()
        if vertical in x.dims and _is_summed(name)
    }
    return xr.Dataset(fields, {"depth": wanted, "cell_area": result.cell_area.variable})


def _is_summed(name: Hashable) -> bool:
    return str(name).startswith(("regime", "kT", "kS")) or str(name).endswith(("flux", "frequency"))


def _cut(*arrays: Array, depths: Array) -> Array:
    values, top, bottom = (np.array(x, np.float64, order="C") for x in np.broadcast_arrays(*arrays))
    out = np.full((*values.shape[:-1], depths.size), np.nan)
    _fill(as_columns(values), as_columns(top), as_columns(bottom), depths, as_columns(out))
    return out


@kernel
def _fill(values: Array, top: Array, bottom: Array, depths: Array, out: Array) -> None:
    hair = 1e-6  # m: a depth that lies on a level belongs to the interface below, despite rounding
    for i in range(values.shape[0]):
        j = 0
        for k in range(values.shape[1]):
            while j < depths.size and depths[j] + hair < bottom[i, k]:
                if depths[j] + hair >= top[i, k]:
                    out[i, j] = values[i, k]
                j += 1


def _nonzero(x: xr.Variable) -> xr.Variable:
    return x.where(x != 0)


def _named(x: xr.Variable, long_name: str, units: str) -> xr.Variable:
    return xr.Variable(x.dims, x.data, quantity(long_name, units))
