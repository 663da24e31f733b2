"""Imitations of the archives' own layouts, with their names and attributes."""

import gsw
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from ddmix import InputError, offline

NAN = np.nan
P = np.array([[100.0, 200, 300, 400], [110, 210, 310, 410]])
T, S = 20 - P / 50, 36 - P / 1000
FLAGS = np.int8([[1, 1, 4, 1], [1, 1, 1, 1]])
KEPT = np.array([[100, 200, 400, NAN], P[1]])
LAT, LON = [10.0, 11.0], [-40.0, -41.0]

PRESSURE = {"standard_name": "sea_water_pressure", "units": "dbar"}
TEMPERATURE = {"standard_name": "sea_water_temperature", "units": "degree_C"}
SALINITY = {"standard_name": "sea_water_practical_salinity", "units": "1"}
NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}
DAYS = {"standard_name": "time", "units": "days since 1950-01-01T00:00:00Z"}


def meanings(values, words):
    return {"flag_values": np.int8(values), "flag_meanings": words}


OCEANSITES = meanings(
    range(10),
    "no_qc_performed good_data probably_good_data bad_data_that_are_potentially_correctable "
    "bad_data value_changed value_below_detection nominal_value interpolated_value missing_value",
)


def cchdo():
    grid = ("N_PROF", "N_LEVELS")
    woce = meanings(
        [0, 1, 2, 3, 4, 5, 6, 7, 9],
        "no_flag_assigned not_calibrated acceptable_measurement questionable_measurement "
        "bad_measurement not_reported interpolated_over_a_pressure_interval_larger_than_2_dbar "
        "despiked not_sampled",
    )
    old_scale = TEMPERATURE | {"whp_unit": "IPTS-68", "reference_scale": "IPTS-68"}
    return xr.Dataset(
        {
            "bottle_salinity": (grid, S + 0.01, SALINITY),
            "ref_temperature": (grid, T + 0.03, TEMPERATURE),
            "ctd_temperature_68": (grid, T * 1.00024, old_scale),
            "ctd_salinity": (grid, S, SALINITY | {"ancillary_variables": "ctd_salinity_qc"}),
            "ctd_salinity_qc": (grid, np.where(FLAGS == 1, 2, 3), woce),
            "bottle_number": (grid, [list("4321")] * 2),
            "bottle_number_qc": (grid, FLAGS[::-1], {"standard_name": "status_flag"}),
            "btm_depth": ("N_PROF", [4e3, 5e3], {"units": "meters"}),
        },
        {
            "expocode": ("N_PROF", ["99XX"] * 2),
            "station": ("N_PROF", ["1", "2"]),
            "pressure": (grid, P, PRESSURE),
            "latitude": ("N_PROF", LAT, NORTH),
            "longitude": ("N_PROF", LON, EAST),
        },
        {"featureType": "profile"},
    )


def copernicus():
    """The first profile is adjusted, and the second is not."""
    grid, first = ("TIME", "DEPTH"), np.array([[True], [False]])
    modes = {
        "flag_values": "R, A, D",
        "flag_meanings": "real-time adjusted-in-real-time delayed-mode",
    }
    return xr.Dataset(
        {
            "POSITION_QC": ("POSITION", np.int8([1, 1]), OCEANSITES),
            "PRES": (grid, P, PRESSURE),
            "TEMP": (grid, T, TEMPERATURE | {"ancillary_variables": "TEMP_QC TEMP_DM"}),
            "TEMP_DM": (grid, np.full(P.shape, b"R"), modes),
            "PSAL": (grid, S + first, SALINITY),
            "PSAL_QC": (grid, FLAGS * 0 + 1, OCEANSITES),
            "PSAL_ADJUSTED": (grid, np.where(first, S, NAN), SALINITY),
            "PSAL_ADJUSTED_QC": (grid, np.where(first, FLAGS, 9), OCEANSITES),
            "PSAL_ADJUSTED_ERROR": (grid, S * 0, {"units": "0.001"}),
        },
        {"TIME": ("TIME", [1.0, 2], DAYS), "LATITUDE": LAT, "LONGITUDE": LON},
    )


