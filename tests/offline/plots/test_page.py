"""The figure as a whole: its panels and words, the user's Axes, and its files."""

import re
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from ddmix import InputError, offline


def test_the_overview_has_lettered_maps_sections_and_statistics(result, panels):
    figure = offline.plot(result)
    assert list(panels(figure)) == [
        "Regime at 185 m",
        "Heat flux at 185 m",
        "kT along 30°W",
        "kS along 30°W",
        "Turner angle, all depths",
        "Where diffusive convection acts",
    ]
    assert [ax.get_title("left") for ax in figure.axes] == [f"({x})" for x in "abcdef"]
    assert (
        figure.get_suptitle() == "Diffusive convection by flanagan2014, salt fingers by large1994"
    )


def test_a_single_panel_has_no_letter_and_the_size_asked_for(result):
    figure = offline.plot(result, kind="map", variable="kT", figsize=(4, 3))
    assert figure.axes[0].get_title("left") == ""
    assert tuple(figure.get_size_inches()) == (4, 3)


@pytest.mark.parametrize(
    ("source", "kind", "title"),
    [
        ("result", None, "Heat flux at 185 m"),
        ("result", "map", "Heat flux at 185 m"),
        ("result", "polar", "Heat flux at 185 m"),
        ("result", "section", "kT along 30°W"),
        ("result", "histogram", "Turner angle, all depths"),
        ("result", "census", "Heat"),
        ("cruise", None, "kT"),
        ("cruise", "profile", "kT"),
        ("cruise", "map", "Heat flux at 250 m"),
        ("cruise", "histogram", "Turner angle, all depths"),
    ],
)
def test_one_panel_goes_into_the_users_axes(source, kind, title, request):
    figure = Figure(layout="constrained")
    untouched, ax = figure.subfigures(1, 2)[0].subplots(1, 2)
    assert offline.plot(request.getfixturevalue(source), kind=kind, ax=ax) is figure
    assert ax.get_title().splitlines()[0] == title
    assert ax.has_data()
    assert not untouched.has_data()
    assert (figure.axes, figure.get_suptitle()) == ([untouched, ax], "")


def test_the_histogram_weights_by_volume(result, legend):
    volume = (result.cell_area * result.dz).where(result.regime.notnull())
    share = float(volume.where(result.regime == 2).sum() / volume.sum())
    assert abs(share - (result.regime == 2).sum() / result.regime.count()) > 0.01
    ax = offline.plot(result, kind="histogram").axes[0]
    assert "volume" in ax.get_ylabel()
    assert f"salt fingering, {share:.0%}" in legend(ax)


def test_the_histogram_counts_uniform_salinity_as_stable(ocean, legend):
    ds = ocean[["CT", "SA"]].assign(CT=0 * ocean.CT - ocean.depth / 1000, SA=0 * ocean.SA + 35)
    ax = offline.plot(offline.compute(ds), kind="histogram").axes[0]
    assert legend(ax)[0] == "doubly stable, 100%"


def test_each_closure_has_its_median_heat_flux(plain, legend):
    result = offline.compute(plain, ["kelley1990", "large1994"])
    (ax,) = offline.plot(result, kind="histogram", variable="heat_flux").axes
    assert legend(ax) == ["kelley1990", "large1994"]
    flux = result.heat_flux[1, 0].values[(result.regime[0] == 1).values]
    assert ax.lines[1].get_xdata()[0] == pytest.approx(np.median(flux))


def test_the_overview_of_casts_draws_the_variables_that_are_there(cruise):
    figure = offline.plot(cruise[["kT", "regime"]], profile=1)
    labels = [ax.get_xlabel() for ax in figure.axes]
    assert labels == ["regime", "kT (m²/s)", "distance along the track (km)"]
    np.testing.assert_array_equal(figure.axes[1].lines[0].get_xdata(), cruise.kT[1])
    assert "(profile 1, of 5 casts)" in figure.get_suptitle()
    with pytest.raises(InputError, match="`profile=` from 0 to 4"):
        offline.plot(cruise, profile=5)


def saved(figure, form):
    file = BytesIO()
    figure.savefig(file, format=form)
    return file.getvalue()


