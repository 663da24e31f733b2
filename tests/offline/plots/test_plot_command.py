import re

import pytest

from ddmix import offline


@pytest.fixture
def stored(result, tmp_path):
    return offline.write(result, tmp_path / "result.nc")


def test_the_flags_reach_the_figure(bay, run, tmp_path):
    path, figure = offline.write(bay, tmp_path / "bay.nc"), tmp_path / "figure.svg"
    flags = "--kind section --lat 31 --variable CT --vmin 0 --vmax 40 --cmap cmo.haline"
    run("plot", path, "-o", figure, *flags.split(), "--isopycnals", "26.2", "--figsize", "5,3")
    svg = figure.read_text("utf-8")
    assert 'width="360pt" height="216pt"' in svg
    assert {"Temperature along 31°N", "26.2", "40"} <= set(re.findall(r">([^<]+)</text>", svg))


def test_a_time_is_chosen_by_its_date(files_of, run, tmp_path):
    result, figure = tmp_path / "out.nc", tmp_path / "figure.svg"
    run("compute", *files_of("cmip"), "-o", result)
    run("plot", result, "-o", figure, "--kind", "map", "--select", "time=1851-02", "--no-hatch")
    assert "time 1851-02-15" in figure.read_text("utf-8")
    assert "fitted range" not in figure.read_text("utf-8")
    assert "--overwrite" in run("plot", result, "-o", figure, fails=True)


def test_the_figure_never_replaces_its_input(stored, run, tmp_path):
    disguised = stored.rename(tmp_path / "result.png")
    (tmp_path / "link.png").symlink_to(disguised)
    before = disguised.read_bytes()
    for name in ("result.png", "link.png"):
        assert "input" in run("plot", disguised, "-o", tmp_path / name, "--overwrite", fails=True)
    assert disguised.read_bytes() == before


def test_the_figure_is_not_put_into_its_input(result, run, tmp_path):
    store = offline.write(result, tmp_path / "result.zarr")
    assert "input" in run("plot", store, "-o", store / "figure.png", fails=True)


def test_our_own_error_is_not_blamed_on_the_file(stored, monkeypatch):
    def fail(*arguments, **options):
        raise ZeroDivisionError

    monkeypatch.setattr("matplotlib.axes.Axes.imshow", fail)
    with pytest.raises(ZeroDivisionError):
        offline.plot(stored)


def test_damaged_values_are_blamed_on_the_file(result, run, tmp_path):
    store = offline.write(result, tmp_path / "result.zarr")
    for chunk in (store / "heat_flux").glob("0*"):
        chunk.write_bytes(b"not a chunk")
    assert "result.zarr cannot be read" in run("plot", store, "-o", tmp_path / "a.png", fails=True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--profile 1", "--profile does not apply to a grid"),
        ("--vmin 2 --vmax 1", "--vmin 2 must be less than --vmax 1"),
        ("--figsize 7x4", "WIDTH,HEIGHT"),
        ("--isopycnals some", "takes auto"),
        ("--select time", "DIMENSION=VALUE"),
    ],
)
def test_refusals_name_flags(stored, run, tmp_path, flags, message):
    assert message in run("plot", stored, "-o", tmp_path / "a.png", *flags.split(), fails=True)


def test_a_file_that_is_no_result_is_refused(files_of, run, tmp_path):
    assert "no result" in run("plot", files_of("en4")[0], "-o", tmp_path / "a.png", fails=True)
