"""Pair the cells of DataArrays, Series and DataFrames by their labels, and not by position.

`find_labels` is the rule for matching two labels, in all of ddmix. `by_labels` applies it to the
arguments of a function of plain arrays.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Hashable
from functools import cache, wraps
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError, InputWarning

if TYPE_CHECKING:
    import pandas as pd

F = TypeVar("F", bound=Callable[..., Any])

ABSENT = -1  # the position of a label that is not there
# Degrees or metres by which two files of one grid may differ, having been written with 4 decimals.
GRID_TOLERANCE = 1e-4
# A label that was once stored as float32 has moved by up to this share of itself.
_SINGLE_PRECISION = 2e-7


def find_labels(
    wanted: ArrayLike, among: ArrayLike, *, tolerance: float = 0.0, period: float | None = None
) -> NDArray[np.intp]:
    """Find where each wanted label stands among others. This is the one rule for matching labels.

    Names, dates and whole numbers must be equal. Other numbers match if they agree to single
    precision or within ``tolerance``, but never from over a quarter of the way to the next label.

    Parameters
    ----------
    wanted, among
        Labels along one axis: arrays, or indexes of pandas.
    tolerance
        How far two numbers may differ, in their own units. For grids, use `GRID_TOLERANCE`.
    period
        Numbers this far apart are the same: 360 for longitudes.

    Returns
    -------
    positions
        For each wanted label its first position in ``among``, or `ABSENT`.

    Examples
    --------
    >>> find_labels([-10.0, 20.0, 25.0], [20.0, 350.0], period=360).tolist()
    [1, 0, -1]
    """
    import pandas as pd  # Here, because plain arrays never need it and it is slow to import.

    sought, held = (
        x if isinstance(x, pd.Index) else pd.Index(np.atleast_1d(x)) for x in (wanted, among)
    )
    first = np.flatnonzero(~held.duplicated())
    positions = np.append(first, ABSENT)[held[first].get_indexer(sought)]
    kinds = {sought.dtype.kind, held.dtype.kind}
    inexact = kinds <= set("fiu") and ("f" in kinds or period is not None)
    if inexact and (missing := positions == ABSENT).any():
        values, known = np.asarray(sought, float)[missing], np.asarray(held, float)
        positions[missing] = _nearest(values, known, tolerance, period)
    return positions


def same_labels(
    one: ArrayLike, other: ArrayLike, *, tolerance: float = 0.0, period: float | None = None
) -> bool:
    """Tell whether two axes have the same labels in the same order, as `find_labels` matches."""
    if np.size(one) != np.size(other):
        return False
    found = find_labels(one, other, tolerance=tolerance, period=period)
    return np.array_equal(found, find_labels(other, other))


def reordering(
    labels: ArrayLike, like: ArrayLike, *, tolerance: float = 0.0, period: float | None = None
) -> NDArray[np.intp] | None:
    """The positions that put ``labels`` in the order of ``like``, as `find_labels` matches.

    None unless the two hold the same labels, each of them once.
    """
    positions = find_labels(like, labels, tolerance=tolerance, period=period)
    return positions if np.array_equal(np.sort(positions), np.arange(np.size(labels))) else None


def _nearest(
    values: NDArray[np.float64], known: NDArray[np.float64], tolerance: float, period: float | None
) -> NDArray[np.intp]:
    """The position in ``known`` of the number nearest to each value, if one is near enough."""
    finite = np.flatnonzero(np.isfinite(known))
    if not finite.size:
        return np.full(values.size, ABSENT)
    size = np.fmax(np.abs(values), period or 0.0)
    allowed = np.fmax(tolerance, _SINGLE_PRECISION * np.where(np.isfinite(size), size, 0.0))
    points, first = np.unique(known[finite] % period if period else known[finite], True)
    positions = finite[first]
    if period:
        values = values % period
        points = np.r_[points[-1] - period, points, points[0] + period]
        positions = np.r_[positions[-1], positions, positions[0]]
    nearest = np.searchsorted((points[1:] + points[:-1]) / 2, values)
    gaps = np.r_[np.inf, np.diff(points), np.inf]
    allowed = np.minimum(allowed, np.minimum(gaps[nearest], gaps[nearest + 1]) / 4)
    return np.where(np.abs(points[nearest] - values) <= allowed, positions[nearest], ABSENT)


class Axis(NamedTuple):
    """One axis of a labelled array. Either its name or its labels may be absent."""

    name: Hashable | None
    labels: pd.Index | None


def by_labels(function: F) -> F:
    """Decorate a function of plain arrays, so that it pairs labelled ones by their labels.

    All are laid out like the first of those that have most axes.
    An argument that holds arrays of its own lays them out in its method ``_laid_out``.
    """

    @wraps(function)
    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        values = (*arguments, *keywords.values()) if keywords else arguments
        for value in values:  # A plain loop is the quickest way past, for a call on one column.
            if type(value) is not np.ndarray and _has_labels(value.__class__):
                break
        else:
            return function(*arguments, **keywords)
        like = max(map(axes_of, values), key=len)

        def plain(x: Any) -> Any:
            return x._laid_out(like) if hasattr(type(x), "_laid_out") else laid_out(x, like)

        return function(*map(plain, arguments), **{k: plain(x) for k, x in keywords.items()})

    return cast(F, wrapper)


def axes_of(value: Any) -> list[Axis]:
    """The labelled axes of a value: none for a plain one."""
    if not _has_labels(value.__class__):
        return []
    if hasattr(type(value), "axes"):
        return [Axis(index.name, index) for index in value.axes]
    return [Axis(dim, getattr(value, "indexes", {}).get(dim)) for dim in value.dims]


def laid_out(value: Any, like: list[Axis]) -> Any:
    """The numbers of a labelled value, ordered so that NumPy pairs them rightly with ``like``."""
    if not (axes := axes_of(value)):
        return value
    array = np.asarray(value)
    like = [Axis(None, None)] * (len(axes) - len(like)) + like
    places = _places(axes, like)
    for i, (axis, place) in enumerate(zip(axes, places, strict=True)):
        if axis.name == like[place].name or None in (axis.name, like[place].name):
            array = array[(slice(None),) * i + (order_like(axis, like[place]),)]
    absent = [k - min(places) for k in range(min(places), len(like)) if k not in places]
    return np.expand_dims(array.transpose(np.argsort(places)), absent)


def order_like(axis: Axis, like: Axis, strict: bool = False) -> NDArray[np.intp] | slice:
    """The indexer that puts one axis in the order of another.

    Unless ``strict``, axes with no label in common, as on a staggered grid, go by position.
    """
    mine, theirs = axis.labels, like.labels
    if mine is None or theirs is None or mine.equals(theirs):
        return slice(None)
    if mine.nlevels > 1 and None not in mine.names and set(mine.names) == set(theirs.names):
        mine = mine.reorder_levels(theirs.names)
    if same_labels(mine, theirs):
        return slice(None)
    if (order := reordering(mine, theirs)) is not None:
        return order
    pairs = (mine, theirs), (theirs, mine)
    if not strict and any(_is_bare(x) and y.dtype.kind not in "iu" for x, y in pairs):
        return slice(None)
    if len(mine) != len(theirs):  # They may be levels and interfaces. If not, NumPy refuses them.
        return slice(None, None, -1 if _direction(mine) * _direction(theirs) < 0 else 1)
    which = f"along {axis.name!r}" if axis.name else "of their index"
    remedy = "Select the same labels from each, or pass `.values` to pair them by position."
    if strict or (find_labels(theirs, mine) != ABSENT).any():
        raise InputError(f"The arrays differ in some labels {which}. {remedy}")
    warnings.warn(f"The arrays share no label {which}. {remedy}", InputWarning, stacklevel=2)
    return slice(None)


def _places(axes: list[Axis], like: list[Axis]) -> list[int]:
    """The axis of ``like`` that each axis is: by name, else by labels, else from the last."""
    names = [axis.name for axis in like]
    places = {
        i: names.index(axis.name)
        for i, axis in enumerate(axes)
        if axis.name is not None and names.count(axis.name) == 1
    }
    for i in reversed(range(len(axes))):
        if i not in places:
            free = [k for k in reversed(range(len(like))) if k not in places.values()]
            index = axes[i].labels
            alike = [
                k for k in free if not _is_bare(index) and _hold_the_same(index, like[k].labels)
            ]
            places[i] = (alike or free)[0]
    return [places[i] for i in range(len(axes))]


def _hold_the_same(one: pd.Index | None, other: pd.Index | None) -> bool:
    return one is not None and other is not None and reordering(one, other) is not None


def _is_bare(index: pd.Index | None) -> bool:
    """Tell whether these labels only count from 0, as pandas's do when none are given."""
    return index is None or (index.dtype.kind == "i" and np.array_equal(index, range(len(index))))


def _direction(index: pd.Index) -> int:
    """1 if the labels rise, −1 if they fall, and else 0."""
    return index.is_monotonic_increasing - index.is_monotonic_decreasing


@cache
def _has_labels(kind: type) -> bool:
    """Tell whether this is a type of xarray or pandas, without importing either."""
    names = {(base.__module__.partition(".")[0], base.__name__) for base in kind.__mro__}
    return bool(names & {("xarray", "DataArray"), ("xarray", "Variable"), ("pandas", "NDFrame")})
