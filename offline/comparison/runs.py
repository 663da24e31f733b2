"""Find the files of a run, and open them as one dataset of the quantities that are compared."""

import glob
import os
from pathlib import Path
from typing import Any

import xarray as xr

from ddmix.constants import SVERDRUP
from ddmix.errors import InputError

from ..formats.stores import is_store, open_store
from ..result import veros
from ..result.stored import open_result
from ..result.variables import ATTRIBUTES, Attributes, quantity
from . import circulation

# The diagnostics of Veros that are read, in the order of preference.
DIAGNOSTICS = ("averages", "snapshot", "overturning")
# The variables of a result of `compute` that are compared.
MIXING = ("kT", "kS", "heat_flux", "salt_flux", "buoyancy_flux")
QUANTITIES: dict[str, Attributes] = {
    "temperature": quantity("temperature", "K"),
    "salinity": quantity("salinity", "g kg-1"),
    "overturning": quantity("overturning", "sverdrup", comment="positive clockwise, north right"),
    "northward_heat_transport": quantity("northward heat transport", "W"),
    **{name: ATTRIBUTES[name] for name in MIXING},
}


def files_of(run: str | os.PathLike[str]) -> list[Path]:
    """The files that a run's name stands for.

    A run is a file or a Zarr store, a folder that holds one Veros run, or a Veros identifier:
    ``control`` stands for ``control.averages.nc`` and its kin.
    """
    path = Path(run).expanduser()
    if path.is_file() or (path.is_dir() and path.suffix.lower() == ".zarr"):
        return [path]
    if files := _veros_files(glob.escape(str(path))):
        return files
    if not path.is_dir():
        raise InputError(
            f"{run}: no such file or folder, and no Veros run wrote {path.name}.averages.nc or "
            f"{path.name}.snapshot.nc. Check the name and the folder."
        )
    files = _veros_files(os.path.join(glob.escape(str(path)), "*"))
    identifiers = sorted({_identifier(file) for file in files})
    if not identifiers:
        raise InputError(
            f"The folder {run} holds no averages, snapshot or overturning of Veros. Name the "
            "run's folder, or one file."
        )
    if len(identifiers) > 1:
        raise InputError(
            f"The folder {run} holds the runs {', '.join(identifiers)}. Name one, as in "
            f"{path / identifiers[0]}."
        )
    return files


def _veros_files(pattern: str) -> list[Path]:
    return [Path(x) for name in DIAGNOSTICS for x in sorted(glob.glob(f"{pattern}.{name}.nc"))]


def _identifier(file: Path) -> str:
    return file.name.rsplit(".", 2)[0]


def open_run(run: xr.Dataset | str | os.PathLike[str]) -> xr.Dataset:
    """Open a run lazily, as those of `QUANTITIES` that its files hold.

    ``attrs["kind"]`` says what the values are, and ``attrs["notes"]`` how they were derived.
    """
    if isinstance(run, xr.Dataset):
        if veros.is_veros_output(run):
            return _of_veros({Path(run.encoding.get("source", "the dataset")): run})
        return _of_result(run, "The dataset")
    files = files_of(run)
    if not is_store(files[0]):
        raise InputError(
            f"{run} is not NetCDF or Zarr. Give Veros's output, or a result in NetCDF."
        )
    opened = {file: open_store(file) for file in files}
    if all(veros.is_veros_output(ds) for ds in opened.values()):
        return _of_veros({file: ds.chunk(Time=1) for file, ds in opened.items()})
    for ds in opened.values():
        ds.close()
    return _of_result(open_result(files[0], lazy=True), run)


def _of_result(result: xr.Dataset, source: object) -> xr.Dataset:
    layout = result.attrs.get("ddmix_result")
    if layout not in ("grid", "profiles"):
        raise InputError(
            f"{source} is neither Veros's output nor a result of `offline.compute`. Give one of "
            "those."
        )
    names = {"CT": "temperature", "SA": "salinity"} | {name: name for name in MIXING}
    held = {theirs: ours for theirs, ours in names.items() if theirs in result}
    run = result[list(held)].rename(held)
    run.attrs = {"kind": "a result of ddmix compute", "notes": ""}
    return run


def _of_veros(files: dict[Path, xr.Dataset]) -> xr.Dataset:
    """Take the fields from the first file that has any, and the overturning from Veros's own."""
    written = {path: ds for path, ds in files.items() if ds.sizes.get("Time")}
    if not written:
        raise InputError(
            f"{next(iter(files))} holds no time yet. Run for at least the diagnostic's "
            "output_frequency."
        )
    with_fields = [path for path, ds in written.items() if {"temp", "salt", "v"} & set(ds)]
    diagnostic = next((ds for ds in written.values() if "vsf_depth" in ds), None)
    path = with_fields[0] if with_fields else next(iter(written))
    ds, settings = written[path], veros.settings_of(written[path], path)
    is_mean = ".snapshot." not in path.name and "dxt" not in ds

    names = {"temp": "temperature", "salt": "salinity"}
    fields = {ours: ds[theirs] for theirs, ours in names.items() if theirs in ds}
    notes = {}
    if "v" in ds:
        flow = circulation.northward_flow(ds, settings)
        fields["overturning"] = circulation.overturning(flow, ds["zw"]) / SVERDRUP
        notes["overturning"] = f"of {_flow_in_words(ds, settings)}"
        if "temp" in ds:
            transport = circulation.heat_transport(flow, ds["temp"], settings["rho_0"])
            fields["northward_heat_transport"] = transport
            notes["northward heat transport"] = (
                f"by {_flow_in_words(ds, settings)}; it leaves out diffusion"
                + (", and what varies within a period" if is_mean else "")
            )
    if diagnostic is not None and is_mean:
        records = circulation.diagnosed_overturning(diagnostic)
        if (means := circulation.over_periods(records, ds["Time"])) is not None:
            fields["overturning"] = means / SVERDRUP
            notes["overturning"] = "from Veros's diagnostic, with any parameterised eddies"

    run = _laid_out(xr.Dataset(fields), ds, settings)
    run.attrs = {
        "kind": "Veros's averages" if is_mean else "Veros's snapshots",
        "notes": "\n".join(f"{name}: {text}" for name, text in notes.items()),
    }
    return run


def _flow_in_words(ds: xr.Dataset, settings: dict[str, Any]) -> str:
    if "B1_gm" in ds:
        return "the resolved flow and the parameterised eddies"
    if settings["enable_skew_diffusion"]:
        return "the resolved flow alone (add B1_gm to the output_variables for the eddies)"
    return "the resolved flow"


def _laid_out(run: xr.Dataset, ds: xr.Dataset, settings: dict[str, Any]) -> xr.Dataset:
    """Turn Veros's heights into depths from the surface down, and add the cells' sizes."""
    if "zt" in run.dims:
        run = run.assign_coords(
            dz=veros.widths(ds, "z", settings), cell_area=veros.cell_area(ds, settings)
        )
        run["dz"].attrs = quantity("thickness of a level", "m")
    verticals = {"zt": "depth", "zw": "face_depth"}
    for height, depth in verticals.items():
        if height in run.dims:
            run = run.isel({height: slice(None, None, -1)})
            attrs = ATTRIBUTES["depth"]
            run = run.assign_coords({height: (height, abs(run[height].values), attrs)})
            run = run.rename({height: depth})
    if "yu" in run.dims and settings["coord_degree"]:
        run = run.assign_coords(yu=("yu", run["yu"].values, ATTRIBUTES["latitude"]))
        run = run.rename(yu="face_latitude")
    return veros.with_our_axes(run.assign_coords(Time=ds["Time"]), settings)
