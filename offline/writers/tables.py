"""Results as CSV files."""

import os
from typing import Any

import pandas as pd
import xarray as xr

from ddmix.errors import InputError

from ..result import FORMAT_VERSION
from ..result.variables import COUNTS

MAX_CSV_CELLS = 20_000_000


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table so that a spreadsheet takes none of its text for a formula."""
    table = table.copy(deep=False)
    for name in table.columns:
        if table[name].dtype.kind not in "fiubMm":
            table[name] = table[name].map({text: _inert(text) for text in table[name].unique()})
    table.rename(columns=_inert).to_csv(path, index=False, encoding="utf-8")


def _inert(value: Any) -> Any:
    if isinstance(value, str) and (
        value.lstrip()[:1] in tuple("=+-@") or value[:1] in tuple("\t\r")
    ):
        return f"'{value}"
    return value


def check_fits_csv(result: xr.Dataset) -> None:
    """Refuse a result that is too large for a table, before it is computed."""
    if (size := max(variable.size for variable in result.data_vars.values())) > MAX_CSV_CELLS:
        raise InputError(
            f"This result has {size:,} interfaces, and a CSV file takes at most "
            f"{MAX_CSV_CELLS:,}. Write NetCDF instead, with -o OUT.nc."
        )


def table_of(result: xr.Dataset) -> pd.DataFrame:
    """One row for each interface that has a result, or for each regime and depth of a census."""
    if "step" in result.dims:
        from .staircase_rows import table

        return table(result)
    if set(result) - set(COUNTS):
        result = result.drop_vars(COUNTS, errors="ignore")
    largest = max(result.data_vars.values(), key=lambda x: (x.ndim, x.size))
    rows = (
        result.compute()
        .to_dataframe(list({**largest.sizes, **result.sizes}))
        .dropna(how="all", subset=list(result))
    )
    rows = rows.reset_index()
    for name in result:
        if "flag_values" in result[name].attrs:
            rows[name] = rows[name].astype("Int8")
    places = [name for name in rows if name not in result.data_vars and name != "interface"]
    sizes = [name for name in ("dz", "cell_area") if name in places]
    rows = rows[[*(name for name in places if name not in sizes), *result, *sizes]]
    if "closure" not in rows and "diffusive" in result.attrs:
        rows.insert(0, "closure", result.attrs["diffusive"])
    return rows.assign(ddmix_format_version=FORMAT_VERSION)
