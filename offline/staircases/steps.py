"""`staircase`: from casts to the steps of their thermohaline staircases."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
import pandas as pd
import xarray as xr

from ddmix import Closure, Scheme
from ddmix.constants import FINGERING_CLOSURE, FLUX_LAW, FLUX_RATIO, KAPPA_T, NU, Limits
from ddmix.errors import InputError
from ddmix.regimes import DIFFUSIVE_CONVECTION, SALT_FINGERING

from ..hydrography import notes, with_notes
from ..open import as_hydrography
from .criteria import Criteria
from .detection import MIN_SAMPLES, MIN_STRETCH
from .fluxes import Laws, with_fluxes
from .means import profile_means
from .search import LEVELS, Found, search, water_of
from .variables import ATTRIBUTES, CAST_LABELS, STEP_LABELS


def staircase(
    hydrography: xr.Dataset | pd.DataFrame,
    *,
    flatness: float = Criteria.flatness,
    min_delta_T: float = Criteria.min_delta_T,
    min_steps: int = Criteria.min_steps,
    max_spacing: float = Criteria.max_spacing,
    min_depth: float | None = None,
    max_depth: float | None = None,
    flux_law: str = FLUX_LAW,
    flux_ratio: str | float = FLUX_RATIO,
    fingering: str | Closure = FINGERING_CLOSURE,
    kappa_T: float = KAPPA_T,
    nu: float = NU,
    progress: bool = False,
) -> xr.Dataset:
    """Find the staircases in fine profiles, and the fluxes through their steps.

    A step is an interface with a mixed layer on each side. The method follows chapter IV of Lefler
    (2012).

    Parameters
    ----------
    hydrography
        Casts from `open_hydrography`, one of them, or a Dataset or DataFrame of your own. Casts
        that Dask backs are searched block by block, by its active scheduler.
    flatness
        The largest temperature gradient in a layer, as a share of the mean gradient.
    min_delta_T
        The smallest step, in K.
    min_steps
        The fewest steps in a row that make a staircase.
    max_spacing
        Samples further apart than this, in m, are too coarse to search. Nor does a step span a
        gap, which is a spacing of more than 1 m and five times the spacing beside it.
    min_depth, max_depth
        Search only between these depths, in m.
    flux_law, flux_ratio
        What gives a diffusive step its kT and kS: a name in `ddmix.FLUX_LAWS`, and a name in
        `ddmix.FLUX_RATIOS` or a number.
    fingering
        The closure that gives a finger step its kT and kS, as for `ddmix.Scheme`.
    kappa_T, nu
        The molecular diffusivity of heat and the viscosity, in m²/s.
    progress
        Show a bar while lazy casts are searched.

    Returns
    -------
    xarray.Dataset
        These variables lie along ``step``. Fluxes are positive upward.

        ``regime``
            1 for diffusive convection, and 2 for salt fingering.
        ``delta_T``, ``delta_S``
            The size of the difference between the layers' means of CT (K) and of SA (g/kg).
        ``R_rho``, ``finger_ratio``
            R = βΔS/(αΔT), and for fingers r = 1/R.
        ``layer_thickness``, ``Ra``
            H, the two layers' mean thickness in m, where a layer of n samples is n spacings thick;
            and the Rayleigh number gαΔT H³/(νκT).
        ``step_height``, ``N2``
            The distance between the layers' centres (m), and N² over it (1/s²).
        ``kT``, ``kS``, ``step_heat_flux``, ``salt_flux``, ``buoyancy_flux``
            The diffusivities on the gradients over ``step_height`` (m²/s), and their fluxes in
            W/m², kg/(m² s) and m²/s³. Only those of fingers have `ddmix.Scheme`'s cap.
        ``heat_flux``
            Of diffusive steps, in W/m², along ``flux_law``.
        ``predicted_thickness``
            Of diffusive steps, in m, along ``thickness_model``. A model that needs a heat flux gets
            it from the observed ΔT, by the law that it was fitted with or else by Kelley's. Since
            ΔT ≈ H ∂T/∂z, its agreement with the observed H is not independent evidence.
        ``interface_thickness``
            The distance between the layers' nearest samples (m), which is an upper bound.
        ``depth``, ``pressure``, ``step_CT``, ``step_SA``
            The interface's place and water, at which α and β are taken.
        ``upper_layer_top``, ``upper_layer_bottom``, ``lower_layer_top``, ``lower_layer_bottom``
            The depths of the layers' first and last samples (m).
        ``step_time``, ``step_latitude``, ``step_longitude``, ``step_profile``, ``staircase``
            The cast's time, position and ``profile_number``, and the number of the run of steps.

        These lie along ``profile``, with its ``name``, ``time``, position and ``source_file``.

        ``searched``, ``diffusive_steps``, ``finger_steps``
            Whether it is fine enough to show a step, and how many it has.
        ``mean_heat_flux``
            The mean over its diffusive steps, along ``flux_law``.
        ``mean_depth``, ``mean_delta_T``, ``mean_delta_S``, ``mean_layer_thickness``
            The means over the steps of its commoner regime, which ``profile_regime`` gives. So are
            ``mean_R_rho`` and ``mean_finger_ratio``.
        ``CT``, ``SA``, ``level_depth``
            The profile itself, along ``level`` too.

    Examples
    --------
    Ten layers of 3 m, each 0.04 K warmer and 0.012 g/kg saltier than the one above:

    >>> depth = np.arange(200, 230, 0.25)
    >>> layer = (depth - 200) // 3
    >>> cast = xr.Dataset(
    ...     {"CT": ("depth", -0.5 + 0.04 * layer), "SA": ("depth", 34.5 + 0.012 * layer)},
    ...     {"depth": depth, "latitude": 75.0, "longitude": -140.0},
    ... )
    >>> steps = staircase(cast)
    >>> print(steps.sizes["step"], f"{steps.layer_thickness.mean():.1f} m")
    9 3.0 m
    """
    criteria = Criteria(flatness, min_delta_T, min_steps, max_spacing)
    laws = Laws(flux_law, flux_ratio, Scheme(fingering=fingering, kappa_T=kappa_T, nu=nu))
    depths = Limits(_depth(min_depth, "min_depth", -np.inf), _depth(max_depth, "max_depth", np.inf))
    casts = as_hydrography(hydrography)
    if casts.attrs["layout"] != "profiles":
        raise InputError(
            "This is a grid, which is too coarse to show the layers of a staircase. Give CTD, ITP "
            "or Argo profiles, or use `offline.compute` for the mixing on a grid."
        )
    water = water_of(casts)
    found = search(water, depths, criteria, progress)
    _check_something_was_searched(found, depths, criteria)

    labels = {name: casts[name].values for name in CAST_LABELS if name in casts.coords}
    of_step = found.steps["step_profile"]
    result = with_fluxes(found.steps, laws).assign(
        CT=(LEVELS, water.CT),
        SA=(LEVELS, water.SA),
        searched=("profile", found.casts["searched"].copy()),
    )
    result = result.assign_coords(
        {name: ("profile", values) for name, values in labels.items()}
        | {label: ("step", labels[name][of_step]) for name, label in STEP_LABELS.items()}
        | {"profile_number": ("profile", np.arange(found.casts.size, dtype=np.int32))}
    )
    result = result.assign(profile_means(result)).assign_coords(level_depth=(LEVELS, water.depth))
    for name, variable in result.variables.items():
        variable.attrs = dict(ATTRIBUTES[str(name)])
    result.attrs = {
        "title": "Steps of thermohaline staircases",
        "ddmix_result": "staircase",
        "source_files": casts.attrs.get("source_files", ""),
        **asdict(criteria),
        "step_flux_law": laws.flux_law,
        "flux_ratio": laws.flux_ratio,
        "fingering": laws.scheme.fingering_label,
        "kappa_T": laws.scheme.kappa_T,
        "nu": laws.scheme.nu,
    }
    result.encoding["source_paths"] = casts.encoding.get("source_paths", [])
    return with_notes(result, [*notes(casts), *_findings(result, found, criteria, laws)])


def _depth(value: float | None, keyword: str, default: float) -> float:
    if value is None:
        return default
    try:
        return float(value)
    except (TypeError, ValueError) as error:
        raise InputError(f"`{keyword}=` takes a depth in m, not {value!r}.") from error


def _check_something_was_searched(found: Found, depths: Limits, criteria: Criteria) -> None:
    casts = found.casts
    if np.isnan(casts["top"]).all():
        raise InputError("These casts hold no samples. Check how they were selected.")
    if not casts["in_range"].any():
        raise InputError(
            f"No sample lies between {depths.low:g} and {depths.high:g} m: the profiles run from "
            f"{np.nanmin(casts['top']):.0f} to {np.nanmax(casts['bottom']):.0f} m. "
            "Change `min_depth=` or `max_depth=`."
        )
    if not casts["searched"].any():
        spacing = casts["spacing"][np.isfinite(casts["spacing"])]
        usual = f" (theirs are typically {np.median(spacing):.3g} m apart)" if spacing.size else ""
        raise InputError(
            "The profiles are too coarse or too short to show a staircase: that takes at least "
            f"{MIN_STRETCH} samples in a row within {criteria.max_spacing:g} m of each other"
            f"{usual}. Use `offline.compute`, which needs no resolved layers, or raise "
            "`max_spacing=` to look for very thick ones."
        )


def _findings(result: xr.Dataset, found: Found, criteria: Criteria, laws: Laws) -> Iterator[str]:
    """Yield the notes that say what was found, and in what share of the searched profiles."""
    searched = found.casts[found.casts["searched"]]
    if coarse := found.casts.size - searched.size:
        yield (
            f"{coarse:,} of {found.casts.size:,} profiles are too coarse or too short to search "
            f"(`max_spacing=` is {criteria.max_spacing:g} m), and count in no share below"
        )
    if not result.sizes["step"]:
        spacing = np.median(searched["spacing"])
        # An interface takes up one sample more than a layer needs.
        yield (
            f"found no staircase; with samples {spacing:.2g} m apart, layers thinner than about "
            f"{(MIN_SAMPLES + 1) * spacing:.2g} m cannot be seen"
        )
    for regime, word, symbol, ratio, law in (
        (DIFFUSIVE_CONVECTION, "diffusive", "R", "R_rho", laws.flux_law),
        (SALT_FINGERING, "salt-finger", "r", "finger_ratio", laws.scheme.fingering_label),
    ):
        steps = result.drop_dims("profile").isel(step=result["regime"].values == regime)
        if steps.sizes["step"]:
            profiles = np.unique(steps["step_profile"]).size
            median = steps.median("step")
            yield (
                f"found {steps.sizes['step']:,} {word} steps in {profiles:,} of {searched.size:,} "
                f"profiles searched ({100 * profiles / searched.size:.3g}%); medians: "
                f"H = {median['layer_thickness']:.3g} m, ΔT = {median['delta_T']:.2g} K, "
                f"{symbol} = {median[ratio]:.2f}; by {law}, heat flux = "
                f"{median['step_heat_flux']:.2g} W/m², kT = {median['kT']:.2g} and "
                f"kS = {median['kS']:.2g} m²/s"
            )
