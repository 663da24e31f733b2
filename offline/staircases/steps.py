"""The steps of thermohaline staircases and their heat fluxes, after Lefler (2012, chapter IV)."""

from collections.abc import Iterator
from typing import Any

import gsw
import numpy as np
import xarray as xr

import ddmix
from ddmix.column import seawater
from ddmix.constants import DENSITY, GRAVITY, HEAT_CAPACITY, KAPPA_T, NU
from ddmix.errors import InputError
from ddmix.kernels import positive_number

from ..hydrography import notes, with_notes
from ..open import as_hydrography
from .detection import (
    DIFFUSIVE,
    FINGERING,
    Criteria,
    Floats,
    Indices,
    Profile,
    find_staircases,
    fine_stretches,
    layer_means,
)
from .variables import ATTRIBUTES, AVERAGED, PLACE

# The law whose flux a thickness model was fitted with, where that is not Kelley's.
_FITTED_WITH = {"zhou2016_marmorino": "marmorino1976", "zhou2016_taylor": "taylor1988"}
_MEASURED = (
    *("step_profile", "staircase", "depth", "pressure", "step_CT", "step_SA", "delta_T", "delta_S"),
    *("layer_thickness", "step_height", "upper_layer_top", "upper_layer_bottom"),
    *("lower_layer_top", "lower_layer_bottom"),
)


def staircase(
    hydrography: xr.Dataset,
    *,
    flatness: float = Criteria.flatness,
    min_delta_T: float = Criteria.min_delta_T,
    min_steps: int = Criteria.min_steps,
    max_spacing: float = Criteria.max_spacing,
    min_depth: float | None = None,
    max_depth: float | None = None,
    kappa_T: float = KAPPA_T,
    nu: float = NU,
) -> xr.Dataset:
    """Find the staircases in fine profiles, and return one row for each ``step``.

    A step is an interface with a mixed layer on each side. The result also holds each profile's
    means and position, and the profiles themselves.

    Parameters
    ----------
    hydrography
        Casts from `open_hydrography`, or a dataset of casts that you opened yourself.
    flatness
        The largest temperature gradient in a layer, as a share of the mean gradient.
    min_delta_T
        The smallest step, in K.
    min_steps
        The fewest steps in a row that make a staircase.
    max_spacing
        Samples further apart than this, in m, are too coarse, or have a gap between them.
    min_depth, max_depth
        Search only between these depths, in m.
    kappa_T, nu
        The molecular diffusivity of heat and the viscosity, in m²/s.
    """
    criteria = Criteria(flatness, min_delta_T, min_steps, max_spacing)
    kappa_T, nu = positive_number(kappa_T, "kappa_T"), positive_number(nu, "nu")
    casts = as_hydrography(hydrography)
    if casts.attrs["layout"] != "profiles":
        raise InputError(
            "This is a grid, which is too coarse to show the layers of a staircase. Give CTD, ITP "
            "or Argo profiles, or use `ddmix compute` for the mixing on a grid."
        )
    pressure, depth, SA, CT = _teos10(casts)
    searched = _within(depth, min_depth, max_depth)
    coarse = _count_coarse(searched, criteria.max_spacing)
    found = list(_measure_all(pressure, searched, SA, CT, criteria))
    measured = np.concatenate([np.empty((len(_MEASURED), 0)), *found], axis=1)
    steps = _with_physics(dict(zip(_MEASURED, measured, strict=True)), kappa_T, nu)

    levels = ("profile", "level")
    coords = {name: (("profile",), casts[name].values) for name in PLACE}
    result = steps.assign(CT=(levels, CT), SA=(levels, SA))
    result = result.assign_coords(coords).assign_coords(level_depth=(levels, depth))
    result = result.assign(_profile_means(result))
    for name, variable in result.variables.items():
        variable.attrs.update(ATTRIBUTES[str(name)])
    result.attrs = {
        "title": "Steps of thermohaline staircases",
        "ddmix_result": "staircase",
        "source_files": casts.attrs.get("source_files", ""),
        **vars(criteria),
        "kappa_T": kappa_T,
        "nu": nu,
    }
    return with_notes(result, [*notes(casts), *_findings(result, coarse, criteria)])


