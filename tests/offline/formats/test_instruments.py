"""Sea-Bird, WHP-Exchange and ITP text: made-up files of each format, and real ones."""

import gzip

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ddmix import InputError, offline

CNV = """\
* Sea-Bird SBE 19plus Data File:
* NMEA Latitude = 71 30.00 N
* NMEA Longitude = 151 15.00 W
* NMEA UTC (Time) = Aug 09 2012  06:34:34
** Station: 7
** Latitude: 12 00.0 S
# nquan = 6
# nvalues = 5
# name 0 = prdE: Pressure, Strain Gauge [psi]
# name 1 = t168C: Temperature, 2 [IPTS-68, deg C]
# name 2 = t068C: Temperature [IPTS-68, deg C]
# name 3 = sigma-é00: Density [sigma-theta, kg/m^3]
# name 4 = sal00: Salinity, Practical [PSU]
# name 5 = flag:  0.000e+00
# bad_flag = -9.990e-29
# file_type = ascii
*END*
    100.000     9.0000    10.0024    26.0000    34.1000  0.000e+00
    200.000     9.0000     5.0012-1234.56789    34.2000  0.000e+00
    300.000     9.0000 -9.990e-29    26.0000    34.3000  0.000e+00
    400.000     9.0000     4.0000    26.0000    34.4000 -9.990e-29
    500.000     9.0000     0.0000    26.0000    34.5000  0.000e+00
"""
EXCHANGE = """\
CTD,20240101XXXYYYZZZ
# A comment, with = and CTDPRS in it
NUMBER_HEADERS = 8
EXPOCODE = 99XX20240101
STNNBR = 12
CASTNO = 1
DATE = 20240102
TIME = 0305
LATITUDE = -57.5
LONGITUDE = -30.25
CTDPRS,CTDPRS_FLAG_W,CTDTMP,CTDTMP_FLAG_W,CTDSAL,CTDSAL_FLAG_W,CTDOXY,CTDOXY_FLAG_W
DBAR,,ITS-90,,PSS-78,,UMOL/KG,
  2.0,2,  1.5,2, 34.1,2, -999,9
  4.0,2,  1.4,3, 34.2,2, -999,9
  6.0,2,  1.3,2, 34.3,4, -999,9
  8.0,2,  1.2,2, -999.0000,9, -999,9
 10.0,2,  1.1,6, 34.5,1, -999,9
END_DATA
Anything may follow, 1, 2, 3
"""
ITP = """\
%ITP 7, profile 12: year day longitude(E+) latitude(N+) ndepths
2008   32.50000  -140.5000  78.2500  3
%pressure(dbar) temperature(C) salinity nobs
 10.0   -1.5000   28.9000  14
 11.0   -1.4000       NaN   4
 12.0   -1.3000   29.1000   4
%endofdat
"""


def place(ds):
    return ds.name.item(), ds.latitude.item(), ds.longitude.item(), str(ds.time.values[0])


def test_seabird(read_text):
    ds = read_text(gzip.compress(CNV.encode("cp1252")), "cast.cnv.gz")
    assert_allclose(ds.pressure, [[68.94757, 137.89515, 344.73786]], rtol=1e-6)
    assert_allclose(ds.temperature, [[10, 5, 0]], atol=1e-9)
    assert place(ds) == ("7", 71.5, -151.25, "2012-08-09T06:34:34")
    assert "1 with a missing value, 1 flagged" in ds.notes


def test_seabird_with_depth_and_no_pressure(read_text):
    ds = read_text(
        CNV.replace("prdE: Pressure, Strain Gauge [psi]", "depSM: Depth [salt water, m]")
    )
    assert_array_equal(ds.depth, [[100, 200, 500]])


def test_seabird_second_sensor(read_text):
    assert_allclose(read_text(CNV, temperature="t168C").temperature, 9 / 1.00024)


def test_exchange(read_text):
    ds = read_text(EXCHANGE)
    assert_array_equal(ds.pressure, [[2, 10]])
    assert_array_equal(ds.salinity, [[34.1, 34.5]])
    assert place(ds) == ("99XX20240101 station 12 cast 1", -57.5, -30.25, "2024-01-02T03:05:00")
    assert "1 with a missing value, 2 flagged" in ds.notes


def test_exchange_on_the_old_temperature_scale(read_text):
    ds = read_text(EXCHANGE.replace("ITS-90", "IPTS-68"))
    assert_allclose(ds.temperature, np.array([[1.5, 1.1]]) / 1.00024)


