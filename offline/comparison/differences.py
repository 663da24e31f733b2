"""`compare`: subtract a control from other runs, after checking that they match."""

import os
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from ddmix.errors import InputError

from ..result.variables import PRINTED_UNITS, Attributes
from .runs import DIAGNOSTICS, QUANTITIES, files_of, open_run

Run = xr.Dataset | str | os.PathLike[str]

# Two axes are the same if they agree to this fraction. One run may be in single precision.
SAME_AXIS = 1e-6
# The coordinates that place a value, beside the dimensions' own.
_PLACES = ("time", "depth", "pressure", "latitude", "longitude")
# The control's own values of these are kept, since a change in them is read against those.
_CIRCULATION = ("overturning", "northward_heat_transport")


def compare(control: Run, *others: Run) -> xr.Dataset:
    """The differences of one or more runs from a control.

    Parameters
    ----------
    control, *others
        Each is a Veros run or a result of `compute`. A Veros run is its folder, its identifier
        (``"control"`` for ``control.averages.nc`` and its kin) or one of its files. Its averages
        are used if it has any, and else its snapshots.

    Returns
    -------
    xarray.Dataset
        Each run minus the control along the dimension ``run``, at every time, as far as all the
        runs hold them: ``temperature`` in K, ``salinity`` in g/kg, ``overturning`` in Sv and
        ``northward_heat_transport`` in W. ``control_overturning`` and
        ``control_northward_heat_transport`` are the control's own. Results of `compute` give kT,
        kS and the fluxes too. It is lazy if the runs are files.

    Raises
    ------
    InputError
        If the runs differ in their grid, their land or their times.
    """
    if not others:
        raise InputError("Give a control, and at least one other run to compare with it.")
    given = (control, *others)
    control_name, *names = _names(given)
    base, *runs = (open_run(run) for run in given)
    shared = [x for x in QUANTITIES if all(x in run for run in (base, *runs))]
    for name, run in zip(names, runs, strict=True):
        if run.attrs["kind"] != base.attrs["kind"]:
            raise InputError(
                f"{control_name} is {base.attrs['kind']}, and {name} is {run.attrs['kind']}. Give "
                "the same kind of file for each run."
            )
        if shared:
            _check_same_places(base[shared], run[shared], f"{control_name} and {name}")
    if not shared:
        raise InputError(
            "These runs have nothing in common to compare. In Veros, add temp, salt and v to the "
            "output_variables. For `offline.compute`, choose the same `variables=`."
        )
    _check_same_method(shared, [base, *runs])

    fields = {}
    for quantity in shared:
        ours, attrs = base[quantity].variable, QUANTITIES[quantity]
        change = xr.Variable.concat([run[quantity].variable - ours for run in runs], "run")
        fields[quantity] = xr.Variable(change.dims, change.data, _as_difference(attrs))
        if quantity in _CIRCULATION:
            own = attrs | {"long_name": f"{attrs['long_name']} of the control"}
            fields[f"control_{quantity}"] = xr.Variable(ours.dims, ours.data, own)
    coords = {name: x.variable for name, x in base[shared].coords.items()}
    coords["run"] = xr.Variable("run", names, {"long_name": "name of the run"})
    notes = [f"compared: {base.attrs['kind']}", *base.attrs["notes"].splitlines()]
    notes += [
        f"{quantity}: left out, as not every run holds it"
        for quantity in QUANTITIES
        if quantity not in shared and any(quantity in run for run in (base, *runs))
    ]
    comparison = xr.Dataset(fields, coords).assign_attrs(
        title=f"Differences from {control_name}",
        ddmix_result="comparison",
        control=control_name,
        notes="\n".join(notes),
    )
    files = [file for run in given if not isinstance(run, xr.Dataset) for file in files_of(run)]
    comparison.encoding["source_paths"] = [str(file.absolute()) for file in files]
    return comparison


def _as_difference(attrs: Attributes) -> Attributes:
    kept = {name: attrs[name] for name in ("units", "comment") if name in attrs}
    return kept | {"long_name": f"difference in {attrs['long_name']}"}


def _names(runs: Sequence[Run]) -> list[str]:
    """The shortest names that tell the runs apart: of their files, their folders, or both."""
    paths = [
        Path(f"run {i}" if i else "control") if isinstance(run, xr.Dataset) else Path(run)
        for i, run in enumerate(runs)
    ]
    stems = [_stem(Path(os.path.abspath(path)).name) for path in paths]
    for names in (stems, [path.parent.name for path in paths], [str(path) for path in paths]):
        if len(set(names)) == len(names) and all(names):
            return names
    raise InputError("One run is given twice. Give the control first, and each other run once.")


