"""Choose one time, member or closure of a result, and say which."""

from collections.abc import Hashable, Mapping
from numbers import Integral

import xarray as xr

from ddmix.errors import InputError, lookup

from .fonts import literal
from .labels import units_of


def selected(result: xr.Dataset, select: Mapping[str, object]) -> tuple[xr.Dataset, list[str]]:
    """Pick one position along each dimension that ``select`` names.

    Returns the rest of the result, and a caption for each dimension that offered a choice.
    """
    captions = []
    for dim, choice in select.items():
        if dim == "depth":
            raise InputError("`select=` takes indices and labels. For a depth in m, set `depth=`.")
        lookup(dict.fromkeys(map(str, result.dims)), dim, "dimension")
        index = _index(result, dim, choice)
        if result.sizes[dim] > 1:
            captions.append(_caption(result, dim, index))
        result = result.isel({dim: index})
    return result, captions


def _index(result: xr.Dataset, dim: str, choice: object) -> int:
    """Find a position that is given as a label, as an index, or as the start of a date."""
    size = result.sizes[dim]
    labels = [str(value) for value in result[dim].values]
    if isinstance(choice, str) and choice in labels and result[dim].dtype.kind in "OUT":
        return labels.index(choice)
    is_index = isinstance(choice, Integral) or str(choice).removeprefix("-").isdecimal()
    if is_index and -size <= int(str(choice)) < size:
        return int(str(choice)) % size
    for i, date in enumerate(labels if dim == "time" else []):
        if date.startswith(str(choice)):
            return i
    raise InputError(
        f"{dim} has no {choice!r}. Give an index from 0 to {size - 1}; its values run from "
        f"{_short(dim, labels[0])} to {_short(dim, labels[-1])}."
    )


def _caption(result: xr.Dataset, dim: Hashable, index: int) -> str:
    value = _short(dim, str(result[dim].values[index]))
    if result[dim].dtype.kind == "f":
        value = f"{result[dim].values[index]:g} {units_of(result[dim])}".strip()
    return literal(f"{dim} {value} ({index + 1} of {result.sizes[dim]})")


def _short(dim: Hashable, label: str) -> str:
    """Cut a time to its date."""
    return label[: len("2020-03-15")] if dim == "time" else label