def mooring():
    """Four dimensions, and the instruments in no order."""
    grid, order = ("TIME", "DEPTH", "LATITUDE", "LONGITUDE"), [1, 0, 3, 2]
    fields = {"PRES": (P, PRESSURE), "TEMP": (T, TEMPERATURE), "PSAL": (S, SALINITY)}
    fields["PSAL_QC"] = FLAGS, OCEANSITES
    return xr.Dataset(
        {name: (grid, x[:, order, None, None], attrs) for name, (x, attrs) in fields.items()},
        {"TIME": ("TIME", [1.0, 2], DAYS), "LATITUDE": LAT[:1], "LONGITUDE": LON[:1]},
        {"data_type": "OceanSITES time-series data"},
    )


def flat(**more):
    columns = {
        "pressure": (P, PRESSURE),
        "temperature": (T, TEMPERATURE),
        "salinity": (S, SALINITY),
        "latitude": (np.repeat(LAT, 4), NORTH),
        "longitude": (np.repeat(LON, 4), EAST),
    }
    return xr.Dataset({k: ("row", np.ravel(x), a) for k, (x, a) in (columns | more).items()})


def flat_mooring():
    """As ERDDAP lists it: one instrument after another."""
    ds = flat(
        salinity_qc=(FLAGS, {}),
        station=(["M1"] * 8, {"cf_role": "timeseries_id"}),
        time=(np.repeat([1.0, 2], 4), DAYS),
        latitude=([10.0] * 8, NORTH),
        longitude=([-40.0] * 8, EAST),
    )
    return ds.isel(row=[0, 4, 1, 5, 2, 6, 3, 7]).assign_attrs(featureType="TimeSeries")


def glider():
    qartod = meanings([1, 2, 3, 4, 9], "PASS NOT_EVALUATED SUSPECT FAIL MISSING")
    return flat(
        profile_id=(np.repeat([1, 2], 4), {"cf_role": "profile_id"}),
        qartod_salinity_primary_flag=(FLAGS, qartod),
        qartod_location_test_flag=(FLAGS * 0 + 2, qartod),
        salinity_qc=(FLAGS * 0, OCEANSITES),
        precise_lat=(np.repeat(LAT, 4) + 0.01, NORTH | {"standard_name": "latitude"}),
        latitude=(np.repeat(LAT, 4), NORTH | {"standard_name": "latitude"}),
        water_depth=(P * 0 + 900, {"units": "m"}),
        m_veh_temp=(T + 5, {"units": "degC"}),
    )


def seadatanet():
    grid = ("INSTANCE", "MAXZ")
    l20 = meanings(
        [*range(48, 58), 65],
        "no_quality_control good_value probably_good_value probably_bad_value bad_value "
        "changed_value value_below_detection value_in_excess interpolated_value missing_value "
        "value_phenomenon_uncertain",
    )
    return xr.Dataset(
        {
            "SDN_BOT_DEPTH": ("INSTANCE", [4e3, 5e3], {"units": "meters"}),
            "LATITUDE": ("INSTANCE", LAT, NORTH),
            "LONGITUDE": ("INSTANCE", LON, EAST),
            "POSITION_SEADATANET_QC": ("INSTANCE", np.int8([49, 49]), l20),
            "PRES": (grid, P, PRESSURE),
            "TEMPPR01": (grid, T, {"units": "degC"}),
            "PSALST01": (grid, S, {"units": "Dmnless"}),
            "PSALST01_SEADATANET_QC": (grid, np.where(FLAGS == 1, 56, 65).astype("i1"), l20),
        },
        attrs={"featureType": "profile"},
    )


