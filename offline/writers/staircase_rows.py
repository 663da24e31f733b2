"""A staircase result as the rows of a CSV file."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ddmix import column

from ..result import FORMAT_VERSION
from ..staircases.variables import ATTRIBUTES, PLACE


def table(result: xr.Dataset) -> pd.DataFrame:
    """One row for each step, with its profile's name and position."""
    profile = result["step_profile"].values
    place = {name: result[name].values[profile] for name in PLACE}
    columns = _columns(result, "step")
    return _frame({"profile": columns.pop("step_profile"), **place, **columns})


def means_table(result: xr.Dataset) -> pd.DataFrame:
    """One row for each profile."""
    place = {name: result[name].values for name in PLACE}
    profile = np.arange(result.sizes["profile"])
    return _frame({"profile": profile, **place, **_columns(result, "profile")})


def _frame(columns: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(columns).assign(ddmix_format_version=FORMAT_VERSION)


def _columns(result: xr.Dataset, dim: str) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for name in ATTRIBUTES:
        variable = result[name]
        if variable.dims == (dim,):
            columns[name] = variable.values
        elif dim in variable.dims and "level" not in variable.dims:
            (other,) = set(variable.dims) - {dim}
            for label in result[other].values:
                columns[f"{name}_{label}"] = variable.sel({other: label}).values
        if name.endswith("regime") and name in columns:
            codes = columns[name]
            columns[name] = [column.REGIMES[int(code)] if code > 0 else "" for code in codes]
    return columns
