"""However a file is disguised, it gives the same result or a refusal."""

import numpy as np
import pytest
import xarray as xr

from ddmix import InputError, offline

from .models import MODELS

SEEDS = 14
DECOYS = {
    "depth_of_mixed_layer": "m",
    "Depth": "m",
    "hbl": "m",
    "bottom_pressure": "dbar",
    "temp_error": "degC",
    "sst": "degC",
    "salt_flux": "psu",
    "lat_u": "degrees_north",
    "mask_u": "",
}


def field_of(ds):
    return max(ds.data_vars.values(), key=lambda x: x.ndim)


def pick(rng, things):
    things = list(things)
    return things[rng.integers(len(things))]


def rename(ds, rng):
    """A dimension loses its name, or the water takes other ones."""
    water = [n for n in ds.data_vars if ds[n].attrs.get("units") in ("degC", "psu")]
    old = pick(rng, [*field_of(ds).dims, *water])
    return ds.rename({old: f"v{rng.integers(10**6)}"})


def transpose(ds, rng):
    return ds.transpose(*rng.permutation(list(ds.dims)))


def flip(ds, rng):
    return ds.isel({pick(rng, field_of(ds).dims): slice(None, None, -1)})


def pad(ds, rng):
    """A row of nothing, or a further dimension."""
    dim = pick(rng, field_of(ds).dims)
    if dim in ds.indexes or ds.sizes[dim] in (1, 6):
        fields = {n: x for n, x in ds.data_vars.items() if x.ndim == field_of(ds).ndim}
        more = {n: x.expand_dims("member") for n, x in fields.items() if "member" not in x.dims}
        return ds.assign(more)
    return ds.pad({dim: (1, 0)}, keep_attrs=True)


def add_decoy(ds, rng):
    name, field = pick(rng, DECOYS), field_of(ds)
    sizes = {d: n for d, n in field.sizes.items() if n != 6 or rng.random() < 0.3}
    values = rng.uniform(1, 30, tuple(sizes.values()))
    return ds if name in ds else ds.assign({name: (tuple(sizes), values, {"units": DECOYS[name]})})


def outcome(ds):
    N2 = offline.compute(ds).N2.values
    return np.sort(N2[np.isfinite(N2)])


@pytest.mark.parametrize("model", [m for m in MODELS if m.__name__ != "fvcom"])
def test_a_disguise_changes_nothing_or_is_refused(model):
    datasets, _ = model()
    if model.__name__ in ("nemo", "mitgcm", "fesom", "icon"):
        grid = datasets.pop()
        names = {"z": "deptht", "Z": "Zmd000006", "nod_n": "nod2", "cell": "ncells"}
        grid = grid.squeeze(drop=True).drop_vars("time_counter", errors="ignore")
        datasets.append(grid.swap_dims({a: b for a, b in names.items() if a in grid.dims}))
    whole = xr.merge(datasets, combine_attrs="drop_conflicts", compat="override")
    whole.attrs["source"] = model.__name__.upper().replace("MITGCM", "MITgcm").rstrip("6")
    expected, read = outcome(whole), 0
    for seed in range(SEEDS):
        rng, ds = np.random.default_rng(seed), whole
        changes = rng.choice([rename, transpose, flip, pad, add_decoy], 3)
        for change in changes:
            ds = change(ds, rng)
        try:
            found = outcome(ds)
        except InputError:
            continue
        read += 1
        np.testing.assert_allclose(found, expected, rtol=1e-9, err_msg=f"seed {seed}:\n{ds}")
    assert read > SEEDS / 2
