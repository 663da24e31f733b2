"""Run ``ddmix_global_4deg`` quietly, behind a progress bar."""

import contextlib
import sys
from pathlib import Path

import xarray as xr
from tqdm import tqdm

DAY = 86400.0


def configure(**choices: object) -> None:
    """Set Veros's runtime settings and silence its log. This must precede any run."""
    from veros import logger, runtime_settings

    logger.disable("veros")
    logger.disable("veros_ddmix")
    for name, value in choices.items():
        if getattr(runtime_settings, name) != value:  # Once a model exists, they are locked.
            setattr(runtime_settings, name, value)


def run_global(folder: Path, name: str, days: int, **settings: object) -> None:
    """Run for some days with these settings, and write NAME.snapshot.nc and so on to ``folder``."""
    from ..setups.ddmix_global_4deg.ddmix_global_4deg import GlobalFourDegreeSetup

    model = GlobalFourDegreeSetup(override={"identifier": name, "runlen": days * DAY, **settings})
    with contextlib.chdir(folder):
        model.setup()
        steps = round(days * DAY / model.state.settings.dt_tracer)
        # Where stderr is a log file, a line every few seconds is enough.
        interval = 0.1 if sys.stderr.isatty() else 10.0
        for _ in tqdm(range(steps), desc=name, unit="step", mininterval=interval):
            model.step(model.state)


def summary(path: Path, months: int) -> list[str]:
    """Put the last months of the ``ddmix`` diagnostic into words."""
    monthly = xr.load_dataset(path, decode_times=False)
    mean = monthly.isel(Time=slice(-months, None)).mean("Time")
    ocean = sum(mean[name].item() for name in mean if str(name).startswith("volume_"))
    lines = [
        f"{regime}: {mean[f'volume_{regime}'].item() / ocean:.1%} of the volume, "
        f"with a mean upward heat flux of {mean[f'heat_flux_{regime}'].item():.2g} W/m²"
        for regime in ("diffusive", "fingering")
    ]
    return [
        *lines,
        f"potential energy released: {mean.energy_release.item() / 1e9:.2g} GW; "
        f"at the cap: {mean.capped_fraction.item():.2%} of the mixing interfaces",
    ]
