"""The ``ddmix`` diagnostic: a few global numbers, averaged between outputs."""

import os
from typing import Any

import numpy as np
from veros import VerosState, runtime_settings, veros_kernel
from veros.core import density
from veros.core.operators import numpy as npx
from veros.diagnostics.base import VerosDiagnostic
from veros.distributed import global_sum
from veros.io_tools import netcdf
from veros.signals import do_not_disturb
from veros.variables import Variable

from ddmix.kernels import is_traced

from . import restarts
from .settings import PREFIX, scheme_of

REGIMES = ("stable", "diffusive", "fingering", "unstable")  # indexed by code
ACTIVE_REGIMES = ("diffusive", "fingering")
PARTS = ("", "_heat", "_salt")  # of the buoyancy flux and of the energy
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
    "energy_release_heat": _scalar("Potential energy released by the heat flux alone", "W"),
    "energy_release_salt": _scalar("Potential energy released by the salt flux alone", "W"),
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
        self.variables.format_version = restarts.FORMAT_VERSION
        self.initialize_output(state)
        restarts.expect(state)

    def initialize_output(self, state: VerosState) -> None:
        super().initialize_output(state)
        if (
            self.output_frequency or self.sampling_frequency
        ) and not runtime_settings.diskless_mode:
            choices = scheme_of(state.settings).describe()
            with netcdf.threaded_io(self.get_output_file_name(state), "r+") as file:
                file.attrs.update({PREFIX + name: value for name, value in choices.items()})

    # A signal waits for these two, or the restart that it brings would hold half-made sums.
    @do_not_disturb
    def diagnose(self, state: VerosState) -> None:
        sample = {**_sample(state), "samples": 1}
        self.variables.update({name: self.variables.get(name) + x for name, x in sample.items()})
        self.variables.format_version = restarts.FORMAT_VERSION
        self.var_meta = OUTPUTS | _BOOKKEEPING

    @do_not_disturb
    def output(self, state: VerosState) -> None:
        if self.variables.samples == 0:
            self.diagnose(state)
        if not os.path.isfile(self.get_output_file_name(state)):
            self.initialize_output(state)
        sums = self.variables.todict()
        try:
            self.variables.update(self.means())
            self.write_output(state)
            sums |= dict.fromkeys([*OUTPUTS, "samples"], 0.0)
        finally:  # Veros writes a restart after any error too
            self.variables.update(sums)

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
        return _value(vs.get(name))[2:-2, 2:-2]

    area = inner("area_t").astype(float)[..., None]
    volume, regime = area * _value(vs.dzw), inner("ddmix_regime")
    sums = {}
    for code, name in enumerate(REGIMES):
        inside = regime == code
        sums[f"volume_{name}"] = volume[inside].sum()
        for flux in FLUX_UNITS if name in ACTIVE_REGIMES else ():
            sums[f"{flux}_{name}"] = (volume[inside] * inner(f"ddmix_{flux}")[inside]).sum()
    for part in PARTS:
        buoyancy = inner(f"ddmix_buoyancy_flux{part}")
        sums[f"energy_release{part}"] = settings.rho_0 * (volume * buoyancy).sum()
    conserving = settings.enable_conserve_energy
    sums["enthalpy_change"] = _value(_enthalpy_change(state)) if conserving else 0.0

    kT, kS = inner("ddmix_kT"), inner("ddmix_kS")
    sums["mixing"] = np.count_nonzero(kT + kS)
    sums["capped"] = np.count_nonzero(scheme_of(settings).capped(kT, kS))
    totals = dict(
        zip(sums, global_sum(npx.array([*map(float, sums.values())])).tolist(), strict=True)
    )
    totals["capped_fraction"] = totals.pop("capped") / max(totals.pop("mixing"), 1)
    return totals


def _value(array: Any) -> np.ndarray:
    """The numbers alone: no derivative follows them into a file."""
    return np.asarray(array.to_concrete_value() if is_traced(array) else array)


@veros_kernel
def _enthalpy_change(state: VerosState) -> Any:
    """In W. A difference of two values of Hd would drown in their rounding."""
    vs, settings = state.variables, state.settings
    per_mass = -settings.grav / settings.rho_0
    by_temp, by_salt = (per_mass * x[..., vs.taup1] for x in (vs.int_drhodT, vs.int_drhodS))
    if settings.eq_of_state_type == 3:
        # Here Veros's int_drhodT is not the slope of its Hd. That is quadratic, so this is exact.
        temp = vs.temp[..., vs.taup1] - settings.dt_tracer * vs.ddmix_dtemp / 2
        warm, cold = (
            density.get_dyn_enthalpy(state, vs.salt[..., vs.taup1], temp + offset, abs(vs.zt))
            for offset in (1, -1)
        )
        by_temp = (warm - cold) / 2
    rate = npx.where(vs.maskT, by_temp * vs.ddmix_dtemp + by_salt * vs.ddmix_dsalt, 0)
    return settings.rho_0 * (vs.area_t[..., None] * vs.dzt * rate)[2:-2, 2:-2].sum()