def test_exchange_bottle_file(read_text):
    ds = read_text(
        "BOTTLE,20240101XXX\nEXPOCODE,STNNBR,CASTNO,DATE,TIME,LATITUDE,LONGITUDE,DEPTH,CTDPRS,"
        "CTDTMP,CTDSAL\n,,,,,,,METERS,DBAR,ITS-90,PSS-78\n"
        + "".join(f"X,{s},1,20240102,0305,{s},9,4000,{p},5,35\n" for s in (1, 2) for p in (90, 9))
        + "END_DATA\n"
    )
    assert_array_equal(ds.pressure, [[9, 90], [9, 90]])
    assert_array_equal(ds.latitude, [1, 2])


BTL = """\
* Sea-Bird SBE 9 Data File:
# datcnv_bottle_scan_range_source = BL file
    Bottle     Bottle        Date      Sal00Sbeox0Mm/Kg       PrDM      T068C
  Position        S/N        Time
      1           104    Mar 14 2024    35.2500   201.1234    300.000    10.0024 (avg)
                            09:30:00                            0.050     0.0010 (sdev)
                                                              299.900     9.9000 (min)
      2           105    Mar 14 2024    35.3000   202.1234    280.000     5.0012 (avg)
                            09:35:00                            0.050     0.0010 (sdev)
"""


def test_seabird_bottle_summary(read_text):
    ds = read_text(BTL)
    assert_allclose([ds.pressure[0], ds.temperature[0]], [[280, 300], [5, 10]])


def test_itp(read_text):
    ds = read_text(ITP, "itp7grd0012.dat")
    assert_array_equal(ds.temperature, [[-1.5, -1.3]])
    assert place(ds) == ("ITP 7 profile 12", 78.25, -140.5, "2008-02-01T12:00:00")


def test_an_empty_itp_profile_among_others_is_left_out(read_text):
    empty = "\n".join(ITP.replace("12", "13").replace("  3", "  0").splitlines()[:3])
    ds = read_text(ITP + empty + "\n%endofdat\n")
    assert ds.sizes["profile"] == 1
    assert "left out 1 cast with fewer than two good points: ITP 7 profile 13" in ds.notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CNV[:300], r"no \*END\*"),
        (CNV[:-30], "line 22"),
        (CNV.replace("ascii", "binary"), "ASCII"),
        (BTL[:-100], "line 8"),
        ("BOTTLE,20240101XXX\nCTDPRS,CTDTMP,CTDSAL\n1,5,35\n2,5,35\n", "END_DATA"),
        (EXCHANGE.partition("  8.0")[0], "END_DATA"),
        (EXCHANGE.replace("  1.3,2,", ""), "line 15"),
        (ITP.partition(" 12.0")[0], "2 of its 3"),
        (ITP.replace("78.2500", "north"), "line 2"),
    ],
    ids=lambda value: value[:8],
)
def test_a_damaged_file_is_named_and_nothing_is_written(invoke, tmp_path, content, message):
    good, bad = tmp_path / "good.dat", tmp_path / "bad.txt"
    good.write_text(ITP)
    bad.write_text(content, encoding="utf-8")
    with pytest.raises(InputError, match=f"bad.txt.*{message}"):
        offline.open_hydrography([good, bad])
    assert invoke("staircase", good, bad, "-o", tmp_path / "out.nc").exit_code == 1
    assert set(tmp_path.iterdir()) == {good, bad}


# The first good sample and the position, as the files print them.
@pytest.mark.parametrize(
    ("name", "casts", "pressure", "temperature", "latitude"),
    [
        ("5900865_prof.nc", 80, 9.5, 26.506, -9.768),
        ("D4902337_219.nc", 2, 1.04, 11.694, 44.25486),
        ("a23_00043_00001_ct1.csv", 1, 11, 1.1002, -57.8015),
        ("sr01_l_00001_00003_ct1.csv", 1, 2, 5.703, -56.365),
        ("ctd_with_psi.cnv", 1, 2.147 * 0.6894757, 14.2245 / 1.00024, 44 + 41.056 / 60),
        ("itp88.nc", 24, 163.52695, -1.4682045, 78.63),
        ("itp115.nc", 24, 212.29329, -1.463926, 76.13),
        ("itp99grd0000.dat", 1, 524, 0.7927, 77.884),
        ("d201211_0011.cnv.gz", 1, 1, -0.0155, 71.345),
        ("samoan_passage_ctd.csv", 1, 13.07955, 29.0625, -9.15939),
        ("vanderboog_argo_demo_data.csv", 1, 3, 20.88782, np.nan),
    ],
)
def test_real_files(shared_data, name, casts, pressure, temperature, latitude):
    ds = offline.open_hydrography(shared_data / name)
    assert ds.sizes["profile"] == casts
    first = ds.isel(profile=0, level=0)
    found = [first.pressure, first.temperature, first.latitude]
    assert_allclose(found, [pressure, temperature, latitude], rtol=1e-5)
    assert offline.compute(ds).kT.notnull().any()
