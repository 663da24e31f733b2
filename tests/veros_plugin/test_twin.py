"""From Veros's output to a census, a picture and a comparison with the control."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

from ddmix import InputError, offline
from ddmix.cli import main
from ddmix.constants import HEAT_CAPACITY
from ddmix.offline.result.stored import open_result
from veros_ddmix.studies import experiment, runner

STEP = 1800.0
FLUXES = ["ddmix_kT", "ddmix_kS", "ddmix_heat_flux", "ddmix_salt_flux", "ddmix_buoyancy_flux"]
INDICATORS = ["ddmix_is_diffusive", "ddmix_is_fingering", "ddmix_is_unstable"]
EDDIES = {
    "enable_neutral_diffusion": True,
    "enable_skew_diffusion": True,
    "K_gm_0": 1000.0,
    "K_iso_0": 100.0,
}


def ddmix(words, fails=False):
    outcome = CliRunner().invoke(main, words.split(), catch_exceptions=False)
    assert bool(outcome.exit_code) == fails, outcome.output
    return outcome.output


def load(path):
    return xr.load_dataset(path, decode_times=False, decode_timedelta=False)


@pytest.fixture
def run(basin):
    """Run the basin. It writes a snapshot at every step, and its means at every second one."""

    def make(name, steps=4, fields=(*FLUXES, "ddmix_regime", *INDICATORS), **settings):
        means = {"output_frequency": 2 * STEP, "sampling_frequency": STEP}
        state = ["temp", "salt", "v", *(["B1_gm"] if "K_gm_0" in settings else [])]
        outputs = {
            "snapshot": {"output_frequency": STEP, "output_variables": ["dxt", *state, *fields]},
            "averages": means | {"output_variables": [*state, *fields]},
            "overturning": {"output_frequency": STEP, "sampling_frequency": STEP},
            "ddmix": {"output_frequency": STEP},
        }
        return basin.Basin(outputs, identifier=name, **settings).advance(steps)

    return make


def test_the_census_of_a_snapshot_is_the_plugins_own_diagnostic(run):
    run("mixed", ddmix_preset="recommended")
    census, diagnostic = offline.census("mixed.snapshot.nc"), load("mixed.ddmix.nc")
    for ours, theirs in [("diffusive_convection", "diffusive"), ("salt_fingering", "fingering")]:
        volume = diagnostic[f"volume_{theirs}"]
        assert (volume > 0).all()
        np.testing.assert_allclose(census.volume.sel(regime=ours), volume, rtol=1e-12)
    np.testing.assert_allclose(census.net_energy_release, diagnostic.energy_release, rtol=1e-10)
    assert "salt fingering" in ddmix("census mixed.snapshot.nc")
    ddmix("plot mixed.snapshot.nc -o mixed.png")
    assert Path("mixed.png").stat().st_size > 10_000


def test_an_average_has_frequencies_and_no_regime_under_any_name(run):
    run("mixed")
    snapshots = offline.census("mixed.snapshot.nc")
    averages = offline.census("mixed.averages.nc")
    np.testing.assert_allclose(averages.volume[-1], snapshots.volume[-2:].mean("time"), rtol=1e-12)
    np.testing.assert_allclose(
        averages.net_heat_transport[-1], snapshots.net_heat_transport[-2:].mean("time"), rtol=1e-10
    )
    renamed = load("mixed.averages.nc")
    renamed.ddmix_regime[0, 3, 1, 1] = 0.5
    renamed.to_netcdf("renamed.nc")
    for path in ("mixed.averages.nc", "renamed.nc"):
        with open_result(path) as result:
            assert "regime" not in result
            assert "salt_fingering_frequency" in result


def test_output_without_mixing_is_refused_with_the_remedy(run, basin):
    run("bare", 1, fields=())
    assert "Add ddmix_kT" in ddmix("census bare.snapshot.nc", fails=True)
    assert "holds no time yet" in ddmix("census bare.averages.nc", fails=True)
    run("off", 1, enable_ddmix=False)
    assert "ddmix_diagnose_only" in ddmix("plot off.snapshot.nc -o off.png", fails=True)
    basin.Plain({"snapshot": {"output_frequency": STEP}}, identifier="plain").advance(1)
    assert "Run `ddmix compute`" in ddmix("census plain.snapshot.nc", fails=True)


def test_a_lacking_field_is_named(run):
    run("mixed", 1, fields=["ddmix_kT"])
    assert "ddmix_regime" in ddmix("census mixed.snapshot.nc")
    printed = ddmix("plot mixed.snapshot.nc -o x.png --kind map --variable heat_flux", fails=True)
    assert "ddmix_heat_flux" in printed


@pytest.mark.parametrize("grid", [{}, {"coord_degree": True}], ids=["plane", "sphere"])
def test_the_differences_are_those_of_veros_own_fields(run, basin, monkeypatch, grid):
    if grid:
        monkeypatch.setattr(basin.Basin, "set_grid", _on_a_sphere(basin))
    model = run("control", ddmix_diagnose_only=True, **EDDIES, **grid)
    run("mixed", **EDDIES, **grid)
    control, mixed = load("control.averages.nc"), load("mixed.averages.nc")

    ours = offline.compare("control.averages.nc", "mixed.averages.nc").sel(run="mixed")
    for name, theirs in [("temperature", "temp"), ("salinity", "salt")]:
        expected = (mixed[theirs] - control[theirs])[:, ::-1]
        assert abs(expected).max() > 0
        np.testing.assert_array_equal(ours[name], expected)
    np.testing.assert_allclose(ours.cell_area, model.state.variables.area_t[2:-2, 2:-2].T, 1e-14)

    # Veros's diagnostic is the peer of the overturning that is derived from v and B1_gm.
    diagnosed = offline.compare("control", "mixed").sel(run="mixed")
    assert "from Veros's diagnostic" in diagnosed.attrs["notes"]
    cells = load("control.overturning.nc")
    assert abs(cells.bolus_depth).max() > 1e-3 * abs(cells.vsf_depth).max()
    size = float(abs(diagnosed.control_overturning).max())
    for name in ("control_overturning", "overturning"):
        np.testing.assert_allclose(ours[name], diagnosed[name], rtol=0, atol=1e-10 * size)


def _on_a_sphere(basin):
    from veros import veros_routine

    @veros_routine
    def set_grid(self, state):
        vs = state.variables
        vs.dxt, vs.dyt = np.full(vs.dxt.shape, 1.0), np.linspace(1, 2, vs.dyt.size)
        vs.dzt = np.array(basin.THICKNESSES)

    return set_grid


def channel(speed):
    """Water at 10 °C flows north over water at 4 °C, in two layers 100 m thick and 2 km wide."""
    settings = {"coord_degree": False, "rho_0": 1024.0, "enable_skew_diffusion": False}
    layers = xr.DataArray([-1.0, 1.0], dims="zt").expand_dims(Time=1)
    return xr.Dataset(
        {
            "v": speed * layers * xr.DataArray([[1.0, 1], [np.nan, np.nan]], dims=("yu", "xt")),
            "temp": (7 + 3 * layers) * xr.DataArray(np.ones((2, 2)), dims=("yt", "xt")),
        },
        {"Time": [1.0], "zt": [-150.0, -50], "zw": [-100.0, 0]}
        | {"xt": [0.5, 1.5], "xu": [1.0, 2], "yt": [0.5, 1.5], "yu": [1.0, 2]},
        {"setup_settings": json.dumps(settings), "veros_version": "1.7"},
    )


def test_the_transports_of_a_two_layer_exchange():
    comparison = offline.compare(channel(0.1), channel(0.3)).isel(run=0, time=0, yu=0)
    flow = 0.2 * 100 * 2000
    np.testing.assert_allclose(comparison.overturning.sel(face_depth=100), flow / 1e6)
    np.testing.assert_allclose(comparison.overturning.sel(face_depth=0), 0, atol=1e-15)
    heat = 1024 * HEAT_CAPACITY * flow * (10 - 4)
    np.testing.assert_allclose(comparison.northward_heat_transport, heat)
    np.testing.assert_allclose(comparison.control_northward_heat_transport, heat / 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda ds: ds.assign_coords(Time=[2.0]), "at different times: time has the value 1 in"),
        (lambda ds: ds.assign_coords(zt=[-160.0, -50]), "on different grids: depth has"),
        (lambda ds: ds.isel(xt=[0], xu=[0]), "on different grids: xt has 2 values"),
        (lambda ds: ds.assign(temp=ds.temp.where(ds.xt < 1)), "water in one and missing in"),
        (lambda ds: ds.assign(B1_gm=0 * ds.v), "not give the same kind of transport"),
        (lambda ds: ds.drop_vars(["v", "temp"]), "nothing in common"),
        (lambda ds: ds.drop_attrs(), "neither Veros's output nor a result"),
    ],
)
def test_runs_that_do_not_match_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        offline.compare(channel(0.1), change(channel(0.3)))


def test_the_command_takes_identifiers_folders_and_files(run):
    run("control", ddmix_diagnose_only=True)
    run("mixed")
    assert "holds the runs control, mixed" in ddmix("compare . mixed -o x.nc", fails=True)
    assert "no such file" in ddmix("compare control lost -o x.nc", fails=True)
    assert "given twice" in ddmix("compare control control -o x.nc", fails=True)
    assert "same kind of file" in ddmix("compare control mixed.snapshot.nc -o x.nc", fails=True)
    printed = ddmix("compare control mixed -o mixed.averages.nc --overwrite", fails=True)
    assert "is an input too" in printed

    Path("folder").mkdir()
    for file in Path().glob("mixed.*.nc"):
        shutil.copy(file, "folder")
    printed = ddmix("compare control mixed folder -o all.nc")
    assert "mixed − control" in printed
    stored = load("all.nc")
    assert stored.run.values.tolist() == ["mixed", "folder"]
    np.testing.assert_array_equal(stored.salinity[0], stored.salinity[1])
    ddmix("compare control.overturning.nc mixed.overturning.nc -o cells.pdf")
    ddmix("plot all.nc -o all.png")
    assert min(Path(x).stat().st_size for x in ("cells.pdf", "all.png")) > 5_000


@pytest.mark.parametrize("source", ["grid.nc", "cast.csv"])
def test_results_of_compute_give_the_difference_in_their_mixing(source):
    path = Path(__file__).parents[1] / "released" / "files" / source
    for name in ("flanagan2014", "kelley1990"):
        ddmix(f"compute {path} -o {name}.nc --diffusive {name}")
    for output in ("both.nc", "both.png"):
        ddmix(f"compare flanagan2014.nc kelley1990.nc -o {output}")
    expected = load("kelley1990.nc").kS - load("flanagan2014.nc").kS
    assert abs(expected).max() > 0
    np.testing.assert_array_equal(load("both.nc").kS[0], expected)


def test_the_study_runs_as_written(shell):
    page = (Path(__file__).parents[2] / "docs" / "study-veros.md").read_text("utf-8")
    (setup,) = re.findall(r"```python\n(.*?)```", page, re.S)
    Path("salty_acc.py").write_text(setup)
    twins, looks, _ = re.findall(r"```sh\n(.*?)```", page, re.S)
    for line in (twins + looks).splitlines():
        program, *words = line.split()
        if program == "veros":
            shell("python", "-m", "veros_ddmix", *words, "-s", "runlen", 10 * 86400)
        else:
            ddmix(" ".join(words))
    salt = offline.compare("control", "mixed").salinity.isel(run=0, time=-1)
    assert salt.isel(depth=-1).mean() > 0 > salt.isel(depth=1).mean()  # Fingers carry salt down.


def test_the_experiment_runs_draws_and_resumes(basin, monkeypatch):
    def invoke(*arguments):
        return CliRunner().invoke(experiment.command, arguments, catch_exceptions=False).output

    monkeypatch.setattr(experiment, "DAYS_A_YEAR", 1)
    assert "recommended − control" in invoke("--years", "1")
    assert Path("ddmix-experiment/differences.png").stat().st_size > 10_000

    monkeypatch.delattr(runner, "run_global")
    assert "differences.png exists" in invoke("--years", "1")
    assert invoke("--years", "1", "--overwrite").count("Using the finished run") == 4
    assert "is not a 2-year run" in invoke("--years", "2", "--overwrite")