def _teos10(casts: xr.Dataset) -> tuple[Floats, Floats, Floats, Floats]:
    def values(name: str) -> Any:
        return casts[name].transpose("profile", "level").values if name in casts.coords else None

    latitude, longitude = (casts[name].values[:, None] for name in ("latitude", "longitude"))
    pressure, depth = seawater.pressure_and_depth(values("pressure"), values("depth"), latitude)
    T, S = (casts[name].transpose("profile", "level") for name in ("temperature", "salinity"))
    kinds = T.attrs["kind"], S.attrs["kind"]
    SA, CT = seawater.to_teos10(T.values, S.values, pressure, longitude, latitude, *kinds)
    return pressure, depth, SA, CT


def _within(depth: Floats, top: float | None, bottom: float | None) -> Floats:
    top, bottom = -np.inf if top is None else top, np.inf if bottom is None else bottom
    inside = (depth >= top) & (depth <= bottom)
    if not inside.any():
        raise InputError(
            f"No sample lies between {top:g} and {bottom:g} m: the profiles run from "
            f"{np.nanmin(depth):.0f} to {np.nanmax(depth):.0f} m. "
            "Change --min-depth or --max-depth."
        )
    return np.where(inside, depth, np.nan)


def _count_coarse(depth: Floats, max_spacing: float) -> int:
    """The number of profiles with nowhere to search. It is an error if that is all of them."""
    coarse = sum(not fine_stretches(row, max_spacing) for row in depth)
    if coarse < len(depth):
        return coarse
    spacing = np.diff(depth)
    spacing = spacing[np.isfinite(spacing)]
    usual = f" (theirs are typically {np.median(spacing):.3g} m apart)" if spacing.size else ""
    raise InputError(
        "The profiles are too coarse or too short to show a staircase: that takes at least six "
        f"samples in a row within {max_spacing:g} m of each other{usual}. Use `ddmix compute`, "
        "which needs no resolved layers, or raise --max-spacing to look for very thick ones."
    )


def _measure_all(
    pressure: Floats, depth: Floats, SA: Floats, CT: Floats, criteria: Criteria
) -> Iterator[Floats]:
    found = 0
    for index, (p, z, S, T) in enumerate(zip(pressure, depth, SA, CT, strict=True)):
        _, alpha, beta = gsw.specvol_alpha_beta(S, T, p)
        profile = Profile(z, T, S, alpha, beta)
        for layers in find_staircases(profile, criteria):
            measured: dict[str, Any] = {
                "step_profile": index,
                "staircase": found,
                **_measure(profile, p, layers),
            }
            yield np.stack(np.broadcast_arrays(*(measured[name] for name in _MEASURED)))
            found += 1


def _measure(profile: Profile, pressure: Floats, layers: Indices) -> dict[str, Floats]:
    """The steps of one staircase. Differences are the lower layer less the upper."""
    first, last = layers[:, 0], layers[:, 1] - 1
    top, bottom = profile.depth[first], profile.depth[last]
    T, S = layer_means(profile.T, layers), layer_means(profile.S, layers)
    # Each sample stands for one spacing, so a layer is half a spacing thicker at each end.
    thickness = (bottom - top) * (1 + 1 / (last - first))
    return {
        "depth": (bottom[:-1] + top[1:]) / 2,
        "pressure": (pressure[last[:-1]] + pressure[first[1:]]) / 2,
        "step_CT": (T[:-1] + T[1:]) / 2,
        "step_SA": (S[:-1] + S[1:]) / 2,
        "delta_T": np.diff(T),
        "delta_S": np.diff(S),
        "layer_thickness": (thickness[:-1] + thickness[1:]) / 2,
        "step_height": np.diff((top + bottom) / 2),
        "upper_layer_top": top[:-1],
        "upper_layer_bottom": bottom[:-1],
        "lower_layer_top": top[1:],
        "lower_layer_bottom": bottom[1:],
    }