def test_vector_files_are_small_and_keep_their_text(result):
    figure = offline.plot(result, kind="map")
    svg, pdf = saved(figure, "svg"), saved(figure, "pdf")
    assert re.search(rb"<text[^>]*>Heat flux at 185 m</text>", svg)
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    assert max(len(svg), len(pdf)) < 500_000


def test_a_section_in_a_vector_file_is_no_heap_of_polygons(cruise):
    svg = saved(offline.plot(cruise, variable="CT"), "svg")
    assert svg.count(b"<path") < 100


@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.parametrize("ax", [False, True])
def test_any_name_is_drawn_without_a_warning(cruise, ax):
    # Of Matplotlib's own fonts, only STIX has the third of these. No font has the last.
    named = cruise.assign_coords(name=("profile", ["南海站 $x^$ ⌖ \U0002ee5d\U00018b00"] * 5))
    figure = offline.plot(named, kind="profile", ax=Figure().subplots() if ax else None)
    title = figure.axes[0].get_title() if ax else figure.get_suptitle()
    assert "南海站" in title or "[U+5357][U+6D77][U+7AD9]" in title
    assert "⌖" in title
    assert "[U+18B00]" in title or "\U00018b00" in title
    assert saved(figure, "png")
    assert saved(figure, "pdf")


def test_a_font_that_is_not_truetype_is_not_embedded_as_one(result, tmp_path, monkeypatch):
    pen = T2CharStringPen(1000, None)
    pen.moveTo((0, 0))
    pen.lineTo((900, 0))
    pen.lineTo((450, 700))
    pen.closePath()
    glyphs = {".notdef": pen.getCharString(), "sign": pen.getCharString()}
    font = FontBuilder(1000, isTTF=False)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap({0x18B01: "sign"})
    font.setupCFF("Triangle", {}, glyphs, {})
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Triangle", "styleName": "Regular", "psName": "Triangle"})
    font.setupOS2()
    font.setupPost()
    font.save(tmp_path / "triangle.otf")
    monkeypatch.setattr(fontManager, "ttflist", list(fontManager.ttflist))
    fontManager.addfont(tmp_path / "triangle.otf")

    figure = offline.plot(result.kT[0].rename("\U00018b01"))
    assert figure.axes[0].get_title().startswith("\U00018b01")
    assert b"/FontFile2" not in saved(figure, "pdf")


def test_a_notebook_shows_the_figure(result):
    assert offline.plot(result.kT[0], figsize=(3, 3))._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"variable": "kt"}, "Valid names: kT"),
        ({"variable": "chi"}, "list chi in `variables=`"),
        ({"variable": ["kT", "gaps"]}, "one at a time"),
        ({"depth": -100}, "positive down"),
        ({"depth": "deep"}, "`depth=` takes one finite number"),
        ({"dept": 100}, "Did you mean 'depth'"),
        ({"kind": "globe"}, "Choose from: overview"),
        ({"kind": "profile"}, "one column"),
        ({"select": {"time": 0}}, "Unknown dimension"),
        ({"select": {"latitude": 99}}, "from 0 to 6"),
        ({"profile": 1}, "`profile=` does not apply to a grid"),
        ({"latitude": 0, "longitude": 0}, "not both"),
        ({"figsize": (800, 600)}, "in inches"),
        ({"ax": Figure().subplots(1, 2)}, "one Matplotlib Axes"),
        ({"ax": Figure().subplots(), "kind": "overview"}, "holds one panel"),
        ({"ax": Figure().subplots(), "figsize": (4, 3)}, "Leave `figsize=` out"),
    ],
)
def test_senseless_choices_are_refused_by_their_keywords(result, choices, message):
    with pytest.raises(InputError, match=message) as refusal:
        offline.plot(result, **choices)
    assert "--" not in str(refusal.value)


@pytest.mark.parametrize("thing", [np.ones(3), xr.Dataset({"temp": ("z", [1.0, 2])})])
def test_what_is_no_result_is_refused(thing):
    with pytest.raises(InputError, match="result"):
        offline.plot(thing)


def test_the_example_in_the_docs_draws_its_four_panels(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (Path(__file__).parents[3] / "docs" / "figures.md").read_text("utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), names)
    titles = [ax.get_title() for ax in names["figure"].axes]
    names["plt"].close(names["figure"])
    assert titles[:3] == ["kT at 250 m", "Heat flux at 250 m", "Turner angle along 30°W"]
    assert (tmp_path / "offline_panels.png").exists()
