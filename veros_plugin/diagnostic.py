"""The ``ddmix`` diagnostic: a few global numbers, averaged between outputs."""

import os
from typing import Any

import numpy as np
from veros import VerosState
from veros.core.operators import numpy as npx
from veros.diagnostics.base import VerosDiagnostic
from veros.distributed import global_sum
from veros.io_tools import hdf5
from veros.variables import Variable

from .settings import SetupError, scheme_of

FORMAT_VERSION = 1
REGIMES = ("stable", "diffusive", "fingering", "unstable")  # indexed by code
ACTIVE_REGIMES = ("diffusive", "fingering")
FLUX_UNITS = {"heat_flux": "W/m^2", "salt_flux": "kg/(m^2 s)", "buoyancy_flux": "m^2/s^3"}


def _scalar(description: str, units: str = "1") -> Variable:
    return Variable(description, None, units, description, write_to_restart=True)


OUTPUTS = {
    **{f"volume_{regime}": _scalar(f"Volume in the {regime} regime", "m^3") for regime in REGIMES},
    **{
        f"{flux}_{regime}": _scalar(
            f"Upward {flux.replace('_', ' ')}, mean over the {regime} volume", units
        )
        for regime in ACTIVE_REGIMES
        for flux, units in FLUX_UNITS.items()
    },
    "energy_release": _scalar("Potential energy released: the integral of the buoyancy flux", "W"),
    "enthalpy_change": _scalar(
        "Change of dynamic enthalpy, with cabbeling; 0 without enable_conserve_energy", "W"
    ),
    "capped_fraction": _scalar("Fraction of the mixing interfaces that are held at ddmix_k_max"),
}
_BOOKKEEPING = {
    "samples": _scalar("Samples since the last output"),
    "format_version": _scalar("Version of ddmix's layout of these variables"),
}


class DoubleDiffusion(VerosDiagnostic):
    """Volumes, mean fluxes, energy and the cap. Set both frequencies, in seconds, to turn it on."""

    name = "ddmix"
    output_path = "{identifier}.ddmix.nc"
    output_frequency = None
    sampling_frequency = None

    def __init__(self) -> None:
        self.output_variables = [*OUTPUTS, "format_version"]
        self.var_meta: dict[str, Variable] | None = OUTPUTS | _BOOKKEEPING

    def initialize(self, state: VerosState) -> None:
        if self.output_frequency and not self.sampling_frequency:
            self.sampling_frequency = state.settings.dt_tracer
        self.initialize_variables(state)
        self.variables.format_version = FORMAT_VERSION
        self.initialize_output(state)
        if not _restart_has_sums(state):
            # Veros demands restart data of every diagnostic that has variables.
            self.var_meta = None

    def diagnose(self, state: VerosState) -> None:
        self.var_meta = OUTPUTS | _BOOKKEEPING
        for name, value in {**_sample(state), "samples": 1}.items():
            setattr(self.variables, name, self.variables.get(name) + value)

    def output(self, state: VerosState) -> None:
        if self.variables.samples == 0:
            self.diagnose(state)
        if not os.path.isfile(self.get_output_file_name(state)):
            self.initialize_output(state)
        self.variables.update(self.means())
        self.write_output(state)
        self.variables.update(dict.fromkeys([*OUTPUTS, "samples"], 0.0))

    def means(self) -> dict[str, float]:
        """Return the averages since the last output."""
        sums = {name: float(self.variables.get(name)) for name in OUTPUTS}
        samples = max(float(self.variables.samples), 1.0)
        means = {name: total / samples for name, total in sums.items()}
        for regime in ACTIVE_REGIMES:
            for flux in FLUX_UNITS:
                means[f"{flux}_{regime}"] /= means[f"volume_{regime}"] or 1.0
        return means


def _sample(state: VerosState) -> dict[str, float]:
    """Integrate the last step over the whole ocean. Fluxes are still multiplied by volume."""
    vs, settings = state.variables, state.settings

    def inner(name: str) -> np.ndarray:
        return np.asarray(vs.get(name))[2:-2, 2:-2]

    area = inner("area_t").astype(float)[..., None]
    volume, regime = area * np.asarray(vs.dzw), inner("ddmix_regime")
    sums = {}
    for code, name in enumerate(REGIMES):
        inside = regime == code
        sums[f"volume_{name}"] = volume[inside].sum()
        for flux in FLUX_UNITS if name in ACTIVE_REGIMES else ():
            sums[f"{flux}_{name}"] = (volume[inside] * inner(f"ddmix_{flux}")[inside]).sum()
    sums["energy_release"] = settings.rho_0 * (volume * inner("ddmix_buoyancy_flux")).sum()

    sums["enthalpy_change"] = 0.0
    if settings.enable_conserve_energy:
        new = int(vs.taup1)
        by_heat = inner("int_drhodT")[..., new] * inner("ddmix_dtemp")
        by_salt = inner("int_drhodS")[..., new] * inner("ddmix_dsalt")
        mass_moment = area * np.asarray(vs.dzt) * (by_heat + by_salt)
        sums["enthalpy_change"] = -settings.grav * mass_moment[inner("maskT")].sum()

    kT, kS = inner("ddmix_kT"), inner("ddmix_kS")
    sums["mixing"] = np.count_nonzero(kT + kS)
    sums["capped"] = np.count_nonzero(scheme_of(settings).capped(kT, kS))
    totals = dict(
        zip(sums, global_sum(npx.array([*map(float, sums.values())])).tolist(), strict=True)
    )
    totals["capped_fraction"] = totals.pop("capped") / max(totals.pop("mixing"), 1)
    return totals


def _restart_has_sums(state: VerosState) -> bool:
    """Tell whether the run starts from a restart that this diagnostic wrote to."""
    pattern = state.settings.restart_input_filename
    fields: dict[str, Any] = {**state.variables.todict(), **state.settings.todict()}
    if not pattern or not os.path.isfile(path := pattern.format(**fields)):
        return False
    with hdf5.threaded_io(path, "r") as restart:
        if DoubleDiffusion.name not in restart:
            return False
        version = int(restart[DoubleDiffusion.name]["format_version"][()])
    if version > FORMAT_VERSION:
        raise SetupError(
            f"{path} was written by a newer ddmix (format {version}; this one reads up to "
            f"{FORMAT_VERSION}). Upgrade ddmix."
        )
    return True
