"""Each scheme of flags has its own meanings, and adjusted values have flags of their own."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from ddmix import offline


def table(heading, codes):
    """A cast with a level for each code, between two that have no flag."""
    rows = [f"{10 * i},5,35,{code}\n" for i, code in enumerate(["", *codes, ""], start=1)]
    return f"pres,temp,psal,{heading}\n" + "".join(rows)


def dropped(ds, codes):
    return [code for i, code in enumerate(codes, start=2) if 10 * i not in ds.pressure]


@pytest.mark.parametrize(
    ("heading", "codes", "bad"),
    [
        ("psal_qc", "0123456789", "349"),
        ("SAL_FLAG", "1249", "49"),
        ("PsalQC", "14", "4"),
        ("psal_quality_control", "14", "4"),
        ("PSAL_FLAG_W", "12345679", "3459"),
        ("PSAL_FLAG_I", "0123459", "349"),
        ("QV:ODV:psal", "0148", "48"),
        ("QF", "0148", "48"),
        ("QV:ODV:SAMPLE", "0148", "48"),
        ("QV:SEADATANET", "0123456789ABQ", "34679AQ"),
        ("QV:WOD", "0123456789", "123456789"),
        ("QV:WOCECTD", "1234567", "345"),
        ("psal_WODflag", "012", "12"),
        ("qartod_psal_spike_flag", "12349", "349"),
        ("psal_qc_agg", "12349", "349"),
        ("Flag", ["0.000e+00", "-9.990e-29"], ["-9.990e-29"]),
        ("psal_flag", ["good", "Bad", "suspect", "not evaluated"], ["Bad", "suspect"]),
        ("psal_qc", ["1.0", "4.0"], ["4.0"]),
    ],
)
def test_schemes(read_text, heading, codes, bad):
    ds = read_text(table(heading, codes))
    assert dropped(ds, codes) == list(bad)
    assert "not understood" not in ds.notes
    assert not dropped(read_text(table(heading, codes), keep_flagged=True), codes)


@pytest.mark.parametrize(
    "heading", ["QC", "QUALT1_flag", "psal_qc_results", "psal_origflag", "QV:SMHI", "QV:OURS"]
)
def test_a_flag_that_is_not_understood_is_named(read_text, heading):
    ds = read_text(table(heading, "14"))
    assert ds.pressure.size == 4
    assert f"not understood, and so not applied: {heading!r}" in ds.notes


def test_a_code_that_is_not_understood_is_named(read_text):
    assert "not understood (X): 'psal_qc'" in read_text(table("psal_qc", "1X4")).notes


def test_a_flag_judges_only_its_own_variable(read_text):
    ds = read_text(
        "pres,Flag,oxygen,Flag,temp,Flag,psal,Flag,temp_doxy,temp_doxy_qc\n"
        "1,1,9,4,5,1,35,1,5,4\n2,1,9,1,5,4,35,1,5,1\n3,1,9,1,5,1,35,1,5,1\n"
    )
    assert_array_equal(ds.pressure, [[1, 3]])


def cast(**variables):
    water = {"pres": [10.0, 20, 30, 40], "temp": [5.0] * 4, "psal": [35.0] * 4}
    ds = xr.Dataset({name: ("z", values) for name, values in water.items()})
    return ds.assign({name: ("z", *rest) for name, rest in variables.items()})


@pytest.mark.parametrize(
    ("codes", "attrs"),
    [
        ([2, 2, 1, 2], {"flag_values": [1, 2], "flag_meanings": "not_good passed_gradient_test"}),
        ([0, 0, 7, 0], {"flag_values": "0b, 7b", "flag_meanings": "good data, wrong value"}),
        ([49, 56, 52, 49], {"flag_values": [49, 52, 56], "flag_meanings": "good bad interpolated"}),
        ([b"1", b"1", b"4", b"1"], {"flag_values": [49, 52], "flag_meanings": "QC_GOOD QC_BAD"}),
        ([0, 1, 3, 1], {"flag_masks": [1, 2], "flag_meanings": "interpolated spike"}),
        (
            [1, 5, 6, 0],
            {"flag_masks": [3, 3, 4], "flag_values": [1, 2, 4], "flag_meanings": "ok bad changed"},
        ),
        ([2, 6, 5, 2], {"standard_name": "status_flag", "units": "woce_flags"}),
    ],
)
def test_what_cf_attributes_say(codes, attrs):
    ds = cast(check=(codes, attrs))
    ds.psal.attrs["ancillary_variables"] = "absent check"
    assert_array_equal(offline.open_hydrography(ds).pressure, [[10, 20, 40]])


@pytest.mark.parametrize(
    ("limits", "packing", "kept"),
    [
        ({"valid_range": [2.0, 41.0]}, {}, 3),
        ({"valid_min": "2"}, {}, 3),
        ({"valid_max": 1e-3}, {}, 4),
        ({"valid_min": np.float64(1.3)}, {"dtype": "f4"}, 4),
        ({"valid_range": np.int16([-18000, 21000])}, {"scale_factor": 1e-3, "add_offset": 20}, 3),
    ],
)
def test_valid_range(tmp_path, limits, packing, kept):
    packing = (
        {"dtype": "i2", "_FillValue": -32768, **packing} if "add_offset" in packing else packing
    )
    ds = cast(psal=([1.3, 2.1, 2.2, 2.3], limits))
    ds.to_netcdf(tmp_path / "cast.nc", encoding={"psal": packing})
    assert offline.open_hydrography(tmp_path / "cast.nc").pressure.size == kept


ERDDAP = """\
platform_number,cycle_number,data_mode,pres,temp,psal,psal_qc,psal_adjusted,psal_adjusted_qc
,,,decibar,degree_Celsius,PSU,,PSU,
7,1,D,10,5,35.5,3,35.0,1
7,1,D,20,5,35.5,1,NaN,
7,1,D,30,5,35.5,3,35.1,1
7,2,R,10,5,35.6,1,NaN,
7,2,R,20,5,35.7,1,NaN,
7,3,D,10,5,36.6,1,NaN,4
7,3,D,20,5,36.7,1,NaN,4
"""


@pytest.mark.parametrize("content", [ERDDAP, ERDDAP.replace("data_mode", "remark")])
def test_a_cast_is_adjusted_whole_or_not_at_all(read_text, content):
    assert_array_equal(read_text(content).salinity, [[35.0, 35.1], [35.6, 35.7]])


def test_raw_flags_do_not_judge_adjusted_values_that_have_their_own(read_text):
    assert_array_equal(read_text(ERDDAP.replace("psal,", "other,")).salinity, [[35.0, 35.1]])


def test_a_variable_that_is_named_is_read_as_it_stands(read_text):
    assert_array_equal(read_text(ERDDAP, salinity="psal").salinity, [[35.6, 35.7], [36.6, 36.7]])
    assert_array_equal(read_text(ERDDAP, salinity="psal_adjusted").salinity, [[35.0, 35.1]])
