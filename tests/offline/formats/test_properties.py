"""A file that is rearranged reads the same or is refused. One that is garbled never crashes."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ddmix import InputError, offline

TEXTS = [p for p in sorted((Path(__file__).parent / "files").iterdir()) if p.suffix != ".nc"]

P = np.array([[10.0, 50, 120, 300, 500], [12, 48, 125, 290, 510], [9, 55, 118, 305, 495]])
WATER = {"pressure": P, "temperature": 20 - P / 40, "salinity": 36 - P / 900}
GOOD = P != 125
PLACE = {"latitude": np.array([10.0, 20, 30]), "longitude": np.array([-40.0, -30, -20])}
ATTRIBUTES = {
    "pressure": {"standard_name": "sea_water_pressure", "units": "dbar"},
    "temperature": {"standard_name": "sea_water_temperature", "units": "degC"},
    "salinity": {"standard_name": "sea_water_practical_salinity", "units": "1"},
    "latitude": {"standard_name": "latitude", "units": "degrees_north"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east"},
}
USUAL_NAMES = {
    "pressure": ["pressure", "PRES", "CTDPRS", "p"],
    "temperature": ["temperature", "TEMP", "CTDTMP", "t"],
    "salinity": ["salinity", "PSAL", "CTDSAL", "SP"],
    "latitude": ["latitude", "LAT"],
    "longitude": ["longitude", "LON"],
}
FLOOR = np.array([4100.0, 4200, 4300])
DECOYS = {
    "depth": (FLOOR, "m"),
    "btm_depth": (FLOOR, "m"),
    "cast_pressure": (FLOOR, "dbar"),
    "air_pressure": (P * 0 + 1013, "hPa"),
    "air_temperature": (P * 0 + 25, "degC"),
    "hull_temp": (P / 100 + 21, "degC"),
    "oxygen_sensor_temp": (P / 100 + 5, "degC"),
    "temperature_error": (P * 0 + 0.002, "degC"),
    "salinity_raw": (P / 900 + 30, "1"),
    "lev": (P * 0 + np.arange(5), ""),
    "lat_uv": (PLACE["latitude"] + 5, "degrees"),
}


@st.composite
def rearranged(draw):
    """The casts as {name: (values, attributes)}: renamed, flipped, padded, and among decoys."""
    described = draw(st.booleans())
    variables = {}
    for number, (role, values) in enumerate((WATER | PLACE).items()):
        name = draw(st.sampled_from(USUAL_NAMES[role] + [f"v{number}"] * described))
        variables[name] = values, ATTRIBUTES[role] if described else {}
        if role == "salinity":
            variables[f"{name}_qc"] = np.where(GOOD, 1.0, 4.0), {}
    for name in draw(st.lists(st.sampled_from(sorted(DECOYS)), unique=True)):
        variables[name] = DECOYS[name][0], {"units": DECOYS[name][1]}
    step, padding = draw(st.sampled_from([1, -1])), draw(st.tuples(*[st.integers(0, 2)] * 2))

    def moved(values):
        if values.ndim == 1:
            return values
        return np.pad(values[:, ::step], [(0, 0), padding], constant_values=np.nan)

    order = draw(st.permutations(sorted(variables)))
    return {name: (moved(variables[name][0]), variables[name][1]) for name in order}


def assert_same(casts):
    for role, values in WATER.items():
        assert_array_equal(casts[role].values[casts[role].notnull()], values[GOOD])
    assert_array_equal(casts.salinity.count("level"), [5, 4, 5])
    assert_array_equal([casts.latitude, casts.longitude], list(PLACE.values()))


@settings(max_examples=70)
@given(rearranged(), st.sampled_from(["ab", "ba", ("N_PROF", "N_LEVELS")]), st.booleans())
def test_a_rearranged_dataset_reads_the_same(variables, dims, transposed):
    ds = xr.Dataset({name: (tuple(dims)[: x.ndim], x, a) for name, (x, a) in variables.items()})
    ds.attrs["featureType"] = "profile"
    assert_same(offline.open_hydrography(ds.transpose() if transposed else ds))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("casts") / "cast.txt"


@given(rearranged(), st.sampled_from(",;\t"), st.booleans())
def test_a_rearranged_table_reads_the_same_or_is_refused(path, variables, separator, by_level):
    shape = max(values.shape for values, _ in variables.values() if values.ndim == 2)
    columns = {
        name: np.broadcast_to(values.reshape(3, -1), shape).ravel("F" if by_level else "C")
        for name, (values, _) in variables.items()
    }
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    path.write_text("".join(separator.join(map(str, row)) + "\n" for row in rows))
    if not any(name.startswith("v") for name in columns):
        assert_same(offline.open_hydrography(path))
    elif {"v0", "v1", "v2"} & set(columns) and not set(DECOYS) & set(columns):
        with pytest.raises(InputError, match="found no"):
            offline.open_hydrography(path)


SCRAPS = [b"", b"\n", b",", b"\t", b" ", b'"', b"\0", b"\xff", b"-", b"nan", b"inf", b"1e999", b"#"]
SCRAPS += [b"9" * 400, b"(", b"[", b"=", b":", b"*END*\n", b"END_DATA\n", "²".encode(), b" " * 3000]


@pytest.mark.filterwarnings("error")
@settings(max_examples=250)
@given(st.sampled_from(TEXTS), st.randoms(use_true_random=False))
def test_a_cut_or_garbled_text_is_read_or_refused(path, original, random):
    data = original.read_bytes()
    for _ in range(random.randint(1, 4)):
        start, other = random.randint(0, len(data)), random.randint(0, len(data))
        length = random.choice([0, 1, 5, 40, len(data)])
        scrap = random.choice([*SCRAPS, data[other : other + 80]])
        data = data[:start] + scrap + data[start + length :]
    path.write_bytes(data)
    with suppress(InputError):
        casts = offline.open_hydrography(path)
        levels = casts.pressure if "pressure" in casts.coords else casts.depth
        assert not (levels.diff("level") <= 0).any()
        assert (casts.salinity.count("level") > 1).all()