def _stem(name: str) -> str:
    for ending in (*(f".{diagnostic}.nc" for diagnostic in DIAGNOSTICS), ".nc", ".zarr"):
        name = name.removesuffix(ending)
    return name


def _check_same_places(control: xr.Dataset, run: xr.Dataset, both: str) -> None:
    """Refuse runs whose values do not stand for the same water at the same times."""
    for name in dict.fromkeys([*control.dims, *run.dims, *_PLACES]):
        ours, theirs = (
            ds[name] if name in ds.dims or name in ds else None for ds in (control, run)
        )
        if _same(ours, theirs):
            continue
        found = f"{name} has {_extent(ours)} in the first, and {_extent(theirs)} in the second"
        if name in ("time", "month"):
            raise InputError(
                f"{both} are at different times: {found}. Give runs of the same length, with the "
                "same frequency of output."
            )
        if name == "closure":
            raise InputError(f"{both} differ in their closures: {found}. Compute one in each.")
        raise InputError(f"{both} are on different grids: {found}. Give runs of one grid.")
    if cells := _unmatched_cells(control, run):
        raise InputError(
            f"{both} are on different grids: {cells:,} values are water in one and missing in the "
            "other. Give runs with the same land, and check that neither has failed."
        )


def _same(ours: xr.DataArray | None, theirs: xr.DataArray | None) -> bool:
    if ours is None or theirs is None:
        return ours is theirs
    if ours.dims != theirs.dims or ours.shape != theirs.shape:
        return False
    if ours.dtype.kind in "fiu" and theirs.dtype.kind in "fiu":
        a, b = ours.variable.to_base_variable(), theirs.variable.to_base_variable()
        return bool(((abs(a - b) <= SAME_AXIS * abs(a)) | (a.isnull() & b.isnull())).all())
    return ours.variable.equals(theirs.variable)


def _extent(axis: xr.DataArray | None) -> str:
    if axis is None or not axis.size:
        return "no values"
    first, last = (axis[(end,) * axis.ndim].values[()] for end in (0, -1))
    ends = [f"{x:g}" if isinstance(x, np.floating) else str(x) for x in (first, last)]
    return f"the value {ends[0]}" if axis.size == 1 else f"{axis.size} values, {' to '.join(ends)}"


def _unmatched_cells(control: xr.Dataset, run: xr.Dataset) -> int:
    """How many values of the first quantity are missing in only one run, at the last time."""
    name = next(iter(control.data_vars))
    ours, theirs = (at_last_time(ds)[name].variable.isnull() for ds in (control, run))
    return int((ours != theirs).sum())


def _check_same_method(shared: list[str], runs: list[xr.Dataset]) -> None:
    """Refuse to subtract a transport with eddies from one without them."""
    for quantity in shared:
        start = quantity.replace("_", " ") + ":"
        ways = {x for run in runs for x in run.attrs["notes"].splitlines() if x.startswith(start)}
        if len(ways) > 1:
            raise InputError(
                f"The runs do not give the same kind of transport ({'; '.join(sorted(ways))}). "
                "Give each run the same diagnostics and output_variables."
            )


def at_last_time(comparison: xr.Dataset) -> xr.Dataset:
    """The last time of a comparison, or all of one that has no dimension of time."""
    return comparison.isel(time=-1, missing_dims="ignore")


def sizes_of(field: xr.DataArray) -> xr.DataArray:
    """How much water each value of a field stands for: its volume, or else its thickness."""
    size = xr.ones_like(field, dtype=float)
    for name in ("dz", "cell_area"):
        if name in field.coords:
            size = size * field[name].variable
    return size.where(field.notnull(), 0).fillna(0)


def summary(comparison: xr.Dataset) -> Iterator[str]:
    """One line for each run and quantity: the size of the difference at the last time."""
    last = at_last_time(comparison)
    for run in last["run"].values:
        yield f"{run} − {comparison.attrs['control']}"
        for name in (x for x in QUANTITIES if x in last):
            yield f"  {name.replace('_', ' ')}: {_size_in_words(last[name].sel(run=run).compute())}"


def _size_in_words(change: xr.DataArray) -> str:
    scale, units = in_plain_units(change.name)
    largest = f"largest {scale * float(abs(change).max()):.2g} {units}"
    if change.name in _CIRCULATION:
        return largest
    rms = np.sqrt(float((change**2).weighted(sizes_of(change)).mean()))
    return f"rms {scale * rms:.2g} {units}, {largest}"


def in_plain_units(name: Hashable) -> tuple[float, str]:
    """The factor that puts a quantity in the units that people quote, and those units."""
    if name == "northward_heat_transport":
        return 1e-12, "TW"
    units = str(QUANTITIES[str(name)]["units"])
    return 1.0, PRINTED_UNITS.get(units, units)
