"""Argo files, and CF's layouts of profiles."""

import gzip
from contextlib import suppress
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ddmix import InputError, offline
from ddmix.offline.formats.classic import open_classic

NAN = np.nan
Z = np.array([[10, 20, 30], [10, 20, NAN]])
T = np.array([[5, 4, 3], [8, 7, NAN]])
GOOD = np.isfinite(T)
PLACE = {"lat": ("profile", [60.0, 61.0]), "lon": ("profile", [5.0, 6.0])}
CF = {"featureType": "profile"}


def water(dims, z=Z, t=T):
    return {"depth": (dims, z), "temp": (dims, t), "psal": (dims, t * 0 + 35)}


FLAT = water("obs", Z[GOOD], T[GOOD])
MIXED = [0, 3, 1, 4, 2]
LAYOUTS = {
    "padded": xr.Dataset(water(("profile", "level")), PLACE),
    "transposed": xr.Dataset(water(("n", "profile"), Z.T, T.T), PLACE),
    "orthogonal": xr.Dataset(water(("profile", "z")) | {"depth": ("z", Z[0])}, PLACE, CF),
    "heights": xr.Dataset(
        water(("profile", "z"), t=T[:, ::-1]) | {"depth": ("z", -Z[0, ::-1])}, PLACE, CF
    ),
    "contiguous": xr.Dataset(
        FLAT | {"size": ("profile", [3, 2], {"sample_dimension": "obs"})}, PLACE, CF
    ),
    "indexed": xr.Dataset(
        water("obs", Z[GOOD][MIXED], T[GOOD][MIXED])
        | {"parent": ("obs", [0, 1, 0, 1, 0], {"instance_dimension": "profile"})},
        PLACE,
    ),
    "stations": xr.Dataset(
        FLAT
        | {"size": ("profile", [3, 2], {"sample_dimension": "obs"})}
        | {"which": ("profile", [1, 0], {"instance_dimension": "station"})},
        {"lat": ("station", [61.0, 60.0]), "lon": ("station", [6.0, 5.0])},
        {"featureType": "timeSeriesProfile"},
    ),
    "World Ocean Database": xr.Dataset(
        {
            "z": ("z_obs", [1.0, 2, 10, 20, 30, 10, 20]),
            "Temperature": ("t_obs", [1.0, 1, 5, 4, 3, 8, 7]),
            "Salinity": ("s_obs", [35.0] * 5),
            "Bottom_Depth": ("casts", [99.0] * 3),
            **{f"{x}_size": ("casts", [2, 3, 2], {"sample_dimension": f"{x}_obs"}) for x in "zt"},
            "s_size": ("casts", [NAN, 3, 2], {"sample_dimension": "s_obs"}),
        },
        {"lat": ("casts", [0.0, 60, 61]), "lon": ("casts", [0.0, 5, 6])},
    ),
    "points": xr.Dataset(
        FLAT | {"CYCLE_NUMBER": ("obs", [1, 1, 1, 2, 2])},
        {"lat": ("obs", [60.0] * 3 + [61.0] * 2), "lon": ("obs", [5.0] * 3 + [6.0] * 2)},
    ),
    "OceanSITES": xr.Dataset(
        water(("TIME", "N")), {"LATITUDE": [60.0, 61.0], "LONGITUDE": [5.0, 6.0]}
    ),
}


@pytest.fixture
def saved(tmp_path):
    def save(ds, **options):
        ds.to_netcdf(tmp_path / "casts.nc", **options)
        return tmp_path / "casts.nc"

    return save


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_casts(saved, layout):
    for source in (LAYOUTS[layout], saved(LAYOUTS[layout])):
        ds = offline.open_hydrography(source)
        assert_array_equal(ds.depth, Z)
        assert_array_equal(ds.temperature, T)
        assert_array_equal([ds.latitude, ds.longitude], [[60, 61], [5, 6]])


def test_one_cast_with_its_name_time_and_flags(saved):
    meanings = {"flag_values": [0, 1, 2], "flag_meanings": "good probably_bad interpolated"}
    cast = xr.Dataset(
        water("z", Z[0], T[0])
        | {"check": ("z", [0, 1, 2], meanings), "label": ((), "K2", {"cf_role": "profile_id"})},
        {"lat": 60.0, "lon": 5.0, "time": np.datetime64("2020-02-03T04:05:06")},
    )
    cast.temp.attrs["ancillary_variables"] = "check"
    ds = offline.open_hydrography(saved(cast))
    assert_array_equal(ds.temperature, [[5, 3]])
    assert (ds.name.item(), str(ds.time.values[0])) == ("K2", "2020-02-03T04:05:06")


def test_wrong_row_sizes_are_damage(saved):
    ds = LAYOUTS["contiguous"].copy(deep=True)
    ds["size"][0] = 9
    with pytest.raises(InputError, match=r"casts\.nc is damaged"):
        offline.open_hydrography(saved(ds))