def wod():
    """A third cast fails a test of whole profiles."""

    def ragged(name, values, attrs):
        return {
            name: (f"{name}_obs", np.r_[values.ravel(), values[0]], attrs),
            f"{name}_row_size": ("casts", [4, 4, 4], {"sample_dimension": f"{name}_obs"}),
        }

    whole = meanings(range(4), "accepted annual_sd_out density_inversion cruise")
    return xr.Dataset(
        ragged("Pressure", P, PRESSURE)
        | ragged("Temperature", T, TEMPERATURE)
        | ragged("Salinity", S, SALINITY)
        | {
            "Salinity_WODflag": ("Salinity_obs", [0, 0, 1] + [0] * 9),
            "Salinity_sigfigs": ("Salinity_obs", [5] * 12),
            "Temperature_WODprofileflag": ("casts", np.int8([0, 0, 3]), whole),
            "Temperature_Instrument": ("casts", ["CTD"] * 3),
            "lat": ("casts", [*LAT, 0], NORTH),
            "lon": ("casts", [*LON, 0], EAST),
        }
    )


@pytest.mark.parametrize(
    "product", [cchdo, copernicus, mooring, flat_mooring, glider, seadatanet, wod]
)
def test_products(tmp_path, product):
    product().to_netcdf(tmp_path / "casts.nc")
    ds = offline.open_hydrography(tmp_path / "casts.nc")
    assert_array_equal(ds.pressure, KEPT)
    assert_allclose([ds.temperature, ds.salinity], [20 - KEPT / 50, 36 - KEPT / 1000])
    assert (ds.latitude[0], ds.longitude[0]) == (10, -40)
    assert "not understood" not in ds.notes


def test_a_flagged_position_or_time_is_unknown():
    ds = copernicus().assign(TIME_QC=("TIME", np.int8([4, 1]), OCEANSITES))
    ds.POSITION_QC[1] = 4
    casts = offline.open_hydrography(ds)
    assert_array_equal(casts.latitude, [10, NAN])
    assert_array_equal(casts.time.isnull(), [True, False])


def test_one_moored_instrument_is_no_cast():
    ds = flat(pressure=(100 + np.sin(np.arange(8)), PRESSURE), time=(np.arange(8.0), DAYS))
    with pytest.raises(InputError, match="at one depth"):
        offline.open_hydrography(ds.isel(row=slice(4)).assign_attrs(featureType="timeSeries"))


def test_the_sea_floor_is_no_vertical_coordinate():
    ds = flat(depth=(np.repeat([4e3, 5e3], 4), {"units": "m"})).drop_vars("pressure")
    with pytest.raises(InputError, match="'depth' has one value for each cast"):
        offline.open_hydrography(ds)
    ds["sample_depth"] = ("row", P.ravel(), {"units": "m"})
    assert_array_equal(offline.open_hydrography(ds).depth, P)


def argo(cycle, salinity, synthetic=False, **more):
    grid = ("N_PROF", "N_LEVELS")
    modes = {"DATA_MODE": ("N_PROF", [b"R"])}
    if synthetic:
        modes = {
            "PARAMETER_DATA_MODE": ("N_PROF", [b"RRR"]),
            "STATION_PARAMETERS": (("N_PROF", "N_PARAM"), [[b"PRES", b"TEMP", b"PSAL"]]),
        }
    water = {"PRES": (grid, P[:1]), "TEMP": (grid, T[:1]), "PSAL": (grid, S[:1] * 0 + salinity)}
    label = {"PLATFORM_NUMBER": ("N_PROF", [b"7"]), "CYCLE_NUMBER": ("N_PROF", [cycle])}
    return xr.Dataset(water | label | modes | more)


def test_a_float_s_whole_folder(tmp_path):
    files = {
        "1_synthetic": argo(1, 34.0, synthetic=True),
        "2_synthetic": argo(2, 34.0, synthetic=True),
        "core": argo(1, 35.0),
        "oxygen": argo(1, 0).drop_vars(["TEMP", "PSAL"]),
        "meta": xr.Dataset({"DATA_TYPE": ((), b"Argo meta-data")}),
        "rejected": argo(3, 35.0, PSAL_QC=(("N_PROF", "N_LEVELS"), [[b"4"] * 4])),
    }
    for name, ds in files.items():
        ds.to_netcdf(tmp_path / f"{name}.nc")
    casts = offline.open_hydrography(tmp_path / "*.nc")
    assert list(casts.name) == ["7 cycle 2", "7 cycle 1"]
    assert_array_equal(casts.salinity[:, 0], [34, 35])
    assert all(
        f"left out: {tmp_path / n}.nc" in casts.notes for n in ("oxygen", "meta", "rejected")
    )


