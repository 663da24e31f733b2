"""A part of a staircase result is written as if only that part had been searched."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ddmix import InputError, offline
from ddmix.offline.staircases.subsets import consistent
from ddmix.offline.writers.staircase_rows import means_table

SELECTIONS = {
    "slice": (lambda x: x.isel(profile=slice(3, 5)), [3, 4]),
    "first": (lambda x: x.isel(profile=slice(2)), [0, 1]),
    "reversed": (lambda x: x.isel(profile=slice(None, None, -1)), [5, 4, 3, 2, 1, 0]),
    "one": (lambda x: x.isel(profile=3), [3]),
    "sel": (lambda x: x.sel(profile=[5, 1]), [5, 1]),
    "searched": (lambda x: x.isel(profile=x.searched), [0, 1, 3, 4, 5]),
    "by name": (lambda x: x.swap_dims(profile="name").sel(name=["s1", "s4"]), [1, 4]),
    "one by name": (lambda x: x.set_xindex("name").sel(name="s4"), [4]),
    "twice": (lambda x: consistent(x.isel(profile=[1, 3, 5])).isel(profile=[2]), [5]),
}


@pytest.mark.parametrize("name", SELECTIONS)
def test_a_selection_of_profiles_keeps_their_steps_alone(casts, tmp_path, name):
    select, profiles = SELECTIONS[name]
    part, alone = select(offline.staircase(casts)), offline.staircase(casts.isel(profile=profiles))
    stored = xr.load_dataset(offline.write(part, tmp_path / "part.nc"))
    xr.testing.assert_equal(stored.drop_vars("staircase"), alone.drop_vars("staircase"))
    assert f"a selection of {alone.sizes['step']} steps" in stored.notes
    ours, theirs = (
        pd.read_csv(offline.write(x, tmp_path / f"{i}.csv")).drop(columns="staircase")
        for i, x in enumerate([part, alone])
    )
    pd.testing.assert_frame_equal(ours, theirs)
    pd.testing.assert_frame_equal(means_table(part), means_table(alone))


def test_a_selection_of_steps_gets_its_own_counts_and_means(casts):
    whole = offline.staircase(casts)
    first = whole.isel(step=np.unique(whole.step_profile, return_index=True)[1])
    part = consistent(first)
    assert part.diffusive_steps.values.tolist() == [1, 1, 0, 1, 0, 1]
    np.testing.assert_array_equal(part.mean_depth[part.searched], first.depth)
    assert consistent(whole.isel(step=4)).diffusive_steps.values.tolist() == [0, 1, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("select", "columns", "rows"),
    [
        (lambda x: x[["kT", "kS"]], {"kT", "kS", "depth", "latitude"}, 33),
        (lambda x: x.sel(flux_law="kelley1990"), {"heat_flux", "name"}, 33),
        (lambda x: x.assign(mine=x.kS / x.kT), {"mine"}, 33),
        (lambda x: x.isel(profile=[2]), {"kT", "name"}, 0),
        (lambda x: x[["mean_depth"]], {"mean_depth", "name"}, 5),
    ],
)
def test_other_parts_are_written_too(casts, tmp_path, select, columns, rows):
    part = select(offline.staircase(casts))
    table = pd.read_csv(offline.write(part, tmp_path / "part.csv"))
    assert columns <= set(table)
    assert len(table) == rows
    assert set(xr.load_dataset(offline.write(part, tmp_path / "part.nc"))) == set(part)


@pytest.mark.parametrize(
    "select",
    [
        lambda x: x.isel(profile=[1, 1]),
        lambda x: x.where(x.latitude > 72, drop=True),
        lambda x: x.where(x.depth > 210),
        lambda x: xr.concat(
            [x, x], "profile", data_vars="minimal", coords="minimal", compat="equals"
        ),
        lambda x: xr.concat([x, x], "step", data_vars="all", coords="minimal", compat="equals"),
    ],
)
def test_a_selection_that_cannot_be_made_right_is_refused(casts, tmp_path, select):
    with pytest.raises(InputError, match="Select"):
        offline.write(select(offline.staircase(casts)), tmp_path / "part.nc")


@pytest.mark.parametrize("float32", [False, True])
def test_without_profile_numbers_only_the_profiles_must_stay_whole(casts, tmp_path, float32):
    """The results of 0.1.0 have none."""
    old = offline.staircase(casts).drop_vars(["profile_number", "searched"])
    old = xr.load_dataset(offline.write(old, tmp_path / "old.nc", float32=float32))
    xr.testing.assert_identical(consistent(old), old)
    assert consistent(old.isel(step=old.regime == 2)).diffusive_steps.sum() == 0
    for profiles in (slice(3, 5), slice(None, None, -1), 3, [1, 0, 2, 3, 4, 5]):
        with pytest.raises(InputError, match=r"run `offline\.staircase` again"):
            consistent(old.isel(profile=profiles))
