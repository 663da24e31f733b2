"""A staircase result as the rows of a CSV file."""

import numpy as np
import pandas as pd
import xarray as xr

from ddmix.errors import InputError
from ddmix.kernels import Array
from ddmix.regimes import REGIMES

from ..result import FORMAT_VERSION
from ..staircases.subsets import consistent
from ..staircases.variables import CAST_LABELS, PROFILE_ATTRIBUTES, STEP_ATTRIBUTES, STEP_LABELS

# Columns are only ever added at the end, as a user's script may count them. So `source_file`,
# which is newer than the other labels, comes after the variables.
_LAST = "source_file"


def steps_table(result: xr.Dataset) -> pd.DataFrame:
    """One row for each step, with its cast's index, name, time, position and file."""
    result = consistent(result)
    columns = _columns(result, "step", list(STEP_ATTRIBUTES))
    if "step_profile" not in columns or "profile" not in result.dims:
        own = {name: result[label].values for name, label in STEP_LABELS.items() if label in result}
        return _frame(own | columns)
    return _with_labels(result, columns.pop("step_profile"), columns)


def means_table(result: xr.Dataset) -> pd.DataFrame:
    """One row for each profile, with its counts of steps and its means."""
    result = consistent(result)
    if "profile" not in result.dims:
        raise InputError("This part of a staircase result holds no profiles, and so no means.")
    columns = _columns(result, "profile", list(PROFILE_ATTRIBUTES))
    return _with_labels(result, np.arange(result.sizes["profile"]), columns)


def _with_labels(result: xr.Dataset, profile: Array, columns: dict[str, Array]) -> pd.DataFrame:
    labels = {name: result[name].values[profile] for name in CAST_LABELS if name in result}
    last = {_LAST: labels.pop(_LAST)} if _LAST in labels else {}
    return _frame({"profile": profile} | labels | columns | last)


def _frame(columns: dict[str, Array]) -> pd.DataFrame:
    return pd.DataFrame(columns).assign(ddmix_format_version=FORMAT_VERSION)


def _columns(result: xr.Dataset, dim: str, known: list[str]) -> dict[str, Array]:
    """The variables along ``dim``, and then a user's own. Each flux law gets a column."""
    columns = {}
    for name in dict.fromkeys([*known, *map(str, result.data_vars)]):
        if name not in result or dim not in result[name].dims or "level" in result[name].dims:
            continue
        variable = result[name]
        if name in ("regime", "profile_regime"):
            columns[name] = np.array([REGIMES[int(x)] if x > 0 else "" for x in variable.values])
        elif variable.ndim == 1:
            columns[name] = variable.values
        else:
            others = [other for other in variable.dims if other != dim]
            for place in np.ndindex(*(result.sizes[other] for other in others)):
                index = dict(zip(others, place, strict=True))
                labels = [str(result[other].values[i]) for other, i in index.items()]
                columns["_".join([name, *labels])] = variable.isel(index).values
    return columns