def test_odv_stations_of_one_name(read_text):
    ds = read_text(
        "//<subject>SDN:LOCAL:WC_1</subject><object>SDN:P01::TEMPPR01</object>\n"
        "Cruise\tStation\tType\tyyyy-mm-ddThh:mm:ss.sss\tLongitude [degrees_east]\t"
        "Latitude [degrees_north]\tBot. Depth [m]\tDepth [m]\tQV:SEADATANET\tWC_1 [degC]\t"
        "STANDARD_DEV\tQV:SEADATANET\tSalinity [Dmnless]\tQV:SEADATANET\n"
        "A\t1\t*\t2020-01-01\t5\t60\t900\t10\t1\t9\t0.1\t4\t35\t1\n"
        "\t\t\t\t\t\t\t20\t1\t8\t0.1\t1\t35\t1\n\t\t\t\t\t\t\t30\t1\t7\t0.1\t1\t35\t1\n"
        "A\t1\t*\t2020-02-01\t5\t61\t900\t40\t1\t6\t0.1\t1\t35\t1\n"
        "\t\t\t\t\t\t\t50\t1\t5\t0.1\t1\t35\t1\n"
    )
    assert_array_equal(ds.temperature, [[8, 7], [6, 5]])
    assert_array_equal(ds.latitude, [60, 61])


WOD = """\
#----------,
CAST                        ,,{},WOD Unique Cast Number,WOD code,
Latitude                    ,,   61.9300,decimal degrees,,
Longitude                   ,, -172.2700,decimal degrees,,
Year                        ,,      1934,,,
Month                       ,,         8,,,
Day                         ,,         7,,,
VARIABLES ,Depth     ,F,O,{} ,F,O,{}   ,F,O,,
UNITS     ,m         , , ,{} , , ,{}       , , ,,
Prof-Flag ,          ,0, ,          ,{}, ,          ,0, ,,
         1,        0.,0, ,     8.960,0, ,    30.900,0, ,
         2,       10.,0, ,     8.950,2, ,    30.900,0, ,
         3,       25.,0, ,     0.900,0, ,    31.910,0, ,
END OF VARIABLES SECTION,
"""


def test_wod_csv(read_text):
    usual, swapped = (
        ("Temperatur", "Salinity", "degrees C", "PSS"),
        ("Salinity", "Temperatur", "PSS", "degrees C"),
    )
    ds = read_text(WOD.format(1, *usual, 0) + WOD.format(2, *usual, 3) + WOD.format(3, *swapped, 0))
    assert_array_equal(ds.temperature, [[8.96, 0.9], [30.9, 31.91]])
    assert list(ds.name) == ["1", "3"]
    assert (ds.longitude[0], ds.time[0]) == (-172.27, np.datetime64("1934-08-07"))


def test_casts_with_pressure_among_casts_with_depth():
    ds = copernicus()
    ds["DEPH"] = xr.DataArray(-gsw.z_from_p(P, 11.0), dims=ds.PRES.dims, attrs={"units": "m"})
    ds["DEPH"][0], ds["PRES"] = NAN, ds.PRES.where(ds.TIME == 1)
    assert_allclose(offline.open_hydrography(ds).pressure, KEPT)


def test_slocum_ascii(read_text):
    ds = read_text(
        "dbd_label: DBD_ASC(dinkum_binary_data_ascii)file\nnum_label_lines: 3\n"
        "m_depth m_lat m_pressure m_veh_temp sci_water_cond sci_water_pressure sci_water_temp \n"
        "m lat bar c s/m bar degc \n4 8 4 4 4 4 4 \n"
        "NaN NaN NaN NaN 0 0 0 \n1 1230.5 0.1 20 NaN NaN NaN \n"
        "NaN NaN NaN NaN 4.06007 20 12 \n2 1230.5 0.2 20 NaN NaN NaN \n"
        "NaN NaN NaN NaN 4.01701 22 11.6 \n"
    )
    assert_allclose([ds.pressure[0], ds.salinity[0]], [[200, 220], [35.5, 35.45]], atol=1e-3)
