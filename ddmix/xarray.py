"""The array functions for DataArrays. Results carry their labels and units, and Dask stays lazy."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from ._engine.arrays import Array
from ._engine.threads import threads
from .column import teos10
from .errors import InputError
from .fits import Closure
from .labels import Axis, order_like
from .scheme import (
    DEFAULT_DIFFUSIVE,
    DEFAULT_FINGERING,
    Layered,
    Scheme,
    scheme_for_gradients,
    scheme_of,
)
from .uncertainty import describe

__all__ = ["diffusivities", "diffusivities_from_CT"]

Field = xr.DataArray | float

# `ddmix.offline` gives its results the same attributes. The core may not import them from there.
_ATTRIBUTES = {
    "kT": {"long_name": "double-diffusive diffusivity of heat", "units": "m2 s-1"},
    "kS": {"long_name": "double-diffusive diffusivity of salt", "units": "m2 s-1"},
    "p_mid": {"long_name": "sea pressure between levels", "units": "dbar"},
}
_BOUNDS = ("kT_low", "kT_high", "kS_low", "kS_high")


def diffusivities(
    alpha_dTdz: Field,
    beta_dSdz: Field,
    diffusive: str | Closure | Layered | Scheme = DEFAULT_DIFFUSIVE,
    fingering: str | Closure = DEFAULT_FINGERING,
    *,
    alpha: Field | None = None,
    uncertainty: bool = False,
    **parameters: Any,
) -> tuple[xr.DataArray, ...]:
    """`ddmix.diffusivities` for DataArrays, which broadcast by the names of their dimensions.

    Parameters
    ----------
    alpha_dTdz, beta_dSdz
        α ∂T/∂z and β ∂S/∂z in 1/m, with z upward. Their labels must agree, in any order.
    diffusive, fingering, alpha, uncertainty, **parameters
        As for `ddmix.diffusivities`.

    Returns
    -------
    kT, kS
        In m²/s, with attributes that record the scheme. They are lazy if the input is.

    Examples
    --------
    >>> a = xr.DataArray([-1e-6, -2e-6], {"z": [-210.0, -230.0]})
    >>> kT, kS = diffusivities(a, 3 * a, diffusive="kelley1990")
    >>> kT.dims, kT.units, kT.diffusive
    (('z',), 'm2 s-1', 'kelley1990')
    """
    scheme = scheme_for_gradients(diffusive, fingering, parameters)
    observations: dict[str, Any] = scheme.layered.arrays if scheme.layered else {}
    given = {"alpha_dTdz": alpha_dTdz, "beta_dSdz": beta_dSdz, **observations}
    inputs = _with_matching_labels(given | ({} if alpha is None else {"alpha": alpha}))
    dtype = _precision(inputs["alpha_dTdz"], inputs["beta_dSdz"])
    # Each block is given its own part of the observations, so the scheme travels without them.
    bare = _with_observations(scheme, dict.fromkeys(observations, 1.0))
    bare._observed(None if alpha is None else 1.0)  # This refuses a missing alpha now, not later.
    input_names, observed_names = list(inputs), list(observations)

    def block(*arrays: Array) -> tuple[Array, ...]:
        named = dict(zip(input_names, arrays, strict=True))
        whole = _with_observations(bare, {name: named[name] for name in observed_names})
        a, b = named["alpha_dTdz"], named["beta_dSdz"]
        return whole.diffusivities(a, b, named.get("alpha"), uncertainty=uncertainty)

    names = ["kT", "kS", *(_BOUNDS if uncertainty else ())]
    results = _apply(block, inputs, dtype, len(names))
    return tuple(_named(k, name, scheme) for k, name in zip(results, names, strict=True))


def diffusivities_from_CT(
    SA: xr.DataArray,
    CT: xr.DataArray,
    p: xr.DataArray,
    dim: Hashable | None = None,
    *,
    lat: Field | None = None,
    diffusive: str | Closure | Layered | Scheme = DEFAULT_DIFFUSIVE,
    fingering: str | Closure = DEFAULT_FINGERING,
    uncertainty: bool = False,
    **parameters: Any,
) -> tuple[xr.DataArray, ...]:
    """`ddmix.diffusivities_from_CT` for DataArrays.

    Parameters
    ----------
    SA, CT, p
        Absolute Salinity in g/kg, Conservative Temperature in °C and sea pressure in dbar.
    dim
        The vertical dimension. It may be left out if ``p`` has no other.
    lat, diffusive, fingering, uncertainty, **parameters
        As for `ddmix.diffusivities_from_CT`.

    Returns
    -------
    kT, kS, p_mid
        In m²/s and dbar. ``dim`` is one shorter, and its labels are the mid-points of the levels'.
        With ``uncertainty``, the four ends of the ranges stand before p_mid.

    Warns
    -----
    InputWarning
        If some samples cannot be natural water. Lazy input warns when it is computed.

    Examples
    --------
    >>> p = xr.DataArray([200.0, 220.0, 240.0], dims="level")
    >>> kT, kS, p_mid = diffusivities_from_CT(33.3 + p / 200, p / 50 - 4.5, p)
    >>> p_mid.values.tolist()
    [210.0, 230.0]
    """
    scheme = scheme_of(diffusive, fingering, **parameters)
    if scheme.layered and scheme.layered.arrays:
        raise InputError("For an array of thicknesses or fluxes, use ddmix.offline.compute.")
    given = {"SA": SA, "CT": CT, "p": p, "lat": np.nan if lat is None else lat}
    inputs = _with_matching_labels(given)
    vertical = _vertical_dimension(inputs, dim)
    whole_columns = {
        name: x.chunk({vertical: -1})
        if isinstance(x, xr.DataArray) and x.chunks and vertical in x.dims
        else x
        for name, x in inputs.items()
    }

    def block(SA: Array, CT: Array, p: Array, lat: Array) -> tuple[Array, ...]:
        return teos10.diffusivities_from_CT(
            SA, CT, p, -1, lat=np.asarray(lat)[..., None], diffusive=scheme, uncertainty=uncertainty
        )

    names = ["kT", "kS", *(_BOUNDS if uncertainty else ()), "p_mid"]
    results = _apply(
        block,
        whole_columns,
        np.float64,
        len(names),
        input_core_dims=[[vertical], [vertical], [vertical], []],
        exclude_dims={vertical},
        dask_gufunc_kwargs={"output_sizes": {vertical: p.sizes[vertical] - 1}},
    )
    if vertical in SA.indexes and (labels := SA[vertical]).dtype.kind in "fiu":
        middle = (vertical, (labels.values[1:] + labels.values[:-1]) / 2, labels.attrs)
        results = tuple(x.assign_coords({vertical: middle}) for x in results)
    return tuple(
        _named(x.transpose(*SA.dims, ...), name, scheme)
        for x, name in zip(results, names, strict=True)
    )


def _with_observations(scheme: Scheme, observations: Mapping[str, Array | float]) -> Scheme:
    """The scheme with these thicknesses or heat fluxes in its `Layered`."""
    if scheme.layered is None or not observations:
        return scheme
    return scheme.replace(diffusive=scheme.layered.replace(**observations))


def _vertical_dimension(inputs: Mapping[str, Field], dim: Hashable | None) -> Hashable:
    """Check the dimension that the user named, or take the only one that pressure has."""
    sizes = {name: getattr(x, "sizes", {}) for name, x in inputs.items()}
    dims = tuple(sizes["p"])
    dim = dims[0] if dim is None and len(dims) == 1 else dim
    if not all(dim in sizes[name] for name in ("SA", "CT", "p")):
        raise InputError(f"Set dim to the vertical dimension of SA, CT and p. p has {dims}.")
    if dim in sizes["lat"]:
        raise InputError(f"lat must not vary along {dim!r}. Give one for each column.")
    if sizes["p"][dim] < 2:
        raise InputError("A gradient needs two levels, and these data have fewer.")
    return dim


def _with_matching_labels(inputs: Mapping[str, Field]) -> dict[str, Field]:
    """Put the labels of each dimension in one order, and refuse those that differ."""
    for name, x in inputs.items():
        if not isinstance(x, xr.DataArray) and (isinstance(x, list | tuple) or np.ndim(x)):
            raise InputError(f"{name} must be a DataArray or a number. Name its dimensions.")
    fields = {name: x for name, x in inputs.items() if isinstance(x, xr.DataArray)}
    if not fields:
        raise InputError("ddmix.xarray takes DataArrays. For numbers, use ddmix.diffusivities.")
    first_axes: dict[Hashable, Axis] = {}
    sizes: dict[Hashable, int] = {}
    for name, x in fields.items():
        for dim, size in x.sizes.items():
            if sizes.setdefault(dim, size) != size:
                raise InputError(
                    f"{name} has {size} points along {dim!r}, and another array has {sizes[dim]}. "
                    "Select the same labels from each."
                )
            if dim in x.indexes:
                axis = Axis(dim, x.indexes[dim])
                first = first_axes.setdefault(dim, axis)
                if not x.indexes[dim].equals(first.labels):
                    # The labels go, because xarray would refuse those that differ by rounding.
                    labels = x.xindexes.get_all_coords(dim)
                    x = x.isel({dim: order_like(axis, first, strict=True)}).drop_vars(labels)
        fields[name] = x
    return {**inputs, **fields}


def _precision(*values: Field) -> DTypeLike:
    """The type of the results, which is float32 only if every array is."""
    types = [x.dtype for x in values if hasattr(x, "dtype")]
    single = types and all(x.kind == "f" and x.itemsize <= 4 for x in types)
    return np.float32 if single else np.float64


def _is_lazy(value: Field) -> bool:
    return isinstance(value, xr.DataArray) and bool(value.chunks)


def _apply(
    block: Callable[..., tuple[Array, ...]],
    inputs: Mapping[str, Field],
    dtype: DTypeLike,
    count: int,
    **options: Any,
) -> tuple[xr.DataArray, ...]:
    """Run ``block``, which returns ``count`` arrays, on the whole input or on each Dask chunk."""

    def on_one_thread(*arrays: Array) -> tuple[Array, ...]:
        with threads(1):  # Dask already runs one block on each core.
            return tuple(np.asarray(x, dtype) for x in block(*arrays))

    return xr.apply_ufunc(
        on_one_thread if any(map(_is_lazy, inputs.values())) else block,
        *inputs.values(),
        output_core_dims=[list(options.get("exclude_dims", ()))] * count,
        dask="parallelized",
        output_dtypes=[dtype] * count,
        keep_attrs=True,  # for the coordinates' sake
        **options,
    )


def _named(result: xr.DataArray, name: str, scheme: Scheme) -> xr.DataArray:
    """Give a result its name and its attributes."""
    if name in _BOUNDS:
        k, end = name.split("_")
        long_name = f"{end} end of the range of {k}"
        attributes = _ATTRIBUTES[k] | {"long_name": long_name, "comment": describe(scheme)[end]}
    else:
        attributes = _ATTRIBUTES[name]
    result = result.rename(name)
    result.attrs = attributes | ({} if name == "p_mid" else scheme.describe())
    return result
