"""The ``ddmix`` diagnostic: a few global numbers, averaged between outputs."""

import os

import numpy as np
from veros import VerosState, runtime_settings, veros_kernel
from veros.core import density
from veros.core.operators import numpy as npx
from veros.diagnostics.base import VerosDiagnostic
from veros.distributed import global_sum
from veros.io_tools import netcdf
from veros.signals import do_not_disturb
from veros.variables import Variable

from ddmix.kernels import Array
from ddmix.regimes import DIFFUSIVE_CONVECTION, SALT_FINGERING, STABLE, UNSTABLE

from . import restarts
from .checks import untraced
from .settings import FORMAT_VERSION, file_attributes, scheme_of
from .variables import INTERIOR, Field

# The word for each regime in the names of the outputs, which stored files and restarts rely on.
MIXING_REGIMES = {"diffusive": DIFFUSIVE_CONVECTION, "fingering": SALT_FINGERING}
ALL_REGIMES = {"stable": STABLE, **MIXING_REGIMES, "unstable": UNSTABLE}
FLUX_UNITS = {"heat_flux": "W/m^2", "salt_flux": "kg/(m^2 s)", "buoyancy_flux": "m^2/s^3"}
VALLIS_2008 = 3  # Veros's eq_of_state_type


def _scalar(description: str, units: str = "1") -> Variable:
    return Variable(description, None, units, description, write_to_restart=True)


OUTPUTS = {
    **{f"volume_{name}": _scalar(f"Volume in the {name} regime", "m^3") for name in ALL_REGIMES},
    **{
        f"{flux}_{regime}": _scalar(
            f"Upward {flux.replace('_', ' ')}, mean over the {regime} volume", units
        )
        for regime in MIXING_REGIMES
        for flux, units in FLUX_UNITS.items()
    },
    "energy_release": _scalar("Potential energy released: the integral of the buoyancy flux", "W"),
    "energy_release_heat": _scalar("Potential energy released by the heat flux alone", "W"),
    "energy_release_salt": _scalar("Potential energy released by the salt flux alone", "W"),
    "enthalpy_change": _scalar(
        "Rate of change of Veros's dynamic enthalpy Hd; 0 without enable_conserve_energy", "W"
    ),
    "enthalpy_tendency": _scalar(
        "The term that Veros's dHd_m lacks; missing without enable_conserve_energy", "W"
    ),
    "capped_fraction": _scalar("Fraction of the mixing interfaces that are held at ddmix_k_max"),
}
_BOOKKEEPING = {
    "samples": _scalar("Samples since the last output"),
    "format_version": _scalar("Version of ddmix's layout of these variables"),
}


class DoubleDiffusion(VerosDiagnostic):
    """The volume of each regime, its mean fluxes, the energy released and the use of the cap.

    Set ``output_frequency``, in s, to turn it on. It samples every step unless
    ``sampling_frequency`` is set too. While the plugin is disabled, every output is missing.
    """

    name = "ddmix"
    output_path = "{identifier}.ddmix.nc"
    output_frequency = None
    sampling_frequency = None

    def __init__(self) -> None:
        self.output_variables = [*OUTPUTS, "format_version"]
        self.var_meta: dict[str, Variable] | None = OUTPUTS | _BOOKKEEPING

    def initialize(self, state: VerosState) -> None:
        """Allocate the sums and start the file. Veros reads its restart after this."""
        if self.output_frequency and not self.sampling_frequency:
            self.sampling_frequency = state.settings.dt_tracer
        self.initialize_variables(state)
        self.variables.format_version = FORMAT_VERSION
        self.initialize_output(state)
        restarts.excuse_missing_sums(state)

    def initialize_output(self, state: VerosState) -> None:
        """Start the file, with an attribute for each choice in force."""
        super().initialize_output(state)
        is_on = self.output_frequency or self.sampling_frequency
        if is_on and not runtime_settings.diskless_mode:
            with netcdf.threaded_io(self.get_output_file_name(state), "r+") as file:
                file.attrs.update(file_attributes(state.settings))

    # A signal waits for these two, or the restart that it brings would hold half-made sums.
    @do_not_disturb
    def diagnose(self, state: VerosState) -> None:
        """Add the last step to the sums."""
        sums = self.variables
        if state.settings.enable_ddmix:
            sample = {**_sample(state), "samples": 1}
            sums.update({name: sums.get(name) + value for name, value in sample.items()})
        sums.format_version = FORMAT_VERSION
        self.var_meta = OUTPUTS | _BOOKKEEPING

    @do_not_disturb
    def output(self, state: VerosState) -> None:
        """Write the means since the last output, and start the sums anew."""
        if self.variables.samples == 0:
            self.diagnose(state)
        if not os.path.isfile(self.get_output_file_name(state)):
            self.initialize_output(state)
        means = self.means() if state.settings.enable_ddmix else dict.fromkeys(OUTPUTS, np.nan)
        sums = self.variables.todict()
        try:
            self.variables.update(means | {"format_version": FORMAT_VERSION})
            self.write_output(state)
            sums |= dict.fromkeys([*OUTPUTS, "samples"], 0.0)
        finally:  # Veros writes a restart after any error too, and that must hold sums.
            self.variables.update(sums)

    def means(self) -> dict[str, float]:
        """Return the averages since the last output, in the units of `OUTPUTS`."""
        samples = max(float(self.variables.samples), 1.0)
        means = {name: float(self.variables.get(name)) / samples for name in OUTPUTS}
        for regime in MIXING_REGIMES:
            for flux in FLUX_UNITS:
                means[f"{flux}_{regime}"] /= means[f"volume_{regime}"] or 1.0
        return means


