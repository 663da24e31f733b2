"""Plain tables, as people save them."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from ddmix import InputError, offline
from ddmix.offline.formats.text import decoding, notation

HEADER = "Pressure (dbar),Temperature (°C),Salinity\n"
ROWS = "990.5,1.25,34.5\n1000.5,-0.5,34.625\n1010.5,-0.75,34.75\n"
PLAIN = HEADER + ROWS
GERMAN = PLAIN.replace(",", ";").replace(".", ",")

SAME_TABLE = {
    "utf-8 mark": PLAIN.encode("utf-8-sig"),
    "utf-16 tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-le"),
    **{page: PLAIN.encode(page) for page in ("cp1252", "cp437", "gbk", "cp932", "mac_roman")},
    "old mac": PLAIN.replace("\n", "\r"),
    "decimal comma": GERMAN,
    "thousands points": GERMAN.replace("1000", "1.000").replace("1010", "1.010"),
    "thousands spaces": GERMAN.replace("1000", "1\xa0000"),
    "thousands commas": PLAIN.replace("1000.5", '"1,000.5"'),
    "quoted decimal comma": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "typographic minus": PLAIN.replace("-", "−"),
    "title": "Temperature and salinity against depth\n\nShip,Example,,\n" + PLAIN,
    "separator hint": "sep=;\n" + GERMAN,
    "units row": "pres,temp,sal\ndbar,degC,PSU\n" + ROWS,
    "commented header": "# p, t, SP\n" + ROWS,
    "spaces": HEADER.replace(",", " ") + ROWS.replace(",", "   "),
    "two words a name": "Sea pressure  Water temperature  Salinity\n" + ROWS.replace(",", "  "),
    "standard names": "p,sea_water_temperature,sea_water_practical_salinity\n" + ROWS,
    "codes": "Pressure (PRESPR01) [dbar],Temperature (TEMPPR01) [degC],Sal (PSALPR01) [1]\n" + ROWS,
    "two sensors": "p,Temp_primary,S,Temp_secondary\n" + ROWS.replace("\n", ",9\n"),
    "empty rows": PLAIN.replace("34.5\n", "34.5\n\n,,\n  \n") + ",,\n",
    "totals": PLAIN + "Total,0,103.875\n",
    "remark": PLAIN + "Exported by hand\n",
    "trailing separator": PLAIN.replace("\n", ",\n"),
    "pandas index": ",p,t,SP\n" + "".join(f"{i},{r}\n" for i, r in enumerate(ROWS.split())),
    "row numbers as id": "id,p,t,SP\n" + "".join(f"{i},{r}\n" for i, r in enumerate(ROWS.split())),
    "cut off": PLAIN + "1020.5,-0.",
    "fill values": PLAIN + "1020,-999,34.8\n9999,1,34\n1030,#N/A,34.8\n1040,n/a,\n",
    "upcast": HEADER + "\n".join(ROWS.split()[::-1]),
    "gzip": gzip.compress(PLAIN.encode()),
    "bzip2": bz2.compress(PLAIN.encode()),
    "xz": lzma.compress(PLAIN.encode()),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_every_form_gives_the_same_cast(read_text, form):
    ds = read_text(SAME_TABLE[form])
    assert_array_equal(ds.pressure, [[990.5, 1000.5, 1010.5]])
    assert_array_equal(ds.temperature, [[1.25, -0.5, -0.75]])
    assert_array_equal(ds.salinity, [[34.5, 34.625, 34.75]])


def test_three_decimals_after_a_comma_are_not_thousands(read_text):
    ds = read_text("depth;temp;sal\n1;5,125;35,125\n2;5,025;35,115\n")
    assert_array_equal(ds.temperature, [[5.125, 5.025]])


def test_units_are_converted(read_text):
    ds = read_text("Depth,Temp,Sal\n(ft),(degF),(psu)\n10,50,35\n20,41,35\n")
    assert_allclose(ds.depth, [[3.048, 6.096]])
    assert_allclose(ds.temperature, [[10, 5]])


def test_salinity_from_conductivity(read_text):
    # PSS-78 is defined by C(35, 15 °C on IPTS-68, 0) = 42.914 mS/cm.
    ds = read_text("p,t068C,Conductivity [S/m]\n0,15,4.2914\n0.01,15,4.2914\n")
    assert_allclose(ds.salinity, 35, atol=1e-4)


def test_columns_can_be_named_or_numbered(read_text):
    for content, names in (("a,b,c\n" + ROWS, "abc"), (ROWS, "123")):
        with pytest.raises(InputError, match=rf"{names[0]}, {names[1]}.*`temperature=`"):
            read_text(content)
        ds = read_text(content, pressure=names[0], temperature=names[1], salinity=names[2])
        assert_array_equal(ds.temperature, [[1.25, -0.5, -0.75]])


def test_an_index_is_no_depth(read_text):
    rows = ",t,S\n1,5,35\n2,4,35\n3,3,35\n"
    water = {"temp": ("z", [5.0, 4, 3]), "salt": ("z", [35.0] * 3)}
    with pytest.raises(InputError, match="may only count the levels"):
        offline.open_hydrography(xr.Dataset(water, {"z": [1, 2, 3]}))
    with pytest.raises(InputError, match="may only count the levels"):
        read_text("lev" + rows)
    for ds in (read_text("lev" + rows, depth_units="m"), read_text("z" + rows)):
        assert_array_equal(ds.depth, [[1, 2, 3]])


def test_title_rows_give_the_station(read_text):
    ds = read_text(
        "Station: K2\nLatitude: 57° 48.6' S\nLongitude,-30.5\nDate: 3 Feb 2020\n" + PLAIN
    )
    assert (ds.name.item(), ds.longitude.item()) == ("K2", -30.5)
    assert_allclose(ds.latitude, -57.81)
    assert ds.time == np.datetime64("2020-02-03")


TWO_CASTS = [(10, 5.0), (20, 4.0), (30, 3.0)], [(10, 8.0), (20, 7.0), (30, 6.0), (40, 5.0)]


def rows(*prefixes):
    return [
        f"{x}{p},{t},35\n" for x, cast in zip(prefixes, TWO_CASTS, strict=True) for p, t in cast
    ]


@pytest.mark.parametrize(
    "content",
    [
        "station,p,t,S\n" + "".join(rows("A,", "B,")),
        "station,p,t,S\n" + "".join(sorted(rows("A,", "B,"), key=lambda row: row[2:4])),
        "station,p,t,S\nA,10,5,35\n,20,4,35\n,30,3,35\nB,10,8,35\n,20,7,35\n,30,6,35\n,40,5,35\n",
        "station,cast,p,t,S\n" + "".join(rows("A,1,", "A,2,")),
        "lat,lon,p,t,S\n" + "".join(sorted(rows("1,2,", "1,3,"), key=lambda row: row[4:6])),
        "p,t,S\n" + "".join(rows("", "")),
        "station,p,t,S\n" + "".join(rows("#1,", "#2,")),
        "date,p,t,S\n"
        + "".join(sorted(rows("2020-01-01,", "2020-01-02,"), key=lambda r: r[11:13])),
        "# one\np,t,S\n" + "".join(rows("", "")).replace("10,8", "\n# two\np,t,S\n10,8"),
    ],
)
def test_several_casts_in_one_file(read_text, content):
    assert_array_equal(read_text(content).temperature, [[5, 4, 3, np.nan], [8, 7, 6, 5]])


def test_a_drifting_ship_makes_one_cast(read_text):
    lines = [f"{60 + p // 10 / 1000},5,{p},{10 - p / 50},35\n" for p in range(100)]
    assert read_text("lat,lon,p,t,S\n" + "".join(lines)).temperature.shape == (1, 100)


def test_flags_and_unreadable_cells_are_counted(read_text):
    content = "p,temp,temp_qc,sal\n1,5,1,35\n2,9,4,35\n3,about 5,1,35\n4,99,1,35\n5,4,2,35\n"
    ds = read_text(content)
    assert_array_equal(ds.pressure, [[1, 5]])
    for part in ("'about 5' on line 4", "dropped 3 points", "1 flagged", "1 with an impossible"):
        assert part in ds.notes
    assert_array_equal(read_text(content, keep_flagged=True).pressure, [[1, 2, 5]])


def test_an_ambiguous_date_is_not_guessed(read_text):
    ds = read_text("date,p,t,S\n" + "".join(rows("01/02/2024,", "01/02/2024,")))
    assert ds.time.isnull().all()
    assert "more than one way" in ds.notes
    ds = read_text("date,p,t,S\n" + "".join(rows("01/02/2024,", "13/02/2024 6:30 PM,")))
    assert_array_equal(ds.time, np.array(["2024-02-01", "2024-02-13T18:30"], "M8[s]"))


def test_encoding_is_stated_and_can_be_set(read_text):
    content = ("station,p,t,S\n" + "".join(rows("Обь,", "Лена,"))).encode("cp1251")
    assert "`encoding=`" in read_text(content).notes
    assert list(read_text(content, encoding="cp1251").name) == ["Обь", "Лена"]
    with pytest.raises(InputError, match="`encoding=`"):
        read_text(content, encoding="klingon")


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("N44 41.056", 44.684267),
        ("w63 38.633", -63.643883),
        ("-0 30", -0.5),
        ("10°30'36\"S", -10.51),
    ],
)
def test_degrees(written, value):
    assert notation.degrees(written) == pytest.approx(value)


@pytest.mark.parametrize(
    ("written", "value"),
    [
        *(
            (written, -12.5)
            for written in (
                "12-30.0 S", "12:30:00S", "12 deg 30 min South", "12d30m S", "S 12° 30,0'",
                "1230.00 S", "12.5,S", "12 30 Süd", "-12.5 (GPS)", "12_30_S", "-12.5 Lon: 3",
            )
        ),
        *((part, np.nan) for part in ("12.30.0 S", "12/30 S", "12, 30 S", "12 30 W", "12 Sth")),
    ],
)  # fmt: skip
def test_a_typed_position_is_read_whole_or_not_at_all(read_text, written, value):
    assert_array_equal(read_text(f"# Latitude: {written}\n" + PLAIN).latitude, [value])


def test_a_position_in_several_columns(read_text):
    lines = [f"12,30.0,S,{row}\n" for row in ROWS.split()]
    assert read_text("Lat_deg,Lat_min,Lat_hem,p,t,S\n" + "".join(lines)).latitude == -12.5


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"ODF_HEADER,\n", "ODF"),
        (b"SQLite format 3\0", "RBR"),
        (b"MATLAB 5.0 MAT-file", "MATLAB"),
        (b"MATLAB 7.3 MAT-file", "MATLAB"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "Excel"),
        (b"* Sea-Bird SBE 9 Data File:\r\n*END*\r\n0A1B2C3D4E5F6071\r\n", ".hex"),
    ],
)
def test_a_known_format_is_named(read_text, start, name):
    with pytest.raises(InputError, match=f"{name}.*does not read") as refusal:
        read_text(start + bytes(range(256)))
    assert "damaged" not in str(refusal.value)


def zipped(**members):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return archive.getvalue()


def test_a_zip_archive_holds_many_casts(read_text):
    ds = read_text(zipped(b=GERMAN, a=PLAIN, README="Two casts."), "cruise.zip")
    assert list(ds.name) == ["a", "b"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (HEADER, "no data"),
        ("Dear colleague,\nthe data will follow.\n", "no table"),
        (bytes(range(256)) * 9, "neither text nor NetCDF"),
        (gzip.compress(PLAIN.encode())[:-12], "damaged"),
        (zipped(a=PLAIN)[:-30], "damaged"),
        (zipped(**{"[Content_Types].xml": ""}), "Save the table as CSV"),
        (HEADER + ROWS.replace(".", ","), "line 2 has 6 values"),
        (HEADER + '1,"2,35\n' + ROWS * 20, "quote"),
        (HEADER + "1,100,35\n2,120,35\n", "cannot be the temperature"),
        (PLAIN + "Salinity,Temperature,Pressure\n35,5,10\n", "other columns"),
        (HEADER + "1,5,35\n", "two good points"),
        ("p,t\n1,5\n2,4\n", "no salinity"),
        ("t,S,oxygen\n5,35,1\n4,35,2\n", "`pressure=` or `depth=`"),
        ("x" * 200_000, "the limit"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_bad_files_are_named(read_text, content, message):
    with pytest.raises(InputError, match=f"cast.csv.*{message}"):
        read_text(content)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped(a=data)])
def test_size_limit_holds_after_unpacking(read_text, monkeypatch, pack):
    monkeypatch.setattr(decoding, "MAX_BYTES", 2 * decoding.MEGABYTE)
    with pytest.raises(InputError, match="more than 2 MB"):
        read_text(pack(b"1,2,3\n" * 500_000))


def test_files_of_different_kinds_make_one_dataset(tmp_path):
    # The first sample is the check value of gsw's documentation for SA_from_SP and CT_from_t.
    (tmp_path / "a.csv").write_text("lat,lon,p,t,SP\n4,188,10,28.7856,34.5487\n4,188,50,28,34.7\n")
    (tmp_path / "b.csv").write_text("depth,CT,SA\n10,5,35\n20,4,35\n30,3,35\n")
    ds = offline.open_hydrography(tmp_path / "*.csv")
    assert (ds.temperature.kind, ds.salinity.kind) == ("conservative", "absolute")
    assert_allclose([ds.salinity[0, 0], ds.temperature[0, 0]], [34.7118, 28.8099], atol=1e-4)
    assert_array_equal(ds.temperature[1], [5, 4, 3])
