"""The array functions for DataArrays. Results carry their labels and units, and Dask stays lazy."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from ._engine.threads import threads
from .column import teos10
from .errors import InputError
from .fits.closure import Closure
from .labels import Axis, order_like
from .scheme import DEFAULT_DIFFUSIVE, DEFAULT_FINGERING, Scheme, scheme_for_gradients, scheme_of
from .scheme.layered import Layered

__all__ = ["diffusivities", "diffusivities_from_CT"]

_ATTRIBUTES = {
    "kT": {"long_name": "double-diffusive diffusivity of heat", "units": "m2 s-1"},
    "kS": {"long_name": "double-diffusive diffusivity of salt", "units": "m2 s-1"},
    "p_mid": {"long_name": "sea pressure between levels", "units": "dbar"},
}
_BOUNDS = {
    f"{k}_{end}": {"long_name": f"{end} end of the range of {k}", "units": "m2 s-1"}
    for k in ("kT", "kS")
    for end in ("low", "high")
}


def diffusivities(
    alpha_dTdz: Any,
    beta_dSdz: Any,
    diffusive: str | Closure | Layered | Scheme = DEFAULT_DIFFUSIVE,
    fingering: str | Closure = DEFAULT_FINGERING,
    *,
    alpha: Any = None,
    uncertainty: bool = False,
    **parameters: Any,
) -> tuple[xr.DataArray, ...]:
    """`ddmix.diffusivities` for DataArrays, which broadcast by the names of their dimensions.

    The results' attributes record the scheme.
    """
    scheme = scheme_for_gradients(diffusive, fingering, parameters)
    layered: Any = scheme.diffusive
    observed = dict(getattr(layered, "arrays", {}))
    given = {"alpha_dTdz": alpha_dTdz, "beta_dSdz": beta_dSdz, **observed}
    inputs = _aligned(given | ({} if alpha is None else {"alpha": alpha}))
    dtype = _precision(inputs["alpha_dTdz"], inputs["beta_dSdz"])
    if observed:  # each block is given its own part
        layered = layered.replace(**dict.fromkeys(observed, 1.0))
    light = scheme.replace(diffusive=layered)
    light._observed(None if alpha is None else 1.0)  # refuses a missing alpha now, and not later

    def block(*arrays: Any) -> tuple[Any, ...]:
        named = dict(zip(inputs, arrays, strict=True))
        parts = {name: named.pop(name) for name in observed}
        whole = light.replace(diffusive=layered.replace(**parts)) if parts else light
        return whole.diffusivities(**named, uncertainty=uncertainty)

    names = ["kT", "kS", *(_BOUNDS if uncertainty else ())]
    results = _apply(block, inputs, [dtype] * len(names))
    return tuple(_named(k, name, scheme) for k, name in zip(results, names, strict=True))


def diffusivities_from_CT(
    SA: Any,
    CT: Any,
    p: Any,
    dim: Hashable | None = None,
    *,
    lat: Any = None,
    diffusive: str | Closure | Layered | Scheme = DEFAULT_DIFFUSIVE,
    fingering: str | Closure = DEFAULT_FINGERING,
    uncertainty: bool = False,
    **parameters: Any,
) -> tuple[xr.DataArray, ...]:
    """`ddmix.diffusivities_from_CT` for DataArrays: kT, kS, any error bars, and p_mid.

    ``dim`` names the vertical, and may be left out if ``p`` has no other dimension. In the results
    it is one shorter, and its labels are the mid-points of the levels'.
    """
    scheme = scheme_of(diffusive, fingering, **parameters)
    if getattr(scheme.diffusive, "arrays", None):
        raise InputError("For an array of thicknesses or fluxes, use ddmix.offline.compute.")
    inputs = _aligned({"SA": SA, "CT": CT, "p": p, "lat": np.nan if lat is None else lat})
    dims: tuple[Hashable, ...] = getattr(inputs["p"], "dims", ())
    dim = dims[0] if dim is None and len(dims) == 1 else dim
    if not all(dim in getattr(inputs[name], "dims", ()) for name in ("SA", "CT", "p")):
        raise InputError(f"Set dim to the vertical dimension of SA, CT and p. p has {dims}.")
    if dim in getattr(inputs["lat"], "dims", ()):
        raise InputError(f"lat must not vary along {dim!r}. Give one for each column.")
    levels = inputs["p"].sizes[dim]
    if levels < 2:
        raise InputError("A gradient needs two levels, and these data have fewer.")
    whole = {
        name: x.chunk({dim: -1}) if getattr(x, "chunks", None) and dim in x.dims else x
        for name, x in inputs.items()
    }

    def block(SA: Any, CT: Any, p: Any, lat: Any) -> tuple[Any, ...]:
        return teos10.diffusivities_from_CT(
            SA, CT, p, -1, lat=np.asarray(lat)[..., None], diffusive=scheme, uncertainty=uncertainty
        )

    names = ["kT", "kS", *(_BOUNDS if uncertainty else ()), "p_mid"]
    results = _apply(
        block,
        whole,
        [np.float64] * len(names),
        input_core_dims=[[dim], [dim], [dim], []],
        exclude_dims={dim},
        dask_gufunc_kwargs={"output_sizes": {dim: levels - 1}},
    )
    labels = inputs["SA"].coords.get(dim) if dim in inputs["SA"].indexes else None
    if labels is not None and labels.dtype.kind in "fiu":
        middle = (dim, (labels.values[1:] + labels.values[:-1]) / 2, labels.attrs)
        results = tuple(x.assign_coords({dim: middle}) for x in results)
    return tuple(
        _named(x.transpose(*inputs["SA"].dims, ...), name, scheme)
        for x, name in zip(results, names, strict=True)
    )


def _aligned(inputs: dict[str, Any]) -> dict[str, Any]:
    """Put the labels of each dimension in one order, and refuse those that differ."""
    for name, x in inputs.items():
        if not isinstance(x, xr.DataArray) and np.ndim(x):
            raise InputError(f"{name} must be a DataArray or a number. Name its dimensions.")
    if not any(isinstance(x, xr.DataArray) for x in inputs.values()):
        raise InputError("ddmix.xarray takes DataArrays. For numbers, use ddmix.diffusivities.")
    indexes: dict[Hashable, Any] = {}
    sizes: dict[Hashable, int] = {}
    aligned = {}
    for name, x in inputs.items():
        for dim, size in getattr(x, "sizes", {}).items():
            if sizes.setdefault(dim, size) != size:
                raise InputError(
                    f"{name} has {size} points along {dim!r}, and another array has {sizes[dim]}. "
                    "Select the same labels from each."
                )
            if dim in x.indexes and not indexes.setdefault(dim, x.indexes[dim]).equals(
                x.indexes[dim]
            ):
                order = order_like(Axis(dim, x.indexes[dim]), Axis(dim, indexes[dim]), strict=True)
                x = x.isel({dim: order}).drop_vars(x.xindexes.get_all_coords(dim))
        aligned[name] = x
    return aligned


def _precision(*values: Any) -> Any:
    typed = [x.dtype for x in values if hasattr(x, "dtype")]
    single = typed and all(x.kind == "f" and x.itemsize <= 4 for x in typed)
    return np.float32 if single else np.float64


def _apply(block: Any, inputs: dict[str, Any], dtypes: list[Any], **options: Any) -> tuple:
    def on_one_thread(*arrays: Any) -> Any:  # Dask runs one block on each core
        with threads(1):
            return tuple(np.asarray(x, dtypes[0]) for x in block(*arrays))

    lazy = any(getattr(x, "chunks", None) for x in inputs.values())
    return xr.apply_ufunc(
        on_one_thread if lazy else block,
        *inputs.values(),
        output_core_dims=[list(options.get("exclude_dims", ()))] * len(dtypes),
        dask="parallelized",
        output_dtypes=dtypes,
        keep_attrs=True,  # of the coordinates
        **options,
    )


def _named(result: xr.DataArray, name: str, scheme: Scheme) -> xr.DataArray:
    result = result.rename(name)
    result.attrs = (_ATTRIBUTES | _BOUNDS)[name] | ({} if name == "p_mid" else scheme.describe())
    return result