def letters(*rows):
    return np.array([list(row) for row in rows], dtype="S1")


@pytest.fixture
def argo(tmp_path):
    """Three cycles in modes R, A and D. Adjusted values are 0.5 above the raw ones."""

    def write(synthetic=False):
        with netCDF4.Dataset(tmp_path / "argo.nc", "w", format="NETCDF3_CLASSIC") as file:
            for dim, size in {"N_PROF": 3, "N_LEVELS": 4, "N_PARAM": 3, "STRING4": 4}.items():
                file.createDimension(dim, size)

            def add(name, values, *dims):
                values = np.asarray(values)
                fill = b" " if values.dtype.kind == "S" else 99999
                file.createVariable(name, values.dtype, ("N_PROF", *dims), fill_value=fill)[:] = (
                    values
                )

            add("PLATFORM_NUMBER", letters(*["1234"] * 3), "STRING4")
            add("CYCLE_NUMBER", np.int32([1, 2, 3]))
            if synthetic:
                add(
                    "STATION_PARAMETERS",
                    [letters("PRES", "TEMP", "PSAL")] * 3,
                    "N_PARAM",
                    "STRING4",
                )
                add("PARAMETER_DATA_MODE", letters("RRR", "AAA", "DDD"), "N_PARAM")
            else:
                add("DATA_MODE", letters("RAD")[0])
            add("JULD", [0.5, 10.5, 99999])
            file["JULD"].units = "days since 1950-01-01 00:00:00 UTC"
            add("LATITUDE", [10.0, 11.0, 12.0])
            add("LONGITUDE", [20.0, 21.0, 22.0])
            add("POSITION_QC", letters("184")[0])
            for name, start in {"PRES": 10, "TEMP": 5, "PSAL": 34}.items():
                raw = np.float32(np.tile(start + np.arange(4), (3, 1)))
                add(name, raw, "N_LEVELS")
                add(f"{name}_QC", letters("1411", "4444", "1111"), "N_LEVELS")
                add(f"{name}_ADJUSTED", np.where([[1], [0], [0]], 99999, raw + 0.5), "N_LEVELS")
                add(f"{name}_ADJUSTED_QC", letters("    ", "1258", "1134"), "N_LEVELS")
        return tmp_path / "argo.nc"

    return write


@pytest.mark.parametrize("synthetic", [False, True])
def test_argo_follows_data_modes_and_flags(argo, synthetic):
    path = argo(synthetic)
    packed = path.with_suffix(".nc.gz")
    packed.write_bytes(gzip.compress(path.read_bytes()))
    for source in (path, packed, xr.load_dataset(path)):
        ds = offline.open_hydrography(source)
        assert_allclose(
            ds.temperature, [[5, 7, 8, NAN], [5.5, 6.5, 7.5, 8.5], [5.5, 6.5, NAN, NAN]]
        )
        assert_array_equal(ds.latitude, [10, 11, NAN])
        assert_array_equal(ds.time, np.array(["1950-01-01T12", "1950-01-11T12", "NaT"], "M8[s]"))
        assert ds.name[2] == "1234 cycle 3"
        assert "3 flagged" in ds.notes


def test_argo_overrides(argo):
    ds = offline.open_hydrography(argo(), temperature="TEMP", keep_flagged=True)
    assert_array_equal(ds.temperature, [[5, 6, 7, 8]] * 3)


def test_argo_cut_short_is_refused(argo):
    path = argo()
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match=r"argo\.nc"):
        offline.open_hydrography(path)


@pytest.mark.parametrize("version", ["CLASSIC", "64BIT", "64BIT_DATA"])
@pytest.mark.parametrize("unlimited", [[], ["profile"]])
def test_a_classic_file_is_read_as_the_library_reads_it(saved, version, unlimited):
    options = {"format": f"NETCDF3_{version}", "engine": "netcdf4", "unlimited_dims": unlimited}
    path = saved(LAYOUTS["orthogonal"], **options)
    classic = open_classic(path, "casts.nc")
    assert classic.needed_size == path.stat().st_size
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        assert classic.attrs == file.__dict__
        for name, variable in file.variables.items():
            assert_array_equal(classic.read(name), variable[:], strict=True)
            np.testing.assert_equal(classic.variables[name].attrs, variable.__dict__)


@settings(max_examples=150)
@given(st.integers(4, 1000), st.integers(0, 255))
def test_a_garbled_classic_file_is_read_or_refused(tmp_path_factory, place, byte):
    data = bytearray((Path(__file__).parent / "files" / "argo_good_companion.nc").read_bytes())
    data[place], path = byte, tmp_path_factory.getbasetemp() / "garbled.nc"
    path.write_bytes(data)
    with suppress(InputError):
        assert offline.open_hydrography(path).salinity.count() > 1
