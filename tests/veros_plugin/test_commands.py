"""The shipped setups and commands, as a user runs them."""

import json
import shutil
import site
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from scipy import ndimage

import veros_ddmix
from ddmix.cli import main
from veros_ddmix.settings import SETTINGS
from veros_ddmix.studies import demo

DAY = 86400


def load(path):
    return xr.load_dataset(path, decode_times=False, decode_timedelta=False)


def options(**settings):
    return [word for name, value in settings.items() for word in ("-s", name, value)]


@pytest.fixture
def hook():
    if not Path(sysconfig.get_path("purelib"), "veros_ddmix.pth").exists():
        pytest.skip("an editable install needs veros_plugin/veros_ddmix.pth in site-packages")


def test_veros_run_sets_every_setting(shell, hook):
    chosen = {
        "enable_ddmix": True,
        "ddmix_diagnose_only": True,
        "ddmix_engine": "numba",
        "ddmix_guard": "density_ratio",
        "ddmix_preset": "nemo",
        "ddmix_diffusive": "layered",
        "ddmix_fingering": "large1994(kS_max=5e-05)",
        "ddmix_k_max": 5e-4,
        "ddmix_taper_start": float("inf"),
        "ddmix_taper_end": 30,
        "ddmix_outer_scale": 10,
        "ddmix_flux_ratio_scale": 20,
        "ddmix_kappa_T": 1.3e-7,
        "ddmix_kappa_S": 1e-9,
        "ddmix_nu": 1.5e-6,
        "ddmix_g": 9.83,
        "ddmix_flux_law": "kelley1990",
        "ddmix_thickness": "zhou2016",
        "ddmix_flux_ratio": 0.15,
        "ddmix_exponent": 0.29,
        "ddmix_reference_rayleigh": 1e9,
        "ddmix_heat_flux": 0.4,
    }
    assert set(chosen) == set(SETTINGS)
    shell("veros", "copy-setup", "ddmix_column")
    shell("veros", "run", "ddmix_column/ddmix_column.py", *options(runlen=2 * DAY, **chosen))
    snapshot = load("ddmix_column.snapshot.nc")
    assert json.loads(snapshot.setup_settings).items() >= chosen.items()
    assert snapshot.ddmix_heat_flux.max() > 0


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"ddmix_kmax": 1}, "Did you mean 'ddmix_k_max'?"),
        ({"ddmix_k_max": "big"}, "ddmix_k_max must be a number"),
        ({"enable_ddmix": "perhaps"}, "not a valid boolean"),
        ({"ddmix_diffusive": "kelly1990"}, "Did you mean 'kelley1990'?"),
        ({"nonsense": 1}, "Unknown setting nonsense"),
    ],
    ids=str,
)
def test_a_bad_override_is_refused_without_a_traceback(shell, setting, message):
    column = "from veros_ddmix.setups.ddmix_column.ddmix_column import ArcticColumnSetup"
    Path("setup.py").write_text(column)
    output = shell("python", "-m", "veros_ddmix", "run", "setup.py", *options(**setting), ok=False)
    assert message in output
    assert "Traceback" not in output


def test_a_setup_without_the_plugin_is_told_to_load_it(shell):
    Path("setup.py").write_text("from veros.setups.acc import ACCSetup")
    output = shell("python", "-m", "veros_ddmix", "run", "setup.py", "-s", "ddmix_nu", 1, ok=False)
    assert "__veros_plugins__ = (veros_ddmix,)" in output
    assert "Traceback" not in output


@pytest.mark.parametrize("launcher", ["cProfile", "mpi4py", "user site"])
def test_an_override_is_known_however_veros_is_started(shell, hook, launcher):
    Path("user").mkdir()
    shutil.copy(Path(veros_ddmix.__file__).with_name("veros_ddmix.pth"), "user")
    Path("user/veros_ddmix").symlink_to(Path(veros_ddmix.__file__).parent)
    Path("setup.py").touch()
    veros = Path(sys.executable).with_name("veros")
    words = [veros, "run", "setup.py", "-s", "ddmix_k_max", "big"]
    if launcher == "user site":  # which Python reads before Veros is on the path
        start = (
            f"import site; site.addsitedir('user'); site.addsitedir({site.getsitepackages()[0]!r})"
        )
        run = (
            f"import runpy, sys; del sys.argv[0]; runpy.run_path({str(veros)!r}, None, '__main__')"
        )
        output = shell("python", "-S", "-c", f"{start}; {run}", *words, ok=False)
    else:
        pytest.importorskip(launcher)
        output = shell("python", "-m", launcher, *words, ok=launcher == "cProfile")
    assert "ddmix_k_max must be a number" in output


def test_other_programs_and_a_bare_import_load_nothing(shell):
    code = "import sys, veros_ddmix; print({'veros', 'ddmix', 'click'} & set(sys.modules))"
    assert shell("python", "-c", code, "ddmix_k_max").strip() == "set()"


def test_a_copy_of_the_global_setup_runs_as_a_control(shell):
    shell("veros", "copy-setup", "ddmix_global_4deg", "--to", "copy")
    settings = options(runlen=DAY, ddmix_diagnose_only="true", identifier="ddmix_control")
    shell("python", "-m", "veros_ddmix", "run", "copy/ddmix_global_4deg.py", *settings)
    averages = load("ddmix_control.averages.nc")
    assert averages.ddmix_kT.max() > 0
    assert averages.ddmix_kT.ddmix_mode == "diagnosed"


