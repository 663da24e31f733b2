"""What a result amounts to, in a few lines.

`tally` sums a result in the pass that writes it, `named` unpacks the sums, and the other functions
put them into words. The census gives the same shares as data.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ddmix.constants import OCEAN_RANGE
from ddmix.kernels import Array
from ddmix.regimes import DIFFUSIVE_CONVECTION, REGIME_NAMES, SALT_FINGERING
from ddmix.scheme import PRESETS

from ..hydrography import WARNING
from ..result.contents import caveat_line, closure_names, each_closure, lacking, measure_of
from ..result.geometry import vertical_of
from ..result.variables import CAVEATS, COUNTS, DROPPED, FLAGS
from .windows import SENSITIVITY, UNSTABLE_SHARE

_FIELDS = (*FLAGS, "heat_flux")

# Interfaces are sorted into classes by their regime, `extrapolated` and `tapered_or_capped`.
_CLASSES = (len(REGIME_NAMES), 2, 2)
_CLASS_COUNT = int(np.prod(_CLASSES))
_SUM_COUNT = len(COUNTS) + 3 * _CLASS_COUNT

# The recommended closures are suggested where more than this share of a heat flux is extrapolated.
_MOST_EXTRAPOLATED = 0.5
# Any large archive has a few noisy casts. From this share on, they put the result in doubt.
_MANY_CASTS = 0.1


class Sums(NamedTuple):
    """The sums over a result for one closure. Arrays are indexed by the three flags."""

    counts: dict[str, int]  # of each variable in `COUNTS`
    interfaces: Array
    size: Array  # the volume, or the sampled depth where there are no areas
    heat: Array  # the size of the heat flux, weighted by ``size``


def needed(ds: xr.Dataset) -> tuple[str, ...]:
    """The variables to compute from a canonical dataset for a full summary."""
    return (*_FIELDS, *(COUNTS if ds.attrs["layout"] == "profiles" else DROPPED))


def tally(result: xr.Dataset) -> xr.Variable:
    """Sum a result, lazily if it is lazy. What it lacks counts as zero.

    The sums for all closures lie along the last dimension, and `named` adds up the others.
    """
    parts = [_tally_closure(one) for one in each_closure(result)]
    return xr.Variable.concat(parts, "sum") if len(parts) > 1 else parts[0]


def named(tallied: Array) -> list[Sums]:
    """Add up the values of a `tally`, and return the sums for each closure."""
    totals = tallied.reshape(-1, tallied.shape[-1]).sum(axis=0)
    each = []
    for sums in totals.reshape(-1, _SUM_COUNT):
        counts = {name: round(count) for name, count in zip(COUNTS, sums, strict=False)}
        each.append(Sums(counts, *sums[len(COUNTS) :].reshape(3, *_CLASSES)))
    return each


def _tally_closure(result: xr.Dataset) -> xr.Variable:
    counts = [result.variables.get(name, xr.Variable((), 0)) for name in COUNTS]
    if lacking(result, _FIELDS):
        totals = [float(count.sum()) for count in counts]
        return xr.Variable("sum", np.pad(totals, (0, _SUM_COUNT - len(totals))))
    vertical = vertical_of(result)
    area = result.variables.get("cell_area", xr.Variable((), 1.0))
    area = area.set_dims({**area.sizes, vertical: result.sizes[vertical]})
    fields = [*(result[name].variable for name in _FIELDS), result.dz.variable, area]
    chunks = result.regime.chunksizes
    if not chunks:
        sizes = dict(result.regime.transpose(..., vertical).sizes)
        arrays = [*(x.set_dims(sizes).values for x in fields), *(x.values for x in counts)]
        return xr.Variable("sum", _sums(*arrays))
    return xr.apply_ufunc(
        _block_sums,
        *(x.chunk({dim: chunks[dim] for dim in x.dims}) for x in fields),
        *counts,
        input_core_dims=[[vertical]] * len(fields) + [[]] * len(counts),
        output_core_dims=[["sum"]],
        dask="parallelized",
        keep_attrs=False,
        dask_gufunc_kwargs={"output_sizes": {"sum": _SUM_COUNT}},
        output_dtypes=[np.float64],
    )


def _block_sums(regime: Array, *others: Array) -> Array:
    """A lazy tally has the result's columns, so that the writer can cut both into the same parts.

    Only its total matters, so the first column of each block holds the sums of the whole block.
    """
    sums = np.zeros((*regime.shape[:-1], _SUM_COUNT))
    sums.reshape(-1, _SUM_COUNT)[0] = _sums(regime, *others)
    return sums


def _sums(
    regime: Array,
    extrapolated: Array,
    tapered_or_capped: Array,
    heat_flux: Array,
    dz: Array,
    area: Array,
    *counts: Array,
) -> Array:
    wet = ~np.isnan(regime)
    classes = (4 * regime + 2 * extrapolated + tapered_or_capped)[wet].astype(np.intp)
    size = np.broadcast_to(dz, wet.shape)[wet] * np.broadcast_to(area, wet.shape)[wet]
    size[np.isnan(size)] = 0  # A file may lack the area of some columns.
    by_class = [
        np.bincount(classes, weights, _CLASS_COUNT)
        for weights in (None, size, size * abs(heat_flux[wet]))
    ]
    return np.concatenate([[np.sum(count) for count in counts], *by_class])


def wet_interfaces(sums: Sequence[Sums]) -> int:
    """The number of interfaces that have a result."""
    return int(sums[0].interfaces.sum())


def dropped(sums: Sequence[Sums], result: xr.Dataset) -> list[str]:
    """Say how many points were dropped in the computation, and why."""
    (cold, warm), (fresh, salty) = OCEAN_RANGE["temperature"], OCEAN_RANGE["salinity"]
    limit = result.attrs["max_gap"]
    gap = limit if isinstance(limit, str) else f"over {limit:g} m"
    reasons = {
        "impossible_points": f"point(s) that cannot be seawater (outside {cold:g} to {warm:g} °C "
        f"or salinity {fresh:g} to {salty:g}, or both exactly zero)",
        "unpaired_points": "point(s) with only one of temperature and salinity",
        "gaps": f"interface(s) across gaps ({gap}; set `max_gap=`)",
    }
    lines = [
        f"dropped {count:,} {why.replace('(s)', '' if count == 1 else 's')}"
        for name, why in reasons.items()
        if (count := sums[0].counts[name])
    ]
    return lines or (["dropped 0 points"] if result.attrs["ddmix_result"] == "grid" else [])


def regimes(sums: Sequence[Sums], result: xr.Dataset) -> list[str]:
    """Say how the water divides among the regimes, by the gradients of the first closure."""
    counts, sizes = (x.sum(axis=(1, 2)) for x in (sums[0].interfaces, sums[0].size))
    shares = sizes / (sizes.sum() or 1.0)
    heading = f"{wet_interfaces(sums):,} wet interfaces, and each regime's share of the"
    return [
        f"{heading} {measure_of(result)}:",
        *(
            f"  {int(count):>13,} {share:6.1%}  {name}"
            for count, share, name in zip(counts, shares, REGIME_NAMES, strict=True)
        ),
    ]


def findings(sums: Sequence[Sums], result: xr.Dataset) -> list[str]:
    """The notes that follow from the values: how far each closure is stretched, and noise."""
    lines = []
    for own, one in zip(sums, each_closure(result), strict=True):
        for code, closure in zip(
            (DIFFUSIVE_CONVECTION, SALT_FINGERING), closure_names(one), strict=True
        ):
            size, heat = _caveat_shares(own.size[code]), _caveat_shares(own.heat[code])
            lines += [
                caveat_line(name, code, closure, measure_of(result), size[name], heat[name])
                for name in CAVEATS
                if size[name]
            ]
    return list(dict.fromkeys([*lines, *_noise(sums[0], result)]))


def advice(sums: Sequence[Sums], result: xr.Dataset) -> list[str]:
    """Name the recommended closures if most of another's heat flux is extrapolated."""
    closures = closure_names(each_closure(result)[0])._asdict()
    for code, field in ((DIFFUSIVE_CONVECTION, "diffusive"), (SALT_FINGERING, "fingering")):
        is_recommended = closures[field].startswith(str(PRESETS["recommended"][field]))
        share = _caveat_shares(sums[0].heat[code])["extrapolated"]
        if share > _MOST_EXTRAPOLATED and not is_recommended:
            return ["`preset='recommended'` chooses the closures that the evidence supports best"]
    return []


def _caveat_shares(sums: Array) -> dict[str, float]:
    """The share under each of `CAVEATS`, of one regime's sums."""
    whole = sums.sum() or 1.0
    return {"extrapolated": sums[1].sum() / whole, "tapered_or_capped": sums[:, 1].sum() / whole}


def _noise(sums: Sums, result: xr.Dataset) -> list[str]:
    noisy, casts = sums.counts["needs_longer_window"], result.sizes.get("profile", 1)
    if not noisy:
        return []
    which = "this cast" if casts == 1 else f"{noisy:,} of {casts:,} casts (see needs_longer_window)"
    return [
        f"{WARNING if noisy >= _MANY_CASTS * casts else 'window: '}noise or thick layers shape the "
        f"result of {which}. Below the mixed layer, over {UNSTABLE_SHARE:.0%} of the water is "
        f"unstable, or a longer window changes the mean diffusivity over {SENSITIVITY:g}-fold. "
        "Set `outer_scale='auto'`."
    ]
