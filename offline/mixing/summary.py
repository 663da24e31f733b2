"""What a result amounts to, in a few lines."""

import numpy as np
import xarray as xr

from ddmix.kernels import Array, as_columns, as_kernel_array, kernel
from ddmix.scheme import Scheme

from ..hydrography import PLAUSIBLE
from ..result.geometry import vertical_of
from ..result.variables import COUNTS, REGIME_NAMES

NEEDED = ("regime", "extrapolated", *COUNTS)
# What is tallied: each regime, and the part of two that lies outside their closures' fitted range.
_KINDS = (*REGIME_NAMES, f"{REGIME_NAMES[1]} outside", f"{REGIME_NAMES[2]} outside")
_SUMS = (*COUNTS, *_KINDS, *(f"{kind} size" for kind in _KINDS))


def tally(result: xr.Dataset) -> xr.Variable:
    """Each column's counts and volumes for the first closure, along the last dimension."""
    first = result[list(NEEDED)].isel(closure=0, missing_dims="ignore")
    area = first.cell_area.variable if "cell_area" in first else xr.Variable((), 1.0)
    arrays = [*(first[name].variable for name in ("regime", "extrapolated", "dz")), area]
    if chunks := first.regime.chunksizes:
        arrays = [x.to_base_variable().chunk({dim: chunks[dim] for dim in x.dims}) for x in arrays]
    return xr.apply_ufunc(
        _column_sums,
        *arrays,
        *(first[name].variable for name in COUNTS),
        input_core_dims=[[vertical_of(result)]] * 3 + [[]] * (1 + len(COUNTS)),
        output_core_dims=[["sum"]],
        dask="parallelized",
        dask_gufunc_kwargs={"output_sizes": {"sum": len(_SUMS)}},
        output_dtypes=[np.float64],
    )


def named(sums: Array) -> dict[str, float]:
    """Name the sums of a `tally` over its columns."""
    return dict(zip(_SUMS, sums.reshape(-1, len(_SUMS)).sum(axis=0).tolist(), strict=True))


def _column_sums(regime: Array, outside: Array, dz: Array, area: Array, *counts: Array) -> Array:
    sums = np.zeros((*regime.shape[:-1], 2, len(_KINDS)))
    cells = (
        as_columns(as_kernel_array(x, regime.shape, np.float64, "tally"))
        for x in (regime, outside, dz)
    )
    _add_up(sums.reshape(-1, 2, len(_KINDS)), *cells)
    sizes = sums[..., 1, :] * np.nan_to_num(area)[..., None]
    return np.concatenate([np.stack(counts, axis=-1), sums[..., 0, :], sizes], axis=-1)


@kernel
def _add_up(sums: Array, regime: Array, outside: Array, dz: Array) -> None:
    for i in range(regime.shape[0]):
        for k in range(regime.shape[1]):
            if not np.isnan(regime[i, k]):
                kind = int(regime[i, k])
                sums[i, 0, kind] += 1
                sums[i, 1, kind] += dz[i, k]
                if outside[i, k] == 1:
                    sums[i, 1, kind + 3] += dz[i, k]


def dropped(sums: dict[str, float], result: xr.Dataset) -> list[str]:
    """Say how many points were dropped in the computation, and why."""
    counts = {name: int(sums[name]) for name in COUNTS}
    (cold, warm), (fresh, salty) = PLAUSIBLE["temperature"], PLAUSIBLE["salinity"]
    limit = result.attrs["max_gap"]
    gap = limit if isinstance(limit, str) else f"over {limit:g} m"
    reasons = {
        "impossible_points": f"point(s) that cannot be seawater (outside {cold:g} to {warm:g} °C "
        f"or salinity {fresh:g} to {salty:g}, or both exactly zero)",
        "unpaired_points": "point(s) with only one of temperature and salinity",
        "gaps": f"interface(s) across gaps ({gap}; set --max-gap)",
    }
    lines = [
        f"dropped {counts[name]:,} {why.replace('(s)', '' if counts[name] == 1 else 's')}"
        for name, why in reasons.items()
        if counts[name]
    ]
    return lines or (["dropped 0 points"] if result.attrs["ddmix_result"] == "grid" else [])


def wet_interfaces(sums: dict[str, float]) -> int:
    """The number of interfaces that have a result."""
    return sum(int(sums[name]) for name in REGIME_NAMES)


def regimes(sums: dict[str, float], result: xr.Dataset, scheme: Scheme) -> list[str]:
    """Say how the water divides among the regimes, and how much of it the closures were fit to."""
    measure = "volume" if "cell_area" in result else "sampled depth"
    sizes = {kind: sums[f"{kind} size"] for kind in _KINDS}
    whole = sum(sizes[name] for name in REGIME_NAMES) or 1.0
    lines = [f"{wet_interfaces(sums):,} wet interfaces, and each regime's share of the {measure}:"]
    lines += [
        f"  {int(sums[name]):>13,} {sizes[name] / whole:6.1%}  {name}" for name in REGIME_NAMES
    ]
    labels, advise = (scheme.label, scheme.fingering_label), False
    for i, best in enumerate(Scheme.preset("recommended").closures):
        regime = REGIME_NAMES[i + 1]
        if share := sizes[f"{regime} outside"] / (sizes[regime] or 1):
            where = f"outside the fitted range of {labels[i]}"
            lines.append(f"{share:.0%} of the {measure} of {regime} is {where}")
            advise |= share > 0.5 and scheme.closures[i].name != best.name
    return lines + advise * ["--preset recommended chooses the closures that fit the evidence best"]