def test_the_global_ocean_looks_like_the_real_one(basin):
    from veros_ddmix import climatology

    zt = -np.linspace(5000, 25, 200)
    ocean = climatology.bottom_index(zt) > 0
    temp, salt = climatology.temperature_salinity(zt)
    taux, _ = climatology.wind_stress()

    def cell(lon, lat):
        return lon % 360 // 4, (lat + 80) // 4

    tropics, _ = ndimage.label(ocean & (abs(np.arange(-78, 80, 4)) < 30))
    assert 0 != tropics[cell(-150, 10)] != tropics[cell(-40, 10)] != 0  # Panama is closed
    assert tropics[cell(-150, 10)] == tropics[cell(80, -10)]  # the Indonesian seas are open
    assert ocean[:, cell(0, -58)[1]].all()  # and so is Drake Passage
    assert 28 < temp[cell(160, 2)][-1] < 30  # the warm pool
    assert salt[cell(-14, 34)][160] > 35.7  # Mediterranean Water at 1000 m
    assert taux[cell(-150, 14)].mean() < -0.05 < 0.05 < taux[cell(80, -46)].mean()


@pytest.mark.parametrize("closure", ["flanagan2014", "large1994"])
def test_the_arctic_column_converges_with_spacing_in_veros(basin, closure):
    from veros_ddmix.setups.ddmix_column.ddmix_column import ArcticColumnSetup

    lifted = []
    for nz in (1200, 300, 60, 12):
        model = ArcticColumnSetup({"nz": nz, "identifier": nz, "ddmix_diffusive": closure})
        model.setup()
        vs = model.state.variables
        first = vs.temp[2, 2, :, vs.tau]
        for _ in range(20):
            model.step(model.state)
        last = vs.temp[2, 2, :, vs.tau]
        assert last.sum() == pytest.approx(first.sum(), rel=1e-12)
        assert np.count_nonzero(np.diff(np.sign(np.diff(last)))) == 1  # the Atlantic core alone
        lifted.append(((last - first) * vs.zt * vs.dzt).sum())
    errors = abs(np.array(lifted[1:]) / lifted[0] - 1)
    assert lifted[0] > 0
    assert (errors < [0.005, 0.02, 0.25]).all(), errors


def test_the_demo_writes_its_results(basin, monkeypatch):
    monkeypatch.setattr(demo, "DAYS", 2)
    result = CliRunner().invoke(main, ["demo"], catch_exceptions=False)
    assert "676,561 wet interfaces" in result.output
    assert {path.name for path in Path("ddmix-demo").iterdir()} == {*demo.OUTPUTS, demo.RECEIPT}
    assert Path("ddmix-demo/levitus.png").read_bytes().startswith(b"\x89PNG")
    assert load("ddmix-demo/levitus.nc").kT.max() > 1e-5
    assert load("ddmix-demo/veros.snapshot.nc").ddmix_kT.max() > 1e-5


@pytest.fixture
def quick_demo(monkeypatch):
    """The demo with stand-ins for its work, which write new bytes each time."""
    contents = iter(range(100))

    def write(folder):
        for name in demo.OUTPUTS:
            (folder / name).write_text(str(next(contents)))

    monkeypatch.setattr(demo, "_climatology", write)
    monkeypatch.setattr(demo, "_model", lambda folder: None)
    return lambda *arguments: CliRunner().invoke(main, ["demo", "-o", ".", *arguments])


def test_the_demo_replaces_its_own_files_and_no_others(quick_demo):
    Path("notes.txt").write_text("mine")
    assert quick_demo().exit_code == quick_demo().exit_code == 0
    assert Path("levitus.png").read_text() == "4"

    Path("levitus.nc").write_text("edited")
    refused = quick_demo()
    assert refused.exit_code == 1
    assert "levitus.nc was not written by the demo" in refused.output
    assert Path("levitus.nc").read_text() == "edited"
    assert quick_demo("--overwrite").exit_code == 0
    assert Path("notes.txt").read_text() == "mine"


def test_the_demo_never_replaces_its_input(quick_demo, monkeypatch):
    Path("levitus.nc").write_text("the climatology")
    monkeypatch.setattr(demo.data, "levitus_path", lambda: Path("levitus.nc"))
    assert "is an input too" in quick_demo("--overwrite").output
    assert Path("levitus.nc").read_text() == "the climatology"


def test_an_interrupted_demo_leaves_the_last_results(quick_demo, monkeypatch):
    def interrupt(folder):
        raise KeyboardInterrupt

    quick_demo()
    before = {path: path.read_bytes() for path in Path().iterdir()}
    monkeypatch.setattr(demo, "_model", interrupt)
    assert quick_demo().exit_code == 1
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("receipt", "message"), [('{"format_version": 2}', "newer ddmix"), ("[", "damaged")]
)
def test_the_demo_refuses_a_receipt_that_it_cannot_read(quick_demo, receipt, message):
    Path(demo.RECEIPT).write_text(receipt)
    assert message in quick_demo().output
