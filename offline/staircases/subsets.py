"""Make a part of a staircase result right, or refuse it.

To xarray, ``step`` and ``profile`` are unrelated dimensions. So ``steps.isel(profile=[18, 19])``
keeps all the steps, and ``steps.isel(step=deep)`` keeps the means over all of them. The coordinate
``profile_number`` goes through a selection with its profile, and tells which steps still belong.
"""

import numpy as np
import pandas as pd
import xarray as xr

from ddmix.errors import InputError
from ddmix.regimes import DIFFUSIVE_CONVECTION, SALT_FINGERING

from ..hydrography import with_notes
from .means import profile_means
from .variables import AVERAGED, CAST_LABELS, PROFILE_ATTRIBUTES, STEP_ATTRIBUTES, STEP_LABELS

_ALONG = {
    "step": [*STEP_ATTRIBUTES, *STEP_LABELS.values()],
    "profile": [*PROFILE_ATTRIBUTES, *CAST_LABELS, "profile_number", "CT", "SA", "level_depth"],
}
_COUNTS = {"diffusive_steps": DIFFUSIVE_CONVECTION, "finger_steps": SALT_FINGERING}
_SELECT = "Select as in steps.isel(profile=[3, 4]) or steps.isel(step=steps.depth < 300)."

# Results that were stored in single precision hold depths to a millimetre, and temperatures to a
# few μK. A step of another cast misses by far more.
_DEPTH_TOLERANCE, _CT_TOLERANCE = 1e-3, 1e-5


def is_staircase(result: xr.Dataset) -> bool:
    """Tell a result of `staircase`, or a part of one, from other results."""
    return result.attrs.get("ddmix_result") == "staircase" or "step_profile" in result


def consistent(result: xr.Dataset) -> xr.Dataset:
    """Return a staircase result, or a part of one, with its steps and profiles in agreement.

    Returns
    -------
    xarray.Dataset
        It has only the steps of its own profiles, and ``step_profile`` is their index in it. The
        counts and means are those of its steps. A single step or profile has its dimension back.

    Raises
    ------
    InputError
        If it cannot be told which step belongs to which profile.
    """
    if "step_profile" not in result or not any(name in result for name in _ALONG["profile"]):
        return result  # Nothing in it ties a step to a profile.
    result = _with_both_dimensions(result)
    if "profile_number" in result:
        result = _with_own_steps(result)
    else:
        _check_steps_fit_profiles(result)
    return _with_own_means(result)


def _with_both_dimensions(result: xr.Dataset) -> xr.Dataset:
    for dim, other in (("step", "profile"), ("profile", "step")):
        names = [name for name in _ALONG[dim] if name in result]
        if any(other in result[name].dims for name in names):
            raise InputError(
                "The steps and the profiles of this staircase result are mixed up, as `where` or "
                f"`concat` leaves them. {_SELECT}"
            )
        if dim in result.dims:
            continue
        single = result[[name for name in names if name in ("step_profile", "profile_number")]]
        if swapped := list(single.dims):  # As after swap_dims, for a selection by name or time.
            result = result.swap_dims({swapped[0]: dim})
        else:
            restored = {
                name: result.variables[name].to_base_variable().set_dims([dim, *result[name].dims])
                for name in names
            }
            labels = [name for name in names if name in result.coords]
            result = result.drop_vars([*names, dim], errors="ignore")
            result = result.assign(restored).set_coords(labels)
    return result


def _with_own_steps(result: xr.Dataset) -> xr.Dataset:
    numbers = pd.Index(result["profile_number"].values)
    if not numbers.is_unique:
        raise InputError(
            "A profile's number stands twice in this staircase result, so its steps cannot be told "
            "apart. Select each profile once, and give all casts to one `offline.staircase` in "
            "place of joining its results."
        )
    position = numbers.get_indexer(result["step_profile"].values)
    if numbers.equals(pd.RangeIndex(numbers.size)) and (position >= 0).all():
        return result
    kept = np.flatnonzero(position >= 0)
    kept = kept[np.argsort(position[kept], kind="stable")]
    result = result.isel(step=kept)
    step_profile = result.variables["step_profile"].copy(data=position[kept].astype(np.int32))
    number = result.variables["profile_number"].copy(data=np.arange(numbers.size, dtype=np.int32))
    return _noted(result.assign(step_profile=step_profile).assign_coords(profile_number=number))


def _with_own_means(result: xr.Dataset) -> xr.Dataset:
    if "regime" not in result:
        return result
    means = profile_means(result)
    if all((result[name].values == means[name].values).all() for name in _COUNTS if name in result):
        return result
    summaries = [f"mean_{name}" for name in (*AVERAGED, "heat_flux")]
    result = result.drop_vars([name for name in summaries if name not in means], errors="ignore")
    return _noted(result.assign({name: x for name, x in means.items() if name in result}))


def _noted(part: xr.Dataset) -> xr.Dataset:
    line = f"this is a selection of {part.sizes['step']:,} steps, in {part.sizes['profile']:,}"
    return with_notes(part, [f"{line} profiles, from the result that the notes above describe"])


def _check_steps_fit_profiles(result: xr.Dataset) -> None:
    """Results of 0.1.0 do not number their profiles. Check that each step lies in its own."""
    profile = result["step_profile"].values
    fits = bool((profile < result.sizes["profile"]).all())
    needed = ["CT", "level_depth", "step_CT", "delta_T", "upper_layer_top", "upper_layer_bottom"]
    if fits and all(name in result for name in needed):
        CT, depth, middle, delta_T, top, bottom = (result[name].values for name in needed)
        for step in np.unique(profile, return_index=True)[1]:  # One step a profile will tell.
            z = depth[profile[step]]
            inside = (z >= top[step] - _DEPTH_TOLERANCE) & (z <= bottom[step] + _DEPTH_TOLERANCE)
            layer = CT[profile[step], inside].mean(dtype=float) if inside.any() else np.nan
            fits &= abs(abs(layer - middle[step]) - delta_T[step] / 2) < _CT_TOLERANCE
    if not fits:
        raise InputError(
            "These steps do not lie in these profiles. The result has no `profile_number`, as "
            "those of ddmix 0.1.0 have none, so profiles cannot be selected from it. Use it whole, "
            "or run `offline.staircase` again."
        )