def _with_physics(steps: dict[str, Floats], kappa_T: float, nu: float) -> xr.Dataset:
    _, alpha, beta = gsw.specvol_alpha_beta(steps["step_SA"], steps["step_CT"], steps["pressure"])
    delta_T, delta_S, H = steps["delta_T"], steps["delta_S"], steps["layer_thickness"]
    a, b = -alpha * delta_T / steps["step_height"], -beta * delta_S / steps["step_height"]
    regime = np.where(b < 0, DIFFUSIVE, FINGERING).astype(np.int8)
    N2 = GRAVITY * (a - b)

    # The laws are for diffusive convection, and give NaN for fingers, where R < 1. In cold fresh
    # water α is negative, and the heat goes down.
    R, size, expansion = b / a, np.abs(delta_T), np.abs(alpha)
    fluid: dict[str, Any] = {"kappa_T": kappa_T, "nu": nu}
    flux = {law: ddmix.heat_flux(law, R, size, expansion, H, **fluid) for law in ddmix.FLUX_LAWS}
    predicted = []
    for model in ddmix.THICKNESSES:
        heat = flux[_FITTED_WITH.get(model, "kelley1990")]
        q = GRAVITY * expansion * heat / (DENSITY * HEAT_CAPACITY)
        predicted.append(ddmix.layer_thickness(model, R, np.sqrt(np.abs(N2)), q=q, **fluid))

    columns = steps | {
        "step_profile": steps["step_profile"].astype(np.int32),
        "staircase": steps["staircase"].astype(np.int32),
        "regime": regime,
        "delta_T": size,
        "delta_S": np.abs(delta_S),
        "R_rho": R,
        "N2": N2,
        "Ra": GRAVITY * expansion * size * H**3 / (nu * kappa_T),
        "interface_thickness": steps["lower_layer_top"] - steps["upper_layer_bottom"],
    }
    return xr.Dataset(
        {
            **{name: ("step", values) for name, values in columns.items()},
            "heat_flux": (("step", "flux_law"), (np.sign(delta_T) * list(flux.values())).T),
            "predicted_thickness": (("step", "thickness_model"), np.transpose(predicted)),
        },
        coords={"flux_law": list(ddmix.FLUX_LAWS), "thickness_model": list(ddmix.THICKNESSES)},
    ).set_coords(["depth", "pressure"])


def _profile_means(result: xr.Dataset) -> dict[str, Any]:
    """Means over the steps of each profile's commoner regime. Fluxes are over diffusive steps."""
    profile, regime = result["step_profile"].values, result["regime"].values

    def total(values: Any, chosen: Any) -> Any:
        return np.bincount(profile, np.where(chosen, values, 0.0), result.sizes["profile"])

    def mean(values: Floats, chosen: Any) -> Floats:
        steps = total(1.0, chosen)
        return total(values, chosen) / np.where(steps, steps, np.nan)

    diffusive, fingers = total(1.0, regime == DIFFUSIVE), total(1.0, regime == FINGERING)
    commoner = np.select([fingers > diffusive, diffusive > 0], [FINGERING, DIFFUSIVE], 0)
    chosen = regime == commoner[profile]
    fluxes = [mean(flux, regime == DIFFUSIVE) for flux in result["heat_flux"].values.T]
    return {
        "diffusive_steps": ("profile", diffusive.astype(np.int32)),
        "finger_steps": ("profile", fingers.astype(np.int32)),
        "profile_regime": ("profile", commoner.astype(np.int8)),
        **{f"mean_{name}": ("profile", mean(result[name].values, chosen)) for name in AVERAGED},
        "mean_heat_flux": (("profile", "flux_law"), np.transpose(fluxes)),
    }


def _findings(result: xr.Dataset, coarse: int, criteria: Criteria) -> Iterator[str]:
    profiles = result.sizes["profile"]
    if coarse:
        yield (
            f"{coarse} of {profiles} profiles are too coarse or too short to search "
            f"(--max-spacing is {criteria.max_spacing:g} m)"
        )
    if not result.sizes["step"]:
        spacing = np.nanmedian(np.diff(result["level_depth"].values))
        yield (
            f"found no staircase; with samples {spacing:.2g} m apart, layers thinner than about "
            f"{4 * spacing:.2g} m cannot be seen"
        )
    for regime, word in ((DIFFUSIVE, "diffusive"), (FINGERING, "salt-finger")):
        steps = result.isel(step=result["regime"].values == regime)
        if steps.sizes["step"]:
            H, delta_T, R = (np.median(steps[n]) for n in ("layer_thickness", "delta_T", "R_rho"))
            flux = np.median(steps["heat_flux"].sel(flux_law="kelley1990"))
            yield (
                f"found {steps.sizes['step']:,} {word} steps in "
                f"{np.unique(steps['step_profile']).size} of {profiles} profiles; medians: "
                f"H = {H:.3g} m, ΔT = {delta_T:.2g} K, R = {R:.2f}, "
                + (
                    f"kelley1990 flux = {flux:.2g} W/m²"
                    if regime == DIFFUSIVE
                    else "no diffusive flux"
                )
            )
