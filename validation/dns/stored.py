"""The finished runs that ship with ddmix: each one's case, summary and thinned series."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path

import numpy as np
import xarray as xr

from ddmix.errors import InputError
from ddmix.offline.writers.atomic import atomic_output, check_output

from . import flanagan, hieronymus, output
from .case import Case, load_case, shipped_cases
from .statistics import Estimate
from .summary import Summary, summarize

RUNS = Path(__file__).parent.parent / "runs"
MOST_SAMPLES = 250  # of a stored series, which keeps each file near 30 kB
# A name that is no path, is not hidden, and that Linux, macOS and Windows all take for a file.
_FILE_NAME = re.compile(r'(?!\.)[^/\\:*?"<>|\x00-\x1f]{1,60}')
_CONTENTS = ("energy", "variance_T", "variance_S")  # kept as instants, for the budgets


@dataclass(frozen=True)
class StoredRun:
    """A finished run. ``ddmix dns run NAME -o DIR`` makes a shipped one again from its name.

    Attributes
    ----------
    case
        What was run.
    summary, diagnostics
        Its means and verdicts, and the budgets of its paper. Both come from the whole output.
    series
        The variables of series.nc, averaged in blocks that end at its times.
    """

    case: Case
    summary: Summary
    diagnostics: dict[str, float]
    series: xr.Dataset

    @property
    def trusted(self) -> bool:
        """Whether the run is resolved and in equilibrium, and so may be scored as a DNS.

        It is False for every LES, which `les.verdicts` judges.
        """
        return self.summary.resolved and self.summary.equilibrium

    @property
    def as_shipped(self) -> bool:
        """Whether this is a run of the case that ships under its name, and not a namesake."""
        shipped = shipped_cases().get(self.case.name)
        return shipped is not None and load_case(shipped) == self.case


Runs = Mapping[str, StoredRun]  # by name


def stored_runs(folder: output.Folder = RUNS) -> dict[str, StoredRun]:
    """Load every stored run.

    Parameters
    ----------
    folder
        Where `store` put them. The default holds those that ship with ddmix.

    Returns
    -------
    dict
        A `StoredRun` for each name.

    Examples
    --------
    >>> print(f"{stored_runs()['lefler2012_H37_thick'].summary.Nu}")
    7.00 ± 0.23
    """
    paths = sorted(Path(folder).glob("[!.]*.nc"), key=lambda path: path.stem)
    return {path.stem: _load(path) for path in paths}


def store(run: output.Folder, folder: output.Folder = RUNS, *, overwrite: bool = False) -> Path:
    """Keep a finished run as one small file, which is named for its case.

    Parameters
    ----------
    run
        The run's folder.
    folder
        Where to put the file. By default it joins the runs that ``ddmix validate`` scores.
    overwrite
        Whether to replace a stored run of the same name.

    Returns
    -------
    pathlib.Path
        The file.
    """
    series = output.open_series(run)
    case, elapsed = output.case_of(series), float(series.t[-1] - series.t[0])
    if elapsed < case.duration - case.sample_interval / 2:
        raise InputError(
            f"The run in {run} has covered {elapsed:g} of its duration, {case.duration:g}. "
            "Run it to the end first."
        )
    if not _FILE_NAME.fullmatch(case.name):
        raise InputError(
            f"The case's name, {case.name!r}, cannot name a file. Give the case a short, plain "
            "name, and repeat `ddmix dns run`, which then only relabels the run."
        )
    path = Path(folder, f"{case.name}.nc")
    check_output(path, overwrite=overwrite, inputs=output.files_of(run))
    diagnostics = _diagnostics(case, series, output.open_profiles(run))
    kept = thin(series).assign_attrs(
        summary=json.dumps(asdict(summarize(series))), diagnostics=json.dumps(diagnostics)
    )
    # The classic format has the smallest files. They are made in memory, because the NetCDF library
    # reports a full disk in a way that cannot be told from a fault of ours.
    data = kept.to_netcdf(engine="scipy", encoding={"t": {"_FillValue": None}})
    with atomic_output(path, overwrite=overwrite) as partial:
        partial.write_bytes(data)
    return path


def thin(series: xr.Dataset) -> xr.Dataset:
    """A series with about MOST_SAMPLES samples at most, whose budgets still close."""
    n = series.sizes["t"]
    block = max(math.ceil((n - 1) / MOST_SAMPLES), 1)
    ends = np.union1d([0], np.arange(n - 1, 0, -block))
    starts = np.r_[0, ends[:-1] + 1]
    thinned = series.isel(t=ends).drop_encoding()
    for name, variable in series.data_vars.items():
        means = np.add.reduceat(variable.values, starts) / (ends + 1 - starts)
        values = variable.values[ends] if name in _CONTENTS else means
        thinned[name] = ("t", values.astype(np.float32), variable.attrs)
    return thinned


def _diagnostics(case: Case, series: xr.Dataset, profiles: xr.Dataset) -> dict[str, float]:
    if case.sink:  # the rest need the gradients that it does not resolve
        return {}
    if case.configuration == "staircase":
        split = hieronymus.dissipation_split(series, profiles)
        return {
            **{f"energy_{term}": x for term, x in hieronymus.energy_budget(series).items()},
            **{f"variance_{name}": x for name, x in hieronymus.variance_budgets(series).items()},
            **{f"interface_share_{name}": x for name, x in split.items()},
            "gamma_from_dissipation": hieronymus.flux_ratio_from_dissipation(series),
        }
    if case.configuration == "shear":
        found = {"osborn_cox_outer": flanagan.osborn_cox_outer(series).value}
        if case.spacing[-1] <= flanagan.LOCAL_SCALE <= case.height:
            found["osborn_cox_local"] = float(flanagan.osborn_cox_local(profiles).mean())
        return found | flanagan.dissipation_rates(series)
    return {}


def _load(path: Path) -> StoredRun:
    series = output.read(path)
    if "summary" not in series.attrs:
        raise InputError(f"{path} is not a stored run. Make one with `ddmix dns store`.")
    entries = json.loads(series.attrs["summary"])
    types = {field.name: field.type for field in fields(Summary)}
    for key, value in entries.items():
        if types[key] is Estimate:
            entries[key] = Estimate(*value)
        elif isinstance(value, list):
            entries[key] = tuple(value)
    diagnostics = json.loads(series.attrs["diagnostics"])
    case = replace(output.case_of(series), name=path.stem)  # The file may have been renamed.
    return StoredRun(case, Summary(**entries), diagnostics, series)