def _sample(state: VerosState) -> dict[str, float]:
    """Integrate the last step over the whole ocean. Fluxes are still multiplied by volume."""
    vs, settings = state.variables, state.settings

    def interior(name: str) -> Array:
        return np.asarray(untraced(vs.get(name)))[INTERIOR]

    volume = interior("area_t").astype(float)[..., None] * np.asarray(untraced(vs.dzw))
    regime = interior("ddmix_regime")
    sums = {f"volume_{name}": volume[regime == code].sum() for name, code in ALL_REGIMES.items()}
    for name, code in MIXING_REGIMES.items():
        inside = regime == code
        for flux in FLUX_UNITS:
            sums[f"{flux}_{name}"] = (volume[inside] * interior(f"ddmix_{flux}")[inside]).sum()
    for part in ("", "_heat", "_salt"):
        buoyancy_flux = interior(f"ddmix_buoyancy_flux{part}")
        sums[f"energy_release{part}"] = settings.rho_0 * (volume * buoyancy_flux).sum()
    if settings.enable_conserve_energy:
        sums |= {name: untraced(rate) for name, rate in _enthalpy_rates(state).items()}
    else:
        sums |= {"enthalpy_change": 0.0, "enthalpy_tendency": np.nan}

    # The cap acts before the weight does.
    kT, kS = interior("ddmix_kT"), interior("ddmix_kS")
    mixes = (kT + kS > 0) & (interior("ddmix_weight") > 0)
    weight = interior("ddmix_weight")[mixes]
    sums["mixing"] = mixes.sum()
    sums["capped"] = scheme_of(settings).capped(kT[mixes] / weight, kS[mixes] / weight).sum()

    over_ranks = global_sum(npx.array([float(value) for value in sums.values()]))
    totals = dict(zip(sums, over_ranks.tolist(), strict=True))
    totals["capped_fraction"] = totals.pop("capped") / max(totals.pop("mixing"), 1)
    return totals


@veros_kernel
def _enthalpy_rates(state: VerosState) -> dict[str, Field]:
    """The two outputs on dynamic enthalpy, in W, for this rank's columns.

    Both multiply the tendencies by the slopes of the enthalpy, because a difference of two values
    of Hd would drown in their rounding.
    """
    vs, settings = state.variables, state.settings

    def rate(dHd_dT: Field, dHd_dS: Field) -> Field:
        per_mass = npx.where(vs.maskT, dHd_dT * vs.ddmix_dtemp + dHd_dS * vs.ddmix_dsalt, 0)
        return settings.rho_0 * (vs.area_t[..., None] * vs.dzt * per_mass)[INTERIOR].sum()

    def slopes(time_level: Field) -> tuple[Field, Field]:
        factor = -settings.grav / settings.rho_0
        return factor * vs.int_drhodT[..., time_level], factor * vs.int_drhodS[..., time_level]

    dHd_dT, dHd_dS = slopes(vs.taup1)
    if settings.eq_of_state_type == VALLIS_2008:
        # Here Veros's int_drhodT is not the slope of its Hd. Hd is quadratic in temperature, so a
        # centred difference about the middle of the step is exact.
        half_step = settings.dt_tracer * vs.ddmix_dtemp / 2
        middle = vs.temp[..., vs.taup1] + (
            half_step if settings.ddmix_diagnose_only else -half_step
        )
        salt, depth = vs.salt[..., vs.taup1], npx.abs(vs.zt)
        warmer = density.get_dyn_enthalpy(state, salt, middle + 1, depth)
        colder = density.get_dyn_enthalpy(state, salt, middle - 1, depth)
        dHd_dT = (warmer - colder) / 2
    return {
        "enthalpy_change": rate(dHd_dT, dHd_dS),
        "enthalpy_tendency": rate(*slopes(vs.tau)),  # Veros's energy diagnostic takes this level.
    }
