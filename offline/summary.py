"""What a result amounts to, in a few lines."""

import numpy as np
import xarray as xr

from .hydrography import PLAUSIBLE
from .variables import COUNTS, REGIME_NAMES


def tally(result: xr.Dataset) -> dict[str, int]:
    """Count the interfaces in each regime, and what was dropped. It reads the result once."""
    regime = result.regime.isel(closure=0, missing_dims="ignore", drop=True).variable
    sums = {name: (regime == code).sum() for code, name in enumerate(REGIME_NAMES)}
    sums |= {name: result[name].variable.astype(np.int64).sum() for name in COUNTS}
    first = result.extrapolated.isel(closure=0, missing_dims="ignore").variable
    totals = xr.Dataset(sums | {"extrapolated": (first == 1).sum()}).compute()
    return {str(name): int(total) for name, total in totals.items()}


def dropped(counts: dict[str, int], result: xr.Dataset) -> list[str]:
    """Say how many points were dropped in the computation, and why."""
    (cold, warm), (fresh, salty) = PLAUSIBLE["temperature"], PLAUSIBLE["salinity"]
    limit = result.attrs["max_gap"]
    gap = limit if isinstance(limit, str) else f"over {limit:g} m"
    reasons = {
        "impossible_points": f"points that cannot be seawater (outside {cold:g} to {warm:g} °C or "
        f"salinity {fresh:g} to {salty:g}, or both exactly zero)",
        "unpaired_points": "points with only one of temperature and salinity",
        "gaps": f"interfaces across gaps ({gap}; set --max-gap)",
    }
    lines = [f"dropped: {counts[name]:,} {why}" for name, why in reasons.items() if counts[name]]
    return lines or (["dropped: no points"] if result.attrs["ddmix_result"] == "grid" else [])


def regimes(counts: dict[str, int], result: xr.Dataset) -> list[str]:
    """Say how the interfaces divide among the regimes."""
    total = sum(counts[name] for name in REGIME_NAMES)
    lines = [f"{total:,} wet interfaces"]
    lines += [
        f"  {counts[name]:>13,} {counts[name] / max(total, 1):6.1%}  {name}"
        for name in REGIME_NAMES
    ]
    if counts["extrapolated"]:
        closure = (
            result.closure.values[0] if "closure" in result.dims else result.attrs["diffusive"]
        )
        share = counts["extrapolated"] / counts["diffusive convection"]
        lines.append(f"{share:.0%} of the diffusive ones lie outside the fitted range of {closure}")
    return lines
