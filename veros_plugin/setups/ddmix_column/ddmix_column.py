"""An Arctic column, in which double diffusion is the only mixing. A year takes a few seconds.

    veros run ddmix_column.py
    veros run ddmix_column.py -s ddmix_diffusive kelley1990 -s identifier kelley
    veros run ddmix_column.py -s nz 60 -s identifier coarse

Cold, fresh water lies over a core of warm, salty Atlantic Water, much as in the Eurasian Basin.
The profiles are idealised. Nothing enters or leaves the column, and nothing moves.
"""

from veros import VerosSetup, VerosState, veros_routine
from veros.core.operators import at, update
from veros.core.operators import numpy as npx

import veros_ddmix
from veros_ddmix.variables import Field

DAY = 86400.0
DEPTH = 600.0  # m
LATITUDE = 85.0


def temperature(depth: Field) -> Field:
    """Conservative Temperature in °C: freezing at the top, and warmest near 300 m."""
    thermocline = (1 + npx.tanh((depth - 170) / 55)) / 2
    return -1.8 + thermocline * (4.1 - 3e-3 * depth)


def salinity(depth: Field) -> Field:
    """Absolute Salinity in g/kg: a halocline, and a rise through the thermocline below it."""
    thermocline = (1 + npx.tanh((depth - 170) / 55)) / 2
    return 34.55 + thermocline * (0.5 - 5e-5 * depth) - 1.5 * npx.exp(-depth / 35)


class ArcticColumnSetup(VerosSetup):
    """One water column on even levels, with TEOS-10."""

    __veros_plugins__ = (veros_ddmix,)

    @veros_routine
    def set_parameter(self, state: VerosState) -> None:
        state.settings.update(
            identifier="ddmix_column",
            description="An Arctic column with double-diffusive mixing",
            nx=1,
            ny=1,
            nz=120,
            dt_mom=DAY,
            dt_tracer=DAY,
            runlen=360 * DAY,
            eq_of_state_type=5,
            enable_streamfunction=False,
            enable_conserve_energy=False,  # with no TKE to feed, it would only cost time
            kappaH_0=0.0,  # set a background diffusivity here to see which matters more
        )

    @veros_routine
    def set_grid(self, state: VerosState) -> None:
        vs = state.variables
        vs.dxt = update(vs.dxt, at[...], 1e5)
        vs.dyt = update(vs.dyt, at[...], 1e5)
        vs.dzt = update(vs.dzt, at[...], DEPTH / state.settings.nz)

    @veros_routine
    def set_coriolis(self, state: VerosState) -> None:
        vs = state.variables
        coriolis = 2 * state.settings.omega * npx.sin(npx.radians(LATITUDE))
        vs.coriolis_t = update(vs.coriolis_t, at[...], coriolis)

    @veros_routine
    def set_topography(self, state: VerosState) -> None:
        vs = state.variables
        vs.kbot = update(vs.kbot, at[...], 1)

    @veros_routine
    def set_initial_conditions(self, state: VerosState) -> None:
        vs = state.variables
        vs.temp = update(vs.temp, at[...], (temperature(-vs.zt) * vs.maskT)[..., None])
        vs.salt = update(vs.salt, at[...], (salinity(-vs.zt) * vs.maskT)[..., None])

    @veros_routine
    def set_forcing(self, state: VerosState) -> None:
        pass

    @veros_routine
    def set_diagnostics(self, state: VerosState) -> None:
        snapshot = state.diagnostics["snapshot"]
        snapshot.output_variables = ["temp", "salt", "Nsqr"]
        snapshot.output_variables += [name for name in state.var_meta if name.startswith("ddmix_")]
        snapshot.output_frequency = min(30 * DAY, state.settings.runlen)
        state.diagnostics["ddmix"].output_frequency = snapshot.output_frequency

    @veros_routine
    def after_timestep(self, state: VerosState) -> None:
        pass
