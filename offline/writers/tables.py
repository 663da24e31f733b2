"""Results as CSV files, with one row for each place that has a value."""

import math
import shutil
from collections.abc import Hashable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ddmix.errors import InputError
from ddmix.kernels import Array

from ..result import FORMAT_VERSION
from ..result.variables import COUNTS
from .atomic import PathName
from .encoding import lazy_variables

# A grid's table is made in memory, where this many rows take several GB. Casts have no limit.
MAX_CSV_CELLS = 20_000_000

# A spreadsheet runs text as a formula if it starts with one of these signs, even after spaces, or
# with a tab or a carriage return.
_FORMULA_SIGNS, _CONTROL_CHARACTERS = ("=", "+", "-", "@"), ("\t", "\r")

# These coordinates say how much water a row stands for. They follow the variables.
_SIZES = ("dz", "cell_area")


def write_csv(table: pd.DataFrame, path: PathName, *, append: bool = False) -> None:
    """Write a table so that a spreadsheet takes none of its text for a formula.

    ``append`` adds the rows to the end of a file, without a header.
    """
    table = table.copy(deep=False)
    for name in table.columns:
        if table[name].dtype.kind not in "fiubMm":
            table[name] = table[name].map({text: _inert(text) for text in table[name].unique()})
    table.rename(columns=_inert).to_csv(
        path, index=False, encoding="utf-8", mode="a" if append else "w", header=not append
    )


def _inert(value: object) -> object:
    if isinstance(value, str) and (
        value.lstrip().startswith(_FORMULA_SIGNS) or value.startswith(_CONTROL_CHARACTERS)
    ):
        return f"'{value}"
    return value


def write_table(result: xr.Dataset, path: Path, tally: xr.Variable | None, progress: bool) -> Array:
    """Write a result as CSV, and return the sums of a tally from the same pass.

    ``path`` lies in a work folder, which takes temporary files too.
    """
    if set(result) - set(COUNTS):  # These have one value a column, and would fill every row.
        result = result.drop_vars(COUNTS, errors="ignore")
    sizes, lazy = _row_dimensions(result), lazy_variables(result).values()
    if "profile" not in sizes and (cells := math.prod(sizes.values())) > MAX_CSV_CELLS:
        raise InputError(
            f"This result has {cells:,} interfaces, and a CSV file takes at most "
            f"{MAX_CSV_CELLS:,}. Write NetCDF instead: give the output a name that ends in .nc."
        )
    if any("profile" in x.dims for x in lazy) and all(sizes.values()):
        return _write_casts(result, path, tally, progress)
    if lazy:
        from .streaming import loaded

        result, sums = loaded(result, tally, progress)
    else:
        sums = np.asarray(tally)
    write_csv(_table(result, sizes), path)
    return sums


def _write_casts(
    result: xr.Dataset, path: Path, tally: xr.Variable | None, progress: bool
) -> Array:
    """Write lazy casts a block at a time, with the rows that they would have in memory."""
    from .streaming import blocks_of_casts

    sizes = _row_dimensions(result)
    result = _with_settled_labels(result, sizes)
    # All the rows of one closure come before the next's, so each collects in a file of its own.
    outer = list(sizes)[: list(sizes).index("profile")]
    pieces = {
        place: path.with_name(f"{path.name}.{number}") if number else path
        for number, place in enumerate(np.ndindex(*(sizes[dim] for dim in outer)))
    }
    totals = []
    for block, sums in blocks_of_casts(result, tally, progress):
        totals.append(sums)
        for place, piece in pieces.items():
            part = block.isel({dim: [i] for dim, i in zip(outer, place, strict=True)})
            table = _table(part, {dim: part.sizes[dim] for dim in sizes})
            write_csv(table, piece, append=path.exists())
    with path.open("ab") as whole:
        for piece in list(pieces.values())[1:]:
            with piece.open("rb") as rows:
                shutil.copyfileobj(rows, whole)
            piece.unlink()
    return np.concatenate(totals)


def _with_settled_labels(result: xr.Dataset, sizes: dict[Hashable, int]) -> xr.Dataset:
    """Number the casts and spell the dates once for all blocks, which would each do it anew."""
    numbers = {dim: np.arange(size) for dim, size in sizes.items() if dim not in result.coords}
    dates = {}
    for name, x in result.coords.items():
        if x.dtype.kind == "M":
            times = pd.Series(x.values.ravel())
            text = np.where(times.notna(), times.astype(str), "")
            dates[name] = (x.dims, text.reshape(x.shape))
    return result.assign_coords(numbers | dates)


def _row_dimensions(result: xr.Dataset) -> dict[Hashable, int]:
    """The dimensions along which the rows run, with the slowest first."""
    largest = max(result.data_vars.values(), key=lambda x: (x.ndim, x.size))
    return {**largest.sizes, **result.sizes}


def _table(result: xr.Dataset, sizes: dict[Hashable, int]) -> pd.DataFrame:
    """Make a row for each cell in which some variable has a value. Padding and land get none."""
    has_value = np.zeros(tuple(sizes.values()), bool)
    for name in result:
        has_value |= result.variables[name].notnull().set_dims(sizes).values
    cells = np.nonzero(np.atleast_1d(has_value))

    def column(name: Hashable) -> "Array | pd.arrays.IntegerArray":
        values = np.atleast_1d(result[name].variable.set_dims(sizes).values)[cells]
        is_code = name in result.data_vars and "flag_values" in result[name].attrs
        return pd.array(values, dtype="Int8") if is_code else values

    labels = [x for x in dict.fromkeys([*sizes, *result.coords]) if x not in (*_SIZES, "interface")]
    names = [*labels, *result, *(name for name in _SIZES if name in result.coords)]
    rows = pd.DataFrame({name: column(name) for name in names})
    if "closure" not in rows and "diffusive" in result.attrs:
        rows.insert(0, "closure", result.attrs["diffusive"])
    return rows.assign(ddmix_format_version=FORMAT_VERSION)
