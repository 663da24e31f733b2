"""A part of a grid gives the numbers that it has within the whole."""

import json

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from ddmix import offline

from . import models

SEEDS = 3
MESH_DIMS = {"z": "deptht", "Z": "Zmd000006", "nod_n": "nod2", "cell": "ncells"}


def one_dataset(model):
    """A model's files as one dataset with two times."""
    datasets, _ = model()
    if model.__name__ in ("nemo", "mitgcm", "fesom", "icon"):
        mesh = datasets.pop().squeeze(drop=True).drop_vars("time_counter", errors="ignore")
        datasets.append(mesh.swap_dims({a: b for a, b in MESH_DIMS.items() if a in mesh.dims}))
    ds = xr.merge(datasets, combine_attrs="drop_conflicts", compat="override")
    time = max(ds.data_vars.values(), key=lambda x: x.ndim).dims[0]
    later = ds.assign_coords({time: ds[time].copy(data=ds[time].data + 30)}) if time in ds else ds
    both = xr.concat([ds, later], time, data_vars="minimal", coords="minimal", compat="override")
    return both.drop_vars(["xtime_startMonthly", "scrum_time"], errors="ignore"), time


def numbers(ds):
    result = offline.compute(ds, outer_scale=0, max_gap=np.inf)
    return {name: result[name] for name in ("N2", "kT", "kS")}


def assert_cuts_agree(ds, time):
    whole = offline.open_hydrography(ds)
    in_file = json.loads(whole.attrs.get("source_dimensions", "{}"))
    field = max(ds.data_vars.values(), key=lambda x: x.ndim)
    across = [dim for dim in field.dims if dim not in (time, in_file["level"])]
    expected = numbers(whole)
    renamed = {old: new for new, old in in_file.items()}
    is_wet = (
        expected["N2"]
        .notnull()
        .any([d for d in expected["N2"].dims if in_file.get(d, d) not in across])
    )
    wet = np.argwhere(is_wet.transpose(*(renamed.get(dim, dim) for dim in across)).values)
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        column = dict(zip(across, rng.choice(wet), strict=True))
        moment = {time: rng.integers(ds.sizes[time])}
        line = across[rng.integers(len(across))]
        section = {line: column[line] if len(across) > 1 else [column[line], 3]}
        for cut in (column | moment, column, section | moment, section, moment):
            found = numbers(offline.open_hydrography(ds.isel(cut)))
            for name, values in expected.items():
                part = values.isel({renamed.get(dim, dim): where for dim, where in cut.items()})
                ours, theirs = (np.sort(x.values[x.notnull()]) for x in (found[name], part))
                assert_allclose(ours, theirs, rtol=1e-6, err_msg=f"{name} at {cut}")


@pytest.mark.parametrize("model", models.MODELS)
def test_a_column_a_section_and_a_time_of_each_model(model):
    assert_cuts_agree(*one_dataset(model))


@pytest.mark.parametrize(
    ("name", "time"), [("veros", "Time"), ("nemo", "time_counter"), ("en4", "time")]
)
def test_a_column_a_section_and_a_time_of_each_product(files_of, name, time):
    assert_cuts_agree(xr.load_dataset(files_of(name)[0], decode_times=False), time)


@pytest.mark.parametrize("marks", [{"valid_max": 37.0}, {"missing_value": "38"}, "flag"])
def test_what_a_file_marks_as_bad_is_dropped_from_a_grid_as_from_its_column(plain, marks):
    j, i = np.argwhere(plain.temp[-1].notnull().values)[0]
    plain.salt[3, j, i] = 38.0
    if marks == "flag":
        plain["salt_qc"] = xr.where(plain.salt == 38, 4, 1)
    else:
        plain.salt.attrs = marks
    for ds in (plain, plain.isel(lat=j, lon=i)):
        assert offline.open_hydrography(ds).salinity.max() < 37
